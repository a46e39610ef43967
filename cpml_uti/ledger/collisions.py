"""Two trades with one UTI or number, as `check` and a merge look for them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import combinations
from typing import NamedTuple

from cpml_uti.ledger.history import Trade, Trades
from cpml_uti.schemes.registry import split


class Collision(NamedTuple):
    uti: str
    older: Trade
    newer: Trade

    @property
    def awaits_answer(self) -> bool:
        """As crossed clones do, of which only one is settled so far."""
        return self.older.is_settled != self.newer.is_settled

    def __str__(self) -> str:
        or_number = "" if self.older.ever_had(self.uti) else ", or its running number,"
        return (
            f"{self.older.label} and {self.newer.label} both have {self.uti}{or_number} in the "
            f"{self.older.first.usage} book of {self.older.first.book}."
        )


def uti_hashes(trades: Iterable[Trade]) -> set[str]:
    """The keys that find every trade which may collide with one of these."""
    events = (event for trade in trades for event in trade.events)
    return {split(event.facts.scheme, event.uti)[0] or event.facts.hash or "" for event in events}


def collisions(trades: Trades) -> Iterator[Collision]:
    """A settlement may take a UTI that another trade has left. Nothing else may."""
    holders: dict[tuple[str, str | None], dict[Trade, None]] = defaultdict(dict)
    for trade in trades.by_first_seq.values():
        for event in () if trade.is_void else trade.events:
            if event.uti:
                holders[split(event.facts.scheme, event.uti)][trade] = None
    for contained, group in holders.items():
        for older, newer in combinations(group, 2):
            if older.shares_book_with(newer) and (uti := _shared(older, newer, contained)):
                yield Collision(uti, older, newer)


def _shared(older: Trade, newer: Trade, contained: tuple[str, str | None]) -> str | None:
    theirs, ours = (
        [event for event in trade.events if split(event.facts.scheme, event.uti) == contained]
        for trade in (older, newer)
    )
    if older.is_settled or newer.is_settled:
        return older.uti if older.uti == newer.uti == ours[-1].uti else None
    # Under two prefixes one number makes two UTIs. Others may do that, but the ledger does not.
    were_issued = theirs[0].happened == ours[0].happened == "issued"
    return next((event.uti for event in ours if were_issued or older.ever_had(event.uti)), None)
