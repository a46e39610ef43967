"""The kind `mend`: a refused input is work until it passes."""

import shlex
from pathlib import Path

import pytest

from cpml_uti import Ledger, LedgerError, generate, generate_table, stamp, stamp_all
from tests.helpers import remit_records as remit
from tests.helpers.builders import ALDER, BIRCH, CEDAR, Deal, cancellation, cli, codes
from tests.helpers.firms import Firm, table, terms, uti_of
from tests.helpers.ledger_tools import exported, faults, imported
from tests.helpers.support import FIXTURES


@pytest.fixture
def us(tmp_path):
    return Firm(tmp_path, BIRCH)


def broken(document):
    return document.replace(b"<Currency>EUR</Currency>", b"")


def to_mend(firm, **options):
    items = firm.todo(kind="mend", **options)
    return [(one.document_id or one.trade_id or one.source, *codes(one)) for one in items]


def happened(firm):
    return [event.happened for event in firm.events()]


def saved(firm, name, content):
    (path := firm.folder / name).parent.mkdir(exist_ok=True)
    path.write_bytes(content)
    return path


def test_a_refused_document_is_work_until_it_passes(tmp_path, ledger_location):
    us = Firm(tmp_path, BIRCH, ledger_location)
    path = saved(us, "d1.xml", broken(Deal().ecm("D1")))
    (record,) = us.stamp(path)
    (item,) = us.todo()
    assert (item.kind, item.why, item.overdue, item.due) == ("mend", "refused", True, None)
    assert (item.document_id, item.source, item.number) == ("D1", str(path), None)
    assert list(item.findings) == record.findings
    assert [action.command for action in item.actions] == ["stamp", "ledger dismiss"]
    us.stamp(path)
    us.stamp(broken(Deal(51).ecm("D1")))
    assert (happened(us), us.trades()) == (["refused"], {})
    assert us.stamp(Deal().ecm("D1"))[0].uti == Deal().uti()
    assert (to_mend(us), happened(us)) == ([], ["refused", "issued", "mended"])
    assert (us.events()[0].document_id, us.events()[0].detail) == ("D1", f"{path}: schema")


def test_another_fault_takes_the_place_of_the_first(us):
    us.stamp(broken(Deal().ecm("D1")))
    us.stamp(Deal(buyer="21XLARCH-------6").ecm("D1"))
    assert to_mend(us) == [("D1", "unknown-party")]


def test_only_that_version_or_a_higher_one_ends_it(us):
    us.stamp(Deal().ecm("D1"), broken(Deal(51).ecm("D1", version=2)))
    us.stamp(Deal().ecm("D1"))
    assert to_mend(us) == [("D1", "schema")]
    us.stamp(Deal(52).ecm("D1", version=10))
    assert to_mend(us) == []
    before = happened(us)
    us.stamp(broken(Deal(51).ecm("D1", version=2)))
    assert (to_mend(us), happened(us)) == ([], before)


def test_a_confirmation_does_not_mend_the_report_with_its_document_id(us):
    us.stamp(broken(Deal().err("D1")))
    us.stamp(Deal().ecm("D1"))
    assert to_mend(us) == [("D1", "schema")]
    us.stamp(Deal().err("D1"))
    assert to_mend(us) == []


def test_a_test_document_leaves_no_work_and_mends_no_live_one(us):
    test = Deal().ecm("D1", usage="Test")
    unlisted = Deal(buyer="21XLARCH-------6").ecm("D2", usage="Test")
    assert not any(
        one.ok for one in us.stamp(broken(test), saved(us, "t.xml", test[:-9]), unlisted)
    )
    assert us.events() == []
    us.stamp(broken(Deal().ecm("D1")), test)
    us.stamp(test)
    assert to_mend(us) == [("D1", "schema")]


def test_one_that_passes_does_not_hide_its_refused_namesake_of_the_same_run(us):
    for _ in range(2):
        assert [one.ok for one in us.stamp(Deal().ecm("D1"), Deal(51).ecm("D1"))] == [True, False]
        assert (to_mend(us), happened(us)) == ([("D1", "ambiguous-trade")], ["issued", "refused"])


def test_nor_does_one_that_passes_in_a_later_commit_of_the_run(us):
    rows = [{"trade_id": f"T{n}"} | terms(n + 1) for n in range(6000)]
    rows[0]["price"], rows[-1]["trade_id"] = "x", "T0"
    records = list(generate_table("efet", table(*rows), sender=BIRCH, **us.own))
    assert (records[0].ok, records[-1].ok, to_mend(us)) == (False, True, [("T0", "bad-value")])


