"""The checks that refuse an input. Each raises Refused, or does nothing."""

from cpml_uti.ledger import messages, recognition
from cpml_uti.ledger.claims import Claim, Facts
from cpml_uti.ledger.generator import THEM
from cpml_uti.ledger.history import Trade, Trades
from cpml_uti.ledger.likeness import exact_terms
from cpml_uti.ledger.writing import Writing
from cpml_uti.model.findings import Advice, Finding, Refused, quoted
from cpml_uti.model.trade import ABOUT_A_TRADE, NEW_ACTIONS, REMIT
from cpml_uti.options.settings import Settings
from cpml_uti.schemes.regimes import fits_remit_slot
from cpml_uti.schemes.uti_forms import fault_in_uti

_FAULTS_IN_TERMS = frozenset({"missing-field", "bad-value"})


def if_void(writing: Writing, settings: Settings, facts: Facts, live: Trade | None) -> None:
    if not writing.has_void or settings.if_changed == "new" or (live and _repeats(live, facts)):
        return
    for trade in recognition.void_by_ids(writing.trades, facts):
        if _repeats(trade, facts):
            raise Refused(messages.void(trade))


def _repeats(trade: Trade, facts: Facts) -> bool:
    if facts.channel in ABOUT_A_TRADE:
        return trade.summary.has_said(trade.in_own_book(facts))
    return trade.summary.has_said(facts) or any(
        facts.sha256 and (seen.sha256, seen.document_id) == (facts.sha256, facts.document_id)
        for seen in trade.inputs
    )


def if_unfit_to_begin(claim: Claim) -> None:
    needs_no_hash = claim.facts.generates == THEM and not _has_broken_terms(claim)
    if claim.obstacles and not (claim.fallback or needs_no_hash):
        raise Refused(*claim.obstacles)
    if claim.undecided:
        raise Refused(*claim.undecided)


def _has_broken_terms(claim: Claim) -> bool:
    return any(found.code in _FAULTS_IN_TERMS for found in claim.obstacles)


def if_anothers(
    trades: Trades, own: Trade | None, facts: Facts, uti: str, settle: bool = False
) -> None:
    """A settlement may take the UTI of a void trade, such as one that a venue gave."""
    # A broker or agent sends one trade to two books, so there equal terms are no clash.
    others = [
        trade
        for trade in trades.that_ever_had(facts.scheme, uti)
        if trade is not own
        and not (settle and trade.is_void)
        and (
            (own and own.shares_book_with(trade))
            or trade.is_in_book(facts)
            or (trade.is_visible_to(facts) and not trade.has_parties_and_date_of(facts))
        )
    ]
    if others:
        raise Refused(messages.given_to_another(uti, others, is_known=bool(own)))


def if_taken_in_new_book(trades: Trades, trade: Trade, facts: Facts, uti: str) -> None:
    """An agent's or a broker's trade brings its number along from the book that it began in."""
    if trade.is_in_book(facts):
        return
    holders = trades.that_have(facts.scheme, uti)
    if others := [one for one in holders if one.came_like(facts)]:
        raise Refused(messages.taken_in_book(trade, others))


def if_shared(trades: Trades, trade: Trade, *done: Finding) -> None:
    """`done` is said too: a settlement stands, or two settled clones could not be swapped."""
    others = trades.sharing_uti_with(trade)
    if others and (not trade.is_settled or any(other.is_settled for other in others)):
        raise Refused(*done, messages.shared(trade, others))


def if_stand_in(trade: Trade) -> None:
    if trade.uti and fault_in_uti(trade.uti):
        raise Refused(messages.stand_in(trade))


def if_reported_otherwise(trade: Trade, facts: Facts, uti: str) -> None:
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


def if_terms_broke(trade: Trade, claim: Claim) -> None:
    """Terms that could be read before and cannot now are a broken input, not an amendment."""
    if trade.hashes and _has_broken_terms(claim):
        raise Refused(*claim.obstacles)


def if_unfit_for_remit(facts: Facts, uti: str) -> None:
    if facts.channel == REMIT and not fits_remit_slot(facts.scheme, uti):
        raise messages.refusal(
            "bad-value",
            f"The trade has the UTI {quoted(uti)}, which ACER's schema does not allow here.",
            Advice("Agree on another with the counterparty, and {}.", command="ledger set"),
        )
