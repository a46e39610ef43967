"""The load type and the delivery days of a physical trade, as a recap would state them.

A confirmation of power usually says `Custom` and lists its hours, so both follow from those.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, timedelta
from itertools import pairwise
from typing import NamedTuple

from cpml_uti.model.clock import DAY, HOUR, date_of
from cpml_uti.model.decimals import Unknown

BASE, PEAK, OFF_PEAK, SHAPED = "Base", "Peak", "OffPeak", "Shaped"

_LOAD_TYPES = {
    **dict.fromkeys(("base", "bl", "grund", "band", "flat"), BASE),
    **dict.fromkeys(("peak", "pl", "spitzen", "onpeak"), PEAK),
    **dict.fromkeys(("offpeak", "op"), OFF_PEAK),
    "shaped": SHAPED,
    # CpML's and REMIT's words for "see the hours". They fit any load.
    **dict.fromkeys(("custom", "bh", "sh", "ot", "gd"), ""),
}
# Peak hours differ by market, such as 08:00 to 20:00 in Germany and 07:00 to 19:00 in Britain.
_PEAK_STARTS, _PEAK_LENGTHS = range(7 * HOUR, 10 * HOUR, HOUR), range(12 * HOUR, 17 * HOUR, HOUR)
# A gas day starts at 05:00, 06:00 or 07:00, by the market.
_BEFORE_ANY_GAS_DAY, _LATEST_GAS_DAY = 4 * HOUR, 7 * HOUR
_EVENING_BEFORE = 23 * HOUR  # when a day of British power starts
_SHORTEST_DAY = 23 * HOUR
_FRIDAY = 4


class Span(NamedTuple):
    """Times on the market's clock, in seconds."""

    start: int
    end: int


def load_type_named(word: str) -> str:
    """Blank for a word that fits any load. One that is not known stays as it is.

    >>> [load_type_named(word) for word in ("BASELOAD", "off-peak", "PL", "Custom", "Block 5")]
    ['Base', 'OffPeak', 'Peak', '', 'Block 5']
    """
    return _LOAD_TYPES.get(re.sub(r"[\W_]|load$|last$", "", word.lower()), word)


def joined(intervals: Iterable[Span]) -> list[Span]:
    """The stretches of unbroken delivery, in order."""
    spans: list[Span] = []
    for start, end in sorted(intervals):
        if spans and start <= spans[-1].end:
            spans[-1] = Span(spans[-1].start, max(end, spans[-1].end))
        else:
            spans.append(Span(start, end))
    return spans


def load_type_of(spans: list[Span], stated: str) -> str:
    """The hours decide. But one unbroken stretch may leave them to the stated load type."""
    if len(spans) == 1 and stated in (PEAK, OFF_PEAK):
        return stated
    if all(end - start >= _SHORTEST_DAY and _is_whole_days(start, end) for start, end in spans):
        return BASE
    if _are_peak_hours(spans):
        return PEAK
    gaps = [Span(one.end, other.start) for one, other in pairwise(spans)]
    return OFF_PEAK if _are_peak_hours(gaps) else SHAPED


def _is_whole_days(start: int, end: int) -> bool:
    # Where the market is not known, times in UTC move by an hour when the clocks change.
    return (end - start) % DAY in (0, HOUR, DAY - HOUR)


def _are_peak_hours(spans: list[Span]) -> bool:
    """The same daytime hours on each day, and either only weekdays or only one weekend."""
    hours = {(start % DAY, end - start) for start, end in spans}
    if len(hours) != 1:
        return False
    ((start, length),) = hours
    on_weekends = {_is_weekend(span.start // DAY) for span in spans}
    is_one_weekend = on_weekends == {True} and spans[-1].start - spans[0].start <= DAY
    is_usual = on_weekends == {False} or is_one_weekend
    return start in _PEAK_STARTS and length in _PEAK_LENGTHS and is_usual


def _is_weekend(ordinal: int) -> bool:
    return (ordinal - 1) % 7 > _FRIDAY


def count_weekdays(first: int, end: int) -> int:
    """From one day's ordinal up to another's."""
    weeks, rest = divmod(max(end - first, 0), 7)
    return 5 * weeks + sum(not _is_weekend(first + days) for days in range(rest))


def periods(spans: list[Span], load_type: str, is_gas: bool) -> list[tuple[int, int]]:
    """The first and the last day, as ordinals, of each run of delivery days.

    A gas day counts by its start. A weekend does not interrupt peak power.
    """
    runs: list[tuple[int, int]] = []
    for start, end in spans:
        if is_gas:
            start -= _BEFORE_ANY_GAS_DAY if start % DAY else 0
            end -= _LATEST_GAS_DAY
        elif start % DAY == _EVENING_BEFORE and end - start > HOUR:
            start += HOUR
        first, last = start // DAY, max(start, end - 1) // DAY
        if runs and _follows(runs[-1][1], first, load_type):
            first = runs.pop()[0]
        runs.append((first, last))
    return runs


def _follows(last: int, first: int, load_type: str) -> bool:
    between = range(last + 1, first)
    return not between or (load_type == PEAK and all(map(_is_weekend, between)))


def as_in_a_recap(intervals: Iterable[Span], load_word: str, is_gas: bool) -> tuple[str, str, str]:
    """The first days, the last days and the load type. Each is blank where it does not show."""
    spans, stated = joined(intervals), load_type_named(load_word)
    load_type = load_type_of(spans, stated) if spans else stated
    runs, first_days, last_days = periods(spans, load_type, is_gas), "", ""
    with suppress(Unknown):
        first_days, last_days = _dates(run[0] for run in runs), _dates(run[1] for run in runs)
    return first_days, last_days, "" if is_gas else load_type


def _dates(ordinals: Iterable[int]) -> str:
    """A trade with several periods differs from any single one."""
    return ", ".join([date_of(day * DAY) for day in ordinals])


def on_weekdays(first: str, last: str) -> tuple[str, str]:
    """A period without the weekend at each of its ends, if anything else is left.

    >>> on_weekdays("2026-08-01", "2026-10-31"), on_weekdays("2026-08-01", "2026-08-02")
    (('2026-08-03', '2026-10-30'), ('2026-08-01', '2026-08-02'))
    """
    start, end = _nearest_weekday(first, 1), _nearest_weekday(last, -1)
    return (first, last) if start and end and end < start else (start, end)


def _nearest_weekday(text: str, step: int) -> str:
    try:
        day = date.fromisoformat(text)
    except ValueError:  # it is not stated, or lists several periods
        return text
    while day.weekday() > _FRIDAY:
        day += timedelta(step)
    return day.isoformat()
