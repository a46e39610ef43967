"""`ledger dismiss`: a person closes work, and new evidence opens it again."""

import pytest

from cpml_uti import Ledger, SetupError, track
from tests.helpers.builders import ALDER, BIRCH, CEDAR, Deal, cli, codes, swap
from tests.helpers.firms import Firm, statuses, table, terms
from tests.helpers.ledger_tools import exported, imported

OTHER = f"{ALDER}OTHER1"
SWAP = {"buyer": CEDAR, "seller": BIRCH, "date": "2026-03-05"}


@pytest.fixture
def us(tmp_path):
    return Firm(tmp_path, BIRCH)


def receipt(firm, uti, status, day, reason=""):
    row = {"uti": uti, "status": status, "time": f"2026-03-{day:02}T10:00:00Z", "reason": reason}
    assert statuses(track(table(row), **firm.own)) == [status]


def test_every_kind_can_be_dismissed_and_the_history_keeps_why(tmp_path, new_location):
    us = Firm(tmp_path, BIRCH, new_location(), (), {ALDER: "seller"})
    chased = terms(53, buyer=BIRCH, seller=ALDER)
    us.book({"agree": terms(buyer=CEDAR), "resolve": terms(51, buyer=CEDAR), "chase": chased})
    us.book({"send": terms(52), "mend": terms() | {"price": "x"}})
    us.take(CEDAR, {"uti": OTHER, "receiver_reference": "resolve"})
    reports = (swap(name, name, BIRCH, price=len(name), **SWAP) for name in ("correct", "report"))
    _, rejected = us.stamp(*reports)
    us.mend("void", "correct")
    us.mend("agreed", "report")
    receipt(us, rejected.uti, "rejected", 6)
    kinds = ["correct", "mend", "report", "send", "chase", "resolve", "agree"]
    assert sorted(us.work()) == sorted((kind, kind) for kind in kinds)
    for kind in reversed(kinds.copy()):
        assert statuses(us.mend("dismiss", kind, kind=kind)) == ["dismissed"]
        kinds.remove(kind)
        assert sorted(us.work()) == sorted((kind, kind) for kind in kinds)
        event = us.events()[-1]
        assert (event.happened, event.trade_id, event.reason) == ("dismissed", kind, "a test")
        assert statuses(us.mend("dismiss", kind, kind=kind)) == ["dismissed"]
        assert us.events()[-1] == event
    copy = Firm(tmp_path / "copy", BIRCH, new_location())
    copy.stamp(Deal(70).ecm("OWN", usage="Test"))
    assert imported(copy.ledger, exported(us.ledger)).ok
    assert (copy.work(), len(copy.trades()), len(us.trades())) == ([], 7, 6)


def test_before_closes_that_kind_up_to_the_day_before(tmp_path, ledger_location):
    us = Firm(tmp_path, BIRCH, ledger_location)
    days = {"A": "2026-03-02", "B": "2026-03-03", "C": "2026-03-04"}
    us.book({name: terms(trade_date=day) for name, day in days.items()})
    us.book({f"{name}2": terms(trade_date=day) | {"price": "x"} for name, day in days.items()})
    us.take(ALDER, {"uti": OTHER, "receiver_reference": "A"})
    before = us.work()
    for kind, closed in (("agree", ["B"]), ("mend", ["A2", "B2"])):
        for dry_run in (True, False):
            assert kind == "mend" or us.work() == before
            records = us.mend("dismiss", kind=kind, before="2026-03-04", dry_run=dry_run)
            assert [one.trade_id for one in records] == closed
        assert us.mend("dismiss", kind=kind, before="2026-03-04") == []
    assert us.work() == [("mend", "C2"), ("resolve", "A"), ("agree", "C")]


def test_before_leaves_what_is_not_work_yet(us):
    (record,) = us.stamp(swap("R1", "T1", BIRCH, price=50, **SWAP))
    assert us.mend("dismiss", kind="report", before="2027-01-01") == []
    receipt(us, record.uti, "rejected", 6)
    assert us.work(kind="report") == [("report", "T1")]


