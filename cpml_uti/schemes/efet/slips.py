"""The slips in parties, dates and numbers that any kind of trade may suffer."""

from collections.abc import Callable, Iterator
from decimal import ROUND_DOWN, ROUND_HALF_EVEN, ROUND_HALF_UP
from functools import partial
from itertools import product

from cpml_uti.model.currencies import MINOR_CURRENCIES
from cpml_uti.model.decimals import EXACT, ZERO
from cpml_uti.model.trade import TradeInput
from cpml_uti.parties.party_list import Parties
from cpml_uti.schemes.slips import (
    MINOR_CURRENCY,
    PARTIES_SWAPPED,
    Amount,
    Drafted,
    Slip,
    any_of,
    if_amount,
    in_dates,
    replacing,
    swapped,
)

VOLUME, PRICE = "total_volume", "price"
START, END = "effective_date", "maturity_date"
INDEX = "price_rate_reference_code"
EIC_NOT_LEI = "A party's EIC stands where its LEI belongs"
_MOST_CODES = 3
_MINOR = MINOR_CURRENCIES | {"USD": "USX"}
_OTHER_SCALE = _MINOR | {minor: major for major, minor in _MINOR.items()}


def in_fields(trade: TradeInput, parties: Parties) -> Iterator[Slip]:
    """The slips, in the order of the work: choosing values, computing, writing them down."""
    key = trade.fields
    yield Slip("parties-swapped", PARTIES_SWAPPED, swapped(key))
    for buyers, sellers in other_codes(trade, parties):
        change = replacing({key["buyer"]: buyers, key["seller"]: sellers})
        yield Slip("eic-not-lei", EIC_NOT_LEI, {"buyer": change, "seller": change})
    yield from in_dates("trade_date", START, END)
    yield from in_scale()
    yield from in_writing_numbers()


def other_codes(trade: TradeInput, parties: Parties) -> Iterator[tuple[str, str]]:
    """Each party by its LEI, its code as written, and the first few that are listed for it."""

    def codes(lei: str, written: str | None) -> list[str]:
        return list(dict.fromkeys([lei, written or lei, *parties.codes(lei)[:_MOST_CODES]]))

    key = trade.fields
    return product(codes(key["buyer"], trade.buyer), codes(key["seller"], trade.seller))


def in_scale() -> Iterator[Slip]:
    currency = {"currency": replacing(_OTHER_SCALE)}
    yield Slip("minor-currency", MINOR_CURRENCY, currency)
    for scale in _scalings(2):
        yield Slip("minor-currency", MINOR_CURRENCY, {PRICE: scale})
        yield Slip("minor-currency", MINOR_CURRENCY, {PRICE: scale, **currency})
    for scale in _scalings(3):
        yield Slip("volume-unit", "The volume's unit is off by a factor of 1000", {VOLUME: scale})


def _scalings(digits: int) -> Iterator[Callable[[Drafted], Drafted]]:
    def scaled(by: int, old: Amount) -> Amount:
        return old._replace(value=EXACT.scaleb(old.value, by))

    yield if_amount(partial(scaled, digits))
    yield if_amount(partial(scaled, -digits))
    yield if_amount(lambda old: scaled(digits, old.cut()))


def in_writing_numbers() -> Iterator[Slip]:
    for how in (ROUND_HALF_UP, ROUND_HALF_EVEN, ROUND_DOWN):
        for places in (4, 2):
            why = "Totals have only two decimal places"
            yield from _in_amounts("totals-two-places", why, partial(_to_two, how, places))
    for how in (ROUND_HALF_UP, ROUND_HALF_EVEN):
        why = "Numbers are rounded to four places, not cut"
        yield from _in_amounts("rounded-not-cut", why, partial(Amount.rounded, places=4, how=how))
    # The document may show no sign where a trading system has one, as on a sale's volume.
    why = "A number has kept its minus sign"
    yield from _in_amounts("sign-kept", why, lambda old: old._replace(sign="-"))
    why = "A blank price and a price of zero are taken for the same"
    yield Slip("blank-as-zero", why, {PRICE: _blank_for_zero})


def _in_amounts(code: str, why: str, change: Callable[[Amount], Amount]) -> Iterator[Slip]:
    for changes in any_of({VOLUME: if_amount(change)}, {PRICE: if_amount(change)}):
        yield Slip(code, why, changes)


def _to_two(how: str, places_written: int, old: Amount) -> Amount:
    return old.rounded(2, how)._replace(places=places_written)


def _blank_for_zero(old: Drafted) -> Drafted:
    if isinstance(old, str):
        return Amount(ZERO)
    return old if old.value else ""
