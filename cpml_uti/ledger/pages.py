"""Reading a whole ledger in short steps. Events are only ever added, so no step needs a lock."""

from collections.abc import Iterator, Sequence

from cpml_uti.ledger.history import Event, Trade, Trades
from cpml_uti.ledger.stored_format import COLUMN_LIST, event_of
from cpml_uti.ledger.stores.base import Keys, Store

PAGE = 1000


def spans(store: Store, after: int = 0) -> Iterator[tuple[int, int]]:
    """First and last `seq` of each page, up to the ledger's end as it is at the start."""
    end = store.last_seq()
    while after < end:
        # A damaged ledger may have a gap of any size.
        ((following,),) = store.select("SELECT min(seq) FROM {events} WHERE seq > ?", [after])
        last = min(following + PAGE - 1, end)
        yield after + 1, last
        after = last


def events_in(store: Store, span: tuple[int, int]) -> list[Event]:
    query = f"SELECT {COLUMN_LIST} FROM {{events}} WHERE seq BETWEEN ? AND ? ORDER BY seq"
    return [event_of(row) for row in store.select(query, span)]


def trades_in(
    store: Store, span: tuple[int, int], condition: str = "", values: Sequence[str] = ()
) -> list[Trade]:
    """The trades that begin in the span, whole. One of its events must meet the condition."""
    query = f"SELECT trade FROM {{events}} WHERE trade BETWEEN ? AND ? {condition}"
    numbers = {number for (number,) in store.select(query, [*span, *values])}
    return list(trades_with(store, Keys(trades=numbers)).by_first_seq.values())


def trades_with(store: Store, keys: Keys) -> Trades:
    return Trades(store.related(keys))
