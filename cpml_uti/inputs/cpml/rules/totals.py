"""`volume-total`, `contract-value` and `premium-total`: a total is the sum of its parts."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from cpml_uti.inputs.cpml.document import Document
from cpml_uti.inputs.cpml.rules import units
from cpml_uti.inputs.cpml.rules.delivery import Delivery
from cpml_uti.inputs.cpml.rules.sections import FINANCIAL
from cpml_uti.inputs.xml.conversions import is_in_fractions
from cpml_uti.inputs.xml.elements import Breach, Element, child, selector, text_of
from cpml_uti.model.decimals import (
    EXACT,
    Unknown,
    number,
    numbers,
    quotient,
    shortened,
    shown,
    total,
)
from cpml_uti.model.findings import quoted

_TOLERANCE = Decimal("0.01")
_QUANTITIES = (
    "TotalVolume",
    "TimeIntervalQuantities/*/ContractCapacity",
    "DeliveryPeriods/*/DeliveryPeriodNotionalQuantity",
)
_SIGNED_QUANTITIES = selector(*(f"{path}[contains(., '-')]" for path in _QUANTITIES))


def signs(document: Document) -> Iterator[Breach]:
    for element in _SIGNED_QUANTITIES(document.body):
        if number(text_of(element)) < 0:
            message = (
                f"{element.tag!s} is {shortened(text_of(element))}, but no quantity is negative: "
                "buyer and seller give the direction. Remove the sign, and check the two parties."
            )
            yield element, "volume-total", message


def volume(document: Document, delivery: Delivery) -> Iterator[Breach]:
    if document.transaction_type in FINANCIAL:
        return
    stated, unit = document.text("TotalVolume"), document.text("TotalVolumeUnit")
    above, below = units.factor(delivery.capacity_unit, unit)
    sums = [EXACT.multiply(total(reading), above) for reading in delivery.quantities()]
    counted = "days" if delivery.is_per_day else "real hours, clock changes included"
    if not _is_near(number(stated), sums, below):
        found = f"{shown(quotient(sums[0], below))} {shortened(unit)} (capacity times {counted})"
        element = document.children["TotalVolume"]
        yield element, "volume-total", _differs(element, f"the intervals give {found}", "intervals")


def notional(document: Document) -> Iterator[Breach]:
    if document.transaction_type not in FINANCIAL:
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


def pricing(document: Document) -> tuple[str | None, tuple[int, ...]]:
    """The unit that prices are per, and the powers of ten that may lead from them to the total.

    The first is the one that CpML demands. Raises Unknown if they are in different currencies.
    """
    currency = document.children.get("Currency")
    total_in_cents = is_in_fractions(currency)
    price_unit = document.children.get("PriceUnit")
    if price_unit is None:
        return None, (0, -2) if total_in_cents else (0,)
    its_currency = child(price_unit, "Currency")
    if its_currency is None or text_of(its_currency) != text_of(currency):
        raise Unknown
    unit = text_of(child(price_unit, "CapacityUnit"))
    if is_in_fractions(its_currency):
        return unit, (0, -2) if total_in_cents else (-2, 0)
    return unit, (2, 0, -2) if total_in_cents else (0,)


def price_currency(document: Document) -> Iterator[Breach]:
    element = child(document.children["PriceUnit"], "Currency")
    its, trades = text_of(element), document.text("Currency")
    if element is not None and its and trades and its != trades:
        message = (
            f"Prices are in {quoted(its)}, but the trade's Currency, which is hashed, is "
            f"{quoted(trades)}. Correct one of them."
        )
        yield element, "contract-value", message


class ContractValue(NamedTuple):
    """The stated total, and volume times price under each reading, still to be divided."""

    stated: Decimal
    sums: list[Decimal]
    below: int
    scales: tuple[int, ...]

    def fits(self, scales: tuple[int, ...]) -> bool:
        scaled = [EXACT.scaleb(one, scale) for one in self.sums for scale in scales]
        return _is_near(self.stated, scaled, self.below) or _is_near(
            self.stated, list(map(Decimal.copy_abs, scaled)), self.below
        )


def value_of(document: Document) -> ContractValue:
    """Raises Unknown if it cannot be worked out."""
    stated = number(document.text("TotalContractValue"))
    unit, scales = pricing(document)
    if delivery := document.delivery:
        above, below = units.factor(delivery.capacity_unit, unit or "")
        prices = numbers(delivery.prices)
        sums = [
            EXACT.multiply(total(map(EXACT.multiply, reading, prices)), above)
            for reading in delivery.quantities()
        ]
        return ContractValue(stated, sums, below, scales)
    emissions = document.children.get("EUATradeDetails")
    if emissions is None or unit not in (None, document.text("TotalVolumeUnit")):
        raise Unknown
    volume, price = numbers([document.text("TotalVolume"), text_of(child(emissions, "Price"))])
    return ContractValue(stated, [EXACT.multiply(volume, price)], 1, scales)


def contract_value(document: Document, value: ContractValue) -> Iterator[Breach]:
    if not value.fits(value.scales):
        element = document.children["TotalContractValue"]
        sums = [quotient(EXACT.scaleb(value.sums[0], by), value.below) for by in value.scales]
        found = f"volume times price gives {' or '.join(map(shown, sums))}"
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
    scaled = EXACT.multiply(stated, divisor)
    if scaled in dividends:
        return True
    tolerance = EXACT.multiply(_TOLERANCE, divisor)
    return any(EXACT.subtract(scaled, one).copy_abs() <= tolerance for one in dividends)
