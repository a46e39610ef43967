"""The HTTP API gives what the commands give."""
# ruff: noqa: F401, F811

import csv
import io
import json
from urllib.parse import quote

import openpyxl
import pytest
from lxml import etree

from tests.helpers.builders import ALDER, BIRCH, BIRCH_EIC, Deal, box_result, cli
from tests.helpers.serving import (
    AS_JSON,
    FIELDS,
    guarded,
    own_server,
    prices,
    refusal,
    server,
    table,
)
from tests.helpers.support import CASES, CONFORMANCE, PARTIES, TRADES, json_lines, made

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
DOCUMENTS = [
    path
    for name in ("trades", "answers", "refused")
    for path in sorted((CONFORMANCE / name).iterdir())
]
FOLDERS = list(dict.fromkeys(path.parent for path in DOCUMENTS))
CCG = {"participant": "12345", "trade_date": "2014-01-06", "isin": "IT0123456789"}


@pytest.fixture
def deal():
    return Deal(next(prices))


def command_records(*arguments):
    records = json_lines(cli(*arguments, *FOLDERS, "--json", "--jobs=1").stdout)
    assert len(records) == len(DOCUMENTS) > 60
    return [record | {"source": "-", "output": None} for record in records]


@pytest.mark.parametrize("route", ["explain", "validate", "verify"])
def test_conformance_gives_the_commands_records(guarded, route):
    options = ["--parties", PARTIES]
    for path, record in zip(DOCUMENTS, command_records(route, *options), strict=True):
        response = guarded.http.post(f"/v1/{route}", content=path.read_bytes())
        answer = response.json()
        for one in (answer, record) if route == "validate" else ():
            # With its party list the service can add the other UTI to this note.
            one["findings"] = [
                f["code"] if f["code"] == "fraction-unit" else f for f in one["findings"]
            ]
        assert answer == record
        assert response.status_code == (422 if record["status"] == "failed" else 200)


def test_conformance_is_stamped_as_the_command_stamps_it(server, tmp_path):
    options = ["--parties", PARTIES, "--ledger", made(tmp_path / "ledger.db"), "--out", tmp_path]
    for path, record in zip(DOCUMENTS, command_records("stamp", *options), strict=True):
        if path.parent.name == "refused":
            response = server.http.post("/v1/stamp", content=path.read_bytes())
            assert response.status_code == 422
            assert response.json() | {"run": record["run"]} == record
            continue
        answer = server.stamp(path.read_bytes()).json()
        assert answer | {"run": record["run"]} == record
        again = server.http.post("/v1/stamp", content=path.read_bytes())
        assert without_time(again.content) == without_time((tmp_path / path.name).read_bytes())
        assert again.headers["uti"] == CASES.get(path.name, record)["uti"]
        assert again.headers["uti-status"] == "reused"


def without_time(xml):
    """A new envelope says when it was made."""
    return [line for line in xml.splitlines(True) if not line.strip().startswith(b"<CreationT")]


@pytest.mark.parametrize(
    ("accept", "media_type"),
    [
        ("", "application/xml"),
        ("*/*", "application/xml"),
        ("application/*", "application/xml"),
        ("text/xml", "text/xml"),
        ("Application/JSON; charset=utf-8", "application/json"),
        ("application/json, text/plain, */*", "application/json"),
        ("application/xml;q=0.4, application/json;q=0.5", "application/json"),
        ("application/json;q=0.9, application/xml", "application/xml"),
        ("application/xml;q=0, */*", "application/json"),
        ("text/html, image/gif, *; q=.2, */*; q=.2", "application/xml"),
    ],
)
def test_accept_chooses(server, deal, accept, media_type):
    document = deal.ecm(f"A{deal.price}")
    response = server.http.post("/v1/stamp", content=document, headers={"Accept": accept})
    assert response.headers["content-type"] == media_type
    assert deal.uti() in response.text


