"""`ledger export`, and `ledger import` of an export or a table of history, all or nothing."""

import os
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import IO

from cpml_uti.delivery import files
from cpml_uti.inputs.table.history import HistoryTable
from cpml_uti.ledger.claims import Claim, Decision, Policy, claim_of
from cpml_uti.ledger.commit import Request, Run, commit_claims
from cpml_uti.ledger.loading import keys_of
from cpml_uti.ledger.stores.base import Fill, MissingLedger, Store
from cpml_uti.ledger.stores.sqlite import SIGNATURE
from cpml_uti.ledger.transfer import export, recovery
from cpml_uti.ledger.transfer.check import check
from cpml_uti.ledger.transfer.merge import add_all, merge
from cpml_uti.ledger.transfer.report import LedgerReport, capped
from cpml_uti.model.findings import (
    Advice,
    Finding,
    PathLike,
    Refused,
    SetupError,
    advised,
    error,
    reason,
)
from cpml_uti.operations.admin.ledger import Ledger, filled_ledger, reading, scratch_ledger, writing
from cpml_uti.operations.admin.mend import check_reason
from cpml_uti.options.settings import Settings
from cpml_uti.sheets.source import head, open_binary, unreadable

_CHUNK = 4000
_NOT_FOR_HISTORY = frozenset({"settle", "if_changed", "same_as", "trade_id_from"})
_WITHOUT_THE_ROW = Advice("To import the other rows, remove this one.")
_Source = PathLike | bytes | IO[bytes]
# Appends to a store and yields what conflicts.
_Addition = Callable[[Store], Iterator[Finding]]


def export_from(ledger: Ledger, file: PathLike | IO[bytes]) -> LedgerReport:
    report = LedgerReport()
    pieces = export.pieces(reading(ledger), report)
    if isinstance(file, str | os.PathLike):
        _check_replaceable(file, reading(ledger))
        _write(file, pieces)
    else:
        file.writelines(pieces)
    return report


def _check_replaceable(path: PathLike, store: Store) -> None:
    if files.has_content(path):
        why = "is not an export that this release can read"
        with suppress(Refused), open_binary(path) as old:
            if export.is_export(old):
                if not export.has_more_than(old, store):
                    return
                why = "is an export with events that this ledger lacks"
        raise files.WouldBeLost(path, why)


def _write(path: PathLike, content: Iterable[bytes]) -> None:
    try:
        with files.replacing(path, is_private=True) as stream:
            stream.writelines(content)
    except OSError as problem:
        raise SetupError(
            f"{os.fspath(path)} cannot be written: {reason(problem)}. Export to another file."
        ) from None


def import_into(ledger: Ledger, source: _Source, settings: Settings) -> LedgerReport:
    def commit(work: Fill) -> None:
        with writing(ledger, settings.dry_run) as store:
            store.exclusively(partial(work, store))

    return _imported(source, settings, commit)


def import_at(
    location: PathLike, source: _Source, settings: Settings
) -> tuple[LedgerReport, Ledger | None]:
    """A missing ledger is made in the import's own commit, so only if that succeeds.

    The ledger comes back closed. It is None if there is none.
    """
    try:
        ledger = Ledger(location)
    except MissingLedger:
        return _import_as_new(location, source, settings)
    with ledger:
        return import_into(ledger, source, settings), ledger


def _import_as_new(
    location: PathLike, source: _Source, settings: Settings
) -> tuple[LedgerReport, Ledger | None]:
    if settings.dry_run:
        with scratch_ledger() as empty:
            return import_into(empty, source, settings), None
    made = None

    def commit(work: Fill) -> None:
        nonlocal made
        with filled_ledger(location, work) as made, writing(made, dry_run=False) as store:
            if not made.created:  # another process was first
                store.exclusively(partial(work, store))

    return _imported(source, settings, commit), made


def _imported(source: _Source, settings: Settings, commit: Callable[[Fill], None]) -> LedgerReport:
    """`commit` runs the work that it is given in one transaction."""
    report = LedgerReport()
    try:
        with ExitStack() as stack:
            # Read before the ledger is locked: a pipe may be slow, and an export may be cut off.
            file = _seekable(source, stack)
            if head(file, len(SIGNATURE)) == SIGNATURE:
                raise unreadable("The file is a database. Import its `ledger export` instead.")
            run = history = None
            if export.is_export(file):
                addition: _Addition = partial(
                    merge, stack.enter_context(closing(export.staged(file)))
                )
            else:
                settings = replace(settings, record_only=True)
                run = Run.of(settings)
                history = HistoryTable(file, settings)
                addition = partial(_add_history, history, settings, run)

            def work(store: Store) -> None:
                nonlocal report
                report = add_all(addition(store), store)

            commit(work)
            if history:
                report.findings += capped([*history.notes()])
            report.run = run.id if run and report.events and not settings.dry_run else None
            return report
    except Refused as refusal:
        return LedgerReport(findings=capped(list(dict.fromkeys(refusal.findings))))


def resume(ledger: Ledger, reason: str, settings: Settings) -> LedgerReport:
    check_reason(reason)
    with writing(ledger, dry_run=False) as store:
        run, checked = Run.of(settings), check(store, partial(reading, ledger)).findings
        return recovery.resume(store, checked, run, reason, settings.allow)


def _seekable(source: _Source, stack: ExitStack) -> IO[bytes]:
    if isinstance(source, str | os.PathLike | bytes):
        return stack.enter_context(open_binary(source))
    copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    shutil.copyfileobj(source, copy)
    return copy


def _add_history(
    table: HistoryTable, settings: Settings, run: Run, store: Store
) -> Iterator[Finding]:
    trades, policy = table.trades(), Policy.of(settings, run.id)
    while claims := [claim_of(trade, settings) for trade in islice(trades, _CHUNK)]:
        decisions = commit_claims(store, [Request([claim], policy, run) for claim in claims])
        for claim, decision in zip(claims, decisions, strict=True):
            for found in (*claim.findings, *_conflicts(store, claim, decision)):
                if not (found.is_doubt and found.code in settings.allow):
                    yield replace(found, severity="error", line=int(claim.record or 0))


def _for_a_row(found: Finding) -> Finding:
    """An import takes few of the options with which a document is stamped all the same."""
    kept = [advice for advice in found.advice if advice.setting not in _NOT_FOR_HISTORY]
    if len(kept) == len(found.advice):
        return found
    return advised(replace(found, message=found.statement, advice=()), *kept, _WITHOUT_THE_ROW)


def _conflicts(store: Store, claim: Claim, decision: Decision) -> Sequence[Finding]:
    """History adds to the ledger. It never changes a UTI, as a document may."""
    codes = {finding.code for finding in decision.findings}
    if not codes & {"uti-replaced", "uti-superseded"}:
        return list(map(_for_a_row, decision.findings))
    events = store.related(keys_of([claim]))
    was_imported = any((event.source, event.uti) == (claim.source, claim.uti) for event in events)
    if "uti-superseded" in codes and was_imported:
        return ()
    message = (
        f"The row gives {claim.uti}, but the ledger or an earlier row has another UTI for this "
        "trade. Correct or remove the row. If one trade ID stands for two trades, add the columns "
        "buyer, seller and trade_date."
    )
    advice = Advice("{} to see the other UTI.", command="ledger show")
    return [advised(error("uti-conflict", message, path="uti"), advice)]
