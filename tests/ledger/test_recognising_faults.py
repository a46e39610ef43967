"""The known faults in which one trade got two UTIs, two got one, or its state was wrong."""

import pytest

import cpml_uti
from tests.helpers.builders import ALDER_EIC, codes
from tests.helpers.faults import Fault, T
from tests.helpers.ledger_tools import steps

IMPORTED = "ZZZ700BIRCH0000000633YXJKJRZVS5LN5GUU6MFHCSGXFFAYD01"


@pytest.fixture
def fault(ledger):
    yield lambda name: Fault(name, ledger)
    assert ledger.check().ok


def test_amended_report(fault):
    case = fault("amended-report")
    uti = case.stamp("1003").uti
    assert codes(case.stamp("report")) == ["ambiguous-trade"]
    assert case.stamp("report-same-terms").uti == uti


@pytest.mark.parametrize(("first", "second"), [("1003", "report"), ("padded", "amended-report")])
def test_id_spelling(fault, first, second):
    case = fault("id-spelling")
    assert case.stamp(first, **T).uti == case.stamp(second, **T).uti is not None


def test_history_amendment(fault):
    case = fault("history-amendment")
    case.load_history()
    refused = case.stamp("v2")
    assert (refused.status, steps(refused)[0]) == ("failed", "same_as")
    assert case.stamp("v2", same_as="1").uti == IMPORTED
    assert case.stamp("v2").uti == IMPORTED


@pytest.mark.parametrize("names", [("a", "b"), ("ra", "rb")])
def test_reused_id_in_documents(fault, names):
    case = fault("reused-id")
    assert codes(case.stamp(*names)) == ["ambiguous-trade"]
    other = case.stamp(names[1], if_changed="new")
    assert other.status == "issued"
    assert case.stamp(names[1]).uti == other.uti != case.stamp(names[0]).uti


@pytest.mark.parametrize(
    ("table", "found"), [("t", [[], ["ambiguous-trade"]]), ("tbc", [["bad-value"]] * 2)]
)
def test_reused_id_in_tables(fault, table, found):
    case = fault("reused-id")
    for _ in range(2):
        path = case.folder / f"{table}.csv"
        records = cpml_uti.generate_table("efet", path, sender=ALDER_EIC, **case.options)
        assert list(map(codes, records)) == found


@pytest.mark.parametrize("options", [{}, {"if_unsure": "same"}])
def test_unsure_same(fault, options):
    record = fault("unsure-same").stamp("c1", "can", "c2", "m2", "r2", **options)
    assert (record.status, record.running_number) == ("reused", "02")


@pytest.mark.parametrize("options", [T, {}])
@pytest.mark.parametrize(
    ("name", "files"),
    [
        ("intragroup", ["a1", "a2", "ra", "rh"]),
        ("intragroup", ["a1", "a2", "rh", "ra"]),
        ("delegation", ["1", "2", "own", "theirs-own-id"]),
        ("delegation", ["1", "2", "theirs-own-id", "own"]),
        ("delegation", ["1", "2", "own", "theirs-same-id"]),
        ("delegation", ["1", "2", "theirs-same-id", "own"]),
    ],
)
def test_both_sides(fault, ledger, name, files, options):
    case = fault(name)
    (uti,) = {case.stamp(file, **options).uti for file in files}
    assert uti
    assert {trade.standing for trade in ledger.trades()} == {"agreed"}
    assert case.work() == []


@pytest.mark.parametrize("order", [("cnf", "day"), ("day", "cnf")])
def test_remit_two_identifiers(fault, ledger, order):
    case = fault("remit-two-identifiers")
    options = {"cnf": T, "day": {"slot_id_from": "REF-(.+)"}}
    utis = {name: case.stamp(name, **options[name]).uti for name in order}
    assert (len(utis["cnf"]), len(utis["day"])) == (52, 45)
    assert case.stamp("rep", **T).uti == utis["day"]
    case.stamp("can", **T)
    listed = {one.uti: (one.cancelled, one.other_scheme.uti) for one in ledger.trades()}
    assert listed == {utis["cnf"]: (True, utis["day"]), utis["day"]: (True, utis["cnf"])}


def test_early_cancellation(fault, ledger):
    assert codes(fault("early-cancellation").stamp("can", "c", "r", **T)) == ["trade-cancelled"]
    assert [trade.cancelled for trade in ledger.trades()] == [True]


@pytest.mark.parametrize("name", ["cancel-rematch", "amend-cancelled"])
@pytest.mark.parametrize("in_one_run", [False, True])
def test_a_cancellation_that_leaves_the_trade_live(fault, ledger, name, in_one_run):
    case = fault(name)
    files = sorted(case.folder.glob("*.xml"))
    for group in [files] if in_one_run else files:
        assert all(one.ok for one in cpml_uti.stamp_all(group, **case.options, **T))
    ((cancelled, price),) = [(one.cancelled, one.terms["price"]) for one in ledger.trades()]
    assert (cancelled, price) == (False, "641328.0000")


def test_history_correction(fault, ledger):
    case, right = fault("history-correction"), IMPORTED[:-2] + "02"
    case.load_history()
    assert case.work() == []
    assert ledger.set("1", right, reason="Agreed by mail").ok
    assert case.work() == ["correct"]
    assert case.stamp("error", **T).uti == IMPORTED
    assert case.stamp("new", **T).uti == right
    assert "correct" not in case.work()


def test_modify_other_side(fault):
    case = fault("modify-other-side")
    record = case.stamp("1-new", "2-modify", slot_id_from="REF-(.+)")
    assert (record.ok, codes(record)) == (True, ["terms-changed", "side-changed"])
