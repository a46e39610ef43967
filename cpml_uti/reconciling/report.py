"""A reconciliation as a file: a table for a spreadsheet, or one page for a browser."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from cpml_uti import files
from cpml_uti.findings import SetupError, quoted
from cpml_uti.identifiers import efet
from cpml_uti.reconciling.comparing import Difference
from cpml_uti.reconciling.outcomes import Reconciliation
from cpml_uti.sheets.writing import FORMATS, report_cell, table_file, table_writer

_PAGES = ("html", "htm")
_NO_DIFFERENCE = Difference("", "", "")
_HEADER = (
    *("status", "field", "our_value", "their_value", "ours", "theirs"),
    *("our_document_id", "their_document_id", "our_uti", "their_uti"),
    *efet.FIELDS,
    "findings",
)


def check_path(path: files.PathLike) -> str:
    """The format that the path's suffix names. SetupError if it names none."""
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in (*FORMATS, *_PAGES):
        raise SetupError(
            f"--report {quoted(os.fspath(path))} does not say what to write: end it in .html, "
            ".xlsx, .csv or .tsv."
        )
    return suffix


def write(path: files.PathLike, result: Reconciliation) -> None:
    suffix = check_path(path)
    try:
        if suffix in _PAGES:
            from cpml_uti.reconciling.page import page

            with files.replacing(path) as file:
                file.writelines(part.encode(errors="backslashreplace") for part in page(result))
        elif suffix == "xlsx":
            with (
                files.replacing(path) as file,
                table_writer(file, None, header=_HEADER, sheet="Reconciliation") as add,
            ):
                add([status, len(found)] for status, found in result.by_status().items())
                add([(), *result.scope(), (), _HEADER])
                add(_rows(result))
        else:
            # Programs read this one, so it has nothing above its header.
            with table_file(path, _HEADER) as add:
                add(_rows(result))
    except OSError as problem:
        raise SetupError(
            f"The report {os.fspath(path)} cannot be written: {files.reason(problem)}. Close it if "
            "it is open, or give another --report."
        ) from None


def _rows(result: Reconciliation) -> Iterator[Sequence[str]]:
    """One row for each difference, and one for each record that has none."""
    for status, outcomes in result.by_status().items():
        for record, *sides in outcomes:
            key = next(filter(None, sides)).key
            rest = [
                record.ours,
                record.theirs,
                *(side.document_id if side else None for side in sides),
                *(side.uti if side else None for side in sides),
                *map(key.get, efet.FIELDS),
                " | ".join(map(str, record.findings)),
            ]
            for found in record.differences or [_NO_DIFFERENCE]:
                yield [
                    report_cell(text)
                    for text in (status, found.field, found.ours, found.theirs, *rest)
                ]
