"""Everything that a document says about its trade, by name, however it is spelt.

A term's name is its element's path in snake case, without the elements that only wrap a list:
`TimeIntervalQuantities/TimeIntervalQuantity[2]/Price` is `interval[2].price`.
"""

import re
import sys
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from cpml_uti.documents.mapping import Terms
from cpml_uti.documents.model import Document, text_of
from cpml_uti.documents.places import Element
from cpml_uti.documents.rules import clock
from cpml_uti.documents.rules.values import Unknown
from cpml_uti.parties import Parties


class Value(NamedTuple):
    """`meaning` is a number, a time on the market's clock in seconds, or text.

    A timestamp with an offset also has its `instant`.
    """

    meaning: Decimal | int | str
    text: str
    instant: int | None = None

    def agrees_with(self, other: "Value") -> bool:
        if self.instant is not None and other.instant is not None:
            return self.instant == other.instant
        return self.meaning == other.meaning


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# What each side writes for itself. Two right documents of one trade differ in these.
_NO_TERMS = _words("""
    DocumentID DocumentUsage SenderID ReceiverID ReceiverRole DocumentVersion CreationTimestamp
    TradeID DealID OrderNumber TraderName TradeTime TradeExecutionTimestamp ExecutionTimestamp
    AdditionalDatas Anonymous Initiator BuyerDetails SellerDetails AgentType AgentName
    TotalFee FeeCurrency Sleeve Voice Initiate Spread BrokerSpreadID BrokerTradeID
""")
_WRAPPERS = _words("""
    TimeIntervalQuantities DeliveryPeriods CommodityReferences CalculationPeriods PremiumPayments
    ExerciseSchedule ExerciseSchedules PhysicalIndexPricingDates PricingFXPeriods PipelineCycles
    SwapStreams Steps Agents Agent Broker ClearingParameters CalculationPeriodAmount Calculation
    CalculationPeriodDates NotionalSchedule
""")
_LIST_ITEMS = _words("""
    TimeIntervalQuantity DeliveryPeriods/DeliveryPeriod FloatPriceInformation CommodityReference
    CalculationPeriod PremiumPayment Exercise ExerciseSchedules/ExerciseSchedule PIPricingDate
    ExerciseSchedule/ExerciseDateTime PricingFXPeriod PipelineCycle FXSingleLeg ExchangedCurrency
    ExchangedRate Fixing SwapStream Step
""")
_NAMES = {
    "TimeIntervalQuantity": "interval",
    "DeliveryPeriod": "period",
    "DeliveryPeriodNotionalQuantity": "quantity",
    "FloatPriceInformation": "float_leg",
    "FixedPriceInformation": "fixed_leg",
    "CommodityReference": "index",
    "OptionDetails": "option",
    "FXOption": "option",
    "FXSingleLeg": "leg",
    "ExchangedCurrency": "flow",
    "SwapStream": "stream",
    "NotionalStepSchedule": "notional",
}
# Compared as one list for the whole trade, wherever they stand.
_GATHERED = {"BrokerID": "broker", "SpreadPayer": "spread_payer"}
# A trader may give a list of one where a broker has the plain element.
_LISTS_OF_ONE = {
    "option.premium_payment": "premium_payment_date",
    "option.exercise": "exercise_date_time",
}

_BOUND = re.compile("Delivery(?:Period)?(Start|End)(?:Date|DateTime|DateAndTime|Timestamp)")
_WORD_BREAK = re.compile("(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")
_PARTY_TAG = re.compile("(Party|Payer|Writer|Holder|Owner|Agent|Record|(Broker|House|Agent)ID)$")
_NUMBER_TAG = re.compile(
    "(Price|Amount|Value|Volume|Capacity|Quantity|Rate|Factor|Multiplier|Cap|Floor|Limit|Lots|"
    "Tolerance|Points|Offset|Rounding|Voltage|TimeZone)$"
)
_NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)")

# The order of these items says nothing, and depends on whether parties go by EIC or by LEI.
_SORTED_BY = {
    "FloatPriceInformation": ("FloatPricePayer",),
    "CommodityReference": ("CommodityReferencePrice",),
    "FXSingleLeg": ("ExchangedCurrency/ValueDate",),
    "ExchangedCurrency": ("PaymentCurrency",),
    "SwapStream": ("PayerParty", ".//FloatingRateIndex", ".//Currency"),
}


