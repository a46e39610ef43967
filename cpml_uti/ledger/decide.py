"""What one input changes, and what it is told. docs/ledger.md explains the rules.

Nothing here writes: a decision holds the change that is to be recorded, if there is one.
"""

from cpml_uti.ledger import messages, refusals, sides
from cpml_uti.ledger.claims import WAITS, Claim, Decision, Policy, with_modified_terms
from cpml_uti.ledger.decide_notices import decide_answer, decide_cancellation
from cpml_uti.ledger.early_hash import questioning_our_hash
from cpml_uti.ledger.events import Happened, Notice, Statement, is_later_version
from cpml_uti.ledger.generator import AGREEMENT, OUTSIDE_EMIR, THEM, VENUE
from cpml_uti.ledger.id_numbers import key_of
from cpml_uti.ledger.known import KnownTrades
from cpml_uti.ledger.likeness import have_same_terms, same_pair, same_roles
from cpml_uti.ledger.numbering import number_for
from cpml_uti.ledger.report_history import kind_of
from cpml_uti.ledger.reported import is_new_report
from cpml_uti.ledger.resolve import resolve
from cpml_uti.ledger.resolve.search import Resolution
from cpml_uti.ledger.settling import adoption, settlement
from cpml_uti.ledger.state import Change, TradeState
from cpml_uti.model.findings import Finding, Refused, warning
from cpml_uti.model.records import Status
from cpml_uti.model.trade import (
    CANCELLATION,
    ERR,
    ERROR,
    MODIFICATION,
    NEW_ACTIONS,
    REMIT,
    REPORTING,
    TERMINATION,
)
from cpml_uti.schemes.registry import scheme_named
from cpml_uti.schemes.uti_forms import fault_in_uti, is_iso

Findings = tuple[Finding, ...]


def decide(claim: Claim, known: KnownTrades, policy: Policy) -> Decision:
    source = claim.source
    try:
        if isinstance(source, Notice) and source.channel == CANCELLATION:
            return decide_cancellation(source, known, policy)
        if policy.record_only and not claim.uti:
            return Decision(Status.SKIPPED)
        if isinstance(source, Notice):
            decision = decide_answer(source, claim, known, policy)
        else:
            decision = _decide_statement(claim, known, policy)
    except Refused as refusal:
        return Decision.refusal(*refusal.findings)
    if claim.other_generator:
        decision = questioning_our_hash(decision, claim, known, policy)
    if policy.settle and not claim.uti and decision is not WAITS:
        decision = _with(decision, messages.NOTHING_TO_SETTLE)
    if source.channel == ERR and decision.uti and not claim.under_remit:
        report = claim.statement
        leis = (claim.prefix, report.seller.lei, report.buyer.lei, report.book.owner.lei)
        if not is_iso(decision.uti, leis):
            decision = _with(decision, messages.not_iso(decision.uti))
    return decision


def _with(decision: Decision, finding: Finding) -> Decision:
    return decision._replace(findings=(*decision.findings, finding))


def _decide_statement(claim: Claim, known: KnownTrades, policy: Policy) -> Decision:
    book = claim.source.book
    if claim.has_doubtful_book and (book.scheme, book.name) not in known.books_in_use:
        raise Refused(messages.doubtful_book(book))
    found = resolve(claim, known, policy)
    if found.kind == "wait":
        return WAITS
    if claim.modified and found.trade and not found.reported_uti:
        found = found._replace(claim=with_modified_terms(found.claim, found.trade))
    claim, trade, side = found.claim, found.trade, found.other_side
    if claim.has_odd_uti and not known.that_ever_had(book.scheme, claim.uti or ""):
        found = found._replace(warnings=found.warnings + _about_odd_uti(claim, known))
    if trade and found.reported_uti:
        return _under_reported_uti(claim, trade, found.reported_uti)
    if trade and not trade.other_side and trade.book.is_same(book) and trade.is_alive:
        side = sides.with_terms(claim, known, trade)
    decision = _decided(found, side or (trade and trade.other_side), known, policy)
    if trade and found.prior_uti and decision.change:  # so that the old trade counts as novated
        decision = decision._replace(change=decision.change._replace(prior_uti=found.prior_uti))
    if trade and found.allowed:
        change = decision.change or Change(trade, Happened.SEEN, trade.uti, claim.statement)
        decision = decision._replace(change=change._replace(allowed=found.allowed))
    if trade is None and side is None and claim.other_side and decision.uti:
        side = sides.with_terms(claim._replace(uti=decision.uti), known)
    if side or found.other_scheme:
        decision = _linking(decision, found, side)
    return decision


