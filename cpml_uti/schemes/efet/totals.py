"""A forward's total volume and value, from its capacity and its price per unit.

They must be what the trade's CpML document has, to the last digit. So they are worked out only for
flat power and gas whose hours follow from the load type and the market.

>>> row = {"product": "Power", "transaction_type": "FOR", "load_type": "Base", "currency": "EUR"}
>>> row |= {"effective_date": "2026-03-01", "maturity_date": "2026-04-01"}
>>> row |= {"total_volume": "", "price": ""}
>>> factors = {"capacity": "10", "capacity_unit": "MW", "market": "DE", "unit_price": "80.15"}
>>> work_out(row, lambda name: factors.get(name, ""), ["total_volume", "price"])
({'total_volume': '10 MW x 743 hours', 'price': '7430 MWh x 80.15 EUR/MWh'}, [])
>>> row["total_volume"], row["price"]
('7430.0000', '595514.5000')
"""

import re
from collections.abc import Callable, Collection
from decimal import Context, Decimal
from typing import NamedTuple

from cpml_uti.model import clock
from cpml_uti.model.caches import remembered
from cpml_uti.model.currencies import MAJOR_CURRENCIES, MINOR_CURRENCIES
from cpml_uti.model.decimals import EXACT, shown
from cpml_uti.model.delivery import on_weekdays
from cpml_uti.model.findings import Finding, Refused, doubt, error, quoted
from cpml_uti.schemes.efet import algorithm as efet
from cpml_uti.schemes.efet import products
from cpml_uti.schemes.fields import BASE_LOAD, OFF_PEAK_LOAD, PEAK_LOAD, Field

FACTORS = (
    Field("capacity", "Such as 10, for 10 MW.", kind="number", spellings=("Contract capacity",)),
    Field("capacity_unit", "Such as MW or Therm/d."),
    Field("unit_price", "The price for one unit of the volume.", kind="number"),
    Field("price_unit", "Such as EUR/MWh or p/therm. Needed unless the capacity is in MW."),
    Field("market", "The country's code, such as DE."),
)


class _Unit(NamedTuple):
    volume: str
    is_per_day: bool = False


_CAPACITIES = {
    **dict.fromkeys(("mw", "mwh/h"), _Unit("MWh")),
    **dict.fromkeys(("kw", "kwh/h"), _Unit("kWh")),
    "mwh/d": _Unit("MWh", True),
    "kwh/d": _Unit("kWh", True),
    "therm/d": _Unit("therm", True),
}
# As powers of ten. A therm has more than one size in kWh, so it converts to nothing.
_SCALES = {("MWh", "mwh"): 0, ("kWh", "kwh"): 0, ("MWh", "kwh"): 3, ("kWh", "mwh"): -3}
_SCALES |= {("therm", "therm"): 0}
_SPELLINGS = (
    (r"\s", ""),
    ("per", "/"),
    ("/day$", "/d"),
    ("/hour$", "/h"),
    (r"\bth(erms)?\b", "therm"),
)
_MONEY = {"€": "EUR", "£": "GBP", "p": "GBX", "pence": "GBX", "ct": "EUX", "cent": "EUX"}
_BRITAIN, _IRELAND = products.BRITAIN, ("IE", "XI")
# Here peak load is twelve hours of each day from Monday to Friday, holidays included.
_PEAK_MARKETS = ("AT", "BE", "CH", "CZ", "DE", "FR", "HU", "IT", "NL", "SK", *_BRITAIN)
_GAS_DAY_STARTS = 6
_AS_A_FLOAT = Context(prec=15)

_Factor = Callable[[str], str]


def work_out(
    values: dict[str, str], factor: _Factor, wanted: Collection[str]
) -> tuple[dict[str, str], list[Finding]]:
    """Fill in the `wanted` totals. Returns the sum for each, and any doubt. Raises Refused."""
    is_index = values["transaction_type"] in products.PHYSICAL_INDEX_TYPES  # it hashes no price
    needs_price = "price" in wanted and not is_index and factor("unit_price")
    if not (needs_price or "total_volume" in wanted):
        return {}, []
    # An option's price per unit may be its strike or its premium.
    is_forward = values["transaction_type"] in ("FOR", "DAH")
    if not products.is_power_or_gas(values) or (needs_price and not is_forward):
        kind = f"a {values['transaction_type']} with the product {quoted(values['product'])}"
        raise _refusal(
            wanted, f"This is {kind}, and that works only for forwards of power and gas."
        )
    volume, unit, sum_ = _volume(values, factor)
    hashed = efet.FORMS["total_volume"](f"{volume:f}")
    if values["total_volume"] not in ("", hashed):
        why = f"The total_volume is {values['total_volume']}, but {sum_} is {shown(volume)}."
        raise _refusal(["price"], why)
    values["total_volume"], sums = (
        hashed,
        {"total_volume": sum_} if "total_volume" in wanted else {},
    )
    if not needs_price:
        return sums, []
    price, currency = _number(factor("unit_price")), _needed(values["currency"], "currency")
    scale, per = _price_unit(factor("price_unit"), unit, currency)
    total = EXACT.scaleb(EXACT.multiply(volume, price), scale)
    values["price"] = efet.FORMS["price"](f"{total:f}")
    sums["price"] = f"{shown(volume)} {unit.volume} x {price:f} {per}"
    if not EXACT.remainder(EXACT.scaleb(total, 2), 1):
        return sums, []
    message = (
        f"price: {sums['price']} is {shown(total)}, which a counterparty may round, and so get "
        "another hash. Give the total value as it was confirmed."
    )
    return sums, [doubt("contract-value", message, path="unit_price")]


