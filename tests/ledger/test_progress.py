"""What each receipt means for a trade's progress and for the work list."""

import pytest

import cpml_uti
from cpml_uti.ledger import tracking
from cpml_uti.model.receipts import Progress, Receipt
from tests.helpers.builders import ALDER, BIRCH, CEDAR, Deal, cancellation, codes
from tests.helpers.firms import table
from tests.helpers.ledger_tools import faults, happenings
from tests.helpers.reporter import (
    Reporter,
    answered,
    at,
    box,
    file_of,
    reconciliation,
    record,
    sent,
    state,
    with_modes,
)

DEAL, SECOND = Deal(), Deal(51)
U, U2, NEW_UTI = DEAL.uti(), SECOND.uti(), f"{ALDER}THEIRS1"
DATES = {"trade_date": "2026-03-02", "effective_date": "2026-06-02"}
REJECTED = [("report", "rejected")]


def report(action="N", id=None, **more):
    return with_modes(DEAL.err(id or f"R{action}", action=action, **more))


@pytest.fixture
def us(ledger):
    """Birch has stamped the EMIR report of T1."""
    firm = Reporter(ledger)
    firm.stamp(report())
    yield firm
    assert faults(ledger) == []


def about_emir(firm, **options):
    return firm.progress(), firm.work(**options)


class TestRejections:
    def test_a_rejected_new_report_does_not_stand_and_is_work_at_once(self, us):
        (tracked,) = us.track(answered("rejected", U, 3))
        assert tracked[:6] == ("rejected", U, "T1", "emir", BIRCH, 1)
        assert "R-1: wrong" in tracked.findings[0].message
        (item,) = us.todo(at=at(2))
        assert (item.why, item.due, item.overdue) == ("rejected", None, True)
        assert (item.cause, item.regime, item.sender) == ("R-1: wrong", "emir", BIRCH)
        assert (us.progress(), us.trade().reported_under) == ("rejected", ())

    @pytest.mark.parametrize("earlier", [answered("accepted", U, 2), state(2, U)])
    def test_it_never_undoes_an_acceptance(self, us, earlier):
        us.track(answered("rejected", U, 3), earlier)
        assert (*about_emir(us), us.trade().reported_under) == ("accepted", [], (U,))

    def test_a_rejected_modification_leaves_it_standing_and_is_work(self, us):
        us.track(answered("rejected", U, 3, "M"), state(4, U))
        assert (*about_emir(us), us.trade().reported_under) == ("rejected", REJECTED, (U,))
        assert "(action M)" in us.todo()[0].actions[0].text

    def test_the_new_report_is_advised_before_a_modification_that_failed_for_want_of_it(self, us):
        us.track(answered("rejected", U, 3), answered("rejected", U, 4, "M"))
        assert "(action N)" in us.todo()[0].actions[0].text

    def test_a_row_that_may_refuse_only_a_repeat_can_be_dismissed(self, us):
        us.track(state(2, U))
        row = {"uti": U, "status": "rejected", "time": at(3)}
        list(cpml_uti.track(table(row), ledger=us.ledger))
        assert us.todo()[0].actions[-1].command == "ledger dismiss"

    def test_a_late_row_refuses_the_new_report_if_the_error_report_has_its_own_answer(self, us):
        us.stamp(report("E"))
        row = {"uti": U, "status": "rejected", "time": at(3)}
        list(cpml_uti.track(table(row), ledger=us.ledger))
        assert us.trade().reported_under == (U,)
        us.track(answered("rejected", U, 4, "E"))
        assert us.trade().reported_under == ()

    def test_a_rejected_error_report_withdraws_nothing(self, us):
        us.stamp(report("E"))
        assert (us.progress(), us.trade().reported_under) == ("ended", ())
        us.track(answered("rejected", U, 3, "E"))
        assert (*about_emir(us), us.trade().reported_under) == ("rejected", REJECTED, (U,))
        us.stamp(report("E"))
        assert about_emir(us) == ("ended", [])

    def test_an_error_report_that_is_sent_twice_stays_accepted(self, us):
        us.track(answered("accepted", U, 3, "E"), answered("rejected", U, 4, "E"))
        assert about_emir(us) == ("ended", [])

    @pytest.mark.parametrize("action", "NMC")
    @pytest.mark.parametrize("id", [None, "OTHER"])
    def test_it_ends_when_such_a_report_is_stamped_again(self, us, action, id):
        us.stamp(report(action))
        rejection = answered("rejected", U, 3, action)
        us.track(rejection)
        us.stamp(report("C" if action == "M" else "M", "UNRELATED"))
        assert about_emir(us) == ("rejected", REJECTED)
        us.stamp(report(action, id))
        us.track(rejection, sent(U, 3, action))
        assert about_emir(us) == ("sent", [])
        us.track(answered("rejected", U, 4, action))
        assert about_emir(us) == ("rejected", REJECTED)

    @pytest.mark.parametrize(
        ("action", "receipt", "progress"),
        [
            ("M", answered("accepted", U, 4, "M"), "accepted"),
            ("M", answered("accepted", U, 2, "M"), "rejected"),
            ("M", answered("accepted", U, 4, "N"), "rejected"),
            ("M", sent(U, 4, "M"), "sent"),
            ("M", sent(U, 3, "M"), "rejected"),
            ("M", state(5, U, reported=4), "accepted"),
            ("M", state(5, U, reported=3), "rejected"),
            ("N", state(5, U, reported=2), "accepted"),
            ("N", sent(U, 4), "sent"),
        ],
    )
    @pytest.mark.parametrize("order", [1, -1])
    def test_or_with_a_later_receipt(self, us, action, receipt, progress, order):
        us.track(*[answered("rejected", U, 3, action), receipt][::order])
        assert us.progress() == progress

    @pytest.mark.parametrize("order", [1, -1])
    def test_a_report_after_an_error_report_wants_its_own_receipt(self, us, order):
        us.stamp(report("E"), report(id="AGAIN"))
        us.track(*[answered("accepted", U, 2), answered("accepted", U, 3, "E")][::order])
        assert us.progress() == "sent"
        us.track(answered("accepted", U, 4))
        assert us.progress() == "accepted"

    def test_their_times_are_never_compared_with_our_clock(self, us):
        us.track(answered("rejected", U, 30_000))
        us.stamp(report())
        assert us.progress() == "sent"


