"""Documents, spreadsheets, a typed trade and a comparison, in a real browser."""
# ruff: noqa: F401, F811

import csv
import io
import json
import re
import zipfile

import openpyxl
import pytest

from tests.helpers.browser import chromium, expect, page, user
from tests.helpers.builders import ALDER, BIRCH, CEDAR, Deal, cancellation
from tests.helpers.serving import FIELDS, TOKEN, guarded, prices, serving, table
from tests.helpers.support import CONFORMANCE, FIXTURES

pytestmark = pytest.mark.thorough

REMIT = CONFORMANCE / "remit"
SCRIPT = "<script>alert(1)</script><img src=x onerror=alert(2)>"
GERMAN = "Nr;Käufer;Verkäufer;Tag;Ware;Art;Von;Bis;Menge;Preis (EUR/MWh);Gesamtwert\n"
GERMAN_COLUMNS = {
    "Trade ID": "Nr",
    "Buyer": "Käufer",
    "Seller": "Verkäufer",
    "Trade date": "Tag",
    "Product": "Ware",
    "Transaction type": "Art",
    "Effective date": "Von",
    "Maturity date": "Bis",
    "Total volume": "Menge",
    "Currency": "One value for every row…",
}


@pytest.fixture
def server():
    """One for each test, since a row could be another test's document, amended."""
    with serving("--ledger=ledger.db", f"--parties={REMIT / 'parties.csv'}") as running:
        yield running


@pytest.fixture
def deal():
    return Deal(next(prices))


def known(server, deal):
    return server.http.get(f"/v1/ledger/{deal.uti()}").is_success


def rows_of(download):
    return list(csv.DictReader(io.StringIO(download[1].decode("utf-8-sig"))))


def typed(deal, trade_id):
    return FIELDS | {"sender": BIRCH, "price": str(24 * deal.price), "trade_id": trade_id}


def test_documents_add_up_are_issued_and_their_downloads_stay(server, user, deal):
    user.open(server, "files")
    user.inspects("files")
    user.drop({"a.xml": deal.ecm("A2"), "wrong.xml": Deal(7).ecm("A3")})
    user.sees("2 documents: 2 new")
    user.add({"A.xml": deal.ecm("A1"), "test.xml": deal.ecm("A4", usage="Test")})
    user.press("Remove wrong.xml")
    user.sees("Preview: nothing is recorded", "3 documents: 3 new. 1 with warnings", "1 Test doc")
    expect(user.view.locator(".record:has(.badge.test) .name")).to_have_text("test.xml")
    user.sees_utis(deal.uti("02"), deal.uti(), deal.uti())
    assert not known(server, deal)
    user.press("Issue for 3 documents")
    user.sees("Recorded in the ledger", "3 issued", "1 Test document")
    user.inspects("documents-issued")
    user.pick({"Scheme": "ACER, for REMIT"})
    user.press("Remove all")
    archive = zipfile.ZipFile(io.BytesIO(user.download("Download 3 documents")[1]))
    assert [(name, archive.read(name)) for name in archive.namelist()] == [
        ("A.xml", deal.ecm("A1", uti=deal.uti())),
        ("2-a.xml", deal.ecm("A2", uti=deal.uti("02"))),
        ("test.xml", deal.ecm("A4", uti=deal.uti(), usage="Test")),
    ]
    listed = rows_of(user.download("Download the list"))
    assert [row["uti"] for row in listed] == [deal.uti(), deal.uti("02"), deal.uti()]


def test_numbers_in_file_names_sort_as_numbers(server, user):
    user.open(server, "files")
    user.add({f"{n}.xml": Deal(40_000 + n).ecm(f"N{n}") for n in (1000, 999)})
    expect(user.view.locator(".record .name")).to_have_text(["999.xml", "1000.xml"])


def test_refused_documents_name_no_option_and_each_has_a_way_out(server, user):
    user.open(server, "files")
    user.drop_folder(CONFORMANCE / "refused")
    user.sees(
        "11 documents: 11 failed",
        "Press Add the party…",
        "ask the administrator to install a mapping table.",
        "total volume comes from TotalVolume",
        "comes from BuyerParty in BuyerDetails or ReceiverID, which is missing",
    )
    user.inspects("documents-refused")
    user.press("Ask for the UTI alone")
    user.sees("10 failed, 1 new", "Your choice, for this one only")


