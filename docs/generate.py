"""Rewrites the library's keywords and the reference at the end of some pages.

Run it as `python -m docs.generate`.
The product is imported on use, because it needs the keywords, which are written first.
"""

import dataclasses
import inspect
import json
import re
import textwrap
import typing
from itertools import groupby
from pathlib import Path

import click

from docs import keywords

MARK = "<!-- Generated from here on by `python -m docs.generate`. -->\n"
HERE = Path(__file__).resolve().parent
_INTERNAL = ("is_doubt",)
"""Attributes that the manual does not promise."""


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


def _code(names):
    return ", ".join(f"`{name}`" for name in names)


def _wrapped(text):
    return "\n" + textwrap.fill(text, 120, break_long_words=False, break_on_hyphens=False)


def _table(heading, header, rows):
    yield f"\n{heading}\n"
    for cells in (header, ["---"] * len(header), *rows):
        yield "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


def _keys_by_value(mapping):
    return {v: [key for key in mapping if mapping[key] == v] for v in mapping.values()}


def _settings():
    from cpml_uti.options.file import KEYS, keys_of
    from cpml_uti.options.table import COMMANDS, OPTIONS

    def row(option):
        users = [name for name in sorted(COMMANDS) if keys_of(name).get(option.name) is option]
        kind = option.kind
        takes = " or ".join(kind.choices) or kind.metavar or "true or false"
        said = option.help
        if option.default:
            said += f" Default: `{json.dumps(option.default)}`."
        if option.variable:
            said += f" Variable: `{option.variable}`."
        takes += ", or a list" * (kind.is_repeatable and not kind.parse)
        return users and (f"`{option.name}`", takes, said, ", ".join(users))

    options = sorted((one for one in OPTIONS if one.name in KEYS), key=lambda one: one.name)
    return _table("## Keys", ("Key", "Takes", "Means", "For"), filter(None, map(row, options)))


def _party_columns():
    from cpml_uti.model.receipts import REGIMES
    from cpml_uti.parties.party import CHOICES
    from cpml_uti.parties.table import COLUMNS

    words = CHOICES | {"reports_for_us": REGIMES}
    rows = [(f"`{n}`", ", ".join(COLUMNS[n][1:]), _code(words.get(n, ()))) for n in COLUMNS]
    return _table("## Headers and words", ("Column", "Other headers", "Takes only"), rows)


def _columns(heading, fields, needed=()):
    def row(field):
        meant = _keys_by_value({w: c for w, c in field.words.items() if w != c.lower()})
        words = "; ".join(f"{', '.join(some)} for `{code}`" for code, some in meant.items())
        said = [field.help, "Needed." * (field.name in needed), words and f"Write also {words}."]
        return f"`{field.name}`", " ".join(filter(None, said)), ", ".join(field.spellings)

    return _table(f"### {heading}", ("Column", "Holds", "Other headers"), map(row, fields))


def _table_columns():
    from cpml_uti.inputs.receipts.table import FIELDS
    from cpml_uti.inputs.table.history import HISTORY_FIELDS
    from cpml_uti.inputs.table.recap_cells import recap_fields
    from cpml_uti.inputs.table.sides import SIDE_FIELDS
    from cpml_uti.options import layouts
    from cpml_uti.options.table import settings_options
    from cpml_uti.schemes.registry import all_schemes

    for scheme in all_schemes():
        needed = [field.name for field in scheme.fields if field.required]
        yield from _columns(f"Scheme {scheme.name}", (*scheme.fields, *scheme.factors), needed)
    yield from _columns("In place of buyer and seller", SIDE_FIELDS)
    rows = [(f"`{field.name}`", ", ".join(field.spellings)) for field in recap_fields()]
    yield from _table("### A recap", ("Column", "Other headers"), rows)
    yield from _columns("History", HISTORY_FIELDS)
    yield from _columns("Receipts", FIELDS)
    rows = [(f"`{key}`", settings_options()[key].help) for key in layouts.OPTIONS]
    yield from _table("## Options in a layout", ("Key", "Means"), rows)


def _scheme_tables():
    import cpml_uti
    from cpml_uti.schemes.acer.algorithm import CONTRACT_TYPES, UNITS
    from cpml_uti.schemes.ccg.events import EVENTS

    terms = {"buyer": "A0001234X.DE", "seller": "B0005678Y.NL", "commodity": "EL"}
    terms |= {"delivery_point": "10YNL----------L"}
    terms |= {"delivery_start": "2015-01-01", "delivery_end": "2015-01-31"}

    def merged(kind):
        for scheme, day in (("acer", "trade_date"), ("acer-contract", "contract_date")):
            for settlement in "PC":
                fields = {day: "2014-11-21", "contract_type": kind, "settlement": settlement}
                yield cpml_uti.generate(scheme, terms | fields).key["contract_type"]

    header = ("Given", "UTI, physical", "UTI, cash", "Contract ID, physical", "Contract ID, cash")
    rows = [(kind, *merged(kind)) for kind in CONTRACT_TYPES]
    yield from _table("## ACER's contract types", header, rows)
    units = _keys_by_value(UNITS).items()
    rows = [(_code(some), f"{10**power:,} `{unit}`") for (unit, power), some in units]
    yield from _table("## ACER's units", ("Unit", "Counts as"), rows)
    rows = [(f"`{event}`", _code(needed)) for event, (needed, _) in EVENTS.items()]
    yield from _table("## CC&G's events", ("Event", "Needs"), rows)


