"""schemathesis drives the service from its OpenAPI description. FUZZ_EXAMPLES=N runs it longer."""
# ruff: noqa: F401, F811

import os
import subprocess
import sys

import pytest
import schemathesis

from tests.helpers.builders import BIRCH, Deal
from tests.helpers.receipts import zipped
from tests.helpers.serving import AS_JSON, FIELDS, guarded, server, table
from tests.helpers.support import CONFORMANCE

CHECKS = (
    "not_a_server_error,status_code_conformance,content_type_conformance,"
    "response_schema_conformance"
)


@pytest.mark.thorough
def test_no_request_gives_a_500_or_an_answer_unlike_its_description(server, tmp_path):
    examples = os.environ.get("FUZZ_EXAMPLES")
    phases = "examples,coverage,fuzzing" if examples else "fuzzing"
    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{server.url}/openapi.json"]
    command += [f"--checks={CHECKS}", f"--phases={phases}", f"--max-examples={examples or 8}"]
    command += ["--seed=6", "--generation-database=none", "--suppress-health-check=all"]
    environment = os.environ | {"NO_PROXY": "127.0.0.1"}
    result = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    print(result.stdout, result.stderr)
    assert result.returncode == 0
    for path, methods in server.http.get("/openapi.json").json()["paths"].items():
        assert all(f" {method.upper()} {path} " in server.log() for method in methods)


def test_sound_requests_are_answered_as_described(server):
    """Random bodies are nearly all refused, so they say little about these answers."""

    def number_of(name):
        return server.http.get(f"/v1/ledger/{name}").json()["trades"][0]["number"]

    description = schemathesis.openapi.from_dict(server.http.get("/openapi.json").json())
    document, sender = {"content": Deal().ecm("A")}, f"?sender={BIRCH}&if_unsure=new"
    event = {"event": "give-up", "participant": 1, "trade_date": "2014-01-06", "side": "B"}
    event |= {"receiver": 2, "trade_number": 7, "isin": "IT0123456789"}
    for path, query, body in (
        ("/v1/stamp", "?reply=true", document),
        ("/v1/stamp/files", "", {"files": {"files": ("e.xml", Deal(5).ecm("E"))}}),
        ("/v1/explain", "", document),
        ("/v1/verify", f"?uti={Deal().uti('02')}", document),
        ("/v1/generate/efet", sender, {"json": FIELDS | {"trade_id": "B", "price": 960}}),
        ("/v1/generate/ccg-event", "?explain=true", {"json": event}),
        ("/v1/generate/{scheme}/table", sender, {"content": table(("C", 7), ("D", "dear"))}),
        ("/v1/generate/{scheme}/table", f"{sender}&summary=true", {"content": table(("F", 8))}),
        ("/v1/generate/ccg-event", "?summary=true", {"json": event}),
        ("/v1/columns/{kind}", "", {"content": table(("C", 7))}),
        ("/v1/ledger/import", sender, {"content": b"trade_id,uti\nG,ZZZ900ALDER000000015AGREED2"}),
        ("/v1/setup", "", {}),
        ("/v1/parties", "", {}),
        ("/v1/parties", "?dry_run=true", {"json": {"party": {"codes": ["OAK"], "name": "Oak"}}}),
        ("/v1/layouts", "", {}),
        ("/v1/kinds", "", {"files": {"files": ("e.zip", zipped({"a.xml": b"<a/>", "b": b""}))}}),
        (
            "/v1/track/files",
            "",
            {"files": {"files": ("r.csv", f"uti,status\n{Deal().uti()},sent")}},
        ),
        ("/v1/decode/{uti}", "", {}),
        ("/v1/ledger/{id}", "", {}),
        ("/v1/ledger", "?limit=1", {}),
        ("/v1/trades/{number}", "", {}),
        (
            "/v1/ledger/set",
            "",
            {"json": {"id": "A", "uti": "ZZZ900ALDER000000015AGREED1", "reason": "agreed"}},
        ),
        ("/v1/ledger/void", "", {"json": {"ids": ["B"], "reason": "a test"}}),
        ("/v1/todo", "", {}),
        ("/v1/ledger/dismiss", "", {"json": {"kind": "mend", "ids": ["D"], "reason": "a test"}}),
        ("/v1/status", "", {}),
        ("/v1/events", "", {}),
        ("/v1/me", "", {}),
    ):
        method = "POST" if body else "GET"
        named = {"uti": Deal().uti(), "id": "A", "number": "{number}" in path and number_of("A")}
        url = path.format(scheme="efet", kind="efet", **named) + query
        response = server.http.request(method, url, headers=AS_JSON, **body)
        assert response.status_code == 200, response.text
        response.request.read()
        description[path][method].validate_response(response)


def test_the_description_has_the_api_alone_and_says_where_a_token_is_needed(server, guarded):
    description = guarded.http.get("/openapi.json").json()
    assert [path for path in description["paths"] if not path.startswith("/v1/")] == ["/healthz"]
    assert description["security"] == [{"token": []}]
    assert description["paths"]["/healthz"]["get"]["security"] == []
    assert "security" not in server.http.get("/openapi.json").json()
