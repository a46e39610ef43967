"""Finding the trades that may pair, without comparing every trade with every other."""

from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator
from itertools import product
from math import isqrt

from cpml_uti.model.main_terms import can_pair, common, is_peak
from cpml_uti.model.terms import term_of
from cpml_uti.model.trade import ROW, USAGES, TradeInput
from cpml_uti.operations.reconcile import nearness
from cpml_uti.operations.reconcile.differences import terms_of
from cpml_uti.operations.reconcile.nearness import are_outlined, outline, outlined_by
from cpml_uti.operations.reconcile.sides import grouped
from cpml_uti.schemes.registry import scheme_named

CROWD = 900  # possible pairs in one bucket, past which only neighbours are compared
SIZES = ("price", "volume")
_NEIGHBOURS = 3
_MOST_OVERLAPS = 1600  # sets of terms that our trades state, times those that theirs do

Group = tuple[list[TradeInput], list[TradeInput]]
Pair = tuple[TradeInput, TradeInput]


def usages(trade: TradeInput) -> tuple[str | None, ...]:
    """A row does not say whether it is a test."""
    return USAGES if trade.channel == ROW else (trade.usage,)


def by_hash(trade: TradeInput) -> list[Hashable]:
    """ACER hashes only the ratio of price and quantity, so an equal hash alone proves little."""
    if not trade.hash:
        return []
    scheme = scheme_named(trade.scheme)
    if scheme.cut_amounts:
        return [trade.hash]
    amounts = (trade.fields.get(name, "") for name in (scheme.price, scheme.volume))
    return [(trade.hash, *(term_of(text, True).meaning for text in amounts))]


def by_uti(trade: TradeInput) -> list[Hashable]:
    return [trade.uti] if trade.uti else []


def by_bucket(trade: TradeInput) -> Iterable[Hashable]:
    return product([trade.scheme], nearness.buckets(outline(trade))) if outlined_by(trade) else ()


def by_main(names: list[str]) -> Callable[[TradeInput], list[Hashable]]:
    def key(trade: TradeInput) -> list[Hashable]:
        main = terms_of(trade).main
        return [tuple([main[name].meaning if name in main else None for name in names])]

    return key


def by_terms(names: list[str]) -> Callable[[TradeInput], list[Hashable]]:
    return lambda trade: [tuple(trade.terms[name].meaning for name in names)]


def overlaps(ours: list[TradeInput], theirs: list[TradeInput]) -> list[tuple[list[str], Group]]:
    """Groups of trades that only main terms can pair, with the terms that both sides state."""
    kinds = set(map(outlined_by, ours + theirs))
    if len(kinds) == 1 and None not in kinds:
        return []
    shapes = [sorted(grouped(s, _shape).values(), key=len, reverse=True) for s in (ours, theirs)]
    most = _MOST_OVERLAPS // max(1, min(*map(len, shapes), isqrt(_MOST_OVERLAPS)))
    found = [
        (names, (one, other))
        for one, other in product(shapes[0][:most], shapes[1][:most])
        if not are_outlined(one[0], other[0])
        and can_pair(names := common(terms_of(one[0]).main, terms_of(other[0]).main))
    ]
    return sorted(found, key=lambda overlap: -len(overlap[0]))


def _shape(trade: TradeInput) -> Hashable:
    main = terms_of(trade).main
    return outlined_by(trade), is_peak(main), *main


def pairs_within(
    groups: list[Group],
    names: list[str] | None = None,
    clock_offset: int = 0,
) -> Iterator[Pair]:
    """Every pair, or in a crowd those that are neighbours in time, price, volume or input order."""
    for ours, theirs in groups:
        if len(ours) * len(theirs) <= CROWD or min(len(ours), len(theirs)) <= _NEIGHBOURS:
            yield from product(ours, theirs)
            continue
        everyone = [
            (trade, place, side, nearness.sizes(trade, names))
            for side, trades in enumerate((ours, theirs))
            for place, trade in enumerate(trades)
        ]
        for trade, _, side, measures in everyone:
            measures["time"] = trade.time and trade.time - side * clock_offset
        for order in ("time", *SIZES):
            recent: list[deque[TradeInput]] = [deque(maxlen=_NEIGHBOURS) for _ in range(2)]
            everyone.sort(key=lambda one: (one[3].get(order) or 0, one[1], one[2]))
            for trade, _, side, _ in everyone:
                yield from product(recent[0], [trade]) if side else product([trade], recent[1])
                recent[side].append(trade)
