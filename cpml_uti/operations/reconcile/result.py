"""A whole run, and what its summary says."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date as Day
from functools import cached_property

from cpml_uti.inputs.cpml.terms import DocumentTerms
from cpml_uti.model.findings import quoted
from cpml_uti.model.records import Status
from cpml_uti.operations.reconcile.differences import terms_of
from cpml_uti.operations.reconcile.earlier_breaks import CARRIED, NEW, RESOLVED
from cpml_uti.operations.reconcile.outcomes import Outcome, ReconcileRecord
from cpml_uti.operations.reconcile.previous import BREAKS
from cpml_uti.operations.reconcile.reading import TableRead
from cpml_uti.parties.party_list import Parties

_MOST_LISTED = 20


class Records(list[ReconcileRecord]):
    """The records of a run. `summary` has what the command prints below them, by label."""

    summary: dict[str, str]


@dataclass(kw_only=True)
class Reconciliation:
    """`names` and `set_aside` are in words: ours, then theirs."""

    outcomes: list[Outcome]
    parties: Parties
    names: tuple[str, str]
    set_aside: tuple[str, str]
    today: str
    broker: str | None
    date: str | None
    uses_ledger: bool
    previous: str | None
    added_columns: list[str]
    tables: list[TableRead]
    passed_over: list[str]
    """The tables within a folder."""
    brokers_seen: list[str] | None
    """None unless `broker` is none of them."""

    def records(self) -> Records:
        records = Records(outcome.record for outcome in self.outcomes)
        records.summary = dict(self.summary())
        return records

    def by_status(self) -> dict[str, list[Outcome]]:
        """Every status, breaks first."""
        resolved = [Status.RESOLVED] if self.previous else []
        statuses = (*BREAKS, *resolved, Status.MATCHED)
        return {
            str(status): [outcome for outcome in self.outcomes if outcome.record.status == status]
            for status in statuses
        }

    @cached_property
    def has_recap(self) -> bool:
        """Whether any trade is no document. All are then shown as a recap has them."""
        trades = (trade for outcome in self.outcomes for trade in outcome.trades if trade)
        return any(not isinstance(t.terms, DocumentTerms) and terms_of(t).main for t in trades)

    @cached_property
    def unread_side(self) -> str | None:
        """`ours` or `theirs`, if that side has inputs and all have failed. Nothing was compared."""
        for place, side in enumerate(("ours", "theirs")):
            its = [one.record.status for one in self.outcomes if one.trades[place]]
            if set(its) == {Status.FAILED}:
                return side
        return None

    def age(self, record: ReconcileRecord) -> int | None:
        """How long a break has been open, in calendar days."""
        if record.first_seen is None:
            return None
        return max(0, (Day.fromisoformat(self.today) - Day.fromisoformat(record.first_seen)).days)

    def scope(self) -> list[tuple[str, str]]:
        """What was compared, under labels, and then the summary."""
        facts = {
            "Ours": self.names[0],
            "Theirs": self.names[1],
            "Broker": self.broker,
            "Trade date": self.date,
            "Our UTIs": "from the ledger" if self.uses_ledger else None,
            "Previous report": self.previous,
        }
        return [*((label, text) for label, text in facts.items() if text), *self.summary()]

    def summary(self) -> list[tuple[str, str]]:
        return [(label, text) for label, text in self._summary() if text]

    def _summary(self) -> Iterator[tuple[str, str]]:
        records = [outcome.record for outcome in self.outcomes]
        if self.unread_side:
            yield "Nothing was compared", f"no trade of {self.unread_side} could be read"
        if self.previous:
            changes = Counter(record.change for record in records)
            yield "Breaks", ", ".join(f"{changes[c]:,} {c}" for c in (NEW, CARRIED, RESOLVED))
        yield (
            "Columns not carried from the previous report",
            _listed(map(quoted, self.added_columns)),
        )
        yield "Set aside from ours", self.set_aside[0]
        yield "Set aside from theirs", self.set_aside[1]
        pairs = sum(all(outcome.trades) for outcome in self.outcomes)
        alone = Counter(name for record in records for name in record.not_compared)
        counted = (
            name if n == pairs else f"{name} (in {n:,} of {pairs:,} pairs)"
            for name, n in alone.items()
        )
        yield "Not compared", _listed(counted, 3 * _MOST_LISTED)
        for table in self.tables:
            yield f"Columns not read in {table.name}", _listed(map(quoted, table.unread_columns))
        yield "Tables not read, as they are inside a folder", _listed(self.passed_over)
        if self.brokers_seen is not None:
            label = f"No document names the broker {quoted(self.broker or '')}. Brokers seen"
            yield label, _listed(self.brokers_seen) or "none"


def _listed(texts: Iterable[str], most: int = _MOST_LISTED) -> str:
    items = list(texts)
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more
