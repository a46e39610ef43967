"""The ways in which another side may misread ACER's algorithm, or a trade's terms."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from functools import partial
from itertools import product
from typing import Any, NamedTuple

from cpml_uti.model import clock
from cpml_uti.model.currencies import MAJOR_CURRENCIES, MINOR_CURRENCIES
from cpml_uti.model.decimals import Unknown
from cpml_uti.model.trade import Origin, TradeInput
from cpml_uti.parties.codes import is_eic, is_lei
from cpml_uti.parties.party_list import Parties
from cpml_uti.schemes.acer import algorithm as acer
from cpml_uti.schemes.fields import items
from cpml_uti.schemes.slips import (
    MINOR_CURRENCY,
    PARTIES_SWAPPED,
    Changes,
    Slip,
    any_of,
    in_dates,
    replacing,
    swapped,
)

_MOST_CODES = 4
_MOST_POINTS = 50
_AS_WRITTEN = "A value is hashed as it is written, not in ACER's normal form"
_FIVE_PLACES = "The price is not divided by the quantity, and the amounts are padded to five places"


class _Verbatim(str):
    """An amount that was copied, so that no slip in the arithmetic can apply to it."""

    __slots__ = ()


class _Working(NamedTuple):
    """How the hashed `price` or `quantity` is worked out. Each slip changes one step of that."""

    field: str
    price: Fraction
    quantity: Fraction
    factor: Fraction
    currency_factor: Fraction
    price_scale: Fraction = Fraction(1)
    quantity_scale: Fraction = Fraction(1)
    rounds_quantity: bool = True
    is_divided: bool = True
    quantity_places: int | None = None
    """None where the quantity is written as 1."""
    converts_quantity: bool = False

    def __str__(self) -> str:
        quantity = self.quantity * self.quantity_scale
        if self.rounds_quantity:
            quantity = Fraction(_fixed(quantity, 5)) or quantity
        if self.field == "price":
            price = self.price * self.currency_factor * self.price_scale
            return _fixed(price / (quantity * self.factor) if self.is_divided else price, 5)
        if self.quantity_places is None:
            return _fixed(Fraction(1), 10)
        if self.converts_quantity:
            quantity *= self.factor
        written = _fixed(quantity, self.quantity_places or 10)
        return written if self.quantity_places else acer.number(written)


def _fixed(value: Fraction, places: int) -> str:
    above, below = value.numerator, value.denominator  # whole numbers are several times quicker
    size = (2 * abs(above) * 10**places + below) // (2 * below)
    whole, fraction = divmod(size, 10**places)
    return f"{'-' if above < 0 and size else ''}{whole}.{fraction:0{places}}"


def _worked(fields: Mapping[str, str], **steps: Any) -> Changes:
    """Price and quantity, with these steps done otherwise. A second slip can change others."""
    ours = _Working(
        "",
        Fraction(_fixed(Fraction(fields["price"] or 0), 5)),
        Fraction(fields["quantity"]),
        _factor(fields["unit"]),
        Fraction(1, 100 if fields["currency"] in MAJOR_CURRENCIES else 1),
    )

    def changed(name: str, old: object) -> object:
        if isinstance(old, _Verbatim):
            return old
        return (old if isinstance(old, _Working) else ours)._replace(field=name, **steps)

    return {name: partial(changed, name) for name in ("price", "quantity")}


def _factor(unit: str) -> Fraction:
    return Fraction(10) ** acer.UNITS[unit][1]


def in_fields(trade: TradeInput, trade_date: str, parties: Parties) -> Iterator[Slip]:
    key, fields = trade.key or {}, trade.fields
    yield Slip("parties-swapped", PARTIES_SWAPPED, swapped(key))
    codes = [_codes(key[side], getattr(trade, side), parties) for side in ("buyer", "seller")]
    for buyers, sellers in product(*codes):
        change = replacing({key["buyer"]: buyers, key["seller"]: sellers})
        why = "A party's LEI or EIC stands where its ACER code belongs"
        yield Slip("other-party-code", why, {"buyer": change, "seller": change})
    yield from in_dates(trade_date, "delivery_start", "delivery_end")
    yield from other_points(items(_written(trade, "delivery_point")))
    units: list[Changes] = [{}]
    if fields.get("quantity"):
        yield from _in_arithmetic(fields)
        yield from _in_computed_totals(fields)
        yield from _amounts_copied(trade)
        units = [
            {"unit": unit, **arithmetic}
            for unit in dict.fromkeys((fields["unit"], _written(trade, "unit")))
            for arithmetic in ({}, _worked(fields, factor=Fraction(1)))
            if unit != key["unit"]
        ] or units
    others = [{name: fields[name]} for name in ("contract_type", "settlement")]
    for unit in units:
        for changes in any_of(*others, unit):
            yield Slip("not-normalised", _AS_WRITTEN, changes)


def _amounts_copied(trade: TradeInput) -> Iterator[Slip]:
    """Price and quantity skip ACER's normal form, and the codes beside them may do so too."""
    fields = trade.fields
    codes = {name: fields[name] for name in ("contract_type", "settlement")}
    units = {"unit": fields["unit"], "currency": fields["currency"] if fields["price"] else ""}
    (price, price_forms), (quantity, quantity_forms) = (
        _spellings(trade, name) for name in ("price", "quantity")
    )
    amounts = [(_AS_WRITTEN, *pair) for pair in zip(price_forms, quantity_forms, strict=True)]
    amounts += [(_FIVE_PLACES, price, one) for one in (quantity, quantity_forms[0])]
    amounts += [(_AS_WRITTEN, price_forms[0], one) for one in (quantity, _fixed(Fraction(1), 10))]
    for (why, price, quantity), others in product(amounts, ({}, units, units | codes)):
        copied = {"price": _Verbatim(price), "quantity": _Verbatim(quantity)}
        yield Slip("not-normalised", why, copied | others)
    for converts in (False, True):  # in the major currency
        steps = {"is_divided": False, "quantity_places": 5, "converts_quantity": converts}
        yield Slip("not-normalised", _FIVE_PLACES, _worked(fields, **steps))


