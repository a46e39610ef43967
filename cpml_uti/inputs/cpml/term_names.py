"""What each element of a trade is called as a term.

A term's name is its element's path in snake case, without the elements that only wrap a list:
`TimeIntervalQuantities/TimeIntervalQuantity[2]/Price` is `interval[2].price`. A firm's documents
repeat a few structures, so the names are worked out once for each structure.
"""

import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from cpml_uti.model.caches import remembered
from cpml_uti.model.terms import prefix_of

_MOST_ELEMENTS_REMEMBERED = 2000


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


@remembered(4096)
def _name(tag: str) -> str:
    if bound := _BOUND.fullmatch(tag):
        return bound[1].lower()
    return _NAMES.get(tag) or _WORD_BREAK.sub("_", tag).lower()


@remembered(4096)
def kind_of(tag: str) -> tuple[bool, bool]:
    """Whether it names a party, and whether it holds a number."""
    return bool(_PARTY_TAG.search(tag)), bool(_NUMBER_TAG.search(tag))


class Leaf(NamedTuple):
    """An element that states a term. `place` counts the trade's elements in document order."""

    name: str
    place: int
    tag: str
    is_number: bool
    aspect: str | None


class TermNames:
    """The terms of one structure: its elements' tags, and how many children each has."""

    def __init__(self, tags: tuple[str, ...], sizes: tuple[int, ...]) -> None:
        self.tags, self._structure = frozenset(tags), (tags, sizes)
        self.terms: list[Leaf | tuple[str, int]] = []
        """In order. A list's length stands after its items, as a name and a number."""
        self.gathered: dict[str, list[int]] = {}
        self.party_places: list[int] = []
        elements = iter(zip(range(len(tags)), tags, sizes, strict=True))
        self._read(elements, *next(elements)[1:], "")
        self.counts = dict(term for term in self.terms if not isinstance(term, Leaf))
        self._rename_lists_of_one()
        self.leaves = [term for term in self.terms if isinstance(term, Leaf)]

    def __reduce__(self) -> tuple[object, ...]:
        """What comes from the workers shares one object for each structure."""
        return names_of, self._structure

    def _read(
        self, elements: Iterator[tuple[int, str, int]], parent: str, size: int, prefix: str
    ) -> None:
        counts: Counter[str] = Counter()
        for _ in range(size):
            place, tag, children = next(elements)
            name, path = prefix + _name(tag), f"{parent}/{tag}"
            if tag in _NO_TERMS:
                while children:
                    children += next(elements)[2] - 1
                continue
            if tag in _LIST_ITEMS or path in _LIST_ITEMS:
                counts[name] += 1
                name = f"{name}[{counts[name]}]"
            elif tag in _WRAPPERS:
                self._read(elements, tag, children, prefix)
                continue
            if children:
                self._read(elements, tag, children, prefix_of(name))
                continue
            is_party, is_number = kind_of(tag)
            if is_party:
                self.party_places.append(place)
            if tag in _GATHERED:
                self.gathered.setdefault(_GATHERED[tag], []).append(place)
            else:
                aspect = _ASPECT_OF.get(tag) or _ASPECT_OF.get(path)
                self.terms.append(Leaf(name, place, tag, is_number, aspect))
        self.terms += [(f"{name}.count", count) for name, count in counts.items()]

    def _rename_lists_of_one(self) -> None:
        for items, name in _LISTS_OF_ONE.items():
            if self.counts.get(f"{items}.count") == 1:
                listed, plain = f"{items}[1].{name}", f"option.{name}"
                first = next((term for term in self.terms if term[0] == listed), None)
                self.terms = [term for term in self.terms if term[0] != listed]
                if isinstance(first, Leaf) and all(term[0] != plain for term in self.terms):
                    self.terms.append(first._replace(name=plain))


_remembered_short = remembered(256)(TermNames)


def names_of(tags: tuple[str, ...], sizes: tuple[int, ...]) -> TermNames:
    return (_remembered_short if len(tags) <= _MOST_ELEMENTS_REMEMBERED else TermNames)(tags, sizes)
