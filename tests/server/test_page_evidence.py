"""The page says only what happened, loses nothing unsaid, and offers only what can be done."""
# ruff: noqa: F401, F811

import ast
import io
import re

import openpyxl
import pytest

from tests.helpers import firms
from tests.helpers.browser import PHONE, User, chromium, expect, new_page, page, user
from tests.helpers.builders import ALDER, BIRCH, CEDAR, Deal
from tests.helpers.office import LARCH, ROWAN, days_ago, list_of, office, office_in, stamped
from tests.helpers.postgres_server import free_port
from tests.helpers.proxy import proxy_for
from tests.helpers.receipts import zipped
from tests.helpers.remit_records import PARTIES as REMIT_PARTIES
from tests.helpers.remit_records import Report, table1
from tests.helpers.serving import FIELDS, serving, table
from tests.helpers.support import FIXTURES, ROOT

pytestmark = pytest.mark.thorough

MORNING = FIXTURES / "broker-morning"


def trade_of(server, id):
    (trade,) = server.http.get(f"/v1/ledger/{id}").json()["trades"]
    return trade


def open_trade(user, server, id):
    user.open(server, f"trades/{trade_of(server, id)['number']}", server.tokens["mend"])


def test_the_later_of_two_users_is_refused_and_reviews_anew(tmp_path, new_location, user, chromium):
    with office_in(tmp_path, ledger=new_location()) as server, new_page(chromium) as own:
        deal = Deal(buyer=BIRCH, seller=LARCH)
        server.stamp(deal.err("R-1", "T1", sender=BIRCH))
        users = {f"{LARCH}FIRST1": user, f"{LARCH}LATER1": (later := User(own))}
        for uti, one in users.items():
            open_trade(one, server, "T1")
            one.press("Set the UTI…")
            one.type({"New UTI": uti, "Reason": f"They sent {uti}"})
            one.press("Review")
            one.sees("Check this before you confirm")
        user.press("Set this UTI")
        user.sees("The other side has this UTI")
        later.press("Set this UTI")
        later.sees("Someone else has changed this meanwhile", "has agreed on the old one")
        expect(later.view.locator(".pair code")).to_have_text(list(users))
        assert trade_of(server, "T1")["uti"] == f"{LARCH}FIRST1"
        later.press("Cancel")
        later.sees_utis(f"{LARCH}FIRST1")


def test_a_replacement_that_has_changed_since_its_preview_is_shown_anew(office, user):
    deal = Deal(210, date="2026-01-05")
    stamped(office, deal.ecm("RE-1"))
    user.open(office, "files", office.tokens["mend"])
    user.add({"a.xml": deal.ecm("RE-1", uti=f"{ALDER}FILE1")})
    user.press("Let it pass")
    user.press("Record 1 document")
    body = {"id": "RE-1", "uti": f"{ALDER}PHONE1", "reason": "By phone"}
    assert office.http.post("/v1/ledger/set", json=body).is_success
    user.press("Replace the UTI")
    user.sees("Someone else has changed this meanwhile")
    assert trade_of(office, "RE-1")["uti"] == f"{ALDER}PHONE1"


def test_the_page_works_behind_a_proxy_under_a_path(tmp_path, user):
    port = free_port()
    with (
        office_in(tmp_path, f"--origin=http://127.0.0.1:{port}") as server,
        proxy_for(server, port, tmp_path) as proxy,
    ):
        user.open(proxy, "files", server.tokens["mend"])
        user.add({"a.zip": zipped({"1.xml": Deal().ecm("A1")})})
        user.press("Issue for 1 document")
        assert Deal().uti().encode() in user.download("Download the document")[1]
        user.go("Status")
        user.type({"Month": "2026-03"})
        user.sees("1 trade")
        assert b"Reporting status" in user.download("Download the report")[1]
        user.follow("A1")
        user.sees_utis(Deal().uti())
        user.page.get_by_role("button", name="Sign out").click()
        user.sees("Sign in to")
        assert user.page.url == f"{proxy.url}/"


