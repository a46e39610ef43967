"""Part C over HTTP."""

import io

import openpyxl
import pytest

from tests.helpers.builders import ALDER, BIRCH, CEDAR, Deal
from tests.helpers.firms import SINCE, table, terms, uti_of
from tests.helpers.ledger_tools import ACER_TRADE
from tests.helpers.serving import prices, refusal, samples, server, serving  # noqa: F401

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


@pytest.fixture
def http(server):  # noqa: F811
    return server.http


def booked(http, buyer=ALDER, **query):
    price = next(prices)
    fields = terms(price, buyer=buyer) | {"trade_id": f"T{price}"}
    answer = http.post("/v1/generate/efet", json=fields, params={"sender": BIRCH} | query)
    assert answer.status_code == 200, answer.text
    return fields


def standing(http, fields):
    return http.get(f"/v1/ledger/{fields['trade_id']}").json()["trades"][0]["standing"]


def test_the_work_list_has_counts_and_actions_that_the_routes_take(http):
    fields = booked(http, CEDAR)
    query = {"at": "2026-03-09T12:00Z", "party": CEDAR}
    answer = http.get("/v1/todo", params=query).json()
    name = "Cedar Energy (invented)"
    count = {"kind": "agree", "counterparty": CEDAR, "counterparty_name": name}
    assert answer["counts"] == [count | {"items": 1, "overdue": 0}]
    (item,) = answer["items"]
    assert (item["uti"], item["trade_id"]) == (uti_of(fields), fields["trade_id"])
    assert http.get(f"/v1/trades/{item['number']}").json()["trades"][0]["uti"] == item["uti"]
    only_counts = http.get("/v1/todo", params=query | {"limit": 0}).json()
    assert only_counts == answer | {"items": [], "more": True}
    assert item["uti"] in http.get("/v1/todo", params=query, headers={"Accept": "text/csv"}).text
    action = item["actions"][0]
    assert item["uti"] in http.post(f"/v1/{action['command']}", params=action["arguments"]).text
    assert refusal(http.get("/v1/todo?calendar=Narnia"))[0] == 422


def test_a_list_can_be_fetched_again(http):
    fields, query = booked(http), {"party": ALDER, "since": SINCE, "scheme": "efet"}
    preview = http.post("/v1/share", params={"since": SINCE, "dry_run": True}).json()
    assert ALDER in [one["counterparty"] for one in preview["tables"]]
    assert standing(http, fields) == "open"
    first = http.post("/v1/share", params=query)
    assert uti_of(fields) in first.text
    assert f'filename="{ALDER}-efet-' in first.headers["Content-Disposition"]
    assert standing(http, fields) == "shared"
    assert http.post("/v1/share", params=query).status_code == 204
    again = http.post("/v1/share", params=query | {"again": True}, headers={"Accept": XLSX})
    sheet = openpyxl.load_workbook(io.BytesIO(again.content)).active
    assert uti_of(fields) in [row[0] for row in sheet.values]
    name = first.headers["Content-Disposition"].split('"')[1]
    own = http.post("/v1/agree", params={"party": ALDER, "name": name}, content=first.content)
    assert {record["findings"][0]["code"] for record in own.json()["records"]} == {"own-file"}


def test_their_file_is_tried_taken_in_and_accepted(http):
    same, other = booked(http), booked(http)
    theirs = table(
        same | {"trade_id": "A1", "UTI code": uti_of(same)},
        other | {"trade_id": "A2", "UTI code": uti_of(other, "02")},
    )

    def taken(**query):
        query |= {"party": "Alder Energy (invented)", "column": "uti=UTI code"}
        records = http.post("/v1/agree", params=query, content=theirs).json()["records"]
        return [record["status"] for record in records], standing(http, same), standing(http, other)

    assert taken(dry_run=True) == (["agreed", "disputed"], "open", "open")
    assert taken() == (["agreed", "disputed"], "agreed", "disputed")
    assert taken(accept=True) == (["agreed", "adopted"], "agreed", "agreed")


def test_what_is_shared_and_agreed_is_counted():
    with serving("--ledger=ledger.db") as own:
        fields = booked(own.http)
        own.http.post("/v1/share", params={"since": SINCE, "dry_run": True})
        own.http.post("/v1/share", params={"since": SINCE, "party": ALDER})
        theirs = table(fields | {"uti": uti_of(fields, "02")})
        own.http.post("/v1/agree", params={"party": ALDER}, content=theirs)
        found = samples(own)
    assert {key[1:]: count for key, count in found.items() if key[0] == "outcomes_total"} == {
        ("generate", "issued"): 1,
        ("preview", "shared"): 1,
        ("share", "shared"): 1,
        ("agree", "disputed"): 1,
    }


def test_their_document_is_taken_in_and_answered_as_a_table(server, http):  # noqa: F811
    deal = Deal(next(prices))
    server.stamp(deal.ecm(f"OURS-{deal.price}"))
    theirs = deal.ecm("THEIRS", deal.uti(), sender=ALDER)
    answer = http.post(f"/v1/agree?party={ALDER}", content=theirs, headers={"Accept": "text/csv"})
    assert f"agreed,{deal.uti()}" in answer.text


def test_what_cannot_be_served_says_why(http):
    assert refusal(http.post("/v1/share")) == (422, "bad-request")
    assert refusal(http.post("/v1/agree", content=b"uti\nX1\n")) == (422, "bad-request")
    unreadable = http.post(f"/v1/agree?party={ALDER}", content=b"a,b\n1,2\n")
    assert refusal(unreadable) == (422, "missing-field")


def test_a_party_with_two_schemes_needs_one_named(tmp_path):
    codes = f"lei,acer_code\n{ALDER},{ACER_TRADE['buyer']}\n{BIRCH},{ACER_TRADE['seller']}\n"
    (tmp_path / "codes.csv").write_text(codes)
    with serving("--ledger=l.db", f"--parties={tmp_path / 'codes.csv'}") as running:
        booked(running.http)
        trade = ACER_TRADE | {"trade_id": "R1"}
        running.http.post(f"/v1/generate/acer?sender={BIRCH}", json=trade)
        query = {"party": ALDER, "since": "2014-01-01"}
        refused = running.http.post("/v1/share", params=query)
        assert refused.json()["findings"][0]["advice"][0]["setting"] == "scheme"
        listed = running.http.post("/v1/share", params=query | {"scheme": "acer"})
        assert (listed.headers["UTI-Listed"], ",R1," in listed.text) == ("1", True)


def test_without_a_ledger_there_is_no_work_and_nothing_to_share():
    with serving() as running:
        assert running.http.get("/v1/todo").json() == {
            "counts": [],
            "items": [],
            "more": False,
            "not_followed": [],
        }
        assert refusal(running.http.post(f"/v1/share?party={ALDER}")) == (422, "no-ledger")
