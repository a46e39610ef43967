"""A trade that took another's place may have come by another channel already."""

from cpml_uti.ledger import days
from cpml_uti.ledger.likeness import are_of_one_kind, same_roles
from cpml_uti.ledger.resolve.search import Search
from cpml_uti.ledger.state import TradeState


def successor_of(old: TradeState, search: Search) -> TradeState | None:
    """The one trade that has kept an ID of the old one, and has the input's parties and date.

    A person has said that it is another trade, and need not say so again for each channel.
    """
    statement, channel = search.statement, days.CAME_BY[search.statement.channel]
    found = [
        trade
        for trade in search.known.of_day(days.day_key(statement), lambda reach: not reach & channel)
        if trade is not old
        and trade.is_visible_to(statement)
        and same_roles(trade.latest_pair or trade.first, statement)
        and are_of_one_kind(trade.latest, statement)
        and (
            trade.document_id in old.highest.keys() - {None}
            or trade.trade_id in old.trade_ids_of_sender(statement)
        )
    ]
    return found[0] if len(found) == 1 else None
