"""`ledger export`, and `ledger import` of an export."""

import hashlib
import json
import random
import shutil

import pytest

from cpml_uti import Ledger, generate
from cpml_uti.ledger.stores.base import PAGE
from tests.helpers.builders import BIRCH, Deal, box_result, cli, codes
from tests.helpers.ledger_tools import (
    ACER_CONTRACT,
    ACER_TRADE,
    FOREIGN,
    exported,
    fill,
    imported,
    stamped,
    tamper,
    utis,
)
from tests.helpers.support import FIXTURES, json_lines, made

LEDGERS = FIXTURES / "ledgers"
EXPORT = (LEDGERS / "format-1.jsonl").read_bytes()
ONE, TWO = Deal().uti("01"), Deal().uti("02")


@pytest.fixture
def other(tmp_path):
    return made(str(tmp_path / "other.db"))


def as_format_3(export):
    """The same events, with a report's action under a key of its own, and matches marked."""
    events = json_lines(export.decode())[1:-1]
    for event in events:
        if event.get("detail", "").startswith("action "):
            event["action"] = event.pop("detail").removeprefix("action ")
        elif "MATCHED" in event.get("detail", ""):
            event["action"] = "MATCHED"
            if event["happened"] == "settled":
                event["more"] = '{"is_match": true}'

    def lines(*objects):
        return "".join(json.dumps(one, separators=(",", ":")) + "\n" for one in objects).encode()

    end = {"events": len(events), "sha256": hashlib.sha256(lines(*events)).hexdigest()}
    return lines({"export": "cpml-uti ledger", "format": 3}, *events, end)


def assert_goes_on(location):
    known, clone, replaced, old = stamped(
        location,
        Deal().ecm("CNF-2"),
        Deal().ecm("new"),
        Deal(60, date="2026-03-03").ecm("CNF-3", version=3),
        Deal(90).err("RPT-9", "Alt-Ü1"),
    )
    assert [known.uti, replaced.uti, old.uti] == [TWO, FOREIGN, Deal(90).uti()]
    assert (clone.status, clone.uti) == ("issued", Deal().uti("03"))
    for scheme, terms in (("acer", ACER_TRADE), ("acer-contract", ACER_CONTRACT)):
        terms = terms | {"trade_id": f"new-{scheme}", "delivery_point": "10YCB-EUROPEU--8"}
        record = generate(scheme, terms, ledger=location, sender=BIRCH, allow="check-digit")
        assert record.running_number == "002"
    assert len(utis(location)) == 13


def test_a_file_of_format_1_opens(other):
    shutil.copyfile(LEDGERS / "format-1.db", other)
    assert exported(other) == as_format_3(EXPORT)
    assert_goes_on(other)


def test_an_export_of_format_1_is_imported_without_loss(ledger_location):
    report = imported(ledger_location, LEDGERS / "format-1.jsonl")
    assert (report.trades, report.events) == (10, 16)
    assert exported(ledger_location) == as_format_3(EXPORT)
    assert_goes_on(ledger_location)


def test_the_commands(new_location, tmp_path):
    ledger_location = new_location()
    result = cli("ledger", "import", "-", "--ledger", ledger_location, input=EXPORT)
    assert result.stderr.startswith("Created the new ledger")
    assert result.stderr.endswith("Added 10 trades and 16 events.\n")
    assert cli(
        "ledger", "export", "--json", "--ledger", ledger_location
    ).stdout_bytes == as_format_3(EXPORT)
    backup = tmp_path / "backups" / "monday.jsonl"
    result = cli("ledger", "export", backup, "--json", "--ledger", ledger_location)
    counts = {"trades": 10, "events": 16}
    assert json.loads(result.stdout) == {"status": "ok", "findings": []} | counts
    assert backup.read_bytes() == as_format_3(EXPORT)
    result = cli("ledger", "import", backup, "--ledger", ledger_location)
    assert (result.exit_code, result.stderr) == (0, "Added 0 trades and 0 events.\n")
    result = cli("ledger", "import", "-", "--ledger", ledger_location, input=EXPORT[:-30])
    assert (result.exit_code, result.stderr) == (1, "Nothing was imported.\n")
    assert result.stdout.startswith("error unreadable (line 18): The export is cut off")


def test_a_wrong_call_loses_nothing(other, tmp_path):
    fill(other, Deal().ecm("A"))
    for arguments, status, message in (
        (["export", other, "--ledger", other], 2, "is not an export"),
        (["export", tmp_path, "--ledger", other], 2, "cannot be written"),
        (["import", other, "--ledger", other], 1, "Import its `ledger export`"),
        (["import", other], 2, "Give --ledger"),
        (["import", "absent.csv", "--ledger", tmp_path / "new.db"], 2, "There is no file"),
    ):
        result = cli("ledger", *arguments)
        assert result.exit_code == status
        assert message in result.output
    assert utis(other) == {"A": ONE}
    assert [path.name for path in tmp_path.iterdir()] == ["other.db"]


