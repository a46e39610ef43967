"""The ledger in a PostgreSQL database, which is how several hosts share one."""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from cpml_uti.ledger.history import Event
from cpml_uti.ledger.pages import events_in
from cpml_uti.ledger.stored_format import (
    APPLICATION_ID,
    COLUMN_LIST,
    FORMAT_VERSION,
    INSERTED_COLUMNS,
    check_format,
    event_of,
    inserted_row,
    views_of_format_1,
)
from cpml_uti.ledger.stores import postgres_tables as tables
from cpml_uti.ledger.stores import waiting
from cpml_uti.ledger.stores.base import Keys, MissingLedger, Result, missing_indexes
from cpml_uti.ledger.stores.postgres_link import (
    HELD,
    WHEN_ENDED,
    ConnectionLost,
    Held,
    OtherShape,
    PostgresLink,
)
from cpml_uti.ledger.stores.postgres_tables import DIALECT, EVENTS, FORMAT, MARKING, WORK
from cpml_uti.ledger.stores.sql import TRIAL, SqlStore, trades_found
from cpml_uti.model.findings import Finding, warning

_ATTEMPTS = 3
# Less than a waiting writer's patience, so that it outlasts a host that hangs with the lock.
_SILENCE_SECONDS = 45

# With old statistics the planner would read the whole table for a few keys.
_BY_INDEX = "SET LOCAL enable_seqscan = off; SET LOCAL enable_bitmapscan = off; SET LOCAL jit = off"

# READ COMMITTED, whatever the default: each statement after the lock sees the last writer's work.
_BEGIN = "BEGIN ISOLATION LEVEL READ COMMITTED, READ WRITE"
# A timeout that the server or the URL sets is kept. `local` would not wait for a standby.
_SAFELY = f"""
    SELECT set_config(name, value, true) FROM (VALUES
        ('synchronous_commit', 'off', 'on'),
        ('synchronous_commit', 'local', 'on'),
        ('lock_timeout', '0', '{waiting.PATIENCE_SECONDS}s'),
        ('idle_in_transaction_session_timeout', '0', '{_SILENCE_SECONDS}s'),
        ('tcp_user_timeout', '0', '{_SILENCE_SECONDS}s')
    ) AS wanted (name, unsafe, value) WHERE current_setting(name) = unsafe"""
# An advisory lock needs no right to change rows.
_LOCK_DATABASE = f"SELECT pg_advisory_xact_lock({APPLICATION_ID}, 0)"
_LOCK_LEDGER = f"SELECT pg_advisory_xact_lock({APPLICATION_ID}, '{EVENTS}'::regclass::oid::integer)"
_STATE = f"SELECT (SELECT max(format) FROM {FORMAT}), coalesce(max(seq), 0) FROM {EVENTS}"
_LOCK_TIMEOUT = "SELECT setting::integer FROM pg_settings WHERE name = 'lock_timeout'"

_VIEWS_OF_FORMAT_1 = "WITH " + ", ".join(
    f"{name} AS NOT MATERIALIZED ({query})" for name, query in views_of_format_1(DIALECT).items()
)

_HEALTH = f"""
    SELECT array(
        SELECT relname::text FROM pg_index JOIN pg_class ON oid = indexrelid
        WHERE indrelid = events.oid AND indisvalid
        UNION ALL SELECT '{WORK}' WHERE to_regclass('{MARKING}') IS NOT NULL
    ), relpersistence = 'p' AND current_setting('fsync')::boolean
    FROM pg_class AS events WHERE oid = '{EVENTS}'::regclass"""

_INSERT = (
    f"INSERT INTO {EVENTS} ({', '.join(INSERTED_COLUMNS)})"
    " SELECT (e->>0)::bigint, (e->>1)::bigint, "
    + ", ".join(f"e->>{place}" for place in range(2, len(INSERTED_COLUMNS)))
    + " FROM jsonb_array_elements(%s) AS e"
)


def related_query(keys: Keys) -> str:
    """Arrays, not joins: they leave the planner no way but one index look-up for each key."""
    found = trades_found(keys, "= ANY(%({})s)")
    return f"SELECT {COLUMN_LIST} FROM {{events}} WHERE trade = ANY(ARRAY({found}))"


