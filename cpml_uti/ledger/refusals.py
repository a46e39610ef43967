"""The checks that refuse an input. Each raises Refused, or does nothing."""

from cpml_uti.ledger import messages
from cpml_uti.ledger.claims import Claim
from cpml_uti.ledger.events import Input, Statement
from cpml_uti.ledger.generator import THEM
from cpml_uti.ledger.known import KnownTrades
from cpml_uti.ledger.likeness import exact_terms
from cpml_uti.ledger.state import TradeState
from cpml_uti.model.findings import Advice, Refused, quoted
from cpml_uti.model.trade import NEW_ACTIONS, REMIT
from cpml_uti.schemes.regimes import fits_remit_slot
from cpml_uti.schemes.uti_forms import fault_in_uti

_FAULTS_IN_TERMS = frozenset({"missing-field", "bad-value"})


def if_unfit_to_begin(claim: Claim) -> None:
    generator = claim.statement.generator
    needs_no_hash = generator and generator.side == THEM and not _has_broken_terms(claim)
    if claim.obstacles and not (claim.fallback or needs_no_hash):
        raise Refused(*claim.obstacles)


def if_terms_broke(trade: TradeState, claim: Claim) -> None:
    """Terms that could be read before and cannot now are a broken input, not an amendment."""
    if trade.hashes and _has_broken_terms(claim):
        raise Refused(*claim.obstacles)


def _has_broken_terms(claim: Claim) -> bool:
    return any(found.code in _FAULTS_IN_TERMS for found in claim.obstacles)


def if_anothers(
    known: KnownTrades, own: TradeState | None, source: Input, uti: str, settle: bool = False
) -> None:
    """A settlement may take the UTI of a void trade, such as one that a venue gave."""
    # A broker or agent sends one trade to two books, so there equal terms are no clash.
    others = [
        trade
        for trade in known.that_ever_had(source.book.scheme, uti)
        if trade is not own
        and not (settle and trade.is_void)
        and (
            (own and own.shares_book_with(trade))
            or trade.is_in_book(source.book)
            or (trade.is_visible_to(source) and not trade.has_parties_and_date_of(source))
        )
    ]
    if own is None and isinstance(source, Statement):
        for trade in others:
            if not trade.is_void and source.trade_id in trade.trade_ids_of_sender(source):
                raise Refused(messages.changed_under_its_uti(trade, source))
    if others:
        raise Refused(messages.given_to_another(uti, others, is_known=bool(own)))


def if_taken_in_new_book(
    known: KnownTrades, trade: TradeState, statement: Statement, uti: str
) -> None:
    """An agent's or a broker's trade brings its number along from the book that it began in."""
    if not trade.is_in_book(statement.book):
        holders = known.that_have(statement.book.scheme, uti)
        if others := [one for one in holders if one.is_in_book_by_channel(statement)]:
            raise Refused(messages.taken_in_book(trade, others))


def if_shared(known: KnownTrades, trade: TradeState) -> None:
    """Of two trades with one UTI, only one that alone is settled on it may go on."""
    others = known.sharing(trade, trade.uti)
    if others and (not trade.is_settled or any(other.is_settled for other in others)):
        raise Refused(messages.shared(trade, trade.uti, others))


def if_stand_in(trade: TradeState) -> None:
    if trade.uti and fault_in_uti(trade.uti, trade.scheme):
        raise Refused(messages.stand_in(trade))


def if_reported_otherwise(trade: TradeState, record: Statement, uti: str) -> None:
    """Two trades under one UTI look like one trade that is reported as new twice."""

    def fits(report: Statement) -> bool:
        pairs = (report.traded_at, record.traded_at), (exact_terms(report), exact_terms(record))
        return all(None in pair or pair[0] == pair[1] for pair in pairs)

    reports = [one for one in trade.reports.standing.get(uti, ()) if one.action in NEW_ACTIONS]
    if reports and not any(map(fits, reports)):
        raise Refused(messages.reported_otherwise(trade, uti))


def if_unfit_for_remit(statement: Statement, uti: str) -> None:
    if statement.channel == REMIT and not fits_remit_slot(statement.book.scheme, uti):
        raise messages.refusal(
            "bad-value",
            f"The trade has the UTI {quoted(uti)}, which ACER's schema does not allow here.",
            Advice("Agree on another with the counterparty, and {}.", command="ledger set"),
        )
