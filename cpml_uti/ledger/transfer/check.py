"""`ledger check`: is the database sound, and does its content keep the rules?"""

from collections.abc import Callable, Iterator
from typing import Any

from cpml_uti.ledger import messages, refused, states_table
from cpml_uti.ledger.events import GIVING_A_UTI, Happened, Statement
from cpml_uti.ledger.known import KnownTrades
from cpml_uti.ledger.state import RESTORE, DamagedEvent, TradeState, fold
from cpml_uti.ledger.stores import codec
from cpml_uti.ledger.stores.base import REBUILD, Keys, Store
from cpml_uti.ledger.stores.schema import TABLES, TABLES_BY_TRADE
from cpml_uti.ledger.transfer.collisions import collisions, uti_hashes
from cpml_uti.ledger.transfer.report import LedgerReport, capped
from cpml_uti.model.findings import Finding, advised, error, prefixed, warning
from cpml_uti.schemes.registry import scheme_named, split
from cpml_uti.schemes.uti_forms import fault_in_uti

_WITHOUT_BEGINNING = (
    "SELECT trade FROM {%s} AS one WHERE %s NOT EXISTS"
    " (SELECT 1 FROM {events} WHERE seq = abs(one.trade) AND trade = one.trade) LIMIT 100"
)


def check(store: Store, readable: Callable[[], Store]) -> LedgerReport:
    """Each stage relies on the one before it."""
    report = LedgerReport(findings=store.damage())
    try:
        for stage in (_check_events, _check_trades, _check_refused):
            if report.ok:
                for finding in stage(readable(), report):
                    report.findings = capped([*report.findings, finding])
    except DamagedEvent as damage:  # an older ledger's, which cannot be migrated
        report.findings.append(error("event-invalid", str(damage)))
    return report


def _check_events(store: Store, report: LedgerReport) -> Iterator[Finding]:
    last = 0
    for rows in store.pages_of_rows():
        report.events += len(rows)
        if missing := rows[-1][0] - last - len(rows):
            message = f"Of the events {last + 1} to {rows[-1][0]}, the ledger lacks {missing}."
            yield error("event-missing", f"{message} {RESTORE}")
        for row in rows:
            if fault := codec.fault_in(row) or _fault_in_hash(row):
                yield error("event-invalid", f"Event {row[0]} {fault}. {RESTORE}")
        query = _WITHOUT_BEGINNING % ("events", "seq BETWEEN ? AND ? AND")
        for (number,) in set(store.select(query, [last + 1, last := rows[-1][0]])):
            message = f"The history of trade #{number} has lost its beginning. {RESTORE}"
            yield error("history-broken", message)


def _fault_in_hash(row: Any) -> str | None:
    event = codec.decode(row)
    source = event.source
    if isinstance(source, Statement) and source.hash:
        if source.hash != scheme_named(source.book.scheme).digest(source.key_data or ""):
            return "has a hash that its key data does not give"
        if event.happened is Happened.ISSUED and source.hash not in event.uti:
            return "issued a UTI that does not contain its hash"
    return None


def _check_trades(store: Store, report: LedgerReport) -> Iterator[Finding]:
    stale = [
        number
        for table in TABLES_BY_TRADE
        for (number,) in store.select(_WITHOUT_BEGINNING % (table, ""))
    ]
    for trades in states_table.pages_of_trades(store):
        report.trades += len(trades)
        stale += _with_stale_rows(store, trades)
        yield from _check_page(store, trades)
    if stale and report.ok:  # a fault in the events explains it
        message = (
            f"The table of present states does not fit the events of {len(set(stale)):,} of the "
            f"trades, such as #{stale[0]}, so lists and counts may be wrong."
        )
        yield advised(error("index-damaged", message), REBUILD)


def _check_refused(store: Store, _: LedgerReport) -> Iterator[Finding]:
    end, query = store.last_seq(), f"SELECT {', '.join(TABLES['refused'].columns)} FROM {{refused}}"
    pages = refused.pages_of_numbers(store)
    wanted = {row for numbers in pages for row in refused.rows_of(store, numbers)}
    differing = {row[0] for row in wanted.symmetric_difference(store.select(query))}
    # A writer may have changed one between the two readings.
    written = store.select("SELECT trade FROM {events} WHERE seq > ?", [end]) if differing else ()
    if differing.difference(number for (number,) in written):
        message = "The table of refused inputs does not fit the events, so work may be missing."
        yield advised(error("index-damaged", message), REBUILD)


