"""What `track` says of each record of a receipt."""

from dataclasses import dataclass

from cpml_uti.model.receipts import Progress
from cpml_uti.model.records import Record, Status

TRACK_COLUMNS = (
    *("source", "line", "status", "uti", "trade_id", "regime", "sender", "findings", "trade"),
    "run",
)
_NOT_OK = frozenset({Progress.REJECTED, Progress.UNPAIRED, Status.UNKNOWN, Status.FAILED})


@dataclass(slots=True, kw_only=True)
class TrackRecord(Record):
    """`status` is a progress, or `unknown`, `skipped` or `failed`.

    `sender` is the reporting party, and `trade` our trade's number in the ledger.
    """

    trade_id: str | None = None
    regime: str | None = None
    sender: str | None = None
    trade: int | None = None
    line: int | None = None
    """One of the record's lines in its file. In a table, its row."""
    run: str | None = None

    @property
    def ok(self) -> bool:
        return self.status not in _NOT_OK
