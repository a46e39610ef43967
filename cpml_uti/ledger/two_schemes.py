"""One trade with an EFET and an ACER identifier. Where nothing links them, they stay apart."""

from cpml_uti.ledger import days
from cpml_uti.ledger.claims import main_code
from cpml_uti.ledger.events import Party, Statement
from cpml_uti.ledger.known import KnownTrades
from cpml_uti.ledger.likeness import profile_of
from cpml_uti.ledger.names import Names
from cpml_uti.ledger.state import TradeState
from cpml_uti.model.trade import ECM, ERR
from cpml_uti.parties.party_list import Parties
from cpml_uti.schemes.regimes import OTHER_SCHEME, commodity_and_option
from cpml_uti.schemes.registry import scheme_named


def refiled(statement: Statement, parties: Parties) -> Statement:
    """As the other scheme names its parties. With no terms, since those were read for this one."""
    scheme = scheme_named(OTHER_SCHEME[statement.book.scheme])

    def renamed(party: Party) -> Party:
        if party.code and scheme.has_lei_prefix:
            return Party(party.code, parties.known_lei(party.code))
        return Party(party.code and (parties.known_acer_code(party.code) or party.code))

    code = statement.sender.code
    return statement._replace(
        book=statement.book._replace(scheme=scheme.name),
        sender=Party(code, main_code(code or "", scheme, parties)),
        buyer=renamed(statement.buyer),
        seller=renamed(statement.seller),
        hash=None,
        key_data=None,
        values=None,
        generator=None,
        amounts=None,
    )


def may_have_two(statement: Statement, known: KnownTrades) -> bool:
    other = OTHER_SCHEME.get(statement.book.scheme)
    return other is not None and known.has_scheme(other)


def under_other_scheme(
    read: Statement, there: Statement, own: TradeState | None, known: KnownTrades
) -> TradeState | None:
    """The input's trade in the scheme of `there`, which is that input as that scheme names it.

    `read` has its terms, in either scheme. `own` is its trade under the first, if that is known.
    """
    names, day = Names(there, known), there.trade_date or (own.trade_date if own else None)

    def fits(trade: TradeState) -> bool:
        return (
            not (trade.is_void or trade.under_other_scheme)
            and trade.is_in_book(there.book)
            and trade.has_parties_and_date_of(there)
            and _may_have_date(trade, day)
            and _are_of_one_market(read, trade.latest)
        )

    named = [one for one in names.with_same_number() if names.is_number_firm(one)]
    if there.channel in (ECM, ERR):
        named += known.by_document_id.get(there.document_id, ())
    if found := set(filter(fits, named)):
        return found.pop() if len(found) == 1 else None
    clones = (t for t in known.by_hash.get(read.hash, ()) if t.is_in_book(read.book) and t.is_alive)
    if read.book.scheme != there.book.scheme and any(trade is not own for trade in clones):
        return None
    found = {
        trade
        for trade in known.of_day(
            days.day_key(there), lambda reach: not reach & days.HAS_OTHER_SCHEME
        )
        if _has_had_terms(trade, read)
        and fits(trade)
        and not (trade.is_told_apart_from(there) or names.numbers_separate(trade))
        and not (there.channel == ECM and trade.came_by(ECM))  # under another DocumentID
    }
    return found.pop() if len(found) == 1 else None


def _may_have_date(trade: TradeState, day: str | None) -> bool:
    """A REMIT record of a change states none, and so fits any."""
    stated = {seen.trade_date for seen in trade.sightings.values()} - {None}
    return not (day and stated) or day in stated


def _are_of_one_market(one: Statement, other: Statement | None) -> bool:
    """What states no product contradicts nothing."""
    kinds = [commodity_and_option(*p.kind) for p in map(profile_of, (one, other)) if p]
    commodities, are_options = {one for one, _ in kinds} - {""}, {one for _, one in kinds}
    return len(commodities) < 2 and len(are_options) < 2


def _has_had_terms(trade: TradeState, read: Statement) -> bool:
    from cpml_uti.ledger.main_terms import telling_terms

    ours = telling_terms(read)
    return bool(ours) and any(telling_terms(seen) == ours for seen in trade.statements)
