"""A reconciliation as a file: a table for a spreadsheet, or one page for a browser."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from cpml_uti.model.findings import PathLike, SetupError, quoted, reason
from cpml_uti.operations.reconcile.differences import Difference
from cpml_uti.operations.reconcile.outcomes import Reconciliation
from cpml_uti.operations.reconcile.sides import version_of
from cpml_uti.reports.tables import FORMATS, report_cell, table_file, table_writer
from cpml_uti.runtime import files
from cpml_uti.schemes.registry import scheme_named
from cpml_uti.settings.options import Settings

_PAGES = ("html", "htm")
_NO_DIFFERENCE = Difference("", "", "")
_HEADER = (
    *("status", "field", "our_value", "their_value", "ours", "theirs"),
    *("our_document_id", "their_document_id", "our_uti", "their_uti"),
)


def check_path(path: PathLike) -> str:
    """The format that the path's suffix names. SetupError if it names none."""
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in (*FORMATS, *_PAGES):
        raise SetupError(
            f"--report {quoted(os.fspath(path))} does not say what to write: end it in .html, "
            ".xlsx, .csv or .tsv."
        )
    return suffix


def write(path: PathLike, result: Reconciliation) -> None:
    suffix = check_path(path)
    schemes = dict.fromkeys(record.scheme for record in result.records()) or [Settings.scheme]
    fields = [*{name: None for one in schemes for name in scheme_named(one or "").key_fields}]
    header = (*_HEADER, *fields, "findings")
    try:
        if suffix in _PAGES:
            from cpml_uti.reports.page import write_page

            write_page(path, "reconciliation.html", result=result, version_of=version_of)
        elif suffix == "xlsx":
            with (
                files.replacing(path) as file,
                table_writer(file, None, header=header, sheet="Reconciliation") as add,
            ):
                add([status, len(found)] for status, found in result.by_status().items())
                add([(), *result.scope(), (), header])
                add(_rows(result, fields))
        else:
            # Programs read this one, so it has nothing above its header.
            with table_file(path, header) as add:
                add(_rows(result, fields))
    except OSError as problem:
        raise SetupError(
            f"The report {os.fspath(path)} cannot be written: {reason(problem)}. Close it if "
            "it is open, or give another --report."
        ) from None


def _rows(result: Reconciliation, fields: list[str]) -> Iterator[Sequence[str]]:
    """One row for each difference, and one for each record that has none."""
    for status, outcomes in result.by_status().items():
        for record, *sides in outcomes:
            key = next(filter(None, sides)).fields
            rest = [
                record.ours,
                record.theirs,
                *(side.document_id if side else None for side in sides),
                *(side.uti if side else None for side in sides),
                *map(key.get, fields),
                " | ".join(map(str, record.findings)),
            ]
            for found in record.differences or [_NO_DIFFERENCE]:
                yield list(map(report_cell, (status, found.field, found.ours, found.theirs, *rest)))
