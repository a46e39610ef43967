"""The ledger's content: events that are only ever added, and the trades that they add up to."""

import re
from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

from cpml_uti.ledger.claims import BROKERS_TO, Facts
from cpml_uti.ledger.likeness import (
    same_book,
    same_pair,
    same_parties_and_date,
    same_sender,
    states_pair,
    states_parties_and_date,
    version_of,
)
from cpml_uti.ledger.summary import Standing, Summary
from cpml_uti.model.records import GeneratedBy
from cpml_uti.model.trade import ABOUT_A_TRADE, MODIFICATION, NEW_ACTIONS, REMIT
from cpml_uti.parties.party_list import Parties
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
    def uti_of_input(self) -> str:
        """The UTI that the input went on with, or spoke of."""
        other = self.facts.other_uti
        return other if other and self.facts.action != MODIFICATION else self.uti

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
    if trade_id.isdigit() and trade_id.isascii():  # the usual kind, and faster
        return trade_id.lstrip("0") or "0"
    return _LEADING_ZEROS.sub("", trade_id)


class Trade:
    """A trade as its events tell it, oldest first."""

    __slots__ = ("_summary", "events")

    def __init__(self, first: Event) -> None:
        self.events = [first]
        self._summary: Summary | None = None

    @property
    def summary(self) -> Summary:
        summary = self._summary = self._summary or Summary()
        while summary.count < len(self.events):
            summary.add(self.events[summary.count])
        return summary

    def drop_last_event(self) -> Event:
        self._summary = None
        return self.events.pop()

    @property
    def number(self) -> int:
        return self.events[0].trade

    @property
    def first(self) -> Facts:
        """The first input, whose book is the trade's home."""
        return self.events[0].facts

    @property
    def uti(self) -> str:
        """Blank while it is awaited."""
        return self.events[-1].uti

    @property
    def inputs(self) -> list[Facts]:
        return [event.facts for event in self.events if event.facts.channel not in ABOUT_A_TRADE]

    @property
    def hashes(self) -> Collection[str]:
        """The hashes of its terms, oldest first."""
        return self.summary.hashes

    @property
    def trade_id(self) -> str | None:
        return next(filter(None, (seen.trade_id for seen in self._sightings)), None)

    @property
    def document_id(self) -> str | None:
        """A REMIT record has none: what stands in its place only finds its file again."""
        named = (facts for facts in self.summary.highest.values() if facts.channel != REMIT)
        return next(filter(None, (facts.document_id for facts in named)), None)

    @property
    def is_settled(self) -> bool:
        return "settled" in self.summary.happenings

    @property
    def is_cancelled(self) -> bool:
        return "cancelled" in self.summary.happenings

    @property
    def is_void(self) -> bool:
        return len(self.events) > 1 and self.summary.is_void

    @property
    def standing(self) -> Standing:
        return "void" if self.is_void else self.summary.standing

    @property
    def generated_by(self) -> GeneratedBy | None:
        source = self.summary.generator if len(self.events) > 1 else self.first
        return source.generated_by if source else None

    @property
    def needs_person(self) -> bool:
        """Whether it is on the work list however old it is."""
        is_plain = len(self.events) == 1 and not self.first.generates
        return not is_plain and self.first.usage == "Live" and bool(self.summary.work)

    @property
    def label(self) -> str:
        first = self.first
        name = first.document_id if first.channel != REMIT else None
        name = name or (f"trade ID {first.trade_id}" if first.trade_id else f"trade #{self.number}")
        state = " (void)" if self.is_void else " (cancelled)" if self.is_cancelled else ""
        return name + state

    @property
    def _sightings(self) -> Collection[Facts]:
        return (self.first,) if len(self.events) == 1 else self.summary.sightings.values()

    def about(self, channel: str, **stated: Any) -> Facts:
        """The facts of an event that a person or the other side adds."""
        first = self.first
        ids = {"document_id": first.document_id, "trade_id": first.trade_id}
        return Facts(
            first.scheme, first.usage, channel, first.book, first.book_code, **ids | stated
        )

    def in_own_book(self, facts: Facts) -> Facts:
        """The facts of an answer or a cancellation, as this trade's history keeps them."""
        home = self.first
        return facts._replace(
            scheme=home.scheme, usage=home.usage, book=home.book, book_code=home.book_code
        )

    def counterparty(self, parties: Parties) -> str | None:
        """The party that is not the book's, by its main code. None where that is not known."""
        latest, home = self.summary.latest_pair, self.first
        if latest is None:
            return None
        codes = (home.book or "", home.book_code or "")
        ours = {parties.main_code(code.removeprefix(BROKERS_TO)) for code in codes}
        both = (latest.buyer_lei or latest.buyer, latest.seller_lei or latest.seller)
        others = [code for code in map(parties.main_code, filter(None, both)) if code not in ours]
        return others[0] if len(others) == 1 else None

    def ever_had(self, uti: str) -> bool:
        return uti in self.summary.utis

    def has_version_of(self, facts: Facts) -> bool:
        return version_of(facts) in self.summary.versions.get(facts.document_id, ())

    def came_by(self, channel: str) -> bool:
        return channel in self.summary.channels

    def is_in_book(self, facts: Facts) -> bool:
        """A trade holds its numbers in every book that it was seen in."""
        return any(same_book(seen, facts) for seen in self._sightings)

    def came_like(self, facts: Facts) -> bool:
        """By the input's channel and into its book, where the input would be a second trade."""
        return any(
            one.channel == facts.channel and same_book(one, facts) for one in self._sightings
        )

    def shares_book_with(self, other: "Trade") -> bool:
        """In a book that one of them only visits, another channel may be the same trade."""
        return same_book(self.first, other.first) or any(map(self.came_like, other._sightings))

    def is_visible_to(self, facts: Facts) -> bool:
        """The input's book, and the trades of its sender, scheme and usage."""
        return (self.first.scheme, self.first.usage) == (facts.scheme, facts.usage) and (
            self.is_in_book(facts) or any(same_sender(seen, facts) for seen in self._sightings)
        )

    def trade_ids_of_sender(self, facts: Facts) -> set[str]:
        """A trade ID is the sender's own, so another sender's says nothing."""
        return {one.trade_id for one in self._sightings if one.trade_id and same_sender(one, facts)}

    def is_told_apart_from(self, facts: Facts) -> bool:
        known = self.trade_ids_of_sender(facts)
        return bool(known and facts.trade_id and facts.trade_id not in known)

    def has_parties_and_date_of(self, facts: Facts) -> bool:
        """Imported history may state neither, and then contradicts nothing."""
        stated = list(filter(states_parties_and_date, self._sightings))
        if not stated or not states_parties_and_date(facts):
            return True
        return any(same_parties_and_date(seen, facts) for seen in stated)

    def has_pair_of(self, facts: Facts) -> bool:
        """A new version must have the latest parties. An old one may have any that it had."""
        summary = self.summary
        if not (summary.latest_pair and states_pair(facts)):
            return True
        highest = summary.highest.get(facts.document_id)
        is_next = highest and version_of(facts) > version_of(highest)
        known = (summary.latest_pair, highest or facts) if is_next else self._sightings
        return any(same_pair(seen, facts) for seen in known)


