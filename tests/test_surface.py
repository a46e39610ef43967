"""The names that the manual gives to users' programs, against the snapshot in `surface.txt`.

`python -m tests.test_surface` rewrites the snapshot. If a name goes, say so in the changelog.
"""

import inspect
import re
import shlex
import tempfile
import typing
from pathlib import Path

import click
import pytest

import cpml_uti
from docs.generate import commands
from tests.helpers.builders import Deal
from tests.helpers.serving import serving
from tests.helpers.support import FIXTURES, PARTIES, ROOT

SNAPSHOT = ROOT / "tests" / "surface.txt"


def documented_words():
    """The words in the user manual's code, with `_` for `-`."""
    pages = {ROOT / "README.md", *(ROOT / "docs").glob("*.md")} - {ROOT / "docs/architecture.md"}
    manual = "".join(page.read_text("utf-8") for page in pages)
    code = " ".join(re.findall(r"(?s)```.*?```|`[^`]*`", manual))
    return set(re.findall(r"[^\W_]\w*", code.replace("-", "_")))


def parameters(function):
    for one in inspect.signature(function).parameters.values():
        if one.kind is one.VAR_KEYWORD:
            yield from typing.get_args(one.annotation)[0].__annotations__
        elif one.name != "self":
            yield one.name


def library():
    for name in cpml_uti.__all__:
        public = getattr(cpml_uti, name)
        if inspect.isfunction(public):
            yield f"{name}()", parameters(public)
        elif inspect.isclass(public) and name != "Parties":
            hidden_bases = [
                one
                for one in public.__bases__
                if one.__name__ not in cpml_uti.__all__ and one.__module__.startswith("cpml_uti")
            ]
            members = (member for one in (public, *hidden_bases) for member in vars(one))
            yield name, {*members, *inspect.get_annotations(public)}
    for name, method in inspect.getmembers(cpml_uti.Ledger, inspect.isfunction):
        if not name.startswith("_"):
            yield f"Ledger.{name}()", parameters(method)


def command_line():
    for context in commands():
        options = [one for one in context.command.params if isinstance(one, click.Option)]
        yield context.command_path, [one.opts[0][2:] for one in options if not one.hidden]


def keys(value):
    """At any depth."""
    if isinstance(value, dict):
        yield from value
        value = list(value.values())
    if isinstance(value, list):
        for inner in value:
            yield from keys(inner)


def json_keys():
    trade, morning = Deal().ecm("A"), FIXTURES / "broker-morning"
    with (
        tempfile.TemporaryDirectory() as folder,
        cpml_uti.Ledger(Path(folder, "l.db"), create=True) as ledger,
    ):
        pairs = cpml_uti.reconcile(morning / "ours", morning / "broker", parties=PARTIES)
        answers = {
            "stamp": cpml_uti.stamp(trade, ledger=ledger),
            "explain": cpml_uti.explain(trade),
            "validate": cpml_uti.validate(b"<"),
            "verify": cpml_uti.verify(trade, Deal(date="2026-03-03").uti()),
            "reconcile": pairs[1],
            "generate": cpml_uti.generate("efet", cpml_uti.explain(trade).key),
            "decode": cpml_uti.decode(Deal().uti()),
            "ledger show": ledger.show("A")[0],
            "ledger check": ledger.check(),
        }
    for name, answer in answers.items():
        yield f"JSON of {name}", keys(answer.to_dict())


def routes():
    with serving() as server:
        description = server.http.get("/openapi.json").json()
    for path, methods in description["paths"].items():
        for method, operation in methods.items():
            yield f"{method.upper()} {path}", [p["name"] for p in operation.get("parameters", ())]
    shapes = description["components"]["schemas"].values()
    yield "JSON of the service", [key for shape in shapes for key in shape.get("properties", ())]


def surface():
    """Each command, function, class, answer and route, with its documented names."""
    words = documented_words()
    return {
        owner: sorted({name for name in names if name.replace("-", "_") in words})
        for part in (command_line, library, json_keys, routes)
        for owner, names in part()
    }


def pairs_of(names_by_owner):
    return {(owner, name) for owner, names in names_by_owner.items() for name in ("", *names)}


def test_the_documented_names_are_those_of_the_snapshot():
    lines = (line.partition(":") for line in SNAPSHOT.read_text().splitlines())
    before, now = pairs_of({owner: names.split() for owner, _, names in lines}), pairs_of(surface())
    assert not before - now, "programs that use these would break: see this module's docstring"
    assert not now - before, "run: python -m tests.test_surface"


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


if __name__ == "__main__":
    rows = (" ".join([f"{owner}:", *names]) + "\n" for owner, names in surface().items())
    SNAPSHOT.write_text("".join(rows))
