"""Clones: numbered in the order of their files' names, and paired by their trade times."""

import shutil

import pytest

import cpml_uti
from tests.helpers.builders import cli
from tests.helpers.reconciling import ROW, brokers, codes, run, table, trade
from tests.helpers.support import FIXTURES, made

FAULT = FIXTURES / "faults" / "clones-by-name"
PARTIES = FAULT / "parties.csv"
NINE, NOON = 9 * 3600, 12 * 3600


def stamped(folder, out):
    ledger = made(out.with_suffix(".db"))
    with cpml_uti.stamp_all(folder, out=out, ledger=ledger, parties=PARTIES) as records:
        return [(record.source.rpartition("/")[2], record.running_number) for record in records]


def test_the_fault_clones_by_name(tmp_path):
    assert stamped(FAULT / "ours", tmp_path / "ours") == [("999.xml", "01"), ("1000.xml", "02")]
    assert stamped(FAULT / "theirs", tmp_path / "theirs") == [("77.xml", "01"), ("78.xml", "02")]
    records = cpml_uti.reconcile(tmp_path / "ours", tmp_path / "theirs", parties=PARTIES)
    assert [record.status for record in records] == ["matched"] * 2


def test_numbers_that_were_issued_in_another_order_show_as_crossed(tmp_path):
    stamped([FAULT / "ours" / "1000.xml", FAULT / "ours" / "999.xml"], tmp_path / "ours")
    stamped(FAULT / "theirs", tmp_path / "theirs")
    result = cli("reconcile", tmp_path / "ours", tmp_path / "theirs", "--parties", PARTIES)
    assert (result.exit_code, result.stdout.count("crossed-running-numbers")) == (1, 2)


def test_folders_and_files_sort_by_their_numbers(tmp_path):
    names = ["2/a.xml", "10/a.xml", "d9-2.xml", "d9-10.xml", "d010-1.xml", "d10-1.xml", "e.xml"]
    for name in names:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        shutil.copy(FAULT / "ours" / "999.xml", tmp_path / name)
    listed = [record.source for record in cpml_uti.validate_all(tmp_path)]
    assert listed == [str(tmp_path / name) for name in names]


def as_documents(clones):
    return [brokers(f"X{n}", second=second, uti=uti) for n, (second, uti) in enumerate(clones)]


def as_rows(clones):
    def clock(second):
        return f"{second // 3600}:{second // 60 % 60:02}:{second % 60:02}"

    return [table(*(ROW | {"trade_time": clock(second), "uti": uti} for second, uti in clones))]


@pytest.mark.parametrize("form", [as_documents, as_rows])
@pytest.mark.parametrize(
    ("times", "theirs", "expected"),
    [
        ((NINE, NOON), [(NOON, "U1"), (NINE, "U2")], ["differs"] * 2),
        ((NINE, NOON), [(NOON + 7, "U1"), (NINE + 3, "U2")], ["differs"] * 2),
        ((NINE, NINE + 5), [(NINE + 5, "U1"), (NINE, "U2")], ["differs"] * 2),
        ((NINE, NOON), [(NOON + 300, "U1")], ["only-ours", "differs"]),
        ((NINE, NOON), [(NOON + 3600, "U1"), (NINE + 3600, "U2")], ["differs"] * 2),
        # Right numbers stay right where the times are blurred, equal, or on another clock.
        ((NINE, NINE + 5), [(NINE + 9, "U1"), (NINE + 2, "U2")], ["matched"] * 2),
        ((NINE, NINE), [(NINE, "U2"), (NINE, "U1")], ["matched"] * 2),
        ((NINE, NINE), [(NOON, "U2"), (NOON, "U1")], ["matched"] * 2),
        ((NINE, NINE + 3000), [(NINE + 3600, "U1"), (NINE + 6600, "U2")], ["matched"] * 2),
        ((None, None), [(NOON, "U1"), (NINE, "U2")], ["matched"] * 2),
    ],
)
def test_clones_pair_by_time_before_uti(times, theirs, expected, form):
    ours = [trade(f"A{n}", second=second, uti=f"U{n}") for n, second in enumerate(times, 1)]
    assert [record.status for record in run(ours, form(theirs))] == expected


def test_clones_that_both_have_another_slip_pair_by_time_too():
    ours = [trade("A", second=NINE, uti="U1"), trade("B", second=NOON, uti="U2")]
    theirs = [brokers(f"{s}", second=s, uti=u, area="X") for s, u in ((NOON, "U1"), (NINE, "U2"))]
    for record in run(ours, theirs):
        assert [one.field for one in record.differences] == ["delivery_point_area", "uti"]
        assert codes(record) == []


def test_a_row_with_only_a_uti_pairs_by_it_at_any_time():
    (record,) = run([trade(second=NINE, uti="U1")], [table({"uti": "U1", "trade_time": "12:00"})])
    assert record.status == "matched"
