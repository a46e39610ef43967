"""Finding the slips, alone or in pairs, that turn a trade's hash into another."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import combinations
from typing import NamedTuple

from cpml_uti.model.decimals import shortened
from cpml_uti.model.records import Cause
from cpml_uti.model.trade import TradeInput
from cpml_uti.schemes.base import Scheme
from cpml_uti.schemes.efet.forms import OTHER_READING
from cpml_uti.schemes.slips import Draft, Drafted, Slip, draft_of

# Thousands of pairs are hashed, and no real trade's key data comes near this length.
LONGEST_FOR_PAIRS = 2000
# Slips are tried in the order in which they happen: values are chosen, worked on, and written.
_WORKING = ("clock-change", "unit-price")
_WRITING = ("minor-currency", "volume-unit", "totals-two-places", "rounded-not-cut", "sign-kept")
_STAGE = dict.fromkeys(_WORKING, 1) | dict.fromkeys((*_WRITING, "blank-as-zero"), 2)


class Diagnosis(NamedTuple):
    """`key_data` is the string that has the other hash, if one was found."""

    causes: list[Cause]
    key_data: str | None


class _Match(NamedTuple):
    slips: tuple[Slip, ...]
    key: Mapping[str, str]


def diagnose(
    scheme: Scheme, trade: TradeInput, slips: Iterable[Slip], their_hash: str
) -> Diagnosis:
    key, ours = trade.key or {}, draft_of(scheme, trade)
    candidates = sorted(_effective(slips, ours), key=lambda slip: _STAGE.get(slip.code, 0))
    search = _Search(scheme, key, ours, their_hash)
    matches = list(search.singles(candidates))
    if len(trade.key_data or "") <= LONGEST_FOR_PAIRS:
        if not matches:
            matches = list(search.pairs(candidates))
        elif all(match.slips[0].code == OTHER_READING for match in matches):
            # One reading may move two fields, just as two plain slips would.
            matches += search.pairs([slip for slip in candidates if slip.code != OTHER_READING])
    return Diagnosis(_causes(matches, key), scheme.join(matches[0].key) if matches else None)


def _effective(candidates: Iterable[Slip], ours: Draft) -> Iterator[Slip]:
    """Without repeats, and without values that are ours, which would undo a pair's other slip."""
    seen = set()
    for slip in candidates:
        changes = {field: new for field, new in slip.changes.items() if new != ours[field]}
        mark = slip.why, frozenset(changes.items())
        if changes and mark not in seen:
            seen.add(mark)
            yield Slip(slip.code, slip.why, changes, slip.topic or slip.code)


class _Search:
    def __init__(
        self, scheme: Scheme, key: Mapping[str, str], ours: Draft, their_hash: str
    ) -> None:
        self._scheme = scheme
        self._key = key
        self._ours = ours
        self._their_hash = their_hash

    def singles(self, candidates: list[Slip]) -> Iterator[_Match]:
        for slip in candidates:
            if self._is_theirs(key := {**self._key, **_written(slip.applied_to(self._ours))}):
                yield _Match((slip,), key)

    def pairs(self, candidates: list[Slip]) -> Iterator[_Match]:
        alone = []
        for slip in candidates:
            values = slip.applied_to(self._ours)
            alone.append((slip, {**self._ours, **values}, _written(values)))
        for (one, draft, fields), (other, its_draft, its_fields) in combinations(alone, 2):
            if one.topic == other.topic:
                continue
            key = {**self._key, **fields, **its_fields}
            keys = [key]
            # On one field the second slip works on the first's result, and either may be first.
            if not fields.keys().isdisjoint(its_fields):
                keys = [
                    key | _written(other.applied_to(draft)),
                    key | _written(one.applied_to(its_draft)),
                ]
            for key in filter(self._is_theirs, keys):
                if self._shows(one, key) and self._shows(other, key):
                    yield _Match((one, other), key)

    def _shows(self, slip: Slip, key: Mapping[str, str]) -> bool:
        """A slip that only undoes a part of its partner explains nothing."""
        return any(key[field] != self._key[field] for field in slip.changes)

    def _is_theirs(self, key: Mapping[str, str]) -> bool:
        return self._scheme.digest(self._scheme.join(key)) == self._their_hash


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