def test_many_pages_and_a_later_export(ledger_location, other):
    rows = "".join(f"{BIRCH}U{n},{BIRCH},T{n}\n" for n in range(PAGE + 1))
    assert imported(other, f"uti,sender,trade_id\n{rows}".encode()).ok
    earlier = exported(other)
    fill(other, Deal().ecm("A"), Deal(51).err("B", "T0"))
    assert imported(ledger_location, earlier).events == PAGE + 1
    later = imported(ledger_location, exported(other))
    assert (later.trades, later.events) == (1, 2)
    assert imported(ledger_location, earlier).events == 0
    assert exported(ledger_location) == exported(other)


def test_an_empty_ledger_and_one_with_a_gap_can_be_moved(ledger_location, other):
    assert imported(ledger_location, exported(other)).ok
    fill(other, Deal().ecm("A"), Deal().ecm("B"))
    tamper(other, f"UPDATE events SET seq = {2**50}, trade = {2**50} WHERE seq = 2")
    assert imported(ledger_location, exported(other)).trades == 2
    assert exported(ledger_location) == exported(other)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_export_that_went_through_windows(encoding, other):
    assert imported(other, (EXPORT.decode() + "\n").replace("\n", "\r\n").encode(encoding)).ok
    assert exported(other) == as_format_3(EXPORT)


def test_an_export_cut_off_anywhere_is_noticed(other):
    line_ends = [place + 1 for place, byte in enumerate(EXPORT[:-1]) if byte == ord("\n")]
    with Ledger(other) as ledger:
        for size in (*line_ends, *range(0, len(EXPORT) - 1, 397), len(EXPORT) - 2):
            assert not ledger.import_from(EXPORT[:size]).ok, size
        assert list(ledger.trades()) == []


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b'"CNF-2"', b'"CNF-9"', "was changed"),
        (b'"events":16', b'"events":15', "was changed"),
        (EXPORT, EXPORT + EXPORT, "was changed"),
        (b'"format":1', b'"format":4', "Upgrade"),
        (b'"export"', b'"source"', "neither a table nor"),
        (b'"seq":2,"trade":2', b'"seq":1,"trade":1', "out of order"),
        (b'"seq":2,', b'"seq":true,', "wrong number"),
        (b'"trade":2,', b'"trade":3,', "wrong number"),
        (b'"seq":2,', b'"seq":2,"colour":"red",', "unknown key"),
        (b'"CNF-2"', b'["CNF-2"]', "not text"),
        (b'"CNF-2"', b'"\\u0000"', "not text"),
        (b'"CNF-2"', b"null", "lacks"),
        (b'"CNF-2"', b'"%s"' % (b"x" * 256), "over 255"),
        (b'"CNF-2"', b"[" * 10**5, "not a JSON object"),
        (b'"issued"', b'"invented"', "unknown kind"),
    ],
    ids=lambda value: ascii(value[:20]),
)
def test_a_changed_export_is_refused(old, new, message, other):
    (finding,) = imported(other, EXPORT.replace(old, new, 1)).findings
    assert message in finding.message
    assert utis(other) == {}


def merged(location, other):
    """Each into the other, after which there is nothing left to add."""
    for source, target in ((other, location), (location, other)):
        report = imported(target, exported(source))
        assert report.ok, report.findings
    imported(location, exported(other))
    for source, target in ((other, location), (location, other)):
        assert imported(target, exported(source)).events == 0
    assert utis(location) == utis(other)
    return utis(location)


def test_two_ledgers_merge(ledger_location, other):
    fill(ledger_location, Deal(1).ecm("ours"), Deal(2).ecm("both"), Deal(4).ecm("carried"))
    fill(other, Deal(2).ecm("both"), Deal(3).ecm("theirs"), Deal(4).err("R", uti=Deal(4).uti()))
    report = imported(ledger_location, exported(other))
    assert (report.trades, report.events) == (1, 3)
    assert imported(ledger_location, exported(other)).events == 0
    ids = {"ours": 1, "both": 2, "carried": 4, "theirs": 3}
    assert utis(ledger_location) == {id: Deal(price).uti() for id, price in ids.items()}
    assert stamped(ledger_location, Deal(3).ecm("clone"))[0].uti == Deal(3).uti("02")


