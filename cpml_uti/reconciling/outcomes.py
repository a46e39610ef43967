"""From pairs and leftovers to records, with what else helps to clear each break."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from typing import Any, NamedTuple

from cpml_uti.findings import Finding, warning
from cpml_uti.identifiers import efet
from cpml_uti.reconciling.comparing import Difference, differences
from cpml_uti.reconciling.entries import Entry
from cpml_uti.reconciling.pairing import Pairing
from cpml_uti.reconciling.selecting import Side
from cpml_uti.records import Record


@dataclass(slots=True, kw_only=True)
class ReconcileRecord(Record):
    """A pair, or a document on its own. The common fields are ours, or else theirs."""

    ours: str | None = None
    theirs: str | None = None
    differences: list[Difference] = field(default_factory=list)

    def _own_keys(self) -> dict[str, Any]:
        return {
            "ours": self.ours,
            "theirs": self.theirs,
            "differences": [asdict(difference) for difference in self.differences],
        }


class Outcome(NamedTuple):
    """A record with the documents behind it, which a report shows more of."""

    record: ReconcileRecord
    ours: Entry | None
    theirs: Entry | None


class Reconciliation(NamedTuple):
    """A whole run. `names` and `set_aside` are in words: ours, then theirs."""

    outcomes: list[Outcome]
    names: tuple[str, str]
    set_aside: tuple[str, str]
    broker: str | None
    date: str | None

    def records(self) -> list[ReconcileRecord]:
        return [outcome.record for outcome in self.outcomes]

    def by_status(self) -> dict[str, list[Outcome]]:
        """Every status, breaks first."""
        return {
            status: [outcome for outcome in self.outcomes if outcome.record.status == status]
            for status in ("differs", "only-ours", "only-theirs", "failed", "matched")
        }

    def scope(self) -> list[tuple[str, str]]:
        """What was compared, under labels."""
        facts = {
            "Ours": self.names[0],
            "Theirs": self.names[1],
            "Broker": self.broker,
            "Trade date": self.date,
            "Set aside from ours": self.set_aside[0],
            "Set aside from theirs": self.set_aside[1],
        }
        return [(label, text) for label, text in facts.items() if text]


def outcomes(ours: Side, theirs: Side) -> Iterator[Outcome]:
    """In the order of our documents, then what is left of theirs."""
    pairable = ([entry for entry in side.entries if entry.outline] for side in (ours, theirs))
    partner = Pairing(*pairable).partner
    our_hints, their_hints = _hints(ours, partner), _hints(theirs, partner)
    for entry in ours.entries:
        if entry in partner:
            yield Outcome(_paired(entry, partner[entry]), entry, partner[entry])
        else:
            record = _alone(entry, "only-ours", their_hints)
            yield Outcome(replace(record, ours=entry.source), entry, None)
    for entry in theirs.entries:
        if entry not in partner:
            record = _alone(entry, "only-theirs", our_hints)
            yield Outcome(replace(record, theirs=entry.source), None, entry)


def _record(entry: Entry, status: str, uti: str | None, findings: list[Finding]) -> ReconcileRecord:
    parts = efet.split(uti) if uti else None
    return ReconcileRecord(
        source=entry.source,
        status=status,
        scheme="efet",
        uti=uti,
        document_id=entry.document_id,
        key=entry.key if entry.hash else None,
        key_data=entry.key_data,
        hash=entry.hash,
        running_number=parts[1] if parts else None,
        findings=findings,
    )


def _paired(ours: Entry, theirs: Entry) -> ReconcileRecord:
    found = differences(ours, theirs)
    findings = [
        replace(finding, message=f"{side} document: {finding.message}") if finding.path else finding
        for side, entry in (("Our", ours), ("Their", theirs))
        for finding in entry.findings
    ]
    if ours.uti and theirs.uti and ours.uti != theirs.uti:
        found.append(Difference("uti", ours.uti, theirs.uti))
        findings += _why_utis_differ(ours.uti, theirs.uti)
    record = _record(ours, "differs" if found else "matched", ours.uti or theirs.uti, findings)
    record.ours, record.theirs, record.differences = ours.source, theirs.source, found
    return record


def _why_utis_differ(ours: str, theirs: str) -> Iterator[Finding]:
    one, other = efet.parse(ours), efet.parse(theirs)
    if not (one and other and one.hash == other.hash):
        return
    if one.running_number != other.running_number:
        message = (
            f"This trade has the running number {one.running_number} with us and "
            f"{other.running_number} with them: the two sides counted its clones in a different "
            "order. Agree whose UTIs stand."
        )
        yield warning("crossed-running-numbers", message)
    if one.prefix != other.prefix:
        message = (
            f"The UTIs have the same hash, after the prefix {one.prefix} with us and "
            f"{other.prefix} with them. Agree whose LEI goes in front."
        )
        yield warning("other-prefix", message)


_Hints = dict[tuple[str | None, str | None], Finding]


def _hints(side: Side, partner: dict[Entry, Entry]) -> _Hints:
    """By hash and usage, why this side has no trade left for one of the other side."""
    hints: _Hints = {}
    for entry in side.entries:
        if entry in partner:
            message = (
                f"The other side has fewer trades with these key fields: {entry.source} is "
                "paired with a clone of this one. Check for a double or a missing booking."
            )
            hints.setdefault((entry.hash, entry.usage), Finding("note", "clone", message))
        elif entry.failed:
            message = f"{entry.source} has the same key fields but failed. Mend it first."
            hints[entry.hash, entry.usage] = Finding("note", "counterpart-failed", message)
        else:
            message = (
                f"{entry.source} has the same key fields, but one document is Test and the other "
                "Live, which never pair. Correct the wrong DocumentUsage."
            )
            other_usage = "Live" if entry.usage == "Test" else "Test"
            hints[entry.hash, other_usage] = warning("other-usage", message)
    for entry in side.cancelled:
        message = f"{entry.source} had the same key fields and is cancelled on the other side."
        hints[entry.hash, entry.usage] = Finding("note", "counterpart-cancelled", message)
    return hints


def _alone(entry: Entry, status: str, hints: _Hints) -> ReconcileRecord:
    if entry.failed:
        return _record(entry, "failed", entry.uti, entry.findings)
    hint = hints.get((entry.hash, entry.usage)) if entry.hash else None
    return _record(entry, status, entry.uti, [*entry.findings, *filter(None, [hint])])
