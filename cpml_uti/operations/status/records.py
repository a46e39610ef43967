"""What `status` says of one trade, and of each thing that is not as it should be."""

from dataclasses import asdict, dataclass
from typing import Any

COLUMNS = (
    *("trade_id", "uti", "sender", "counterparty", "trade_date", "regime", "standing", "progress"),
    *("due", "sent", "late", "cause", "exceptions", "counterparty_name", "document_id", "number"),
)
LATE, DISMISSED = "late", "dismissed"
GROUPS = {
    "correct": "Reports to correct",
    "mend": "Refused inputs",
    "report": "Reports outstanding",
    "resolve": "Differences to resolve",
    LATE: "Sent late",
    "send": "UTIs to send",
    "chase": "UTIs awaited",
    "agree": "UTIs not agreed",
    DISMISSED: "Dismissed",
}
"""In the order of the report. All but two are kinds of work."""


@dataclass(frozen=True, slots=True)
class Dismissed:
    time: str
    by: str
    reason: str


@dataclass(frozen=True, kw_only=True, slots=True)
class Irregularity:
    """An exception: an item of work, even a dismissed one, or a report that went out late."""

    kind: str
    why: str
    cause: str
    name: str
    """The trade's ID, or that of a refused input."""
    number: int | None = None
    uti: str | None = None
    counterparty: str | None = None
    counterparty_name: str | None = None
    trade_date: str | None
    age_days: int
    dismissal: Dismissed | None

    @property
    def group(self) -> str:
        return DISMISSED if self.dismissal else self.kind

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def __str__(self) -> str:
        closed = self.dismissal
        note = closed and f" Dismissed on {closed.time[:10]} by {closed.by}: {closed.reason}"
        return f"{self.kind}: {self.cause}{note or ''}"


@dataclass(frozen=True, kw_only=True)
class StatusRecord:
    """One Live trade, for one reporting party and regime.

    `progress` is None where no report is due or known, and `cause` then says why. `late` is None
    where that cannot be told.
    """

    trade_id: str | None
    uti: str | None
    sender: str
    counterparty: str | None
    trade_date: str | None
    regime: str | None
    standing: str
    progress: str | None
    due: str | None
    sent: str | None
    late: bool | None
    cause: str | None
    exceptions: tuple[Irregularity, ...]
    counterparty_name: str | None
    document_id: str | None
    number: int

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"exceptions": [one.to_dict() for one in self.exceptions]}
