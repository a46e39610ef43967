"""`status`: its records, its figures, what it says that it cannot show, and its reports."""

from collections import Counter
from random import Random

import pytest
from lxml import html

from cpml_uti import SetupError, status, track
from cpml_uti.operations.status.report import chart_of
from cpml_uti.sheets.table import read_table
from tests.helpers.builders import ALDER, BIRCH, CEDAR, Deal, cli
from tests.helpers.firms import SWAP, Firm, rows_in, table, terms, uti_of
from tests.helpers.ledger_tools import exported
from tests.helpers.repository import Report, Repository
from tests.helpers.support import json_lines

AT = "2026-04-01T08:00Z"
MARKUP = '=1+1 <script>alert("x")</script> \x1b[31m'


class Strict(Repository):
    def send(self, fields, fault=None, party=BIRCH):
        other = ({fields["buyer"], fields["seller"]} - {party}).pop()
        dates = fields["trade_date"], fields["effective_date"]
        self.strictness = 1 if fault else 0
        self.take(report := Report("emir", party, other, uti_of(fields), "N", *dates, None))
        report.fault = fault


def month(tmp_path, ledger=None):
    """Monday's swaps have each progress. Cedar need not report."""
    us, swaps = Firm(tmp_path, BIRCH, ledger), {}
    for price, name in enumerate(("PAIRED", "UNPAIRED", "REJECTED", "DUE", "LATE", "ONE-SIDED")):
        swaps[name] = terms(price + 1, **SWAP, buyer=CEDAR if name == "ONE-SIDED" else ALDER)
    early = terms(9, **SWAP, trade_date="2026-02-27")
    us.book(swaps | {"POWER": terms(), "EARLY": early, "BAD": terms() | {"price": MARKUP}})
    us.stamp(Deal(70).ecm("TEST", usage="Test"))
    repository = Strict(Random(1), {ALDER, BIRCH})
    for name in ("PAIRED", "UNPAIRED", "ONE-SIDED"):
        repository.send(swaps[name])
    repository.send(swaps["REJECTED"], ("RULE-1", "Too early."))
    for name in ("PAIRED", "LATE"):
        repository.send(swaps[name], party=ALDER)
    files = repository.close_day() + repository.close_day()
    repository.send(swaps["LATE"])
    files += repository.close_day()
    list(track([content for party, _, content in files if party == BIRCH], **us.own))
    return us


@pytest.fixture
def us(tmp_path):
    return month(tmp_path)


def test_a_record_for_each_live_trade_and_nothing_changes(tmp_path, ledger_location):
    us = month(tmp_path, ledger_location)
    before = exported(us.ledger)
    records = status(at=AT, **us.own)
    assert [
        (one.trade_id, one.regime, one.standing, one.progress, one.late) for one in records
    ] == [
        ("PAIRED", "emir", "agreed", "paired", False),
        ("UNPAIRED", "emir", "open", "unpaired", False),
        ("REJECTED", "emir", "open", "rejected", False),
        ("DUE", "emir", "open", "due", True),
        ("LATE", "emir", "agreed", "paired", True),
        ("ONE-SIDED", "emir", "open", "accepted", False),
        ("POWER", "remit", "open", None, None),
        ("EARLY", "emir", "open", None, None),
    ]
    first = records[0]
    assert (first.sender, first.counterparty, first.trade_date) == (BIRCH, ALDER, "2026-03-02")
    assert (first.due, first.sent) == ("2026-03-03T23:59:59Z", "2026-03-02T08:00:20Z")
    assert records[-1].cause == "The regime is not followed."
    assert exported(us.ledger) == before


def test_each_step_is_a_share_of_those_that_need_it(us):
    summary = status(month="2026-03", at=AT, **us.own).summary
    total = summary.total
    assert (total.trades, total.without_progress, total.ended) == (7, 1, 0)
    assert [total.share(step) for step in ("agreed", "in_time", "accepted", "paired")] == [
        *((2, 7), (3, 6), (4, 6), (2, 5))
    ]
    assert [
        (name, [(o.title, o.trades) for o in its[1:]]) for name, its in summary.by_regime()
    ] == [
        ("EMIR", [("Alder", 5), ("Cedar", 1)]),
        ("REMIT", [("Alder", 1)]),
    ]


