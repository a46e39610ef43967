"""Which reports are due and by when, and how ACER's receipts find a REMIT file's records."""

from datetime import datetime, timedelta

import pytest

import cpml_uti
from cpml_uti import Ledger, LedgerError, SetupError
from cpml_uti.model.receipts import Progress, Receipt
from cpml_uti.operations.exchange.todo import work_list
from cpml_uti.options.settings import Settings
from tests.helpers import remit_records as remit
from tests.helpers.builders import (
    ALDER,
    BIRCH,
    CEDAR,
    Deal,
    cancellation,
    cli,
    codes,
    err_box_result,
    europe_result,
)
from tests.helpers.faults import Fault, T
from tests.helpers.firms import SWAP, table, terms
from tests.helpers.ledger_tools import exported, faults, imported, stamped, tamper
from tests.helpers.reporter import (
    ABOUT_REPORTS,
    LATER,
    Reporter,
    answered,
    at,
    box,
    file_of,
    reconciliation,
    sent,
    state,
    with_modes,
)
from tests.helpers.serving import serving
from tests.helpers.support import CONFORMANCE, json_lines

DEAL = Deal()
U = DEAL.uti()
RECORD = remit.Report(slot="REF-T1")
BY_REFERENCE = {"slot_id_from": "REF-(.+)", "trade_id_from": ".+"}


@pytest.fixture
def us(ledger):
    firm = Reporter(ledger)
    yield firm
    assert faults(ledger) == []
    counted = work_list(ledger, Settings(parties=cpml_uti.Parties(firm.parties)), at=LATER).counts()
    items = firm.todo(kind=())
    assert sum(one.items for one in counted) == len(items)
    assert sum(one.overdue for one in counted) == sum(one.overdue for one in items)


def book(firm, trade_id, **fields):
    options = {"ledger": firm.ledger, "sender": BIRCH, "if_unsure": "new"}
    record = cpml_uti.generate("efet", terms(**fields) | {"trade_id": trade_id}, **options)
    assert record.ok, record.findings
    return record.uti


def due(firm, **options):
    return [(one.trade_id, one.regime) for one in firm.todo(**options) if one.why == "due"]


