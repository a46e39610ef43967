"""Both sides of a trade in one ledger, as in a group or when we report for a client."""

from collections.abc import Iterator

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
    found = [
        trade
        for trade in known.by_hash[statement.hash]
        if is_other_side(trade, statement)
        and statement.hash in trade.hashes
        and trade.has_had_terms(statement)
        and not _is_held(trade, statement, known)
        and not (uti and are_of_clones(scheme, uti, trade.uti))
        and split(scheme, trade.uti)[1] not in claim.reserved
    ]
    return min(
        found, key=lambda t: (t.first.traded_at != statement.traded_at, t.number), default=None
    )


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


def _is_held(trade: TradeState, statement: Statement, known: KnownTrades) -> bool:
    """Whether its running number belongs to another trade in the statement's book."""
    contained = split(trade.scheme, trade.uti)
    return bool(trade.uti) and any(
        other.is_in_book(statement.book)
        and any(split(trade.scheme, uti) == contained for uti in other.utis)
        for other in known.by_hash.get(contained[0], ())
    )
