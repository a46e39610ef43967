"""The user's own table again, with each row's identifier, status and message."""

import re
from collections.abc import Container, Iterable, Iterator, Mapping
from itertools import islice

from cpml_uti.inputs.table.rows import BEYOND
from cpml_uti.model.records import GenerateRecord
from cpml_uti.sheets.cells import Cell, is_blank, shown
from cpml_uti.sheets.table import Cells, Chunk, Table

_DONE = frozenset({"issued", "reused", "kept", "computed"})
_STATUSES = _DONE | {"skipped", "failed", ""}
_LONGEST_MESSAGE = 8000
_TWO_WAY_NUMBER = re.compile(r"[0-9][.,][0-9]{3}(?![0-9])")


def listed(reports: Iterable[tuple[str | None, str | None]]) -> str:
    """What the `uti` cell of an event holds: its actions and identifiers."""
    return "; ".join(f"{action} {uti}" for action, uti in reports)


class OutputTable:
    """Reuses the columns that an earlier run added, and never a `status` of the user's own."""

    def __init__(self, table: Table, places: Mapping[str, int], is_text: bool) -> None:
        uti = places.get("uti")
        self._table, self._uti = table, uti
        self._loses_types = is_text and table.style is None
        self._places = {shown(table.header.cells[i]).strip(): i for i in places.values()}
        self._titles = [shown(cell).strip().lower() for cell in table.header.cells]
        pairs = list(zip(self._titles, self._titles[1:], strict=False))
        ours = [("status", "message"), ("uti_status", "uti_message")] if uti is not None else []
        self._earlier = [index for index, pair in enumerate(pairs) if pair in ours]
        self._width = len(self._titles)
        self.last_row = table.header.row

    def telling_titles(self) -> dict[str, list[str]]:
        """The spellings of the columns by which an earlier output is known."""
        own = [] if self._uti is None else [self._titles[self._uti]]
        added = {name: [name, f"uti_{name}"] for name in ("status", "message")}
        return {"uti": ["uti", *own], **added}

    def observe(self, chunk: Chunk) -> None:
        self.last_row = chunk.first + len(chunk.rows) - 1
        for _, cells in chunk.filled:
            if len(cells) > self._width:
                filled = (count for count, cell in enumerate(cells, 1) if not is_blank(cell))
                self._width = max(self._width, *filled)
        self._earlier = [
            index
            for index in self._earlier
            if all(cells[index] in _STATUSES for _, cells in chunk.filled if index < len(cells))
        ]

    def start(self) -> Iterator[Cells]:
        """The title rows and the header, once every row has been observed."""
        header = list(self._table.header.cells)
        # In a workbook no separator can have moved the cells.
        header += [BEYOND if self._table.style else ""] * (self._width - len(header))
        if self._uti is None:
            self._uti = len(header)
            header.append("uti")
        self._uti_column = self._uti
        self._status = self._earlier[-1] if self._earlier else len(header)
        if not self._earlier:
            prefix = "uti_" if {"status", "message"} & set(self._titles) else ""
            header += [f"{prefix}status", f"{prefix}message"]
        self._header = header
        yield from islice(self._table.rows(), self._table.header.row - 1)
        yield header

    def rows(
        self, chunk: Chunk, results: Mapping[int, list[GenerateRecord]], no_trades: Container[int]
    ) -> Iterator[Cells]:
        """A row of totals or units stays as it is, so that the next run knows it again."""
        for number, cells in enumerate(chunk.rows, chunk.first):
            if (records := results.get(number)) and number not in no_trades:
                yield self._row(cells, records)
            else:
                yield self._header if cells == self._table.header.cells else cells

    def _row(self, cells: Cells, records: list[GenerateRecord]) -> Cells:
        record = records[0]
        row: list[Cell] = list(cells[: self._width])
        row += [""] * (len(self._header) - len(row))
        messages = [f"{found.code}: {found.message}" for found in record.findings]
        if record.status == "kept":
            said = shown(row[self._status + 1])
            if row[self._status] in _DONE and all(message in said for message in messages):
                return row
        elif record.uti:
            reports = [(one.action, one.uti) for one in records] if record.action else None
            row[self._uti_column] = listed(reports) if reports else record.uti
        elif self._loses_types:
            self._mark_refused(row, record)
        row[self._status] = record.status
        row[self._status + 1] = " ".join(messages)[:_LONGEST_MESSAGE]
        return row

    def _mark_refused(self, row: list[Cell], record: GenerateRecord) -> None:
        """Mark a workbook's doubtful cell, which as CSV text would pass on the next run."""
        for finding in record.findings:
            index = self._places.get(finding.path or "")
            if index is not None and finding.code == "bad-value":
                cell = row[index]
                if not isinstance(cell, str) or _TWO_WAY_NUMBER.search(cell):
                    row[index] = f"#CHECK! {shown(cell)}"
