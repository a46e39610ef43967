"""Which of our trades each of a counterparty's UTIs belongs to. It changes nothing."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from operator import attrgetter

from cpml_uti.ledger.candidates import ByAmounts, ByTime, can_pair_by_terms, time_of
from cpml_uti.ledger.entries import Entry
from cpml_uti.ledger.events import Exchange
from cpml_uti.ledger.id_numbers import OF_DOCUMENT, as_in_a_spreadsheet, key_of
from cpml_uti.ledger.known import KnownTrades
from cpml_uti.ledger.names import Names
from cpml_uti.ledger.state import TradeState
from cpml_uti.schemes.registry import are_of_clones, schemes_with_form_of, split

_Clones = tuple[list[Entry], list[TradeState]]
_number = attrgetter("number")


class EntryPairing:
    """`with_party` are the only trades that can take an entry."""

    def __init__(self, trades: KnownTrades, with_party: set[TradeState]) -> None:
        self._trades, self._with_party = trades, with_party
        self._taken: set[TradeState] = set()
        self._by_time = cache(lambda hash: ByTime(self._with_hash(hash)))
        self._fitting: dict[object, list[TradeState]] = {}

    def pair(self, entries: Sequence[Entry]) -> None:
        """A trade takes one UTI. The surest way of finding it comes first."""
        firsts: dict[tuple[str, str], Entry] = {}
        for entry in entries:
            first = firsts.setdefault((entry.usage, entry.uti), entry)
            entry.same_as = None if first is entry else first
            entry.trade, entry.clones, entry.passed_over = None, 0, ()  # a transaction may be rerun
            entry.holders = [t for t in self._free(entry, entry.ever_had_by) if t.uti == entry.uti]
            if entry.has_other_ids_than(first) and not (first.holders or entry.is_execution):
                first.is_contested = True
        left = [entry for entry in firsts.values() if not entry.is_contested]
        for way in (self._crossed, self._by_uti):
            left = [entry for entry in left if not self._take(entry, way(entry))]
        left = [entry for entry in left if not entry.is_execution]
        left = [entry for entry in left if not self._take(entry, self._by_former_uti(entry))]
        by_id = {entry: self._by_id(entry) for entry in left}
        rivals = Counter(by_id.values())
        for entry, trade in by_id.items():  # of two UTIs for one reference, neither is taken
            self._take(entry, trade if rivals[trade] == 1 else None)
        left = [entry for entry in left if not entry.trade]
        for entry in left:
            named = entry.ever_had_by, self._named(entry)
            entry.passed_over = self._ours(entry, named[0]) or self._ours(entry, named[1])
        self._by_hash([entry for entry in left if entry.hash and not _names_its_trade(entry)])
        self._by_terms([entry for entry in left if not (entry.trade or entry.passed_over)])

    def _take(self, entry: Entry, trade: TradeState | None) -> bool:
        if trade:
            entry.trade = trade
            self._taken.add(trade)
        return trade is not None

    def _ours(self, entry: Entry, candidates: Iterable[TradeState] | None) -> list[TradeState]:
        return [
            t for t in candidates or () if t in self._with_party and t.book.usage == entry.usage
        ]

    def _free(self, entry: Entry, candidates: Iterable[TradeState] | None) -> list[TradeState]:
        return [t for t in self._ours(entry, candidates) if not (t in self._taken or t.is_void)]

    def _open(self, entry: Entry, candidates: Iterable[TradeState] | None) -> list[TradeState]:
        """Those that may turn out to have another UTI on their side."""
        free = self._free(entry, candidates)
        return [trade for trade in free if not (trade.is_cancelled or _is_outdated(entry, trade))]

    def _named(self, entry: Entry) -> list[TradeState]:
        """By our trade ID, also as a spreadsheet has left it, or by a confirmation's number."""
        known = self._trades
        if not entry.our_id or entry.our_id in known.by_trade_id:
            return known.by_trade_id.get(entry.our_id, [])
        bare, key = as_in_a_spreadsheet(entry.our_id), key_of(entry.our_id)
        numbered = known.by_number_key.get(key, ())
        return [t for t in numbered if as_in_a_spreadsheet(t.trade_id or "") == bare] or [
            trade
            for trade in known.by_number_key.get(OF_DOCUMENT + key, ())
            if not trade.trade_id and Names(trade.first, known).are_numbers_trusted
        ]

    def _with_hash(self, hash: str | None) -> list[TradeState]:
        hashed = self._trades.by_hash.get(hash, ())
        return [t for t in hashed if t in self._with_party and hash in t.hashes and t.is_alive]

    def _crossed(self, entry: Entry) -> TradeState | None:
        """The UTI is one trade's, but the entry shows that it is about that trade's clone."""
        holders = entry.holders
        if not holders or (entry.our_id and any(t.trade_id == entry.our_id for t in holders)):
            return None
        holder, named = holders[0], self._free(entry, self._named(entry))
        contained = split(holder.scheme, entry.uti)[0]
        if named:
            named = [trade for trade in named if trade.scheme == holder.scheme]
        elif not any(map(entry.fits, holders)):
            if (key := (entry.stated, contained)) not in self._fitting:
                self._fitting[key] = list(filter(entry.fits, self._with_hash(contained)))
            named = self._fitting[key] if len(self._fitting[key]) == 1 else []
        elif entry.time is not None and time_of(holder) is not None:
            clone = self._by_time(contained).only_one_at(entry.time)
            named = [clone] if clone and clone.shares_book_with(holder) else []
        fitting = [t for t in self._free(entry, named) if not t.is_cancelled and entry.fits(t)]
        return fitting[0] if len(fitting) == 1 else None

    def _by_uti(self, entry: Entry) -> TradeState | None:
        return _best(entry, [trade for trade in entry.holders if trade not in self._taken])

    def _by_former_uti(self, entry: Entry) -> TradeState | None:
        return None if entry.holders else _best(entry, self._open(entry, entry.ever_had_by))

    def _by_id(self, entry: Entry) -> TradeState | None:
        named = self._ours(entry, self._named(entry))
        named = self._open(entry, _of_its_scheme(entry, named))
        if len(named) > 1:
            named = list(filter(entry.fits, named))
        return named[0] if len(named) == 1 else None

    def _by_hash(self, entries: list[Entry]) -> None:
        groups = []
        for clones in _clones_among(entries):
            hashed = self._ours(clones[0], self._trades.by_hash.get(clones[0].hash))
            hashed = [trade for trade in hashed if clones[0].hash in trade.hashes]
            for entry in clones:
                entry.passed_over = entry.passed_over or hashed
            groups.append((clones, list(filter(clones[0].fits, self._open(clones[0], hashed)))))
        self._pair_clones(groups, needs_as_many=False)

    def _by_terms(self, entries: list[Entry]) -> None:
        if not (entries := list(filter(can_pair_by_terms, entries))):
            return
        by_amounts, groups = ByAmounts(sorted(self._with_party - self._taken, key=_number)), []
        for clones in _clones_among(entries):
            fitting = _of_its_scheme(
                clones[0], self._ours(clones[0], by_amounts.fitting(clones[0]))
            )
            for entry in clones:
                entry.passed_over = fitting
            groups.append((clones, self._open(clones[0], fitting)))
        rivals = Counter(trade for _, trades in groups for trade in trades)
        uncontested = [group for group in groups if all(rivals[t] == 1 for t in group[1])]
        self._pair_clones(uncontested, needs_as_many=True)

    def _pair_clones(self, groups: list[_Clones], needs_as_many: bool) -> None:
        """By what an earlier list showed, then by time, and then in order."""
        for entries, trades in groups:
            trades.sort(key=_number)
            if len(entries) > 1 or len(trades) > 1:
                earlier = {t.their_trade_id: t for t in trades} | {t.their_uti: t for t in trades}
                by_time = ByTime(trades)
                for entry in entries:
                    trade = earlier.get(entry.uti) or (
                        entry.their_id and earlier.get(entry.their_id)
                    )
                    trade = trade or by_time.only_one_at(entry.time)
                    if trade and trade not in self._taken and _may_be_it(entry, trade):
                        self._take(entry, trade)
        for is_wanted in _IN_TURN:
            for entries, trades in groups:
                left = [entry for entry in entries if not entry.trade]
                free = [
                    t for t in trades if left and t not in self._taken and is_wanted(left[0], t)
                ]
                if len(left) == len(free) or not needs_as_many:
                    self._in_order(left, free)
                elif free:
                    trades.clear()

    def _in_order(self, entries: list[Entry], trades: list[TradeState]) -> None:
        count = max(len(entries), len(trades))
        for entry, trade in zip(entries, trades, strict=False):
            if _may_be_it(entry, trade):
                self._take(entry, trade)
                entry.clones = count if count > 1 else 0


