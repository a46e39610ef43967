"""What the two databases do in the same SQL."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from cpml_uti.ledger.history import Event
from cpml_uti.ledger.pages import PAGE, trades_with
from cpml_uti.ledger.stored_format import FORMAT_VERSION, KEY_COLUMNS
from cpml_uti.ledger.stores.base import Keys, Result, Store
from cpml_uti.ledger.stores.waiting import Waits

# It names only columns that every format has.
TRIAL = (
    "INSERT INTO {events} (seq, trade, document_id, trade_id, hash, key_data)"
    " SELECT n, n, 'probe', 'probe', 'probe', ? FROM"
    " (SELECT coalesce(max(seq), 0) + 1 AS n FROM {events}) AS next"
)


def trades_found(keys: Keys, is_among: str) -> str:
    """A query for the trades' numbers. `is_among` tests a value against the `{}` field of Keys."""
    numbers = ", ".join(f"{trade:d}" for trade in keys.without)
    without = f" AND trade NOT IN ({numbers})" if numbers else ""
    return " UNION ALL ".join(
        f"SELECT trade FROM {{events}} WHERE {column} {is_among.format(field)}{without}"
        for field, columns in KEY_COLUMNS.items()
        if getattr(keys, field)
        for column in columns
    )


class SqlStore(Store, ABC):
    """`format_version` is that of the ledger when it was last used: another may upgrade it."""

    def __init__(self, waits: Waits) -> None:
        self.name, self.waits = waits.name, waits
        self.created = False
        self.format_version = FORMAT_VERSION
        self.upgraded_copy: str | None = None

    @abstractmethod
    def _select(self, query: str, values: Sequence[object]) -> list[Any]:
        """As `select`, and `{work}` is the table of the marked trades."""

    @abstractmethod
    def _insert(self, events: Sequence[Event]) -> None: ...

    @abstractmethod
    def _change_marks(self, statement: str) -> None: ...

    @abstractmethod
    def _migrate(self) -> str | None:
        """Give format 1 the shape of format 2, and say where a copy was left."""

    @abstractmethod
    def _transaction(self, work: Callable[[], Result]) -> Result: ...

    def exclusively(self, work: Callable[[], Result]) -> Result:
        before = self.format_version, self.upgraded_copy
        try:
            return self._transaction(work)
        except BaseException:
            self.format_version, self.upgraded_copy = before
            raise

    def select(self, query: str, values: Sequence[object]) -> list[Any]:
        return self._select(query, values)

    def append(self, events: Sequence[Event]) -> None:
        if events:
            self._upgrade_if_old()
            self._insert(events)

    def mark(self, work: Mapping[int, bool]) -> None:
        if not work or self.format_version < FORMAT_VERSION:
            return
        numbers = ", ".join(f"{trade:d}" for trade in work)
        self._change_marks(f"DELETE FROM {{work}} WHERE trade IN ({numbers})")
        if rows := ", ".join(f"({trade:d})" for trade in work if work[trade]):
            self._change_marks(f"INSERT INTO {{work}} VALUES {rows}")

    def with_work(self) -> list[int]:
        return self._numbers("SELECT trade FROM {work}")

    def dated(self, since: str) -> list[int]:
        return self._numbers("SELECT trade FROM {events} WHERE trade_date >= ?", since)

    def has_book(self, scheme: str, book: str) -> bool:
        query = (
            "SELECT 1 FROM {events} AS one WHERE book = ? AND scheme = ? AND usage = 'Live'"
            " AND NOT EXISTS (SELECT 1 FROM {events} AS other"
            " WHERE other.trade = one.trade AND other.happened = 'freed') LIMIT 1"
        )
        return bool(self._select(query, [book, scheme]))

    def upgrade(self) -> str | None:
        return self.upgraded_copy if self.exclusively(self._upgrade_if_old) else None

    def interrupt(self) -> None:
        self.waits.are_called_off = True

    def _numbers(self, query: str, *values: object) -> list[int]:
        # Sorted here: for an ORDER BY, a planner may walk the whole index of trades.
        return sorted({trade for (trade,) in self._select(query, values)})

    def _upgrade_if_old(self) -> bool:
        if self.format_version == FORMAT_VERSION:
            return False
        candidates = self.with_work()
        self.upgraded_copy = self._migrate()
        self.format_version = FORMAT_VERSION
        for start in range(0, len(candidates), PAGE):
            trades = trades_with(self, Keys(trades=candidates[start : start + PAGE])).by_first_seq
            self.mark({number: trade.needs_person for number, trade in trades.items()})
        return True
