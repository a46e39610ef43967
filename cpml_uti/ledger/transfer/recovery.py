"""`ledger resume`: put back what a restored ledger lacks, check it, and let it issue again."""

from collections.abc import Collection, Iterator
from contextlib import closing
from itertools import islice
from typing import Any

from cpml_uti.ledger.commit import Draft, Run
from cpml_uti.ledger.events import Happened, OfLedger
from cpml_uti.ledger.known import KnownTrades
from cpml_uti.ledger.mark import kept_events
from cpml_uti.ledger.state import Change
from cpml_uti.ledger.stores.base import Rows, Store
from cpml_uti.ledger.stores.codec import Row, fault_in
from cpml_uti.ledger.stores.migration import scratch_of
from cpml_uti.ledger.stores.schema import FORMAT_VERSION
from cpml_uti.ledger.transfer.check import check
from cpml_uti.ledger.transfer.merge import add_all, merge
from cpml_uti.ledger.transfer.report import LedgerReport
from cpml_uti.model.findings import Advice, Finding, Refused, advised, doubt, refusing_doubts


def resume(store: Store, run: Run, reason: str, allow: Collection[str]) -> LedgerReport:
    """The report counts what was put back. It has no `run` if the ledger was not stopped."""
    report, mark = LedgerReport(findings=store.damage()), store.mark
    if not (report.ok and mark and (position := mark.position()).is_behind):
        return report
    seen, stem, _ = position
    assert seen
    store.exclusively(lambda: None)  # the backup may have an older format
    with closing(scratch_of(_as_it_was(store, stem, seen.last[:1]), FORMAT_VERSION)) as former:
        ((known,),) = former.select("SELECT count(*) FROM {events} WHERE seq <= ?", [seen.seq])
        try:
            added = store.exclusively(lambda: add_all(merge(former, store), store))
        except Refused as conflict:
            return LedgerReport(findings=list(conflict.findings))
    findings = check(store, lambda: store).findings
    if known < seen.seq:
        findings += refusing_doubts([_not_kept(seen.seq - known)], allow)
    report = LedgerReport(trades=added.trades, events=added.events, findings=findings)
    if report.ok:

        def note() -> None:
            draft = Draft(KnownTrades(), store.last_seq(), reason)
            allowed = ("event-missing",) if known < seen.seq else ()
            draft.record(Change(None, Happened.RESUMED, "", OfLedger(), allowed=allowed), run)
            draft.append_to(store)

        store.exclusively(note)
        mark.start_anew()
        report.run = run.id
    return report


def _as_it_was(store: Store, stem: str, last_time: list[str]) -> Iterator[Rows]:
    """The ledger's own events from before the restore, and then the kept ones."""
    first_lost = next(
        (Row._make(row) for rows in kept_events(stem) for row in _lacking(store, rows)), None
    )
    end, time = (
        (first_lost.seq - 1, first_lost.time) if first_lost else (None, min(last_time or [""]))
    )
    begun: set[int] = set()

    def whole(rows: Rows) -> Rows:
        """Without the events of a trade whose beginning is lost."""
        begun.update(row[1] for row in rows if row[0] == abs(row[1]))
        return [row for row in rows if row[1] in begun]

    for rows in store.pages_of_rows(0, end):
        yield whole([row for row in rows if Row._make(row).time <= time])
    if end is not None:
        for rows in kept_events(stem):
            yield whole([row for row in rows if row[0] > end and not fault_in(row)])


def _lacking(store: Store, rows: list[Any]) -> Iterator[Any]:
    held = set(store.rows_between(rows[0][0], rows[-1][0], len(rows)))
    return islice((row for row in rows if tuple(row) not in held), 1)


def _not_kept(count: int) -> Finding:
    message = (
        f"This account has no copy of {count:,} of the lost events. Record what was sent and "
        "received since the backup, and repeat each correction by hand that was made since."
    )
    advice = Advice("To record documents or tables, stamp or generate them and {}.", "record_only")
    return advised(doubt("event-missing", message), advice)
