"""What every command that writes to a ledger says last."""

from collections.abc import Iterator

from cpml_uti.operations.admin.ledger import Ledger


def about_run(ledger: Ledger | None, run: str | None) -> Iterator[str]:
    if ledger and ledger.upgraded_copy:
        yield f"Upgraded the ledger to format {ledger.format}. Its copy is {ledger.upgraded_copy}."
    if run:
        yield f"Run {run}."
