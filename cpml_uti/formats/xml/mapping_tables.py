"""The mapping tables: TOML files of XPaths, loaded and checked. docs/mappings.md has the format."""

import os
import re
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, reduce
from typing import Any, NamedTuple

from lxml import etree

from cpml_uti.formats.xml.elements import Element
from cpml_uti.model.findings import PathLike, SetupError
from cpml_uti.schemes.registry import scheme_named
from cpml_uti.settings.options import Settings
from cpml_uti.settings.toml import read_toml

_NODE_NAME = re.compile(r"\$([A-Za-z_]\w*)")
_ROW_OPTIONS = {"if_present": (), "default": (), "pick": ("first", "earliest", "latest")}
_NODE_OPTIONS = {"buyer_is": (), "lowest_lei": (), "pick": ("first",)}


class XPath(NamedTuple):
    """An XPath, the names of the nodes that it uses, and whether it only names a child."""

    text: str
    select: Callable[..., list[Element]]
    nodes: tuple[str, ...]
    is_child: bool


class Rule(NamedTuple):
    """Where one key field, or one named node, comes from. With no paths a field is blank."""

    name: str
    paths: tuple[XPath, ...]
    form: Callable[[str], str]
    pick: str | None = None
    if_present: XPath | None = None
    default: str = ""
    buyer_is: XPath | None = None
    lowest_lei: XPath | None = None


class MappingTable:
    """One table, with its shared rows merged in. XPaths compile on first use."""

    def __init__(self, entries: Mapping[str, Any]) -> None:
        self._entries = entries
        self.scheme = scheme_named(entries.get("scheme", Settings.scheme))
        self.sort_parties: bool = entries.get("sort_parties", False)

    @cached_property
    def rows(self) -> tuple[Rule, ...]:
        fields = [f for name, f in self.scheme.key_fields.items() if name in self._entries]
        return tuple(_rule(f.name, self._entries[f.name], f.form or f.check) for f in fields)

    @cached_property
    def nodes(self) -> tuple[Rule, ...]:
        entries = self._entries["nodes"].items()
        return tuple(_rule(name, entry, None) for name, entry in entries)


class MappingTables(NamedTuple):
    """`by_type` goes by scheme, section and type. `sections` are those that the format has."""

    sections: tuple[str, ...]
    by_type: Mapping[tuple[str, str, str], MappingTable] = {}
    shared: Mapping[str, Mapping[str, Any]] = {}


def combined(sections: tuple[str, ...], files: Iterable[dict[str, Any]]) -> MappingTables:
    return reduce(_extended, files, MappingTables(sections))


def with_users(built_in: MappingTables, mappings: PathLike | None) -> MappingTables:
    """The built-in tables, with those of the user's file added or put in their place."""
    if mappings is None:
        return built_in
    try:
        tables = _extended(built_in, read_toml(mappings))
        if tables.by_type == built_in.by_type:
            raise ValueError("it has no [[table]]")
        for key, table in tables.by_type.items():
            if table is not built_in.by_type.get(key):
                _check(table, f"the table for {key[1]} {key[2]}")
    except (OSError, ValueError, SetupError) as problem:
        raise SetupError(f"--mappings {os.fspath(mappings)} cannot be used: {problem}") from None
    return tables


def _extended(tables: MappingTables, file: dict[str, Any]) -> MappingTables:
    _only(file, {"rows", "table"}, "the file")
    shared, by_type = dict(tables.shared), dict(tables.by_type)
    for name, entries in _of_type(file.get("rows", {}), dict, "rows").items():
        shared[name] = _merged(entries, shared, set())
    defined = set()
    for entries in _of_type(file.get("table", []), list, "table (write [[table]])"):
        table = MappingTable(_merged(entries, shared, {"sections", "types"}))
        for section in _texts(entries.get("sections"), "sections", at_least=1):
            _only([section], set(tables.sections), "sections")
            for kind in _texts(entries.get("types"), "types", at_least=1):
                key = table.scheme.name, section, kind
                if key in defined:
                    raise ValueError(f"{section} {kind} has two tables")
                defined.add(key)
                by_type[key] = table
    return tables._replace(by_type=by_type, shared=shared)


