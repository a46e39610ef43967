"""Versions, copies, cancellations, answers, and narrowing."""

from datetime import date, datetime

import pytest

from cpml_uti import SetupError, reconcile
from tests.helpers.reconciling import (
    ALDER_EIC,
    CEDAR,
    breaks,
    brokers,
    cancellation,
    codes,
    edited,
    reported,
    run,
    save,
    setting,
    statuses,
    trade,
)
from tests.helpers.support import CONFORMANCE, FIXTURES, PARTIES

FAULTS = FIXTURES / "faults"


def invalid(xml):
    return edited(xml, setting("TotalVolume", "7,200"))


@pytest.mark.parametrize("step", [1, -1])
def test_the_highest_version_counts_as_a_number_in_any_order(step):
    latest = edited(trade(version="010"), setting("SenderID", ALDER_EIC))
    assert statuses([trade(version=9, price=1), latest][::step], [brokers()]) == ["matched"]


@pytest.mark.parametrize("change", [setting("SenderID", CEDAR), setting("DocumentUsage", "Live")])
def test_a_document_id_belongs_to_one_sender_and_usage(change):
    other = edited(trade(version=2, price=1, capacity=1), change)
    assert statuses([trade(), other], [brokers()]) == ["matched", "only-ours"]


def test_a_copy_is_no_clone_and_the_stamped_one_counts():
    copies = [trade(), trade(uti="U1"), trade(), reported(trade("R"), "N", uti="U1")]
    (record,) = run(copies, [brokers()])
    assert (record.status, record.uti) == ("matched", "U1")


@pytest.mark.parametrize("other", [trade(price=1), trade(uti="U2")])
def test_one_version_with_two_contents_fails(other):
    records = run([trade(uti="U1"), other], [brokers()])
    assert [record.status for record in records] == ["failed", "failed", "only-theirs"]
    assert codes(records[0]) == ["ambiguous-trade"]
    assert codes(records[2]) == ["counterpart-failed"]


@pytest.mark.parametrize("latest", [invalid(trade(version=2)), trade(version=2)[:500]])
def test_a_latest_version_that_fails_does_not_let_the_older_pair(latest):
    assert statuses([trade(), latest], [brokers()]) == ["failed", "only-theirs"]


@pytest.mark.parametrize(
    "doubtful",
    [trade(version="two"), invalid(trade()), trade()[:90], cancellation("A", usage="Real")],
)
def test_a_failure_of_unknown_standing_puts_a_warning_on_its_namesake(doubtful):
    pair, failure = run([trade(), doubtful], [brokers()])
    assert (pair.status, codes(pair), failure.status) == ("matched", ["maybe-superseded"], "failed")


def test_an_older_version_may_be_invalid_but_an_unreadable_file_is_always_reported():
    assert statuses([invalid(trade()), trade(version=2)], [brokers()]) == ["matched"]
    assert statuses([trade()[:500], trade(version=2)], [brokers()]) == ["failed", "matched"]


def test_a_cancellation_withdraws_every_version_of_its_senders_document():
    (record,) = run([cancellation("A", ALDER_EIC), trade(), trade(version=2)], [brokers()])
    assert (record.status, codes(record)) == ("only-theirs", ["counterpart-cancelled"])
    others = [cancellation("A", CEDAR), cancellation("A", usage="Live"), cancellation("B")]
    assert statuses([trade(), *others], [brokers()]) == ["matched"]


@pytest.mark.parametrize("action", "EC")
@pytest.mark.parametrize("id", ["A", "A2"])
def test_an_error_or_cancel_report_withdraws_the_trade(action, id):
    reports = [reported(trade(id), action), reported(trade(), "N"), reported(trade("A3"), action)]
    assert statuses(reports, [brokers()]) == ["only-theirs"]


def test_reports_of_one_trade_id_follow_their_stage_or_their_timestamps():
    new, modified = reported(trade(price=1), "N"), reported(trade("M"), "M")
    assert statuses([modified, new], [brokers()]) == ["matched"]
    assert statuses([new, reported(trade("N2"), "N")], [brokers()]) == ["only-ours", "matched"]
    history = [
        reported(trade("1"), "N", at="2026-03-02T09:00:00Z"),
        reported(trade("3"), "N", at="2026-03-02T11:00:00Z"),
        reported(trade("2"), "E", at="2026-03-02T12:00:00+02:00"),
    ]
    assert [(r.status, r.document_id) for r in run(history, [brokers()])] == [("matched", "3")]


def test_a_trade_reported_anew_after_an_error_stands():
    history = [reported(trade(id, price=1), action) for id, action in ("1N", "2E")]
    assert statuses([*history, reported(trade("3"), "N")], [brokers()]) == ["matched"]


