"""What a person's correction changes, and what it is told. Nothing here writes."""

from cpml_uti.ledger import messages
from cpml_uti.ledger.claims import Decision
from cpml_uti.ledger.events import Happened
from cpml_uti.ledger.known import KnownTrades
from cpml_uti.ledger.settling import settlement
from cpml_uti.ledger.state import Change, TradeState
from cpml_uti.model.findings import Advice, Finding, quoted
from cpml_uti.model.records import Status
from cpml_uti.schemes.uti_forms import has_known_form


def set_uti(trade: TradeState, uti: str, known: KnownTrades) -> Decision:
    """The settlement stands even if refused, or two settled clones could never be swapped."""
    status, findings = Status.SETTLED, messages.replaced(trade, uti)
    is_known = uti == trade.agreement.their_uti or known.that_ever_had(trade.scheme, uti)
    if not (is_known or has_known_form(uti)):
        findings += (messages.odd_uti(uti),)
    if others := known.sharing(trade, uti):
        shared = messages.shared(trade, uti, others)
        if any(other.is_settled for other in others):
            status, findings = Status.FAILED, (*findings, shared)
        else:
            findings += (shared.with_severity("warning"),)
    findings += _left_to_correct(trade.reports.standing_but(uti))
    former = trade.uti if trade.uti not in ("", uti) else None
    change = settlement(trade, trade.by_hand(), uti)
    return Decision(status, uti, findings, change, former_uti=former)


def withdraw(trade: TradeState, uti: str) -> Decision:
    reports, change = trade.reports, None
    if uti not in reports.ever:
        message = (
            f"{trade.label} was never reported under {quoted(uti)}. The UTIs that it stands "
            f"under: {', '.join(reports.standing) or 'none'}."
        )
        raise messages.refusal("not-reported", message)
    if uti in reports.standing or uti in reports.withdrawn:
        change = Change(trade, Happened.WITHDRAWN, trade.uti, trade.by_hand(), other_uti=uti)
    findings = _left_to_correct([wrong for wrong in trade.wrongly_reported if wrong != uti])
    return Decision(Status.WITHDRAWN, trade.uti, findings, change, former_uti=uti)


def strike_out(trade: TradeState, unused: bool) -> Decision:
    if unused and trade.has_left_the_firm:
        message = f"{trade.label} was shared, agreed or answered, so its UTI has left the firm."
        advice = Advice("Strike it out as used, which keeps its number taken: do not {}.", "unused")
        return Decision(
            Status.FAILED, trade.uti, messages.refusal("uti-used", message, advice).findings
        )
    change = None
    if not (trade.is_freed if unused else trade.is_void):
        happened = Happened.FREED if unused else Happened.VOIDED
        change = Change(trade, happened, trade.uti, trade.by_hand())
    findings = () if unused else _left_to_correct(list(trade.reports.standing))
    return Decision(Status.VOID, trade.uti, findings, change)


def _left_to_correct(utis: list[str]) -> tuple[Finding, ...]:
    return (messages.needs_correction(utis),) if utis else ()
