"""Which trade each of their UTIs finds, and what it then does to it."""

import pytest

from tests.helpers.builders import ALDER, BIRCH, CEDAR, Deal, cancellation, codes
from tests.helpers.firms import Firm, statuses, terms, uti_of
from tests.helpers.ledger_tools import ACER_TRADE, tamper

FIRST, SECOND, THIRD = (uti_of(terms(), number) for number in ("01", "02", "03"))
OTHER = f"{ALDER}OTHER1"


def row(uti, price=50, ours=None, theirs=None, **others):
    references = {"receiver_reference": ours, "sender_reference": theirs}
    return {"uti": uti} | references | terms(price, **others)


def causes(record):
    return [cause.code for cause in record.causes]


def found(records):
    return [(record.status, record.trade_id) for record in records]


@pytest.fixture
def us(tmp_path):
    firm = Firm(tmp_path, BIRCH)
    firm.book({"T1": terms()})
    return firm


@pytest.fixture
def waiting(tmp_path):
    return Firm(tmp_path, BIRCH, None, (), {ALDER: "them"}, generator="rules")


def test_each_status_in_one_run_and_again(tmp_path, ledger_location):
    us = Firm(tmp_path, BIRCH, ledger_location, (), {ALDER: "them"})
    us.book({"T1": terms(), "T2": terms(51)}, generator="hash")
    us.book({"T3": terms(52)})
    rows = [row(FIRST), row(OTHER, 51), row(f"{ALDER}T3", 52), row(f"{ALDER}T4", 53), row("TBC")]
    expected = ["agreed", "disputed", "adopted", "unknown", "failed"]
    rehearsed = us.take(ALDER, *rows, dry_run=True)
    assert (statuses(rehearsed), len(us.events())) == (expected, 3)
    records = us.take(ALDER, *rows)
    assert [(r.status, r.row) for r in records] == list(zip(expected, range(2, 7), strict=True))
    assert [record.ok for record in records] == [True, False, True, False, False]
    assert (records[1].uti, records[1].their_uti) == (uti_of(terms(51)), OTHER)
    assert us.standings() == {"T1": "agreed", "T2": "disputed", "T3": "agreed"}
    assert {event.run for event in us.events()[3:]} == {records[0].run}
    assert statuses(us.take(ALDER, *rows)) == ["agreed", "disputed", "agreed", "unknown", "failed"]
    assert len(us.events()) == 6


def test_only_trades_with_that_party_count(us):
    records = us.take(CEDAR, row(FIRST), row(OTHER, ours="T1"))
    assert (statuses(records), us.standings()) == (["unknown"] * 2, {"T1": "open"})


def test_our_uti_goes_first_wherever_its_row_is(us):
    assert found(us.take(ALDER, row(SECOND), row(FIRST))) == [("unknown", None), ("agreed", "T1")]


def test_our_uti_with_terms_that_the_trade_never_had(us):
    (record,) = us.take(ALDER, row(FIRST, 51), accept=True)
    assert (record.status, codes(record)) == ("disputed", ["terms-differ"])
    assert "price is 1224.0000 there and 1200.0000 here" in record.findings[0].message
    assert [action.command for action in us.todo()[0].actions] == ["agree", "share"]
    us.book({"T1": terms(51)})
    assert statuses(us.take(ALDER, row(FIRST, 51)) + us.take(ALDER, row(FIRST))) == ["agreed"] * 2


@pytest.mark.parametrize(
    ("stated", "status"),
    [
        ({}, "agreed"),
        ({"trade_date": "2026-03-02", "total_volume": "24"}, "agreed"),
        ({"trade_date": "2026-03-02", "total_volume": "25"}, "disputed"),
        ({name: text for name, text in terms().items() if name != "currency"}, "agreed"),
        ({name: text for name, text in terms(51).items() if name != "currency"}, "disputed"),
        ({"trade_date": "the other day"}, "failed"),
    ],
)
def test_the_terms_that_a_table_has_are_compared(us, stated, status):
    assert statuses(us.take(ALDER, {"uti": FIRST} | stated)) == [status]


