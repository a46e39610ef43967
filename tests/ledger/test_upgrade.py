"""Ledgers and exports that release 1 wrote: reading them, and their upgrade to format 2."""

import json
import os
import shutil
import sqlite3
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import psycopg
import pytest

from cpml_uti import Ledger, LedgerError
from cpml_uti.ledger.history import without_leading_zeros
from cpml_uti.ledger.stored_format import TABLE_COLUMNS
from cpml_uti.ledger.stores.base import Keys
from tests.helpers.builders import BIRCH, Deal
from tests.helpers.ledger_tools import exported, fill, imported, stamped, tamper, utis
from tests.helpers.postgres_server import PASSWORD, USER, execute
from tests.helpers.support import FIXTURES, PARTIES

RELEASE_1 = FIXTURES / "ledgers" / "release-1"
CLONE = Deal().ecm("A-THIRD-CLONE")
# The trade that was reported, and then settled on another UTI.
REPORTED = 21


def kind_of(location):
    return "postgres" if "://" in location else "sqlite"


def as_release_1_left_it(location):
    if kind_of(location) == "postgres":
        execute(location, (RELEASE_1 / "postgres.sql").read_text("utf-8"))
    else:
        shutil.copyfile(RELEASE_1 / "sqlite.db", location)
    return location


def export_of(kind):
    """Release 1's own, but for its first line."""
    return (RELEASE_1 / f"{kind}.jsonl").read_bytes().replace(b'"format":1', b'"format":2', 1)


def utis_of(kind):
    return json.loads((RELEASE_1 / f"{kind}-utis.json").read_bytes())


def format_of(location):
    is_file = kind_of(location) == "sqlite"
    return tamper(location, "PRAGMA user_version" if is_file else "TABLE cpml_uti_format")[0][0]


def upgrade(location):
    with Ledger(location) as ledger:
        return ledger._store.upgrade()


def beside(location):
    return sorted(path.name.partition(".db")[2] for path in Path(location).parent.iterdir())


@pytest.fixture
def old(ledger_location):
    return as_release_1_left_it(ledger_location)


@pytest.fixture
def old_file(tmp_path):
    return as_release_1_left_it(str(tmp_path / "ledger.db"))


def test_reading_changes_nothing(old):
    assert utis(old) == utis_of(kind_of(old))
    assert exported(old) == export_of(kind_of(old))
    with Ledger(old) as ledger:
        store = ledger._store
        assert [trade.uti for trade in ledger.show("STAND-IN")] == ["N/A"]
        assert stamped(ledger, CLONE, dry_run=True)[0].uti == Deal().uti("03")
        store.probe()
        store.exclusively(lambda: store.mark({1: True}))
        assert (store.format_version, store.upgraded_copy) == (1, None)
    assert format_of(old) == 1
    if kind_of(old) == "sqlite":
        assert Path(old).read_bytes() == (RELEASE_1 / "sqlite.db").read_bytes()
        assert beside(old) == [""]


@pytest.mark.parametrize("upgraded", [False, True])
def test_every_look_up_gives_the_same_in_both_formats(upgraded, old):
    with Ledger(old) as ledger:
        store = ledger._store
        if upgraded:
            upgrade(old)  # behind the open one's back
        assert [e.facts.trade_id for e in store.related(Keys(bare_trade_ids=["7"]))] == ["007"]
        assert store.related(Keys(times=["2026-03-02T10:00:00Z"])) == []
        assert store.with_work() == ([REPORTED] if upgraded else [7, 17, 19, REPORTED])
        assert store.dated("2026-03-03") == [7, 9]
        assert (store.has_book("efet", BIRCH), store.has_book("efet", "other")) == (True, False)
        query = "WITH few AS (SELECT e.run FROM {events} e WHERE seq < ?) SELECT * FROM few"
        assert store.select(query, [2]) == [(None,)]
        assert store.format_version == 1 + upgraded


def test_the_first_write_upgrades(old):
    with Ledger(old) as ledger:
        assert stamped(ledger, CLONE)[0].uti == Deal().uti("03")
        copy = ledger._store.upgraded_copy
    assert format_of(old) == 2
    assert utis(old) == utis_of(kind_of(old)) | {"A-THIRD-CLONE": Deal().uti("03")}
    assert exported(old).splitlines()[:25] == export_of(kind_of(old)).splitlines()[:25]
    assert copy == (f"{old}.format-1" if kind_of(old) == "sqlite" else None)
    if copy:
        assert (format_of(copy), exported(copy)) == (1, export_of("sqlite"))