def _about_odd_uti(claim: Claim, known: KnownTrades) -> Findings:
    """A change may be about a trade from before the ledger, unless one of ours has that number."""
    record, uti = claim.statement, claim.uti or ""
    if record.replaces_uti:
        return ()
    odd = messages.odd_uti(uti, record.channel)
    namesakes = known.by_number_key.get(key_of(uti), ())
    if record.action in NEW_ACTIONS or any(one.has_latest_pair_of(record) for one in namesakes):
        return (odd,)
    return (warning(odd.code, odd.statement),)


def _decided(
    found: Resolution, side: TradeState | None, known: KnownTrades, policy: Policy
) -> Decision:
    claim, trade, warnings = found.claim, found.trade, found.warnings
    if claim.uti and trade:
        return _keep(claim.statement, claim.uti, trade, known, policy, warnings)
    if claim.uti:
        return _record(claim.statement, claim.uti, found.prior_uti, known, policy, warnings)
    if trade and trade.uti:
        return _reuse(claim, trade, known, policy, warnings)
    if side and side.uti:
        return _take(claim.statement, side, found)
    if side and side.generator and side.generator.party != claim.source.book.name:
        claim = claim._replace(source=claim.statement._replace(generator=side.generator))
    elif trade and _sees_less(claim.statement, trade):
        claim = claim._replace(source=claim.statement._replace(generator=None))
    if trade and claim.statement.generator:
        refusals.if_unfit_to_begin(claim)
    return _generate(claim, trade, known, warnings, found.prior_uti, side)


def _linking(decision: Decision, found: Resolution, side: TradeState | None) -> Decision:
    statement, trade, other = found.claim.statement, found.trade, found.other_scheme
    if decision.status == Status.FAILED and not decision.change:
        return decision
    if side and decision.uti and side.uti not in ("", decision.uti):
        decision = _with(decision, messages.sides_differ(side))
    if (
        other
        and other.is_cancelled
        and is_new_report(statement)
        and not (trade and trade.is_cancelled)
    ):
        decision = _with(decision, messages.report_of_cancelled(other))
    if trade and not decision.change:  # a repeat, which shows a link that an older release missed
        decision = decision._replace(change=Change(trade, Happened.SEEN, trade.uti, statement))
    return decision._replace(links=tuple(filter(None, (side, other))))


def _take(statement: Statement, side: TradeState, found: Resolution) -> Decision:
    """The UTI that the trade has in the other party's book."""
    refusals.if_stand_in(side)
    refusals.if_unfit_for_remit(statement, side.uti)
    change = Change(found.trade, Happened.RECORDED, side.uti, statement, None, found.prior_uti)
    generator = statement.generator
    return Decision(Status.ISSUED, side.uti, found.warnings, change, generator=generator)


def _sees_less(statement: Statement, awaited: TradeState) -> bool:
    """A confirmation shows no venue and no report for EMIR, and a report may leave out a broker.

    So what one channel showed, another must not overrule by its silence.
    """
    new, old = statement.generator, awaited.generator
    showed_it = [one.channel for one in awaited.statements if one.generator == old]
    if not (new and old) or statement.channel in showed_it:
        return False
    if old.why == VENUE:
        return new.why != VENUE
    return new == OUTSIDE_EMIR and old.why != AGREEMENT


def _record(
    statement: Statement,
    uti: str,
    prior_uti: str | None,
    known: KnownTrades,
    policy: Policy,
    findings: Findings,
) -> Decision:
    """A new trade that came with its UTI."""
    refusals.if_anothers(known, None, statement, uti, policy.settle)
    happened = Happened.RECORDED
    if policy.settle:
        happened, findings = Happened.SETTLED, (*findings, messages.SETTLED_NEW)
    change = Change(None, happened, uti, statement, prior_uti=prior_uti)
    return Decision(Status.KEPT, uti, findings, change, scheme=statement.book.scheme)


