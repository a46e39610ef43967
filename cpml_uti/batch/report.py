"""A batch's records as a table for a spreadsheet."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from cpml_uti import files
from cpml_uti.findings import SetupError
from cpml_uti.identifiers import efet
from cpml_uti.records import Record
from cpml_uti.sheets.writing import report_cell, table_file

_COLUMNS = ("source", "status", "uti", "document_id", "running_number", "hash", "output")


@contextmanager
def reporting(path: files.PathLike) -> Iterator[Callable[[Iterable[Record]], None]]:
    """A function that adds records. The file appears if the block ends well."""
    try:
        with table_file(path, (*_COLUMNS, *efet.FIELDS, "findings")) as write:
            yield lambda records: write(map(_row, records))
    except OSError as problem:
        raise SetupError(
            f"The report {os.fspath(path)} cannot be written: {files.reason(problem)}. Mend that "
            "and run the same command again."
        ) from None


def _row(record: Record) -> list[str]:
    cells = (
        *(getattr(record, column) for column in _COLUMNS),
        *map((record.key or {}).get, efet.FIELDS),
        " | ".join(map(str, record.findings)),
    )
    return list(map(report_cell, cells))
