"""Everything that a document says about its trade, by name, however it is spelt.

A term's name is its element's path in snake case, without the elements that only wrap a list:
`TimeIntervalQuantities/TimeIntervalQuantity[2]/Price` is `interval[2].price`.
"""

import re
import sys
from collections import Counter, defaultdict
from collections.abc import Hashable
from functools import lru_cache

from cpml_uti.formats.cpml.document import TOTALS, Document
from cpml_uti.formats.xml.elements import Element, selector, text_of
from cpml_uti.formats.xml.mapper import Mapped
from cpml_uti.model import clock
from cpml_uti.model.terms import Term, outline_of, shared, term_of
from cpml_uti.model.trade import TradeInput
from cpml_uti.parties.party_list import Parties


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

_BROKERS = selector(".//Agents/Agent//BrokerID")
_REFERENCES = selector("TradeID | Agents/Agent/Broker/BrokerTradeID | ClearingParameters/DealID")
_REPORTED_AT = selector("Reporting/Europe/EURegulatoryDetails/ReportingTimestamp")
_BOUND = re.compile("Delivery(?:Period)?(Start|End)(?:Date|DateTime|DateAndTime|Timestamp)")
_WORD_BREAK = re.compile("(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")
_PARTY_TAG = re.compile("(Party|Payer|Writer|Holder|Owner|Agent|Record|(Broker|House|Agent)ID)$")
_NUMBER_TAG = re.compile(
    "(Price|Amount|Value|Volume|Capacity|Quantity|Rate|Factor|Multiplier|Cap|Floor|Limit|Lots|"
    "Tolerance|Points|Offset|Rounding|Voltage|TimeZone)$"
)

# The order of these items says nothing, and depends on whether parties go by EIC or by LEI.
_SORTED_BY = {
    "FloatPriceInformation": ("FloatPricePayer",),
    "CommodityReference": ("CommodityReferencePrice",),
    "FXSingleLeg": ("ExchangedCurrency/ValueDate",),
    "ExchangedCurrency": ("PaymentCurrency",),
    "SwapStream": ("PayerParty", ".//FloatingRateIndex", ".//Currency"),
}


_ELEMENTS = {
    "product": "Commodity FXProduct IRSProduct PrimaryAssetClass",
    "index": "CommodityReferencePrice FormulaID FloatingRateIndex",
    "currency": """TradeConfirmation/Currency BrokerConfirmation/Currency IRSTradeDetails/Currency
        PaymentCurrency PutCurrencyAmount/Currency CallCurrencyAmount/Currency""",
    "delivery": """DeliveryStartDateAndTime DeliveryEndDateAndTime EmissionsDeliveryDate
        TimeIntervalQuantity/DeliveryStartTimestamp TimeIntervalQuantity/DeliveryEndTimestamp
        EffectiveDate TerminationDate ExchangedCurrency/ValueDate""",
    "volume": """ContractCapacity DeliveryPeriodNotionalQuantity NotionalStepSchedule/InitialValue
        PutCurrencyAmount/Amount CallCurrencyAmount/Amount PaymentAmount""",
    "price": """Price FixedPrice SpreadAmount SpotRate ForwardPoints UnitPrice
        FixedRateSchedule/InitialValue""",
    "premium": "PremiumRate",
    "place": "DeliveryPointArea CRAProductCode",
    "strike": "StrikePrice Strike/FXRate",
    "right": "OptionsType OptionType OptionDetails/Type",
}
_ASPECT_OF = {element: name for name, elements in _ELEMENTS.items() for element in elements.split()}


@lru_cache(maxsize=4096)
def _name(tag: str) -> str:
    if bound := _BOUND.fullmatch(tag):
        return bound[1].lower()
    return _NAMES.get(tag) or _WORD_BREAK.sub("_", tag).lower()


@lru_cache(maxsize=4096)
def _kind(tag: str) -> tuple[bool, bool]:
    """Whether it names a party, and whether it holds a number."""
    return bool(_PARTY_TAG.search(tag)), bool(_NUMBER_TAG.search(tag))


def add_terms(trade: TradeInput, document: Document, mapped: Mapped, parties: Parties) -> None:
    brokers = [text_of(element) for element in _BROKERS(document.body)]
    if trade.is_brokers:
        brokers.append(document.text("SenderID"))
    trade.brokers = shared(frozenset(parties.lei_or_code(code) for code in brokers if code))
    for element in _REPORTED_AT(document.root):
        moment = term_of(text_of(element))
        if isinstance(moment.meaning, int):
            trade.reported_at = moment.instant or moment.meaning
    statement = _Statement(document, mapped, parties)
    trade.terms = statement.values
    price = mapped.elements.get(mapped.scheme.price)
    is_total = price is not None and price.tag in TOTALS
    outline = outline_of(trade.terms, statement.aspects, mapped.scheme.main_fields, is_total)
    trade.outline = outline._replace(
        is_exchange=document.section == "FXTradeDetails", has_sides=not mapped.table.sort_parties
    )
    references = [trade.trade_id, *map(text_of, _REFERENCES(document.body))]
    trade.references = shared(frozenset(filter(None, references)))
    struck = text_of(mapped.elements.get(mapped.scheme.trade_date))
    if time := document.text("TradeTime"):
        struck = f"{struck[:10]}T{time}"
    seconds = term_of(struck, False, statement.zone).meaning
    trade.time = seconds % clock.DAY if isinstance(seconds, int) else None


class _Statement:
    """`values` has the key fields, then the other terms."""

    def __init__(self, document: Document, mapped: Mapped, parties: Parties) -> None:
        self.zone = clock.ZONES.get(document.text("Market"))
        self._parties = parties
        self.aspects: defaultdict[str, set[Hashable]] = defaultdict(set)
        self._origins = set(mapped.elements.values())
        self._gathered: dict[str, list[str]] = {}
        key = {field: _key_value(field, mapped) for field in mapped.values}
        self.values = dict(key)
        self._read(document.body, "")
        for name, codes in self._gathered.items():
            self.values[name] = term_of(", ".join(sorted(set(codes))))
        for items, name in _LISTS_OF_ONE.items():
            if self.values.get(f"{items}.count") == term_of("1"):
                only = self.values.pop(f"{items}[1].{name}", None)
                if only:
                    self.values.setdefault(f"option.{name}", only)
        self.values |= key
        for tag, name in (("Currency", "currency"), ("PriceUnit", "price_unit")):
            if (section := document.children.get(tag)) is not None:
                # Left out, it means pounds and not pence, so it always counts as stated.
                flag = next(section.iter("Currency"), section).get("UseFractionUnit", "").strip()
                stated = "true" if flag in ("true", "1") else "false"
                self.values[f"{name}.use_fraction_unit"] = term_of(stated)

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
                if aspect := _ASPECT_OF.get(tag) or _ASPECT_OF.get(f"{parent}/{tag}"):
                    self.aspects[aspect].add(value.meaning)
        for name, count in (counts or {}).items():
            self.values[f"{name}.count"] = term_of(str(count))

    def _value(self, tag: str, text: str) -> Term:
        is_party, is_number = _kind(tag)
        return term_of(self._parties.lei_or_code(text) if is_party else text, is_number, self.zone)

    def _state(self, element: Element, name: str, value: Term) -> None:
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


def _key_value(field: str, mapped: Mapped) -> Term:
    """An amount keeps its sign and all its places, which the hash drops."""
    if field in mapped.scheme.cut_amounts:
        return term_of(text_of(mapped.elements.get(field)) or mapped.values[field], True)
    return term_of(mapped.values[field], mapped.scheme.key_fields[field].kind == "number")
