"""`cpml-uti.toml`: its keys, and which command each goes to. docs/settings.md describes it."""

import os
import re
from collections.abc import Callable, Collection, Mapping
from datetime import date
from typing import Any

from cpml_uti.model.findings import SetupError, quoted, reason
from cpml_uti.options.keys import (
    COLUMNS,
    FLAGS,
    KEYS,
    KEYS_OF_COMMAND,
    KEYWORDS,
    LISTS,
    PATHS,
    RANGES,
    keys_of,
)
from cpml_uti.options.layouts import layout_of, nearest
from cpml_uti.options.settings import CHOICES, ExistingLedger, columns_of, size_of
from cpml_uti.options.toml import read_toml
from cpml_uti.schemes.registry import all_schemes, scheme_named

_RIVALS = {"out": "in_place", "in_place": "out"}
_DELIVERY = ("out", "in_place", "reply", "done", "failed")


def _fields_of(command: str) -> Collection[str]:
    group, _, name = command.partition(" ")
    return scheme_named(name).key_fields if group == "generate" and name else ()


class SettingsFile:
    """`tables` has each table's values by command, with "" for the top level. Raises SetupError."""

    def __init__(self, path: str) -> None:
        self.path = path
        self.tables: dict[str, dict[str, Any]] = {}
        try:
            entries = read_toml(path)
            self.layouts = _layouts(entries.pop("layouts", {}))
            self._add("", entries)
        except (OSError, ValueError) as problem:
            why = reason(problem) if isinstance(problem, OSError) else str(problem)
            if re.search(r"Unescaped '\\'|hex value", why):
                why += ". Put text with backslashes in single quotes"
            if "Cannot overwrite" in why:
                why += (
                    '. Give each key once, and write a table like [ledger.list] as ["ledger list"]'
                )
            raise SetupError(f"The settings file {quoted(path)} cannot be used: {why}.") from None

    def values_for(self, command: str) -> dict[str, tuple[Any, str]]:
        """By key, the value and the table that it comes from. The narrowest table wins."""
        keys = keys_of(command)
        found: dict[str, tuple[Any, str]] = {}
        for table in dict.fromkeys(("", command.partition(" ")[0], command)):
            for key, value in self.tables.get(table, {}).items():
                if key in keys or table == command:
                    if value and _RIVALS.get(key) not in self.tables[table]:
                        found.pop(_RIVALS.get(key, ""), None)
                    found[key] = value, table
        return found

    def under(self, command: str, given: Mapping[str, Any]) -> dict[str, Any]:
        """The arguments that the file adds to those that were given. A trade's are in `fields`."""
        added: dict[str, Any] = {"fields": {}}
        if self.layouts and command in ("reconcile", "serve"):
            added["layouts"] = {**self.layouts, **(given.get("layouts") or {})}
        for key, (value, _) in self.values_for(command).items():
            if command == "stamp" and given.get("record_only") and key in _DELIVERY:
                continue  # the daily job's folders would empty an archive, and send it again
            name = KEYWORDS.get(key, key)
            if name not in given and not given.get(_RIVALS.get(key, "")):
                (added["fields"] if key in _fields_of(command) else added)[name] = value
        return added

    def _add(self, command: str, entries: Mapping[str, Any]) -> None:
        known = keys_of(command) if command else KEYS
        for key, value in entries.items():
            if isinstance(value, dict) and key not in COLUMNS:
                self._add(_command_named(f"{command} {key}".strip()), value)
            elif key in known or key in _fields_of(command):
                read = self._reader(key) if key in known else _field_value
                try:
                    self.tables.setdefault(command, {})[key] = read(value)
                except ValueError as problem:
                    raise ValueError(f"{key} takes {problem}") from None
            else:
                where = f"[{command.replace(' ', '.')}]" if command else "it"
                closest = nearest(key, [*known, *_fields_of(command)])
                raise ValueError(f"{where} takes no key {quoted(key)}. The nearest is {closest}")

    def _reader(self, key: str) -> Callable[[Any], Any]:
        readers: dict[str, Callable[[Any], Any]] = {
            **dict.fromkeys(FLAGS, _flag),
            **dict.fromkeys(RANGES, lambda value: _whole_number(value, *RANGES[key])),
            **dict.fromkeys(CHOICES, lambda value: _choice(value, CHOICES[key])),
            **dict.fromkeys(PATHS, self._path),
            "parties": lambda value: tuple(map(self._path, _list(value))),
            **dict.fromkeys(LISTS, lambda value: tuple(map(_text, _list(value)))),
            **dict.fromkeys(COLUMNS, _columns),
            "ledger": self._ledger,
            "max_size": lambda value: size_of(str(value)),
        }
        return readers.get(key, _text)

    def _path(self, value: Any) -> str:
        if not _text(value).strip() or "\0" in _text(value):
            raise ValueError("a path")
        return os.path.join(os.path.dirname(self.path), os.path.expanduser(_text(value)))

    def _ledger(self, value: Any) -> str:
        is_url = re.search(r"://|^\w{2,}:", _text(value))
        return ExistingLedger(value if is_url else self._path(value))


def _command_named(name: str) -> str:
    commands = [*KEYS_OF_COMMAND, "ledger"]
    if name not in commands:
        commands += [f"generate {scheme.name}" for scheme in all_schemes()]
    if name not in commands:
        closest = nearest(name, [*commands, "layouts"])
        raise ValueError(f"{quoted(name)} is no command. The nearest is {closest}")
    return name


def _layouts(tables: Any) -> dict[str, Any]:
    """As they are written, once each has been found sound."""
    if not isinstance(tables, dict):
        raise ValueError("each layout must be a table, such as [layouts.NAME]")
    for name, entries in tables.items():
        layout_of(name, entries)
    return tables


def _text(value: Any) -> str:
    if not isinstance(value, str) and type(value) is not date:
        raise ValueError("text in quotes")
    return str(value)


def _field_value(value: Any) -> str:
    """Never a float, whose digits may not be those that were written."""
    return str(value) if isinstance(value, int) else " ".join(map(_text, _list(value)))


def _list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _flag(value: Any) -> bool:
    if not isinstance(value, bool):
        raise ValueError("true or false, without quotes")
    return value


def _whole_number(value: Any, least: int, most: int) -> int:
    if type(value) is not int or not least <= value <= most:
        raise ValueError(f"a whole number from {least} to {most}")
    return value


def _choice(value: Any, choices: tuple[str, ...]) -> str:
    if value not in choices:
        raise ValueError(" or ".join(choices))
    return str(value)


def _columns(value: Any) -> dict[str, str]:
    if isinstance(value, dict):
        value = [f"{name}={_text(header)}" for name, header in value.items()]
    return columns_of(map(_text, _list(value)))
