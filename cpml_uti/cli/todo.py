import sys
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import click

from cpml_uti.cli import options
from cpml_uti.cli.output import finding_lines, say, show, show_as
from cpml_uti.cli.pasting import command_line
from cpml_uti.ledger.queries.work import KINDS, NotFollowed, WorkCount, WorkItem
from cpml_uti.ledger.stores.location import is_postgres
from cpml_uti.model.findings import counted, some_of
from cpml_uti.operations.exchange.common import named_ledger
from cpml_uti.operations.exchange.todo import with_report, work_list
from cpml_uti.options import keywords
from cpml_uti.options.settings import Settings

_IN_A_TERMINAL = 50


@options.command("todo", kind=KINDS)
def command(as_json: bool, **given: Any) -> None:
    """List what a person must do, the most urgent first. It changes nothing.

    The exit status is 1 if anything listed is overdue. In each item's command, replace the words
    FILE, UTI and REASON.

    \b
    Example:
      cpml-uti todo --ledger ledger.db --parties parties.csv --calendar DE
    """
    chosen, limit = {name: given.pop(name) for name in ("kind", "since", "at")}, given.pop("limit")
    if limit is None and sys.stdout.isatty() and not as_json:
        limit = _IN_A_TERMINAL
    settings = Settings.of("todo", keywords.Todo, given)
    with named_ledger(settings) as ledger:
        work, common = work_list(ledger, settings, **chosen), list(_common_options())
        counts, items = work.counts(), with_report(work, settings)
        not_followed = work.not_followed()
        if counts and not as_json:
            show(*_counts(counts))
        for item in islice(items, limit):
            show_as(as_json, item, lambda one: ("", *_lines(one, common)))
        if settings.report:  # it has them all
            deque(items, 0)
    count, overdue = sum(one.items for one in counts), sum(one.overdue for one in counts)
    if count and not as_json:
        show("")
    if not_followed:
        say(_not_followed(not_followed))
    if limit is not None and count > limit:
        say(f"These are the first {limit:,}. For the rest, give --limit {count} or --report FILE.")
    say(f"{counted(count, 'item')}, {overdue:,} overdue." if count else "Nothing to do.")
    sys.exit(1 if overdue else 0)


def _not_followed(books: Sequence[NotFollowed]) -> str:
    named = [f"{one.regime.upper()} for {one.sender_name or one.sender}" for one in books]
    return f"Not followed until a report is stamped or tracked: {some_of(named, len(named))}."


def _common_options() -> Iterator[str]:
    """The typed options that the next command needs too. A URL may hold a password."""
    context = click.get_current_context()
    for name in ("config", "ledger", "parties"):
        if options.is_typed(name):
            given = context.params[name]
            for value in [given] if isinstance(given, str) else given:
                yield from (f"--{name}", "URL" if is_postgres(value) else value)


def _counts(counts: Sequence[WorkCount]) -> Iterator[str]:
    yield f"{'kind':<8} {'items':>7} {'overdue':>8}  counterparty"
    for count in counts:
        code, name = count.counterparty, count.counterparty_name
        party = f"{name} ({code})" if name else code or "(no counterparty is known)"
        party = "(refused inputs)" if count.kind == "mend" else party
        yield f"{count.kind:<8} {count.items:>7,} {count.overdue:>8,}  {party}"


def _lines(item: WorkItem, common: Sequence[str]) -> Iterator[str]:
    name = item.trade_id or item.document_id or (f"#{item.number}" if item.number else None)
    is_moved = any("failed" in action.arguments for action in item.actions)
    place = item.source and f"{'from ' if is_moved else 'in ' if name else ''}{item.source}"
    dated = item.trade_date and f"of {item.trade_date}"
    party = item.counterparty and f"with {item.counterparty_name or item.counterparty}"
    due = item.due and f"due {item.due[:10]} {item.due[11:16]} UTC"
    void = "(void)" if item.standing == "void" else None
    overdue = "OVERDUE" if item.overdue else None
    trade = " ".join(filter(None, (name, dated, party, void, place)))
    yield f"{item.kind:<8} " + ", ".join(filter(None, (trade, due, overdue)))
    for label, uti in (("ours", item.uti), ("former", item.former_uti), ("theirs", item.their_uti)):
        if uti:
            yield f"  {label:<6} {uti}"
    if item.kind in ("correct", "report", "resolve"):
        under = item.regime and f"under {item.regime.upper()} for {item.sender}"
        yield f"  why    {' '.join(filter(None, (item.why, under)))}"
    if item.cause:
        yield f"  cause  {item.cause}"
    if item.generator and not item.uti:
        yield f"  from   {item.generator.party or 'a third party'} ({item.generator.why})"
    yield from finding_lines(item.findings)
    for action in item.actions:
        yield f"  {action.text}:"
        yield f"    {command_line(action, common)}"
