"""Which of our trades goes with which of theirs.

The surest evidence goes first: equal terms, then an equal hash, an equal UTI, and last nearness.
No step compares every trade with every other, so the time grows with the number of trades.
"""

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Hashable, Iterable, Iterator
from itertools import islice, pairwise, product
from typing import NamedTuple

from cpml_uti.model.findings import Finding
from cpml_uti.model.trade import TradeInput
from cpml_uti.operations.reconcile import messages
from cpml_uti.operations.reconcile.differences import differences
from cpml_uti.operations.reconcile.nearness import buckets, differing_aspects, distance
from cpml_uti.operations.reconcile.sides import grouped

_CROWD = 900  # possible pairs in one bucket, past which only neighbours are compared
_NEIGHBOURS = 3
_CLEARLY_NEARER = 10
_TIMES_TO_LEARN_FROM = 10
_SAME_TIME = 60  # seconds
_SIZES = ("price", "volume")

_Group = tuple[list[TradeInput], list[TradeInput]]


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
    ours: TradeInput
    theirs: TradeInput

    @property
    def is_borne_out(self) -> bool:
        """Whether something besides their terms says that the two are one trade."""
        return not (self.rank.lacks_shared_id and self.rank.time)


class Pairing:
    """`partner` has both trades of each pair. Warnings are added to the trades' findings."""

    def __init__(self, ours: list[TradeInput], theirs: list[TradeInput]) -> None:
        self.partner: dict[TradeInput, TradeInput] = {}
        self._everything = ours, theirs
        self._warned: set[TradeInput] = set()
        self._place = {trade: n for side in (ours, theirs) for n, trade in enumerate(side)}
        for clones in self._groups(self._everything, _by_hash):
            self._pair_equals(clones)
        self._usual_gap = self._learn_usual_gap()
        for key in (_by_hash, _by_uti):
            while links := self._links(self._groups(self._everything, key)):
                self._choose(links, must_pair=True)
        self._pair_by_nearness()

    def _pair(self, ours: TradeInput, theirs: TradeInput) -> None:
        self.partner[ours], self.partner[theirs] = theirs, ours

    def _free(self, trades: Iterable[TradeInput]) -> list[TradeInput]:
        return [trade for trade in trades if trade not in self.partner]

    def _groups(
        self, among: _Group, keys: Callable[[TradeInput], Iterable[Hashable]]
    ) -> list[_Group]:
        """The unpaired trades that share a key, where both sides have some."""
        groups: dict[Hashable, _Group] = {}
        for trade in self._free(among[0]):
            for key in keys(trade):
                groups.setdefault((trade.usage, key), ([], []))[0].append(trade)
        for trade in self._free(among[1]):
            for key in keys(trade):
                if group := groups.get((trade.usage, key)):
                    group[1].append(trade)
        return [group for group in groups.values() if group[1]]

    def _pair_equals(self, clones: _Group) -> None:
        """Pair the trades of one hash that agree in every term that both state."""
        ours, theirs = clones
        if len(ours) == len(theirs) == 1:
            self._pair(ours[0], theirs[0])
            return
        shapes = [grouped(side, lambda trade: frozenset(trade.terms)).values() for side in clones]
        overlaps = [
            ([name for name in one[0].terms if name in other[0].terms], (one, other))
            for one, other in islice(product(*shapes), _CROWD)
        ]
        for names, group in sorted(overlaps, key=lambda overlap: -len(overlap[0])):
            for equals in self._groups(group, _by_terms(names)):
                for key in (_by_uti, lambda trade: sorted(trade.references)):
                    for same in self._groups(equals, key):
                        self._pair_in_order(same)
                self._pair_in_order(equals)

    def _pair_in_order(self, group: _Group) -> None:
        """Any pairing of these is right, but the trade times show which one is left over."""
        ours = set(group[0])
        timed = [trade for trade in self._free(group[0] + group[1]) if trade.time is not None]
        timed.sort(key=lambda trade: trade.time or 0)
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
            aspects = differing_aspects(ours.outline, theirs.outline)
            if most_slips is None or len(aspects) <= most_slips:
                how_far = distance(ours.outline, theirs.outline, aspects)
                rank = self._rank(ours, theirs, aspects)
                links.append(_Link(rank, aspects, how_far, ours, theirs))
        return links

    def _rank(self, ours: TradeInput, theirs: TradeInput, aspects: set[str]) -> _Rank:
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
        links = self._links(self._groups(self._everything, _by_bucket), most_slips=1)
        self._choose([link for link in links if not self._is_other_time(link)], must_pair=False)
        for link in filter(self._is_other_time, filter(self._is_open, links)):
            self._warn(link.ours, messages.struck_apart(link.theirs.source))
            self._warn(link.theirs, messages.struck_apart(link.ours.source))
        kinds = Counter(kind for trade in self._everything[0] for kind in _kinds(trade, _SIZES))
        for link in links:
            is_guess = self.partner.get(link.ours) is link.theirs and not link.is_borne_out
            if is_guess and any(kinds[kind] > 1 for kind in _kinds(link.ours, link.aspects)):
                self._warn(link.ours, messages.one_of_many(*link.aspects))

    def _is_other_time(self, link: _Link) -> bool:
        """Where the two sides' clocks agree, a like trade at another time is another trade."""
        return self._usual_gap is not None and link.rank.time == 2 and not link.is_borne_out

    def _warn(self, trade: TradeInput, finding: Finding) -> None:
        if trade not in self._warned:
            self._warned.add(trade)
            trade.findings.append(finding)

    def _choose(self, links: list[_Link], must_pair: bool) -> None:
        """Take links from the nearest on. Where two are equally near, say so."""
        links.sort(key=self._order)
        links_of: defaultdict[TradeInput, list[_Link]] = defaultdict(list)
        for link in links:
            links_of[link.ours].append(link)
            links_of[link.theirs].append(link)
        undecided: set[TradeInput] = set()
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
                self._warn(link.ours, messages.chosen(_others(rivals, ends)))
        for trade in undecided:
            others = _others(filter(self._is_open, links_of[trade]), [trade])
            self._warn(trade, messages.undecided(others))

    def _order(self, link: _Link) -> tuple[object, ...]:
        places = self._place[link.ours], self._place[link.theirs]
        return link.rank, link.distance or 0, _gap(link.ours, link.theirs) or 0, places

    def _is_open(self, link: _Link) -> bool:
        return link.ours not in self.partner and link.theirs not in self.partner


