"""What a ledger and an export hold. Any change here is a new format, and needs a migration."""

import re
from collections.abc import Sequence
from operator import itemgetter
from typing import Any, NamedTuple

from cpml_uti.ledger.claims import Facts
from cpml_uti.ledger.history import Event, without_leading_zeros
from cpml_uti.model.findings import LedgerError
from cpml_uti.model.trade import USAGES
from cpml_uti.schemes.registry import hashed_schemes

FORMAT_VERSION = 2
APPLICATION_ID = int.from_bytes(b"cUTI")
_FIRST_COLUMNS = (
    *("seq", "trade", "time", "happened", "uti", "account", "product_version"),
    *("scheme", "usage", "channel", "book", "book_code", "sender", "sender_lei"),
    *("document_id", "version", "trade_id", "buyer", "buyer_lei", "seller", "seller_lei"),
    *("trade_date", "hash", "key_data", "detail", "sha256"),
)
# Format 2 added these. In an event of format 1 they are null.
_ADDED_COLUMNS = (
    *("terms", "traded_at", "generator", "generator_why", "generates"),
    *("other_uti", "prior_uti", "their_trade_id", "run", "actor", "reason", "run_details"),
)
COLUMNS = (*_FIRST_COLUMNS, *_ADDED_COLUMNS)
COLUMN_LIST = ", ".join(COLUMNS)
COLUMNS_OF_FORMAT = {1: _FIRST_COLUMNS, 2: COLUMNS}
# The last two only serve to find a trade, and are null where `hash` or `trade_id` does that.
INSERTED_COLUMNS = (*COLUMNS, "hash_in_uti", "bare_trade_id")
TABLE_COLUMNS = {
    1: (*_FIRST_COLUMNS, "uti_hash"),
    2: (*_FIRST_COLUMNS, "hash_in_uti", *_ADDED_COLUMNS, "bare_trade_id"),
}
# The end of each index's name, and its column.
_FIRST_INDEXES = {name: name for name in ("trade", "document_id", "trade_id", "hash")} | {
    "uti_hash": "hash_in_uti"
}
_ADDED_INDEXES = {name: name for name in ("bare_trade_id", "traded_at", "trade_date")}
INDEXES = {1: _FIRST_INDEXES, 2: _FIRST_INDEXES | _ADDED_INDEXES}
# Each field of `Keys`, and the columns that it is looked for in.
KEY_COLUMNS = {
    "document_ids": ("document_id",),
    "trade_ids": ("trade_id",),
    "hashes": ("hash", "hash_in_uti"),
    "trades": ("trade",),
    "times": ("traded_at",),
    "bare_trade_ids": ("trade_id", "bare_trade_id"),
}
CHANNELS = frozenset(
    {"eCM", "eRR", "row", "import", "answer", "cancellation", "REMIT", "by hand", "exchange"}
)
_GIVING_A_UTI = ("issued", "recorded", "replaced", "settled", "agreed")
SETTING_A_UTI = (*_GIVING_A_UTI, "awaited")
HAPPENINGS = (
    *SETTING_A_UTI,
    *("seen", "amended", "answered", "cancelled"),
    *("voided", "freed", "withdrawn", "shared", "disputed"),
)
# CpML's own limit, and well within what PostgreSQL can index.
LONGEST_ID = 255

_stored = itemgetter(*map((*Event._fields, *Facts._fields).index, COLUMNS))
_own_part = itemgetter(*map((*COLUMNS, "facts").index, Event._fields))
_facts_part = itemgetter(*map(COLUMNS.index, Facts._fields))
_LAST_SEQ = 2**53
_NO_CHARACTER = re.compile("[\0\ud800-\udfff]")


class Dialect(NamedTuple):
    """A database's names for the two tables and the two types, and its SQL for `bare_trade_id`."""

    events: str
    work: str
    integer: str
    text: str
    bare_trade_id: str


def row_of(event: Event) -> Any:
    return _stored(event + event.facts)


def inserted_row(event: Event) -> Any:
    trade_id = event.facts.trade_id
    bare = trade_id and without_leading_zeros(trade_id)
    return (*row_of(event), event.uti_hash, None if bare == trade_id else bare)


def event_of(row: Sequence[Any]) -> Event:
    return Event._make(_own_part((*row, Facts._make(_facts_part(row)))))


def creation(sql: Dialect) -> list[str]:
    numbers = f"seq {sql.integer} PRIMARY KEY, trade {sql.integer} NOT NULL"
    texts = ", ".join(f"{column} {sql.text}" for column in TABLE_COLUMNS[FORMAT_VERSION][2:])
    return [
        f"CREATE TABLE {sql.events} ({numbers}, {texts})",
        *_indexes(sql, INDEXES[FORMAT_VERSION]),
        _work_table(sql),
    ]


def migration(sql: Dialect) -> list[str]:
    """From format 1. The new name stops a release 1 process that is still running.

    Each of its look-ups and inserts names `uti_hash`, so it cannot even hand out a void UTI again.
    """
    bare = sql.bare_trade_id
    return [
        f"ALTER TABLE {sql.events} RENAME COLUMN uti_hash TO hash_in_uti",
        *(
            f"ALTER TABLE {sql.events} ADD COLUMN {column} {sql.text}"
            for column in (*_ADDED_COLUMNS, "bare_trade_id")
        ),
        f"UPDATE {sql.events} SET bare_trade_id = {bare} WHERE {bare} IS NOT NULL",
        *_indexes(sql, _ADDED_INDEXES),
        _work_table(sql),
    ]


def views_of_format_1(sql: Dialect) -> dict[str, str]:
    """Queries that stand in for format 2's tables. Only a changed UTI can make work there."""
    added = ", ".join(f"CAST(NULL AS text) AS {column}" for column in _ADDED_COLUMNS)
    return {
        "events": f"SELECT {', '.join(_FIRST_COLUMNS)}, {added}, uti_hash AS hash_in_uti,"
        f" {sql.bare_trade_id} AS bare_trade_id FROM {sql.events}",
        "work": f"SELECT later.trade FROM {sql.events} AS later WHERE later.seq <> later.trade"
        f" AND later.uti <> (SELECT uti FROM {sql.events} WHERE seq = later.trade)",
    }


def _indexes(sql: Dialect, columns: dict[str, str]) -> list[str]:
    """Few and partial indexes: each costs a large ledger a page write for every trade.

    SQLite ignores a partial index on a NOT NULL column, so the one on `trade` is whole.
    """
    return [
        f"CREATE INDEX {sql.events}_{name} ON {sql.events} ({column})"
        + ("" if column == "trade" else f" WHERE {column} IS NOT NULL")
        for name, column in columns.items()
    ]


def _work_table(sql: Dialect) -> str:
    """The trades that need a person. It follows from the events, so no export holds it."""
    return f"CREATE TABLE {sql.work} (trade {sql.integer} PRIMARY KEY)"


def check_format(version: int, name: str) -> None:
    if version not in TABLE_COLUMNS:
        raise LedgerError(
            f"The ledger {name} has format {version}, and this release reads 1 to "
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
    has_uti = event.uti or (event.uti == "" and event.happened not in _GIVING_A_UTI)
    if not (has_uti and event.time and (facts.document_id or facts.trade_id)):
        return "lacks its UTI, its time or an ID"
    keys: tuple[str | None, ...] = (event.uti, facts.document_id, facts.trade_id, facts.hash)
    keys += (facts.trade_date, facts.traded_at)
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
