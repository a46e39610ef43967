"""The trades that some inputs may touch, in memory, by the keys that they are looked up with."""

from collections.abc import Iterable
from typing import Any, TypeAlias

from cpml_uti.ledger.events import Event, Happened, Input, Statement, without_leading_zeros
from cpml_uti.ledger.state import TradeState
from cpml_uti.model.trade import NEW_ACTIONS
from cpml_uti.schemes.registry import split

_Index: TypeAlias = dict[Any, list[TradeState]]


def hash_in_uti(scheme: str, happened: str, uti: str, hash_of_terms: str | None) -> str | None:
    """The second key that a trade is found under, where its UTI does not hold its terms' hash."""
    if not uti or (happened == Happened.ISSUED and hash_of_terms):
        return None
    contained = split(scheme, uti)[0]
    return None if contained == hash_of_terms else contained


def moment_of(statement: Statement) -> tuple[str | None, frozenset[str | None]]:
    return statement.traded_at, frozenset((statement.buyer.code, statement.seller.code))


class KnownTrades:
    def __init__(self, events: Iterable[Event] = ()) -> None:
        self.by_number: dict[int, TradeState] = {}
        self.by_document_id: _Index = {}
        self.by_trade_id: _Index = {}
        self.by_bare_trade_id: _Index = {}
        """Only those whose trade ID has leading zeros, without them."""
        self.by_hash: _Index = {}
        """By the hashes of their terms, and by those in their UTIs."""
        self.by_moment: dict[object, _Index] = {}
        """By time and parties, then by the file that gave them."""
        self.books_in_use: set[tuple[str, str | None]] = set()
        """Scheme and name of the Live books that have a trade, of those that were asked about."""
        self.with_later_leis: set[int] = set()
        """Those whose events are not as they are stored, since today's party list adds LEIs."""
        self.other_leis: dict[str, tuple[str, TradeState]] = {}
        """For a code that has had several LEIs: that in its latest trade, and the trade."""
        for event in events:
            if event.trade > 0:
                self.add(event)

    def add(self, event: Event) -> TradeState:
        trade = self.by_number.get(event.trade)
        is_new = trade is None
        if trade is None:
            trade = self.by_number[event.trade] = TradeState(event)
        else:
            trade.add(event)
        for index, key in self._places(event):
            if key is not None:
                holders = index.setdefault(key, [])
                if is_new or trade not in holders:
                    holders.append(trade)
        return trade

    def forget(self, event: Event) -> None:
        """Undo the last `add` that is left."""
        trade = self.by_number[event.trade]
        earlier = trade.events[:-1]
        kept = {(id(index), key) for one in earlier for index, key in self._places(one)}
        for index, key in self._places(event):
            if key is not None and (id(index), key) not in kept:
                index[key].remove(trade)
                if not index[key]:
                    del index[key]
        if earlier:
            trade.__init__(earlier[0])  # type: ignore[misc]
            for one in earlier[1:]:
                trade.add(one)
        else:
            del self.by_number[event.trade]

    def _places(self, event: Event) -> list[tuple[_Index, str | None]]:
        source, own_hash = event.source, None
        places = [(self.by_document_id, source.document_id)]
        if isinstance(source, Statement):
            own_hash, trade_id = source.hash, source.trade_id
            places += [(self.by_hash, own_hash), (self.by_trade_id, trade_id)]
            if trade_id and (bare := without_leading_zeros(trade_id)) != trade_id:
                places.append((self.by_bare_trade_id, bare))
            if source.traded_at and source.action in NEW_ACTIONS:
                by_file = self.by_moment.setdefault(moment_of(source), {})
                places.append((by_file, source.sha256 or ""))
        contained = hash_in_uti(source.book.scheme, event.happened, event.uti, own_hash)
        return [*places, (self.by_hash, contained)]

    def that_ever_had(self, scheme: str, uti: str) -> list[TradeState]:
        candidates = self.by_hash.get(split(scheme, uti)[0], ())
        return [trade for trade in candidates if trade.ever_had(uti)]

    def that_have(self, scheme: str, uti: str) -> list[TradeState]:
        return [t for t in self.that_ever_had(scheme, uti) if t.uti == uti and not t.is_void]

    def sharing(self, trade: TradeState, uti: str, source: Input | None = None) -> list[TradeState]:
        """The others of its books that have this UTI now. `source` adds its book to the trade's."""
        return [
            other
            for other in self.that_have(trade.scheme, uti)
            if other is not trade
            and (trade.shares_book_with(other) or (source and other.is_in_book_by_channel(source)))
        ]
