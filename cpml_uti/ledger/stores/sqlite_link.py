"""The connection to a SQLite file, which notices what is done to the file behind its back."""

import os
import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cpml_uti.ledger.state import RESTORE
from cpml_uti.ledger.stores import waiting
from cpml_uti.model.findings import Advice, LedgerError

_RETRY_SECONDS = 0.005
# A rollback journal: WAL can lose a commit on power loss or with several writers.
# Without fullfsync, macOS leaves a commit in the drive's cache.
_SETTINGS = ("synchronous = EXTRA", "fullfsync = ON", "cache_size = -32000")
_READ_LOCK = "PRAGMA schema_version"


class Damaged(LedgerError):
    pass


def not_a_ledger(name: str) -> LedgerError:
    advice = Advice("{} a ledger.", "ledger")
    return LedgerError(f"{name} is not a cpml-uti ledger, and was left untouched.", advice)


def _code(problem: Exception) -> int:
    return getattr(problem, "sqlite_errorcode", 0) & 0xFF


def _marks(status: os.stat_result) -> tuple[int, ...]:
    """`cp -p` sets the time of modification back, but not that of change."""
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


class SqliteLink:
    """A path of None gives a scratch database on disk that goes when it is closed.

    SQLite trusts its cache while a counter in the file is unchanged. A backup that is copied over
    the file and then written to can show the same count. So any write by another means a new
    connection.
    """

    def __init__(self, path: str | None) -> None:
        self.name = path or "(scratch)"
        self.waits = waiting.Waits(self.name)
        # An absolute path is never taken for ":memory:" or a URI.
        self.path = os.path.abspath(path) if path else ""
        self._is_closed = self._is_set_up = self._is_read_only = False
        with self.explaining():
            self._has_had_journal = self._has_journal()
            self._connection = reconnect(self.path) if self.path else _connect("")
            self._seen = os.stat(self.path) if self.path else None

    @property
    def in_transaction(self) -> bool:
        return not self._is_closed and self._connection.in_transaction

    @property
    def total_changes(self) -> int:
        return self._connection.total_changes

    def _has_journal(self) -> bool:
        return bool(self.path) and os.path.exists(f"{os.path.realpath(self.path)}-journal")

    @property
    def has_applied_journal(self) -> bool:
        """Within the first transaction: whether it has undone the commit of a killed run."""
        return self._has_had_journal and not self._has_journal()

    @contextmanager
    def transaction(self, *, writing: bool) -> Iterator[None]:
        """Holds a lock on the file as it is now. What was not committed is undone at the end."""
        if self._is_closed:
            raise LedgerError(f"The ledger {self.name} is closed. Open it again.")
        try:
            wait = self._wait()
            with self.explaining():
                while not self._begin(writing):
                    self._connection.rollback()
                    wait.go_on()
                    time.sleep(_RETRY_SECONDS)
            yield
        finally:
            with self.explaining():
                self._connection.rollback()

    def commit(self) -> None:
        self.run("COMMIT")
        with self.explaining():
            self._seen = self._status()

    def run(self, statement: str, values: Any = ()) -> list[Any]:
        # Waiting here, not in SQLite, lets Ctrl-C through and does not back off into starvation.
        wait = self._wait()
        with self.explaining():
            while (rows := self._unless_locked(statement, values)) is None:
                wait.go_on()
                time.sleep(_RETRY_SECONDS)
            return rows

    def run_many(self, statement: str, rows: Sequence[Sequence[Any]]) -> None:
        with self.explaining():
            self._connection.executemany(statement, rows)

    def close(self) -> None:
        self._is_closed = True
        self._connection.close()

    def _begin(self, writing: bool) -> bool:
        if self._has_changed() or (self._is_read_only and self.path):
            seen, connection = self._status(), reconnect(self.path)
            self._connection.close()
            self._seen, self._connection, self._is_set_up = seen, connection, False
            self._is_read_only = False
        statements = [] if self._is_set_up else [f"PRAGMA {setting}" for setting in _SETTINGS]
        statements += ["BEGIN IMMEDIATE"] if writing else ["BEGIN", _READ_LOCK]
        if any(self._unless_locked(statement) is None for statement in statements):
            self._has_had_journal = False  # it is that of a writer who is alive
            return False
        self._is_set_up = True
        return not self._has_changed()

    def _has_changed(self) -> bool:
        now = self._status()
        return bool(now and self._seen and _marks(now) != _marks(self._seen))

    def _status(self) -> os.stat_result | None:
        if not self._seen:
            return None
        try:
            now = os.stat(self.path)
            what = "replaced by another file"
            # Only a program that opens the ledger checks what a leftover journal makes of it.
            is_under_journal = now.st_size < self._seen.st_size and self._has_journal()
            if os.path.samestat(now, self._seen) and not (is_under_journal and self._is_set_up):
                return now
        except FileNotFoundError:
            what = "deleted or moved"
        raise LedgerError(
            f"The ledger {self.name} was {what} while it was open. Make sure that the right "
            "ledger is there, with all that was issued, then start the command or service again."
        )

    def _unless_locked(self, statement: str, values: Any = ()) -> list[Any] | None:
        try:
            return self._connection.execute(statement, values).fetchall()
        except sqlite3.OperationalError as problem:
            if _code(problem) != sqlite3.SQLITE_BUSY:
                raise
            return None

    def _wait(self) -> waiting.Wait:
        return self.waits.begin(
            "is locked by another program, such as a long import, a backup or a database viewer",
            "Run the same command again when that has ended.",
            waiting.PATIENCE_SECONDS,
        )

    @contextmanager
    def explaining(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError) as problem:
            # A connection that was opened on a read-only disk stays so after that is mended.
            self._is_read_only |= _code(problem) == sqlite3.SQLITE_READONLY
            if _code(problem) == sqlite3.SQLITE_NOTADB:
                raise not_a_ledger(self.name) from None
            if _code(problem) == sqlite3.SQLITE_CORRUPT:
                raise Damaged(f"The ledger {self.name} is damaged. {RESTORE}") from problem
            raise LedgerError(
                f"The ledger {self.name} cannot be used: {problem}. Check its path, its "
                "permissions and the free space, then run the same command again."
            ) from problem


def reconnect(path: str) -> sqlite3.Connection:
    """Never makes the file anew."""
    # With an empty authority, so that a Windows share's name is not taken for one.
    uri = Path(path).as_uri()
    whole = uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)
    return _connect(f"{whole}?mode=rw", uri=True)


def _connect(location: str, uri: bool = False) -> sqlite3.Connection:
    return sqlite3.connect(
        location, timeout=0, isolation_level=None, check_same_thread=False, uri=uri
    )
