"""One chunk of claims against a store: look up, apply the rules, append."""

import getpass
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import cache
from typing import Any

from cpml_uti.findings import error, quoted
from cpml_uti.ledger.claims import BROKERS_TO, Claim, Decision, Facts, Policy
from cpml_uti.ledger.history import Event, Trade, Trades
from cpml_uti.ledger.numbering import split
from cpml_uti.ledger.rules import Rules
from cpml_uti.ledger.store import Keys, Store
from cpml_uti.parties import Parties
from cpml_uti.version import __version__

# CpML's own limit, and well within what PostgreSQL can index.
LONGEST_ID = 255


@cache
def _account() -> str:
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
    for role in ("sender", "buyer", "seller") if facts.scheme == "efet" else ():
        if (code := getattr(facts, role)) and not getattr(facts, f"{role}_lei"):
            known[f"{role}_lei"] = parties.known_lei(code)
    if facts.book and facts.book == facts.book_code:
        code = facts.book.removeprefix(BROKERS_TO)
        if (lei := parties.known_lei(code)) not in (None, code):
            known["book"] = f"{facts.book.removesuffix(code)}{lei}"
    return event._replace(facts=facts._replace(**known)) if known else event


def refusal_to_store(claim: Claim) -> Decision | None:
    """Refuse in every store what one of them could not hold."""
    facts = claim.facts
    for name, text in (
        ("DocumentID", facts.document_id),
        ("trade ID", facts.trade_id),
        ("UTI", claim.uti),
    ):
        if text and len(text) > LONGEST_ID:
            message = f"The {name} {quoted(text)} is over {LONGEST_ID} characters. Correct it."
            return Decision("failed", findings=(error("bad-value", message),))
    stored = "".join(filter(None, (*facts, claim.uti)))
    if "\0" in stored or (not stored.isascii() and _has_surrogate(stored)):
        message = "An ID or key field holds a NUL or a byte that is no character. Remove it."
        return Decision("failed", findings=(error("bad-value", message),))
    return None


def _has_surrogate(text: str) -> bool:
    return any("\ud800" <= character <= "\udfff" for character in text)


def decide_within(
    store: Store, claims: Sequence[Claim], policy: Policy, parties: Parties | None
) -> list[Decision]:
    """The caller holds the store exclusively, and commits before a decision is shown."""
    refusals = [refusal_to_store(claim) for claim in claims]
    checked = list(zip(claims, refusals, strict=True))
    trades = load(store, [claim for claim, refusal in checked if not refusal], parties)
    first_seq = store.last_seq() + 1
    now = datetime.now(UTC).isoformat(timespec="milliseconds")
    account = _account()
    added: list[Event] = []

    def record(trade: Trade | None, happened: str, uti: str, facts: Facts) -> None:
        seq = first_seq + len(added)
        owner = trade.events[0].trade if trade else seq
        added.append(Event(seq, owner, now, happened, uti, account, __version__, facts))
        trades.add(added[-1])

    rules = Rules(trades, policy, record)
    decisions = [refusal or rules.decide(claim) for claim, refusal in checked]
    if added:
        store.append(added)
    return decisions