class TestDue:
    def test_each_trade_has_its_regime(self, us):
        book(us, "POWER")
        book(us, "SWAP", **SWAP)
        book(us, "OIL", product="Oil")
        book(us, "SPOT", product="FXSpot", transaction_type="SPT")
        found = [us.lines(name)[0].regime for name in ("POWER", "SWAP", "OIL", "SPOT")]
        assert found == ["remit", "emir", "emir", None]

    def test_only_from_the_first_new_report_of_a_book_and_regime(self, us):
        utis = [book(us, f"S{day}", **SWAP, trade_date=at(day)[:10]) for day in (2, 3, 4, 5)]
        book(us, "POWER", trade_date="2026-03-05")
        assert (due(us), us.progress("S5"), us.reporting().counts()) == ([], None, {})
        assert [one.regime for one in us.reporting().not_followed()] == ["emir", "remit"]
        us.track(sent(utis[0], 6, "M"), sent(utis[2], 6))
        assert (due(us), us.progress("S3")) == ([("S5", "emir")], None)
        us.stamp(Deal(51).err("R1"))
        assert due(us) == [("S5", "emir"), ("POWER", "remit")]
        assert us.reporting().not_followed() == []
        assert us.reporting().counts() == {
            **{("emir", "sent"): 2, ("emir", "due"): 1},
            **{("remit", "sent"): 1, ("remit", "due"): 1},
        }

    def test_one_mode_is_for_that_regime_and_none_for_neither(self, us):
        us.stamp(Deal(51).err("R0", "T0"), with_modes(DEAL.err("R1"), "NoReport", "NoReport"))
        assert due(us) == [("T1", "remit")]
        us.stamp(with_modes(DEAL.err("R1")))
        assert (us.progress(), due(us)) == ("sent", [("T1", "remit")])
        us.stamp(with_modes(DEAL.err("R1"), "NoReport", "Report"))
        assert (us.progress(regime="remit"), due(us)) == ("sent", [])

    @pytest.mark.parametrize(
        ("cell", "left"), [("emir", ["remit"]), ("REMIT", ["emir"]), ("emir; remit", [])]
    )
    def test_not_where_the_counterparty_reports_for_us(self, us, tmp_path, cell, left):
        us.track(sent(book(us, "FIRST", **SWAP), 3))
        us.stamp(Deal(51).err("R1"))
        book(us, "SWAP", **SWAP, price=52)
        book(us, "POWER", price=53)
        us.parties = tmp_path / "parties.csv"
        us.parties.write_bytes(table({"lei": ALDER, "reports_for_us": cell}))
        assert [regime for _, regime in due(us)] == left
        assert [regime for regime, one in us.reporting().counts() if one == "due"] == left

    def test_another_word_in_that_column_is_refused(self, tmp_path):
        (tmp_path / "parties.csv").write_bytes(table({"lei": ALDER, "reports_for_us": "yes"}))
        with pytest.raises(SetupError, match="reports_for_us is 'yes': give emir"):
            cpml_uti.Parties(tmp_path / "parties.csv")

    def test_nor_for_a_brokers_confirmation_a_test_or_a_brokered_trade(self, us):
        broker = "<Broker><BrokerID>OAKBR</BrokerID></Broker>"
        agent = f"<Agents><Agent><AgentType>Broker</AgentType>{broker}</Agent></Agents>"
        end = b"</TradeConfirmation>"
        us.stamp(DEAL.err("R1"), Deal(51).ecm("BROKERS", broker=CEDAR, receiver=BIRCH))
        us.stamp(Deal(52).ecm("TEST", usage="Test"), Deal(53).ecm("PLAIN"))
        us.stamp(Deal(54).ecm("BROKERED").replace(end, agent.encode() + end))
        assert [one.document_id for one in us.todo()] == ["PLAIN"]
        assert (us.lines("BROKERS"), us.lines("TEST")) == ([], [])
        assert us.progress("BROKERED", "remit") is None

    def test_one_that_is_cancelled_or_void_first_has_ended(self, us):
        us.stamp(DEAL.err("R1"), Deal(51).ecm("C1"), Deal(52).ecm("C2"), cancellation("X", "C1"))
        us.ledger.void("C2", reason="booked twice")
        assert [us.progress(name, "remit") for name in ("C1", "C2")] == ["ended"] * 2
        assert us.work() == []

    @pytest.mark.parametrize(
        ("fields", "options", "day"),
        [
            (SWAP, {}, "04-03"),
            (SWAP, {"calendar": "TARGET"}, "04-07"),
            ({}, {}, "04-16"),
            ({}, {"remit_days": 2}, "04-06"),
        ],
    )
    def test_the_deadline_is_a_working_days_end(self, us, fields, options, day):
        us.stamp(DEAL.err("R1"), with_modes(Deal(51).err("R2", "T2")), Deal(51).err("R2", "T2"))
        book(us, "T3", **fields, trade_date="2026-04-02")
        deadline = f"2026-{day}T23:59:59Z"
        for seconds in (0, 1):
            now = datetime.fromisoformat(deadline) + timedelta(seconds=seconds)
            (item,) = us.todo(at=now, **options)
            assert (item.due, item.overdue) == (deadline, bool(seconds))

    def test_sent_is_unconfirmed_after_two_working_days_in_a_book_with_an_acceptance(self, us):
        first, second = (book(us, name, **SWAP) for name in ("T1", "T2"))
        us.track(sent(first, 6), sent(second, 6))  # a Friday
        assert us.work() == []
        us.track(state(7, second))
        assert (us.work(at=at(9, 23)), us.work(at=at(10))) == ([], [("report", "unconfirmed")])
        assert us.todo()[0].due == "2026-03-03T23:59:59Z"

    def test_a_correction_that_was_made_elsewhere_leaves_nothing_due(self, us):
        us.stamp(DEAL.err("R1"))
        us.ledger.set("T1", f"{ALDER}THEIRS1", reason="theirs")
        assert (us.progress(regime="remit"), us.work()) == ("due", [("correct", "former-uti")])
        us.ledger.withdrawn("T1", U, reason="in the portal")
        assert (us.progress(regime="remit"), us.work()) == ("sent", [])

    def test_an_awaited_trade_is_first_to_be_chased(self, us):
        us.stamp(DEAL.err("R1"))
        on_venue = Deal(51).err("R2", "T2").replace(b">XXXX<", b">XEEE<")
        us.track(sent(book(us, "FIRST", **SWAP), 3))
        on_venue = on_venue.replace(b">Power<", b">Oil<")
        assert not cpml_uti.stamp(on_venue, ledger=us.ledger, generator="rules").ok
        assert (us.progress("T2"), due(us)) == ("due", [])
        us.ledger.set("T2", f"{ALDER}VENUES1", reason="from the venue")
        assert due(us) == [("T2", "emir")]

    def test_imported_history_was_sent_and_wants_no_receipt(self, us):
        assert us.ledger.import_from(table({"uti": U, "sender": BIRCH, "trade_id": "T1"})).ok
        us.track(state(3, book(us, "T2", **SWAP)))
        assert (us.progress(), us.work()) == ("sent", [])

    def test_an_output_that_was_not_written_was_not_sent(self, us, tmp_path):
        (tmp_path / "r.xml").write_bytes(DEAL.err("R1"))
        (tmp_path / "out" / "r.xml").mkdir(parents=True)
        us.stamp(Deal(51).err("R0", "T0"), DEAL.ecm("T1"), trade_id_from=".+")
        with cpml_uti.stamp_all(
            [tmp_path / "r.xml"], out=tmp_path / "out", ledger=us.ledger
        ) as run:
            assert not any(one.ok for one in run)
        assert us.progress(regime="remit") == "due"


