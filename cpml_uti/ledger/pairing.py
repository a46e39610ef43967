"""Which of our trades each of a counterparty's UTIs belongs to. It changes nothing."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from operator import attrgetter

from cpml_uti.ledger.events import Statement
from cpml_uti.ledger.known import KnownTrades
from cpml_uti.ledger.likeness import terms_of
from cpml_uti.ledger.state import TradeState
from cpml_uti.ledger.states_table import parties_of
from cpml_uti.ledger.stores.base import Keys
from cpml_uti.parties.party_list import Parties
from cpml_uti.schemes.registry import scheme_named, split


@dataclass(slots=True, eq=False)
class Entry:
    """One UTI of theirs: a row, or a trade of a document.

    `terms` are the key fields that it states. Unless it `is_whole`, its `hash` may lack some.
    """

    uti: str
    scheme: str
    usage: str
    hash: str | None
    terms: Mapping[str, str]
    is_whole: bool
    our_id: str | None
    their_id: str | None
    sha256: str | None
    # What pairing finds.
    trade: TradeState | None = None
    ever_had_by: Sequence[TradeState] = ()
    """Every trade that had this UTI before the run, whatever its counterparty."""
    holders: Sequence[TradeState] = ()
    """Our trades with the party that have this UTI now."""
    same_as: "Entry | None" = None
    """An earlier entry with this UTI."""
    clones: int = 0
    """How many trades or entries had these terms, if only their order paired it."""
    passed_over: Sequence[TradeState] = ()
    """Those that fit an entry with no trade, but could not take it."""


def keys_of(entries: Collection[Entry]) -> Keys:
    hashes = {split(entry.scheme, entry.uti)[0] for entry in entries}
    hashes.update(entry.hash for entry in entries if entry.hash)
    return Keys(trade_ids={entry.our_id for entry in entries if entry.our_id}, hashes=hashes)


def differences(entry: Entry, statement: Statement) -> dict[str, tuple[str, str]]:
    """By key field, our value and theirs."""
    ours, fields = terms_of(statement), scheme_named(entry.scheme).key_fields
    return {
        name: (ours[name], theirs)
        for name, theirs in entry.terms.items()
        if name in ours
        and theirs != ours[name]
        and fields[name].kind != "flag"
        and not (fields[name].kind == "number" and _is_same_number(ours[name], theirs))
    }


def _is_same_number(one: str, other: str) -> bool:
    return bool(one and other) and Decimal(one) == Decimal(other)


def _versions(trade: TradeState) -> list[Statement]:
    return [statement for statement in trade.statements if statement.hash]


def has_had_terms(trade: TradeState, entry: Entry) -> bool:
    """Terms that either side does not state contradict nothing."""
    if entry.hash in trade.hashes:
        return not _differs_in_amount(trade, entry)
    if entry.is_whole:
        return not trade.hashes
    return not trade.hashes or any(
        not differences(entry, statement) for statement in _versions(trade)
    )


def _differs_in_amount(trade: TradeState, entry: Entry) -> bool:
    """A weak hash is equal for 10 MW and 20 MW. Amounts in other units are left to the hash."""
    scheme = scheme_named(entry.scheme)
    if scheme.cut_amounts:  # they are hashed as they are kept
        return False
    versions = [statement for statement in _versions(trade) if statement.hash == entry.hash]
    if scheme.join(entry.terms) == versions[0].key_data:
        return False  # the ledger may know the amounts only as they are hashed
    return all(
        statement.values
        and {scheme.key_fields[n].kind for n in differences(entry, statement)} == {"number"}
        for statement in versions
    )


def are_clones(one: TradeState, other: TradeState) -> bool:
    return not set(one.hashes).isdisjoint(other.hashes)


def with_party(trades: KnownTrades, codes: Collection[str], parties: Parties) -> set[TradeState]:
    """Those whose counterparty has one of the codes, or whose venue has."""
    is_theirs = cache(lambda described: described.counterparty(parties) in codes)

    def awaits_them(trade: TradeState) -> bool:
        generator = trade.generator
        return generator is not None and generator.why == "venue" and generator.party in codes

    return {t for t in trades.by_number.values() if is_theirs(parties_of(t)) or awaits_them(t)}


class EntryPairing:
    """`with_party` are the only trades that can take an entry."""

    def __init__(self, trades: KnownTrades, with_party: set[TradeState]) -> None:
        self._trades, self._with_party = trades, with_party
        self._taken: set[TradeState] = set()

    def pair(self, entries: Sequence[Entry]) -> None:
        """A trade takes one UTI. The surest way of finding it comes first."""
        firsts: dict[tuple[str, str, str], Entry] = {}
        for entry in entries:
            first = firsts.setdefault((entry.scheme, entry.usage, entry.uti), entry)
            entry.same_as = None if first is entry else first
            entry.trade, entry.clones = None, 0  # a transaction may be run again
            entry.ever_had_by = self._trades.that_ever_had(entry.scheme, entry.uti)
            entry.holders = [t for t in self._free(entry, entry.ever_had_by) if t.uti == entry.uti]
        left = list(firsts.values())
        for way in (self._crossed, self._by_uti, self._by_former_uti, self._by_id):
            left = [entry for entry in left if not self._take(entry, way(entry))]
        self._by_terms(left)
        for entry in left:
            if entry.trade is None:
                entry.passed_over = self._passed_over(entry)

    def _take(self, entry: Entry, trade: TradeState | None) -> bool:
        if trade:
            entry.trade = trade
            self._taken.add(trade)
        return trade is not None

    def _ours(self, entry: Entry, candidates: Iterable[TradeState] | None) -> list[TradeState]:
        return [
            trade
            for trade in candidates or ()
            if trade in self._with_party
            and (trade.scheme, trade.book.usage) == (entry.scheme, entry.usage)
        ]

    def _free(self, entry: Entry, candidates: Iterable[TradeState] | None) -> list[TradeState]:
        return [t for t in self._ours(entry, candidates) if not (t in self._taken or t.is_void)]

    def _open(self, entry: Entry, candidates: Iterable[TradeState] | None) -> list[TradeState]:
        free = self._free(entry, candidates) if candidates else ()
        return [trade for trade in free if not trade.is_cancelled and trade.standing != "agreed"]

    def _crossed(self, entry: Entry) -> TradeState | None:
        """The UTI is one trade's, but the entry shows that it is about that trade's clone."""
        holders = entry.holders
        if not holders or (entry.our_id and any(t.trade_id == entry.our_id for t in holders)):
            return None
        named = self._free(entry, self._trades.by_trade_id.get(entry.our_id))
        if not named and not any(has_had_terms(trade, entry) for trade in holders):
            hashed = self._free(entry, self._trades.by_hash.get(entry.hash))
            named = [trade for trade in hashed if are_clones(trade, holders[0])]
        fitting = [t for t in named if not t.is_cancelled and has_had_terms(t, entry)]
        return fitting[0] if len(fitting) == 1 else None

    def _by_uti(self, entry: Entry) -> TradeState | None:
        return _best(entry, [trade for trade in entry.holders if trade not in self._taken])

    def _by_former_uti(self, entry: Entry) -> TradeState | None:
        if entry.holders:
            return None
        # Not an agreed trade, which an old list must not take back to an old UTI.
        return _best(entry, self._open(entry, entry.ever_had_by))

    def _by_id(self, entry: Entry) -> TradeState | None:
        named = self._open(entry, self._trades.by_trade_id.get(entry.our_id))
        if len(named) > 1:
            named = [trade for trade in named if has_had_terms(trade, entry)]
        return named[0] if len(named) == 1 else None

    def _with_terms(self, entry: Entry) -> list[TradeState]:
        """An entry that names another trade of ours is not about these."""
        for trade in self._ours(entry, self._trades.by_trade_id.get(entry.our_id)):
            if not (trade.is_void or trade.is_cancelled) and has_had_terms(trade, entry):
                return []
        hashed = self._open(entry, self._trades.by_hash.get(entry.hash))
        return [trade for trade in hashed if entry.hash in trade.hashes]

    def _by_terms(self, entries: Sequence[Entry]) -> None:
        groups: dict[tuple[str, str, str | None], dict[Entry, list[TradeState]]] = {}
        for entry in entries:
            if trades := self._with_terms(entry):
                trades.sort(key=attrgetter("number"))
                groups.setdefault((entry.scheme, entry.usage, entry.hash), {})[entry] = trades
        for group in groups.values():
            (entry, trades), *others = group.items()
            if others or len(trades) > 1:
                for test in (_was_paired, _is_now, has_had_terms):
                    self._in_order({e: [t for t in group[e] if test(t, e)] for e in group})
            elif trades[0] not in self._taken and has_had_terms(trades[0], entry):
                self._take(entry, trades[0])

    def _in_order(self, fitting: Mapping[Entry, list[TradeState]]) -> None:
        rivals: dict[TradeState, int] = {}
        for entry, trades in fitting.items():
            trades[:] = [] if entry.trade else [t for t in trades if t not in self._taken]
            for trade in trades[:1]:
                rivals[trade] = rivals.get(trade, 0) + 1
        for entry, trades in fitting.items():
            if self._take(entry, next((t for t in trades if t not in self._taken), None)):
                count = max(len(trades), rivals[trades[0]])
                entry.clones = count if count > 1 else 0

    def _passed_over(self, entry: Entry) -> list[TradeState]:
        hashed = self._trades.by_hash.get(entry.hash, ())
        return (
            self._ours(entry, entry.ever_had_by)
            or self._ours(entry, self._trades.by_trade_id.get(entry.our_id))
            or [trade for trade in self._ours(entry, hashed) if entry.hash in trade.hashes]
        )


def _was_paired(trade: TradeState, entry: Entry) -> bool:
    """A list that comes again pairs its clones as it did before."""
    return trade.agreement.their_uti == entry.uti or trade.their_trade_id == (entry.their_id or "")


def _is_now(trade: TradeState, entry: Entry) -> bool:
    """Its latest terms are the entry's, and not only its terms before an amendment."""
    latest = trade.latest
    return bool(latest and latest.hash == entry.hash and not differences(entry, latest))


def _best(entry: Entry, holders: list[TradeState]) -> TradeState | None:
    """Several hold one UTI in different books, or as crossed clones until both are settled."""
    if len(holders) < 2:
        return holders[0] if holders else None
    return max(
        holders,
        key=lambda trade: (
            has_had_terms(trade, entry),
            bool(entry.our_id) and trade.trade_id == entry.our_id,
            trade.is_settled,
        ),
    )
