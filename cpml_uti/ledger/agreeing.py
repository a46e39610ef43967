"""What a counterparty's UTI means for the trade that it was paired with."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from cpml_uti.ledger import messages
from cpml_uti.ledger.candidates import can_pair_by_terms
from cpml_uti.ledger.entries import Entry, are_clones
from cpml_uti.ledger.events import Happened
from cpml_uti.ledger.id_numbers import as_in_a_spreadsheet
from cpml_uti.ledger.needs import is_ours_alone
from cpml_uti.ledger.settling import settlement
from cpml_uti.ledger.state import Change, TradeState
from cpml_uti.model.findings import Advice, Finding, advised, error, quoted, warning
from cpml_uti.model.records import Status
from cpml_uti.schemes.regimes import OTHER_SCHEME
from cpml_uti.schemes.registry import schemes_with_form_of

_AMOUNTS = {"unit_price", "price", "capacity", "total_volume"}
_OURS_ALONE = Finding(
    "note", "we-generate", "We alone generate this trade's UTI, so ours stays. Ask them to take it."
)
_OWN_NUMBER = Finding(
    "note", "execution", "Each side numbers a contract's executions for itself, so nothing is due."
)
_ASK_FOR_MORE = Advice(
    "Ask for our trade ID as receiver_reference, or for the trade date, who buys and an amount."
)
_IF_ONLY_CONFIRMED = Advice(
    "Ask for the trade date, who buys and an amount. Or, if the trade has only been confirmed and "
    "its DocumentID holds this reference, {} over its confirmation, and take the list in again.",
    command="stamp --trade-id-from",
)


class EntryOutcome(NamedTuple):
    """`former_uti` is the one that theirs replaced."""

    status: Status
    trade: TradeState | None = None
    findings: tuple[Finding, ...] = ()
    changes: tuple[Change, ...] = ()
    former_uti: str | None = None


class Agreeing:
    """Decides paired entries. The caller records each one's changes before it asks for the next."""

    def __init__(self, entries: Sequence[Entry], accept: bool) -> None:
        self._moves = {
            entry.trade: entry
            for entry in entries
            if accept
            and entry.trade
            and entry.trade.uti not in ("", entry.uti)
            and not is_ours_alone(entry.trade)
            and entry.fits(entry.trade)
            # An old list must not take an agreed trade back.
            and not (entry.trade.standing == "agreed" and entry.trade.ever_had(entry.uti))
        }
        self._blocked = _blocked(self._moves)

    def outcome(self, entry: Entry, earlier: Mapping[Entry, EntryOutcome]) -> EntryOutcome:
        trade = entry.trade
        if entry.is_execution and not (trade and entry.fits(trade)):
            return EntryOutcome(Status.SKIPPED, None, (_OWN_NUMBER,))
        if entry.is_contested:
            return _contested(entry)
        if entry.same_as:
            return _repeated(entry, entry.same_as, earlier[entry.same_as]._replace(changes=()))
        if trade is None:
            return EntryOutcome(Status.UNKNOWN, None, (_unknown(entry),))
        if others := self._blocked.get(trade) or (not trade.uti and _owners(entry, trade)):
            return EntryOutcome(Status.FAILED, trade, (_taken(entry.uti, others),))
        return _decided(entry, trade, is_accepted=trade in self._moves)


def _blocked(moves: dict[TradeState, Entry]) -> dict[TradeState, list[TradeState]]:
    """The moves to another trade's UTI. Only a clone that itself moves on can leave it one."""
    blocked: dict[TradeState, list[TradeState]] = {}

    def makes_way(other: TradeState, trade: TradeState) -> bool:
        is_moving = other in moves and other not in blocked
        return are_clones(trade, other) and (is_moving or other.uti == trade.uti)

    while found := {
        trade: others
        for trade, entry in moves.items()
        if trade not in blocked
        and (others := [one for one in _owners(entry, trade) if not makes_way(one, trade)])
    }:
        blocked |= found
    return blocked


