"""Key fields as a counterparty may have had them, and a slip as a change to those."""

from collections.abc import Callable, Iterator, Mapping
from decimal import ROUND_DOWN, Decimal
from itertools import combinations
from typing import Any, NamedTuple, TypeAlias

from cpml_uti.documents.mapping import Terms
from cpml_uti.documents.model import text_of
from cpml_uti.documents.places import Element
from cpml_uti.documents.rules import clock
from cpml_uti.documents.rules.values import EXACT, Unknown, number
from cpml_uti.identifiers import efet

VOLUME, PRICE = "total_volume", "price"
START, END = "effective_date", "maturity_date"
INDEX = "price_rate_reference_code"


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


Value: TypeAlias = str | Amount
Draft: TypeAlias = Mapping[str, Value]
# A field's new value, or a function from its old value to that.
Changes: TypeAlias = Mapping[str, Value | Callable[[Any], Value]]


class Slip(NamedTuple):
    """`why` is a sentence without its full stop.

    Nobody makes two slips on one subject, which is the `topic` if there is one and else the code.
    """

    code: str
    why: str
    changes: Changes
    topic: str = ""

    def applied_to(self, draft: Draft) -> dict[str, Value]:
        """The fields that it touches, with their new values."""
        return {
            field: change(draft[field]) if callable(change) else change
            for field, change in self.changes.items()
        }


def draft_of(terms: Terms) -> Draft:
    draft: dict[str, Value] = {field: terms.key[field] for field in efet.FIELDS}
    for field in (VOLUME, PRICE):
        if terms.key[field]:
            draft[field] = amount(number(text_of(terms.origins.get(field)) or terms.key[field]))
    return draft


def amount(value: Decimal) -> Amount:
    return Amount(value.copy_abs())


def if_amount(change: Callable[[Amount], Amount]) -> Callable[[Value], Value]:
    """A blank price stays blank."""
    return lambda value: change(value) if isinstance(value, Amount) else value


def shifted(days: int) -> Callable[[str], str]:
    def shift(text: str) -> str:
        try:
            return clock.date_of((clock.day(text) + days) * clock.DAY)
        except Unknown:
            return text

    return shift


def replacing(by: Mapping[str, str]) -> Callable[[str], str]:
    return lambda text: by.get(text, text)


def swapped(key: Mapping[str, str]) -> Changes:
    other = replacing({key["buyer"]: key["seller"], key["seller"]: key["buyer"]})
    return {"buyer": other, "seller": other}


def taken(context: Element | None, **paths: str) -> dict[str, Value]:
    """Key fields from other elements than the mapping's, less any that are absent or malformed."""
    found: dict[str, Value] = {}
    for field, path in paths.items():
        text = text_of(None if context is None else context.find(path))
        try:
            if value := efet.normalise(field, text):
                found[field] = amount(number(text)) if field in (VOLUME, PRICE) else value
        except ValueError:
            continue
    return found


def any_of(*groups: Changes) -> Iterator[Changes]:
    """Every choice of one or more of the groups, the smallest first."""
    present = [group for group in groups if group]
    for size in range(1, len(present) + 1):
        for chosen in combinations(present, size):
            yield {field: change for group in chosen for field, change in group.items()}
