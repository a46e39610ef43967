"""`clock-change`: an hour more or less of delivery, in the volume and in the value."""

from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from itertools import islice

from cpml_uti.inputs.cpml.document import Document
from cpml_uti.inputs.cpml.rules import units
from cpml_uti.inputs.cpml.rules.delivery import Delivery
from cpml_uti.inputs.cpml.rules.totals import pricing
from cpml_uti.inputs.xml.elements import text_of
from cpml_uti.inputs.xml.mapper import MappedFields
from cpml_uti.model import clock
from cpml_uti.model.clock import DAY, HOUR
from cpml_uti.model.decimals import EXACT, Unknown, numbers, quotient, total
from cpml_uti.schemes.efet.slips import PRICE, VOLUME
from cpml_uti.schemes.slips import Amount, Slip, amount

_MOST_INTERVALS = 4

# Seconds that were added to intervals, by the interval's index.
_Extra = dict[int, int]


def clock_changes(document: Document, mapped: MappedFields) -> Iterator[Slip]:
    if not document.delivery:
        return
    with suppress(Unknown):
        hours = _Hours(document, document.delivery, mapped)
        for why, extra in hours.miscounts():
            yield from hours.slips(why, extra)


class _Hours:
    def __init__(self, document: Document, delivery: Delivery, mapped: MappedFields) -> None:
        self._document, self._delivery = document, delivery
        self._capacities = numbers(self._delivery.capacities)
        (self._volume,) = numbers([text_of(mapped.elements.get(VOLUME))])
        self._total = mapped.elements.get(PRICE)
        self._has_negative_price = any(price.startswith("-") for price in self._delivery.prices)

    def miscounts(self) -> Iterator[tuple[str, _Extra]]:
        delivery = self._delivery
        times = [clock.moment(text)[0] for text in delivery.bounds]
        spans = list(zip(times[::2], times[1::2], strict=True))
        changing = (at for at, span in enumerate(spans) if _has_change(delivery.zone, *span))
        for at in dict.fromkeys([*islice(changing, _MOST_INTERVALS), 0, len(spans) - 1]):
            yield "Delivery is an hour longer, as around a clock change", {at: HOUR}
            yield "Delivery is an hour shorter, as around a clock change", {at: -HOUR}
        for seconds in delivery.timeline.readings[:1]:
            ignored = {
                at: end - start - real
                for at, ((start, end), real) in enumerate(zip(spans, seconds, strict=True))
                if end - start != real
            }
            if len(ignored) > 1:
                yield "Every day has 24 hours, whatever the clocks do", ignored

    def slips(self, why: str, extra: _Extra) -> Iterator[Slip]:
        volumes = self._volumes(extra, self._document.text("TotalVolumeUnit"))
        volume = EXACT.add(self._volume.copy_abs(), total(volumes))
        if self._total is None or self._total.tag != "TotalContractValue":
            yield Slip("clock-change", why, {VOLUME: amount(volume)})
        with suppress(Unknown):
            for value in self._values(extra, volume):
                yield Slip("clock-change", why, {VOLUME: amount(volume), PRICE: amount(value)})

    def _volumes(self, extra: _Extra, unit: str) -> list[Decimal]:
        above, below = units.factor(self._delivery.capacity_unit, unit)
        below *= DAY if self._delivery.is_per_day else 1
        return [
            quotient(EXACT.multiply(self._capacities[at].copy_abs(), seconds * above), below)
            for at, seconds in extra.items()
        ]

    def _values(self, extra: _Extra, volume: Decimal) -> Iterator[Decimal]:
        """What the total becomes, by each way of working it out."""
        (stated,) = numbers([text_of(self._total)])
        if self._volume:
            yield quotient(EXACT.multiply(stated, volume), self._volume)
        if rate := text_of(self._document.body.find("OptionDetails/PremiumRate")):
            added = EXACT.subtract(volume, self._volume.copy_abs())
            yield EXACT.fma(added, numbers([rate])[0], stated)
            return
        unit, scales = pricing(self._document)
        prices = numbers([self._delivery.prices[at] for at in extra])
        volumes = self._volumes(extra, unit or self._document.text("TotalVolumeUnit"))
        for scale in scales:
            added = EXACT.scaleb(total(map(EXACT.multiply, volumes, prices)), scale)
            for start in (stated, Amount(stated).cut().value):
                yield EXACT.add(start, added)
                # The stated total has no sign, so with negative prices the sum may be either.
                if self._has_negative_price:
                    yield EXACT.subtract(start, added)
            yield EXACT.scaleb(EXACT.multiply(volume, prices[0]), scale)


def _has_change(zone: str | None, start: int, end: int) -> bool:
    if zone is None:
        return False
    return clock.to_utc(zone, end) - clock.to_utc(zone, start - 1) != end - start + 1