@pytest.mark.parametrize(
    ("query", "headers", "status"),
    [
        ("", {"Accept": "text/html"}, 406),
        ("", {"Accept": "*/*;q=0"}, 406),
        ("dry_run=true", {"Accept": "application/xml"}, 406),
        ("dryrun=true", {}, 422),
        ("dry_run", {}, 422),
        ("dry_run=true&dry_run=false", {}, 422),
        ("if_unsure=maybe", {}, 422),
        ("if_unsure=%ff", {}, 422),
        ("ledger=other.db", {}, 422),
        ("parties=parties.csv", {}, 422),
        ("trade_id_from=(.*)", {}, 422),
    ],
)
def test_a_bad_request_takes_no_number(server, deal, query, headers, status):
    response = server.http.post(f"/v1/stamp?{query}", content=deal.ecm("B"), headers=headers)
    assert refusal(response) == (status, "bad-request")
    assert refusal(server.http.get(f"/v1/ledger/{deal.uti()}")) == (404, "unknown-trade")


@pytest.mark.parametrize(
    "content_type", ["application/x-www-form-urlencoded", "application/json", "multipart/mixed"]
)
def test_the_content_type_does_not_matter(server, deal, content_type):
    headers = {"Content-Type": content_type}
    response = server.http.post("/v1/explain", content=deal.ecm("C"), headers=headers)
    assert response.json()["uti"] == deal.uti()


def test_bodies_that_are_no_document(server, deal):
    assert refusal(server.http.post("/v1/stamp", files={"a": deal.ecm("D")})) == (
        415,
        "bad-request",
    )
    for body in (b"", b"-", bytes(TRADES / "for-power-base.xml")):
        assert refusal(server.stamp(body)) == (422, "not-xml")


def test_the_document_keeps_its_encoding(server, deal):
    text = '<?xml version="1.0" encoding="UTF-16"?>' + deal.ecm(f"Ü{deal.price}").decode()
    response = server.http.post(
        "/v1/stamp", content=text.encode("utf-16"), headers={"Accept": "text/xml"}
    )
    assert response.headers["content-type"] == "text/xml"
    assert f"<UTI>{deal.uti()}</UTI>" in response.content.decode("utf-16")


def test_a_bare_fx_trade_needs_a_slot_only_for_xml(server):
    document = (CONFORMANCE / "refused" / "fx-bare.xml").read_bytes()
    assert refusal(server.http.post("/v1/stamp", content=document)) == (422, "no-slot")
    assert len(server.stamp(document).json()["uti"]) == 52


def test_a_large_document_and_a_clones_headers(server, deal):
    assert server.stamp(deal.ecm(f"E{deal.price}") + b" " * 100_000).json()["uti"] == deal.uti()
    headers = server.http.post("/v1/stamp", content=deal.ecm(f"F{deal.price}")).headers
    assert (headers["uti"], headers["uti-findings"]) == (deal.uti("02"), "clone")


def test_a_dry_run_gives_no_xml_and_takes_no_number(server, deal):
    for name in ("G", "H"):
        response = server.http.post("/v1/stamp?dry_run=1&reply=1", content=deal.ecm(name))
        assert response.json().items() >= {"uti": deal.uti(), "reply": None}.items()


def test_replies(server, deal):
    def reply_to(document):
        return server.http.post("/v1/stamp?reply=true", content=document)

    name = f"I{deal.price}"
    answer = etree.fromstring(reply_to(deal.ecm(name)).content)
    assert (answer.tag, answer.findtext(".//UTI")) == ("BoxResult", deal.uti())
    assert f"<UTI>{deal.uti()}</UTI>" in server.stamp(deal.ecm(name), reply=True).json()["reply"]
    refused = reply_to(Deal(date="2026-02-02").err("J", trade_id="J", action="M"))
    assert (refused.status_code, etree.fromstring(refused.content).tag) == (422, "ERRBoxResult")
    assert refusal(reply_to(b"<cut")) == (422, "not-xml")
    to_answer = reply_to(box_result(name))
    assert (to_answer.status_code, to_answer.headers["uti"]) == (204, deal.uti())


def test_ledger_options_hold_for_one_request(server, deal):
    name, theirs = f"K{deal.price}", f"{ALDER}THEIRS{deal.price}"
    assert refusal(server.stamp(deal.ecm(name), record_only=True)) == (422, "not-recorded")
    assert server.stamp(deal.ecm(name)).json()["status"] == "issued"
    report = Deal(next(prices)).err(f"L{deal.price}", trade_id=name)
    assert refusal(server.stamp(report, if_unsure="refuse")) == (422, "ambiguous-trade")
    assert server.stamp(report, same_as=name).json()["uti"] == deal.uti()
    server.stamp(deal.ecm(name, uti=theirs), settle=True)
    (trade,) = server.http.get(f"/v1/ledger/{name}").json()["trades"]
    assert (trade["uti"], trade["settled"]) == (theirs, True)
    bare = deal.section(f"M{deal.price}")
    assert server.http.post("/v1/stamp?envelope=ECMEnvelope", content=bare).text.startswith("<ECME")