class PostgresStore(SqlStore):
    def __init__(self, url: str, create: bool) -> None:
        self._link = PostgresLink(url)
        super().__init__(self._link.waits)
        self._is_writing = False
        self._last_seq = 0
        self._appended: Sequence[Event] = ()
        self._unsent: list[str] = []
        try:
            if not self._is_there():
                if not create:
                    tables.refuse_a_second_ledger(self._link)
                    raise MissingLedger(self.name, url)
                self._create()
        except BaseException:
            self.close()
            raise

    def _is_there(self) -> bool:
        found = tables.format_found(self._link)
        self.format_version = found or self.format_version
        return found is not None

    def _create(self) -> None:
        self._begin(_LOCK_DATABASE, "SELECT")
        if not self._is_there():  # another process may have been first
            tables.refuse_a_second_ledger(self._link)
            tables.create(self._link)
            self.created = True
        self._link.run("COMMIT")

    def _begin(self, lock: str, query: str) -> list[Any]:
        """The first try is short, so that a busy ledger is told from a server that is silent."""
        briefly = f"SET LOCAL lock_timeout = '1s'; {lock}; SET LOCAL lock_timeout TO DEFAULT"
        with suppress(Held):
            return self._link.run(f"{_BEGIN}; {briefly}; {_SAFELY}; {query}")
        ((milliseconds,),) = self._link.run(f"ROLLBACK; {_LOCK_TIMEOUT}")
        wait = self.waits.begin(HELD, WHEN_ENDED, milliseconds / 1000 or waiting.PATIENCE_SECONDS)
        return self._link.run(f"{_BEGIN}; {_SAFELY}; {lock}; {query}", wait=wait)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        self._is_writing, self._appended, self._unsent = True, (), []
        try:
            ((version, self._last_seq),) = self._begin(_LOCK_LEDGER, _STATE)
            check_format(version, self.name)
            self.format_version = version
            yield
        finally:
            self._is_writing, self._unsent = False, []
            self._link.roll_back()

    def _transaction(self, work: Callable[[], Result]) -> Result:
        in_doubt: list[tuple[Result, Sequence[Event]]] = []

        def attempt() -> Result:
            with self._writing():
                # Holding the lock again, we know that a COMMIT cut short has ended, one way or
                # the other. Its result says "issued" where a second run would say "reused".
                for result, events in in_doubt:
                    if events and events_in(self, (events[0].seq, events[-1].seq)) == list(events):
                        return result
                result = work()
                in_doubt.append((result, self._appended))
                self._send("COMMIT")
                return result

        return _persistently(attempt)

    def related(self, keys: Keys) -> list[Event]:
        if not any(keys._replace(without=())):
            return []
        lists = {field: list(values) for field, values in keys._asdict().items()}
        return [event_of(row) for row in sorted(self._read(related_query(keys), lists))]

    def last_seq(self) -> int:
        if self._is_writing:
            return self._last_seq
        return self._read("SELECT max(seq) FROM {events}")[0][0] or 0

    def _insert(self, events: Sequence[Event]) -> None:
        # Not COPY: no timeout ends a COPY whose sender hangs, and it would keep the lock.
        self._send(_INSERT, [json.dumps(list(map(inserted_row, events)), ensure_ascii=False)])
        self._appended = events
        self._last_seq = events[-1].seq

    def _change_marks(self, statement: str) -> None:
        # It needs no round trip of its own.
        self._unsent.append(f"{_BY_INDEX}; {statement.format(work=MARKING)}")

    def _migrate(self) -> None:
        tables.migrate(self._link)

    def _select(self, query: str, values: Sequence[object]) -> list[Any]:
        return self._read(query.replace("%", "%%").replace("?", "%s"), values)

    def probe(self) -> None:
        def attempt() -> None:
            with self._writing():
                if self.format_version < FORMAT_VERSION:
                    tables.home_if_upgradable(self._link)
                self._send(TRIAL.format(events=EVENTS).replace("?", "NULL"))

        _persistently(attempt)

    def damage(self) -> list[Finding]:
        _persistently(self._is_there)
        ((indexes, is_durable),) = self._read(_HEALTH)
        findings = missing_indexes(DIALECT, self.format_version, indexes)
        if not is_durable:
            message = (
                "The server has fsync off, or the table is unlogged, so a crash can lose issued "
                "numbers. Have its administrator change that."
            )
            findings.append(warning("not-durable", message))
        if schemas := tables.other_ledgers(self._link):
            message = (
                f"The database has another ledger, in the schema {' and in '.join(schemas)}. If "
                "both serve one firm, they issue the same numbers: import one into the other. "
                "Then name the schema in every job's URL, with ?options=-csearch_path%3DSCHEMA."
            )
            findings.append(warning("other-ledger", message))
        return findings

    def close(self) -> None:
        self._link.close()

    def _send(self, statement: str, values: Any = None) -> list[Any]:
        statements, self._unsent = [*self._unsent, statement], []
        # Format 1 lacks three indexes, so some look-ups read all of it.
        seconds = waiting.PATIENCE_SECONDS if self.format_version < FORMAT_VERSION else None
        return self._link.run("; ".join(statements), values, self._link.answer(seconds))

    def _read(self, query: str, values: Any = None) -> list[Any]:
        def attempt() -> list[Any]:
            return self._send(f"{_BY_INDEX}; {self._in_this_format(query)}", values)

        # A writer that loses its connection has lost its lock, and must start from the beginning.
        if self._is_writing:
            return attempt()
        with suppress(OtherShape):
            return _persistently(attempt)
        self._is_there()  # another process has upgraded it
        return _persistently(attempt)

    def _in_this_format(self, query: str) -> str:
        if self.format_version == FORMAT_VERSION:
            return query.format(events=EVENTS, work=WORK)
        query = query.format(events="events", work="work").lstrip()
        return _VIEWS_OF_FORMAT_1 + (f", {query[5:]}" if query.startswith("WITH ") else f" {query}")


def _persistently(attempt: Callable[[], Result]) -> Result:
    for _ in range(_ATTEMPTS - 1):
        with suppress(ConnectionLost):
            return attempt()
    return attempt()