def booked(firm, name, *trades):
    path = saved(firm, name, table(*({"trade_id": id_} | terms(price) for id_, price in trades)))
    return [one.ok for one in generate_table("efet", path, sender=BIRCH, **firm.own)]


@pytest.mark.parametrize(
    "way_out",
    [("monday.csv", ("T1", 50)), ("mended.csv", ("T1", 50), ("T2", 51))],
    ids=["the row is taken out", "it gets an ID of its own"],
)
def test_a_repeat_of_the_other_row_with_its_id_is_no_evidence(us, way_out):
    assert booked(us, "monday.csv", ("T1", 50), ("T1", 51)) == [True, False]
    assert booked(us, "tuesday.csv", ("T1", 50)) == [True]
    assert to_mend(us) == [("T1", "ambiguous-trade")]
    assert all(booked(us, *way_out))
    assert to_mend(us) == []


def test_a_repeat_of_the_other_document_with_its_id_is_no_evidence(us):
    first, second = saved(us, "a.xml", Deal().ecm("D1")), saved(us, "b.xml", Deal(51).ecm("D1"))
    assert [us.stamp(one)[0].ok for one in (first, second, first)] == [True, False, True]
    assert to_mend(us) == [("D1", "ambiguous-trade")]
    assert us.stamp(Deal(51).ecm("D1", version=2))[0].ok
    assert to_mend(us) == []


def test_a_file_that_cannot_be_read_is_known_by_its_name_wherever_it_lies(us):
    saved(us, "inbox/a.xml", Deal().ecm("D1")[:-9])
    folders = {name: us.folder / name for name in ("out", "done", "failed")}
    stamp_all(us.folder / "inbox", **us.own, **folders)
    us.stamp(saved(us, "b.xml", Deal(51).ecm("D2")))
    assert [(one.source, one.document_id) for one in us.todo(kind="mend")] == [
        (str(us.folder / "inbox/a.xml"), None)
    ]
    us.stamp(saved(us, "failed/a.xml", Deal().ecm("D1")))
    assert to_mend(us) == []


def test_a_document_whose_id_is_the_fault_is_known_by_its_name(us):
    us.stamp(saved(us, "a.xml", Deal().ecm("D" * 300)))
    assert len(to_mend(us)) == 1
    us.stamp(saved(us, "a.xml", Deal().ecm("D1")))
    assert to_mend(us) == []


def test_a_refused_cancellation_is_work(us):
    us.stamp(
        Deal().ecm("D1"),
        cancellation("X1", "D1").replace(b"<ReceiverRole>Trader", b"<ReceiverRole>X"),
    )
    assert to_mend(us) == [("X1", "schema")]
    us.stamp(cancellation("X1", "D1"))
    assert to_mend(us) == []


def test_what_leaves_no_work(us):
    assert not stamp(broken(Deal().ecm("D1")), dry_run=True, **us.own).ok
    assert not stamp(b"<no name or ID", **us.own).ok
    assert not stamp(us.folder / "mistyped.xml", **us.own).ok
    assert not generate("efet", terms(price=1) | {"price": "x"}, sender=BIRCH, **us.own).ok
    assert not us.book({"T1": terms() | {"price": "x"}}, dry_run=True)[0].ok
    assert us.events() == []


def test_a_report_that_awaits_its_uti_is_work_to_chase_and_not_to_mend(tmp_path):
    us = Firm(tmp_path, BIRCH, generates={ALDER: "them"})
    us.stamp(broken(Deal().err("R1")))
    assert codes(us.stamp(Deal().err("R1"))[0]) == ["uti-awaited"]
    assert us.work(kind=("mend", "chase")) == [("chase", "T1")]


def test_a_row_is_known_by_its_trade_id_and_its_entity(us):
    us.book({"007": terms() | {"price": "x"}, "8": terms(51)})
    (item,) = us.todo(kind="mend")
    assert (item.trade_id, item.trade_date, item.findings[0].line) == ("007", "2026-03-02", 2)
    assert item.actions[0].command == "generate efet"
    assert (len(to_mend(us, sender=BIRCH)), to_mend(us, sender=ALDER)) == (1, [])
    us.stamp(Deal(52, CEDAR).err("R1", "007"))
    row = {"trade_id": "007"} | terms(53, buyer=ALDER, seller=CEDAR)
    assert generate("efet", row, sender=ALDER, **us.own).ok
    assert to_mend(us) == [("007", "bad-value")]
    assert us.book({"7": terms()}, if_unsure="new")[0].ok
    assert to_mend(us) == []


