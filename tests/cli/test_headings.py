import re

import click
import pytest

from docs.generate import commands

CONTEXTS = {context.command_path: context for context in commands()}


def sections(path):
    """The options or commands under each heading."""
    found = re.findall(r"^(\S.*):\n((?:  .*\n)+)", CONTEXTS[path].get_help() + "\n", re.MULTILINE)
    return {
        heading: re.findall(r"^  (?:-h, )?(\S+)", rows, re.MULTILINE) for heading, rows in found
    }


@pytest.mark.parametrize("path", CONTEXTS)
def test_help_lists_each_option_and_command_once(path):
    context = CONTEXTS[path]
    options = [p for p in context.command.params if isinstance(p, click.Option) and not p.hidden]
    wanted = ["--help", *(option.opts[0] for option in options)]
    if isinstance(context.command, click.Group):
        wanted += {*context.command.commands, *context.command.list_commands(context)}
    listed = sections(path)
    assert sorted(name for names in listed.values() for name in names) == sorted(wanted)
    assert len(listed.get("Options", ())) <= 13


@pytest.mark.parametrize(
    ("path", "name", "heading"),
    [
        ("cpml-uti", "stamp", "Issue UTIs"),
        ("cpml-uti ledger", "void", "Mend"),
        ("cpml-uti stamp", "--done", "Drop folder"),
        ("cpml-uti stamp", "--account", "The ledger"),
        ("cpml-uti generate ccg-position", "--account", "The trade's fields"),
        ("cpml-uti reconcile", "--party", "Reading a table"),
    ],
)
def test_a_name_stands_under_the_heading_of_its_meaning(path, name, heading):
    assert name in sections(path)[heading]
