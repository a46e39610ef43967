"""What only a server brings: URLs, passwords, lost connections, locks and plans."""

import select
import socket
import threading
import traceback
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from urllib.parse import quote

import pytest

from cpml_uti import Ledger, LedgerError
from cpml_uti.ledger.commit import append
from cpml_uti.ledger.events import Happened
from cpml_uti.ledger.stores.base import Keys
from tests.helpers.builders import Deal, cli, codes
from tests.helpers.ledger_tools import exported, fill, imported, stamped, tamper, utis
from tests.helpers.postgres_server import PASSWORD, USER, execute


def with_setting(url, setting):
    return url + quote(f" -c{setting}")


class Relay:
    """Stands between ledger and server, counts the queries, and can cut the line at one."""

    def __init__(self, port):
        self.queries = 0
        self.cuts = []  # each is the query's text, and whether the server still gets it
        self._target = ("127.0.0.1", port)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        threading.Thread(target=self._serve, daemon=True).start()

    def _serve(self):
        with suppress(OSError):
            while True:
                client = self._listener.accept()[0]
                with client, socket.create_connection(self._target) as server:
                    while self._pass_on(client, server):
                        pass

    def _pass_on(self, client, server):
        source = select.select([client, server], [], [])[0][0]
        data = source.recv(1 << 20)
        if source is client and self.cuts and self.cuts[0][0] in data:
            if self.cuts.pop(0)[1]:
                server.sendall(data)
            return False
        self.queries += source is client and data[:1] == b"Q"
        (server if source is client else client).sendall(data)
        return data

    def close(self):
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()


@pytest.fixture
def relay(postgres_server, postgres_url):
    with closing(Relay(postgres_server.port)) as relay:
        url = postgres_url.replace(f":{postgres_server.port}/", f":{relay.port}/")
        with Ledger(url, create=True) as relay.ledger:
            yield relay


def test_a_commit_takes_six_round_trips_and_one_more_asks_for_refused_inputs(relay):
    fill(relay.ledger, Deal(1).ecm("FIRST"))
    relay.queries = 0
    fill(relay.ledger, Deal().ecm("A"), Deal().ecm("B"), Deal(date="2026-03-03").err("C"))
    assert relay.queries == 6 + 1  # the last comes after the lock is released


@pytest.mark.parametrize("arrives", [False, True])
@pytest.mark.parametrize("query", [b"BEGIN", b"ANY(ARRAY", b"INSERT", b"COMMIT\0"])
def test_a_lost_connection_changes_no_result(query, arrives, relay, postgres_url):
    relay.cuts = [(query, arrives)]
    records = stamped(relay.ledger, Deal().ecm("A"), Deal().ecm("B"))
    assert not relay.cuts
    assert [(r.status, codes(r)) for r in records] == [("issued", []), ("issued", ["clone"])]
    assert utis(postgres_url) == {"A": Deal().uti("01"), "B": Deal().uti("02")}


def test_a_commit_that_was_lost_is_told_from_another_writers(relay, postgres_url):
    store = relay.ledger._store
    fill(postgres_url, Deal().ecm("A"))
    (event,) = store.related(Keys(["A"]))
    ours = event._replace(seq=2, happened=Happened.SEEN)
    runs = []

    def work():
        runs.append(store.last_seq())
        if len(runs) == 1:
            append(store, [ours])
            other.append(threads.submit(fill, postgres_url, Deal().ecm("B")))
            while not execute(postgres_url, "SELECT 1 FROM pg_locks WHERE NOT granted"):
                pass

    relay.cuts, other = [(b"COMMIT\0", False)], []
    with ThreadPoolExecutor(1) as threads:
        store.exclusively(work)
    other[0].result()
    assert runs == [1, 2]


def test_an_import_starts_again_after_a_lost_connection(relay, postgres_url, tmp_path):
    source = tmp_path / "source.db"
    fill(source, Deal().ecm("A"))
    relay.cuts = [(b"COMMIT\0", False)]
    assert relay.ledger.import_from(exported(source)).trades == 1
    assert exported(postgres_url) == exported(source)


def test_a_connection_that_keeps_failing_gives_an_error(relay, postgres_url):
    relay.cuts = [(b"INSERT", False)] * 3
    with pytest.raises(LedgerError, match=r"was lost.*same UTIs"):
        stamped(relay.ledger, Deal().ecm("A"))
    assert utis(postgres_url) == {}


def test_an_open_ledger_outlives_its_server(postgres_server, postgres_url, monkeypatch):
    monkeypatch.setattr("cpml_uti.ledger.stores.postgres_link._RESTART_SECONDS", 0.2)
    with Ledger(postgres_url, create=True) as ledger:
        fill(ledger, Deal().ecm("A"))
        postgres_server.stop()
        for call in (lambda: fill(ledger, Deal().ecm("B")), lambda: ledger.show("A")):
            with pytest.raises(LedgerError, match="cannot be reached"):
                call()
        postgres_server.start()
        assert stamped(ledger, Deal().ecm("B"))[0].uti == Deal().uti("02")


