"""Both sides of a trade in one ledger, as in a group or when we report for a client."""

from collections.abc import Iterator
from itertools import chain

from cpml_uti.ledger import days, evidence
from cpml_uti.ledger.claims import Claim
from cpml_uti.ledger.events import Statement
from cpml_uti.ledger.known import KnownTrades
from cpml_uti.ledger.likeness import same_pair
from cpml_uti.ledger.state import TradeState
from cpml_uti.schemes.registry import are_of_clones, split


def is_other_side(trade: TradeState, statement: Statement) -> bool:
    """Whether it is a live trade of the counterparty with this party, with no other side yet."""
    book, latest = trade.book, trade.latest_pair
    return (
        not book.owner.is_same(statement.book.owner)
        and (book.scheme, book.usage) == (statement.book.scheme, statement.book.usage)
        and bool(
            latest and days.book_of(statement) and any(map(days.book_of, trade.sightings.values()))
        )
        and same_pair(latest or statement, statement)
        and trade.is_alive
        and not (trade.other_side or trade.is_in_book(statement.book))
    )


def with_terms(
    claim: Claim, known: KnownTrades, own: TradeState | None = None
) -> TradeState | None:
    """The other side of a new trade or of `own`: by its UTI, else its terms, clones in order."""
    statement = claim.statement
    scheme, uti = statement.book.scheme, claim.uti or (own.uti if own else "")
    for trade in known.that_have(scheme, uti) if uti else ():
        if is_other_side(trade, statement) and trade.has_parties_and_date_of(statement):
            return trade
    if claim.other_side or statement.hash not in known.by_hash:  # its file pairs them itself
        return None
    theirs = [
        trade
        for trade in known.by_hash[statement.hash]
        if is_other_side(trade, statement) and _has_terms(trade, statement)
    ]
    found = [
        trade
        for trade in (_left_by_older_clones(theirs, statement, known, own) if theirs else ())
        if not _is_held(trade, statement, known, own)
        and not (uti and are_of_clones(scheme, uti, trade.uti))
        and split(scheme, trade.uti)[1] not in claim.reserved
    ]
    return min(
        found, key=lambda t: (t.first.traded_at != statement.traded_at, t.number), default=None
    )


def _has_terms(trade: TradeState, statement: Statement) -> bool:
    return statement.hash in trade.hashes and trade.has_had_terms(statement)


def _left_by_older_clones(
    theirs: list[TradeState], statement: Statement, known: KnownTrades, own: TradeState | None
) -> list[TradeState]:
    """Release 2 linked no sides, and nor does a merge. So an older clone may have one already."""
    scheme, left = statement.book.scheme, sorted(theirs, key=lambda trade: trade.number)
    for clone in known.by_hash[statement.hash]:
        if (
            (own is None or clone.number < own.number)
            and clone.is_alive
            and not clone.has_both_sides_here
            and clone.is_in_book(statement.book)
            and _has_terms(clone, statement)
        ):
            same = (one for one in left if split(scheme, one.uti) == split(scheme, clone.uti))
            possible = (one for one in left if not are_of_clones(scheme, clone.uti, one.uti))
            if its_side := next(chain(same, possible), None):
                left.remove(its_side)
    return left


def not_yet_shared(statement: Statement, known: KnownTrades) -> Iterator[TradeState]:
    """The other book's trades of this day, with its trade ID or once the books have shared one."""
    side = days.book_of(statement)
    theirs = (days.IN_BUYERS_BOOK | days.IN_SELLERS_BOOK) ^ side

    def is_open(reach: int) -> bool:
        return bool(side and reach & theirs) and not reach & (side | days.HAS_OTHER_SIDE)

    for trade in known.of_day(days.day_key(statement), is_open):
        is_likely = (statement.trade_id and statement.trade_id == trade.trade_id) or known.evidence(
            evidence.of_sides(statement.book, trade.book)
        )
        if is_likely and is_other_side(trade, statement) and not _is_held(trade, statement, known):
            yield trade


def _is_held(
    trade: TradeState, statement: Statement, known: KnownTrades, own: TradeState | None = None
) -> bool:
    """Whether its running number belongs to another trade in the statement's book."""
    contained = split(trade.scheme, trade.uti)
    return bool(trade.uti) and any(
        other is not own
        and other.is_in_book(statement.book)
        and any(split(trade.scheme, uti) == contained for uti in other.utis)
        for other in known.by_hash.get(contained[0], ())
    )
