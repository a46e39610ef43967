"""The one reader of a table's rows: trades, lists of UTIs, recaps and history.

It finds the header and each field's column, puts in the layout's words and fixed values, and
learns how dates and numbers are written. What a row means is left to each kind of table.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import IO, NamedTuple

from cpml_uti.model.findings import (
    Advice,
    Finding,
    Refused,
    advised,
    doubt,
    error,
    quoted,
    warning,
)
from cpml_uti.model.trade import TradeInput
from cpml_uti.options.layouts import OPTIONS, TableLayout, word_key
from cpml_uti.options.settings import Settings
from cpml_uti.schemes.fields import Field
from cpml_uti.sheets.cells import Cell, is_blank, shown, text_of
from cpml_uti.sheets.conventions import Column, settle_together
from cpml_uti.sheets.dates import DateColumn
from cpml_uti.sheets.headers import Header, squeezed
from cpml_uti.sheets.numbers import NumberColumn
from cpml_uti.sheets.table import Cells, Chunk, Table, read_table
from cpml_uti.sheets.text import check_encoding

BEYOND = "(beyond the header)"
"""Heads the cells that a row had too many of, so that it also fails in the written table."""

TOO_MANY_CELLS = error(
    "bad-value",
    "The row has more cells than the header, so they may be in the wrong columns: put quotes"
    " around a cell that holds the separator.",
)


class Row(NamedTuple):
    number: int
    stated: Mapping[str, Cell]
    """By field, its cell, or what the layout puts in its place."""
    findings: list[Finding]
    """About the row as a whole. With TOO_MANY_CELLS, its cells must not be trusted."""
    cells: Cells


def layout_from(settings: Settings, named: TableLayout | None = None) -> TableLayout:
    """A named layout, or an empty one, with the settings' options where it has none of its own."""
    layout = named or TableLayout(columns=settings.columns or {})
    options = {key: getattr(layout, key) or getattr(settings, key) for key in OPTIONS}
    check_encoding(options["encoding"])
    return replace(layout, **options)


def spellings(fields: Iterable[Field], named: Mapping[str, str]) -> dict[str, tuple[str, ...]]:
    """Each field's headers. Those that the user names come last, and so win. A blank reads none."""
    usual = {f.name: (f.name, *f.spellings) for f in fields if f.name not in named}
    return usual | {name: (header,) for name, header in named.items() if header}


def find_table(
    file: IO[bytes], fields: Iterable[Field], layout: TableLayout, *otherwise: Advice
) -> Table:
    """The table with these fields. Raises Refused, and advises `otherwise` if there is none."""
    names = spellings(fields, layout.columns)
    return read_table(
        file, names, sheet=layout.sheet, encoding=layout.encoding, otherwise=otherwise
    )


def column_for(field: Field, date_order: str | None, decimal_mark: str | None) -> Column | None:
    """What learns how a date or number field is written. None for any other field."""
    if field.kind == "date":
        return DateColumn(date_order)
    return NumberColumn(decimal_mark) if field.kind == "number" else None


def header_faults(header: Header, named: Mapping[str, str], option: str) -> Iterator[Finding]:
    """An error for each field that has several columns, or lacks the one that was named."""
    for name in dict.fromkeys([*header.columns, *named]):
        places = header.columns.get(name, [])
        which = Advice("To say which it is, {}.", option, f"{name}=HEADER")
        if len(places) > 1:
            titles = " and ".join(quoted(shown(header.cells[place])) for place in places[:5])
            message = f"{titles} could each be {name}: rename one."
            yield advised(error("bad-value", message, header.row, name), which)
        elif not places and named[name]:
            message = f"The header has no column {quoted(named[name])} for {name}."
            yield advised(error("missing-field", message, header.row, name), which)


def _narrowed(header: Header, named: Mapping[str, str], prefers_field_names: bool) -> Header:
    """Where several columns could be a field's, keep those nearest to the wanted header."""
    columns = {}
    for name, places in header.columns.items():
        titles = {at: shown(header.cells[at]).strip() for at in places}
        wanted = squeezed(named.get(name, name if prefers_field_names else ""))
        columns[name] = (
            [at for at in places if titles[at] == named.get(name)]
            or [at for at in places if squeezed(titles[at]) == wanted]
            or places
        )
    return header._replace(columns=columns)


