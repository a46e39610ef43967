"""The project's own schema for REMIT records. It checks what is read, and lets the rest pass.

It is a table and not an XSD, which could neither leave the rest open nor check a stream.
"""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeAlias

from cpml_uti.inputs.xml.elements import name_of
from cpml_uti.inputs.xml.shapes import IndexedTree
from cpml_uti.inputs.xml.validators import Fault
from cpml_uti.model.findings import either, quoted
from cpml_uti.schemes.acer import algorithm as acer
from cpml_uti.schemes.efet.algorithm import FORMS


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
    return _Value(either(codes), frozenset(codes).__contains__)


def _readable(read: Callable[[str], str], expected: str) -> _Value:
    def fits(text: str) -> bool:
        try:
            return bool(read(text))
        except ValueError:
            return False

    return _Value(expected, fits)


def _date(text: str) -> str:
    return "" if "T" in text else FORMS["trade_date"](text)


def _time(text: str) -> str:
    return FORMS["trade_date"](text) if "T" in text else ""


SEQUENCE_NUMBER = re.compile(r"\+?0*([1-9][0-9]{0,39})")
_NUMBER = _Value("a number like 53.25", acer.DECIMAL.fullmatch)
_DATE = _readable(_date, "a date like 2026-03-31")
_TIME = _readable(_time, "a time like 2026-03-31T10:15:00+02:00")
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


class _Checks(NamedTuple):
    """One shape's faults, and the rule for each of its values."""

    faults: list[tuple[int, str]]
    values: list[tuple[int, _Value]]


def faults_of(tree: IndexedTree, contract: int | None) -> list[Fault]:
    """The schema faults of a record, and of the listed contract that it names."""
    if (checks := tree.memo.get("schema")) is None:
        checks = tree.memo["schema"] = _Checks([], [])
        _survey(tree, 0, _SCHEMA[name_of(tree.elements[0])], checks)
        if contract and contract not in tree.places("contractInfo/contract"):
            _survey(tree, contract, _CONTRACT, checks)
    faults, texts = [Fault(tree.elements[place], said) for place, said in checks.faults], tree.texts
    for place, value in checks.values:
        if not value.fits(texts[place]):
            element = tree.elements[place]
            message = f"{name_of(element)} is {quoted(texts[place])}. Write {value.expected}."
            faults.append(Fault(element, message))
    return faults


def _survey(tree: IndexedTree, parent: int, parts: _Parts, checks: _Checks) -> None:
    its_name = name_of(tree.elements[parent])
    if isinstance(parts, _Choice):
        if sum(len(tree.places(name, parent)) for name in parts) != 1:
            checks.faults.append((parent, f"{its_name} must hold one of {', '.join(parts)}."))
        parts = {f"{name}*": value for name, value in parts.items()}
    for key, inner in parts.items():
        found = tree.places(name := key.rstrip("?*+"), parent)
        if not found and key[-1] not in "?*":
            checks.faults.append((parent, f"{its_name} has no {name}. Add it."))
        if len(found) > 1 and key[-1] not in "*+":
            message = f"{name} stands {len(found)} times. Keep the right one."
            checks.faults.append((found[1], message))
        for place in found:
            if isinstance(inner, _Value):
                checks.values.append((place, inner))
            else:
                _survey(tree, place, inner, checks)
