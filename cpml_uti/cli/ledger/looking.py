"""`ledger show`, `list` and `events`."""

import sys
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import click

from cpml_uti.cli import options
from cpml_uti.cli.output import say, show_as, spaced, to_json
from cpml_uti.cli.runs import open_ledger
from cpml_uti.ledger.queries.views import LedgerEvent, LedgerTrade
from cpml_uti.ledger.state import STANDINGS
from cpml_uti.model.findings import counted, quoted
from cpml_uti.parties.party_list import Parties
from cpml_uti.reports.records import EVENT_COLUMNS, TRADE_COLUMNS, AddRows, optional_report


def _print_all(
    items: Iterator[Any], as_json: bool, lines: Callable[[Any], Iterable[str]], report: AddRows
) -> int:
    count = 0
    for item in items:
        report([item])
        show_as(as_json, item, lines)
        count += 1
    return count


def _states(trade: LedgerTrade) -> list[str]:
    return [state for state in ("settled", "cancelled") if getattr(trade, state)]


def _in_one_line(trade: LedgerTrade) -> Iterator[str]:
    cells = (trade.uti or "(no UTI)", f"{trade.trade_date or '-':<10}", trade.usage, trade.sender)
    last = (trade.counterparty and f"with {trade.counterparty}", trade.standing)
    yield spaced(*cells, trade.document_id, trade.trade_id, *_states(trade), *last)


def _in_full(trade: LedgerTrade) -> Iterator[str]:
    yield spaced(trade.uti or "(no UTI)", *_states(trade))
    generator = trade.generator and f"{trade.generator.party or 'another'} ({trade.generator.why})"
    values = vars(trade) | {
        "generator": generator,
        "reported": " and ".join(trade.reported_under),
        "number": f"#{trade.number}",
    }
    for name in (
        *("standing", "scheme", "usage", "book", "sender", "document_id", "trade_id", "buyer"),
        *("seller", "trade_date", "generator", "prior_uti", "their_uti", "reported", "number"),
    ):
        if values[name]:
            yield f"  {name:<12} {values[name]}"
    for one in trade.progress or ():
        if one.progress:
            whose = f"{one.progress} under {(one.regime or '').upper()} for {one.sender}"
            yield f"  {'progress':<12} {': '.join(filter(None, (whose, one.cause)))}"
    uti = key_data = None
    for event in trade.history or ():
        first, *more = _event_lines(event)
        yield f"  {first}"
        if event.uti != uti:
            uti = event.uti
            yield f"    uti       {uti}"
        if event.key_data not in (None, key_data):
            key_data = event.key_data
            yield f"    key_data  {key_data}"
        yield from (f"  {line}" for line in more)


def _event_lines(event: LedgerEvent) -> Iterator[str]:
    source = (
        event.channel,
        event.document_id,
        event.version and f"version {event.version}",
        event.trade_id and f"trade ID {event.trade_id}",
        event.detail,
        f"by {event.actor} ({event.account})" if event.actor else f"by {event.account}",
        event.run and f"run {event.run}",
    )
    yield f"{event.time}  {event.happened:<9}  {', '.join(filter(None, source))}"
    more = {"about": event.other_uti, "reason": event.reason, "allowed": ", ".join(event.allowed)}
    for name, value in more.items():
        if value:
            yield f"  {name:<8}  {value}"
    yield from (f"  changed   {change}" for change in event.changes)


def _audit_lines(runs_shown: set[str | None], event: LedgerEvent) -> Iterator[str]:
    if event.run_details and event.run not in runs_shown:
        runs_shown.add(event.run)
        yield f"Run {event.run}: {to_json(event.run_details)}"
    first, *more = _event_lines(event)
    yield first
    if event.uti:
        yield f"  uti       {event.uti}" + (f", was {event.former_uti}" if event.former_uti else "")
    yield from more


@options.command("ledger show")
@click.argument("identifiers", metavar="ID...", nargs=-1, required=True)
def show_command(
    identifiers: tuple[str, ...], ledger: str | None, parties: tuple[str, ...], as_json: bool
) -> None:
    """Show a trade and its history. An ID is a UTI, a former UTI, a DocumentID or a TradeID.

    \b
    Example:
      cpml-uti ledger show T-1001 --ledger ledger.db
    """
    are_all_known, known = True, Parties.of(parties)
    with open_ledger(ledger) as opened:
        for identifier in identifiers:
            trades = opened.show(identifier, parties=known)
            for trade in trades:
                show_as(as_json, trade, _in_full)
            if not trades:
                are_all_known = False
                say(f"The ledger has no UTI, DocumentID or TradeID {quoted(identifier)}.")
    sys.exit(0 if are_all_known else 1)


@options.command("ledger list", standing=STANDINGS)
def list_command(ledger: str | None, as_json: bool, report: str | None, **filters: Any) -> None:
    """List trades, in the order in which the ledger first saw them.

    \b
    Example:
      cpml-uti ledger list --ledger ledger.db --since 2026-03-01 --clones
    """
    parties = filters["parties"] = Parties.of(filters["parties"])
    reporting = optional_report(report, TRADE_COLUMNS, parties)
    with open_ledger(ledger) as opened, reporting as add:
        count = _print_all(opened.trades(**filters), as_json, _in_one_line, add)
    say(f"{counted(count, 'trade')}.")
    if not count and filters["party"]:
        say(
            "--party takes an LEI or another code, not a name, unless the party list has that name."
        )


@options.command("ledger events")
def events_command(ledger: str | None, as_json: bool, report: str | None, **filters: Any) -> None:
    """Show the audit trail: who changed what, when and why.

    \b
    Example:
      cpml-uti ledger events --ledger ledger.db --since 2026-03-01 --report audit.xlsx
    """
    reporting = optional_report(report, EVENT_COLUMNS, Parties())
    with open_ledger(ledger) as opened, reporting as add:
        count = _print_all(opened.events(**filters), as_json, partial(_audit_lines, set()), add)
    say(f"{counted(count, 'event')}.")


COMMANDS = (show_command, list_command, events_command)