def _markets():
    from cpml_uti.model.clock import ZONES

    yield "\n## Markets"
    yield _wrapped(", ".join(f"`{market}` {zone}" for market, zone in sorted(ZONES.items())))


def _reasons():
    from cpml_uti.operations.status.run import _CAUSES

    def worded(text):
        return re.sub(r"\{(\w+)\}", lambda slot: slot[1].upper(), text.replace("{terms}", ""))

    rows = [(f"`{why}`", worded(text)) for why, text in _CAUSES.items()]
    return _table("## Reasons", ("`why`", "The status report says"), rows)


def _doubts():
    from cpml_uti.model.codes import DOUBTS

    yield "\n## Codes that `--allow` takes"
    yield _wrapped(_code(sorted(DOUBTS)))


def _paragraphs(documented):
    """Its own docstring, up to the examples."""
    text = inspect.cleandoc(documented.__doc__ or "").partition(">>>")[0]
    if not text.startswith(f"{documented.__name__}("):  # what a dataclass makes up
        yield from (_wrapped(part) for part in text.split("\n\n") if part.strip())


def _call(name, function):
    signature, positional, named = inspect.signature(function), [], []
    for one in signature.parameters.values():
        if one.kind is one.VAR_KEYWORD:
            named += typing.get_args(one.annotation)[0].__annotations__
        elif one.name != "self":
            (named if one.kind is one.KEYWORD_ONLY else positional).append(one.name)
    result = re.sub(r"\w+\.", "", inspect.formatannotation(signature.return_annotation))
    yield f"\n### `{name}({', '.join(positional)}) -> {result}`"
    yield from _paragraphs(function)
    if named:
        yield _wrapped(f"Keywords: {_code(sorted(named))}.")


def _library():
    import cpml_uti
    from cpml_uti.ledger.events import Happened

    public = {name: getattr(cpml_uti, name) for name in cpml_uti.__all__}
    yield "\n## Functions"
    for name, function in public.items():
        if inspect.isfunction(function):
            yield from _call(name, function)
    yield "\n## Ledger"
    yield from _paragraphs(cpml_uti.Ledger)
    members = {name: one for name, one in vars(cpml_uti.Ledger).items() if name[0] != "_"}
    methods = {name: one for name, one in members.items() if inspect.isfunction(one)}
    yield _wrapped(f"Attributes: {_code(name for name in members if name not in methods)}.")
    for name, method in methods.items():
        yield from _call(f"Ledger.{name}", method)
    yield "\n## Records"
    for name, kind in sorted(public.items(), key=lambda item: item[0] != "Record"):
        if dataclasses.is_dataclass(kind) or kind is cpml_uti.StatusReport:
            yield f"\n### {name}"
            yield from _paragraphs(kind)
            own = [one for one in inspect.get_annotations(kind) if one not in _INTERNAL]
            own += [one for one in ("ok", "to_dict") if one in vars(kind)]
            base = "those of `Record`, and " * (cpml_uti.Record in kind.__bases__)
            yield _wrapped(f"Attributes: {base}{_code(own)}.")
            if kind is cpml_uti.LedgerEvent:
                yield _wrapped(f"`happened` is one of {_code(Happened)}.")


def _shape(schema):
    """The names of the JSON objects that a schema refers to."""
    return dict.fromkeys(re.findall(r'schemas/(\w+)"', json.dumps(schema)))


def _routes():
    from cpml_uti.server.app import create_app

    description = create_app(None, needs_token=False).openapi()
    for path, methods in description["paths"].items():
        for method, route in methods.items():
            yield f"\n## `{method.upper()} {path}`"
            yield from map(_wrapped, route["description"].split("\n\n"))
            answers = route["responses"]["200"]["content"]
            facts = {
                "Role": [route["x-role"]],
                "Query": [p["name"] for p in route.get("parameters", ()) if p["in"] == "query"],
                "Body": _shape(route.get("requestBody")),
                "Answer": [*_shape(answers), *(one for one in answers if "json" not in one)],
            }
            yield _wrapped(" ".join(f"{k}: {_code(some)}." for k, some in facts.items() if some))

    def keys(shape):
        for key, value in shape.get("properties", {}).items():
            inner = " or ".join(_shape(value))
            yield f"`{key}`" + (inner and f" ({inner})")

    shapes = description["components"]["schemas"].items()
    rows = [(name, ", ".join(keys(shape))) for name, shape in shapes]
    yield from _table("## JSON objects", ("Object", "Keys"), rows)


SECTIONS = {
    "commands.md": _help_pages,
    "documents.md": _markets,
    "findings.md": _doubts,
    "library.md": _library,
    "mappings.md": _mapping_tables,
    "parties.md": _party_columns,
    "progress.md": _reasons,
    "routes.md": _routes,
    "schemes.md": _scheme_tables,
    "settings.md": _settings,
    "tables.md": _table_columns,
}


def refreshed(name):
    written = (HERE / name).read_text("utf-8").partition(MARK)[0]
    return written + MARK + "\n".join(SECTIONS[name]()) + "\n"


if __name__ == "__main__":
    keywords.TARGET.write_text(keywords.source(), "utf-8")
    for page in SECTIONS:
        (HERE / page).write_text(refreshed(page), "utf-8")
