"""A table's rows as terms. A first pass learns each column's conventions, before any is read."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from operator import itemgetter

from cpml_uti.findings import Finding, error, warning
from cpml_uti.generating.issuing import Settings
from cpml_uti.generating.record import GenerateRecord
from cpml_uti.generating.terms import Conventions, Row, TermReader, read_given, single_cell
from cpml_uti.sheets.cells import Cell, is_blank, shown
from cpml_uti.sheets.reading import Table

BEYOND = "(beyond the header)"
"""Heads the cells that a row had too many of, so that it also fails in the written table."""

Cells = Sequence[Cell]
Numbered = list[tuple[int, Cells]]


class TableTerms:
    """Run `survey` to its end before `read`."""

    def __init__(
        self,
        table: Table,
        places: Mapping[str, int],
        constants: Mapping[str, object],
        settings: Settings,
        conventions: Conventions,
    ) -> None:
        scheme, parties = settings.scheme, settings.parties
        self._table, self._places, self._header = table, dict(places), table.header.cells
        in_table = [field for field in scheme.fields if field.name in places]
        others = [field for field in scheme.fields if field.name not in places]
        self._readers = [TermReader(field, scheme, parties, conventions) for field in in_table]
        self._constant = read_given(others, constants, scheme, parties, conventions)
        self._given = {f.name: shown(single_cell(f, constants.get(f.name))) for f in others}
        self._uses_trade_id = settings.uses_ledger
        self._beyond = [index for index, title in enumerate(self._header) if title == BEYOND]
        self._last_term = max((i for name, i in places.items() if name != "uti"), default=0)

        self.width = len(self._header)
        """Up to the last cell that any row fills."""
        self.last_row = table.header.row
        self.has_late_uti = False
        """A row with a UTI comes after one without."""
        self._has_seen_no_uti = False
        self._shortest = float("inf")

    def survey(self) -> Iterator[Numbered]:
        """Learn from every row, and pass each chunk's trades on."""
        for first, chunk in self._table.chunks():
            self.last_row = first + len(chunk) - 1
            trades = self.trades(first, chunk)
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
        if "uti" in self._places and not self.has_late_uti:
            blanks = [self._has_seen_no_uti, *map(is_blank, self._column(rows, "uti"))]
            self.has_late_uti = blanks != sorted(blanks)
            self._has_seen_no_uti = blanks[-1]

    def trades(self, first: int, chunk: list[Cells]) -> Numbered:
        """The rows that are neither empty nor the header again."""
        return [
            (number, cells)
            for number, cells in enumerate(chunk, first)
            if not all(map(is_blank, cells)) and cells != self._header
        ]

    def has_uti(self, cells: Cells) -> bool:
        index = self._places["uti"]
        return index < len(cells) and not is_blank(cells[index])

    def _column(self, rows: list[Cells], name: str) -> list[Cell]:
        index = self._places[name]
        try:
            return list(map(itemgetter(index), rows))
        except IndexError:
            return [cells[index] if index < len(cells) else "" for cells in rows]

    def _overflows(self, cells: Cells) -> bool:
        excess = [*cells[len(self._header) :], *(cells[i] for i in self._beyond if i < len(cells))]
        return not all(map(is_blank, excess))

    def read(self, trades: Numbered) -> list[Row]:
        rows = [cells for _, cells in trades]
        findings = [list(self._constant.findings) for _ in rows]
        columns: dict[str, Sequence[str]] = {}
        for reader in self._readers:
            name = reader.field.name
            is_idle = name == "trade_id" and not self._uses_trade_id
            notes = [[]] * len(rows) if is_idle else findings
            columns |= reader.read(self._column(rows, name), notes)
        if self._beyond or set(map(len, rows)) != {len(self._header)}:
            for cells, found in zip(rows, findings, strict=True):
                self._check_length(cells, found)
        columns |= {name: [value] * len(rows) for name, value in self._constant.terms.items()}
        names = tuple(columns)
        return [
            Row(dict(zip(names, values, strict=False)), found)
            for values, found in zip(zip(*columns.values(), strict=True), findings, strict=True)
        ]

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

    def place(self, record: GenerateRecord) -> None:
        """Give a record's findings their row, and their column as the table heads it."""
        record.findings = [
            replace(finding, line=record.row, path=self._title(finding.path))
            for finding in record.findings
        ]

    def _title(self, name: str | None) -> str | None:
        return shown(self._header[self._places[name]]).strip() if name in self._places else name

    def given(self, cells: Cells) -> dict[str, str]:
        texts = {name: shown(self._column([cells], name)[0]) for name in self._places}
        return self._given | texts


def _filled_length(cells: Cells) -> int:
    return max((index for index, cell in enumerate(cells, 1) if not is_blank(cell)), default=0)
