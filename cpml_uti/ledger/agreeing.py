"""What a counterparty's UTI means for the trade that it was paired with."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cpml_uti.ledger import messages
from cpml_uti.ledger.actions import is_ours_alone
from cpml_uti.ledger.claims import Facts
from cpml_uti.ledger.history import Trade
from cpml_uti.ledger.pairing import Entry, are_clones, differences, has_had_terms
from cpml_uti.ledger.settling import Settling
from cpml_uti.ledger.writing import Writing
from cpml_uti.model.findings import Advice, Finding, advised, error, quoted, warning
from cpml_uti.model.records import Status
from cpml_uti.model.trade import EXCHANGE
from cpml_uti.options.settings import Settings

_OURS_ALONE = Finding(
    "note", "we-generate", "We alone generate this trade's UTI, so ours stays. Ask them to take it."
)


class EntryOutcome(NamedTuple):
    """`former_uti` is the one that theirs replaced."""

    status: Status
    trade: Trade | None = None
    findings: tuple[Finding, ...] = ()
    former_uti: str | None = None


class Agreeing:
    """Records the events of paired entries."""

    def __init__(self, writing: Writing, settings: Settings) -> None:
        self._writing = writing
        self._settling, self._accepts = Settling(writing, settings), settings.accept

    def outcomes(self, entries: Sequence[Entry]) -> list[EntryOutcome]:
        moves = {
            entry.trade: entry
            for entry in (entries if self._accepts else ())
            if entry.trade
            and entry.trade.uti not in ("", entry.uti)
            and not is_ours_alone(entry.trade)
        }
        blocked = self._blocked(moves)
        outcomes: dict[Entry, EntryOutcome] = {}
        for entry in entries:
            trade = entry.trade
            if entry.same_as:
                outcome = _repeated(entry, entry.same_as, outcomes[entry.same_as])
            elif trade is None:
                outcome = EntryOutcome(Status.UNKNOWN, None, (_unknown(entry),))
            elif trade in blocked:
                outcome = EntryOutcome(Status.FAILED, trade, (_taken(entry.uti, blocked[trade]),))
            else:
                outcome = self._decided(entry, trade, trade in moves)
            outcomes[entry] = outcome
        return list(outcomes.values())

    def _blocked(self, moves: dict[Trade, Entry]) -> dict[Trade, list[Trade]]:
        """The moves to another trade's UTI. Only a clone that itself moves on can leave it one."""
        blocked: dict[Trade, list[Trade]] = {}

        def makes_way(other: Trade, trade: Trade) -> bool:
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

    def _decided(self, entry: Entry, trade: Trade, is_accepted: bool) -> EntryOutcome:
        before, fits = trade.uti, has_had_terms(trade, entry)
        findings = tuple(_remarks(entry, trade, fits))
        if not before:
            if others := _owners(entry, trade):
                return EntryOutcome(Status.FAILED, trade, (_taken(entry.uti, others),))
            self._writing.record(trade, "agreed", entry.uti, _facts(entry, trade))
            return EntryOutcome(Status.ADOPTED, trade, findings)
        if is_accepted:
            findings += self._settling.settle(trade, _facts(entry, trade), entry.uti)
            if reported := [uti for uti in trade.summary.reports.standing if uti != entry.uti]:
                findings += (messages.needs_correction(reported),)
            return EntryOutcome(Status.ADOPTED, trade, findings, before)
        if before == entry.uti and fits:
            for holder in entry.holders:
                if holder is trade or _is_same_in_another_book(holder, trade):
                    self._note(entry, holder, "agreed")
            return EntryOutcome(Status.AGREED, trade, findings)
        self._note(entry, trade, "disputed", entry.uti)
        stays = (_OURS_ALONE,) * (before != entry.uti and is_ours_alone(trade))
        return EntryOutcome(Status.DISPUTED, trade, findings + stays)

    def _note(self, entry: Entry, trade: Trade, standing: str, theirs: str | None = None) -> None:
        """A list that comes again adds nothing to the history."""
        summary = trade.summary
        is_known = (summary.standing, summary.their_uti) == (standing, theirs)
        if not is_known or entry.their_id not in (None, summary.their_trade_id):
            self._writing.record(trade, standing, trade.uti, _facts(entry, trade, theirs))


