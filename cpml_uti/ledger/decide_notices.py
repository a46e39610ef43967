"""What an answer or a cancellation changes, and what it is told."""

from cpml_uti.ledger import messages, refusals
from cpml_uti.ledger.claims import WAITS, Claim, Decision, Policy
from cpml_uti.ledger.events import ByHand, Happened, Notice
from cpml_uti.ledger.known import KnownTrades
from cpml_uti.ledger.resolve.notices import subject_of, unlinked_identifier
from cpml_uti.ledger.settling import adoption, settlement
from cpml_uti.ledger.state import Change, TradeState
from cpml_uti.model.findings import Finding, Refused
from cpml_uti.model.records import Status
from cpml_uti.model.trade import ERR
from cpml_uti.schemes.uti_forms import fault_in_uti


def decide_cancellation(notice: Notice, known: KnownTrades, policy: Policy) -> Decision:
    trade, void, waits = subject_of(notice, None, known, policy)
    if waits:
        return WAITS
    if trade is None and void:
        return Decision(Status.SKIPPED, findings=(messages.cancels_void(void),))
    if trade is None:
        is_known = notice.gist in (
            one.gist for one in known.early_cancellations.get(notice.document_id, ())
        )
        early = None if is_known else Change(None, Happened.CANCELLED, "", notice)
        return Decision(Status.SKIPPED, None, (messages.cancels_unknown(notice),), early)
    notice, change = notice._replace(book=trade.book), None
    if not trade.has_said(notice):
        change = Change(trade, Happened.CANCELLED, trade.uti, notice)
    links = unlinked_identifier(notice, trade, known, policy)
    return Decision(Status.SKIPPED, change=change, trade_id=trade.trade_id, links=links)


def decide_answer(answer: Notice, claim: Claim, known: KnownTrades, policy: Policy) -> Decision:
    trade, void, waits = subject_of(answer, claim.uti, known, policy)
    if waits:
        return WAITS
    if trade is None:
        raise Refused(messages.answers_unknown(answer, void))
    answer = answer._replace(book=trade.book)
    reported = None if answer.is_matched else _former_uti_of_report(trade, claim)
    if reported and (fault := fault_in_uti(reported, trade.scheme)):
        message = f"The report went out under no real UTI: {fault}. Set this answer aside."
        raise messages.refusal("bad-value", message)
    uti = claim.uti or reported or trade.uti
    change: Change | None = None
    findings: tuple[Finding, ...] = ()
    if claim.uti and (policy.settle or not reported):
        if warned := _why_uti_does_not_count(answer, claim, trade, void, policy):
            findings = (warned,) if uti != trade.uti else ()
        else:
            change = _taking_uti(answer, claim, trade, known, policy)
            # A match overrules a document, but not a person who has set the UTI.
            is_set_by_hand = isinstance(trade.settled_by, ByHand)
            is_asked = policy.settle or (answer.is_matched and not is_set_by_hand)
            findings = (messages.replaced if is_asked else messages.replaced_unasked)(trade, uti)
    elif not reported:
        refusals.if_stand_in(trade)
    if not change and not trade.has_said(answer, uti):
        other_uti = uti if uti != trade.uti else None
        change = Change(trade, Happened.ANSWERED, trade.uti, answer, other_uti)
    present = change.uti if change else trade.uti
    if others := known.sharing(trade, present):
        findings += (messages.shared(trade, present, others).with_severity("warning"),)
    status = Status.KEPT if claim.uti else Status.REUSED if uti else Status.AWAITED
    former = trade.uti if trade.uti not in ("", present) else None
    return Decision(
        status, uti or None, findings, change, trade.trade_id, former, trade.generator, trade.scheme
    )


def _why_uti_does_not_count(
    answer: Notice, claim: Claim, trade: TradeState, void: list[TradeState], policy: Policy
) -> Finding | None:
    uti = claim.uti or ""
    if claim.reports_failure:
        return messages.failed_with(trade, uti)
    if policy.settle:
        return None
    # Stamped again, it must not bring a UTI that was struck out to the trade that follows.
    if any(one.has_said(answer._replace(book=one.book), uti) for one in void):
        return messages.answered_void_trade(trade, uti)
    if answer.is_matched and trade.has_said(answer, uti):
        return messages.superseded(trade, uti).with_severity("warning")
    return None


def _taking_uti(
    answer: Notice, claim: Claim, trade: TradeState, known: KnownTrades, policy: Policy
) -> Change | None:
    uti = claim.uti or ""
    is_new_match = answer.is_matched and not trade.has_said(answer, uti)
    if is_new_match or policy.settle:
        return settlement(trade, answer, uti, is_new_match)
    return adoption(known, trade, answer, uti)


def _former_uti_of_report(trade: TradeState, claim: Claim) -> str | None:
    """The one with which the answered report went out, if it withdrew or ended that UTI."""
    if len(trade.utis) < 2:
        return None
    went_with = [
        event.other_uti
        for event in trade.events
        if (event.source.channel, event.source.document_id) == (ERR, claim.source.document_id)
    ]
    if claim.uti:
        return claim.uti if claim.uti in went_with else None
    return went_with[-1] if went_with else None
