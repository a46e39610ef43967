"""A known ID with other terms is an amendment, unless something shows that it was used again."""

from cpml_uti.ledger.events import Statement, version_of
from cpml_uti.ledger.likeness import are_of_one_kind, exact_terms, have_same_terms, terms_of
from cpml_uti.ledger.messages import named, refusal
from cpml_uti.ledger.reported import is_new_report
from cpml_uti.ledger.resolve.search import Resolution, Search
from cpml_uti.ledger.state import TradeState
from cpml_uti.model.findings import Advice, quoted
from cpml_uti.model.trade import ECM, ERR, ROW

_AMBIGUOUS = "ambiguous-trade"
_TWICE_IN_TABLE = "This table has the trade ID twice, with other terms"


def unless_id_used_again(search: Search, trade: TradeState) -> Resolution | None:
    statement, if_changed = search.statement, search.policy.if_changed
    sign = statement.hash and trade.latest and _sign_of_another_trade(search, trade)
    if sign == _TWICE_IN_TABLE:
        # An export that keeps a trade's earlier versions has these rows every day.
        is_answered = any(_AMBIGUOUS in event.allowed for event in trade.events)
        if is_answered and trade.has_said(statement):
            return search.found(trade)
        if if_changed == "same":
            return search.found(trade)._replace(allowed=(_AMBIGUOUS,))
    if not sign or if_changed == "same":
        return search.found(trade)
    if if_changed == "new":
        search.prior_uti = ""
        return None
    raise refusal(
        _AMBIGUOUS,
        f"{sign}: {named([trade])}.{_differences(trade.latest or statement, statement)} If this "
        "is another trade, give it its own ID.",
        Advice("If it corrects that trade, {}: the UTI stays.", "if_changed", "same"),
        Advice("If it is another trade and must keep this ID, {}.", "if_changed", "new"),
    )


def _sign_of_another_trade(search: Search, trade: TradeState) -> str | None:
    statement = search.statement
    if statement.channel == ROW and _is_twice_in_table(search, trade):
        return _TWICE_IN_TABLE
    if statement.hash in trade.hashes and trade.has_said(statement):
        return None
    if statement.hash not in trade.hashes and not are_of_one_kind(trade.latest, statement):
        return "The ID is known with another product or transaction type"
    if statement.channel in (ECM, ERR) and statement.document_id in trade.highest:
        versions = [
            one
            for one in trade.statements
            if (one.document_id, version_of(one)) == (statement.document_id, version_of(statement))
        ]
        is_other = _differs_from_all(statement, versions)
        return "This DocumentID and version are known with other terms" if is_other else None
    if is_new_report(statement):
        standing = [
            report
            for report in trade.reports.standing.get(trade.uti, ())
            if report.channel == statement.channel and report.book.is_same(statement.book)
        ]
        if _differs_from_all(statement, standing):
            return "This is a second new report with other terms, and the first still stands"
    return None


def _differs_from_all(statement: Statement, others: list[Statement]) -> bool:
    """The same bytes are the same trade, however they are read today."""
    stated = [other for other in others if other.hash]
    return bool(stated) and not any(
        have_same_terms(statement, other) or (statement.sha256 and statement.sha256 == other.sha256)
        for other in stated
    )


def _is_twice_in_table(search: Search, trade: TradeState) -> bool:
    row, policy, last = search.statement, search.policy, trade.events[-1]
    if last.origin.run == policy.run and isinstance(last.source, Statement):
        return _differs_from_all(row, [last.source])
    if policy.memory is None:
        return False
    digest, repeated = hash(exact_terms(row)), policy.memory.repeated_rows
    if trade.has_said(row):  # which leaves no event
        repeated.setdefault(trade.number, digest)
    return repeated.get(trade.number, digest) != digest


def _differences(before: Statement, now: Statement) -> str:
    old, new = terms_of(before), terms_of(now)
    changed = [name for name in new if old.get(name, new[name]) != new[name]]
    return "".join(
        f" {name} was {quoted(old[name])} and is {quoted(new[name])}." for name in changed[:3]
    )