def test_nothing_is_offered_or_claimed_where_nothing_can_be_recorded(user):
    with serving("--ledger=ledger.db", f"--parties={REMIT_PARTIES}") as server:
        user.open(server, "files")
        user.add({"day.xml": table1(Report(), Report(price="51"), Report(slot="N/A"))})
        user.sees("No UTI, and nothing is recorded", "3 records: 1 failed, 2 skipped")
        expect(user.view.locator("button.primary")).to_have_count(0)
        user.press("Remove all")
        user.add({"notes.zip": zipped({"notes.txt": b"Call Birch"})})
        user.sees("No file taken", "notes/notes.txt: It is neither an XML file nor a table")
        expect(user.view.locator("button")).to_have_count(0)


def test_a_trades_own_uti_from_its_fields_is_right_for_its_confirmation(office, user):
    for deal, id in ((Deal(220, date="2026-01-06"), "6001"), (Deal(221, date="2026-01-07"), "X")):
        fields = FIELDS | {"trade_id": id, "price": 24 * deal.price, "trade_date": deal.date}
        assert office.http.post(f"/v1/generate/efet?sender={BIRCH}", json=fields).is_success
        user.open(office, "compare", office.tokens["read"])
        user.type({"Their UTI": deal.uti()})
        user.add({"cnf.xml": deal.ecm("CNF_20260106_0000006001@birch")})
        user.sees("The whole UTI is right")
    user.type({"Their UTI": Deal(221, date="2026-01-07").uti("02")})
    user.press("Compare")
    user.sees("Only the hash is right")
    user.follow("its page")
    user.sees("Trade X")


def test_other_terms_under_our_uti_are_named_and_both_screens_offer_the_same(office, user):
    deal = Deal(230, ROWAN, date="2026-01-08")
    stamped(office, deal.err("R-V1", "V1"))
    row = FIELDS | {"buyer": ROWAN, "trade_date": deal.date, "total_volume": "48"}
    row |= {"price": str(24 * deal.price), "uti": deal.uti()}
    user.open(office, f"agree?party={ROWAN}", office.tokens["mend"])
    user.add({"rowan.csv": firms.table(row)})
    user.sees("1 disputed. 1 with warnings.", "Total volume is 48.0000 there and 24.0000 here")
    expect(user.button("Accept their UTIs")).to_have_count(0)
    user.press("Record this")
    user.follow("Back to To do")
    for _screen in ("To do", "the trade's page"):
        item = user.item("They have other terms: total volume")
        expect(item.locator("code")).to_have_text([deal.uti()])
        offered = ["Take in their list", "Download our list", "Dismiss"]
        expect(item.get_by_role("button")).to_have_text(offered)
        user.does_not_see("They have another UTI")
        item.get_by_role("link").click()
        user.sees("Trade V1", "Terms disputed")


def test_a_uti_from_the_other_side_leaves_the_list(office, user):
    office.stamp(Deal(240, BIRCH, LARCH, "2026-01-09").err("R-W7", "W7", sender=BIRCH))
    deal = Deal(241, ROWAN, date="2026-01-09")
    stamped(office, deal.ecm("CNF-W8"))
    row = FIELDS | {"buyer": ROWAN, "trade_date": deal.date, "price": "5784", "uti": deal.uti("02")}
    theirs = firms.table(row)
    assert office.http.post("/v1/agree", params={"party": ROWAN}, content=theirs).is_success
    user.open(office, "todo?kind=chase", office.tokens["mend"])
    user.act("W7", "Set the UTI")
    user.type({"New UTI": f"{LARCH}W7"})
    user.confirm("By mail", "Set this UTI")
    user.sees("Nothing to do")
    user.follow("The two sides differ")
    user.act("CNF-W8", "Accept their UTI")
    user.confirm("They saw a clone first", "Set this UTI")
    expect(user.view.locator("li.task", has_text="They have another UTI")).to_have_count(0)
    items = office.http.get("/v1/todo").json()["items"]
    ours = (one for one in items if {one["trade_id"], one["document_id"]} & {"W7", "CNF-W8"})
    assert {one["kind"] for one in ours} <= {"report"}


def test_a_number_is_freed_when_that_is_what_was_asked(office, user):
    deal = Deal(250, date="2026-01-12")
    stamped(office, deal.ecm("FR-1"))
    open_trade(user, office, "FR-1")
    user.press("Void…")
    user.confirm("Booked twice", "Void")
    user.press("Free its number")
    user.confirm("It never went out", "Free it")
    user.sees("Voided, and its number freed")
    expect(user.view.locator(".heading button")).to_have_count(0)
    assert stamped(office, deal.ecm("FR-2"))["uti"] == deal.uti()


