"""Adding to a ledger what another one holds and it lacks."""

from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice

from cpml_uti.ledger import messages
from cpml_uti.ledger.claims import Claim
from cpml_uti.ledger.commit import append
from cpml_uti.ledger.events import Event, Happened, Notice, Statement
from cpml_uti.ledger.known import KnownTrades
from cpml_uti.ledger.loading import keys_of, load
from cpml_uti.ledger.resolve import by_ids
from cpml_uti.ledger.resolve.search import visible
from cpml_uti.ledger.state import TradeState, fold
from cpml_uti.ledger.states_table import pages_of_trades
from cpml_uti.ledger.stores.base import Keys, Store
from cpml_uti.ledger.transfer.collisions import Collision, collisions, uti_hashes
from cpml_uti.ledger.transfer.report import MOST_FINDINGS, LedgerReport
from cpml_uti.model.findings import Advice, Finding, Refused, advised, error
from cpml_uti.model.trade import REPORTING
from cpml_uti.parties.party_list import Parties

_WAY_OUT = Advice(
    "Agree on the right UTI. In the ledger that is wrong, stamp the trade with it and {}. Then "
    "export and import again.",
    "settle",
)
_AFTER_CHANGE_OF_PARTY = (
    Advice(
        "Stamp the later version into the ledger that lacks it. After a novation, {}.",
        "if_changed",
        "new",
    ),
    Advice("If the party was booked wrongly, {}.", "if_changed", "same"),
    Advice("Then export and import again."),
)


def merge(source: Store, target: Store) -> Iterator[Finding]:
    """Yields the conflicts. The caller holds `target` exclusively, and undoes all if any came."""
    end = target.last_seq()
    if _one_continues_the_other(source, target):
        for events in source.pages(end):
            append(target, events)
        return
    for trades in pages_of_trades(source):
        yield from _merge_page(trades, source, target, end)
    _merge_events_of_no_trade(source, target)
    # Only now: crossed clones collide until both are in.
    for events in target.pages(end):
        yield from _new_collisions(events, source, target, end)


def add_all(conflicts: Iterator[Finding], store: Store) -> LedgerReport:
    """Count what an addition appends. Raises Refused, which undoes it, if it yields a conflict."""
    end = store.last_seq()
    if found := list(islice(conflicts, MOST_FINDINGS + 1)):
        raise Refused(*found)
    return added_since(end, store)


def added_since(end: int, store: Store) -> LedgerReport:
    query = "SELECT count(CASE WHEN trade = seq THEN 1 END), count(*) FROM {events} WHERE seq > ?"
    ((trades, events),) = store.select(query, [end])
    return LedgerReport(trades=trades, events=events)


def _merge_events_of_no_trade(source: Store, target: Store) -> None:
    def of_no_trade(store: Store) -> list[Event]:
        numbers = store.select("SELECT DISTINCT trade FROM {events} WHERE trade < 0")
        return store.related(Keys(trades=[number for (number,) in numbers]))

    held = {_content(event): event.trade for event in of_no_trade(target.of_states)}
    numbers: dict[int, int] = {}
    added: list[Event] = []
    end = target.last_seq()
    for event in of_no_trade(source):
        seq = end + 1 + len(added)
        number = numbers.setdefault(event.trade, held.get(_content(event), -seq))
        if _content(event) not in held:
            added.append(event._replace(seq=seq, trade=number))
    if added:
        append(target, added)


def _one_continues_the_other(source: Store, target: Store) -> bool:
    pages = zip(source.pages_of_rows(), target.pages_of_rows(), strict=False)
    return all(one == other for page in pages for one, other in zip(*page, strict=False))


class _Candidates:
    """The target's trades that some of the source's may be."""

    def __init__(self, incoming: list[TradeState], source: Store, target: Store, end: int) -> None:
        claims = [Claim(one, trade.uti) for trade in incoming for one in trade.statements]
        loaded = load(target, keys_of(claims), Parties(), with_freed=True).by_number
        events = [event for number in loaded if number <= end for event in loaded[number].events]
        self.known, self._source = KnownTrades(events), source
        self._holders = {_content(event): event.trade for event in events}
        theirs = fold(source.related(Keys(hashes=uti_hashes(events)))).values()
        shared = {_content(event) for trade in theirs for event in trade.events}
        # A trade that the source has struck out must not swallow the one that follows it there.
        void = {self._holders.get(_content(trade.events[0])) for trade in theirs if trade.is_void}
        # The source has told its trades apart in the light of all that it holds. Only what it
        # never saw can make one of them a trade that it did not begin as.
        unshared = [one for one in events if one.trade not in void and _content(one) not in shared]
        self._with_unshared_events = {event.trade for event in unshared}
        self._unshared = KnownTrades()
        for event in sorted(unshared, key=lambda one: not isinstance(one.source, Statement)):
            if isinstance(event.source, Statement) or event.trade in self._unshared.by_number:
                self._unshared.add(event)

    def counterpart(self, theirs: TradeState) -> TradeState | None:
        trades, numbers = self.known.by_number, [self._holders.get(_content(theirs.events[0]))]
        for event in theirs.events:
            if number := self._holders.get(content := _content(event)):
                # Each ledger began it for itself, and an earlier merge joined them in the source.
                if content == _content(trades[number].events[0]):
                    numbers.append(number)
            elif isinstance(event.source, Statement):
                named = by_ids.named(self._unshared, event.source, theirs.uti)
                if named and not theirs.is_void and named.has_pair_of(event.source):
                    numbers.append(named.number)
        found = [trades[number] for number in dict.fromkeys(numbers) if number]
        if len(found) > 1:
            message = (
                f"{theirs.label} is one trade in the export and several in the ledger: "
                f"{messages.named(found)}. Two trades cannot become one: keep the ledgers apart."
            )
            advice = Advice("Or stamp the export's documents into this one, and {}.", "record_only")
            raise messages.refusal("ambiguous-trade", message, advice)
        ours = found[0] if found else self._by_uti(theirs) if theirs.uti else None
        if ours is None and not theirs.is_void:
            self._refuse_if_party_changed(theirs)
        return ours

    def _refuse_if_party_changed(self, theirs: TradeState) -> None:
        """One DocumentID is two trades only where one of the ledgers was told of a novation."""
        for document_id, statement in theirs.highest.items():
            if not (ours := visible(self._unshared.by_document_id.get(document_id), statement)):
                continue
            in_source = self._source.related(Keys(document_ids=[document_id or ""]))
            if all(one.prior_uti is None for one in (*in_source, *(t.events[0] for t in ours))):
                message = (
                    f"{theirs.label} has other parties in the export than in the ledger."
                    f"{''.join(messages.changes(ours[0].first, statement))}"
                )
                raise messages.refusal("party-changed", message, *_AFTER_CHANGE_OF_PARTY)

    def _by_uti(self, theirs: TradeState) -> TradeState | None:
        ours = by_ids.joined_by_uti(self.known, theirs.first, theirs.uti)
        if ours is None or ours.number not in self._with_unshared_events:
            return None
        # One UTI that each ledger issued for itself may as well be two clones.
        were_issued = theirs.events[0].happened == ours.events[0].happened == Happened.ISSUED
        return None if were_issued else ours


