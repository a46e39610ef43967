"""From one cell of a recap to the value that is compared."""

import re
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from datetime import datetime, time, timedelta
from functools import lru_cache

from cpml_uti.model import clock
from cpml_uti.model.findings import Advice, BadValue, Refused, advised, error, quoted
from cpml_uti.model.main_terms import NUMBERS
from cpml_uti.options.layouts import TableLayout
from cpml_uti.options.settings import Settings
from cpml_uti.parties.codes import is_acer_code, is_lei
from cpml_uti.parties.party_list import Parties
from cpml_uti.schemes.fields import free_text
from cpml_uti.schemes.registry import scheme_named
from cpml_uti.sheets.cells import Cell, shown, text_of
from cpml_uti.sheets.conventions import Column
from cpml_uti.sheets.dates import DateColumn
from cpml_uti.sheets.numbers import NumberColumn

KEY_SCHEME = Settings.scheme
"""The scheme whose key fields a recap may have."""

_DATES = ("trade_date", "delivery_start", "delivery_end", "effective_date", "maturity_date")
_PARTIES = ("buyer", "seller", "counterparty")
_SIDES = {
    **dict.fromkeys(("buy", "buys", "buyer", "bought", "b"), "buy"),
    **dict.fromkeys(("sell", "sells", "seller", "sold", "s"), "sell"),
}
_CLOCK = re.compile(
    r"(?:^|[ t])([01]?[0-9]|2[0-3]):([0-5][0-9])(?::([0-5][0-9]))?[.,0-9]* ?([ap]m)?"
)
_AS_A_WORD = Advice("Or say what it means among the words of a layout.")


class CellReader:
    """Shown every column first, it then reads any cell. Raises ValueError or Refused."""

    def __init__(self, layout: TableLayout, parties: Parties) -> None:
        self._parties = parties
        self._columns: dict[str, list[Column]] = {}
        # What a column cannot tell by itself, the table's other dates or numbers may.
        dates, numbers = DateColumn(layout.date_order), NumberColumn(layout.decimal_mark)
        self._columns |= {name: [DateColumn(layout.date_order), dates] for name in _DATES}
        self._columns |= {name: [NumberColumn(layout.decimal_mark), numbers] for name in NUMBERS}
        self.read = lru_cache(4096, typed=True)(self._read)

    def observe(self, name: str, cells: Collection[Cell]) -> None:
        for column in self._columns.get(name, ()):
            column.observe(cells)

    def _read(self, name: str, cell: Cell) -> str:
        if name in self._columns:
            own, whole = self._columns[name]
            try:
                text = own.read(cell)
            except BadValue as unclear:
                try:
                    text = whole.read(cell) if isinstance(cell, str) else own.read(cell)
                except ValueError:
                    raise unclear from None
        else:
            text = text_of(cell)
        if text and name in _PARTIES:
            return party_code(self._parties, text)
        return text and _CHECKS.get(name, str if name in self._columns else free_text)(text)


def party_code(parties: Parties, text: str) -> str:
    """From any code or name of a party to the one code that is compared. Raises Refused."""
    for code in (text, text.upper()):
        if parties.is_listed(code):
            return parties.main_code(code)
    if named := parties.named(text):
        return named
    if is_lei(text.upper()) or is_acer_code(text):
        return text if is_acer_code(text) else text.upper()
    finding = error("unknown-party", f"No party is known by the name or code {quoted(text)}.")
    raise Refused(
        advised(finding, Advice("Put it in a party list, and {}.", "parties"), _AS_A_WORD)
    )


def second_of_day(cell: Cell) -> int | None:
    """The clock time in a cell, which may hold a date too."""
    if isinstance(cell, datetime | time):
        return cell.hour * clock.HOUR + cell.minute * 60 + cell.second
    if isinstance(cell, timedelta):
        return cell.seconds
    if isinstance(cell, float) and 0 < cell < 1:  # a time that has lost its format
        return round(cell * clock.DAY)
    with suppress(ValueError):
        if match := _CLOCK.search(text_of(shown(cell)).lower()):
            hour = int(match[1]) % 12 + 12 * (match[4] == "pm") if match[4] else int(match[1])
            return hour * clock.HOUR + int(match[2]) * 60 + int(match[3] or 0)
    return None


def _side(text: str) -> str:
    if text.lower() not in _SIDES:
        raise BadValue(f"{quoted(text)} is neither buy nor sell: give one of them", _AS_A_WORD)
    return _SIDES[text.lower()]


def _currency(text: str) -> str:
    if not re.fullmatch("[A-Za-z]{3}", text):
        raise BadValue(f"{quoted(text)} is no currency: give three letters, like EUR", _AS_A_WORD)
    return "GBX" if text == "GBp" else text.upper()


def _as_key_field(name: str) -> Callable[[str], str]:
    return lambda text: scheme_named(KEY_SCHEME).key_fields[name].check(text.upper())


_CHECKS: Mapping[str, Callable[[str], str]] = {
    "side": _side,
    "currency": _currency,
    "reference": str,
    **dict.fromkeys(_DATES[:3], lambda text: text.removesuffix(clock.END_OF_DAY)),
    **{name: _as_key_field(name) for name in (*_DATES[3:], "transaction_type")},
}