@pytest.mark.parametrize("kind", ["sqlite", "postgres"])
def test_an_export_is_imported_whole(kind, ledger_location):
    assert imported(ledger_location, RELEASE_1 / f"{kind}.jsonl").events == 24
    assert utis(ledger_location) == utis_of(kind)
    assert exported(ledger_location) == export_of(kind)


def test_an_upgraded_ledger_has_the_shape_of_a_new_one(old, new_location):
    def shape(location):
        if kind_of(location) == "postgres":
            names = (
                "SELECT relname FROM pg_class WHERE relnamespace = current_schema()::regnamespace"
            )
            columns = "SELECT attname FROM pg_attribute WHERE attrelid = '{events}'::regclass"
            columns += " AND attnum > 0 ORDER BY attnum"
        else:
            names = "SELECT name FROM sqlite_master"
            columns = "SELECT name FROM pragma_table_info('events')"
        return sorted(tamper(location, names)), tamper(location, columns)

    new = new_location()
    upgrade(old)
    assert upgrade(old) is upgrade(new) is None
    assert shape(old) == shape(new)
    assert imported(old, RELEASE_1 / f"{kind_of(old)}.jsonl").events == 0


def test_the_upgrade_strips_zeros_as_a_new_event_does(old):
    ids = ["0", "00", "000", "10", "100", "0100", "A-007/00", "1.05", "x0", "0x01é002", "0 0 09"]
    rows = ", ".join(f"({seq}, {seq}, '{id}')" for seq, id in enumerate(ids, 25))
    tamper(old, f"INSERT INTO {{events}} (seq, trade, trade_id) VALUES {rows}")
    upgrade(old)
    found = tamper(old, "SELECT bare_trade_id FROM {events} WHERE seq >= 25 ORDER BY seq")
    bare = [None, "0", "0", None, None, "100", "A-7/0", "1.5", None, "0x1é2", "0 0 9"]
    assert [id for (id,) in found] == bare
    assert [one or id for one, id in zip(bare, ids, strict=True)] == [
        *map(without_leading_zeros, ids)
    ]


def test_a_write_that_fails_leaves_format_1(old):
    def work():
        store.append([store.related(Keys(trades=[1]))[0]._replace(seq=25)])
        raise KeyboardInterrupt

    with Ledger(old) as ledger:
        store = ledger._store
        with pytest.raises(KeyboardInterrupt):
            store.exclusively(work)
        assert (format_of(old), store.format_version, store.upgraded_copy) == (1, 1, None)
        assert stamped(ledger, CLONE)[0].uti == Deal().uti("03")


def test_of_many_writers_at_once_one_upgrades(old):
    with ThreadPoolExecutor(4) as threads:
        records = threads.map(lambda n: stamped(old, Deal().ecm(f"NEW-{n}"))[0], range(4))
        assert sorted(record.running_number for record in records) == ["03", "04", "05", "06"]
    assert kind_of(old) == "postgres" or beside(old) == ["", ".format-1"]


def test_a_release_1_process_that_still_runs_can_no_longer_insert(old):
    is_file = kind_of(old) == "sqlite"
    columns = TABLE_COLUMNS[1]
    insert = (
        f"INSERT INTO {'events' if is_file else 'cpml_uti_events'} ({', '.join(columns)})"
        f" VALUES (25, 25{', NULL' * (len(columns) - 2)})"
    )
    with closing((sqlite3 if is_file else psycopg).connect(old)) as running:
        running.execute(insert)
        running.rollback()
        upgrade(old)
        with pytest.raises((sqlite3.Error, psycopg.Error), match="uti_hash"):
            running.execute(insert)


def test_no_copy_is_overwritten_or_made_twice(old_file):
    os.chmod(old_file, 0o640)
    assert upgrade(old_file) == f"{old_file}.format-1"
    assert upgrade(as_release_1_left_it(old_file)) == f"{old_file}.format-1"
    shutil.copyfile(FIXTURES / "ledgers" / "format-1.db", old_file)
    assert upgrade(old_file) == f"{old_file}.format-1.2"
    assert beside(old_file) == ["", ".format-1", ".format-1.2"]
    assert exported(f"{old_file}.format-1") == export_of("sqlite")
    assert stat.S_IMODE(os.stat(f"{old_file}.format-1").st_mode) == 0o640