def test_another_rejection_opens_it_again_and_the_same_one_does_not(us):
    (record,) = us.stamp(swap("R1", "T1", BIRCH, price=50, **SWAP))
    receipt(us, record.uti, "rejected", 6, "Rule 1")
    us.mend("dismiss", "T1", kind="report")
    receipt(us, record.uti, "rejected", 6, "Rule 1")
    assert us.work(kind="report") == []
    receipt(us, record.uti, "rejected", 9, "Rule 2")
    assert [one.cause for one in us.todo(kind="report")] == ["Rule 2"]


def test_another_dispute_opens_it_again_and_so_does_the_repository(us):
    (record,) = us.stamp(swap("R1", "T1", BIRCH, price=50, **SWAP))
    for theirs in (OTHER, f"{ALDER}OTHER2"):
        us.take(CEDAR, {"uti": theirs, "receiver_reference": "T1"})
        assert [one.their_uti for one in us.todo(kind="resolve")] == [theirs]
        us.mend("dismiss", "T1", kind="resolve")
        us.take(CEDAR, {"uti": theirs, "receiver_reference": "T1"})
        assert us.work(kind="resolve") == []
    receipt(us, record.uti, "unpaired", 9)
    assert [one.why for one in us.todo(kind="resolve")] == ["unpaired"]


def test_another_uti_opens_it_again_and_sharing_does_not(us):
    us.book({"T1": terms()})
    us.mend("dismiss", "T1", kind="agree")
    assert (statuses(us.share()), us.work()) == (["shared"], [])
    us.mend("set", "T1", OTHER)
    assert us.work() == [("agree", "T1")]


def test_of_two_trades_with_one_id_it_takes_that_with_the_work(us):
    us.stamp(Deal().err("R1", "T1"))
    us.mend("void", "T1")
    us.stamp(Deal(51).err("R2", "T1"))
    assert [one.uti for one in us.mend("dismiss", "T1", kind="correct")] == [Deal().uti()]


@pytest.mark.parametrize("kind", ["agree", "mend"])
def test_it_is_all_or_none(us, kind):
    us.book({"agree": terms(), "mend": terms() | {"price": "x"}, "T3": terms(51)})
    us.mend("agreed", "T3")
    before = exported(us.ledger)
    records = us.mend("dismiss", [kind, "T3"], kind=kind)
    assert sorted(codes(one) for one in records) == [["held-back"], ["no-such-work"]]
    assert exported(us.ledger) == before


def test_what_has_changed_since_the_dry_run_is_refused(us):
    us.book({"T1": terms() | {"price": "x"}})
    (seen,) = us.mend("dismiss", "T1", kind="mend", dry_run=True)
    us.book({"T1": terms(currency="?")})
    assert codes(us.mend("dismiss", "T1", kind="mend", state=seen.state)[0]) == ["trade-changed"]
    assert us.work() == [("mend", "T1")]


@pytest.mark.parametrize(
    "wrong",
    [{}, {"identifiers": "T1", "before": "2026-01-01"}, {"before": "March"}, {"kind": "all"}],
)
def test_a_wrong_call(us, wrong):
    with Ledger(us.ledger) as ledger, pytest.raises(SetupError):
        ledger.dismiss(**{"kind": "agree", "reason": "a test"} | wrong)


def test_the_command(us):
    us.book({"T1": terms(), "T2": terms(51)})
    given = ("ledger", "dismiss", "--kind", "agree", "--before", "2026-04-01", *us.options)
    done, again = (cli(*given, "--reason", "audited") for _ in range(2))
    assert done.stdout.splitlines()[0] == f"dismissed  {Deal().uti()}  T1"
    assert (done.exit_code, done.stderr.splitlines()[0]) == (0, "2 trades: 2 dismissed.")
    assert (again.exit_code, again.stderr) == (0, "No trades found.\nNothing was changed.\n")
