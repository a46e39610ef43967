"""The title and the chart of the page that `status` writes."""

from calendar import month_abbr
from collections import Counter
from collections.abc import Iterable
from datetime import date, timedelta
from typing import NamedTuple

TITLE = "Reporting status"
_MOST_BARS, _SATURDAY = 36, 5


class Chart(NamedTuple):
    unit: str
    bars: list[tuple[tuple[str, str], Counter[str]]]
    """Each has a label of two lines. The second is blank where it would repeat."""
    top: int


def chart_of(days: dict[str, Counter[str]]) -> Chart:
    """A bar for each date, or if those are too many, for each month or year."""
    bars: dict[str, Counter[str]] = {}
    for unit, length in (("date", 10), ("month", 7), ("year", 4)):  # noqa: B007
        bars = {}
        for day in _with_idle_weekdays(days) if length == 10 else sorted(days):
            bars.setdefault(day[:length], Counter()).update(days.get(day, ()))
        if len(bars) <= _MOST_BARS:
            break
    labels, before = [], ""
    for name in bars:
        year, *rest = name.split("-")
        parts = ["", year, *(month_abbr[int(one)] for one in rest[:1]), *rest[1:]]
        labels.append((parts[-1].lstrip("0"), "" if parts[-2] == before else parts[-2]))
        before = parts[-2]
    top = max((one.total() for one in bars.values()), default=0)
    return Chart(unit, list(zip(labels, bars.values(), strict=True)), top)


def _with_idle_weekdays(days: Iterable[str]) -> list[str]:
    """A day with no trades may be one whose file never came. A long span is left unfilled."""
    known = sorted(map(date.fromisoformat, days))
    span = (known[-1] - known[0]).days if known else 0
    between = (known[0] + timedelta(count) for count in range(min(span, 2 * _MOST_BARS)))
    return sorted(map(str, {*known, *(day for day in between if day.weekday() < _SATURDAY)}))
