"""Records that must wait, for a commit or for their turn. On disk, so that memory stays flat."""

import pickle
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Generic, TypeVar

from cpml_uti.model.findings import SetupError

_PAGE_RECORDS, _PAGE_BYTES = 500, 8 * 1024**2
_Record = TypeVar("_Record")


class HeldRecords(Generic[_Record]):
    """They come back by rank, and within a rank in the order in which they were added."""

    def __init__(self) -> None:
        self._database = sqlite3.connect("", check_same_thread=False)  # a temporary file
        self._database.executescript(
            "PRAGMA journal_mode = OFF; PRAGMA cache_size = -1024;"
            " CREATE TABLE held (rank, records BLOB); CREATE INDEX by_rank ON held (rank)"
        )

    def add(self, records: Sequence[_Record], rank: int | str = 0) -> None:
        with on_disk():
            self._database.execute("INSERT INTO held VALUES (?, ?)", (rank, pickle.dumps(records)))

    def pages(self) -> Iterator[list[_Record]]:
        page, size = [], 0
        with on_disk():
            for (data,) in self._database.execute("SELECT records FROM held ORDER BY rank, rowid"):
                page += pickle.loads(data)
                size += len(data)
                if len(page) >= _PAGE_RECORDS or size > _PAGE_BYTES:
                    yield page
                    page, size = [], 0
        if page:
            yield page

    def __iter__(self) -> Iterator[_Record]:
        return (record for page in self.pages() for record in page)

    def close(self) -> None:
        self._database.close()


@contextmanager
def on_disk() -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as problem:
        raise SetupError(f"The temporary folder cannot be used ({problem}).") from problem
