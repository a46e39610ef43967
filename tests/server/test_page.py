"""Each use of the page, in a real browser. PAGE_PICTURES=FOLDER keeps a screenshot of each."""
# ruff: noqa: F401, F811

import base64
import csv
import io
import os
import zipfile

import openpyxl
import pytest

from tests.helpers.browser import chromium, page
from tests.helpers.builders import ALDER, BIRCH, Deal
from tests.helpers.serving import FIELDS, TOKEN, guarded, prices, refusal, server, table
from tests.helpers.support import CONFORMANCE

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=20_000)

SCRIPT = "<script>alert(1)</script><img src=x onerror=alert(2)>"
DROP = """files => {
    const dataTransfer = new DataTransfer();
    for (const [name, text] of files) dataTransfer.items.add(new File([text], name));
    const event = new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true });
    document.querySelector("h1").dispatchEvent(event);
}"""


class User:
    def __init__(self, page):
        self.page = page
        self.view = page.locator("section:visible")
        self.result = self.view.locator(".result")

    def open(self, server, task=""):
        self.page.goto(f"{server.url}/#{task}")
        if server.http.headers.get("Authorization"):
            self.type({"Access token": TOKEN})
            self.press("Sign in")
        expect(self.page.get_by_role("navigation")).to_be_visible()

    def type(self, values):
        for name, value in values.items():
            self.view.get_by_label(name).first.fill(str(value))

    def type_fields(self, fields):
        for name, value in fields.items():
            self.view.locator(f"[name={name}]").fill(str(value))

    def choose(self, files):
        chosen = [{"name": name, "mimeType": "", "buffer": data} for name, data in files]
        self.view.locator("[type=file]").set_input_files(chosen)

    def press(self, name):
        self.view.get_by_role("button", name=name).first.click()

    def download(self, name):
        with self.page.expect_download() as download:
            self.press(name)
        return download.value.suggested_filename, download.value.path().read_bytes()

    def sees(self, *texts):
        for text in texts:
            expect(self.result).to_contain_text(text)

    def sees_utis(self, *utis):
        expect(self.result.locator(".uti")).to_have_text(utis)

    def looks(self, name):
        """Nothing may stick out of the window, on a phone or a laptop."""
        for width, height in ((360, 740), (1366, 768)):
            self.page.set_viewport_size({"width": width, "height": height})
            assert self.page.evaluate("document.documentElement.scrollWidth") <= width
            if folder := os.environ.get("PAGE_PICTURES"):
                self.page.screenshot(path=f"{folder}/{name}-{width}.png", full_page=True)


@pytest.fixture
def user(page):
    """Fails the test on a script's error, a dialog, a blocked load or a request to elsewhere."""
    troubles = []
    page.on("pageerror", troubles.append)
    page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
    page.on("console", lambda said: "Failed to load" in said.text or troubles.append(said.text))
    page.on("request", lambda sent: "//127.0.0.1:" in sent.url or troubles.append(sent.url))
    yield User(page)
    assert troubles == []


@pytest.fixture
def deal():
    return Deal(next(prices))


def known(server, deal):
    return server.http.get(f"/v1/ledger/{deal.uti()}").is_success


def test_documents_are_previewed_issued_and_downloaded(server, user, deal):
    user.open(server)
    user.looks("start")
    refused = (CONFORMANCE / "refused" / "decimal-comma.xml").read_text()
    files = [["a.xml", deal.ecm("A2").decode()], ["A.xml", deal.ecm("A1").decode()]]
    user.page.evaluate(DROP, [*files, ["bad.xml", refused]])
    user.sees("Preview: nothing is recorded", "2 new, 1 failed", "TotalVolume", "24.0000", "clone")
    user.sees_utis(deal.uti(), deal.uti("02"))
    expect(user.result.get_by_role("button")).to_have_text(["Issue for 2 documents"])
    assert not known(server, deal)
    user.looks("documents-preview")
    user.press("Issue")
    user.sees("Recorded in the ledger", "2 issued")
    user.looks("documents-issued")
    archive = zipfile.ZipFile(io.BytesIO(user.download("Download 2 documents")[1]))
    assert [(name, archive.read(name)) for name in archive.namelist()] == [
        ("A.xml", deal.ecm("A1", uti=deal.uti())),
        ("2-a.xml", deal.ecm("A2", uti=deal.uti("02"))),
    ]
    listed = csv.DictReader(io.StringIO(user.download("the list")[1].decode("utf-8-sig")))
    assert [row["uti"] for row in listed] == [deal.uti(), deal.uti("02"), ""]


