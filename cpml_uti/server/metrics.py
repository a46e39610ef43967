"""What `/metrics` tells Prometheus. Every label is one of the product's own words."""

from collections.abc import Iterable, Mapping

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from cpml_uti.model.records import AnyRecord, Record

_WAITS = (0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30)


class Metrics:
    def __init__(self) -> None:
        registry = self.registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        self.requests = Counter(
            "cpml_uti_requests", "Requests answered.", ("route", "status"), registry=registry
        )
        self._outcomes = Counter(
            "cpml_uti_outcomes",
            "Trades and inputs by their status. A dry run has the operation preview.",
            ("operation", "status"),
            registry=registry,
        )
        self._findings = Counter(
            "cpml_uti_findings", "Findings given.", ("code", "severity"), registry=registry
        )
        self.ledger_wait = Histogram(
            "cpml_uti_ledger_wait_seconds",
            "From asking the ledger until its answer or its failure.",
            buckets=_WAITS,
            registry=registry,
        )
        self.bytes_in_work = Gauge(
            "cpml_uti_bytes_in_work", "The room that large bodies hold.", registry=registry
        )
        self.waiting = Gauge(
            "cpml_uti_requests_waiting", "Large bodies that wait for room.", registry=registry
        )
        self._work = Gauge(
            "cpml_uti_work_items",
            "The work list. It is left out while the ledger does not give it.",
            ("kind", "overdue"),
            registry=registry,
        )

    def show_work(self, counts: Mapping[str, tuple[int, int]]) -> None:
        """By kind: all items, and the overdue ones among them."""
        self._work.clear()
        for kind, (items, overdue) in counts.items():
            self._work.labels(kind, "true").set(overdue)
            self._work.labels(kind, "false").set(items - overdue)

    def count(self, operation: str, record: AnyRecord, dry_run: bool = False) -> AnyRecord:
        """A file of several trades counts as its trades."""
        counted: list[Record] = record.records or [record]
        for one in counted:
            self._outcomes.labels("preview" if dry_run else operation, one.status).inc()
            for finding in one.findings:
                self._findings.labels(finding.code, finding.severity).inc()
        return record

    def count_all(self, operation: str, records: Iterable[Record], dry_run: bool = False) -> None:
        for record in records:
            self.count(operation, record, dry_run)
