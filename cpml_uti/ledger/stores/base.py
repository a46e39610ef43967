"""What both databases do, written once. In SQL a table's name stands in braces."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from cpml_uti.ledger.events import Event
from cpml_uti.ledger.stores import codec, schema
from cpml_uti.ledger.stores.schema import COLUMNS, FORMAT_VERSION, NUMBER_COLUMNS, TABLES
from cpml_uti.ledger.stores.waiting import ThreadLock, Waits
from cpml_uti.model.findings import Advice, Finding, LedgerError, advised, error

if TYPE_CHECKING:
    from cpml_uti.ledger.mark import Mark, Position

Result = TypeVar("Result")
Rows = Sequence[Sequence[Any]]
Fingerprint = list[Any]
"""An event's time, trade and UTI, or nothing where there is no event."""
Fill = Callable[["Store"], object]
"""Gives a new ledger its first events, in the commit that makes it. If it raises, none is made."""
PAGE = 1000
"""How much is read at once, so that a writer never waits for long."""
# It names only columns that every format has.
TRIAL = (
    "INSERT INTO {events} (seq, trade, document_id, trade_id, hash, key_data)"
    " SELECT n, n, 'probe', 'probe', 'probe', ? FROM"
    " (SELECT coalesce(max(seq), 0) + 1 AS n FROM {events}) AS next"
)
REBUILD = Advice("{} to make it anew from the events.", command="ledger rebuild")
_EVENTS = f"SELECT {', '.join(COLUMNS)} FROM {{events}}"
FINGERPRINT = ("time", "trade", "uti")


def fingerprint_of(row: Sequence[Any]) -> Fingerprint:
    return [row[COLUMNS.index(name)] for name in FINGERPRINT]


class MissingLedger(LedgerError):
    """There is no ledger at the location, and none was to be made."""

    def __init__(self, name: str) -> None:
        super().__init__(
            f"There is no ledger at {name}.",
            Advice("Correct that in the settings file, or {} another.", "ledger"),
            Advice(
                "If it is lost, put a backup there, or {} with an export.", command="ledger import"
            ),
            Advice(
                "To start a new one at 01, name it in the settings file and {}.", command="init"
            ),
            Advice("A program can call Ledger(location, create=True)."),
        )


def leave_empty(store: "Store") -> None:
    """The `Fill` of a ledger that starts with no events."""


class Keys(NamedTuple):
    """What trades are looked up by."""

    document_ids: Collection[str] = ()
    trade_ids: Collection[str] = ()
    hashes: Collection[str] = ()
    """The hashes of terms and in UTIs, as `registry.split` gives them, and the links' tokens."""
    trades: Collection[int] = ()
    times: Collection[str] = ()
    number_keys: Collection[str] = ()
    """As `id_numbers.number_key` gives them."""


_KEY_COLUMNS = (
    ("{events} WHERE document_id",),
    ("{events} WHERE trade_id",),
    ("{events} WHERE hash", "{events} WHERE hash_in_uti"),
    ("{events} WHERE trade",),
    ("{events} WHERE traded_at",),
    ("{events} WHERE trade_id", "{states} WHERE number_key"),
)


