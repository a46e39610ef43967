"""The ledger in a SQLite file."""

import json
import os
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, groupby
from typing import Any

from cpml_uti.ledger.state import RESTORE
from cpml_uti.ledger.stores.base import TRIAL, Fill, MissingLedger, Result, Rows, Store, leave_empty
from cpml_uti.ledger.stores.schema import (
    APPLICATION_ID,
    FORMAT_VERSION,
    TABLES,
    check_format,
)
from cpml_uti.ledger.stores.sqlite_link import Damaged, SqliteLink, not_a_ledger
from cpml_uti.model.findings import Finding, LedgerError, error

SIGNATURE = b"SQLite format 3\0"
# More than a stamp of one document adds.
_TRIAL_SIZE = 64 * 1024
_VALUES_A_STATEMENT = 999  # the most that an older SQLite takes


class SqliteStore(Store):
    """A path of None gives a scratch ledger that goes when it is closed.

    With a `fill` of None, it makes no ledger in an empty file.
    """

    names = {name: name for name in TABLES} | {"among": "IN (SELECT value FROM json_each(?))"}
    integer, text, among_rows = "INTEGER", "TEXT", "IN ({})"

    def __init__(self, path: str | None, fill: Fill | None = leave_empty) -> None:
        self._link = SqliteLink(path)
        super().__init__(self._link.waits)
        self._has_failed_to_write = False
        self.place = os.path.realpath(path) if path else ""
        try:
            with self._link.transaction(writing=False):
                is_blank = self._is_blank()
                if self._link.has_applied_journal and not is_blank:
                    self.is_mixed = not self._is_whole()
            if is_blank:
                self._create(fill)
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

    def _is_whole(self) -> bool:
        """SQLite applies a leftover journal to whatever file has its name, a backup too."""
        try:
            ((has_gaps,),) = self._link.run("SELECT count(*) < max(seq) FROM events")
            return not has_gaps and self._link.run("PRAGMA integrity_check(1)") == [("ok",)]
        except Damaged:
            return False

    def _create(self, fill: Fill | None) -> None:
        if fill is None:
            raise MissingLedger(self.name)
        with self._link.transaction(writing=True):
            if self._is_blank():  # another process may have been first
                for table in TABLES:
                    self.create_table(table)
                self.mark_format()
                fill(self)
                self._link.commit()
                self.created = True

    @contextmanager
    def _locked(self, *, writing: bool = False) -> Iterator[None]:
        """Another program may have upgraded or restored the file since the last time."""
        with self.lock:
            if self._link.in_transaction and not writing:
                yield
                return
            with self._link.transaction(writing=writing):
                if self._is_blank():
                    raise LedgerError(f"The ledger {self.name} was emptied while open. {RESTORE}")
                yield

    def _transaction(self, work: Callable[[], Result]) -> Result:
        with self._locked(writing=True):
            changes = self._link.total_changes
            try:
                result = work()
                self._link.commit()
            except LedgerError:
                self._has_failed_to_write = True
                raise
            self._has_failed_to_write &= changes == self._link.total_changes
            return result

    @contextmanager
    def with_small_cache(self) -> Iterator[None]:
        ((usual,),) = self.select("PRAGMA cache_size")
        self.select(f"PRAGMA cache_spill = {usual}")  # changed pages keep all their room
        self.select("PRAGMA cache_size = -12000")
        yield
        self.select(f"PRAGMA cache_size = {usual}")

    def table_creation(self, name: str) -> str:
        """A table with a key of several columns is its own index, which spares a page write."""
        statement = super().table_creation(name)
        return f"{statement} WITHOUT ROWID" if "," in TABLES[name].key else statement

    def present_format(self) -> int:
        with self._locked():
            return self.format_version

    def select(self, query: str, values: Sequence[object] = ()) -> list[Any]:
        bound = [json.dumps(value) if isinstance(value, list) else value for value in values]
        with self._locked():
            return self._link.run(query.format_map(self.names), bound)

    def change(self, statement: str, values: Sequence[object] = ()) -> None:
        self.select(statement, values)

    def insert(self, table: str, rows: Rows) -> None:
        if not rows:
            return
        # Most columns are null in a whole chunk, and Python binds a None slowly.
        columns = zip(TABLES[table].columns, zip(*rows, strict=True), strict=True)
        used = {name: values for name, values in columns if values.count(None) < len(rows)}
        values, width = list(chain.from_iterable(zip(*used.values(), strict=True))), len(used)
        row, step = f"({', '.join('?' * width)})", _VALUES_A_STATEMENT // width * width
        # A failure undoes the whole transaction anyway. Saying so spares a statement's journal.
        conflict = "IGNORE" if TABLES[table].is_shared else "ROLLBACK"
        insert = f"INSERT OR {conflict} INTO {table} ({', '.join(used)}) VALUES "
        groups = [values[start : start + step] for start in range(0, len(values), step)]
        for count, alike in groupby(groups, len):
            self._link.run_many(insert + ", ".join([row] * (count // width)), list(alike))

    def prepare_to_change_tables(self) -> None:
        if self.format_version < FORMAT_VERSION:
            from cpml_uti.ledger.stores.sqlite_copy import leave_copy

            self._check_room_to_upgrade()
            with self._link.explaining():
                path = os.path.realpath(self._link.path)
                self.upgraded_copy = leave_copy(path, self.format_version)

    def mark_format(self) -> None:
        self._link.run(f"PRAGMA application_id = {APPLICATION_ID}")
        self._link.run(f"PRAGMA user_version = {FORMAT_VERSION}")
        self.format_version = FORMAT_VERSION

    def _check_room_to_upgrade(self) -> None:
        with self._link.explaining():
            size, free = os.path.getsize(self._link.path), shutil.disk_usage(self._link.path).free
        if free < 3 * size:  # the copy, the journal, and the new tables
            raise LedgerError(
                f"The ledger {self.name} must be upgraded to format {FORMAT_VERSION} before it is "
                f"written to, and its disk has no room for a copy. It was left untouched. Make "
                f"room for {3 * size:,} bytes, then run the same command again."
            )

    def probe(self) -> None:
        trial = TRIAL.format_map(self.names)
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
        return self._missing_indexes(indexes) + [
            error("database-damaged", f"SQLite reports: {' '.join(text.split())}. {RESTORE}")
            for (text,) in rows
            if text != "ok"
        ]

    def close(self) -> None:
        with self.lock:
            self._link.close()
