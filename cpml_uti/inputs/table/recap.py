"""A recap: a table with one trade to a row, and whichever terms its sender chose to state."""

import io
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

from cpml_uti.inputs.base import Content
from cpml_uti.inputs.table.recap_cells import KEY_SCHEME, CellReader, party_code, second_of_day
from cpml_uti.model.findings import (
    Advice,
    Finding,
    Refused,
    advised,
    bad_value,
    error,
    prefixed,
    quoted,
    warning,
)
from cpml_uti.model.main_terms import ASPECT_OF, NUMBERS, FieldTerms, can_pair
from cpml_uti.model.terms import term_of
from cpml_uti.model.trade import ROW, TradeInput, Wanted
from cpml_uti.options.layouts import RECAP_FIELDS, TableLayout, word_key
from cpml_uti.parties.party_list import Parties
from cpml_uti.schemes.registry import scheme_named
from cpml_uti.sheets.cells import Cell, is_blank, shown
from cpml_uti.sheets.headers import squeezed
from cpml_uti.sheets.source import too_large
from cpml_uti.sheets.table import read_table

MAX_RECAP_ROWS = 200_000
TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls")

_SPELLINGS = {
    "reference": ("ref", "trade_id", "deal ID", "trade reference", "deal reference"),
    "side": ("buy/sell", "B/S"),
    "delivery_point": ("delivery point area", "delivery point or zone"),
    "delivery_start": ("delivery start date",),
    "delivery_end": ("delivery end date",),
}
_TOTAL = re.compile("(grand |sub-?)?total[es]?|(gesamt|zwischen)?summe|gesamt|sum|totaal")
_MOST_IN_TOTAL = 4
_TOO_LITTLE = (
    "too little to pair a trade by. It needs a uti, or three of these: the parties, the trade "
    "date, the delivery, the capacity or volume, and the price."
)

_Cells = Sequence[Cell]


