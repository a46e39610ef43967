"""`ledger check`: each check, and something that makes it fail."""

import json
import shutil

import pytest

from cpml_uti import Ledger, LedgerError
from tests.helpers.builders import Deal, box_result, cli, codes
from tests.helpers.ledger_tools import fill, imported, tamper
from tests.helpers.support import FIXTURES

LEDGERS = FIXTURES / "ledgers"
ONE, TWO = Deal().uti("01"), Deal().uti("02")


def found(location):
    with Ledger(location) as ledger:
        findings = ledger.check().findings
    # The tests' server runs without fsync.
    return [f"{f.severity} {f.code}" for f in findings if f.code != "not-durable"]


def test_a_sound_ledger(ledger_location):
    imported(ledger_location, LEDGERS / "format-1.jsonl")
    result = cli("ledger", "check", "--json", "--ledger", ledger_location)
    report = json.loads(result.stdout)
    assert (result.exit_code, report["status"]) == (0, "ok")
    assert result.stderr.endswith("is sound, with 10 trades and 16 events.\n")
    assert found(ledger_location) == []


@pytest.mark.parametrize(
    ("statement", "code"),
    [
        ("UPDATE {events} SET hash_in_uti = NULL WHERE seq = 5", "index-damaged"),
        ("DELETE FROM {events} WHERE seq = 2", "event-missing"),
        ("UPDATE {events} SET happened = 'lost' WHERE seq = 2", "event-invalid"),
        ("UPDATE {events} SET key_data = 'other' WHERE seq = 2", "event-invalid"),
        (f"UPDATE {{events}} SET uti = '{Deal(9).uti()}' WHERE seq = 2", "event-invalid"),
        (f"UPDATE {{events}} SET uti = '{Deal().uti('09')}' WHERE seq = 6", "history-broken"),
        ("UPDATE {events} SET trade = 6 WHERE seq = 7", "history-broken"),
        ("UPDATE {events} SET document_id = 'A' WHERE seq = 2", "trade-duplicate"),
        ("UPDATE {events} SET trade_id = 'T1' WHERE seq = 4", "trade-duplicate"),
        (f"UPDATE {{events}} SET uti = '{ONE}' WHERE seq = 2", "uti-duplicate"),
        (f"UPDATE {{events}} SET uti = '{Deal().buyer}{ONE[20:]}' WHERE seq = 2", "uti-duplicate"),
    ],
    ids=lambda value: value[:50],
)
def test_a_fault_is_found(statement, code, ledger, ledger_location):
    for document in (
        Deal().ecm("A"),
        Deal().ecm("B"),
        Deal(1).err("R1", "T1"),
        Deal(2).err("R2", "T2"),
        Deal(3).ecm("C", "FOREIGN1"),
        Deal().ecm("A", version=2),
        Deal(4).ecm("D"),
    ):
        fill(ledger, document)
    tamper(ledger_location, statement)
    assert found(ledger_location) == [f"error {code}"]
    result = cli("ledger", "check", "--ledger", ledger_location)
    assert result.exit_code == 1
    assert f"error {code}: " in result.stdout


def test_crossed_clones(ledger_location):
    fill(ledger_location, Deal().ecm("A"), Deal().ecm("B"), box_result("A", TWO))
    assert found(ledger_location) == ["warning uti-duplicate"]
    fill(ledger_location, box_result("B", TWO))
    assert found(ledger_location) == ["error uti-duplicate"]
    fill(ledger_location, box_result("B", ONE, time="11:00:00"))
    assert found(ledger_location) == []


def test_what_the_rules_allow_is_no_fault(ledger_location):
    fill(
        ledger_location,
        Deal().ecm("A"),
        Deal().ecm("B", Deal().buyer + ONE[20:]),
        Deal(1).err("R1", "recycled"),
        Deal(1, date="2026-05-04").err("R2", "recycled"),
        Deal(1, date="2026-05-04").err("R1", "recycled", action="M", version=2),
        if_unsure="new",
    )
    assert found(ledger_location) == []


def test_a_server_that_may_lose_commits(postgres_url):
    with Ledger(postgres_url, create=True) as ledger:
        report = ledger.check()
    assert (report.ok, codes(report)) == (True, ["not-durable"])


def test_a_damaged_index(tmp_path):
    path = tmp_path / "ledger.db"
    content = (LEDGERS / "format-1.db").read_bytes()
    path.write_bytes(content)
    ((page,),) = tamper(str(path), "SELECT rootpage FROM sqlite_master WHERE name LIKE '%trade_id'")
    start = content.index(b"T-1", (page - 1) * 4096)
    path.write_bytes(content[:start] + b"T-2" + content[start + 3 :])
    assert set(found(path)) == {"error database-damaged"}


def test_a_damaged_table(tmp_path):
    path = shutil.copyfile(LEDGERS / "format-1.db", tmp_path / "ledger.db")
    with path.open("r+b") as file:
        file.seek(4096)
        file.write(b"\xff" * 4096)
    assert set(found(path)) == {"error database-damaged"}
    with pytest.raises(LedgerError, match="is damaged"):
        fill(path, Deal().ecm("A"))
