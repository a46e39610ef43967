"""Which of our trades goes with which of theirs.

The surest evidence goes first: equal terms, then an equal hash, an equal UTI, and last nearness.
Among clones the trade time counts for more than the UTI, so that crossed numbers show.
A row or a record of another format has no hash to share, and pairs by the main terms of both.
No step compares every trade with every other, so the time grows with the number of trades.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable
from itertools import chain, islice, pairwise, product
from typing import NamedTuple

from cpml_uti.model import clock
from cpml_uti.model.findings import Finding
from cpml_uti.model.main_terms import ASPECT_OF, can_pair, common
from cpml_uti.model.trade import TradeInput
from cpml_uti.operations.reconcile import candidates, messages, nearness
from cpml_uti.operations.reconcile.candidates import (
    CROWD,
    SIZES,
    Group,
    Pair,
    by_bucket,
    by_hash,
    by_main,
    by_terms,
    by_uti,
    pairs_within,
    usages,
)
from cpml_uti.operations.reconcile.differences import differences, terms_of
from cpml_uti.operations.reconcile.nearness import are_outlined, outline, outlined_by, unchanged_by
from cpml_uti.operations.reconcile.sides import grouped, is_of_day

_MOST_LEFT_OVER = 3
_CLEARLY_NEARER = 10
_TIMES_TO_LEARN_FROM = 10
_SAME_TIME = 60  # seconds
_ZONE_STEP = 3600

_Key = Callable[[TradeInput], Iterable[Hashable]]


class _Rank(NamedTuple):
    """The lower, the nearer. `time` is 0 for the same time, 1 if unknown and 2 for another."""

    slips: int
    differences: int
    lacks_shared_id: bool
    time: int
    lacks_shared_uti: bool
    is_other_day: bool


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
    """`partner` has both trades of each pair. Warnings are added to the trades' findings.

    Among equally near trades, those of the trade date `day` go first.
    """

    def __init__(self, ours: list[TradeInput], theirs: list[TradeInput], day: str | None) -> None:
        self.partner: dict[TradeInput, TradeInput] = {}
        self._everything, self._day = (ours, theirs), day
        self._warned: set[TradeInput] = set()
        self._place = {trade: n for side in (ours, theirs) for n, trade in enumerate(side)}
        self._usual_gap: int | None = None
        self._same_time, self._clock_offset = _SAME_TIME, 0
        of_one_hash = self._groups(self._everything, by_hash)
        self._learn_times(of_one_hash)
        for clones in of_one_hash:
            self._pair_equals(clones)
        self._learn_times()
        self._pair_all(by_hash)
        self._pair_all(by_uti, unless=self._may_be_crossed)
        if overlaps := candidates.overlaps(*map(self._free, self._everything)):
            self._pair_by_main_terms(overlaps)
        self._pair_all(by_uti)
        self._pair_by_nearness(overlaps)

    def _pair_all(self, key: _Key, unless: Callable[[_Link], bool] = lambda _: False) -> None:
        while True:
            links = self._links(pairs_within(self._groups(self._everything, key)))
            if not (links := [link for link in links if not unless(link)]):
                return
            self._choose(links, must_pair=True)

    def _may_be_crossed(self, link: _Link) -> bool:
        """Equal terms at two times: a clone may be the true partner of each."""
        return not link.aspects and bool(self._gap(link.ours, link.theirs))

    def _pair_by_main_terms(self, overlaps: list[tuple[list[str], Group]]) -> None:
        groups = [one for names, all_ in overlaps for one in self._groups(all_, by_main(names))]
        self._learn_times(groups)
        for group in groups:
            free = self._free(group[0])
            self._pair_clones(group)
            self._warn_if_arbitrary(free, [self._free(side)[:_MOST_LEFT_OVER] for side in group])

    def _warn_if_arbitrary(self, ours: list[TradeInput], left_over: list[list[TradeInput]]) -> None:
        """Few terms may fit trades that are no clones, so the wrong one may be left over."""
        if not any(left_over):
            return
        for one in ours:
            if (other := self.partner.get(one)) and not self._links([(one, other)])[0].is_borne_out:
                rivals = [
                    rival.source
                    for side, mate in zip(left_over, (one, other), strict=True)
                    for rival in side
                    if differences(rival, mate)
                ]
                if rivals:
                    self._warn(one, messages.chosen(rivals))

    def _pair(self, ours: TradeInput, theirs: TradeInput) -> None:
        self.partner[ours], self.partner[theirs] = theirs, ours

    def _free(self, trades: Iterable[TradeInput]) -> list[TradeInput]:
        return [trade for trade in trades if trade not in self.partner]

    def _groups(self, among: Group, keys: _Key) -> list[Group]:
        """The unpaired trades that share a key, where both sides have some."""
        groups: dict[Hashable, Group] = {}
        for trade in self._free(among[0]):
            for key in product(usages(trade), keys(trade)):
                groups.setdefault(key, ([], []))[0].append(trade)
        for trade in self._free(among[1]):
            for key in product(usages(trade), keys(trade)):
                if group := groups.get(key):
                    group[1].append(trade)
        return [group for group in groups.values() if group[1]]

    def _pair_equals(self, clones: Group) -> None:
        """Pair the trades of one hash that agree in every term that both state."""
        ours, theirs = clones
        if len(ours) == len(theirs) == 1:
            self._pair_clones(clones)
            return
        shapes = [grouped(side, lambda trade: frozenset(trade.terms)).values() for side in clones]
        overlaps = [
            ([name for name in one[0].terms if name in other[0].terms], (one, other))
            for one, other in islice(product(*shapes), CROWD)
        ]
        for names, group in sorted(overlaps, key=lambda overlap: -len(overlap[0])):
            for equals in self._groups(group, by_terms(names)):
                self._pair_clones(equals)

    def _pair_clones(self, equals: Group) -> None:
        if len(equals[0]) == len(equals[1]) == 1:
            if equals[0][0] not in self.partner and equals[1][0] not in self.partner:
                self._pair(equals[0][0], equals[1][0])
            return
        for same in self._groups(equals, lambda trade: sorted(trade.references)):
            self._pair_by_time_and_uti(same)
        self._pair_by_time_and_uti(equals)

    def _pair_by_time_and_uti(self, clones: Group) -> None:
        """Times that are seconds apart prove no order, so there an equal UTI still decides."""
        with_one_uti = self._groups(clones, by_uti)
        are_blurred = bool(self._usual_gap)  # then an equal second is mere chance
        for most_seconds in [self._same_time] if are_blurred else [0, self._same_time]:
            for group in (*with_one_uti, clones):
                self._pair_neighbours(group, most_seconds)
        ours, theirs = map(self._timed, clones)
        if len(ours) == len(theirs):  # their order holds however far apart the clocks are
            self._pair_in_order((_by_time(ours, theirs), _by_time(theirs, ours)))
        self._pair_neighbours(clones, clock.DAY)
        for group in (*with_one_uti, clones):
            self._pair_in_order(group)

    def _timed(self, trades: list[TradeInput]) -> list[TradeInput]:
        return [trade for trade in self._free(trades) if trade.time is not None]

    def _pair_neighbours(self, group: Group, most_seconds: int) -> None:
        """Pair the trades that are next to each other in time, the nearest first."""
        ours, theirs = map(self._timed, group)
        if not (ours and theirs):
            return
        times = {trade: (trade.time or 0) + self._clock_offset for trade in ours}
        is_ours = set(times).__contains__
        times |= {trade: trade.time or 0 for trade in theirs}
        turn = {trade: number for side in (ours, theirs) for number, trade in enumerate(side)}
        timed = sorted(times, key=lambda trade: (times[trade], turn[trade]))
        for one, other in sorted(pairwise(timed), key=lambda two: times[two[1]] - times[two[0]]):
            is_near = times[other] - times[one] <= most_seconds
            if is_near and is_ours(one) != is_ours(other) and len(self._free((one, other))) == 2:
                self._pair(one, other)

    def _pair_in_order(self, group: Group) -> None:
        for one, other in zip(self._free(group[0]), self._free(group[1]), strict=False):
            self._pair(one, other)

    def _learn_times(self, groups: Iterable[Group] = ()) -> None:
        """How far apart the two sides' times are for one trade, if enough pairs show it.

        A group with one trade of each side counts as a pair.
        """
        alone = ((ours[0], theirs[0]) for ours, theirs in groups if len(ours) == len(theirs) == 1)
        made = ((one, self.partner[one]) for one in self._everything[0] if one in self.partner)
        leads = sorted(
            theirs.time - ours.time
            for ours, theirs in chain(made, alone)
            if ours.time is not None and theirs.time is not None
        )
        if len(leads) >= _TIMES_TO_LEARN_FROM:
            # A broker in London writes the time of London.
            self._clock_offset = round(leads[len(leads) // 2] / _ZONE_STEP) * _ZONE_STEP
            gaps = sorted(abs(lead - self._clock_offset) for lead in leads)
            self._usual_gap = gaps[len(gaps) * 99 // 100]
            self._same_time = max(_SAME_TIME, 2 * self._usual_gap)

    def _gap(self, ours: TradeInput, theirs: TradeInput) -> int | None:
        if ours.time is None or theirs.time is None:
            return None
        return abs(theirs.time - ours.time - self._clock_offset)

    def _links(self, pairs: Iterable[Pair], most_slips: int | None = None) -> list[_Link]:
        return [
            _Link(self._rank(ours, theirs, slips.aspects), *slips, ours, theirs)
            for ours, theirs in dict.fromkeys(pairs)
            if (slips := nearness.slips_between(ours, theirs))
            and (most_slips is None or len(slips.aspects) <= most_slips)
        ]

    def _rank(self, ours: TradeInput, theirs: TradeInput, aspects: set[str]) -> _Rank:
        gap = self._gap(ours, theirs)
        return _Rank(
            len(aspects),
            # One slip changes more fields than another without being further off.
            0 if aspects else len(differences(ours, theirs)),
            not ours.references & theirs.references,
            1 if gap is None else 2 if gap > self._same_time else 0,
            not (ours.uti and ours.uti == theirs.uti),
            not (is_of_day(ours, self._day) and is_of_day(theirs, self._day)),
        )

    def _pair_by_nearness(self, overlaps: list[tuple[list[str], Group]]) -> None:
        pairs = list(pairs_within(self._groups(self._everything, by_bucket)))
        for names, among in overlaps:
            for aspect in dict.fromkeys(map(ASPECT_OF.__getitem__, names)):
                groups = self._groups(among, by_main(unchanged_by(aspect, names)))
                pairs += pairs_within(groups, names=names, clock_offset=self._clock_offset)
        links = [link for link in self._links(pairs, most_slips=1) if _has_grounds(link)]
        self._choose([link for link in links if not self._is_other_time(link)], must_pair=False)
        for link in filter(self._is_other_time, filter(self._is_open, links)):
            self._warn(link.ours, messages.struck_apart(link.theirs.source))
            self._warn(link.theirs, messages.struck_apart(link.ours.source))
        counts: dict[Hashable, Counter[Hashable]] = {}
        for link in links:
            is_guess = self.partner.get(link.ours) is link.theirs and not link.is_borne_out
            if is_guess and link.aspects and link.aspects <= set(SIZES):
                label, kind = _kind_under(link)
                if label not in counts:
                    counts[label] = Counter(map(kind, self._everything[0]))
                if counts[label][kind(link.ours)] > 1:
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
        return link.rank, link.distance or 0, self._gap(link.ours, link.theirs) or 0, places

    def _is_open(self, link: _Link) -> bool:
        return link.ours not in self.partner and link.theirs not in self.partner


def _by_time(trades: list[TradeInput], others: list[TradeInput]) -> list[TradeInput]:
    """Trades with one time follow the order that their UTIs have on the other side."""
    time_of_uti = {other.uti: other.time or 0 for other in others if other.uti}
    return sorted(
        trades, key=lambda one: (one.time, time_of_uti.get(one.uti or "", 0), one.uti or "")
    )


def _compared(link: _Link) -> list[str] | None:
    """The main terms by which the two were judged. None if it was by their outlines."""
    if are_outlined(link.ours, link.theirs):
        return None
    return common(terms_of(link.ours).main, terms_of(link.theirs).main)


def _has_grounds(link: _Link) -> bool:
    """Whether enough terms agree, beside the slip, to take the two for one trade."""
    if (names := _compared(link)) is None or link.is_borne_out:
        return True
    return can_pair([name for name in names if ASPECT_OF[name] not in link.aspects])


def _kind_under(link: _Link) -> tuple[Hashable, Callable[[TradeInput], Hashable]]:
    """What trades share that differ only in the link's price or volume, with a label for it."""
    (aspect,) = link.aspects
    if names := _compared(link):
        rest = unchanged_by(aspect, names)
        return tuple(rest), lambda trade: by_main(rest)(trade)[0]

    def kind(trade: TradeInput) -> Hashable:
        if not outlined_by(trade):
            return None
        shape = outline(trade)
        return shape.frame, shape.volume if aspect == "price" else shape.price

    return aspect, kind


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
