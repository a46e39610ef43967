"""A table's rows as trades. A first pass learns each column's conventions, before any is read."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from operator import itemgetter
from typing import IO

from cpml_uti.inputs.base import Content
from cpml_uti.inputs.table import columns, values
from cpml_uti.inputs.table.values import FieldReader, read_given, single_cell, trade_of
from cpml_uti.model.findings import Advice, Finding, error, warning
from cpml_uti.model.trade import TradeInput, Wanted
from cpml_uti.options.settings import Settings
from cpml_uti.schemes.registry import scheme_named
from cpml_uti.sheets.cells import Cell, is_blank, shown
from cpml_uti.sheets.table import read_table

BEYOND = "(beyond the header)"
"""Heads the cells that a row had too many of, so that it also fails in the written table."""

Cells = Sequence[Cell]
Numbered = list[tuple[int, Cells]]


_OTHER_HEADERS = [Advice("Or keep your own headers, and {} for each.", "column", "FIELD=HEADER")]


class TradeTable(Content):
    """`constants` are the fields that are given for every row. Raises Refused.

    A table can be too long to hold, so a writer runs `survey` to its end and then `read`s chunks.
    """

    def __init__(
        self, file: IO[bytes], settings: Settings, constants: Mapping[str, object]
    ) -> None:
        scheme, named = scheme_named(settings.scheme), settings.columns or {}
        self._scheme, self._settings = scheme, settings
        table = self.table = read_table(
            file,
            columns.spellings(scheme, named),
            sheet=settings.sheet,
            encoding=settings.encoding,
            otherwise=_OTHER_HEADERS,
        )
        self._header = table.header.cells
        self._uses_trade_id = scheme.is_hashed and settings.ledger is not None
        places = columns.locate(scheme, table.header, named, constants, self._uses_trade_id)
        self.places = places
        in_table = [field for field in scheme.fields if field.name in places]
        others = [field for field in scheme.fields if field.name not in places]
        self._readers = [FieldReader(f, scheme, settings, settings.decimal_mark) for f in in_table]
        self._constant, self._common = read_given(others, constants, scheme, settings)
        self._given = {f.name: shown(single_cell(f, constants.get(f.name))) for f in others}
        self._beyond = [index for index, title in enumerate(self._header) if title == BEYOND]
        self._last_term = max((i for name, i in places.items() if name != "uti"), default=0)

        self.width = len(self._header)
        """Up to the last cell that any row fills."""
        self.last_row = table.header.row
        self.has_late_uti = False
        """A row with a UTI comes after one without."""
        self._has_seen_no_uti = False
        self._shortest = float("inf")

    def trades(self, wanted: Wanted) -> Iterator[TradeInput]:
        for _ in self.survey():
            pass
        for first, chunk in self.table.chunks():
            yield from self.read(self.numbered(first, chunk))

    def survey(self) -> Iterator[Numbered]:
        """Learn from every row, and pass each chunk's trades on."""
        for first, chunk in self.table.chunks():
            self.last_row = first + len(chunk) - 1
            trades = self.numbered(first, chunk)
            rows = [cells for _, cells in trades]
            if self._beyond or max(map(len, rows), default=0) > len(self._header):
                self.width = max([self.width, *map(_filled_length, rows)])
                rows = [cells for cells in rows if not self._overflows(cells)]
            if rows:
                self._shortest = min(self._shortest, *map(len, rows))
                self._observe(rows)
            yield trades

    def _observe(self, rows: list[Cells]) -> None:
        for reader in self._readers:
            if reader.column:
                reader.column.observe(set(self._column(rows, reader.field.name)))
        if "uti" in self.places and not self.has_late_uti:
            blanks = [self._has_seen_no_uti, *map(is_blank, self._column(rows, "uti"))]
            self.has_late_uti = blanks != sorted(blanks)
            self._has_seen_no_uti = blanks[-1]

    def numbered(self, first: int, chunk: list[Cells]) -> Numbered:
        """The rows that are neither empty nor the header again."""
        return [
            (number, cells)
            for number, cells in enumerate(chunk, first)
            if not all(map(is_blank, cells)) and cells != self._header
        ]

    def has_uti(self, cells: Cells) -> bool:
        index = self.places["uti"]
        return index < len(cells) and not is_blank(cells[index])

    def _column(self, rows: list[Cells], name: str) -> list[Cell]:
        index = self.places[name]
        try:
            return list(map(itemgetter(index), rows))
        except IndexError:
            return [cells[index] if index < len(cells) else "" for cells in rows]

    def _overflows(self, cells: Cells) -> bool:
        excess = [*cells[len(self._header) :], *(cells[i] for i in self._beyond if i < len(cells))]
        return not all(map(is_blank, excess))

    def read(self, trades: Numbered) -> list[TradeInput]:
        rows = [cells for _, cells in trades]
        findings = [list(self._common) for _ in rows]
        read: dict[str, Sequence[str]] = {}
        for reader in self._readers:
            name = reader.field.name
            is_idle = name == "trade_id" and not self._uses_trade_id
            notes = [[]] * len(rows) if is_idle else findings
            read |= reader.read(self._column(rows, name), notes)
        if self._beyond or set(map(len, rows)) != {len(self._header)}:
            for cells, found in zip(rows, findings, strict=True):
                self._check_length(cells, found)
        read |= {name: [value] * len(rows) for name, value in self._constant.items()}
        names, scheme, settings = tuple(read), self._scheme, self._settings
        result = [
            trade_of(dict(zip(names, row, strict=False)), found, scheme, settings)
            for row, found in zip(zip(*read.values(), strict=True), findings, strict=True)
        ]
        for trade, (number, _) in zip(result, trades, strict=True):
            trade.record = str(number)
        return result

    def _check_length(self, cells: Cells, findings: list[Finding]) -> None:
        counts = f"The row has {len(cells)} cells, and the header {len(self._header)}"
        if self._overflows(cells):
            message = (
                "The row has more cells than the header, so they may be in the wrong columns:"
                " put quotes around a cell that holds the separator."
            )
            findings[:] = [error("bad-value", message)]
        elif len(cells) <= self._last_term:
            message = f"{counts}; the rest are read as blank. Check that it was not cut short."
            findings.append(warning("row-length", message))
        elif len(cells) > max(self._shortest, len(self._header)):
            message = f"{counts}. Check that no cell holds the separator without quotes."
            findings.append(warning("row-length", message))

    def placed(self, finding: Finding, trade: TradeInput) -> Finding:
        """With its row, and its column as the table heads it."""
        index = self.places.get(finding.path or "")
        title = finding.path if index is None else shown(self._header[index]).strip()
        return replace(values.placed(finding), line=int(trade.record or 0), path=title)

    def given(self, cells: Cells) -> dict[str, str]:
        texts = {name: shown(self._column([cells], name)[0]) for name in self.places}
        return self._given | texts


def _filled_length(cells: Cells) -> int:
    return max((index for index, cell in enumerate(cells, 1) if not is_blank(cell)), default=0)