def test_a_long_run_has_failures_first_counts_that_filter_and_pages(server, user):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for n in range(600):
            document = Deal(50_000 + n % 597).ecm(f"Z{n}")
            archive.writestr(f"day/{n:03}.xml", document[:-9] if n % 120 == 100 else document)
    user.open(server, "files")
    user.add({"day.zip": content.getvalue()})
    user.sees("600 documents: 5 failed, 595 new. 3 with warnings.", "1 to 20 of 600")
    names = user.view.locator(".record .name")
    first = [*range(100, 600, 120), 597, 598, 599, *range(12)]
    expect(names).to_have_text([f"day/day/{n:03}.xml" for n in first])
    user.press("Next")
    user.sees("21 to 40 of 600", "day/012.xml")
    user.press("With warnings 3")
    expect(names).to_have_count(3)
    user.inspects("documents-long")
    messages = rows_of(user.download("Download the messages"))
    assert (len(messages), {row["uti"] for row in messages}) == (8, {""})


def test_a_choice_holds_for_its_own_document_only(server, user, deal):
    other = Deal(next(prices))
    novated, rebooked = Deal(deal.price, CEDAR), Deal(other.price, CEDAR)
    server.stamp(other.ecm("N2"))
    user.open(server, "files")
    user.add({"1.xml": deal.ecm("N1"), "2.xml": novated.ecm("N1", version=2)})
    user.press("Begin a new trade")
    user.sees("2 new", "Your choice, for this one only: Begin a new trade")
    user.add({"3.xml": rebooked.ecm("N2", version=2)})
    user.sees("1 failed, 2 new")
    user.inspects("documents-choice")
    user.press("Keep it as the same trade")
    user.press("Issue for 3 documents")
    user.sees("2 issued, 1 known")
    assert (
        server.http.get(f"/v1/ledger/{novated.uti()}").json()["trades"][0]["prior_uti"]
        == deal.uti()
    )
    assert (known(server, other), known(server, rebooked)) == (True, False)
    user.follow("See or undo this run")
    user.press("Undo this run")
    user.type({"Reason": "The wrong folder"})
    user.press("Review")
    user.sees("2 trades will be void")
    user.press("Void")
    user.sees("Undone")
    user.go("Files")
    user.press("Remove all")
    user.add({"1.xml": deal.ecm("N1")})
    user.sees("was struck out")
    user.press("Begin a new trade")
    user.sees_utis(deal.uti("02"))
    user.press("Undo")
    user.sees("1 failed")


def test_an_old_uti_is_settled_on_and_its_report_recorded_as_withdrawn(server, user, deal):
    old, new = f"{ALDER}FIRST1", f"{ALDER}SECOND1"
    server.stamp(deal.err("O1", "O1", uti=old))
    server.stamp(deal.err("O2", "O1", uti=new), allow="uti-replaced")
    user.open(server, "files")
    user.add({"again.xml": deal.err("O3", "O1", uti=old)})
    user.press("Settle the trade on this UTI")
    user.press("Record 1 document")
    user.press("Replace the UTI")
    user.sees("Recorded in the ledger")
    user.follow("Record as withdrawn")
    user.follow("O1")
    user.sees("It stands reported under a former UTI", new)
    expect(user.button("Record as withdrawn")).to_have_count(1)


def test_an_earlier_trade_is_imported_amended_and_cancelled(server, user, deal):
    history = {"old.csv": f"Deal;UTI\nOLD;{deal.uti('03')}\n".encode()}
    user.open(server, "files")
    user.add(history)
    user.follow("Import earlier trades")
    user.sees("Drop your table here")
    user.add(history)
    user.type({"Sender of rows that name none": BIRCH})
    user.press("Preview")
    user.sees("Choose the column with the trade ID")
    user.pick({"Document ID": "Deal"})
    user.press("Preview")
    user.sees("Preview: nothing is recorded", "1 trade")
    user.inspects("import")
    user.press("Import")
    user.sees("Recorded in the ledger")
    user.go("Files")
    user.add({"2.xml": deal.ecm("OLD", version=2), "3.xml": cancellation("END", "OLD")})
    user.sees("1 known", "marks its trade as cancelled")
    user.sees_utis(deal.uti("03"))


def test_the_party_list_chooses_the_scheme(user, tmp_path):
    folder, more = FIXTURES / "faults" / "acer-counterparty", tmp_path / "more.csv"
    more.write_text("lei,scheme\nZZZ300LARCH000000053,acer\n")
    theirs = (folder / "larch.csv").read_text().splitlines()[1].partition(",")[0]
    lists = (f"--parties={folder / 'parties.csv'}", f"--parties={more}")
    with serving("--ledger=ledger.db", *lists) as server:
        user.open(server, "files")
        user.add({"cnf.xml": (folder / "cnf.xml").read_bytes()})
        user.sees(theirs)