_Index = dict[Any, list[Trade]]


class Trades:
    """The trades that a chunk of inputs may touch, by the keys that they are looked up with."""

    def __init__(self, events: Iterable[Event] = ()) -> None:
        self.by_first_seq: dict[int, Trade] = {}
        self.by_document_id: _Index = {}
        self.by_trade_id: _Index = {}
        self.by_bare_trade_id: _Index = {}
        """Only those whose trade ID has leading zeros."""
        self.by_hash: _Index = {}
        self.by_moment: dict[tuple[str, frozenset[str | None]], _Index] = {}
        """By time and parties, then by the file that gave them."""
        for event in events:
            self.add(event)

    def _places(self, event: Event) -> list[tuple[_Index, str | None]]:
        facts = event.facts
        places = [
            (self.by_document_id, facts.document_id),
            (self.by_hash, facts.hash),
            (self.by_hash, event.uti_hash),
        ]
        if trade_id := facts.trade_id:
            places.append((self.by_trade_id, trade_id))
            if "0" in trade_id and (bare := without_leading_zeros(trade_id)) != trade_id:
                places.append((self.by_bare_trade_id, bare))
        if facts.traded_at and facts.action in NEW_ACTIONS:
            places.append((self.by_moment.setdefault(moment_of(facts), {}), facts.sha256 or ""))
        return places

    def add(self, event: Event) -> Trade:
        trade = self.by_first_seq.get(event.trade)
        is_new = trade is None
        if trade is None:
            trade = self.by_first_seq[event.trade] = Trade(event)
        else:
            trade.events.append(event)
        for index, key in self._places(event):
            if key is None:
                continue
            if key not in index:
                index[key] = [trade]
            elif is_new or trade not in index[key]:
                index[key].append(trade)
        return trade

    def take_back(self, event: Event) -> None:
        """Undo the last `add` that is left."""
        trade = self.by_first_seq[event.trade]
        trade.drop_last_event()
        kept = {(id(index), key) for one in trade.events for index, key in self._places(one)}
        for index, key in self._places(event):
            if key is not None and (id(index), key) not in kept:
                holders = index[key]
                if holders[-1] is trade:
                    holders.pop()
                else:
                    holders.remove(trade)
                if not holders:
                    del index[key]
        if not trade.events:
            del self.by_first_seq[event.trade]

    def keep_only(self, numbers: Collection[int]) -> None:
        for trade in [one for one in self.by_first_seq.values() if one.number not in numbers]:
            while trade.events:
                self.take_back(trade.events[-1])

    def that_ever_had(self, scheme: str, uti: str) -> list[Trade]:
        candidates = self.by_hash.get(split(scheme, uti)[0], ())
        return [trade for trade in candidates if trade.ever_had(uti)]

    def that_have(self, scheme: str, uti: str) -> list[Trade]:
        candidates = self.by_hash.get(split(scheme, uti)[0], ())
        return [trade for trade in candidates if trade.uti == uti and not trade.is_void]

    def sharing_uti_with(self, trade: Trade) -> list[Trade]:
        """The other trades of its books that have its UTI now."""
        return [
            other
            for other in self.that_have(trade.first.scheme, trade.uti)
            if other is not trade and trade.shares_book_with(other)
        ]


def moment_of(facts: Facts) -> tuple[str, frozenset[str | None]]:
    return facts.traded_at or "", frozenset((facts.buyer, facts.seller))