def test_without_room_for_the_copy_nothing_changes(old_file, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=30_000))
    with Ledger(old_file) as ledger:
        for call in (ledger._store.probe, lambda: stamped(ledger, CLONE)):
            with pytest.raises(LedgerError, match="no room for a copy"):
                call()
    assert (format_of(old_file), beside(old_file)) == (1, [""])


def test_an_account_that_may_not_upgrade(postgres_url):
    as_release_1_left_it(postgres_url)
    ((schema,),) = execute(postgres_url, "SELECT current_schema()")
    urls = {}
    for role, rights in (("keeper", "SELECT"), ("writer", "SELECT, INSERT"), ("reader", "SELECT")):
        execute(
            postgres_url,
            f"CREATE ROLE {role} LOGIN PASSWORD 'pw'; GRANT USAGE ON SCHEMA {schema} TO {role};"
            f"GRANT SELECT ON cpml_uti_format TO {role};"
            f"GRANT {rights} ON cpml_uti_events TO {role}",
        )
        urls[role] = postgres_url.replace(f"{USER}:{PASSWORD}", f"{role}:pw")
    for table in ("events", "format"):
        execute(postgres_url, f"ALTER TABLE cpml_uti_{table} OWNER TO keeper")

    with Ledger(urls["writer"]) as ledger:
        store = ledger._store
        assert utis(urls["writer"]) == utis_of("postgres")
        for call in (store.probe, store.upgrade, lambda: stamped(ledger, CLONE)):
            with pytest.raises(LedgerError, match="owner, keeper, run `cpml-uti ledger upgrade`"):
                call()
        with pytest.raises(LedgerError, match="may not create tables in the schema"):
            upgrade(urls["keeper"])
        execute(postgres_url, f"GRANT CREATE ON SCHEMA {schema} TO keeper")
        upgrade(urls["keeper"])
        fill(ledger, CLONE)
        store.exclusively(lambda: store.mark({REPORTED: False, 2: True}))
        marked = store.with_work()
    assert (2 in marked, REPORTED in marked) == (True, False)

    with Ledger(urls["reader"]) as ledger:
        store = ledger._store
        store.exclusively(lambda: store.mark({2: False}))
        with pytest.raises(LedgerError, match="check option"):
            store.exclusively(lambda: store.mark({1: True}))
        assert store.with_work() == marked


def test_the_new_table_goes_beside_the_old_ones(postgres_url):
    as_release_1_left_it(postgres_url)
    execute(postgres_url, "CREATE SCHEMA comes_first")
    upgrade(postgres_url.replace("%3D", "%3Dcomes_first,"))
    assert (REPORTED,) in execute(postgres_url, "TABLE cpml_uti_work")


# Dies before the first statement, or the first renaming of a file, that has the given words.
KILLED = """
import os, signal, sys
from cpml_uti import Ledger, stamp
from cpml_uti.ledger.stores import sqlite_link

words, location, parties = sys.argv[1:]
def dying(call):
    def wrapped(*arguments, **options):
        if words in str(arguments):
            os.kill(os.getpid(), signal.SIGKILL)
        return call(*arguments, **options)
    return wrapped
sqlite_link._SETTINGS += ("cache_size = 1",)  # so that half of the change reaches the file
ledger = Ledger(location)
link = ledger._store._link
link.run, os.rename = dying(link.run), dying(os.rename)
stamp(sys.stdin.buffer.read(), ledger=ledger, parties=parties)
"""


def kill_at(words, location):
    command = [sys.executable, "-c", KILLED, words, location, PARTIES]
    assert subprocess.run(command, input=CLONE).returncode == -9
    assert exported(location) == export_of(kind_of(location))
    assert format_of(location) == 1


def test_being_killed_during_the_upgrade_loses_nothing(old):
    if kind_of(old) == "sqlite":
        kill_at(".draft", old)
        kill_at("CREATE TABLE work", old)
    kill_at("COMMIT", old)
    assert stamped(old, CLONE)[0].uti == Deal().uti("03")
    assert utis(old).items() > utis_of(kind_of(old)).items()
    assert kind_of(old) == "postgres" or beside(old) == ["", ".format-1"]