def _merged(
    entries: Any, shared: Mapping[str, Mapping[str, Any]], also: set[str]
) -> dict[str, Any]:
    _of_type(entries, dict, "a table")
    _of_type(entries.get("sort_parties", False), bool, "sort_parties")
    used = _texts(entries.get("use", []), "use")
    _only(used, set(shared), "use")
    merged: dict[str, Any] = {"nodes": {}}
    for part in (*(shared[name] for name in used), entries):
        nodes = merged["nodes"] | _of_type(part.get("nodes", {}), dict, "nodes")
        merged = {**merged, **part, "nodes": nodes}
    fields = scheme_named(_of_type(merged.get("scheme", Settings.scheme), str, "scheme")).key_fields
    _only(entries, {*fields, "scheme", "use", "nodes", "sort_parties", *also}, "a table")
    return merged


def _rule(name: str, entry: Any, form: Callable[[str], str] | None) -> Rule:
    allowed = _ROW_OPTIONS if form else _NODE_OPTIONS
    options = dict(entry) if isinstance(entry, dict) else {"xpath": entry}
    paths = tuple(map(_compiled, _texts(options.pop("xpath", None), f"{name}'s xpath")))
    _only(options, set(allowed), name)
    for option, value in options.items():
        _of_type(value, str, f"{name}'s {option}")
        if allowed[option]:
            _only([value], set(allowed[option]), f"{name}'s {option}")
        elif option == "default":
            options[option] = value.strip() and (form or str)(value.strip())
        else:
            options[option] = _compiled(value)
    return Rule(name, paths, form or str, **options)


def _compiled(text: str) -> XPath:
    try:
        select = etree.XPath(text, regexp=False, smart_strings=False)
    except etree.XPathError as problem:
        raise ValueError(f"{text!r} is not XPath 1.0: {problem}") from None
    return XPath(text, select, tuple(dict.fromkeys(_NODE_NAME.findall(text))), text.isalpha())


def _check(table: MappingTable, where: str) -> None:
    rows = {row.name: row for row in table.rows}
    fields = table.scheme.key_fields
    if missing := [field for field in fields if field not in rows]:
        raise ValueError(f"{where} has no row for {', '.join(missing)}; write [] for a blank field")
    for field in fields:
        if fields[field].required and (not rows[field].paths or rows[field].if_present):
            raise ValueError(f"in {where}, {field} may not be blank")
    known: set[str] = set()
    for row in (*table.rows[:2], *table.nodes, *table.rows[2:]):
        if row.pick in ("earliest", "latest") and fields[row.name].kind != "date":
            raise ValueError(f"in {where}, {row.name} is no date, so it has no {row.pick}")
        if row.buyer_is and not row.paths:
            raise ValueError(f"in {where}, {row.name} has buyer_is but no xpath")
        if row.default and not row.if_present:
            raise ValueError(f"in {where}, {row.name} has a default but no if_present")
        for path in filter(None, (*row.paths, row.if_present, row.buyer_is, row.lowest_lei)):
            _try_out(path, known, where)
        if row in table.nodes:
            known.add(row.name)


def _try_out(path: XPath, known: set[str], where: str) -> None:
    if unknown := [name for name in path.nodes if name not in known]:
        raise ValueError(f"in {where}, {path.text!r} uses ${unknown[0]} before it is defined")
    try:
        result = path.select(etree.Element("trade"), **{name: [] for name in path.nodes})
    except etree.XPathError as problem:
        raise ValueError(f"in {where}, {path.text!r} cannot be evaluated: {problem}") from None
    if not isinstance(result, list):
        raise ValueError(f"in {where}, {path.text!r} must select elements")


def _only(names: Any, allowed: set[str], where: str) -> None:
    for name in names:
        if name not in allowed:
            raise ValueError(f"{where} takes {', '.join(sorted(allowed))}, not {name!r}")


def _of_type(value: Any, wanted: type, what: str) -> Any:
    if not isinstance(value, wanted):
        words = {dict: "a TOML table", list: "a list", str: "a string", bool: "true or false"}
        raise ValueError(f"{what} must be {words[wanted]}")
    return value


def _texts(value: Any, what: str, at_least: int = 0) -> list[str]:
    texts = [value] if isinstance(value, str) else _of_type(value, list, what)
    if len(texts) < at_least:
        raise ValueError(f"{what} may not be empty")
    return [_of_type(text, str, f"each of {what}") for text in texts]
