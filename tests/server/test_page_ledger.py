"""The work list, the ledger, a trade's page, reconciling and signing in, in a real browser."""
# ruff: noqa: F401, F811

import io
import re

import openpyxl
import pytest

from cpml_uti.server.users import Role, add_user, remove_user
from tests.helpers.browser import User, chromium, expect, new_page, page, user
from tests.helpers.builders import ALDER, BIRCH, CEDAR, Deal
from tests.helpers.office import (
    LARCH,
    ROWAN,
    days_ago,
    do_a_mornings_work,
    list_of,
    office,
    office_in,
    stamped,
)
from tests.helpers.serving import table
from tests.helpers.support import ROOT

pytestmark = pytest.mark.thorough

SCRIPT = "<script>alert(1)</script><img src=x onerror=alert(2)>"


def trade_of(server, id):
    (trade,) = server.http.get(f"/v1/ledger/{id}").json()["trades"]
    return trade


def cells_of(download):
    return list(openpyxl.load_workbook(io.BytesIO(download[1])).active.values)


def test_the_work_list_is_worked_through(tmp_path, user):
    def counts_are(*counts):
        expect(user.view.locator(".tile b")).to_have_text(list(map(str, counts)))

    with office_in(tmp_path) as server:
        do_a_mornings_work(server)
        user.open(server, token=server.tokens["mend"])
        counts_are(1, 0, 0, 3, 2, 1, 4)
        overdue = user.view.locator("li.task:nth-child(-n+3):has(.overdue) a")
        expect(overdue).to_have_text(["48102", "48177", "48203"])
        user.inspects("todo")
        user.page.emulate_media(color_scheme="dark")
        user.inspects("todo-dark")
        user.page.emulate_media(color_scheme="light")

        user.act("48391", "Download our list")
        user.sees("List for Cedar Power", "3 trades")
        rows = cells_of(user.download("Download for Cedar Power"))
        assert [row[1] for row in rows[1:]] == ["48177", "48391", "48392"]
        user.inspects("share")
        user.press("Close")
        counts_are(1, 0, 0, 0, 2, 1, 5)

        user.act("48102", "Record as withdrawn")
        user.confirm("Corrected in the portal", "Record as withdrawn")
        counts_are(0, 0, 0, 0, 2, 1, 6)
        user.act("48150", "Accept their UTI")
        user.confirm("They saw a clone first", "Set this UTI")
        assert trade_of(server, "48150")["uti"] == Deal(87, ROWAN, date=days_ago(8)).uti("02")

        user.follow("Chase")
        expect(user.view.locator("li.task")).to_have_count(2)
        user.act("48203", "Take in their list")
        theirs = list_of((f"{LARCH}A1", "48203"), (f"{LARCH}A2", "48388"), (f"{LARCH}A3", "9"))
        user.add({"larch.csv": theirs})
        user.sees("Preview: nothing is recorded", "1 not our trade, 2 adopted")
        assert trade_of(server, "48203")["uti"] is None
        user.press("Record this")
        user.sees("Recorded in the ledger")
        assert trade_of(server, "48203")["uti"] == f"{LARCH}A1"

        user.type({"Counterparty": "Rowan Gas"})
        user.add({"rowan.csv": list_of((f"{ROWAN}B1", "48151")).replace(b"uti", b"Kennung")})
        user.press("Choose the column")
        user.pick({"UTI": "Kennung"})
        user.press("Preview")
        user.sees("1 disputed")
        user.unfold("Columns and options")
        user.inspects("agree")
        user.press("Accept their UTIs")
        user.press("Record this")
        user.press("Replace")
        user.sees("Recorded in the ledger", "1 adopted")
        assert trade_of(server, "48151")["uti"] == f"{ROWAN}B1"
        user.follow("Back to To do")
        counts_are(2, 0, 2, 0, 0, 0, 5)  # both replaced UTIs had been reported
        user.pick({"Counterparty": "Cedar Power"})
        counts_are(0, 0, 0, 0, 0, 0, 1)
        user.follow("Chase")
        user.sees("Nothing to do")


