"""Records, trades or events as a table for a spreadsheet."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext

from cpml_uti.delivery import files
from cpml_uti.model.findings import PathLike, SetupError, reason
from cpml_uti.parties.party_list import Parties
from cpml_uti.reports.earlier import check_replaceable
from cpml_uti.reports.tables import STYLES, check_table_path, report_cell, table_writer

_FIRST = ("source", "status", "uti", "document_id", "running_number", "hash", "output")
_LAST = ("findings", "trade_id", "former_uti", "run", "record", "scheme", "key_data")
TRADE_COLUMNS = (
    *("uti", "standing", "trade_date", "counterparty", "trade_id", "document_id", "buyer"),
    *("seller", "sender", "scheme", "usage", "settled", "cancelled", "former_utis", "prior_uti"),
    *("their_uti", "reported_under", "first_seen", "run", "number"),
)
EVENT_COLUMNS = (
    *("time", "happened", "uti", "former_uti", "other_uti", "changes", "reason", "actor"),
    *("account", "run", "channel", "sender", "document_id", "version", "trade_id", "detail"),
    *("key_data", "sha256", "trade", "allowed"),
)

_TELLING = 7
"""No report has all of so many first columns of another kind. New columns go behind them."""

AddRows = Callable[[Iterable[object]], None]


def stamp_columns(fields: Iterable[str]) -> list[str]:
    return [*_FIRST, *fields, *_LAST]


def optional_report(
    path: PathLike | None, columns: Sequence[str], parties: Parties
) -> AbstractContextManager[AddRows]:
    """Raises SetupError at once for a path that cannot be right."""
    if path is None:
        return nullcontext(lambda _: None)
    check_table_path(path)
    parties.check_output(path)
    check_replaceable(path, "report of this command", {one: [one] for one in columns[:_TELLING]})
    return reporting(path, columns)


@contextmanager
def reporting(path: PathLike, columns: Sequence[str]) -> Iterator[AddRows]:
    """A function that adds rows. The file appears if the block ends well.

    A failure to write is raised only then, so that the run goes on and shows all its records.
    """
    style = STYLES[check_table_path(path)]
    failures: list[OSError] = []

    def add(items: Iterable[object]) -> None:
        try:
            if not failures:
                write(row_of(item, columns) for item in items)
        except OSError as problem:
            failures.append(problem)

    try:
        with files.replacing(path) as file, table_writer(file, style, header=columns) as write:
            write([columns])
            yield add
            if failures:
                raise failures[0]
    except OSError as problem:
        raise SetupError(
            f"The report {os.fspath(path)} cannot be written: {reason(problem)}. Mend that "
            "and run the same command again."
        ) from None


def row_of(item: object, columns: Sequence[str]) -> list[str]:
    """Each column is one of the item's attributes, or of its key fields."""
    key = getattr(item, "key", None) or {}
    return [_cell(key[name] if name in key else getattr(item, name, None)) for name in columns]


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list | tuple):
        value = " | ".join(map(str, value))
    return report_cell(None if value is None else str(value))
