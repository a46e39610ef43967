"""Adding to a ledger what another one holds and it lacks."""

from collections import Counter
from collections.abc import Iterator
from itertools import chain

from cpml_uti.ledger import messages, recognition
from cpml_uti.ledger.claims import Claim
from cpml_uti.ledger.collisions import Collision, collisions, uti_hashes
from cpml_uti.ledger.history import Event, Trade, Trades
from cpml_uti.ledger.pages import events_in, spans, trades_in, trades_with
from cpml_uti.ledger.stores.base import Keys, Store
from cpml_uti.ledger.transaction import load
from cpml_uti.ledger.writing import mark_work
from cpml_uti.model.findings import Advice, Finding, Refused, advised, error
from cpml_uti.model.trade import ABOUT_A_TRADE, REPORTING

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
    if _agree_up_to(min(end, source.last_seq()), source, target):
        for span in spans(source, end):
            target.append(events_in(source, span))
        _mark_work(target, end)
        return
    for span in spans(source):
        yield from _merge_page(trades_in(source, span), source, target, end)
    # Only now: crossed clones collide until both are in.
    for span in spans(target, end):
        yield from _new_collisions(events_in(target, span), source, target, end)
    _mark_work(target, end)


def _mark_work(target: Store, end: int) -> None:
    for span in spans(target, end):
        query = (
            "SELECT DISTINCT trade FROM {events} WHERE seq BETWEEN ? AND ?"
            " AND (seq > trade OR generates IS NOT NULL)"
        )
        changed = Keys(trades=[number for (number,) in target.select(query, span)])
        mark_work(target, trades_with(target, changed).by_first_seq.values(), end + 1)


def _agree_up_to(end: int, source: Store, target: Store) -> bool:
    """Whether one is an earlier state of the other."""
    shared = ((first, min(last, end)) for first, last in spans(source) if first <= end)
    return all(events_in(source, span) == events_in(target, span) for span in shared)


class _Candidates:
    """The target's trades that some of the source's may be."""

    def __init__(self, incoming: list[Trade], source: Store, target: Store, end: int) -> None:
        claims = [Claim(facts, trade.uti) for trade in incoming for facts in trade.inputs]
        loaded = load(target, claims, with_freed=True).by_first_seq
        events = [event for first in loaded if first <= end for event in loaded[first].events]
        self.trades, self._source = Trades(events), source
        self._holders = {_content(event): event.trade for event in events}
        in_source = trades_with(source, Keys(hashes=uti_hashes(map(Trade, events))))
        theirs = in_source.by_first_seq.values()
        shared = {_content(event) for trade in theirs for event in trade.events}
        # A trade that the source has struck out must not swallow the one that follows it there.
        void = {self._holders.get(_content(trade.events[0])) for trade in theirs if trade.is_void}
        # The source has told its trades apart in the light of all that it holds. Only what it
        # never saw can make one of them a trade that it did not begin as.
        self._unshared = Trades(
            event for event in events if event.trade not in void and _content(event) not in shared
        )

    def counterpart(self, theirs: Trade) -> Trade | None:
        numbers = [self._holders.get(_content(theirs.events[0]))]
        for event in theirs.events:
            if number := self._holders.get(content := _content(event)):
                # Each ledger began it for itself, and an earlier merge joined them in the source.
                if content == _content(self.trades.by_first_seq[number].events[0]):
                    numbers.append(number)
            elif event.facts.channel not in ABOUT_A_TRADE:
                named = recognition.by_ids(self._unshared, Claim(event.facts, theirs.uti))
                is_same = named and not theirs.is_void and named.has_pair_of(event.facts)
                numbers.append(named.number if named and is_same else None)
        found = [self.trades.by_first_seq[number] for number in dict.fromkeys(numbers) if number]
        if len(found) > 1:
            message = (
                f"{theirs.label} is one trade in the export and several in the ledger: "
                f"{messages.named(found)}. Two trades cannot become one: keep the ledgers apart."
            )
            advice = Advice("Or stamp the export's documents into this one, and {}.", "record_only")
            raise Refused(advised(error("ambiguous-trade", message), advice))
        ours = found[0] if found else self._by_uti(theirs) if theirs.uti else None
        if ours is None and not theirs.is_void:
            self._refuse_if_party_changed(theirs)
        return ours

    def _refuse_if_party_changed(self, theirs: Trade) -> None:
        """One DocumentID is two trades only where one of the ledgers was told of a novation."""
        for facts in theirs.summary.highest.values():
            namesakes = self._unshared.by_document_id.get(facts.document_id)
            if not (ours := recognition.visible(namesakes, facts)):
                continue
            keys = Keys(document_ids=[facts.document_id or ""])
            begun = [*self._source.related(keys), *(trade.events[0] for trade in ours)]
            if all(event.facts.prior_uti is None for event in begun):
                message = (
                    f"{theirs.label} has other parties in the export than in the ledger."
                    f"{''.join(messages.changes(ours[0].first, facts))}"
                )
                raise Refused(advised(error("party-changed", message), *_AFTER_CHANGE_OF_PARTY))

    def _by_uti(self, theirs: Trade) -> Trade | None:
        ours = recognition.by_uti(self.trades, theirs.first, theirs.uti, False)
        if ours is None or ours.number not in self._unshared.by_first_seq:
            return None
        # One UTI that each ledger issued for itself may as well be two clones.
        return None if theirs.events[0].happened == ours.events[0].happened == "issued" else ours


