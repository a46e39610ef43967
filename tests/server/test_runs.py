"""Whole runs over HTTP: zip files, choices, summaries, a table's columns and earlier trades."""
# ruff: noqa: F401, F811

import base64
import csv
import io
import json
import zipfile
from hashlib import sha256

import openpyxl
import pytest

from cpml_uti import Ledger, scheme_fields
from cpml_uti.delivery.inputs import Input
from cpml_uti.operations.issue.archives import unpacked
from tests.helpers.builders import ALDER, BIRCH, CEDAR, Deal
from tests.helpers.office import ROWAN, office, stamped
from tests.helpers.serving import FIELDS, prices, refusal, serving, table
from tests.helpers.support import CONFORMANCE

MIB = 1 << 20
SUMMARY = f"/v1/generate/efet/table?sender={BIRCH}&summary=true&if_unsure=new"


def as_form(files):
    return [("files", file) for file in files.items()]


def unpack(files, max_size):
    return unpacked([Input(name, "", data) for name, data in files.items()], max_size)


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


def workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for line in text.decode().splitlines():
            sheet.append(line.split(","))
    book.save(content)
    return content.getvalue()


def test_a_remit_file_is_issued_with_a_list_of_its_records():
    remit = CONFORMANCE / "remit"
    body = as_form({"r.xml": (remit / "reports/table1-buy-and-sell.xml").read_bytes()})
    with serving("--ledger=ledger.db", f"--parties={remit / 'parties.csv'}") as server:
        answer = server.http.post("/v1/stamp/files", files=body).json()
    document, listed = (base64.b64decode(file["base64"]) for file in answer["files"])
    rows = list(csv.DictReader(io.StringIO(listed.decode("utf-8-sig"))))
    assert [row["record"] for row in rows] == ["1", "2"]
    assert all(row["uti"] and row["uti"].encode() in document for row in rows)


def test_history_is_imported_whole_or_not_at_all(office):
    def sent(body, **more):
        query = {"sender": BIRCH, "column": ["document_id=Ref", "trade_id="], **more}
        return office.http.post("/v1/ledger/import", content=body, params=query)

    deal = Deal(next(prices))
    good = f"Ref,trade_id,uti\nEARLIER,unread,{deal.uti('07')}\n".encode()
    assert refusal(sent(good + b"LATER,,TBC\n"))[0] == 422
    assert sent(good, dry_run=True).json()["trades"] == 1
    assert office.http.get("/v1/ledger/EARLIER").status_code == 404
    assert sent(workbook(Old=good + b"X,,TBC\n", New=good), sheet="New").json()["trades"] == 1
    (trade,) = office.http.get("/v1/ledger/EARLIER").json()["trades"]
    assert (trade["uti"], trade["trade_id"]) == (deal.uti("07"), None)
    assert sent(good).json()["events"] == 0


def test_an_export_is_not_imported(office, tmp_path):
    with Ledger(tmp_path / "other.db", create=True) as other:
        other.export_to(tmp_path / "export")
    answer = office.http.post("/v1/ledger/import", content=(tmp_path / "export").read_bytes())
    assert (answer.status_code, "a ledger's export" in answer.text) == (422, True)


def test_a_zip_gives_its_documents_in_order_and_says_what_it_left_out():
    members = ("b/10.xml", "b\\9.XML", "../../up.xml", "notes.pdf", "more.zip", "b/")
    members += ("__MACOSX/b/._2.xml", "b/.DS_Store", "Thumbs.db")
    documents, unread = unpack({"a.zip": zipped(dict.fromkeys(members, "x")), "up.xml": b"y"}, MIB)
    assert [(item.name, item.relative) for item in documents] == [
        ("a.zip/../../up.xml", "up.xml"),
        ("a.zip/b/9.XML", "b/9.XML"),
        ("a.zip/b/10.xml", "b/10.xml"),
        ("up.xml", "4-up.xml"),
    ]
    assert [(name, found.severity) for name, found in unread] == [
        ("a.zip/more.zip", "error"),
        ("a.zip/notes.pdf", "note"),
    ]


def with_password(data):
    at = data.index(b"PK\x01\x02") + 8
    return data[:at] + b"\x01" + data[at + 1 :]


def with_size_understated(data):
    at = data.index(b"PK\x01\x02") + 24
    return data[:at] + (10).to_bytes(4, "little") + data[at + 4 :]


