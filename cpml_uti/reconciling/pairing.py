"""Which of our trades goes with which of theirs.

The surest evidence goes first: equal terms, then an equal hash, an equal UTI, and last nearness.
No step compares every trade with every other, so the time grows with the number of trades.
"""

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Hashable, Iterable, Iterator
from itertools import islice, pairwise, product
from typing import NamedTuple

from cpml_uti.findings import Finding
from cpml_uti.reconciling import doubts
from cpml_uti.reconciling.comparing import differences
from cpml_uti.reconciling.entries import Entry
from cpml_uti.reconciling.outline import distance, shelves, slips
from cpml_uti.reconciling.selecting import grouped

_CROWD = 900  # possible pairs on one shelf, past which only neighbours are compared
_NEIGHBOURS = 3
_CLEARLY_NEARER = 10
_TIMES_TO_LEARN_FROM = 10
_SAME_TIME = 60  # seconds
_SIZES = ("price", "volume")

_Group = tuple[list[Entry], list[Entry]]


class _Rank(NamedTuple):
    """The lower, the nearer. `time` is 0 for the same time, 1 if unknown and 2 for another."""

    slips: int
    differences: int
    lacks_shared_uti: bool
    lacks_shared_id: bool
    time: int


class _Link(NamedTuple):
    """A possible pair."""

    rank: _Rank
    aspects: set[str]
    distance: float | None
    ours: Entry
    theirs: Entry

    @property
    def is_borne_out(self) -> bool:
        """Whether something besides their terms says that the two are one trade."""
        return not (self.rank.lacks_shared_id and self.rank.time)