def test_an_undone_run_offers_neither_its_utis_nor_another_undo(office, user):
    deal = Deal(260, ROWAN, date="2026-01-13")
    user.open(office, "files", office.tokens["mend"])
    for label in ("Issue for 1 document", "Record 1 document"):
        user.add({"u.xml": deal.err("R-U1", "U1")})
        user.press(label)
        user.sees("Recorded in the ledger")
    user.follow("See or undo this run")
    user.press("Undo this run")
    user.confirm("The wrong folder", "Void")
    user.sees("Undone")
    expect(user.button("Undo this run")).to_have_count(0)
    expect(user.view.locator(".struck code")).to_have_text(deal.uti())
    user.inspects("history-undone")
    user.go("Files")
    expect(user.view.locator(".receipt .badge")).to_have_text(["Undone", "Undone"])
    expect(user.button("Download")).to_have_count(0)
    user.does_not_see(deal.uti())

    uti = stamped(office, Deal(261, ROWAN, date="2026-01-14").err("R-U2", "U2"))["uti"]
    answer = office.http.post(f"/v1/agree?party={ROWAN}", content=list_of((uti, "U2")))
    user.page.goto(f"{office.url}/#history?run={answer.json()['records'][0]['run']}")
    user.sees("It began no trade, so there is nothing to undo")
    expect(user.button("Undo this run")).to_have_count(0)


def test_adding_a_report_from_the_work_list_starts_clean(office, user):
    stamped(office, Deal(270, date="2026-01-01").err("R-A0", "A0"))
    stamped(office, Deal(271, date="2026-01-15").ecm("CNF-A1"))
    user.open(office, "files", office.tokens["issue"])
    user.add({"earlier.xml": Deal(272).ecm("A2"), "earlier.csv": table(("A3", 5))})
    user.sees("earlier.xml", "earlier.csv")
    user.page.goto(f"{office.url}/#todo?kind=report")
    user.act("CNF-A1", "Add the report")
    user.sees("Drop the report of CNF-A1 here")
    user.does_not_see("earlier.")


def test_a_typed_fields_warning_stands_at_it_and_is_counted(office, user):
    user.open(office, "trade", office.tokens["mend"])
    typed = {"sender": BIRCH, "trade_id": "TW1", "trade_date": "2026-01-16", "price": 6720}
    user.type_fields(FIELDS | typed | {"product": "Powder"})
    user.press("Preview")
    product = user.field("Product")
    expect(product).to_have_accessible_description(re.compile("^Is this code right?.*Powder"))
    user.press("Let it pass")
    user.sees("1 new. 1 with warnings.")
    expect(product).to_have_accessible_description(re.compile("Powder"))
    expect(product).not_to_have_attribute("aria-invalid", "true")
    user.inspects("one-trade-warned")


def test_every_dropped_file_is_taken_named_or_replaced(office, user, tmp_path):
    files = {"1.xml": Deal(280).ecm("D1"), "rows.csv": table(("D2", 5)), "scan.pdf": b"%PDF"}
    (folder := tmp_path / "day").mkdir()
    for name, content in files.items():
        (folder / name).write_bytes(content)
    user.open(office, "files", office.tokens["issue"])
    user.drop_folder(folder)
    user.sees("1 file left out", "day/scan.pdf", "day/rows.csv", "1 document: 1 new")
    user.add({"late.zip": zipped({"in/2.xml": Deal(281).ecm("D3")[:-9]})})
    user.sees("2 documents: 1 failed, 1 new")
    user.add({"2.xml": Deal(281).ecm("D3")})
    user.sees("2 documents: 2 new", "the same name: late/in/2.xml")
    user.add({"more.zip": zipped({"2.xml": Deal(282).ecm("D4")})})
    user.add({"2.xml": Deal(283).ecm("D5")})
    user.sees("2.xml has the name of late/in/2.xml and more/2.xml")


