"""The tables of present states, from which lists, counts and filters are answered in SQL.

They follow from the events alone, and change in the same commit.

- `states` has a row for each trade.
- `work` has a row for each kind of work that a trade needs, now or once it is old enough. That of
  the kind `report` is in `progress`.
- `progress` and `tracked` are about reports: see `progress_table.py`.
- `refused` has a row for each input that waits to be mended: see `refused.py`.
- `parties` has each combination of parties once. Which of them is the counterparty depends on
  the party list, so a query chooses among these few rows first.
- `seen` has each value that some trade has had under a name, such as the LEIs of a party's code,
  and the pieces of `evidence.py`.
"""

from collections.abc import Callable, Collection, Container, Iterable, Iterator
from contextlib import suppress
from datetime import date
from hashlib import blake2b
from typing import Any, NamedTuple

from cpml_uti.ledger import days, refused
from cpml_uti.ledger.events import Happened, Notice, Party
from cpml_uti.ledger.evidence import SCHEMES
from cpml_uti.ledger.id_numbers import number_key
from cpml_uti.ledger.known import evidence_of
from cpml_uti.ledger.progress_table import Outlines, tracked_rows
from cpml_uti.ledger.queries.selection import Selection
from cpml_uti.ledger.state import TradeState, fold, join
from cpml_uti.ledger.stores import schema
from cpml_uti.ledger.stores.base import Keys, Store
from cpml_uti.model.caches import remembered
from cpml_uti.parties.party_list import Parties
from cpml_uti.schemes.registry import scheme_named, split

UNLISTED, LISTED = "unlisted", "listed"
_GROUPS, _CODES = "\x1e", "\x1f"


class TradeParties(NamedTuple):
    """The codes of those who have to do with a trade."""

    scheme: str
    owner: tuple[str, ...]
    """That of its home book."""
    pair: tuple[str, ...]
    """Its latest buyer and seller."""
    senders: tuple[str, ...]
    """Whoever sent a statement, or had it sent."""
    others: tuple[str, ...]

    def counterparty(self, parties: Parties) -> str | None:
        """The party that is not the book's, by its main code. None where that is not known."""
        ours = set(map(parties.main_code, self.owner))
        others = [code for code in map(parties.main_code, self.pair) if code not in ours]
        return others[0] if len(others) == 1 else None

    def entity(self, parties: Parties) -> str:
        """The main code of the party in whose book it is."""
        return parties.main_code(self.owner[-1])

    def mentions(self, codes: Container[str]) -> bool:
        return any(code in codes for code in self.senders + self.others)


def parties_of(trade: TradeState) -> TradeParties:
    return _parsed(_text_of_parties(trade))


def _text_of_parties(trade: TradeState) -> str:
    senders: tuple[str | None, ...] = ()
    others: tuple[str | None, ...] = ()
    for seen in trade.sightings.values():
        senders += seen.book.owner + seen.sender
        others += seen.buyer + seen.seller
    if trade.is_cancelled:
        others += sum((e.source.sender for e in trade.events if isinstance(e.source, Notice)), ())
    latest = trade.latest_pair
    pair = (latest.buyer.best_code, latest.seller.best_code) if latest else ()
    groups = (trade.book.owner, pair, dict.fromkeys(senders), dict.fromkeys(others))
    return _GROUPS.join([trade.scheme, *[_CODES.join(filter(None, group)) for group in groups]])


@remembered(4096)
def _parsed(text: str) -> TradeParties:
    scheme, *groups = text.split(_GROUPS, 4)
    return TradeParties(scheme, *(tuple(filter(None, one.split(_CODES))) for one in groups))


def stored_parties(store: Store, keys: Collection[int] | None = None) -> dict[int, TradeParties]:
    """All of them, or those with these keys."""
    query = "SELECT parties, codes FROM {parties}"
    if keys is None:
        rows = store.select(query)
    else:
        rows = store.select(f"{query} WHERE parties {{among}}", [list(keys)])
    return {key: _parsed(text) for key, text in rows}


def keys_of_parties(store: Store, fits: Callable[[TradeParties], object]) -> list[int]:
    return [key for key, described in stored_parties(store).items() if fits(described)]


def day_of(trade: TradeState) -> str:
    """Where its deadlines count from: its date, or else the day when the ledger first saw it."""
    return _day(trade.trade_date or "") or _day(trade.events[0].origin.time[:10]) or "0001-01-01"


@remembered(1024)
def _day(text: str) -> str | None:
    with suppress(ValueError):
        return date.fromisoformat(text).isoformat()
    return None


def sharing_of(trade: TradeState) -> str | None:
    """None for a trade that `share` never lists."""
    is_theirs_to_learn = trade.needs_agreeing and not trade.has_both_sides_here
    if trade.book.usage == "Live" and trade.uti and is_theirs_to_learn:
        return LISTED if trade.agreement.is_listed else UNLISTED
    return None


def is_later_clone(trade: TradeState) -> bool:
    """Whether its UTI has one of its hashes, with another running number than the first."""
    first = scheme_named(trade.scheme).running_numbers[0]
    if trade.is_freed or trade.uti.endswith(first):
        return False
    return split(trade.scheme, trade.uti)[0] in trade.hashes


