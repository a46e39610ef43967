"""A ledger's store, and the one that its readers get."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from cpml_uti.ledger.mark import Mark
from cpml_uti.ledger.stores.base import Fill, MissingLedger, Store
from cpml_uti.ledger.stores.location import is_postgres
from cpml_uti.ledger.stores.schema import FORMAT_VERSION
from cpml_uti.ledger.stores.sqlite import SqliteStore
from cpml_uti.model.findings import LedgerError, reason


def open_store(location: str, fill: Fill | None, has_mark: bool = True) -> Store:
    """A missing ledger is made only if there is a `fill`. Otherwise it raises MissingLedger."""
    store = _opened(location, fill)
    if has_mark:
        store.mark = Mark(store)
        if store.is_mixed:
            store.mark.note_mixed()
        if store.created and store.last_seq():
            store.exclusively(lambda: None)  # only a commit sets the mark
    return store


def _opened(location: str, fill: Fill | None) -> Store:
    if is_postgres(location):
        try:
            from cpml_uti.ledger.stores.postgres import PostgresStore
        except ImportError:
            raise LedgerError(
                "A PostgreSQL ledger needs psycopg. Run: pip install 'cpml-uti[postgres]'"
            ) from None
        return PostgresStore(location, fill)
    try:
        if _exists(location):
            return SqliteStore(location, fill)
        if fill is None:
            raise MissingLedger(location)
        with _private_file(location):
            return SqliteStore(location, fill)
    except OSError as problem:
        raise LedgerError(
            f"The ledger {location} cannot be used: {reason(problem)}. Check its path, its "
            "permissions and the free space, then run the same command again."
        ) from problem


def _exists(path: str) -> bool:
    """Raises OSError for a folder that this account may not enter: a ledger may lie there."""
    try:
        os.stat(path)
    except FileNotFoundError:
        return False
    return True


@contextmanager
def _private_file(path: str) -> Iterator[None]:
    """An empty file that only its owner can read. If the block fails, it goes with its folders."""
    file = Path(os.path.realpath(path))
    new_folders = [folder for folder in file.parents if not folder.exists()]
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        with suppress(FileExistsError):  # another process was first
            file.touch(0o600, exist_ok=False)
        yield
    except BaseException:
        with suppress(OSError):
            if not file.stat().st_size:
                file.unlink()
        with suppress(OSError):
            for folder in new_folders:
                folder.rmdir()
        raise


class Readable:
    """Gives the store itself, or while that has an older format, a migrated copy of it."""

    def __init__(self, store: Store) -> None:
        self._store, self._lock = store, threading.Lock()
        self._copy: tuple[object, Store] | None = None

    def __call__(self) -> Store:
        version = self._store.present_format()
        if version == FORMAT_VERSION:
            self._copy = None
            return self._store
        from cpml_uti.ledger.stores.migration import migrated_copy

        with self._lock:
            end = self._store.last_seq()  # an older release may still be adding events
            if self._copy is None or self._copy[0] != (version, end):
                self._copy = (version, end), migrated_copy(self._store, version, end)
            return self._copy[1]

    def close(self) -> None:
        if self._copy:
            self._copy[1].close()