class Store(ABC):
    """Threads may share one. Every method raises LedgerError where the database fails."""

    # The database's own words. In a query, `{among}` tests against a list that is a value.
    names: dict[str, str]
    integer: str
    text: str
    among_rows: str
    """Tests against the rows of the query `{}`."""

    def __init__(self, waits: Waits) -> None:
        self.name, self.waits, self.lock = waits.name, waits, ThreadLock(waits)
        self.place = ""
        """The same for every way of naming this ledger."""
        self.created = self.is_mixed = False
        self.mark: Mark | None = None
        self._position: Position | None = None
        self._last_page: Rows = ()
        """The mark's position and the last rows appended, during a transaction."""
        self.of_states = self
        """The store whose table of states answers for this one."""
        self.format_version = FORMAT_VERSION
        """The format at the last use: another program may upgrade it."""
        self.upgraded_copy: str | None = None
        """Where the file was copied to, if this store upgraded it."""

    @abstractmethod
    def select(self, query: str, values: Sequence[object] = ()) -> list[Any]:
        """The rows of a query with `?` for each value."""

    @abstractmethod
    def change(self, statement: str, values: Sequence[object] = ()) -> None:
        """Within `exclusively`."""

    @abstractmethod
    def insert(self, table: str, rows: Rows) -> None:
        """Within `exclusively`. Shared rows that are there already are passed over."""

    @abstractmethod
    def _transaction(self, work: Callable[[], Result]) -> Result:
        """It learns `format_version` before it runs `work`."""

    @abstractmethod
    def present_format(self) -> int: ...

    @abstractmethod
    def prepare_to_change_tables(self) -> None:
        """Within `exclusively`, before a migration or a rebuild."""

    @abstractmethod
    def mark_format(self) -> None: ...

    @abstractmethod
    def probe(self) -> None:
        """Raise what a write would raise now, and record nothing."""

    @abstractmethod
    def damage(self) -> list[Finding]:
        """What the database itself finds wrong."""

    @abstractmethod
    def close(self) -> None: ...

    def exclusively(self, work: Callable[[], Result]) -> Result:
        """Run `work` as the only writer, and commit durably. It may be run again from the start.

        An older ledger is upgraded first, in the same transaction.
        """

        def upgraded_work() -> "tuple[Position | None, int, Rows, Result]":
            if self.format_version < FORMAT_VERSION:
                from cpml_uti.ledger.stores.migration import upgrade

                upgrade(self)
            self._position, self._last_page = self.mark.position() if self.mark else None, ()
            try:
                start = self.last_seq()
            except LedgerError:
                self.refuse_if_gone_back()  # the mark may know what has damaged it
                raise
            result = work()
            return self._position, start, self._last_page, result

        with self.lock:
            before = self.format_version, self.upgraded_copy
            try:
                position, start, last_page, result = self._transaction(upgraded_work)
            except BaseException:
                self.format_version, self.upgraded_copy = before
                raise
            finally:
                self._position, self._last_page = None, ()
            if self.mark and position:
                self.mark.advance(position, start, last_page)
            return result

    def with_small_cache(self) -> AbstractContextManager[None]:
        """For work that reads each row once, whose memory would else grow with the ledger."""
        return nullcontext()

    def refuse_if_gone_back(self) -> None:
        with self.lock:
            if self.mark and (position := self._position or self.mark.position()).is_behind:
                raise self.mark.refusal(position)

    def table_creation(self, name: str) -> str:
        columns = (
            f"{column} {self.integer} NOT NULL"
            if column in NUMBER_COLUMNS
            else f"{column} {self.text}"
            for column in TABLES[name].columns
        )
        return f"CREATE TABLE {{{name}}} ({', '.join(columns)}, PRIMARY KEY ({TABLES[name].key}))"

    def create_table(self, name: str) -> None:
        self.change(self.table_creation(name))
        for statement in schema.index_creation(name):
            self.change(statement)

    def _missing_indexes(self, present: Collection[str]) -> list[Finding]:
        """An older format has no say: its upgrade makes all of them."""
        wanted = [
            f"{self.names[name]}{suffix}"
            for name, table in TABLES.items()
            for suffix in ("", *(f"_{index}" for index in table.indexes))
            if self.format_version == FORMAT_VERSION
        ]
        return [
            advised(error("index-damaged", f"The index {name} is missing or unusable."), REBUILD)
            for name in wanted
            if name not in present
        ]

    # Events are only ever added, so a reader needs no lock from one query to the next.

    def last_seq(self) -> int:
        return self.select("SELECT max(seq) FROM {events}")[0][0] or 0

    def append(self, events: Sequence[Event]) -> None:
        self._last_page = list(map(codec.encode, events))
        self.insert("events", list(map(codec.with_lookup_keys, self._last_page)))

    def fingerprint(self, seq: int) -> Fingerprint:
        rows = self.select(f"SELECT {', '.join(FINGERPRINT)} FROM {{events}} WHERE seq = ?", [seq])
        return list(rows[0]) if rows else []

    def related(self, keys: Keys) -> list[Event]:
        """All events, in order, of each trade that has an event with one of the keys."""
        tests = [
            (f"SELECT trade FROM {column} {{among}}", list(values))
            for values, columns in zip(keys, _KEY_COLUMNS, strict=True)
            if values
            for column in columns
        ]
        if not tests:
            return []
        found = self.among_rows.format(" UNION ALL ".join(query for query, _ in tests))
        rows = self.select(f"{_EVENTS} WHERE trade {found}", [values for _, values in tests])
        # Sorted here: for an ORDER BY, a planner may walk a whole index.
        return list(map(codec.decode, sorted(rows, key=lambda row: row[0])))

    def rows_between(self, first: int, last: int, most: int = PAGE) -> list[Any]:
        query = f"{_EVENTS} WHERE seq BETWEEN ? AND ? ORDER BY seq LIMIT ?"
        return self.select(query, [first, last, most])

    def pages_of_rows(self, after: int = 0, end: int | None = None) -> Iterator[list[Any]]:
        """By default up to the ledger's end as it is at the start."""
        end = self.last_seq() if end is None else end
        while after < end and (rows := self.rows_between(after + 1, end)):
            yield rows
            after = rows[-1][0]

    def pages(self, after: int = 0) -> Iterator[list[Event]]:
        return (list(map(codec.decode, rows)) for rows in self.pages_of_rows(after))

    def has_book(self, scheme: str, book: str | None) -> bool:
        """Whether the book has a Live trade that is not freed. It may read the whole ledger."""
        query = (
            "SELECT 1 FROM {events} AS one WHERE book = ? AND scheme = ? AND usage = 'Live'"
            " AND NOT EXISTS (SELECT 1 FROM {events} AS other"
            " WHERE other.trade = one.trade AND other.happened = 'freed') LIMIT 1"
        )
        return bool(self.select(query, [book, scheme]))