def _merge_page(incoming: list[Trade], source: Store, target: Store, end: int) -> Iterator[Finding]:
    known = _Candidates(incoming, source, target, end)
    added: list[Event] = []
    next_seq = target.last_seq() + 1
    for theirs in incoming:
        try:
            ours = known.counterpart(theirs)
            events = _completing(ours, theirs) if ours else theirs.events
        except Refused as conflict:
            yield from conflict.findings
            continue
        owner = ours.number if ours else next_seq
        for event in events:
            added.append(event._replace(seq=next_seq, trade=owner))
            next_seq += 1
            if ours:
                known.trades.add(added[-1])
    if added:
        target.append(added)


def _content(event: Event) -> Event:
    """What stays the same in every ledger that the event is copied to."""
    return event._replace(seq=0, trade=0)


def _lacking(trade: Trade, other: Trade) -> list[Event]:
    """The events of `other` that `trade` does not have."""
    held = Counter(map(_content, trade.events))
    lacking = []
    for event in map(_content, other.events):
        held[event] -= 1
        if held[event] < 0:
            lacking.append(event)
    return lacking


def _has_moved_on(trade: Trade, other: Trade) -> bool:
    """Whether it left the UTI of `other` behind, and `other` knows nothing against that."""
    if not other.uti:
        return True
    against = {"settled", "replaced"} if other.ever_had(trade.uti) else {"settled"}
    unknown = {event.happened for event in _lacking(trade, other)}
    return trade.ever_had(other.uti) and not unknown & against


def _refuse_if_freed_but_used(freed: Trade, other: Trade, where: str) -> None:
    """Its number may be another trade's by now, so its use must not pass unnoticed."""
    if "freed" not in freed.summary.happenings or other.is_void:
        return
    is_reported = any(event.facts.channel in REPORTING for event in _lacking(freed, other))
    if is_reported or other.summary.has_left_the_firm:
        message = (
            f"{other.label} was reported, shared, agreed or answered with {other.uti} in the "
            f"{where}, but is struck out as unused in the other. That UTI may be another trade's "
            "there: check it with the counterparty."
        )
        advice = Advice("To merge them, {} in the ledger where it is live.", command="ledger void")
        raise Refused(advised(error("uti-conflict", message), advice))


def _completing(ours: Trade, theirs: Trade) -> list[Event]:
    _refuse_if_freed_but_used(ours, theirs, "export")
    _refuse_if_freed_but_used(theirs, ours, "ledger")
    ahead = ours
    if ours.uti != theirs.uti:
        if _has_moved_on(ours, theirs) == _has_moved_on(theirs, ours):
            message = f"{ours.label} has {ours.uti} in the ledger and {theirs.uti} in the export."
            raise Refused(advised(error("uti-conflict", message), _WAY_OUT))
        ahead = ours if _has_moved_on(ours, theirs) else theirs
    events = _lacking(ours, theirs)
    # The last event states a trade's UTI, so an older one must not come last.
    return events if (events or ours.events)[-1].uti == ahead.uti else [*events, ahead.events[-1]]


def _new_collisions(
    added: list[Event], source: Store, target: Store, end: int
) -> Iterator[Finding]:
    keys = Keys(hashes=uti_hashes(map(Trade, added)))
    merged = target.related(keys)
    if found := list(collisions(Trades(merged))):
        before = Trades(event for event in merged if event.seq <= end)
        old = {*map(_identity, chain(collisions(before), collisions(Trades(source.related(keys)))))}
        for collision in found:
            if _identity(collision) not in old:
                yield advised(error("uti-duplicate", str(collision)), _WAY_OUT)


def _identity(collision: Collision) -> frozenset[object]:
    pair = (collision.older, collision.newer)
    return frozenset((collision.uti, t.first.document_id, t.first.trade_id) for t in pair)
