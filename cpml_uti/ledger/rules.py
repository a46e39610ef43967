"""The ledger's rules, once, for every store and scheme. docs/ledger.md explains them."""

from cpml_uti.ledger import ambiguity, messages, recognition, withdrawals
from cpml_uti.ledger.claims import WAITS, Claim, Decision, Facts
from cpml_uti.ledger.generator import THEM
from cpml_uti.ledger.history import Trade
from cpml_uti.ledger.likeness import exact_terms, is_later_version, version_of
from cpml_uti.ledger.numbering import number_for
from cpml_uti.ledger.writing import Writing
from cpml_uti.model.findings import Finding, Refused
from cpml_uti.model.records import Status
from cpml_uti.model.trade import (
    ABOUT_A_TRADE,
    ANSWER,
    CANCELLATION,
    ECM,
    ERR,
    ERROR,
    NEW_ACTIONS,
    REMIT,
    REPORTING,
    TERMINATION,
)
from cpml_uti.schemes.registry import scheme_named, split
from cpml_uti.schemes.uti_forms import fault_in_uti, is_iso
from cpml_uti.settings.options import Settings

Findings = tuple[Finding, ...]
_FAULTS_IN_TERMS = frozenset({"missing-field", "bad-value"})


class Rules:
    """Decides claims one after another, each in the light of those before it.

    With `may_wait`, one that speaks of a trade that is not known yet gets WAITS.
    """

    def __init__(self, writing: Writing, settings: Settings, may_wait: bool = False) -> None:
        self._writing, self._trades, self._record = writing, writing.trades, writing.record
        self._settings, self._may_wait = settings, may_wait

    def decide(self, claim: Claim) -> Decision:
        channel = claim.facts.channel
        try:
            if channel == CANCELLATION:
                return self._cancellation(claim)
            if self._settings.record_only and not claim.uti:
                return Decision(Status.SKIPPED)
            decision = self._answer(claim) if channel == ANSWER else self._input(claim)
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
            claim = recognition.filed_under_remit(trades, claim, self._settings.parties) or claim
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
        self._refuse_if_void(facts, trade)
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

    def _refuse_if_void(self, facts: Facts, live: Trade | None) -> None:
        if not self._writing.has_void or self._settings.if_changed == "new":
            return
        if live and _repeats(live, facts):
            return
        for trade in recognition.void_by_ids(self._trades, facts):
            if _repeats(trade, facts):
                raise Refused(messages.void(trade))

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
        self._refuse_if_unfit_to_begin(claim)
        run = self._writing.run.id
        trade, prior, warnings = ambiguity.choose(self._trades, claim, self._settings, prior, run)
        if trade:
            return self._reuse(trade, claim, warnings)
        if prior:
            claim = claim._replace(facts=claim.facts._replace(prior_uti=prior.uti))
        elif is_later_version(claim.facts):
            warnings += (messages.earlier_version_unseen(claim.facts),)
        return self._generate(None, claim, warnings)

    def _refuse_if_unfit_to_begin(self, claim: Claim) -> None:
        needs_no_hash = claim.facts.generates == THEM and not _has_broken_terms(claim)
        if claim.obstacles and not (claim.fallback or needs_no_hash):
            raise Refused(*claim.obstacles)
        if claim.undecided:
            raise Refused(*claim.undecided)

    def _generate(self, awaited: Trade | None, claim: Claim, findings: Findings) -> Decision:
        facts = claim.facts
        # Leaving out `generator` must not give a trade that is awaited a second UTI.
        if facts.generates == THEM or (awaited and not facts.generates):
            trade = awaited or self._record(None, "awaited", "", facts)
            self._note(trade, facts)
            if facts.channel in REPORTING:
                return _decision(Status.FAILED, trade, facts, (*findings, messages.awaited(trade)))
            return _decision(Status.AWAITED, trade, facts, findings)
        number = None
        if claim.fallback and not facts.hash:
            uti = scheme_named(facts.scheme).fallback(claim.fallback)
            findings += (messages.fallback_used(claim),)
        else:
            number, clones = number_for(self._trades, claim)
            uti, findings = f"{claim.prefix}{facts.hash}{number}", findings + clones
        self._record(awaited, "issued", uti, facts)
        return Decision(
            Status.ISSUED, uti, number, findings, facts.trade_id, None, facts.generated_by
        )

    def _reuse(self, trade: Trade, claim: Claim, findings: Findings = ()) -> Decision:
        facts = claim.facts
        if not trade.uti:
            if facts.generates or claim.undecided:
                self._refuse_if_unfit_to_begin(claim)
            return self._generate(trade, claim, findings)
        # Terms that could be read before and cannot now are a broken input, not an amendment.
        if claim.obstacles and trade.hashes and _has_broken_terms(claim):
            raise Refused(*claim.obstacles)
        _refuse_if_stand_in(trade)
        self._refuse_if_taken_in_new_book(trade, facts, trade.uti)
        self._refuse_if_shared(trade)
        findings += messages.terms_changed(trade, facts)
        self._note(trade, facts)
        return _decision(Status.REUSED, trade, facts, findings + _about_reports(trade, facts))

    def _with_uti(
        self, trade: Trade | None, prior: Trade | None, claim: Claim, uti: str, findings: Findings
    ) -> Decision:
        facts, settle, if_changed = claim.facts, self._settings.settle, self._settings.if_changed
        if trade is None:
            trade = recognition.by_uti(self._trades, facts, uti, settle or if_changed == "same")
            if trade and facts.channel == REMIT and facts.action in NEW_ACTIONS:
                _refuse_if_reported_otherwise(trade, facts, uti)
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
        self._refuse_if_anothers(None, facts, uti)
        facts = facts._replace(prior_uti=prior.uti) if prior else facts
        trade = self._record(None, "settled" if settle else "recorded", uti, facts)
        return _decision(Status.KEPT, trade, facts, findings + (messages.SETTLED_NEW,) * settle)

    def _keep(self, trade: Trade, facts: Facts, uti: str, findings: Findings) -> Decision:
        before = trade.uti
        if self._settings.settle:
            changed = self.settle(trade, facts, uti)
        else:
            self._refuse_if_taken_in_new_book(trade, facts, uti)
            changed = self.adopt(trade, facts, uti)
        self._refuse_if_shared(trade, *changed)
        findings += changed
        if next(iter(trade.hashes), None) != facts.hash:
            findings += messages.terms_changed(trade, facts)
        self._note(trade, facts)
        return _decision(Status.KEPT, trade, facts, findings + _about_reports(trade, facts), before)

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

    def adopt(self, trade: Trade, facts: Facts, uti: str, happened: str = "") -> Findings:
        """The UTI in an input replaces its trade's, unless that would go backwards."""
        if uti == trade.uti:
            return ()
        if trade.is_settled or trade.ever_had(uti) or _has_uti_of_higher_version(trade, facts):
            raise Refused(messages.superseded(trade, uti))
        self._refuse_if_anothers(trade, facts, uti)
        findings = messages.replaced(trade, uti)
        self._record(trade, happened or ("replaced" if trade.uti else "recorded"), uti, facts)
        return findings

    def settle(self, trade: Trade, facts: Facts, uti: str, is_matched: bool = False) -> Findings:
        findings = messages.replaced(trade, uti)
        if uti != trade.uti or not trade.is_settled or (is_matched and trade.standing != "agreed"):
            self._record(trade, "settled", uti, facts)
        return findings

    def _waits_for(self, claim: Claim, trade: Trade | None) -> bool:
        """Whether an answer or a cancellation has to wait for its trade."""
        self._refuse_if_void(claim.facts, trade)
        if not self._may_wait or trade is None:
            return self._may_wait
        may_be_novated = self._settings.if_changed == "new"
        return may_be_novated and recognition.names_unseen_version(trade, claim.facts)

    def _answer(self, claim: Claim) -> Decision:
        trade = recognition.answered(self._trades, claim)
        if self._waits_for(claim, trade):
            return WAITS
        if trade is None:
            raise Refused(messages.answers_unknown(claim.facts))
        facts, before = _in_book_of(trade, claim.facts), trade.uti
        uti, settle = claim.uti or trade.uti, self._settings.settle
        is_known = trade.summary.has_said(facts, uti)
        findings: Findings = ()
        if not claim.uti:
            _refuse_if_stand_in(trade)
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
        decision = _decision(status, trade, facts, findings, before)
        return decision._replace(uti=uti or None, running_number=split(facts.scheme, uti)[1])

    def _cancellation(self, claim: Claim) -> Decision:
        trade = recognition.by_ids(self._trades, claim)
        if self._waits_for(claim, trade):
            return WAITS
        if trade is None:
            return Decision(Status.SKIPPED, findings=(messages.cancels_unknown(claim.facts),))
        facts = _in_book_of(trade, claim.facts)
        if not trade.summary.has_said(facts):
            self._record(trade, "cancelled", trade.uti, facts)
        return Decision(Status.SKIPPED, trade_id=trade.trade_id)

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

    def _refuse_if_anothers(self, own: Trade | None, facts: Facts, uti: str) -> None:
        # A broker or agent sends one trade to two books, so there equal terms are no clash.
        others = [
            trade
            for trade in self._trades.that_ever_had(facts.scheme, uti)
            if trade is not own
            and trade.is_visible_to(facts)
            and (trade.is_in_book(facts) or not trade.has_parties_and_date_of(facts))
        ]
        if others:
            raise Refused(messages.given_to_another(uti, others))

    def _refuse_if_taken_in_new_book(self, trade: Trade, facts: Facts, uti: str) -> None:
        """An agent's or a broker's trade brings its number along from the book that it began in."""
        if trade.is_in_book(facts):
            return
        holders = self._trades.that_have(facts.scheme, uti)
        if others := [one for one in holders if one.came_like(facts)]:
            raise Refused(messages.taken_in_book(trade, others))

    def _refuse_if_shared(self, trade: Trade, *done: Finding) -> None:
        """`done` is said too: a settlement stands, or two settled clones could not be swapped."""
        others = self._trades.sharing_uti_with(trade)
        if others and (not trade.is_settled or any(other.is_settled for other in others)):
            raise Refused(*done, messages.shared(trade, others))


