"""The trades that some inputs may touch, in memory, by the keys that they are looked up with."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, TypeAlias

from cpml_uti.ledger import days
from cpml_uti.ledger.events import Event, Happened, Input, Link, Notice, Statement
from cpml_uti.ledger.evidence import LINKS_TO_TRUST, SCHEMES, of_sides
from cpml_uti.ledger.id_numbers import keys_to_look_up, number_key
from cpml_uti.ledger.state import TradeState, link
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


def evidence_of(trade: TradeState) -> Iterator[tuple[str, str]]:
    yield from trade.evidence
    for other in trade.linked:
        if other.scheme == trade.scheme:
            yield of_sides(trade.book, other.book), "linked"


class Shelf:
    """The rest of the ledger, for what few inputs need. This one is empty."""

    def reaches(self, day: int) -> set[int]:
        """Those of that day's trades which were not fetched yet."""
        return set()

    def fetch(self, day: int, reaches: set[int], known: "KnownTrades") -> None:
        """Add those trades."""

    def evidence(self, name: str) -> list[str]:
        """The latest values."""
        return []


class KnownTrades:
    def __init__(self, events: Iterable[Event] = ()) -> None:
        self.shelf = Shelf()
        self.by_number: dict[int, TradeState] = {}
        self.by_document_id: _Index = {}
        self.by_trade_id: _Index = {}
        self.by_number_key: _Index = {}
        self.by_hash: _Index = {}
        """By the hashes of their terms, by those in their UTIs, and by their links' tokens."""
        self.by_moment: dict[object, _Index] = {}
        """By time and parties, then by the file that gave them."""
        self.early_cancellations: dict[str | None, list[Notice]] = {}
        """By DocumentID, those that came before their trade."""
        self.books_in_use: set[tuple[str, str | None]] = set()
        """Scheme and name of the Live books that have a trade, of those that were asked about."""
        self.with_later_leis: set[int] = set()
        """Those whose events are not as they are stored, since today's party list adds LEIs."""
        self.other_leis: dict[str, tuple[str, TradeState]] = {}
        """For a code that has had several LEIs: that in its latest trade, and the trade."""
        self.told: dict[str, list[TradeState]] = {}
        """For each ID that a person gave as an input's trade, those that it names."""
        self.asking: Sequence[Input] = ()
        """The inputs that are decided in this commit."""
        self._schemes: set[str] = set()
        self._ways: dict[int, set[int]] = {}
        # These follow from a trade's whole state, so they catch up only when they are asked.
        self._by_day: dict[int, dict[int, dict[TradeState, None]]] = {}
        self._placed: dict[TradeState, dict[TradeState, None]] = {}
        self._evidence: dict[str, dict[str, None]] = {}
        self._changed: dict[TradeState, None] = {}
        for event in events:
            self.add(event)

    def add(self, event: Event) -> None:
        if event.trade < 0:
            if isinstance(notice := event.source, Notice):
                self.early_cancellations.setdefault(notice.document_id, []).append(notice)
            return
        trade = self.by_number.get(event.trade)
        is_new = trade is None
        if trade is None:
            trade = self.by_number[event.trade] = TradeState(event)
            self._schemes.add(trade.scheme)
        else:
            trade.add(event)
        for index, key in self._places(event):
            if key is not None:
                holders = index.setdefault(key, [])
                if is_new or trade not in holders:
                    holders.append(trade)
        if isinstance(event.source, Statement):
            ways = self._ways.setdefault(days.day_of_trade(trade), set())
            ways.add(days.way_of(event.source))
        elif isinstance(event.source, Link) and event.source.token:
            link(self.by_hash[event.source.token], self.by_hash)
        self._changed[trade] = None
        if trade.linked:
            self._changed |= dict.fromkeys(trade.linked)

    def forget(self, event: Event) -> None:
        """Undo the last `add` that is left. It is never that of an early cancellation."""
        trade = self.by_number[event.trade]
        earlier, touched = trade.events[:-1], [trade, *trade.linked]
        kept = {(id(index), key) for one in earlier for index, key in self._places(one)}
        for index, key in self._places(event):
            if key is not None and (id(index), key) not in kept:
                index[key].remove(trade)
                if not index[key]:
                    del index[key]
        if any(evidence_of(trade)):
            self._evidence, self._changed = {}, dict.fromkeys(self.by_number.values())
        self._changed |= dict.fromkeys(touched)
        if earlier:
            trade.__init__(earlier[0])  # type: ignore[misc]
            for one in earlier[1:]:
                trade.add(one)
            link(touched, self.by_hash)
        else:
            del self.by_number[event.trade], self._changed[trade]
            self._placed.pop(trade, {}).pop(trade, None)

    def _places(self, event: Event) -> list[tuple[_Index, str | None]]:
        source, own_hash = event.source, None
        if isinstance(source, Link) and event.happened is Happened.LINKED:
            return [(self.by_hash, source.token)]
        places = [(self.by_document_id, source.document_id)]
        if isinstance(source, Statement):
            own_hash = source.hash
            places += [
                (self.by_hash, own_hash),
                (self.by_trade_id, source.trade_id),
                (self.by_number_key, number_key(source)),
            ]
            if source.traded_at and source.action in NEW_ACTIONS:
                by_file = self.by_moment.setdefault(moment_of(source), {})
                places.append((by_file, source.sha256 or ""))
        contained = hash_in_uti(source.book.scheme, event.happened, event.uti, own_hash)
        return [*places, (self.by_hash, contained)]

    def _catch_up(self) -> None:
        for trade in self._changed:
            self._placed.pop(trade, {}).pop(trade, None)
            day, reach = days.place_of(trade)
            if day != days.NO_DAY:
                group = self._placed[trade] = self._by_day.setdefault(day, {}).setdefault(reach, {})
                group[trade] = None
            if trade.evidence or trade.linked:
                for name, value in evidence_of(trade):
                    self._evidence.setdefault(name, {})[value] = None
        self._changed = {}

    def has_others_of_day(self, statement: Statement) -> bool:
        """Whether a trade of its day has come by another way than its own."""
        day, way = days.day_key(statement), days.way_of(statement)
        ways = (*self._ways.get(day, ()), *self.shelf.reaches(day))
        return any(one & way != way for one in ways)

    def of_day(self, day: int, is_open: Callable[[int], object]) -> Iterator[TradeState]:
        """The live trades of that day whose reach is open. Take them before anything is added."""
        if stored := set(filter(is_open, self.shelf.reaches(day))):
            self.shelf.fetch(day, stored, self)
        self._catch_up()
        for reach, trades in self._by_day.get(day, {}).items():
            if trades and is_open(reach):
                yield from trades

    def evidence(self, name: str) -> list[str]:
        """The latest values, the oldest first."""
        self._catch_up()
        values = self._evidence.get(name, {})
        latest = sorted({*values, *self.shelf.evidence(name)})[-LINKS_TO_TRUST:]
        self._evidence[name] = dict.fromkeys(latest)
        return latest

    @cached_property
    def asking_numbers(self) -> set[tuple[str, str | None, str]]:
        """For each of those inputs its channel and hash, and the key of a trade with its number."""
        statements = (one for one in self.asking if isinstance(one, Statement))
        return {(s.channel, s.hash, key) for s in statements for key in keys_to_look_up(s)}

    def has_scheme(self, scheme: str) -> bool:
        return scheme in self._schemes or scheme in self.shelf.evidence(SCHEMES)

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
