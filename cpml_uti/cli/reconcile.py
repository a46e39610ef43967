import os
from collections.abc import Callable, Iterator
from typing import Any

import click
from click.core import ParameterSource

from cpml_uti.cli import options
from cpml_uti.cli.headings import HeadedCommand
from cpml_uti.cli.output import Tally, finding_lines, say
from cpml_uti.operations.reader import Reader
from cpml_uti.operations.reconcile import report as reports
from cpml_uti.operations.reconcile.outcomes import ReconcileRecord
from cpml_uti.operations.reconcile.run import run
from cpml_uti.options import keywords
from cpml_uti.options.settings import Settings, columns_of


def _of_a_table(side: str) -> Callable[[Any], Any]:
    return options.together(
        click.option(
            f"--{side}-column",
            f"{side}_columns",
            metavar="FIELD=HEADER",
            multiple=True,
            callback=options.read_by(columns_of),
            help=f"The header for a field in {side} table, where it has another name. Repeatable.",
        ),
        click.option(
            f"--{side}-layout",
            metavar="NAME",
            help=f"Read {side} table as [layouts.NAME] in the settings file describes it.",
        ),
    )


@click.command("reconcile", cls=HeadedCommand, own="--party")
@click.argument("ours")
@click.argument("theirs")
@click.option("--broker", metavar="CODE", help="Only trades that this broker arranged.")
@click.option("--date", metavar="YYYY-MM-DD", help="Only trades to which a side gives this date.")
@click.option("--report", metavar="FILE", help="Write a report as .html, .xlsx or .csv.")
@click.option(
    "--previous", metavar="FILE", help="An earlier CSV or XLSX report, whose breaks to follow."
)
@click.option("--party", metavar="CODE", help="The party whose side a table's column `side` gives.")
@_of_a_table("our")
@_of_a_table("their")
@options.decimal_mark
@options.date_order
@options.sheet
@options.encoding
@click.option("--use-ledger", is_flag=True, help="Take our trades' UTIs from the ledger.")
@click.option(
    "--ledger",
    metavar="FILE|URL",
    multiple=True,
    help="The ledger for --use-ledger, which is only read.  [env var: CPML_UTI_LEDGER]",
)
@options.trade_id_from
@options.parties
@options.mappings
@options.checking
@options.jobs
@options.as_json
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
    given["ledger"] = _ledger(given["ledger"], given["use_ledger"])
    settings = Settings.of("reconcile", keywords.Reconcile, given, report=report)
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
    if any(result.set_aside) and not records and (given["broker"] or given["date"]):
        remarks.append("Warning: nothing was left to compare. Check --broker and --date.")
    tally.finish(*remarks)


def _ledger(stated: tuple[str, ...] | str, is_used: bool) -> str | None:
    """A script may give one to every command, even twice. Text is the settings file's."""
    source = click.get_current_context().get_parameter_source("ledger")
    if source == ParameterSource.COMMANDLINE:
        if not is_used:
            say(f"Note: {click.get_current_context().command_path} has no use for --ledger.")
        return stated[-1]
    return os.environ.get("CPML_UTI_LEDGER") or (stated if isinstance(stated, str) else None)


def _lines(record: ReconcileRecord, is_followed: bool) -> Iterator[str]:
    yield "  ".join(filter(None, (f"{record.status:<11}", record.ours, record.theirs)))
    if is_followed and record.change:
        notes = {"first seen": record.first_seen, "owner": record.owner, "comment": record.comment}
        yield "; ".join([f"  {record.change}", *(f"{k}: {v}" for k, v in notes.items() if v)])
    for found in record.differences:
        yield f"  {found.field}: ours {found.ours or '(blank)'}, theirs {found.theirs or '(blank)'}"
    yield from finding_lines(record.findings)