@pytest.mark.parametrize(
    "faulty",
    [
        table(*({"trade_id": name} | terms(50 + n) for n, name in enumerate(("", "T1", "TBC")))),
        b"no,such,columns\n1,2,3\n",
    ],
)
def test_a_table_is_one_item_for_all_that_has_no_id(us, faulty):
    def run(content):
        path = saved(us, "trades.csv", content)
        return {one.ok for one in generate_table("efet", path, sender=BIRCH, **us.own)} == {True}

    assert not run(faulty)
    assert not run(faulty)
    assert [one.source for one in us.todo(kind="mend")] == [str(us.folder / "trades.csv")]
    assert happened(us).count("refused") == 1
    assert run(table({"trade_id": "T0"} | terms(50), {"trade_id": "T1"} | terms(51)))
    assert to_mend(us) == []


def test_the_next_days_table_does_not_mend_a_row_that_had_no_id(us):
    assert booked(us, "export.csv", ("", 50), ("T1", 51)) == [False, True]
    assert booked(us, "export.csv", ("T2", 52)) == [True]
    assert len(to_mend(us)) == 1
    assert booked(us, "export.csv", ("T0", 50)) == [True]
    assert to_mend(us) == []


def test_a_remit_file_has_an_item_for_each_refused_record_and_none_for_those_held_back(us):
    options = {"parties": remit.PARTIES, "slot_id_from": "REF-(.+)"}
    sound, other = remit.Report(slot="REF-1"), remit.Report(slot="REF-2", price="60")
    unknown = other.but(action="M")
    path = saved(us, "day.xml", remit.table1(sound, unknown, unknown.but(slot="")))
    assert [one.status for one in us.stamp(path, **options)] == ["skipped", "failed", "failed"]
    assert to_mend(us) == [("2", "unknown-trade"), (str(path), "unknown-trade")]
    us.stamp(saved(us, "day.xml", remit.table1(sound, other)), **options)
    assert to_mend(us) == []


def test_a_dismissed_refusal_stays_closed_until_the_input_is_another(us):
    us.stamp(broken(Deal().ecm("D1")), saved(us, "junk.xml", b"<junk"))
    records = us.mend("dismiss", ["D1", "junk.xml"], kind="mend")
    assert [one.status for one in records] == ["dismissed"] * 2
    us.stamp(broken(Deal().ecm("D1")), us.folder / "junk.xml")
    assert (to_mend(us), len(us.events())) == ([], 4)
    us.stamp(broken(Deal(51).ecm("D1")))
    assert to_mend(us) == [("D1", "schema")]


def test_it_survives_a_move_a_merge_and_a_rebuild(tmp_path, new_location):
    us, other = Firm(tmp_path, BIRCH, new_location()), Firm(tmp_path / "2", BIRCH, new_location())
    us.stamp(*(broken(Deal().ecm(name)) for name in ("OPEN", "MENDED", "DISMISSED")))
    us.stamp(Deal().ecm("MENDED"))
    us.mend("dismiss", "DISMISSED", kind="mend")
    other.stamp(broken(Deal(51).ecm("OWN")))
    for _ in range(2):
        assert imported(other.ledger, exported(us.ledger)).ok
        assert sorted(to_mend(other)) == [("OPEN", "schema"), ("OWN", "schema")]
    with Ledger(other.ledger) as ledger:
        assert ledger.check().ok
        ledger._store.exclusively(lambda: ledger._store.change("DELETE FROM {refused}"))
        assert faults(ledger) == ["index-damaged"]
        ledger.rebuild()
        assert (ledger.check().ok, len(to_mend(other))) == (True, 2)


def test_any_name_and_text_can_be_kept(tmp_path, ledger_location):
    us = Firm(tmp_path, BIRCH, ledger_location)
    us.stamp(saved(us, "caf\udce9.xml", b"<junk"))
    assert not generate(
        "efet", {"trade_id": "T1"} | terms(currency="\0" * 5000), sender=BIRCH, **us.own
    ).ok
    assert (len(to_mend(us)), us.trades()) == (2, {})
    assert cli("todo", *us.options).exit_code == 1


def test_the_command_shows_the_finding_and_its_advice_can_be_pasted(us):
    us.stamp(path := saved(us, "d1.xml", broken(Deal().ecm("D1"))))
    result = cli("todo", *us.options)
    assert f"mend     D1 in {path}, OVERDUE\n  error schema (line 1): " in result.stdout
    assert "cpml-uti ledger dismiss D1 --kind mend --reason REASON --ledger" in result.stdout
    done = cli("ledger", "dismiss", "D1", "--kind", "mend", "--reason", "never traded", *us.options)
    assert (done.exit_code, done.stderr.splitlines()[0]) == (0, "1 input: 1 dismissed.")
    assert cli("todo", *us.options).exit_code == 0


