"""The ledger in a SQLite file."""

import json
import os
import sqlite3
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from cpml_uti.ledger.history import Event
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
from cpml_uti.ledger.stores.base import PATIENCE_SECONDS, RESTORE, Keys, Result, missing_indexes
from cpml_uti.model.findings import Finding, LedgerError, error

SIGNATURE = b"SQLite format 3\0"
_RETRY_SECONDS = 0.005

_FOUND = " UNION ALL ".join(
    f"SELECT trade FROM events WHERE {column} IN (SELECT value FROM json_each(:{field}))"
    for column, field in KEYS_OF_COLUMN.items()
)
_RELATED = f"SELECT {COLUMN_LIST} FROM events WHERE trade IN ({_FOUND}) ORDER BY seq"
_INSERT = f"INSERT INTO events ({COLUMN_LIST}, uti_hash) VALUES ({'?, ' * len(COLUMNS)}?)"


class _Damaged(LedgerError):
    pass


class SqliteStore:
    """A path of None gives a scratch ledger on disk that goes when it is closed."""

    def __init__(self, path: str | None) -> None:
        self.name = path or "(scratch)"
        self.created = False
        with self._explaining():
            # An absolute path is never taken for ":memory:" or a URI.
            location = os.path.abspath(path) if path else ""
            if location:
                os.makedirs(os.path.dirname(location), exist_ok=True)
            self._connection = sqlite3.connect(
                location, timeout=0, isolation_level=None, check_same_thread=False
            )
        try:
            self._prepare()
        except BaseException:
            self.close()
            raise

    def _prepare(self) -> None:
        is_blank = self._is_blank()
        # A rollback journal: WAL can lose a commit on power loss or with several writers.
        self._run("PRAGMA synchronous = EXTRA")
        self._run("PRAGMA cache_size = -32000")
        if is_blank:
            self.exclusively(self._create)

    def _is_blank(self) -> bool:
        ((application, version, objects),) = self._run(
            "SELECT *, (SELECT count(*) FROM sqlite_master)"
            " FROM pragma_application_id, pragma_user_version"
        )
        if application == APPLICATION_ID:
            check_format(version, self.name)
            return False
        # SQLite also takes a file of one byte for an empty database.
        if application or objects or (os.path.isfile(self.name) and os.path.getsize(self.name)):
            raise self._not_a_ledger()
        return True

    def _create(self) -> None:
        if self._is_blank():  # another process may have been first
            for statement in table_statements("events", "INTEGER", "TEXT"):
                self._run(statement)
            self._run(f"PRAGMA application_id = {APPLICATION_ID}")
            self._run(f"PRAGMA user_version = {FORMAT_VERSION}")
            self.created = True

    def exclusively(self, work: Callable[[], Result]) -> Result:
        try:
            self._run("BEGIN IMMEDIATE")
            result = work()
            self._run("COMMIT")
            return result
        finally:
            with self._explaining():
                self._connection.rollback()

    def related(self, keys: Keys) -> list[Event]:
        lists = {name: json.dumps(list(values)) for name, values in keys._asdict().items()}
        return [event_of(row) for row in self._run(_RELATED, lists)]

    def last_seq(self) -> int:
        return self._run("SELECT max(seq) FROM events")[0][0] or 0

    def append(self, events: Sequence[Event]) -> None:
        with self._explaining():
            self._connection.executemany(
                _INSERT, [(*row_of(event), event.uti_hash) for event in events]
            )

    def select(self, query: str, values: Sequence[object]) -> list[Any]:
        return self._run(query.format(events="events"), values)

    def damage(self) -> list[Finding]:
        try:
            found = [text for (text,) in self._run("PRAGMA integrity_check(10)") if text != "ok"]
        except _Damaged:
            found = ["the file is malformed"]
        indexes = {name for (name,) in self._run("SELECT name FROM sqlite_master")}
        return missing_indexes("events", indexes) + [
            error("database-damaged", f"SQLite reports: {' '.join(text.split())}. {RESTORE}")
            for text in found
        ]

    def close(self) -> None:
        self._connection.close()

    def _run(self, statement: str, values: Any = ()) -> list[Any]:
        # Waiting here, not in SQLite, lets Ctrl-C through and does not back off into starvation.
        deadline = time.monotonic() + PATIENCE_SECONDS
        with self._explaining():
            while True:
                try:
                    return self._connection.execute(statement, values).fetchall()
                except sqlite3.OperationalError as problem:
                    is_busy = problem.sqlite_errorcode & 0xFF == sqlite3.SQLITE_BUSY
                    if not is_busy or time.monotonic() > deadline:
                        raise
                    time.sleep(_RETRY_SECONDS)

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError) as problem:
            code = getattr(problem, "sqlite_errorcode", 0) & 0xFF
            if code == sqlite3.SQLITE_NOTADB:
                raise self._not_a_ledger() from None
            if code == sqlite3.SQLITE_CORRUPT:
                raise _Damaged(f"The ledger {self.name} is damaged. {RESTORE}") from problem
            raise LedgerError(
                f"The ledger {self.name} cannot be used: {problem}. Check its path, its "
                "permissions and the free space, then run the same command again."
            ) from problem

    def _not_a_ledger(self) -> LedgerError:
        return LedgerError(
            f"{self.name} is not a cpml-uti ledger, and was left untouched. Give --ledger a "
            "ledger, or a new file's name."
        )
