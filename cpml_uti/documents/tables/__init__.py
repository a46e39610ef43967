"""The mapping tables: TOML files of XPaths, loaded and checked. docs/mappings.md has the format."""

import os
import re
import tomllib
from collections.abc import Callable, Iterable, Mapping
from functools import cache, cached_property, reduce
from typing import Any, NamedTuple

from lxml import etree

from cpml_uti.documents.model import SECTIONS
from cpml_uti.documents.places import Element
from cpml_uti.files import PathLike
from cpml_uti.findings import SetupError
from cpml_uti.identifiers import efet

BUILT_IN = tuple(
    os.path.join(os.path.dirname(__file__), f"{name}.toml")
    for name in ("shared", "commodities", "fx", "irs", "etd")
)
_LARGEST_FILE = 1024**2
_NODE_NAME = re.compile(r"\$([A-Za-z_]\w*)")
_ROW_OPTIONS = {"if_present": (), "default": (), "pick": ("first", "earliest", "latest")}
_NODE_OPTIONS = {"buyer_is": (), "lowest_lei": (), "pick": ("first",)}


class Path(NamedTuple):
    """An XPath, the names of the nodes that it uses, and whether it only names a child."""

    text: str
    select: Callable[..., list[Element]]
    nodes: tuple[str, ...]
    is_child: bool


class Row(NamedTuple):
    """Where one key field, or one named node, comes from. With no paths a field is blank."""

    name: str
    paths: tuple[Path, ...]
    pick: str | None = None
    if_present: Path | None = None
    default: str = ""
    buyer_is: Path | None = None
    lowest_lei: Path | None = None


class Table:
    """One table, with its shared rows merged in. XPaths compile on first use."""

    def __init__(self, entries: Mapping[str, Any]) -> None:
        self._entries = entries
        self.sort_parties: bool = entries.get("sort_parties", False)

    @cached_property
    def rows(self) -> tuple[Row, ...]:
        fields = [field for field in efet.FIELDS if field in self._entries]
        return tuple(_row(field, self._entries[field], _ROW_OPTIONS) for field in fields)

    @cached_property
    def nodes(self) -> tuple[Row, ...]:
        entries = self._entries["nodes"].items()
        return tuple(_row(name, entry, _NODE_OPTIONS) for name, entry in entries)


class Tables(NamedTuple):
    """`unmapped` reads only the parties and the date, of a trade that has no table."""

    by_type: Mapping[tuple[str, str], Table]
    shared: Mapping[str, Mapping[str, Any]]
    unmapped: Table


def combined(files: Iterable[dict[str, Any]]) -> Tables:
    tables = reduce(_extended, files, Tables({}, {}, Table({})))
    return tables._replace(unmapped=Table(tables.shared["parties"]))


@cache
def _built_in() -> Tables:
    return combined(map(_read, BUILT_IN))


def load(mappings: PathLike | None = None) -> Tables:
    """The built-in tables, with those of the user's file added or put in their place."""
    built_in = _built_in()
    if mappings is None:
        return built_in
    try:
        tables = _extended(built_in, _read(mappings))
        if tables.by_type == built_in.by_type:
            raise ValueError("it has no [[table]]")
        for (section, kind), table in tables.by_type.items():
            if table is not built_in.by_type.get((section, kind)):
                _check(table, f"the table for {section} {kind}")
    except (OSError, ValueError, RecursionError) as problem:
        raise SetupError(f"--mappings {os.fspath(mappings)} cannot be used: {problem}") from None
    return tables


def _read(path: PathLike) -> dict[str, Any]:
    with open(path, "rb") as stream:
        data = stream.read(_LARGEST_FILE + 1)
    if len(data) > _LARGEST_FILE:
        raise ValueError("it is over 1 MiB")
    return tomllib.loads(
        data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    )


def _extended(tables: Tables, file: dict[str, Any]) -> Tables:
    _only(file, {"rows", "table"}, "the file")
    shared, by_type = dict(tables.shared), dict(tables.by_type)
    for name, entries in _of_type(file.get("rows", {}), dict, "rows").items():
        shared[name] = _merged(entries, shared, set())
    defined = set()
    for entries in _of_type(file.get("table", []), list, "table (write [[table]])"):
        table = Table(_merged(entries, shared, {"sections", "types"}))
        for section in _texts(entries.get("sections"), "sections", at_least=1):
            _only([section], set(SECTIONS), "sections")
            for kind in _texts(entries.get("types"), "types", at_least=1):
                if (section, kind) in defined:
                    raise ValueError(f"{section} {kind} has two tables")
                defined.add((section, kind))
                by_type[section, kind] = table
    return tables._replace(by_type=by_type, shared=shared)


def _merged(
    entries: Any, shared: Mapping[str, Mapping[str, Any]], also: set[str]
) -> dict[str, Any]:
    _of_type(entries, dict, "a table")
    _only(entries, {*efet.FIELDS, "use", "nodes", "sort_parties", *also}, "a table")
    _of_type(entries.get("sort_parties", False), bool, "sort_parties")
    used = _texts(entries.get("use", []), "use")
    _only(used, set(shared), "use")
    merged: dict[str, Any] = {"nodes": {}}
    for part in (*(shared[name] for name in used), entries):
        nodes = merged["nodes"] | _of_type(part.get("nodes", {}), dict, "nodes")
        merged = {**merged, **part, "nodes": nodes}
    return merged


def _row(name: str, entry: Any, allowed: Mapping[str, tuple[str, ...]]) -> Row:
    options = dict(entry) if isinstance(entry, dict) else {"xpath": entry}
    paths = tuple(map(_compiled, _texts(options.pop("xpath", None), f"{name}'s xpath")))
    _only(options, set(allowed), name)
    for option, value in options.items():
        _of_type(value, str, f"{name}'s {option}")
        if allowed[option]:
            _only([value], set(allowed[option]), f"{name}'s {option}")
        elif option == "default":
            options[option] = efet.normalise(name, value)
        else:
            options[option] = _compiled(value)
    return Row(name, paths, **options)


def _compiled(text: str) -> Path:
    try:
        select = etree.XPath(text, regexp=False, smart_strings=False)
    except etree.XPathError as problem:
        raise ValueError(f"{text!r} is not XPath 1.0: {problem}") from None
    return Path(text, select, tuple(dict.fromkeys(_NODE_NAME.findall(text))), text.isalpha())


def _check(table: Table, where: str) -> None:
    rows = {row.name: row for row in table.rows}
    if missing := [field for field in efet.FIELDS if field not in rows]:
        raise ValueError(f"{where} has no row for {', '.join(missing)}; write [] for a blank field")
    for field in efet.REQUIRED:
        if not rows[field].paths or rows[field].if_present:
            raise ValueError(f"in {where}, {field} may not be blank")
    known: set[str] = set()
    for row in (*table.rows[:2], *table.nodes, *table.rows[2:]):
        if row.pick in ("earliest", "latest") and not row.name.endswith("_date"):
            raise ValueError(f"in {where}, {row.name} is no date, so it has no {row.pick}")
        if row.buyer_is and not row.paths:
            raise ValueError(f"in {where}, {row.name} has buyer_is but no xpath")
        if row.default and not row.if_present:
            raise ValueError(f"in {where}, {row.name} has a default but no if_present")
        for path in filter(None, (*row.paths, row.if_present, row.buyer_is, row.lowest_lei)):
            _try_out(path, known, where)
        if row in table.nodes:
            known.add(row.name)


def _try_out(path: Path, known: set[str], where: str) -> None:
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
