"""One chunk of claims against a store: look up, apply the rules, append."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

from cpml_uti.ledger.claims import BROKERS_TO, HELD_BACK, WAITS, Claim, Decision, refusing
from cpml_uti.ledger.history import Event, Trades, without_leading_zeros
from cpml_uti.ledger.likeness import is_later_version
from cpml_uti.ledger.rules import Rules
from cpml_uti.ledger.stored_format import LONGEST_ID, is_storable
from cpml_uti.ledger.stores.base import Keys, Store
from cpml_uti.ledger.writing import Run, Writing
from cpml_uti.model.findings import error, quoted
from cpml_uti.model.records import Status
from cpml_uti.model.trade import ANSWER, REMIT
from cpml_uti.options.settings import Settings
from cpml_uti.parties.party_list import Parties
from cpml_uti.schemes.regimes import REMIT_SCHEME
from cpml_uti.schemes.registry import scheme_named, split

_LONG_HISTORY = 50


class LongHistories:
    """Kept from one commit of a run to the next, so that many amendments take linear time.

    They count only while the ledger ends where that commit left it.
    """

    def __init__(self) -> None:
        self._kept: tuple[int, Trades] | None = None

    def take(self, store: Store) -> Trades | None:
        kept, self._kept = self._kept, None
        if kept and store.last_seq() == kept[0]:
            return kept[1]
        return None

    def keep(self, trades: Trades, last_seq: int) -> None:
        """Call it once all that `trades` holds is committed."""
        every = trades.by_first_seq
        if long := {number for number in every if len(every[number].events) >= _LONG_HISTORY}:
            trades.keep_only(long)
            self._kept = last_seq, trades


def load(
    store: Store,
    claims: Sequence[Claim],
    parties: Parties | None = None,
    with_freed: bool = False,
    held: Trades | None = None,
) -> Trades:
    """Every trade that the claims name, and every trade that may share a UTI with one of them."""
    all_facts = [claim.facts for claim in claims]
    hashes = {facts.hash for facts in all_facts if facts.hash}
    for claim in claims:
        if claim.uti or claim.facts.other_uti:
            schemes = [claim.facts.scheme, *[REMIT_SCHEME] * (claim.facts.channel == ANSWER)]
            utis = filter(None, (claim.uti, claim.facts.other_uti))
            hashes.update(split(scheme, uti)[0] for uti in utis for scheme in schemes)
    keys = Keys(
        {facts.document_id for facts in all_facts if facts.document_id},
        {facts.trade_id for facts in all_facts if facts.trade_id},
        hashes,
        times={
            f.traded_at for f in all_facts if f.traded_at and f.channel == REMIT and not f.trade_id
        },
        bare_trade_ids={
            without_leading_zeros(facts.trade_id)
            for facts in all_facts
            if facts.trade_id and facts.version != "1" and is_later_version(facts)
        },
    )
    return load_with(store, keys, parties, with_freed, held)


def load_with(
    store: Store,
    keys: Keys,
    parties: Parties | None = None,
    with_freed: bool = False,
    held: Trades | None = None,
) -> Trades:
    """The trades with these keys and all that may share a UTI with them, added to those `held`."""
    trades = held or Trades()
    known = trades.by_first_seq
    events = store.related(keys._replace(without=known.keys()))
    contained = {split(event.facts.scheme, event.uti)[0] for event in events if event.uti}
    contained.update(
        split(t.first.scheme, uti)[0] for t in known.values() for uti in t.summary.utis
    )
    if further := contained.difference(keys.hashes):
        loaded = {event.trade for event in events}
        more = store.related(Keys(hashes=further, without=known.keys()))
        events += [event for event in more if event.trade not in loaded]
    if not with_freed and (freed := {one.trade for one in events if one.happened == "freed"}):
        events = [event for event in events if event.trade not in freed]
    for event in events:
        trades.add(_with_leis(event, parties) if parties else event)
    return trades


def _with_leis(event: Event, parties: Parties) -> Event:
    """A party that had no LEI when the event was recorded may have one in today's list."""
    facts = event.facts
    known: dict[str, Any] = {}
    if scheme_named(facts.scheme).has_lei_prefix:
        for role in ("sender", "buyer", "seller"):
            if (code := getattr(facts, role)) and not getattr(facts, f"{role}_lei"):
                known[f"{role}_lei"] = parties.known_lei(code)
    elif facts.sender_lei and (lei := parties.known_lei(facts.sender_lei)):
        known["sender_lei"] = lei
    if facts.book:
        code = facts.book.removeprefix(BROKERS_TO)
        if (lei := parties.known_lei(code)) not in (None, code):
            known["book"] = f"{facts.book.removesuffix(code)}{lei}"
    return event._replace(facts=facts._replace(**known)) if known else event


