"""Receipts, the Status screen and a trade's road, over a month of trades in a real browser."""
# ruff: noqa: F401, F811

import re

import pytest

from tests.helpers import month, receipts
from tests.helpers.browser import chromium, expect, page, user
from tests.helpers.builders import ALDER, BIRCH, Deal
from tests.helpers.month import HELD, MONTH, SWAPS, UNHEARD
from tests.helpers.office import office, office_in, stamped
from tests.helpers.serving import serving
from tests.helpers.support import FIXTURES

SCRIPT = "<img src=x onerror=alert(2)>"
FATES = {one.fate: one for one in reversed(SWAPS)}


def test_a_month_is_followed_from_its_receipts_to_its_report(tmp_path, user):
    with office_in(tmp_path) as server:
        month.issue_and_agree(server)
        user.open(server, f"status?month={MONTH}", server.tokens["mend"])
        user.sees(f"{len(SWAPS)} trades", "EMIR is not followed for Birch Energy")
        user.sees_no_green()
        take_in_the_receipts(user, server)
        look_at_the_status(user)
        look_at_a_rejected_trade(user)
        dismiss_what_is_due(user)


def take_in_the_receipts(user, server):
    first, *others = month.receipt_files().items()
    user.go("Files")
    user.drop(dict([first]) | {"repository.zip": receipts.zipped(dict(others))})
    user.sees("Preview: nothing is recorded", "2 rejected, 2 unpaired", "Notional amount of leg 1")
    user.does_not_see("Documents")
    user.inspects("receipts")
    assert server.http.get("/v1/status").json()["summary"]["total"]["accepted"] == 0
    user.press("Take them in")
    user.sees("Taken in, and some need a person")
    user.sees_no_green()
    user.follow("Open To do")
    user.sees("EMIR · The report was rejected · EMIR-VR-2055", "has not found their report")
    user.inspects("todo-month")


def look_at_the_status(user):
    user.go("Status")
    paired = [one for one in HELD if one.fate in ("paired", "late")]
    shares = len(SWAPS) - len(UNHEARD), len(HELD) - 1, len(HELD), len(paired)
    counts = user.view.locator(".share .count")
    expect(counts).to_have_text([f"{part} of {len(SWAPS)}" for part in shares])
    user.sees_no_green()
    expect(user.view.locator(".chart > div")).to_have_count(len(month.DAYS))
    expect(user.view.locator(".legend")).to_contain_text(f"Paired {len(paired)}")
    expect(user.item(FATES["late"].id)).to_contain_text("was due by the end of")
    user.inspects("status")
    name, report = user.download("Download the report")
    assert (name, FATES["rejected"].uti().encode() in report) == ("status.html", True)
    user.pick({"Counterparty": "Stadtwerke Müller"})
    user.sees(f"{sum(one.party == month.MULLER for one in SWAPS)} trades")
    user.pick({"Counterparty": "All"})
    user.press("Month before")
    user.sees("no Live trade that fits")
    user.sees_no_green()
    user.page.go_back()


def look_at_a_rejected_trade(user):
    rejected = FATES["rejected"]
    user.follow(rejected.id)
    steps = ["UTI given", "Agreed", "Reported", "Rejected", "Not paired yet"]
    expect(user.view.locator(".road li")).to_have_text(steps)
    happened = ["Rejected under EMIR", "Sent under EMIR", "UTI agreed", "UTI issued"]
    expect(user.view.locator(".timeline .what > p > b")).to_have_text(happened)
    user.inspects("trade-rejected")
    user.page.go_back()
    expect(user.view.get_by_role("link", name=rejected.id).first).to_be_focused()


def dismiss_what_is_due(user):
    user.go("To do")
    user.act(FATES["due"].id, "Dismiss")
    user.confirm("Reported by our broker", "Dismiss")
    user.follow("Due, rejected or unconfirmed")
    user.sees("Report · 2 items")
    user.press("Dismiss older")
    user.type({"Traded before": month.DAYS[-1]})
    user.confirm("Corrected in the portal", "Dismiss")
    user.sees("Nothing to do")
    user.sees_no_green()
    user.go("Status")
    user.sees("3 dismissed", "by back-office: “Reported by our broker”")
    user.sees_no_green()


