"""Bringing into memory every trade that a decision may have to know of."""

from collections.abc import Collection, Iterator, Sequence
from functools import partial
from typing import Any

from cpml_uti.ledger import days
from cpml_uti.ledger.claims import Claim
from cpml_uti.ledger.events import Event, Happened, Input, Link, Notice, Party, Statement
from cpml_uti.ledger.evidence import LINKS_TO_TRUST
from cpml_uti.ledger.id_numbers import key_of, keys_to_look_up
from cpml_uti.ledger.known import KnownTrades, Shelf
from cpml_uti.ledger.resolve import by_ids
from cpml_uti.ledger.state import TradeState
from cpml_uti.ledger.stores.base import Keys, Store
from cpml_uti.model.trade import REMIT
from cpml_uti.parties.party_list import Parties
from cpml_uti.schemes.regimes import OTHER_SCHEME
from cpml_uti.schemes.registry import scheme_named, split


def keys_of(claims: Sequence[Claim]) -> Keys:
    statements = [claim.source for claim in claims if isinstance(claim.source, Statement)]
    hashes = {one.hash for one in statements if one.hash}
    hashes.update(split(s.book.scheme, s.replaces_uti)[0] for s in statements if s.replaces_uti)
    for claim in claims:
        if claim.uti:
            scheme = claim.source.book.scheme
            hashes.update(
                split(one, claim.uti)[0] for one in (scheme, OTHER_SCHEME.get(scheme)) if one
            )
    odd = {key_of(claim.uti) for claim in claims if claim.uti and claim.has_odd_uti}
    return Keys(
        {claim.source.document_id for claim in claims if claim.source.document_id},
        {one.trade_id for one in statements if one.trade_id},
        hashes,
        times={s.traded_at for s in statements if s.traded_at and not s.trade_id},
        number_keys={key for one in statements for key in keys_to_look_up(one)} | odd,
    )


def load(store: Store, keys: Keys, parties: Parties, with_freed: bool = False) -> KnownTrades:
    """The trades with these keys, all that may share a UTI with them, and all that are linked."""
    known = KnownTrades()
    add(known, store, keys, parties, with_freed)
    return known


def load_for(
    store: Store, claims: Sequence[Claim], parties: Parties, told: Collection[str] = ()
) -> KnownTrades:
    """What the claims name. What they may be alike to is fetched when a rule asks for it."""
    numbers = {name: _named_by(store, name) for name in told}
    keys = keys_of(claims)._replace(trades=[one for its in numbers.values() for one in its])
    known = load(store, keys, parties)
    known.asking = [claim.source for claim in claims]
    known.shelf = StoredShelf(store, known.asking, parties)
    for name, its in numbers.items():
        known.told[name] = [known.by_number[one] for one in its if one in known.by_number]
    return known


def _named_by(store: Store, name: str) -> list[int]:
    from cpml_uti.ledger.queries.trades import named_by

    return [trade.number for trade in named_by(store, name)]


def add(
    known: KnownTrades, store: Store, keys: Keys, parties: Parties, with_freed: bool = False
) -> None:
    """Load those that are not known yet."""
    events: list[Event] = []
    asked, loaded = set(keys.hashes), set(known.by_number)
    while found := [event for event in store.related(keys) if event.trade not in loaded]:
        events += found
        loaded.update(event.trade for event in found)
        further = {split(one.source.book.scheme, one.uti)[0] for one in found if one.uti}
        further.update(one.source.token for one in found if isinstance(one.source, Link))
        keys = Keys(hashes=further - asked)
        asked |= further
    freed = () if with_freed else {one.trade for one in events if one.happened is Happened.FREED}
    for event in events:
        if event.trade not in freed:
            known.add(completed := _with_leis(event, parties))
            if completed is not event:
                known.with_later_leis.add(event.trade)


def select_all(store: Store, query: str, *values: object) -> Iterator[tuple[Any, ...]]:
    """Also what a dry run has added, which it keeps apart from the ledger's."""
    for one in dict.fromkeys([store.of_states, store]):
        yield from one.select(query, values)


class StoredShelf(Shelf):
    def __init__(self, store: Store, asking: Sequence[Input], parties: Parties) -> None:
        self._store, self._asking, self._parties = store, asking, parties
        self._select = partial(select_all, store)
        self._reaches: dict[int, set[int]] = {}
        self._evidence: dict[str, list[str]] = {}

    def reaches(self, day: int) -> set[int]:
        if day not in self._reaches:
            # Where one input asks, the others mostly will.
            sources, self._asking = self._asking, ()
            self._look_up({day, *(days.day_key(s) for s in sources if isinstance(s, Statement))})
        return self._reaches[day]

    def _look_up(self, wanted: Collection[int]) -> None:
        self._reaches |= {day: set() for day in wanted}
        query = "SELECT DISTINCT day_key, reach FROM {states} WHERE day_key {among}"
        for day, reach in self._select(query, [day for day in wanted if day != days.NO_DAY]):
            self._reaches[day].add(reach)

    def fetch(self, day: int, reaches: set[int], known: KnownTrades) -> None:
        self._reaches[day] -= reaches
        query = "SELECT trade FROM {states} WHERE day_key = ? AND reach {among}"
        numbers = {number for (number,) in self._select(query, day, list(reaches))}
        add(known, self._store, Keys(trades=numbers - known.by_number.keys()), self._parties)

    def evidence(self, name: str) -> list[str]:
        if name not in self._evidence:
            query = "SELECT value FROM {seen} WHERE name = ? ORDER BY value DESC LIMIT ?"
            self._evidence[name] = [one for (one,) in self._select(query, name, LINKS_TO_TRUST)]
        return self._evidence[name]


def find(store: Store, claim: Claim, parties: Parties) -> TradeState | None:
    """The trade that the claim's IDs name. Raises Refused if they name several."""
    known = load(store, keys_of([claim]), parties)
    trade = by_ids.named(known, claim.source, claim.uti)
    if trade is None and claim.uti and claim.source.channel == REMIT:  # which has no other name
        return by_ids.joined_by_uti(known, claim.statement, claim.uti)
    return trade


def _with_leis(event: Event, parties: Parties) -> Event:
    """A party that had no LEI when the event was recorded may have one in today's list."""
    source, book = event.source, event.source.book
    if (
        isinstance(source, Statement)
        and source.hash
        and source.buyer.lei
        and source.sender.lei == book.owner.lei
    ):
        return event  # the usual case, in which all have theirs
    uses_leis = scheme_named(book.scheme).has_lei_prefix

    def completed(party: Party) -> Party:
        if uses_leis:
            lei = party.lei or (party.code and parties.known_lei(party.code))
        else:
            lei = party.lei and parties.known_lei(party.lei)
        return party._replace(lei=lei) if lei and lei != party.lei else party

    if (lei := parties.known_lei(book.owner.lei or "")) not in (None, book.owner.lei):
        source = source._replace(book=book._replace(owner=book.owner._replace(lei=lei)))
    if isinstance(source, Statement | Notice) and completed(source.sender) is not source.sender:
        source = source._replace(sender=completed(source.sender))
    if isinstance(source, Statement) and not (source.buyer.lei and source.seller.lei) and uses_leis:
        source = source._replace(buyer=completed(source.buyer), seller=completed(source.seller))
    return event if source == event.source else event._replace(source=source)
