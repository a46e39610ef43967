"""`volume-total`, `contract-value` and `premium-total`: a total is the sum of its parts."""

from collections.abc import Iterator
from decimal import Decimal

from cpml_uti.formats.cpml.document import Document
from cpml_uti.formats.cpml.rules import units
from cpml_uti.formats.cpml.rules.delivery import Delivery, pricing
from cpml_uti.formats.cpml.rules.sections import FINANCIAL
from cpml_uti.formats.xml.elements import Breach, Element, child, text_of
from cpml_uti.model.decimals import EXACT, number, numbers, quotient, shortened, shown, total

_TOLERANCE = Decimal("0.01")


def volume(document: Document, delivery: Delivery) -> Iterator[Breach]:
    if document.text("TransactionType") in FINANCIAL:
        return
    stated, unit = document.text("TotalVolume"), document.text("TotalVolumeUnit")
    above, below = units.factor(delivery.capacity_unit, unit)
    sums = [EXACT.multiply(total(reading), above) for reading in delivery.quantities]
    counted = "days" if delivery.is_per_day else "real hours, clock changes included"
    if not _is_near(number(stated), sums, below):
        found = f"{shown(quotient(sums[0], below))} {shortened(unit)} (capacity times {counted})"
        element = document.children["TotalVolume"]
        yield element, "volume-total", _differs(element, f"the intervals give {found}", "intervals")


def notional(document: Document) -> Iterator[Breach]:
    if document.text("TransactionType") not in FINANCIAL:
        return
    stated = document.text("TotalVolume")
    periods = document.children["DeliveryPeriods"]
    computed = total(
        numbers([text_of(child(period, "DeliveryPeriodNotionalQuantity")) for period in periods])
    )
    if not _is_near(number(stated), [computed], 1):
        element = document.children["TotalVolume"]
        found = f"the periods' notional quantities add up to {shown(computed)}"
        yield element, "volume-total", _differs(element, found, "periods")


def value(document: Document, delivery: Delivery) -> Iterator[Breach]:
    stated = number(document.text("TotalContractValue"))
    unit, scales = pricing(document)
    above, below = units.factor(delivery.capacity_unit, unit or "")
    prices = numbers(delivery.prices)
    sums = [
        EXACT.multiply(total(map(EXACT.multiply, reading, prices)), above)
        for reading in delivery.quantities
    ]
    yield from _value_breach(document, stated, sums, below, scales)


def emissions_value(document: Document) -> Iterator[Breach]:
    unit, scales = pricing(document)
    has_intervals = "TimeIntervalQuantities" in document.children
    if not has_intervals and unit in (None, document.text("TotalVolumeUnit")):
        price = text_of(child(document.children["EUATradeDetails"], "Price"))
        computed = EXACT.multiply(*numbers([document.text("TotalVolume"), price]))
        stated = number(document.text("TotalContractValue"))
        yield from _value_breach(document, stated, [computed], 1, scales)


def _value_breach(
    document: Document, stated: Decimal, sums: list[Decimal], below: int, scales: tuple[int, ...]
) -> Iterator[Breach]:
    accepted = [EXACT.scaleb(one.copy_abs(), scale) for one in sums for scale in scales]
    if not _is_near(stated, accepted, below):
        computed = " or ".join(shown(quotient(one, below)) for one in accepted[: len(scales)])
        element = document.children["TotalContractValue"]
        found = f"volume times price gives {computed}, without a sign"
        yield element, "contract-value", _differs(element, found, "prices")


def premium(document: Document) -> Iterator[Breach]:
    option = document.children["OptionDetails"]
    payments, element = child(option, "PremiumPayments"), child(option, "TotalPremiumValue")
    if payments is None or element is None:
        return
    computed = total(numbers([text_of(child(one, "PremiumPaymentValue")) for one in payments]))
    if number(text_of(element)) != computed:
        found = f"the premium payments add up to {shown(computed)}"
        yield element, "premium-total", _differs(element, found, "payments")


def _differs(element: Element, found: str, parts: str) -> str:
    stated = shortened(text_of(element))
    return f"{element.tag!s} is {stated}, but {found}. Correct the total or the {parts}."


def _is_near(stated: Decimal, dividends: list[Decimal], divisor: int) -> bool:
    """Whether it is within the tolerance of one of the quotients, which are never worked out."""
    scaled, tolerance = EXACT.multiply(stated, divisor), EXACT.multiply(_TOLERANCE, divisor)
    return any(EXACT.subtract(scaled, one).copy_abs() <= tolerance for one in dividends)
