"""A ledger's store, and the one that its readers get."""

import os
import threading

from cpml_uti.ledger.mark import Mark
from cpml_uti.ledger.stores.base import MissingLedger, Store
from cpml_uti.ledger.stores.location import is_postgres
from cpml_uti.ledger.stores.schema import FORMAT_VERSION
from cpml_uti.ledger.stores.sqlite import SqliteStore
from cpml_uti.model.findings import LedgerError
from cpml_uti.options.option import ExistingLedger


def open_store(location: str, create: bool, has_mark: bool = True) -> Store:
    store = _opened(location, create)
    if has_mark:
        store.mark = Mark(store)
        if store.is_mixed:
            store.mark.note_mixed()
    return store


def _opened(location: str, create: bool) -> Store:
    create = create and not isinstance(location, ExistingLedger)
    if is_postgres(location):
        try:
            from cpml_uti.ledger.stores.postgres import PostgresStore
        except ImportError:
            raise LedgerError(
                "A PostgreSQL ledger needs psycopg. Run: pip install 'cpml-uti[postgres]'"
            ) from None
        return PostgresStore(location, create)
    if not create and not (os.path.exists(location) and os.path.getsize(location)):
        raise MissingLedger(location)
    return SqliteStore(location)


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