def test_every_exception_has_its_age_cause_and_dismissal(us):
    us.mend("dismiss", kind="agree", before="2026-04-01", account="Compliance")
    exceptions = status(month="2026-03", at=AT, **us.own).exceptions
    assert [(one.group, one.why, one.name) for one in exceptions[:5]] == [
        ("mend", "refused", "BAD"),
        ("report", "rejected", "REJECTED"),
        ("report", "due", "DUE"),
        ("resolve", "unpaired", "UNPAIRED"),
        ("late", "late", "LATE"),
    ]
    assert {one.age_days for one in exceptions} == {30}
    assert exceptions[1].cause == "Its EMIR report was rejected. RULE-1 Too early."
    assert "went out on 2026-03-04, and was due by the end of 2026-03-03" in exceptions[4].cause
    assert [(one.name, one.dismissal.by, one.dismissal.reason) for one in exceptions[5:]] == [
        (name, "Compliance", "a test") for name in ("REJECTED", "DUE", "ONE-SIDED", "POWER")
    ]


def test_dismissing_improves_no_figure(us):
    before = status(at=AT, **us.own).summary.total
    for kind in ("mend", "report", "resolve", "agree"):
        us.mend("dismiss", kind=kind, before="2026-04-01")
    summary = status(at=AT, **us.own).summary
    assert summary.total == before
    assert summary.headline() == (
        "8 trades: 0 open exceptions, 1 sent late, 9 dismissed, 2 not known to be accepted, "
        "2 with no report known or due."
    )


def test_it_says_what_is_not_followed_and_how_old_the_receipts_are(us):
    result = cli("status", "--at", AT, *us.options)
    assert result.exit_code == 0
    assert "EMIR is followed for Birch only from 2026-03-02: 1 trade may need" in result.stdout
    assert "REMIT is not followed for Birch: 1 trade may need a report" in result.stdout
    assert "  Reconciliation  2026-03-04\n  ACER            none\n" in result.stdout
    as_json = cli("status", "--json", *us.options)
    assert (len(json_lines(as_json.stdout)), "REMIT is not followed" in as_json.stderr) == (8, True)


def test_no_evidence_never_reads_as_all_well(tmp_path):
    us = Firm(tmp_path, BIRCH)
    assert "so this shows nothing" in cli("status", *us.options).stdout
    us.book({"T1": terms(**SWAP)})
    us.mend("agreed", "T1")
    summary = status(**us.own).summary
    assert summary.headline() == "1 trade: 0 open exceptions, 1 with no report known or due."
    assert (len(summary.gaps), set(summary.evidence[0].latest_receipts.values())) == (2, {None})
    list(track(table({"uti": uti_of(terms(**SWAP)), "status": "accepted"}), **us.own))
    summary = status(**us.own).summary
    assert (summary.total.share("in_time"), summary.total.share("paired")) == ((0, 1), (0, 1))
    assert summary.gaps[1:] == [
        "For 1 EMIR trade of Birch, it is not known when the report went out.",
        "For 1 EMIR trade of Birch, no receipt says whether the report has paired.",
    ]


def test_a_report_that_is_left_to_the_counterparty_is_a_gap(tmp_path):
    us = Firm(tmp_path, BIRCH)
    us.parties.write_text(f"lei,name,reports_for_us\n{BIRCH},Birch,\n{ALDER},Alder,emir\n")
    us.book({"T1": terms(**SWAP)})
    assert "the counterparty reports, and no receipt" in status(**us.own).summary.gaps[1]


def test_a_brokers_confirmation_has_its_work_among_the_exceptions(tmp_path):
    us = Firm(tmp_path, BIRCH)
    us.stamp(Deal().ecm("B1", broker=CEDAR, receiver=BIRCH))
    report = status(at=AT, **us.own)
    assert [(one.kind, one.name) for one in report.exceptions] == us.work() == [("agree", "B1")]


