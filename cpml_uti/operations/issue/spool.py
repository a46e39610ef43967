"""Waiting inputs and the records behind them, on disk, so that a run's memory stays flat."""

import pickle
import sqlite3
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Generic, TypeVar

from cpml_uti.model.findings import SetupError
from cpml_uti.model.records import StampRecord

File = TypeVar("File")

_FILES_AT_ONCE = 500
_BYTES_AT_ONCE = 8 * 1024**2


@contextmanager
def spool(order: Callable[[File], tuple[int, int, str]]) -> "Iterator[Spool[File]]":
    """The files that wait come back sorted by `order`."""
    try:
        with closing(sqlite3.connect("", check_same_thread=False)) as database:
            yield Spool(database, order)
    except sqlite3.Error as problem:
        raise SetupError(f"The temporary folder cannot be used ({problem}).") from problem


class Spool(Generic[File]):
    def __init__(
        self, database: sqlite3.Connection, order: Callable[[File], tuple[int, int, str]]
    ) -> None:
        self._database, self._order, self._count = database, order, 0
        self._database.executescript(
            "PRAGMA journal_mode = OFF;"
            " CREATE TABLE records (place INTEGER PRIMARY KEY, record BLOB);"
            " CREATE TABLE waiting (kind, digits, version, place, file BLOB);"
            " CREATE INDEX in_order ON waiting (kind, digits, version, place)"
        )

    def add(self, files: Sequence[File], records: Sequence[StampRecord | None]) -> None:
        """A file whose record is None waits."""
        numbered = list(enumerate(records, self._count))
        self._count += len(numbered)
        self.put(numbered)
        self._database.executemany(
            "INSERT INTO waiting VALUES (?, ?, ?, ?, ?)",
            (
                (*self._order(one), place, pickle.dumps(one))
                for one, (place, record) in zip(files, numbered, strict=True)
                if record is None
            ),
        )

    def put(self, numbered: Iterable[tuple[int, StampRecord | None]]) -> None:
        rows = ((place, pickle.dumps(record)) for place, record in numbered if record)
        self._database.executemany("INSERT INTO records VALUES (?, ?)", rows)

    def waiting(self) -> Iterator[tuple[list[int], list[File]]]:
        query = "SELECT place, file FROM waiting ORDER BY kind, digits, version, place"
        for rows in self._pages(query):
            yield [place for place, _ in rows], [pickle.loads(file) for _, file in rows]

    def records(self) -> Iterator[list[StampRecord]]:
        for rows in self._pages("SELECT place, record FROM records ORDER BY place"):
            yield [pickle.loads(record) for _, record in rows]

    def _pages(self, query: str) -> Iterator[list[tuple[int, bytes]]]:
        page, size = [], 0
        for row in self._database.execute(query):
            page.append(row)
            size += len(row[1])
            if len(page) == _FILES_AT_ONCE or size > _BYTES_AT_ONCE:
                yield page
                page, size = [], 0
        if page:
            yield page
