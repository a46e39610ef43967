"""`other-reading`: the places where the algorithm's text can be read another way."""

from collections.abc import Iterator

from cpml_uti.inputs.cpml.document import CONFIRMATIONS, Document
from cpml_uti.inputs.cpml.slips import legs
from cpml_uti.inputs.xml.elements import text_of
from cpml_uti.inputs.xml.mapper import MappedFields
from cpml_uti.inputs.xml.times import whole_seconds
from cpml_uti.model import clock
from cpml_uti.model.decimals import EXACT, Unknown, numbers
from cpml_uti.schemes.efet.forms import OTHER_READING, read_otherwise
from cpml_uti.schemes.efet.slips import END, INDEX, PRICE, START
from cpml_uti.schemes.slips import Changes, Slip, amount, any_of, shifted, swapped

_DATES = ("trade_date", START, END)
_NEW_TIMESTAMPS = ("TradeExecutionTimestamp", "DeliveryStartTimestamp", "DeliveryEndTimestamp")
_SPELLINGS = ("FXForward_Non_Deliverable", "FXForward_Non_Delivererable")
_USUAL_ZONES = ("Europe/Berlin", "Europe/London")
_ENDS, _SIDES = "end-date-inclusive", "parties-swapped"


def _reading(reading: str, instead: str, changes: Changes, topic: str = "") -> Slip:
    return Slip(OTHER_READING, read_otherwise(reading, instead), changes, topic or reading)


def other_readings(document: Document, mapped: MappedFields) -> Iterator[Slip]:
    written = {field: text_of(mapped.elements.get(field)) for field in _DATES}
    yield from _zones(document, written)
    yield from _dates(mapped, written)
    yield from _float_float(document, mapped)
    yield from _fx(mapped)
    yield from _irs(document, mapped)
    yield from _etd(document, mapped)


def _zones(document: Document, written: dict[str, str]) -> Iterator[Slip]:
    market = clock.ZONES.get(document.text("Market"))
    for zone in ("UTC", *([market] if market else _USUAL_ZONES)):
        trade, start, end = (_date_in(zone, field, written[field], market) for field in _DATES)
        for changes in any_of(trade, start | end):
            yield _reading("dates", f"timestamps are moved to {zone} first", changes, "zone")


def _date_in(zone: str, field: str, text: str, market: str | None) -> dict[str, str]:
    try:
        time, offset = clock.moment(whole_seconds(text))
        if offset is None and market is None:
            return {}
        instant = clock.to_utc(market or "", time) if offset is None else time - offset
        return {field: clock.date_of(clock.to_local(zone, instant))}
    except Unknown:
        return {}


def _dates(mapped: MappedFields, written: dict[str, str]) -> Iterator[Slip]:
    at_24 = {field: text[:10] for field, text in written.items() if text.startswith("T24", 10)}
    yield _reading("dates", "T24:00:00 stays on the day as written", at_24, _ENDS)
    if "T" in written[END]:
        instead = "the end of delivery is moved back to its last day"
        yield _reading("dates", instead, {END: shifted(-1)}, _ENDS)
    new = [field for field, origin in mapped.elements.items() if origin.tag in _NEW_TIMESTAMPS]
    delivery = {field: "" for field in new if field != "trade_date"}
    for changes in any_of(delivery, {field: "" for field in new if field not in delivery}):
        yield _reading("CpML 6.4 timestamps", "they are not mapped, so dates are blank", changes)


def _float_float(document: Document, mapped: MappedFields) -> Iterator[Slip]:
    kind, key, reading = mapped.values["transaction_type"], mapped.values, "float/float parties"
    if not kind.endswith("FLT_SWP"):
        return
    swap = swapped(key)
    if mapped.table.sort_parties:
        yield _reading(reading, "the buyer is the lower LEI", swap, _SIDES)
        if mapped.are_sorted:
            yield _reading(reading, "the document's buyer and seller are kept", swap, _SIDES)
    elif key["buyer"] < key["seller"]:
        instead = "this type's parties are sorted by LEI too"
        yield _reading(reading, instead, swap, _SIDES)
        for stream in legs.other_streams(document, mapped):
            *_, whole_stream = any_of(swap, *legs.stream_fields(stream))
            yield _reading(reading, instead, whole_stream, _SIDES)
    codes_ascend = (mapped.code("buyer") or "") < (mapped.code("seller") or "")
    if document.section in CONFIRMATIONS and codes_ascend != (key["buyer"] < key["seller"]):
        order = swap if mapped.table.sort_parties else {}
        for changes in any_of(order, legs.other_index(document, mapped)):
            yield _reading(reading, "codes are compared before they become LEIs", changes, _SIDES)


def _fx(mapped: MappedFields) -> Iterator[Slip]:
    if mapped.values["product"] in _SPELLINGS:
        for spelling in _SPELLINGS:
            instead = "the product has its other spelling"
            yield _reading("non-deliverable forwards", instead, {"product": spelling})
    rate = mapped.elements.get(PRICE)
    if rate is None or rate.tag != "SpotRate":
        return
    try:
        spot, points = numbers([text_of(rate), text_of(rate.getnext())])
    except Unknown:
        return
    # Points are written as part of the rate, or in pips of four or two places.
    for scale in (0, -4, -2):
        forward = amount(EXACT.add(spot, EXACT.scaleb(points, scale)))
        yield _reading("forward points", "they are added to the spot rate", {PRICE: forward})


def _irs(document: Document, mapped: MappedFields) -> Iterator[Slip]:
    if document.section != "IRSTradeDetails":
        return
    if mapped.values[PRICE]:
        yield _reading("IRS index", "it is blank where the buyer pays fixed", {INDEX: ""})
        return
    for stream in legs.other_streams(document, mapped):
        instead = "it is the other stream's fixed rate where the buyer pays float"
        yield _reading("IRS price", instead, legs.fixed_rate(stream))


def _etd(document: Document, mapped: MappedFields) -> Iterator[Slip]:
    if document.section != "ETDTradeDetails":
        return
    for section in ("BuyerDetails", "SellerDetails"):
        changes = legs.taken(document.children.get(section), trade_date="ExecutionTimestamp")
        instead = f"that of {section} ranks first"
        yield _reading("ETD timestamps", instead, changes, "trade-date-shifted")
    if END in mapped.elements and mapped.elements[END].tag == "DeliveryEndDate":
        reading = "ETD dates in CpML 6.4"
        yield _reading(reading, "the end is the day after, as in 5.3", {END: shifted(1)}, _ENDS)
        yield _reading(reading, "they are not mapped, so they are blank", {START: "", END: ""})
