"""The project's own schema for REMIT records. It checks what is read, and lets the rest pass.

It is a table and not an XSD, which could neither leave the rest open nor check a stream.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cache, lru_cache
from typing import NamedTuple, TypeAlias

from cpml_uti.formats.remit.versions import Version
from cpml_uti.formats.xml.elements import Children, Element, name_of
from cpml_uti.model.findings import quoted
from cpml_uti.schemes.acer import algorithm as acer
from cpml_uti.schemes.efet.algorithm import FORMS

Fault: TypeAlias = tuple[Element, str]


class _Value(NamedTuple):
    expected: str
    fits: Callable[[str], object]


class _Choice(dict[str, _Value]):
    """Exactly one of these."""


# By name. `?` behind it is "at most once", `*` "any number", and `+` "at least once".
_Parts: TypeAlias = Mapping[str, "_Value | _Parts"]


def _like(pattern: str, expected: str) -> _Value:
    return _Value(expected, re.compile(pattern).fullmatch)


def _one_of(*codes: str) -> _Value:
    return _Value(f"{', '.join(codes[:-1])} or {codes[-1]}", frozenset(codes).__contains__)


def _readable(read: Callable[[str], str], expected: str, holds: str = "") -> _Value:
    @lru_cache(maxsize=1024)
    def fits(text: str) -> bool:
        with suppress(ValueError):
            return bool(read(text) and re.match(holds, text))
        return False

    return _Value(expected, fits)


SEQUENCE_NUMBER = re.compile(r"\+?0*([1-9][0-9]{0,39})")
_NUMBER = _readable(acer.number, "a number like 53.25")
_DATE = _readable(FORMS["trade_date"], "a date like 2026-03-31", "[^T]*$")
_TIME = _readable(FORMS["trade_date"], "a time like 2026-03-31T10:15:00+02:00", ".{10}T")
_CURRENCY = _like("[A-Z]{3}", "a currency like EUR")
_UNIT = _readable(acer.unit, f"one of {', '.join(acer.UNITS)}")
_EIC = _like("[0-9]{2}[XYZTWV].{13}", "an EIC of 16 characters")
_TEXT = _like("(?s).+", "some text")
_PARTY = _Choice(
    ace=_like(r"[A-Za-z0-9_]{9}\.[A-Z]{2}", "an ACER code like A0001234X.DE"),
    lei=_like("[A-Za-z0-9_]{20}", "an LEI of 20 characters"),
    eic=_EIC,
    bic=_like("[A-Za-z0-9_]{11}", "a BIC of 11 characters"),
    gln=_like("[A-Za-z0-9_-]{13}", "a GS1 code of 13 digits"),
)
_TERMS: _Parts = {
    "contractType": _Value("one of ACER's contract types, like FW", acer.is_contract_type),
    "energyCommodity+": _one_of(*acer.COMMODITIES),
    "settlementMethod": _one_of(*acer.SETTLEMENTS),
    "deliveryPointOrZone+": _EIC,
    "deliveryStartDate": _DATE,
    "deliveryEndDate": _DATE,
}
_RECORD: _Parts = {
    "RecordSeqNumber": _Value("a whole number from 1", SEQUENCE_NUMBER.fullmatch),
    "idOfMarketParticipant": _PARTY,
    "buySellIndicator": _one_of("B", "S", "C"),
    "actionType": _one_of("N", "M", "E", "C"),
}
_CONTRACT: _Parts = {"contractId": _TEXT, **_TERMS}
_SCHEMA: Mapping[str, _Parts] = {
    "contract": _CONTRACT,
    "TradeReport": {
        **_RECORD,
        "otherMarketParticipant?": _PARTY,
        "contractInfo": {"contractId?": _TEXT, "contract?": _CONTRACT},
        "organisedMarketPlaceIdentifier": _Choice(
            bil=_like("XBIL", "XBIL"), mic=_TEXT, ace=_TEXT, lei=_TEXT
        ),
        "transactionTime": _TIME,
        "priceDetails?": {"price": _NUMBER, "priceCurrency": _CURRENCY},
        "quantity?": {"value": _NUMBER, "unit": _UNIT},
        "priceIntervalQuantityDetails*": {
            "quantity?": _NUMBER,
            "unit?": _UNIT,
            "priceTimeIntervalQuantity?": {"value": _NUMBER, "currency": _CURRENCY},
        },
    },
    "nonStandardContractReport": {
        **_RECORD,
        **_TERMS,
        "otherMarketParticipant+": _PARTY,
        "contractDate": _DATE,
    },
}


class _Rule(NamedTuple):
    """For one child: `value` is None if it has `parts`."""

    tag: str
    name: str
    is_needed: bool
    may_repeat: bool
    value: _Value | None
    parts: tuple["_Rule", ...]
    is_choice: bool


def _rules(parts: _Parts, namespace: str) -> Iterator[_Rule]:
    for key, inner in parts.items():
        name, is_needed = key.rstrip("?*+"), key[-1] not in "?*" and not isinstance(parts, _Choice)
        value, rules = (
            (inner, ()) if isinstance(inner, _Value) else (None, _rules(inner, namespace))
        )
        tag, is_choice = f"{{{namespace}}}{name}", isinstance(inner, _Choice)
        yield _Rule(tag, name, is_needed, key[-1] in "*+", value, tuple(rules), is_choice)


@cache
def _compiled(name: str, namespace: str) -> tuple[_Rule, ...]:
    return tuple(_rules(_SCHEMA[name], namespace))


def faults_of(element: Element, version: Version, children: Children) -> list[Fault]:
    """Of a record, or of a contract in the list."""
    faults: list[Fault] = []
    _check(element, _compiled(name_of(element), version.namespace), children, faults)
    return faults


def _check(
    parent: Element, rules: tuple[_Rule, ...], children: Children, faults: list[Fault]
) -> None:
    by_tag = children[parent]
    for tag, name, is_needed, may_repeat, value, parts, is_choice in rules:
        found = by_tag.get(tag)
        if not found:
            if is_needed:
                faults.append((parent, f"{name_of(parent)} has no {name}. Add it."))
            continue
        if len(found) > 1 and not may_repeat:
            faults.append((found[1], f"{name} stands {len(found)} times. Keep the right one."))
        for element in found:
            if value:
                text = (element.text or "").strip()
                if not value.fits(text):
                    faults.append((element, f"{name} is {quoted(text)}. Write {value.expected}."))
            elif is_choice:
                chosen = [part for part in parts if part.tag in children[element]]
                if len(chosen) == 1:
                    _check(element, (chosen[0],), children, faults)
                else:
                    names = ", ".join(part.name for part in parts)
                    faults.append((element, f"{name} must hold exactly one of {names}."))
            else:
                _check(element, parts, children, faults)
