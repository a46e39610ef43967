"""`ledger check`: is the database sound, and does its content keep the rules?"""

from collections.abc import Iterable, Iterator

from cpml_uti.ledger import messages
from cpml_uti.ledger.collisions import collisions, uti_hashes
from cpml_uti.ledger.history import Event, Trade, Trades
from cpml_uti.ledger.likeness import same_book, same_sender
from cpml_uti.ledger.messages import UNSHARING
from cpml_uti.ledger.pages import events_in, spans, trades_in, trades_with
from cpml_uti.ledger.report import LedgerReport, capped
from cpml_uti.ledger.stored_format import SETTING_A_UTI, fault_in
from cpml_uti.ledger.stores.base import RESTORE, Keys, Store
from cpml_uti.model.findings import Finding, advised, error, warning
from cpml_uti.schemes.registry import scheme_named, split
from cpml_uti.schemes.uti_forms import fault_in_uti


def steps(store: Store, report: LedgerReport) -> Iterator[None]:
    """Fill `report`, pausing after each page. Each stage relies on the one before it."""
    report.findings += store.damage()
    for stage in (_check_events, _check_trades):
        if not report.ok:
            break
        for span in spans(store):
            report.findings = capped([*report.findings, *stage(store, span, report)])
            yield


def _check_events(store: Store, span: tuple[int, int], report: LedgerReport) -> Iterator[Finding]:
    events = events_in(store, span)
    report.events += len(events)
    if missing := span[1] - span[0] + 1 - len(events):
        message = f"Of the events {span[0]} to {span[1]}, the ledger lacks {missing}. {RESTORE}"
        yield error("event-missing", message)
    for event in events:
        if fault := fault_in(event) or _fault_in_hash(event):
            yield error("event-invalid", f"Event {event.seq} {fault}. {RESTORE}")


def _fault_in_hash(event: Event) -> str | None:
    facts = event.facts
    digest = scheme_named(facts.scheme).digest
    if facts.hash and facts.hash != digest(facts.key_data or ""):
        return "has a hash that its key data does not give"
    if event.happened == "issued" and facts.hash and facts.hash not in event.uti:
        return "issued a UTI that does not contain its hash"
    return None


def _check_trades(store: Store, span: tuple[int, int], report: LedgerReport) -> Iterator[Finding]:
    trades = trades_in(store, span)
    report.trades += len(trades)
    inputs = [facts for trade in trades for facts in trade.inputs]
    by_document_id = trades_with(store, Keys(document_ids=_all(f.document_id for f in inputs)))
    by_trade_id = trades_with(store, Keys(trade_ids=_all(f.trade_id for f in inputs)))
    by_uti = trades_with(store, Keys(hashes=uti_hashes(trades)))
    for trade in trades:
        first = trade.first
        if fault := _fault_in_history(trade):
            yield error("history-broken", f"The history of {trade.label} {fault}. {RESTORE}")
        elif not _is_found(trade, by_document_id, by_trade_id, by_uti):
            message = f"{trade.label} is not found by its IDs and UTI. {RESTORE}"
            yield error("index-damaged", message)
        if trade.uti and not trade.is_void and fault_in_uti(trade.uti):
            yield messages.stand_in(trade).with_severity("warning")
        namesakes = by_document_id.by_document_id.get(first.document_id, [])
        for other in dict.fromkeys(namesakes + by_trade_id.by_trade_id.get(first.trade_id, [])):
            if _repeats(trade, other):
                message = f"{trade.label} is there twice, with {other.uti} and {trade.uti}."
                yield error("trade-duplicate", f"{message} {RESTORE}")
    for collision in collisions(by_uti):
        if span[0] <= collision.newer.number <= span[1]:
            finding = (warning if collision.awaits_answer else error)(
                "uti-duplicate", str(collision)
            )
            yield advised(finding, *UNSHARING)


def _all(values: Iterable[str | None]) -> set[str]:
    return set(filter(None, values))


def _fault_in_history(trade: Trade) -> str | None:
    if trade.events[0].seq != trade.number:
        return "has lost its beginning"
    had = set()
    for event in trade.events:
        if event.uti not in had and event.happened not in SETTING_A_UTI:
            return f"has {event.uti} in event {event.seq}, which nothing gave it"
        had.add(event.uti)
    return None


def _is_found(trade: Trade, by_document_id: Trades, by_trade_id: Trades, by_uti: Trades) -> bool:
    first, number = trade.first, trade.number
    searches = (
        (first.document_id, by_document_id),
        (first.trade_id, by_trade_id),
        (split(first.scheme, trade.uti)[0], by_uti),
    )
    return all(number in found.by_first_seq for key, found in searches if key)


def _repeats(trade: Trade, other: Trade) -> bool:
    """Whether the rules should have found `other`, as it then was, for the trade's first input."""
    facts, start = trade.first, trade.events[0].seq
    if other.events[0].seq >= start or not same_book(other.first, facts):
        return False
    if other.is_void or trade.is_void or facts.prior_uti is not None:
        return False
    (then,) = Trades(event for event in other.events if event.seq < start).by_first_seq.values()
    if facts.document_id and facts.document_id == other.first.document_id:
        return then.has_pair_of(facts)
    return (
        facts.trade_id is not None
        and facts.trade_id == other.first.trade_id
        and same_sender(other.first, facts)
        and then.has_parties_and_date_of(facts)
    )
