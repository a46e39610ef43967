"""The figures of `status`. A step counts as done only on evidence, and what is lacking is said."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Any

from cpml_uti.model.findings import counted
from cpml_uti.model.receipts import ReceiptKind
from cpml_uti.operations.status.records import DISMISSED, LATE

STEPS = {"agreed": "Agreed", "in_time": "Sent in time", "accepted": "Accepted", "paired": "Paired"}
RECEIPTS = {
    ReceiptKind.BOX_RESULT: "Box result",
    ReceiptKind.TRADE_REPORT: "Trade report",
    ReceiptKind.REJECTIONS: "Rejections",
    ReceiptKind.STATE_REPORT: "State report",
    ReceiptKind.RECONCILIATION: "Reconciliation",
    ReceiptKind.ACER: "ACER",
    ReceiptKind.TABLE: "Table",
}
_OUT_OF = {
    "agreed": "to_agree",
    "in_time": "to_report",
    "accepted": "to_report",
    "paired": "to_pair",
}


@dataclass(slots=True)
class Figures:
    """Counts of records. Each step is a share of those that need it."""

    regime: str | None = None
    counterparty: str | None = None
    counterparty_name: str | None = None
    trades: int = 0
    to_agree: int = 0
    agreed: int = 0
    to_report: int = 0
    in_time: int = 0
    accepted: int = 0
    to_pair: int = 0
    paired: int = 0
    ended: int = 0
    without_progress: int = 0

    @property
    def title(self) -> str:
        return self.counterparty_name or self.counterparty or "Not known"

    def share(self, step: str) -> tuple[int, int]:
        return getattr(self, step), getattr(self, _OUT_OF[step])

    def add(self, counts: dict[str, bool]) -> None:
        for name, counts_here in counts.items():
            if counts_here:
                setattr(self, name, getattr(self, name) + 1)


@dataclass(frozen=True, slots=True)
class Evidence:
    """What is known about one reporting party's reports as a whole."""

    sender: str
    sender_name: str | None
    followed_since: dict[str, str | None]
    """By regime, the first trade date. None where it is not followed."""
    latest_receipts: dict[str, str | None]
    """By kind of file."""


@dataclass
class Summary:
    total: Figures = field(default_factory=Figures)
    regimes: dict[str | None, Figures] = field(default_factory=dict)
    counterparties: dict[tuple[str | None, str | None], Figures] = field(default_factory=dict)
    """By regime and counterparty."""
    days: dict[str, Counter[str]] = field(default_factory=dict)
    """By trade date, the count of each progress, or of `none`."""
    exceptions: Counter[str] = field(default_factory=Counter)
    """By group."""
    evidence: list[Evidence] = field(default_factory=list)
    gaps: list[str] = field(default_factory=list)
    """What the figures cannot show, in sentences."""

    def add(self, own: Figures, day: str, progress: str | None, counts: dict[str, bool]) -> None:
        """`own` names the record's regime and counterparty."""
        self.total.add(counts)
        self.regimes.setdefault(own.regime, Figures(own.regime)).add(counts)
        self.counterparties.setdefault((own.regime, own.counterparty), own).add(counts)
        self.days.setdefault(day, Counter())[progress or "none"] += 1

    @property
    def progress(self) -> Counter[str]:
        return sum(self.days.values(), Counter())

    def by_regime(self) -> Iterator[tuple[str, list[Figures]]]:
        """Each regime's name, with its figures in all and then for each counterparty."""
        for regime in sorted(self.regimes, key=lambda name: (name is None, name)):
            its = [one for one in self.counterparties.values() if one.regime == regime]
            its.sort(key=lambda one: one.title.casefold())
            yield regime.upper() if regime else "Neither regime", [self.regimes[regime], *its]

    def is_well(self) -> bool:
        shares = [self.total.share(step) for step in STEPS]
        is_whole = all(part == whole for part, whole in shares) and any(part for part, _ in shares)
        return is_whole and not (self.exceptions.total() or self.total.without_progress)

    def headline(self) -> str:
        """It also counts what is not known, or "0 open exceptions" would say that all is well."""
        total, late, dismissed = self.total, self.exceptions[LATE], self.exceptions[DISMISSED]
        still_open = self.exceptions.total() - late - dismissed
        parts = {
            "sent late": late,
            "dismissed": dismissed,
            "not known to be accepted": total.to_report - total.accepted,
            "with no report known or due": total.without_progress,
        }
        said = [counted(still_open, "open exception")]
        said += [f"{count:,} {words}" for words, count in parts.items() if count]
        return f"{counted(total.trades, 'trade')}: {', '.join(said)}."

    def to_dict(self) -> dict[str, Any]:
        lines = [its for _, its in self.by_regime()]
        return {
            "total": asdict(self.total),
            "regimes": [asdict(its[0]) for its in lines],
            "counterparties": [asdict(one) for its in lines for one in its[1:]],
            "progress": dict(self.progress),
            "exceptions": dict(self.exceptions),
            "evidence": list(map(asdict, self.evidence)),
            "gaps": self.gaps,
        }
