"""Doubts about terms, and their ways out, through the command and over HTTP."""

from pathlib import Path

import pytest

import cpml_uti
from tests.helpers import remit_records as remit
from tests.helpers.builders import ALDER, Deal, cli
from tests.helpers.remit_records import Report, table1
from tests.helpers.serving import FIELDS, guarded, refusal, server  # noqa: F401
from tests.helpers.support import FIXTURES
from tests.helpers.table_cases import as_csv, grid

WRONG_TOTAL = Deal().ecm("A").replace(b">24<", b">25<")
TWO_KINDS_OF_SLOT = table1(Report(slot="REF-1003"), Report(slot="4711", price="51"))
ROW = FIELDS | {"trade_id": "T1", "price": "1200"}
JUNE = ROW | {"effective_date": "2026-06-01", "maturity_date": "2026-06-30"}
LEDGER = ("--ledger", "l.db")
# By code, a table that gets it.
TABLES = {
    "check-digit": grid(ROW | {"seller": "ZZZ700BIRCH000000064"}),
    "party-role": grid(ROW | {"seller": ALDER}),
    "interval-order": grid(ROW | {"maturity_date": "2026-06-01"}),
    "date-risk": grid(JUNE),
    "missing-field": grid(ROW | {"total_volume": "0"}),
    "unknown-code": grid(ROW | {"product": "Energy"}),
    "unit-price": grid(ROW | {"total_volume": "22080", "price": "86.2"}),
    "section-use": grid(ROW | {"transaction_type": "FXD_SWP", "price_rate_reference_code": "TTF"}),
    "row-length": [[*ROW, "price_rate_reference_code"], list(ROW.values())],
}


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cpml_uti.Ledger("l.db", create=True).close()


def generate(rows, *options):
    Path("t.csv").write_bytes(as_csv(rows))
    return cli("generate", "efet", "--table", "t.csv", *options)


@pytest.mark.parametrize("code", TABLES)
def test_a_row(code, server):  # noqa: F811
    refused = generate(TABLES[code], *LEDGER, "--sender", ALDER)
    assert (refused.exit_code, f"give --allow {code}." in refused.output) == (1, True)
    assert generate(TABLES[code], *LEDGER, "--sender", ALDER, "--allow", code).exit_code == 0

    def status(**options):
        options |= {"sender": ALDER, "dry_run": True}
        answer = server.http.post(
            "/v1/generate/efet/table", content=as_csv(TABLES[code]), params=options
        )
        return answer.json()["records"][0]["status"]

    assert (status(), status(allow=code)) == ("failed", "issued")


@pytest.mark.parametrize("command", [("validate",), ("stamp", *LEDGER, "--dry-run")])
def test_a_document_through_the_command(command):
    Path("d.xml").write_bytes(WRONG_TOTAL)
    refused = cli(*command, "d.xml")
    assert (refused.exit_code, "give --allow volume-total." in refused.output) == (1, True)
    assert cli(*command, "d.xml", "--allow", "volume-total").exit_code == 0
    fault = FIXTURES / "faults" / "party-list"
    refused = cli(*command, fault / "a.xml", "--parties", fault / "typo.csv")
    assert (refused.exit_code, "error check-digit" in refused.output) == (1, True)


@pytest.mark.parametrize("route", ["/v1/validate", "/v1/stamp"])
def test_a_document_over_http(route, server):  # noqa: F811
    def post(**options):
        headers = {"Accept": "application/json"}
        return server.http.post(route, content=WRONG_TOTAL, params=options, headers=headers)

    assert refusal(post()) == (422, "volume-total")
    assert post(allow="volume-total").status_code == 200


def test_no_ledger(guarded):  # noqa: F811
    refused = generate(grid(ROW))
    assert (refused.exit_code, "error no-ledger" in refused.output) == (1, True)
    allowed = generate(grid(ROW), "--allow", "no-ledger")
    assert (allowed.exit_code, allowed.output.count("No ledger")) == (0, 1)
    route, table = "/v1/generate/efet/table", as_csv(grid(ROW))
    assert refusal(guarded.http.post(route, content=table)) == (422, "no-ledger")
    answer = guarded.http.post(route, content=table, params={"allow": "no-ledger"})
    assert answer.json()["records"][0]["uti"] == Deal().uti()


def test_last_days(server):  # noqa: F811
    rows = grid(ROW | {"maturity_date": "2026-06-02"})
    assert Deal().uti() in generate(rows, *LEDGER, "--sender", ALDER, "--end-is-last-day").output
    Path("cpml-uti.toml").write_text("end_is_last_day = true\nallow = 'no-ledger'")
    assert Deal().uti() in generate(rows).output
    options = {"sender": ALDER, "dry_run": True, "end_is_last_day": True}
    answer = server.http.post("/v1/generate/efet/table", content=as_csv(rows), params=options)
    assert answer.json()["records"][0]["uti"] == Deal().uti()


def test_a_header_that_is_not_the_utis():
    rows, options = grid(ROW | {"Old UTI": "X-1"}), ("--allow", "no-ledger")
    assert "give --column uti=." in generate(rows, *options).output
    assert Deal().uti() in generate(rows, *options, "--column", "uti=").output


def test_several_patterns_through_the_command():
    Path("r.xml").write_bytes(TWO_KINDS_OF_SLOT)
    call = ("stamp", "r.xml", *LEDGER, "--dry-run", "--parties", remit.PARTIES)
    assert cli(*call, "--slot-id-from=REF-(.+)").exit_code == 1
    assert cli(*call, "--slot-id-from=REF-(.+)", "--slot-id-from=[0-9]+").exit_code == 0
    Path("cpml-uti.toml").write_text("slot_id_from = ['REF-(.+)', '[0-9]+']")
    assert cli(*call).exit_code == 0


def test_a_request_may_give_a_few_simple_patterns(server):  # noqa: F811
    def post(*patterns):
        options = {"slot_id_from": patterns}
        return server.http.post("/v1/explain", content=TWO_KINDS_OF_SLOT, params=options)

    def carried(answer):
        return [len(record["findings"]) for record in answer.json()["records"]]

    assert carried(post("REF-(.+)")) == [0, 1]
    assert carried(post("REF-(.+)", "[0-9]+")) == [0, 0]
    assert refusal(post("REF-(.+)", "(a+)+")) == (422, "bad-request")
    assert refusal(post(*"abcdef")) == (422, "bad-request")
