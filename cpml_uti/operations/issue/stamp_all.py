"""`stamp` for many documents: in order, a chunk to a commit, with their files."""

import os
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import AbstractContextManager, ExitStack, closing, nullcontext
from typing import Unpack

from cpml_uti.delivery.batch import Batch, in_chunks
from cpml_uti.delivery.destinations import Destinations, remove_stale_findings
from cpml_uti.delivery.inputs import Inputs, Sources
from cpml_uti.model.records import Record, StampRecord
from cpml_uti.operations.admin.ledger import Ledger
from cpml_uti.operations.issue.issuer import Issuer
from cpml_uti.operations.issue.stamp import Prepared, Stamper, in_input_order
from cpml_uti.operations.issue.stamp_job import WhileWaiting
from cpml_uti.operations.issue.stamp_outputs import Outputs
from cpml_uti.operations.reader import Reader
from cpml_uti.options import keywords
from cpml_uti.options.settings import Settings
from cpml_uti.schemes.registry import scheme_named


class StampBatch(Batch[StampRecord]):
    def __init__(
        self,
        results: Generator[StampRecord, None, None],
        total: int,
        held: ExitStack | None = None,
        issuer: Issuer | None = None,
    ) -> None:
        super().__init__(results, total, held)
        self._issuer = issuer

    @property
    def ledger(self) -> Ledger | None:
        """The ledger in use; None until a document has needed the default one."""
        return self._issuer.ledger if self._issuer else None

    @property
    def run(self) -> str | None:
        """The ID under which the ledger keeps what this batch adds. None for a dry run."""
        return self._issuer.run_id if self._issuer else None


def stamp_all(
    sources: Sources, *, with_xml: bool = False, **options: Unpack[keywords.StampAll]
) -> StampBatch:
    """Stamp files, folders and bytes, in order. Nothing is issued until the batch is iterated.

    Set-up errors are raised at once, before any document is touched.
    """
    settings = Settings.of("stamp", keywords.StampAll, options)
    sources = [sources] if isinstance(sources, str | bytes | os.PathLike) else list(sources)
    to = Destinations(settings)
    is_retry = to.leave_in_failed(sources)
    stamper = Stamper(Reader.of(settings), with_xml or to.writes_documents, to.reply is not None)
    reporting = _reporting(settings)
    with ExitStack() as stack:
        if not settings.dry_run:
            stack.enter_context(to.alone_in_drop_folder())
        inputs = Inputs(sources, settings.max_size, skip=to.real_folders())
        outputs = Outputs(to, inputs, settings.dry_run)
        issuer = stack.enter_context(Issuer(settings))
        held = stack.pop_all()

    def deliver(
        files: Sequence[Prepared], records: Sequence[StampRecord], meanwhile: WhileWaiting
    ) -> None:
        outputs.deliver(files, records, meanwhile)
        if is_retry:
            remove_stale_findings(one.item.name for one in files)
        for record in records:
            record.xml, record.reply = (
                record.xml if with_xml and not settings.dry_run else None,
                None,
            )

    def records() -> Generator[StampRecord, None, None]:
        with (
            reporting as add_to_report,
            closing(in_chunks(stamper.prepare, inputs, settings.jobs)) as chunks,
        ):
            for wholes in in_input_order(map(outputs.screened, chunks), issuer, deliver):
                chunk = []
                for whole in wholes:
                    for record in whole.records or ():
                        record.xml, record.output = whole.xml, whole.output
                    chunk += whole.records or [whole]
                add_to_report(chunk)
                yield from chunk

    return StampBatch(records(), len(inputs), held, issuer)


def _reporting(settings: Settings) -> AbstractContextManager[Callable[[Iterable[Record]], None]]:
    if settings.report is None:
        return nullcontext(lambda _: None)
    from cpml_uti.reports.records import optional_report, stamp_columns

    columns = stamp_columns(scheme_named(settings.scheme).key_fields)
    return optional_report(settings.report, columns, settings.parties)
