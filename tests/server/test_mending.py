"""Every refusal of the ledger has a way out over HTTP."""
# ruff: noqa: F401, F811

import ast
import json

import pytest

from cpml_uti.options.file import keys_of
from tests.helpers.builders import ALDER, BIRCH, CEDAR, Deal, box_result
from tests.helpers.serving import AS_JSON, FIELDS, prices, refusal, server, serving
from tests.helpers.support import CONFORMANCE, ROOT

REMIT = CONFORMANCE / "remit"
AGREED = "ZZZ900ALDER000000015AGREED1"
WITH_REFERENCE = "reports/table1-reference-carried-and-venue.xml"


@pytest.fixture
def deal():
    return Deal(next(prices))


def mend(server, verb, query="", **body):
    return server.http.post(f"/v1/ledger/{verb}{query}", json={"reason": "a slip"} | body)


def trade(server, identifier):
    (found,) = server.http.get(f"/v1/ledger/{identifier}").json()["trades"]
    return found


def test_a_novation(server, deal):
    server.stamp(deal.ecm("NOVATED"))
    novated = Deal(deal.price, buyer=CEDAR)
    document = novated.ecm("NOVATED", version=2)
    assert refusal(server.stamp(document)) == (422, "party-changed")
    assert server.stamp(document, if_changed="same", dry_run=True).json()["uti"] == deal.uti()
    assert server.stamp(document, if_changed="new").json()["uti"] == novated.uti()
    assert trade(server, novated.uti())["prior_uti"] == deal.uti()


def test_a_wrong_uti_that_was_reported(server, deal):
    server.stamp(deal.err("REPORTED", "R1"))
    assert mend(server, "set", "?dry_run=true", id="R1", uti=AGREED).is_success
    assert trade(server, "R1")["uti"] == deal.uti()
    assert refusal(mend(server, "set", id="R1", uti="N/A")) == (422, "bad-value")
    record = mend(server, "set", id="R1", uti=AGREED).json()
    assert (record["status"], record["former_uti"]) == ("settled", deal.uti())
    assert [found["code"] for found in record["findings"]] == ["uti-replaced", "needs-correction"]
    assert refusal(mend(server, "withdrawn", id="R1", uti="NEVER-1")) == (422, "not-reported")
    assert mend(server, "withdrawn", trade=record["trade"], uti=deal.uti()).is_success
    shown = trade(server, "R1")
    assert (shown["uti"], shown["reported_under"]) == (AGREED, [])
    assert shown["history"][-1]["reason"] == "a slip"


def test_a_run_of_duplicates_is_struck_out_and_the_real_trade_gets_01(server, deal):
    run = server.stamp(deal.ecm("DUPLICATE")).json()["run"]
    (record,) = mend(server, "void", runs=[run], unused=True).json()["records"]
    assert (record["status"], record["uti"]) == ("void", deal.uti())
    assert server.stamp(deal.ecm("REAL")).json()["uti"] == deal.uti()


def test_a_change_is_refused_if_the_trade_has_changed_since_its_preview(server, deal):
    server.stamp(deal.ecm("TWO-USERS"))
    body = {"id": "TWO-USERS", "uti": AGREED + "7"}
    state = mend(server, "set", "?dry_run=true", **body).json()["state"]
    server.stamp(Deal(next(prices)).ecm("UNRELATED"))
    assert mend(server, "set", f"?state={state}", **body).is_success
    for verb, late in (
        ("set", body | {"uti": AGREED + "8"}),
        ("withdrawn", body),
        ("void", {"ids": ["TWO-USERS"]}),
        ("agreed", {"ids": ["TWO-USERS"]}),
    ):
        assert refusal(mend(server, verb, f"?state={state}", **late)) == (409, "trade-changed")
    theirs = f"uti\n{body['uti']}\n"
    response = server.http.post(f"/v1/agree?party={ALDER}&state={state}", content=theirs)
    assert refusal(response) == (409, "trade-changed")
    assert trade(server, "TWO-USERS")["standing"] == "open"
    assert mend(server, "agreed", ids=["TWO-USERS"]).is_success
    assert trade(server, body["uti"])["standing"] == "agreed"


