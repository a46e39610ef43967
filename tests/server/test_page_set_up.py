"""Questions, our references, layouts and the party list, in a real browser."""
# ruff: noqa: F401, F811

import re
import tomllib
from dataclasses import replace

import pytest

from tests.helpers.browser import chromium, expect, page, user
from tests.helpers.builders import ALDER, BIRCH, CEDAR, Deal, hashed
from tests.helpers.month import ELM, MULLER
from tests.helpers.office import office, office_in, stamped
from tests.helpers.remit_records import PARTIES as REMIT_PARTIES
from tests.helpers.remit_records import Report, table1
from tests.helpers.serving import serving, table
from tests.helpers.support import FIXTURES

pytestmark = pytest.mark.thorough

MULLER_EIC = "11XMUELLER-----P"
SCRIPT = "<img src=x onerror=alert(2)>"


def with_wrong_total(deal, id):
    return deal.ecm(id).replace(b"<ContractCapacity>1<", b"<ContractCapacity>2<")


def test_each_doubt_is_a_question_and_one_answer_serves_all_like_it(office, user):
    deals = [Deal(price, date="2026-02-02") for price in (301, 302, 303)]
    files = {f"{n}.xml": with_wrong_total(deal, f"Q{n}") for n, deal in enumerate(deals)}
    user.open(office, "files", office.tokens["mend"])
    user.add(files | {"later.xml": Deal(304, date="2026-02-03").ecm("Q9", version=2)})
    user.sees("4 failed. 4 of the failed can be answered below")
    expect(user.item("0.xml")).to_contain_text("Is the total volume right?")
    user.inspects("questions")
    user.act("1.xml", "The same for all 3 like it")
    user.sees("1 failed, 3 new", "Your choice, for 3 like it")
    expect(user.item("later.xml")).to_contain_text("Did an earlier version have a UTI?")
    user.add({"9.xml": with_wrong_total(Deal(305, date="2026-02-02"), "Q8")})
    user.sees("2 failed, 3 new")  # nobody has seen this one
    user.press("Issue for 3 documents")
    user.sees("Recorded in the ledger, except what failed")
    (trade,) = office.http.get("/v1/ledger/Q2").json()["trades"]
    assert (trade["uti"], trade["history"][0]["allowed"]) == (deals[2].uti(), ["volume-total"])

    user.press("Remove all")
    user.add({f"{n}.xml": with_wrong_total(Deal(400 + n), f"M{n}") for n in range(80)})
    user.press("The same for all 80 like it")
    user.sees("80 new")
    user.add({"unseen.xml": with_wrong_total(Deal(500), "M500")})
    user.sees("81 failed")


def test_plain_numbers_and_several_starts_are_our_references(user):
    slots = {"4711": "51", "REF-4712": "52", "TODO_4713": "53"}
    reports = [Report(slot=slot, price=price) for slot, price in slots.items()]
    with serving("--ledger=ledger.db", f"--parties={REMIT_PARTIES}") as server:
        user.open(server, "files")
        user.add({"day.xml": table1(*reports)})
        user.act("Record 3", "Name our references")
        expect(user.field("Starts of your references")).to_have_value("TODO_")
        user.type({"Starts of your references": "REF-, TODO_"})
        user.field("Plain deal numbers, such as 4711, are ours too").check()
        user.inspects("references")
        user.press("Preview")
        user.sees("Record 1 · 4711", "Record 2 · 4712", "Record 3 · 4713")
        user.page.reload()
        user.add({"day.xml": table1(*reports)})
        user.sees("Our references in REMIT files: REF-…, TODO_…, plain numbers")
        user.sees_utis(*(report.uti() for report in reports))


def test_an_export_is_read_by_its_own_words_and_saved_as_a_layout(tmp_path, user):
    export = (FIXTURES / "tables" / "export.csv").read_bytes().replace(b" (invented)", b"")
    export = export.replace(b"Cedar Energy", b"Rowan Gas")
    columns = {"Trade ID": "Nr.", "Trade date": "Handelstag", "Product": "Produkt"}
    columns |= {"Effective date": "Beginn", "Maturity date": "Ende", "Side": "K/V"}
    columns |= {"Counterparty": "Kontrahent", "Capacity": "Leistung", "Unit price": "Preis"}
    constants = {"Transaction type": "FOR", "Currency": "EUR"}
    words = {"Side for “K”": "buy", "Side for “V”": "sell"}
    for word, meaning in {"DE Base": "Power DE Base", "DE Peak": "Power DE Peak"}.items():
        labels = (f"{name} for “{word}”" for name in ("Product", "Market", "Load type"))
        words |= dict(zip(labels, meaning.split(), strict=True))
    words |= {"Product for “TTF”": "Gas", "Market for “TTF”": "NL"}
    # 10 MW for the 743 hours of March, at 80.15.
    terms = "2026-02-23PowerFOR2026-03-012026-04-017430.0000595514.5000EUR"
    first = f"{BIRCH}{hashed(ALDER + BIRCH + terms)}01"
    with office_in(tmp_path, f"--sender={ALDER}") as server:
        user.open(server, "files", server.tokens["mend"])
        user.add({"export.csv": export})
        user.unfold("Side and counterparty")
        user.pick(columns | dict.fromkeys(constants, "One value for every row…"))
        user.type({f"{name} for every row": value for name, value in constants.items()})
        user.field("End dates are last days of delivery").check()
        user.unfold("Words of side")
        user.unfold("Words of product")
        user.type(words)
        expect(user.field("Price").locator(":checked")).to_have_text("From the columns below")
        user.inspects("layout")
        user.press("Save as a layout")
        user.type({"Name": "Our ETRM", "Counterparty": "Rowan Gas"})
        user.confirm("", "Save")
        user.press("Preview")
        user.sees("Layout: Our ETRM", "Sender: Alder Energy", "3 new", first)

        text = server.config.read_text()
        assert text.startswith("# Our settings.\n")
        assert tomllib.loads(text)["layouts"]["Our ETRM"]["words"]["side"]["K"] == "buy"
        user.open(server, "files", server.tokens["issue"])  # a colleague's browser
        user.add({"export.csv": export})
        expect(user.button("Save as a layout")).to_have_count(0)
        user.press("Use it")
        expect(user.field("Side")).to_be_visible()
        user.press("Preview")
        user.sees(first)
        layout = server.http.get("/v1/layouts").json()["layouts"]["Our ETRM"]
        layout["fixed"]["currency"] = "CHF"
        assert server.http.post(
            "/v1/layouts", json={"name": "Our ETRM", "layout": layout}
        ).is_success
        user.press("Issue for 3 rows")
        user.sees("Recorded in the ledger", first)  # as it was shown
        user.add({"export.csv": export.replace(b";V;", b";S?;")})
        expect(user.field("Currency for every row")).to_have_value("CHF")
        user.press("Preview")
        user.press("say what it means")
        expect(user.field("Side for “K”")).to_be_focused()
        user.go("Parties")
        expect(user.view.get_by_role("row", name="Rowan Gas")).to_contain_text("Our ETRM")