def test_a_documents_text_stays_text(server, user, deal):
    document = deal.ecm(SCRIPT.replace("<", "&lt;"))
    user.open(server)
    user.choose([(f"../{SCRIPT}.xml", document), ("b.xml", document.replace(b"EUR", b"&lt;b>"))])
    user.sees(SCRIPT, "<b>")
    user.press("Issue for 1 document")
    name, content = user.download("Download the document")
    assert (set(name) & set("/<"), deal.uti().encode() in content) == (set(), True)
    expect(user.result.locator("script, img")).to_have_count(0)
    user.page.get_by_role("link", name="Ledger").click()
    user.type({"UTI, document ID or trade ID": SCRIPT})
    user.press("Search")
    user.sees(SCRIPT, deal.uti())
    expect(user.result.locator("script, img")).to_have_count(0)


def test_a_bare_fx_trade_gets_its_uti_alone(server, user):
    user.open(server)
    user.choose([("fx.xml", (CONFORMANCE / "refused" / "fx-bare.xml").read_bytes())])
    user.sees("no-slot", "nothing is recorded")
    user.view.get_by_text("Options").click()
    user.view.get_by_label("Result").select_option("The UTIs alone")
    user.sees("1 new")


def test_a_spreadsheet(server, user, deal):
    workbook, content, value = openpyxl.Workbook(), io.BytesIO(), 24 * deal.price
    for line in table(("S1", value), ("S2", value), ("S3", "dear")).decode().splitlines():
        workbook.active.append(line.replace("price", "Contract value").split(","))
    workbook.save(content)
    user.open(server)
    user.choose([("trades.xlsx", content.getvalue())])
    user.sees("Give the sender")
    user.type({"Sender": BIRCH})
    user.press("Preview")
    user.sees("'Contract value' may be it")
    user.view.get_by_text("Options", exact=True).click()
    user.type({"Columns with other names": "price=Contract value\n"})
    user.press("Preview")
    user.sees("Preview: nothing is recorded", "3 rows: 2 new, 1 failed", "Row 4, Contract value")
    assert not known(server, deal)
    user.looks("table")
    user.press("Issue for 2 rows")
    name, written = user.download("Download the table")
    utis = [row[-3].value for row in openpyxl.load_workbook(io.BytesIO(written)).active]
    assert (name, utis[:3]) == ("with-utis.xlsx", ["uti", deal.uti(), deal.uti("02")])


def test_one_trade_by_keyboard(server, user, deal):
    user.open(server)
    keyboard = user.page.keyboard
    for key in ("Tab", "Tab", "Enter"):
        keyboard.press(key)
    expect(user.view.get_by_label("Scheme")).to_have_value("efet")
    values = FIELDS | {"sender": BIRCH, "price": str(24 * deal.price), "trade_id": "K1"}
    while (name := user.page.evaluate("document.activeElement.name")) != "uti":
        if name in values:
            keyboard.insert_text(values[name])
        keyboard.press("Tab")
    keyboard.press("Enter")
    user.sees("Preview: nothing is recorded")
    user.sees_utis(deal.uti())
    assert not known(server, deal)
    user.looks("trade")
    keyboard.press("Tab")
    keyboard.press("Enter")
    user.sees("Recorded in the ledger")
    assert known(server, deal)
    user.type({"Trade date": "soon"})
    expect(user.result).to_be_empty()
    user.press("Show identifier")
    user.sees("bad-value")
    expect(user.view.locator("[aria-invalid=true]")).to_have_attribute("name", "trade_date")
    user.looks("trade-refused")