def test_only_receiver_reference_is_our_trade_id(us):
    for column in ("trade_id", "sender_reference"):
        assert statuses(us.take(ALDER, {"uti": OTHER, column: "T1"})) == ["unknown"]
    (record,) = us.take(
        ALDER, {"uti": OTHER, "trade_id": "T1"}, columns={"receiver_reference": "trade_id"}
    )
    assert (record.status, record.their_trade_id) == ("disputed", None)


def test_a_reference_goes_before_the_terms(us):
    us.book({"T2": terms(51)})
    (record,) = us.take(ALDER, row(OTHER, 50, "T2"))
    assert (record.trade_id, codes(record)) == ("T2", ["terms-differ"])
    (record,) = us.take(ALDER, row(OTHER, 50, "T99"))
    assert (record.trade_id, codes(record)) == ("T1", ["other-reference"])


def test_a_recycled_trade_id_is_told_apart_by_its_terms(us):
    later = {"trade_date": "2026-03-03"}
    us.book({"T1": terms(**later)}, if_changed="new")
    assert us.take(ALDER, row(OTHER, ours="T1", **later))[0].uti == uti_of(terms(**later))
    assert statuses(us.take(ALDER, {"uti": f"{ALDER}OTHER2", "receiver_reference": "T1"})) == [
        "unknown"
    ]


@pytest.mark.parametrize(
    "close",
    [
        lambda us: us.stamp(cancellation("X", "R1")),
        lambda us: us.mend("void", "T1"),
    ],
)
def test_a_cancelled_or_void_trade_takes_no_other_uti(tmp_path, close):
    us = Firm(tmp_path, BIRCH)
    us.stamp(Deal().err("R1"))
    close(us)
    for reference in (None, "T1"):
        (record,) = us.take(ALDER, row(OTHER, ours=reference), accept=True)
        assert (record.status, us.utis()) == ("unknown", {"T1": FIRST})
        assert FIRST in record.findings[0].message


def test_our_uti_of_a_cancelled_or_void_trade(tmp_path):
    us = Firm(tmp_path, BIRCH)
    us.stamp(Deal().ecm("C1"), cancellation("X", "C1"), Deal(51).ecm("C2"))
    us.mend("void", "C2")
    cancelled, void = us.take(ALDER, row(FIRST), row(Deal(51).uti(), 51))
    assert (cancelled.status, codes(cancelled)) == ("agreed", ["trade-cancelled"])
    assert void.status == "unknown"


@pytest.mark.parametrize(
    ("theirs", "cause"),
    [
        (row(SECOND), "running-number"),
        (row(uti_of(terms(), prefix=ALDER)), "other-prefix"),
        (row(uti_of(terms(maturity_date="2026-06-02"))), "end-date-inclusive"),
        (row(uti_of(terms(buyer=BIRCH, seller=ALDER)), 51, "T1"), "parties-swapped"),
        (row(FIRST[:40]), "cut-off"),
    ],
)
def test_a_dispute_has_its_cause(us, theirs, cause):
    (record,) = us.take(ALDER, theirs)
    assert (record.status, causes(record)) == ("disputed", [cause])


def test_a_former_uti_is_disputed_unless_the_run_has_the_new_one(us):
    us.mend("set", "T1", OTHER)
    (record,) = us.take(ALDER, {"uti": FIRST})
    assert (record.status, causes(record)[0]) == ("disputed", "uti-superseded")
    assert statuses(us.take(ALDER, row(FIRST), row(OTHER))) == ["unknown", "agreed"]
    assert statuses(us.take(ALDER, row(FIRST), accept=True)) == ["disputed"]
    assert us.utis() == {"T1": OTHER}


