"""An input with no UTI, which its IDs do not name, may still be a known trade."""

from itertools import islice

from cpml_uti.ledger import messages, refusals
from cpml_uti.ledger.events import Statement, is_later_version, spellings_of
from cpml_uti.ledger.known import moment_of
from cpml_uti.ledger.likeness import are_alike, exact_terms
from cpml_uti.ledger.messages import OTHER_LEDGER, named, refusal
from cpml_uti.ledger.resolve.by_ids import with_trade_id
from cpml_uti.ledger.resolve.search import Resolution, Search, visible
from cpml_uti.ledger.state import TradeState
from cpml_uti.model.findings import Advice, Refused, quoted, warning
from cpml_uti.model.trade import ECM, REMIT

_IF_SAME = Advice("If it is that trade, or the oldest of them, {}.", "if_unsure", "same")
_IF_NEW = Advice("If it is another trade, {}.", "if_unsure", "new")
_IF_RECORDED = Advice(
    "If it was recorded from a stamped file, stamp its original new record again."
)
_ENOUGH_TO_NAME = 4


def refuse_if_unfit_to_begin(search: Search) -> None:
    refusals.if_unfit_to_begin(search.claim)


def trade_id_used_again(search: Search) -> Resolution | None:
    """Its trade ID is known, with other parties or another date."""
    statement, policy = search.statement, search.policy
    if search.prior or statement.trade_id not in search.known.by_trade_id:
        return None
    namesakes = with_trade_id(search.known, statement)
    if len(namesakes) == 1 and policy.if_changed == "same":
        return search.found(namesakes[0])
    if namesakes and policy.if_changed == "new":
        search.prior = namesakes[-1]
    elif namesakes and policy.if_unsure != "new":
        raise _used_again(namesakes, statement)
    return None


def _used_again(namesakes: list[TradeState], statement: Statement) -> Refused:
    advice = [
        _IF_NEW,
        Advice("If it is that one, which was booked wrongly, {}.", "if_changed", "same")
        if len(namesakes) == 1
        else Advice("If it is one of them, put its UTI in and {}.", "settle"),
        Advice("If it takes that one's place, as after a novation, {}.", "if_changed", "new"),
    ]
    if statement.channel == ECM:
        advice.append(Advice("If the ID was misread, {} another pattern.", "trade_id_from"))
    changes = "".join(messages.changes(namesakes[0].first, statement))
    message = (
        f"Trade ID {quoted(statement.trade_id or '')} is known with other parties or another "
        f"trade date: {named(namesakes)}.{changes}"
    )
    return refusal("ambiguous-trade", message, *advice)


def new_as_told(search: Search) -> Resolution | None:
    """Never a REMIT record of a change, which has no terms to hash."""
    statement = search.statement
    if statement.channel == REMIT and search.is_change:
        if statement.trade_id:
            raise _unknown_change(statement, _IF_RECORDED)
        message = "This reports a change, and names no trade. Put the trade's UTI or its ID in."
        raise refusal("unknown-trade", message)
    return search.new() if search.policy.if_unsure == "new" else None


def new_unless_a_change(search: Search) -> Resolution:
    if search.is_change:
        raise _unknown_change(
            search.statement,
            Advice("If it came as a confirmation, {} and stamp that again.", "trade_id_from"),
            Advice("Only if the trade never had a UTI, {}.", "if_unsure", "new"),
        )
    return search.new()


def _unknown_change(report: Statement, *advice: Advice) -> Refused:
    message = (
        f"This reports a change to the trade {quoted(report.trade_id or '')}, which the ledger "
        "does not know under that very ID, and its terms may no longer give its UTI. Put the "
        "UTI in, or check the ID."
    )
    return refusal("unknown-trade", message, OTHER_LEDGER, *advice)


