"""The ledger in a SQLite file."""

import json
import os
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, groupby
from typing import Any

from cpml_uti.ledger import stored_format
from cpml_uti.ledger.history import Event
from cpml_uti.ledger.stored_format import (
    APPLICATION_ID,
    COLUMN_LIST,
    FORMAT_VERSION,
    INSERTED_COLUMNS,
    Dialect,
    check_format,
    event_of,
    inserted_row,
)
from cpml_uti.ledger.stores.base import RESTORE, Keys, Result, missing_indexes
from cpml_uti.ledger.stores.sql import TRIAL, SqlStore, trades_found
from cpml_uti.ledger.stores.sqlite_link import Damaged, SqliteLink, not_a_ledger
from cpml_uti.ledger.stores.waiting import tell
from cpml_uti.model.findings import Finding, LedgerError, error

SIGNATURE = b"SQLite format 3\0"

# The pattern spares most rows a call into Python.
_BARE = "CASE WHEN 'x' || trade_id GLOB '*[^0-9]0[0-9]*' THEN without_leading_zeros(trade_id) END"
_DIALECT = Dialect("events", "work", "INTEGER", "TEXT", _BARE)
_TABLES = {
    1: {name: f"({query})" for name, query in stored_format.views_of_format_1(_DIALECT).items()},
    2: {"events": _DIALECT.events, "work": _DIALECT.work},
}
_MARKING = (f"PRAGMA application_id = {APPLICATION_ID}", f"PRAGMA user_version = {FORMAT_VERSION}")
# More than a stamp of one document adds.
_TRIAL_SIZE = 64 * 1024
_ROWS_A_STATEMENT = 20  # an older SQLite takes 999 values
_SLOW_TO_UPGRADE = 100_000_000


def related_query(keys: Keys) -> str:
    found = trades_found(keys, "IN (SELECT value FROM json_each(:{}))")
    return f"SELECT {COLUMN_LIST} FROM {{events}} WHERE trade IN ({found}) ORDER BY seq"


