"""The command, and its reports as a spreadsheet and a browser show them."""

import csv
from itertools import pairwise
from xml.sax.saxutils import escape

import openpyxl
import pytest

from cpml_uti import reconcile
from tests.helpers.browser import chromium, page  # noqa: F401
from tests.helpers.builders import cli
from tests.helpers.reconciling import brokers, edited, run, sample, save, setting, trade
from tests.helpers.support import FIXTURES, json_lines

MORNING = FIXTURES / "broker-morning"
SIDES = MORNING / "ours", MORNING / "broker"
ARGUMENTS = ("reconcile", *SIDES, "--parties", MORNING / "parties.csv")
FORMULA = "=1+1"
MARKUP = '<img src=x onerror="alert(1)">'


def test_json_has_ours_in_order_and_then_theirs():
    result = cli(*ARGUMENTS, "--json")
    records = json_lines(result.stdout)
    assert [record["status"] for record in records] == [
        *("matched", "differs", "matched", "differs", "differs", "only-ours", "only-theirs")
    ]
    assert records[1]["differences"][1] == {
        "field": "interval[1].price",
        "ours": "80.45",
        "theirs": "80.54",
    }
    assert (records[-1]["ours"], records[-1]["theirs"]) == (None, str(SIDES[1] / "7007.xml"))
    assert result.exit_code == 1
    assert "Set aside from ours: 1 older version, 1 cancellation, 1 cancelled" in result.stderr


def test_one_side_may_come_from_standard_input(tmp_path):
    save(tmp_path, a=trade())
    assert cli("reconcile", tmp_path, "-", input=brokers()).exit_code == 0
    assert (
        "price: ours 80.15, theirs 81"
        in cli("reconcile", tmp_path, "-", input=brokers(price=81)).stdout
    )
    both = cli("reconcile", "-", "-", input=brokers())
    assert (both.exit_code, "only once" in both.stderr) == (2, True)


def test_a_mistyped_folder_fails(tmp_path):
    result = cli("reconcile", tmp_path / "none", tmp_path)
    assert (result.exit_code, "unreadable" in result.stdout) == (1, True)


def test_a_mistyped_broker_is_not_a_clean_day():
    result = cli(*ARGUMENTS, "--broker", "OKABR")
    assert "Set aside from theirs: 6 trades of other brokers." in result.stderr
    assert "names the broker 'OKABR'. Brokers seen: OAKBR." in result.stderr
    assert "None of their trades has the broker 'OKABR'" in result.stdout
    assert result.exit_code == 1


def test_a_report_that_cannot_be_written_loses_no_result(tmp_path):
    (tmp_path / "taken.html").mkdir()
    result = cli(*ARGUMENTS, "--report", tmp_path / "taken.html")
    assert (result.exit_code, "cannot be written" in result.stderr) == (2, True)
    assert "only-theirs" in result.stdout


def test_csv_has_a_row_for_each_difference_with_breaks_on_top(tmp_path):
    cli(*ARGUMENTS, "--report", tmp_path / "r.csv")
    rows = list(csv.DictReader((tmp_path / "r.csv").read_text("utf-8-sig").splitlines()))
    assert [row["status"] for row in rows] == ["differs"] * 4 + [
        "only-ours",
        "only-theirs",
        "matched",
        "matched",
    ]
    assert (rows[1]["our_value"], rows[1]["their_value"]) == ("80.45", "80.54")
    assert rows[2]["our_uti"].endswith("01")
    assert rows[2]["their_uti"].endswith("02")


def test_xlsx_has_its_totals_first(tmp_path):
    cli(*ARGUMENTS, "--report", tmp_path / "r.XLSX")
    rows = list(openpyxl.load_workbook(tmp_path / "r.XLSX").active.values)
    totals = {"differs": 3, "only-ours": 1, "only-theirs": 1, "failed": 0, "matched": 2}
    assert dict(row[:2] for row in rows[:5]) == totals
    assert ("interval[1].price", "80.45", "80.54") in [row[7:10] for row in rows]


