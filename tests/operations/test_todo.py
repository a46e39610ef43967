"""The work list: its kinds, its deadlines and its filters."""

import subprocess
import sys
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from cpml_uti import Ledger, SetupError, todo
from cpml_uti.model.codes import DOUBTS
from cpml_uti.operations.exchange.todo import work_list
from cpml_uti.options.settings import Settings
from tests.helpers.builders import ALDER, BIRCH, CEDAR, Deal, cancellation
from tests.helpers.firms import Firm, rows_in, terms
from tests.helpers.ledger_tools import exported, imported

OTHER = f"{ALDER}OTHER1"
# No trade is younger than this first report, so none is due to be reported.
CORRECTED = Deal(54, CEDAR, date="2026-03-05")


@pytest.fixture
def us(tmp_path):
    return Firm(tmp_path, BIRCH)


def with_each_kind(tmp_path, ledger=None):
    us = Firm(tmp_path, BIRCH, ledger, (), {ALDER: "seller"}, generator="rules")
    us.book(
        {
            "AGREE": terms(buyer=CEDAR),
            "RESOLVE": terms(51, buyer=CEDAR),
            "SEND": terms(52, trade_date="2026-03-04"),
            "CHASE": terms(53, buyer=BIRCH, seller=ALDER, trade_date="2026-03-03"),
        }
    )
    us.take(CEDAR, {"uti": OTHER, "receiver_reference": "RESOLVE"})
    us.stamp(CORRECTED.err("R1", "CORRECT"), if_unsure="new")
    us.mend("set", "CORRECT", f"{CEDAR}RIGHT1")
    return us


def test_each_kind_the_most_urgent_first(tmp_path, ledger_location):
    us = with_each_kind(tmp_path, ledger_location)
    before = exported(us.ledger)
    items = us.todo(at="2026-03-05T09:00Z")
    assert [(one.kind, one.trade_id, one.counterparty, one.due, one.overdue) for one in items] == [
        ("correct", "CORRECT", CEDAR, None, True),
        ("chase", "CHASE", ALDER, "2026-03-04T10:00:00Z", True),
        ("send", "SEND", ALDER, "2026-03-05T10:00:00Z", False),
        ("resolve", "RESOLVE", CEDAR, None, False),
        ("agree", "AGREE", CEDAR, None, False),
    ]
    first = items[0].to_dict()
    assert (first["uti"], first["former_uti"]) == (f"{CEDAR}RIGHT1", CORRECTED.uti())
    assert (first["document_id"], first["trade_date"]) == ("R1", "2026-03-05")
    assert exported(us.ledger).splitlines()[1:-1] == before.splitlines()[1:-1]


def test_nothing_ages_out_and_an_imported_copy_has_the_same_work(tmp_path):
    us = with_each_kind(tmp_path)
    later = us.work(at="2030-01-01")
    assert [kind for kind, _ in later] == ["correct", "chase", "send", "resolve", "agree"]
    assert imported(tmp_path / "copy.db", exported(us.ledger)).ok
    assert us.work(at="2030-01-01", ledger=tmp_path / "copy.db") == later
    with Ledger(us.ledger) as ledger:
        counts = {n.kind: (n.items, n.overdue) for n in work_list(ledger, Settings()).counts()}
    late = dict.fromkeys(("correct", "send", "chase"), (1, 1))
    assert counts == late | {"resolve": (1, 0), "agree": (1, 0)}


def test_filters_and_report(tmp_path):
    us = with_each_kind(tmp_path)
    assert us.work(kind=["send", "agree"]) == [("send", "SEND"), ("agree", "AGREE")]
    assert us.work(party="alder") == [("chase", "CHASE"), ("send", "SEND")]
    assert (len(us.work(sender=BIRCH)), us.work(sender=ALDER)) == (5, [])
    us.todo(kind="chase", report=tmp_path / "todo.csv")
    (row,) = rows_in(tmp_path / "todo.csv")
    assert (row["counterparty_name"], row["due"], row["overdue"]) == (
        "Alder",
        "2026-03-04T10:00:00Z",
        "yes",
    )