def _has_broken_terms(claim: Claim) -> bool:
    return any(found.code in _FAULTS_IN_TERMS for found in claim.obstacles)


def _refuse_if_stand_in(trade: Trade) -> None:
    if trade.uti and fault_in_uti(trade.uti):
        raise Refused(messages.stand_in(trade))


def _refuse_if_reported_otherwise(trade: Trade, facts: Facts, uti: str) -> None:
    """Two trades under one UTI look like one trade that is reported as new twice."""
    reports = [
        one for one in trade.summary.reports.standing.get(uti, ()) if one.action in NEW_ACTIONS
    ]
    pairs = [
        ((one.traded_at, facts.traded_at), (exact_terms(one), exact_terms(facts)))
        for one in reports
    ]
    if pairs and not any(all(None in two or two[0] == two[1] for two in pair) for pair in pairs):
        raise Refused(messages.reported_otherwise(trade, uti))


def _has_uti_of_higher_version(trade: Trade, facts: Facts) -> bool:
    """What a later version carried stands, in whichever order the versions come."""
    source = trade.summary.uti_given_by
    return bool(
        source
        and source is not trade.first
        and source.channel == facts.channel == ECM
        and source.document_id == facts.document_id
        and version_of(source) > version_of(facts)
    )


def _repeats(trade: Trade, facts: Facts) -> bool:
    if facts.channel in ABOUT_A_TRADE:
        return trade.summary.has_said(_in_book_of(trade, facts))
    return trade.summary.has_said(facts) or any(
        facts.sha256 and (seen.sha256, seen.document_id) == (facts.sha256, facts.document_id)
        for seen in trade.inputs
    )


def _about_reports(trade: Trade, facts: Facts) -> Findings:
    if facts.channel not in REPORTING or facts.action == ERROR:
        return ()
    findings: Findings = ()
    if trade.is_cancelled and facts.action in NEW_ACTIONS:
        findings += (messages.report_of_cancelled(trade),)
    if former := [uti for uti in trade.summary.reports.standing if uti != trade.uti]:
        findings += (messages.needs_correction(former),)
    return findings


def _decision(
    status: Status, trade: Trade, facts: Facts, findings: Findings, before: str = ""
) -> Decision:
    uti = trade.uti
    return Decision(
        status,
        uti or None,
        split(facts.scheme, uti)[1],
        findings,
        facts.trade_id or trade.trade_id,
        before if before not in ("", uti) else None,
        trade.generated_by,
        facts.scheme,
    )


def _in_book_of(trade: Trade, facts: Facts) -> Facts:
    home = trade.first
    return facts._replace(
        scheme=home.scheme, usage=home.usage, book=home.book, book_code=home.book_code
    )
