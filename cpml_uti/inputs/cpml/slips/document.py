"""All the slips that need the document, with those in its parties' order and its prices."""

from collections.abc import Iterator

from cpml_uti.inputs.cpml.document import TOTALS, Document
from cpml_uti.inputs.cpml.slips import hours, legs, readings
from cpml_uti.inputs.xml.elements import selector, text_of
from cpml_uti.inputs.xml.mapper import MappedFields
from cpml_uti.model.decimals import Unknown, numbers, quotient
from cpml_uti.model.trade import TradeInput
from cpml_uti.parties.party_list import Parties
from cpml_uti.schemes.efet.algorithm import FIELDS
from cpml_uti.schemes.efet.slips import EIC_NOT_LEI, PRICE, VOLUME, other_codes
from cpml_uti.schemes.slips import Slip, amount, any_of

_MOST_PRICES = 8
_UNIT_PRICES = (
    selector("OptionDetails/PremiumRate", "OptionDetails/StrikePrice", "FXOption/Strike/FXRate"),
    selector("EUATradeDetails/Price"),
    selector("TimeIntervalQuantities/TimeIntervalQuantity[last()]/Price"),
    selector("TimeIntervalQuantities/TimeIntervalQuantity/Price"),
)


def in_document(
    document: Document, mapped: MappedFields, trade: TradeInput, parties: Parties
) -> Iterator[Slip]:
    if tuple(mapped.values) != FIELDS:  # they are slips in these fields
        return
    yield from legs.other_legs(document, mapped)
    yield from readings.other_readings(document, mapped)
    # Whoever has no LEIs also sorts a float/float swap by the other codes.
    for buyers, sellers in other_codes(trade, parties):
        if (buyers < sellers) != (mapped.values["buyer"] < mapped.values["seller"]):
            order = {"buyer": sellers, "seller": buyers} if mapped.table.sort_parties else {}
            for by_code in any_of(order, legs.other_index(document, mapped)):
                why = f"{EIC_NOT_LEI}, also in sorting parties or legs"
                yield Slip("eic-not-lei", why, {"buyer": buyers, "seller": sellers, **by_code})
    yield from hours.clock_changes(document, mapped)
    yield from _unit_prices(document, mapped)


def _unit_prices(document: Document, mapped: MappedFields) -> Iterator[Slip]:
    total = mapped.elements.get(PRICE)
    if total is None or total.tag not in TOTALS:
        return
    why = f"A price per unit stands where {total.tag!s} belongs"
    stated = {text_of(one): one for select in _UNIT_PRICES for one in select(document.body)}
    for element in list(stated.values())[:_MOST_PRICES]:
        yield Slip("unit-price", why, legs.taken(element, price="."))
    try:
        value, volume = numbers([text_of(total), text_of(mapped.elements.get(VOLUME))])
    except Unknown:
        return
    if volume:
        yield Slip("unit-price", why, {PRICE: amount(quotient(value, volume))})
