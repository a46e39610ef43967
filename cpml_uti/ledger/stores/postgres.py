"""The ledger in a PostgreSQL database, which is how several hosts share one."""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from cpml_uti.ledger.stores import postgres_tables as tables
from cpml_uti.ledger.stores import waiting
from cpml_uti.ledger.stores.base import (
    FINGERPRINT,
    TRIAL,
    Fill,
    Fingerprint,
    MissingLedger,
    Result,
    Rows,
    Store,
)
from cpml_uti.ledger.stores.postgres_link import (
    HELD,
    WHEN_ENDED,
    ConnectionLost,
    Held,
    PostgresLink,
)
from cpml_uti.ledger.stores.postgres_tables import EVENTS, FORMAT
from cpml_uti.ledger.stores.schema import (
    APPLICATION_ID,
    FORMAT_VERSION,
    NUMBER_COLUMNS,
    TABLES,
    check_format,
)
from cpml_uti.model.findings import Finding, warning

_UPGRADE_SECONDS = 3600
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
_STATE = f"""
    SELECT format, coalesce(seq, 0), {", ".join(FINGERPRINT)}
    FROM (SELECT max(format) AS format FROM {FORMAT}) AS present
    LEFT JOIN {EVENTS} ON seq = (SELECT max(seq) FROM {EVENTS})"""
_LOCK_TIMEOUT = "SELECT setting::integer FROM pg_settings WHERE name = 'lock_timeout'"

_HEALTH = f"""
    SELECT array(
        SELECT relname::text FROM pg_class LEFT JOIN pg_index ON oid = indexrelid
        WHERE relnamespace = events.relnamespace AND indisvalid IS NOT FALSE
    ), relpersistence = 'p' AND current_setting('fsync')::boolean
    FROM pg_class AS events WHERE oid = '{EVENTS}'::regclass"""


