"""Ledgers and exports of every format, as they were written. Every later release opens them."""

import shutil

import pytest

from cpml_uti import Ledger, todo
from cpml_uti.ledger.events import Happened
from cpml_uti.ledger.stores.schema import COLUMNS, FORMAT_VERSION
from tests.helpers.builders import ALDER, BIRCH, CEDAR, Deal, codes
from tests.helpers.firms import Firm, statuses, terms, uti_of
from tests.helpers.ledger_tools import exported, faults, imported, stamped
from tests.helpers.stored import FOLDERS, LEDGERS, format_of, is_whole, kind_of, restored
from tests.helpers.support import json_lines

EXPORT = (LEDGERS / "format-2.jsonl").read_bytes()


@pytest.mark.parametrize("version", FOLDERS)
def test_a_ledger_has_its_utis_standings_and_histories(version, new_location):
    ledger_location = restored(version, new_location())
    assert (format_of(ledger_location), is_whole(ledger_location, version)) == (version, True)
    read = exported(ledger_location)
    with Ledger(ledger_location) as ledger:
        assert ledger.upgrade() == (version < FORMAT_VERSION)
        # Release 1 took N/A for a UTI, and the seeded histories cross clones and sides.
        assert set(faults(ledger)) <= {"bad-value", "uti-duplicate", "uti-conflict"}
    assert (exported(ledger_location), is_whole(ledger_location, version)) == (read, True)
    copy = new_location()
    assert imported(copy, FOLDERS[version] / f"{kind_of(copy)}.jsonl").ok
    assert exported(copy) == read


@pytest.mark.parametrize("kind", ["sqlite", "postgres"])
@pytest.mark.parametrize("version", FOLDERS)
def test_an_export_of_either_store_is_imported_whole(version, kind, ledger_location):
    assert imported(ledger_location, FOLDERS[version] / f"{kind}.jsonl").ok
    assert is_whole(ledger_location, version, kind)


def test_the_fixtures_of_the_present_format_have_every_column_and_kind_of_event():
    exports = FOLDERS[FORMAT_VERSION].glob("*[es].jsonl")
    lines = (json_lines(one.read_text("utf-8")) for one in exports if "-" not in one.name)
    events = [event for its in lines for event in its[1:-1]]
    assert {name for event in events for name in event} >= set(COLUMNS) - {"actor"}
    assert {event["happened"] for event in events} == set(Happened)


def test_a_row_that_release_2_hashed_in_lower_case_is_still_that_trade(tmp_path):
    us, row = Firm(tmp_path, BIRCH), terms(product="power")
    assert imported(us.ledger, LEDGERS / "format-2-lower-case.jsonl").ok
    assert [(one.status, one.uti) for one in us.book({"T1": row})] == [("reused", uti_of(row))]


def test_and_a_list_with_those_terms_agrees_it(tmp_path):
    us, row = Firm(tmp_path, BIRCH), terms(product="power")
    assert imported(us.ledger, LEDGERS / "format-2-lower-case.jsonl").ok
    assert statuses(us.take(ALDER, row | {"uti": uti_of(row)})) == ["agreed"]


@pytest.fixture(params=["file", "export into SQLite", "export into PostgreSQL"])
def location(request, tmp_path):
    if request.param == "file":
        return shutil.copyfile(LEDGERS / "format-2.db", tmp_path / "ledger.db")
    is_file = "SQLite" in request.param
    target = tmp_path / "ledger.db" if is_file else request.getfixturevalue("postgres_url")
    assert imported(target, EXPORT).ok
    return target


def test_a_chosen_ledger_of_format_2_opens_whole(location):
    with Ledger(location) as ledger:
        report = ledger.check()
        assert (report.ok, report.trades, report.events) == (True, 20, 35)
        trades = {trade.document_id: trade for trade in ledger.trades()}
        marked = [trades[id].number for id in ("RPT-91", "RPT-92", "AWAITED")]
        assert [
            item.number for item in todo(ledger=ledger, kind=("correct", "resolve", "chase"))
        ] == [marked[0], marked[2], marked[1]]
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
        if_unsure="new",
    )
    assert codes(void) == ["trade-void"]
    assert [one.uti for one in others] == [Deal(93).uti("02"), Deal(94).uti(), Deal(92).uti("02")]