def test_xlsx_has_notes_references_and_names_in_sight(tmp_path):
    cli(*ARGUMENTS, "--report", tmp_path / "r.xlsx")
    rows = list(openpyxl.load_workbook(tmp_path / "r.xlsx").active.values)
    header, first = next(pair for pair in pairwise(rows) if pair[0][0] == "status")
    assert header[1:7] == (
        *("owner", "comment", "our_reference", "their_reference", "buyer_name", "seller_name"),
    )
    assert first[3:5] == tuple(first[header.index(f"{s}_document_id")] for s in ("our", "their"))
    assert "Alder Energy (invented)" in first[5:7]


def test_a_formula_stays_text_in_a_spreadsheet(tmp_path):
    for name in ("r.csv", "r.xlsx"):
        run([trade(FORMULA, area=FORMULA)], [brokers()], report=tmp_path / name)
    (row,) = csv.DictReader((tmp_path / "r.csv").read_text("utf-8-sig").splitlines())
    assert row["our_value"] == row["our_document_id"] == "'" + FORMULA
    sheet = openpyxl.load_workbook(tmp_path / "r.xlsx").active
    assert [cell.data_type for row in sheet for cell in row if cell.value == FORMULA] == ["s"] * 3


def test_a_value_too_long_for_a_cell_is_cut(tmp_path):
    run([trade(area="x" * 40_000)], [brokers()], report=tmp_path / "r.xlsx", lenient=True)
    last = list(openpyxl.load_workbook(tmp_path / "r.xlsx").active.values)[-1]
    assert last[8].endswith("x ... (the rest is in the JSON)")


@pytest.fixture
def show(page, tmp_path):  # noqa: F811
    def shown(make, *sides, **options):
        make(*sides, report=tmp_path / "r.html", **options)
        page.goto((tmp_path / "r.html").as_uri())
        return page

    return shown


def test_the_page_has_totals_then_breaks_side_by_side_and_fits_any_screen(show):
    shown = show(reconcile, *SIDES, parties=MORNING / "parties.csv")
    assert shown.locator("nav b").all_inner_texts() == ["3", "1", "1", "0", "2"]
    assert shown.locator("h2").all_inner_texts() == [
        "Differ 3",
        "Only ours 1",
        "Only theirs 1",
        "Matched 2",
    ]
    marks = shown.locator("mark")
    assert marks.all_inner_texts()[2:6] == ["80.45", "80.54", "1", "2"]
    for width in (1366, 800, 320):
        shown.set_viewport_size({"width": width, "height": 700})
        assert shown.evaluate("document.documentElement.scrollWidth") == width
        ours, theirs = marks.nth(2).bounding_box(), marks.nth(3).bounding_box()
        assert (ours["y"] == theirs["y"], ours["x"] < theirs["x"]) == (True, True)


def test_markup_stays_text_on_the_page(show, tmp_path):
    text = escape(MARKUP)
    ours = save(
        tmp_path / "<i>",
        a=edited(trade(text), setting("Agreement", text)),
        b=edited(sample("fxd-swp"), setting("CommodityReferencePrice", text + "\u202e")),
        c=edited(trade("C"), setting("TotalVolume", text)),
    )
    theirs = [brokers().encode(), brokers("clone").encode()]
    shown = show(reconcile, ours, theirs, parties=MORNING / "parties.csv")
    assert shown.locator("img, i, script").count() == 0
    assert shown.locator("mark").first.inner_text() == MARKUP
    assert MARKUP + "\\u202e" in shown.inner_text("#only-ours")
    assert "<i>" in shown.inner_text("#failed")


def test_long_lists_are_folded_or_cut(show):
    many = [trade(f"{n}", price=n) for n in range(51)]
    shown = show(run, many, many)
    assert shown.inner_text("header p") == "No breaks. 51 of 51 matched."
    assert not shown.locator("table").is_visible()
    shown.click("summary")
    assert shown.locator("tbody:visible").count() == 51
    peak = sample("for-power-peak")
    theirs = edited(peak, setting("Price", 1), setting("ContractCapacity", 1))
    assert "more, which a CSV" in show(run, [peak], [theirs]).inner_text("#differs")
    assert show(run, [], []).inner_text("header p") == "There were no trades to compare."