def test_a_trades_page_shows_its_past_and_mends_it(office, user):
    first, amended = Deal(61), Deal(62)
    stamped(office, first.ecm("CNF-7731"))
    stamped(office, amended.ecm("CNF-7731", version=2))
    stamped(office, amended.err("R-7731", "7731", uti=first.uti()))
    user.open(office, f"trades/{trade_of(office, 'CNF-7731')['number']}", office.tokens["mend"])
    user.sees("Trade 7731", "Alder Energy buys from Birch Energy", "Open", "The parties agreed so")
    for name in ("Terms", "Changes"):
        price = user.view.get_by_role("table", name=name).get_by_role("row", name="Price")
        expect(price.locator("td")).to_have_text(["Price", "1464.0000", "1488.0000"])
    user.sees("Terms amended", "back-office", f"{ALDER}{BIRCH}2026-03-02PowerFOR")
    user.inspects("trade-amended")
    user.press("Set the UTI")
    user.type({"New UTI": "N/A"})
    user.press("Review")
    expect(user.field("Reason")).to_have_accessible_description(re.compile("^Say why"))
    user.type({"Reason": "Agreed with Alder by telephone"})
    user.press("Review")
    expect(user.field("New UTI")).to_have_accessible_description(re.compile("is a stand-in"))
    user.type({"New UTI": amended.uti()})
    user.press("Review")
    user.sees("Check this before you confirm", first.uti())
    user.inspects("set-uti")
    assert trade_of(office, "7731")["uti"] == first.uti()
    user.press("Set this UTI")
    user.sees("It stands reported under a former UTI", "Agreed with Alder by telephone")
    user.inspects("trade-to-correct")
    user.press("Record as withdrawn")
    user.confirm("Corrected in the portal", "Record as withdrawn")
    user.sees("Report withdrawn", "Said to be reported")
    user.does_not_see("It stands reported under a former UTI")
    user.press("Void")
    user.confirm("Booked twice", "Void")
    user.sees("It was struck out")
    assert trade_of(office, "7731")["standing"] == "void"
    user.go("Ledger")
    user.follow("History")
    user.sees("Booked twice")
    user.inspects("history")


def test_the_ledger_has_pages_finds_loosely_and_keeps_its_place(office, user):
    rows = table(*((f"Deal-{n}", 7000 + n) for n in range(130))).replace(b"03-02", b"03-05")
    assert office.http.post(f"/v1/generate/efet/table?sender={BIRCH}", content=rows).is_success
    user.open(office, "ledger", office.tokens["read"])
    user.type({"Traded from": "2026-03-05", "Traded until": "2026-03-05"})
    user.press("Search")
    user.sees("Deal-129")
    first = user.view.locator("tbody tr").first
    expect(first).to_contain_text(re.compile("^Deal-129.*Alder EnergyBirch Energy"))
    assert len(cells_of(user.download("Download"))) == 131
    for text in ("51 to 100", "101 to 130 of 130"):
        user.press("Older")
        user.sees(text)
    user.inspects("ledger")
    user.follow("Deal-0")
    user.sees("Trade Deal-0", "ask a colleague")
    expect(user.button("Void")).to_have_count(0)
    user.page.go_back()
    expect(user.view.get_by_role("link", name="Deal-0")).to_be_in_viewport()
    user.page.reload()
    expect(user.view.get_by_role("link", name="Deal-0")).to_be_in_viewport()
    expect(user.field("Traded from")).to_have_value("2026-03-05")
    for text, count in ((" deal-77 ", 1), ("alder", 50), ("Deal", 0)):
        user.type({"Search": text})
        user.press("Search")
        expect(user.view.locator("tbody tr")).to_have_count(count)
    user.sees("No trade found")
    user.type({"Traded until": "2026-03-01"})
    user.press("Search")
    user.sees("“Traded from” 2026-03-05 is after the last day, 2026-03-01")
    user.type({"Search": "x" * 1001})
    user.press("Search")
    user.sees("“Search” may have 1,000 characters")
    tabs = user.page.get_by_role("navigation").get_by_role("link")
    expect(tabs).to_have_text(["To do", "Status", "Compare", "Reconcile", "Ledger", "Parties"])


