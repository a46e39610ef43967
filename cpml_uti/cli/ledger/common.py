"""What the `ledger` commands share."""

import click

from cpml_uti.cli.headings import HeadedCommand
from cpml_uti.cli.output import say
from cpml_uti.operations.admin.ledger import Ledger, default_location


class LedgerCommand(HeadedCommand):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        # Anywhere else a URL would be quoted in an error, or become a file's name.
        for before, argument in zip(["", *args], args, strict=False):
            is_placed = before == "--ledger" or argument.startswith("--ledger=")
            if not is_placed and argument.lower().startswith(("postgres:", "postgresql:")):
                raise click.UsageError("Put --ledger in front of the ledger's URL.", ctx)
        return super().parse_args(ctx, args)


def open_ledger(location: str | None, *, create: bool = False) -> Ledger:
    if location is None:
        location = default_location()
        say(f"No --ledger is given, so this is the default ledger for Test documents, {location}.")
    return Ledger(location, create=create)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
