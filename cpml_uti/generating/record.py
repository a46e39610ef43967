"""What `generate` answers with."""

from dataclasses import dataclass
from typing import Any

from cpml_uti.records import Record


@dataclass(slots=True, kw_only=True)
class GenerateRecord(Record):
    """The outcome for one trade, row or event report."""

    row: int | None = None
    """As a spreadsheet numbers it. None outside a table, and for a table that fails as a whole."""
    trade_id: str | None = None
    action: str | None = None
    """For an event's report: `new` or `cancel`."""
    given: dict[str, str] | None = None
    """With `explain`: each field as it was given, to lay beside `key`."""

    def _own_keys(self) -> dict[str, Any]:
        return {
            "row": self.row,
            "trade_id": self.trade_id,
            "action": self.action,
            "given": self.given,
        }
