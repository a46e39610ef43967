"""`stamp` for many documents: in order, a chunk to a commit, with their files."""

import os
from collections.abc import Generator, Sequence
from contextlib import ExitStack, closing
from typing import Unpack

from cpml_uti.delivery.batch import Batch, in_chunks
from cpml_uti.delivery.destinations import Destinations, remove_stale_findings, renew_findings
from cpml_uti.delivery.inputs import Inputs, Sources, each_source
from cpml_uti.ledger.unsent import ReportKey, reports_among
from cpml_uti.model.findings import LedgerError
from cpml_uti.model.records import StampRecord, Status
from cpml_uti.operations.admin.ledger import Ledger
from cpml_uti.operations.issue.earlier_outputs import if_in_use
from cpml_uti.operations.issue.issuer import Issuer, same_as_takes_one
from cpml_uti.operations.issue.recording import Recording
from cpml_uti.operations.issue.stamp import Prepared, Stamper, WhileWaiting, in_input_order
from cpml_uti.operations.issue.stamp_outputs import Outputs
from cpml_uti.operations.reader import Reader
from cpml_uti.options import keywords
from cpml_uti.options.settings import Settings
from cpml_uti.reports.records import optional_report, stamp_columns
from cpml_uti.schemes.registry import scheme_named


class StampBatch(Batch[StampRecord]):
    def __init__(
        self, records: Generator[StampRecord], total: int, held: ExitStack, issuer: Issuer
    ) -> None:
        super().__init__(records, total, held)
        self._issuer = issuer
        self._last_reports: set[ReportKey] = set()

    def _take_back_last(self) -> None:
        """For a caller who could not write the documents that it was given last."""
        self._issuer.take_back(self._last_reports)

    @property
    def ledger(self) -> Ledger | None:
        """The ledger in use; None until a document has needed the default one."""
        return self._issuer.ledger

    @property
    def run(self) -> str | None:
        """The ID under which the ledger keeps what this batch adds. None for a dry run."""
        return self._issuer.run_id


def stamp_all(
    sources: Sources, *, with_xml: bool = False, **options: Unpack[keywords.StampAll]
) -> StampBatch:
    """Stamp files, folders and bytes, in order. Set-up errors come before any document is touched.

    With an output, such as `out` or `report`, it does all its work at once. Otherwise nothing is
    issued until the batch is iterated.
    """
    settings = Settings.of("stamp", keywords.StampAll, options)
    batch = stamp_batch(sources, settings, with_xml)
    outputs = (settings.out, settings.in_place, settings.reply, settings.report, settings.failed)
    return batch._at_once() if any(outputs) else batch


def stamp_batch(sources: Sources, settings: Settings, with_xml: bool = False) -> StampBatch:
    """As `stamp_all`, but the work is always done as the batch is iterated."""
    sources, to = list(each_source(sources)), Destinations(settings)
    is_retry = to.leave_in_failed(sources)
    stamper = Stamper(Reader.of(settings), with_xml or to.writes_documents, to.reply is not None)
    columns = stamp_columns(scheme_named(settings.scheme).key_fields)
    reporting = optional_report(settings.report, columns, settings.parties)
    with ExitStack() as stack:
        if not settings.dry_run:
            to.wait_for_drop_folder(stack)
        inputs = Inputs(sources, settings.max_size, skip=set(to.real.values()))
        if settings.same_as and len(inputs) > 1:
            raise same_as_takes_one()
        outputs = Outputs(to, inputs, settings.dry_run)
        if not to.done:  # a drop folder's outputs take free names
            stamper = stamper._replace(
                out_in_use=if_in_use(to.out), reply_in_use=if_in_use(to.reply)
            )
        issuer = stack.enter_context(Issuer(settings))
        held = stack.pop_all()

    # The next chunk is decided while one is written, so a run that stops has one to take back.
    undelivered = issuer.undelivered = set[ReportKey]()
    held.callback(issuer.take_back, undelivered)

    def deliver(
        files: Sequence[Prepared], records: Sequence[StampRecord], meanwhile: WhileWaiting
    ) -> None:
        undelivered.difference_update(reports := _reports_in(files))
        batch._last_reports = reports
        try:
            unwritten = outputs.deliver(files, records, meanwhile)
        except BaseException:
            if to.done:  # a drop folder's input leaves before its output appears
                undelivered.update(_reports_in([f for f in files if os.path.exists(f.item.name)]))
            raise
        unsent = _reports_in(unwritten)
        try:
            issuer.take_back(unsent)
        except LedgerError:  # tried again at the end, so that these records are still shown
            undelivered.update(unsent)
        if is_retry and not settings.dry_run:
            remove_stale_findings(one.item.name for one in files)
            pairs = zip(files, records, strict=True)
            renew_findings((one.item.name, record) for one, record in pairs if not record.ok)
        for record in records:
            record.xml = record.xml if with_xml and not settings.dry_run else None
            record.reply = None

    def records() -> Generator[StampRecord]:
        with (
            reporting as add_to_report,
            closing(in_chunks(stamper.prepare, inputs, settings.jobs)) as chunks,
        ):
            for wholes in in_input_order(map(outputs.screened, chunks), issuer, deliver):
                add_to_report(chunk := _by_trade(wholes))
                yield from chunk

    batch = StampBatch(
        _judged(records()) if settings.record_only else records(), len(inputs), held, issuer
    )
    return batch


def _by_trade(wholes: Sequence[StampRecord]) -> list[StampRecord]:
    records = []
    for whole in wholes:
        for record in whole.records or ():
            record.xml, record.output = whole.xml, whole.output
        records += whole.records or [whole]
    return records


def _judged(records: Generator[StampRecord]) -> Generator[StampRecord]:
    """One more record follows if they have recorded nothing."""
    recording = Recording()
    with closing(records):
        for record in records:
            recording.see([record])
            yield record
    if failure := recording.failure():
        yield StampRecord(source=None, status=Status.FAILED, findings=[failure])


def _reports_in(files: Sequence[Prepared]) -> set[ReportKey]:
    return reports_among(claim for file in files for claim in file.claims)
