"""An input that its IDs do not name may still be a known trade. The ledger never guesses."""

from itertools import chain, islice
from typing import NamedTuple

from cpml_uti.ledger import messages
from cpml_uti.ledger.claims import Claim, Facts
from cpml_uti.ledger.history import Trade, Trades, moment_of, without_leading_zeros
from cpml_uti.ledger.likeness import exact_terms, is_later_version
from cpml_uti.ledger.messages import OTHER_LEDGER, changes, named, refusal
from cpml_uti.ledger.recognition import visible, with_trade_id
from cpml_uti.model.findings import Advice, Finding, quoted, warning
from cpml_uti.model.trade import ECM, REMIT
from cpml_uti.options.settings import Settings

_IF_SAME = Advice("If it is that trade, or the oldest of them, {}.", "if_unsure", "same")
_IF_NEW = Advice("If it is another trade, {}.", "if_unsure", "new")
_IF_MISREAD = Advice("If the ID was misread, {} another pattern.", "trade_id_from")
_ENOUGH_TO_NAME = 4


class Resolution(NamedTuple):
    """With no `trade`, the input begins one, which may follow a `prior` one."""

    trade: Trade | None = None
    prior: Trade | None = None
    warnings: tuple[Finding, ...] = ()


def choose(
    trades: Trades, claim: Claim, settings: Settings, prior: Trade | None, run: str
) -> Resolution:
    """Refuse an unknown input that may not be new, unless the user has said what it is."""
    facts = claim.facts
    if not prior and facts.trade_id in trades.by_trade_id:
        recycled = with_trade_id(trades, facts)
        if recycled and settings.if_changed == "same" and len(recycled) == 1:
            return Resolution(recycled[0])
        if recycled and settings.if_changed == "new":
            prior = recycled[-1]
        elif recycled and settings.if_unsure != "new":
            raise _recycled(recycled, facts)
    if facts.channel == REMIT and not claim.is_new:
        raise _unknown(facts, can_hash=False)
    if settings.if_unsure == "new":
        return Resolution(None, prior)
    is_same = settings.if_unsure == "same"
    warnings: tuple[Finding, ...] = ()
    if facts.channel == REMIT and not facts.trade_id:
        choice = _by_moment(trades, facts, is_same, run)
        if choice.trade:
            return choice
        warnings = choice.warnings
    if trade := _with_other_zeros(trades, facts, is_same) or _twin(trades, facts, is_same):
        return Resolution(trade, None, (messages.chose_cancelled(trade),) * trade.is_cancelled)
    if not claim.is_new:
        raise _unknown(facts, can_hash=True)
    return Resolution(None, prior, warnings)


def _recycled(recycled: list[Trade], facts: Facts) -> Exception:
    return refusal(
        "ambiguous-trade",
        f"Trade ID {quoted(facts.trade_id or '')} is known with other parties or another "
        f"trade date: {named(recycled)}.{''.join(changes(recycled[0].first, facts))}",
        _IF_NEW,
        Advice("If it is that one, which was booked wrongly, {}.", "if_changed", "same")
        if len(recycled) == 1
        else Advice("If it is one of them, put its UTI in and {}.", "settle"),
        Advice("If it takes that one's place, as after a novation, {}.", "if_changed", "new"),
        *[_IF_MISREAD] * (facts.channel == ECM),
    )


def _unknown(facts: Facts, can_hash: bool) -> Exception:
    if not (can_hash or facts.trade_id):
        message = "This reports a change, and names no trade. Put the trade's UTI or its ID in."
        return refusal("unknown-trade", message)
    more = (
        Advice("If it came as a confirmation, {} and stamp that again.", "trade_id_from"),
        Advice("Only if the trade never had a UTI, {}.", "if_unsure", "new"),
    )
    return refusal(
        "unknown-trade",
        f"This reports a change to the trade {quoted(facts.trade_id or '')}, which the ledger "
        "does not know under that very ID, and its terms may no longer give its UTI. Put the "
        "UTI in, or check the ID.",
        OTHER_LEDGER,
        *more * can_hash,
    )


