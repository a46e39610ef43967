"""Reading a ledger of an older format, and upgrading it."""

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

from cpml_uti import Ledger, LedgerError, todo
from cpml_uti.ledger.stores import migration
from cpml_uti.ledger.stores.schema import COLUMNS
from tests.helpers.builders import BIRCH, Deal, codes
from tests.helpers.ledger_tools import exported, faults, fill, imported, stamped, tamper, utis
from tests.helpers.postgres_server import PASSWORD, USER, execute
from tests.helpers.stored import FOLDERS, LEDGERS, format_of, is_whole, kind_of, restored
from tests.helpers.support import PARTIES, made

NEW = Deal(777, date="2026-02-02")


def upgrade(location):
    with Ledger(location) as ledger:
        ledger.upgrade()
        return ledger.upgraded_copy


def beside(location):
    return sorted(path.name.partition(".db")[2] for path in Path(location).parent.iterdir())


@pytest.fixture(params=[1, 2])
def version(request):
    return request.param


@pytest.fixture
def old(version, new_location):
    return restored(version, new_location())


@pytest.fixture
def old_file(tmp_path):
    return restored(1, str(tmp_path / "ledger.db"))


def test_reading_and_dry_runs_change_nothing(old, version):
    with Ledger(old) as ledger:
        assert set(faults(ledger)) <= {"bad-value"}  # release 1 took N/A for a UTI
        assert todo(ledger=ledger, kind="correct")
        assert stamped(ledger, NEW.ecm("NEW"), dry_run=True)[0].uti == NEW.uti()
        history = f"uti,sender,trade_id\n{NEW.uti()},{BIRCH},NEW\n".encode()
        assert ledger.import_from(history, dry_run=True).trades == 1
        assert ledger.void("#1", reason="a trial", dry_run=True)[0].status == "void"
        ledger._store.probe()
        assert (ledger.format, ledger.upgraded_copy) == (version, None)
    assert is_whole(old, version)
    assert format_of(old) == version
    if kind_of(old) == "sqlite":
        assert Path(old).read_bytes() == (FOLDERS[version] / "sqlite.db").read_bytes()
        assert beside(old) == [""]


def test_a_reader_follows_an_older_writer_and_an_upgrade(old):
    with Ledger(old) as ledger:
        assert ledger.show("LATER") == []
        columns = "time, happened, scheme, usage, channel, book, book_code"
        tamper(
            old,
            f"INSERT INTO {{events}} (seq, trade, uti, trade_id, {columns})"
            f" SELECT 1000, 1000, 'U1', 'LATER', {columns} FROM {{events}} WHERE seq = 1",
        )
        assert [trade.uti for trade in ledger.show("LATER")] == ["U1"]
        fill(old, NEW.ecm("NEW"))
        assert ([trade.uti for trade in ledger.show("NEW")], ledger.format) == ([NEW.uti()], 3)


def test_the_first_write_upgrades(old, version):
    before = exported(old).splitlines()[:-1]
    with Ledger(old) as ledger:
        assert stamped(ledger, NEW.ecm("NEW"))[0].uti == NEW.uti()
        assert set(faults(ledger)) <= {"bad-value"}
        copy = ledger.upgraded_copy
    assert format_of(old) == 3
    assert exported(old).splitlines()[:-2] == before
    assert copy == (f"{old}.format-{version}" if kind_of(old) == "sqlite" else None)
    if copy:
        assert (format_of(copy), is_whole(copy, version)) == (version, True)


def test_release_1s_numbers_go_on(new_location):
    old = restored(1, new_location())
    expected = json.loads((FOLDERS[1] / f"{kind_of(old)}-utis.json").read_bytes())
    with ThreadPoolExecutor(4) as threads:  # and of many writers at once, one upgrades
        clones = [Deal().ecm(f"NEW-{n}") for n in range(4)]
        records = threads.map(lambda one: stamped(old, one, if_unsure="new")[0], clones)
        assert sorted(record.running_number for record in records) == ["03", "04", "05", "06"]
    assert utis(old).items() > expected.items()
    assert kind_of(old) == "postgres" or beside(old) == ["", ".format-1"]


def test_an_upgraded_ledger_has_the_shape_of_a_new_one(old, version, new_location):
    def shape(location):
        if kind_of(location) == "postgres":
            names = (
                "SELECT relname FROM pg_class WHERE relnamespace = current_schema()::regnamespace"
            )
            columns = "SELECT attname FROM pg_attribute WHERE attrelid = '{events}'::regclass"
        else:
            names = "SELECT name FROM sqlite_master"
            columns = "SELECT name FROM pragma_table_info('events')"
        left_over = {("bare_trade_id",)}  # dropping it would rewrite the whole table
        return sorted(tamper(location, names)), set(tamper(location, columns)) - left_over

    new = made(new_location())
    upgrade(old)
    assert upgrade(old) is upgrade(new) is None
    assert shape(old) == shape(new)
    assert imported(old, FOLDERS[version] / f"{kind_of(old)}.jsonl").events == 0


def test_a_write_that_fails_leaves_the_old_format(old, version):
    def work():
        raise KeyboardInterrupt

    with Ledger(old) as ledger:
        with pytest.raises(KeyboardInterrupt):
            ledger._store.exclusively(work)
        assert (format_of(old), ledger.format, ledger.upgraded_copy) == (version, version, None)
        assert stamped(ledger, NEW.ecm("NEW"))[0].uti == NEW.uti()