def acer(shows, number=None, name="r.xml", day=3):
    return Receipt(Progress(shows), reported_file=name, record_number=number, time=at(day))


class TestRemit:
    @pytest.fixture
    def send(self, us, tmp_path):
        def stamp(*records, name="r.xml"):
            (tmp_path / name).write_bytes(remit.table1(*records))
            us.stamp(tmp_path / name, **BY_REFERENCE)

        stamp(RECORD, RECORD.but(slot="REF-T2", price="51"))
        return stamp

    def both(self, us):
        return [us.progress(name, "remit") for name in ("T1", "T2")]

    def test_a_receipt_names_the_file_and_the_record(self, us, send):
        found = us.track(file_of("acer", acer("accepted", "1"), acer("rejected", "02")))
        assert [(one.trade_id, one.sender, one.regime) for one in found] == [
            (name, ALDER, "remit") for name in ("T1", "T2")
        ]
        assert (self.both(us), us.work()) == (["accepted", "rejected"], [("report", "rejected")])
        send(RECORD.but(slot="REF-T2", price="51"), name="again.xml")
        assert self.both(us) == ["accepted", "sent"]
        us.track(file_of("acer", acer("accepted", "1", "again.xml", 4)))
        assert (self.both(us), us.work()) == (["accepted"] * 2, [])

    def test_an_item_with_no_number_is_about_every_record(self, us, send):
        assert len(us.track(file_of("acer", acer("rejected")))) == 2
        assert self.both(us) == ["rejected"] * 2

    def test_a_file_may_be_accepted_and_one_record_refused(self, us, send):
        us.track(file_of("acer", acer("accepted"), acer("rejected", "2")))
        assert self.both(us) == ["accepted", "rejected"]

    def test_an_unknown_file_or_record(self, us, send):
        items = acer("accepted", "1", "x.xml"), acer("rejected", "3"), acer("accepted", "4")
        found = us.track(file_of("acer", *items))
        assert [one.status for one in found] == ["unknown", "unknown", "skipped"]

    def test_a_name_that_was_used_for_other_trades_is_not_guessed_at(self, us, send):
        send(RECORD.but(slot="REF-T3", price="52"))
        first, second = us.track(file_of("acer", acer("accepted", "1"), acer("accepted", "2")))
        assert (codes(first), second.trade_id) == (["ambiguous-trade"], "T2")

    def test_an_error_record_and_a_new_one_in_one_file(self, us, send):
        send(RECORD.but(action="E"), RECORD, name="mend.xml")
        us.track(file_of("acer", *(acer("accepted", n, "mend.xml", 4) for n in "21")))
        assert us.progress(regime="remit") == "accepted"

    def test_a_temporary_uti_gives_way_to_its_replacement(self, us, send):
        temporary, final = RECORD.uti(), RECORD.but(price="52").uti()
        send(RECORD.but(slot=final, action="M", additional=temporary), name="m.xml")
        us.track(file_of("acer", acer("accepted", "1")))
        assert (us.trade().reported_under, us.progress(regime="remit")) == ((final,), "sent")
        us.track(file_of("acer", acer("rejected", "1", "m.xml", 4)))
        assert [one.why for one in us.todo() if one.trade_id == "T1"] == ["rejected"]

    def test_a_trade_with_two_identifiers_has_one_line_for_each_side(self, us, send):
        us.stamp(DEAL.ecm("T1", sender=ALDER), **BY_REFERENCE)
        assert len(us.ledger.show("T1")) == 2
        assert [(one.sender, one.progress) for one in us.lines()] == [(ALDER, "sent")]
        us.stamp(DEAL.ecm("B1"), **BY_REFERENCE)
        assert [(one.sender, one.regime) for one in us.lines("B1")] == [(BIRCH, "remit")]
        assert (us.work(), us.reporting().counts()) == ([], {("remit", "sent"): 2})