def test_remit_files_and_the_acer_scheme(server, user):
    lines = [json.loads(line) for line in (REMIT / "records.jsonl").read_text().splitlines()]
    user.open(server, "files")
    for name in ("reports/table1-buy-and-sell.xml", "cpml/for-gas.xml"):
        user.add({name: (REMIT / name).read_bytes()})
        if name.startswith("cpml"):
            user.pick({"Scheme": "ACER, for REMIT"})
        expected = [line["uti"] for line in lines if line["file"] == name]
        assert expected
        user.sees(*expected)
        user.press("Remove all")
    user.add({"own.xml": (REMIT / "reports/table1-reference-carried-and-venue.xml").read_bytes()})
    user.press("Name our references")
    expect(user.field("Starts of your references")).to_have_value("REF-")
    user.press("Preview")
    user.press("Let it pass")
    user.sees("Your choice, for this whole file", "Issue for")
    user.inspects("documents-remit")
    user.press("Issue for")
    user.sees("Recorded in the ledger", "own.xml · ACER")


def test_columns_are_chosen_and_remembered_by_their_headers(server, user, deal):
    row = f"{ALDER};{BIRCH};02/03/2026;Power;FOR;02/06/2026;03/06/2026;24;{deal.price};"
    german = f"Handelsliste\n\n{GERMAN}G1;{row}{24 * deal.price}\n".encode("windows-1252")
    user.open(server, "files")
    user.add({"montag.csv": german})
    user.press("Preview")
    expect(user.field("Sender")).to_be_focused()
    expect(user.field("Buyer")).to_have_accessible_description(re.compile("Choose the column"))
    user.type({"Sender": "birch energy (invented)"})
    user.pick(GERMAN_COLUMNS | {"Price": "Preis (EUR/MWh)"})
    user.type({"Currency for every row": "EUR"})
    user.sees("This looks like a price per unit", "The buyer's LEI", ALDER)
    user.inspects("columns")
    user.pick({"Price": "Gesamtwert"})
    user.press("Preview")
    user.press("Choose the date order")
    expect(user.field("Date order")).to_be_focused()
    user.pick({"Date order": "Day, month, year"})
    user.press("Preview")
    user.sees("Date order: Day, month, year", "Price: column “Gesamtwert”", deal.uti())
    user.does_not_see("Blank in every row")
    user.inspects("table-preview")
    user.add({"montag.csv": german.replace(b"G1", b"G2")})
    user.sees("from the last table with the same headers")
    user.press("Preview")
    user.sees("Row 4 · G2", deal.uti())

    user.page.reload()
    user.add({"dienstag.csv": german})
    expect(user.field("Price").locator(":checked")).to_have_text("Gesamtwert")
    currency = user.field("Currency for every row")  # it may be another in this file
    expect(currency).to_have_attribute("placeholder", "Last time: EUR")
    user.press("Preview")
    user.sees("Type the value.")
    currency.fill("EUR")
    user.press("Preview")
    user.sees("Date order: Day, month, year", deal.uti())
    user.add({"other.csv": german.replace(b"Tag", b"Datum")})
    user.sees("other.csv", "dienstag.csv", "Its first values")
    for label in ("Date order", "Buyer", "Price"):
        expect(user.field(label)).to_have_value("")


def test_a_workbook_says_what_its_download_lacks_and_asks_about_the_price(server, user, deal):
    workbook, content, value = openpyxl.Workbook(), io.BytesIO(), 24 * deal.price
    server.http.post(
        f"/v1/generate/efet?sender={BIRCH}",
        json=FIELDS | {"trade_id": "S4", "buyer": CEDAR, "price": 960},
    )
    for line in table(("S1", value), ("S3", "dear"), ("S4", 500), ("S2", value)).splitlines():
        workbook.active.append(line.decode().split(","))
    workbook.create_sheet("Notes")["A1"] = "=1+1"
    workbook.save(content)
    user.open(server, "files")
    user.add({"trades.xlsx": content.getvalue()})
    user.sees("Other sheets, formulas and formatting are not in it")
    user.type({"Sender": BIRCH})
    user.press("Preview")
    expect(user.field("Price")).to_be_focused()
    user.pick({"Price": "price"})
    user.press("Preview")
    user.sees("4 rows: 2 failed, 2 new")
    user.press("Take it as new")
    user.sees("4 rows: 1 failed, 3 new")
    assert not known(server, deal)
    user.press("Issue for 3 rows")
    user.sees("Recorded in the ledger, except what failed")
    user.inspects("table-issued")
    user.unfold("Columns and options")
    user.pick({"Price": "No column"})
    name, written = user.download("Download the table")
    utis = [row[-3].value for row in openpyxl.load_workbook(io.BytesIO(written)).active]
    assert (name, utis[1], utis[4]) == ("with-utis.xlsx", deal.uti(), deal.uti("02"))
    user.press("Preview")
    user.sees("Price: no column", "No column is read for: price.")


