"""Reading `cpml-uti.toml`, which docs/settings.md describes."""

import os
import re
from collections.abc import Collection, Mapping
from datetime import date
from typing import Any

from cpml_uti.model.findings import SetupError, quoted, reason
from cpml_uti.options.layouts import layout_of
from cpml_uti.options.option import COLUMNS, LEDGER, RECAP_COLUMNS, Kind, Option, nearest
from cpml_uti.options.table import COMMANDS, OPTIONS, READING_LAYOUTS, SETTING_UP, options_of
from cpml_uti.options.toml import read_toml
from cpml_uti.schemes.registry import all_schemes, scheme_named

KEYS = {option.name: option for option in reversed(OPTIONS) if option.in_file}
_EXCLUDES = {"out": "in_place", "in_place": "out"}
_DELIVERY = ("out", "in_place", "reply", "done", "failed")
# These choose another UTI with no word said. `serve` takes the first group, and a request the rest.
_HASHING = ("scheme", "prefix", "generator", "venue_broker", "mappings")
_READING = ("sheet", "encoding", "date_order", "decimal_mark", "end_is_last_day")
_LAYOUT = ("layout", "columns", "fields")


def keys_of(command: str) -> dict[str, Option]:
    """What the file can give to a command, to any command of a group, or with "" to any at all."""
    if not command:
        return KEYS
    members = [name for name in COMMANDS if name.startswith(f"{command} ")] or [command]
    options = (options_of(name).values() for name in members if name not in SETTING_UP)
    return {option.name: option for some in options for option in some if option.in_file}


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
            self._read_table("", entries)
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
                    if value and _EXCLUDES.get(key) not in self.tables[table]:
                        found.pop(_EXCLUDES.get(key, ""), None)
                    found[key] = value, table
        return found

    def added_to(self, command: str, given: Mapping[str, Any]) -> dict[str, Any]:
        """The keywords that the file adds to the given ones. A trade's fields are in `fields`."""
        added: dict[str, Any] = {"fields": {}}
        if self.layouts and READING_LAYOUTS & {command, command.partition(" ")[0]}:
            added["layouts"] = {**self.layouts, **(given.get("layouts") or {})}
        for key, (value, _) in self.values_for(command).items():
            if command == "stamp" and given.get("record_only") and key in _DELIVERY:
                continue  # the daily job's folders would empty an archive, and send it again
            is_field = key in _fields_of(command)
            name = key if is_field else KEYS[key].keyword
            if name not in given and not given.get(_EXCLUDES.get(key, "")):
                (added["fields"] if is_field else added)[name] = value
        return added

    def reading_for(self, scheme: str, stated: Mapping[str, Any]) -> dict[str, Any]:
        """How `generate` reads trades, for a request. Its own `layout` says what is where."""
        added = self.added_to(f"generate {scheme}", stated)
        names = _READING if "layout" in stated else _LAYOUT + _READING
        return {name: added[name] for name in names if added.get(name)}

    def check_for_service(self, values: Mapping[str, Any], given: Collection[str]) -> None:
        """Raises SetupError if `serve` would hash otherwise than a command, by an oversight."""
        for table, entries in self.tables.items():
            issues = table.partition(" ")[0] in ("stamp", "generate")
            for key in (key for key in _HASHING if issues and key in entries):
                name = KEYS[key].keyword
                is_told = name in given or key in self.tables.get("serve", {})
                if not is_told and entries[key] != values.get(name, KEYS[key].default):
                    raise SetupError(
                        f"The settings file gives {key} to [{table.replace(' ', '.')}] and not to "
                        "the service, so the two could issue different UTIs. Move it above the "
                        "first table, or give the service its own under [serve]."
                    )

    def _read_table(self, command: str, entries: Mapping[str, Any]) -> None:
        options, fields = keys_of(command), _fields_of(command)
        for key, value in entries.items():
            if isinstance(value, dict) and not (
                key in KEYS and KEYS[key].kind in (COLUMNS, RECAP_COLUMNS)
            ):
                self._read_table(_command_named(f"{command} {key}".strip()), value)
            elif key in options or key in fields:
                try:
                    read = self._value(options[key], value) if key in options else _field(value)
                except ValueError as problem:
                    raise ValueError(f"{key} {problem}") from None
                self.tables.setdefault(command, {})[key] = read
            else:
                where = f"[{command.replace(' ', '.')}]" if command else "it"
                closest = nearest(key.replace("-", "_"), [*options, *fields])
                raise ValueError(f"{where} takes no key {quoted(key)}. The nearest is {closest}")

    def _value(self, option: Option, value: Any) -> Any:
        kind = option.kind
        if isinstance(value, dict):
            value = [f"{field}={_text(header)}" for field, header in value.items()]
        if kind.is_repeatable:
            value = tuple(self._single_value(kind, one) for one in _list(value))
        else:
            value = str(value) if kind.parse else self._single_value(kind, value)
        return kind.parse(value) if kind.parse else value

    def _single_value(self, kind: Kind, value: Any) -> Any:
        if kind.type is str:
            value = _text(value)
        kind.check_one(value)
        is_url = kind is LEDGER and re.search(r"://|^\w{2,}:", value)
        return self._path(value) if kind.is_path and not is_url else value

    def _path(self, path: str) -> str:
        if not path.strip() or "\0" in path:
            raise ValueError("takes a path")
        return os.path.join(os.path.dirname(self.path), os.path.expanduser(path))


def _command_named(name: str) -> str:
    commands = [*sorted(COMMANDS - SETTING_UP), "ledger"]
    if name not in commands:
        commands += [f"generate {scheme.name}" for scheme in all_schemes()]
    if name not in commands:
        closest = nearest(name, [*commands, "layouts"])
        raise ValueError(f"{quoted(name)} is no command. The nearest is {closest}")
    return name


def _layouts(tables: Any) -> dict[str, Any]:
    """Checks each layout, and gives them back as they are written."""
    if not isinstance(tables, dict):
        raise ValueError("each layout must be a table, such as [layouts.NAME]")
    for name, entries in tables.items():
        layout_of(name, entries)
    return tables


def _text(value: Any) -> str:
    if not isinstance(value, str) and type(value) is not date:
        raise ValueError("takes text in quotes")
    return str(value)


def _field(value: Any) -> str:
    """A float is refused, since its digits may not be those that were written."""
    return str(value) if isinstance(value, int) else " ".join(map(_text, _list(value)))


def _list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]
