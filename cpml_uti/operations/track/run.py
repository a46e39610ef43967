"""One run of `track`: read every file to its end, and commit all their receipts at once."""

import os
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from itertools import chain
from typing import NamedTuple, Unpack

from cpml_uti.delivery.batch import kept_on_error
from cpml_uti.delivery.destinations import Destinations, remove_stale_findings
from cpml_uti.delivery.inputs import Input, Inputs, Sources, each_source
from cpml_uti.inputs.receipts.spool import Spool
from cpml_uti.ledger.commit import Run
from cpml_uti.ledger.stores.base import Store
from cpml_uti.ledger.tracking import Tracked, take_in
from cpml_uti.model.findings import SetupError, has_error
from cpml_uti.model.receipts import ReceiptKind
from cpml_uti.model.records import Status
from cpml_uti.operations.admin.ledger import Ledger, writing
from cpml_uti.operations.exchange.common import named_ledger
from cpml_uti.operations.track.drop_folder import move_away
from cpml_uti.operations.track.reading import LARGEST, SUFFIXES, ReadInput, ReceiptFile, read_input
from cpml_uti.operations.track.records import TRACK_COLUMNS, TrackRecord
from cpml_uti.options import keywords
from cpml_uti.options.settings import Settings
from cpml_uti.reports.records import optional_report

ShowProgress = Callable[[int, int | None], None]
"""It is told how many records were read. Then, how many of that total were taken in."""
_MOST_FAILURES = 100
"""So many of an input's failed records are kept beside it in a drop folder."""


class Tracking(NamedTuple):
    ledger: Ledger
    run: str | None
    records: Iterator[TrackRecord]


class _Outcome(NamedTuple):
    """Of one input: each file's name, with the pages of what its records gave."""

    input: ReadInput
    files: list[tuple[str, Iterable[list[Tracked]]]]


def track(sources: Sources, **options: Unpack[keywords.Track]) -> list[TrackRecord]:
    """Take in receipts, from files, folders, zip files and bytes. It begins no trade."""
    settings = Settings.of("track", keywords.Track, options)
    with kept_on_error(list[TrackRecord]()) as records, tracking(sources, settings) as run:
        records += run.records
    return records


@contextmanager
def tracking(
    sources: Sources, settings: Settings, show_progress: ShowProgress = lambda *_: None
) -> Iterator[Tracking]:
    """The ledger has the receipts at once. The report and the moves wait for the last record."""
    sources, to = list(each_source(sources)), Destinations(settings, has_outputs=False)
    is_retry = to.leave_in_failed(sources)
    reporting = optional_report(settings.report, TRACK_COLUMNS, settings.parties)
    with ExitStack() as stack:
        ledger = stack.enter_context(named_ledger(settings))
        if not settings.dry_run:
            to.wait_for_drop_folder(stack)
        inputs = Inputs(sources, settings.max_size, set(to.real.values()), SUFFIXES)
        inputs.max_size = LARGEST  # from here on it only limits what a drop folder compares
        to.finish_stopped_runs(inputs, settings.dry_run)
        items = [
            item._replace(refusal=inputs.set_aside.get(item.name, item.refusal))
            for item in inputs
            if not _is_own_report(item, settings)
        ]
        run_id, outcomes = stack.enter_context(
            _taken_in(ledger, items, settings, LARGEST, show_progress)
        )

        def records() -> Generator[TrackRecord]:
            with reporting as add_to_report:
                for page in _pages(outcomes, run_id):
                    add_to_report(page)
                    yield from page
            if to.moves_inputs and not settings.dry_run:
                judged = [(one.input, _failures(one, run_id)) for one in outcomes]
                yield from move_away(judged, inputs, to)
            if is_retry:
                remove_stale_findings(item.name for item in items)

        yield Tracking(ledger, run_id, stack.enter_context(closing(records())))


def track_inputs(ledger: Ledger, items: list[Input], settings: Settings) -> list[TrackRecord]:
    """For a request. Its records are in memory, so a zip file too is held to `max_size`."""
    with _taken_in(ledger, items, settings, settings.max_size) as (run_id, outcomes):
        return list(chain.from_iterable(_pages(outcomes, run_id)))


def _is_own_report(item: Input, settings: Settings) -> bool:
    """It has the columns uti and status, so in a folder it would pass for a table of receipts."""
    report = settings.report
    return report is not None and os.path.realpath(report) == os.path.realpath(item.name)


@contextmanager
def _taken_in(
    ledger: Ledger,
    items: list[Input],
    settings: Settings,
    largest: int,
    show_progress: ShowProgress = lambda *_: None,
) -> Iterator[tuple[str | None, list[_Outcome]]]:
    run, total = Run.of(settings), None
    with Spool(lambda count: show_progress(count - (total or 0), total)) as spool:
        reads = [read_input(item, settings, spool, largest) for item in items]
        if settings.for_file:
            _check_one_name(reads)
        total = spool.count

        def results(store: Store, file: ReceiptFile) -> Iterable[list[Tracked]]:
            if (receipts := file.receipts) is None:
                status = Status.FAILED if has_error(file.findings) else Status.SKIPPED
                return [[Tracked(status, findings=file.findings)]]
            if settings.for_file and receipts.kind is ReceiptKind.ACER:
                name = os.path.basename(settings.for_file)
                pages = [[one._replace(reported_file=name) for one in p] for p in receipts.pages]
                receipts = receipts._replace(pages=pages)
            return spool.keep(Tracked, take_in(store, receipts, run, settings.parties))

        def outcomes(store: Store) -> list[_Outcome]:
            with store.of_states.with_small_cache():
                return [
                    _Outcome(one, [(f.name, results(store, f)) for f in one.files]) for one in reads
                ]

        with writing(ledger, settings.dry_run) as store:
            found = store.exclusively(lambda: outcomes(store)) if reads else []
        yield None if settings.dry_run or not total else run.id, found


def _check_one_name(reads: list[ReadInput]) -> None:
    files = (file.receipts for one in reads for file in one.files if file.receipts)
    pages = (page for file in files if file.kind is ReceiptKind.ACER for page in file.pages)
    if len({receipt.reported_file for page in pages for receipt in page} - {None}) > 1:
        problem = "names one file, and these receipts are about several. Track each by itself."
        raise SetupError(problem, setting="for")


def _pages(outcomes: Iterable[_Outcome], run_id: str | None) -> Iterator[list[TrackRecord]]:
    for name, pages in chain.from_iterable(one.files for one in outcomes):
        for page in pages:
            yield [
                TrackRecord(
                    source=name,
                    status=status,
                    uti=uti,
                    findings=list(findings),
                    trade_id=trade_id,
                    regime=regime,
                    sender=sender,
                    trade=trade,
                    line=line,
                    run=run_id,
                )
                for status, uti, trade_id, regime, sender, trade, findings, line in page
            ]


def _failures(outcome: _Outcome, run_id: str | None) -> list[TrackRecord]:
    """Why an input must be looked at: a record failed, or the ledger took in none of them."""
    failed, unknown, is_kept = list[TrackRecord](), list[TrackRecord](), False
    for record in chain.from_iterable(_pages([outcome], run_id)):
        is_kept = is_kept or record.trade is not None
        if record.status == Status.FAILED and len(failed) < _MOST_FAILURES:
            failed.append(record)
        elif record.status == Status.UNKNOWN and len(unknown) < _MOST_FAILURES:
            unknown.append(record)
    return failed or ([] if is_kept else unknown)
