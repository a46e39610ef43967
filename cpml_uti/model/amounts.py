"""The main terms of a document that its key fields lack. The ledger keeps them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from cpml_uti.model import clock
from cpml_uti.model.currencies import MINOR_CURRENCIES
from cpml_uti.model.main_terms import listed
from cpml_uti.model.terms import term_of

_ENOUGH_TO_SHOW_A_SHAPE = 4
_LONGEST_DAYS = _ENOUGH_TO_SHOW_A_SHAPE * len("2026-03-02, ") - len(", ")


class Amounts(NamedTuple):
    """Ledgers store these by place, so a new one goes last. Several values have spaces between."""

    capacities: str = ""
    capacity_unit: str = ""
    unit_prices: str = ""
    is_price_minor: str = ""
    delivery_start: str = ""
    delivery_end: str = ""
    load_type: str = ""
    market: str = ""
    delivery_point: str = ""
    trade_time: str = ""
    has_no_sides: str = ""
    """Its buyer and seller are in the order of their LEIs."""
    total_volume: str = ""
    """Blank where the total volume is a key field."""
    owners_role: str = ""
    """`buyer` or `seller`, where the codes do not show which the book's party is."""

    @classmethod
    def of(cls, stored: Sequence[str] | None) -> "Amounts":
        return cls(*(stored or ())[: len(cls._fields)])

    def to_store(self) -> tuple[str, ...]:
        """A shaped trade may have thousands of values, and the ledger keeps only a few."""
        capacities, unit, prices, is_minor, start, end, *rest = self
        days = start[:_LONGEST_DAYS], end[:_LONGEST_DAYS]
        return _few(capacities), unit, _few(prices), is_minor, *days, *rest

    def recap(self, key: Mapping[str, str]) -> dict[str, str]:
        """Under a recap's names. `key` has the currency."""
        capacities = [term_of(text, True) for text in self.capacities.split()]
        stated = {
            "capacity": listed(one for one in capacities if one.meaning),
            "capacity_unit": self.capacity_unit,
            "unit_price": listed(term_of(text, True) for text in self.unit_prices.split()),
            "delivery_point": self.delivery_point,
            "load_type": self.load_type,
            "total_volume": self.total_volume,
            "delivery_start": self.delivery_start,
            "delivery_end": self.delivery_end,
        }
        if self.is_price_minor:
            stated["price_currency"] = MINOR_CURRENCIES.get(key.get("currency", ""), "")
        return {name: text for name, text in stated.items() if text}

    def second_of_day(self, trade_date: str) -> int | None:
        """When it was struck, on the market's clock."""
        time = term_of(f"{trade_date}T{self.trade_time}", False, clock.ZONES.get(self.market))
        return (
            time.meaning % clock.DAY if self.trade_time and isinstance(time.meaning, int) else None
        )


def _few(values: str) -> str:
    return " ".join(sorted(values.split())[:_ENOUGH_TO_SHOW_A_SHAPE])
