"""The decision step alone: events in memory, and no database."""

import sqlite3

import pytest

from cpml_uti.ledger.claims import WAITS, Claim, Patience, Policy
from cpml_uti.ledger.commit import Draft, Run
from cpml_uti.ledger.decide import decide
from cpml_uti.ledger.events import Book, Generator, Happened, Notice, Party, Statement
from cpml_uti.ledger.known import KnownTrades
from cpml_uti.ledger.stores import codec
from tests.helpers.builders import ALDER, BIRCH, CEDAR, codes, hashed

RUN = Run("run", None, "{}")
ONE, TWO, OTHER = BIRCH + hashed("terms") + "01", BIRCH + hashed("terms") + "02", CEDAR + "X1"


@pytest.fixture(autouse=True)
def _no_database(monkeypatch):
    monkeypatch.delattr(sqlite3, "connect")


def party(lei):
    return Party(lei, lei)


def said(id, uti=None, channel="eCM", terms="terms", buyer=ALDER, **more):
    statement = Statement(
        *(channel, Book("efet", "Live", party(BIRCH)), party(BIRCH), id, "1"),
        **{"buyer": party(buyer), "seller": party(BIRCH), "trade_date": "2026-03-02"},
        **{"hash": hashed(terms), "key_data": terms},
    )
    return Claim(statement._replace(**more), uti, BIRCH)


def matched(id, uti):
    answer = Notice("answer", Book("efet", "", Party()), Party(), id, "1", f"MATCHED {uti}")
    return Claim(answer._replace(is_matched=True), uti)


def after(*claims):
    draft = Draft(KnownTrades(), 0)
    for claim in claims:
        draft.record(decide(claim, draft.known, Policy()).change, RUN)
    return draft


def snapshot(known):
    trades = {n: (list(t.events), t.uti, t.standing, [*t.utis]) for n, t in known.by_number.items()}
    indexes = (known.by_document_id, known.by_trade_id, known.by_number_key, known.by_hash)
    return trades, [{key: [t.number for t in one[key]] for key in one} for one in indexes]


A, B = said("A"), said("B")
THEIRS = {"generator": Generator(ALDER, "financial", "them"), "channel": "eRR", "action": "N"}
OTHER_IDS = [said("A", trade_id="1")], said("R", channel="eRR", trade_id="2")
CASES = {
    "new": ([], A, {}, ("issued", ONE, Happened.ISSUED)),
    "clone": ([A], B, {}, ("issued", TWO, Happened.ISSUED, "clone")),
    "repeat": ([A], A, {}, ("reused", ONE, None)),
    "amended": (
        *([A], said("A", terms="other", version="2"), {}),
        ("reused", ONE, Happened.AMENDED, "terms-changed"),
    ),
    "replaced": ([A], said("A", OTHER), {}, ("kept", OTHER, Happened.REPLACED, "uti-replaced")),
    "another's UTI": ([A], said("B", ONE), {}, ("failed", None, None, "uti-duplicate")),
    "other party": ([A], said("A", buyer=CEDAR), {}, ("failed", None, None, "party-changed")),
    "novation": (
        *([A], said("A", buyer=CEDAR, terms="new"), {"if_changed": "new"}),
        ("issued", BIRCH + hashed("new") + "01", Happened.ISSUED),
    ),
    "equal terms": ([A], said("R", channel="eRR"), {}, ("reused", ONE, Happened.SEEN)),
    "unsure": (*OTHER_IDS, {}, ("failed", None, None, "ambiguous-trade")),
    "told": (*OTHER_IDS, {"if_unsure": "same"}, ("reused", ONE, Happened.SEEN)),
    "padded ID": (
        *([said("A", trade_id="007")], said("B", trade_id="7"), {}),
        ("failed", None, None, "ambiguous-trade"),
    ),
    "crossed clones": (
        *([A, B], matched("A", TWO), {}),
        ("kept", TWO, Happened.SETTLED, "uti-replaced", "uti-duplicate"),
    ),
    # The two refusals that are recorded all the same.
    "awaited report": ([], said("R", **THEIRS), {}, ("failed", None, "awaited", "uti-awaited")),
    "both settled": (
        *([A, B, matched("B", TWO)], said("A", TWO), {"settle": True}),
        ("failed", None, Happened.SETTLED, "uti-replaced", "uti-duplicate"),
    ),
}


@pytest.mark.parametrize(("history", "claim", "policy", "expected"), CASES.values(), ids=CASES)
def test_a_decision_says_what_to_record_and_changes_nothing(history, claim, policy, expected):
    draft = after(*history)
    before = snapshot(draft.known)
    decision = decide(claim, draft.known, Policy(**policy))
    happened = decision.change and decision.change.happened
    assert (decision.status, decision.uti, happened, *codes(decision)) == expected
    assert snapshot(draft.known) == before
    assert decide(claim, draft.known, Policy(**policy)) == decision
    if decision.change:
        draft.record(decision.change, RUN)
        assert snapshot(draft.known) != before
        assert [codec.decode(codec.encode(event)) for event in draft.events] == draft.events
        draft.keep_first(len(history))
        assert snapshot(draft.known) == before


@pytest.mark.parametrize("claim", [said("A", version="2"), matched("A", ONE)])
def test_what_may_be_early_waits(claim):
    assert decide(claim, KnownTrades(), Policy(patience=Patience.FOR_ALL)) is WAITS
    assert decide(claim, after(A).known, Policy(patience=Patience.FOR_ALL)).uti == ONE
