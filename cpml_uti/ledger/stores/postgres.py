"""The ledger in a PostgreSQL database, which is how several hosts share one."""

import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from cpml_uti.ledger.history import Event
from cpml_uti.ledger.pages import events_in
from cpml_uti.ledger.stored_format import (
    APPLICATION_ID,
    COLUMN_LIST,
    COLUMNS,
    FORMAT_VERSION,
    KEYS_OF_COLUMN,
    check_format,
    event_of,
    row_of,
    table_statements,
)
from cpml_uti.ledger.stores.base import (
    PATIENCE_SECONDS,
    Keys,
    MissingLedger,
    Result,
    missing_indexes,
)
from cpml_uti.ledger.stores.postgres_link import ConnectionLost, Link
from cpml_uti.model.findings import Finding, LedgerError, warning

EVENTS = "cpml_uti_events"
_FORMAT = "cpml_uti_format"
_STORED_COLUMNS = [*COLUMNS, "uti_hash"]
_ATTEMPTS = 3
# Less than a waiting writer's patience, so that it outlasts a host that hangs with the lock.
_SILENCE_SECONDS = 45

# With old statistics the planner would read the whole table for a few keys.
_BY_INDEX = "SET LOCAL enable_seqscan = off; SET LOCAL enable_bitmapscan = off; SET LOCAL jit = off"

# READ COMMITTED, whatever the default: each statement after the lock sees the last writer's work.
# A timeout that the server or the URL sets is kept. An advisory lock needs no right to change rows.
_BEGIN = f"""
    BEGIN ISOLATION LEVEL READ COMMITTED, READ WRITE;
    SELECT set_config(name, value, true) FROM (VALUES
        ('synchronous_commit', 'off', 'on'),
        ('lock_timeout', '0', '{PATIENCE_SECONDS}s'),
        ('idle_in_transaction_session_timeout', '0', '{_SILENCE_SECONDS}s'),
        ('tcp_user_timeout', '0', '{_SILENCE_SECONDS}s')
    ) AS wanted (name, unsafe, value) WHERE current_setting(name) = unsafe"""
_BEGIN_CREATING = f"{_BEGIN}; SELECT pg_advisory_xact_lock({APPLICATION_ID}, 0)"
_BEGIN_WRITING = f"""{_BEGIN};
    SELECT pg_advisory_xact_lock({APPLICATION_ID}, '{EVENTS}'::regclass::oid::integer);
    SELECT (SELECT max(format) FROM {_FORMAT}), coalesce(max(seq), 0) FROM {EVENTS}"""

_TABLES = f"""
    SELECT relname::text, array(
        SELECT attname::text FROM pg_attribute
        WHERE attrelid = pg_class.oid AND attnum > 0 AND NOT attisdropped ORDER BY attnum)
    FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace
    WHERE relname IN ('{EVENTS}', '{_FORMAT}') AND nspname = ANY(current_schemas(false))
    ORDER BY array_position(current_schemas(false), nspname) DESC"""

_HEALTH = f"""
    SELECT array(
        SELECT relname::text FROM pg_index JOIN pg_class ON oid = indexrelid
        WHERE indrelid = events.oid AND indisvalid
    ), relpersistence = 'p' AND current_setting('fsync')::boolean
    FROM pg_class AS events WHERE oid = '{EVENTS}'::regclass"""

_INSERT = (
    f"INSERT INTO {EVENTS} ({', '.join(_STORED_COLUMNS)}) SELECT (e->>0)::bigint, (e->>1)::bigint, "
    + ", ".join(f"e->>{place}" for place in range(2, len(_STORED_COLUMNS)))
    + " FROM jsonb_array_elements(%s) AS e"
)


def related_query(keys: Keys) -> str:
    """Arrays, not joins: they leave the planner no way but one index look-up for each key."""
    found = " UNION ALL ".join(
        f"SELECT trade FROM {EVENTS} WHERE {column} = ANY(%({field})s)"
        for column, field in KEYS_OF_COLUMN.items()
        if getattr(keys, field)
    )
    return f"SELECT {COLUMN_LIST} FROM {EVENTS} WHERE trade = ANY(ARRAY({found}))"