def _generate(
    claim: Claim,
    awaited: TradeState | None,
    known: KnownTrades,
    findings: Findings,
    prior_uti: str | None,
    awaiting_side: TradeState | None,
) -> Decision:
    """Issue a UTI to a new or an awaited trade, unless another party generates it."""
    statement = claim.statement
    # Leaving out the rules on who generates must not give an awaited trade a second UTI.
    is_theirs = statement.generator.side == THEM if statement.generator else awaited is not None
    if is_theirs:
        return _await(statement, awaited, findings, prior_uti)
    number = None
    if not awaited and prior_uti is None and is_later_version(statement):
        findings += (messages.earlier_version_unseen(statement),)
    if claim.fallback and not statement.hash:
        uti = scheme_named(statement.book.scheme).fallback(claim.fallback)
        findings += (messages.fallback_used(claim), *claim.doubts)
    else:
        number, about_clones = number_for(claim, known, [awaited, awaiting_side])
        uti, findings = f"{claim.prefix}{statement.hash}{number}", findings + about_clones
        findings += _doubts_about_terms(claim, known)
    change = Change(awaited, Happened.ISSUED, uti, statement, None, prior_uti)
    generator = statement.generator
    return Decision(
        Status.ISSUED, uti, findings, change, generator=generator, running_number=number
    )


def _doubts_about_terms(claim: Claim, known: KnownTrades) -> Findings:
    doubts = claim.doubts if claim.findings else ()
    for code, lei in (claim.statement.buyer, claim.statement.seller):
        if code and lei and (before := known.other_leis.get(code)) and before[0] != lei:
            doubts += (messages.lei_changed(code, lei, *before),)
    return doubts


def _await(
    statement: Statement, trade: TradeState | None, findings: Findings, prior_uti: str | None
) -> Decision:
    """A report is refused, but its trade is recorded, so that the work list shows it."""
    generator, trade_id = statement.generator, None
    if trade is None:
        change: Change | None = Change(None, Happened.AWAITED, "", statement, None, prior_uti)
    else:
        change, trade_id = _news(trade, statement), trade.trade_id
        generator = (change and generator) or trade.generator
    assert generator  # a trade is awaited only because one was named
    status = Status.AWAITED
    if statement.channel in REPORTING:
        status, findings = Status.FAILED, (*findings, messages.awaited(generator))
    scheme = statement.book.scheme
    return Decision(status, None, findings, change, trade_id, None, generator, scheme)


def _reuse(
    claim: Claim, trade: TradeState, known: KnownTrades, policy: Policy, findings: Findings
) -> Decision:
    statement = claim.statement
    refusals.if_terms_broke(trade, claim)
    refusals.if_stand_in(trade)
    refusals.if_unfit_for_remit(statement, trade.uti)
    refusals.if_taken_in_new_book(known, trade, statement, trade.uti)
    refusals.if_shared(known, trade)
    findings += messages.terms_changed(trade, statement, trade.uti, trade.hashes)
    if _has_reference_as_uti(trade, statement, policy):
        findings += (messages.own_reference(trade.uti),)
    return _of_known(Status.REUSED, trade, statement, _news(trade, statement), findings)


def _has_reference_as_uti(trade: TradeState, record: Statement, policy: Policy) -> bool:
    """A run that had no pattern for our references took this record's for its UTI."""
    if record.channel != REMIT or record.action == ERROR or not record.trade_id:
        return False
    matches = filter(None, (one.fullmatch(trade.uti) for one in policy.slot_id_patterns))
    return any(match[1 if match.re.groups else 0] == record.trade_id for match in matches)