def test_an_error_of_the_callers_survives_a_dead_connection(relay):
    def work():
        relay.cuts = [(b"ROLLBACK", False)]
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        relay.ledger._store.exclusively(work)
    assert relay.ledger.show("A") == []


@pytest.mark.parametrize(
    ("default", "used"), [("off", "on"), ("local", "on"), ("remote_apply", "remote_apply")]
)
def test_a_writer_is_safe_whatever_the_defaults(default, used, postgres_url):
    url = with_setting(postgres_url, f"synchronous_commit={default}")
    url = with_setting(url, "default_transaction_isolation=serializable")
    names = "synchronous_commit transaction_isolation lock_timeout"
    names += " idle_in_transaction_session_timeout"
    query = "SELECT " + ", ".join(f"current_setting('{name}')" for name in names.split())
    with Ledger(url, create=True) as ledger:
        store = ledger._store
        found = store.exclusively(lambda: store.select(query, []))
    assert found == [(used, "read committed", "2min", "45s")]


def test_a_hung_host_loses_the_lock(postgres_url):
    seen = []

    def hang():
        if not seen:
            fill(postgres_url, Deal().ecm("A"))  # returns only once the lock is free
        seen.append(store.last_seq())

    url = with_setting(postgres_url, "idle_in_transaction_session_timeout=300")
    with Ledger(url, create=True) as ledger:
        store = ledger._store
        store.exclusively(hang)
    assert seen[-1] == 1


def test_a_writer_waits_only_so_long_and_a_reader_not_at_all(postgres_server, postgres_url):
    def work():
        with pytest.raises(LedgerError, match="held by another writer"):
            fill(with_setting(postgres_url, "lock_timeout=50"), Deal().ecm("A"))
        fill(postgres_server.new_url(), Deal().ecm("A"))
        return utis(postgres_url)

    with Ledger(postgres_url, create=True) as ledger:
        assert ledger._store.exclusively(work) == {}


def test_an_upgrade_stops_a_ledger_that_is_already_open(postgres_url):
    with Ledger(postgres_url, create=True) as ledger:
        execute(postgres_url, "UPDATE cpml_uti_format SET format = 4")
        with pytest.raises(LedgerError, match="has format 4"):
            fill(ledger, Deal().ecm("A"))


@pytest.mark.parametrize(
    "statement",
    [
        "CREATE TABLE cpml_uti_events AS SELECT 1 AS x",
        "CREATE TABLE cpml_uti_format AS SELECT 'csv' AS format",
        "CREATE TABLE cpml_uti_format AS SELECT 1 AS format",
    ],
)
def test_a_foreign_table_is_refused_untouched(statement, postgres_url):
    execute(postgres_url, statement)
    with pytest.raises(LedgerError, match="not a cpml-uti ledger"):
        Ledger(postgres_url, create=True)
    tables = "SELECT tablename FROM pg_tables WHERE schemaname = current_schema()"
    assert execute(postgres_url, tables) == [(statement.split()[2],)]


def test_a_database_that_cannot_hold_every_id_is_refused(postgres_server):
    execute(postgres_server.url, "CREATE DATABASE latin ENCODING 'LATIN1' TEMPLATE template0")
    with pytest.raises(LedgerError, match="encoding LATIN1"):
        Ledger(postgres_server.url.removesuffix("postgres") + "latin", create=True)


def test_an_account_needs_only_to_read_and_add(postgres_url):
    fill(postgres_url, Deal().ecm("A"))
    ((schema,),) = execute(postgres_url, "SELECT current_schema()")
    execute(
        postgres_url,
        f"CREATE ROLE clerk LOGIN PASSWORD 'p@ss/w:rd?&%'; GRANT USAGE ON SCHEMA {schema} TO clerk;"
        "GRANT SELECT ON cpml_uti_events, cpml_uti_format TO clerk",
    )
    url = postgres_url.replace(f"{USER}:{PASSWORD}", "clerk:p%40ss%2Fw:rd%3F%26%25")
    assert utis(url) == {"A": Deal().uti()}
    with Ledger(url) as ledger:
        for call in (ledger._store.probe, lambda: fill(ledger, Deal().ecm("B"))):
            with pytest.raises(LedgerError, match="permission denied"):
                call()
    execute(postgres_url, "GRANT INSERT ON cpml_uti_events TO clerk")
    assert stamped(url, Deal().ecm("B"))[0].uti == Deal().uti("02")


