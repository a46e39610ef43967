"""Rewrites the library's keywords and the end of two pages: `python -m docs.generate`.

The product is imported on use, because it needs the keywords, which are written first.
"""

from itertools import groupby
from pathlib import Path

import click

from docs import keywords

MARK = "<!-- Generated from here on by `python -m docs.generate`. -->\n"
HERE = Path(__file__).resolve().parent


def commands(context=None):
    """The context of every command and subcommand, groups first."""
    from cpml_uti.cli import main

    context = context or click.Context(
        main, None, "cpml-uti", terminal_width=100, **main.context_settings
    )
    yield context
    if isinstance(context.command, click.Group):
        for name in context.command.list_commands(context):
            command = context.command.get_command(context, name)
            yield from commands(click.Context(command, context, name))


def _help_pages():
    for context in list(commands())[1:]:
        yield f"\n## {context.command_path}\n\n```text\n{context.get_help()}\n```"


def _described(row):
    from cpml_uti.inputs.xml.conversions import CONVERSIONS

    said = ", else ".join(f"`{path.text}`" for path in row.paths)
    said = said or (f"always {row.default}" if row.default else "blank")
    if row.buyer_is:
        said += f" whose `{row.buyer_is.text}` is the buyer"
    if row.lowest_lei:
        said += f" whose `{row.lowest_lei.text}` has the lowest LEI"
    if row.pick:
        said += f"; the {row.pick}"
    if row.values:
        said += "; " + ", ".join(f"{old} is {new}" for old, new in row.values.items() if old != new)
        if same := [old for old, new in row.values.items() if old == new]:
            said += f"; {', '.join(same)} stay"
    if row.convert:
        said += f"; {CONVERSIONS[row.convert][1]}"
    if row.if_present:
        said += f"; {row.default or 'blank'} without `{row.if_present.text}`"
    return said


def _mapping_tables():
    from cpml_uti.inputs.mappings import built_in_tables
    from cpml_uti.inputs.xml.mapping_tables import ANY_TYPE

    for table, keys in groupby(built_in_tables().by_type.items(), key=lambda item: item[1]):
        _, sections, kinds = map(dict.fromkeys, zip(*(key for key, _ in keys), strict=True))
        types = ", ".join(kinds).replace(ANY_TYPE, "every type")
        yield f"\n### Scheme {table.scheme.name}, {' and '.join(sections)}: {types}\n"
        if table.only_if:
            yield f"Only for a trade that has `{table.only_if.text}`.\n"
        if table.sort_parties:
            yield "The greater LEI becomes `buyer` and the lower `seller`.\n"
        yield "| Field | From |\n|---|---|"
        yield from (f"| *${node.name}* | {_described(node)} |" for node in table.nodes)
        yield from (f"| `{row.name}` | {_described(row)} |" for row in table.rows)


SECTIONS = {"commands.md": _help_pages, "mappings.md": _mapping_tables}


def refreshed(name):
    written = (HERE / name).read_text("utf-8").partition(MARK)[0]
    return written + MARK + "\n".join(SECTIONS[name]()) + "\n"


if __name__ == "__main__":
    keywords.TARGET.write_text(keywords.source(), "utf-8")
    for page in SECTIONS:
        (HERE / page).write_text(refreshed(page), "utf-8")
