"""The ledger's tables. A change to that of the events is a new format, and needs a migration."""

from typing import NamedTuple

from cpml_uti.model.findings import LedgerError

FORMAT_VERSION = 3
APPLICATION_ID = int.from_bytes(b"cUTI")

COLUMNS = (
    *("seq", "trade", "time", "happened", "uti", "account", "product_version"),
    *("scheme", "usage", "channel", "book", "book_code", "sender", "sender_lei"),
    *("document_id", "version", "trade_id", "buyer", "buyer_lei", "seller", "seller_lei"),
    *("trade_date", "hash", "key_data", "detail", "sha256"),
    *("terms", "traded_at", "generator", "generator_why", "generates"),
    *("other_uti", "prior_uti", "their_trade_id", "run", "actor", "reason", "run_details"),
    *("action", "amounts", "more"),
)
"""An event's, as an export has them. `more` is a JSON object of what few events have."""


class Table(NamedTuple):
    columns: tuple[str, ...]
    key: str
    indexes: dict[str, str]
    """The end of each index's name, and its columns."""
    is_shared: bool = False
    """Many trades give the same row, and none is ever taken out."""


NUMBER_COLUMNS = frozenset(
    {"seq", "trade", "parties", "items", "is_later_clone", "day_key", "reach"}
)
TABLES = {
    # Its last column only serves to find a trade, where `hash` does not.
    "events": Table(
        (*COLUMNS, "hash_in_uti"),
        "seq",
        {
            name: name
            for name in ("trade", "document_id", "trade_id", "hash", "traded_at", "run", "time")
        }
        | {"uti_hash": "hash_in_uti"},
    ),
    # The other tables follow from the events: see `ledger/states_table.py`.
    "states": Table(
        (
            *("trade", "standing", "trade_date", "parties", "sharing", "is_later_clone"),
            *("day_key", "reach", "number_key"),
        ),
        "trade",
        {
            "standing": "standing, trade",
            "date": "trade_date",
            "parties": "parties, trade_date",
            "day": "day_key, reach",
            "number": "number_key",
        },
    ),
    "work": Table(
        ("trade", "kind", "day", "parties", "items"),
        "trade, kind",
        {"kind": "kind, day, parties, items, trade"},
    ),
    "progress": Table(
        ("trade", "sender", "regime", "progress", "sent", "items", "day", "parties"),
        "trade, sender, regime",
        {"due": "progress, regime, sender, day, parties, items, sent"},
    ),
    "tracked": Table(
        ("trade", "uti", "sender", "trade_id", "other", "stamp", "pairing"),
        "uti, sender, trade",
        {"trade": "trade"},
    ),
    "refused": Table(("trade", "name", "happened", "day", "sender"), "trade", {"name": "name"}),
    "parties": Table(("parties", "codes"), "parties", {}, is_shared=True),
    "seen": Table(("name", "value"), "name, value", {}, is_shared=True),
}
TABLES_BY_TRADE = ("states", "work", "progress", "tracked")
DERIVED_TABLES = (*TABLES_BY_TRADE, "refused", "parties", "seen")


def index_creation(name: str) -> list[str]:
    """A row that lacks a key stays out of that key's index, which spares a page write."""
    return [
        f"CREATE INDEX IF NOT EXISTS {{{name}}}_{suffix} ON {{{name}}} ({columns})"
        + (f" WHERE {columns} IS NOT NULL" if _may_lack(name, columns) else "")
        for suffix, columns in TABLES[name].indexes.items()
    ]


def _may_lack(table: str, key: str) -> bool:
    return key == "number_key" or (table == "events" and key != "trade")


def check_format(version: int, name: str) -> None:
    if not 1 <= version <= FORMAT_VERSION:
        raise LedgerError(
            f"The ledger {name} has format {version}, and this release reads 1 to "
            f"{FORMAT_VERSION}. It was left untouched: upgrade cpml-uti."
        )
