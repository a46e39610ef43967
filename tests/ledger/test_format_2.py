"""A ledger and an export as format 2 was first written. Every later release must open them."""

import shutil

import pytest

from cpml_uti import Ledger
from cpml_uti.ledger.stored_format import COLUMNS, HAPPENINGS
from tests.helpers.builders import ALDER, CEDAR, Deal, codes
from tests.helpers.ledger_tools import exported, imported, stamped
from tests.helpers.support import FIXTURES, json_lines

LEDGERS = FIXTURES / "ledgers"
EXPORT = (LEDGERS / "format-2.jsonl").read_bytes()


@pytest.fixture(params=["file", "export into SQLite", "export into PostgreSQL"])
def location(request, tmp_path):
    if request.param == "file":
        return shutil.copyfile(LEDGERS / "format-2.db", tmp_path / "ledger.db")
    is_file = "SQLite" in request.param
    target = tmp_path / "ledger.db" if is_file else request.getfixturevalue("postgres_url")
    assert imported(target, EXPORT).ok
    return target


def test_it_opens_whole(location):
    assert exported(location) == EXPORT
    with Ledger(location) as ledger:
        report = ledger.check()
        assert (report.ok, report.trades, report.events) == (True, 20, 35)
        trades = {trade.document_id: trade for trade in ledger.trades()}
        marked = [trades[id].number for id in ("RPT-91", "RPT-92", "AWAITED")]
        assert ledger._store.with_work() == marked
        assert {event.actor for event in ledger.events()} == {None, "night-job"}
    assert {
        id: trades[id].standing for id in ("CNF-1", "CNF-2", "VOID", "AWAITED", "TO-SEND", "RPT-92")
    } == {
        "TO-SEND": "shared",
        "RPT-92": "disputed",
        "CNF-1": "agreed",
        "CNF-2": "open",
        "VOID": "void",
        "AWAITED": "awaited",
    }
    assert trades["RPT-92"].their_uti == ALDER + "THEIRS92"
    events = json_lines(EXPORT.decode())[1:-1]
    assert {name for event in events for name in event} == set(COLUMNS)
    assert {event["happened"] for event in events} == set(HAPPENINGS)
    assert trades["RPT-91"].reported_under == (Deal(91).uti(),)
    assert (trades["NOVATED"].uti, trades["NOVATED"].prior_uti) == (
        Deal(95, CEDAR).uti(),
        Deal(95).uti(),
    )


def test_it_goes_on(location):
    void, *others = stamped(
        location,
        Deal(93).ecm("VOID"),
        Deal(93).ecm("ITS-NUMBER-IS-TAKEN"),
        Deal(94).ecm("ITS-NUMBER-IS-FREE"),
        Deal(92).err("RPT-92-NEW", "T-92"),
    )
    assert codes(void) == ["trade-void"]
    assert [one.uti for one in others] == [Deal(93).uti("02"), Deal(94).uti(), Deal(92).uti("02")]
