"""Finding our trades for a counterparty's entries, without comparing each with all."""

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterable, Sequence
from functools import cache

from cpml_uti.ledger.entries import Entry, versions_of
from cpml_uti.ledger.id_numbers import OF_DOCUMENT, key_of
from cpml_uti.ledger.known import KnownTrades
from cpml_uti.ledger.loading import StoredShelf, add, load
from cpml_uti.ledger.main_terms import MainTerms, as_kept, main_terms_of, second_of_day
from cpml_uti.ledger.state import TradeState
from cpml_uti.ledger.states_table import keys_of_parties, parties_of
from cpml_uti.ledger.stores.base import Keys, Store
from cpml_uti.model.main_terms import MAJOR_PRICE, NUMBERS, common
from cpml_uti.parties.party_list import Parties
from cpml_uti.schemes.registry import hashed_schemes, split

_AMOUNTS = frozenset({*NUMBERS, MAJOR_PRICE})
_SAME_TIME = 59  # seconds: many lists give only the minute


def load_candidates(
    store: Store, entries: Collection[Entry], codes: Collection[str], parties: Parties
) -> KnownTrades:
    """It also tells each entry which trades ever had its UTI."""
    known = _loaded(store, entries, codes, parties)
    by_uti: dict[str, list[TradeState]] = {}
    for trade in known.by_number.values():
        for uti in trade.utis:
            by_uti.setdefault(uti, []).append(trade)
    for entry in entries:
        entry.ever_had_by = by_uti.get(entry.uti, ())
    return known


def _loaded(
    store: Store, entries: Collection[Entry], codes: Collection[str], parties: Parties
) -> KnownTrades:
    """What the entries name, and the party's trades on the dates of those that name none."""
    hashes = {split(scheme, one.uti)[0] for scheme in hashed_schemes() for one in entries}
    hashes.update(entry.hash for entry in entries if entry.hash)
    ids = {entry.our_id for entry in entries if entry.our_id}
    number_keys = {mark + key_of(one) for one in ids for mark in ("", OF_DOCUMENT)}
    known = load(store, Keys(trade_ids=ids, hashes=hashes, number_keys=number_keys), parties)
    known.shelf = StoredShelf(store, (), parties)
    utis = {uti for trade in with_party(known, codes, parties) for uti in trade.utis}
    unplaced = [entry for entry in entries if entry.uti not in utis and can_pair_by_terms(entry)]
    if not unplaced:
        return known
    states, days = store.of_states, {entry.main["trade_date"].text for entry in unplaced}
    query = "SELECT trade FROM {states} WHERE trade_date {among} AND standing <> 'void'"
    values: list[object] = [sorted(days)]
    # The table does not say who a trade's venue is.
    if theirs := keys_of_parties(states, lambda one: one.counterparty(parties) in codes):
        query += " AND (parties {among} OR standing = 'awaited')"
        values.append(theirs)
    numbers = {number for (number,) in states.select(query, values)}
    add(known, store, Keys(trades=numbers - known.by_number.keys()), parties)
    return known


def with_party(trades: KnownTrades, codes: Collection[str], parties: Parties) -> set[TradeState]:
    """Those whose counterparty has one of the codes, or whose venue has."""
    is_theirs = cache(lambda described: described.counterparty(parties) in codes)

    def awaits_them(trade: TradeState) -> bool:
        generator = trade.generator
        return generator is not None and generator.why == "venue" and generator.party in codes

    return {t for t in trades.by_number.values() if is_theirs(parties_of(t)) or awaits_them(t)}


def can_pair_by_terms(entry: Entry) -> bool:
    """It must state the date, who buys, and an amount."""
    names = entry.main.keys()
    return "trade_date" in names and bool(names & {"buyer", "seller"} and names & _AMOUNTS)


class ByAmounts:
    """Trades by their date and those of their amounts that an entry states too."""

    def __init__(self, trades: Iterable[TradeState]) -> None:
        self._kinds: dict[tuple[str, tuple[str, ...]], list[tuple[MainTerms, TradeState]]] = {}
        for trade in trades:
            for terms in map(main_terms_of, versions_of(trade)):
                names = tuple(name for name in terms if name in _AMOUNTS)
                if "trade_date" in terms:
                    self._kinds.setdefault((trade.scheme, names), []).append((terms, trade))
        self._indexes: dict[object, dict[tuple[object, ...], list[TradeState]]] = {}

    def fitting(self, entry: Entry) -> list[TradeState]:
        """Those with which at least one amount can be compared, and that have all its terms."""
        found: dict[TradeState, None] = {}
        for kind, versions in self._kinds.items():
            theirs = as_kept(entry.main, kind[0])
            if not (both := [one for one in common(versions[0][0], theirs) if one in kind[1]]):
                continue
            # `price` may be a total or for one unit, so it is left to `fits`.
            names = ("trade_date", *(name for name in both if name != "price"))
            if (kind, names) not in self._indexes:
                index = self._indexes[kind, names] = {}
                for terms, trade in versions:
                    index.setdefault(_meanings(terms, names), []).append(trade)
            found |= dict.fromkeys(self._indexes[kind, names].get(_meanings(theirs, names), ()))
        return list(filter(entry.fits, found))


def _meanings(terms: MainTerms, names: Sequence[str]) -> tuple[object, ...]:
    return tuple(terms[name].meaning for name in names)


def time_of(trade: TradeState) -> int | None:
    times = (second_of_day(s.trade_date, s.amounts, s.traded_at) for s in versions_of(trade))
    return next((time for time in times if time is not None), None)


class ByTime:
    """Clones by the time at which they were struck."""

    def __init__(self, trades: Iterable[TradeState]) -> None:
        timed = {trade: time for trade in trades if (time := time_of(trade)) is not None}
        self._trades = sorted(timed, key=timed.__getitem__)
        self._times = sorted(timed.values())

    def only_one_at(self, time: int | None) -> TradeState | None:
        if time is None:
            return None
        first = bisect_left(self._times, time - _SAME_TIME)
        is_alone = bisect_right(self._times, time + _SAME_TIME) == first + 1
        return self._trades[first] if is_alone else None
