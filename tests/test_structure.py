"""Rules about the source that no linter knows. Each check is also shown a breach."""

import ast
import re

import pytest

from cpml_uti.options.table import COMMANDS, OPTIONS, options_of
from cpml_uti.schemes.registry import all_schemes
from tests.helpers.support import ROOT

PACKAGE = ROOT / "cpml_uti"
SOURCES = {
    path.relative_to(PACKAGE).as_posix(): ast.parse(path.read_text("utf-8"))
    for path in sorted(PACKAGE.rglob("*.py"))
}
SCHEME_NAMES = {scheme.name for scheme in all_schemes()}
SCHEME_FAMILIES = {name.partition("-")[0] for name in SCHEME_NAMES}
OPTION = re.compile(rf"(?:{'|'.join(option.flag for option in OPTIONS)})(?![\w-])")


def texts(node):
    return [n for n in ast.walk(node) if isinstance(n, ast.Constant) and isinstance(n.value, str)]


def scheme_names(tree):
    """Any such literal, since one that is stored or passed on can be compared elsewhere."""
    names = SCHEME_NAMES | SCHEME_FAMILIES
    return [text.value for text in texts(tree) if text.value.removesuffix("-") in names]


def test_outside_the_schemes_only_the_default_names_one():
    found = {
        name: named
        for name, tree in SOURCES.items()
        if not name.startswith("schemes/") and (named := scheme_names(tree))
    }
    assert found == {
        "model/receipts.py": ["acer"],  # a kind of receipt
        "options/table.py": ["efet"],
        "options/keywords.py": ["efet"],
        "parties/party.py": ["efet", "acer"],  # the words of a party list's column
    }


@pytest.mark.parametrize(
    "source",
    [
        "if trade.scheme == 'efet': pass",
        "hashed = name in ('acer', 'acer-contract')",
        "name.startswith('ccg-')",
        "match name:\n case 'ccg-event': pass",
        "WIDTHS = {'efet': 30}",
    ],
)
def test_a_schemes_name_is_noticed(source):
    assert scheme_names(ast.parse(source))


def options_in_texts(tree):
    """A docstring may name an option. So may a whole command: an example, or one in advice."""
    allowed = set()
    for node in ast.walk(tree):
        is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
        is_example = isinstance(node, ast.Assign) and "example" in ast.unparse(node.targets).lower()
        is_command = isinstance(node, ast.keyword) and node.arg == "command"
        if is_docstring or is_example or is_command:
            allowed.update(texts(node))
    others = (text.value for text in texts(tree) if text not in allowed)
    return {option for text in others for option in OPTION.findall(text)}


def test_no_text_outside_the_command_line_names_an_option():
    found = {
        name: named
        for name, tree in SOURCES.items()
        if not name.startswith("cli/") and (named := options_in_texts(tree))
    }
    assert found == {"options/table.py": {"--from"}}, "give the option as `setting` or Advice"


@pytest.mark.parametrize(
    "source",
    [
        "error('no-ledger', 'Give --ledger.')",
        "raise SetupError(f'--ledger {name} is empty.')",
        "FOLDERS = {'--ledger': None}",
    ],
)
def test_an_option_in_a_text_is_noticed(source):
    assert options_in_texts(ast.parse(source)) == {"--ledger"}


def unknown_in_advice(tree):
    """The options and commands that advice and set-up errors name, and the table lacks."""
    names = {name for one in OPTIONS for name in (one.name, one.flag[2:].replace("-", "_"))}
    names.add("choice")  # only the service takes it
    for call in ast.walk(tree):
        if isinstance(call, ast.Call) and re.search(r"(Advice|Error)$", ast.unparse(call.func)):
            given = {keyword.arg: keyword.value for keyword in call.keywords}
            if ast.unparse(call.func) == "Advice":
                given |= dict(zip(("text", "setting"), call.args, strict=False))
            setting, step = (getattr(given.get(key), "value", "") for key in ("setting", "command"))
            if setting and isinstance(setting, str) and setting not in names:
                yield setting
            if step and isinstance(step, str):
                command, *flags = step.split(" --")
                wanted = {flag.replace("-", "_") for flag in flags}
                if command not in COMMANDS or not options_of(command).keys() >= wanted:
                    yield step


def test_advice_names_options_and_commands_that_exist():
    found = {name: named for name, t in SOURCES.items() if (named := list(unknown_in_advice(t)))}
    assert found == {}


@pytest.mark.parametrize(
    "source",
    [
        "Advice('{}.', 'shete')",
        "SetupError('is wrong.', setting='columns')",
        "Advice('{}.', command='ledger lsit')",
        "Advice('{}.', command='ledger list --sheet')",
    ],
)
def test_advice_that_cannot_be_followed_is_noticed(source):
    assert list(unknown_in_advice(ast.parse(source)))
