"""The mapping tables: TOML files of XPaths, loaded and checked. docs/mappings.md has the format."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, NamedTuple

from lxml import etree

from cpml_uti.inputs.xml.conversions import CONVERSIONS
from cpml_uti.inputs.xml.xpaths import XPath, compiled
from cpml_uti.model.findings import PathLike, SetupError
from cpml_uti.options.settings import Settings
from cpml_uti.options.toml import read_toml
from cpml_uti.schemes.registry import scheme_named

ANY_TYPE = "*"
PARTIES = ("buyer", "seller")
_ROW_OPTIONS = {
    **dict.fromkeys(("if_present", "default", "value", "values"), ()),
    "pick": ("first", "earliest", "latest", "lowest"),
    "convert": tuple(CONVERSIONS),
}
_NODE_OPTIONS = {"buyer_is": (), "lowest_lei": (), "pick": ("first",)}
_TABLE_OPTIONS = ("scheme", "use", "nodes", "sort_parties", "only_if")
# Each section that can be mapped, with the nodes that its format gives to every table.
Sections = Mapping[str, tuple[str, ...]]


@dataclass(slots=True, eq=False, repr=False)
class Rule:
    """Where one key field, or one named node, comes from. With no paths a field is `default`."""

    name: str
    paths: tuple[XPath, ...]
    form: Callable[[str], str]
    pick: str | None = None
    if_present: XPath | None = None
    default: str = ""
    buyer_is: XPath | None = None
    lowest_lei: XPath | None = None
    values: Mapping[str, str] | None = None
    convert: str | None = None


class MappingTable:
    """One table, with its shared rows merged in. XPaths compile on first use."""

    def __init__(self, entries: Mapping[str, Any], namespace: str = "") -> None:
        self._entries, self._namespace = entries, namespace
        self._in_namespace: dict[str, MappingTable] = {}
        self.scheme = scheme_named(entries.get("scheme", Settings.scheme))
        self.sort_parties: bool = entries.get("sort_parties", False)

    def in_namespace(self, namespace: str) -> "MappingTable":
        if namespace not in self._in_namespace:
            self._in_namespace[namespace] = MappingTable(self._entries, namespace)
        return self._in_namespace[namespace]

    @cached_property
    def rows(self) -> tuple[Rule, ...]:
        entries, namespace = self._entries, self._namespace
        fields = [f for name, f in self.scheme.key_fields.items() if name in entries]
        return tuple(_rule(f.name, entries[f.name], f.form or f.check, namespace) for f in fields)

    @cached_property
    def nodes(self) -> tuple[Rule, ...]:
        entries = self._entries["nodes"].items()
        return tuple(_rule(name, entry, None, self._namespace) for name, entry in entries)

    @cached_property
    def only_if(self) -> XPath | None:
        """What a trade must have for the table to cover it."""
        text = self._entries.get("only_if")
        return None if text is None else compiled(_of_type(text, str, "only_if"), self._namespace)


class MappingTables(NamedTuple):
    """`by_type` goes by scheme, section and type."""

    sections: Sections
    by_type: Mapping[tuple[str, str, str], MappingTable] = {}
    shared: Mapping[str, Mapping[str, Any]] = {}

    def find(self, scheme: str, section: str, kind: str) -> MappingTable | None:
        by_type = self.by_type
        return by_type.get((scheme, section, kind)) or by_type.get((scheme, section, ANY_TYPE))


def combined(sections: Sections, files: Iterable[dict[str, Any]]) -> MappingTables:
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
                _check(table, tables.sections[key[1]], f"the table for {key[1]} {key[2]}")
    except (OSError, ValueError, SetupError) as problem:
        raise SetupError(
            f"{os.fspath(mappings)} cannot be used: {problem}", setting="mappings"
        ) from None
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
    _only(entries, {*fields, *_TABLE_OPTIONS, *also}, "a table")
    return merged


def _rule(name: str, entry: Any, form: Callable[[str], str] | None, namespace: str) -> Rule:
    allowed = _ROW_OPTIONS if form else _NODE_OPTIONS
    options = dict(entry) if isinstance(entry, dict) else {"xpath": entry}
    texts = _texts(options.pop("xpath", [] if "value" in options else None), f"{name}'s xpath")
    _only(options, set(allowed), name)
    if texts and "value" in options:
        raise ValueError(f"{name} takes an xpath or a value, not both")
    for option, value in options.items():
        _of_type(value, dict if option == "values" else str, f"{name}'s {option}")
        if allowed[option]:
            _only([value], set(allowed[option]), f"{name}'s {option}")
        elif option == "values":
            _texts(list(value.values()), f"{name}'s values", at_least=1)
        elif option in ("default", "value"):
            options[option] = value.strip() and (form or str)(value.strip())
        else:
            options[option] = compiled(value, namespace)
    if "value" in options:
        options["default"] = options.pop("value")
    return Rule(name, tuple(compiled(text, namespace) for text in texts), form or str, **options)


def _check(table: MappingTable, given: tuple[str, ...], where: str) -> None:
    rows = {row.name: row for row in table.rows}
    fields = table.scheme.key_fields
    if missing := [field for field in fields if field not in rows]:
        raise ValueError(f"{where} has no row for {', '.join(missing)}; write [] for a blank field")
    for field, row in rows.items():
        has_default = row.default and fields[field].kind != "party"
        if fields[field].required and not has_default and (not row.paths or row.if_present):
            raise ValueError(f"in {where}, {field} may not be blank")
    known = set(given)
    if table.only_if:
        _try_out(table.only_if, set(), where)
    for row in (*table.rows[:2], *table.nodes, *table.rows[2:]):
        if row.pick in ("earliest", "latest") and fields[row.name].kind != "date":
            raise ValueError(f"in {where}, {row.name} is no date, so it has no {row.pick}")
        if row.buyer_is and not row.paths:
            raise ValueError(f"in {where}, {row.name} has buyer_is but no xpath")
        if row.default and row.paths and not row.if_present:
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
