"""Our UTIs from the ledger."""

import pytest

import cpml_uti
from tests.helpers.builders import cli
from tests.helpers.reconciling import (
    ALDER,
    BIRCH,
    ROW,
    breaks,
    brokers,
    codes,
    run,
    save,
    statuses,
    table,
    trade,
)
from tests.helpers.serving import FIELDS
from tests.helpers.support import made

AGREED = "AGREED1"


@pytest.fixture
def settled(tmp_path):
    """A ledger in which trade A has been settled on another UTI, and the one that it had."""
    path = made(tmp_path / "ledger.db")
    former = cpml_uti.stamp(trade().encode(), ledger=path).uti
    assert cpml_uti.stamp(trade(uti=AGREED).encode(), ledger=path, settle=True).uti == AGREED
    return path, former


def test_a_uti_that_was_settled_is_no_break_and_the_ledger_is_unchanged(settled):
    ledger, former = settled
    before, sides = ledger.read_bytes(), ([trade(uti=former)], [brokers(uti=AGREED)])
    assert statuses(*sides, ledger=ledger, use_ledger=False) == ["differs"]
    (record,) = run(*sides, ledger=ledger)
    assert (record.status, record.uti, codes(record)) == ("matched", AGREED, ["ledger-uti"])
    assert ledger.read_bytes() == before


def test_a_document_without_a_uti_gets_the_ledgers(settled):
    (record,) = run([trade()], [brokers(uti=settled[1])], ledger=settled[0], use_ledger=True)
    assert breaks(record) == {"uti": (AGREED, settled[1])}


def test_an_unknown_trade_keeps_its_own_with_a_warning(settled):
    options = {"ledger": settled[0], "use_ledger": True}
    failed, record = run(["<", trade("B", uti="U1")], [brokers(uti="U1")], **options)
    assert (failed.status, record.status, codes(record)) == ("failed", "matched", ["unknown-trade"])


def test_a_void_trade_lends_no_uti(settled):
    path, former = settled
    with cpml_uti.Ledger(path) as ledger:
        ledger.void("A", reason="never traded")
    (record,) = run([trade(uti=former)], [], ledger=path, use_ledger=True)
    assert (record.uti, codes(record)) == (former, ["unknown-trade"])


def test_a_trade_that_awaits_its_uti_is_compared_without_one(tmp_path):
    parties = tmp_path / "parties.csv"
    parties.write_text(f"name,lei,generates\nAlder,{ALDER},\nBirch,{BIRCH},them\n")
    options = {"ledger": made(tmp_path / "ledger.db"), "parties": parties}
    assert cpml_uti.stamp(trade().encode(), generator="rules", **options).status == "awaited"
    (record,) = run([trade()], [brokers(uti=AGREED)], use_ledger=True, **options)
    assert (record.status, record.uti, codes(record)) == ("matched", AGREED, [])


def test_a_row_is_found_by_its_former_uti_or_by_its_reference(settled):
    ledger, former = settled
    (record,) = run([table(ROW | {"uti": former})], [], ledger=ledger, use_ledger=True)
    assert record.uti == AGREED
    fields = FIELDS | {"price": "1000", "trade_id": ROW["reference"]}
    issued = cpml_uti.generate("efet", fields, ledger=ledger, sender=ALDER).uti
    (record,) = run([table(ROW)], [], ledger=ledger, use_ledger=True, party=ALDER)
    assert record.uti == issued is not None


def test_the_command_uses_a_configured_ledger_unless_told_not_to_and_never_makes_one(
    settled, tmp_path, monkeypatch
):
    ours = save(tmp_path / "ours", a=trade(uti=settled[1]))
    command = "reconcile", ours, save(tmp_path / "theirs", b=brokers(uti=AGREED))
    assert cli(*command).exit_code == 1
    ignored = cli(*command, "--no-use-ledger", "--ledger", settled[0])
    assert (ignored.exit_code, "has no use for --ledger" in ignored.stderr) == (1, True)
    assert cli(*command, "--ledger", settled[0]).exit_code == 0
    assert "needs a ledger" in cli(*command, "--use-ledger").stderr
    assert cli(*command, "--ledger", tmp_path / "none.db").exit_code == 2
    assert not (tmp_path / "none.db").exists()
    (tmp_path / "s.toml").write_text('ledger = "ledger.db"')
    assert cli(*command, "--config", tmp_path / "s.toml").exit_code == 0
    assert cli(*command, "--config", tmp_path / "s.toml", "--no-use-ledger").exit_code == 1
    (tmp_path / "s.toml").write_text('ledger = "ledger.db"\nuse_ledger = false')
    assert cli(*command, "--config", tmp_path / "s.toml").exit_code == 1
    monkeypatch.setenv("CPML_UTI_LEDGER", str(settled[0]))
    assert cli(*command).exit_code == 0
