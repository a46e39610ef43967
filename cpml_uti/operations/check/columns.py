"""What a person needs to say which column is which: the headers, and some values under each."""

import io
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import IO, Any

from cpml_uti.inputs.receipts import table as receipts
from cpml_uti.inputs.table import columns, history
from cpml_uti.inputs.table import rows as row_reader
from cpml_uti.inputs.table.price_headers import meaning
from cpml_uti.inputs.table.recap_cells import recap_fields
from cpml_uti.inputs.table.trades import fields_of
from cpml_uti.model.findings import Finding, Refused
from cpml_uti.schemes.base import Scheme
from cpml_uti.schemes.fields import Field
from cpml_uti.schemes.registry import scheme_named
from cpml_uti.sheets import source
from cpml_uti.sheets.cells import is_blank, shown
from cpml_uti.sheets.headers import Header, find_header, squeezed
from cpml_uti.sheets.table import Table, read_table, read_unknown_table
from cpml_uti.sheets.text import check_encoding
from cpml_uti.sheets.workbook_parts import WorkbookParts

_SAMPLES, _MOST_WORDS, _SAMPLED_ROWS, _LONGEST_SAMPLE = 3, 40, 2000, 60
OTHER_TABLES: dict[str, Sequence[Field]] = {
    "recap": recap_fields(),
    "history": history.HISTORY_FIELDS,
    "receipts": receipts.FIELDS,
}


@dataclass
class Column:
    """For a price, `meaning` says whether the title suggests a `total` or a price per `unit`.

    `words` are its different values, if the first rows have only a few.
    """

    title: str
    meaning: str | None
    samples: list[str]
    words: list[str]


@dataclass
class Survey:
    """A table's columns. `is_all` is false if its workbook also has other sheets or formulas.

    By field, `found` has the title that would be read, and `doubts` why no title can be told.
    `totals` are the fields that must not be given a price per unit. `fields` are all that such a
    table may have: one that `stands_in` serves only where others have no column.
    """

    sheets: list[str]
    sheet: str | None
    is_all: bool
    headers: list[Column]
    found: dict[str, str]
    doubts: dict[str, str]
    totals: list[str]
    fields: list[dict[str, Any]]


def survey(
    data: bytes, kind: str, also: Iterable[str], sheet: str | None, encoding: str | None
) -> Survey:
    """`kind` is a scheme or one of OTHER_TABLES, and `also` are more fields. Raises Refused."""
    scheme = None if kind in OTHER_TABLES else scheme_named(kind)
    own = scheme.fields if scheme else OTHER_TABLES[kind]
    fields = fields_of(scheme) if scheme else own
    spellings = {**row_reader.spellings(fields, {}), **{name: (name,) for name in also}}
    check_encoding(encoding)
    table = _table(io.BytesIO(data), spellings, sheet, encoding)
    names = {squeezed(text): name for name, texts in spellings.items() for text in texts}
    header = find_header([table.header.cells], names)._replace(row=table.header.row)
    titles = [shown(cell).strip() for cell in table.header.cells]
    rows = list(islice(table.rows(), header.row, header.row + _SAMPLED_ROWS))
    return Survey(
        sheets_of(data),
        table.sheet,
        table.is_all,
        [_column(one, rows, at) for at, one in enumerate(titles) if one],
        found={name: titles[at[0]] for name, at in header.columns.items() if len(at) == 1},
        doubts={str(found.path): found.statement for found in _doubts(scheme, header)},
        totals=[field.name for field in scheme.fields if field.is_total] if scheme else [],
        fields=[one.to_dict() | {"stands_in": one not in own} for one in fields],
    )


def _table(
    file: IO[bytes], spellings: Mapping[str, Iterable[str]], sheet: str | None, encoding: str | None
) -> Table:
    try:
        table = read_table(file, spellings, sheet=sheet, encoding=encoding)
        if len(table.header.columns) >= row_reader.ENOUGH_NAMES:
            return table
    except Refused as refusal:
        if refusal.findings[0].code != "missing-field":
            raise
    return read_unknown_table(file, sheet, encoding)


def sheets_of(data: bytes) -> list[str]:
    with suppress(Exception):  # whatever is wrong with the workbook, reading it has said so
        if source.is_archive(file := io.BytesIO(data)):
            return list(WorkbookParts(source.open_archive(file)).contents()[1])
    return []


def _column(title: str, rows: Iterable[Any], index: int) -> Column:
    cells = (row[index] for row in rows if index < len(row) and not is_blank(row[index]))
    values = list(dict.fromkeys(shown(cell).strip()[:_LONGEST_SAMPLE] for cell in cells))
    words = values if len(values) <= _MOST_WORDS else []
    return Column(title, meaning(title), values[:_SAMPLES], words)


def _doubts(scheme: Scheme | None, header: Header) -> list[Finding]:
    """Why the headers do not tell a field's column. A plainly absent one is no doubt."""
    if scheme is None:
        return []
    own = {f.name: header.columns[f.name] for f in scheme.fields if f.name in header.columns}
    header = header._replace(columns=own)
    absent = [f.name for f in scheme.fields if f.required and f.name not in header.columns]
    return [
        *row_reader.header_faults(header, {}, "column"),
        *columns.key_faults(scheme, header, (), absent),
    ]
