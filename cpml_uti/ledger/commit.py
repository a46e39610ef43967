"""One transaction: load the trades that matter, decide, and append."""

import json
import os
from collections.abc import Collection, Sequence
from datetime import UTC, datetime
from functools import cache
from itertools import chain
from typing import NamedTuple, Self

from cpml_uti.ledger import refused, states_table
from cpml_uti.ledger.claims import HELD_BACK, WAITS, Claim, Decision, Policy
from cpml_uti.ledger.consequences import consequences, for_awaiting_side
from cpml_uti.ledger.decide import decide
from cpml_uti.ledger.events import (
    LONGEST_ID,
    Attempt,
    Event,
    Happened,
    OfLedger,
    Origin,
    Statement,
    is_storable,
)
from cpml_uti.ledger.known import KnownTrades
from cpml_uti.ledger.loading import load_for
from cpml_uti.ledger.messages import without_same_as
from cpml_uti.ledger.prefix_guard import refuse_to_drop_prefix
from cpml_uti.ledger.state import Change, TradeState, fold
from cpml_uti.ledger.stores.base import Keys, Store
from cpml_uti.model.findings import SetupError, error, quoted
from cpml_uti.model.records import Status
from cpml_uti.options.settings import Settings
from cpml_uti.version import __version__

_USUAL = Policy()


class Run(NamedTuple):
    """One call of a command, or one request. `details` is JSON."""

    id: str
    actor: str | None
    details: str

    @classmethod
    def of(cls, settings: Settings) -> Self:
        actor = (settings.account or "").strip() or None
        if actor and (len(actor) > LONGEST_ID or not is_storable(actor)):
            raise SetupError(f"takes a name of up to {LONGEST_ID} characters.", setting="account")
        return cls(_new_id(), actor, json.dumps(settings.provenance, default=str))

    def next(self) -> "Run":
        return Run(_new_id(), self.actor, self.details)


def _new_id() -> str:
    return f"{datetime.now(UTC):%Y%m%d-%H%M%S}-{os.urandom(4).hex()}"


@cache
def _account() -> str:
    import getpass

    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "unknown"


class Draft:
    """The events of one append, in memory. Each decision sees the changes recorded before it."""

    def __init__(self, known: KnownTrades, last_seq: int, reason: str | None = None) -> None:
        self.known, self.first_seq, self._reason = known, last_seq + 1, reason
        self.events: list[Event] = []
        self._now = datetime.now(UTC).isoformat(timespec="milliseconds")
        self._runs: list[Run] = []

    def record(
        self,
        change: Change,
        run: Run,
        links: tuple[TradeState, ...] = (),
        policy: Policy = _USUAL,
    ) -> None:
        """With all that follows from it."""
        trade = self.known.by_number.get(self._record(change, run))
        if trade and (links or trade.linked or change.prior_uti or self.known.early_cancellations):
            following = consequences(trade, links, self.known, policy)
            for further in chain(following, for_awaiting_side(trade)):
                self._record(further, run)

    def record_attempt(
        self, happened: Happened, attempt: Attempt, number: int | None, run: Run
    ) -> None:
        """`number` is that of the input's earlier events, if it has any."""
        self._record(Change(None, happened, "", OfLedger(attempt=attempt)), run, number)

    def _record(self, change: Change, run: Run, number: int | None = None) -> int:
        seq = self.first_seq + len(self.events)
        if self._runs[-1:] != [run]:
            by = (self._now, _account(), __version__, run.id, run.actor, self._reason)
            origin = Origin(*by, run.details)
        elif (origin := self.events[-1].origin).run_details:
            origin = origin._replace(run_details=None)
        self._runs.append(run)
        new = number or (seq if isinstance(change.source, Statement) else -seq)
        event = Event(seq, change.trade.number if change.trade else new, origin, *change[1:])
        self.events.append(event)
        self.known.add(event)
        return event.trade

    def keep_first(self, count: int) -> None:
        while len(self.events) > count:
            self.known.forget(self.events.pop())
            self._runs.pop()

    def append_to(self, store: Store) -> None:
        if self.events:
            trades = self.known.by_number
            changed = {event.trade for event in self.events if event.trade > 0}
            changed -= self.known.with_later_leis
            append(store, self.events, [trades[number] for number in changed])