def test_clones_pair_in_order_and_stay_so(waiting):
    waiting.book({"T1": terms(), "T2": terms(), "T3": terms(51)})
    records = waiting.take(
        ALDER, row(f"{ALDER}U1"), row(f"{ALDER}U3", 51), row(f"{ALDER}U2"), row(f"{ALDER}U4")
    )
    assert [(r.trade_id, codes(r)) for r in records] == [
        ("T1", ["clone"]),
        ("T3", []),
        ("T2", ["clone"]),
        (None, ["unknown-trade"]),
    ]


def test_a_disputed_clone_is_found_again(us):
    us.book({"T2": terms()})
    us.take(ALDER, row(f"{ALDER}U1", theirs="A1"), row(f"{ALDER}U2"))
    assert found(us.take(ALDER, row(f"{ALDER}U2"), row(f"{ALDER}U3", theirs="A1"))) == [
        ("disputed", "T2"),
        ("disputed", "T1"),
    ]


def test_present_terms_go_before_former_ones(waiting):
    waiting.book({"T1": terms(), "T2": terms()})
    waiting.book({"T1": terms(51)})
    assert found(waiting.take(ALDER, row(f"{ALDER}U2"), row(f"{ALDER}U1"))) == [
        ("adopted", "T2"),
        ("adopted", "T1"),
    ]


def test_accept_replaces_ours_but_never_where_we_alone_generate(us):
    us.list_parties(generates={ALDER: "us"})
    us.book({"T2": terms(51)}, generator="rules")
    taken, kept = us.take(ALDER, row(OTHER), row(f"{ALDER}OTHER2", 51), accept=True)
    assert (taken.status, taken.uti, taken.former_uti) == ("adopted", OTHER, FIRST)
    assert (kept.status, kept.uti, codes(kept)) == ("disputed", Deal(51).uti(), ["we-generate"])
    assert us.todo(kind="resolve")[0].actions[0].command == "share"


def test_crossed_clones_are_swapped_in_one_run(us):
    us.book({"T2": terms()})
    crossed = row(SECOND, ours="T1"), row(FIRST, ours="T2")
    records = us.take(ALDER, *crossed)
    assert [(r.status, r.trade_id, causes(r)) for r in records] == [
        ("disputed", name, ["running-number"]) for name in ("T1", "T2")
    ]
    (half,) = us.take(ALDER, crossed[0], accept=True)
    assert (half.status, codes(half)) == ("failed", ["uti-duplicate"])
    assert us.utis() == {"T1": FIRST, "T2": SECOND}
    assert statuses(us.take(ALDER, *crossed, accept=True)) == ["adopted"] * 2
    assert us.utis() == {"T1": SECOND, "T2": FIRST}
    assert statuses(us.take(ALDER, *crossed)) == ["agreed"] * 2


def test_clones_that_an_amendment_shows_to_be_crossed(us):
    us.book({"T2": terms()})
    us.book({"T1": terms(51)})
    us.take(ALDER, row(FIRST), row(SECOND, 51), accept=True)
    assert us.utis() == {"T1": SECOND, "T2": FIRST}


def test_a_swap_that_was_begun_by_hand_is_finished(us):
    us.book({"T2": terms()})
    us.mend("set", "T1", SECOND)
    records = us.take(ALDER, row(SECOND, ours="T1"), row(FIRST, ours="T2"), accept=True)
    assert (statuses(records), us.utis()) == (["agreed", "adopted"], {"T1": SECOND, "T2": FIRST})


def test_a_chain_of_clones_moves_whole_or_not_at_all(us):
    us.book({"T2": terms(), "T3": terms()})
    records = us.take(ALDER, row(SECOND, ours="T1"), row(THIRD, ours="T2"), accept=True)
    assert statuses(records) == ["failed"] * 2
    assert us.utis() == {"T1": FIRST, "T2": SECOND, "T3": THIRD}


