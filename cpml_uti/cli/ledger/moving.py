"""`ledger export`, `import`, `check`, `upgrade` and `rebuild`."""

import os
import sys
from typing import Any

import click

from cpml_uti.cli import options
from cpml_uti.cli.output import finding_lines, say, show_as, show_json, working
from cpml_uti.cli.runs import about_run, open_ledger
from cpml_uti.ledger.transfer.report import LedgerReport
from cpml_uti.model.findings import SetupError, counted, quoted
from cpml_uti.operations.admin.transfer import import_at
from cpml_uti.options import keywords
from cpml_uti.options.settings import Settings


def _named(ledger: str | None, purpose: str) -> str:
    """A job that has lost its settings must not back up, or vouch for, the default ledger."""
    if ledger is None:
        raise SetupError(f"Give --ledger or set CPML_UTI_LEDGER: the ledger to {purpose}.")
    return ledger


def _finish(report: LedgerReport, as_json: bool, *summary: str) -> None:
    show_as(as_json, report, lambda _: (line[2:] for line in finding_lines(report.findings)))
    say(*summary)
    sys.exit(0 if report.ok else 1)


def _size(report: LedgerReport) -> str:
    return f"{counted(report.trades, 'trade')} and {counted(report.events, 'event')}"


@options.command("ledger export")
@click.argument("file", default="-", metavar="[FILE]")
def export_command(file: str, ledger: str | None, as_json: bool) -> None:
    """Back up the whole ledger to FILE or standard output, as lines of JSON.

    \b
    Example:
      cpml-uti ledger export backup.jsonl --ledger ledger.db
    """
    with open_ledger(_named(ledger, "export")) as opened:
        report = opened.export_to(sys.stdout.buffer if file == "-" else file)
    _finish(report, as_json and file != "-", f"Exported {_size(report)}.")


@options.command("ledger import")
@click.argument("file")
def import_command(file: str, ledger: str | None, as_json: bool, **given: Any) -> None:
    """Add an export, or a table of uti, sender, and trade_id or document_id.

    FILE may be - for standard input. If anything in it conflicts, nothing is added.

    \b
    Example:
      cpml-uti ledger import history.csv --ledger ledger.db --parties parties.csv
    """
    location = _named(ledger, "import into")
    if file != "-" and not os.path.exists(file):
        raise SetupError(f"There is no file {quoted(file)} to import. Check its path.")
    settings = Settings.of("ledger import", keywords.Import, given)
    with working():
        report, opened = import_at(location, sys.stdin.buffer if file == "-" else file, settings)
    if opened and opened.created:
        say(f"Created the new ledger {opened.name}.")
    verb = "A real run would add" if given["dry_run"] else "Added"
    summary = f"{verb} {_size(report)}." if report.ok else "Nothing was imported."
    _finish(report, as_json, summary, *about_run(opened, report.run))


@options.command("ledger check")
def check_command(ledger: str | None, as_json: bool) -> None:
    """Check the database, and that no UTI has two trades and no trade two UTIs.

    \b
    Example:
      cpml-uti ledger check --ledger ledger.db
    """
    with open_ledger(_named(ledger, "check")) as opened, working():
        report = opened.check()
    verdict = f"is sound, with {_size(report)}" if report.ok else "has faults"
    _finish(report, as_json, f"The ledger {opened.name} {verdict}.")


@options.command("ledger upgrade")
def upgrade_command(ledger: str | None, dry_run: bool, as_json: bool) -> None:
    """Bring an older ledger to the present format. A file is copied first.

    The first write does this too. An older release cannot use the ledger afterwards.

    \b
    Example:
      cpml-uti ledger upgrade --ledger ledger.db
    """
    with open_ledger(ledger) as opened, working():
        is_upgraded = not dry_run and opened.upgrade()
        state = {"format": opened.format, "upgraded": is_upgraded, "copy": opened.upgraded_copy}
    if as_json:
        show_json({"status": "ok", **state})
    copy = f" The old one is kept as {state['copy']}." if state["copy"] else ""
    has = "now has" if is_upgraded else "has"
    say(f"The ledger {opened.name} {has} format {state['format']}.{copy}")


@options.command("ledger rebuild")
def rebuild_command(ledger: str | None, as_json: bool) -> None:
    """Make the table of present states anew from the events, if `check` asks for that.

    \b
    Example:
      cpml-uti ledger rebuild --ledger ledger.db
    """
    with open_ledger(ledger) as opened, working():
        trades = opened.rebuild()
    if as_json:
        show_json({"status": "ok", "trades": trades})
    say(f"Rebuilt the states of {counted(trades, 'trade')} in the ledger {opened.name}.")


@options.command("ledger resume")
def resume_command(ledger: str | None, as_json: bool, **given: Any) -> None:
    """After a restore: check the ledger, bring back the lost events, and let it issue again.

    Run it under each account that issues UTIs, before any of them goes on.

    \b
    Example:
      cpml-uti ledger resume --reason "restored after a disk failure" --ledger ledger.db
    """
    with open_ledger(ledger) as opened, working():
        report = opened.resume(**given)
    if report.run:
        summary = f"Brought back {_size(report)}. The ledger issues again.\nRun {report.run}."
    elif report.ok:
        summary = "This account has not seen the ledger go back in time. Nothing was changed."
    else:
        summary = "The ledger was not resumed. Nothing was changed."
    _finish(report, as_json, summary)


COMMANDS = (
    *(export_command, import_command, check_command),
    *(resume_command, upgrade_command, rebuild_command),
)
