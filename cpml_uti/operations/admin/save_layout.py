"""Saving a layout in the settings file, where every command finds it. Its comments stay."""

import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from cpml_uti.delivery.system import holding
from cpml_uti.model.findings import Refused, error, quoted
from cpml_uti.model.records import Status
from cpml_uti.operations.admin.configuring import SetUpRecord, changes_between, write_with_history
from cpml_uti.operations.admin.ledger import Ledger
from cpml_uti.operations.admin.set_party import set_party
from cpml_uti.options.layouts import layout_of
from cpml_uti.options.settings import Settings
from cpml_uti.options.toml import TomlFile
from cpml_uti.parties.entries import entries_of
from cpml_uti.sheets.text import decoded

_NAME = re.compile(r"\w[\w .-]{0,59}(?<! )")


def save_layout(
    ledger: Ledger,
    settings: Settings,
    path: str,
    name: str,
    entries: Mapping[str, Any],
    party: str,
    why: str,
) -> SetUpRecord:
    """It takes the place of one with that name. A `party`'s row then names it. Raises Refused."""
    if not party:
        return _save(ledger, settings, path, name, entries, why)
    owner = next((one for one in entries_of(settings.parties) if party in one.all_codes), None)
    if owner is None:
        message = f"{quoted(party)} is not in the party list. Add it first."
        raise Refused(error("unknown-party", message, path="party"))
    settings = replace(settings, layouts={**(settings.layouts or {}), name: entries})
    named = owner._replace(layout=name)
    # A refusal of the second step must come before the first.
    trial = set_party(ledger, replace(settings, dry_run=True), owner, named, why)
    record = _save(ledger, settings, path, name, entries, why)
    if not settings.dry_run:
        set_party(ledger, settings, owner, named, why)
    record.changes += trial.changes
    return record


def _save(
    ledger: Ledger, settings: Settings, path: str, name: str, entries: Mapping[str, Any], why: str
) -> SetUpRecord:
    if not _NAME.fullmatch(name):
        message = f"{quoted(name)} is no name for a layout. Give up to 60 letters and digits."
        raise Refused(error("bad-value", message, path="name"))
    try:
        layout_of(name, entries)
    except ValueError as problem:
        raise Refused(error("bad-value", f"{problem}.")) from None
    with holding(os.path.dirname(os.path.realpath(path))):
        earlier, content = _with_layout(path, name, entries)
        changes = changes_between(dict(_flat(earlier)), dict(_flat(entries)))
        record = SetUpRecord(source=f"Layout {name}", status=Status.SAVED, changes=changes)
        write_with_history(record, path, content, ledger, settings, why)
    return record


def _with_layout(path: str, name: str, entries: Mapping[str, Any]) -> tuple[Any, bytes]:
    """The layout that had the name, and the new file, once that is seen to differ in no more."""
    with suppress(OSError, ValueError, TOMLKitError):
        text, encoding, mark = decoded(TomlFile(path).data)
        document, values = tomlkit.parse(text), tomllib.loads(text)
        layouts = values.get("layouts", {})
        if name in layouts:
            del document["layouts"][name]
        # Added as text, since a table that is put among dotted keys would take in those behind it.
        text = f"{document.as_string().rstrip()}\n\n{tomlkit.dumps({'layouts': {name: entries}})}"
        if tomllib.loads(text) == values | {"layouts": layouts | {name: entries}}:
            return layouts.get(name, {}), mark + text.encode(encoding if mark else "utf-8")
    message = (
        f"The layout cannot be added to {os.path.basename(path)} as that file is written. Ask the "
        "administrator to check it, and to give each layout a table of its own there."
    )
    raise Refused(error("unwritable", message))


def _flat(entries: Mapping[str, Any], start: str = "") -> Iterator[tuple[str, str]]:
    for key, value in entries.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{start}{key}.")
        else:
            yield f"{start}{key}", str(value) or "(none)"