class SqliteStore(SqlStore):
    """A path of None gives a scratch ledger on disk that goes when it is closed."""

    def __init__(self, path: str | None) -> None:
        self._link = SqliteLink(path)
        super().__init__(self._link.waits)
        self._appended: Event | None = None
        self._last_written: Event | None = None
        self._has_failed_to_write = False
        try:
            with self._link.transaction(writing=False):
                is_blank = self._is_blank()
            if is_blank:
                self._create()
        except BaseException:
            self.close()
            raise

    def _is_blank(self) -> bool:
        ((application,),) = self._link.run("PRAGMA application_id")
        if application == APPLICATION_ID:
            ((version,),) = self._link.run("PRAGMA user_version")
            check_format(version, self.name)
            self.format_version = version
            return False
        # SQLite also takes a file of one byte for an empty database.
        with self._link.explaining():
            if self._link.path and os.path.getsize(self._link.path):
                raise not_a_ledger(self.name)
        return True

    def _create(self) -> None:
        with self._link.transaction(writing=True):
            if self._is_blank():  # another process may have been first
                for statement in (*stored_format.creation(_DIALECT), *_MARKING):
                    self._link.run(statement)
                self._link.commit()
                self.created = True

    @contextmanager
    def _locked(self, *, writing: bool = False) -> Iterator[None]:
        """Another program may have upgraded or restored the file since the last time."""
        if self._link.in_transaction and not writing:
            yield
            return
        with self._link.transaction(writing=writing):
            if self._is_blank():
                raise LedgerError(f"The ledger {self.name} was emptied while open. {RESTORE}")
            yield

    def _transaction(self, work: Callable[[], Result]) -> Result:
        with self._locked(writing=True):
            self._notice_a_restore()
            self._appended = None
            try:
                result = work()
                self._link.commit()
            except LedgerError:
                self._has_failed_to_write = True
                raise
            if self._appended:
                self._last_written, self._has_failed_to_write = self._appended, False
            return result

    def _notice_a_restore(self) -> None:
        query = "SELECT 1 FROM events WHERE seq = ? AND time = ? AND uti = ?"
        last = self._last_written
        if last and not self._link.run(query, (last.seq, last.time, last.uti)):
            self._last_written = None
            tell(
                f"The ledger {self.name} was overwritten, and lacks what this program recorded at "
                f"{last.time}. Record again all that was sent since the backup, or its numbers "
                "will be issued twice."
            )

    def related(self, keys: Keys) -> list[Event]:
        if not any(keys._replace(without=())):
            return []
        lists = {name: json.dumps(list(values)) for name, values in keys._asdict().items()}
        return list(map(event_of, self._select(related_query(keys), lists)))

    def last_seq(self) -> int:
        with self._locked():
            return self._link.run("SELECT max(seq) FROM events")[0][0] or 0

    def _select(self, query: str, values: Any) -> list[Any]:
        with self._locked():
            return self._link.run(query.format(**_TABLES[self.format_version]), values)

    def _insert(self, events: Sequence[Event]) -> None:
        # Most columns are null in a whole chunk, and Python binds a None slowly.
        columns = zip(INSERTED_COLUMNS, zip(*map(inserted_row, events), strict=True), strict=True)
        used = {name: values for name, values in columns if values.count(None) < len(events)}
        values, width = list(chain.from_iterable(zip(*used.values(), strict=True))), len(used)
        row, step = f"({', '.join('?' * width)})", width * _ROWS_A_STATEMENT
        # A failure undoes the whole transaction anyway. Saying so spares a statement's journal.
        insert = f"INSERT OR ROLLBACK INTO events ({', '.join(used)}) VALUES "
        groups = [values[start : start + step] for start in range(0, len(values), step)]
        for count, alike in groupby(groups, len):
            self._link.run_many(insert + ", ".join([row] * (count // width)), list(alike))
        self._appended = events[-1]

    def _change_marks(self, statement: str) -> None:
        self._link.run(statement.format(work=_DIALECT.work))

    def _migrate(self) -> str:
        from cpml_uti.ledger.stores.sqlite_copy import leave_copy

        self._check_room_to_upgrade()
        with self._link.explaining():
            if os.path.getsize(self._link.path) > _SLOW_TO_UPGRADE:
                tell(f"The ledger {self.name} is being copied and upgraded. This takes a while.")
            copy = leave_copy(os.path.realpath(self._link.path), self.format_version)
        for statement in (*stored_format.migration(_DIALECT), *_MARKING):
            self._link.run(statement)
        return copy

    def _check_room_to_upgrade(self) -> None:
        with self._link.explaining():
            size, free = os.path.getsize(self._link.path), shutil.disk_usage(self._link.path).free
        if free < 2 * size:  # the copy, and the journal
            raise LedgerError(
                f"The ledger {self.name} must be upgraded to format {FORMAT_VERSION} before it is "
                f"written to, and its disk has no room for a copy. It was left untouched. Make "
                f"room for {2 * size:,} bytes, then run the same command again."
            )

    def probe(self) -> None:
        trial = TRIAL.format(events=_DIALECT.events)
        with self._locked(writing=True):
            if self.format_version < FORMAT_VERSION:
                self._check_room_to_upgrade()
            elif self._has_failed_to_write:
                # Only a commit shows that the file can grow again. It leaves free pages, no row.
                self._link.run(trial, ["x" * _TRIAL_SIZE])
                self._link.run("DELETE FROM events WHERE seq = last_insert_rowid()")
                self._link.commit()
                self._has_failed_to_write = False
                return
            self._link.run(trial, [None])  # it writes the journal, and is undone

    def damage(self) -> list[Finding]:
        with self._locked():
            indexes = {name for (name,) in self._link.run("SELECT name FROM sqlite_master")}
            try:
                rows = self._link.run("PRAGMA integrity_check(10)")
            except Damaged:
                rows = [("the file is malformed",)]
        return missing_indexes(_DIALECT, self.format_version, indexes) + [
            error("database-damaged", f"SQLite reports: {' '.join(text.split())}. {RESTORE}")
            for (text,) in rows
            if text != "ok"
        ]

    def close(self) -> None:
        self._link.close()