@pytest.mark.parametrize(
    ("make", "said"),
    [
        (lambda: zipped({f"{n}.xml": "" for n in range(10_001)}), "over 10,000 entries"),
        (lambda: b"PK\x03\x04" + b"PK\x01\x02" * 20_001, "over 10,000 entries"),
        (lambda: zipped({"a.xml": b" " * (20 * MIB)}), "over 100 times its size"),
        (lambda: zipped({"a.xml": b" " * (21 * MIB)}), "has room for 20,971,520"),
        (lambda: zipped({"a.xml": "x"})[:-9], "damaged or cut short"),
        (lambda: with_password(zipped({"a.xml": "x"})), "has a password"),
        (lambda: with_size_understated(zipped({"a.xml": b" " * MIB})), "damaged"),
        (lambda: zipped({}), "no document"),
        (lambda: workbook(Trades=b"a"), "end its name in .xlsx"),
    ],
)
def test_a_zip_past_a_limit_or_unsound_fails_alone(make, said):
    documents, unread = unpack({"a.zip": make(), "b.xml": b"x"}, 20 * MIB)
    ((name, finding),) = unread
    assert (name, [item.name for item in documents]) == ("a.zip", ["b.xml"])
    assert said in finding.statement


def test_the_size_limit_holds_for_all_zips_together():
    half = zipped({"a.xml": b" " * 600})
    _, unread = unpack({"1.zip": half, "2.zip": half}, 1000)
    assert [(name, found.code) for name, found in unread] == [("2.zip", "too-large")]


@pytest.mark.parametrize(
    "choices",
    [
        ["1:prefix=buyer"],
        ["1:if_unsure=maybe"],
        ["1:settle=no"],
        ["if_unsure=new"],
        ["1:if_unsure=new", "1:if_unsure=same"],
        ["1:slot_id_from=(a+)+"],
        ["1:slot_id_from=(a"],
    ],
    ids=str,
)
def test_a_wrong_choice_records_nothing(office, choices):
    deal = Deal(next(prices))
    form = as_form({"a.xml": deal.ecm("WRONG")})
    response = office.http.post("/v1/stamp/files", files=form, params={"choice": choices})
    assert refusal(response) == (422, "bad-request")
    assert office.http.get(f"/v1/ledger/{deal.uti()}").status_code == 404


def test_a_preview_numbers_clones_and_gives_no_document(office):
    deal = Deal(next(prices))
    form = as_form({"b.xml": deal.ecm("CLONE1"), "a.xml": deal.ecm("CLONE2")})
    answer = office.http.post("/v1/stamp/files?dry_run=true", files=form).json()
    assert [record["uti"] for record in answer["records"]] == [deal.uti(), deal.uti("02")]
    assert (answer["run"], [file["kind"] for file in answer["files"]]) == (None, ["messages"])
    assert answer["names"] == {ALDER: "Alder Energy", BIRCH: "Birch Energy"}
    assert office.http.get("/v1/ledger/CLONE1").status_code == 404


def test_a_later_version_waits_for_an_earlier_one_in_a_zip(office):
    first, later = Deal(next(prices)), Deal(next(prices))
    files = {"1-v2.xml": later.ecm("V", version=2), "1.xml": first.ecm("V"), "x.pdf": b""}
    answer = office.http.post("/v1/stamp/files", files=as_form({"a.zip": zipped(files)})).json()
    assert answer["counts"] == {"skipped": 1, "reused": 1, "issued": 1}
    assert [record["uti"] for record in answer["records"]] == [None, first.uti(), first.uti()]


def test_a_choice_needs_its_role_and_is_kept_with_its_run(office):
    deal = Deal(next(prices))
    stamped(office, deal.ecm("H1"))
    novation = Deal(deal.price, ROWAN).ecm("H1", version=2)
    request = {
        "params": {"choice": f"{sha256(novation).hexdigest()}:if_changed=new"},
        "files": as_form({"a.xml": Deal(next(prices)).ecm("H2"), "b.xml": novation}),
    }
    as_issuer = {"Authorization": f"Bearer {office.tokens['issue']}"}
    refused = office.http.post("/v1/stamp/files", headers=as_issuer, **request)
    assert refusal(refused) == (403, "forbidden")
    run = office.http.post("/v1/stamp/files", **request).json()["run"]
    events = office.http.get("/v1/events", params={"run": run}).json()["events"]
    assert events.pop()["happened"] == "novated"
    assert ["if_changed" in json.dumps(event["run_details"]) for event in events] == [False, True]


