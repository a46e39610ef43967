"""One input of a batch, from its decision to its files."""

from collections.abc import Callable
from typing import NamedTuple

from cpml_uti.delivery.inputs import Input
from cpml_uti.model.findings import Finding, error, reason
from cpml_uti.model.records import StampRecord, Status
from cpml_uti.operations.issue.stamp import Prepared

# Other work, which may be done while the disk is waited for.
WhileWaiting = Callable[[], None]


class Job(NamedTuple):
    item: Input
    prepared: Prepared
    record: StampRecord

    def add(self, finding: Finding) -> None:
        for one in (self.record, *(self.record.records or ())):
            one.findings.append(finding)

    def fail(self, what: str, problem: OSError, has_gone: bool = False) -> None:
        record = self.record
        kept = " The ledger keeps the trade's UTI." if record.uti else ""
        if has_gone and record.xml:
            kept = " The stamped document has been delivered, and will not be again."
        message = f"{what}: {reason(problem)}. Mend that and run the same command again.{kept}"
        self.add(error("unwritable", message))
        for one in (record, *(record.records or ())):
            one.status = Status.FAILED
            one.uti = one.running_number = one.output = one.xml = None
        if self.prepared.replier:
            record.reply = self.prepared.replier(None, record.findings)