class PostgresStore(Store):
    """A writer's changes wait for its next query or its commit, and share that round trip."""

    names = {name: f"cpml_uti_{name}" for name in TABLES} | {"among": "= ANY(?)"}
    # Byte order, so that no new version of the server's locale can spoil an index.
    integer, text = "bigint", 'text COLLATE "C"'
    # An array, not a join: it leaves the planner no way but one index look-up for each key.
    among_rows = "= ANY(ARRAY({}))"

    def __init__(self, url: str, fill: Fill | None) -> None:
        """Without `fill`, it makes no ledger."""
        self._link = PostgresLink(url)
        super().__init__(self._link.waits)
        self._is_writing = False
        self._last_seq = 0
        self._last_at_start: dict[int, Fingerprint] = {}
        self._unsent: list[tuple[str, Sequence[object]]] = []
        self._owner: str | None = None
        """While the tables are being changed."""
        try:
            if not self._is_there():
                if fill is None:
                    tables.refuse_a_second_ledger(self._link)
                    raise MissingLedger(self.name)
                self._create(fill)
            self.place = f"{self._link.server} {tables.schema_of(self._link)}"
        except BaseException:
            self.close()
            raise

    def _is_there(self) -> bool:
        found = tables.format_found(self._link)
        self.format_version = found or self.format_version
        return found is not None

    def _create(self, fill: Fill) -> None:
        self._begin(_LOCK_DATABASE, "SELECT")
        if not self._is_there():  # another process may have been first
            tables.refuse_a_second_ledger(self._link)
            tables.check_encoding(self._link)
            for table in TABLES:
                self.create_table(table)
            self.change(f"CREATE TABLE {FORMAT} AS SELECT {FORMAT_VERSION} AS format")
            self._is_writing = self.created = True
            fill(self)
        self._send("COMMIT")
        self._is_writing = False

    def create_table(self, name: str) -> None:
        super().create_table(name)
        if name != "events":
            for statement in tables.rights_as_for_events(self.names[name]):
                self.change(statement)
        if self._owner:  # a superuser may be doing it
            self._unsent.append((f"ALTER TABLE {self.names[name]} OWNER TO {self._owner}", ()))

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
        self._is_writing, self._unsent = True, []
        try:
            ((version, self._last_seq, *last),) = self._begin(_LOCK_LEDGER, _STATE)
            self._last_at_start = {self._last_seq: last} if self._last_seq else {}
            check_format(version, self.name)
            self.format_version = version
            yield
        finally:
            self._is_writing, self._unsent, self._owner = False, [], None
            self._link.roll_back()

    def _transaction(self, work: Callable[[], Result]) -> Result:
        in_doubt: list[tuple[Result, Rows]] = []

        def attempt() -> Result:
            with self._writing():
                # Holding the lock again, we know that a COMMIT cut short has ended, one way or
                # the other. Its result says "issued" where a second run would say "reused".
                for result, rows in in_doubt:
                    if rows and self.rows_between(rows[0][0], rows[-1][0], len(rows)) == rows:
                        return result
                result = work()
                in_doubt.append((result, self._last_page))
                self._send("COMMIT")
                return result

        return _persistently(attempt)

    def present_format(self) -> int:
        if self.format_version < FORMAT_VERSION:  # it never goes back
            with self.lock:
                _persistently(self._is_there)
        return self.format_version

    def last_seq(self) -> int:
        with self.lock:
            return self._last_seq if self._is_writing else super().last_seq()

    def fingerprint(self, seq: int) -> Fingerprint:
        with self.lock:
            is_at_hand = self._is_writing and seq in self._last_at_start
            return self._last_at_start[seq] if is_at_hand else super().fingerprint(seq)

    def select(self, query: str, values: Sequence[object] = ()) -> list[Any]:
        def attempt() -> list[Any]:
            return self._send(self._in_own_words(query), values)

        # A writer that loses its connection has lost its lock, and must start from the beginning.
        with self.lock:
            return attempt() if self._is_writing else _persistently(attempt)

    def change(self, statement: str, values: Sequence[object] = ()) -> None:
        self._unsent.append((self._in_own_words(statement), values))

    def insert(self, table: str, rows: Rows) -> None:
        if not rows:
            return
        columns = TABLES[table].columns
        cells = (
            f"(e->>{place})::{self.integer}" if column in NUMBER_COLUMNS else f"e->>{place}"
            for place, column in enumerate(columns)
        )
        # Not COPY: no timeout ends a COPY whose sender hangs, and it would keep the lock.
        statement = (
            f"INSERT INTO {{{table}}} ({', '.join(columns)}) SELECT {', '.join(cells)}"
            " FROM jsonb_array_elements(?) AS e"
        )
        if TABLES[table].is_shared:
            statement += " ON CONFLICT DO NOTHING"
        self.change(statement, [json.dumps(rows, ensure_ascii=False)])
        if table == "events":
            self._last_seq = rows[-1][0]

    def prepare_to_change_tables(self) -> None:
        """New tables go beside the old ones, whatever the account's first schema is."""
        is_old = self.format_version < FORMAT_VERSION
        schema, owner = tables.schema_and_owner(self._link, "upgrade" if is_old else "rebuild")
        self._owner = owner.replace("%", "%%")
        self._link.run(f"SET LOCAL search_path = {schema}; SET LOCAL statement_timeout = 0")
        self.change("DROP VIEW IF EXISTS cpml_uti_marking")  # format 2's way to its table of work

    def mark_format(self) -> None:
        self.change(f"UPDATE {FORMAT} SET format = {FORMAT_VERSION}")
        self.format_version = FORMAT_VERSION

    def probe(self) -> None:
        def attempt() -> None:
            with self._writing():
                if self.format_version < FORMAT_VERSION:
                    tables.schema_and_owner(self._link, "upgrade")
                self._send(self._in_own_words(TRIAL), [None])

        with self.lock:
            _persistently(attempt)

    def damage(self) -> list[Finding]:
        with self.lock:
            _persistently(self._is_there)
            ((names, is_durable),) = self.select(_HEALTH)
            schemas = tables.other_ledgers(self._link)
        findings = self._missing_indexes(names)
        if not is_durable:
            message = (
                "The server has fsync off, or the table is unlogged, so a crash can lose issued "
                "numbers. Have its administrator change that."
            )
            findings.append(warning("not-durable", message))
        if schemas:
            message = (
                f"The database has another ledger, in the schema {' and in '.join(schemas)}. If "
                "both serve one firm, they issue the same numbers: import one into the other. "
                "Then name the schema in every job's URL, with ?options=-csearch_path%3DSCHEMA."
            )
            findings.append(warning("other-ledger", message))
        return findings

    def close(self) -> None:
        with self.lock:
            self._link.close()

    def _in_own_words(self, statement: str) -> str:
        return statement.format_map(self.names).replace("%", "%%").replace("?", "%s")

    def _send(self, statement: str, values: Sequence[object] = ()) -> list[Any]:
        every, self._unsent = [*self._unsent, (statement, values)], []
        statements = "; ".join([_BY_INDEX, *(text for text, _ in every)])
        wait = None
        if self._owner:
            wait = self.waits.begin("is being upgraded", waiting.AGAIN, _UPGRADE_SECONDS)
        return self._link.run(statements, [one for _, its in every for one in its], wait)


def _persistently(attempt: Callable[[], Result]) -> Result:
    for _ in range(_ATTEMPTS - 1):
        with suppress(ConnectionLost):
            return attempt()
    return attempt()