def test_breaks_have_names_and_references_and_follow_a_dropped_report(tmp_path, user):
    ours = {path.name: path.read_bytes() for path in (MORNING / "ours").iterdir()}
    with office_in(tmp_path, f"--parties={MORNING / 'parties.csv'}") as server:
        server.config.write_text((MORNING / "oak.toml").read_text())
        user.open(server, "reconcile", server.tokens["read"])
        user.add({"ours.zip": zipped(ours)})
        user.add({"oak.csv": (MORNING / "recap.csv").read_bytes()}, 1)
        user.press("Reconcile")
        user.sees("Theirs · Layout: oak", "Their 7002", "oak.csv, row 3")
        user.does_not_see(re.compile("ZZZ|#"))
        user.inspects("reconcile-broker")
        workbook = openpyxl.load_workbook(io.BytesIO(user.download("Download the report")[1]))
        row = next(row for row in workbook.active if row[4].value == "7002")
        assert [cell.value for cell in row[5:7]] == [
            f"{n} Energy (invented)" for n in ("Alder", "Birch")
        ]
        row[1].value, row[2].value = "Confirmations", "Asked the broker"
        workbook.save(earlier := io.BytesIO())
        user.drop({"earlier.xlsx": earlier.getvalue()})
        user.sees("Drop it on one of the dashed boxes")
        user.drop({"earlier.xlsx": earlier.getvalue()}, "[aria-label='Earlier report'] strong")
        user.press("Reconcile")
        user.sees("Earlier report: earlier.xlsx", "Confirmations · Asked the broker")


def test_back_from_a_trade_keeps_the_page_the_filter_and_the_focus(office, user):
    rows = table(*((f"B-{n}", 9000 + n) for n in range(45))).replace(ALDER.encode(), CEDAR.encode())
    assert office.http.post(f"/v1/generate/efet/table?sender={BIRCH}", content=rows).is_success
    user.open(office, "todo", office.tokens["read"])
    user.follow("They wait for our UTI")
    user.sees("Send · 45 items")
    user.press("Next")
    for _screen in ("To do", "Ledger"):
        user.follow("B-33")
        user.sees("Trade B-33")
        user.page.go_back()
        link = user.view.get_by_role("link", name="B-33")
        expect(link).to_be_focused()
        expect(link).to_be_in_viewport()
        user.does_not_see("CNF-")
        user.page.goto(f"{office.url}/#ledger?search=cedar")
        user.sees("Every trade, its UTI")


def test_the_tabs_stay_apart_in_large_text_on_a_phone(office, user):
    user.open(office, "todo", office.tokens["mend"])
    user.page.set_viewport_size(PHONE)
    user.page.evaluate("document.documentElement.style.fontSize = '200%'")
    gaps = user.page.locator("nav a").evaluate_all("""tabs => tabs.map(tab => {
        const words = document.createRange();
        words.selectNodeContents(tab);
        return tab.clientWidth - words.getBoundingClientRect().width;
    })""")
    assert len(gaps) == 8
    assert min(gaps) >= 16
    user.inspects("todo-large-text")


def all_advice():
    """Each piece of advice that the source spells out, for a page to word."""
    for path in sorted((ROOT / "cpml_uti").rglob("*.py")):
        calls = (n for n in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(n, ast.Call))
        for call in calls:
            stated = dict(zip(("text", "setting", "value"), call.args, strict=False))
            stated |= {one.arg: one.value for one in call.keywords}
            is_plain = all(isinstance(one, ast.Constant) for one in stated.values())
            if ast.unparse(call.func) == "Advice" and is_plain and len(stated) > 1:
                yield {"value": None} | {name: one.value for name, one in stated.items()}


_WORDED = """async all => {
    const { worded } = await import("./static/parts/advice.js");
    const { Choices } = await import("./static/parts/choices.js");
    const { el } = await import("./static/core/dom.js");
    const [{ steps }, record] = [new Choices(), { input: "1", trade: 1 }];
    return all.map(one => el("p", worded(one, steps, record, {})).textContent);
}"""


@pytest.mark.parametrize("role", ["issue", "mend"])
def test_all_advice_is_whole_sentences(office, user, role):
    user.open(office, "compare", office.tokens[role])
    sentences = user.page.evaluate(_WORDED, list(all_advice()))
    assert len(sentences) > 80
    assert [one for one in sentences if not re.fullmatch(r"[A-Z][^{}]*[^.][.…]", one)] == []
    assert [one for one in sentences if re.search(r"(the trade|it) to \w+ the trade", one)] == []
    void = "use Void" if role == "mend" else "ask a colleague with the role “mend” to use “Void”"
    assert any(f"your firm, {void} to strike the trade out as unused" in one for one in sentences)
