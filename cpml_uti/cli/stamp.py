import os
import sys
from collections.abc import Iterable
from itertools import chain
from typing import Any

from cpml_uti.cli import options
from cpml_uti.cli.output import Tally, describe, plain, say
from cpml_uti.cli.runs import about_run
from cpml_uti.operations.issue.stamp_all import StampBatch, stamp_batch
from cpml_uti.options import keywords
from cpml_uti.options.settings import Settings


@options.command("stamp")
@options.paths
def command(paths: tuple[str, ...], as_json: bool, **given: Any) -> None:
    """Issue UTIs for CpML and REMIT files, and write them in.

    A PATH is a file, a folder of *.xml files, or - for standard input. Given one file and no
    output option, it prints the stamped XML. Live documents need a ledger, from the settings file
    or --ledger.

    \b
    Example:
      cpml-uti stamp inbox --parties parties.csv --ledger ledger.db --out outbox
    """
    has_output = as_json or any(given[name] for name in ("out", "in_place", "reply", "report"))
    is_one_document = len(paths) == 1 and not os.path.isdir(paths[0])
    prints_xml = is_one_document and not (has_output or given["dry_run"] or given["record_only"])
    settings = Settings.of("stamp", keywords.StampAll, given)
    with stamp_batch(paths, settings, with_xml=prints_xml) as batch:
        tally = Tally("document", batch.total)
        if prints_xml:
            _print_xml(batch, tally)
        else:
            tally.print_all(batch, as_json)
    tally.finish(
        *_remarks(batch, given["ledger"] is None, given["dry_run"]),
        *about_run(batch.ledger, batch.run if batch.total else None),
    )


def _print_xml(batch: StampBatch, tally: Tally) -> None:
    for place, record in enumerate(batch):
        if place == 0:  # the record of each trade in a file holds the whole file
            try:
                sys.stdout.buffer.write(record.xml or b"")
                sys.stdout.buffer.flush()
            except OSError:
                try:
                    batch._take_back_last()
                finally:  # not by `say`, which would flush standard output again
                    lines = (line for one in chain([record], batch) for line in describe(one))
                    sys.stderr.writelines(f"{plain(line)}\n" for line in lines)
                raise
        tally.count(record)
        say(*map(plain, describe(record)))


def _remarks(batch: StampBatch, is_default: bool, dry_run: bool) -> Iterable[str]:
    if dry_run:
        yield "Dry run: no number was taken, and no document was written."
    elif batch.ledger and is_default:
        yield f"Used the default ledger for Test documents, {batch.ledger.name}."
