"""Answers that fail, reports that are withdrawn, and reports for REMIT alone."""

import pytest

from tests.helpers.builders import BIRCH, CEDAR, Deal, box_result, err_box_result, europe_result
from tests.helpers.ledger_tools import faults, happenings, refused, tamper

DEAL, AMENDED, NOVATED = Deal(), Deal(price=51), Deal(buyer=CEDAR)
U1, U2 = DEAL.uti("01"), DEAL.uti("02")
FOREIGN = CEDAR + "VENUE1"
BY_ID = {"trade_id_from": r"CNF_(\w+)"}
ACER_UTI = "YwBycOVBTzf2d1nWsAF3CSNz1nbeF4TBNOKz0tHM26001"


def for_remit(document):
    return document.replace(b"EMIRReportMode>Report", b"EMIRReportMode>NoReport")


class TestAnswers:
    @pytest.mark.parametrize(
        "answer",
        [
            box_result("A", FOREIGN, "FAILED"),
            box_result("A", FOREIGN, "ERROR"),
            box_result("A", FOREIGN, "REJECTED", tag="BrokerState"),
            err_box_result("A", europe_result(FOREIGN)).replace(b">OK<", b">ERROR<"),
        ],
    )
    def test_a_failure_never_changes_the_uti(self, stamp, ledger, answer):
        stamp(DEAL.ecm("A"))
        rejected = ["report-rejected"] if b"ERRBoxResult" in answer else []
        for settle in (False, True):
            assert stamp(answer, settle=settle) == ("kept", FOREIGN, "other-uti", *rejected)
            assert stamp.last.xml == answer
        assert stamp(DEAL.ecm("A")) == ("reused", U1)
        assert happenings(ledger, "A") == ["issued", "answered", *["tracked"] * len(rejected)]

    def test_a_matched_one_that_we_filled_in_settles_nothing(self, stamp, ledger):
        stamp(DEAL.ecm("A"))
        stamp(box_result("A"))
        assert stamp(stamp.last.xml) == ("kept", U1)
        assert (ledger.show("A")[0].settled, ledger.show("A")[0].standing) == (False, "open")
        stamp(box_result("A", U1, time="11:00:00"))
        assert (ledger.show("A")[0].settled, ledger.show("A")[0].standing) == (True, "agreed")

    def test_it_looks_in_the_scheme_in_use_and_then_among_remit_reports(self, stamp, ledger):
        stamp(for_remit(DEAL.err("R", uti=ACER_UTI)))
        assert stamp(err_box_result("R", europe_result())) == ("reused", ACER_UTI)
        stamp(DEAL.err("R", uti=U1, version=2))
        assert stamp(err_box_result("R", europe_result())) == ("reused", U1)
        assert stamp(err_box_result("R", europe_result(ACER_UTI))) == ("kept", ACER_UTI)
        assert stamp(err_box_result("R", europe_result()), scheme="acer") == ("reused", ACER_UTI)
        stamp(AMENDED.ecm("B"))
        assert stamp(box_result("B"), scheme="acer") == refused("unknown-trade")


class TestWithdrawing:
    @pytest.fixture(autouse=True)
    def _reported_under_a_former_uti(self, stamp):
        stamp(DEAL.err("R"))
        stamp(box_result("R", FOREIGN))

    @pytest.mark.parametrize("carried", [None, U1])
    def test_the_error_report_has_the_old_uti_and_the_next_report_the_new(
        self, stamp, ledger, carried
    ):
        assert stamp(DEAL.err("M", action="M")) == ("reused", FOREIGN, "needs-correction")
        assert ledger.show("T1")[0].reported_under == (U1, FOREIGN)
        for _ in range(2):
            assert stamp(DEAL.err("E", uti=carried, action="E")) == (
                "kept" if carried else "reused",
                U1,
            )
        assert stamp(DEAL.err("N")) == ("reused", FOREIGN)
        assert stamp(DEAL.err("E", action="E")) == ("reused", U1)
        assert (ledger.show("T1")[0].reported_under, faults(ledger)) == ((FOREIGN,), [])

    def test_a_termination_may_carry_it_too_and_no_other_report(self, stamp, ledger):
        assert stamp(DEAL.err("C", uti=U1, action="C")) == ("kept", U1)
        assert stamp(DEAL.err("M", uti=U1, action="M")) == refused("uti-superseded")
        assert stamp(DEAL.err("C2", action="C")) == ("reused", FOREIGN, "needs-correction")
        assert ledger.show("T1")[0].uti == FOREIGN

    def test_another_error_report_without_a_uti_may_be_a_resend(self, stamp):
        stamp(DEAL.err("E", action="E"))
        stamp(DEAL.err("N"))
        assert stamp(DEAL.err("E2", action="E")) == refused("ambiguous-trade")
        assert stamp(DEAL.err("E2", uti=U1, action="E")) == ("kept", U1)
        assert stamp(DEAL.err("E3", uti=FOREIGN, action="E")) == ("kept", FOREIGN)

    def test_the_answer_to_an_error_report_has_the_uti_that_it_withdrew(self, stamp, ledger):
        stamp(DEAL.err("E", action="E"))
        assert stamp(err_box_result("E", europe_result())) == ("reused", U1)
        assert stamp(stamp.last.xml) == ("kept", U1)
        assert stamp(err_box_result("R", europe_result(U1))) == refused("uti-superseded")
        assert ledger.show("T1")[0].uti == FOREIGN

    def test_a_report_from_before_the_ledger_is_withdrawn_under_its_old_uti(self, stamp, ledger):
        ledger.import_from(f"uti,sender,trade_id\nOLD1,{BIRCH},T2\n".encode(), allow="uti-form")
        ledger.set("T2", "NEW1", reason="r", allow="uti-form")
        withdrawal = AMENDED.err("E", "T2", "OLD1", "E")
        assert stamp(withdrawal)[:2] == ("kept", "OLD1")
        assert stamp(AMENDED.err("N", "T2")) == ("reused", "NEW1", "uti-form")

    def test_the_oldest_former_uti_goes_first(self, stamp, ledger):
        stamp(DEAL.err("R"))
        ledger.set("T1", U2, reason="r")
        assert [stamp(DEAL.err(id, action="E"))[1] for id in ("E1", "E2")] == [U1, FOREIGN]

    def test_a_uti_that_was_never_reported_cannot_be_withdrawn(self, stamp, ledger):
        ledger.set("T1", U2, reason="r")
        assert stamp(DEAL.err("E", uti=FOREIGN, action="E")) == refused("uti-superseded")

    def test_it_never_gives_the_trade_the_uti_that_it_withdraws(self, stamp):
        stamp(AMENDED.err("R2", "T2"))
        assert stamp(AMENDED.err("E", "T2", CEDAR + "WRONG1", "E")) == refused("uti-superseded")
        assert stamp(AMENDED.err("N", "T2")) == ("reused", AMENDED.uti())

    def test_with_no_former_uti_it_gets_the_current_one(self, stamp, ledger):
        stamp(AMENDED.err("R2", "T2"))
        assert stamp(AMENDED.err("E", "T2", action="E")) == ("reused", AMENDED.uti())
        assert ledger.show("T2")[0].reported_under == ()


