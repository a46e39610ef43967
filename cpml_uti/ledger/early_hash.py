"""A trade was hashed, and a later input shows that another party generates its UTI.

A confirmation names no venue and no report for EMIR, so it is often the report that shows it.
"""

from cpml_uti.ledger.claims import Claim, Decision, Policy
from cpml_uti.ledger.events import Exchange, Generator
from cpml_uti.ledger.generator import REASONS, to_compute
from cpml_uti.ledger.known import KnownTrades
from cpml_uti.ledger.state import TradeState
from cpml_uti.model.findings import Advice, Finding, advised, as_doubt, warning
from cpml_uti.model.trade import ERR, ERROR


def questioning_our_hash(
    decision: Decision, claim: Claim, known: KnownTrades, policy: Policy
) -> Decision:
    """It is a doubt for the first report under that hash. Later ones must follow the first."""
    generator, uti = claim.other_generator, decision.uti
    if not (generator and uti) or policy.record_only or (policy.settle and claim.uti):
        return decision
    said = claim.statement
    if decision.scheme:  # a report for REMIT alone may have taken the trade's other identifier
        said = said._replace(book=said.book._replace(scheme=decision.scheme))
    for trade in known.that_have(said.book.scheme, uti):
        if trade.is_visible_to(said) and (_is_only_our_hash(trade) or _is_former_partys(trade)):
            found = _hashed_too_early(generator)
            is_report = said.channel == ERR and said.action != ERROR
            if is_report and said.book.usage == "Live" and uti not in trade.reports.standing:
                found = as_doubt(found)
            return decision._replace(findings=(*decision.findings, found))
    return decision


def _is_only_our_hash(trade: TradeState) -> bool:
    """We computed its UTI, and neither the other side nor a person has confirmed it."""
    if trade.is_settled or trade.standing == "agreed":
        return False
    return trade.has_issued_uti


def _is_former_partys(trade: TradeState) -> bool:
    """It took its UTI from a counterparty that was corrected afterwards."""
    is_from_a_list = isinstance(trade.agreement.given_by, Exchange)
    return (
        is_from_a_list and trade.standing != "agreed" and not trade.has_latest_pair_of(trade.first)
    )


def _hashed_too_early(generator: Generator) -> Finding:
    message = (
        f"{generator.party or 'Another party'} generates this trade's UTI: "
        f"{REASONS[generator.why]}. But the trade has one that did not come from them. Ask which "
        "one they report."
    )
    advice = Advice("With their answer, even if it is the same, {}.", command="ledger set")
    return advised(warning("other-generator", message), advice, to_compute(generator))
