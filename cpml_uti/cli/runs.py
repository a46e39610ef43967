"""What commands say about the ledger that they use."""

from collections.abc import Iterable, Iterator
from typing import Any

from cpml_uti.cli.output import say
from cpml_uti.operations.admin.ledger import Ledger, default_location

DRY_RUN = "Dry run: nothing was changed."


def open_ledger(location: str | None) -> Ledger:
    if location is None:
        location = default_location()
        say(f"No --ledger is given, so this is the default ledger for Test documents, {location}.")
    return Ledger(location)


def about_run(ledger: Ledger | None, run: str | None) -> Iterator[str]:
    if ledger and ledger.upgraded_copy:
        yield f"Upgraded the ledger to format {ledger.format}. Its copy is {ledger.upgraded_copy}."
    if run:
        yield f"Run {run}."


def about_changes(ledger: Ledger, records: Iterable[Any], dry_run: bool) -> Iterable[str]:
    if dry_run:
        return [DRY_RUN]
    return about_run(ledger, next((record.run for record in records if record.run), None))
