"""Reading a whole ledger in short steps. Events are only ever added, so no step needs a lock."""

from collections.abc import Iterator, Sequence

from cpml_uti.ledger.history import Event, Trade, Trades
from cpml_uti.ledger.stored_format import COLUMN_LIST, event_of
from cpml_uti.ledger.stores.base import Keys, Store

PAGE = 1000
_PAST_ANY_SEQ = 2**63 - 1


def spans(store: Store, after: int = 0) -> Iterator[tuple[int, int]]:
    """First and last `seq` of each page, up to the ledger's end as it is at the start."""
    end = _end(store)
    while after < end:
        # A damaged ledger may have a gap of any size.
        ((following,),) = store.select("SELECT min(seq) FROM {events} WHERE seq > ?", [after])
        last = min(following + PAGE - 1, end)
        yield after + 1, last
        after = last


def spans_back(store: Store, before: int | None = None) -> Iterator[tuple[int, int]]:
    """As `spans`, from the newest page to the oldest."""
    last = _end(store, before)
    while last:
        first = max(last - PAGE + 1, 1)
        yield first, last
        last = _end(store, first)


def spans_from(store: Store, cursor: int | None, newest_first: bool) -> Iterator[tuple[int, int]]:
    """The pages past a cursor, which is the number of the last trade that the reader has had."""
    if cursor is not None:
        cursor = min(max(cursor, 0), _PAST_ANY_SEQ)
    return spans_back(store, cursor) if newest_first else spans(store, cursor or 0)


def trades_from(
    store: Store,
    cursor: int | None = None,
    newest_first: bool = False,
    condition: str = "",
    values: Sequence[str] = (),
) -> Iterator[list[Trade]]:
    """Pages of trades past the cursor. Trades that begin meanwhile shift none of them."""
    for span in spans_from(store, cursor, newest_first):
        trades = trades_in(store, span, condition, values)
        yield sorted(trades, key=lambda trade: trade.number, reverse=newest_first)


def _end(store: Store, before: int | None = None) -> int:
    query = "SELECT max(seq) FROM {events} WHERE seq < ?"
    return store.select(query, [_PAST_ANY_SEQ if before is None else before])[0][0] or 0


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
