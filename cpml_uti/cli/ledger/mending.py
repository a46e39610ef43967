"""`ledger set`, `void`, `agreed`, `withdrawn` and `dismiss`."""

from collections.abc import Callable, Iterable, Iterator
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
    unnamed = f"#{record.trade}" if record.trade else record.source
    names = list(filter(None, (record.document_id, record.trade_id))) or [unnamed or ""]
    former = record.former_uti and f"(former UTI {record.former_uti})"
    yield spaced(f"{record.status:<8}", record.uti, *names, former)
    yield from finding_lines(record.findings)


def _run(
    mend: Callable[[Ledger], Iterable[MendRecord]], given: dict[str, Any], noun: str = "trade"
) -> NoReturn:
    """Takes the command line's own options out of `given`, before `mend` passes it on."""
    as_json = given.pop("as_json")
    with open_ledger(given.pop("ledger")) as ledger:
        first = list(islice(remaining := iter(mend(ledger)), 1))
        tally = Tally(noun).print_all(chain(first, remaining), as_json, _describe)
        remarks = list(about_changes(ledger, first, given["dry_run"]))
        tally.finish(*(remarks or ["Nothing was changed."]))


@options.command("ledger set")
@click.argument("identifier", metavar="ID")
@click.argument("uti")
def set_command(identifier: str, uti: str, **given: Any) -> None:
    """Give a trade this UTI from now on. An ID is a UTI, a DocumentID or a trade ID.

    \b
    Example:
      cpml-uti ledger set T-1001 ZZZ700BIRCH000000063B77 --reason "agreed by phone"
    """
    _run(lambda ledger: [ledger.set(identifier, uti, **given)], given)


@options.command("ledger void")
@click.argument("identifiers", metavar="[ID]...", nargs=-1)
def void_command(identifiers: tuple[str, ...], **given: Any) -> None:
    """Strike out trades that should never have been stamped. Their history stays.

    \b
    Example:
      cpml-uti ledger void T-1001 --unused --reason "a test trade" --ledger ledger.db
    """
    chosen = identifiers, given.pop("runs"), given.pop("unused")
    _run(lambda ledger: Mending(ledger, "ledger void", **given).void(*chosen), given)


@options.command("ledger agreed")
@click.argument("identifiers", metavar="ID...", nargs=-1, required=True)
def agreed_command(identifiers: tuple[str, ...], **given: Any) -> None:
    """Record that the other side has these trades' UTIs, as they said by phone or mail.

    \b
    Example:
      cpml-uti ledger agreed T-1001 --reason "their mail of 3 March" --ledger ledger.db
    """
    _run(lambda ledger: ledger.agreed(identifiers, **given), given)


@options.command("ledger withdrawn")
@click.argument("identifier", metavar="ID")
@click.argument("uti")
def withdrawn_command(identifier: str, uti: str, **given: Any) -> None:
    """Record that a trade's report under this UTI was corrected elsewhere.

    \b
    Example:
      cpml-uti ledger withdrawn T-1001 OLD-2026-77 --reason "in the portal" --ledger ledger.db
    """
    _run(lambda ledger: [ledger.withdrawn(identifier, uti, **given)], given)


@options.command("ledger dismiss", kind=KINDS)
@click.argument("identifiers", metavar="[ID]...", nargs=-1)
def dismiss_command(identifiers: tuple[str, ...], **given: Any) -> None:
    """Close items of the work list that need nothing done. New evidence opens one again.

    An ID is a UTI, a DocumentID or a trade ID. A refused input with none has its file's name.

    \b
    Example:
      cpml-uti ledger dismiss --kind agree --before 2026-01-01 --reason "checked in the audit"
    """
    kind, before = given.pop("kind"), given.pop("before")
    noun = "input" if kind == "mend" else "trade"
    _run(lambda ledger: Dismissing(ledger, **given).dismiss(kind, identifiers, before), given, noun)


COMMANDS = (set_command, void_command, agreed_command, withdrawn_command, dismiss_command)
