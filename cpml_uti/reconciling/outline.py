"""A trade as a trader would name it, and how many slips lie between two of them.

One slip changes several fields: a wrong capacity changes the total volume and the value too. So
nearness counts aspects of a trade, and a total counts only where no aspect explains it.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from decimal import Decimal
from functools import lru_cache
from math import isclose
from typing import NamedTuple, TypeVar, cast

from cpml_uti.reconciling.terms import Value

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
_TOTALS = ("TotalContractValue", "TotalPremiumValue", "PremiumPaymentValue")

Values = frozenset[Hashable]
Shared = TypeVar("Shared", bound=Hashable)


@lru_cache(maxsize=16384, typed=True)
def _first_seen(value: Hashable) -> Hashable:
    return value


def shared(value: Shared) -> Shared:
    """One object for equal values. Trades repeat most of theirs, and all are held at once."""
    return cast(Shared, _first_seen(value))


class Frame(NamedTuple):
    """The aspects that every document states, which many trades of one day share."""

    parties: tuple[Hashable, Hashable]
    trade_date: Hashable
    transaction_type: Hashable
    product: Values
    reference: Values
    currency: Values
    delivery: Hashable


class Outline(NamedTuple):
    """`rate` is the key field `price` for one unit, where that field is a sum of money."""

    frame: Frame
    volume: Values
    price: Values
    optional: tuple[Values, ...]
    total_volume: float | None
    key_price: float | None
    rate: float | None
    is_exchange: bool
    has_sides: bool


class Notes:
    """Collects the values of each aspect as a document is read."""

    def __init__(self) -> None:
        self._found: defaultdict[str, set[Hashable]] = defaultdict(set)

    def add(self, parent: str, tag: str, value: Value) -> None:
        if aspect := _ASPECT_OF.get(tag) or _ASPECT_OF.get(f"{parent}/{tag}"):
            self._found[aspect].add(value.meaning)

    def outline(
        self, values: Mapping[str, Value], section: str, price_tag: object, has_sides: bool
    ) -> Outline:
        def stated(*names: str) -> Hashable:
            for name in names:
                if name in values:
                    return values[name].meaning
            return None

        def found(aspect: str, *otherwise: str) -> Values:
            return shared(frozenset(self._found.get(aspect) or {stated(*otherwise)} - {None, ""}))

        bounds = sorted(self._found["delivery"], key=str)
        frame = Frame(
            (stated("buyer", "buyer_party"), stated("seller", "seller_party")),
            stated("trade_date"),
            stated("transaction_type"),
            found("product", "product"),
            found("index", "price_rate_reference_code"),
            found("currency", "currency"),
            (bounds[0], bounds[-1])
            if bounds
            else (stated("effective_date"), stated("maturity_date")),
        )
        volume, price = _number(stated("total_volume")), _number(stated("price"))
        is_total = price_tag in _TOTALS
        return Outline(
            shared(frame),
            found("volume", "total_volume"),
            found("price") if is_total else found("price", "price"),
            shared(tuple(map(found, _OPTIONAL))),
            volume,
            price,
            price / volume if is_total and price is not None and volume else None,
            section == "FXTradeDetails",
            has_sides,
        )


# Each counts only where both documents state it, as the aspect beside it.
_OPTIONAL = {"premium": "price", "place": "place", "strike": "strike", "right": "right"}


def _number(meaning: Hashable) -> float | None:
    return float(meaning) if isinstance(meaning, Decimal) else None


def shelves(outline: Outline) -> Iterator[Hashable]:
    """Keys of which two trades that are at most one slip apart share at least one."""
    frame, volume = outline.frame, outline.volume
    prices: list[Hashable] = [outline.price, outline.key_price]
    if outline.rate is not None:
        prices.append(f"{outline.rate:.4g}")
    for place, price in enumerate(prices):
        yield frame, "price", place, price
        for wrong in range(len(frame)):
            yield frame[:wrong] + frame[wrong + 1 :], wrong, volume, place, price
    yield frame, "total volume", outline.total_volume
    for amount in volume if outline.is_exchange else [volume]:
        yield frame, "volume", amount


def slips(ours: Outline, theirs: Outline) -> set[str]:
    """The aspects in which two trades differ."""
    found = {
        aspect
        for aspect, one, other in zip(Frame._fields, ours.frame, theirs.frame, strict=True)
        if one != other
    }
    if "parties" in found and not _is_one_party_slip(ours, theirs):
        found.add("both parties")
    for aspect, one, other in zip(_OPTIONAL.values(), ours.optional, theirs.optional, strict=True):
        if one and other and one != other:
            found.add(aspect)
    if ours.price and theirs.price and ours.price != theirs.price and "strike" not in found:
        found.add("price")
    if ours.volume != theirs.volume:
        # A wrong exchange rate changes the amount in one currency and leaves the other.
        keeps_an_amount = ours.is_exchange and ours.volume & theirs.volume
        found.add("price" if keeps_an_amount else "volume")
    return found | _unexplained_totals(ours, theirs, found)


def _is_one_party_slip(ours: Outline, theirs: Outline) -> bool:
    """Swapped, or one wrong. Buying from one firm and selling to another are two trades."""
    (buyer, seller), their_parties = ours.frame.parties, theirs.frame.parties
    if not ours.has_sides:
        return buyer in their_parties or seller in their_parties
    their_buyer, their_seller = their_parties
    return buyer == their_buyer or seller == their_seller or (seller, buyer) == their_parties


def _unexplained_totals(ours: Outline, theirs: Outline, found: set[str]) -> set[str]:
    more = set()
    is_resized = ours.total_volume != theirs.total_volume
    # Which leg of a currency trade or a swap gives the volume depends on who the buyer is.
    is_other_leg = "parties" in found and ours.total_volume in map(_number, theirs.volume)
    if is_resized and not (is_other_leg or ours.is_exchange or found & {"volume", "delivery"}):
        more.add("volume")
    if ours.rate is not None and theirs.rate is not None and ours.key_price != theirs.key_price:
        # Under a price for each interval, another shape or span gives another average.
        is_reweighted = len(ours.price) > 1 and found & {"volume", "delivery"}
        cent = 0.01 / min(abs(ours.total_volume or 1), abs(theirs.total_volume or 1))
        if not (is_reweighted or isclose(ours.rate, theirs.rate, abs_tol=cent)):
            more.add("price")
    return more


def distance(ours: Outline, theirs: Outline, aspects: set[str]) -> float | None:
    """How far apart the prices are, or else the volumes, if that is the one slip."""
    if aspects == {"price"}:
        one, other = ours.key_price, theirs.key_price
    elif aspects == {"volume"}:
        one, other = ours.total_volume, theirs.total_volume
    else:
        return None
    return None if one is None or other is None else abs(one - other)
