"""The terms in which two documents differ."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal

from cpml_uti.model.terms import Term
from cpml_uti.model.trade import TradeInput

_INTERVALS = "interval.count"
_PARTS = ("start", "end", "contract_capacity", "price", "payment_event", "payment_event_offset")

_Interval = dict[str, Term]


@dataclass(frozen=True, slots=True)
class Difference:
    """A term that both documents state, and each side's value."""

    field: str
    ours: str
    theirs: str


def differences(ours: TradeInput, theirs: TradeInput) -> list[Difference]:
    """Key fields first, then the other terms in our document's order. The UTI is no term."""
    found = [
        Difference(name, *_shown(name, ours, theirs))
        for name in _differing(ours.terms, theirs.terms)
    ]
    if any(difference.field == _INTERVALS for difference in found):
        found = [other for other in found if not other.field.startswith(("interval[", _INTERVALS))]
        found += _in_delivery(ours.terms, theirs.terms)
    return found


def _differing(ours: Mapping[str, Term], theirs: Mapping[str, Term]) -> Iterator[str]:
    for name, value in ours.items():
        other = theirs.get(name, value)
        if other is not value and not value.agrees_with(other):
            yield name


def _shown(name: str, ours: TradeInput, theirs: TradeInput) -> tuple[str, str]:
    """A key field as it is hashed, unless that form would hide the difference or a sign."""
    one, other = ours.terms[name], theirs.terms[name]
    is_signed = any(isinstance(v.meaning, Decimal) and v.meaning < 0 for v in (one, other))
    hashed, their_hashed = ours.fields.get(name), theirs.fields.get(name)
    if hashed is None or their_hashed is None or hashed == their_hashed or is_signed:
        return one.text, other.text
    return hashed, their_hashed


def _in_delivery(ours: Mapping[str, Term], theirs: Mapping[str, Term]) -> Iterator[Difference]:
    """One side may write a quarter as one interval, and the other as three months."""
    parts = [part for part in _PARTS if all(f"interval[1].{part}" in s for s in (ours, theirs))]
    our_runs, their_runs = _runs(ours, parts), _runs(theirs, parts)
    are_aligned = len(our_runs) == len(their_runs)
    if not are_aligned:
        yield Difference(_INTERVALS, ours[_INTERVALS].text, theirs[_INTERVALS].text)
    for (number, one), other in zip(our_runs.items(), their_runs.values(), strict=False):
        names = list(_differing(one, other))
        for name in names:
            yield Difference(f"interval[{number}].{name}", one[name].text, other[name].text)
        if names and not are_aligned:
            return  # an interval is missing, so all later ones would seem to differ


def _runs(terms: Mapping[str, Term], parts: list[str]) -> dict[int, _Interval]:
    """Intervals that follow on with the same terms as one, by the number of the first."""
    runs: dict[int, _Interval] = {}
    last: _Interval = {}
    for number in range(1, int(terms[_INTERVALS].text) + 1):
        stated = {part: terms.get(f"interval[{number}].{part}") for part in parts}
        interval = {part: value for part, value in stated.items() if value}
        if _follows_on(last, interval):
            last["end"] = interval["end"]
        else:
            last = runs[number] = interval
    return runs


def _follows_on(last: _Interval, interval: _Interval) -> bool:
    return (
        last.keys() == interval.keys() >= {"start", "end"}
        and last["end"].agrees_with(interval["start"])
        and set(_differing(last, interval)) <= {"start", "end"}
    )
