"""Which known trade an input belongs to, without guessing: rules 3, 4 and 6."""

import re

from cpml_uti.ledger.claims import Claim, Facts
from cpml_uti.ledger.history import Trade, Trades
from cpml_uti.ledger.messages import OTHER_LEDGER, changes, named
from cpml_uti.model.findings import Advice, Refused, advised, error, quoted
from cpml_uti.settings.options import Settings

_LEADING_ZEROS = re.compile(r"(?<![0-9])0+(?=[0-9])")
_IF_SAME = Advice("If it is that trade, or the oldest of them, {}.", "if_unsure", "same")
_IF_NEW = Advice("If it is another trade, {}.", "if_unsure", "new")


def _refusal(code: str, message: str, *advice: Advice) -> Refused:
    return Refused(advised(error(code, message), *advice))


def _visible(candidates: list[Trade] | None, facts: Facts) -> list[Trade]:
    return [trade for trade in candidates if trade.is_visible_to(facts)] if candidates else []


def _with_trade_id(trades: Trades, facts: Facts) -> list[Trade]:
    candidates = _visible(trades.by_trade_id.get(facts.trade_id), facts)
    return [trade for trade in candidates if facts.trade_id in trade.trade_ids_of_sender(facts)]


def by_ids(trades: Trades, claim: Claim) -> Trade | None:
    """The trade that a DocumentID names, else a trade ID with the same parties and date."""
    facts = claim.facts
    found = _visible(trades.by_document_id.get(facts.document_id), facts)
    if not found and facts.trade_id in trades.by_trade_id:
        found = [t for t in _with_trade_id(trades, facts) if t.has_parties_and_date_of(facts)]
    if len(found) < 2:
        return found[0] if found else None
    found = [trade for trade in found if trade.uti == claim.uti] or found
    found = [trade for trade in found if trade.is_in_book(facts)] or found
    if len(found) > 1:
        message = f"The input's IDs fit several trades: {named(found)}. Put the right UTI in."
        raise _refusal("ambiguous-trade", message)
    return found[0]


def by_uti(trades: Trades, facts: Facts, uti: str, settle: bool) -> Trade | None:
    """The trade that an unknown input joins through the UTI that it carries."""
    fitting = [
        trade
        for trade in _visible(trades.that_ever_had(facts.scheme, uti), facts)
        if (settle and facts.trade_id in trade.trade_ids_of_sender(facts))
        or (
            not trade.came_by(facts.channel)
            and trade.has_parties_and_date_of(facts)
            and not trade.is_told_apart_from(facts)
        )
    ]
    return min(fitting, key=lambda trade: trade.uti != uti, default=None)


def by_choice(trades: Trades, claim: Claim, settings: Settings) -> Trade | None:
    """Refuse an unknown input that may not be new, unless the user has said what it is."""
    facts = claim.facts
    if settings.if_unsure == "new":
        return None
    if facts.trade_id in trades.by_trade_id and (recycled := _with_trade_id(trades, facts)):
        raise _refusal(
            "ambiguous-trade",
            f"Trade ID {quoted(facts.trade_id or '')} is known with other parties or another "
            f"trade date: {named(recycled)}.{''.join(changes(recycled[0].first, facts))}",
            _IF_NEW,
            Advice("If it is that one, put the UTI in and {}.", "settle"),
            Advice("If the ID was misread, {} another pattern.", "trade_id_from"),
        )
    if facts.hash in trades.by_hash and (padded := _with_other_zeros(trades, facts)):
        if settings.if_unsure == "same":
            return padded[0]
        raise _refusal(
            "ambiguous-trade",
            f"Trade ID {quoted(facts.trade_id or '')} differs only in leading zeros from that of a "
            f"trade with these terms: {named(padded)}. A spreadsheet drops them: correct the ID.",
            _IF_SAME,
            _IF_NEW,
        )
    if facts.hash in trades.by_hash and (twins := _seen_only_elsewhere(trades, facts)):
        if settings.if_unsure == "same":
            return min(twins, key=lambda trade: trade.events[0].seq)
        raise _refusal(
            "ambiguous-trade",
            f"A trade with these terms came by another channel than {facts.channel}, and no trade "
            f"ID says whether this is the same one: {named(twins)}. Put the UTI in.",
            Advice("Or {}, and stamp the confirmations again.", "trade_id_from"),
            _IF_SAME,
            _IF_NEW,
        )
    if not claim.is_new:
        raise _refusal(
            "unknown-trade",
            f"This reports a change to the trade {quoted(facts.trade_id or '')}, which the ledger "
            "does not know under that very ID, and its terms may no longer give its UTI. Put the "
            "UTI in, or check the ID.",
            OTHER_LEDGER,
            Advice("If it came as a confirmation, {} and stamp that again.", "trade_id_from"),
            Advice("Only if the trade never had a UTI, {}.", "if_unsure", "new"),
        )
    return None


def _with_other_zeros(trades: Trades, facts: Facts) -> list[Trade]:
    """007 and 7 are too likely one ID to tell two trades apart."""
    if not facts.trade_id:
        return []
    bare = _LEADING_ZEROS.sub("", facts.trade_id)
    return [
        trade
        for trade in trades.by_hash[facts.hash]
        if any(_LEADING_ZEROS.sub("", id_) == bare for id_ in trade.trade_ids_of_sender(facts))
        and trade.is_visible_to(facts)
    ]


def _seen_only_elsewhere(trades: Trades, facts: Facts) -> list[Trade]:
    return [
        trade
        for trade in trades.by_hash[facts.hash]
        if not trade.came_by(facts.channel)
        and trade.is_visible_to(facts)
        and not trade.is_told_apart_from(facts)
    ]


def answered(trades: Trades, facts: Facts) -> Trade:
    """An answer names neither sender nor usage, so it looks in every book, live ones first."""
    found = trades.by_document_id.get(facts.document_id, [])
    found = [trade for trade in found if trade.first.usage == "Live"] or found
    document_id = quoted(facts.document_id or "")
    if not found:
        message = f"The ledger has no trade with DocumentID {document_id}. Stamp that one first."
        raise _refusal("unknown-trade", message, OTHER_LEDGER)
    if len(found) > 1:
        message = f"Several senders used DocumentID {document_id}: {named(found)}."
        advice = Advice("Put the UTI into the trade's own document, and {}.", "settle")
        raise _refusal("ambiguous-trade", message, advice)
    return found[0]