def test_a_receipt_that_is_given_to_stamp_is_no_input_to_mend(us):
    path = FIXTURES / "month-end/receipts/2-rejections.xml"
    assert not us.stamp(path)[0].ok
    assert us.events() == []


def test_a_refusal_does_not_hide_that_the_ledger_was_restored(us):
    us.stamp(Deal().ecm("D1"))
    backup = Path(us.ledger).read_bytes()
    us.stamp(Deal(51).ecm("D2"))
    Path(us.ledger).write_bytes(backup)
    us.stamp(broken(Deal(52).ecm("D3")), broken(Deal(53).ecm("D4")))
    with pytest.raises(LedgerError):
        us.stamp(Deal(51).ecm("D5"))
    assert us.mend("resume").ok
    assert (sorted(us.trades()), len(to_mend(us))) == (["D1", "D2"], 2)


def test_an_export_whose_refusal_was_edited_is_not_imported(us, tmp_path):
    us.stamp(broken(Deal().ecm("D1")))
    edited = exported(us.ledger).replace(b'\\"D1\\"', b"1")
    (found,) = imported(tmp_path / "copy.db", edited).findings
    assert "has an unknown detail" in found.message


def pasted(firm, file):
    """Runs the first command that the work list advises."""
    lines = cli("todo", "--kind", "mend", *firm.options).stdout.splitlines()
    command = next(line for line in lines if line.startswith("    cpml-uti"))
    return cli(*(file if word == "FILE" else word for word in shlex.split(command)[1:]))


@pytest.mark.parametrize(
    ("output", "folder"), [("--out=sent", "sent"), ("--in-place", "done")], ids=["out", "in-place"]
)
def test_the_advice_for_a_drop_folder_has_its_folders(us, monkeypatch, output, folder):
    saved(us, "inbox/a.xml", broken(Deal().ecm("D1")))
    monkeypatch.chdir(us.folder)
    cli("stamp", "inbox", output, "--done", "done", "--failed", "failed", *us.options)
    monkeypatch.chdir(us.folder.parent)
    assert str(us.folder / "failed") in us.todo()[0].actions[0].text
    assert pasted(us, saved(us, "failed/a.xml", Deal().ecm("D1"))).exit_code == 0
    assert Deal().uti() in (us.folder / folder / "a.xml").read_text()
    assert (list((us.folder / "failed").iterdir()), to_mend(us)) == ([], [])


def test_the_advice_for_a_row_has_the_tables_layout(us):
    config = saved(us, "c.toml", b'layouts.mine.columns = { trade_id = "Deal" }')
    us.options += ("--config", config)
    row = {"Deal": "7"} | terms(maturity_date="2026-06-02")
    path = saved(us, "t.csv", table(row | {"price": "x"}))
    how = "--layout", "mine", "--end-is-last-day", "--sender", BIRCH
    cli("generate", "efet", "--table", path, *how, *us.options)
    assert Deal().uti() in pasted(us, saved(us, "t.csv", table(row))).stdout


def test_the_advice_for_a_row_reads_and_hashes_it_as_its_run_did(us):
    row = {"trade_id": "7", "Done on": "02/03/2026"} | terms(trade_date="2026-03-04")
    del row["product"], row["price_rate_reference_code"]
    other = row | {"trade_id": "8", "buyer": CEDAR, "seller": ALDER}
    path = saved(us, "t.csv", table(row | {"price": "x"}, other))
    how = ["--column", "trade_date=Done on", "--date-order", "dmy", "--prefix", "buyer"]
    how += ["--product", "Power", "--price-rate-reference-code", ""]
    how += ["--sender", BIRCH, "--sender", CEDAR, "--if-unsure", "new"]
    cli("generate", "efet", "--table", path, *how, *us.options)
    assert "if_unsure" not in us.todo(kind="mend")[0].actions[0].arguments
    result = pasted(us, saved(us, "t.csv", table(row, other)))
    assert (result.exit_code, uti_of(terms(), prefix=ALDER) in result.stdout) == (0, True)


def test_the_advice_for_a_document_has_its_runs_prefix(us, monkeypatch):
    monkeypatch.chdir(us.folder)
    cli("stamp", saved(us, "a.xml", broken(Deal().ecm("D1"))), "--prefix", "buyer", *us.options)
    assert uti_of(terms(), prefix=ALDER) in pasted(us, saved(us, "a.xml", Deal().ecm("D1"))).stdout
