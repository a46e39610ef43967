"""What the rules need of a database, and the one table that every store keeps."""

from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple, Protocol, TypeVar

from cpml_uti.findings import LedgerError
from cpml_uti.ledger.history import COLUMNS, Event

Result = TypeVar("Result")

FORMAT_VERSION = 1

COLUMN_LIST = ", ".join(COLUMNS)
_TEXT_COLUMNS = ", ".join(f"{column} TEXT" for column in COLUMNS[2:])


def table_statements(table: str, integer: str) -> list[str]:
    """Few and partial indexes: each costs a large ledger a page write for every trade."""
    return [
        f"CREATE TABLE {table} (seq {integer} PRIMARY KEY, trade {integer} NOT NULL, "
        f"{_TEXT_COLUMNS}, uti_hash TEXT)",
        *(
            f"CREATE INDEX {table}_{column} ON {table} ({column}) WHERE {column} IS NOT NULL"
            for column in ("trade", "document_id", "trade_id", "hash", "uti_hash")
        ),
    ]


def related_query(table: str, is_among: Callable[[str], str]) -> str:
    """The SQL of `Store.related`. `is_among` writes the test against one of `Keys`' fields."""
    columns = {
        "trade": "trades",
        "document_id": "document_ids",
        "trade_id": "trade_ids",
        "hash": "hashes",
        "uti_hash": "hashes",
    }
    found = " UNION ALL ".join(
        f"SELECT trade FROM {table} WHERE {column} {is_among(keys)}"
        for column, keys in columns.items()
    )
    return f"SELECT {COLUMN_LIST} FROM {table} WHERE trade IN ({found}) ORDER BY seq"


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

    def close(self) -> None: ...
