"""A recap: a table with one trade to a row, and whichever terms its sender chose to state."""

import io
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import lru_cache

from cpml_uti.inputs.table import end_dates
from cpml_uti.inputs.table.recap_cells import (
    KEY_SCHEME,
    compared_value,
    recap_fields,
    second_of_day,
)
from cpml_uti.inputs.table.rows import TOO_MANY_CELLS, Row, RowReader
from cpml_uti.inputs.table.sides import NO_OWN_PARTY
from cpml_uti.model.findings import (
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
from cpml_uti.model.trade import ROW, TradeInput
from cpml_uti.options.layouts import TableLayout
from cpml_uti.parties.party_list import Parties
from cpml_uti.schemes.fields import LOAD_TYPE
from cpml_uti.schemes.registry import scheme_named
from cpml_uti.sheets.cells import Cell, is_blank, shown
from cpml_uti.sheets.source import too_large, unreadable

MAX_RECAP_ROWS = 200_000

_TOO_LITTLE = (
    "too little to pair a trade by. It needs a uti, or three of these: the parties, the trade "
    "date, the delivery, the capacity or volume, and the price."
)


class Recap(RowReader):
    fields = staticmethod(recap_fields)
    prefers_field_names = True
    needed = ("trade_date", "buyer", "seller")

    def __init__(self, data: bytes, layout: TableLayout, parties: Parties, side: str) -> None:
        if not data.strip():
            raise unreadable("The file is empty. Check the program that wrote it.")
        super().__init__(io.BytesIO(data), self.fields(), layout, side, parties)
        self._value = lru_cache(4096, typed=True)(self._read)
        self._check_header()

    def _refusal(self, message: str) -> Refused:
        finding = advised(error("missing-field", message, self.header.row), self.name_columns)
        return Refused(self.with_layout(finding, [n for n in self.needed if n not in self.names]))

    def _check_header(self) -> None:
        if self.is_by_side:
            if "side" not in self.names:
                raise self._refusal(
                    "The table has a counterparty, but no column side to say who buys."
                )
            if not (party := (self.layout.party or "").strip()):
                raise Refused(replace(NO_OWN_PARTY, line=self.header.row, path=None))
            self._read("buyer", party)  # so that a fault is said once, and not for each row
        if "uti" not in self.names and not can_pair(self.names):
            raise self._refusal(
                f"The table has only {', '.join(self.places)}, which is {_TOO_LITTLE}"
            )

    def trades(self) -> Iterator[TradeInput]:
        count = 0
        for chunk in self.survey():
            if (count := count + len(chunk.filled)) > MAX_RECAP_ROWS:
                raise too_large(f"The table has more than {MAX_RECAP_ROWS:,} trades: split it.")
        for trade in map(self._trade, self.rows()):
            trade.findings = [self.placed(finding, trade) for finding in trade.findings]
            yield trade

    def _trade(self, row: Row) -> TradeInput:
        trade = TradeInput(KEY_SCHEME, ROW, usage=None, terms=FieldTerms({}, {}))
        trade.record, findings = str(row.number), trade.findings
        findings += row.findings
        if TOO_MANY_CELLS in findings:
            return trade
        stated = {name: cell for name, cell in row.stated.items() if not is_blank(cell)}
        trade.time = _time_of(stated, findings)
        values = self._values(stated, findings)
        trade.uti, trade.document_id = values.get("uti"), values.get("reference")
        trade.references = frozenset(filter(None, [trade.document_id]))
        if trade.uti:  # it pairs by that, and the party is then not compared
            findings[:] = [
                f.with_severity("note") if f.code == "unknown-party" else f for f in findings
            ]
        values = {name: values[name] for name in ASPECT_OF if name in values}
        if not (trade.is_refused or trade.uti or can_pair(values)):
            has = f"only {', '.join(values)}" if values else "no term"
            findings.append(error("missing-field", f"The row has {has}, which is {_TOO_LITTLE}"))
        self._add_terms(trade, values)
        assert isinstance(trade.terms, FieldTerms)
        trade.terms.empty = self._empty(row, values)
        return trade

    def _empty(self, row: Row, values: Mapping[str, str]) -> tuple[str, ...]:
        """The main terms that the row lacks because a cell is empty."""
        count = len(row.cells)
        names = {n for n, at in self.places.items() if at >= count or is_blank(row.cells[at])}
        if not names.isdisjoint(("side", "counterparty")):
            names |= {"buyer", "seller"}
        return tuple([name for name in ASPECT_OF if name in names and name not in values])

    def _read(self, name: str, cell: Cell) -> str:
        text = self.text(name, cell)
        return text and compared_value(name, text, self.parties)

    def _values(self, stated: Mapping[str, Cell], findings: list[Finding]) -> dict[str, str]:
        values = {}
        for name, cell in stated.items():
            try:
                if name != "trade_time" and (value := self._value(name, cell)):
                    values[name] = value
            except ValueError as problem:
                findings.append(bad_value(name, problem))
            except Refused as refusal:
                findings.append(replace(prefixed(refusal.findings[0], f"{name}: "), path=name))
        return values

    def _add_terms(self, trade: TradeInput, values: dict[str, str]) -> None:
        scheme = scheme_named(KEY_SCHEME)
        key = {name: values.get(name, "") for name in scheme.key_fields}
        if key["seller"] and key["buyer"] and scheme.swaps_parties(key):
            values["buyer"], values["seller"] = key["seller"], key["buyer"]
        if self.layout.end_is_last_day and key[scheme.end]:
            key["transaction_type"] = key["transaction_type"] or "FOR"  # a recap seldom says
            if "load_type" in values:
                key["load_type"] = LOAD_TYPE.check(values["load_type"])
            trade.findings += filter(None, [end_dates.from_last_day(scheme, key)])
            values[scheme.end] = key[scheme.end]
        trade.buyer, trade.seller = values.get("buyer"), values.get("seller")
        trade.fields = {name: values[name] for name in key if name in values}
        terms = {name: term_of(text, name in NUMBERS) for name, text in values.items()}
        trade.terms = FieldTerms(terms, values)


def _time_of(stated: Mapping[str, Cell], findings: list[Finding]) -> int | None:
    if not (cell := stated.get("trade_time")):
        return second_of_day(stated.get("trade_date", "")) or None  # a bare date reads as 00:00
    if (second := second_of_day(cell)) is None:
        message = f"trade_time: {quoted(shown(cell))} is not a time like 09:05, so it is not used."
        findings.append(warning("bad-value", message, path="trade_time"))
    return second