class TestBoxResults:
    def test_one_is_about_the_report_with_its_id_and_version(self, us):
        us.stamp(report(version=2))
        us.track(box("rejected", "RN", 3, version="1"))
        assert us.progress() == "sent"
        us.track(box("rejected", "RN", 4, version="2"))
        assert us.progress() == "rejected"

    def test_one_that_comes_again_does_not_answer_a_later_version(self, us):
        us.track(box("rejected", "RN", 3))
        us.stamp(report(version=2))
        us.track(box("rejected", "RN", 3))
        assert us.progress() == "sent"

    def test_no_report_makes_it_not_due(self, us):
        us.stamp(with_modes(SECOND.err("R2", "T2"), "NoReport", "Report"))
        (tracked,) = us.track(box(None, "R2", 3))
        assert (tracked.status, us.progress("T2", "remit")) == ("skipped", None)
        assert us.trade("T2").reported_under == ()

    def test_both_modes_mean_its_own_regime_until_a_receipt_names_the_other(self, us):
        us.stamp(SECOND.err("R2", "T2"))
        assert [(one.regime, one.progress) for one in us.lines("T2")] == [("remit", "sent")]
        us.track(box("accepted", "R2", 3, regime="emir"))
        assert (us.progress("T2", "remit"), us.progress("T2")) == ("sent", "accepted")

    def test_a_report_for_both_sides_has_a_progress_for_each(self, us):
        us.stamp(with_modes(SECOND.err("R2", "T2", on_behalf_of="Buyer_And_Seller")))
        assert [one.sender for one in us.track(box("accepted", "R2", 3))] == [ALDER, BIRCH]
        us.track(box("rejected", "R2", 4, reporting_party=ALDER), answered("rejected", U2, 4, "M"))
        under_emir = [(one.sender, one.progress) for one in us.lines("T2") if one.regime == "emir"]
        assert under_emir == [(ALDER, "accepted"), (BIRCH, "rejected")]

    def test_the_service_may_report_the_other_side_too(self, us):
        us.track(box("accepted", "RN", 3, reporting_party=ALDER))
        under_emir = [(one.sender, one.progress) for one in us.lines() if one.regime == "emir"]
        assert under_emir == [(BIRCH, "sent"), (ALDER, "accepted")]

    def test_a_stranger_or_a_shared_id_fails_and_an_unknown_id_is_unknown(self, us):
        assert us.track(box("accepted", "RN", 3, reporting_party=CEDAR))[0].status == "failed"
        assert us.track(box("accepted", "NOBODY", 3))[0].status == "unknown"
        us.stamp(Deal(52, seller=CEDAR).err("RN", "T9"))
        assert codes(us.track(box("accepted", "RN", 3))[0]) == ["ambiguous-trade"]

    def test_the_service_may_have_sent_it_under_another_uti(self, us):
        us.track(box("accepted", "RN", 3, uti=NEW_UTI))
        assert us.work(kind="resolve") == [("resolve", "another-uti")]


