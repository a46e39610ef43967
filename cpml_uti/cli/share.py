import sys
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import click

from cpml_uti.cli import options
from cpml_uti.cli.output import Tally, counted, describe, say, show
from cpml_uti.cli.runs import about_changes
from cpml_uti.operations.exchange.common import named_ledger
from cpml_uti.operations.exchange.share import FORMATS, ShareRecord, share
from cpml_uti.options.settings import Settings


@options.command("share", format=FORMATS)
def command(out: str | None, ledger: str | None, as_json: bool, **given: Any) -> None:
    """Write a table for each counterparty, of the UTIs that it has not been told.

    Send each its table. It overwrites no file.

    \b
    Example:
      cpml-uti share --out lists --ledger ledger.db --parties parties.csv
    """
    if out is None:
        raise click.UsageError("Give --out: the folder for the tables.")
    with named_ledger(Settings(ledger=ledger)) as opened:
        records = share(out, ledger=opened, **given)
    if not records:
        say("Nothing to share. For older trades give --since, and for listed ones --again.")
        sys.exit(0)
    if not as_json:
        show(*_tables(records))
    tally = Tally("trade")
    tally.print_all(records, as_json, lambda record: () if record.ok else describe(record))
    tally.finish(*about_changes(opened, records, given["dry_run"]))


def _tables(records: Sequence[ShareRecord]) -> Iterator[str]:
    listed = (record for record in records if record.ok)
    for _, group in groupby(listed, lambda record: (record.counterparty, record.scheme)):
        first, *rest = group
        party = first.counterparty_name or first.counterparty
        where = first.output or f"({first.scheme})"
        yield f"{counted(1 + len(rest), 'trade')} for {party}  {where}"