def test_a_refusal_leads_to_its_way_out_or_to_a_colleague(office, user):
    awaited = Deal(63, BIRCH, LARCH).err("R-W1", "W1", sender=BIRCH)
    stamped(office, Deal(64).ecm("W2"))
    user.open(office, "files", office.tokens["issue"])
    user.add({"report.xml": awaited, "novation.xml": Deal(64, ROWAN).ecm("W2", version=2)})
    user.sees("ask a colleague with the role “mend” to press “Begin a new trade”.")
    user.inspects("documents-awaited")
    user.press("Note it in the ledger")
    user.sees("Noted in the ledger")
    assert trade_of(office, "W1")["history"][0]["actor"] == "confirmations"
    user.follow("Take in a list")
    user.type({"Counterparty": "Larch Trading"})
    user.add({"larch.csv": list_of((f"{LARCH}W1", "W1"))})
    user.press("Record this")
    user.sees("Recorded in the ledger")
    user.go("Files")
    user.add({"report.xml": awaited})
    user.sees("In place of an earlier file with the same name: report.xml")
    user.sees_utis(f"{LARCH}W1")


def test_both_sides_are_reconciled(office, user):
    morning = ROOT / "fixtures" / "broker-morning"
    user.open(office, "reconcile", office.tokens["read"])
    for zone, side in enumerate(("ours", "broker")):
        user.add({path.name: path.read_bytes() for path in (morning / side).iterdir()}, zone)
    user.sees("7007.xml")
    user.press("Reconcile")
    user.sees("breaks", "Differs in", "Only ours", "Only theirs")
    user.inspects("reconcile")
    name, report = user.download("As a web page")
    assert (name.endswith(".html"), b"7007.xml" in report) == (True, True)
    user.page.reload()
    user.add({"ours.xml": Deal(50).ecm("B1")})
    user.add({"recap.csv": (morning / "recap.csv").read_bytes()}, 1)
    user.press("Reconcile")
    user.sees("Nothing was compared", "No trade of theirs could be read")
    user.does_not_see(re.compile(r"\d+ break"))
    expect(user.button("Download")).to_have_count(0)
    user.inspects("reconcile-unread")
    user.add({"recap.csv": table(("B1", 1224)).replace(b"price", b"Summe")}, 1)
    user.unfold("Theirs: columns")
    user.pick({"Price": "Summe"})
    user.press("Reconcile")
    user.sees("1 break", "Theirs · Price: column “Summe”")
    expect(user.view.get_by_role("table", name="Differences")).to_contain_text(
        re.compile("1200.*1224")
    )
    user.inspects("reconcile-recap")
    assert any("1224" in map(str, row) for row in cells_of(user.download("Download the report")))


def test_a_documents_text_stays_text_on_every_screen(office, user):
    deal, escaped = Deal(65, CEDAR), SCRIPT.replace("<", "&lt;")
    stamped(office, deal.ecm(escaped))

    def stays_text():
        user.sees(SCRIPT)
        expect(user.page.locator("body script, main img, dialog img")).to_have_count(0)

    user.open(office, "todo?kind=send", office.tokens["mend"])
    stays_text()
    user.follow(SCRIPT)
    user.press("Set the UTI")
    stays_text()
    user.type({"New UTI": f"{BIRCH}X1"})
    user.confirm(SCRIPT, "Set this UTI")
    expect(user.view.locator("blockquote")).to_have_text(SCRIPT)
    user.follow("Its run")
    user.sees("One run")
    stays_text()
    user.go("Ledger")
    stays_text()
    user.go("Compare")
    user.add({"ours.xml": deal.ecm(escaped)})
    user.sees("No UTI to compare")
    stays_text()
    user.go("Reconcile")
    user.add({f"{SCRIPT}.xml": deal.ecm("X1")})
    user.add({"b.xml": deal.ecm("X2").replace(b"EFET", escaped.encode())}, 1)
    user.sees("b.xml")
    user.press("Reconcile")
    user.sees("break")
    stays_text()
    user.page.goto(f"{office.url}/#agree?party={CEDAR}")
    user.sees("Take in a list")
    user.add({"theirs.csv": list_of((SCRIPT, "1"))})
    stays_text()


