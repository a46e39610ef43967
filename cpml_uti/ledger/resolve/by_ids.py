"""The trade that an input's DocumentID, trade ID or UTI names."""

from collections.abc import Sequence

from cpml_uti.ledger import messages, refusals
from cpml_uti.ledger.claims import Patience, Policy
from cpml_uti.ledger.events import Input, Statement
from cpml_uti.ledger.known import KnownTrades
from cpml_uti.ledger.likeness import are_of_one_kind
from cpml_uti.ledger.resolve.reused_ids import unless_id_used_again
from cpml_uti.ledger.resolve.search import Resolution, Search, visible
from cpml_uti.ledger.resolve.successors import successor_of
from cpml_uti.ledger.state import TradeState
from cpml_uti.model.findings import Refused
from cpml_uti.model.trade import REMIT

# Look-ups


def with_trade_id(known: KnownTrades, source: Input, void: bool = False) -> list[TradeState]:
    candidates = visible(known.by_trade_id.get(source.trade_id), source, void)
    found = [trade for trade in candidates if source.trade_id in trade.trade_ids_of_sender(source)]
    return sorted(found, key=lambda trade: trade.number)


def all_named(known: KnownTrades, source: Input, void: bool = False) -> list[TradeState]:
    """After a novation one DocumentID has several trades, and the parties choose."""
    if source.document_id not in known.by_document_id and source.trade_id not in known.by_trade_id:
        return []
    documents = visible(known.by_document_id.get(source.document_id), source, void)
    found = [trade for trade in documents if trade.has_pair_of(source)]
    if not found:
        found = [
            trade
            for trade in with_trade_id(known, source, void)
            if trade.has_parties_and_date_of(source) and trade not in documents
        ]
    return found or documents


def named(known: KnownTrades, source: Input, uti: str | None) -> TradeState | None:
    """The live trade that a DocumentID names, else a trade ID with the same parties and date."""
    found = all_named(known, source)
    if len(found) < 2:
        return _in_book_of(source, found[0]) if found else None
    found = [trade for trade in found if trade.uti == uti] or found
    found = [trade for trade in found if trade.is_in_book(source.book)] or found
    if len(found) > 1 and isinstance(source, Statement):
        found = _with_terms_of(found, source)
    if len(found) > 1 and not are_novations(found, source):
        listed = messages.named(found)
        message = f"The input's IDs fit several trades: {listed}. Put the right UTI in."
        raise messages.refusal("ambiguous-trade", message)
    return with_version(found, source)


def _in_book_of(source: Input, trade: TradeState) -> TradeState:
    """A sender's report for its client may have brought this ID to the other side first."""
    other = trade.other_side if trade.linked and not trade.is_in_book(source.book) else None
    is_by_trade_id = source.document_id not in trade.highest
    return other if other and is_by_trade_id and other.is_in_book(source.book) else trade


def _with_terms_of(trades: list[TradeState], statement: Statement) -> list[TradeState]:
    """Where a person has said that one ID stands for several trades."""
    if fitting := [trade for trade in trades if statement.hash in trade.hashes]:
        return fitting
    return [trade for trade in trades if are_of_one_kind(trade.latest, statement)] or trades


def are_novations(trades: Sequence[TradeState], source: Input) -> bool:
    """Whether one sender gave all of them this DocumentID."""
    first, *others = (trade.highest.get(source.document_id) for trade in trades)
    if not (first and source.document_id):
        return False
    return all(other and other.sender.is_same(first.sender) for other in others)


def with_version(trades: Sequence[TradeState], source: Input) -> TradeState:
    """The one that has the input's version, or else the newest."""

    # A merge may add the older trade last, so the versions say which is newer.
    def age(trade: TradeState) -> tuple[object, int]:
        return min(trade.versions_of(source.document_id), default=(0, "")), trade.number

    return max([trade for trade in trades if trade.has_version_of(source)] or trades, key=age)


def joined_by_uti(
    known: KnownTrades, statement: Statement, uti: str, trade_id_is_enough: bool = False
) -> TradeState | None:
    """The trade that a statement with unknown IDs belongs to, by the UTI that it carries."""
    fitting = [
        trade
        for trade in visible(known.that_ever_had(statement.book.scheme, uti), statement)
        if (trade_id_is_enough and statement.trade_id in trade.trade_ids_of_sender(statement))
        or (statement.channel == REMIT and trade.has_pair_of(statement))
        or (
            not trade.came_by(statement.channel)
            and trade.has_parties_and_date_of(statement)
            and not trade.is_told_apart_from(statement)
        )
    ]
    return min(fitting, key=lambda trade: trade.uti != uti, default=None)


def refuse_if_repeated(
    source: Input, void: Sequence[TradeState], live: TradeState | None, policy: Policy
) -> None:
    """An input that was struck out with its trade must not begin that trade again by a slip."""

    def holds_it(trade: TradeState) -> bool:
        if not isinstance(source, Statement):
            return trade.has_said(source._replace(book=trade.book))
        return trade.has_said(source) or any(
            source.sha256 and (seen.sha256, seen.document_id) == (source.sha256, source.document_id)
            for seen in trade.statements
        )

    if void and policy.if_changed != "new" and not (live and holds_it(live)):
        for trade in filter(holds_it, void):
            raise Refused(messages.void(trade))


# Matchers


def find_named_trade(search: Search) -> None:
    search.named = named(search.known, search.statement, search.claim.uti)


def refuse_repeat_of_void_trade(search: Search) -> None:
    if void := all_named(search.known, search.statement, void=True):
        refuse_if_repeated(search.statement, void, search.named, search.policy)


def named_trade_unless_party_changed(search: Search) -> Resolution | None:
    """A known DocumentID with other parties may be a novation, and so another trade."""
    trade, statement, if_changed = search.named, search.statement, search.policy.if_changed
    if trade is None:
        return None
    if statement.document_id not in trade.highest or trade.has_pair_of(statement):
        return unless_id_used_again(search, trade)
    if successor := successor_of(trade, search):
        return search.found(successor)
    if search.may_wait and if_changed != "same":
        return search.wait()
    uti = search.claim.uti
    if uti and not trade.ever_had(uti):
        is_same = False
        search.warnings += (messages.party_and_uti_changed(trade, statement),)
    elif uti and if_changed == "refuse":
        is_same = True
        search.warnings += (messages.party_changed_under_old_uti(trade, statement),)
    elif if_changed == "refuse":
        raise Refused(messages.party_changed(trade, statement))
    else:
        is_same = if_changed == "same"
    search.prior_uti = trade.uti
    return search.found(trade) if is_same else None


def carried_uti(search: Search) -> Resolution | None:
    known, statement, policy, uti = search.known, search.statement, search.policy, search.claim.uti
    if not uti:
        return None
    if trade := joined_by_uti(known, statement, uti, policy.settle or policy.if_changed == "same"):
        if statement.channel == REMIT and not search.is_change:
            refusals.if_reported_otherwise(trade, statement, uti)
        return search.found(trade)
    namesakes = [] if search.prior_uti is not None else with_trade_id(known, statement)
    if namesakes and policy.if_changed == "new":
        search.prior_uti = namesakes[-1].uti
    elif len(namesakes) == 1 and policy.if_changed == "same":
        return search.found(namesakes[0])
    return None


def wait_for_beginning(search: Search) -> Resolution | None:
    """The first version or the new report may come later in the run."""
    return search.wait() if search.may_wait and search.policy.patience is Patience.FOR_ALL else None
