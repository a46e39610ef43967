"""What `/metrics` tells Prometheus. Every label is one of the product's own words."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from cpml_uti.model.records import Record

_OUTCOMES = "Trades and inputs by their status. A dry run has the operation preview."
_WORK = "The work list. It is left out while the ledger does not give it."
_PROGRESS = "Live trades, once for each reporting party and regime. It is left out likewise."
_WAIT = "From asking the ledger until its answer or its failure."
_SECONDS = (0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30)


class LedgerCounts(NamedTuple):
    work: Mapping[str, tuple[int, int]]
    """By kind: all items, and the overdue ones among them."""
    progress: Mapping[tuple[str, str], int]
    """By regime and progress."""


class Metrics:
    def __init__(self) -> None:
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        own: dict[str, Any] = {"namespace": "cpml_uti", "registry": self.registry}
        self.requests = Counter("requests", "Requests answered.", ("route", "status"), **own)
        self._outcomes = Counter("outcomes", _OUTCOMES, ("operation", "status"), **own)
        self._findings = Counter("findings", "Findings given.", ("code", "severity"), **own)
        self.ledger_wait = Histogram("ledger_wait_seconds", _WAIT, buckets=_SECONDS, **own)
        self.bytes_in_work = Gauge("bytes_in_work", "The room that large bodies hold.", **own)
        self.waiting = Gauge("requests_waiting", "Large bodies that wait for room.", **own)
        self._work = Gauge("work_items", _WORK, ("kind", "overdue"), **own)
        self._progress = Gauge("progress", _PROGRESS, ("regime", "progress"), **own)

    def show(self, counts: LedgerCounts) -> None:
        self._work.clear()
        self._progress.clear()
        for kind, (items, overdue) in counts.work.items():
            self._work.labels(kind, "true").set(overdue)
            self._work.labels(kind, "false").set(items - overdue)
        for labels, count in counts.progress.items():
            self._progress.labels(*labels).set(count)

    def count(self, operation: str, records: Iterable[Record]) -> None:
        """A file of several trades counts as its trades."""
        for record in records:
            for one in record.records or [record]:
                self._outcomes.labels(operation, one.status).inc()
                for finding in one.findings:
                    self._findings.labels(finding.code, finding.severity).inc()
