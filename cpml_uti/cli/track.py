import sys
from collections.abc import Iterable
from typing import Any

from cpml_uti.cli import options
from cpml_uti.cli.output import Tally, finding_lines, spaced
from cpml_uti.cli.runs import DRY_RUN, about_run
from cpml_uti.operations.track.records import TrackRecord
from cpml_uti.operations.track.run import tracking
from cpml_uti.options import keywords
from cpml_uti.options.settings import Settings


@options.command("track")
@options.paths
def command(paths: tuple[str, ...], as_json: bool, **given: Any) -> None:
    """Take in the receipts of a repository or of ACER.

    A PATH is a file, a folder or a zip file. It reads ERRBoxResults, ISO 20022's auth.030, 091,
    092 and 107, ACER's receipts, and tables with uti and status. It never begins a trade or
    changes a UTI. In a terminal it prints what needs a person, and counts the rest.

    \b
    Example:
      cpml-uti track receipts --ledger ledger.db
    """
    settings, tally = Settings.of("track", keywords.Track, given), Tally("record")
    with tracking(paths, settings, tally.show_stage) as (ledger, run, records):
        tally.print_all(records, as_json, _if_notable if sys.stdout.isatty() else _lines)
    tally.finish(*([DRY_RUN] if settings.dry_run else about_run(ledger, run)))


def _if_notable(record: TrackRecord) -> Iterable[str]:
    is_notable = not record.ok or any(found.severity != "note" for found in record.findings)
    return _lines(record) if is_notable else ()


def _lines(record: TrackRecord) -> Iterable[str]:
    its = record.uti, record.trade_id, record.regime, record.source
    first = spaced(f"{record.status:<8}", *its, record.line and f"line {record.line}")
    return [first, *finding_lines(record.findings)] if record.findings else [first]
