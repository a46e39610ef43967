"""The options that several commands share. Each has the name of its library argument."""

import re
from collections.abc import Callable
from typing import Any, TypeVar

import click

from cpml_uti.cli.printing import say

Command = TypeVar("Command", bound=Callable[..., Any])

_UNITS = {"": 1, "k": 1024, "m": 1024**2, "g": 1024**3}


def _size(_context: click.Context, _option: click.Parameter, text: str) -> int:
    match = re.fullmatch(r"([1-9][0-9]{0,14}) ?(?:([kmg])i?)?b?", text.lower())
    if not match:
        raise click.BadParameter("give bytes, or a size like 500KiB or 128MiB.")
    return int(match[1]) * _UNITS[match[2] or ""]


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
prefix = click.option(
    "--prefix",
    metavar="seller|buyer|LEI",
    default="seller",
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
strict = click.option("--strict", is_flag=True, help="Make an input's own warnings errors.")
lenient = click.option("--lenient", is_flag=True, help="Make schema errors warnings.")
max_size = click.option(
    "--max-size",
    metavar="SIZE",
    default="64MiB",
    show_default=True,
    callback=_size,
    help="Refuse larger documents: bytes, KiB, MiB or GiB.",
)
trade_id_from = click.option(
    "--trade-id-from",
    metavar="REGEX",
    help="Where a document has no TradeID, take it from the DocumentID: the first group.",
)
if_unsure = click.option(
    "--if-unsure",
    type=click.Choice(["refuse", "new", "same"]),
    default="refuse",
    show_default=True,
    help="What an input is when the ledger cannot tell whether it knows the trade.",
)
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
as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object a line.")

checking = together(schema, strict, lenient, max_size)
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
    """A script may pass the same shared options to every command."""
    if isinstance(command, click.Group):
        for subcommand in command.commands.values():
            accept_shared(subcommand)
    else:
        own = {name for option in command.params for name in option.opts}
        command.params += [_unused(name) for name in _SHARED + _SHARED_FLAGS if name not in own]
