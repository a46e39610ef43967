"""A REMIT file that has been stamped no longer holds our references, so a trade that was recorded
from it, as after a restore, has no trade ID until its original record comes again."""

from cpml_uti.ledger.events import Happened, Statement
from cpml_uti.ledger.likeness import exact_terms
from cpml_uti.ledger.resolve.search import Resolution, Search, visible
from cpml_uti.ledger.state import TradeState
from cpml_uti.model.trade import REMIT
from cpml_uti.schemes.registry import split


def original_of_stamped_record(search: Search) -> Resolution | None:
    """Clones of one moment are told apart by their place in the file, or else pair in order."""
    record, claim = search.statement, search.claim
    if record.channel != REMIT or not record.trade_id or claim.uti:
        return None
    copies = [
        trade
        for trade in visible(search.known.by_hash.get(record.hash), record)
        if _is_from_stamped_copy(trade, record)
        and split(trade.scheme, trade.events[0].uti)[1] not in claim.reserved
    ]
    copies.sort(key=lambda trade: (_place(trade.first) != _place(record), trade.number))
    return search.found(copies[0]) if copies else None


def _is_from_stamped_copy(trade: TradeState, record: Statement) -> bool:
    first = trade.first
    return (
        trade.events[0].happened is Happened.RECORDED
        and not trade.trade_id
        and (first.channel, first.traded_at) == (REMIT, record.traded_at)
        and first.sha256 != record.sha256
        and first.book.is_same(record.book)
        and exact_terms(first) == exact_terms(record)
        and split(trade.scheme, trade.events[0].uti)[0] == record.hash
    )


def _place(record: Statement) -> str:
    return (record.document_id or "").partition(":")[2]