@pytest.mark.parametrize("generator", ["hash", "rules"])
def test_another_trades_uti_is_never_adopted(waiting, generator):
    (cedars,) = waiting.book({"T0": terms(buyer=CEDAR)})
    (ours,) = waiting.book({"T1": terms()}, generator=generator)
    for _ in ("while it has it", "once it has left it"):
        (record,) = waiting.take(ALDER, row(cedars.uti), accept=True)
        assert (record.status, codes(record)) == ("failed", ["uti-duplicate"])
        assert waiting.utis()["T1"] == ours.uti
        waiting.mend("set", "T0", OTHER)


@pytest.mark.parametrize("uti", ["N/A", "000", FIRST.lower(), "U 1!", "U1" * 200, ""])
def test_what_is_no_uti_is_never_adopted(waiting, uti):
    waiting.book({"T1": terms()})
    (record,) = waiting.take(ALDER, row(uti))
    assert (record.status, codes(record)) == ("failed", ["bad-value" if uti else "no-uti"])
    assert waiting.utis() == {"T1": None}


def test_one_uti_goes_to_one_trade(waiting):
    waiting.book({"T1": terms(), "T2": terms()})
    rows = row(OTHER, theirs="A1"), row(OTHER, theirs="A1"), row(OTHER, theirs="A2")
    assert statuses(waiting.take(ALDER, *rows)) == ["failed"] * 3
    records = waiting.take(ALDER, *rows[:2], row(OTHER, 51))
    assert statuses(records) == ["adopted", "agreed", "disputed"]
    assert statuses(waiting.take(ALDER, *rows)) == ["agreed", "agreed", "failed"]
    assert waiting.utis() == {"T1": OTHER, "T2": None}


def test_a_venues_list_serves_the_trades_that_await_it(waiting):
    waiting.stamp(Deal().err("R1").replace(b">XXXX<", b">XEEE<"))
    assert found(waiting.take("XEEE", row(OTHER))) == [("adopted", "T1")]


def test_a_brokers_confirmation_is_agreed_with_its_trade(us):
    us.stamp(Deal().ecm("B1", broker=CEDAR, receiver=BIRCH))
    us.take(ALDER, row(FIRST))
    assert us.standings() == {"T1": "agreed", "B1": "agreed"}


def test_a_weak_hash_does_not_hide_crossed_quantities(us):
    us.parties.write_text(
        f"lei,acer_code\n{ALDER},{ACER_TRADE['buyer']}\n{BIRCH},{ACER_TRADE['seller']}\n"
    )
    small, large = (ACER_TRADE | {"price": "", "currency": "", "quantity": q} for q in ("5", "9"))
    first, second = (record.uti for record in us.book({"R5": small, "R9": large}, "acer"))
    assert first[:-3] == second[:-3]
    in_other_units = small | {"uti": first, "quantity": "5000", "unit": "KW"}
    assert statuses(us.take(ALDER, in_other_units, dry_run=True)) == ["agreed"]
    crossed = large | {"uti": first}, small | {"uti": second}
    assert found(us.take(ALDER, *crossed)) == [("disputed", "R9"), ("disputed", "R5")]


@pytest.mark.parametrize("old_side", [ALDER, BIRCH])
def test_a_trade_that_format_1_kept_without_its_amounts_is_agreed(tmp_path, old_side):
    firms = {lei: Firm(tmp_path, lei) for lei in (ALDER, BIRCH)}
    for firm in firms.values():
        firm.parties.write_text(
            f"lei,acer_code\n{ALDER},{ACER_TRADE['buyer']}\n{BIRCH},{ACER_TRADE['seller']}\n"
        )
        firm.book({"R1": ACER_TRADE | {"quantity": "10"}}, "acer")
    tamper(firms[old_side].ledger, "UPDATE {events} SET terms = NULL")
    (record,) = firms[BIRCH].agree(firms[ALDER].tables(since="2014-01-01"), ALDER)
    assert (record.status, record.hash) == ("agreed", record.uti[:-3])
