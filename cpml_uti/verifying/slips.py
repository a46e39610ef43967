"""The slips in parties, dates and numbers that any kind of trade may suffer."""

from collections.abc import Callable, Iterator
from decimal import ROUND_DOWN, ROUND_HALF_EVEN, ROUND_HALF_UP
from functools import partial
from itertools import product

from cpml_uti.documents.mapping import Terms
from cpml_uti.documents.model import Document, selector, text_of
from cpml_uti.documents.rules.values import EXACT, ZERO, Unknown, numbers, quotient
from cpml_uti.parties import Parties
from cpml_uti.verifying import legs
from cpml_uti.verifying.drafts import (
    END,
    PRICE,
    START,
    VOLUME,
    Amount,
    Slip,
    Value,
    amount,
    any_of,
    if_amount,
    replacing,
    shifted,
    swapped,
    taken,
)

_MOST_CODES = 3
_MOST_PRICES = 8
_MINOR = {"GBP": "GBX", "EUR": "EUX", "USD": "USX"}
_OTHER_SCALE = _MINOR | {minor: major for major, minor in _MINOR.items()}
_TOTALS = ("TotalContractValue", "TotalPremiumValue", "PremiumPaymentValue")
_UNIT_PRICES = (
    selector("OptionDetails/PremiumRate | OptionDetails/StrikePrice | FXOption/Strike/FXRate"),
    selector("EUATradeDetails/Price"),
    selector("TimeIntervalQuantities/TimeIntervalQuantity[last()]/Price"),
    selector("TimeIntervalQuantities/TimeIntervalQuantity/Price"),
)


def in_parties(document: Document, terms: Terms, parties: Parties) -> Iterator[Slip]:
    yield Slip("parties-swapped", "Buyer and seller are the other way round", swapped(terms.key))
    why = "A party's EIC stands where its LEI belongs"
    buyer, seller = terms.key["buyer"], terms.key["seller"]
    for buyers, sellers in product(
        _codes(terms, "buyer", parties), _codes(terms, "seller", parties)
    ):
        change = replacing({buyer: buyers, seller: sellers})
        yield Slip("eic-not-lei", why, {"buyer": change, "seller": change})
        # Whoever has no LEIs also sorts a float/float swap by the other codes.
        if (buyers < sellers) != (buyer < seller):
            order = {"buyer": sellers, "seller": buyers} if terms.table.sort_parties else {}
            for sorted_by_code in any_of(order, legs.other_index(document, terms)):
                changes = {"buyer": buyers, "seller": sellers, **sorted_by_code}
                yield Slip("eic-not-lei", f"{why}, also in sorting parties or legs", changes)


def _codes(terms: Terms, party: str, parties: Parties) -> list[str]:
    """The LEI, the code as written, and the first few that are listed for it."""
    lei = terms.key[party]
    return list(dict.fromkeys([lei, terms.code(party) or lei, *parties.codes(lei)[:_MOST_CODES]]))


def in_dates() -> Iterator[Slip]:
    for days, side, end in (
        (-1, "early", "The end is the last day of delivery, not the moment after it"),
        (1, "late", "The end is the day after the last day, not the last day itself"),
    ):
        shift = shifted(days)
        yield Slip("trade-date-shifted", f"The trade date is a day {side}", {"trade_date": shift})
        yield Slip("start-date-shifted", f"The start is a day {side}", {START: shift})
        yield Slip("end-date-inclusive", end, {END: shift})


def unit_prices(document: Document, terms: Terms) -> Iterator[Slip]:
    total = terms.origins.get(PRICE)
    if total is None or total.tag not in _TOTALS:
        return
    why = f"A price per unit stands where {total.tag!s} belongs"
    stated = {text_of(one): one for select in _UNIT_PRICES for one in select(document.body)}
    for element in list(stated.values())[:_MOST_PRICES]:
        yield Slip("unit-price", why, taken(element, price="."))
    try:
        value, volume = numbers([text_of(total), text_of(terms.origins.get(VOLUME))])
    except Unknown:
        return
    if volume:
        yield Slip("unit-price", why, {PRICE: amount(quotient(value, volume))})


def in_scale() -> Iterator[Slip]:
    why = "The minor currency unit stands for the major one, or the reverse"
    currency = {"currency": replacing(_OTHER_SCALE)}
    yield Slip("minor-currency", why, currency)
    for scale in _scalings(2):
        yield Slip("minor-currency", why, {PRICE: scale})
        yield Slip("minor-currency", why, {PRICE: scale, **currency})
    for scale in _scalings(3):
        yield Slip("volume-unit", "The volume's unit is off by a factor of 1000", {VOLUME: scale})


def _scalings(digits: int) -> Iterator[Callable[[Value], Value]]:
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


def _blank_for_zero(old: Value) -> Value:
    if isinstance(old, str):
        return Amount(ZERO)
    return old if old.value else ""