@pytest.mark.parametrize(
    ("traded", "calendar", "due"),
    [
        ("2026-03-02", None, "2026-03-03"),
        ("2026-03-06", None, "2026-03-09"),  # a Friday
        ("2026-03-07", None, "2026-03-09"),
        ("2025-12-24", None, "2025-12-25"),
        ("2025-12-24", "DE", "2025-12-29"),  # Thursday and Friday are holidays
        ("2025-12-23", "DE", "2025-12-24"),
        ("2026-12-24", "de", "2026-12-28"),
        ("2026-12-24", "GB-ENG", "2026-12-29"),  # Boxing Day moves to Monday
        ("2026-04-02", "DE", "2026-04-07"),  # Easter
        ("2026-01-05", "DE", "2026-01-06"),  # a holiday only in some states
        ("2026-03-27", "DE", "2026-03-30"),  # the clocks go forward
        ("2026-10-23", "DE", "2026-10-26"),  # and back
    ],
)
def test_deadline(tmp_path, traded, calendar, due):
    us = Firm(tmp_path, BIRCH, None, (), {ALDER: "them"}, generator="rules")
    us.book({"T1": terms(trade_date=traded)})
    deadline = datetime.fromisoformat(f"{due}T10:00Z")
    for at, is_overdue in ((deadline, False), (deadline + timedelta(seconds=1), True)):
        (item,) = us.todo(at=at.astimezone(ZoneInfo("Europe/Berlin")), calendar=calendar)
        assert (item.due, item.overdue) == (f"{due}T10:00:00Z", is_overdue)


@pytest.mark.parametrize(
    ("options", "is_listed"),
    [
        ({"at": "2026-03-09T23:59"}, False),
        ({"at": "2026-03-10"}, True),
        ({"at": "2036-04-06"}, True),
        ({"at": "2026-04-06", "since": date(2026, 3, 6)}, True),
        ({"at": "2026-03-10", "since": "2026-03-07"}, False),
    ],
)
def test_agree_is_two_working_days_old(us, options, is_listed):
    us.book({"FRIDAY": terms(trade_date="2026-03-06")})
    assert us.work(**options) == [("agree", "FRIDAY")] * is_listed


def test_without_a_time_it_is_now(us):
    today = datetime.now(UTC).date()
    us.book({str(age): terms(trade_date=str(today - timedelta(age))) for age in (0, 10, 40)})
    assert us.work(at=None) == [("agree", "40"), ("agree", "10")]


def test_send_is_done_by_sharing_and_then_wants_agreeing(tmp_path):
    us = with_each_kind(tmp_path)
    us.share()
    assert us.work(party=ALDER) == [("chase", "CHASE"), ("agree", "SEND")]


def test_correct_lasts_until_both_reports_are_stamped(us):
    us.stamp(Deal().err("R1"))
    us.mend("set", "T1", OTHER)
    assert "(action E)" in us.todo()[0].actions[0].text
    us.stamp(Deal().err("R2", action="E"))
    us.stamp(Deal().err("R3", action="M"))
    (item,) = us.todo()
    assert (item.kind, item.former_uti) == ("correct", Deal().uti())
    assert "(action N)" in item.actions[0].text
    us.stamp(Deal().err("R4"))
    assert us.work() == [("agree", "T1")]


def test_a_void_or_cancelled_trade_is_only_to_be_corrected(tmp_path):
    us = Firm(tmp_path, BIRCH, None, (), {ALDER: "seller"}, generator="rules")
    awaited = Deal(53, BIRCH, ALDER).ecm("C3", sender=BIRCH)
    us.stamp(Deal().err("R1"), Deal(51).ecm("C1"), Deal(52).ecm("C2"), awaited, if_unsure="new")
    us.stamp(Deal(54).ecm("TEST", usage="Test"), Deal(55, CEDAR).ecm("C4"))
    us.stamp(*(cancellation(f"X{name}", name) for name in ("C2", "C3", "C4")))
    us.mend("void", ["T1", "C1"])
    (item,) = us.todo()
    assert (item.kind, item.uti, item.former_uti) == ("correct", Deal().uti(), None)
    us.mend("withdrawn", f"#{item.number}", item.actions[1].arguments["uti"])
    assert us.work() == []


@pytest.mark.parametrize(
    "wrong",
    [{"kind": "ring"}, {"at": "noon"}, {"since": "3/4/26"}, {"party": " "}, {"ledger": None}]
    + [{"calendar": name} for name in ("XX", "", "NYSE", "utils")],
)
def test_a_wrong_option_is_named(us, wrong):
    us.book({"T1": terms()})
    with pytest.raises(SetupError, match=f"--{min(wrong)}"):
        us.todo(**wrong)


def test_the_ends_of_time_are_no_fault(us):
    last = dict.fromkeys(("trade_date", "effective_date", "maturity_date"), "9999-12-31")
    assert us.book({"T1": terms(**last)}, allow=DOUBTS)[0].ok
    assert us.work(at="0001-01-01", calendar="DE") == []


def test_a_mistyped_ledger_is_not_an_empty_list(tmp_path):
    with pytest.raises(SetupError, match="no ledger"):
        todo(ledger=tmp_path / "typo.db")


def test_holidays_are_loaded_on_use(us):
    us.book({"T1": terms()})
    code = (
        "import sys, cpml_uti; cpml_uti.todo(ledger=sys.argv[1]); print('holidays' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code, us.ledger]).strip() == b"False"
