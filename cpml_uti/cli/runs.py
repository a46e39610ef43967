"""What every command that writes to a ledger says last."""

from collections.abc import Iterable, Iterator
from typing import Any

from cpml_uti.operations.admin.ledger import Ledger


def about_run(ledger: Ledger | None, run: str | None) -> Iterator[str]:
    if ledger and ledger.upgraded_copy:
        yield f"Upgraded the ledger to format {ledger.format}. Its copy is {ledger.upgraded_copy}."
    if run:
        yield f"Run {run}."


def about_changes(ledger: Ledger, records: Iterable[Any], dry_run: bool) -> Iterable[str]:
    if dry_run:
        return ["Dry run: nothing was changed."]
    return about_run(ledger, next((record.run for record in records if record.run), None))
