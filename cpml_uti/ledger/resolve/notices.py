"""The trade that an answer or a cancellation speaks of. Neither ever begins one."""

from typing import NamedTuple

from cpml_uti.ledger import messages
from cpml_uti.ledger.claims import Policy
from cpml_uti.ledger.events import Notice, version_of
from cpml_uti.ledger.known import KnownTrades
from cpml_uti.ledger.likeness import same_pair
from cpml_uti.ledger.resolve import by_ids
from cpml_uti.ledger.state import TradeState
from cpml_uti.ledger.two_schemes import may_have_two, refiled
from cpml_uti.model.findings import Advice, quoted
from cpml_uti.model.trade import ANSWER
from cpml_uti.schemes.regimes import REMIT_SCHEME


class Subject(NamedTuple):
    trade: TradeState | None
    void: list[TradeState]
    """The void trades with that DocumentID."""
    waits: bool


def subject_of(notice: Notice, uti: str | None, known: KnownTrades, policy: Policy) -> Subject:
    if notice.channel == ANSWER:
        trade, void = _answered(notice, uti, known), _answerable(notice, known, void=True)
    else:
        notice = _under_its_scheme(notice, known)
        trade, void = by_ids.named(known, notice, uti), by_ids.all_named(known, notice, void=True)
    if trade and void and _names_void_predecessor(notice, trade, void):
        trade = None
    by_ids.refuse_if_repeated(notice, void, trade, policy)
    return Subject(trade, void, bool(policy.patience) and _may_be_early(notice, uti, trade))


def _under_its_scheme(cancellation: Notice, known: KnownTrades) -> Notice:
    """It shows no product, so it cannot tell that the party list chose ACER's scheme."""
    if by_ids.all_named(known, cancellation):
        return cancellation
    refiled = cancellation._replace(book=cancellation.book._replace(scheme=REMIT_SCHEME))
    is_known = by_ids.all_named(known, refiled) or by_ids.all_named(known, refiled, void=True)
    return refiled if is_known else cancellation


def unlinked_identifier(
    cancellation: Notice, trade: TradeState, known: KnownTrades, policy: Policy
) -> tuple[TradeState, ...]:
    """Its document's trade under the other scheme, which release 2 or another ledger kept apart."""
    if trade.under_other_scheme or not (trade.latest_pair and may_have_two(trade.first, known)):
        return ()
    there = refiled(trade.latest_pair, policy.parties)
    others = [
        other
        for other in by_ids.all_named(known, cancellation._replace(book=there.book))
        if not other.under_other_scheme and other.has_latest_pair_of(there)
    ]
    return tuple(others) if len(others) == 1 else ()


def _names_void_predecessor(notice: Notice, trade: TradeState, void: list[TradeState]) -> bool:
    """After a novation, the version that it names may be the other trade's."""
    return not trade.has_version_of(notice) and any(
        one.has_version_of(notice) and not same_pair(one.first, trade.first) for one in void
    )


def _may_be_early(notice: Notice, uti: str | None, trade: TradeState | None) -> bool:
    """A version that is yet to come may be a novation, and so another trade."""
    if trade is None:
        return True
    highest = trade.highest.get(notice.document_id)
    return highest is not None and version_of(notice) > version_of(highest) and uti != trade.uti


def _answerable(answer: Notice, known: KnownTrades, void: bool = False) -> list[TradeState]:
    return [
        trade
        for trade in known.by_document_id.get(answer.document_id, ())
        if trade.is_void == void and trade.scheme in (answer.book.scheme, REMIT_SCHEME)
    ]


def _answered(answer: Notice, uti: str | None, known: KnownTrades) -> TradeState | None:
    """An answer names neither sender nor usage, so it looks in every book, live ones first."""
    found = _answerable(answer, known)
    if len(found) < 2:
        return found[0] if found else None
    scheme = next((t.scheme for t in found if t.ever_had(uti or "")), answer.book.scheme)
    found = [trade for trade in found if trade.scheme == scheme] or found
    found = _of_one_usage(found, answer, uti)
    if len(found) > 1 and not by_ids.are_novations(found, answer):
        raise messages.refusal(
            "ambiguous-trade",
            f"Several senders used DocumentID {quoted(answer.document_id or '')}: "
            f"{messages.named(found)}.",
            Advice("Put the UTI into the trade's own document, and {}.", "settle"),
        )
    return by_ids.with_version(found, answer)


def _of_one_usage(found: list[TradeState], answer: Notice, uti: str | None) -> list[TradeState]:
    """A test system's answer must not give a Live trade its UTI."""
    live = [trade for trade in found if trade.book.usage == "Live"]
    tests = [trade for trade in found if trade not in live]
    if not (live and tests):
        return found
    for trades in (live, tests):
        if not uti or any(trade.uti == uti for trade in trades):
            return trades
    raise messages.refusal(
        "ambiguous-trade",
        f"A Live and a Test trade have DocumentID {quoted(answer.document_id or '')}, and neither "
        f"has {uti}. An answer does not say which it is for.",
        Advice("If it is the Live one's, {}, and stamp this again.", command="ledger set"),
    )
