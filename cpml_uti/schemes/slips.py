"""Key fields as a counterparty may have had them, and a slip as a change to those."""

from collections.abc import Callable, Iterator, Mapping
from decimal import ROUND_DOWN, Decimal
from itertools import combinations
from typing import Any, NamedTuple, TypeAlias

from cpml_uti.model import clock
from cpml_uti.model.decimals import EXACT

PARTIES_SWAPPED = "Buyer and seller are the other way round"
MINOR_CURRENCY = "The minor currency unit stands for the major one, or the reverse"


class Amount(NamedTuple):
    """A number with all its digits, so that a second slip can still round or scale it."""

    value: Decimal
    sign: str = ""
    places: int = 4

    def rounded(self, places: int, how: str) -> "Amount":
        return self._replace(value=self.value.quantize(Decimal(f"1e-{places}"), how, EXACT))

    def cut(self) -> "Amount":
        return self.rounded(4, ROUND_DOWN)

    def __str__(self) -> str:
        whole, _, fraction = f"{self.value:f}".partition(".")
        return f"{self.sign}{whole}.{(fraction + '0000')[: self.places]}"


Drafted: TypeAlias = str | Amount
Draft: TypeAlias = Mapping[str, Drafted]
# A field's new value, or a function from its old value to that. `str` writes what it returns.
Changes: TypeAlias = Mapping[str, Drafted | Callable[[Any], Any]]


class Slip(NamedTuple):
    """`why` is a sentence without its full stop.

    Nobody makes two slips on one subject, which is the `topic` if there is one and else the code.
    """

    code: str
    why: str
    changes: Changes
    topic: str = ""

    def applied_to(self, draft: Draft) -> dict[str, Drafted]:
        """The fields that it touches, with their new values."""
        return {
            field: change(draft[field]) if callable(change) else change
            for field, change in self.changes.items()
        }


def amount(value: Decimal) -> Amount:
    return Amount(value.copy_abs())


def if_amount(change: Callable[[Amount], Amount]) -> Callable[[Drafted], Drafted]:
    """A blank price stays blank."""
    return lambda value: change(value) if isinstance(value, Amount) else value


def shifted(days: int) -> Callable[[str], str]:
    return lambda text: clock.plus_days(text, days)


def replacing(by: Mapping[str, str]) -> Callable[[str], str]:
    return lambda text: by.get(text, text)


def swapped(key: Mapping[str, str]) -> Changes:
    other = replacing({key["buyer"]: key["seller"], key["seller"]: key["buyer"]})
    return {"buyer": other, "seller": other}


def any_of(*groups: Changes) -> Iterator[Changes]:
    """Every choice of one or more of the groups, the smallest first."""
    present = [group for group in groups if group]
    for size in range(1, len(present) + 1):
        for chosen in combinations(present, size):
            yield {field: change for group in chosen for field, change in group.items()}


def in_dates(trade_date: str, start: str, end: str) -> Iterator[Slip]:
    """The arguments are the scheme's names for these fields."""
    for days, side, why in (
        (-1, "early", "The end is the last day of delivery, not the moment after it"),
        (1, "late", "The end is the day after the last day, not the last day itself"),
    ):
        shift = shifted(days)
        yield Slip("trade-date-shifted", f"The trade date is a day {side}", {trade_date: shift})
        yield Slip("start-date-shifted", f"The start is a day {side}", {start: shift})
        yield Slip("end-date-inclusive", why, {end: shift})
