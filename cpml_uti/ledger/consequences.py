"""What follows for other records once a statement is recorded. Nothing here writes."""

from collections.abc import Iterator
from hashlib import sha256

from cpml_uti.ledger.claims import Policy
from cpml_uti.ledger.events import Happened, Link, Statement
from cpml_uti.ledger.known import KnownTrades
from cpml_uti.ledger.state import Change, TradeState
from cpml_uti.ledger.two_schemes import refiled


def consequences(
    trade: TradeState, links: tuple[TradeState, ...], known: KnownTrades, policy: Policy
) -> Iterator[Change]:
    """Record each before taking the next."""
    statement = trade.events[-1].source
    for other in links:
        token = sha256(repr((trade.first, other.first)).encode()).hexdigest()[:32]
        for one in (trade, other):
            yield Change(one, Happened.LINKED, one.uti, Link(*one.by_hand(), token))
    if not isinstance(statement, Statement):
        return
    for old in known.that_have(trade.scheme, uti) if (uti := trade.events[-1].prior_uti) else ():
        if old.is_in_book(statement.book) and not old.has_latest_pair_of(statement):
            yield Change(old, Happened.NOVATED, old.uti, Link(*old.by_hand(), ""))
    for notice in known.early_cancellations.get(statement.document_id, ()):
        is_its_own = notice.book.usage == trade.book.usage and notice.sender.is_same(
            statement.sender
        )
        if is_its_own and not trade.has_said(notice := notice._replace(book=trade.book)):
            yield Change(trade, Happened.CANCELLED, trade.uti, notice)
    if (other_scheme := trade.under_other_scheme) and trade.latest_pair is statement:
        there = refiled(statement, policy.parties)
        if policy.if_changed == "same" and not other_scheme.has_latest_pair_of(there):
            yield Change(other_scheme, Happened.PARTY_CHANGED, other_scheme.uti, there)


def for_awaiting_side(trade: TradeState) -> Iterator[Change]:
    """The other side takes the UTI that it was waiting for."""
    if trade.uti and (other := trade.other_side) and not other.uti:
        token = next(token for token in trade.tokens if token in other.tokens)
        yield Change(other, Happened.AGREED, trade.uti, Link(*other.by_hand(), token))
