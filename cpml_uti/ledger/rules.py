"""The ledger's rules, once, for every store and scheme. docs/ledger.md explains them."""

from cpml_uti.ledger import ambiguity, messages, recognition, refusals, remit_only, withdrawals
from cpml_uti.ledger.answers import Answers
from cpml_uti.ledger.claims import WAITS, Claim, Decision, Facts
from cpml_uti.ledger.generator import THEM
from cpml_uti.ledger.history import Trade
from cpml_uti.ledger.likeness import exact_terms, is_later_version
from cpml_uti.ledger.numbering import number_for
from cpml_uti.ledger.settling import Findings, Settling, decision_for
from cpml_uti.ledger.writing import Writing
from cpml_uti.model.findings import Refused
from cpml_uti.model.records import Status
from cpml_uti.model.trade import (
    ANSWER,
    CANCELLATION,
    ERR,
    ERROR,
    NEW_ACTIONS,
    REMIT,
    REPORTING,
    TERMINATION,
)
from cpml_uti.options.settings import Settings
from cpml_uti.schemes.registry import scheme_named, split
from cpml_uti.schemes.uti_forms import fault_in_uti, is_iso


class Rules(Settling):
    """Decides claims one after another, each in the light of those before it."""

    def __init__(self, writing: Writing, settings: Settings, may_wait: bool = False) -> None:
        super().__init__(writing, settings, may_wait)
        self._answers = Answers(writing, settings, may_wait)

    def decide(self, claim: Claim) -> Decision:
        channel = claim.facts.channel
        try:
            if channel == CANCELLATION:
                return self._answers.cancellation(claim)
            if self._settings.record_only and not claim.uti:
                return Decision(Status.SKIPPED)
            decision = self._answers.answer(claim) if channel == ANSWER else self._input(claim)
        except Refused as refusal:
            return Decision(Status.FAILED, findings=refusal.findings)
        more: Findings = ()
        if self._settings.settle and not claim.uti and decision is not WAITS:
            more += (messages.NOTHING_TO_SETTLE,)
        if channel == ERR and decision.uti and not claim.under_remit:
            leis = (claim.prefix, claim.facts.seller_lei, claim.facts.buyer_lei, claim.facts.book)
            more += () if is_iso(decision.uti, leis) else (messages.not_iso(decision.uti),)
        return decision._replace(findings=decision.findings + more) if more else decision

    def _input(self, claim: Claim) -> Decision:
        trades = self._trades
        if claim.has_doubtful_book and not self._writing.has_book(claim.facts):
            raise Refused(messages.doubtful_book(claim.facts))
        if claim.under_remit and not claim.uti:
            claim = remit_only.as_filed(self._writing, self._settings, claim)
        facts = claim.facts
        trade = recognition.by_ids(trades, claim)
        if not claim.is_new and facts.action in (ERROR, TERMINATION):
            target = withdrawals.target_of(trades, claim, trade)
            if target and (
                target[0].is_void or target[1] != target[0].uti or fault_in_uti(target[1])
            ):
                return self._under_former_uti(claim, *target)
            trade = target[0] if target else trade
        if claim.uti_fault:
            raise Refused(claim.uti_fault)
        refusals.if_void(self._writing, self._settings, facts, trade)
        if facts.other_uti:
            trade, claim = self._with_temporary_uti(trade, claim)
        prior = None
        warnings: Findings = ()
        if trade and facts.document_id in trade.summary.highest and not trade.has_pair_of(facts):
            if self._waits(claim) and self._settings.if_changed != "same":
                return WAITS
            is_same, warnings = self._after_change_of_party(trade, claim)
            trade, prior = (trade, None) if is_same else (None, trade)
        if claim.uti:
            return self._with_uti(trade, prior, claim, claim.uti, warnings)
        return self._reuse(trade, claim) if trade else self._without_trade(prior, claim)

    def _waits(self, claim: Claim) -> bool:
        return self._may_wait and (not claim.is_new or is_later_version(claim.facts))

    def _with_temporary_uti(self, trade: Trade | None, claim: Claim) -> tuple[Trade | None, Claim]:
        """A modification replaces the UTI that it names, if that is one of this very trade's."""
        facts = claim.facts
        named = recognition.by_uti(self._trades, facts, facts.other_uti or "", False)
        if named and (named is trade or (trade is None and claim.uti)):
            return named, claim
        return trade, claim._replace(facts=facts._replace(other_uti=None))

    def _after_change_of_party(self, trade: Trade, claim: Claim) -> tuple[bool, Findings]:
        """Whether it is still the same trade."""
        if claim.uti:
            is_same = trade.ever_had(claim.uti)
            return is_same, (messages.party_changed_by_uti(trade, claim.facts, is_same),)
        if self._settings.if_changed == "refuse":
            raise Refused(messages.party_changed(trade, claim.facts))
        return self._settings.if_changed == "same", ()

    def _without_trade(self, prior: Trade | None, claim: Claim) -> Decision:
        if self._waits(claim):
            return WAITS
        refusals.if_unfit_to_begin(claim)
        run = self._writing.run.id
        trade, prior, warnings = ambiguity.choose(self._trades, claim, self._settings, prior, run)
        if trade:
            return self._reuse(trade, claim, warnings)
        if prior:
            claim = claim._replace(facts=claim.facts._replace(prior_uti=prior.uti))
        elif is_later_version(claim.facts):
            warnings += (messages.earlier_version_unseen(claim.facts),)
        return self._generate(None, claim, warnings)

    def _generate(self, awaited: Trade | None, claim: Claim, findings: Findings) -> Decision:
        facts = claim.facts
        # Leaving out `generator` must not give a trade that is awaited a second UTI.
        if facts.generates == THEM or (awaited and not facts.generates):
            trade = awaited or self._record(None, "awaited", "", facts)
            self._note(trade, facts)
            if facts.channel in REPORTING:
                return decision_for(
                    Status.FAILED, trade, facts, (*findings, messages.awaited(trade))
                )
            return decision_for(Status.AWAITED, trade, facts, findings)
        number = None
        if claim.fallback and not facts.hash:
            uti = scheme_named(facts.scheme).fallback(claim.fallback)
            findings += (messages.fallback_used(claim),)
        else:
            number, clones = number_for(self._trades, claim, awaited)
            uti, findings = f"{claim.prefix}{facts.hash}{number}", findings + clones
        self._record(awaited, "issued", uti, facts)
        return Decision(
            Status.ISSUED, uti, number, findings, facts.trade_id, None, facts.generated_by
        )

    def _reuse(self, trade: Trade, claim: Claim, findings: Findings = ()) -> Decision:
        facts = claim.facts
        if not trade.uti:
            if facts.generates or claim.undecided:
                refusals.if_unfit_to_begin(claim)
            return self._generate(trade, claim, findings)
        if claim.obstacles:
            refusals.if_terms_broke(trade, claim)
        refusals.if_stand_in(trade)
        refusals.if_unfit_for_remit(facts, trade.uti)
        refusals.if_taken_in_new_book(self._trades, trade, facts, trade.uti)
        refusals.if_shared(self._trades, trade)
        findings += messages.terms_changed(trade, facts)
        if (
            facts.channel == REMIT
            and facts.action != ERROR
            and self._is_reference(trade.uti, facts)
        ):
            findings += (messages.own_reference(trade.uti),)
        self._note(trade, facts)
        return decision_for(Status.REUSED, trade, facts, findings + _about_reports(trade, facts))

    def _is_reference(self, uti: str, facts: Facts) -> bool:
        pattern = self._settings.slot_id_pattern
        match = pattern.fullmatch(uti) if pattern and facts.trade_id else None
        return match is not None and match[1 if match.re.groups else 0] == facts.trade_id

    def _with_uti(
        self, trade: Trade | None, prior: Trade | None, claim: Claim, uti: str, findings: Findings
    ) -> Decision:
        facts, settle, if_changed = claim.facts, self._settings.settle, self._settings.if_changed
        if trade is None:
            trade = recognition.by_uti(self._trades, facts, uti, settle or if_changed == "same")
            if trade and facts.channel == REMIT and facts.action in NEW_ACTIONS:
                refusals.if_reported_otherwise(trade, facts, uti)
        if not (trade or prior) and if_changed != "refuse":
            recycled = recognition.with_trade_id(self._trades, facts)
            if recycled and if_changed == "new":
                prior = recycled[-1]
            elif len(recycled) == 1:
                trade = recycled[0]
        if trade:
            return self._keep(trade, facts, uti, findings)
        if self._waits(claim):
            return WAITS
        refusals.if_anothers(self._trades, None, facts, uti, settle)
        facts = facts._replace(prior_uti=prior.uti) if prior else facts
        trade = self._record(None, "settled" if settle else "recorded", uti, facts)
        return decision_for(Status.KEPT, trade, facts, findings + (messages.SETTLED_NEW,) * settle)

    def _keep(self, trade: Trade, facts: Facts, uti: str, findings: Findings) -> Decision:
        before = trade.uti
        if self._settings.settle:
            changed = self.settle(trade, facts, uti)
            refusals.if_shared(self._trades, trade, *changed)
        else:
            refusals.if_taken_in_new_book(self._trades, trade, facts, uti)
            changed = self.adopt(trade, facts, uti)
            refusals.if_shared(self._trades, trade)
        findings += changed
        if next(iter(trade.hashes), None) != facts.hash:
            findings += messages.terms_changed(trade, facts)
        self._note(trade, facts)
        return decision_for(
            Status.KEPT, trade, facts, findings + _about_reports(trade, facts), before
        )

    def _under_former_uti(self, claim: Claim, trade: Trade, uti: str) -> Decision:
        facts = claim.facts
        if facts.action != ERROR and fault_in_uti(uti):
            raise Refused(messages.stand_in(trade))
        if not trade.summary.has_said(facts, uti):
            self._record(trade, "seen", trade.uti, facts._replace(other_uti=uti))
        status = Status.KEPT if claim.uti else Status.REUSED
        return Decision(
            status, uti, split(facts.scheme, uti)[1], (), facts.trade_id, scheme=facts.scheme
        )

    def _note(self, trade: Trade, facts: Facts) -> None:
        """A report that goes out again under another UTI is news, and any other repeat is not."""
        summary = trade.summary
        if not summary.has_said(facts, trade.uti if facts.channel in REPORTING else None):
            latest = summary.latest
            is_amended = (
                facts.hash
                and latest
                and not summary.is_overtaken(facts)
                and (
                    latest.hash != facts.hash
                    or exact_terms(latest) not in (None, exact_terms(facts))
                )
            )
            self._record(trade, "amended" if is_amended else "seen", trade.uti, facts)


def _about_reports(trade: Trade, facts: Facts) -> Findings:
    if facts.channel not in REPORTING or facts.action == ERROR:
        return ()
    findings: Findings = ()
    if trade.is_cancelled and facts.action in NEW_ACTIONS:
        findings += (messages.report_of_cancelled(trade),)
    if former := [uti for uti in trade.summary.reports.standing if uti != trade.uti]:
        findings += (messages.needs_correction(former),)
    return findings
