"""Reports that are about another UTI than the one that their IDs lead to."""

from cpml_uti.ledger import messages
from cpml_uti.ledger.events import Statement, version_of
from cpml_uti.ledger.resolve import by_ids
from cpml_uti.ledger.resolve.search import Resolution, Search
from cpml_uti.ledger.state import TradeState
from cpml_uti.model.findings import Refused
from cpml_uti.model.trade import ERROR, REMIT, TERMINATION
from cpml_uti.schemes.uti_forms import fault_in_uti

_Target = tuple[TradeState, str]


def report_to_withdraw(search: Search) -> Resolution | None:
    """An error report or a termination is about the UTI under which the trade was reported."""
    if search.statement.action in (ERROR, TERMINATION) and (target := _target_of(search)):
        trade, uti = target
        if trade.is_void or uti != trade.uti or fault_in_uti(uti, trade.scheme):
            return search.found(trade)._replace(reported_uti=uti)
        search.named = trade
    if search.claim.uti_fault:  # it withdraws nothing, so a stand-in has no excuse
        raise Refused(search.claim.uti_fault)
    return None


def _target_of(search: Search) -> _Target | None:
    is_error = search.statement.action == ERROR
    candidates = by_ids.all_named(search.known, search.statement, void=True) if is_error else []
    if search.named:
        candidates = [*candidates, search.named]
    if search.claim.uti:
        return _reported_under(search.claim.uti, search, candidates)
    return _oldest_to_withdraw(search.statement, candidates) if is_error else None


def _reported_under(uti: str, search: Search, candidates: list[TradeState]) -> _Target | None:
    report = search.statement
    candidates = candidates or [
        trade
        for trade in search.known.that_ever_had(report.book.scheme, uti)
        if trade.is_visible_to(report)
        and (report.action == ERROR or not trade.is_void)
        and trade.has_parties_and_date_of(report)
        and not trade.is_told_apart_from(report)
    ]
    found = (
        [trade for trade in candidates if trade.has_said(report, uti)]
        # Swapped clones may both stand reported under it.
        or [trade for trade in candidates if uti in trade.wrongly_reported]
        or [trade for trade in candidates if uti in trade.reports.standing]
        or [trade for trade in reversed(candidates) if uti in trade.reports.ever]
    )
    return (found[0], uti) if found else None


def _oldest_to_withdraw(report: Statement, candidates: list[TradeState]) -> _Target | None:
    wrong = next(((t, t.wrongly_reported[0]) for t in candidates if t.wrongly_reported), None)
    if wrong and report.channel == REMIT:  # the file of a second correction has the same bytes
        return wrong
    for trade in candidates:
        if got_before := trade.reports.withdrawn_by.get((report.document_id, version_of(report))):
            return trade, got_before
    if wrong:
        return wrong
    for trade in candidates:
        if trade.uti in trade.to_correct:  # it is cancelled, so no report of it is right
            return trade, trade.uti
        if past := sorted(uti for uti in trade.reports.ever if trade.is_void or uti != trade.uti):
            raise messages.refusal(
                "ambiguous-trade",
                f"The report of {trade.label} under {past[0]} was withdrawn already. This error "
                "report may be that one sent again, and would then withdraw the right report. "
                "Put in the UTI that it is to withdraw.",
            )
    return next(((t, t.uti) for t in candidates if t.uti in t.reports.standing), None)


def temporary_uti(search: Search) -> None:
    """A REMIT modification replaces the UTI that it names, if that is this very trade's."""
    record = search.statement
    if record.replaces_uti:
        holder = by_ids.joined_by_uti(search.known, record, record.replaces_uti)
        if holder and (holder is search.named or (search.claim.uti and not search.named)):
            search.named = holder
        else:
            search.restate(search.claim._replace(source=record._replace(replaces_uti=None)))
