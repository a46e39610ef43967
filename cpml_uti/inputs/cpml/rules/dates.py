"""`interval-order`, `period-bounds` and `date-risk`, and `leg-order` for FX."""

from collections.abc import Iterator

from cpml_uti.inputs.cpml.document import Document
from cpml_uti.inputs.cpml.rules.delivery import Delivery
from cpml_uti.inputs.cpml.rules.sections import FINANCIAL
from cpml_uti.inputs.xml.elements import Breach, Element, child, selector, text_of
from cpml_uti.inputs.xml.times import date_risk, is_utc
from cpml_uti.model import clock
from cpml_uti.model.decimals import Unknown

_LEG_VALUE_DATES = selector("ExchangedCurrency/ValueDate")
_PERIOD = "ClearingParameters/Product/DeliveryPeriod"
_EXECUTED = ("trade_date", selector("self::*[not(TradeDate)]/TradeExecutionTimestamp"))
# The timestamps that give key dates, as the mapping tables choose them.
_KEY_TIMESTAMPS = {
    "IRSTradeDetails": (_EXECUTED,),
    "FXTradeDetails": (
        _EXECUTED,
        (
            "maturity_date",
            selector("FXOption/FXExerciseSchedule[not(ExpiryDate)]/ExpiryDateAndTime"),
        ),
    ),
    "ETDTradeDetails": (
        ("trade_date", selector("MTFDetails/ExecutionTimestamp", "*/ExecutionTimestamp")),
        ("effective_date", selector(f"{_PERIOD}/DeliveryStartDateAndTime")),
        ("maturity_date", selector(f"{_PERIOD}/DeliveryEndDateAndTime")),
    ),
}


def interval_order(_: Document, delivery: Delivery) -> Iterator[Breach]:
    for at in delivery.timeline.disorder:
        this, before = delivery.bounds[at], delivery.bounds[at - 1]
        wrong = (
            f"ends at {this}, which is not after its start, {before}"
            if at % 2
            else f"starts at {this}, before the one above it ends, at {before}"
        )
        message = f"Interval {at // 2 + 1} {wrong}. Correct the times or the intervals' order."
        yield delivery.element(at), "interval-order", message


def periods(document: Document) -> Iterator[Breach]:
    bounds = [
        _dated(child(period, tag))
        for period in document.children["DeliveryPeriods"]
        for tag in ("DeliveryPeriodStartDate", "DeliveryPeriodEndDate")
    ]
    for at in range(1, len(bounds)):
        (element, this), (_, before) = bounds[at], bounds[at - 1]
        if at % 2 and this < before:
            wrong = f"ends on {this}, before its start, {before}"
        elif not at % 2 and this <= before:
            wrong = f"starts on {this}, which is not after the one above it ends, on {before}"
        else:
            continue
        message = f"Period {at // 2 + 1} {wrong}. Correct the dates or the periods' order."
        yield element, "interval-order", message
    for tag, at, which in (
        ("EffectiveDate", 0, "first delivery period starts"),
        ("TerminationDate", -1, "last delivery period ends"),
    ):
        if bounds and tag in document.children:
            element, stated = _dated(document.children[tag])
            if stated != bounds[at][1]:
                message = f"{tag} is {stated}, but the {which} on {bounds[at][1]}. Correct one."
                yield element, "period-bounds", message


def _dated(element: Element | None) -> tuple[Element, str]:
    """The element with its text, which is a date and so sorts like one."""
    if element is None:
        raise Unknown
    text = text_of(element)
    clock.day(text)
    return element, text


def trade_date(document: Document) -> Iterator[Breach]:
    element = document.children["TradeExecutionTimestamp"]
    zone = clock.ZONES.get(document.text("Market"))
    if message := date_risk(text_of(element), zone, "trade_date"):
        yield element, "date-risk", message


def delivery_dates(document: Document, delivery: Delivery) -> Iterator[Breach]:
    if not delivery.bounds:
        return
    for at, field in ((0, "effective_date"), (len(delivery.bounds) - 1, "maturity_date")):
        message = date_risk(delivery.bounds[at], delivery.zone, field)
        if message and document.transaction_type not in FINANCIAL:
            yield delivery.element(at), "date-risk", message


def without_market(document: Document) -> Iterator[Breach]:
    for field, select in _KEY_TIMESTAMPS[document.section]:
        for element in select(document.body)[:1]:
            text = text_of(element)
            if message := date_risk(text, clock.USUAL_ZONE if is_utc(text) else None, field):
                yield element, "date-risk", message


def value_dates(document: Document) -> Iterator[Breach]:
    earlier = ""
    for leg in document.body.iterchildren("FXSingleLeg"):
        dates = [_dated(element) for element in _LEG_VALUE_DATES(leg)]
        if len(dates) != 2:
            raise Unknown
        (first_element, first), (second_element, second) = dates
        if first != second:
            message = (
                f"The leg's value dates are {first} and {second}, and a counterparty may hash the "
                "other one. Make them equal."
            )
            yield second_element, "date-risk", message
        if min(first, second) < earlier:
            message = (
                f"This leg's value date, {min(first, second)}, is before that of the leg above "
                f"it, {earlier}, and key fields come from the first leg. Put the near leg first."
            )
            yield first_element, "leg-order", message
        earlier = min(first, second)