def _with_other_zeros(trades: Trades, facts: Facts, is_same: bool) -> Trade | None:
    """A first version must have the trade's terms too. A later one may have amended them."""
    if not facts.trade_id or not (facts.hash in trades.by_hash or is_later_version(facts)):
        return None
    bare = without_leading_zeros(facts.trade_id)
    alike = {*trades.by_trade_id.get(bare, ()), *trades.by_bare_trade_id.get(bare, ())}
    padded = [
        trade
        for trade in visible(sorted(alike, key=lambda trade: trade.number), facts)
        if (is_later_version(facts) or trade in trades.by_hash[facts.hash])
        and bare in map(without_leading_zeros, trade.trade_ids_of_sender(facts) - {facts.trade_id})
    ]
    if not padded or is_same:
        return padded[0] if padded else None
    raise refusal(
        "ambiguous-trade",
        f"Trade ID {quoted(facts.trade_id)} differs only in leading zeros from that of a known "
        f"trade: {named(padded)}. A spreadsheet drops them: correct the ID.",
        _IF_SAME,
        _IF_NEW,
    )


def _twin(trades: Trades, facts: Facts, is_same: bool) -> Trade | None:
    """A trade with these terms that was seen only through other channels."""
    if facts.hash not in trades.by_hash:
        return None
    elsewhere = [t for t in trades.by_hash[facts.hash] if t.first.channel != facts.channel]
    twins = [
        trade
        for trade in visible(elsewhere, facts)
        if not trade.came_by(facts.channel) and not trade.is_told_apart_from(facts)
    ]
    equal = [trade for trade in twins if _may_have_terms(trade, facts)]
    if not twins or (is_same and equal):
        return min(equal, key=lambda trade: trade.number, default=None)
    raise refusal(
        "ambiguous-trade",
        f"A trade with {'these terms' if equal else 'this hash but other terms'} came by another "
        f"channel than {facts.channel}, and no trade ID says whether this is the same one: "
        f"{named(twins)}. Put the UTI in.",
        Advice("Or {}, and stamp the confirmations again.", "trade_id_from"),
        *[_IF_SAME] * bool(equal),
        _IF_NEW,
    )


def _may_have_terms(trade: Trade, facts: Facts) -> bool:
    """Equal hashes are not enough where the hash is weak. Imported history has no terms."""
    known = [exact_terms(seen) for seen in trade.inputs if seen.hash == facts.hash]
    return not known or None in known or exact_terms(facts) in known


def _by_moment(trades: Trades, facts: Facts, is_same: bool, run: str) -> Resolution:
    """A new REMIT record with no ID may be one that another file gave."""
    with_hash = [t for t in trades.by_hash.get(facts.hash, ()) if t.first.sha256 != facts.sha256]
    equal = [
        trade
        for trade in visible(with_hash, facts)
        if any(
            seen.traded_at == facts.traded_at and exact_terms(seen) == exact_terms(facts)
            for seen in trade.inputs
        )
    ]
    free = [trade for trade in equal if not _is_paired(trade, facts, run)]
    if is_same and free:
        return Resolution(min(free, key=lambda trade: trade.number))
    by_file = trades.by_moment.get(moment_of(facts), {}) if facts.traded_at else {}
    others = chain.from_iterable(by_file[one] for one in by_file if one != facts.sha256)
    at_that_time = (t for t in others if not t.is_void and t.is_visible_to(facts))
    known = equal or list(islice(at_that_time, _ENOUGH_TO_NAME))
    if not known:
        return Resolution()
    what = "these parties and this time" if facts.traded_at else "these terms"
    message = f"Another file gave a trade with {what}: {named(known)}."
    if is_same:
        message += " None that is still unpaired has these terms, so this is a new trade. Check it."
        return Resolution(warnings=(warning("ambiguous-trade", message),))
    raise refusal(
        "ambiguous-trade",
        f"{message} No trade ID says whether this is the same one. Put its UTI or its ID in.",
        Advice("To pair each record with a known trade of equal terms, {}.", "if_unsure", "same"),
        _IF_NEW,
    )


def _is_paired(trade: Trade, facts: Facts, run: str) -> bool:
    return any(
        event.facts.sha256 == facts.sha256 or (event.run == run and event.facts.channel == REMIT)
        for event in trade.events[1:]
    )
