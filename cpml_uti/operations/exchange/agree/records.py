"""What `agree` says of each of their UTIs."""

from dataclasses import dataclass, field

from cpml_uti.model.records import Cause, Record

AGREE_COLUMNS = (
    *("source", "row", "status", "uti", "their_uti", "former_uti", "trade_id", "their_trade_id"),
    *("document_id", "causes", "findings", "scheme", "trade", "run", "record"),
)


@dataclass(slots=True, kw_only=True)
class AgreeRecord(Record):
    """`uti`, `trade_id` and `document_id` are ours after the run. `key` and `hash` are theirs.

    `trade` is our trade's number in the ledger, and `former_uti` the UTI that theirs replaced.
    """

    their_uti: str | None = None
    former_uti: str | None = None
    trade: int | None = None
    trade_id: str | None = None
    their_trade_id: str | None = None
    causes: list[Cause] = field(default_factory=list)
    row: int | None = None
    """In a table, as a spreadsheet numbers it."""
    run: str | None = None
    state: int | None = None
    """Of the ledger before the run. Give a preview's with the run itself."""
