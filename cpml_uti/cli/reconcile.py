from collections.abc import Iterator
from typing import Any

import click

from cpml_uti.cli import options
from cpml_uti.cli.output import Tally, finding_lines, spaced, working
from cpml_uti.operations.reader import Reader
from cpml_uti.operations.reconcile import report as reports
from cpml_uti.operations.reconcile.outcomes import ReconcileRecord
from cpml_uti.operations.reconcile.run import run
from cpml_uti.options import keywords
from cpml_uti.options.settings import Settings


@options.command("reconcile")
@click.argument("ours")
@click.argument("theirs")
def command(ours: str, theirs: str, report: str | None, as_json: bool, **given: Any) -> None:
    """Compare our trades' terms with theirs, and list the breaks.

    OURS and THEIRS are each a CpML or REMIT file, a CSV or XLSX table, a folder of *.xml files,
    or - for standard input. THEIRS may be a broker's or a counterparty's. The latest version of
    each document counts, and cancelled ones do not. It changes no input and no ledger.

    To learn why one UTI differs, use `verify`. To record their UTIs, use `agree`.

    \b
    Example:
      cpml-uti reconcile ours broker --parties parties.csv --broker OAKBR --report breaks.html
    """
    if options.is_typed("ledger") and given["use_ledger"] is False:
        options.note_unused("--ledger")
    settings = Settings.of("reconcile", keywords.Reconcile, given, report=report)
    with working():
        result = run([ours], [theirs], Reader.of(settings))
    tally, records = Tally("trade"), result.records()
    try:
        tally.print_all(records, as_json, lambda record: _lines(record, bool(result.previous)))
    finally:  # also where `| head` has closed the pipe
        if report is not None:
            reports.write(report, result)
    remarks = [f"{label}: {text}." for label, text in records.summary.items()]
    if result.passed_over:
        remarks.append("To compare a table, give the file itself as a side.")
    tally.finish(*remarks)


def _lines(record: ReconcileRecord, is_followed: bool) -> Iterator[str]:
    yield spaced(
        f"{record.status:<11}", record.ours, record.theirs if record.ours else record.source
    )
    if is_followed and record.change:
        notes = {"first seen": record.first_seen, "owner": record.owner, "comment": record.comment}
        yield "; ".join([f"  {record.change}", *(f"{k}: {v}" for k, v in notes.items() if v)])
    for found in record.differences:
        yield f"  {found.field}: ours {found.ours or '(blank)'}, theirs {found.theirs or '(blank)'}"
    yield from finding_lines(record.findings)