def _with_stale_rows(store: Store, trades: list[TradeState]) -> list[int]:
    wanted, stale = states_table.rows_of(trades), set[int]()
    for table, key in (dict.fromkeys(TABLES_BY_TRADE, "trade") | {"parties": "parties"}).items():
        query = f"SELECT {', '.join(TABLES[table].columns)} FROM {{{table}}} WHERE {key} {{among}}"
        keys = [row[0] for row in wanted["parties" if table == "parties" else "states"]]
        differing = {row[0] for row in set(store.select(query, [keys])) ^ set(wanted[table])}
        column = TABLES["states"].columns.index(key)
        stale.update(row[0] for row in wanted["states"] if row[column] in differing)
    query = "SELECT name, value FROM {seen} WHERE name {among}"
    if set(wanted["seen"]).difference(store.select(query, [[name for name, _ in wanted["seen"]]])):
        stale.add(trades[0].number)
    # A writer may have changed a trade between the two readings.
    again = states_table.with_numbers(store, stale)
    return [t.number for t in trades if t.number in stale and again[t.number].events == t.events]


def _check_page(store: Store, trades: list[TradeState]) -> Iterator[Finding]:
    statements = [statement for trade in trades for statement in trade.statements]
    by_document_id, by_trade_id, by_uti = (
        KnownTrades(store.related(keys))
        for keys in (
            Keys(document_ids={one.document_id for one in statements if one.document_id}),
            Keys(trade_ids={one.trade_id for one in statements if one.trade_id}),
            Keys(hashes=uti_hashes(event for trade in trades for event in trade.events)),
        )
    )
    for trade in trades:
        first = trade.first
        searches = (
            (first.document_id, by_document_id),
            (first.trade_id, by_trade_id),
            (split(trade.scheme, trade.uti)[0], by_uti),
        )
        if fault := _fault_in_history(trade):
            yield error("history-broken", f"The history of {trade.label} {fault}. {RESTORE}")
        elif any(key and trade.number not in found.by_number for key, found in searches):
            message = f"{trade.label} is not found by its IDs and UTI. {RESTORE}"
            yield error("index-damaged", message)
        if trade.uti and not trade.is_void and fault_in_uti(trade.uti, trade.scheme):
            yield messages.stand_in(trade).with_severity("warning")
        other = trade.other_side if trade.uti and trade.is_alive else None
        if other and other.number < trade.number and other.uti not in ("", trade.uti):
            found = messages.sides_differ(other).with_severity("error")
            yield prefixed(found, f"{trade.label} has {trade.uti}. ")
        namesakes = by_document_id.by_document_id.get(first.document_id, [])
        for other in dict.fromkeys(namesakes + by_trade_id.by_trade_id.get(first.trade_id, [])):
            if _repeats(trade, other):
                message = f"{trade.label} is there twice, with {other.uti} and {trade.uti}."
                yield error("trade-duplicate", f"{message} {RESTORE}")
    numbers = {trade.number for trade in trades}
    for collision in collisions(by_uti.by_number.values()):
        if collision.newer.number in numbers:
            grade = warning if collision.awaits_answer else error
            yield advised(grade("uti-duplicate", str(collision)), *messages.UNSHARING)


def _fault_in_history(trade: TradeState) -> str | None:
    had = set()
    for event in trade.events:
        if event.uti not in had and event.happened not in {*GIVING_A_UTI, Happened.AWAITED}:
            return f"has {event.uti} in event {event.seq}, which nothing gave it"
        had.add(event.uti)
    return None


def _repeats(trade: TradeState, other: TradeState) -> bool:
    """Whether the rules should have found `other`, as it then was, for the trade's first input."""
    first = trade.first
    if other.number >= trade.number or not other.book.is_same(trade.book):
        return False
    if other.is_void or trade.is_void or trade.events[0].prior_uti is not None:
        return False
    (then,) = fold(event for event in other.events if event.seq < trade.number).values()
    if first.document_id and first.document_id == other.first.document_id:
        return then.has_pair_of(first)
    return (
        first.trade_id is not None
        and first.trade_id == other.first.trade_id
        and first.sender.is_same(other.first.sender)
        and then.has_parties_and_date_of(first)
    )
