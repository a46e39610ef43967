"""A command whose options come from the table of options, and their values from the file too."""

import os
import sys
from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any

import click
from click.core import ParameterSource

from cpml_uti.cli.output import say
from cpml_uti.model.findings import SetupError
from cpml_uti.options.option import SIZE, Option
from cpml_uti.options.table import SETTING_UP, TABLE, options_of

SETTINGS_FILE = "cpml-uti.toml"
# Every command accepts these, so that a script can give the same ones to all.
_SHARED = ("parties", "ledger", "prefix", "schema", "mappings", "jobs", "strict", "lenient", "json")
_FIELDS = "The trade's fields"
_FEW = 12  # so short a list is read faster without headings

paths = click.argument("paths", metavar="PATH...", nargs=-1, required=True)


def command(full_name: str, **choices: Collection[str]) -> Callable[[Any], "Command"]:
    """`choices` gives an option's words, where the layer that defines them is above the table."""
    name = full_name.rpartition(" ")[2]
    return click.command(name, cls=Command, full_name=full_name, choices=choices)


class Command(click.Command):
    """Its function gets each option by the library's keyword."""

    def __init__(
        self,
        name: str,
        full_name: str,
        choices: Mapping[str, Collection[str]],
        **attributes: Any,
    ) -> None:
        super().__init__(name, **attributes)
        self._full_name = full_name
        self._options = options_of(full_name)
        for option in self._options.values():
            self.params.append(_parameter(option, choices.get(option.name, option.kind.choices)))
        shared = options_of("stamp")
        self.params += [_ignored(shared[one]) for one in _SHARED if one not in self._options]

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        # Anywhere else a URL's password would be quoted in an error, or become a file's name.
        for before, argument in zip(["", *args], args, strict=False):
            if before != "--ledger" and argument.lower().startswith(("postgres:", "postgresql:")):
                raise click.UsageError("Put --ledger in front of the ledger's URL.", ctx)
        return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        """An option beats the environment, which beats the file."""
        arguments = dict(ctx.params)
        if "scheme" in arguments and not is_given("scheme") and arguments["scheme"]:
            del arguments["scheme"]  # a default must not pass for the user's choice
        path = None if self._full_name in SETTING_UP else settings_path(arguments.pop("config"))
        if path is not None:
            from cpml_uti.options.file import SettingsFile

            given = {name: value for name, value in arguments.items() if is_given(name)}
            added = SettingsFile(path).added_to(self._full_name, given)
            fields = added.pop("fields")
            arguments |= added | fields
        assert self.callback
        try:
            return ctx.invoke(self.callback, **arguments)
        except SetupError as problem:
            if problem.setting in self._options:  # `agree` spells its party --from
                problem.setting = self._options[problem.setting].flag.removeprefix("--")
            raise

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        listed = [one for one in self.params if isinstance(one, click.Option)]
        rows = {one.name: row for one in listed if (row := one.get_help_record(ctx))}
        if len(rows) <= _FEW:
            return super().format_options(ctx, formatter)
        own = self._options.values()
        sections = {
            heading: [rows.pop(option.keyword) for option in options if option in own]
            for heading, options in TABLE.items()
        }
        sections["Running"].append(("-h, --help", "Show this message and exit."))
        return write_sections(formatter, {_FIELDS: list(rows.values()), **sections})


def write_sections(
    formatter: click.HelpFormatter, sections: Mapping[str, list[tuple[str, str]]]
) -> None:
    for heading, rows in sections.items():
        if rows:
            with formatter.section(heading):
                formatter.write_dl(rows)


def _parameter(option: Option, choices: Collection[str]) -> click.Option:
    kind, flag = option.kind, option.flag
    details: dict[str, Any] = {"metavar": kind.metavar}
    if kind.type is bool:
        details = {"is_flag": True, "default": option.default}
    elif choices:
        details = {"type": click.Choice(list(choices))}
    elif kind.type is int:
        details["type"] = click.IntRange(kind.least, kind.most if kind.most < sys.maxsize else None)
    elif kind.is_path and kind.is_repeatable:
        details["type"] = click.Path(readable=False)  # splits a variable as PATH is split
    if option.default:
        details["default"] = f"{option.default >> 20}MiB" if kind is SIZE else option.default
        details["show_default"] = True
    if kind.parse:
        details["callback"] = partial(_parsed, kind.parse)
    return click.Option(
        [f"{flag}/--no-{flag[2:]}" if kind.has_opposite else flag, option.keyword],
        help=f"{option.help} Repeatable." if kind.is_repeatable else option.help,
        multiple=kind.is_repeatable,
        required=option.required,
        envvar=option.variable,
        show_envvar=True,
        **details,
    )


def _parsed(parse: Callable[[Any], Any], _: click.Context, option: click.Option, text: Any) -> Any:
    try:
        return parse(text)
    except ValueError as problem:
        raise click.UsageError(f"{option.opts[0]} {problem}.") from None


def _ignored(option: Option) -> click.Option:
    def note(_context: click.Context, _parameter: click.Parameter, value: object) -> None:
        if value:
            note_unused(option.flag)

    is_flag = option.kind.type is bool
    return click.Option(
        [option.flag], is_flag=is_flag, hidden=True, expose_value=False, callback=note
    )


def note_unused(flag: str) -> None:
    say(f"Note: {click.get_current_context().command_path} has no use for {flag}.")


def settings_path(named: str | None) -> str | None:
    return SETTINGS_FILE if named is None and os.path.lexists(SETTINGS_FILE) else named


def is_given(keyword: str) -> bool:
    """On the command line or in the environment."""
    return click.get_current_context().get_parameter_source(keyword) != ParameterSource.DEFAULT


def is_typed(keyword: str) -> bool:
    return click.get_current_context().get_parameter_source(keyword) == ParameterSource.COMMANDLINE
