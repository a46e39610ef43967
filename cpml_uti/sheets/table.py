"""A table in a CSV, TSV or XLSX file. The content tells which, not the name."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import islice
from operator import length_hint
from typing import IO, Any, NamedTuple

from cpml_uti.model.findings import Advice, Refused, advised, error
from cpml_uti.sheets import delimited, source
from cpml_uti.sheets.cells import Cell, is_blank
from cpml_uti.sheets.headers import SEARCHED_ROWS, Header, squeezed

_OLD_OR_LOCKED_WORKBOOK = b"\xd0\xcf\x11\xe0"
_CHUNK_ROWS = 4000
_CHUNK_CELLS = 80_000
_CHUNK_TEXT = 8 << 20

Cells = Sequence[Cell]


class Chunk(NamedTuple):
    """Some thousands of rows, numbered as a spreadsheet numbers them."""

    first: int
    rows: list[Cells]
    filled: list[tuple[int, Cells]]
    """The numbered rows that are neither empty nor the header again."""


class Table(NamedTuple):
    header: Header
    rows: Callable[[], Iterator[Cells]]
    """Every row from the first, as often as asked, but one pass at a time."""
    style: delimited.CsvStyle | None = None
    """None for a workbook."""
    sheet: str | None = None
    is_all: bool = True
    """False if the file holds more than the table's values: other sheets, or formulas."""
    is_encoding_assumed: bool = False
    """Nobody named its encoding and it is no Unicode, so any letter outside ASCII may be wrong."""
    has_other_sheets: bool = False

    def overflows(self, cells: Cells) -> bool:
        """Whether a row has more cells than the header, as when a separator was not quoted."""
        return bool(self.style) and not all(map(is_blank, cells[len(self.header.cells) :]))

    def chunks(self) -> Iterator[Chunk]:
        """The rows under the header."""
        header, first = self.header, self.header.row + 1
        rows = islice(self.rows(), header.row, None)
        while chunk := _next_chunk(rows):
            if first + len(chunk) - 1 - header.row > source.MAX_ROWS:
                raise source.too_many_rows()
            filled = [
                (number, cells)
                for number, cells in enumerate(chunk, first)
                if not all(map(is_blank, cells)) and cells != header.cells
            ]
            yield Chunk(first, chunk, filled)
            first += len(chunk)

    def first_row(self) -> Cells:
        """The first that is not empty, among those just under the header."""
        rows = islice(self.rows(), self.header.row, self.header.row + SEARCHED_ROWS)
        return next((cells for cells in rows if not all(map(is_blank, cells))), ())

    def filled_rows(self) -> Iterator[tuple[int, Cells]]:
        for chunk in self.chunks():
            yield from chunk.filled


def _next_chunk(rows: Iterator[Cells]) -> list[Cells]:
    """Fewer rows where they are wide or their texts are long, so that memory stays flat."""
    chunk = []
    cells = text = 0
    for row in islice(rows, _CHUNK_ROWS):
        chunk.append(row)
        cells += len(row)
        try:
            text += len("".join(row))  # type: ignore[arg-type]
        except TypeError:  # a workbook's numbers and dates
            text += sum(map(length_hint, row))
        if cells >= _CHUNK_CELLS or text >= _CHUNK_TEXT:
            break
    return chunk


def read_table(
    file: IO[bytes],
    spellings: Mapping[str, Iterable[str]],
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    otherwise: Sequence[Advice] = (),
) -> Table:
    """Find the table whose header has these names, each in any of its spellings.

    Raises Refused. `otherwise` is the caller's advice for headers with other names.
    """
    names = {squeezed(text): name for name, texts in spellings.items() for text in texts}
    table = _best_table(file, names, sheet, encoding)
    if not table.header.columns:
        message = (
            f"None of the first {SEARCHED_ROWS} rows is a header with a known name: name the"
            f" columns from {', '.join(spellings)}."
        )
        raise Refused(advised(error("missing-field", message), *otherwise))
    return table


def read_unknown_table(file: IO[bytes], sheet: str | None, encoding: str | None) -> Table:
    """Where no name is known, the header is the first row with the most texts. Raises Refused."""
    table = _best_table(file, _AnyText(), sheet, encoding)
    if not table.header.columns:
        raise source.unreadable("The table has no header. Put a row of column names above it.")
    return table


class _AnyText(dict[str, str]):
    def get(self, text: str, default: Any = None) -> Any:
        return text if any(map(str.isalpha, text)) else default


def _best_table(
    file: IO[bytes], names: Mapping[str, str], sheet: str | None, encoding: str | None
) -> Table:
    if source.is_archive(file):
        from cpml_uti.sheets.workbook import choose_sheet

        chosen, header = choose_sheet(file, names, sheet)
        table = Table(header, chosen.rows, None, chosen.name, chosen.is_all)
        return table._replace(has_other_sheets=chosen.has_others)
    if source.head(file, 4) == _OLD_OR_LOCKED_WORKBOOK:
        raise source.unreadable(
            "The file is an XLS workbook or has a password: save it as a plain XLSX or CSV file."
        )
    style, header = delimited.detect_separator(
        file, delimited.detect_encoding(file, encoding), names
    )
    if delimited.has_more_rows(file, style, header.row + source.MAX_ROWS):
        raise source.too_many_rows()
    rows = partial(delimited.read_rows, file, style)
    is_assumed = not (encoding or style.encoding.startswith("utf"))
    return Table(header, rows, style, is_encoding_assumed=is_assumed)
