"""One chunk of claims against a store: look up, apply the rules, append."""

from collections.abc import Sequence
from datetime import UTC, datetime
from functools import cache
from itertools import chain
from typing import Any

from cpml_uti.ledger.claims import BROKERS_TO, HELD_BACK, Claim, Decision, Facts
from cpml_uti.ledger.history import Event, Trade, Trades
from cpml_uti.ledger.rules import Rules
from cpml_uti.ledger.stored_format import LONGEST_ID, is_storable
from cpml_uti.ledger.stores.base import Keys, Store
from cpml_uti.model.findings import error, quoted
from cpml_uti.model.records import Status
from cpml_uti.parties.party_list import Parties
from cpml_uti.schemes.registry import scheme_named, split
from cpml_uti.settings.options import Settings
from cpml_uti.version import __version__


@cache
def _account() -> str:
    import getpass

    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "unknown"


def load(store: Store, claims: Sequence[Claim], parties: Parties | None = None) -> Trades:
    """Every trade that the claims name, and every trade that may share a UTI with one of them."""
    all_facts = [claim.facts for claim in claims]
    hashes = {facts.hash for facts in all_facts if facts.hash}
    hashes.update(split(claim.facts.scheme, claim.uti)[0] for claim in claims if claim.uti)
    events = store.related(
        Keys(
            {facts.document_id for facts in all_facts if facts.document_id},
            {facts.trade_id for facts in all_facts if facts.trade_id},
            hashes,
        )
    )
    if further := {split(event.facts.scheme, event.uti)[0] for event in events} - hashes:
        loaded = {event.trade for event in events}
        events += [one for one in store.related(Keys(hashes=further)) if one.trade not in loaded]
    return Trades(_with_leis(event, parties) for event in events) if parties else Trades(events)


def _with_leis(event: Event, parties: Parties) -> Event:
    """A party that had no LEI when the event was recorded may have one in today's list."""
    facts = event.facts
    known: dict[str, Any] = {}
    for role in ("sender", "buyer", "seller") if scheme_named(facts.scheme).has_lei_prefix else ():
        if (code := getattr(facts, role)) and not getattr(facts, f"{role}_lei"):
            known[f"{role}_lei"] = parties.known_lei(code)
    if facts.book and facts.book == facts.book_code:
        code = facts.book.removeprefix(BROKERS_TO)
        if (lei := parties.known_lei(code)) not in (None, code):
            known["book"] = f"{facts.book.removesuffix(code)}{lei}"
    return event._replace(facts=facts._replace(**known)) if known else event


def _refusal_to_store(claim: Claim) -> Decision | None:
    """Refuse in every store what one of them could not hold."""
    facts = claim.facts
    for name, text in (
        ("DocumentID", facts.document_id),
        ("trade ID", facts.trade_id),
        ("UTI", claim.uti),
    ):
        if text and len(text) > LONGEST_ID:
            message = f"The {name} {quoted(text)} is over {LONGEST_ID} characters. Correct it."
            return Decision(Status.FAILED, findings=(error("bad-value", message),))
    stored = "".join(filter(None, (*facts, claim.uti)))
    if "\0" in stored or not (stored.isascii() or is_storable(stored)):
        message = "An ID or key field holds a NUL or a byte that is no character. Remove it."
        return Decision(Status.FAILED, findings=(error("bad-value", message),))
    return None


def decide_within(
    store: Store, inputs: Sequence[Sequence[Claim]], settings: Settings
) -> list[Decision]:
    """The caller holds the store exclusively, and commits before a decision is shown.

    The claims of one input are all or nothing.
    """
    checked = [[(claim, _refusal_to_store(claim)) for claim in claims] for claims in inputs]
    sound = [claim for claim, refusal in chain.from_iterable(checked) if not refusal]
    trades = load(store, sound, settings.parties)
    first_seq = store.last_seq() + 1
    now = datetime.now(UTC).isoformat(timespec="milliseconds")
    account = _account()
    added: list[Event] = []

    def record(trade: Trade | None, happened: str, uti: str, facts: Facts) -> None:
        seq = first_seq + len(added)
        owner = trade.events[0].trade if trade else seq
        added.append(Event(seq, owner, now, happened, uti, account, __version__, facts))
        trades.add(added[-1])

    rules = Rules(trades, settings, record)
    decisions: list[Decision] = []
    for claims in checked:
        before = len(added)
        decided = [refusal or rules.decide(claim) for claim, refusal in claims]
        if len(decided) > 1 and any(one.status == Status.FAILED for one in decided):
            decided = [one if one.status == Status.FAILED else HELD_BACK for one in decided]
            del added[before:]
            trades.forget_from(first_seq + before)
        decisions += decided
    if added:
        store.append(added)
    return decisions