class Pairing:
    """`partner` has both trades of each pair. Doubts are added to the trades' findings."""

    def __init__(self, ours: list[Entry], theirs: list[Entry]) -> None:
        self.partner: dict[Entry, Entry] = {}
        self._everything = ours, theirs
        self._doubted: set[Entry] = set()
        self._place = {entry: n for side in (ours, theirs) for n, entry in enumerate(side)}
        for clones in self._groups(self._everything, _by_hash):
            self._pair_equals(clones)
        self._usual_gap = self._learn_usual_gap()
        for key in (_by_hash, _by_uti):
            while links := self._links(self._groups(self._everything, key)):
                self._choose(links, must_pair=True)
        self._pair_by_nearness()

    def _pair(self, ours: Entry, theirs: Entry) -> None:
        self.partner[ours], self.partner[theirs] = theirs, ours

    def _free(self, entries: Iterable[Entry]) -> list[Entry]:
        return [entry for entry in entries if entry not in self.partner]

    def _groups(self, among: _Group, keys: Callable[[Entry], Iterable[Hashable]]) -> list[_Group]:
        """The unpaired trades that share a key, where both sides have some."""
        groups: dict[Hashable, _Group] = {}
        for entry in self._free(among[0]):
            for key in keys(entry):
                groups.setdefault((entry.usage, key), ([], []))[0].append(entry)
        for entry in self._free(among[1]):
            for key in keys(entry):
                if group := groups.get((entry.usage, key)):
                    group[1].append(entry)
        return [group for group in groups.values() if group[1]]

    def _pair_equals(self, clones: _Group) -> None:
        """Pair the trades of one hash that agree in every term that both state."""
        ours, theirs = clones
        if len(ours) == len(theirs) == 1:
            self._pair(ours[0], theirs[0])
            return
        shapes = [grouped(side, lambda entry: frozenset(entry.terms)).values() for side in clones]
        overlaps = [
            ([name for name in one[0].terms if name in other[0].terms], (one, other))
            for one, other in islice(product(*shapes), _CROWD)
        ]
        for names, group in sorted(overlaps, key=lambda overlap: -len(overlap[0])):
            for equals in self._groups(group, _by_terms(names)):
                for key in (_by_uti, lambda entry: sorted(entry.references)):
                    for same in self._groups(equals, key):
                        self._pair_in_order(same)
                self._pair_in_order(equals)

    def _pair_in_order(self, group: _Group) -> None:
        """Any pairing of these is right, but the trade times show which one is left over."""
        ours = set(group[0])
        timed = [entry for entry in self._free(group[0] + group[1]) if entry.time is not None]
        timed.sort(key=lambda entry: entry.time or 0)
        for one, other in sorted(pairwise(timed), key=lambda two: _gap(*two) or 0):
            if (one in ours) != (other in ours) and len(self._free((one, other))) == 2:
                self._pair(one, other)
        for one, other in zip(self._free(group[0]), self._free(group[1]), strict=False):
            self._pair(one, other)

    def _learn_usual_gap(self) -> int | None:
        """How far apart the two sides' times are for one trade. None if too few pairs show it."""
        pairs = ((one, self.partner[one]) for one in self._everything[0] if one in self.partner)
        gaps = sorted(gap for pair in pairs if (gap := _gap(*pair)) is not None)
        return gaps[len(gaps) * 99 // 100] if len(gaps) >= _TIMES_TO_LEARN_FROM else None

    def _links(self, groups: list[_Group], most_slips: int | None = None) -> list[_Link]:
        links = []
        for ours, theirs in dict.fromkeys(pair for group in groups for pair in _near(*group)):
            assert ours.outline
            assert theirs.outline
            aspects = slips(ours.outline, theirs.outline)
            if most_slips is None or len(aspects) <= most_slips:
                how_far = distance(ours.outline, theirs.outline, aspects)
                links.append(
                    _Link(self._rank(ours, theirs, aspects), aspects, how_far, ours, theirs)
                )
        return links

    def _rank(self, ours: Entry, theirs: Entry, aspects: set[str]) -> _Rank:
        gap = _gap(ours, theirs)
        same_time = max(_SAME_TIME, 2 * (self._usual_gap or 0))
        return _Rank(
            len(aspects),
            # One slip changes more fields than another without being further off.
            0 if aspects else len(differences(ours, theirs)),
            not (ours.uti and ours.uti == theirs.uti),
            not ours.references & theirs.references,
            1 if gap is None else 2 * (gap > same_time),
        )

    def _pair_by_nearness(self) -> None:
        links = self._links(self._groups(self._everything, _by_shelf), most_slips=1)
        self._choose([link for link in links if not self._is_other_time(link)], must_pair=False)
        for link in filter(self._is_open, links):
            for entry, other in ((link.ours, link.theirs), (link.theirs, link.ours)):
                if self._is_other_time(link):
                    self._doubt(entry, doubts.struck_apart(other.source))
        kinds = Counter(kind for entry in self._everything[0] for kind in _kinds(entry, _SIZES))
        for link in links:
            is_guess = self.partner.get(link.ours) is link.theirs and not link.is_borne_out
            if is_guess and any(kinds[kind] > 1 for kind in _kinds(link.ours, link.aspects)):
                self._doubt(link.ours, doubts.one_of_many(*link.aspects))

    def _is_other_time(self, link: _Link) -> bool:
        """Where the two sides' clocks agree, a like trade at another time is another trade."""
        return self._usual_gap is not None and link.rank.time == 2 and not link.is_borne_out

    def _doubt(self, entry: Entry, finding: Finding) -> None:
        if entry not in self._doubted:
            self._doubted.add(entry)
            entry.findings.append(finding)

    def _choose(self, links: list[_Link], must_pair: bool) -> None:
        """Take links from the nearest on. Where two are equally near, say so."""
        links.sort(key=self._order)
        links_of: defaultdict[Entry, list[_Link]] = defaultdict(list)
        for link in links:
            links_of[link.ours].append(link)
            links_of[link.theirs].append(link)
        undecided: set[Entry] = set()
        for link in filter(self._is_open, links):
            ends = (link.ours, link.theirs)
            if undecided.intersection(ends):
                undecided.update(ends)
                continue
            rivals = [
                other
                for other in (*links_of[link.ours], *links_of[link.theirs])
                if other.rank == link.rank and self._is_open(other) and _is_rival(other, link)
            ]
            if not (must_pair or all(_is_clearly_nearer(link, rival) for rival in rivals)):
                undecided.update(ends)
                continue
            self._pair(*ends)
            if rivals:
                self._doubt(link.ours, doubts.chosen(_others(rivals, ends)))
        for entry in undecided:
            self._doubt(
                entry, doubts.undecided(_others(filter(self._is_open, links_of[entry]), [entry]))
            )

    def _order(self, link: _Link) -> tuple[object, ...]:
        places = self._place[link.ours], self._place[link.theirs]
        return link.rank, link.distance or 0, _gap(link.ours, link.theirs) or 0, places

    def _is_open(self, link: _Link) -> bool:
        return link.ours not in self.partner and link.theirs not in self.partner


def _by_hash(entry: Entry) -> list[Hashable]:
    return [entry.hash] if entry.hash else []


def _by_uti(entry: Entry) -> list[Hashable]:
    return [entry.uti] if entry.uti else []


def _by_shelf(entry: Entry) -> Iterable[Hashable]:
    assert entry.outline
    return shelves(entry.outline)


def _by_terms(names: list[str]) -> Callable[[Entry], list[Hashable]]:
    return lambda entry: [tuple(entry.terms[name].meaning for name in names)]


def _kinds(entry: Entry, aspects: Iterable[str]) -> Iterator[Hashable]:
    """What a trade shares with those that differ from it only in price, or only in volume."""
    assert entry.outline
    rest = {"price": entry.outline.volume, "volume": entry.outline.price}
    return ((entry.outline.frame, aspect, rest[aspect]) for aspect in aspects if aspect in rest)


def _gap(one: Entry, other: Entry) -> int | None:
    return None if one.time is None or other.time is None else abs(one.time - other.time)


_ORDERS: tuple[Callable[[Entry], float | None], ...] = (
    lambda entry: entry.time,
    lambda entry: entry.outline and entry.outline.key_price,
    lambda entry: entry.outline and entry.outline.total_volume,
)


def _near(ours: list[Entry], theirs: list[Entry]) -> Iterator[tuple[Entry, Entry]]:
    """Every pair, or in a crowd those that are neighbours in time, price, volume or input order."""
    if len(ours) * len(theirs) <= _CROWD or min(len(ours), len(theirs)) <= _NEIGHBOURS:
        yield from product(ours, theirs)
        return
    everyone = [
        (entry, place, side)
        for side, entries in enumerate((ours, theirs))
        for place, entry in enumerate(entries)
    ]
    for order in _ORDERS:
        recent: list[deque[Entry]] = [deque(maxlen=_NEIGHBOURS) for _ in range(2)]
        for entry, _, side in sorted(everyone, key=lambda one: (order(one[0]) or 0, one[1])):
            yield from product(recent[0], [entry]) if side else product([entry], recent[1])
            recent[side].append(entry)


def _is_rival(other: _Link, link: _Link) -> bool:
    """Choosing between two trades with the same terms is no guess."""
    return bool(differences(other.ours, link.ours) or differences(other.theirs, link.theirs))


def _is_clearly_nearer(link: _Link, rival: _Link) -> bool:
    if link.distance is None or rival.distance is None or link.aspects != rival.aspects:
        return False
    return link.distance * _CLEARLY_NEARER < rival.distance


def _others(links: Iterable[_Link], known: Iterable[Entry]) -> list[str]:
    entries = dict.fromkeys(entry for link in links for entry in (link.ours, link.theirs))
    return [entry.source for entry in entries if entry not in known]
