"""Timestamps as whole seconds, and the markets' time zones.

Plain integers, since `datetime` knows neither 24:00:00 nor the day after the year 9999.
"""

import re
from bisect import bisect_left
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple

from cpml_uti.model.caches import remembered
from cpml_uti.model.decimals import Unknown

HOUR = 3600
DAY = 24 * HOUR
END_OF_DAY = "T24:00:00"
USUAL_ZONE = "Europe/Berlin"
"""Where no market is named, the date of a UTC time is compared with the date here."""

# A country with several zones has that of its mainland grid. UK and EL are in use beside ISO's.
_CITIES = """
    AD Andorra  AL Tirane  AT Vienna  AX Mariehamn  BA Sarajevo  BE Brussels  BG Sofia  BY Minsk
    CH Zurich  CZ Prague  DE Berlin  DK Copenhagen  EE Tallinn  EL Athens  ES Madrid  FI Helsinki
    FR Paris  GB London  GG Guernsey  GI Gibraltar  GR Athens  HR Zagreb  HU Budapest  IE Dublin
    IM Isle_of_Man  IT Rome  JE Jersey  LI Vaduz  LT Vilnius  LU Luxembourg  LV Riga  MC Monaco
    MD Chisinau  ME Podgorica  MK Skopje  MT Malta  NL Amsterdam  NO Oslo  PL Warsaw  PT Lisbon
    RO Bucharest  RS Belgrade  SE Stockholm  SI Ljubljana  SK Bratislava  SM San_Marino
    TR Istanbul  UA Kyiv  UK London  VA Vatican  XI London  XK Belgrade
"""
ZONES = {
    **{market: f"Europe/{city}" for market, city in re.findall(r"(\w+) (\w+)", _CITIES)},
    "AM": "Asia/Yerevan",
    "AZ": "Asia/Baku",
    "CY": "Asia/Nicosia",
    "FO": "Atlantic/Faroe",
    "GE": "Asia/Tbilisi",
    "IS": "Atlantic/Reykjavik",
}

_LAST_DAY = date.max.toordinal()
_is_day = re.compile("[0-9]{4}-[0-9]{2}-[0-9]{2}").fullmatch
_TIME = re.compile(
    r"T(?:24:00:00|([01][0-9]|2[0-3]):([0-5][0-9]):([0-5][0-9]))(?:\.0{1,12})?"
    r"(Z|([+-])([01][0-9]):([0-5][0-9]))?"
)


class OffsetChange(NamedTuple):
    """A zone's offsets as a day starts and ends, and the clock times skipped or repeated in it."""

    before: int
    after: int
    first: int
    last: int


@remembered(8192)
def day(text: str) -> int:
    """A date's ordinal."""
    try:
        if _is_day(text):
            return date.fromisoformat(text).toordinal()
    except ValueError:
        pass
    raise Unknown


@remembered(2048)
def _time(text: str) -> tuple[int, int | None]:
    match = _TIME.fullmatch(text)
    if not match:
        raise Unknown
    hours, minutes, seconds, zone, sign, zone_hours, zone_minutes = match.groups()
    time = int(hours) * HOUR + int(minutes) * 60 + int(seconds) if hours else DAY
    offset = int(sign + zone_hours) * HOUR + int(sign + zone_minutes) * 60 if sign else 0
    return time, offset if zone else None


def moment(text: str) -> tuple[int, int | None]:
    """The clock time as written, and its offset from UTC if it has one."""
    time, offset = _time(text[10:])
    return day(text[:10]) * DAY + time, offset


def date_of(time: int) -> str:
    if not 1 <= time // DAY <= _LAST_DAY:
        raise Unknown
    return date.fromordinal(time // DAY).isoformat()


def plus_days(text: str, days: int) -> str:
    """What is no date, or would leave the calendar, stays as it is."""
    try:
        return date_of((day(text) + days) * DAY)
    except Unknown:
        return text


def _today() -> str:
    """Here, or in the easternmost market if the day has begun there."""
    return str(max(date.today(), (datetime.now(UTC) + timedelta(hours=4)).date()))


_DAY_OF_START = _today()


def is_future(day: str) -> bool:
    return day > _DAY_OF_START and day > _today()  # which spares most trades a look at the clock


def _offset(zone: str, time: int) -> int:
    from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

    clock = datetime.min + timedelta(seconds=min(max(time - DAY, 0), _LAST_DAY * DAY - 1))
    try:
        return (ZoneInfo(zone).utcoffset(clock) or timedelta()) // timedelta(seconds=1)
    except ZoneInfoNotFoundError:
        raise Unknown from None


@remembered(16384)
def change_on(zone: str, ordinal: int) -> OffsetChange:
    start = ordinal * DAY
    before, after = _offset(zone, start), _offset(zone, start + DAY)
    if before == after:
        return OffsetChange(before, after, 0, 0)
    # zoneinfo keeps the old offset up to the end of the skipped or repeated hour.
    last = start + bisect_left(range(DAY), True, key=lambda t: _offset(zone, start + t) != before)
    return OffsetChange(before, after, last - abs(after - before), last)


def to_utc(zone: str, time: int, second_pass: bool = False) -> int:
    """A time in the skipped hour is the instant of the change."""
    before, after, first, last = change_on(zone, time // DAY)
    if time >= last:
        return time - after
    if time < first:
        return time - before
    if after > before:
        return first - before
    return time - (after if second_pass else before)


def to_local(zone: str, instant: int) -> int:
    nearly = instant + change_on(zone, instant // DAY).before
    before, after, first, last = change_on(zone, nearly // DAY)
    changes_at = (first if after > before else last) - before
    return instant + (after if instant >= changes_at else before)
