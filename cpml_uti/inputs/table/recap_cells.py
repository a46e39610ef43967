"""The fields of a recap, and how each becomes the value that is compared."""

import re
from contextlib import suppress
from datetime import datetime, time, timedelta

from cpml_uti.inputs.table.sides import AS_A_WORD, SIDE
from cpml_uti.model import clock
from cpml_uti.model.findings import Advice, BadValue, Refused, advised, error, quoted
from cpml_uti.model.main_terms import NUMBERS
from cpml_uti.options.layouts import RECAP_FIELDS
from cpml_uti.options.settings import Settings
from cpml_uti.parties.codes import is_acer_code, is_lei
from cpml_uti.parties.party_list import Parties
from cpml_uti.schemes.fields import Field, Kind, free_text
from cpml_uti.schemes.registry import scheme_named
from cpml_uti.sheets.cells import Cell, shown, text_of

KEY_SCHEME = Settings.scheme
"""The scheme whose key fields a recap may have."""

_KINDS: dict[str, Kind] = {
    **dict.fromkeys(("buyer", "seller", "counterparty"), "party"),
    **dict.fromkeys(("trade_date", "delivery_start", "delivery_end"), "date"),
    **dict.fromkeys(("effective_date", "maturity_date"), "date"),
    **dict.fromkeys(NUMBERS, "number"),
}
_SPELLINGS = {
    "reference": ("ref", "trade_id", "deal ID", "trade reference", "deal reference"),
    "delivery_point": ("delivery point area", "delivery point or zone"),
    "load_type": ("load", "load profile", "load shape"),
    "delivery_start": ("delivery start date",),
    "delivery_end": ("delivery end date",),
}
_CLOCK = re.compile(
    r"(?:^|[ t])([01]?[0-9]|2[0-3]):([0-5][0-9])(?::([0-5][0-9]))?[.,0-9]* ?([ap]m)?"
)


def recap_fields() -> list[Field]:
    """They have the headers and the words that a table of trades has."""
    usual = {field.name: field for field in (*scheme_named(KEY_SCHEME).fields, SIDE)}
    fields = (usual.get(name) or Field(name, "") for name in RECAP_FIELDS)
    return [
        Field(
            field.name,
            "",
            kind=_KINDS.get(field.name, "text"),
            spellings=_SPELLINGS.get(field.name, field.spellings),
            words=field.words,
        )
        for field in fields
    ]


def compared_value(name: str, text: str, parties: Parties) -> str:
    """The value to compare, for a cell's text. Raises ValueError or Refused."""
    kind = _KINDS.get(name)
    if kind == "party":
        return _main_code(parties, text)
    if name in ("effective_date", "maturity_date", "transaction_type"):
        return scheme_named(KEY_SCHEME).key_fields[name].check(text)
    if kind == "date":
        return text.removesuffix(clock.END_OF_DAY)
    if kind == "number" or name == "reference":
        return text
    return _currency(text) if name == "currency" else free_text(text)


def _main_code(parties: Parties, text: str) -> str:
    """From any code of a party to the one that is compared. Raises Refused."""
    if parties.is_listed(text):
        return parties.main_code(text)
    if is_lei(text.upper()) or is_acer_code(text):
        return text if is_acer_code(text) else text.upper()
    finding = error("unknown-party", f"No party is known by the name or code {quoted(text)}.")
    raise Refused(advised(finding, Advice("Put it in a party list, and {}.", "parties"), AS_A_WORD))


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
            hour = int(match[1])
            if match[4]:
                hour = hour % 12 + (12 if match[4] == "pm" else 0)
            return hour * clock.HOUR + int(match[2]) * 60 + int(match[3] or 0)
    return None


def _currency(text: str) -> str:
    if not re.fullmatch("[A-Za-z]{3}", text):
        raise BadValue(f"{quoted(text)} is no currency: give three letters, like EUR", AS_A_WORD)
    return "GBX" if text == "GBp" else text.upper()