def _refusal_to_store(claim: Claim) -> Decision | None:
    """Refuse in every store what one of them could not hold."""
    facts = claim.facts
    ids = facts.document_id, facts.trade_id, claim.uti, facts.other_uti, facts.traded_at
    if len("".join(filter(None, ids))) > LONGEST_ID:
        for name, text in zip(("DocumentID", "trade ID", "UTI", "UTI", "time"), ids, strict=True):
            if text and len(text) > LONGEST_ID:
                message = f"The {name} {quoted(text)} is over {LONGEST_ID} characters. Correct it."
                return Decision(Status.FAILED, findings=(error("bad-value", message),))
    stored = "".join(filter(None, facts)) + (claim.uti or "")
    if "\0" in stored or not (stored.isascii() or is_storable(stored)):
        message = "An ID or key field holds a NUL or a byte that is no character. Remove it."
        return Decision(Status.FAILED, findings=(error("bad-value", message),))
    return None


def decide_within(
    store: Store,
    inputs: Sequence[Sequence[Claim]],
    settings: Settings,
    runs: Sequence[Run],
    may_wait: bool,
    held: Trades | None,
) -> tuple[list[Decision], Writing]:
    """The caller holds the store exclusively, and commits before a decision is shown.

    Each input has its run, and its claims are all or nothing.
    """
    every = list(chain.from_iterable(inputs))
    refusals = list(map(_refusal_to_store, every))
    sound = [claim for claim, refusal in zip(every, refusals, strict=True) if not refusal]
    writing = Writing(store, load(store, sound, settings.parties, held=held), runs[0])
    rules = Rules(writing, settings, may_wait)
    decisions: list[Decision] = []
    for claims, run in zip(inputs, runs, strict=True):
        writing.run, before, first = run, len(writing.added), len(decisions)
        for claim in claims:
            decisions.append(refusals[len(decisions)] or rules.decide(claim))
        if (len(claims) > 1 or settings.fail_on) and (
            undone := _undone(decisions[first:], settings)
        ):
            writing.take_back(before)
            decisions[first:] = undone
    writing.store()
    return decisions, writing


def failing(decision: Decision, settings: Settings) -> Decision:
    """Refused, if it has a finding that `fail_on` names."""
    if any(f.code in settings.fail_on and f.severity != "error" for f in decision.findings):
        reasons = [
            found for found in refusing(decision.findings, settings) if found.severity == "error"
        ]
        return Decision(Status.FAILED, findings=tuple(reasons))
    return decision


def _undone(decided: list[Decision], settings: Settings) -> list[Decision] | None:
    """An input's decisions if it is to leave no trace."""
    if any(one is WAITS for one in decided):
        return [WAITS] * len(decided)
    graded = [failing(one, settings) for one in decided] if settings.fail_on else decided
    if len(decided) == 1:
        return graded if graded != decided else None
    if any(one.status == Status.FAILED for one in graded):
        return [one if one.status == Status.FAILED else HELD_BACK for one in graded]
    return None
