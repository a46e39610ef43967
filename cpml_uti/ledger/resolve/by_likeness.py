"""An input with no UTI, which its IDs do not name, may have come by its own channel before."""

from itertools import islice

from cpml_uti.ledger import messages, refusals, two_schemes
from cpml_uti.ledger.events import Statement, is_later_version
from cpml_uti.ledger.id_numbers import may_be_respelt, number_key
from cpml_uti.ledger.known import moment_of
from cpml_uti.ledger.likeness import exact_terms
from cpml_uti.ledger.messages import OTHER_LEDGER, named, refusal
from cpml_uti.ledger.resolve.by_evidence import (
    ENOUGH_TO_NAME,
    IF_NEW,
    IF_SAME,
    if_it_is,
    is_alike,
    oldest,
)
from cpml_uti.ledger.resolve.by_ids import with_trade_id
from cpml_uti.ledger.resolve.search import Resolution, Search, visible
from cpml_uti.ledger.resolve.successors import successor_of
from cpml_uti.ledger.state import TradeState
from cpml_uti.model.findings import Advice, Refused, quoted, warning
from cpml_uti.model.trade import ECM, REMIT, ROW


def refuse_if_unfit_to_begin(search: Search) -> None:
    if not search.claim.uti:
        refusals.if_unfit_to_begin(search.claim)


def trade_id_used_again(search: Search) -> Resolution | None:
    """Its trade ID is known, with other parties or another date."""
    statement, policy = search.statement, search.policy
    is_decided = search.claim.uti or search.prior_uti is not None
    if is_decided or statement.trade_id not in search.known.by_trade_id:
        return None
    namesakes = with_trade_id(search.known, statement)
    if namesakes and (successor := successor_of(namesakes[-1], search)):
        return search.found(successor)
    if len(namesakes) == 1 and policy.if_changed == "same":
        return search.found(namesakes[0])
    if namesakes and (policy.if_changed == "new" or _is_novated(namesakes[-1], search)):
        search.prior_uti = namesakes[-1].uti
    elif namesakes and policy.if_unsure != "new":
        raise _used_again(namesakes, statement)
    return None


def _is_novated(trade: TradeState, search: Search) -> bool:
    """Whether a person has said so under its other identifier."""
    if (other := trade.under_other_scheme) is None:
        return False
    there = two_schemes.refiled(search.statement, search.policy.parties)
    return any(
        one.events[0].prior_uti == other.uti and one.has_parties_and_date_of(there)
        for one in with_trade_id(search.known, there)
    )


def _used_again(namesakes: list[TradeState], statement: Statement) -> Refused:
    advice = [
        IF_NEW,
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


def refuse_unknown_change(search: Search) -> None:
    """A REMIT record of a change has no terms to hash, so it never begins a trade."""
    report = search.statement
    if report.channel == REMIT and not report.trade_id:
        message = "This reports a change, and names no trade. Put the trade's UTI or its ID in."
        raise refusal("unknown-trade", message)
    if report.channel == REMIT:
        recorded = "If it was recorded from a stamped file, stamp its original new record again."
        raise _unknown_change(report, Advice(recorded))
    if search.policy.if_unsure != "new":
        raise _unknown_change(
            report,
            Advice("If the ledger has it under another ID, {}.", "same_as", "ID"),
            Advice("Only if the trade never had a UTI, {}.", "if_unsure", "new"),
        )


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
    if record.channel != REMIT or record.trade_id or search.claim.uti or search.is_change:
        return None
    if search.policy.if_unsure == "new":
        return None
    with_hash = [t for t in known.by_hash.get(record.hash, ()) if t.first.sha256 != record.sha256]
    equal = [
        trade
        for trade in visible(with_hash, record)
        if trade.came_by(REMIT)
        and any(
            seen.traded_at == record.traded_at and exact_terms(seen) == exact_terms(record)
            for seen in trade.statements
        )
    ]
    if is_same and (free := [one for one in equal if not _is_paired(one, search)]):
        return search.found(oldest(free))
    at_that_time = (
        trade
        for file, trades in known.by_moment.get(moment_of(record), {}).items()
        if file != record.sha256
        for trade in visible(trades, record)
        if trade.came_by(REMIT)
    )
    others = equal or list(islice(at_that_time, ENOUGH_TO_NAME))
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
        IF_NEW,
    )


def _is_paired(trade: TradeState, search: Search) -> bool:
    """Whether another record of this file or run was taken for it."""
    return any(
        event.source.sha256 == search.statement.sha256 or event.origin.run == search.policy.run
        for event in trade.events[1:]
        if isinstance(event.source, Statement) and event.source.channel == REMIT
    )


def trade_id_spelt_otherwise(search: Search) -> Resolution | None:
    statement, known, policy = search.statement, search.known, search.policy
    if not (trade_id := statement.trade_id) or search.claim.uti or policy.if_unsure == "new":
        return None
    hashed = known.by_hash.get(statement.hash, ())
    candidates = dict.fromkeys([*known.by_number_key.get(number_key(statement), ()), *hashed])
    respelt = [
        trade
        for trade in candidates
        if trade.came_by(statement.channel)
        and any(
            may_be_respelt(trade_id, its)
            for its in trade.trade_ids_of_sender(statement) - {trade_id}
        )
    ]
    if not respelt:
        return None
    # A row or a later version may have amended anything.
    may_differ = statement.channel == ROW or is_later_version(statement)
    live = [
        trade
        for trade in visible(respelt, statement)
        if may_differ or statement.hash in trade.hashes or is_alike(trade, statement)
    ]
    if not live:
        void = [t for t in visible(respelt, statement, void=True) if statement.hash in t.hashes]
        if void and policy.if_changed != "new" and search.prior_uti is None:
            raise Refused(messages.void(void[0]))
        return None
    equal = [trade for trade in live if statement.hash in trade.hashes]
    if equal and policy.if_unsure == "same":
        return search.found(oldest(equal))
    message = (
        f"Trade ID {quoted(trade_id)} may be that of a known trade, spelt otherwise: "
        f"{named(live)}. A spreadsheet drops leading zeros and formats numbers: correct the ID."
    )
    raise refusal("ambiguous-trade", message, IF_SAME if equal else if_it_is(live[0]), IF_NEW)


def row_of_either_side(search: Search) -> None:
    """A group's table may have a row for each side, and both go to one book."""
    row = search.statement
    if not search.claim.is_within_group or search.claim.uti or search.policy.if_unsure == "new":
        return
    equal = visible(search.known.by_hash.get(row.hash), row)
    if rows := [t for t in equal if t.is_alive and t.came_by(ROW) and t.is_in_book(row.book)]:
        raise refusal(
            "ambiguous-trade",
            f"Both parties are ours, so this may be the other side's row of {named(rows)}.",
            Advice("If it is, {} for just the entity whose row it is.", "sender"),
            IF_NEW,
        )