def test_voiding_takes_all_or_none(server, deal):
    server.stamp(deal.ecm("ANSWERED"))
    server.stamp(deal.ecm("SILENT"))
    server.stamp(box_result("ANSWERED", deal.uti()))
    refused = mend(server, "void", ids=["ANSWERED", "SILENT"], unused=True)
    assert refusal(refused) == (422, "uti-used")
    assert [one["status"] for one in refused.json()["records"]] == ["failed", "skipped"]
    assert trade(server, "SILENT")["standing"] == "open"
    assert mend(server, "void", ids=["SILENT"]).is_success
    assert refusal(server.stamp(deal.ecm("SILENT"))) == (422, "trade-void")
    assert server.stamp(deal.ecm("SILENT"), if_changed="new").json()["uti"] == deal.uti("03")


def test_mending_never_guesses_the_trade(server, deal):
    for sender in (BIRCH, ALDER):
        server.stamp(deal.err(f"BY-{sender}", "TWICE", sender=sender))
    assert refusal(mend(server, "void", ids=["TWICE"])) == (422, "ambiguous-trade")
    assert refusal(mend(server, "void", ids=["twice"])) == (422, "unknown-trade")
    (record,) = mend(server, "void", f"?sender={ALDER}", ids=["TWICE"]).json()["records"]
    assert record["document_id"] == f"BY-{ALDER}"
    number = trade(server, f"BY-{BIRCH}")["number"]
    server.stamp(Deal(next(prices)).ecm(f"#{number}"))
    (record,) = mend(server, "void", trades=[number]).json()["records"]
    assert record["document_id"] == f"BY-{BIRCH}"
    (shown,) = server.http.get(f"/v1/trades/{number}").json()["trades"]
    assert (shown["document_id"], shown["standing"]) == (f"BY-{BIRCH}", "void")


@pytest.mark.parametrize(
    ("verb", "body", "said"),
    [
        ("set", {"id": "A", "uti": "U-1"}, "'reason' is wrong"),
        ("set", {"id": "A", "uti": "U-1", "reason": " "}, "reason takes a text"),
        ("set", {"uti": "U-1", "reason": "x"}, "Name the trade once"),
        ("set", {"id": "A", "trade": 1, "uti": "U-1", "reason": "x"}, "Name the trade once"),
        ("set", {"trade": True, "uti": "U-1", "reason": "x"}, "'trade' is wrong"),
        ("void", {"reason": "x"}, "Name what to strike out"),
        ("void", {"ids": ["A"], "reason": "x", "dry_run": True}, "'dry_run' is wrong"),
        ("void", ["A"], "one JSON object"),
    ],
)
def test_a_wrong_body(server, verb, body, said):
    response = server.http.post(f"/v1/ledger/{verb}", json=body)
    assert refusal(response) == (422, "bad-request")
    assert said in response.text
    assert "--" not in response.json()["findings"][0]["statement"]


def test_a_request_that_leaves_an_option_out_gets_the_services(tmp_path, deal):
    (tmp_path / "parties.csv").write_text(f"lei,generates\n{ALDER},them\n")
    (tmp_path / "c.toml").write_text(
        'generator = "rules"\nslot_id_from = "(?:REF|X)-(.+)"\nparties = "parties.csv"\n'
        '[serve]\nfail_on = ["clone"]\nif_changed = "same"\naccount = "gateway"\n'
    )
    options = [f"--config={tmp_path / 'c.toml'}", f"--parties={tmp_path / 'parties.csv'}"]
    with serving("--ledger=ledger.db", *options) as server:
        awaited = server.http.post("/v1/stamp", content=deal.ecm("A"))
        assert (awaited.headers["uti-status"], awaited.content) == ("awaited", deal.ecm("A"))
        row = server.http.post(
            f"/v1/generate/efet?sender={BIRCH}&if_unsure=new", json=FIELDS | {"trade_id": "T"}
        )
        assert row.json()["status"] == "awaited"
        other = Deal(next(prices))
        assert server.stamp(other.ecm("B"), generator="hash").json()["uti"] == other.uti()
        assert refusal(server.stamp(other.ecm("C"), generator="hash")) == (422, "clone")
        clone = server.stamp(other.ecm("C"), generator="hash", fail_on="")
        assert clone.json()["uti"] == other.uti("02")
        novated = Deal(other.price, buyer=CEDAR).ecm("B", version=2)
        assert refusal(server.stamp(novated, if_changed="refuse")) == (422, "party-changed")
        assert server.stamp(novated).json()["uti"] == other.uti()
        assert trade(server, "B")["history"][0]["actor"] == "gateway"
        remit = server.stamp((REMIT / WITH_REFERENCE).read_bytes()).json()
        assert remit["records"][0]["trade_id"] == "1003"