def test_a_damaged_old_ledger_is_named_as_such_and_not_upgraded(old, version):
    tamper(old, "UPDATE {events} SET happened = 'lost' WHERE seq = 2")
    with Ledger(old) as ledger:
        assert faults(ledger) == ["event-invalid"]
        with pytest.raises(LedgerError, match=r"Event 2 .* Restore"):
            ledger.upgrade()
    assert format_of(old) == version


def test_a_large_one_says_why_it_is_slow(old_file, monkeypatch, caplog):
    monkeypatch.setattr(migration, "_MANY_EVENTS", 10)
    exported(old_file)
    upgrade(old_file)
    assert ["copied to be read" in said for said in caplog.messages] == [True, False]
    assert "is being upgraded" in caplog.messages[1]


def test_a_release_1_process_that_still_runs_can_no_longer_insert(new_location):
    old = restored(1, new_location())
    is_file, columns = kind_of(old) == "sqlite", [*COLUMNS[:26], "uti_hash"]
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
    assert upgrade(restored(1, old_file)) == f"{old_file}.format-1"
    shutil.copyfile(LEDGERS / "format-1.db", old_file)
    assert upgrade(old_file) == f"{old_file}.format-1.2"
    assert beside(old_file) == ["", ".format-1", ".format-1.2"]
    assert is_whole(f"{old_file}.format-1", 1)
    assert stat.S_IMODE(os.stat(f"{old_file}.format-1").st_mode) == 0o640


def test_without_room_for_the_copy_nothing_changes(old_file, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=30_000))
    with Ledger(old_file) as ledger:
        for call in (ledger._store.probe, lambda: stamped(ledger, NEW.ecm("NEW"))):
            with pytest.raises(LedgerError, match="no room for a copy"):
                call()
    assert (format_of(old_file), beside(old_file)) == (1, [""])


def test_accounts_keep_just_the_rights_that_they_had(postgres_url, version):
    restored(version, postgres_url)
    ((schema,),) = execute(postgres_url, "SELECT current_schema()")
    urls, keeper = {}, f"keeper{version}"
    rights = {
        "keeper": "SELECT",
        "writer": "SELECT, INSERT",
        "reader": "SELECT",
        "other": "TRIGGER",
    }
    for name in rights:
        role = f"{name}{version}"
        execute(
            postgres_url,
            f"CREATE ROLE {role} LOGIN PASSWORD 'pw'; GRANT USAGE ON SCHEMA {schema} TO {role};"
            f"GRANT SELECT ON cpml_uti_format TO {role};"
            f"GRANT {rights[name]} ON cpml_uti_events TO {role}",
        )
        urls[name] = postgres_url.replace(f"{USER}:{PASSWORD}", f"{role}:pw")
    for table in ("events", "format", "work", "marking"):
        execute(postgres_url, f"ALTER TABLE IF EXISTS cpml_uti_{table} OWNER TO {keeper}")
    with Ledger(urls["writer"]) as ledger:
        assert is_whole(urls["writer"], version)
        for call in (ledger._store.probe, ledger.upgrade, lambda: fill(ledger, NEW.ecm("NEW"))):
            with pytest.raises(
                LedgerError, match=f"owner, {keeper}, run `cpml-uti ledger upgrade`"
            ):
                call()
        with pytest.raises(LedgerError, match="may not create tables in the schema"):
            upgrade(urls["keeper"])
        execute(postgres_url, f"GRANT CREATE ON SCHEMA {schema} TO {keeper}")
        upgrade(urls["keeper"])
        fill(ledger, NEW.ecm("NEW"))
        assert ledger.void("NEW", reason="a test trade")[0].ok
        with pytest.raises(LedgerError, match="run `cpml-uti ledger rebuild`"):
            ledger.rebuild()
    execute(urls["reader"], "DELETE FROM cpml_uti_states")
    with pytest.raises(psycopg.Error, match="row-level security"):
        execute(urls["reader"], "INSERT INTO cpml_uti_work VALUES (1, 'chase', '', 1, 1)")
    with Ledger(urls["reader"]) as ledger:
        assert "index-damaged" not in codes(ledger.check())
        assert "NEW" in [trade.document_id for trade in ledger.trades(standing="void")]
    for table in ("states", "work", "parties"):
        assert execute(urls["other"], f"TABLE cpml_uti_{table}") == []
        assert execute(urls["reader"], f"TABLE cpml_uti_{table}")


def test_the_new_tables_go_beside_the_old_ones(postgres_url):
    restored(1, postgres_url)
    execute(postgres_url, "CREATE SCHEMA comes_first")
    upgrade(postgres_url.replace("%3D", "%3Dcomes_first,"))
    assert execute(postgres_url, "SELECT trade FROM cpml_uti_work WHERE kind = 'correct'") == [
        (21,)
    ]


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


def test_being_killed_during_the_upgrade_loses_nothing(old, version):
    is_file = kind_of(old) == "sqlite"
    for words in [".draft"] * is_file + ["SET more", "DROP TABLE", "events_run", "COMMIT"]:
        command = [sys.executable, "-c", KILLED, words, old, PARTIES]
        assert subprocess.run(command, input=NEW.ecm("NEW")).returncode == -9
        assert (is_whole(old, version), format_of(old)) == (True, version)
    upgrade(old)
    assert (is_whole(old, version), format_of(old)) == (True, 3)
    assert not is_file or beside(old) == ["", f".format-{version}"]
