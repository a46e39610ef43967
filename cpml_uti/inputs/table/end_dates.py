"""The end of a delivery of power or gas, which a scheme may write as the day after the last day."""

from datetime import date, timedelta

from cpml_uti.model.caches import remembered
from cpml_uti.model.clock import plus_days
from cpml_uti.model.findings import Advice, Finding, advised, doubt
from cpml_uti.schemes.base import Scheme
from cpml_uti.schemes.fields import BASE_LOAD, LOAD_TYPE

_ONE_DAY = timedelta(1)
_WEEK = timedelta(7)
_IF_PEAK = Advice(f"If it is peak power, give Peak as its {LOAD_TYPE.name}.")
_IF_LAST_DAYS = Advice("If the table's end dates are last days, {}.", "end_is_last_day")


def from_last_day(scheme: Scheme, values: dict[str, str]) -> Finding | None:
    """Put the scheme's end date in the place of the last day. Returns a doubt about that."""
    if scheme.starts_the_evening_before(values):
        values[scheme.start] = plus_days(values[scheme.start], -1)
        return None
    last, days = values[scheme.end], scheme.days_past_last_day(values)
    if days and "" < last < "9999" and values[scheme.start] <= last:
        values[scheme.end] = plus_days(last, 1)
    why = scheme.why_end_is_unsure(values)
    if days is not None and _usual_end(values[scheme.start], last, 0):
        why = "It begins a month or a week, so it may be the day after. Check it."
    message = f"{scheme.end}: {last} is given as the last day of delivery. {why}"
    return doubt("date-risk", message, path=scheme.end) if why else None


def off_by_a_day(scheme: Scheme, values: dict[str, str], is_in_table: bool) -> Finding | None:
    """A doubt, if a day, a week or a month ends on another date than the scheme would write."""
    start, end = values[scheme.start], values[scheme.end]
    days = scheme.days_past_last_day(values)
    if days is None or not (usual := _usual_end(start, end, days)):
        return None
    # Peak load and single hours rightly end on the day on which they start.
    if start == end and values.get("product") == "Power" and values[LOAD_TYPE.name] != BASE_LOAD:
        return None
    message = (
        f"{scheme.end}: a delivery like this has {usual} here, and not {end}, so a counterparty "
        f"probably gets another hash. Give {usual}."
    )
    advice = [_IF_PEAK] if days and LOAD_TYPE.name in values else []
    if days and is_in_table:
        advice.append(_IF_LAST_DAYS)
    return advised(doubt("date-risk", message, path=scheme.end), *advice)


@remembered(4096)
def _usual_end(start: str, end: str, days_past_last_day: int) -> date | None:
    """The right end for a day, a week from Monday or a month, if `end` is the other reading of it.

    Any other few days may end on any date, so their end shows nothing.
    """
    if not "" < start <= end < "9999":
        return None
    first, day = date.fromisoformat(start), date.fromisoformat(end)
    if first == day:
        return day + _ONE_DAY if days_past_last_day else None
    usual = day + _ONE_DAY if days_past_last_day else day - _ONE_DAY
    after = max(day, usual)  # the day after the last, if `usual` is right
    if day - first > _WEEK:
        return usual if after.day == 1 else None
    is_rest_of_month = (day + timedelta(1 - days_past_last_day)).day == 1
    is_week = first.weekday() == 0 and after - first == _WEEK
    return usual if is_week and not is_rest_of_month else None