def test_remit_files_on_the_document_routes():
    cases = list(map(json.loads, (REMIT / "records.jsonl").read_text().splitlines()))
    expected = [case for case in cases if case["file"] == WITH_REFERENCE]
    document, pattern = (REMIT / WITH_REFERENCE).read_bytes(), {"slot_id_from": "REF-(.+)"}
    with serving("--ledger=ledger.db", f"--parties={REMIT / 'parties.csv'}") as server:

        def post(route, body=document, **query):
            return server.http.post(f"/v1/{route}", content=body, params=query)

        assert post("validate", **pattern).json()["status"] == "valid"
        assert post("explain", **pattern).json()["records"][0]["uti"] == expected[0]["uti"]
        stamped = post("stamp", allow="uti-form", **pattern)
        assert stamped.content == document.replace(b"REF-1003", expected[0]["uti"].encode())
        records = server.stamp(document, **pattern).json()["records"]
        assert [record["uti"] for record in records[:2]] == [case["uti"] for case in expected[:2]]
        assert post("verify", stamped.content).json()["records"][0]["status"] == "match"
        for case in (case for case in cases if case["file"] == "cpml/for-gas.xml"):
            cpml = (REMIT / case["file"]).read_bytes()
            assert post("explain", cpml, scheme="acer").json()["uti"] == case["uti"]
            assert server.stamp(cpml, scheme="acer").json()["uti"] == case["uti"]
            assert post("verify", cpml, scheme="acer", uti=case["uti"]).json()["status"] == "match"
            return
    pytest.fail("the conformance cases have no CpML document for ACER's scheme")


@pytest.mark.parametrize(
    "pattern", ["(a+)+b", "(a|a)*b", "(ab)*", ".*.*.*x", "a?a?a?aaa", r"(a)\1", "(?=a)", "(", "a**"]
)
def test_a_pattern_that_could_stall_the_service_is_refused(server, pattern):
    response = server.http.post("/v1/validate", content=b"<a/>", params={"slot_id_from": pattern})
    assert refusal(response) == (422, "bad-request")
    assert "slot_id_from" in response.text


@pytest.mark.parametrize("pattern", ["REF-(.+)", r"^[A-Z]{3}\-(\d{1,9})$", r"[^\]x]", "([(|]+)_.*"])
def test_a_simple_pattern_is_taken(server, deal, pattern):
    query = {"slot_id_from": pattern}
    assert server.http.post("/v1/validate", content=deal.ecm("A"), params=query).is_success


def advice_in_the_package():
    for path in (ROOT / "cpml_uti").rglob("*.py"):
        for call in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(call, ast.Call) and ast.unparse(call.func) == "Advice":
                for step in [
                    *call.args[1:2],
                    *(k.value for k in call.keywords if k.arg != "value"),
                ]:
                    if isinstance(step, ast.Constant):
                        yield step.value.partition(" --")[0]


def test_all_advice_can_be_followed_without_a_shell(server):
    """It names a parameter, a route, or what the administrator gives to `serve`."""
    paths = server.http.get("/openapi.json").json()["paths"]
    routes = [route for methods in paths.values() for route in methods.values()]
    offered = {one["name"] for route in routes for one in route.get("parameters", ())}
    offered |= {route["operationId"].replace("_", " ") for route in routes}
    offered |= {*keys_of("serve"), "unused", "before"}
    offered |= {"init", "ledger rebuild", "run"}  # only a shell's commands advise these
    offered |= {"ledger resume"}  # it must be run by the service's own account
    offered |= {"out", "jobs"}  # only for runs over folders, which the service does not make
    offered |= {"previous"}  # only where a report's file is replaced, which it never does
    assert "unused" in str(paths["/v1/ledger/void"]["post"]["requestBody"])
    assert "before" in str(paths["/v1/ledger/dismiss"]["post"]["requestBody"])
    steps = set(advice_in_the_package())
    assert {"if_changed", "ledger set"} <= steps
    assert steps - offered == set()
