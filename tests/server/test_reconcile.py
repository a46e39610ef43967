"""POST /v1/reconcile, against a running service."""

import csv
from base64 import b64decode

import pytest
import schemathesis

from tests.helpers.reconciling import ROW, brokers, table, trade
from tests.helpers.serving import refusal, samples, serving

OURS = [("ours", ("a.xml", trade())), ("ours", ("ü.xml", trade("B", price=1, capacity=1)))]
RECAP = [("theirs", ("recap.csv", table(ROW | {"unit_price": "81"})))]


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    settings = tmp_path_factory.mktemp("settings") / "s.toml"
    settings.write_text('[layouts.oak.columns]\nunit_price = "Preis"')
    with serving("--ledger=ledger.db", f"--config={settings}") as running:
        yield running


def post(server, files, headers=None, **options):
    return server.http.post("/v1/reconcile", files=files, params=options, headers=headers)


def test_breaks_come_side_by_side_as_described(server):
    response = post(server, OURS + RECAP)
    response.request.read()
    description = schemathesis.openapi.from_dict(server.http.get("/openapi.json").json())
    description["/v1/reconcile"]["POST"].validate_response(response)
    answer = response.json()
    assert answer["counts"] == {"differs": 1, "only-ours": 1}
    pair, alone = answer["records"]
    assert pair["differences"] == [{"field": "unit_price", "ours": "80.15", "theirs": "81"}]
    assert (pair["theirs"], pair["their_trade"]["Volume"]) == ("recap.csv#2", "10 MW")
    assert pair["our_trade"]["Price"] == "80.15 EUR"
    assert (alone["ours"], alone["their_trade"], alone["age_days"]) == ("ü.xml", None, 0)
    assert "load_type" in answer["summary"]["Not compared"]


def test_breaks_are_counted(server):
    key = "outcomes_total", "reconcile", "differs"
    before = samples(server).get(key, 0)
    post(server, OURS + RECAP)
    assert samples(server)[key] == before + 1


def test_the_report_is_a_download_and_serves_as_the_next_days_previous(server):
    files = post(server, OURS + RECAP, report=["xlsx", "html"]).json()["files"]
    assert [file["name"].rpartition(".")[2] for file in files] == ["xlsx", "html"]
    previous = [("previous", ("p.xlsx", b64decode(files[0]["base64"])))]
    mended = [("theirs", ("recap.csv", table(ROW)))]
    response = post(server, OURS[:1] + mended + previous, {"Accept": "text/csv"})
    assert response.headers["content-disposition"].startswith('attachment; filename="breaks-')
    assert response.headers["uti-breaks"] == "1"
    rows = csv.DictReader(response.content.decode("utf-8-sig").splitlines())
    assert [row["change"] for row in rows] == ["carried", "resolved", ""]


def test_a_layout_of_the_service_and_a_column_of_the_request(server):
    files = [OURS[0], ("theirs", ("r", table(ROW).replace("unit_price", "Preis")))]
    for options in ({"their_layout": "oak"}, {"their_column": "unit_price=Preis"}):
        (record,) = post(server, files, **options).json()["records"]
        assert (record["theirs"], "unit_price" in record["not_compared"]) == ("r#2", False)


def test_a_price_that_may_be_unread_is_refused_and_an_empty_cell_is_a_break(server):
    files = [OURS[0], ("theirs", ("r", table(ROW).replace("unit_price", "Preis")))]
    _, failed = post(server, files).json()["records"]
    assert (failed["status"], failed["findings"][0]["code"]) == ("failed", "unread-column")
    files = [OURS[0], ("theirs", ("r", table(ROW | {"unit_price": "", "load_type": "Peak"})))]
    (record,) = post(server, files).json()["records"]
    assert [one["field"] for one in record["differences"]] == ["load_type", "unit_price"]


def test_a_filter_that_leaves_none_of_their_trades_fails(server):
    assert post(server, OURS + RECAP, date="2026-03-20").json()["counts"] == {"failed": 1}


def test_clones_pair_by_time(server):
    ours = [("ours", trade(f"C{n}", second=n * 9000, uti=f"U{n}")) for n in (1, 2)]
    theirs = [("theirs", brokers(f"X{n}", second=n * 9000, uti=f"U{3 - n}")) for n in (1, 2)]
    assert post(server, ours + theirs).json()["counts"] == {"differs": 2}


def test_a_blank_header_reads_no_column(server):
    (record,) = post(server, OURS[:1] + RECAP, their_column="unit_price=").json()["records"]
    assert (record["differences"], "unit_price" in record["not_compared"]) == ([], True)


def test_the_services_ledger_is_used_unless_the_request_says_not(server):
    uti = server.stamp(trade("L", price=3)).json()["uti"]
    files = [("ours", trade("L", price=3)), ("theirs", brokers(price=3, uti="U1"))]
    (record,) = post(server, files).json()["records"]
    assert record["differences"] == [{"field": "uti", "ours": uti, "theirs": "U1"}]
    assert post(server, files, use_ledger=False).json()["counts"] == {"matched": 1}


def test_a_files_name_is_never_a_path(server):
    files = [("ours", ("ledger.db", "")), ("theirs", (".", "<a/>"))]
    records = post(server, files).json()["records"]
    assert [one["findings"][0]["code"] for one in records] == ["not-xml", "unknown-document"]


@pytest.mark.parametrize(
    ("files", "options", "said"),
    [
        (OURS, {}, "no file as theirs"),
        ([*OURS, ("their", "x")], {}, "has a field 'their'"),
        ([*OURS, ("theirs", (None, "x"))], {}, "It takes named files"),
        ([("ours", trade()), ("theirs", trade())], {}, "same files"),
        ([*OURS, *RECAP, ("previous", "a"), ("previous", "b")], {}, "several files as previous"),
        ([*OURS, *RECAP, ("previous", "a,b")], {}, "previous report"),
        (OURS + RECAP, {"our_column": "price"}, "FIELD=HEADER"),
        (OURS + RECAP, {"our_layout": "elm"}, "'oak'"),
        (OURS + RECAP, {"encoding": "punycode"}, "encoding"),
    ],
)
def test_a_wrong_request_says_what_to_change(server, files, options, said):
    response = post(server, files, **options)
    assert (refusal(response)[0], said in response.json()["findings"][0]["message"]) == (422, True)


def test_a_body_that_is_no_whole_form_is_refused(server):
    whole = server.http.build_request("POST", "/v1/reconcile", files=OURS + RECAP)
    headers = {"Content-Type": whole.headers["content-type"]}
    for body in (whole.read()[:-50], b"junk"):
        assert refusal(server.http.post("/v1/reconcile", content=body, headers=headers))[0] == 422
    assert refusal(server.http.post("/v1/reconcile", content=trade()))[0] == 415


def as_form(*parts):
    body = b"".join(
        b"--b\r\nContent-Disposition: form-data; %s\r\n\r\n%s\r\n" % one for one in parts
    )
    return {
        "content": body + b"--b--",
        "headers": {"Content-Type": "multipart/form-data; boundary=b"},
    }


def test_a_field_in_which_a_browser_chose_no_file_is_empty(server):
    ours, theirs = (b'name="ours"; filename="a"', b"<a/>"), (b'name="theirs"; filename=""', b"")
    response = server.http.post("/v1/reconcile", **as_form(ours, theirs))
    assert (refusal(response)[0], "no file as theirs" in response.text) == (422, True)


def test_too_many_files_are_refused(server):
    form = as_form(*[(b'name="ours"; filename="a"', b"")] * 50_001)
    assert refusal(server.http.post("/v1/reconcile", **form)) == (413, "too-large")