def _keep(
    statement: Statement,
    uti: str,
    trade: TradeState,
    known: KnownTrades,
    policy: Policy,
    findings: Findings,
) -> Decision:
    replaced = messages.replaced(trade, uti)
    if policy.settle:
        change = settlement(trade, statement, uti)
        others = known.sharing(trade, uti, statement if change else None)
        if any(other.is_settled for other in others):
            # The settlement stands, or two settled clones could never be swapped.
            refusal = (*replaced, messages.shared(trade, uti, others))
            return Decision(Status.FAILED, None, refusal, change)
    else:
        refusals.if_taken_in_new_book(known, trade, statement, uti)
        change = adoption(known, trade, statement, uti)
        if not change:
            refusals.if_shared(known, trade)
        if statement.replaces_uti != trade.uti:
            replaced = messages.replaced_unasked(trade, uti)
    findings += replaced
    hashes = trade.hashes | {statement.hash: None} if change and statement.hash else trade.hashes
    if next(iter(hashes), None) != statement.hash:
        findings += messages.terms_changed(trade, statement, uti, hashes)
    return _of_known(Status.KEPT, trade, statement, change or _news(trade, statement), findings)


def _under_reported_uti(claim: Claim, trade: TradeState, uti: str) -> Decision:
    """The report goes out with the UTI that it withdraws or ends. The trade keeps its own."""
    report, change = claim.statement, None
    if report.action != ERROR and fault_in_uti(uti, trade.scheme):
        raise Refused(messages.stand_in(trade))
    is_due = report.action == ERROR and uti in trade.wrongly_reported
    if is_due or not trade.has_said(report, uti) or _is_sent_anew(trade, report, uti):
        change = Change(trade, Happened.SEEN, trade.uti, report, other_uti=uti)
    status = Status.KEPT if claim.uti else Status.REUSED
    return Decision(status, uti, (), change, scheme=report.book.scheme)


def _news(trade: TradeState, statement: Statement) -> Change | None:
    """A repeat is no news, unless it is a report that now goes out under another UTI."""
    is_report = statement.channel in REPORTING
    is_repeat = trade.has_said(statement, trade.uti if is_report else None)
    if is_repeat and not (is_report and _is_sent_anew(trade, statement, trade.uti)):
        is_due_again = trade.is_cancelled or (
            trade.reports.withdrawn - {trade.uti} and trade.uti not in trade.reports.standing
        )
        if statement.action in (ERROR, TERMINATION):
            is_due_again = trade.uti in trade.to_correct
        elif statement.action not in NEW_ACTIONS:
            is_due_again = False
        if not (is_report and is_due_again):
            return None
    latest, happened = trade.latest, Happened.SEEN
    if statement.hash and latest and not trade.is_overtaken(statement):
        is_same = latest.hash == statement.hash and have_same_terms(latest, statement)
        happened = happened if is_same else Happened.AMENDED
    return Change(trade, happened, trade.uti, statement)


def _is_sent_anew(trade: TradeState, report: Statement, uti: str) -> bool:
    """A repeat follows its own rejection, or is for another regime or party than before."""
    whose = [(one.regimes, one.also_for) for one in trade.statements if one.regimes is not None]
    if whose and report.regimes is not None and (report.regimes, report.also_for) not in whose:
        return True
    if not trade.has_receipts:
        return False
    actions = {None, kind_of(report.action)}
    return any(actions & one.rejections.keys() for one in trade.histories_under(uti))


def _of_known(
    status: Status, trade: TradeState, report: Statement, change: Change | None, findings: Findings
) -> Decision:
    uti = change.uti if change else trade.uti
    if report.channel in REPORTING and report.action != ERROR:
        if trade.is_cancelled and report.action in NEW_ACTIONS:
            findings += (messages.report_of_cancelled(trade),)
        if report.channel == REMIT and report.action == MODIFICATION and _swaps(trade, report):
            findings += (messages.side_modified(trade),)
        if former := trade.reports.standing_but(uti, report.replaces_uti if change else None):
            findings += (messages.needs_correction(former),)
    former_uti = trade.uti if trade.uti not in ("", uti) else None
    scheme = report.book.scheme
    return Decision(
        status, uti, findings, change, trade.trade_id, former_uti, trade.generator, scheme
    )


def _swaps(trade: TradeState, record: Statement) -> bool:
    before = next(filter(is_new_report, reversed(trade.statements)), trade.first)
    return same_pair(before, record) and not same_roles(before, record)
