"""A report for ACER alone that has no UTI: its trade's ACER UTI serves it, if there is one."""

from cpml_uti.ledger import messages, recognition, refusals
from cpml_uti.ledger.claims import Claim, Facts, book_of
from cpml_uti.ledger.history import Trade
from cpml_uti.ledger.writing import Writing
from cpml_uti.model.findings import Refused
from cpml_uti.model.trade import ERR, ERROR
from cpml_uti.options.settings import Settings
from cpml_uti.parties.party_list import Parties
from cpml_uti.schemes.regimes import REMIT_SCHEME, has_remit_form, serves_remit
from cpml_uti.schemes.registry import scheme_named

_OF_THE_OTHER_SCHEME = ("buyer_lei", "seller_lei", "hash", "key_data", "terms", "generates")


def as_filed(writing: Writing, settings: Settings, claim: Claim) -> Claim:
    """The claim itself, or one under ACER's scheme. That has no hash, so its trade is known."""
    trades, facts = writing.trades, claim.facts
    is_known = facts.document_id in trades.by_document_id or facts.trade_id in trades.by_trade_id
    if serves_remit(facts.scheme) or not is_known:
        return claim
    own = recognition.by_ids(trades, claim)
    is_repeat = bool(own and own.summary.has_said(facts, own.uti))
    other = Claim(_refiled(facts, settings.parties), is_new=claim.is_new, under_remit=True)
    filed = recognition.by_ids(trades, other)
    if filed and filed.came_by(ERR):
        if filed.has_pair_of(other.facts):
            return claim if is_repeat and not filed.has_version_of(facts) else other
        if own and facts.document_id in own.summary.highest and own.has_pair_of(facts):
            return claim
        if settings.if_changed == "refuse":
            raise Refused(messages.party_changed(filed, other.facts))
        return other if settings.if_changed == "same" else claim
    if is_repeat:
        return claim
    if facts.action == ERROR:
        void = recognition.void_by_ids(trades, other.facts)
        return (
            other if any(one.came_by(ERR) and one.summary.reports.ever for one in void) else claim
        )
    refusals.if_void(writing, settings, other.facts, None)
    if own and len(own.summary.utis) > 1 and (former := _former_acer_uti(own)):
        raise Refused(messages.may_need_acer_uti(own, former))
    return claim


def _refiled(facts: Facts, parties: Parties) -> Facts:
    buyer, seller = (
        code and (parties.known_acer_code(code) or code) for code in (facts.buyer, facts.seller)
    )
    return facts._replace(
        scheme=REMIT_SCHEME,
        sender_lei=book_of(facts.sender or "", scheme_named(REMIT_SCHEME), parties),
        buyer=buyer,
        seller=seller,
        **dict.fromkeys(_OF_THE_OTHER_SCHEME),  # type: ignore[arg-type]
    )


def _former_acer_uti(trade: Trade) -> str | None:
    """Format 1, which had no runs, let a REMIT report's UTI replace the trade's."""
    reported = (event.uti for event in trade.events if not event.run and event.facts.channel == ERR)
    return next((uti for uti in reported if uti != trade.uti and has_remit_form(uti)), None)