def test_without_a_ledger_only_test_documents_are_stamped(guarded, deal):
    assert guarded.http.get("/v1/ledger").json().items() >= {"trades": [], "more": False}.items()
    assert refusal(guarded.stamp(deal.ecm("N"))) == (422, "no-ledger")
    assert guarded.stamp(deal.ecm("N", usage="Test")).json()["uti"] == deal.uti()
    assert guarded.http.get("/v1/ledger/N").json()["trades"][0]["uti"] == deal.uti()


def test_verify_compares_with_the_ledger_where_there_is_one(server, guarded, deal):
    def verify(where, uti):
        return where.http.post("/v1/verify", content=document, params={"uti": uti})

    document = deal.ecm(f"V{deal.price}")
    server.stamp(document)
    assert verify(server, deal.uti()).json()["status"] == "match"
    assert verify(server, deal.uti("02")).json()["causes"][0]["code"] == "running-number"
    assert verify(guarded, deal.uti("02")).json()["status"] == "hash-only"
    swapped = verify(server, Deal(deal.price, buyer=BIRCH, seller=ALDER).uti())
    assert (swapped.status_code, len(swapped.json()["causes"])) == (200, 1)
    assert refusal(verify(server, "")) == (422, "bad-request")


def test_ledger_look_up(server):
    deal = Deal(next(prices), date="2024-02-29")
    names = [f"a/b?{deal.price}#", f"O{deal.price}"]
    for name in names:
        server.stamp(deal.ecm(name))
    (trade,) = server.http.get(f"/v1/ledger/{quote(names[0])}").json()["trades"]
    assert [(one["happened"], one["uti"]) for one in trade["history"]] == [("issued", deal.uti())]
    filters = {"date": deal.date, "party": BIRCH_EIC, "clones": True}
    for limit, more in ((1, True), (2, False)):
        found = server.http.get("/v1/ledger", params=filters | {"limit": limit}).json()
        assert ([one["document_id"] for one in found["trades"]], found["more"]) == (
            names[:limit],
            more,
        )
    assert refusal(server.http.get("/v1/ledger?date=yesterday")) == (422, "bad-request")


ACER = {
    "buyer": "C0643778W.EU",
    "seller": "C06AG978W.EU",
    "contract_type": "FW",
    "commodity": "EL",
    "settlement": "P",
    "delivery_point": "10YNL----------L",
    "delivery_start": "2015-01-01",
    "delivery_end": "2015-01-31",
}


@pytest.mark.parametrize(
    ("scheme", "fields"),
    [
        ("efet", FIELDS | {"price": "1200"}),
        ("acer", ACER | {"trade_date": "2014-11-21"}),
        ("acer-contract", ACER | {"contract_date": "2014-11-21"}),
        ("ccg-trade", CCG | {"trade_number": "7", "side": "B"}),
        (
            "ccg-position",
            {"participant": 1, "account": "C", "subaccount": "SUB1", "isin": CCG["isin"]},
        ),
        ("ccg-trn", {"trade_date": "2014-01-06", "isin": CCG["isin"], "trade_number": 7}),
        ("ccg-event", CCG | {"event": "give-up", "trade_number": 7, "side": "B", "receiver": 2}),
    ],
)
def test_generate_gives_the_commands_records(guarded, scheme, fields):
    options = [f"--{name.replace('_', '-')}={value}" for name, value in fields.items()]
    expected = json_lines(cli("generate", scheme, *options, "--json", "--explain").stdout)
    answer = guarded.http.post(f"/v1/generate/{scheme}?explain=true", json=fields).json()
    assert answer.get("records", [answer]) == expected
    assert {record["status"] for record in expected} == {"computed"}
    assert refusal(guarded.http.post(f"/v1/generate/{scheme}", json={})) == (422, "missing-field")