class TestTheFaults:
    def work(self, fault):
        items = cpml_uti.todo(at="2027-06-01", **fault.options)
        return [(one.kind, one.why) for one in items if one.kind != "agree"]

    def test_rejected_report(self, ledger):
        fault = Fault("rejected-report", ledger)
        assert "report-rejected" in codes(fault.stamp("cnf", "matched", "rep", "rejected", **T))
        assert self.work(fault) == [("report", "rejected")]
        fault.stamp("rep", "rejected", **T)
        assert self.work(fault) == []

    def test_rejected_error_report(self, ledger):
        fault = Fault("rejected-error-report", ledger)
        fault.stamp("cnf", "rep", "m", "e", "n", **T)
        assert self.work(fault) == []
        fault.stamp("erej", **T)
        assert self.work(fault) == [("correct", "former-uti")]
        fault.stamp("e", **T)
        assert self.work(fault) == []

    def test_cancelled_still_reported(self, ledger):
        fault = Fault("cancelled-still-reported", ledger)
        fault.stamp("cnf", "rep", "can", **T)
        assert self.work(fault) == [("correct", "cancelled")]


REFUSAL = err_box_result("R1", europe_result()).replace(b">OK<", b">ERROR<")


def test_stamping_a_folder_again_does_not_hide_its_rejection(us, ledger_location):
    for _ in range(2):
        stamped(ledger_location, DEAL.err("R1"), REFUSAL)
        assert us.work() == [("report", "rejected")]


def test_stamp_fails_on_a_rejection_if_asked_and_keeps_it(us):
    us.stamp(DEAL.err("R1"))
    record = cpml_uti.stamp(REFUSAL, ledger=us.ledger, fail_on="report-rejected")
    assert (record.status, us.progress(regime="remit")) == ("failed", "rejected")


def test_our_own_reply_shows_nothing(us):
    reply = us.stamp(DEAL.err("R1"), with_reply=True).reply
    us.stamp(reply.replace(b">OK<", b">ERROR<"))
    assert us.progress(regime="remit") == "sent"


def test_the_commands_show_progress_receipts_and_causes(us, ledger_location):
    us.stamp(with_modes(DEAL.err("R1")))
    us.track(answered("rejected", U, 3))
    shown = cli("ledger", "show", "T1", "--ledger", ledger_location).stdout
    assert f"progress     rejected under EMIR for {BIRCH}: R-1: wrong" in shown
    assert f"rejections of {at(3)}: action N rejected under emir: R-1: wrong" in shown
    listed = cli("todo", "--kind", "report", "--ledger", ledger_location)
    assert listed.exit_code == 1
    assert f"why    rejected under EMIR for {BIRCH}\n  cause  R-1: wrong" in listed.stdout