def _decided(entry: Entry, trade: TradeState, is_accepted: bool) -> EntryOutcome:
    fits = entry.fits(trade)
    findings = tuple(_remarks(entry, trade, fits))
    source = trade.exchange(entry.sha256, their_id=entry.their_id)
    if fits and not trade.uti:
        adopted = Change(trade, Happened.AGREED, entry.uti, source)
        return EntryOutcome(Status.ADOPTED, trade, findings, (adopted,))
    if is_accepted:
        findings += messages.replaced(trade, entry.uti)
        if reported := trade.reports.standing_but(entry.uti):
            findings += (messages.needs_correction(reported),)
        settled = filter(None, [settlement(trade, source, entry.uti, is_match=True)])
        return EntryOutcome(Status.ADOPTED, trade, findings, tuple(settled), trade.uti)
    if fits and trade.uti == entry.uti and _is_silent_on_dispute(entry, trade):
        return EntryOutcome(Status.DISPUTED, trade, (*findings, _terms_still_differ(trade)))
    if fits and trade.uti == entry.uti:
        same = [t for t in entry.holders if t is trade or _is_same_in_another_book(t, trade)]
        news = (one for t in same for one in _news(entry, t, Happened.AGREED, None, ()))
        return EntryOutcome(Status.AGREED, trade, findings, tuple(news))
    if trade.uti not in ("", entry.uti):
        findings += (_OURS_ALONE,) if is_ours_alone(trade) else ()
        if OTHER_SCHEME.get(trade.scheme) in schemes_with_form_of(entry.uti):
            findings += (_other_scheme(trade),)
    terms = () if fits or not trade.latest else tuple(entry.differences(trade.latest))
    disputed = _news(entry, trade, Happened.DISPUTED, entry.uti, terms)
    return EntryOutcome(Status.DISPUTED, trade, findings, tuple(disputed))


def _is_silent_on_dispute(entry: Entry, trade: TradeState) -> bool:
    """The UTI was never what they disputed, so it alone settles nothing."""
    if trade.standing != "disputed" or not trade.has_other_terms or entry.is_whole:
        return False
    disputed, stated = trade.agreement.disputed_terms, {*entry.terms, *entry.main}
    return stated.isdisjoint(disputed) and not (entry.recap and stated & _AMOUNTS)


def _terms_still_differ(trade: TradeState) -> Finding:
    terms = ", ".join(trade.agreement.disputed_terms) or "its terms"
    message = f"They have our UTI for {trade.label}, and leave out what differed: {terms}."
    return advised(
        warning("terms-differ", f"{message} Ask for a list with the terms."),
        Advice("If they have confirmed those another way, {}.", command="ledger agreed"),
    )


def _news(
    entry: Entry, trade: TradeState, happened: Happened, theirs: str | None, terms: tuple[str, ...]
) -> Iterator[Change]:
    """A list that comes again adds nothing to the history."""
    # A row that is about another trade must not leave its reference on this one.
    their_id = None if terms and entry.uti != trade.uti else entry.their_id
    now = trade.standing, trade.agreement.their_uti, trade.agreement.disputed_terms
    if now != (happened, theirs, terms) or their_id not in (None, trade.their_trade_id):
        source = trade.exchange(entry.sha256, their_id=their_id)._replace(terms=terms)
        yield Change(trade, happened, trade.uti, source, theirs)


def _owners(entry: Entry, trade: TradeState) -> list[TradeState]:
    """The other trades of its books that have or had their UTI."""
    return [one for one in entry.ever_had_by if one is not trade and trade.shares_book_with(one)]


def _is_same_in_another_book(other: TradeState, trade: TradeState) -> bool:
    """Such as a broker's confirmation of it."""
    return not trade.shares_book_with(other) and are_clones(other, trade)


