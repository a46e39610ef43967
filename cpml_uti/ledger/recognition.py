"""Which known trade an input's IDs or its UTI name. Void trades count only where asked for."""

from collections.abc import Iterable

from cpml_uti.ledger.claims import Claim, Facts
from cpml_uti.ledger.history import Trade, Trades
from cpml_uti.ledger.likeness import Version, same_sender
from cpml_uti.ledger.messages import named, refusal
from cpml_uti.model.findings import Advice, quoted
from cpml_uti.model.trade import ANSWER, ERR, REMIT
from cpml_uti.schemes.regimes import serves_remit


def visible(candidates: Iterable[Trade] | None, facts: Facts, void: bool = False) -> list[Trade]:
    if not candidates:
        return []
    return [trade for trade in candidates if trade.is_void == void and trade.is_visible_to(facts)]


def with_trade_id(trades: Trades, facts: Facts, void: bool = False) -> list[Trade]:
    candidates = visible(trades.by_trade_id.get(facts.trade_id), facts, void)
    found = [trade for trade in candidates if facts.trade_id in trade.trade_ids_of_sender(facts)]
    return sorted(found, key=lambda trade: trade.number)


def _named_by_ids(trades: Trades, facts: Facts, void: bool = False) -> list[Trade]:
    """After a novation one DocumentID has several trades, and the parties choose."""
    documents = visible(trades.by_document_id.get(facts.document_id), facts, void)
    found = [trade for trade in documents if trade.has_pair_of(facts)]
    if not found and facts.trade_id in trades.by_trade_id:
        found = [t for t in with_trade_id(trades, facts, void) if t.has_parties_and_date_of(facts)]
        found = [trade for trade in found if trade not in documents]
    return found or documents


def by_ids(trades: Trades, claim: Claim) -> Trade | None:
    """The trade that a DocumentID names, else a trade ID with the same parties and date."""
    facts = claim.facts
    found = _named_by_ids(trades, facts)
    if len(found) < 2:
        return found[0] if found else None
    found = [trade for trade in found if trade.uti == claim.uti] or found
    found = [trade for trade in found if trade.is_in_book(facts)] or found
    if len(found) > 1 and not _are_novations(found, facts):
        message = f"The input's IDs fit several trades: {named(found)}. Put the right UTI in."
        raise refusal("ambiguous-trade", message)
    return _with_version(found, facts)


def _are_novations(found: list[Trade], facts: Facts) -> bool:
    senders = [trade.summary.highest.get(facts.document_id) for trade in found]
    first = senders[0]
    return bool(first and facts.document_id) and all(
        one and first and same_sender(one, first) for one in senders
    )


def _with_version(found: list[Trade], facts: Facts) -> Trade:
    """Or else the newer. A merge may add the older trade last, so the versions say which it is."""
    holders = [trade for trade in found if trade.has_version_of(facts)]
    return max(holders or found, key=lambda t: (_first_version(t, facts.document_id), t.number))


def _first_version(trade: Trade, document_id: str | None) -> Version:
    return min(trade.summary.versions.get(document_id, ()), default=(0, ""))


def void_by_ids(trades: Trades, facts: Facts) -> list[Trade]:
    if facts.channel == ANSWER:
        return _open_to_answer(trades, facts, void=True)
    return _named_by_ids(trades, facts, void=True)


def by_uti(trades: Trades, facts: Facts, uti: str, is_same: bool) -> Trade | None:
    """The trade that an unknown input joins through the UTI that it carries.

    With `is_same`, a person has said that a known trade ID is enough.
    """
    fitting = [
        trade
        for trade in visible(trades.that_ever_had(facts.scheme, uti), facts)
        if (is_same and facts.trade_id in trade.trade_ids_of_sender(facts))
        or (facts.channel == REMIT and trade.has_pair_of(facts))
        or (
            not trade.came_by(facts.channel)
            and trade.has_parties_and_date_of(facts)
            and not trade.is_told_apart_from(facts)
        )
    ]
    return min(fitting, key=lambda trade: trade.uti != uti, default=None)


def _open_to_answer(trades: Trades, facts: Facts, void: bool = False) -> list[Trade]:
    return [
        trade
        for trade in trades.by_document_id.get(facts.document_id, ())
        if trade.is_void == void
        and (
            trade.first.scheme == facts.scheme
            or (serves_remit(trade.first.scheme) and trade.came_by(ERR))
        )
    ]


def answered(trades: Trades, claim: Claim) -> Trade | None:
    """An answer names neither sender nor usage, so it looks in every book, live ones first."""
    facts = claim.facts
    found = _open_to_answer(trades, facts)
    if len(found) < 2:
        return found[0] if found else None
    holders = (trade.first.scheme for trade in found if trade.ever_had(claim.uti or ""))
    scheme = next(holders, facts.scheme)
    found = [trade for trade in found if trade.first.scheme == scheme] or found
    found = [trade for trade in found if trade.first.usage == "Live"] or found
    if len(found) > 1 and not _are_novations(found, facts):
        raise refusal(
            "ambiguous-trade",
            f"Several senders used DocumentID {quoted(facts.document_id or '')}: {named(found)}.",
            Advice("Put the UTI into the trade's own document, and {}.", "settle"),
        )
    return _with_version(found, facts)
