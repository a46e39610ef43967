"""A confirmation's delivery intervals, read once for all who need them."""

from decimal import Decimal
from functools import cached_property

from cpml_uti.formats.cpml.document import Document
from cpml_uti.formats.cpml.rules import units
from cpml_uti.formats.cpml.rules.timeline import Timeline, timeline
from cpml_uti.formats.xml.elements import Element, child, text_of
from cpml_uti.model.clock import ZONES
from cpml_uti.model.decimals import EXACT, Unknown, numbers

_BOUND_TAGS = (
    ("DeliveryStartDateAndTime", "DeliveryStartTimestamp"),
    ("DeliveryEndDateAndTime", "DeliveryEndTimestamp"),
)
_CAPACITY, _PRICE, _OTHER = 2, 3, 4
_COLUMN: dict[object, int] = {
    **{tag: column for column, tags in enumerate(_BOUND_TAGS) for tag in tags},
    "ContractCapacity": _CAPACITY,
    "Price": _PRICE,
}
_TRUE = ("true", "1")


class Delivery:
    """The intervals' texts, blank where one is missing. `bounds` are starts and ends in turn."""

    def __init__(self, document: Document) -> None:
        self.intervals = list(document.children["TimeIntervalQuantities"])
        bounds: list[str] = []
        self.capacities: list[str] = []
        self.prices: list[str] = []
        for interval in self.intervals:
            row = ["", "", "", "", ""]
            for element in interval:
                row[_COLUMN.get(element.tag, _OTHER)] = (element.text or "").strip()
            bounds += row[:_CAPACITY]
            self.capacities.append(row[_CAPACITY])
            self.prices.append(row[_PRICE])
        self.bounds = tuple(bounds)
        self.zone = ZONES.get(document.text("Market"))
        self.capacity_unit = document.text("CapacityUnit")
        self.is_per_day = self.capacity_unit.endswith(units.PER_DAY)
        try:
            self.timeline = timeline(self.bounds, self.zone) if bounds else Timeline()
        except Unknown:
            self.timeline = Timeline()

    @cached_property
    def quantities(self) -> list[list[Decimal]]:
        """For each reading, the intervals' capacity times their seconds, or their days."""
        readings = [self.timeline.days] if self.is_per_day else self.timeline.readings
        if not readings or not readings[0]:
            raise Unknown
        capacities = numbers(self.capacities)
        return [list(map(EXACT.multiply, capacities, lengths)) for lengths in readings]

    def element(self, bound: int) -> Element:
        """The element of a bound that is not blank."""
        return next(self.intervals[bound // 2].iterchildren(*_BOUND_TAGS[bound % 2]))


def pricing(document: Document) -> tuple[str | None, tuple[int, ...]]:
    """The unit that prices are per, and the powers of ten that may lead from them to the total.

    Raises Unknown if prices and total are in different currencies.
    """
    currency = document.children.get("Currency")
    total_in_cents = currency is not None and _is_in_cents(currency)
    price_unit = document.children.get("PriceUnit")
    if price_unit is None:
        return None, (0, -2) if total_in_cents else (0,)
    its_currency = child(price_unit, "Currency")
    if its_currency is None or text_of(its_currency) != text_of(currency):
        raise Unknown
    unit = text_of(child(price_unit, "CapacityUnit"))
    if _is_in_cents(its_currency):
        return unit, (-2, 0)
    return unit, (0, -2, 2) if total_in_cents else (0,)


def _is_in_cents(currency: Element) -> bool:
    return currency.get("UseFractionUnit", "").strip() in _TRUE
