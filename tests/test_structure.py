"""Rules about the source that no linter knows. Each check is also shown a breach."""

import ast
import re

import pytest

from cpml_uti.options.file import KEYS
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
OPTION = re.compile(rf"--(?:{'|'.join(key.replace('_', '-') for key in KEYS)}|config)\b")
# The calls whose text becomes a finding's statement.
STATING = {
    "error",
    "warning",
    "Finding",
    "finding_at",
    "prefixed",
    "BadValue",
    "ValueError",
    "Problem",
}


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
    assert found == {"options/table.py": ["efet"], "options/keywords.py": ["efet"]}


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


def assigned(statements):
    for node in statements:
        if isinstance(node, ast.Assign | ast.AugAssign | ast.AnnAssign) and node.value:
            for target in getattr(node, "targets", None) or [node.target]:
                yield ast.unparse(target), node.value


def options_in_statements(tree):
    """It follows a name to what the function, or the module, assigns to it."""
    constants = list(assigned(tree.body))
    functions = [node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]
    found = set()
    for scope in (tree, *functions):
        values = constants if scope is tree else constants + list(assigned(ast.walk(scope)))
        for call in ast.walk(scope):
            if isinstance(call, ast.Call) and ast.unparse(call.func).split(".")[-1] in STATING:
                used = {node.id for node in ast.walk(call) if isinstance(node, ast.Name)}
                for part in (call, *(value for name, value in values if name in used)):
                    found.update(*(OPTION.findall(text.value) for text in texts(part)))
    return found


def test_no_statement_names_an_option():
    found = {name: named for name, t in SOURCES.items() if (named := options_in_statements(t))}
    assert found == {}, "give the option as Advice"


@pytest.mark.parametrize(
    "source",
    [
        "error('no-ledger', 'Give --ledger.')",
        "def f(x):\n message = f'{x}: give --ledger.'\n return finding_at(x, 'code', message)",
        "_TEXT = 'Give --ledger.'\ndef f():\n raise ValueError(_TEXT)",
    ],
)
def test_an_option_in_a_statement_is_noticed(source):
    assert options_in_statements(ast.parse(source)) == {"--ledger"}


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
                if command not in COMMANDS or not options_of(command).keys() >= set(flags):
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