def _owners(entry: Entry, trade: Trade) -> list[Trade]:
    """The other trades of its books that have or had their UTI."""
    return [one for one in entry.ever_had_by if one is not trade and trade.shares_book_with(one)]


def _facts(entry: Entry, trade: Trade, theirs: str | None = None) -> Facts:
    return trade.about(
        EXCHANGE, other_uti=theirs, their_trade_id=entry.their_id, sha256=entry.sha256
    )


def _is_same_in_another_book(other: Trade, trade: Trade) -> bool:
    """Such as a broker's confirmation of it."""
    return not trade.shares_book_with(other) and are_clones(other, trade)


def _remarks(entry: Entry, trade: Trade, fits: bool) -> Iterator[Finding]:
    if not fits:
        yield _other_terms(entry, trade)
    if entry.clones:
        yield warning(
            "clone",
            f"{entry.clones} trades have these terms, so they were paired in order. Confirm with "
            f"the counterparty that this is {trade.label}.",
        )
    if entry.our_id and all(facts.trade_id != entry.our_id for facts in trade.inputs):
        message = f"They give {quoted(entry.our_id)} as our trade ID, but this is {trade.label}."
        yield warning("other-reference", message)
    if trade.is_cancelled:
        yield warning("trade-cancelled", f"This is {trade.label}. Tell them if they still have it.")


def _other_terms(entry: Entry, trade: Trade) -> Finding:
    latest = trade.summary.latest
    changes = "".join(
        f" {name} is {theirs or '(blank)'} there and {ours or '(blank)'} here."
        for name, (ours, theirs) in (differences(entry, latest) if latest else {}).items()
    )
    return warning("terms-differ", f"They have terms that {trade.label} never had.{changes}")


def _repeated(entry: Entry, first: Entry, outcome: EntryOutcome) -> EntryOutcome:
    """A confirmation and a report of one trade have one UTI, and so have two lists."""
    ids = [(entry.their_id, first.their_id), (entry.our_id, first.our_id)]
    trade = outcome.trade
    is_other = any(one and other and one != other for one, other in ids)
    if is_other:
        message = f"They give {entry.uti} to another trade too. Ask them which trade has it."
        return EntryOutcome(Status.FAILED, None, (error("uti-duplicate", message),))
    if trade and outcome.status in (Status.AGREED, Status.ADOPTED):
        if not has_had_terms(trade, entry):
            return EntryOutcome(Status.DISPUTED, trade, (_other_terms(entry, trade),))
        return EntryOutcome(Status.AGREED, trade)
    return outcome


def _unknown(entry: Entry) -> Finding:
    if entry.passed_over:
        named = messages.named(list(entry.passed_over))
        message = (
            f"No trade of ours is free for this UTI. These fit, but are agreed, cancelled, void, "
            f"paired with another UTI, of another amount, or too alike to choose from: {named}."
        )
        advice = Advice("If it is one of them and theirs is right, {}.", command="ledger set")
    elif entry.hash:
        message = "No trade of ours with this party has this UTI, this reference or these terms."
        advice = Advice("To find one that was booked differently, {}.", command="reconcile")
    else:
        message = "No trade of ours with this party has this UTI or this reference."
        advice = Advice("Ask for the key fields, or for our trade ID as receiver_reference.")
    return advised(warning("unknown-trade", message), advice)


def _taken(uti: str, others: list[Trade]) -> Finding:
    message = (
        f"{uti} belongs, or once belonged, to another trade: {messages.named(others)}. Ask them "
        "for another UTI. Crossed clones can be swapped only if both come in one run."
    )
    advice = Advice("If the ledger is wrong, {}.", command="ledger set")
    return advised(error("uti-duplicate", message), advice)