def test_signing_in_and_again_after_the_token_changed(office, user):
    token = add_user(office.users, "month-end", Role.READ)
    user.begin_afresh(office)
    assert user.page.goto(f"{office.url}/#ledger?search=nothing").status == 401
    expect(user.field("Access token")).to_be_focused()
    user.page.keyboard.press("Escape")
    user.type({"Access token": "wrong"})
    user.press("Sign in")
    user.sees("does not know this token")
    user.inspects("sign-in")
    user.type({"Access token": token})
    user.press("Sign in")
    user.sees("No trade found")
    assert (token in user.page.url, user.page.context.cookies()) == (False, [])
    remove_user(office.users, "month-end")
    user.type({"Search": "nowhere"})
    user.press("Search")
    user.sees("no longer valid")
    user.type({"Access token": add_user(office.users, "month-end", Role.READ)})
    user.press("Sign in")
    user.sees("No trade found")
    expect(user.page.locator(".notice.error, .fault:visible")).to_have_count(0)
    expect(user.field("Search")).to_have_value("nowhere")
    user.page.get_by_role("button", name="Sign out").click()
    user.sees("Sign in to")
    assert user.page.evaluate("sessionStorage.length") == 0


def test_a_service_that_stops_or_hangs_can_be_tried_again(office, chromium):
    with new_page(chromium) as own:  # its clock stays changed
        user = User(own)
        user.begin_afresh(office, office.tokens["read"])
        held = []
        user.page.clock.install()
        user.page.route("**/v1/me", lambda route: route.abort(), times=1)
        user.page.goto(f"{office.url}/#ledger?search=nothing")
        user.sees("The service did not answer.")
        user.inspects("stopped")
        user.page.route("**/v1/ledger?*", lambda route: held.append(route), times=1)
        with user.page.expect_request("**/v1/ledger?*"):
            user.press("Try again")
        user.sees("Working…")
        user.page.clock.fast_forward(46_000)
        user.sees("did not answer within 45 seconds")
        user.press("Try again")
        user.sees("No trade found")


def test_the_checks_of_a_screen_can_fail(office, user):
    user.open(office, "compare", office.tokens["read"])
    user.page.evaluate("""() => {
        document.querySelector("main label").textContent = "";
        document.querySelector("h1").append(" give --settle or a trade_date");
    }""")
    assert user.internal_names() == ["--s", "trade_date"]
    assert "label" in [fault.partition(":")[0] for fault in user.serious_faults()]


def test_a_refused_input_is_shown_as_text_and_can_be_dismissed(tmp_path, user):
    with office_in(tmp_path) as server:
        server.stamp(Deal(buyer="10XUNKNOWN-----1").ecm("REFUSED"))
        server.http.post("/v1/stamp/files", files={"files": ("<img src=x>.xml", b"<junk")})
        user.open(server, "todo?kind=mend", token=server.tokens["mend"])
        user.sees("Mend · 2 items", "REFUSED", "10XUNKNOWN-----1", "<img src=x>.xml")
        user.inspects("todo-mend")
        user.act("REFUSED", "Dismiss")
        user.confirm("Never traded", "Dismiss")
        user.sees("Mend · 1 item")
        user.open(server, "history", token=server.tokens["mend"])
        user.sees("Input refused", "Work dismissed", "Never traded")
        user.inspects("history-refused")


def test_receipts_show_on_the_work_list_and_the_trade(tmp_path, user):
    with office_in(tmp_path) as server:
        first, second = (stamped(server, Deal(n).err(f"R{n}", f"T{n}"))["uti"] for n in (1, 2))
        rows = f"uti,status,reason\n{first},rejected,<b>No notional\n{second},unpaired,\n"
        assert server.http.post("/v1/track", content=rows).is_success
        user.open(server, "todo", token=server.tokens["mend"])
        user.sees("REMIT · The report was rejected · <b>No notional", "has not found their report")
        user.inspects("todo-receipts")
        user.follow("T1")
        expect(user.view.locator(".road .error")).to_have_text("Rejected")
        expect(user.view.locator(".road .cause")).to_have_text("<b>No notional")
        user.sees("Rejected under REMIT")
