"""Opening a ledger: what both stores promise, and what is no ledger."""

import sqlite3
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest

from cpml_uti import Ledger, LedgerError
from cpml_uti.delivery.inputs import Input
from cpml_uti.ledger.stores.base import Keys
from cpml_uti.operations.issue.issuer import Issuer
from cpml_uti.operations.issue.stamp import Stamper, attempt
from cpml_uti.operations.reader import Reader
from cpml_uti.options.settings import Settings
from tests.helpers.builders import Deal
from tests.helpers.ledger_tools import exported, fill, stamped, tamper, utis


def test_a_ledger_remembers(new_location):
    location = new_location()
    for status in ("issued", "reused"):
        with Ledger(location, create=True) as ledger:
            assert ledger.created == (status == "issued")
            (record,) = stamped(ledger, Deal().ecm("A"))
        assert (record.status, record.uti) == (status, Deal().uti())


def test_a_look_up_in_sqlite_reads_no_whole_table(tmp_path):
    with Ledger(tmp_path / "ledger.db", create=True) as ledger:
        queries = []
        ledger._store._link._connection.set_trace_callback(queries.append)
        ledger._store.related(Keys(*[["1"]] * len(Keys._fields)))
        (query,) = (one for one in queries if one.startswith("SELECT"))
        plan = [row[-1] for row in ledger._store.select(f"EXPLAIN QUERY PLAN {query}")]
    steps = [step for step in plan if " events" in step]
    assert steps
    assert all(step.startswith("SEARCH") for step in steps), plan


def test_of_many_at_once_one_creates_it(new_location):
    location = new_location()

    def create(_):
        with Ledger(location, create=True) as ledger:
            return ledger.created

    with ThreadPoolExecutor(8) as threads:
        assert sum(threads.map(create, range(8))) == 1


def test_a_dry_run_reads_the_real_ledger_and_leaves_it(ledger_location):
    fill(ledger_location, Deal().ecm("A"))
    before = exported(ledger_location)
    (record,) = stamped(ledger_location, Deal().ecm("B"), dry_run=True)
    assert record.uti == Deal().uti("02")
    assert exported(ledger_location) == before


def test_a_dry_run_knows_its_own_events_and_not_those_of_later_writers(ledger):
    def rehearse(*documents):
        files = stamper.prepare(list(map(Input.of, documents)))
        return [(record.status, record.running_number) for record in attempt(files, issuer)]

    fill(ledger, Deal().ecm("A"))
    settings = Settings(ledger=ledger, dry_run=True)
    stamper = Stamper(Reader.of(settings), False, False)
    with Issuer(settings) as issuer:
        assert rehearse(Deal().ecm("B"), Deal(2).ecm("A", version=2)) == [
            ("issued", "02"),
            ("reused", "01"),
        ]
        fill(ledger, Deal().ecm("REAL"), Deal().ecm("REAL TOO"))
        assert rehearse(Deal().ecm("B"), Deal().ecm("C")) == [("reused", "02"), ("issued", "03")]


def test_a_newer_format_is_refused(ledger_location):
    fill(ledger_location, Deal().ecm("A"))
    is_file = "://" not in ledger_location
    marking = "PRAGMA user_version = %d" if is_file else "UPDATE cpml_uti_format SET format = %d"
    tamper(ledger_location, marking % 4)
    with pytest.raises(LedgerError, match=r"has format 4.*upgrade"):
        Ledger(ledger_location)
    tamper(ledger_location, marking % 3)
    assert utis(ledger_location) == {"A": Deal().uti()}


def test_a_closed_ledger_is_not_opened_again(ledger_location):
    with Ledger(ledger_location) as ledger:
        pass
    with pytest.raises(LedgerError, match="closed"):
        ledger.show("A")


def test_any_text_is_kept_as_it_is(ledger_location):
    id = '%s %(a)s ? {events} \'; -- \\\\ "NULL", é€😀'
    fill(ledger_location, Deal().err("A", id), lenient=True)
    with Ledger(ledger_location) as ledger:
        assert [trade.trade_id for trade in ledger.show(id)] == [id]
        assert list(ledger.trades(party=id)) == []


@pytest.mark.parametrize("content", [b"x", b"uti,sender\n" * 100, None])
def test_another_file_is_refused_untouched(content, tmp_path):
    path = tmp_path / "other.db"
    if content:
        path.write_bytes(content)
    else:
        with closing(sqlite3.connect(path)) as connection:
            connection.execute("CREATE TABLE events (x)")
    before = path.read_bytes()
    with pytest.raises(LedgerError, match="not a cpml-uti ledger"):
        Ledger(path)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    "location",
    [
        "mysql://me:hunter2@127.0.0.1/db",
        "sqlite:///hunter2.db",
        "postgresql+psycopg://me:hunter2@127.0.0.1/db",
        "jdbc:postgresql://127.0.0.1/db?password=hunter2",
        " postgresql://me:hunter2@127.0.0.1/db",
        "postgresql//me:hunter2@127.0.0.1/db",
        Path("postgresql://me:hunter2@127.0.0.1/db"),
        "me:hunter2@127.0.0.1/db",
        "host=127.0.0.1 password=hunter2",
        "sslmode=require dbname = hunter2",
        "Server=127.0.0.1;Pwd=hunter2",
        "hunter2\0",
        "",
        " ",
    ],
)
def test_what_is_meant_for_a_server_never_becomes_a_file(location, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(LedgerError, match="--ledger is") as raised:
        Ledger(location)
    assert "hunter2" not in str(raised.value)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("name", ["postgres.db", "year=2026/l.db", "me@work.db", ":memory:"])
def test_an_odd_name_is_still_a_file(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Ledger(name, create=True).close()
    assert (tmp_path / name).is_file()


def test_without_psycopg_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "psycopg", None)
    for module in ("postgres", "postgres_link"):
        monkeypatch.delitem(sys.modules, f"cpml_uti.ledger.stores.{module}", raising=False)
    with pytest.raises(LedgerError, match=r"cpml-uti\[postgres\]"):
        Ledger("postgresql://127.0.0.1/db")