def _merge_page(
    incoming: list[TradeState], source: Store, target: Store, end: int
) -> Iterator[Finding]:
    candidates = _Candidates(incoming, source, target, end)
    added: list[Event] = []
    first_seq = target.last_seq() + 1
    for theirs in incoming:
        try:
            ours = candidates.counterpart(theirs)
            events = _completing(ours, theirs) if ours else theirs.events
        except Refused as conflict:
            yield from conflict.findings
            continue
        number = ours.number if ours else first_seq + len(added)
        for event in events:
            # An answer that both ledgers took in shows its agreement only once.
            if ours and isinstance(event.source, Notice) and ours.has_said(event.source, event.uti):
                event = event._replace(is_match=False)
            added.append(event._replace(seq=first_seq + len(added), trade=number))
            if ours:
                candidates.known.add(added[-1])
    if added:
        append(target, added)


def _content(event: Event) -> Event:
    """What stays the same in every ledger that the event is copied to."""
    return event._replace(seq=0, trade=0, is_match=False)


def _lacking(trade: TradeState, other: TradeState) -> list[Event]:
    """The events of `other` that `trade` does not have."""
    held = Counter(map(_content, trade.events))
    lacking = []
    for event in other.events:
        held[content := _content(event)] -= 1
        if held[content] < 0:
            lacking.append(event)
    return lacking


def _has_moved_on(trade: TradeState, other: TradeState) -> bool:
    """Whether it left the UTI of `other` behind, and `other` knows nothing against that."""
    if not other.uti:
        return True
    unknown = {event.happened for event in _lacking(trade, other)}
    has_come_back = Happened.REPLACED in unknown and other.ever_had(trade.uti)
    return trade.ever_had(other.uti) and not (Happened.SETTLED in unknown or has_come_back)


def _refuse_if_freed_but_used(freed: TradeState, other: TradeState, where: str) -> None:
    """Its number may be another trade's by now, so its use must not pass unnoticed."""
    if not freed.is_freed or other.is_void:
        return
    is_reported = any(event.source.channel in REPORTING for event in _lacking(freed, other))
    if is_reported or other.has_left_the_firm:
        message = (
            f"{other.label} was reported, shared, agreed or answered with {other.uti} in the "
            f"{where}, but is struck out as unused in the other. That UTI may be another trade's "
            "there: check it with the counterparty."
        )
        advice = Advice("To merge them, {} in the ledger where it is live.", command="ledger void")
        raise messages.refusal("uti-conflict", message, advice)


def _completing(ours: TradeState, theirs: TradeState) -> list[Event]:
    _refuse_if_freed_but_used(ours, theirs, "export")
    _refuse_if_freed_but_used(theirs, ours, "ledger")
    ahead = ours
    if ours.uti != theirs.uti:
        if _has_moved_on(ours, theirs) == _has_moved_on(theirs, ours):
            message = f"{ours.label} has {ours.uti} in the ledger and {theirs.uti} in the export."
            raise messages.refusal("uti-conflict", message, _WAY_OUT)
        ahead = ours if _has_moved_on(ours, theirs) else theirs
    events = _lacking(ours, theirs)
    # The last event states a trade's UTI, so an older one must not come last.
    return events if (events or ours.events)[-1].uti == ahead.uti else [*events, ahead.events[-1]]


def _new_collisions(
    added: list[Event], source: Store, target: Store, end: int
) -> Iterator[Finding]:
    keys = Keys(hashes=uti_hashes(added))
    merged = target.related(keys)
    if found := list(collisions(fold(merged).values())):
        before = fold(event for event in merged if event.seq <= end).values()
        old = chain(collisions(before), collisions(fold(source.related(keys)).values()))
        known = set(map(_identity, old))
        for collision in found:
            if _identity(collision) not in known:
                yield advised(error("uti-duplicate", str(collision)), _WAY_OUT)


def _identity(collision: Collision) -> frozenset[object]:
    pair = (collision.older, collision.newer)
    return frozenset((collision.uti, t.first.document_id, t.first.trade_id) for t in pair)
