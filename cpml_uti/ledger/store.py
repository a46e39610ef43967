"""What the rules need of a database, and the one table that every store keeps."""

from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple, Protocol, TypeVar

from cpml_uti.findings import Finding, LedgerError, error
from cpml_uti.ledger.history import COLUMNS, Event

Result = TypeVar("Result")

FORMAT_VERSION = 1
APPLICATION_ID = int.from_bytes(b"cUTI")
PATIENCE_SECONDS = 120
RESTORE = "Restore the ledger from a backup or an export."

COLUMN_LIST = ", ".join(COLUMNS)
# Each indexed column, and the field of `Keys` that is looked for in it.
KEYS_OF_COLUMN = {
    "trade": "trades",
    "document_id": "document_ids",
    "trade_id": "trade_ids",
    "hash": "hashes",
    "uti_hash": "hashes",
}


def table_statements(table: str, integer: str, text: str) -> list[str]:
    """Few and partial indexes: each costs a large ledger a page write for every trade.

    SQLite ignores a partial index on a NOT NULL column, so the one on `trade` is whole.
    """
    texts = ", ".join(f"{column} {text}" for column in (*COLUMNS[2:], "uti_hash"))
    return [
        f"CREATE TABLE {table} (seq {integer} PRIMARY KEY, trade {integer} NOT NULL, {texts})",
        *(
            f"CREATE INDEX {table}_{column} ON {table} ({column})"
            + ("" if column == "trade" else f" WHERE {column} IS NOT NULL")
            for column in KEYS_OF_COLUMN
        ),
    ]


def missing_indexes(table: str, present: Collection[str]) -> list[Finding]:
    advice = "Export the ledger and import it into a new one."
    return [
        error("index-damaged", f"The index {table}_{column} is missing or unusable. {advice}")
        for column in KEYS_OF_COLUMN
        if f"{table}_{column}" not in present
    ]


class MissingLedger(LedgerError):
    """There is no ledger at the location, and none was to be made."""

    def __str__(self) -> str:
        return f"There is no ledger at {self.args[0]}. Check --ledger."


def check_format(version: int, name: str) -> None:
    if version > FORMAT_VERSION:
        raise LedgerError(
            f"The ledger {name} has format {version}, and this release reads up to "
            f"{FORMAT_VERSION}. It was left untouched: upgrade cpml-uti."
        )


class Keys(NamedTuple):
    """`hashes` finds the hashes of terms and of UTIs, as `numbering.split` gives them."""

    document_ids: Collection[str] = ()
    trade_ids: Collection[str] = ()
    hashes: Collection[str] = ()
    trades: Collection[int] = ()


class Store(Protocol):
    """Every method raises LedgerError where the database fails."""

    name: str
    created: bool

    def exclusively(self, work: Callable[[], Result]) -> Result:
        """Run `work` as the only writer, and commit durably. It may be run again from the start."""

    def related(self, keys: Keys) -> list[Event]:
        """All events, in order, of each trade that has an event with one of the keys."""

    def last_seq(self) -> int: ...

    def append(self, events: Sequence[Event]) -> None: ...

    def select(self, query: str, values: Sequence[object]) -> list[Any]:
        """The rows of a query with `{events}` for the table and `?` for each value."""

    def damage(self) -> list[Finding]:
        """What the database itself finds wrong."""

    def close(self) -> None: ...
