"""A confirmation's delivery intervals, read once for all who need them."""

from decimal import Decimal

from cpml_uti.inputs.cpml.rules import units
from cpml_uti.inputs.cpml.rules.timeline import Timeline, timeline
from cpml_uti.inputs.xml.elements import Element
from cpml_uti.model.clock import ZONES
from cpml_uti.model.decimals import EXACT, Unknown, numbers

BOUND_TAGS = (
    ("DeliveryStartDateAndTime", "DeliveryStartTimestamp"),
    ("DeliveryEndDateAndTime", "DeliveryEndTimestamp"),
)
_CAPACITY, _PRICE, _OTHER = 2, 3, 4
_COLUMN: dict[object, int] = {
    **{tag: column for column, tags in enumerate(BOUND_TAGS) for tag in tags},
    "ContractCapacity": _CAPACITY,
    "Price": _PRICE,
}


class Delivery:
    """The intervals' texts, blank where one is missing. `bounds` are starts and ends in turn."""

    def __init__(self, intervals: Element, market: str, capacity_unit: str) -> None:
        self.intervals = intervals[:]
        bounds: list[str] = []
        self.capacities: list[str] = []
        self.prices: list[str] = []
        for interval in self.intervals:
            row = ["", "", "", "", ""]
            for element in interval[:]:
                row[_COLUMN.get(element.tag, _OTHER)] = (element.text or "").strip()
            bounds += row[:_CAPACITY]
            self.capacities.append(row[_CAPACITY])
            self.prices.append(row[_PRICE])
        self.bounds = tuple(bounds)
        self.zone, self.capacity_unit = ZONES.get(market), capacity_unit
        self.is_per_day = self.capacity_unit.endswith(units.PER_DAY)
        try:
            self.timeline = timeline(self.bounds, self.zone) if bounds else Timeline()
        except Unknown:
            self.timeline = Timeline()
        self._quantities: list[list[Decimal]] = []

    def quantities(self) -> list[list[Decimal]]:
        """For each reading, the intervals' capacity times their seconds, or their days."""
        if not self._quantities:
            readings = [self.timeline.days] if self.is_per_day else self.timeline.readings
            if not readings or not readings[0]:
                raise Unknown
            capacities = numbers(self.capacities)
            for lengths in readings:
                self._quantities.append(list(map(EXACT.multiply, capacities, lengths)))
        return self._quantities

    def element(self, bound: int) -> Element:
        """The element of a bound that is not blank."""
        return next(self.intervals[bound // 2].iterchildren(*BOUND_TAGS[bound % 2]))