def test_generate_with_a_ledger_needs_sender_and_trade_id(own_server, deal):
    def generate(fields, **options):
        fields = FIELDS | {"price": 24 * deal.price} | fields
        return own_server.http.post("/v1/generate/efet", json=fields, params=options)

    named = {"trade_id": f"P{deal.price}"}
    assert refusal(generate(named)) == (422, "bad-request")
    assert refusal(generate({}, sender=BIRCH)) == (422, "missing-field")
    records = [generate(named, sender=BIRCH, dry_run=dry).json() for dry in (True, False, False)]
    assert [record["status"] for record in records] == ["issued", "issued", "reused"]
    assert {record["uti"] for record in records} == {deal.uti()}


def test_a_json_number_keeps_every_digit(guarded):
    body = json.dumps(FIELDS).replace("}", ', "price": 12345678901234.56789}')
    record = guarded.http.post("/v1/generate/efet", content=body).json()
    assert record["key"]["price"] == "12345678901234.5678"


@pytest.mark.parametrize(
    ("addition", "code"),
    [
        ('"price": NaN', "bad-value"),
        ('"price": 1e999999999', "bad-value"),
        ('"price": true', "bad-value"),
        ('"price": [1, 2]', "bad-request"),
        ('"price_rate_reference_code": "\\ud800"', "bad-value"),
        ('"price": 1e99999999999999999999999', "bad-request"),
        ('"price": {"a": 1}', "bad-request"),
        ('"price": ' + "[" * 9000, "bad-request"),
        ('"currency": "USD"', "bad-request"),
        ('"parties": "parties.csv"', "bad-request"),
        ("", "bad-request"),
    ],
    ids=lambda text: text[:30],
)
def test_bad_json_is_refused(guarded, addition, code):
    body = json.dumps(FIELDS).replace("}", f", {addition}}}")
    assert refusal(guarded.http.post("/v1/generate/efet", content=body)) == (422, code)


def test_json_must_be_one_small_object(server):
    def generate(body):
        return refusal(server.http.post("/v1/generate/ccg-trn", content=body))

    assert generate("[]") == (422, "bad-request")
    assert generate("{}".ljust(1024**2)) == (422, "missing-field")
    assert generate("{}".ljust(1024**2 + 1)) == (413, "too-large")


def test_a_table_as_records_and_as_a_file(own_server, deal):
    value = 24 * deal.price
    rows = table((f"Q{value}", value), (f"R{value}", value), ("S", "dear"), separator=";")
    rows = rows.replace(b";price;", b";Wert;").replace(b";currency", b"").replace(b";EUR", b"")
    options = {"sender": BIRCH, "column": "price=Wert", "field": "currency=EUR"}

    def send(accept, **more):
        path, headers = "/v1/generate/efet/table", {"Accept": accept}
        return own_server.http.post(path, content=rows, params=options | more, headers=headers)

    assert refusal(send("text/csv", dry_run=True)) == (406, "bad-request")
    preview = send("*/*", dry_run=True).json()
    assert [record["uti"] for record in preview["records"]] == [deal.uti(), deal.uti("02"), None]
    assert preview["blank_fields"] == []
    text = send("text/csv")
    assert (text.headers["content-type"], text.headers["uti-failed"]) == ("text/csv", "1")
    written = csv.DictReader(io.StringIO(text.text), delimiter=";")
    assert [row["status"] for row in written] == ["issued", "issued", "failed"]
    sheet = openpyxl.load_workbook(io.BytesIO(send(XLSX).content)).active
    assert [cell.value for cell in sheet[3]][-3:-1] == [deal.uti("02"), "reused"]


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        ("acer/table", (422, "missing-field")),
        ("other/table", (404, "not-found")),
        ("other", (404, "not-found")),
        ("efet/table?column=price", (422, "bad-request")),
        ("efet/table?field=price=1&field=price=2", (422, "bad-request")),
        ("efet/table?encoding=punycode", (422, "bad-request")),
        ("efet/table?out=table.csv", (422, "bad-request")),
    ],
)
def test_a_table_that_cannot_be_run(guarded, path, expected):
    response = guarded.http.post(f"/v1/generate/{path}", content=table(("T", 1)), headers=AS_JSON)
    assert refusal(response) == expected


def test_decode(server, deal):
    (expected,) = json_lines(cli("decode", deal.uti(), "--json").stdout)
    assert server.http.get(f"/v1/decode/{deal.uti()}").json() == expected
    assert refusal(server.http.get("/v1/decode/no/uti")) == (422, "bad-value")
