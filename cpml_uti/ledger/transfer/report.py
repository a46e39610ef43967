"""The answer of a command that goes through a whole ledger."""

from dataclasses import dataclass, field
from typing import Any

from cpml_uti.model.findings import Finding, has_error

MOST_FINDINGS = 100


@dataclass(kw_only=True)
class LedgerReport:
    """How many trades and events were exported, added or checked, and what is wrong."""

    trades: int = 0
    events: int = 0
    findings: list[Finding] = field(default_factory=list)
    run: str | None = None
    """The run that imported history or resumed. Events from an export keep their own runs."""

    @property
    def ok(self) -> bool:
        """False where the command would exit with 1. Warnings are allowed."""
        return not has_error(self.findings)

    def to_dict(self) -> dict[str, Any]:
        return {
            "status": "ok" if self.ok else "failed",
            "trades": self.trades,
            "events": self.events,
            "findings": [finding.to_dict() for finding in self.findings],
        } | ({"run": self.run} if self.run else {})


def capped(findings: list[Finding]) -> list[Finding]:
    """The first of them, errors before the rest."""
    if len(findings) <= MOST_FINDINGS:
        return findings
    kept = sorted(findings, key=lambda finding: finding.severity != "error")[:MOST_FINDINGS]
    return [*kept, Finding("note", "more", f"Only the first {MOST_FINDINGS} findings are shown.")]