class PostgresStore:
    def __init__(self, url: str, create: bool) -> None:
        self._link = Link(url)
        self.name = self._link.name
        self.created = False
        self._is_writing = False
        self._last_seq = 0
        self._appended: Sequence[Event] = ()
        try:
            if self._is_blank():
                if not create:
                    raise MissingLedger(self.name, url)
                self._create()
        except BaseException:
            self.close()
            raise

    def _is_blank(self) -> bool:
        tables = dict(self._link.run(_TABLES))
        if not tables:
            return True
        is_marked = "format" in tables.get(_FORMAT, ())
        versions = self._link.run(f"SELECT format FROM {_FORMAT}") if is_marked else []
        if len(versions) == 1 and isinstance(versions[0][0], int):
            check_format(versions[0][0], self.name)
            if tables.get(EVENTS) == _STORED_COLUMNS:
                return False
        raise LedgerError(
            f"{self.name} has {' and '.join(sorted(tables))}, but is not a cpml-uti ledger, and "
            "was left untouched. Give --ledger another database or schema."
        )

    def _create(self) -> None:
        self._link.run(_BEGIN_CREATING)
        if self._is_blank():  # another process may have been first
            ((encoding,),) = self._link.run("SHOW server_encoding")
            if encoding not in ("UTF8", "SQL_ASCII"):
                raise LedgerError(
                    f"{self.name} has the encoding {encoding}, which cannot hold every ID. Give "
                    "--ledger a database that was created with ENCODING 'UTF8'."
                )
            # Byte order, so that no new version of the server's locale can spoil an index.
            statements = table_statements(EVENTS, "bigint", 'text COLLATE "C"')
            statements.append(f"CREATE TABLE {_FORMAT} AS SELECT {FORMAT_VERSION} AS format")
            self._link.run("; ".join(statements))
            self.created = True
        self._link.run("COMMIT")

    def exclusively(self, work: Callable[[], Result]) -> Result:
        in_doubt: list[tuple[Result, Sequence[Event]]] = []

        def attempt() -> Result:
            self._is_writing = True
            try:
                ((version, self._last_seq),) = self._link.run(_BEGIN_WRITING)
                check_format(version, self.name)
                # Holding the lock again, we know that a COMMIT cut short has ended, one way or
                # the other. Its result says "issued" where a second run would say "reused".
                for result, events in in_doubt:
                    if events and events_in(self, (events[0].seq, events[-1].seq)) == list(events):
                        return result
                self._appended = ()
                result = work()
                in_doubt.append((result, self._appended))
                self._link.run("COMMIT")
                return result
            finally:
                self._is_writing = False
                self._link.roll_back()

        return _persistently(attempt)

    def related(self, keys: Keys) -> list[Event]:
        if not any(keys):
            return []
        lists = {field: list(values) for field, values in keys._asdict().items()}
        return [event_of(row) for row in sorted(self._read(related_query(keys), lists))]

    def last_seq(self) -> int:
        if self._is_writing:
            return self._last_seq
        return self._read(f"SELECT max(seq) FROM {EVENTS}")[0][0] or 0

    def append(self, events: Sequence[Event]) -> None:
        # Not COPY: no timeout ends a COPY whose sender hangs, and it would keep the lock.
        rows = [(*row_of(event), event.uti_hash) for event in events]
        self._link.run(_INSERT, [json.dumps(rows, ensure_ascii=False)])
        self._appended = events
        self._last_seq = events[-1].seq

    def select(self, query: str, values: Sequence[object]) -> list[Any]:
        return self._read(query.format(events=EVENTS).replace("?", "%s"), values)

    def damage(self) -> list[Finding]:
        ((indexes, is_durable),) = self._read(_HEALTH)
        message = (
            "The server has fsync off, or the table is unlogged, so a crash can lose issued "
            "numbers. Have its administrator change that."
        )
        doubts = [] if is_durable else [warning("not-durable", message)]
        return missing_indexes(EVENTS, indexes) + doubts

    def close(self) -> None:
        self._link.close()

    def _read(self, query: str, values: Any = None) -> list[Any]:
        def attempt() -> list[Any]:
            return self._link.run(f"{_BY_INDEX}; {query}", values)

        # A writer that loses its connection has lost its lock, and must start from the beginning.
        return attempt() if self._is_writing else _persistently(attempt)


def _persistently(attempt: Callable[[], Result]) -> Result:
    for _ in range(_ATTEMPTS - 1):
        with suppress(ConnectionLost):
            return attempt()
    return attempt()