class TestPairing:
    def test_unpaired_is_work_until_it_pairs_and_then_it_is_agreed(self, us):
        differences = (("Pric", "50", "51"),)
        us.track(reconciliation(3, {U: "unpaired"}), state(4, U))
        assert about_emir(us) == ("unpaired", [("resolve", "unpaired")])
        for day in (5, 6):
            (tracked,) = us.track(reconciliation(day, {U: "paired"}, differences=differences))
            assert "Pric as '50' and '51'" in tracked.findings[0].message
        us.track(state(7, U), reconciliation(8, {U: "accepted"}))
        assert (*about_emir(us), us.trade().standing) == ("paired", [], "agreed")
        assert us.lines()[-1].cause == "Pric: 50 against 51"

    def test_no_duty_on_their_side_ends_unpaired(self, us):
        us.track(reconciliation(3, {U: "unpaired"}), reconciliation(4, {U: "accepted"}))
        assert about_emir(us) == ("accepted", [])

    @pytest.mark.parametrize(
        ("theirs", "why", "after"),
        [({"uti": NEW_UTI}, "uti", "agreed"), ({"price": "1"}, "terms", "disputed")],
    )
    def test_paired_ends_no_dispute_about_terms(self, us, theirs, why, after):
        row = {"uti": U, "receiver_reference": "T1"} | theirs
        cpml_uti.agree(table(row), ALDER, ledger=us.ledger, parties=us.parties)
        assert us.work() == [("resolve", why)]
        us.track(reconciliation(3, {U: "paired"}))
        assert us.trade().standing == after

    def test_paired_under_a_former_uti_agrees_nothing(self, us):
        us.ledger.set("T1", NEW_UTI, reason="theirs")
        us.track(reconciliation(3, {U: "paired"}))
        assert us.trade().standing == "open"

    @pytest.mark.parametrize(("daily", "late"), [("paired", "unpaired"), ("unpaired", "paired")])
    def test_an_older_report_does_not_undo_the_latest(self, us, daily, late):
        us.stamp(with_modes(SECOND.err("R2", "T2")))
        us.track(reconciliation(3, {U: daily}), reconciliation(5, {U: daily}))
        us.track(reconciliation(4, {U: late, U2: late}))
        assert (us.progress(), us.progress("T2")) == (daily, late)

    def test_but_it_counts_if_the_latest_left_the_trade_out(self, us):
        us.stamp(with_modes(SECOND.err("R2", "T2")))
        us.track(reconciliation(3, {U: "unpaired"}), reconciliation(5, {U2: "unpaired"}))
        us.track(reconciliation(4, {U: "paired"}))
        assert us.progress() == "paired"


