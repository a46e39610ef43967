"""How long delivery intervals last, and which are out of order.

It works on their *bounds*: the first start, the first end, the second start, and so on.
"""

from collections.abc import Sequence
from operator import sub
from typing import NamedTuple

from cpml_uti.model import clock
from cpml_uti.model.caches import remembered
from cpml_uti.model.clock import DAY, HOUR
from cpml_uti.model.decimals import Unknown

_MOST_REMEMBERED = 140  # the bounds of a quarter's peak days


class Timeline(NamedTuple):
    """`disorder` has the index of each bound that comes too early for the one before it.

    `readings` has the intervals' real seconds: not at all if they cannot be known, and twice where
    a bound may lie in either pass of the repeated hour. `days` is empty unless all are whole.
    """

    disorder: Sequence[int] = ()
    readings: Sequence[Sequence[int]] = ()
    days: Sequence[int] = ()


def timeline(bounds: tuple[str, ...], zone: str | None) -> Timeline:
    return (_remembered if len(bounds) <= _MOST_REMEMBERED else _timeline)(bounds, zone)


def _timeline(bounds: tuple[str, ...], zone: str | None) -> Timeline:
    # Most ends are the next start, so each text is read once.
    known = {text: clock.moment(text) for text in set(bounds)}
    with_offset = sum(offset is not None for _, offset in known.values())
    if with_offset == len(known):
        instants = {text: time - (offset or 0) for text, (time, offset) in known.items()}
        return _by_offsets([instants[text] for text in bounds], zone)
    if with_offset and not zone:
        raise Unknown
    times = {
        text: clock.to_local(zone, time - offset) if zone and offset is not None else time
        for text, (time, offset) in known.items()
    }
    in_order = [times[text] for text in bounds]
    return _in_zone(in_order, zone) if zone else _without_zone(in_order)


# A day's trades share a few delivery periods.
_remembered = remembered(1024)(_timeline)


def _by_offsets(instants: list[int], zone: str | None) -> Timeline:
    seconds = _lengths(instants)
    if min(seconds) <= 0:
        return Timeline(_steps_back(instants))
    days: Sequence[int] = ()
    if all(length >= DAY - HOUR and length % DAY in (0, HOUR, DAY - HOUR) for length in seconds):
        days = [(length + HOUR) // DAY for length in seconds]
        if zone and any(length % DAY for length in seconds):
            # An hour more or less makes a whole day only where the clocks change.
            local = _lengths([clock.to_local(zone, instant) for instant in instants])
            if any(real % DAY and shown % DAY for real, shown in zip(seconds, local, strict=True)):
                days = ()
    return Timeline(_steps_back(instants), [seconds], days)


def _without_zone(times: list[int]) -> Timeline:
    disorder = [at for at in _steps_back(times) if not _may_be_autumn(times[at - 1], times[at])]
    return Timeline(disorder, (), _whole_days(times))


def _may_be_autumn(earlier: int, later: int) -> bool:
    """Whether some zone's clocks may go back here: early on a Sunday in October or November."""
    return (
        earlier - later <= HOUR
        and earlier % (7 * DAY) <= 4 * HOUR
        and clock.date_of(earlier)[5:7] in ("10", "11")
    )


def _in_zone(times: list[int], zone: str) -> Timeline:
    to_utc = {time: clock.to_utc(zone, time) for time in set(times)}
    instants = [to_utc[time] for time in times]
    disorder = []
    repeated: set[int] = set()
    placed: set[int] = set()
    for at in _steps_back(times):
        change = clock.change_on(zone, times[at] // DAY)
        if change.after >= change.before or times[at] < change.first or times[at - 1] > change.last:
            disorder.append(at)
        elif change.first not in repeated:
            repeated.add(change.first)
            for index, offset in _passes(times, at, change):
                instants[index] = times[index] - offset
                placed.add(index)
        elif at % 2:
            disorder.append(at)
    if any(at % 2 for at in disorder):
        return Timeline(disorder)
    readings = [_lengths(instants)]
    late = {time: clock.to_utc(zone, time, True) for time in to_utc if time % DAY < 5 * HOUR}
    if any(instant != to_utc[time] for time, instant in late.items()):
        second = [
            instant if index in placed else late.get(times[index], instant)
            for index, instant in enumerate(instants)
        ]
        readings += [_lengths(second)] if second != instants else []
    return Timeline(disorder, readings, _whole_days(times))


def _passes(times: list[int], at: int, change: clock.OffsetChange) -> list[tuple[int, int]]:
    """The offsets of the bounds in the repeated hour, given that the clock goes back at `at`."""
    found = []
    for indexes, offset in (
        (range(at - 1, -1, -1), change.before),
        (range(at, len(times)), change.after),
    ):
        for index in indexes:
            if not change.first <= times[index] <= change.last:
                break
            found.append((index, offset))
    return found


def _steps_back(times: list[int]) -> list[int]:
    # An end (odd) must be later than its start, while a start may equal the end before it.
    return [at for at, step in enumerate(map(sub, times[1:], times), 1) if step < at % 2]


def _lengths(times: list[int]) -> list[int]:
    return list(map(sub, times[1::2], times[::2]))


def _whole_days(times: list[int]) -> list[int]:
    lengths = _lengths(times)
    if any(length <= 0 or length % DAY for length in lengths):
        return []
    return [length // DAY for length in lengths]