def test_two_accounts_do_not_make_two_ledgers_by_accident(postgres_server):
    execute(postgres_server.url, "CREATE DATABASE firm")
    firm = postgres_server.url.removesuffix("postgres") + "firm"
    for role in ("day", "night"):
        execute(firm, f"CREATE ROLE {role} LOGIN PASSWORD 'pw'; CREATE SCHEMA AUTHORIZATION {role}")
    day, night = (firm.replace(f"{USER}:{PASSWORD}", f"{role}:pw") for role in ("day", "night"))
    fill(day, Deal().ecm("A"))
    choosing = night + "?options=-csearch_path%3D"
    for url in (night, choosing + "%22$user%22", night + "?options=-clock_timeout%3D9000"):
        for dry_run in (False, True):
            with pytest.raises(LedgerError, match="has a ledger in the schema day, which"):
                stamped(url, Deal().ecm("B"), dry_run=dry_run)

    execute(day, "GRANT USAGE ON SCHEMA day TO night")
    execute(day, "GRANT SELECT, INSERT ON cpml_uti_events TO night")
    execute(day, "GRANT SELECT ON cpml_uti_format TO night")
    assert stamped(choosing + "day", Deal().ecm("B"))[0].uti == Deal().uti("02")
    assert stamped(choosing + "night", Deal().ecm("B"))[0].uti == Deal().uti("01")
    with Ledger(day) as ledger:
        assert codes(ledger.check()) == ["not-durable", "other-ledger"]


def test_both_schemes_and_both_places_for_the_password(postgres_server, postgres_url):
    in_query = postgres_url.replace(f":{PASSWORD}", "") + f"&password={PASSWORD}"
    for url in (postgres_url.replace("postgresql:", "postgres:"), in_query):
        with Ledger(url, create=True) as ledger:
            assert ledger.name == f"postgresql://{USER}@127.0.0.1:{postgres_server.port}/postgres"
            assert PASSWORD not in repr(ledger) + repr(vars(ledger))


@pytest.mark.parametrize(
    "rest",
    [
        "tester:hunter2@{server}/postgres",
        "tester@{server}/postgres?password=hunter2",
        "tester@{server}/postgres?%70assword=hunter2@hunter2",
        "tester@{server}/postgres?password=x&hunter2",
        "tester@{server}/postgres?password=hunter2&colour=red",
        "tester@{server}/postgres?sslpassword=hunter2",
        "tester@{server}/postgres?sslmode=disable;password=hunter2",
        "tester@{server}/postgres&password=hunter2",
        "tester@{server}/postgres password=hunter2",
        "{server}?password=x@hunter2",
        "tester:x@hunter2@{server}/postgres",
        "tester:x@{server}/hunter2@{server}/postgres",
        "tester:hunter2/x@{server}/postgres",
        "tester:1/hunter2@{server}/postgres",
        "tester:hunter2#?@{server}/postgres",
        "tester:hunter2%zz@{server}/postgres",
        "tester:hunter2%ff@{server}/postgres",
        "tester:hunter2\udcff@{server}/postgres",
        "tester:hunter2 x@{server}/postgres",
        "tester:hunter2\0@{server}/postgres",
        "tester:hunter2@[{server}/postgres",
        "tester%3Ahunter2@{server}/postgres",
        "tester:hunter2%40{server}/postgres",
        "tester:hunter2/postgres",
    ],
)
def test_a_password_never_shows(rest, postgres_server):
    url = "postgresql://" + rest.format(server=f"127.0.0.1:{postgres_server.port}")
    with pytest.raises(LedgerError) as raised:
        Ledger(url)
    assert (raised.value.__cause__, raised.value.__context__) == (None, None)
    assert "hunter2" not in repr(raised.value) + "".join(traceback.format_exception(raised.value))
    for arguments in (["check", "--ledger", url], ["check", url], ["export", url]):
        result = cli("ledger", *arguments)
        assert result.exit_code == 2
        assert "hunter2" not in result.output


@pytest.mark.parametrize("analysed", ["never", "when small", "now"])
def test_a_commit_reads_only_its_own_rows(analysed, postgres_url):
    assert imported(
        postgres_url, f"uti,sender,trade_id\n{Deal(9).uti()},{Deal().seller},T\n".encode()
    ).ok
    tamper(postgres_url, "ALTER TABLE {events} SET (autovacuum_enabled = off)")
    if analysed == "when small":
        tamper(postgres_url, "ANALYZE {events}")
    tamper(
        postgres_url,
        "INSERT INTO {events} (seq, trade, document_id, trade_id, hash, hash_in_uti)"
        " SELECT n, n, n, n, n, n FROM generate_series(2, 3000) AS n",
    )
    if analysed == "now":
        tamper(postgres_url, "ANALYZE {events}")
    rows_read = (
        "SELECT seq_tup_read + idx_tup_fetch FROM pg_stat_xact_user_tables"
        " WHERE relid = '{events}'::regclass"
    )
    unknown = [f"x{number}" for number in range(500)]

    def work():
        ((before,),) = store.select(rows_read, [])
        assert len(store.related(Keys(unknown, [*unknown, "T"], unknown))) == 1
        return store.select(rows_read, [])[0][0] - before

    with Ledger(postgres_url, create=True) as ledger:
        store = ledger._store
        assert 0 < store.exclusively(work) < 10