def test_without_a_ledger_the_page_says_that_nothing_is_recorded(guarded, user):
    user.open(guarded, "trade")
    user.type_fields(FIELDS | {"price": 1200})
    user.press("Show identifier")
    user.sees("Computed, not recorded", "no ledger", Deal().uti())
    schemes = user.view.get_by_label("Scheme")
    expect(schemes.locator("option")).to_have_count(7)
    schemes.select_option("ccg-event")
    trade = {"trade_date": "2014-01-06", "isin": "IT0123456789", "trade_number": "ABCDEF123456"}
    user.type_fields(trade | {"event": "give-up", "participant": 12345, "side": "B"})
    user.type_fields({"receiver": 13579})
    user.press("Show identifier")
    user.sees("Report as cancel", "000CGIT0001234520140106IT0123456789ABCDEF123456BC")
    user.looks("event")
    user.page.get_by_role("link", name="Files").click()
    user.choose([("trades.csv", table(("T", 1200)))])
    user.sees("Computed, not recorded")
    assert Deal().uti().encode() in user.download("Download the table")[1]
    user.choose([("large.xml", b" " * 30_000)])
    user.sees("over the service's limit")


def test_a_counterpartys_uti(server, user, deal):
    server.stamp(deal.ecm("C1"))
    user.open(server, "compare")
    user.type({"Their UTI": Deal(deal.price, buyer=BIRCH, seller=ALDER).uti()})
    user.press("Compare")
    user.sees("Scheme: EFET", ALDER)
    user.looks("decode")
    user.choose([("ours.xml", deal.ecm("C1"))])
    user.sees("The UTI differs", "Cause:", deal.uti()[20:50])
    user.looks("compare")
    user.type({"Their UTI": deal.uti()})
    user.press("Compare")
    user.sees("The UTI matches")


def test_the_ledger_is_searched(server, user):
    deal = Deal(next(prices), date="2027-01-04")
    for name in ("L1", "L2"):
        server.stamp(deal.ecm(name))
    server.stamp(deal.ecm("L2", uti=f"{ALDER}AGREED"), settle=True)
    user.open(server, "ledger")
    user.type({"Traded from": deal.date})
    user.press("Search")
    user.sees_utis(deal.uti(), f"{ALDER}AGREED")
    user.looks("ledger-list")
    user.result.get_by_role("button", name="History").last.click()
    user.sees("Settled", deal.uti("02"))
    user.looks("ledger-history")
    user.type({"UTI, document ID or trade ID": "L3"})
    user.press("Search")
    user.sees("No trade found")


def test_the_page_asks_for_the_token(guarded, user):
    assert user.page.goto(guarded.url).status == 401
    expect(user.page.get_by_label("Access token")).to_be_focused()
    expect(user.page.get_by_role("navigation")).to_be_hidden()
    user.type({"Access token": "wrong"})
    user.press("Sign in")
    user.sees("not this service's token")
    user.looks("sign-in")
    user.open(guarded)
    user.page.reload()
    expect(user.page.get_by_role("navigation")).to_be_visible()
    assert (TOKEN in user.page.url, user.page.context.cookies()) == (False, [])


@pytest.mark.parametrize(
    "body", [b"[]", b"7", b'[["a", 5]]\nabc', b'[["a", -1], ["b", 1]]', b"[1]"]
)
def test_files_that_did_not_arrive_whole(server, body):
    assert refusal(server.http.post("/page/documents", content=body)) == (422, "bad-request")


def test_a_long_table_shows_its_start_and_its_failures(server, deal):
    rows = table(*((f"M{n}", f"{deal.price}.{n:03}1") for n in range(600)), ("M", "dear"))
    answer = server.http.post(f"/page/table/efet?sender={BIRCH}", content=rows).json()
    assert answer["counts"] == {"issued": 600, "failed": 1}
    assert [record["row"] for record in answer["records"]] == [*range(2, 502), 602]
    assert base64.b64decode(answer["files"][0]["base64"]).count(b"\n") == 602
