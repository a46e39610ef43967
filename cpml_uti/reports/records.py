"""A batch's records as a table for a spreadsheet."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from cpml_uti.model.findings import PathLike, SetupError, reason
from cpml_uti.model.records import Record
from cpml_uti.reports.tables import report_cell, table_file

_COLUMNS = ("source", "status", "uti", "document_id", "running_number", "hash", "output")


@contextmanager
def reporting(
    path: PathLike, fields: Sequence[str]
) -> Iterator[Callable[[Iterable[Record]], None]]:
    """A function that adds records. The file appears if the block ends well."""
    try:
        with table_file(path, (*_COLUMNS, *fields, "findings")) as write:
            yield lambda records: write(_row(record, fields) for record in records)
    except OSError as problem:
        raise SetupError(
            f"The report {os.fspath(path)} cannot be written: {reason(problem)}. Mend that "
            "and run the same command again."
        ) from None


def _row(record: Record, fields: Sequence[str]) -> list[str]:
    cells = (
        *(getattr(record, column) for column in _COLUMNS),
        *map((record.key or {}).get, fields),
        " | ".join(map(str, record.findings)),
    )
    return list(map(report_cell, cells))
