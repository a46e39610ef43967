import sys
from collections.abc import Iterator
from itertools import chain, groupby, islice
from operator import attrgetter
from typing import Any

import click

from cpml_uti.cli import options
from cpml_uti.cli.output import Tally, describe, say, show
from cpml_uti.cli.runs import about_changes
from cpml_uti.model.findings import counted
from cpml_uti.operations.exchange.common import named_ledger
from cpml_uti.operations.exchange.share import FORMATS, ShareRecord, shared
from cpml_uti.options import keywords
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
    table_format, since, again = map(given.pop, ("format", "since", "again"))
    settings = Settings.of("share", keywords.Share, given | {"ledger": ledger})
    tally, samples = Tally("trade"), list[ShareRecord]()
    failures: list[Exception] = []
    with named_ledger(settings) as opened:
        records = _until_failure(
            shared(opened, settings, out, table_format, since, again), failures
        )
        for _, of_table in groupby(records, attrgetter("counterparty", "scheme", "sender")):
            samples.append(_print_table(of_table, tally, as_json))
    if failures:
        raise failures[0]
    if not samples:
        say("Nothing to share. For trades that were listed before, give --again.")
        sys.exit(0)
    tally.finish(*about_changes(opened, samples, settings.dry_run))


def _until_failure(
    records: Iterator[ShareRecord], failures: list[Exception]
) -> Iterator[ShareRecord]:
    """A table's end shows only as the next begins, whose failure must not hide it."""
    try:
        yield from records
    except Exception as problem:
        failures.append(problem)


def _print_table(records: Iterator[ShareRecord], tally: Tally, as_json: bool) -> ShareRecord:
    """Gives one of its records, a listed one if there is any."""
    listed, sample = 0, next(records)
    records = chain([sample], records)
    while page := list(islice(records, 1000)):
        tally.print_all(page, as_json, lambda one: () if one.ok else describe(one))
        sound = [record for record in page if record.ok]
        listed, sample = listed + len(sound), sound[0] if sound else sample
    if listed and not as_json:
        party = sample.counterparty_name or sample.counterparty
        show(f"{counted(listed, 'trade')} for {party}  {sample.output or f'({sample.scheme})'}")
    return sample
