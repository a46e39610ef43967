from collections.abc import Iterator
from typing import Any

from cpml_uti.cli import options
from cpml_uti.cli.output import Tally, finding_lines, spaced, working
from cpml_uti.cli.runs import about_changes
from cpml_uti.model.findings import SetupError
from cpml_uti.operations.exchange.agree.records import AgreeRecord
from cpml_uti.operations.exchange.agree.run import agree
from cpml_uti.operations.exchange.common import named_ledger
from cpml_uti.options.settings import Settings


@options.command("agree")
@options.paths
def command(paths: tuple[str, ...], ledger: str | None, as_json: bool, **given: Any) -> None:
    """Record a counterparty's UTIs in our ledger, as agreed or disputed.

    It reads their tables or their stamped documents. Each UTI is agreed, adopted by a trade that
    awaited it, disputed or unknown. It begins no trade.

    To check a UTI and record nothing, use `verify`. To compare terms, use `reconcile`.

    \b
    Example:
      cpml-uti agree theirs.csv --from 5299002Z3I75TD5QSV03 --ledger ledger.db
    """
    try:
        with named_ledger(Settings(ledger=ledger)) as opened, working():
            records = agree(paths, ledger=opened, **given)
    except SetupError as problem:
        Tally("UTI").print_all(problem.records, as_json, _lines)
        raise
    tally = Tally("UTI").print_all(records, as_json, _lines)
    tally.finish(*about_changes(opened, records, given["dry_run"]))


def _lines(record: AgreeRecord) -> Iterator[str]:
    place = f"row {record.row}" if record.row else record.record and f"record {record.record}"
    ours = (record.trade_id or record.document_id) if record.trade else None
    yield spaced(f"{record.status:<8}", record.their_uti, ours, record.source, place)
    if record.uti not in (None, record.their_uti):
        yield f"  ours is {record.uti}"
    for cause in record.causes:
        yield f"  cause {cause.code}: {cause.message}"
    yield from finding_lines(record.findings)