def test_answers_are_passed_over():
    assert reconcile(CONFORMANCE / "answers", []) == []


def test_what_is_no_trade_fails_and_stops_nothing():
    two_utis = trade("U", uti="U1</UTI><UTI>U2")
    odd = ["", "<a/>", "<CpmlDocument/>", two_utis, trade("X", uti="<b/>")]
    assert statuses([*odd, trade()], [brokers()]) == ["failed"] * 5 + ["matched"]
    assert statuses([two_utis], [], lenient=True) == ["failed"]


def test_test_never_pairs_with_live():
    records = run([trade()], [brokers().replace(">Test<", ">Live<")])
    assert [(record.status, codes(record)) for record in records] == [
        ("only-ours", ["other-usage"]),
        ("only-theirs", ["other-usage"]),
    ]


def test_broker_is_our_agent_and_their_sender():
    direct = edited(trade("D", price=2), ("<Agents>.*</Agents>", ""))
    ours = [trade(), trade("E", price=1).replace("OAKBR", "ELMBR"), direct]
    theirs = [brokers(), brokers("F", price=3, capacity=3).replace("OAKBR", "ELMBR")]
    assert statuses(ours, theirs, broker="oakbr") == ["matched"]
    assert statuses(ours, theirs, broker="ELMBR") == ["only-ours", "only-theirs"]
    by_eic = brokers().replace("OAKBR", "17XCEDAR-------B")
    assert statuses([], [by_eic], broker=CEDAR) == ["only-theirs"]


@pytest.mark.parametrize("day", ["2026-03-02", date(2026, 3, 2), datetime(2026, 3, 2, 9)])
def test_date_narrows_after_the_latest_version_is_chosen(day):
    moved = [trade("M", price=1), trade("M", price=1, version=2, date="2026-03-03")]
    assert statuses([trade(), *moved], [brokers()], date=day) == ["matched"]


def test_narrowing_keeps_a_failure_unless_it_is_known_to_lie_outside():
    ours = ["<", invalid(trade(date="2026-03-03")), invalid(trade("B").replace("OAKBR", "ELMBR"))]
    assert statuses(ours, [], date="2026-03-02", broker="OAKBR") == ["failed"]


def test_their_folder_may_lie_inside_ours(tmp_path):
    save(tmp_path, a=trade())
    records = reconcile(tmp_path, save(tmp_path / "broker", b=brokers()))
    assert [record.status for record in records] == ["matched"]


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"date": "2.3.2026"}, "--date"),
        ({"broker": " "}, "--broker"),
        ({"report": "a.pdf"}, ".html"),
    ],
)
def test_a_wrong_option_is_refused(options, said):
    with pytest.raises(SetupError, match=said):
        run([], [], **options)


def test_a_wrong_trade_date_is_a_break_under_either_date():
    ours, theirs = [trade(), trade("B", date="2026-03-09", price=1)], [brokers(date="2026-03-03")]
    for day in ("2026-03-02", "2026-03-03"):
        records = run(ours, theirs, date=day)
        assert [breaks(record) for record in records] == [
            {"trade_date": ("2026-03-02", "2026-03-03")}
        ]
        assert records.summary == {"Set aside from ours": "1 trade of another date"}


def test_a_trade_of_the_date_is_nearer_than_an_old_one():
    ours = [trade("old", date="2026-02-02"), trade(price=81)]
    (record,) = run(ours, [brokers()], date="2026-03-02")
    assert (record.document_id, record.status) == ("A", "differs")


def test_nothing_confirms_itself(tmp_path):
    ours = save(tmp_path / "ours", a=trade(), b=brokers())
    for sides in ((ours, ours / ".." / "ours"), (ours / "a.xml", [ours / "a.xml"])):
        with pytest.raises(SetupError, match="both sides"):
            reconcile(*sides)
    (record,) = reconcile(ours, ours / "b.xml")
    assert (record.status, record.document_id) == ("matched", "A")


def test_another_issuers_utis_only_differ():
    (record,) = reconcile(
        *(FAULTS / "other-issuer" / f"{n}.xml" for n in ("ours", "theirs")), parties=PARTIES
    )
    assert (list(breaks(record)), codes(record)) == (["uti"], [])


def test_an_emissions_trade_pairs_without_its_delivery_date():
    dated, undated = (
        (FAULTS / "single" / f"broker-emissions-{name}.xml").read_text()
        for name in ("dated", "undated")
    )
    (record,) = run([dated], [undated])
    assert (record.status, record.not_compared) == ("matched", ["effective_date", "maturity_date"])
    assert {finding.severity for finding in record.findings} == {"note"}
    dearer = edited(undated, setting("Price", 71), setting("TotalContractValue", 71000))
    assert list(breaks(*run([dated], [dearer]))) == ["price", "eua_trade_details.price"]