def test_one_trade_by_keyboard(server, user, deal):
    user.open(server, "files")
    keyboard, values = user.page.keyboard, typed(deal, "K1")
    for key in ("Tab", "Tab", "Tab", "Tab", "Enter"):
        keyboard.press(key)
    expect(user.view.get_by_role("heading", name="One trade")).to_be_focused()
    while (name := user.page.evaluate("document.activeElement.name")) != "uti":
        if name in values:
            keyboard.insert_text(values[name])
        keyboard.press("Tab")
    keyboard.press("Enter")
    user.sees("Preview: nothing is recorded")
    user.sees_utis(deal.uti())
    assert not known(server, deal)
    keyboard.press("Tab")
    keyboard.press("Enter")
    user.sees("Recorded in the ledger")
    assert known(server, deal)
    user.inspects("one-trade")
    user.page.reload()
    expect(user.field("Sender")).to_have_value(BIRCH)
    expect(user.field("Trade ID")).to_have_value("K1")


def test_a_typed_trades_faults_stay_at_their_fields_even_with_a_uti(server, user, deal):
    server.http.post(
        f"/v1/generate/efet?sender={BIRCH}",
        json=FIELDS | {"trade_id": "F1", "price": 24 * deal.price},
    )
    user.open(server, "trade")
    wrong = {"trade_date": "03/04/2026", "total_volume": "lots", "uti": f"{ALDER}AGREED1"}
    user.type_fields(typed(deal, "F1") | wrong)
    user.press("Preview")
    user.sees("2 fields to check")
    expect(user.field("Trade date")).to_be_focused()
    user.inspects("one-trade-faults")
    user.type({"Trade date": deal.date})
    expect(user.field("Total volume")).to_have_accessible_description(re.compile("^'lots' "))
    user.press("Preview")
    expect(user.view.locator("[aria-invalid=true]")).to_have_count(1)  # two until the answer comes
    expect(user.view.locator("[aria-invalid=true]")).to_have_attribute("name", "total_volume")
    user.type({"Total volume": 24})
    user.press("Preview")
    user.press("Let it pass")
    user.sees("Replaces a UTI")
    user.press("Record 1 trade")
    user.sees("Replace the UTI?", deal.uti(), wrong["uti"])
    user.inspects("replacing")
    user.press("Cancel")
    assert server.http.get("/v1/ledger/F1").json()["trades"][0]["uti"] == deal.uti()
    user.press("Record 1 trade")
    user.press("Replace the UTI")
    user.sees("Recorded in the ledger")
    assert server.http.get("/v1/ledger/F1").json()["trades"][0]["uti"] == wrong["uti"]
    user.type({"Buyer": CEDAR, "Existing UTI": ""})
    user.press("Preview")
    user.press("Take it as new")
    user.sees("1 new", "Your choice")
    user.type({"Price": 1})
    user.press("Preview")
    user.sees("1 failed")


def test_a_typed_trade_is_kept_and_an_event_has_only_its_own_fields(guarded, user):
    user.open(guarded, "trade", TOKEN)
    user.type_fields(FIELDS | {"price": 1200})
    user.pick({"Scheme": "CC&G event", "Event": "Give up"})
    labels = ["Event", "Participant", "Trade date", "ISIN", "Trade number", "Side", "Chain"]
    labels += ["Same day", "Receiver", "Existing UTI"]
    shown = user.view.locator("hr + .grid label")
    expect(shown).to_have_text([re.compile(f"^{label}") for label in labels])
    trade = {"trade_date": "2014-01-06", "isin": "IT0123456789", "trade_number": "ABCDEF123456"}
    user.type_fields(trade | {"participant": 12345, "side": "B", "receiver": 13579})
    user.page.reload()
    user.press("Preview")
    user.sees("Report as cancel", "000CGIT0001234520140106IT0123456789ABCDEF123456BC")
    user.inspects("event")
    user.pick({"Scheme": "EFET"})
    user.press("Preview")
    user.sees("Computed, not recorded", "no ledger", Deal().uti())
    user.go("Files")
    user.add({"large.xml": b" " * 30_000})
    user.sees("over the service's limit")
    user.add({"trades.csv": table(("T", 1200)).replace(b"price", b"Total value")})
    user.pick({"Price": "Total value"})
    user.press("Preview")
    user.sees("No ledger is named", "ask the administrator to allow “no-ledger”")
    with serving("--allow=no-ledger") as allowing:
        user.open(allowing, "files")
        user.add({"trades.csv": table(("T", 1200))})
        user.pick({"Price": "price"})
        user.press("Preview")
        assert Deal().uti().encode() in user.download("Download the table")[1]


