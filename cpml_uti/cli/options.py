"""The options that several commands share. Each has the name of its library argument."""

import os
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import click
from click.core import ParameterSource

from cpml_uti.cli.output import say
from cpml_uti.options.settings import CHOICES, Settings, columns_of, size_of

Command = TypeVar("Command", bound=Callable[..., Any])

SETTINGS_FILE = "cpml-uti.toml"


def read_by(read: Callable[[Any], Any]) -> Callable[[click.Context, click.Parameter, Any], Any]:
    def callback(_context: click.Context, option: click.Parameter, text: Any) -> Any:
        try:
            return read(text)
        except ValueError as problem:
            raise click.UsageError(f"{option.opts[0]} takes {problem}.") from None

    return callback


def choice(name: str, help: str) -> Callable[[Any], Any]:
    default, option = getattr(Settings, name), "--" + name.replace("_", "-")
    kind = click.Choice(CHOICES[name])
    return click.option(option, type=kind, default=default, show_default=True, help=help)


def together(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def add_all(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return add_all


paths = click.argument("paths", metavar="PATH...", nargs=-1, required=True)
parties = click.option(
    "--parties",
    type=click.Path(readable=False),
    metavar="FILE",
    multiple=True,
    envvar="CPML_UTI_PARTIES",
    show_envvar=True,
    help="Party codes and their LEIs: CSV, XLSX or ACER's register. Repeatable; later files win.",
)
ledger = click.option(
    "--ledger",
    metavar="FILE|URL",
    envvar="CPML_UTI_LEDGER",
    show_envvar=True,
    help="The ledger: a SQLite file or a postgresql:// URL.",
)
config = click.option(
    "--config",
    metavar="FILE",
    envvar="CPML_UTI_CONFIG",
    show_envvar=True,
    help=f"The settings file.  [default: {SETTINGS_FILE}, if there is one]",
)
token = click.option(
    "--token",
    envvar="CPML_UTI_TOKEN",
    show_envvar=True,
    help="What the API and the page then require. The variable keeps it out of ps.",
)
prefix = click.option(
    "--prefix",
    metavar="seller|buyer|LEI",
    default=Settings.prefix,
    show_default=True,
    help="The LEI in front of an EFET UTI.",
)
fallback = click.option(
    "--fallback",
    metavar="cms|LEI",
    help="Give a trade that cannot be hashed a random UTI in this namespace.",
)
mappings = click.option(
    "--mappings", metavar="FILE", help="A TOML file that adds or replaces mapping tables."
)
schema = click.option(
    "--schema", metavar="FILE|DIR", help="Check against these XSDs instead of the built-in ones."
)
strict = click.option("--strict/--no-strict", help="Make an input's own warnings errors.")
lenient = click.option("--lenient/--no-lenient", help="Make schema errors warnings.")
max_size = click.option(
    "--max-size",
    metavar="SIZE",
    default=f"{Settings.max_size >> 20}MiB",
    show_default=True,
    callback=read_by(size_of),
    help="Refuse larger documents: bytes, KiB, MiB or GiB.",
)
trade_id_from = click.option(
    "--trade-id-from",
    metavar="REGEX",
    help="Where a document has no TradeID, take it from the DocumentID: the first group.",
)
slot_id_from = click.option(
    "--slot-id-from",
    metavar="REGEX",
    help="In a REMIT file, fill each slot that matches whole: its first group is the trade ID.",
)
scheme = click.option(
    "--scheme",
    metavar="efet|acer",
    default=Settings.scheme,
    show_default=True,
    help="The scheme for CpML documents. A REMIT file always has ACER's.",
)
sender = click.option(
    "--sender", metavar="CODE", help="With a ledger: your LEI, or a code in the party list."
)
account = click.option(
    "--account",
    metavar="NAME",
    envvar="CPML_UTI_ACCOUNT",
    show_envvar=True,
    help="Who is acting. The history keeps it beside the system's account.",
)
fail_on = click.option(
    "--fail-on",
    metavar="CODE",
    multiple=True,
    help="Refuse an input that would get this warning or note. Repeatable.",
)
generator = choice("generator", "hash: both sides compute the UTI. rules: EMIR's order says who.")
venue_brokers = click.option(
    "--venue-broker",
    "venue_brokers",
    metavar="CODE",
    multiple=True,
    help="With --generator rules: a broker that is a venue, and generates. Repeatable.",
)
if_changed = choice(
    "if_changed", "What a known trade with another party is: the same trade, or a new one."
)
if_unsure = choice(
    "if_unsure", "What an input is when the ledger cannot tell whether it knows the trade."
)
date_order = choice("date_order", "How to read a date like 03/04/2026.")
decimal_mark = choice("decimal_mark", "How to read a number like 1,234.")
columns = click.option(
    "--column",
    "columns",
    metavar="FIELD=HEADER",
    multiple=True,
    callback=read_by(columns_of),
    help="The table's header for a field, where it has another name. Repeatable.",
)
sheet = click.option(
    "--sheet", metavar="NAME", help="The workbook's sheet, if several could be it."
)
encoding = click.option("--encoding", metavar="NAME", help="If not UTF-8, UTF-16 or windows-1252.")
settle = click.option(
    "--settle", is_flag=True, help="Make each input's UTI its trade's, whatever it had before."
)
record_only = click.option(
    "--record-only", is_flag=True, help="Record the UTIs that inputs carry, and issue none."
)
dry_run = click.option("--dry-run", is_flag=True, help="Give a run's records, and issue nothing.")
jobs = click.option(
    "--jobs",
    type=click.IntRange(min=1),
    metavar="N",
    help="Processes to use for a large batch.  [default: one for each core]",
)
as_json = click.option("--json/--no-json", "as_json", help="Print one JSON object a line.")
calendar = click.option(
    "--calendar", metavar="COUNTRY", help="Its national holidays are no working days. Such as DE."
)

report = click.option("--report", metavar="FILE", help="Write the records as .csv or .xlsx.")

deciding = together(if_unsure, if_changed, fail_on, settle, record_only, account)
checking = together(schema, strict, lenient, max_size, slot_id_from)
reading = together(parties, prefix, mappings, checking)

_SHARED = ("--parties", "--ledger", "--prefix", "--schema", "--mappings", "--jobs")
_SHARED_FLAGS = ("--strict", "--lenient", "--json")


def _note_unused(context: click.Context, option: click.Parameter, value: object) -> None:
    if value:
        say(f"Note: {context.command_path} has no use for {option.opts[0]}.")


def _unused(name: str) -> click.Option:
    kind: dict[str, Any] = {"is_flag": True} if name in _SHARED_FLAGS else {"multiple": True}
    return click.Option([name], hidden=True, expose_value=False, callback=_note_unused, **kind)


def accept_shared(command: click.Command) -> None:
    """A script may pass the same shared options, and one settings file, to every command."""
    if isinstance(command, click.Group):
        for subcommand in command.commands.values():
            accept_shared(subcommand)
    else:
        own = {name for option in command.params for name in option.opts}
        command.params += [_unused(name) for name in _SHARED + _SHARED_FLAGS if name not in own]
        if "--config" not in own:
            config(command).callback = partial(_with_file, command.callback)


def settings_path(named: str | None) -> str | None:
    return SETTINGS_FILE if named is None and os.path.lexists(SETTINGS_FILE) else named


def is_given(name: str) -> bool:
    return click.get_current_context().get_parameter_source(name) != ParameterSource.DEFAULT


def _with_file(callback: Any, config: str | None, **arguments: Any) -> Any:
    """An option beats the environment, which beats the file."""
    if (path := settings_path(config)) is not None:
        from cpml_uti.options.file import SettingsFile

        context = click.get_current_context()
        command = context.command_path.removeprefix(context.find_root().command_path).strip()
        given = {name: value for name, value in arguments.items() if is_given(name)}
        added = SettingsFile(path).under(command, given)
        added |= added.pop("fields")
        arguments |= {
            name: value for name, value in added.items() if name in (*arguments, "layouts")
        }
    return callback(**arguments)
