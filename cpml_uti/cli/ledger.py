import os
import sys
from collections.abc import Iterable, Iterator
from typing import Any

import click

from cpml_uti.cli import options
from cpml_uti.cli.output import finding_lines, say, show, to_json
from cpml_uti.ledger.lookup import LedgerTrade
from cpml_uti.ledger.report import LedgerReport
from cpml_uti.model.findings import SetupError, quoted
from cpml_uti.operations.ledger import Ledger, default_location


class _Command(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        # Anywhere else a URL would be quoted in an error, or become a file's name.
        for before, argument in zip(["", *args], args, strict=False):
            is_placed = before == "--ledger" or argument.startswith("--ledger=")
            if not is_placed and argument.lower().startswith(("postgres:", "postgresql:")):
                raise click.UsageError("Put --ledger in front of the ledger's URL.", ctx)
        return super().parse_args(ctx, args)


@click.group("ledger")
def command() -> None:
    """Look up, audit, move and back up what was issued.

    \b
    Example:
      cpml-uti ledger list --ledger ledger.db --clones
    """


command.command_class = _Command


def _open(location: str | None, *, create: bool = False) -> Ledger:
    if location is None:
        location = default_location()
        say(f"No --ledger is given, so this is the default ledger for Test documents, {location}.")
    return Ledger(location, create=create)


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _print(trade: LedgerTrade, as_json: bool, lines: Iterable[str]) -> None:
    if as_json:
        sys.stdout.write(to_json(trade.to_dict()) + "\n")
    else:
        for line in lines:
            show(line)


def _states(trade: LedgerTrade) -> list[str]:
    return [state for state in ("settled", "cancelled") if getattr(trade, state)]


def _in_one_line(trade: LedgerTrade) -> Iterator[str]:
    cells = (trade.uti, f"{trade.trade_date or '-':<10}", trade.usage, trade.sender)
    yield "  ".join(filter(None, (*cells, trade.document_id, trade.trade_id, *_states(trade))))


def _in_full(trade: LedgerTrade) -> Iterator[str]:
    yield "  ".join((trade.uti, *_states(trade)))
    for name in (
        *("scheme", "usage", "book", "sender", "document_id", "trade_id"),
        *("buyer", "seller", "trade_date"),
    ):
        if value := getattr(trade, name):
            yield f"  {name:<12} {value}"
    uti = key_data = None
    for event in trade.history or ():
        source = (
            event.channel,
            event.document_id,
            event.version and f"version {event.version}",
            event.trade_id and f"trade ID {event.trade_id}",
            event.detail,
            f"by {event.account}",
        )
        yield f"  {event.time}  {event.happened:<9}  {', '.join(filter(None, source))}"
        if event.uti != uti:
            yield f"    uti       {(uti := event.uti)}"
        if event.key_data not in (None, key_data):
            yield f"    key_data  {(key_data := event.key_data)}"


def _finish(report: LedgerReport, as_json: bool, summary: str) -> None:
    if as_json:
        sys.stdout.write(to_json(report.to_dict()) + "\n")
    else:
        for line in finding_lines(report.findings):
            show(line.removeprefix("  "))
    sys.stdout.flush()
    say(summary)
    sys.exit(0 if report.ok else 1)


def _size(report: LedgerReport) -> str:
    return f"{_counted(report.trades, 'trade')} and {_counted(report.events, 'event')}"


@command.command("show")
@click.argument("identifiers", metavar="ID...", nargs=-1, required=True)
@options.ledger
@options.as_json
def show_command(identifiers: tuple[str, ...], ledger: str | None, as_json: bool) -> None:
    """Show a trade and its history. An ID is a UTI, a former UTI, a DocumentID or a TradeID.

    \b
    Example:
      cpml-uti ledger show T-1001 --ledger ledger.db
    """
    are_all_known = True
    with _open(ledger) as opened:
        for identifier in identifiers:
            trades = opened.show(identifier)
            for trade in trades:
                _print(trade, as_json, _in_full(trade))
            if not trades:
                are_all_known = False
                sys.stdout.flush()
                say(f"The ledger has no UTI, DocumentID or TradeID {quoted(identifier)}.")
    sys.exit(0 if are_all_known else 1)


@command.command("list")
@click.option("--date", metavar="DAY", help="Only trades with this trade date, as YYYY-MM-DD.")
@click.option("--since", metavar="DAY", help="Only trades with this trade date or a later one.")
@click.option("--until", metavar="DAY", help="Only trades with this trade date or an earlier one.")
@click.option("--party", metavar="CODE", help="Only trades that this party sent, bought or sold.")
@click.option("--clones", is_flag=True, help="Only trades that share their terms with another.")
@click.option("--limit", type=click.IntRange(min=0), metavar="N", help="Stop after N trades.")
@options.parties
@options.ledger
@options.as_json
def list_command(ledger: str | None, as_json: bool, **filters: Any) -> None:
    """List trades, in the order in which the ledger first saw them.

    \b
    Example:
      cpml-uti ledger list --ledger ledger.db --since 2026-03-01 --clones
    """
    count = 0
    with _open(ledger) as opened:
        for trade in opened.trades(**filters):
            _print(trade, as_json, _in_one_line(trade))
            count += 1
    sys.stdout.flush()
    say(f"{_counted(count, 'trade')}.")
    if not count and filters["party"]:
        say("--party takes an LEI or another code, not a name.")


@command.command("export")
@click.argument("file", default="-", metavar="[FILE]")
@options.ledger
@options.as_json
def export_command(file: str, ledger: str | None, as_json: bool) -> None:
    """Write the whole ledger to FILE or standard output, as lines of JSON.

    \b
    Example:
      cpml-uti ledger export backup.jsonl --ledger ledger.db
    """
    with _open(ledger) as opened:
        report = opened.export_to(sys.stdout.buffer if file == "-" else file)
    _finish(report, as_json and file != "-", f"Exported {_size(report)}.")


@command.command("import")
@click.argument("file")
@options.ledger
@options.parties
@options.date_order
@options.as_json
def import_command(file: str, ledger: str | None, as_json: bool, **given: Any) -> None:
    """Add an export, or a table of uti, sender, and trade_id or document_id.

    FILE may be - for standard input. If anything in it conflicts, nothing is added.

    \b
    Example:
      cpml-uti ledger import history.csv --ledger ledger.db --parties parties.csv
    """
    if ledger is None:
        raise SetupError("Give --ledger or set CPML_UTI_LEDGER: the ledger to import into.")
    if file != "-" and not os.path.exists(file):
        raise SetupError(f"There is no file {quoted(file)} to import. Check its path.")
    with _open(ledger, create=True) as opened:
        if opened.created:
            say(f"Created the new ledger {opened.name}.")
        report = opened.import_from(sys.stdin.buffer if file == "-" else file, **given)
    _finish(report, as_json, f"Added {_size(report)}." if report.ok else "Nothing was imported.")


@command.command("check")
@options.ledger
@options.as_json
def check_command(ledger: str | None, as_json: bool) -> None:
    """Check the database, and that no UTI has two trades and no trade two UTIs.

    \b
    Example:
      cpml-uti ledger check --ledger ledger.db
    """
    with _open(ledger) as opened:
        report = opened.check()
    verdict = f"is sound, with {_size(report)}" if report.ok else "has faults"
    _finish(report, as_json, f"The ledger {opened.name} {verdict}.")