def test_a_mender_adds_and_corrects_a_counterparty_with_no_restart(office, user):
    document = Deal(311, MULLER_EIC).ecm("P-1")
    user.open(office, "files", office.tokens["issue"])
    user.add({"new.xml": document})
    user.sees("Ask a colleague with the role “mend” to press “Add the party…”.")
    user.open(office, "files", office.tokens["mend"])
    user.add({"new.xml": document})
    user.press("Add the party")
    expect(user.field("EICs and other codes")).to_have_value(MULLER_EIC)
    user.type({"Name": f"Müller {SCRIPT}", "LEI": MULLER[:-1] + "0"})
    user.press("Review")
    expect(user.field("LEI")).to_have_accessible_description(re.compile("check digits"))
    user.type({"LEI": MULLER})
    user.press("Review")
    user.sees("Check this before you confirm")
    user.inspects("party")
    user.press("Save")
    user.sees_utis(Deal(311, MULLER).uti())
    user.press("Issue for 1 document")
    user.sees("Recorded in the ledger")

    user.go("Parties")
    user.type({"Search": "Muller"})
    user.press("Search")
    expect(user.view.locator("tbody tr")).to_have_count(1)
    user.press("Correct Müller")
    user.pick({"Who generates": "They do"})
    (was,) = office.http.get(f"/v1/parties?search={MULLER}").json()["parties"]
    assert office.http.post(
        "/v1/parties", json={"was": was, "party": was | {"scheme": "acer"}}
    ).is_success
    user.press("Review")
    user.sees("Someone else has changed this meanwhile")
    expect(user.field("Scheme")).to_have_value("acer")
    user.confirm("Their letter of March", "Save")
    user.sees("They do", SCRIPT)
    user.type({"Search": ""})
    user.press("Search")
    user.sees("Alder Energy")
    user.inspects("parties")
    user.go("Ledger")
    user.type({"Search": "Mueller"})
    user.press("Search")
    user.sees("P-1", SCRIPT)
    user.follow("History")
    user.type({"User": "Back-Office"})
    user.press("Search")
    latest = user.view.locator("li.event").first
    expect(latest).to_contain_text(re.compile("back-office.*Set-up changed.*letter of March.*them"))
    user.sees(f"Party Müller {SCRIPT}")
    expect(user.view.locator("img")).to_have_count(0)


def test_a_party_that_changes_after_the_preview_gives_a_new_preview(tmp_path, user):
    with office_in(tmp_path) as server:
        server.parties.write_text(f"eic,lei\n{MULLER_EIC},{MULLER}\n")
        user.open(server, "files", server.tokens["issue"])
        user.add({"a.xml": Deal(5, MULLER_EIC).ecm("A")})
        user.sees_utis(Deal(5, MULLER).uti())
        server.parties.write_text(f"eic,lei\n{MULLER_EIC},{ELM}\n")
        user.press("Issue for 1 document")
        user.sees("Someone else has changed this meanwhile", Deal(5, ELM).uti())
        assert server.http.get("/v1/ledger").json()["trades"] == []

        user.press("Remove all")
        user.add({"b.xml": Deal(6, "10XUNKNOWN-----1").ecm("B")})
        user.press("Put it on To do")
        user.sees("No UTI was issued")
        assert [one["document_id"] for one in server.http.get("/v1/todo").json()["items"]] == ["B"]


def test_an_input_is_taken_as_a_trade_that_begins_in_the_same_run(office, user):
    deal = Deal(320, date="2026-02-04")
    user.open(office, "files", office.tokens["mend"])
    user.add({"1.xml": deal.err("R-SR", "SR"), "2.xml": replace(deal, price=321).ecm("C-SR")})
    user.press("Take it as R-SR")
    user.sees("1 new, 1 known")
    user.sees_utis(deal.uti(), deal.uti())


def test_last_days_are_not_remembered_for_another_table_with_the_usual_headers(office, user):
    user.open(office, "files", office.tokens["issue"])
    for name, is_ticked in (("a.csv", False), ("a.csv", True), ("b.csv", False)):
        user.add({name: table(("LD", 1200))})
        user.sees("Its first values")
        tick = user.field("End dates are last days of delivery")
        expect(tick).to_be_checked(checked=is_ticked)
        tick.check()
        user.press("Remove")
