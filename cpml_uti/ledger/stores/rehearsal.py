"""A store for dry runs: it reads the real ledger and keeps what it would add to itself."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from typing import Any

from cpml_uti.ledger.history import Event
from cpml_uti.ledger.stores.base import Keys, Result, Store
from cpml_uti.ledger.stores.sqlite import SqliteStore
from cpml_uti.model.findings import Finding, LedgerError

# Past anything that real writers can reach while the rehearsal runs.
_FIRST_SEQ = 2**60
_ONLY_FOR_CLAIMS = "A dry run's ledger cannot be listed, moved or checked. Open the real one."


class RehearsalStore:
    created = False

    def __init__(self, real: Store, real_lock: AbstractContextManager[object]) -> None:
        self.name = real.name
        self._real = real
        self._real_lock = real_lock
        self._added = SqliteStore(None)

    def exclusively(self, work: Callable[[], Result]) -> Result:
        return self._added.exclusively(work)

    def related(self, keys: Keys) -> list[Event]:
        added = {event.trade for event in self._added.related(keys)}
        with self._real_lock:
            real = self._real.related(keys._replace(trades=added.union(keys.trades)))
        return real + self._added.related(Keys(trades=added.union(e.trade for e in real)))

    def last_seq(self) -> int:
        return self._added.last_seq() or _FIRST_SEQ

    def append(self, events: Sequence[Event]) -> None:
        self._added.append(events)

    def select(self, query: str, values: Sequence[object]) -> list[Any]:
        raise LedgerError(_ONLY_FOR_CLAIMS)

    def damage(self) -> list[Finding]:
        raise LedgerError(_ONLY_FOR_CLAIMS)

    def close(self) -> None:
        self._added.close()