_IN_TURN: tuple[Callable[[Entry, TradeState], bool], ...] = (
    lambda entry, trade: trade.standing != "agreed" and entry.fits_now(trade),
    lambda _, trade: trade.standing != "agreed",
    lambda _, trade: True,
)


def _clones_among(entries: Iterable[Entry]) -> Iterable[list[Entry]]:
    groups: dict[object, list[Entry]] = {}
    for entry in entries:
        groups.setdefault(entry.stated, []).append(entry)
    return groups.values()


def _names_its_trade(entry: Entry) -> bool:
    """It is then about no other trade with these terms."""
    return any(
        trade.trade_id == (entry.our_id or "") and trade.is_alive and entry.fits(trade)
        for trade in entry.passed_over
    )


def _may_be_it(entry: Entry, trade: TradeState) -> bool:
    """Equal terms do not overturn an agreement where all points to a clone that we lack."""
    if trade.standing != "agreed":
        return True
    if entry.their_id and trade.their_trade_id:
        return entry.their_id == trade.their_trade_id
    return not are_of_clones(trade.scheme, trade.uti, entry.uti)


def _is_outdated(entry: Entry, trade: TradeState) -> bool:
    """A file that was taken in before the trade was agreed on another UTI is no news."""
    return trade.standing == "agreed" and any(
        isinstance(event.source, Exchange) and event.source.sha256 == entry.sha256
        for event in trade.events
    )


def _of_its_scheme(entry: Entry, trades: list[TradeState]) -> list[TradeState]:
    """Of a trade's two identifiers, the one that their UTI has the form of."""
    schemes = schemes_with_form_of(entry.uti) or [entry.scheme]
    return [trade for trade in trades if trade.scheme in schemes and not trade.is_void] or trades


def _best(entry: Entry, holders: list[TradeState]) -> TradeState | None:
    """Several hold one UTI in different books, or as crossed clones until both are settled."""
    if len(holders) < 2:
        return holders[0] if holders else None
    return max(
        holders,
        key=lambda trade: (
            entry.fits(trade),
            bool(entry.our_id) and trade.trade_id == entry.our_id,
            trade.is_settled,
        ),
    )