class Recap(Content):
    """`side` is `our` or `their`, for the advice. Raises Refused."""

    def __init__(self, data: bytes, layout: TableLayout, parties: Parties, side: str) -> None:
        self._layout, self._parties = layout, parties
        self._name_it = Advice(
            "If a column has another header, {}.", f"{side}_column", "FIELD=HEADER"
        )
        self._table = read_table(
            io.BytesIO(data),
            spellings(layout.columns),
            sheet=layout.sheet,
            encoding=layout.encoding,
            otherwise=[
                self._name_it,
                Advice("If the settings have a layout for it, {}.", f"{side}_layout", "NAME"),
            ],
        )
        self._header = self._table.header
        self._places = {name: self._place(name) for name in self._header.columns}
        self._check_header()
        self._cells = CellReader(layout, parties)
        self.unread = [
            shown(title).strip()
            for place, title in enumerate(self._header.cells)
            if not (is_blank(title) or place in self._places.values())
        ]
        """The headers of the columns that are no field's."""
        self.total_rows = 0
        """How many rows were passed over because they only add the others up."""

    def _place(self, name: str) -> int:
        places, titles = self._header.columns[name], self._header.cells
        wanted = squeezed(self._layout.columns.get(name, name))
        places = [one for one in places if squeezed(shown(titles[one])) == wanted] or places
        if len(places) > 1:
            both = " and ".join(quoted(shown(titles[place])) for place in places[:5])
            message = f"{both} could each be {name}: rename one."
            raise self._refusal("bad-value", message, self._name_it)
        return places[0]

    def _refusal(self, code: str, message: str, *advice: Advice) -> Refused:
        return Refused(advised(error(code, message, self._header.row), *advice))

    def _check_header(self) -> None:
        layout = self._layout
        for name, title in layout.columns.items():
            if title and name not in self._places:
                message = f"The header has no column {quoted(title)} for {name}."
                raise self._refusal("missing-field", message, self._name_it)
        meant = [name for words in layout.words.values() for one in words.values() for name in one]
        names = {*self._places, *layout.fixed, *meant}
        if names.isdisjoint(("buyer", "seller")) and "counterparty" in names:
            if "side" not in names:
                message = "The table has a counterparty, but no column side to say who buys."
                raise self._refusal("missing-field", message, self._name_it)
            names.add("buyer")
            self._own_party  # noqa: B018  (said once for the table, not for each row)
        if "uti" not in names and not can_pair(names):
            message = f"The table has only {', '.join(self._places)}, which is {_TOO_LITTLE}"
            raise self._refusal("missing-field", message, self._name_it)

    @cached_property
    def _own_party(self) -> str:
        if not (party := (self._layout.party or "").strip()):
            message = "The table says who buys by side and counterparty, but not whose side it is."
            raise self._refusal("missing-field", message, Advice("To say so, {}.", "party", "CODE"))
        return party_code(self._parties, party)

    def trades(self, wanted: Wanted) -> Iterator[TradeInput]:
        rows: list[tuple[int, _Cells]] = []
        for first, chunk in self._table.chunks():
            rows += [
                (number, cells)
                for number, cells in enumerate(chunk, first)
                if not all(map(is_blank, cells)) and cells != self._header.cells
            ]
            if len(rows) > MAX_RECAP_ROWS:
                raise too_large(f"The table has more than {MAX_RECAP_ROWS:,} trades: split it.")
        for name, place in self._places.items():
            self._cells.observe(name, {cells[place] for _, cells in rows if place < len(cells)})
        for number, cells in rows:
            trade = self._trade(cells)
            if _is_total(cells, trade):
                self.total_rows += 1
                continue
            trade.record = str(number)
            trade.findings = [self.placed(finding, trade) for finding in trade.findings]
            yield trade

    def placed(self, finding: Finding, trade: TradeInput) -> Finding:
        place = self._places.get(finding.path or "")
        title = finding.path if place is None else shown(self._header.cells[place]).strip()
        return replace(finding, line=int(trade.record or 0), path=title)

    def _trade(self, cells: _Cells) -> TradeInput:
        trade = TradeInput(KEY_SCHEME, ROW, usage=None, terms=FieldTerms({}, {}))
        findings = trade.findings
        if self._table.overflows(cells):
            message = (
                "The row has more cells than the header, so they may be in the wrong columns:"
                " put quotes around a cell that holds the separator."
            )
            findings.append(error("bad-value", message))
            return trade
        if self._table.layout and len(cells) <= max(self._places.values()):
            message = "The row has fewer cells than the header. Check that it was not cut short."
            findings.append(warning("row-length", message))
        stated = self._stated(cells, findings)
        trade.time = _time_of(stated, findings)
        values = self._values(stated, findings)
        trade.uti, trade.document_id = values.get("uti"), values.get("reference")
        trade.references = frozenset(filter(None, [trade.document_id]))
        self._add_parties(values, stated, findings)
        if trade.uti:  # it pairs by that, and the party is then not compared
            findings[:] = [
                f.with_severity("note") if f.code == "unknown-party" else f for f in findings
            ]
        values = {name: values[name] for name in ASPECT_OF if name in values}
        if not (trade.is_refused or trade.uti or can_pair(values)):
            has = f"only {', '.join(values)}" if values else "no term"
            findings.append(error("missing-field", f"The row has {has}, which is {_TOO_LITTLE}"))
        self._add_terms(trade, values)
        return trade

    def _stated(self, cells: _Cells, findings: list[Finding]) -> dict[str, Cell]:
        """The row's cells by field, with the layout's words and fixed values put in."""
        own = {
            name: cells[place]
            for name, place in self._places.items()
            if place < len(cells) and not is_blank(cells[place])
        }
        meanings = {
            name: meaning
            for name, words in self._layout.words.items()
            if name in own and (meaning := words.get(word_key(shown(own[name])))) is not None
        }
        meant: dict[str, str] = {}
        for name, meaning in meanings.items():
            for field, value in meaning.items():
                if meant.setdefault(field, value) != value:
                    message = (
                        f"The layout's words give {field} two values in this row: correct one."
                    )
                    findings.append(error("bad-value", message, path=name))
        # What the row itself says wins, so that a wrong cell shows as a break.
        return {**self._layout.fixed, **meant, **{n: own[n] for n in own if n not in meanings}}

    def _values(self, stated: Mapping[str, Cell], findings: list[Finding]) -> dict[str, str]:
        values = {}
        for name, cell in stated.items():
            try:
                if name != "trade_time" and (value := self._cells.read(name, cell)):
                    values[name] = value
            except ValueError as problem:
                findings.append(bad_value(name, problem))
            except Refused as refusal:
                findings.append(replace(prefixed(refusal.findings[0], f"{name}: "), path=name))
        return values

    def _add_parties(
        self, values: dict[str, str], stated: Mapping[str, Cell], findings: list[Finding]
    ) -> None:
        if "buyer" in values or "seller" in values:
            return
        if "counterparty" in stated and not stated.get("side"):
            findings.append(error("missing-field", "side is missing: give it.", path="side"))
        elif "side" in values:
            own, other = ("buyer", "seller") if values["side"] == "buy" else ("seller", "buyer")
            try:
                values[own] = self._own_party
            except Refused as refusal:
                findings += refusal.findings
            if "counterparty" in values:
                values[other] = values["counterparty"]

    def _add_terms(self, trade: TradeInput, values: dict[str, str]) -> None:
        scheme = scheme_named(KEY_SCHEME)
        key = {name: values.get(name, "") for name in scheme.key_fields}
        if key["seller"] and key["buyer"] and scheme.swaps_parties(key):
            values["buyer"], values["seller"] = key["seller"], key["buyer"]
        trade.buyer, trade.seller = values.get("buyer"), values.get("seller")
        trade.fields = {name: values[name] for name in key if name in values}
        terms = {name: term_of(text, name in NUMBERS) for name, text in values.items()}
        trade.terms = FieldTerms(terms, values)


def spellings(named: Mapping[str, str]) -> dict[str, tuple[str, ...]]:
    """Those that the user names come last, and so win. A blank one says to read no column."""
    of_key = {field.name: field.spellings for field in scheme_named(KEY_SCHEME).fields}
    usual = {
        name: (name, *of_key.get(name, ()), *_SPELLINGS.get(name, ()))
        for name in RECAP_FIELDS
        if name not in named
    }
    return usual | {name: (title,) for name, title in named.items() if title}


def _time_of(stated: Mapping[str, Cell], findings: list[Finding]) -> int | None:
    if not (cell := stated.get("trade_time")):
        return second_of_day(stated.get("trade_date", "")) or None  # a bare date reads as 00:00
    if (second := second_of_day(cell)) is None:
        message = f"trade_time: {quoted(shown(cell))} is not a time like 09:05, so it is not used."
        findings.append(warning("bad-value", message, path="trade_time"))
    return second


def _is_total(cells: _Cells, trade: TradeInput) -> bool:
    """By its label alone, a trade with a firm named Total would be lost."""
    label = next(cell for cell in cells if not is_blank(cell))
    is_named_so = bool(_TOTAL.fullmatch(shown(label).strip(" :").lower()))
    return (
        is_named_so and trade.is_refused and sum(not is_blank(c) for c in cells) <= _MOST_IN_TOTAL
    )
