"""Listing, searching, paging and downloading the ledger, on both stores."""

import csv
import io
from itertools import chain

import openpyxl
import pytest

import cpml_uti
from cpml_uti.parties.party_list import Parties
from tests.helpers.builders import ALDER_EIC, CEDAR, Deal
from tests.helpers.serving import refusal, serving
from tests.helpers.support import PARTIES

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
IDS = [f"Doc-{number}" for number in range(130)]
OTHERS = ["=1+1", "Büro 7", "events"]
WITH_CEDAR = Deal(7, buyer=CEDAR, date="2026-03-03")


def fill(location, ids):
    documents = [Deal(1 + number).ecm(name) for number, name in enumerate(ids)]
    documents += [WITH_CEDAR.ecm(name) for name in OTHERS]
    known = Parties.of(PARTIES)
    with cpml_uti.Ledger(location, create=True) as ledger:
        assert all(one.ok for one in cpml_uti.stamp_all(documents, ledger=ledger, parties=known))
        assert ledger.void("Doc-1", reason="a test", account="anna")[0].ok
        assert ledger.set("Doc-2", "Agreed-2026-x", reason="by phone", allow="uti-form").ok


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    path = tmp_path_factory.mktemp("ledger") / "ledger.db"
    fill(path, IDS)
    with serving(f"--ledger={path}") as server:
        yield server


def pages(server, name, **query):
    route = "/v1/ledger" if name == "trades" else "/v1/events"
    while True:
        page = server.http.get(route, params=query).json()
        yield [item["document_id"] for item in page[name]]
        assert page["more"] == (page["next"] is not None)
        if not page["more"]:
            return
        query["after"] = page["next"]


def test_paging_in_either_order(filled):
    every = [*IDS, *OTHERS]
    assert list(pages(filled, "trades")) == [every[:100], every[100:]]
    assert list(pages(filled, "trades", newest_first=True, date="2026-03-02", limit=65)) == [
        IDS[:64:-1],
        IDS[64::-1],
    ]
    found = pages(filled, "trades", search="cedar energy (invented)", limit=2, newest_first=True)
    assert list(found) == [["events", "Büro 7"], ["=1+1"]]
    forward = list(chain(*pages(filled, "events", limit=50)))
    assert (forward[:-2], len(forward)) == (every, len(every) + 2)
    assert list(chain(*pages(filled, "events", limit=50, newest_first=True))) == forward[::-1]


def test_filters(filled):
    assert list(pages(filled, "trades", standing="void")) == [["Doc-1"]]
    assert len(next(pages(filled, "trades", standing=["void", "open"], limit=999))) == 133
    assert list(pages(filled, "trades", party=f" {CEDAR.lower()}")) == [OTHERS]
    assert list(pages(filled, "trades", search="Doc-5", party=CEDAR)) == [[]]
    assert list(pages(filled, "trades", search="doc-5", party=ALDER_EIC)) == [["Doc-5"]]
    (event,) = filled.http.get("/v1/events?account=anna").json()["events"]
    assert (event["happened"], event["reason"]) == ("voided", "a test")
    assert filled.http.get(f"/v1/events?run={event['run']}").json()["events"] == [event]
    assert filled.http.get("/v1/events?until=2000-01-01").json()["events"] == []
    for wrong in ("ledger?standing=closed", "ledger?since=May", "events?since=May"):
        response = filled.http.get(f"/v1/{wrong}")
        assert (refusal(response), "--" in response.text) == ((422, "bad-request"), False)


def test_one_trade(filled):
    answer = filled.http.get("/v1/ledger/events").json()
    (trade,) = answer["trades"]
    assert (trade["counterparty"], answer["names"][CEDAR]) == (CEDAR, "Cedar Energy (invented)")
    whole = filled.http.get(f"/v1/trades/{trade['number']}").json()
    work = [
        one for one in filled.http.get("/v1/todo").json()["items"] if one["uti"] == trade["uti"]
    ]
    assert work
    assert whole == answer | {"linked": [], "work": work, "corrections": ["set", "void", "free"]}
    for unknown in ("ledger/doc-5", "trades/9999", "trades/Doc-5", f"trades/{'9' * 30}"):
        assert refusal(filled.http.get(f"/v1/{unknown}")) == (404, "unknown-trade")


def test_downloads_have_all_and_no_formula(filled):
    response = filled.http.get("/v1/ledger", headers={"Accept": "text/csv"})
    assert response.headers["content-disposition"] == 'attachment; filename="trades.csv"'
    rows = list(csv.DictReader(io.StringIO(response.content.decode("utf-8-sig"))))
    assert [row["document_id"] for row in rows] == [*IDS, "'=1+1", *OTHERS[1:]]
    assert (rows[0]["uti"], rows[1]["standing"]) == (Deal(1).uti(), "void")
    book = filled.http.get("/v1/events?newest_first=true&limit=5", headers={"Accept": XLSX})
    header, *cells = openpyxl.load_workbook(io.BytesIO(book.content)).active.rows
    last = cells[-1][[cell.value for cell in header].index("document_id")]
    assert (len(cells), last.value, last.data_type) == (5, "=1+1", "s")
    assert refusal(filled.http.get("/v1/ledger", headers={"Accept": "text/plain"}))[0] == 406


def test_a_search_finds_what_people_type(ledger_location):
    fill(ledger_location, IDS[:4])
    uti, parties = Deal(1).uti(), Parties.of(PARTIES)
    with cpml_uti.Ledger(ledger_location) as ledger:
        for typed, expected in {
            f" {uti}\u00a0": ["Doc-0"],
            f"{uti[:20]} {uti[20:].lower()}\u200b": ["Doc-0"],
            Deal(3).uti().lower(): ["Doc-2"],
            "AGREED-2026-X": ["Doc-2"],
            "doc- 3": ["Doc-3"],
            "büro7": ["Büro 7"],
            "#1": ["Doc-0"],
            CEDAR.lower(): OTHERS,
            ALDER_EIC.lower(): IDS[:4],
            " CEDAR  energy (invented)": OTHERS,
            "cedar": OTHERS,
            "energy": [*IDS[:4], *OTHERS],
            " ": [*IDS[:4], *OTHERS],
            "Doc": [],
            "%": [],
            "' OR 1=1 --": [],
            "\0": [],
        }.items():
            assert [
                one.document_id for one in ledger.trades(search=typed, parties=parties)
            ] == expected, typed