class TestDailyFiles:
    def test_they_grow_no_trade_and_read_no_event(self, us, monkeypatch):
        us.track(state(3, U), reconciliation(3, {U: "paired"}))
        before = us.events()
        monkeypatch.setattr(tracking._Intake, "_load", None)
        for day in (4, 5):  # a valuation moves the RptgTmStmp
            assert us.track(state(day, U, reported=day))[0][:3] == ("accepted", U, "T1")
            assert us.track(reconciliation(day, {U: "paired"}))[0].status == "paired"
        assert us.events() == before

    def test_each_is_kept_once_for_its_book(self, us):
        us.track(state(3, U), state(4, U), state(3, U), state(5), box("accepted", "RN", 3))
        assert [one.detail for one in us.ledger.events() if not one.trade] == [
            *(f"state-report of {at(day, 23)}" for day in (3, 4, 5)),
            f"box-result of {at(3)}",
        ]
        assert us.reporting().latest_receipts() == {
            ("", "state-report"): at(5, 23),
            (BIRCH, "box-result"): at(3),
            (BIRCH, "state-report"): at(4, 23),
        }

    def test_a_trade_that_is_absent_has_not_changed(self, us):
        us.track(state(3, U), state(4))
        assert us.progress() == "accepted"

    def test_a_dry_run_gives_the_results_and_records_nothing(self, us):
        assert us.track(state(3, U), answered("rejected", U, 4, "M"), dry_run=True)[0].trade == 1
        assert (us.progress(), len(list(us.ledger.events()))) == ("sent", 1)

    def test_our_own_file_never_shows_acceptance(self, us):
        us.track(sent(U, 2))
        assert [(one.progress, one.sent) for one in us.lines()[-1:]] == [("sent", at(2))]
        assert us.track(sent(U, 3, "E"))[0].status == us.progress() == "ended"

    def test_a_table_gives_the_progress_that_it_names(self, us):
        for shows in ("accepted", "rejected", "unpaired", "paired", "ended"):
            rows = file_of("table", Receipt(Progress(shows), U))
            assert (us.track(rows)[0].status, us.progress()) == (shows, shows)
            before = us.events()
            us.track(rows._replace(sha256="tomorrow's export"))
            assert us.events() == before


class TestWhichTrade:
    def test_only_in_the_book_of_its_reporting_party(self, us):
        (tracked,) = us.track(state(3, U, reporting_party=ALDER, other_party=BIRCH))
        assert (tracked.status, tracked.trade, us.progress()) == ("unknown", None, "sent")

    def test_with_no_party_in_the_only_book_that_has_it(self, us):
        nameless = {"reporting_party": None, "other_party": None}
        assert us.track(state(3, U, **nameless))[0].sender == BIRCH
        us.stamp(with_modes(DEAL.err("THEIRS", "A1", sender=ALDER)))
        assert codes(us.track(state(4, U, **nameless))[0]) == ["ambiguous-trade"]
        us.track(answered("rejected", U, 4, reporting_party=ALDER, other_party=BIRCH))
        assert (us.progress(), us.progress("A1")) == ("accepted", "rejected")

    def test_another_counterparty_is_work_and_shows_nothing_else(self, us):
        for day in (3, 4):
            (tracked,) = us.track(state(day, U, other_party=CEDAR))
        assert (tracked.status, tracked.trade_id, us.events()) == ("unknown", "T1", 2)
        assert about_emir(us) == ("sent", [("resolve", "another-party")])
        assert CEDAR in us.todo()[0].cause
        us.track(state(5, U), state(7, U), state(6, U, other_party=CEDAR))
        assert about_emir(us) == ("accepted", [])

    def test_an_unknown_uti_may_be_the_only_such_trade_with_no_acceptance(self, us):
        (tracked,) = us.track(state(3, NEW_UTI, **DATES))
        assert (tracked.status, tracked.trade_id) == ("unknown", "T1")
        (item,) = us.todo(kind="resolve")
        assert (item.why, item.their_uti, us.progress()) == ("another-uti", NEW_UTI, "sent")
        assert item.actions[0].arguments["uti"] == NEW_UTI
        assert us.ledger.set("T1", NEW_UTI, reason="so it went out").ok
        assert (us.progress(), us.work(kind="resolve")) == ("accepted", [])

    def test_that_ends_once_the_trade_is_accepted_under_its_own(self, us):
        us.track(state(3, NEW_UTI, **DATES), state(4, U))
        assert us.track(state(5, NEW_UTI, **DATES))[0].trade is None
        assert about_emir(us) == ("accepted", [])

    @pytest.mark.parametrize(
        "other",
        [{"effective_date": "2026-06-03"}, {"trade_date": at(3)[:10]}, {"other_party": CEDAR}],
    )
    def test_but_not_with_other_terms(self, us, other):
        assert us.track(state(3, NEW_UTI, **DATES | other))[0][:3] == ("unknown", NEW_UTI, None)

    def test_nor_if_two_fit(self, us):
        us.stamp(with_modes(SECOND.err("R2", "T2")))
        assert us.track(state(3, NEW_UTI, **DATES))[0].trade is None
        assert us.track(state(4, NEW_UTI, U, **DATES))[0].trade_id == "T2"

    def test_one_from_before_the_ledger_is_skipped(self, us):
        assert us.track(state(3, NEW_UTI, trade_date="2026-03-01"))[0].status == "skipped"

    @pytest.mark.parametrize("uti", ["A\0", "A" * 256, "\ud800"], ids=["NUL", "long", "no text"])
    def test_a_uti_that_no_store_holds_fails_alone(self, us, uti):
        assert [one.status for one in us.track(state(3, uti, U))] == ["failed", "accepted"]

    def test_any_text_of_a_rejection_is_kept(self, us):
        us.track(file_of("table", record("rejected", U, reasons=("=1+1 \0 <b>é", "x" * 9000))))
        assert us.todo()[0].cause == f"=1+1 \0 <b>é; {'x' * 2000}"


