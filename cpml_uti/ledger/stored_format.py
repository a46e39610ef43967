"""What a ledger and an export hold. Any change here is a new format, and needs a migration."""

import re
from collections.abc import Sequence
from typing import Any

from cpml_uti.ledger.claims import Facts
from cpml_uti.ledger.history import Event
from cpml_uti.model.findings import LedgerError
from cpml_uti.model.trade import USAGES
from cpml_uti.schemes.registry import hashed_schemes

FORMAT_VERSION = 1
APPLICATION_ID = int.from_bytes(b"cUTI")
COLUMNS = (
    *("seq", "trade", "time", "happened", "uti", "account", "product_version"),
    *("scheme", "usage", "channel", "book", "book_code", "sender", "sender_lei"),
    *("document_id", "version", "trade_id", "buyer", "buyer_lei", "seller", "seller_lei"),
    *("trade_date", "hash", "key_data", "detail", "sha256"),
)
COLUMN_LIST = ", ".join(COLUMNS)
# Each indexed column, and the field of `Keys` that is looked for in it.
KEYS_OF_COLUMN = {
    "trade": "trades",
    "document_id": "document_ids",
    "trade_id": "trade_ids",
    "hash": "hashes",
    "uti_hash": "hashes",
}
CHANNELS = frozenset({"eCM", "eRR", "row", "import", "answer", "cancellation"})
SETTING_A_UTI = ("issued", "recorded", "replaced", "settled")
HAPPENINGS = (*SETTING_A_UTI, "seen", "amended", "answered", "cancelled")
# CpML's own limit, and well within what PostgreSQL can index.
LONGEST_ID = 255

_FIRST_OWN = 7
_LAST_SEQ = 2**53
_NO_CHARACTER = re.compile("[\0\ud800-\udfff]")


def row_of(event: Event) -> Any:
    return (event[:_FIRST_OWN] + event.facts)[: len(COLUMNS)]


def event_of(row: Sequence[Any]) -> Event:
    return Event._make((*row[:_FIRST_OWN], Facts(*row[_FIRST_OWN:]), None, None, None, None))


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


def check_format(version: int, name: str) -> None:
    if version > FORMAT_VERSION:
        raise LedgerError(
            f"The ledger {name} has format {version}, and this release reads up to "
            f"{FORMAT_VERSION}. It was left untouched: upgrade cpml-uti."
        )


def is_storable(text: str) -> bool:
    return not _NO_CHARACTER.search(text)


def fault_in(event: Event) -> str | None:
    """What is wrong with it, to follow the word "event"."""
    seq, trade, *texts = row_of(event)
    if {type(seq), type(trade)} != {int} or not 0 < trade <= seq <= _LAST_SEQ:
        return "has a wrong number, or that of a later trade"
    if not set(map(type, texts)) <= {str, type(None)} or not is_storable(
        "".join(filter(None, texts))
    ):
        return "holds a value that is not text"
    facts = event.facts
    if not (event.uti and event.time and (facts.document_id or facts.trade_id)):
        return "lacks its UTI, its time or an ID"
    keys = (event.uti, facts.document_id, facts.trade_id, facts.hash)
    if max(map(len, filter(None, keys))) > LONGEST_ID:
        return f"has an ID of over {LONGEST_ID} characters"
    if not (
        event.happened in HAPPENINGS
        and facts.scheme in hashed_schemes()
        and facts.usage in USAGES
        and facts.channel in CHANNELS
    ):
        return "is of an unknown kind, scheme, usage or channel"
    return None
