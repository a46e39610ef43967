"""Which trades `share` lists, what it writes, and when it marks them."""

from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from cpml_uti import SetupError, share
from cpml_uti.operations.exchange import share as sharing
from tests.helpers.builders import ALDER, BIRCH, CEDAR, Deal, cancellation, codes
from tests.helpers.firms import TERMS, Firm, rows_in, statuses, terms, uti_of
from tests.helpers.ledger_tools import ACER_CONTRACT, ACER_TRADE, tamper
from tests.helpers.support import CASES, PARTIES, TRADES


@pytest.fixture
def us(tmp_path):
    return Firm(tmp_path, BIRCH)


def listed(records):
    return [record.trade_id or record.document_id for record in records]


def test_a_table_for_each_counterparty(tmp_path, ledger_location):
    us = Firm(tmp_path, BIRCH, ledger_location)
    us.book({"T1": terms(), "T2": terms(buyer=CEDAR), "T3": terms(51)})
    us.book({"T3": terms(52)})
    us.take(ALDER, {"uti": uti_of(terms()), "sender_reference": "A-1"})
    for_cedar, for_alder = us.tables(account="anna")
    assert Path(for_cedar).name.startswith(CEDAR)
    assert list(rows_in(for_alder)[0]) == [
        "uti",
        "sender_reference",
        "receiver_reference",
        *TERMS,
        "listed_by",
    ]
    rows = rows_in(for_alder)
    assert [row.pop("listed_by") for row in rows] == [BIRCH, BIRCH]
    assert rows == [
        {"uti": uti_of(terms()), "sender_reference": "T1", "receiver_reference": "A-1"} | terms(),
        {"uti": uti_of(terms(51)), "sender_reference": "T3", "receiver_reference": ""} | terms(52),
    ]
    assert us.standings() == {"T1": "agreed", "T2": "shared", "T3": "shared"}
    last = us.events()[-1]
    assert (last.happened, last.actor, last.detail) == ("shared", "anna", Path(for_alder).name)


def test_only_live_standing_trades_with_a_uti(us):
    us.stamp(Deal().ecm("LIVE"), Deal(51).ecm("TEST", usage="Test"), Deal(52).ecm("VOID"))
    us.stamp(Deal(53).ecm("CANCELLED"), cancellation("X", "CANCELLED"))
    us.list_parties(generates={ALDER: "them"})
    us.stamp(Deal(54).ecm("AWAITED"), generator="rules")
    us.mend("void", "VOID")
    assert listed(us.share()) == ["LIVE"]


def test_a_uti_is_listed_once_unless_again_and_no_file_is_overwritten(us):
    us.book({"T1": terms(), "T2": terms(51)})
    (first,) = us.tables()
    assert us.share() == []
    us.mend("set", "T2", f"{ALDER}OTHER1")
    paths = [first, *us.tables(), *us.tables(again=True)]
    assert [len(rows_in(path)) for path in paths] == [2, 1, 2]
    assert sorted(map(str, Path(first).parent.iterdir())) == sorted(paths)


def test_since_party_and_dry_run(us):
    days = {str(age): str(datetime.now(UTC).date() - timedelta(age)) for age in (29, 32)}
    us.book({age: terms(trade_date=day) for age, day in days.items()})
    us.book({"CEDAR": terms(buyer=CEDAR, trade_date=days["29"])})
    assert listed(us.share(since=None, party="Alder", dry_run=True)) == ["29", "32"]
    assert listed(us.share(since=days["29"], dry_run=True)) == ["CEDAR", "29"]
    assert set(us.standings().values()) == {"open"}
    assert not (us.folder / "lists").exists()


def test_nothing_is_marked_if_the_file_cannot_be_written(us):
    us.book({"T1": terms()})
    (record,) = share(us.parties / "lists", since="2026-01-01", **us.own)
    assert (record.status, codes(record), us.standings()) == (
        "failed",
        ["unwritable"],
        {"T1": "open"},
    )


@pytest.mark.parametrize(
    ("change", "listed_then"),
    [
        (lambda us: us.mend("set", "T1", ALDER + "NEW1"), [ALDER + "NEW1", uti_of(terms(51))]),
        (lambda us: us.mend("void", "T1", unused=True), [uti_of(terms(51))]),
    ],
)
def test_a_table_is_written_again_if_a_trade_changes_meanwhile(
    us, monkeypatch, change, listed_then
):
    us.book({"T1": terms(), "T2": terms(51)})
    write, changes = sharing.UtiList.write, [change]

    def write_and_change(*arguments):
        write(*arguments)
        while changes:
            changes.pop()(us)

    monkeypatch.setattr(sharing.UtiList, "write", write_and_change)
    assert [record.uti for record in us.share()] == listed_then
    (file,) = (us.folder / "lists").iterdir()
    assert [row["uti"] for row in rows_in(file)] == listed_then
    assert us.share() == []


def test_a_stand_in_is_never_listed(us):
    us.book({"T1": terms(), "T2": terms(51)})
    tamper(us.ledger, "UPDATE {events} SET uti = 'TBC', happened = 'recorded' WHERE seq = 1")
    stand_in, sound = us.share()
    assert (stand_in.status, codes(stand_in)) == ("failed", ["bad-value"])
    assert [row["sender_reference"] for row in rows_in(sound.output)] == ["T2"]


@pytest.mark.parametrize("table_format", ["csv", "xlsx"])
def test_each_scheme_has_a_table_that_the_other_side_reads_exactly(tmp_path, table_format):
    firms = [Firm(tmp_path, lei) for lei in (ALDER, BIRCH)]
    codes_ = f"lei,acer_code\n{ALDER},{ACER_TRADE['buyer']}\n{BIRCH},{ACER_TRADE['seller']}\n"
    for one in firms:
        one.parties.write_text(codes_)
        one.book({"=1+1": terms(), "007": terms(500, total_volume="123456789012345.6789")})
        one.book({"R1": ACER_TRADE | {"price": "-53.125"}}, "acer", decimal_mark="point")
        one.book({"R2": ACER_CONTRACT | {"either_way": "yes"}}, "acer-contract")
    tables = firms[0].tables(since="2014-01-01", format=table_format)
    assert len(tables) == 3
    assert b"\n=" not in Path(tables[2]).read_bytes().replace(b",", b"\n") or table_format == "xlsx"
    records = firms[1].agree(tables, ALDER)
    assert [(r.status, r.their_trade_id, bool(r.hash)) for r in records] == [
        ("agreed", name, True) for name in ("R1", "R2", "=1+1", "007")
    ]


def test_every_trade_type_is_listed_with_terms_that_give_its_hash(tmp_path):
    us = Firm(tmp_path, ALDER)
    us.own["parties"] = PARTIES
    live = [(TRADES / name).read_bytes().replace(b">Test<", b">Live<") for name in CASES]
    hashes = {record.uti: record.hash for record in us.stamp(*live, if_unsure="new")}
    tables = {r.output: r.counterparty for r in us.share(since="2000-01-01")}
    records = []
    for path, party in tables.items():
        records += us.agree(Path(path).read_bytes(), party, dry_run=True, allow="own-file")
    assert len(records) > 40
    assert set(statuses(records)) == {"agreed"}
    assert [record.hash for record in records] == [hashes[record.uti] for record in records]


def test_a_wrong_call_is_refused(us):
    us.book({"T1": terms()})
    with pytest.raises(SetupError, match="--format"):
        us.share(format="pdf")
    with pytest.raises(SetupError, match="--out"):
        share(us.parties, **us.own)