@lru_cache(maxsize=4096)
def _name(tag: str) -> str:
    if bound := _BOUND.fullmatch(tag):
        return bound[1].lower()
    return _NAMES.get(tag) or _WORD_BREAK.sub("_", tag).lower()


@lru_cache(maxsize=4096)
def _names_a_party(tag: str) -> bool:
    return bool(_PARTY_TAG.search(tag))


@lru_cache(maxsize=16384)
def value_of(tag: str, text: str, zone: str | None = None) -> Value:
    if _NUMBER_TAG.search(tag) and _NUMBER.fullmatch(text):
        return Value(Decimal(text), text)
    with suppress(Unknown):
        time, offset = clock.moment(text)
        if offset is None:
            return Value(time, text)
        return Value(clock.to_local(zone, time - offset) if zone else time, text, time - offset)
    return Value(text, text)


def party_of(code: str, parties: Parties) -> str:
    return parties.known_lei(code) or code


class Statement:
    """`values` has the key fields, then the other terms. `note` sees each element that is read."""

    def __init__(
        self,
        document: Document,
        terms: Terms,
        parties: Parties,
        note: Callable[[str, str, Value], None],
    ) -> None:
        self.zone = clock.ZONES.get(document.text("Market"))
        self._parties, self._note = parties, note
        self._origins = set(terms.origins.values())
        self._gathered: dict[str, list[str]] = {}
        key = {field: _key_value(field, terms) for field in terms.key}
        self.values = dict(key)
        self._read(document.body, "")
        for name, codes in self._gathered.items():
            self.values[name] = value_of("", ", ".join(sorted(set(codes))))
        for items, name in _LISTS_OF_ONE.items():
            if self.values.get(f"{items}.count") == value_of("", "1"):
                only = self.values.pop(f"{items}[1].{name}", None)
                if only:
                    self.values.setdefault(f"option.{name}", only)
        self.values |= key
        for tag, name in (("Currency", "currency"), ("PriceUnit", "price_unit")):
            if (section := document.children.get(tag)) is not None:
                # Left out, it means pounds and not pence, so it always counts as stated.
                flag = next(section.iter("Currency"), section).get("UseFractionUnit", "").strip()
                stated = "true" if flag in ("true", "1") else "false"
                self.values[f"{name}.use_fraction_unit"] = value_of("", stated)

    def _read(self, section: Element, prefix: str) -> None:
        counts: Counter[str] | None = None
        parent = str(section.tag)
        for element in self._in_order(section):
            tag = str(element.tag)
            if tag in _NO_TERMS:
                continue
            name = prefix + _name(tag)
            if tag in _LIST_ITEMS or f"{parent}/{tag}" in _LIST_ITEMS:
                counts = counts or Counter()
                counts[name] += 1
                name = f"{name}[{counts[name]}]"
            elif tag in _WRAPPERS:
                self._read(element, prefix)
                continue
            if len(element):
                self._read(element, name + ".")
            elif text := text_of(element):
                value = self._value(tag, text)
                self._state(element, name, value)
                self._note(parent, tag, value)
        for name, count in (counts or {}).items():
            self.values[f"{name}.count"] = value_of("", str(count))

    def _value(self, tag: str, text: str) -> Value:
        if _names_a_party(tag):
            text = party_of(text, self._parties)
        return value_of(tag, text, self.zone)

    def _state(self, element: Element, name: str, value: Value) -> None:
        if element.tag in _GATHERED:
            self._gathered.setdefault(_GATHERED[str(element.tag)], []).append(value.text)
        # A key field stands for its element, except for the time of day, which it leaves out.
        elif element not in self._origins or isinstance(value.meaning, int):
            self.values[sys.intern(name)] = value

    def _in_order(self, section: Element) -> list[Element]:
        elements = list(section)
        places = [place for place, element in enumerate(elements) if element.tag in _SORTED_BY]
        if len(places) > 1:
            items = sorted((elements[place] for place in places), key=self._rank)
            for place, item in zip(places, items, strict=True):
                elements[place] = item
        return elements

    def _rank(self, item: Element) -> list[str]:
        paths = _SORTED_BY[str(item.tag)]
        return [self._value(path, text_of(item.find(path))).text for path in paths]


def _key_value(field: str, terms: Terms) -> Value:
    """An amount keeps its sign and all its places, which the hash drops."""
    if field in ("total_volume", "price"):
        return value_of("Amount", text_of(terms.origins.get(field)) or terms.key[field])
    return value_of("", terms.key[field])