def append(store: Store, events: Sequence[Event], states: Collection[TradeState] = ()) -> None:
    """The one way in which a ledger changes. The caller holds the store exclusively.

    `states` are those trades, with these events, that the caller has at hand.
    """
    store.append(events)
    trades = [trade for trade in states if not trade.tokens]
    others = {event.trade for event in events}.difference(trade.number for trade in trades)
    trades += states_table.with_linked(store, fold(store.related(Keys(trades=others))).values())
    states_table.update(store, sorted(trades, key=lambda trade: trade.number), events[0].seq)
    refused.update(store, [number for number in others if number < 0])


def commit_attempts(store: Store, attempts: Sequence[Attempt], runs: Sequence[Run]) -> None:
    """The caller holds the store exclusively."""
    draft = Draft(KnownTrades(), store.last_seq())
    for place, outcome in refused.outcomes(store, attempts):
        draft.record_attempt(*outcome, runs[place])
    draft.append_to(store)


class Request(NamedTuple):
    """One file's or row's claims, which are all or nothing."""

    claims: Sequence[Claim]
    policy: Policy
    run: Run


def commit_claims(store: Store, requests: Sequence[Request]) -> list[Decision]:
    """A decision for each claim, in order. The caller holds the store exclusively."""
    claims = [claim for request in requests for claim in request.claims]
    foregone = {id(claim): decision for claim in claims if (decision := _without_rules(claim))}
    sound = [claim for claim in claims if id(claim) not in foregone]
    policy = requests[0].policy
    if not policy.record_only:
        store.refuse_if_gone_back()
    told = {request.policy.same_as for request in requests if request.policy.same_as}
    known = load_for(store, sound, policy.parties, told)
    hashed = [one.statement for one in sound if one.key and not one.uti]
    named = {party for statement in hashed for party in (statement.buyer, statement.seller)}
    known.other_leis = states_table.other_leis(store.of_states, named)
    books = {claim.source.book for claim in sound if claim.has_doubtful_book}
    known.books_in_use = {(b.scheme, b.name) for b in books if store.has_book(b.scheme, b.name)}
    draft, decisions = Draft(known, store.last_seq()), []
    for request in requests:
        decisions += _decided(request, draft, foregone)
    if policy.prefix is None:
        refuse_to_drop_prefix(store.of_states, draft.events)
    draft.append_to(store)
    return decisions


def _decided(request: Request, draft: Draft, foregone: dict[int, Decision]) -> list[Decision]:
    claims, policy, run = request
    before, decisions = len(draft.events), []
    for claim in claims:
        decision = foregone.get(id(claim)) or decide(claim, draft.known, policy)
        decisions.append(graded := decision.graded(policy) if decision.findings else decision)
        # A file's later records are decided in the light of this one, even if it is refused.
        if change := graded.change or (decision.change if len(claims) > 1 else None):
            draft.record(change, run, decision.links, policy)
    if len(claims) == 1:
        return decisions
    if any(decision is WAITS for decision in decisions):
        draft.keep_first(before)
        return [WAITS] * len(claims)
    if any(decision.status == Status.FAILED for decision in decisions):
        draft.keep_first(before)
        return [_as_one_of_several(one) for one in decisions]
    return decisions


def _as_one_of_several(decision: Decision) -> Decision:
    if decision.status != Status.FAILED:
        return HELD_BACK
    return decision._replace(findings=tuple(map(without_same_as, decision.findings)))


def _without_rules(claim: Claim) -> Decision | None:
    """A claim's own outcome, or in every store the refusal of what one of them could not hold."""
    if claim.outcome:
        return Decision.foregone(claim)
    source = claim.source
    ids: tuple[str | None, ...] = (source.document_id, source.trade_id, claim.uti)
    texts: tuple[str | None, ...] = (source.version, source.book.owner.code, source.sender.code)
    if isinstance(source, Statement):
        ids += (source.replaces_uti, source.traded_at, source.book.owner.code, source.also_for)
        texts += source.buyer + source.seller + (source.key_data,) + (source.values or ())
    stored = "".join(filter(None, ids))
    if len(stored) > LONGEST_ID:
        names = ("DocumentID", "trade ID", "UTI", "UTI", "time", "party", "party")
        for name, text in zip(names, ids, strict=False):
            if text and len(text) > LONGEST_ID:
                message = f"The {name} {quoted(text)} is over {LONGEST_ID} characters. Correct it."
                return Decision.refusal(error("bad-value", message))
    stored += "".join(filter(None, texts))
    if "\0" in stored or not (stored.isascii() or is_storable(stored)):
        message = "An ID or key field holds a NUL or a byte that is no character. Remove it."
        return Decision.refusal(error("bad-value", message))
    return None
