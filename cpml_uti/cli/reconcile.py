from collections.abc import Iterator
from typing import Any

import click

from cpml_uti.cli import options
from cpml_uti.cli.output import Tally, finding_lines
from cpml_uti.operations.reconcile import report as reports
from cpml_uti.operations.reconcile.outcomes import ReconcileRecord
from cpml_uti.operations.reconcile.run import run
from cpml_uti.settings import keywords
from cpml_uti.settings.options import Settings


@click.command("reconcile")
@click.argument("ours")
@click.argument("theirs")
@click.option("--broker", metavar="CODE", help="Only trades that this broker arranged.")
@click.option("--date", metavar="YYYY-MM-DD", help="Only trades with this trade date.")
@click.option("--report", metavar="FILE", help="Write a report as .html, .xlsx or .csv.")
@options.parties
@options.mappings
@options.checking
@options.jobs
@options.as_json
def command(ours: str, theirs: str, report: str | None, as_json: bool, **given: Any) -> None:
    """Pair our documents with theirs, and show where they differ.

    OURS and THEIRS are each a file, a folder of *.xml files, or - for standard input. THEIRS may
    be a broker's or a counterparty's. The latest version of each document counts, and cancelled
    ones do not. It uses no ledger.

    \b
    Example:
      cpml-uti reconcile ours broker --parties parties.csv --broker OAKBR --report breaks.html
    """
    result = run(ours, theirs, Settings.of("reconcile", keywords.Reconcile, given, report=report))
    tally = Tally("trade")
    try:
        tally.print_all(result.records(), as_json, _lines)
    finally:  # also where `| head` has closed the pipe
        if report is not None:
            reports.write(report, result)
    sides = zip(("ours", "theirs"), result.set_aside, strict=True)
    remarks = [f"Set aside from {side}: {what}." for side, what in sides if what]
    if remarks and not result.outcomes and (given["broker"] or given["date"]):
        remarks.append("Warning: nothing was left to compare. Check --broker and --date.")
    tally.finish(*remarks)


def _lines(record: ReconcileRecord) -> Iterator[str]:
    yield "  ".join(filter(None, (f"{record.status:<11}", record.ours, record.theirs)))
    for found in record.differences:
        yield f"  {found.field}: ours {found.ours or '(blank)'}, theirs {found.theirs or '(blank)'}"
    yield from finding_lines(record.findings)
