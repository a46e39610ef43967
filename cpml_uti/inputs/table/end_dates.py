"""The end of a delivery of power or gas, which a scheme may write as the day after the last day."""

from datetime import date, timedelta

from cpml_uti.model.caches import remembered
from cpml_uti.model.findings import Advice, Finding, advised, doubt
from cpml_uti.schemes.base import Scheme
from cpml_uti.schemes.fields import LOAD_TYPE

_ONE_DAY = timedelta(1)
_WEEK = timedelta(7)
_IF_PEAK = Advice(f"If it is peak power, give Peak as its {LOAD_TYPE.name}.")
_IF_LAST_DAYS = Advice("If the table's end dates are last days, {}.", "end_is_last_day")


def from_last_day(scheme: Scheme, values: dict[str, str]) -> Finding | None:
    """Put the scheme's end date in the place of the last day. Returns a doubt about that."""
    last, days = values[scheme.end], scheme.days_past_last_day(values)
    if days and "" < last < "9999":
        values[scheme.end] = str(date.fromisoformat(last) + _ONE_DAY)
    why = scheme.why_end_is_unsure(values)
    if days is not None and _end_for_the_month(values[scheme.start], last, 0):
        why = "It begins a month, so it may be the day after. Check it."
    message = f"{scheme.end}: {last} is given as the last day of delivery. {why}"
    return doubt("date-risk", message, path=scheme.end) if why else None


def off_by_a_day(scheme: Scheme, values: dict[str, str], is_in_table: bool) -> Finding | None:
    """A doubt, if a month's delivery ends on another day than the scheme would write."""
    start, end = values[scheme.start], values[scheme.end]
    if "01" < end[8:] < "28" or (days := scheme.days_past_last_day(values)) is None:
        return None
    if not (usual := _end_for_the_month(start, end, days)):
        return None
    message = (
        f"{scheme.end}: a delivery like this to the end of that month has {usual} here, and not "
        f"{end}, so a counterparty probably gets another hash. Give {usual}."
    )
    advice = [_IF_PEAK] if days and LOAD_TYPE.name in values else []
    if days and is_in_table:
        advice.append(_IF_LAST_DAYS)
    return advised(doubt("date-risk", message, path=scheme.end), *advice)


@remembered(4096)
def _end_for_the_month(start: str, end: str, days_past_last_day: int) -> date | None:
    """The right end for a whole month, if `end` is the other reading of it.

    A day or a week ends on any date, so its end shows nothing.
    """
    if not "" < start < end < "9999":
        return None
    day = date.fromisoformat(end)
    if day - date.fromisoformat(start) <= _WEEK:
        return None
    if days_past_last_day:
        return day + _ONE_DAY if (day + _ONE_DAY).day == 1 else None
    return day - _ONE_DAY if day.day == 1 else None
