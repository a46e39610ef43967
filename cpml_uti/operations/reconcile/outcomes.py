"""From pairs and leftovers to records, with what else helps to clear each break."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field

from cpml_uti.model.findings import Advice, Finding, advised, note, prefixed, warning
from cpml_uti.model.records import Record, Status
from cpml_uti.model.terms import Term, as_float
from cpml_uti.model.trade import ROW, TradeInput
from cpml_uti.operations.reconcile.candidates import by_hash
from cpml_uti.operations.reconcile.differences import (
    Difference,
    differences,
    empty_cells,
    not_compared,
    terms_of,
)
from cpml_uti.operations.reconcile.pairs import Pairing
from cpml_uti.operations.reconcile.sides import Side
from cpml_uti.schemes.diagnosis import causes_beside_hash
from cpml_uti.schemes.registry import scheme_named, split


@dataclass(slots=True, kw_only=True)
class ReconcileRecord(Record):
    """A pair, or a trade on its own. The common fields are ours, or else theirs."""

    ours: str | None = None
    theirs: str | None = None
    differences: list[Difference] = field(default_factory=list)
    not_compared: list[str] = field(default_factory=list)
    """The terms that only one side states."""
    change: str | None = None
    """Whether a break is `new`, `carried` or `resolved`."""
    first_seen: str | None = None
    owner: str | None = None
    comment: str | None = None


@dataclass(slots=True)
class Outcome:
    """A record with the trades behind it, which a report shows more of."""

    record: ReconcileRecord
    trades: tuple[TradeInput | None, TradeInput | None] = (None, None)
    """Ours and theirs. A break that only an earlier report has keeps its `earlier_rows` instead."""
    earlier_rows: Sequence[dict[str, str]] = ()
    notes: dict[str, dict[str, str]] = field(default_factory=dict)
    """By a difference's field, the owner and the comment that were typed beside it."""


def outcomes(ours: Side, theirs: Side, day: str | None) -> Iterator[Outcome]:
    """An outcome for each of our trades in order, then for what is left of theirs."""
    pairable = ([trade for trade in side.trades if not trade.is_refused] for side in (ours, theirs))
    partner = Pairing(next(pairable), next(pairable), day).partner
    our_hints, their_hints = _hints(ours, theirs, partner), _hints(theirs, ours, partner)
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
    return Outcome(record, (ours, theirs))


def _paired(ours: TradeInput, theirs: TradeInput) -> Outcome:
    found = differences(ours, theirs)
    findings = [
        prefixed(finding, f"{side} {'row' if trade.channel == ROW else 'document'}: ")
        if finding.path
        else finding
        for side, trade in (("Our", ours), ("Their", theirs))
        for finding in trade.findings
    ]
    left_out = not_compared(ours, theirs)
    if empty := empty_cells(ours, theirs):
        found += empty
        left_out = [name for name in left_out if all(name != one.field for one in empty)]
    if ours.uti and theirs.uti and ours.uti != theirs.uti and not _are_of_two_regimes(ours, theirs):
        found.append(Difference("uti", ours.uti, theirs.uti))
        findings += _why_utis_differ(ours, theirs)
    elif ours.uti != theirs.uti and (left_out or ROW in (ours.channel, theirs.channel)):
        left_out.append("uti")
    if found and ROW in (ours.channel, theirs.channel):
        findings += _why_prices_differ(ours, theirs)
    outcome = _outcome(ours, theirs, Status.DIFFERS if found else Status.MATCHED, findings)
    outcome.record.differences, outcome.record.not_compared = found, left_out
    return outcome


def _are_of_two_regimes(ours: TradeInput, theirs: TradeInput) -> bool:
    """A trade has one UTI for EMIR and may have another for REMIT."""
    schemes = [scheme_named(trade.scheme) for trade in (ours, theirs)]
    is_remits = [not scheme.has_lei_prefix for scheme in schemes]
    if is_remits[0] == is_remits[1]:
        return False
    remit = schemes[is_remits[1]]
    return [bool(remit.parse(trade.uti or "")) for trade in (ours, theirs)] == is_remits


def _why_prices_differ(ours: TradeInput, theirs: TradeInput) -> Iterator[Finding]:
    for side, row, other in (("our", ours, theirs), ("their", theirs, ours)):
        own, others = terms_of(row).main, terms_of(other).main
        price, total, unit_price = own.get("price"), others.get("price"), others.get("unit_price")
        if not (price and total and unit_price) or "unit_price" in own:
            continue
        if _is_far_nearer(price, unit_price, than=total):
            message = f"The column price stands for the total, but {side} row has a unit price."
            advice = Advice("{}.", f"{side}_column", "unit_price=HEADER")
            yield advised(warning("price-column", message), advice)


def _is_far_nearer(price: Term, to: Term, than: Term) -> bool:
    own, near, far = (as_float(term.meaning) for term in (price, to, than))
    if own is None or near is None or far is None:
        return False
    return abs(own - near) <= abs(near) < abs(own - far)


def _why_utis_differ(ours: TradeInput, theirs: TradeInput) -> Iterator[Finding]:
    scheme = scheme_named((ours if ours.hash else theirs).scheme)
    one, other = scheme.parse(ours.uti or ""), scheme.parse(theirs.uti or "")
    # Another issuer's UTI may have the shape of a hash and a number, and be neither.
    if not (one and other and one.hash == other.hash and one.hash in (ours.hash, theirs.hash)):
        return
    for cause in causes_beside_hash(one, other):
        code = "crossed-running-numbers" if cause.code == "running-number" else cause.code
        advice = Advice("If theirs does, {} with it for our trade.", command="ledger set")
        yield advised(warning(code, f"{cause.message} Agree whose UTI stands."), advice)


_Hints = dict[tuple[Hashable, str | None], Finding]


def _hints(side: Side, other: Side, partner: dict[TradeInput, TradeInput]) -> _Hints:
    """By hash and usage, why this side has no trade left for one of the other side."""
    hints: _Hints = {}
    hashes = {trade.hash for trade in other.trades if trade not in partner}
    for trade in side.trades:
        if not trade.hash or trade.hash not in hashes:
            continue
        terms = tuple(by_hash(trade))
        if trade in partner:
            message = (
                f"The other side has fewer trades with these key fields: {trade.source} is "
                "paired with a clone of this one. Check for a double or a missing booking."
            )
            hints.setdefault((terms, trade.usage), note("clone", message))
        elif trade.is_refused:
            message = f"{trade.source} has the same key fields but failed. Mend it first."
            hints[terms, trade.usage] = note("counterpart-failed", message)
        else:
            message = (
                f"{trade.source} has the same key fields, but one document is Test and the other "
                "Live, which never pair. Correct the wrong DocumentUsage."
            )
            other_usage = "Live" if trade.usage == "Test" else "Test"
            hints[terms, other_usage] = warning("other-usage", message)
    for trade in side.cancelled:
        message = f"{trade.source} had the same key fields and is cancelled on the other side."
        hints[tuple(by_hash(trade)), trade.usage] = note("counterpart-cancelled", message)
    return hints


def _alone(ours: TradeInput | None, theirs: TradeInput | None, hints: _Hints) -> Outcome:
    (trade,) = filter(None, (ours, theirs))
    if trade.is_refused:
        return _outcome(ours, theirs, Status.FAILED, trade.findings)
    hint = hints.get((tuple(by_hash(trade)), trade.usage)) if trade.hash else None
    status = Status.ONLY_OURS if ours else Status.ONLY_THEIRS
    return _outcome(ours, theirs, status, [*trade.findings, *filter(None, [hint])])