def _remarks(entry: Entry, trade: TradeState, fits: bool) -> Iterator[Finding]:
    if not fits:
        yield _other_terms(entry, trade)
    if entry.clones:
        yield warning(
            "clone",
            f"{entry.clones} trades have these terms, so they were paired in order. Confirm with "
            f"the counterparty that this is {trade.label}.",
        )
    ids = {as_in_a_spreadsheet(one.trade_id) for one in trade.statements if one.trade_id}
    if entry.our_id and ids and as_in_a_spreadsheet(entry.our_id) not in ids:
        message = f"They give {quoted(entry.our_id)} as our trade ID, but this is {trade.label}."
        yield warning("other-reference", message)
    if trade.is_cancelled:
        yield warning("trade-cancelled", f"This is {trade.label}. Tell them if they still have it.")


def _other_terms(entry: Entry, trade: TradeState) -> Finding:
    latest = trade.latest
    changes = "".join(
        f" {name} is {theirs or '(blank)'} there and {ours or '(blank)'} here."
        for name, (ours, theirs) in (entry.differences(latest) if latest else {}).items()
    )
    return warning("terms-differ", f"They have terms that {trade.label} never had.{changes}")


def _other_scheme(trade: TradeState) -> Finding:
    theirs = OTHER_SCHEME[trade.scheme]
    message = (
        f"Their UTI is of the scheme {theirs}, and ours of {trade.scheme}. Agree on one with them."
    )
    listed = Advice(f"For new trades, write scheme = {theirs} in their row of the party list.")
    return advised(
        warning("scheme-differs", message), Advice("To take theirs, {}.", "accept"), listed
    )


def _contested(entry: Entry) -> EntryOutcome:
    message = f"They give {entry.uti} to another trade too. Ask them which trade has it."
    return EntryOutcome(Status.FAILED, None, (error("uti-duplicate", message),))


def _repeated(entry: Entry, first: Entry, outcome: EntryOutcome) -> EntryOutcome:
    """A confirmation and a report of one trade have one UTI, and so have two lists."""
    trade = outcome.trade
    if entry.has_other_ids_than(first):
        return _contested(entry)
    if trade and outcome.status in (Status.AGREED, Status.ADOPTED):
        if not entry.fits(trade):
            return EntryOutcome(Status.DISPUTED, trade, (_other_terms(entry, trade),))
        return EntryOutcome(Status.AGREED, trade)
    return outcome


def _unknown(entry: Entry) -> Finding:
    if entry.passed_over:
        named = messages.named(entry.passed_over)
        message = (
            "No trade of ours is free for this UTI. These fit, but are agreed since, cancelled, "
            "void, paired with another UTI, of another amount, or too alike to choose from: "
            f"{named}."
        )
        advice = Advice("If it is one of them and theirs is right, {}.", command="ledger set")
    elif others := [one for one in entry.ever_had_by if one.book.usage == entry.usage]:
        message = (
            f"This is the UTI of {messages.named(others)}, which is not with this party. A "
            "broker's list counts only for the trades whose UTIs it generates."
        )
        advice = Advice("To take a UTI on another's word, {}.", command="ledger set")
    elif entry.hash or can_pair_by_terms(entry):
        message = "No trade of ours with this party has this UTI, this reference or these terms."
        advice = Advice("To find one that was booked differently, {}.", command="reconcile")
    else:
        message = "No trade of ours with this party has this UTI or this reference."
        advice = _IF_ONLY_CONFIRMED if entry.our_id else _ASK_FOR_MORE
    return advised(warning("unknown-trade", message), advice)


def _taken(uti: str, others: list[TradeState]) -> Finding:
    message = (
        f"{uti} belongs, or once belonged, to another trade: {messages.named(others)}. Ask them "
        "for another UTI. Crossed clones can be swapped only if both come in one run."
    )
    advice = Advice("If the ledger is wrong, {}.", command="ledger set")
    return advised(error("uti-duplicate", message), advice)