def same_moment(search: Search) -> Resolution | None:
    """A new REMIT record with no ID may be one that another file gave."""
    known, record, is_same = search.known, search.statement, search.policy.if_unsure == "same"
    if record.channel != REMIT or record.trade_id:
        return None
    with_hash = [t for t in known.by_hash.get(record.hash, ()) if t.first.sha256 != record.sha256]
    equal = [
        trade
        for trade in visible(with_hash, record)
        if any(
            seen.traded_at == record.traded_at and exact_terms(seen) == exact_terms(record)
            for seen in trade.statements
        )
    ]
    if is_same and (free := [one for one in equal if not _is_paired(one, search)]):
        return search.found(_oldest(free))
    at_that_time = (
        trade
        for file, trades in known.by_moment.get(moment_of(record), {}).items()
        if file != record.sha256
        for trade in visible(trades, record)
    )
    others = equal or list(islice(at_that_time, _ENOUGH_TO_NAME))
    if not others:
        return None
    what = "these parties and this time" if record.traded_at else "these terms"
    message = f"Another file gave a trade with {what}: {named(others)}."
    if is_same:
        message += " None that is still unpaired has these terms, so this is a new trade. Check it."
        search.warnings += (warning("ambiguous-trade", message),)
        return None
    raise refusal(
        "ambiguous-trade",
        f"{message} No trade ID says whether this is the same one. Put its UTI or its ID in.",
        Advice("To pair each record with a known trade of equal terms, {}.", "if_unsure", "same"),
        _IF_NEW,
    )


def _is_paired(trade: TradeState, search: Search) -> bool:
    """Whether another record of this file or run was taken for it."""
    return any(
        event.source.sha256 == search.statement.sha256 or event.origin.run == search.policy.run
        for event in trade.events[1:]
        if isinstance(event.source, Statement) and event.source.channel == REMIT
    )


def trade_id_with_other_zeros(search: Search) -> Resolution | None:
    """A first version must be alike too. A later one may have amended anything."""
    known, statement = search.known, search.statement
    if not (trade_id := statement.trade_id):
        return None
    spellings = spellings_of(trade_id)
    indexes = known.by_trade_id, known.by_bare_trade_id
    if not (near := {t for index in indexes for one in spellings for t in index.get(one, ())}):
        return None
    padded = [
        trade
        for trade in visible(sorted(near, key=lambda trade: trade.number), statement)
        if spellings in map(spellings_of, trade.trade_ids_of_sender(statement) - {trade_id})
        and (
            is_later_version(statement)
            or trade in known.by_hash.get(statement.hash, ())
            or any(are_alike(seen, statement) for seen in trade.statements)
        )
    ]
    if not padded:
        return None
    if search.policy.if_unsure == "same":
        return _chosen(search, padded)
    message = (
        f"Trade ID {quoted(trade_id)} differs only in leading zeros or a final .0 from that of a "
        f"known trade: {named(padded)}. A spreadsheet changes those: correct the ID."
    )
    raise refusal("ambiguous-trade", message, _IF_SAME, _IF_NEW)


def same_terms_by_another_channel(search: Search) -> Resolution | None:
    statement, channel = search.statement, search.statement.channel
    if statement.hash not in search.known.by_hash:
        return None
    elsewhere = [t for t in search.known.by_hash[statement.hash] if t.first.channel != channel]
    twins = [
        trade
        for trade in visible(elsewhere, statement)
        if not trade.came_by(channel) and not trade.is_told_apart_from(statement)
    ]
    if not twins:
        return None
    equal = [trade for trade in twins if _may_have_terms(trade, statement)]
    if equal and search.policy.if_unsure == "same":
        return _chosen(search, equal)
    raise refusal(
        "ambiguous-trade",
        f"A trade with {'these terms' if equal else 'this hash but other terms'} came by another "
        f"channel than {channel}, and no trade ID says whether this is the same one: "
        f"{named(twins)}. Put the UTI in.",
        Advice("Or {}, and stamp the confirmations again.", "trade_id_from"),
        *([_IF_SAME, _IF_NEW] if equal else [_IF_NEW]),
    )


def _may_have_terms(trade: TradeState, statement: Statement) -> bool:
    """Equal hashes are not enough where the hash is weak. Imported history has no terms."""
    terms = [exact_terms(seen) for seen in trade.statements if seen.hash == statement.hash]
    return not terms or None in terms or exact_terms(statement) in terms


def _oldest(trades: list[TradeState]) -> TradeState:
    return min(trades, key=lambda trade: trade.number)


def _chosen(search: Search, trades: list[TradeState]) -> Resolution:
    trade = _oldest(trades)
    search.warnings = (messages.chose_cancelled(trade),) if trade.is_cancelled else ()
    return search.found(trade)