def test_remit_and_emir_each_have_their_uti(stamp, ledger):
    stamp(DEAL.ecm("CNF_T1"), **BY_ID)
    assert stamp(for_remit(DEAL.err("R1", uti=ACER_UTI))) == ("kept", ACER_UTI)
    assert stamp.last.scheme == "acer"
    assert stamp(DEAL.err("R2")) == ("reused", U1)
    for later in (
        DEAL.err("R1", version=2),
        AMENDED.err("R3", action="M"),
        DEAL.err("E", action="E"),
    ):
        assert (stamp(for_remit(later)), stamp.last.scheme) == (("reused", ACER_UTI), "acer")
    assert {trade.scheme: trade.uti for trade in ledger.show("T1")} == {
        "efet": U1,
        "acer": ACER_UTI,
    }
    assert stamp(for_remit(AMENDED.err("R4", "T2"))) == ("issued", AMENDED.uti())
    assert faults(ledger) == []


class TestForRemitAlone:
    @pytest.fixture(autouse=True)
    def _with_both_utis(self, stamp):
        stamp(for_remit(DEAL.err("EARLY")))
        stamp(for_remit(DEAL.err("R", uti=ACER_UTI)))

    def test_a_repeat_gets_what_it_got_before_the_acer_uti_came(self, stamp):
        assert stamp(for_remit(DEAL.err("EARLY"))) == ("reused", U1)
        assert stamp(for_remit(DEAL.err("EARLY", version=2))) == ("reused", ACER_UTI)

    def test_a_void_acer_uti_goes_only_into_its_error_report(self, stamp, ledger):
        stamp(for_remit(DEAL.err("M", action="M")))
        ledger.void("T1", scheme="acer", reason="r")
        assert stamp(for_remit(DEAL.err("M", action="M"))) == refused("trade-void")
        assert stamp(for_remit(DEAL.err("N"))) == ("reused", U1)
        for _ in range(2):
            assert stamp(for_remit(DEAL.err("E", action="E"))) == ("reused", ACER_UTI)

    @pytest.mark.parametrize(("choice", "uti"), [("same", ACER_UTI), ("new", NOVATED.uti())])
    def test_another_party_is_asked_about(self, stamp, choice, uti):
        changed = for_remit(NOVATED.err("R", version=2))
        assert stamp(changed) == refused("party-changed")
        assert stamp(changed, if_changed=choice)[1] == uti
        assert stamp(for_remit(NOVATED.err("R", version=3))) == ("reused", uti)

    def test_an_acer_uti_that_format_1_took_for_the_trades_is_not_passed_over(
        self, stamp, ledger, ledger_location
    ):
        stamp(AMENDED.err("OLD", "T2", ACER_UTI[:-1] + "2"), settle=True)
        tamper(ledger_location, "UPDATE {events} SET run = NULL, run_details = NULL")
        ledger.set("T2", AMENDED.uti(), reason="r")
        later = AMENDED.err("M", "T2", action="M")
        assert stamp(for_remit(later)) == refused("ambiguous-trade")
        stamp(for_remit(AMENDED.err("OLD", "T2", ACER_UTI[:-1] + "2")))
        assert stamp(for_remit(later)) == ("reused", ACER_UTI[:-1] + "2")