def _refusal(totals: Collection[str], why: str, path: str | None = None) -> Refused:
    names = " and ".join(totals)
    message = f"{names} cannot be worked out. {why} Give the {names} in the table."
    return Refused(error("missing-field", message, path=path))


def _unknown(name: str, text: str, known: str) -> Refused:
    problem = f"{name}: {quoted(text)} is not {known}" if text else f"{name} is missing"
    message = (
        f"{problem}, so the totals cannot be worked out. Give "
        f"{'one of those' if text else known}, in a column or by a layout. Or give the totals."
    )
    return Refused(error("missing-field", message, path=name))


def _number(text: str) -> Decimal:
    """Digits past the 15th are binary noise, as in 80.15000000000001."""
    exact = Decimal(text)
    return exact if (cut := _AS_A_FLOAT.plus(exact)) == exact else _AS_A_FLOAT.normalize(cut)


def _needed(value: str, name: str) -> str:
    if not value:
        raise _unknown(name, "", "it")
    return value


@remembered(256)
def _plain(unit: str) -> str:
    unit = unit.lower()
    for spelling, plain in _SPELLINGS:
        unit = re.sub(spelling, plain, unit)
    return unit


def _volume(values: dict[str, str], factor: _Factor) -> tuple[Decimal, _Unit, str]:
    capacity, written = _number(_needed(factor("capacity"), "capacity")), factor("capacity_unit")
    if not (unit := _CAPACITIES.get(_plain(written))):
        raise _unknown("capacity_unit", written, "MW, kW, MWh/d, kWh/d or Therm/d")
    load = values["load_type"] or (BASE_LOAD if values["product"] == "Gas" else "")
    is_flat = values["product"] == "Gas" or unit.is_per_day
    if load not in ((BASE_LOAD,) if is_flat else (BASE_LOAD, PEAK_LOAD, OFF_PEAK_LOAD)):
        raise _unknown("load_type", load, "Base" if is_flat else "Base, Peak or Off-peak")
    first, end = (clock.day(_needed(values[name], name)) for name in products.DATES)
    if unit.is_per_day:
        length = end - first
    elif load == PEAK_LOAD:
        _check_peak(factor("market"), _PEAK_MARKETS)
        length = products.peak_hours(first, end + 1)
        # The document's first and last intervals lie on weekdays.
        days = on_weekdays(values["effective_date"], values["maturity_date"])
        values["effective_date"], values["maturity_date"] = days
    else:
        length = _hours(values["product"], load, factor("market"), first, end)
    if length <= 0:
        period = " to ".join(values[name] for name in products.DATES)
        raise _refusal(
            ["total_volume"], f"{load} load from {period} has no hours.", "maturity_date"
        )
    sum_ = f"{capacity:f} {written} x {length} {'days' if unit.is_per_day else 'hours'}"
    return EXACT.multiply(capacity, length), unit, sum_


def _check_peak(market: str, known: Collection[str]) -> None:
    if market.upper() not in known:
        raise _unknown("market", market, f"one with known peak hours ({', '.join(known)})")


@remembered(4096)
def _hours(product: str, load: str, market: str, first: int, end: int) -> int:
    """Real hours, so that the changes of the clocks count."""
    code = market.upper()
    if code not in clock.ZONES or (product == "Power" and code in _IRELAND):
        raise _unknown("market", market, "the code of a country with known hours, such as DE")
    hour = _GAS_DAY_STARTS if product == "Gas" else 23 if code in _BRITAIN else 0
    start, stop = (
        clock.to_utc(clock.ZONES[code], day * clock.DAY + hour * clock.HOUR) for day in (first, end)
    )
    hours = (stop - start) // clock.HOUR
    if load == OFF_PEAK_LOAD:
        _check_peak(market, [one for one in _PEAK_MARKETS if one not in _BRITAIN])
        hours -= products.peak_hours(first, end)
    return hours


@remembered(256)
def _price_unit(written: str, unit: _Unit, currency: str) -> tuple[int, str]:
    """The power of ten from volume times price to the total, and the unit for people to read.

    Only MWh go without saying: kWh are often priced by the MWh, and therms in pence.
    """
    plain = _plain(written.replace("GBp", "GBX"))
    money, _, per = plain.partition("/")
    if unit.volume == "MWh" and plain in ("", "mwh"):
        money, per = currency, "mwh"
    elif unit.volume == "MWh" and not per:
        per = "mwh"
    money = _MONEY.get(money, money.upper())
    to_currency = {
        currency: 0,
        MINOR_CURRENCIES.get(currency): -2,
        MAJOR_CURRENCIES.get(currency): 2,
    }
    if money not in to_currency or (unit.volume, per) not in _SCALES:
        raise _unknown("price_unit", written, f"a unit like {currency}/{unit.volume}")
    scale = to_currency[money] + _SCALES[unit.volume, per]
    return scale, written if "/" in plain else f"{money}/MWh"
