"""Bringing into memory every trade that a decision may have to know of."""

from collections.abc import Sequence

from cpml_uti.ledger.claims import Claim
from cpml_uti.ledger.events import (
    Event,
    Happened,
    Notice,
    Party,
    Statement,
    spellings_of,
)
from cpml_uti.ledger.known import KnownTrades
from cpml_uti.ledger.resolve import by_ids
from cpml_uti.ledger.state import TradeState
from cpml_uti.ledger.stores.base import Keys, Store
from cpml_uti.model.trade import ANSWER, REMIT
from cpml_uti.parties.party_list import Parties
from cpml_uti.schemes.regimes import REMIT_SCHEME
from cpml_uti.schemes.registry import scheme_named, split


def keys_of(claims: Sequence[Claim]) -> Keys:
    statements = [claim.source for claim in claims if isinstance(claim.source, Statement)]
    hashes = {one.hash for one in statements if one.hash}
    hashes.update(split(s.book.scheme, s.replaces_uti)[0] for s in statements if s.replaces_uti)
    for claim in claims:
        if claim.uti:
            hashes.add(split(claim.source.book.scheme, claim.uti)[0])
            if claim.source.channel == ANSWER:  # it may answer a report for REMIT alone
                hashes.add(split(REMIT_SCHEME, claim.uti)[0])
    return Keys(
        {claim.source.document_id for claim in claims if claim.source.document_id},
        {one.trade_id for one in statements if one.trade_id},
        hashes,
        times={s.traded_at for s in statements if s.traded_at and not s.trade_id},
        bare_trade_ids={one for s in statements if s.trade_id for one in spellings_of(s.trade_id)},
    )


def load(store: Store, keys: Keys, parties: Parties, with_freed: bool = False) -> KnownTrades:
    """The trades with these keys, and all that may share a UTI with them."""
    events = store.related(keys)
    contained = {split(event.source.book.scheme, event.uti)[0] for event in events if event.uti}
    if further := contained.difference(keys.hashes):
        loaded = {event.trade for event in events}
        events += [one for one in store.related(Keys(hashes=further)) if one.trade not in loaded]
    freed = () if with_freed else {one.trade for one in events if one.happened is Happened.FREED}
    known = KnownTrades()
    for event in events:
        if event.trade > 0 and event.trade not in freed:
            known.add(completed := _with_leis(event, parties))
            if completed is not event:
                known.with_later_leis.add(event.trade)
    return known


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
