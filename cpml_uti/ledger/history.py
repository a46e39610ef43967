"""The ledger's content: events that are only ever added, and the trades that they add up to."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from cpml_uti.ledger.claims import Facts
from cpml_uti.model.trade import ABOUT_A_TRADE
from cpml_uti.schemes.registry import split

_LEADING_ZEROS = re.compile(r"(?<![0-9])0+(?=[0-9])")


class Event(NamedTuple):
    """One change to a trade.

    `trade` is the `seq` of the trade's first event, and `uti` is its UTI after this one.
    It is blank while the trade awaits one. docs/ledger.md lists what may have `happened`.
    `account` is the system's, and `actor` the person's. `run_details` is JSON that one of the
    run's events in each commit holds.
    """

    seq: int
    trade: int
    time: str
    happened: str
    uti: str
    account: str
    product_version: str
    facts: Facts
    run: str | None = None
    actor: str | None = None
    reason: str | None = None
    run_details: str | None = None

    @property
    def uti_hash(self) -> str | None:
        """The second key that the trade is found under, where the UTI's is not the terms' hash."""
        facts = self.facts
        if not self.uti or (self.happened == "issued" and facts.hash):
            return None
        contained = split(facts.scheme, self.uti)[0]
        return None if contained == facts.hash else contained


def without_leading_zeros(trade_id: str) -> str:
    """007 and 7 are too likely one ID to tell two trades apart."""
    return _LEADING_ZEROS.sub("", trade_id)


def _same_party(code: str | None, lei: str | None, other: str | None, its_lei: str | None) -> bool:
    return (code is not None and code == other) or (lei is not None and lei == its_lei)


def same_sender(one: Facts, other: Facts) -> bool:
    return _same_party(one.sender, one.sender_lei, other.sender, other.sender_lei)


def same_book(one: Facts, other: Facts) -> bool:
    return (
        _same_party(one.book_code, one.book, other.book_code, other.book)
        and one.usage == other.usage
        and one.scheme == other.scheme
    )


def _same_parties_and_date(one: Facts, other: Facts) -> bool:
    return (
        one.trade_date == other.trade_date
        and _same_party(one.buyer, one.buyer_lei, other.buyer, other.buyer_lei)
        and _same_party(one.seller, one.seller_lei, other.seller, other.seller_lei)
    )


def _states_parties_and_date(facts: Facts) -> bool:
    return bool(facts.buyer and facts.seller and facts.trade_date)


class Trade:
    """A trade as its events tell it, oldest first."""

    __slots__ = ("events",)

    def __init__(self, first: Event) -> None:
        self.events = [first]

    @property
    def first(self) -> Facts:
        """The first input, whose book is the trade's home."""
        return self.events[0].facts

    @property
    def uti(self) -> str:
        return self.events[-1].uti

    @property
    def inputs(self) -> list[Facts]:
        return [event.facts for event in self.events if event.facts.channel not in ABOUT_A_TRADE]

    @property
    def hashes(self) -> list[str]:
        """The hashes of its terms, oldest first."""
        return [event.facts.hash for event in self.events if event.facts.hash]

    @property
    def is_settled(self) -> bool:
        return any(event.happened == "settled" for event in self.events)

    @property
    def is_cancelled(self) -> bool:
        return any(event.happened == "cancelled" for event in self.events)

    @property
    def needs_person(self) -> bool:
        """Whether it is on the work list however old it is."""
        return len({event.uti for event in self.events}) > 1

    @property
    def label(self) -> str:
        name = self.first.document_id or f"trade ID {self.first.trade_id}"
        return f"{name} (cancelled)" if self.is_cancelled else name

    def ever_had(self, uti: str) -> bool:
        return any(event.uti == uti for event in self.events)

    def came_by(self, channel: str) -> bool:
        return any(event.facts.channel == channel for event in self.events)

    def is_in_book(self, facts: Facts) -> bool:
        """A trade holds its numbers in every book that it was seen in."""
        return any(same_book(event.facts, facts) for event in self.events)

    def came_like(self, facts: Facts) -> bool:
        """By the input's channel and into its book, where the input would be a second trade."""
        return any(seen.channel == facts.channel and same_book(seen, facts) for seen in self.inputs)

    def shares_book_with(self, other: "Trade") -> bool:
        """In a book that one of them only visits, another channel may be the same trade."""
        return same_book(self.first, other.first) or any(map(self.came_like, other.inputs))

    def is_visible_to(self, facts: Facts) -> bool:
        """Rule 3's scope: the input's book, and the trades of its sender, scheme and usage."""
        return (self.first.scheme, self.first.usage) == (facts.scheme, facts.usage) and (
            self.is_in_book(facts) or any(same_sender(seen, facts) for seen in self.inputs)
        )

    def trade_ids_of_sender(self, facts: Facts) -> set[str]:
        """A trade ID is the sender's own, so another sender's says nothing."""
        return {seen.trade_id for seen in self.inputs if seen.trade_id and same_sender(seen, facts)}

    def is_told_apart_from(self, facts: Facts) -> bool:
        known = self.trade_ids_of_sender(facts)
        return bool(known and facts.trade_id and facts.trade_id not in known)

    def has_parties_and_date_of(self, facts: Facts) -> bool:
        """Imported history may state neither, and then contradicts nothing."""
        stated = [seen for seen in self.inputs if _states_parties_and_date(seen)]
        if not stated or not _states_parties_and_date(facts):
            return True
        return any(_same_parties_and_date(seen, facts) for seen in stated)


class Trades:
    """The trades that a chunk of inputs may touch, by the keys that they are looked up with."""

    def __init__(self, events: Iterable[Event] = ()) -> None:
        self.by_first_seq: dict[int, Trade] = {}
        self.by_document_id: dict[str | None, list[Trade]] = {}
        self.by_trade_id: dict[str | None, list[Trade]] = {}
        self.by_hash: dict[str | None, list[Trade]] = {}
        for event in events:
            self.add(event)

    def add(self, event: Event) -> None:
        trade = self.by_first_seq.get(event.trade)
        if trade is None:
            trade = self.by_first_seq[event.trade] = Trade(event)
        else:
            trade.events.append(event)
        facts = event.facts
        for index, key in (
            (self.by_document_id, facts.document_id),
            (self.by_trade_id, facts.trade_id),
            (self.by_hash, facts.hash),
            (self.by_hash, event.uti_hash),
        ):
            if key is None:
                continue
            if key not in index:
                index[key] = [trade]
            elif trade not in index[key]:
                index[key].append(trade)

    def forget_from(self, seq: int) -> None:
        events = [e for trade in self.by_first_seq.values() for e in trade.events if e.seq < seq]
        vars(self).update(vars(Trades(sorted(events))))

    def that_ever_had(self, scheme: str, uti: str) -> list[Trade]:
        candidates = self.by_hash.get(split(scheme, uti)[0], ())
        return [trade for trade in candidates if trade.ever_had(uti)]

    def that_have(self, scheme: str, uti: str) -> list[Trade]:
        return [trade for trade in self.that_ever_had(scheme, uti) if trade.uti == uti]

    def sharing_uti_with(self, trade: Trade) -> list[Trade]:
        """The other trades of its books that have its UTI now."""
        return [
            other
            for other in self.that_have(trade.first.scheme, trade.uti)
            if other is not trade and trade.shares_book_with(other)
        ]
