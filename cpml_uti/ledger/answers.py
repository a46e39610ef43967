"""Answers and cancellations, which speak of a trade and never begin one."""

from cpml_uti.ledger import messages, recognition, refusals
from cpml_uti.ledger.claims import WAITS, Claim, Decision
from cpml_uti.ledger.history import Trade
from cpml_uti.ledger.likeness import same_pair, version_of
from cpml_uti.ledger.settling import Findings, Settling, decision_for
from cpml_uti.model.findings import Refused
from cpml_uti.model.records import Status
from cpml_uti.model.trade import ERR
from cpml_uti.schemes.registry import split
from cpml_uti.schemes.uti_forms import fault_in_uti


class Answers(Settling):
    def answer(self, claim: Claim) -> Decision:
        trade = self._unless_void(recognition.answered(self._trades, claim), claim)
        if self._waits_for(claim, trade):
            return WAITS
        if trade is None:
            void = recognition.void_by_ids(self._trades, claim.facts)
            raise Refused(messages.answers_unknown(claim.facts, void))
        facts, before = trade.in_own_book(claim.facts), trade.uti
        former = _former_uti_of_report(trade, claim)
        uti = claim.uti or former or trade.uti
        findings: Findings = ()
        if former and (fault := fault_in_uti(former)):
            message = f"The report went out under no real UTI: {fault}. Set this answer aside."
            raise messages.refusal("bad-value", message)
        if claim.uti and (self._settings.settle or not former):
            findings = self._take_in(trade, claim, claim.uti)
        elif not former:
            refusals.if_stand_in(trade)
        if not trade.summary.has_said(facts, uti):
            facts = facts._replace(other_uti=uti) if uti != trade.uti else facts
            self._record(trade, "answered", trade.uti, facts)
        if others := self._trades.sharing_uti_with(trade):
            findings += (messages.shared(trade, others).with_severity("warning"),)
        status = Status.KEPT if claim.uti else Status.REUSED if uti else Status.AWAITED
        decision = decision_for(status, trade, facts, findings, before)
        return decision._replace(uti=uti or None, running_number=split(facts.scheme, uti)[1])

    def _take_in(self, trade: Trade, claim: Claim, uti: str) -> Findings:
        """What the UTI in an answer does to its trade."""
        facts, is_other = trade.in_own_book(claim.facts), uti != trade.uti
        is_new_match = claim.is_matched and not trade.summary.has_said(facts, uti)
        if claim.reports_failure:
            return (messages.failed_with(trade, uti),) if is_other else ()
        if self._settings.settle:
            return self.settle(trade, facts, uti, is_new_match)
        if self._was_for_void_trade(claim, uti):
            return (messages.answered_void_trade(trade, uti),) if is_other else ()
        if is_new_match:
            return self.settle(trade, facts, uti, is_matched=True)
        if not claim.is_matched:
            return self.adopt(trade, facts, uti)
        return (messages.superseded(trade, uti).with_severity("warning"),) if is_other else ()

    def cancellation(self, claim: Claim) -> Decision:
        trade = self._unless_void(recognition.by_ids(self._trades, claim), claim)
        if self._waits_for(claim, trade):
            return WAITS
        if trade is None:
            void = recognition.void_by_ids(self._trades, claim.facts)
            return Decision(Status.SKIPPED, findings=(messages.cancels_unknown(claim.facts, void),))
        facts = trade.in_own_book(claim.facts)
        if not trade.summary.has_said(facts):
            self._record(trade, "cancelled", trade.uti, facts)
        return Decision(Status.SKIPPED, trade_id=trade.trade_id)

    def _unless_void(self, trade: Trade | None, claim: Claim) -> Trade | None:
        """After a novation, the version that it names may be the other trade's, which is void."""
        facts = claim.facts
        if not (trade and self._writing.has_void) or trade.has_version_of(facts):
            return trade
        is_anothers = any(
            void.has_version_of(facts) and not same_pair(void.first, trade.first)
            for void in recognition.void_by_ids(self._trades, facts)
        )
        return None if is_anothers else trade

    def _waits_for(self, claim: Claim, trade: Trade | None) -> bool:
        """Whether an answer or a cancellation has to wait for its trade."""
        refusals.if_void(self._writing, self._settings, claim.facts, trade)
        if not self._may_wait or trade is None:
            return self._may_wait
        # A version that is yet to come may be a novation, and so another trade.
        highest = trade.summary.highest.get(claim.facts.document_id)
        is_ahead = highest and version_of(claim.facts) > version_of(highest)
        return bool(is_ahead and claim.uti != trade.uti)

    def _was_for_void_trade(self, claim: Claim, uti: str) -> bool:
        """Stamped again, it must not bring a UTI that was struck out to the trade that follows."""
        void = recognition.void_by_ids(self._trades, claim.facts) if self._writing.has_void else ()
        return any(one.summary.has_said(one.in_own_book(claim.facts), uti) for one in void)


def _former_uti_of_report(trade: Trade, claim: Claim) -> str | None:
    """The one with which the answered report went out, if it withdrew or ended that UTI."""
    if len(trade.summary.utis) < 2 or claim.is_matched:
        return None
    document = ERR, claim.facts.document_id
    went_with = [
        event.facts.other_uti
        for event in trade.events
        if (event.facts.channel, event.facts.document_id) == document
    ]
    if claim.uti:
        return claim.uti if claim.uti in went_with else None
    return went_with[-1] if went_with else None
