"""What users' programs rely on. `surface.txt` only ever gains lines: see docs/architecture.md."""

import inspect
import shlex
import typing
from importlib import import_module

import click
import pytest

import cpml_uti
from cpml_uti.options.settings import Settings
from docs.generate import commands
from tests.helpers.builders import Deal
from tests.helpers.serving import serving
from tests.helpers.support import FIXTURES, PARTIES, ROOT

PINNED = ROOT / "tests" / "surface.txt"
# Users meet these only as what a call returns.
RETURNED = (
    "operations.issue.stamp_all.StampBatch",
    "model.trade.Origin",
    "operations.issue.generate_table.TableRun",
    "operations.reconcile.differences.Difference",
    "model.records.Cause",
)


def arguments(name, function):
    for place, one in enumerate(inspect.signature(function).parameters.values()):
        if one.kind is one.VAR_KEYWORD:
            for option in typing.get_args(one.annotation)[0].__annotations__:
                yield f"{name}(*, {option}={getattr(Settings, option, None)!r})"
        elif one.name != "self":
            position = "*" if one.kind is one.KEYWORD_ONLY else place
            default = "" if one.default is one.empty else f"={one.default!r}"
            yield f"{name}({position}, {one.name}{default})"


def is_own(kind):
    return kind.__module__.startswith("cpml_uti")


def members(kind):
    name = kind.__name__
    yield from (
        f"{name} is a {base.__name__}"
        for base in kind.__bases__
        if base.__name__ in cpml_uti.__all__
    )
    if name in ("Ledger", "Parties"):
        yield from arguments(name, kind)
    for member in {*vars(kind), *inspect.get_annotations(kind)} if name != "Parties" else ():
        if not member.startswith("_") or member == "__enter__":
            yield f"{name}.{member}"
            if inspect.isfunction(method := vars(kind).get(member)):
                yield from arguments(f"{name}.{member}", method)


def library():
    for name in cpml_uti.__all__:
        yield name
        public = getattr(cpml_uti, name)
        if inspect.isclass(public):
            yield from members(public)
        elif callable(public):
            yield from arguments(name, public)
    for path in RETURNED:
        module, _, name = path.rpartition(".")
        yield from members(getattr(import_module(f"cpml_uti.{module}"), name))


def command_line():
    for context in commands():
        name = context.command_path
        yield name
        for one in context.command.params:
            is_flag = getattr(one, "is_flag", False)
            traits = ["flag"] * is_flag + ["many"] * (one.multiple or one.nargs < 0)
            traits += ["required"] * one.required + [f"${one.envvar}"] * bool(one.envvar)
            yield " ".join((name, one.opts[0], *traits))
            if isinstance(one.type, click.Choice):
                yield from (f"{name} {one.opts[0]} {choice}" for choice in one.type.choices)


def keys(name, value):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{name}.{key}"
            yield from keys(f"{name}.{key}", inner)
    elif isinstance(value, list):
        for inner in value:
            yield from keys(f"{name}[]", inner)


def json_keys(folder):
    trade, morning = Deal().ecm("A"), FIXTURES / "broker-morning"
    fields = cpml_uti.explain(trade).key
    with cpml_uti.Ledger(folder / "ledger.db") as ledger:
        answers = {
            "stamp": cpml_uti.stamp(trade, ledger=ledger),
            "explain": cpml_uti.explain(trade),
            "validate": cpml_uti.validate(b"<"),
            "verify": cpml_uti.verify(trade, Deal(date="2026-03-03").uti()),
            "reconcile": cpml_uti.reconcile(morning / "ours", morning / "broker", parties=PARTIES)[
                1
            ],
            "generate": cpml_uti.generate("efet", fields),
            "decode": cpml_uti.decode(Deal().uti()),
            "ledger show": ledger.show("A")[0],
            "ledger check": ledger.check(),
            "field": cpml_uti.scheme_fields()["efet"][0],
        }
    for name, answer in answers.items():
        yield from keys(name, answer.to_dict())


def routes():
    with serving() as server:
        description = server.http.get("/openapi.json").json()
    for path, methods in description["paths"].items():
        for method, operation in methods.items():
            route = f"{method.upper()} {path}"
            yield route
            yield from (f"{route} {one['name']}" for one in operation.get("parameters", ()))
            yield from (
                f"{route} gives {kind}" for kind in operation["responses"]["200"]["content"]
            )
    for name, shape in description["components"]["schemas"].items():
        yield from (f"schema {name}.{key}" for key in shape.get("properties", ()))


def test_the_surface_is_the_pinned_one(tmp_path):
    parts = {"py": library(), "cli": command_line(), "json": json_keys(tmp_path), "http": routes()}
    found = {f"{part}: {line}" for part, lines in parts.items() for line in lines}
    pinned = set(PINNED.read_text().splitlines())
    assert not pinned - found, "programs that use these would break"
    assert not found - pinned, "add these to surface.txt:\n" + "\n".join(sorted(found - pinned))


def test_a_name_that_is_not_public():
    assert sorted(dir(cpml_uti)) == sorted(cpml_uti.__all__)
    with pytest.raises(AttributeError):
        cpml_uti.Stamper  # noqa: B018


@pytest.mark.parametrize("context", list(commands()), ids=lambda context: context.command_path)
def test_each_help_has_an_example_that_parses(context):
    example = shlex.split(context.command.help.split("Example:\n")[1].replace("\\\n", " "))
    assert " ".join(example).startswith(context.command_path)
    own = [one for one in commands() if f"{' '.join(example)} ".startswith(f"{one.command_path} ")]
    arguments = example[len(own[-1].command_path.split()) :]
    own[-1].command.make_context("example", arguments, own[-1].parent)
    options = [one for one in context.command.params if isinstance(one, click.Option)]
    assert all(one.help or one.hidden for one in options)