def test_todo_says_which_regimes_it_does_not_follow(us, ledger_location):
    book(us, "SWAP", **SWAP)
    us.stamp(DEAL.err("R1"))
    said = cli("todo", "--ledger", ledger_location).stderr
    assert f"Not followed until a report is stamped or tracked: EMIR for {BIRCH}." in said
    with serving(f"--ledger={ledger_location}") as server:
        (one,) = server.http.get("/v1/todo").json()["not_followed"]
    assert one == {"regime": "emir", "sender": BIRCH, "sender_name": "Birch Energy (invented)"}


@pytest.mark.parametrize("order", [1, -1])
def test_the_conformance_files_give_their_status(ledger, order):
    case = CONFORMANCE / "repository"
    own = {"ledger": ledger, "parties": case / "parties.csv"}
    for folder in ("1-confirmations", "2-reports"):
        with cpml_uti.stamp_all([case / folder], trade_id_from="_0*([0-9]+)@", **own) as batch:
            assert all(one.ok for one in batch)
    expected = json_lines((case / "status.jsonl").read_text("utf-8"))
    for _ in range(2):
        for file in sorted((case / "3-receipts").iterdir())[::order]:
            list(cpml_uti.track(file, **own))
        found = [one.to_dict() for one in cpml_uti.status(**own)]
        found = [{key: one[key] for key in expected[0]} for one in found]
        assert sorted(found, key=str) == sorted(expected, key=str)
    work = {one.trade_id: one.why for one in cpml_uti.todo(kind=ABOUT_REPORTS, at=LATER, **own)}
    assert work == {"73": "rejected", "9": "rejected", "13": "unpaired", "53": "due"} | {
        "42": "unconfirmed"
    }


def test_a_restore_loses_no_receipt(tmp_path):
    path = tmp_path / "ledger.db"
    with Ledger(path, create=True) as ledger:
        Reporter(ledger).stamp(with_modes(DEAL.err("R1")))
    backup = path.read_bytes()
    with Ledger(path) as ledger:
        tracked(Reporter(ledger))
    path.write_bytes(backup)
    with Ledger(path) as ledger:
        us = Reporter(ledger)
        with pytest.raises(LedgerError, match="gone back"):
            us.track(state(4, U))
        assert ledger.resume(reason="restored").ok
        assert (us.progress(), len(us.reporting().latest_receipts())) == ("unpaired", 3)


def test_a_books_code_must_fit_an_index(ledger):
    document = DEAL.ecm("C1", sender="X" * 3000)
    record = cpml_uti.stamp(document, ledger=ledger, fallback="cms", lenient=True)
    assert "over 255 characters" in record.findings[-1].message


def tracked(firm):
    firm.stamp(with_modes(DEAL.err("R1")))
    firm.track(state(3, U), reconciliation(3, {U: "unpaired"}), box("accepted", "R1", 3))


def test_receipts_survive_an_export_and_a_merge(us, ledger_location, new_location):
    us.stamp(with_modes(DEAL.err("R1")))
    other = new_location()
    assert imported(other, exported(ledger_location)).ok
    tracked(us)
    with Ledger(other) as ledger:
        them = Reporter(ledger)
        them.track(reconciliation(4, {U: "paired"}))
        for _ in range(2):
            assert ledger.import_from(exported(ledger_location)).ok
        assert (them.progress(), them.events(), faults(ledger)) == ("paired", 5, [])
        assert len(them.reporting().latest_receipts()) == 3


@pytest.mark.parametrize(
    "damage", ["UPDATE {progress} SET progress = 'paired'", "DELETE FROM {tracked}"]
)
def test_a_stale_table_is_found_and_rebuilt(us, ledger_location, damage):
    tracked(us)
    tamper(ledger_location, damage)
    assert faults(us.ledger) == ["index-damaged"]
    us.ledger.rebuild()
    assert us.reporting().counts() == {("emir", "unpaired"): 1}


@pytest.mark.parametrize("more", ["NULL", "'{{}}'", """'{{"receipt": [1]}}'"""])
def test_a_damaged_receipt_is_found(ledger, ledger_location, more):
    tracked(Reporter(ledger))
    tamper(ledger_location, f"UPDATE {{events}} SET more = {more} WHERE seq = 2")
    assert faults(ledger) == ["event-invalid"]
