"""A store for dry runs: it reads the real ledger and keeps what it would add to itself."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any

from cpml_uti.ledger.history import Event
from cpml_uti.ledger.stores.base import Keys, Store
from cpml_uti.ledger.stores.sqlite import SqliteStore
from cpml_uti.model.findings import Finding, LedgerError

# Past anything that real writers can reach while the rehearsal runs.
_FIRST_SEQ = 2**60


class RehearsalStore(SqliteStore):
    def __init__(self, real: Store, real_lock: AbstractContextManager[object]) -> None:
        super().__init__(None)
        self.name, self.created = real.name, False
        self._real = real
        self._real_lock = real_lock

    def related(self, keys: Keys) -> list[Event]:
        added = {event.trade for event in super().related(keys)}
        with self._real_lock:
            real = self._real.related(keys._replace(trades=added.union(keys.trades)))
        return real + super().related(Keys(trades=added.union(e.trade for e in real)))

    def last_seq(self) -> int:
        return super().last_seq() or _FIRST_SEQ

    def with_work(self) -> list[int]:
        with self._real_lock:
            return sorted({*self._real.with_work(), *super().with_work()})

    def dated(self, since: str) -> list[int]:
        with self._real_lock:
            return sorted({*self._real.dated(since), *super().dated(since)})

    def has_book(self, scheme: str, book: str) -> bool:
        with self._real_lock:
            return super().has_book(scheme, book) or self._real.has_book(scheme, book)

    def select(self, query: str, values: Sequence[object]) -> list[Any]:
        """Of the real ledger alone."""
        with self._real_lock:
            return self._real.select(query, values)

    def damage(self) -> list[Finding]:
        raise LedgerError("A dry run's ledger cannot be checked. Open the real one.")
