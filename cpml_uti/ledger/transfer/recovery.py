"""`ledger resume`: check a restored ledger, put back what it lacks, and let it issue again."""

from collections.abc import Collection, Iterator
from contextlib import closing
from dataclasses import replace
from itertools import chain, dropwhile
from typing import Any

from cpml_uti.ledger.commit import Draft, Run
from cpml_uti.ledger.events import GIVING_A_UTI, Happened, OfLedger
from cpml_uti.ledger.known import KnownTrades
from cpml_uti.ledger.mark import Position, kept_events, last_from_before
from cpml_uti.ledger.state import Change
from cpml_uti.ledger.stores.base import Store
from cpml_uti.ledger.stores.codec import Row, fault_in
from cpml_uti.ledger.stores.migration import scratch_of
from cpml_uti.ledger.stores.schema import FORMAT_VERSION
from cpml_uti.ledger.transfer.merge import added_since, merge
from cpml_uti.ledger.transfer.report import LedgerReport, capped
from cpml_uti.model.findings import (
    Advice,
    Finding,
    Refused,
    advised,
    doubt,
    has_error,
    refusing_doubts,
)

_SHARED_UTI = "uti-duplicate"
_OF_ONE_TRADE = (_SHARED_UTI, "uti-conflict")
_TO_MEND = Advice("Give the trade the UTI that is right: {}.", command="ledger set")


def resume(
    store: Store, checked: list[Finding], run: Run, reason: str, allow: Collection[str]
) -> LedgerReport:
    """`checked` is what `ledger check` found. The report counts what was put back.

    It has a `run` only if a stop was lifted. Otherwise nothing has changed.
    """
    # Two trades with one UTI are refused by themselves, and need not stop all the others.
    # Nor need one trade with two, which is in the work list.
    checked = [
        one.with_severity("warning") if one.code in _OF_ONE_TRADE else one for one in checked
    ]
    if has_error(checked) or not store.mark or not store.mark.position().is_behind:
        return LedgerReport(findings=checked)
    store.exclusively(lambda: None)  # the backup may have an older format
    shared, lost, not_kept = _loss(store, store.mark.position())

    def work() -> LedgerReport:
        start = store.last_seq()
        conflicts = [replace(one, message=one.statement, advice=()) for one in merge(former, store)]
        # Both trades are in the ledger now, as both have gone out.
        twice = [advised(one, _TO_MEND) for one in conflicts if one.code == _SHARED_UTI]
        left_out = [_as_doubt(one) for one in conflicts if one.code != _SHARED_UTI]
        doubts = refusing_doubts([_not_kept(not_kept), *left_out] if not_kept else left_out, allow)
        if has_error(doubts):
            raise Refused(*doubts)
        report = added_since(start, store)
        draft, allowed = Draft(KnownTrades(), store.last_seq(), reason), {d.code for d in doubts}
        draft.record(Change(None, Happened.RESUMED, "", OfLedger(), allowed=tuple(allowed)), run)
        draft.append_to(store)
        return replace(report, findings=capped([*twice, *doubts, *checked]), run=run.id)

    pages = chain(store.pages_of_rows(0, shared), [lost])
    with closing(scratch_of(pages, FORMAT_VERSION)) as former:
        try:
            report = store.exclusively(work)
        except Refused as refusal:
            return LedgerReport(findings=capped(list(refusal.findings)))
    store.mark.start_anew()
    return report


def _loss(store: Store, position: Position) -> tuple[int, list[Any], int]:
    """The last event that the restore has left, those that followed, and how many have no copy."""
    seen = position.seen
    assert seen
    kept = [Row._make(row) for row in kept_events(position.stem) if not fault_in(row)]
    pages = store.pages_of_rows(kept[0].seq - 1, kept[-1].seq) if kept else ()
    held = set(chain.from_iterable(pages))
    lost = list(dropwhile(held.__contains__, kept))
    shared = last_from_before(store, seen, lost[0].seq - 1 if lost else seen.seq)
    usable = list(_without_gaps(store, shared, lost))
    return shared, usable, max(seen.seq - shared - len(usable), 0)


def _without_gaps(store: Store, shared: int, lost: list[Any]) -> Iterator[Any]:
    """Numbered on from `shared`, but for those that rest on an event that has no copy."""
    query = "SELECT trade, uti FROM {events} WHERE trade {among} AND seq + 0 <= ?"
    utis = set(store.select(query, [list({row.trade for row in lost}), shared]))
    numbers, seq = {trade: trade for trade, _ in utis}, shared + 1
    for row in lost:
        if abs(row.trade) == row.seq:
            numbers[row.trade] = seq if row.trade > 0 else -seq
        elif not ((row.trade, row.uti) in utis or row.happened in GIVING_A_UTI):
            continue
        if row.trade in numbers:
            utis.add((row.trade, row.uti))
            yield row._replace(seq=seq, trade=numbers[row.trade])
            seq += 1


def _as_doubt(conflict: Finding) -> Finding:
    message = conflict.message.replace("the export", "the lost events")
    found = doubt("event-missing", f"{message} So its lost events cannot be put back.")
    return advised(found, _TO_MEND) if conflict.code == "uti-conflict" else found


def _not_kept(count: int) -> Finding:
    message = (
        f"This account has no copy of {count:,} of the lost events. Record what was sent and "
        "received since the backup, and repeat each correction by hand that was made since."
    )
    advice = Advice("To record documents or tables, stamp or generate them and {}.", "record_only")
    return advised(doubt("event-missing", message), advice)