class TestCorrections:
    def test_it_stands_under_a_former_uti_that_the_repository_holds(self, us):
        us.stamp(SECOND.ecm("C2"))
        us.ledger.set("C2", NEW_UTI, reason="theirs")
        us.track(state(3, U2))
        (item,) = us.todo(kind="correct")
        assert (item.why, item.former_uti, us.progress("C2")) == ("former-uti", U2, "due")

    def test_a_state_report_changes_nothing_until_the_error_report_has_its_receipt(self, us):
        us.ledger.void("T1", reason="booked twice")
        us.track(state(3, U))
        assert us.work() == [("correct", "void")]
        us.stamp(report("E"))
        us.track(state(4, U), sent(U, 5, "E"), state(6, U))
        assert about_emir(us) == ("ended", [])
        us.track(answered("accepted", U, 7, "E"), state(6, U))
        assert us.work() == []
        us.track(state(8, U))
        assert us.work() == [("correct", "void")]
        us.stamp(report("E"))
        assert us.work() == []

    @pytest.mark.parametrize("action", "CE")
    def test_a_cancelled_trade_is_to_be_terminated_or_withdrawn(self, us, action):
        us.track(state(3, U))
        us.stamp(cancellation("X", "RN"))
        assert us.work() == [("correct", "cancelled")]
        us.stamp(report(action))
        us.track(state(4, U))
        assert us.work() == []
        us.track(answered("rejected", U, 5, action))
        assert [(one.why, one.cause) for one in us.todo()] == [("cancelled", "R-1: wrong")]
        us.stamp(report(action))
        us.track(answered("accepted", U, 6, action))
        assert us.work() == []
        us.track(state(7, U))
        assert us.work() == [("correct", "cancelled")]

    def test_so_is_one_that_was_replaced_in_a_novation(self, us):
        us.stamp(with_modes(Deal(buyer=CEDAR).err("RN", version=2)), if_changed="new")
        (item,) = us.todo()
        assert (item.why, item.uti) == ("novated", U)
        us.stamp(report("C", uti=U))
        assert (us.work(), happenings(us.ledger, U)) == ([], ["issued", "novated", "seen"])

    def test_a_rejected_report_of_a_cancelled_trade_needs_nothing(self, us):
        us.track(answered("rejected", U, 3))
        us.stamp(cancellation("X", "RN"))
        assert about_emir(us) == ("ended", [])

    def test_only_a_newer_state_report_overrules_a_persons_word(self, us):
        us.track(state(3, U), state(4, U))
        us.ledger.void("T1", reason="booked twice")
        us.ledger.withdrawn("T1", U, reason="in the portal")
        us.track(state(4, U), answered("accepted", U, 2))
        assert about_emir(us) == ("ended", [])
        us.track(state(5, U))
        assert us.work() == [("correct", "void")]

    def test_a_trade_with_a_receipt_is_not_unused(self, us):
        us.track(answered("rejected", U, 3))
        (refused,) = us.ledger.void("T1", reason="a trial", unused=True)
        assert (codes(refused), us.trade().standing) == (["uti-used"], "open")