def test_a_comparison_is_green_only_if_the_whole_uti_is_right(server, user, deal):
    def says(uti, *texts):
        user.type({"Their UTI": uti})
        user.press("Compare")
        user.sees(*texts)
        expect(user.view.locator(".notice.good")).to_have_count(int("whole UTI" in texts[0]))

    user.open(server, "compare")
    says(deal.uti(), "the form: EFET", BIRCH)
    user.inspects("compare-parts")
    user.add({"ours.xml": deal.ecm("C1")})
    user.sees("The whole UTI is right")
    says(deal.uti("02"), "Only the hash is right")
    says(CEDAR + deal.uti()[20:], "Only the hash is right")
    server.stamp(deal.ecm("C0"))
    says(deal.uti(), "Only the hash is right", "for another trade, C0")
    server.stamp(deal.ecm("C1"))
    says(deal.uti("02"), "The whole UTI is right")
    says(deal.uti("02")[:40], "The UTI differs", "It is cut off")
    says(f"{CEDAR}THEIRS0001", "The UTI differs", "the form of ISO 23897")
    says(deal.uti(), "Only the hash is right", "running number 01 instead of 02")
    user.inspects("compare")


def test_a_comparison_is_not_green_against_our_document_or_for_a_voided_uti(server, user, deal):
    user.open(server, "compare")
    user.type({"Their UTI": deal.uti()})
    user.add({"ours.xml": deal.ecm("V2", deal.uti("02"))})
    user.sees("Only the hash is right", "The document itself carries")
    expect(user.view.locator(".notice.good")).to_have_count(0)
    server.stamp(deal.ecm("V1"))
    assert server.http.post("/v1/ledger/void", json={"ids": ["V1"], "reason": "Test"}).is_success
    user.add({"other.xml": deal.ecm("V1")})
    user.sees("Only the hash is right", "must not be used")
    expect(user.view.locator(".notice.good")).to_have_count(0)


def test_a_files_text_stays_text(server, user, deal):
    document = deal.ecm(SCRIPT.replace("<", "&lt;"))
    user.open(server, "files")
    user.add({f"../{SCRIPT}.xml": document, "b.xml": document.replace(b"EUR", b"&lt;b>")})
    user.sees(SCRIPT, "<b>")
    user.press("Issue for 1 document")
    name, content = user.download("Download the document")
    assert (set(name) & set("/<"), deal.uti().encode() in content) == (set(), True)
    user.add({"t.csv": table((SCRIPT, 1)).replace(b"product", SCRIPT.encode())})
    expect(user.view.locator(".samples", has_text=SCRIPT)).to_have_count(1)
    expect(user.field("Product").locator("option", has_text=SCRIPT)).to_have_count(1)
    expect(user.view.locator("script, img")).to_have_count(0)


def test_the_download_keeps_a_folders_layout(server, user, deal, tmp_path):
    files = {"März/a b/1.xml": deal.ecm("L1"), "März/2.xml": deal.ecm("L2")}
    for name, document in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(document)
    user.open(server, "files")
    user.drop_folder(tmp_path / "März")
    user.press("Issue for 2 documents")
    archive = zipfile.ZipFile(io.BytesIO(user.download("Download 2 documents")[1]))
    assert archive.namelist() == sorted(files)


def test_a_uti_that_came_after_the_preview_is_not_replaced(server, user, deal):
    user.open(server, "files")
    user.add({"a.xml": deal.ecm("P1", uti=f"{ALDER}LATE1")})
    user.sees("1 with own UTI")
    server.stamp(deal.ecm("P1"))
    user.press("Record 1 document")
    user.sees("No UTI")
    assert server.http.get("/v1/ledger/P1").json()["trades"][0]["uti"] == deal.uti()


def test_of_two_sheets_that_fit_one_is_chosen(server, user):
    workbook, content = openpyxl.Workbook(), io.BytesIO()
    for sheet in (workbook.active, workbook.create_sheet("Tuesday")):
        for line in table((f"On {sheet.title}", 1)).splitlines():
            sheet.append(line.decode().split(","))
    workbook.save(content)
    user.open(server, "files")
    user.add({"week.xlsx": content.getvalue()})
    user.press("Choose the sheet")
    expect(user.field("Sheet")).to_be_focused()
    user.pick({"Sheet": "Tuesday"})
    user.sees("On Tuesday", "the values of the sheet “Tuesday”")