@pytest.mark.parametrize(
    ("narrowed", "trades", "exceptions"),
    [
        ({"month": "2026-02"}, 1, 1),
        ({"until": "2026-03-01"}, 1, 1),
        ({"since": "2026-03-01"}, 7, 9),
        ({"party": "Cedar"}, 1, 1),
        ({"sender": "Birch"}, 8, 10),
        ({"sender": CEDAR}, 0, 0),
    ],
)
def test_narrowing(us, narrowed, trades, exceptions):
    report = status(at=AT, **narrowed, **us.own)
    assert (len(report), len(report.exceptions)) == (trades, exceptions)


@pytest.mark.parametrize(
    "wrong",
    [
        *({"month": "2026-13"}, {"month": "March"}, {"month": "2026-03", "since": "2026-03-02"}),
        *({"report": "status.pdf"}, {"report": f"{__file__}/status.html"}),
    ],
)
def test_a_wrong_call(tmp_path, wrong):
    with pytest.raises(SetupError):
        status(**Firm(tmp_path, BIRCH).own, **wrong)


def with_markup(us):
    row = {"uti": us.utis()["DUE"], "status": "rejected", "reason": MARKUP[:-6]}
    (path := us.folder / "portal.csv").write_bytes(table(row))
    assert [one.status for one in track(path, **us.own)] == ["rejected"]
    cli("ledger", "dismiss", "DUE", "--kind", "report", "--reason", MARKUP, *us.options)
    us.parties.write_bytes(
        table({"lei": ALDER, "name": "=<b>Alder"}, {"lei": BIRCH, "name": "<i>"})
    )


def test_the_page_has_it_all_and_text_stays_text(us):
    with_markup(us)
    report = status(at=AT, report=(path := us.folder / "status.html"), **us.own)
    page = html.parse(path).getroot()
    assert not page.xpath("//script | //*[@src or @href] | //td/b | //th/b | //th/i | //dd/i")
    text = page.text_content()
    assert text.count('=1+1 <script>alert("x")</script>') >= 2
    assert "\x1b" not in text
    assert "REMIT is not followed for <i>" in text
    assert len(page.xpath("//table[contains(@class, 'exceptions')]/tbody/tr")) == len(
        report.exceptions
    )
    assert page.xpath("//div[@class='bar']/small/text()") == ["1", "7"]
    assert "\x1b" not in cli("status", *us.options).stdout


def test_the_tables_have_the_records_and_text_stays_text(us):
    with_markup(us)
    for suffix in ("csv", "xlsx"):
        assert cli("status", "--report", us.folder / f"status.{suffix}", *us.options).exit_code == 0
    due = rows_in(us.folder / "status.csv")[3]
    assert (due["trade_id"], due["progress"]) == ("DUE", "rejected")
    assert (due["cause"][:5], due["counterparty_name"]) == ("'=1+1", "'=<b>Alder")
    assert "Dismissed on " in due["exceptions"]
    with (us.folder / "status.xlsx").open("rb") as file:
        (chunk,) = read_table(file, {"trade_id": ["trade_id"]}).chunks()
    assert [cells[0] for _, cells in chunk.filled][:2] == ["PAIRED", "UNPAIRED"]
    assert chunk.filled[3][1][11].startswith("=1+1 <script>")


def test_a_page_replaces_only_an_earlier_one(us):
    path = us.folder / "status.html"
    assert [cli("status", "--report", path, *us.options).exit_code for _ in range(2)] == [0, 0]
    path.write_text("<title>Minutes</title>")
    assert cli("status", "--report", path, *us.options).exit_code == 2
    assert path.read_text() == "<title>Minutes</title>"


@pytest.mark.parametrize(
    ("days", "unit", "labels"),
    [
        (["2026-02-27", "2026-03-03"], "date", [("27", "Feb"), ("2", "Mar"), ("3", "")]),
        (["2025-12-01", "2026-03-02"], "month", [("Dec", "2025"), ("Mar", "2026")]),
        ([f"{y}-{m:02}-01" for y in range(2022, 2026) for m in range(1, 13)], "year", None),
    ],
)
def test_the_chart_has_few_bars_and_loses_no_trade(days, unit, labels):
    chart = chart_of({day: Counter(paired=1) for day in days})
    assert (chart.unit, sum(counts.total() for _, counts in chart.bars)) == (unit, len(days))
    assert [label for label, _ in chart.bars] == (
        labels or [(str(y), "") for y in range(2022, 2026)]
    )
