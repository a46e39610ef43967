"""Finding the slips, alone or in pairs, that turn a trade's hash into another."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import combinations
from typing import NamedTuple

from cpml_uti.model.decimals import number, shortened
from cpml_uti.model.records import Cause
from cpml_uti.model.trade import Origin, TradeInput
from cpml_uti.schemes.base import Parts, Scheme
from cpml_uti.schemes.efet.forms import OTHER_READING
from cpml_uti.schemes.slips import Draft, Drafted, Slip, amount

# Thousands of pairs are hashed, and no real trade's key data comes near this length.
LONGEST_FOR_PAIRS = 2000
# Slips are tried in the order in which they happen: values are chosen, worked on, and written.
_WORKING = ("clock-change", "unit-price")
_WRITING = ("minor-currency", "volume-unit", "totals-two-places", "rounded-not-cut", "sign-kept")
_STAGE = dict.fromkeys(_WORKING, 1) | dict.fromkeys((*_WRITING, "blank-as-zero"), 2)


class _Match(NamedTuple):
    slips: tuple[Slip, ...]
    key: Mapping[str, str]


def diagnose(
    scheme: Scheme, trade: TradeInput, slips: Iterable[Slip], their_hash: str
) -> tuple[list[Cause], str | None]:
    """The causes, and the string that has the other hash, if one was found."""
    key, ours = trade.key or {}, _draft_of(scheme, trade)

    def fitting(tries: Iterable[_Match]) -> list[_Match]:
        return [one for one in tries if scheme.digest(scheme.join(one.key)) == their_hash]

    def pairs(slips: list[Slip]) -> list[_Match]:
        return [match for match in fitting(_pairs(slips, key, ours)) if _both_show(match, key)]

    found = sorted(_effective(slips, ours), key=lambda slip: _STAGE.get(slip.code, 0))
    matches = fitting(_Match((slip,), key | _written(slip.applied_to(ours))) for slip in found)
    if len(trade.key_data or "") <= LONGEST_FOR_PAIRS:
        if not matches:
            matches = pairs(found)
        elif all(match.slips[0].code == OTHER_READING for match in matches):
            # One reading may move two fields, just as two plain slips would.
            matches += pairs([slip for slip in found if slip.code != OTHER_READING])
    return _causes(matches, key), scheme.join(matches[0].key) if matches else None


def causes_beside_hash(ours: Parts, theirs: Parts) -> Iterator[Cause]:
    """Why two UTIs differ that hold the same hash."""
    if theirs.running_number not in ("", ours.running_number):
        yield Cause(
            "running-number",
            f"The hash is equal, but they have the running number {theirs.running_number} "
            f"instead of {ours.running_number}. The two sides have counted this trade's clones "
            "in another order, or one side has more of them.",
        )
    if theirs.prefix != ours.prefix:
        message = (
            f"The hash is equal, but they have the prefix {theirs.prefix} instead of {ours.prefix}."
        )
        yield Cause("other-prefix", message)


def _draft_of(scheme: Scheme, trade: TradeInput) -> Draft:
    """The key fields, with all the digits of each amount that the trade's origins show."""
    key, origins = trade.key or {}, trade.origins or {}
    draft: dict[str, Drafted] = dict(key)
    for field in scheme.cut_amounts:
        if key[field]:
            draft[field] = amount(number(origins.get(field, Origin()).text or key[field]))
    return draft


def _effective(candidates: Iterable[Slip], ours: Draft) -> Iterator[Slip]:
    """The slips once each, less the values that are ours: those would undo another slip."""
    seen = set()
    for slip in candidates:
        changes = {field: new for field, new in slip.changes.items() if new != ours[field]}
        mark = slip.why, frozenset(changes.items())
        if changes and mark not in seen:
            seen.add(mark)
            yield Slip(slip.code, slip.why, changes, slip.topic or slip.code)


def _pairs(slips: list[Slip], key: Mapping[str, str], ours: Draft) -> Iterator[_Match]:
    applied = [(slip, slip.applied_to(ours)) for slip in slips]
    alone = [(slip, {**ours, **values}, _written(values)) for slip, values in applied]
    for (one, draft, fields), (other, its_draft, its_fields) in combinations(alone, 2):
        if one.topic == other.topic:
            continue
        both = {**key, **fields, **its_fields}
        if fields.keys().isdisjoint(its_fields):
            yield _Match((one, other), both)
        else:  # On one field the second slip works on the first's result, and either may be first.
            yield _Match((one, other), both | _written(other.applied_to(draft)))
            yield _Match((one, other), both | _written(one.applied_to(its_draft)))


def _both_show(match: _Match, ours: Mapping[str, str]) -> bool:
    """A slip that only undoes a part of its partner explains nothing."""
    return all(any(match.key[name] != ours[name] for name in slip.changes) for slip in match.slips)


def _written(values: Mapping[str, Drafted]) -> dict[str, str]:
    return {field: str(value) for field, value in values.items()}


def _causes(matches: list[_Match], ours: Mapping[str, str]) -> list[Cause]:
    """One cause for each kind of slip, however many of its variants and partners fit."""
    fitting: dict[tuple[str, str], list[tuple[Slip, _Match]]] = {}
    for match in matches:
        for slip in match.slips:
            fitting.setdefault((slip.code, slip.why), []).append((slip, match))
    causes = []
    for (code, why), found in fitting.items():
        slip, match = min(found, key=lambda fit: len(fit[0].changes))
        values = "; ".join(
            f"{field} {_shown(match.key[field])} instead of {_shown(ours[field])}"
            for field in ours
            if field in slip.changes and match.key[field] != ours[field]
        )
        partners = {other.code: None for one, fit in found for other in fit.slips if other != one}
        together = f" This gives their hash together with {' or '.join(partners)}."
        causes.append(Cause(code, f"{why}. They hashed {values}.{together if partners else ''}"))
    # A plain slip says more to most readers than the reading that has the same effect.
    return sorted(causes, key=lambda cause: cause.code == OTHER_READING)


def _shown(value: str) -> str:
    return shortened(value) or "(blank)"
