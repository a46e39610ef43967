"""A user's own table of trades and their UTIs."""

from collections.abc import Iterator, Sequence
from typing import IO

from cpml_uti.inputs.base import Content
from cpml_uti.model.clock import END_OF_DAY
from cpml_uti.model.findings import Advice, Refused, SetupError, advised, bad_value, error, quoted
from cpml_uti.model.trade import IMPORT, USAGES, TradeInput, Wanted
from cpml_uti.options.settings import Settings
from cpml_uti.schemes.registry import hashed_schemes, scheme_named
from cpml_uti.sheets.cells import Cell, is_blank, text_of
from cpml_uti.sheets.dates import DateColumn
from cpml_uti.sheets.table import read_table

COLUMNS = {
    "uti": ("uti",),
    "sender": ("sender", "SenderID"),
    "trade_id": ("trade_id",),
    "document_id": ("document_id",),
    "usage": ("usage", "DocumentUsage"),
    "scheme": ("scheme",),
    "buyer": ("buyer", "BuyerParty"),
    "seller": ("seller", "SellerParty"),
    "trade_date": ("trade_date",),
}
_OTHER_HEADERS = Advice("Or keep your own headers, and {} for each.", "column", "FIELD=HEADER")


def _refusal(code: str, column: str, problem: object) -> Refused:
    return Refused(error(code, f"{column}: {problem}.", path=column))


class HistoryTable(Content):
    """Raises Refused where the file is not such a table."""

    def __init__(self, file: IO[bytes], settings: Settings) -> None:
        named = settings.columns or {}
        if unknown := named.keys() - COLUMNS.keys():
            fields = ", ".join(COLUMNS)
            raise SetupError(f"History has no field {quoted(min(unknown))}: it has {fields}.")
        spellings = {
            name: (named[name],)
            if name in named
            else tuple(h for h in own if h not in named.values())
            for name, own in COLUMNS.items()
            if named.get(name) != ""  # a blank header reads no column
        }
        self._table = read_table(
            file,
            spellings,
            sheet=settings.sheet,
            encoding=settings.encoding,
            otherwise=[_OTHER_HEADERS],
        )
        self._sender = (settings.sender or "").strip()
        self._parties = settings.parties
        self._schemes = hashed_schemes()
        self._dates = DateColumn(settings.date_order)
        header = self._table.header
        self._places = {name: places[0] for name, places in header.columns.items()}
        found = {*self._places, *["sender"] * bool(self._sender)}
        if absent := [title for name, title in named.items() if title and name not in self._places]:
            message = f"The header has no column {quoted(absent[0])}. Check its spelling."
            raise Refused(error("missing-field", message, header.row))
        if not ({"uti", "sender"} <= found and {"trade_id", "document_id"} & found):
            message = "The header must name the columns uti, sender, and trade_id or document_id."
            lacking = [name for name in ("uti", "sender") if name not in found]
            lacking += [] if {"trade_id", "document_id"} & found else ["trade_id or document_id"]
            message += f" It lacks {', and '.join(lacking)}."
            advice = [_OTHER_HEADERS]
            if "sender" in lacking:
                advice.append(Advice("If every row has one sender, {}.", "sender"))
            raise Refused(advised(error("missing-field", message, header.row), *advice))
        for name, places in header.columns.items():
            if len(places) > 1:
                message = f"Several columns are named {name}. Keep the right one."
                raise Refused(error("bad-value", message, header.row, name))
        for _, rows in self._table.chunks() if "trade_date" in found else ():
            self._dates.observe([self._cell(cells, "trade_date") for cells in rows])

    def trades(self, wanted: Wanted) -> Iterator[TradeInput]:
        for first, rows in self._table.chunks():
            for number, cells in enumerate(rows, first):
                if cells != self._table.header.cells and not all(map(is_blank, cells)):
                    try:
                        trade = self._trade(cells)
                    except Refused as refusal:
                        trade = TradeInput(Settings.scheme, IMPORT, findings=[*refusal.findings])
                    trade.record = str(number)
                    yield trade

    def _cell(self, cells: Sequence[Cell], name: str) -> Cell:
        place = self._places.get(name, len(cells))
        return cells[place] if place < len(cells) else ""

    def _values(self, cells: Sequence[Cell]) -> dict[str, str]:
        if self._table.overflows(cells):
            message = "The row has more cells than the header. Quote text that holds the separator."
            raise Refused(error("bad-value", message))
        values = dict.fromkeys(COLUMNS, "")
        for name in self._places:
            read = self._dates.read if name == "trade_date" else text_of
            try:
                values[name] = read(self._cell(cells, name))
            except ValueError as problem:
                raise Refused(bad_value(name, problem)) from None
        values["sender"] = values["sender"] or self._sender
        for name in ("uti", "sender", "document_id" if values["document_id"] else "trade_id"):
            if not values[name]:
                advice = "a row needs uti, sender, and trade_id or document_id"
                raise _refusal("missing-field", name, f"it is blank, and {advice}")
        return values

    def _trade(self, cells: Sequence[Cell]) -> TradeInput:
        values = self._values(cells)
        uti, sender, day = values["uti"], values["sender"], values["trade_date"]
        if day.endswith(END_OF_DAY):
            raise _refusal("bad-value", "trade_date", "24:00 may mean either day: give the day")
        if not values["scheme"] and not uti.isupper():
            others = [name for name in self._schemes[1:] if scheme_named(name).parse(uti)]
            if others:
                problem = (
                    f"the UTI is of another form, so give this column with {' or '.join(others)}"
                )
                raise _refusal("missing-field", "scheme", problem)
        scheme = scheme_named(_choice("scheme", values["scheme"], self._schemes))
        codes = {role: values[role] for role in ("buyer", "seller") if values[role]}
        fields = {role: scheme.party(self._parties, code) for role, code in codes.items()}
        fields[scheme.trade_date] = day
        trade = TradeInput(scheme.name, IMPORT, fields, codes.get("buyer"), codes.get("seller"))
        trade.uti, trade.sender, trade.owner = uti, sender, sender
        trade.usage = _choice("usage", values["usage"], USAGES)
        trade.document_id = values["document_id"] or None
        trade.trade_id = values["trade_id"] or None
        return trade


def _choice(column: str, text: str, choices: Sequence[str]) -> str:
    """The first choice stands for a blank."""
    for choice in choices:
        if text.lower() in ("", choice.lower()):
            return choice
    raise _refusal("bad-value", column, f"{quoted(text)} is not one of {', '.join(choices)}")
