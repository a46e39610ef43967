"""A dry run's store: the real ledger as it was at the start, and in memory what would be added."""

from typing import Any

from cpml_uti.ledger.events import Event
from cpml_uti.ledger.stores.base import PAGE, Keys, Store
from cpml_uti.ledger.stores.sqlite import SqliteStore


class Rehearsal(SqliteStore):
    """It answers only what the rules ask. SQLite spills many added events to the disk."""

    def __init__(self, real: Store) -> None:
        super().__init__(None)
        self._real, self._end = real, real.last_seq()
        self.of_states = real

    def last_seq(self) -> int:
        return super().last_seq() or self._end

    def related(self, keys: Keys) -> list[Event]:
        added = {event.trade for event in super().related(keys)}
        real = self._real.related(keys._replace(trades=added.union(keys.trades)))
        real = [event for event in real if event.seq <= self._end]
        return real + super().related(Keys(trades=added.union(event.trade for event in real)))

    def rows_between(self, first: int, last: int, most: int = PAGE) -> list[Any]:
        real = self._real.rows_between(first, min(last, self._end), most)
        return real + super().rows_between(first, last, most - len(real))

    def refuse_if_gone_back(self) -> None:
        self._real.refuse_if_gone_back()

    def has_book(self, scheme: str, book: str | None) -> bool:
        return super().has_book(scheme, book) or self._real.has_book(scheme, book)
