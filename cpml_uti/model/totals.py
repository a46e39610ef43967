"""What the totals of a physical forward show about its capacity and its unit price.

A table's row has only totals, and a counterparty's list often has only the other two.
"""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal

from cpml_uti.model.delivery import count_weekdays

_CENT = Decimal("0.01")
_MOST_PLACES, _ROUNDING = 6, Decimal("0.0001")
_UNIT_FACTORS = (1, 1000, Decimal("0.001"))
_PEAK_HOURS = range(12, 17)


def unit_price_in(key: Mapping[str, str]) -> str:
    """The shortest that gives the total to a cent. Blank if none does.

    >>> unit_price_in({"total_volume": "744.0000", "price": "59632.3400"})
    '80.151'
    """
    if not (key.get("price") and (volume := Decimal(key.get("total_volume") or 0))):
        return ""
    total = Decimal(key["price"])
    prices = (f"{total / volume:.{places}f}" for places in range(_MOST_PLACES + 1))
    return next((price for price in prices if abs(Decimal(price) * volume - total) < _CENT), "")


def can_give_volume(capacity: Decimal, key: Mapping[str, str]) -> bool:
    """Whether it does by the hour or by the day, as base or peak load. True if that is not known.

    >>> june = {"effective_date": "2026-06-01", "maturity_date": "2026-07-01"}
    >>> [can_give_volume(Decimal(mw), june | {"total_volume": "7200"}) for mw in (10, 7)]
    [True, False]
    """
    try:
        start, end = (date.fromisoformat(key[name]) for name in ("effective_date", "maturity_date"))
        units = Decimal(key["total_volume"]) / capacity
    except (KeyError, ValueError, ArithmeticError):
        return True
    days = (end - start).days
    weekdays = count_weekdays(start.toordinal(), end.toordinal() + 1)  # peak ends on its last day
    peak = [hours * count for hours in _PEAK_HOURS for count in (weekdays, weekdays - 1)]
    base = [24 * days + clock_change for clock_change in (-1, 0, 1)]
    usual = (days, *base, *peak, *(hours - part for hours in base for part in peak))
    return any(
        abs(units * factor - one) < one * _ROUNDING for factor in _UNIT_FACTORS for one in usual
    )
