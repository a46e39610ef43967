"""What a mapping table's `convert` can do to an element's text."""

import re
from collections.abc import Callable
from contextlib import suppress

from cpml_uti.inputs.xml.elements import Element
from cpml_uti.model import clock
from cpml_uti.model.currencies import MINOR_CURRENCIES
from cpml_uti.model.decimals import Unknown

_MIDNIGHT = re.compile(r"(.{10})T(00|24):00:00(?:\.0+)?(?:Z|[+-][01][0-9]:[0-5][0-9])?")


def is_in_fractions(currency: Element | None) -> bool:
    return currency is not None and currency.get("UseFractionUnit", "").strip() in ("true", "1")


def _minor_currency(element: Element, text: str) -> str:
    return MINOR_CURRENCIES.get(text, text) if is_in_fractions(element) else text


def _last_day(_: Element, text: str) -> str:
    if end := _MIDNIGHT.fullmatch(text):
        with suppress(Unknown):
            return clock.date_of((clock.day(end[1]) - (end[2] == "00")) * clock.DAY)
    return text


# Each with the words that the manual has for it.
CONVERSIONS: dict[str, tuple[Callable[[Element, str], str], str]] = {
    "minor-currency": (_minor_currency, "with `UseFractionUnit`, GBP is GBX and EUR is EUX"),
    "last-day": (_last_day, "an end at midnight belongs to the day before"),
}