def _by_hash(trade: TradeInput) -> list[Hashable]:
    return [trade.hash] if trade.hash else []


def _by_uti(trade: TradeInput) -> list[Hashable]:
    return [trade.uti] if trade.uti else []


def _by_bucket(trade: TradeInput) -> Iterable[Hashable]:
    assert trade.outline
    return buckets(trade.outline)


def _by_terms(names: list[str]) -> Callable[[TradeInput], list[Hashable]]:
    return lambda trade: [tuple(trade.terms[name].meaning for name in names)]


def _kinds(trade: TradeInput, aspects: Iterable[str]) -> Iterator[Hashable]:
    """What a trade shares with those that differ from it only in price, or only in volume."""
    assert trade.outline
    rest = {"price": trade.outline.volume, "volume": trade.outline.price}
    return ((trade.outline.frame, aspect, rest[aspect]) for aspect in aspects if aspect in rest)


def _gap(one: TradeInput, other: TradeInput) -> int | None:
    return None if one.time is None or other.time is None else abs(one.time - other.time)


_ORDERS: tuple[Callable[[TradeInput], float | None], ...] = (
    lambda trade: trade.time,
    lambda trade: trade.outline and trade.outline.key_price,
    lambda trade: trade.outline and trade.outline.total_volume,
)


def _near(
    ours: list[TradeInput], theirs: list[TradeInput]
) -> Iterator[tuple[TradeInput, TradeInput]]:
    """Every pair, or in a crowd those that are neighbours in time, price, volume or input order."""
    if len(ours) * len(theirs) <= _CROWD or min(len(ours), len(theirs)) <= _NEIGHBOURS:
        yield from product(ours, theirs)
        return
    everyone = [
        (trade, place, side)
        for side, trades in enumerate((ours, theirs))
        for place, trade in enumerate(trades)
    ]
    for order in _ORDERS:
        recent: list[deque[TradeInput]] = [deque(maxlen=_NEIGHBOURS) for _ in range(2)]
        for trade, _, side in sorted(everyone, key=lambda one: (order(one[0]) or 0, one[1])):
            yield from product(recent[0], [trade]) if side else product([trade], recent[1])
            recent[side].append(trade)


def _is_rival(other: _Link, link: _Link) -> bool:
    """Choosing between two trades with the same terms is no guess."""
    return bool(differences(other.ours, link.ours) or differences(other.theirs, link.theirs))


def _is_clearly_nearer(link: _Link, rival: _Link) -> bool:
    if link.distance is None or rival.distance is None or link.aspects != rival.aspects:
        return False
    return link.distance * _CLEARLY_NEARER < rival.distance


def _others(links: Iterable[_Link], known: Iterable[TradeInput]) -> list[str]:
    trades = dict.fromkeys(trade for link in links for trade in (link.ours, link.theirs))
    return [trade.source for trade in trades if trade not in known]