class RowReader:
    """Reads a table's rows by field. It raises Refused rather than read a wrong column.

    A table can be too long to hold, so it is read twice: first by `survey`, and then row by row.
    `side` is `our` or `their` where each side has its own options, for the advice to name.
    """

    prefers_field_names = False
    """Of several columns that could be a field's, the one with its very name is read."""

    def __init__(
        self, file: IO[bytes], fields: Sequence[Field], layout: TableLayout, side: str = ""
    ) -> None:
        self.layout, option = layout, f"{side}_column" if side else "column"
        self.name_columns = Advice(
            "Or keep your own headers, and {} for each.", option, "FIELD=HEADER"
        )
        advice = [self.name_columns]
        if side:
            advice.append(
                Advice("If the settings have a layout for it, {}.", f"{side}_layout", "NAME")
            )
        self.table = find_table(file, fields, layout, *advice)
        self.header = self.table.header
        header = _narrowed(self.header, layout.columns, self.prefers_field_names)
        self.places = {name: places[0] for name, places in header.columns.items()}
        meant = [name for words in layout.words.values() for one in words.values() for name in one]
        self.names = {*self.places, *layout.fixed, *meant}
        """The fields that a row can state."""
        if faults := [*self._other_faults(), *header_faults(header, layout.columns, option)]:
            raise Refused(*faults)

        self._columns = {
            field.name: column
            for field in fields
            if (column := column_for(field, layout.date_order, layout.decimal_mark))
        }
        self._beyond = [place for place, title in enumerate(header.cells) if title == BEYOND]
        # A column of UTIs is often added to the header alone, so a row may end before it.
        self._last_needed = max((at for n, at in self.places.items() if n != "uti"), default=0)
        keys = [self.places[f.name] for f in fields if f.is_key and f.name in self.places]
        self._last_key = max(keys, default=0)
        self._shortest = float("inf")

    def _other_faults(self) -> Iterable[Finding]:
        """What else is wrong with the header, to be said along with its doubtful columns."""
        return ()

    def unread(self) -> dict[int, str]:
        """By place, the headers of the columns that are no field's."""
        return {
            place: shown(title).strip()
            for place, title in enumerate(self.header.cells)
            if not (is_blank(title) or place in self.places.values())
        }

    def rows(self) -> Iterator[Row]:
        """Every row by field. Call it only when the survey is over."""
        return (self.row(number, cells) for number, cells in self.table.filled_rows())

    def survey_all(self) -> None:
        for _ in self.survey():
            pass

    def survey(self) -> Iterator[Chunk]:
        """Learn from every row, and pass each chunk on."""
        for chunk in self.table.chunks():
            rows = [cells for _, cells in chunk.filled if not self._overflows(cells)]
            self._shortest = min([self._shortest, *map(len, rows)])
            for name in self._columns.keys() & self.places:
                place = self.places[name]
                self._columns[name].observe({row[place] for row in rows if place < len(row)})
            yield chunk
        settle_together(self._columns.values())

    def row(self, number: int, cells: Cells) -> Row:
        """One row by field. Call it only when the survey is over."""
        count = len(cells)
        stated = {name: cells[place] for name, place in self.places.items() if place < count}
        findings = (
            self._length_faults(cells) if self._beyond or count != len(self.header.cells) else []
        )
        if self.layout.words or self.layout.fixed:
            stated = self._through_layout(stated, findings)
        return Row(number, stated, findings, cells)

    def text(self, name: str, cell: object) -> str:
        """A cell's plain value, with dates as YYYY-MM-DD and a decimal point. Raises ValueError."""
        return self._columns[name].read(cell) if name in self._columns else text_of(cell)

    def placed(self, finding: Finding, trade: TradeInput) -> Finding:
        """The finding with the trade's row, and its column as the table heads it."""
        place = self.places.get(finding.path or "")
        title = finding.path if place is None else shown(self.header.cells[place]).strip()
        return replace(finding, line=int(trade.record or 0), path=title)

    def _overflows(self, cells: Cells) -> bool:
        if self._beyond and not all(is_blank(cells[at]) for at in self._beyond if at < len(cells)):
            return True
        return len(cells) > len(self.header.cells) and self.table.overflows(cells)

    def _length_faults(self, cells: Cells) -> list[Finding]:
        if self._overflows(cells):
            return [TOO_MANY_CELLS]
        counts = f"The row has {len(cells)} cells, and the header {len(self.header.cells)}"
        if len(cells) <= self._last_needed:
            message = f"{counts}; the rest are read as blank. Check that it was not cut short."
            if len(cells) > self._last_key + 1:  # no key field can have lost anything
                return [warning("row-length", message)]
        elif self.table.style and len(cells) > max(self._shortest, len(self.header.cells)):
            message = f"{counts}. Check that no cell holds the separator without quotes."
        else:
            return []
        return [doubt("row-length", message)]

    def _through_layout(self, own: dict[str, Cell], findings: list[Finding]) -> dict[str, Cell]:
        own = {name: cell for name, cell in own.items() if not is_blank(cell)}
        meant: dict[str, str] = {}
        for name, words in self.layout.words.items():
            meaning = words.get(word_key(shown(own[name]))) if name in own else None
            if meaning is None:
                continue
            del own[name]
            for field, value in meaning.items():
                if meant.setdefault(field, value) != value:
                    message = (
                        f"The layout's words give {field} two values in this row: correct one."
                    )
                    findings.append(error("bad-value", message, path=name))
        # What the row itself says wins, so that a wrong cell shows.
        return {**self.layout.fixed, **meant, **own}
