"""What the trades of one run show about each other's UTIs, whatever their order."""

import sqlite3
from collections.abc import Hashable
from typing import NamedTuple, TypeAlias

from cpml_uti.inputs.cpml.trades import trade_id_in
from cpml_uti.model.findings import Advice, advised, warning
from cpml_uti.model.trade import REMIT, ROW, TradeInput
from cpml_uti.operations.held_records import on_disk
from cpml_uti.options.settings import Settings

DUPLICATE = advised(
    warning(
        "uti-duplicate",
        "Another trade of this run has the very same terms, and this UTI for them. Each clone "
        "needs its own running number: find out which trade has which.",
    ),
    Advice("If they are recorded, {} to compare each with its own.", "ledger"),
)
_CREATE = "PRAGMA journal_mode = OFF; CREATE TABLE seen (terms, series, trade, uti_in_series)"
_OF_SEVERAL_TRADES = "HAVING min(trade) < max(trade)"
_CLONES = (
    "SELECT terms, max(trades) FROM (SELECT terms, count(DISTINCT trade) AS trades FROM seen"
    f" GROUP BY terms, series {_OF_SEVERAL_TRADES}) GROUP BY terms"
)
_DUPLICATES = (
    "SELECT uti_in_series FROM seen WHERE uti_in_series IS NOT NULL"
    f" GROUP BY uti_in_series {_OF_SEVERAL_TRADES}"
)
_ROWS_AT_ONCE = 1000

# Which trade of the run an input is: its series, and its name there. A series is one table, or
# what one party sends by one channel. Inputs of two series may well be of one trade.
Place: TypeAlias = tuple[Hashable, Hashable]


class Places:
    """Of one file's trades. `table` tells it from the run's other tables."""

    def __init__(self, settings: Settings, table: int = 0) -> None:
        self._settings, self._table = settings, table
        self._at_same_moment: dict[int, int] = {}

    def of(self, trade: TradeInput) -> Place | None:
        """None for a later report that does not say of which trade it is."""
        if trade.channel == ROW:
            return self._table, trade.trade_id or ("row", trade.record)
        owner = self._settings.parties.main_code(trade.owner or trade.sender or "")
        broker = trade.sender if trade.is_brokers else None
        series = trade.channel, trade.usage, trade.under_remit, owner, broker
        if trade.channel == REMIT:  # a record has no ID, and may be sent again in another file
            moment = hash((owner, trade.hash, trade.traded_at))
            count = self._at_same_moment[moment] = self._at_same_moment.get(moment, 0) + 1
            return series, (trade.traded_at, count)
        pattern = self._settings.trade_id_pattern
        if trade_id := trade.trade_id or (pattern and trade_id_in(trade.document_id, pattern)):
            return series, trade_id
        return (series, ("document", trade.document_id)) if trade.is_new else None


class Census(NamedTuple):
    clones: dict[int, int]
    """For terms that several trades of a series have, by their digest: the most in any series."""
    duplicates: set[int]
    """Each `uti_in_series` that several trades have."""


class Sightings:
    """Four digests for each input. They lie in a scratch database, so that memory stays flat."""

    def __init__(self) -> None:
        self._unwritten: list[tuple[int, int, int, int | None]] = []
        self._database: sqlite3.Connection | None = None

    def add(self, place: Place, hash_: str | None, uti: str | None) -> int | None:
        """Returns `uti_in_series`, the digest of the two."""
        series, name = place
        uti_in_series = hash((series, uti)) if uti else None
        self._unwritten.append((hash(hash_), hash(series), hash(name), uti_in_series))
        if len(self._unwritten) >= _ROWS_AT_ONCE:
            self._written()
        return uti_in_series

    def _written(self) -> sqlite3.Connection:
        with on_disk():
            if not self._database:
                self._database = sqlite3.connect("", check_same_thread=False)  # a temporary file
                self._database.executescript(_CREATE)
            self._database.executemany("INSERT INTO seen VALUES (?, ?, ?, ?)", self._unwritten)
        self._unwritten = []
        return self._database

    def census(self) -> Census:
        if not self._database and len(self._unwritten) < 2:
            return Census({}, set())
        database = self._written()
        with on_disk():
            clones = dict(database.execute(_CLONES))
            # Only clones can share a UTI that holds their hash.
            duplicates = database.execute(_DUPLICATES) if clones else ()
            return Census(clones, {uti for (uti,) in duplicates})

    def close(self) -> None:
        if self._database:
            self._database.close()