def _spellings(trade: TradeInput, field: str) -> tuple[str, tuple[str, str]]:
    """The amount with five places, and then as it is written and without needless zeros."""
    value = trade.fields[field]
    return _fixed(Fraction(value or 0), 5), (value and _written(trade, field).strip(), value)


def _written(trade: TradeInput, field: str) -> str:
    return (trade.origins or {}).get(field, Origin()).text or trade.fields[field]


def _codes(acer_code: str, written: str | None, parties: Parties) -> list[str]:
    listed = [code for code in parties.all_codes(acer_code) if is_lei(code) or is_eic(code)]
    return list(dict.fromkeys([acer_code, written or acer_code, *listed[:_MOST_CODES]]))


def other_points(points: list[str]) -> Iterator[Slip]:
    for point in points[:_MOST_POINTS]:
        why = "The delivery point is not the first in alphanumeric order"
        yield Slip("other-delivery-point", why, {"delivery_point": point})


def _in_arithmetic(fields: Mapping[str, str]) -> Iterator[Slip]:
    why = "The price is the unit price, not divided by the quantity"
    for places, converts in ((None, False), (10, False), (10, True), (0, False)):
        steps = {"is_divided": False, "quantity_places": places, "converts_quantity": converts}
        yield Slip("price-not-divided", why, _worked(fields, **steps))
    for scale in (Fraction(1000), Fraction(1, 1000)):
        why = "The quantity's unit is off by a factor of 1000"
        yield Slip("volume-unit", why, _worked(fields, quantity_scale=scale))
    if fields["unit"].endswith("/d"):
        for rounds in (True, False):
            daily = _worked(
                fields, quantity=Fraction(fields["quantity"]) / 24, rounds_quantity=rounds
            )
            yield Slip("per-day-divided", "The daily quantity is divided by 24", daily, "quantity")
    if fields["price"]:
        minor = {"currency": replacing(MINOR_CURRENCIES)}
        for changes in any_of(_worked(fields, price_scale=Fraction(100)), minor):
            yield Slip("minor-currency", MINOR_CURRENCY, changes)
        yield Slip("minor-currency", MINOR_CURRENCY, _worked(fields, price_scale=Fraction(1, 100)))


def _in_computed_totals(fields: Mapping[str, str]) -> Iterator[Slip]:
    """The totals of an even delivery, with or without its last day or a clock change."""
    with suppress(Unknown):
        span = clock.day(fields["delivery_end"]) - clock.day(fields["delivery_start"])
        lengths: Iterable[int] = (span, span + 1)
        if not fields["unit"].endswith("/d"):
            lengths = [24 * days + hour for days in lengths for hour in (0, -1, 1)]
        for length in lengths:
            yield from _as_quantity(fields, Fraction(fields["quantity"]) * length)


def stated_total(fields: Mapping[str, str], value: str, unit: str) -> Iterator[Slip]:
    """`value` and `unit` are a document's total volume, as it writes them."""
    with suppress(ValueError):
        total = Fraction(acer.number(value))
        yield from _as_quantity(fields, total)
        yield from _as_quantity(fields, total, factor=Fraction(1))
        yield from _as_quantity(fields, total, factor=_factor(acer.unit(f"{unit}/d")))


def _as_quantity(fields: Mapping[str, str], total: Fraction, **steps: Any) -> Iterator[Slip]:
    if total > 0 and fields.get("quantity"):
        why = "The total volume stands where the capacity belongs"
        yield Slip("total-not-capacity", why, _worked(fields, quantity=total, **steps), "quantity")
