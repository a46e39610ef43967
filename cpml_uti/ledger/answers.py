"""Answers and cancellations, which speak of a trade and never begin one."""

from cpml_uti.ledger import messages, recognition, refusals
from cpml_uti.ledger.claims import WAITS, Claim, Decision
from cpml_uti.ledger.history import Trade
from cpml_uti.ledger.settling import Findings, Settling, decision_for
from cpml_uti.model.findings import Refused
from cpml_uti.model.records import Status
from cpml_uti.schemes.registry import split


class Answers(Settling):
    def answer(self, claim: Claim) -> Decision:
        trade = recognition.answered(self._trades, claim)
        if self._waits_for(claim, trade):
            return WAITS
        if trade is None:
            raise Refused(messages.answers_unknown(claim.facts))
        facts, before = trade.in_own_book(claim.facts), trade.uti
        uti, settle = claim.uti or trade.uti, self._settings.settle
        is_known = trade.summary.has_said(facts, uti)
        findings: Findings = ()
        if not claim.uti:
            refusals.if_stand_in(trade)
        elif claim.reports_failure:
            if uti != trade.uti:
                facts, findings = facts._replace(other_uti=uti), (messages.failed_with(trade, uti),)
        elif settle or (claim.is_matched and not is_known):
            findings = self.settle(trade, facts, uti, claim.is_matched and not is_known)
        elif not claim.is_matched:
            findings = self.adopt(trade, facts, uti)
        elif uti != trade.uti:
            findings = (messages.superseded(trade, uti).with_severity("warning"),)
        if not trade.summary.has_said(facts, uti):
            self._record(trade, "answered", trade.uti, facts)
        if others := self._trades.sharing_uti_with(trade):
            findings += (messages.shared(trade, others).with_severity("warning"),)
        status = Status.KEPT if claim.uti else Status.REUSED if uti else Status.AWAITED
        decision = decision_for(status, trade, facts, findings, before)
        return decision._replace(uti=uti or None, running_number=split(facts.scheme, uti)[1])

    def cancellation(self, claim: Claim) -> Decision:
        trade = recognition.by_ids(self._trades, claim)
        if self._waits_for(claim, trade):
            return WAITS
        if trade is None:
            return Decision(Status.SKIPPED, findings=(messages.cancels_unknown(claim.facts),))
        facts = trade.in_own_book(claim.facts)
        if not trade.summary.has_said(facts):
            self._record(trade, "cancelled", trade.uti, facts)
        return Decision(Status.SKIPPED, trade_id=trade.trade_id)

    def _waits_for(self, claim: Claim, trade: Trade | None) -> bool:
        """Whether an answer or a cancellation has to wait for its trade."""
        refusals.if_void(self._writing, self._settings, claim.facts, trade)
        if not self._may_wait or trade is None:
            return self._may_wait
        may_be_novated = self._settings.if_changed == "new"
        return may_be_novated and recognition.names_unseen_version(trade, claim.facts)
