"""Two trades with one UTI or number, as `check` and a merge look for them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import combinations
from typing import NamedTuple

from cpml_uti.ledger.events import Event, Happened, Statement
from cpml_uti.ledger.state import TradeState
from cpml_uti.schemes.registry import split


class Collision(NamedTuple):
    uti: str
    older: TradeState
    newer: TradeState

    @property
    def awaits_answer(self) -> bool:
        """Only one of the two is settled so far, as happens with crossed clones."""
        return self.older.is_settled != self.newer.is_settled

    def __str__(self) -> str:
        or_number = "" if self.older.ever_had(self.uti) else ", or its running number,"
        return (
            f"{self.older.label} and {self.newer.label} both have {self.uti}{or_number} in the "
            f"{self.older.book.usage} book of {self.older.book.name}."
        )


def uti_hashes(events: Iterable[Event]) -> set[str]:
    """The keys that find every trade which may collide with those of these events."""
    hashes = set()
    for event in events:
        if event.uti:
            hashes.add(split(event.source.book.scheme, event.uti)[0])
        elif isinstance(event.source, Statement) and event.source.hash:
            hashes.add(event.source.hash)
    return hashes


def collisions(trades: Iterable[TradeState]) -> Iterator[Collision]:
    """A settlement may take a UTI that another trade has left. Nothing else may."""
    holders: dict[tuple[str, str | None], dict[TradeState, None]] = defaultdict(dict)
    for trade in trades:
        if not trade.is_void:
            for uti in trade.utis:
                holders[split(trade.scheme, uti)][trade] = None
    for contained, group in holders.items():
        for older, newer in combinations(group, 2):
            if older.shares_book_with(newer) and (shared := _shared(older, newer, contained)):
                yield Collision(shared, older, newer)


def _shared(older: TradeState, newer: TradeState, contained: tuple[str, str | None]) -> str | None:
    theirs, ours = (
        [event for event in trade.events if split(trade.scheme, event.uti) == contained]
        for trade in (older, newer)
    )
    if older.is_settled or newer.is_settled:
        return older.uti if older.uti == newer.uti == ours[-1].uti else None
    # Under two prefixes one number makes two UTIs. Others may do that, but the ledger does not.
    were_issued = theirs[0].happened == ours[0].happened == Happened.ISSUED
    return next((event.uti for event in ours if were_issued or older.ever_had(event.uti)), None)
