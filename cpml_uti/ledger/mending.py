"""What a person's correction changes, and what it is told. Nothing here writes."""

from cpml_uti.ledger import messages
from cpml_uti.ledger.claims import Decision
from cpml_uti.ledger.entries import are_clones
from cpml_uti.ledger.events import Happened
from cpml_uti.ledger.known import KnownTrades
from cpml_uti.ledger.settling import settlement
from cpml_uti.ledger.state import Change, TradeState
from cpml_uti.model.findings import Advice, Finding, advised, error, quoted, warning
from cpml_uti.model.records import Status
from cpml_uti.schemes.uti_forms import has_known_form

_SET = "ledger set"


def set_uti(trade: TradeState, uti: str, known: KnownTrades) -> Decision:
    """Among clones the settlement stands even if refused, or they could never be swapped."""
    status, findings = Status.SETTLED, messages.replaced(trade, uti)
    is_known = uti == trade.agreement.their_uti or known.that_ever_had(trade.scheme, uti)
    strays = (one.stray.uti for one in trade.histories.values() if one.stray)
    if not (is_known or uti in strays or has_known_form(uti)):
        findings += (messages.odd_uti(uti),)
    if others := known.sharing(trade, uti):
        owners = [one for one in others if one.is_alive and not are_clones(one, trade)]
        if owners and uti != trade.uti:
            message = f"{uti} is the UTI of another trade: {messages.named(owners)}. Check the ID."
            advice = Advice("If that trade has it wrongly, first {} for that one.", command=_SET)
            raise messages.refusal("uti-duplicate", message, advice)
        shared = messages.shared(trade, uti, others)
        if any(other.is_settled for other in others):
            status, findings = Status.FAILED, (*findings, shared)
        else:
            findings += (shared.with_severity("warning"),)
    findings += _left_to_correct(trade.reports.standing_but(uti))
    former = trade.uti if trade.uti not in ("", uti) else None
    is_theirs = not trade.uti or (uti == trade.their_uti and not trade.agreement.disputed_terms)
    change = settlement(trade, trade.by_hand(), uti, is_match=is_theirs)
    return Decision(status, uti, findings, change, former_uti=former)


def agree(trade: TradeState) -> Decision:
    """The other side has said that it has this UTI, as by phone or mail."""
    other = trade.other_side
    if trade.is_void:
        return Decision.refusal(error("trade-void", f"{trade.label} was struck out. Check the ID."))
    if not trade.uti:
        awaited = error("uti-awaited", f"{trade.label} has no UTI yet.")
        return Decision.refusal(advised(awaited, Advice("{} with theirs.", command=_SET)))
    if other and other.uti not in ("", trade.uti):
        return Decision.refusal(messages.sides_differ(other).with_severity("error"))
    is_news = trade.standing != "agreed"
    change = Change(trade, Happened.AGREED, trade.uti, trade.by_hand()) if is_news else None
    return Decision(Status.AGREED, trade.uti, (), change)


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
        how = "has a receipt" if trade.has_receipts else "was shared, agreed or answered"
        message = f"{trade.label} {how}, so its UTI has left the firm."
        advice = Advice("Strike it out as used, which keeps its number taken: do not {}.", "unused")
        return Decision(
            Status.FAILED, trade.uti, messages.refusal("uti-used", message, advice).findings
        )
    change = None
    if not (trade.is_freed if unused else trade.is_void):
        happened = Happened.FREED if unused else Happened.VOIDED
        change = Change(trade, happened, trade.uti, trade.by_hand())
    reported = list(trade.reports.standing)
    findings = () if unused else _left_to_correct(reported)
    if unused and reported:
        message = (
            f"A report under {', '.join(reported)} is struck out with it, and the next such trade "
            "gets that UTI. Make sure that the report is never sent."
        )
        findings += (warning("report-voided", message),)
    if change and trade.standing == "agreed":
        message = f"The other side has agreed on {trade.uti}. Tell them that the trade is void."
        findings += (warning("agreement-voided", message),)
    return Decision(Status.VOID, trade.uti, findings, change)


def _left_to_correct(utis: list[str]) -> tuple[Finding, ...]:
    return (messages.needs_correction(utis),) if utis else ()
