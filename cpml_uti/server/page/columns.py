"""What a person needs to say which column is which: the headers, and some values under each."""

import io
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import IO, Any

from cpml_uti.inputs.table import columns, history
from cpml_uti.inputs.table.price_headers import meaning
from cpml_uti.inputs.table.recap import spellings as recap_spellings
from cpml_uti.model.findings import Finding, Refused
from cpml_uti.schemes.base import Scheme
from cpml_uti.sheets import delimited, source
from cpml_uti.sheets.cells import is_blank, shown
from cpml_uti.sheets.headers import Header, find_header, squeezed
from cpml_uti.sheets.table import Table, read_table
from cpml_uti.sheets.workbook import choose_sheet
from cpml_uti.sheets.workbook_parts import WorkbookParts

_SAMPLES, _SAMPLED_ROWS, _LONGEST_SAMPLE = 3, 50, 60
# Fewer known names may be a title's, such as "Trade date:" above the table.
_ENOUGH_NAMES = 3
OTHER_TABLES: dict[str, Mapping[str, Iterable[str]]] = {
    "recap": recap_spellings({}),
    "history": history.COLUMNS,
}


class _AnyText(dict[str, str]):
    """Where no name is known, the header is the first row with the most texts."""

    def get(self, text: str, default: Any = None) -> Any:
        return text if any(map(str.isalpha, text)) else default


def survey(
    data: bytes, purpose: Scheme | str, also: Iterable[str], sheet: str | None, encoding: str | None
) -> dict[str, Any]:
    """For a scheme or one of OTHER_TABLES. Raises Refused, unless another sheet may help."""
    file = io.BytesIO(data)
    scheme = None if isinstance(purpose, str) else purpose
    usual = OTHER_TABLES[purpose] if isinstance(purpose, str) else columns.spellings(purpose, {})
    spellings = {**usual, **{name: (name,) for name in also}}
    if encoding is not None:
        delimited.check_encoding(encoding)
    try:
        table = _table(file, spellings, sheet, encoding)
    except Refused as refusal:
        if len(sheets := _sheets(file)) < 2:
            raise
        return {"sheets": sheets, "findings": [found.to_dict() for found in refusal.findings]}
    names = {squeezed(text): name for name, texts in spellings.items() for text in texts}
    header = find_header([table.header.cells], names)._replace(row=table.header.row)
    titles = [shown(cell).strip() for cell in table.header.cells]
    rows = list(islice(table.rows(), header.row, header.row + _SAMPLED_ROWS))
    return {
        "sheets": _sheets(file),
        "sheet": table.sheet,
        "is_all": table.is_all,
        "findings": [],
        "headers": [
            {"title": title, "meaning": meaning(title), "samples": _samples(rows, index)}
            for index, title in enumerate(titles)
            if title
        ],
        "found": {name: titles[at[0]] for name, at in header.columns.items() if len(at) == 1},
        "totals": [field.name for field in scheme.fields if field.is_total] if scheme else [],
        "doubts": {found.path: found.statement for found in _doubts(scheme, header)},
    }


def _table(
    file: IO[bytes], spellings: Mapping[str, Iterable[str]], sheet: str | None, encoding: str | None
) -> Table:
    try:
        table = read_table(file, spellings, sheet=sheet, encoding=encoding)
        if len(table.header.columns) >= _ENOUGH_NAMES:
            return table
    except Refused as refusal:
        if refusal.findings[0].code != "missing-field":
            raise
    if source.is_archive(file):
        chosen, header = choose_sheet(file, _AnyText(), sheet)
        table = Table(header, chosen.rows, None, chosen.name, chosen.is_all)
    else:
        layout = delimited.detect_encoding(file, encoding)
        layout, header = delimited.detect_separator(file, layout, _AnyText())
        table = Table(header, partial(delimited.read_rows, file, layout), layout)
    if not header.columns:
        raise source.unreadable("The table has no header. Put a row of column names above it.")
    return table


def _sheets(file: IO[bytes]) -> list[str]:
    with suppress(Exception):  # whatever is wrong with the workbook, reading it has said so
        if source.is_archive(file):
            return list(WorkbookParts(source.open_archive(file)).contents()[1])
    return []


def _samples(rows: Iterable[Any], index: int) -> list[str]:
    cells = (row[index] for row in rows if index < len(row) and not is_blank(row[index]))
    return list(dict.fromkeys(shown(cell)[:_LONGEST_SAMPLE] for cell in cells))[:_SAMPLES]


def _doubts(scheme: Scheme | None, header: Header) -> list[Finding]:
    """Why a field's column cannot be told from the headers. One that is plainly absent is none."""
    if scheme is None:
        return []
    absent = [f.name for f in scheme.fields if f.required and f.name not in header.columns]
    try:
        columns.locate(scheme, header, {}, absent, needs_trade_id=False)
    except Refused as refusal:
        return list(refusal.findings)
    return []
