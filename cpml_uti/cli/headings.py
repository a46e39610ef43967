"""Commands whose `--help` lists options, or subcommands, under headings."""

from collections.abc import Mapping
from typing import Any

import click

_OWN = "Options"
_FIELDS = "The trade's fields"
_OPTIONS = {
    "Which trades": "--kind --broker --party --date --since --until --run --standing --clones",
    "Output": "--out --in-place --reply --report --format --envelope --explain --limit --json",
    "Drop folder": "--done --failed",
    "Parties and schemes": "--parties --scheme --prefix --mappings --fallback --generator"
    " --venue-broker",
    "The ledger": "--ledger --use-ledger --sender --account",
    "Finding your trade ID": "--trade-id-from --slot-id-from",
    "What the ledger does with an input": "--if-unsure --if-changed --fail-on --settle"
    " --record-only",
    "Reading a table": "--table --column --our-column --our-layout --their-column --their-layout"
    " --sheet --encoding --date-order --decimal-mark",
    "Checking the input": "--schema --strict --lenient --max-size",
    "Running": "--dry-run --jobs --config --help",
}
_FEW = 13  # so short a list is read faster without headings


class FieldOption(click.Option):
    """One of a scheme's fields, which may be named like an option of other commands."""


class HeadedCommand(click.Command):
    """`own` names the options that mean something else here than under their usual heading."""

    def __init__(self, *arguments: Any, own: str = "", **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._own = own.split()

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = [one for one in self.get_params(ctx) if isinstance(one, click.Option)]
        listed = [(option, row) for option in options if (row := option.get_help_record(ctx))]
        if len(listed) <= _FEW:
            return super().format_options(ctx, formatter)
        sections: dict[str, list[tuple[str, str]]] = {h: [] for h in (_FIELDS, _OWN, *_OPTIONS)}
        for option, row in listed:
            sections[self._heading(option)].append(row)
        return _write(formatter, sections)

    def _heading(self, option: click.Option) -> str:
        if isinstance(option, FieldOption):
            return _FIELDS
        names = set(option.opts).difference(self._own)
        return next((h for h, under in _OPTIONS.items() if names.intersection(under.split())), _OWN)


class HeadedGroup(click.Group):
    def __init__(self, *arguments: Any, headings: Mapping[str, tuple[str, ...]], **options: Any):
        super().__init__(*arguments, **options)
        self._headings = headings

    def list_commands(self, ctx: click.Context) -> list[str]:
        return [name for names in self._headings.values() for name in names]

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self.list_commands(ctx)))
        sections = {
            heading: [
                (name.ljust(width), command.get_short_help_str(limit=200))
                for name in names
                if (command := self.get_command(ctx, name))
            ]
            for heading, names in self._headings.items()
        }
        _write(formatter, sections)


def _write(formatter: click.HelpFormatter, sections: Mapping[str, list[tuple[str, str]]]) -> None:
    for heading, rows in sections.items():
        if rows:
            with formatter.section(heading):
                formatter.write_dl(rows)