def test_a_copy_that_went_its_own_way_merges(ledger_location, other):
    fill(other, Deal().ecm("A"), Deal().ecm("B"), Deal(1).ecm("C"))
    imported(ledger_location, exported(other))
    fill(other, box_result("A", TWO), box_result("B", ONE), Deal(2).ecm("C", version=2))
    fill(
        ledger_location,
        Deal(51).ecm("A", version=2),
        Deal(1).ecm("C", FOREIGN),
        allow="uti-replaced",
    )
    assert merged(ledger_location, other) == {"A": TWO, "B": ONE, "C": FOREIGN}


def test_crossed_clones_that_wait_in_one_ledger_are_no_conflict(ledger_location, other):
    fill(other, Deal().ecm("A"), Deal().ecm("B"), box_result("A", TWO))
    fill(ledger_location, Deal(1).ecm("C"))
    assert merged(ledger_location, other) == {"A": TWO, "B": TWO, "C": Deal(1).uti()}


A, B = Deal().ecm("A"), Deal().ecm("B")


@pytest.mark.parametrize(
    ("ours", "theirs", "code"),
    [
        ([A], [B], "uti-duplicate"),
        ([A], [Deal().err("R")], "uti-duplicate"),
        ([A], [Deal(1).ecm("B"), box_result("B", ONE)], "uti-duplicate"),
        ([A, Deal().ecm("A", FOREIGN)], [B], "uti-duplicate"),
        ([A], [Deal(1).ecm("A")], "uti-conflict"),
        ([Deal().err("R1")], [Deal(1).err("R2")], "uti-conflict"),
        ([A, box_result("A", ONE)], [A, Deal().ecm("A", FOREIGN)], "uti-conflict"),
        ([A, box_result("A", TWO)], [A, box_result("A", FOREIGN)], "uti-conflict"),
        ([A, Deal(1).err("R")], [A, Deal().err("R", uti=ONE)], "ambiguous-trade"),
    ],
    ids=lambda value: value if isinstance(value, str) else len(value),
)
def test_a_conflict_changes_nothing(ours, theirs, code, ledger_location, other):
    fill(ledger_location, *ours, allow="uti-replaced")
    fill(other, Deal(9).ecm("harmless"), *theirs, allow="uti-replaced")
    assert set(codes(imported(ledger_location, exported(other)))) == {code}
    for source, target in ((other, ledger_location), (ledger_location, other)):
        before = exported(target)
        report = imported(target, exported(source))
        assert not report.ok
        assert (report.trades, report.events, exported(target)) == (0, 0, before)


def test_a_shared_trade_cannot_take_an_id_that_the_other_ledger_gave_away(ledger_location, other):
    fill(other, A)
    imported(ledger_location, exported(other))
    fill(other, Deal().err("R", uti=ONE))
    fill(ledger_location, Deal(1).err("R"))
    assert codes(imported(ledger_location, exported(other))) == ["ambiguous-trade"]
    assert codes(imported(other, exported(ledger_location))) == ["uti-conflict"]


def test_a_settlement_mends_one_number_under_two_prefixes(ledger_location, other):
    fill(ledger_location, A, prefix="buyer")
    fill(other, B)
    assert codes(imported(ledger_location, exported(other))) == ["uti-duplicate"]
    fill(other, Deal().ecm("B", TWO), settle=True)
    assert merged(ledger_location, other) == {"A": Deal().buyer + ONE[20:], "B": TWO}


@pytest.mark.parametrize("seed", range(20))
def test_whatever_the_rules_allow_can_be_checked_and_moved(seed, tmp_path):
    chance = random.Random(seed)
    ours, theirs = str(tmp_path / "ours.db"), str(tmp_path / "theirs.db")

    def document():
        deal, id = Deal(chance.randint(1, 3)), chance.randrange(6)
        uti = chance.choice([None, None, deal.uti(f"0{chance.randint(1, 3)}"), f"X{id}"])
        report = deal.err(f"R{id}", f"T{chance.randrange(4)}", uti)
        return chance.choice([deal.ecm(f"C{id}", uti), report, box_result(f"C{id}", uti)])

    def state(location):
        with Ledger(location) as ledger:
            report = ledger.check()
            assert set(codes(report)) <= {"uti-duplicate"}
            settled = {trade.uti for trade in ledger.trades() if trade.settled}
            assert all(any(uti in f.message for uti in settled) for f in report.findings)
            return {(trade.document_id, trade.uti) for trade in ledger.trades()}

    stamped(theirs, *(document() for _ in range(10)), if_unsure="new")
    assert imported(ours, exported(theirs)).ok
    fill(ours, Deal(9).ecm("own"))
    stamped(theirs, *(document() for _ in range(25)), if_unsure=chance.choice(["new", "same"]))
    report = imported(ours, exported(theirs))
    assert report.ok, report.findings
    assert state(ours) == state(theirs) | {("own", Deal(9).uti())}
    assert imported(ours, exported(theirs)).events == 0