def rows_of(trades: Iterable[TradeState]) -> dict[str, list[Any]]:
    """By table."""
    states, work, parties, named = [], [], {}, set[Party]()
    seen = set[tuple[str, str]]()
    progress, tracked, outlines = list[object](), list[object](), Outlines()
    for trade in trades:
        # The key is a digest, so that no writer has to look it up.
        text = _text_of_parties(trade)
        key = int.from_bytes(blake2b(text.encode(), digest_size=8).digest(), signed=True)
        parties[key] = text
        named.update((trade.first.buyer, trade.first.seller))
        sharing, clone = sharing_of(trade), int(is_later_clone(trade))
        found_by = *days.place_of(trade), _number_key(trade)
        states.append(
            (trade.number, trade.standing, trade.trade_date, key, sharing, clone, *found_by)
        )
        seen.add((SCHEMES, trade.scheme))
        if trade.evidence or trade.linked:
            seen.update(evidence_of(trade))
        day, outline = day_of(trade), outlines.of(trade)
        work += [(trade.number, kind, day, key, items) for kind, items in outline.work]
        progress += [(trade.number, *line, day, key) for line in outline.lines]
        seen.update([(name, value or day) for name, value in outline.seen])
        if trade.has_receipts:
            tracked += tracked_rows(trade)
    seen.update((f"LEI of {code}", lei or "") for code, lei in named if _is_looked_up(code, lei))
    return {
        "states": states,
        "work": work,
        "progress": progress,
        "tracked": tracked,
        "parties": sorted(parties.items()),
        "seen": sorted(seen),
    }


def _number_key(trade: TradeState) -> str | None:
    """None where the index of trade IDs serves."""
    named = next((seen for seen in trade.sightings.values() if seen.trade_id), trade.first)
    return key if (key := number_key(named)) != named.trade_id else None


def _is_looked_up(code: str | None, lei: str | None) -> bool:
    return bool(code and lei and code != lei)


def other_leis(store: Store, named: Iterable[Party]) -> dict[str, tuple[str, TradeState]]:
    """For each code that the ledger has had with another LEI: the latest live trade's, and it."""
    leis = {f"LEI of {code}": lei for code, lei in named if _is_looked_up(code, lei)}
    query = "SELECT name, value FROM {seen} WHERE name {among}"
    rows = store.select(query, [list(leis)]) if leis else []
    codes = {name.removeprefix("LEI of ") for name, lei in rows if lei != leis[name]}
    return {code: found for code in codes if (found := _latest_lei(store, code))}


def _latest_lei(store: Store, code: str) -> tuple[str, TradeState] | None:
    """A trade that came with its UTI was never checked, so it counts only if none was issued."""
    keys, unchecked = keys_of_parties(store, lambda one: one.mentions([code])), None
    selection = Selection("states", "trade")
    selection.where("parties + 0 {among} AND standing <> 'void'", keys, is_indexed=False)
    for numbers in selection.pages(store, newest_first=True):
        for few in (numbers[:10], numbers[10:]):
            for _, trade in sorted(with_numbers(store, few).items(), reverse=True):
                if lei := dict([trade.first.buyer, trade.first.seller]).get(code):
                    if trade.events[0].happened is Happened.ISSUED:
                        return lei, trade
                    unchecked = unchecked or (lei, trade)
    return unchecked


def update(store: Store, trades: Collection[TradeState], first_new: int) -> None:
    """After their events were added. Those from the number `first_new` on have no rows yet."""
    if known := [trade.number for trade in trades if trade.number < first_new]:
        for table in schema.TABLES_BY_TRADE:
            store.change(f"DELETE FROM {{{table}}} WHERE trade {{among}}", [known])
    for table, rows in rows_of(trades).items():
        store.insert(table, rows)


def with_numbers(store: Store, numbers: Collection[int]) -> dict[int, TradeState]:
    trades = fold(store.related(Keys(trades=numbers)))
    with_linked(store, trades.values())
    return trades


def with_linked(store: Store, trades: Iterable[TradeState]) -> list[TradeState]:
    """Join them to those that they are linked to, on which their state depends. Gives all."""
    found = {trade.number: trade for trade in trades}
    asked: set[str] = set()
    while tokens := {token for trade in found.values() for token in trade.tokens} - asked:
        asked |= tokens
        found |= fold(one for one in store.related(Keys(hashes=tokens)) if one.trade not in found)
    join(found.values())
    return list(found.values())


def pages_of_trades(store: Store) -> Iterator[list[TradeState]]:
    """Every trade, whole, from the events alone."""
    for rows in store.pages_of_rows():
        begun = [seq for seq, trade, *_ in rows if seq == trade]
        yield list(with_numbers(store, begun).values())


def rebuild(store: Store) -> int:
    """Make these tables anew, and any index that is missing. Gives the number of trades."""
    for statement in schema.index_creation("events"):
        store.change(statement)
    for table in schema.DERIVED_TABLES:
        store.change(f"DROP TABLE IF EXISTS {{{table}}}")
        store.create_table(table)
    for numbers in refused.pages_of_numbers(store):
        refused.update(store, numbers)
    count = 0
    for trades in pages_of_trades(store):
        update(store, trades, 0)
        count += len(trades)
    return count
