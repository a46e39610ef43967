"""`stamp` for many documents: in order, a chunk to a commit, with their files."""

from collections.abc import Callable, Generator
from contextlib import AbstractContextManager, ExitStack, closing, nullcontext
from functools import partial
from itertools import islice
from typing import Unpack

from cpml_uti import workers
from cpml_uti.batch.delivery import Delivery
from cpml_uti.batch.destinations import Destinations
from cpml_uti.documents.inputs import Inputs, Sources
from cpml_uti.files import PathLike
from cpml_uti.ledger import Ledger, LedgerLike
from cpml_uti.parties import Parties
from cpml_uti.stamping import Desk, Stamper, StampOptions, StampRecord


class StampBatch(workers.Batch[StampRecord]):
    def __init__(
        self, records: Generator[StampRecord, None, None], total: int, held: ExitStack, desk: Desk
    ) -> None:
        super().__init__(records, total, held)
        self._desk = desk

    @property
    def ledger(self) -> Ledger | None:
        """The ledger in use; None until a document has needed the default one."""
        return self._desk.ledger


def stamp_all(
    sources: Sources,
    *,
    ledger: LedgerLike | None = None,
    out: PathLike | None = None,
    in_place: bool = False,
    reply: PathLike | None = None,
    report: PathLike | None = None,
    done: PathLike | None = None,
    failed: PathLike | None = None,
    with_xml: bool = False,
    dry_run: bool = False,
    jobs: int | None = 1,
    **options: Unpack[StampOptions],
) -> StampBatch:
    """Stamp files, folders and bytes, in order. Nothing is issued until the batch is iterated.

    Set-up errors are raised at once, before any document is touched.
    """
    to = Destinations(out, in_place, reply, done, failed)
    stamper = Stamper(**options)
    reporting = _reporting(report, stamper.reader.parties)
    with ExitStack() as stack:
        if not dry_run:
            stack.enter_context(to.alone_in_drop_folder())
        inputs = Inputs(sources, stamper.reader.max_size, skip=to.real_folders())
        delivery = Delivery(to, inputs, dry_run)
        desk = stack.enter_context(Desk(stamper, ledger, dry_run))
        held = stack.pop_all()
    needs_xml = with_xml or to.writes_documents
    prepare = partial(stamper.prepare_all, with_xml=needs_xml, with_reply=to.reply is not None)

    def records() -> Generator[StampRecord, None, None]:
        items = iter(inputs)
        with (
            reporting as add_to_report,
            closing(workers.in_chunks(prepare, inputs, jobs)) as chunks,
        ):
            for prepared in chunks:
                chunk = delivery.carry_out(list(islice(items, len(prepared))), prepared, desk)
                add_to_report(chunk)
                for record in chunk:
                    record.reply = None
                    if dry_run or not with_xml:
                        record.xml = None
                    yield record

    return StampBatch(records(), len(inputs), held, desk)


def _reporting(
    path: PathLike | None, parties: Parties
) -> AbstractContextManager[Callable[[list[StampRecord]], None]]:
    if path is None:
        return nullcontext(lambda _: None)
    from cpml_uti.batch.report import reporting
    from cpml_uti.sheets.writing import check_table_path

    check_table_path(path)
    parties.check_output(path)
    return reporting(path)