def test_a_replacement_is_counted_and_can_be_refused(office):
    deal = Deal(next(prices))
    stamped(office, deal.ecm("P1"))
    body = as_form({"a.xml": deal.ecm("P1", uti=f"{ALDER}OTHER1")})
    allowing = "/v1/stamp/files?dry_run=true&allow=uti-replaced"
    assert office.http.post(allowing, files=body).json()["replaced"] == 1
    answer = office.http.post("/v1/stamp/files", files=body).json()
    assert (answer["counts"], answer["replaced"]) == ({"failed": 1}, 0)
    assert office.http.get("/v1/ledger/P1").json()["trades"][0]["uti"] == deal.uti()


def test_a_long_table_keeps_its_start_its_failures_and_its_choices(office):
    price = next(prices)
    rows = table(*((f"M{n}", price * 10_000 + n) for n in range(1005)), ("=M", "dear"))
    query = {"sender": BIRCH, "if_unsure": "new", "choice": "1004:if_changed=new", "summary": True}
    answer = office.http.post("/v1/generate/efet/table", params=query, content=rows).json()
    assert answer["counts"] == {"issued": 1005, "failed": 1}
    assert [record["row"] for record in answer["records"]] == [*range(2, 1002), 1004, 1007]
    written, messages = (base64.b64decode(file["base64"]) for file in answer["files"])
    assert written.count(b"\n") == 1007
    (listed,) = csv.DictReader(io.StringIO(messages.decode("utf-8-sig")))
    assert (listed["record"], listed["trade_id"]) == ("1007", "'=M")


def test_a_row_that_has_a_uti_says_which_of_its_terms_are_wrong(office):
    rows = table((f"U1,{ALDER}KEPT1", "dear")).replace(b"trade_id", b"trade_id,uti")
    answer = office.http.post(f"{SUMMARY}&dry_run=1", content=rows).json()
    ((finding,),) = [record["findings"] for record in answer["records"]]
    assert (answer["counts"], answer["warned"]) == ({"kept": 1}, 1)
    assert (finding["code"], finding["line"], finding["path"]) == ("bad-value", 2, "price")


def test_a_blank_header_reads_no_column_unless_the_field_is_needed(office):
    route, rows = f"{SUMMARY}&dry_run=1&column=", table(("B1", 50))
    assert (
        office.http.post(f"{route}price=", content=rows).json()["records"][0]["key"]["price"] == ""
    )
    assert refusal(office.http.post(f"{route}buyer=", content=rows)) == (422, "missing-field")


def test_a_table_that_cannot_be_read_and_an_unknown_scheme(office):
    post = office.http.post
    assert refusal(post(SUMMARY, content=b"a")) == (422, "missing-field")
    assert refusal(post("/v1/columns/efet", content=b"1,2\n")) == (422, "unreadable")
    assert refusal(post("/v1/columns/efet", content=b"PK\x03\x04")) == (422, "unreadable")
    assert refusal(post("/v1/columns/other", content=b"a")) == (404, "not-found")


def test_of_rival_sheets_one_can_be_chosen(office):
    book = workbook(Monday=b"List\nWer,Wann\nA,1\nB,1\nA,2", Tuesday=b"Wer,Was\nC,2")
    response = office.http.post("/v1/columns/efet", content=book)
    assert refusal(response)[0] == 422
    answer = response.json()
    assert answer["sheets"] == ["Monday", "Tuesday"]
    assert answer["findings"][0]["advice"][0]["setting"] == "sheet"
    answer = office.http.post("/v1/columns/efet?sheet=Monday", content=book).json()
    assert [(one["title"], one["samples"]) for one in answer["headers"]] == [
        ("Wer", ["A", "B"]),
        ("Wann", ["1", "2"]),
    ]
    assert (answer["found"], answer["is_all"]) == ({}, False)


def test_a_header_that_may_be_a_fields_is_a_doubt(office):
    text = table(("T", 1)).replace(b"maturity_date", b"Maturity").decode()
    route = "/v1/columns/efet?encoding=cp850"
    answer = office.http.post(route, content=text.replace("Power", "Wärme").encode("cp850")).json()
    assert (list(answer["doubts"]), answer["found"]["buyer"]) == (["maturity_date"], "buyer")
    assert ["Wärme"] in [one["samples"] for one in answer["headers"]]


def test_the_set_up_has_each_schemes_fields_and_the_named_parties(office):
    setup = office.http.get("/v1/setup").json()
    assert {one["name"]: one["fields"] for one in setup["schemes"]} == {
        name: [field.to_dict() for field in fields] for name, fields in scheme_fields().items()
    }
    assert ("Alder Energy", ALDER) in [(one["name"], one["code"]) for one in setup["parties"]]
