"""`cpml-uti generate`: a subcommand for each scheme, with an option for each of its fields."""

import sys
from collections import deque
from collections.abc import Iterator
from functools import partial
from itertools import chain, islice
from typing import Any, NoReturn

import click

from cpml_uti.cli import options, output
from cpml_uti.cli.runs import about_run
from cpml_uti.model.findings import SetupError
from cpml_uti.model.records import GenerateRecord
from cpml_uti.operations.admin.ledger import Ledger
from cpml_uti.operations.issue.generate import from_fields, settings_for
from cpml_uti.operations.issue.generate_table import TableRun
from cpml_uti.options import keywords
from cpml_uti.options.table import options_of
from cpml_uti.schemes.base import Scheme
from cpml_uti.schemes.fields import Field
from cpml_uti.schemes.registry import all_schemes

_METAVARS = {"party": "CODE", "date": "DATE", "number": "NUMBER"}
_MOST_UNSHOWN = 100_000  # so that memory stays flat
_NO_LEDGER = (
    "Warning: no ledger was named, so earlier clones are unknown and running numbers count within"
    " this run. Give --ledger to remember them."
)


@click.group("generate")
def command() -> None:
    """Make identifiers from options, or from a CSV or XLSX table.

    For one trade the identifier alone is printed. With --table, an option for a field gives its
    value for every row.

    \b
    Example:
      cpml-uti generate efet --table trades.csv --out with-utis.csv
    """


def _field_option(field: Field) -> click.Option:
    names = ["--" + field.name.replace("_", "-")]
    if field.kind == "flag":
        return click.Option(names, is_flag=True, default=None, help=field.help)
    listing = f" One of {', '.join(field.choices)}." if field.name == "event" else ""
    repeatable = " Repeatable." if field.kind == "list" else ""
    return click.Option(
        names,
        metavar=_METAVARS.get(field.kind, "TEXT"),
        multiple=field.kind == "list",
        help=f"{field.help}{listing}{repeatable}{'  [needed]' if field.required else ''}",
    )


def _subcommand(scheme: Scheme) -> click.Command:
    example = f"\b\nExample:\n  cpml-uti generate {scheme.name} {scheme.example}"
    return options.Command(
        scheme.name,
        f"generate {scheme.name}",
        choices={},
        callback=partial(_run, scheme),
        params=[_field_option(field) for field in scheme.fields],
        help=f"{scheme.help}\n\n{example}",
        short_help=scheme.help,
    )


def _run(scheme: Scheme, as_json: bool, table: str | None, **arguments: Any) -> NoReturn:
    given = {field.name: arguments.pop(field.name) for field in scheme.fields}
    fields = {name: value for name, value in given.items() if value not in (None, ())}
    if table is not None:
        _run_table(scheme, table, as_json, fields, arguments)
    arguments.pop("layouts", None)
    for option in options_of(f"generate {scheme.name}").values():
        if option.batch_only:
            del arguments[option.keyword]
            if options.is_given(option.keyword):
                raise click.UsageError(f"{option.flag} needs --table.")
    if not fields:
        raise click.UsageError("Give one trade's fields as options, or a table with --table.")
    _run_one(scheme, fields, as_json, arguments)


def _run_one(
    scheme: Scheme, fields: dict[str, Any], as_json: bool, arguments: dict[str, Any]
) -> NoReturn:
    _open_ledger(arguments)
    records = from_fields(settings_for(scheme.name, keywords.Generate, arguments), fields)
    for record in records:
        output.show_as(as_json, record, partial(_alone, scheme))
    first = records[0]
    if first.findings and not as_json:
        output.say(*map(str, first.findings))
    if first.status == "skipped":
        output.say("Skipped: there is nothing to report or record.")
    if first.status == "awaited":
        output.say("Awaited: another party generates this trade's UTI.")
    if first.ok:
        output.say(*_remarks(arguments, first.run))
    if first.ok and scheme.is_hashed and arguments["ledger"] is None and not first.trade_id:
        output.say(_NO_LEDGER)
    sys.exit(0 if first.ok else 1)


def _alone(scheme: Scheme, record: GenerateRecord) -> Iterator[str]:
    yield from _explanation(scheme, record)
    if record.uti:
        yield f"{record.action} {record.uti}" if record.action else record.uti


def _run_table(
    scheme: Scheme, table: str, as_json: bool, fields: dict[str, Any], arguments: dict[str, Any]
) -> NoReturn:
    _open_ledger(arguments)
    source = sys.stdin.buffer.read() if table == "-" else table
    settings = settings_for(scheme.name, keywords.GenerateTable, arguments)
    run = TableRun(source, settings, fields, None)
    is_written = settings.out is not None and not settings.dry_run
    unshown: deque[str] = deque(maxlen=_MOST_UNSHOWN if settings.ledger else 0)

    def describe(record: GenerateRecord) -> Iterator[str]:
        """A row that went well is shown only if the table that has its UTI never appears."""
        if record.row is None:
            yield from unshown
        if is_written and not record.findings and not record.given:
            unshown.extend(_describe(scheme, record))
        else:
            yield from _describe(scheme, record)

    first = list(islice(run, 1))
    if first and first[0].row is None:  # the table as a whole was refused
        output.Tally("table").print_all(first, as_json, describe).finish()
    tally = output.Tally("report" if scheme.is_event else "row")
    try:
        with run:
            tally.print_all(chain(first, run), as_json, describe)
    except SetupError:
        output.show(*unshown)
        raise
    remarks = list(_remarks(arguments, first[0].run if first else None))
    if run.blank_fields:
        remarks.insert(0, f"Blank in every row, having no column: {', '.join(run.blank_fields)}.")
    tally.finish(*remarks)


def _open_ledger(arguments: dict[str, Any]) -> None:
    """Opens it here, to say afterwards whether it was upgraded."""
    if arguments.get("ledger") is not None and arguments["sender"]:
        arguments["ledger"] = click.get_current_context().with_resource(Ledger(arguments["ledger"]))


def _remarks(arguments: dict[str, Any], run: str | None) -> Iterator[str]:
    if run:
        yield from about_run(arguments["ledger"], run)
    if arguments["dry_run"]:
        yield "Dry run: no number was taken, and nothing was written."


def _describe(scheme: Scheme, record: GenerateRecord) -> Iterator[str]:
    place = f"row {record.row}" if record.row else record.source
    yield output.spaced(f"{record.status:<8}", record.action, record.uti, place)
    for line in _explanation(scheme, record):
        yield f"  {line}"
    for finding in record.findings:
        column = f" in column {finding.path!r}" if finding.path and record.row else ""
        yield f"  {finding.severity} {finding.code}{column}: {finding.message}"


def _explanation(scheme: Scheme, record: GenerateRecord) -> Iterator[str]:
    if not (record.given and record.key):
        return
    rules = {field.name: field.rule for field in scheme.fields}
    width = max(map(len, record.key))
    for name, value in record.key.items():
        given = record.given[name]
        line = f"{name:<{width}}  {value if value.strip() else '(blank)'}"
        if given != value:
            rule = "set by the event" if record.action and name != "trade_date" else rules[name]
            line += f"  <- {given!r}" + (f": {rule}" if rule else "")
        yield line
    yield f"{'joined':<{width}}  {record.key_data}"
    if record.hash:
        yield f"{'hash':<{width}}  {record.hash}"


for _scheme in all_schemes():
    command.add_command(_subcommand(_scheme))
