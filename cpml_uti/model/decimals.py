"""Reading values that may be missing or malformed, and exact arithmetic on them."""

import re
from collections.abc import Iterable, Sequence
from decimal import MAX_EMAX, MAX_PREC, MIN_EMIN, Context, Decimal
from functools import reduce

# Sums and products are exact in it. Decimal's operators would round to 28 digits.
EXACT = Context(prec=MAX_PREC, Emax=MAX_EMAX, Emin=MIN_EMIN)
ZERO = Decimal(0)
# Each addition copies the running sum, so one huge term would slow down all the others.
LONGEST_TERM = 1000

_DECIMAL = r"[+-]?(?=\.?[0-9])[0-9]*+\.?[0-9]*+"
is_decimal = re.compile(_DECIMAL).fullmatch
_is_term = re.compile(f"(?!.{{{LONGEST_TERM + 1}}}){_DECIMAL}").fullmatch
_QUOTIENT_PLACES = 12
_LONGEST_SHOWN = 60


class Unknown(Exception):
    """A value that is needed is missing or malformed."""


def number(text: str) -> Decimal:
    if not is_decimal(text):
        raise Unknown
    return Decimal(text)


def numbers(texts: Sequence[str]) -> list[Decimal]:
    """The terms of a sum."""
    if not (texts and all(map(_is_term, texts))):
        raise Unknown
    return list(map(Decimal, texts))


def total(terms: Iterable[Decimal]) -> Decimal:
    return reduce(EXACT.add, terms, ZERO)


def quotient(dividend: Decimal, divisor: Decimal | int) -> Decimal:
    """Cut after twelve places, since it may have no end."""
    whole = EXACT.divide_int(EXACT.scaleb(dividend, _QUOTIENT_PLACES), divisor)
    return EXACT.scaleb(whole, -_QUOTIENT_PLACES)


def shown(value: Decimal) -> str:
    """A number for a message."""
    return shortened(f"{EXACT.normalize(value):f}")


def shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_SHOWN else f"{text[:_LONGEST_SHOWN]}..."
