"""The one reader of a table's rows: trades, lists of UTIs, recaps and history.

It finds the header and each field's column, passes over rows of totals and of units, and learns how
dates and numbers are written. It gives codes for names and usual words, buyer and seller for a side
and a counterparty, and a layout's words and fixed values. What a row means is left to each kind of
table.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import IO, NamedTuple

from cpml_uti.inputs.table import sides
from cpml_uti.model.findings import (
    Advice,
    Finding,
    Refused,
    advised,
    bad_value,
    doubt,
    error,
    note,
    quoted,
    warning,
)
from cpml_uti.model.trade import TradeInput
from cpml_uti.options.layouts import OPTIONS, TableLayout, layout_named, word_key
from cpml_uti.options.settings import Settings
from cpml_uti.parties.codes import is_acer_code, is_lei
from cpml_uti.parties.party_list import Parties
from cpml_uti.schemes.fields import LOAD_TYPE, Field
from cpml_uti.sheets import asides
from cpml_uti.sheets.cells import Cell, is_blank, shown, text_of
from cpml_uti.sheets.conventions import Column, settle_together
from cpml_uti.sheets.dates import DateColumn
from cpml_uti.sheets.headers import Header, squeezed
from cpml_uti.sheets.numbers import NumberColumn
from cpml_uti.sheets.table import Cells, Chunk, Table, read_table, read_unknown_table
from cpml_uti.sheets.text import check_encoding

BEYOND = "(beyond the header)"
"""Heads the cells that a row had too many of, so that it also fails in the written table."""

TOO_MANY_CELLS = error(
    "bad-value",
    "The row has more cells than the header, so they may be in the wrong columns: put quotes"
    " around a cell that holds the separator.",
)
_TOTALS = note("not-a-trade", "The row adds up other rows, so it is passed over.")
_UNITS = note("not-a-trade", "The row gives the columns' units, so it is passed over.")
# A row with fewer known names may be a title, such as "Trade date:" above the table.
ENOUGH_NAMES = 3
_ROLES, _SIDES = {"buyer", "seller"}, {"side", "counterparty"}


class Row(NamedTuple):
    number: int
    stated: Mapping[str, Cell]
    """By field, its cell, or what the layout puts in its place."""
    findings: list[Finding]
    """About the row as a whole. With TOO_MANY_CELLS, its cells must not be trusted."""
    cells: Cells

    def refuse_if_faulty(self) -> None:
        if errors := [found for found in self.findings if found.severity == "error"]:
            raise Refused(*errors)


def layout_from(settings: Settings, named: TableLayout | None = None) -> TableLayout:
    """The `named` layout, or else the settings' own, with the options where it has none of its own.

    Raises SetupError.
    """
    if (layout := named) is None:
        layout = layout_named(settings.layout, settings.layouts)
        layout = replace(layout, columns={**layout.columns, **(settings.columns or {})})
    options = {key: getattr(layout, key) or getattr(settings, key) for key in OPTIONS}
    check_encoding(options["encoding"])
    return replace(layout, **options)


def with_sides(fields: Sequence[Field]) -> tuple[Field, ...]:
    """Any table that has a buyer and a seller may have a side and a counterparty instead."""
    names = {field.name for field in fields}
    if "buyer" not in names or sides.SIDE.name in names:
        return tuple(fields)
    return *fields, *(field for field in sides.SIDE_FIELDS if field.name not in names)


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
    needed: Sequence[str] = ()
    """The fields without which most such tables are of no use."""

    def __init__(
        self,
        file: IO[bytes],
        fields: Sequence[Field],
        layout: TableLayout,
        side: str = "",
        parties: Parties | None = None,
    ) -> None:
        self.parties, self._file = parties or Parties(), file
        self._option, self._layout_option = (
            f"{side}_{name}" if side else name for name in ("column", "layout")
        )
        self.name_columns = Advice(
            "Or keep your own headers, and {} for each.", self._option, "FIELD=HEADER"
        )
        self._own_names = {field.name for field in fields}
        self._fields = {field.name: field for field in with_sides(fields)}
        self.layout = layout.only_for(self._fields)
        self.table = self._find_table()
        header = self._place_fields()
        faults = [*self._other_faults(), *header_faults(header, self.layout.columns, self._option)]
        if faults:
            raise Refused(*faults)

        self._columns: dict[str, Column] = {}
        for name, field in self._fields.items():
            if field.kind == "date":
                self._columns[name] = DateColumn(layout.date_order)
            elif field.kind == "number":
                self._columns[name] = NumberColumn(layout.decimal_mark)
        self._beyond = [place for place, title in enumerate(header.cells) if title == BEYOND]
        # A column of UTIs is often added to the header alone, so a row may end before it.
        self._last_needed = max((at for n, at in self.places.items() if n != "uti"), default=0)
        keys = [at for name, at in self.places.items() if self._fields[name].is_key]
        if layout.end_is_last_day:  # the load type then decides a key field
            keys.append(self.places.get(LOAD_TYPE.name, 0))
        self._last_key = max(keys, default=0)
        self._shortest = float("inf")
        self._never_summed = [
            at
            for name, at in self.places.items()
            if name == "uti" or self._fields[name].kind in ("date", "party")
        ]
        self.passed_over: dict[int, Finding] = {}
        """After the survey, a note for each row that is no trade, by its number."""

    def _find_table(self) -> Table:
        known = Advice("If the settings have a layout for it, {}.", self._layout_option, "NAME")
        try:
            fields = self._fields.values()
            return find_table(self._file, fields, self.layout, self.name_columns, known)
        except Refused as refusal:
            if refusal.findings[0].code != "missing-field":
                raise
            self.places: dict[str, int] = {}
            needed = [name for name in self.needed if name not in self.layout.fixed]
            raise Refused(self.with_layout(refusal.findings[0], needed)) from None

    def _place_fields(self) -> Header:
        """Settle which column is read for which field."""
        layout, header = self.layout, self.table.header
        meant = [name for words in layout.words.values() for one in words.values() for name in one]
        self.names = {*header.columns, *layout.fixed, *meant}
        """The fields that a row can state."""
        asked_for = {*layout.columns, *layout.words}
        needless = self._needless()
        self.names -= {name for name in needless if name not in asked_for}
        columns = {name: places for name, places in header.columns.items() if name in self.names}
        self.header = header._replace(columns=columns)
        header = _narrowed(self.header, layout.columns, self.prefers_field_names)
        self.places = {name: places[0] for name, places in header.columns.items()}
        self._has_sides = "counterparty" in self._fields and bool(self.names & _SIDES)
        self.is_by_side = "counterparty" in self.names and self.names.isdisjoint(_ROLES)
        """Only a side can say who buys."""
        if self._has_sides and "side" in self.names:
            self.names |= _ROLES
        # Only the first row can give the columns' units. A printed page repeats it.
        first = self.table.first_row()
        self._units = first if asides.is_units(first) else ()
        return header

    def _needless(self, given: Collection[str] = ()) -> Collection[str]:
        """The fields that stand in for others, where this table has no use for them."""
        has_parties = not {*self.names, *given}.isdisjoint(_ROLES)
        if self.names >= _SIDES and not has_parties:
            return ()
        return self._fields.keys() - self._own_names

    def _other_faults(self) -> Iterable[Finding]:
        """What else is wrong with the header, to be said along with its doubtful columns."""
        return ()

    def with_layout(self, finding: Finding, lacking: Collection[str]) -> Finding:
        """A finding that columns are `lacking`, with a layout that may name them."""
        from cpml_uti.inputs.table.proposal import proposed

        titles = [*self.unread().values()] if self.places else []
        if len(self.places) < ENOUGH_NAMES:
            with suppress(Refused):
                header = read_unknown_table(
                    self._file, self.layout.sheet, self.layout.encoding
                ).header
                known = {squeezed(self.title(name)) for name in self.places}
                titles = [shown(cell).strip() for cell in header.cells if not is_blank(cell)]
                titles = [title for title in titles if squeezed(title) not in known]
        free = self._fields.keys() - self.places.keys()
        if not self.places.keys().isdisjoint(_ROLES):
            free -= _SIDES
        advice = proposed(titles, free, lacking, self._layout_option)
        return advised(finding, advice) if advice else finding

    def title(self, name: str) -> str:
        """The header of a field's column, with its unit if a row of units gives one."""
        place = self.places[name]
        title = shown(self.header.cells[place]).strip()
        unit = "".join(map(shown, self._units[place : place + 1])).strip(" ()[]-")
        return f"{title} ({unit})" if unit else title

    def unread(self) -> dict[int, str]:
        """By place, the headers of the columns that are no field's."""
        return {
            place: shown(title).strip()
            for place, title in enumerate(self.header.cells)
            if not (is_blank(title) or place in self.places.values())
        }

    def rows(self) -> Iterator[Row]:
        """Every row by field. Call it only when the survey is over."""
        for number, cells in self.table.filled_rows():
            if number not in self.passed_over:
                yield self.row(number, cells)

    def notes(self) -> Iterator[Finding]:
        """About the rows that are no trades. Call it only when the survey is over."""
        return (replace(found, line=number) for number, found in self.passed_over.items())

    def survey_all(self) -> None:
        for _ in self.survey():
            pass

    def survey(self) -> Iterator[Chunk]:
        """Learn from every row, and pass each chunk on with only the trades as `filled`."""
        for chunk in self.table.chunks():
            chunk = self._without_asides(chunk)
            rows = [cells for _, cells in chunk.filled if not self._overflows(cells)]
            self._shortest = min([self._shortest, *map(len, rows)])
            for name in self._columns.keys() & self.places:
                place = self.places[name]
                self._columns[name].observe({row[place] for row in rows if place < len(row)})
            yield chunk
        settle_together(self._columns.values())

    def _without_asides(self, chunk: Chunk) -> Chunk:
        places, units, found = self._never_summed, self._units, {}
        for number, cells in chunk.filled:
            if cells == units:
                found[number] = _UNITS
            elif asides.is_total(cells, places) and not self._overflows(cells):
                found[number] = _TOTALS
        if not found:
            return chunk
        self.passed_over |= found
        return chunk._replace(filled=[row for row in chunk.filled if row[0] not in found])

    def row(self, number: int, cells: Cells) -> Row:
        """One row by field. Call it only when the survey is over."""
        count = len(cells)
        stated = {name: cells[place] for name, place in self.places.items() if place < count}
        findings = (
            self._length_faults(cells) if self._beyond or count != len(self.header.cells) else []
        )
        if self.layout.words or self.layout.fixed:
            stated = self._through_layout(stated, findings)
        if self._has_sides and (fault := self._put_parties(stated)):
            findings.append(fault)
        return Row(number, stated, findings, cells)

    def _put_parties(self, stated: dict[str, Cell]) -> Finding | None:
        return sides.put_parties(stated, self.layout.party, self.text)

    def text(self, name: str, cell: object) -> str:
        """A cell's plain value: YYYY-MM-DD, a decimal point, and a code for a name or a word.

        Raises ValueError, or Refused for a name that several parties have.
        """
        if name in self._columns:
            return self._columns[name].read(cell)
        field, text = self._fields[name], text_of(cell)
        return self.party_code(text) if field.kind == "party" and text else field.code_for(text)

    def value(self, name: str, cell: object) -> str:
        """As `text`, but any fault raises Refused."""
        try:
            return self.text(name, cell)
        except ValueError as problem:
            raise Refused(bad_value(name, problem)) from None

    def party_code(self, text: str) -> str:
        """The code that a name stands for. Any other text stays. Raises Refused."""
        parties = self.parties
        if parties.is_listed(text) or is_lei(text) or is_acer_code(text):
            return text
        return text.upper() if parties.is_listed(text.upper()) else parties.named(text) or text

    def placed(self, finding: Finding, trade: TradeInput) -> Finding:
        """The finding with the trade's row, and its column as the table heads it."""
        place = self.places.get(finding.path or "")
        if place is None and finding.path in ("buyer", "seller"):
            place = self.places.get("counterparty")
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
