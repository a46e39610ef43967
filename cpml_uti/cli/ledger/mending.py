"""`ledger set`, `void`, `agreed`, `withdrawn` and `dismiss`."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any, NoReturn

import click

from cpml_uti.cli import options
from cpml_uti.cli.output import Tally, finding_lines, spaced
from cpml_uti.cli.runs import about_changes, open_ledger
from cpml_uti.ledger.queries.work import KINDS
from cpml_uti.operations.admin.dismiss import Dismissing
from cpml_uti.operations.admin.ledger import Ledger
from cpml_uti.operations.admin.mend import Mending, MendRecord


def _describe(record: MendRecord) -> Iterator[str]:
    names = list(filter(None, (record.document_id, record.trade_id))) or [record.source or ""]
    former = record.former_uti and f"(former UTI {record.former_uti})"
    yield spaced(f"{record.status:<8}", record.uti, *names, former)
    yield from finding_lines(record.findings)


def _finish(
    opened: Ledger, records: Iterable[MendRecord], as_json: bool, dry_run: bool, noun: str = "trade"
) -> NoReturn:
    first = list(islice(remaining := iter(records), 1))
    tally = Tally(noun).print_all(chain(first, remaining), as_json, _describe)
    tally.finish(*(list(about_changes(opened, first, dry_run)) or ["Nothing was changed."]))


@options.command("ledger set")
@click.argument("identifier", metavar="ID")
@click.argument("uti")
def set_command(identifier: str, uti: str, ledger: str | None, as_json: bool, **given: Any) -> None:
    """Give a trade this UTI from now on. An ID is a UTI, a DocumentID or a trade ID.

    \b
    Example:
      cpml-uti ledger set T-1001 ZZZ700BIRCH000000063B77 --reason "agreed by phone"
    """
    with open_ledger(ledger) as opened:
        _finish(opened, [opened.set(identifier, uti, **given)], as_json, given["dry_run"])


@options.command("ledger void")
@click.argument("identifiers", metavar="[ID]...", nargs=-1)
def void_command(
    identifiers: tuple[str, ...], ledger: str | None, as_json: bool, **given: Any
) -> None:
    """Strike out trades that should never have been stamped. Their history stays.

    \b
    Example:
      cpml-uti ledger void T-1001 --unused --reason "a test trade" --ledger ledger.db
    """
    with open_ledger(ledger) as opened:
        runs, unused = given.pop("runs"), given.pop("unused")
        records = Mending(opened, "ledger void", **given).void(identifiers, runs, unused)
        _finish(opened, records, as_json, given["dry_run"])


@options.command("ledger agreed")
@click.argument("identifiers", metavar="ID...", nargs=-1, required=True)
def agreed_command(
    identifiers: tuple[str, ...], ledger: str | None, as_json: bool, **given: Any
) -> None:
    """Record that the other side has these trades' UTIs, as they said by phone or mail.

    \b
    Example:
      cpml-uti ledger agreed T-1001 --reason "their mail of 3 March" --ledger ledger.db
    """
    with open_ledger(ledger) as opened:
        _finish(opened, opened.agreed(identifiers, **given), as_json, given["dry_run"])


@options.command("ledger withdrawn")
@click.argument("identifier", metavar="ID")
@click.argument("uti")
def withdrawn_command(
    identifier: str, uti: str, ledger: str | None, as_json: bool, **given: Any
) -> None:
    """Record that a trade's report under this UTI was corrected elsewhere.

    \b
    Example:
      cpml-uti ledger withdrawn T-1001 OLD-2026-77 --reason "in the portal" --ledger ledger.db
    """
    with open_ledger(ledger) as opened:
        _finish(opened, [opened.withdrawn(identifier, uti, **given)], as_json, given["dry_run"])


@options.command("ledger dismiss", kind=KINDS)
@click.argument("identifiers", metavar="[ID]...", nargs=-1)
def dismiss_command(
    identifiers: tuple[str, ...], ledger: str | None, as_json: bool, **given: Any
) -> None:
    """Close items of the work list that need nothing done. New evidence opens one again.

    An ID is a UTI, a DocumentID or a trade ID. A refused input with none has its file's name.

    \b
    Example:
      cpml-uti ledger dismiss --kind agree --before 2026-01-01 --reason "checked in the audit"
    """
    with open_ledger(ledger) as opened:
        kind, before = given.pop("kind"), given.pop("before")
        records = Dismissing(opened, **given).dismiss(kind, identifiers, before)
        _finish(opened, records, as_json, given["dry_run"], "input" if kind == "mend" else "trade")


COMMANDS = (set_command, void_command, agreed_command, withdrawn_command, dismiss_command)
