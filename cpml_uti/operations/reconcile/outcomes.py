"""From pairs and leftovers to records, with what else helps to clear each break."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from cpml_uti.model.findings import Finding, prefixed, warning
from cpml_uti.model.records import Record, Status
from cpml_uti.model.trade import TradeInput
from cpml_uti.operations.reconcile.differences import Difference, differences
from cpml_uti.operations.reconcile.pairs import Pairing
from cpml_uti.operations.reconcile.sides import Side
from cpml_uti.schemes.registry import scheme_named, split


@dataclass(slots=True, kw_only=True)
class ReconcileRecord(Record):
    """A pair, or a document on its own. The common fields are ours, or else theirs."""

    ours: str | None = None
    theirs: str | None = None
    differences: list[Difference] = field(default_factory=list)


class Outcome(NamedTuple):
    """A record with the documents behind it, which a report shows more of."""

    record: ReconcileRecord
    ours: TradeInput | None
    theirs: TradeInput | None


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
    pairable = ([trade for trade in side.trades if not trade.is_refused] for side in (ours, theirs))
    partner = Pairing(*pairable).partner
    our_hints, their_hints = _hints(ours, partner), _hints(theirs, partner)
    for trade in ours.trades:
        other = partner.get(trade)
        yield _paired(trade, other) if other else _alone(trade, None, their_hints)
    yield from (_alone(None, trade, our_hints) for trade in theirs.trades if trade not in partner)


def _outcome(
    ours: TradeInput | None, theirs: TradeInput | None, status: str, findings: list[Finding]
) -> Outcome:
    trade = ours or theirs
    assert trade
    uti = trade.uti or (theirs.uti if theirs else None)
    record = ReconcileRecord(
        source=trade.source,
        status=status,
        scheme=trade.scheme,
        uti=uti,
        document_id=trade.document_id,
        key=trade.key,
        key_data=trade.key_data,
        hash=trade.hash,
        running_number=split(trade.scheme, uti)[1] if uti else None,
        findings=findings,
        ours=ours.source if ours else None,
        theirs=theirs.source if theirs else None,
    )
    return Outcome(record, ours, theirs)


def _paired(ours: TradeInput, theirs: TradeInput) -> Outcome:
    found = differences(ours, theirs)
    findings = [
        prefixed(finding, f"{side} document: ") if finding.path else finding
        for side, trade in (("Our", ours), ("Their", theirs))
        for finding in trade.findings
    ]
    if ours.uti and theirs.uti and ours.uti != theirs.uti:
        found.append(Difference("uti", ours.uti, theirs.uti))
        findings += _why_utis_differ(ours.scheme, ours.uti, theirs.uti)
    outcome = _outcome(ours, theirs, Status.DIFFERS if found else Status.MATCHED, findings)
    outcome.record.differences = found
    return outcome


def _why_utis_differ(scheme: str, ours: str, theirs: str) -> Iterator[Finding]:
    one, other = map(scheme_named(scheme).parse, (ours, theirs))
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


def _hints(side: Side, partner: dict[TradeInput, TradeInput]) -> _Hints:
    """By hash and usage, why this side has no trade left for one of the other side."""
    hints: _Hints = {}
    for trade in side.trades:
        if trade in partner:
            message = (
                f"The other side has fewer trades with these key fields: {trade.source} is "
                "paired with a clone of this one. Check for a double or a missing booking."
            )
            hints.setdefault((trade.hash, trade.usage), Finding("note", "clone", message))
        elif trade.is_refused:
            message = f"{trade.source} has the same key fields but failed. Mend it first."
            hints[trade.hash, trade.usage] = Finding("note", "counterpart-failed", message)
        else:
            message = (
                f"{trade.source} has the same key fields, but one document is Test and the other "
                "Live, which never pair. Correct the wrong DocumentUsage."
            )
            other_usage = "Live" if trade.usage == "Test" else "Test"
            hints[trade.hash, other_usage] = warning("other-usage", message)
    for trade in side.cancelled:
        message = f"{trade.source} had the same key fields and is cancelled on the other side."
        hints[trade.hash, trade.usage] = Finding("note", "counterpart-cancelled", message)
    return hints


def _alone(ours: TradeInput | None, theirs: TradeInput | None, hints: _Hints) -> Outcome:
    (trade,) = filter(None, (ours, theirs))
    if trade.is_refused:
        return _outcome(ours, theirs, Status.FAILED, trade.findings)
    hint = hints.get((trade.hash, trade.usage)) if trade.hash else None
    status = Status.ONLY_OURS if ours else Status.ONLY_THEIRS
    return _outcome(ours, theirs, status, [*trade.findings, *filter(None, [hint])])
