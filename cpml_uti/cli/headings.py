"""A group whose `--help` lists its commands under headings."""

from collections.abc import Mapping, Sequence
from typing import Any

import click

from cpml_uti.cli.options import write_sections


class HeadedGroup(click.Group):
    def __init__(self, *arguments: Any, headings: Mapping[str, Sequence[str]], **options: Any):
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
        write_sections(formatter, sections)