def test_a_portals_table_is_taken_in_and_only_full_evidence_is_green(tmp_path, user):
    with office_in(tmp_path) as server:
        swap = SWAPS[0]
        fields = dict(zip(month.COLUMNS, swap.row(), strict=True)) | {"buyer": ALDER}
        uti = server.http.post(f"/v1/generate/efet?sender={BIRCH}", json=fields).json()["uti"]
        side = receipts.side(BIRCH, ALDER, swap.reported_at())
        report = receipts.trade_report(("New", receipts.trade(uti, side)))
        user.open(server, "files", server.tokens["issue"])
        user.add({"a.xml": report, f"{SCRIPT}.xml": report[:-40]})
        user.sees("1 failed, 1 sent", SCRIPT)
        user.press("Take them in")
        user.sees("Taken in")
        user.press("Remove all")
        user.add({"portal.csv": f"uti,status,reason\n{uti},rejected,{SCRIPT}\n".encode()})
        user.sees("1 rejected", SCRIPT)
        expect(user.view.locator("img")).to_have_count(0)
        user.add({"portal.csv": f"Kennung;Stand\n{uti};Gepaart\n".encode()})
        user.press("These are receipts")
        user.pick({"UTI": "Kennung", "Status": "Stand"})
        user.unfold("Words of status")
        user.type({"Status for “Gepaart”": "paired"})
        user.inspects("receipts-table")
        user.press("Preview")
        user.press("Take them in")
        expect(user.view.locator(".notice.good")).to_contain_text("1 paired")
        user.page.goto(f"{server.url}/#status?month={MONTH}")
        expect(user.view.locator(".notice.good")).to_contain_text("1 trade: 0 open exceptions")


def test_a_trades_page_has_both_sides_in_one_timeline(office, user):
    deal = Deal(71)
    stamped(office, deal.ecm("CNF-S"), if_unsure="refuse")
    stamped(office, deal.ecm("CNF-B", sender=ALDER), if_unsure="refuse")
    stamped(office, deal.err("R-S", "7100"), if_unsure="refuse")
    (trade,) = office.http.get("/v1/ledger/CNF-S").json()["trades"]
    user.open(office, f"trades/{trade['number']}", office.tokens["read"])
    user.sees_utis(deal.uti(), deal.uti())
    titles = user.view.locator(".identifier-of .line > :first-child")
    expect(titles).to_have_text(["EFET · Birch Energy", "EFET · Alder Energy"])
    timeline = user.view.locator(".timeline .what")
    expect(timeline.last).to_contain_text(re.compile("UTI issued EFET · Birch Energy.*CNF-S"))
    expect(timeline.filter(has_text="CNF-B").first).to_contain_text("EFET · Alder Energy")
    expect(timeline.filter(has_text="Linked")).to_have_count(1)
    user.inspects("trade-both-sides")


def test_a_trades_page_has_its_efet_and_its_acer_identifier(user):
    folder = FIXTURES / "faults" / "remit-two-identifiers"
    options = f"--parties={folder / 'parties.csv'}", "--trade-id-from=_0*([0-9]+)@"
    with serving("--ledger=ledger.db", "--slot-id-from=REF-(.+)", *options) as server:
        efet = stamped(server, (folder / "cnf.xml").read_bytes(), if_unsure="refuse")["uti"]
        (record,) = stamped(server, (folder / "day.xml").read_bytes())["records"]
        user.open(server, "trades/1")
        user.sees_utis(efet, record["uti"])
        expect(user.view.locator(".road").last).to_contain_text(re.compile("REMIT.*No receipt yet"))
        expect(user.view.locator(".timeline b", has_text="UTI issued")).to_have_count(2)
        user.inspects("trade-two-identifiers")
