"""Which trade and UTI an error report or a termination is about."""

from cpml_uti.ledger import recognition
from cpml_uti.ledger.claims import Claim
from cpml_uti.ledger.history import Trade, Trades
from cpml_uti.ledger.likeness import version_of
from cpml_uti.ledger.messages import refusal
from cpml_uti.model.trade import ERROR

Target = tuple[Trade, str]


def target_of(trades: Trades, claim: Claim, live: Trade | None) -> Target | None:
    """None where the report is one like any other. `live` is the trade that its IDs name."""
    is_error = claim.facts.action == ERROR
    candidates = recognition.void_by_ids(trades, claim.facts) if is_error else []
    candidates += [live] if live else []
    if claim.uti:
        return _reported_under(claim.uti, trades, claim, candidates)
    return _to_withdraw(claim, candidates) if is_error else None


def _reported_under(uti: str, trades: Trades, claim: Claim, known: list[Trade]) -> Target | None:
    facts = claim.facts
    known = known or [
        trade
        for trade in trades.that_ever_had(facts.scheme, uti)
        if trade.is_visible_to(facts)
        and (facts.action == ERROR or not trade.is_void)
        and trade.has_parties_and_date_of(facts)
        and not trade.is_told_apart_from(facts)
    ]
    found = (
        [trade for trade in known if trade.summary.has_said(facts, uti)]
        or [trade for trade in known if uti in trade.summary.reports.standing]
        or [trade for trade in reversed(known) if uti in trade.summary.reports.ever]
    )
    return (found[0], uti) if found else None


def _to_withdraw(claim: Claim, candidates: list[Trade]) -> Target | None:
    document = claim.facts.document_id, version_of(claim.facts)
    for trade in candidates:
        if got := trade.summary.reports.got_by_error_report.get(document):
            return trade, got
    for trade in candidates:
        for uti in trade.summary.reports.standing:
            if trade.is_void or uti != trade.uti:
                return trade, uti
    for trade in candidates:
        if past := sorted(trade.summary.reports.ever - (set() if trade.is_void else {trade.uti})):
            raise refusal(
                "ambiguous-trade",
                f"The report of {trade.label} under {past[0]} was withdrawn already. This error "
                "report may be that one sent again, and would then withdraw the right report. "
                "Put in the UTI that it is to withdraw.",
            )
    return next(((t, t.uti) for t in candidates if t.uti in t.summary.reports.standing), None)
