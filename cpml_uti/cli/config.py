import re
from collections.abc import Iterator
from typing import Any

import click

from cpml_uti.cli import options
from cpml_uti.cli.output import say, show, show_json, to_json
from cpml_uti.ledger.stores.location import is_postgres
from cpml_uti.model.findings import LedgerError
from cpml_uti.options.file import KEYS, SettingsFile, keys_of

_HIDDEN = "(hidden)"
_PLAIN_URL = re.compile(
    r"(\w+://)(?:([\w.-]*)(?::[^@/]*)?@)?([\w.,%-]*(?::[0-9]+)?/[\w.-]*)(\?[^@]*)?"
)


@options.command("config")
@click.argument("words", metavar="[COMMAND]", nargs=-1)
def command(words: tuple[str, ...], config: str | None, as_json: bool, **given: Any) -> None:
    """Show each setting's value, and where it comes from.

    With a COMMAND, it shows the settings that this command would use. It shows no password or
    token.

    \b
    Example:
      cpml-uti config stamp
    """
    name, path = " ".join(words), options.settings_path(config)
    if name and not keys_of(name):
        raise click.UsageError("COMMAND must be one that has settings, such as stamp.")
    say(f"The settings file is {path}." if path else "There is no settings file.")
    for key, value, source in _settings(name, SettingsFile(path) if path else None, given):
        shown = _without_secret(key.rpartition(".")[2], value)
        if as_json:
            show_json({"name": key, "value": shown, "source": source})
        else:
            show(f"{key:<14} {'-' if shown in (None, ()) else to_json(shown):<40} {source}")


def _settings(
    command: str, file: SettingsFile | None, given: dict[str, Any]
) -> Iterator[tuple[str, Any, str]]:
    """Each key, with its value and its source."""
    stated = file.values_for(command) if file else {}
    for key in sorted({*keys_of(command), *stated}):
        if key in given and options.is_given(key):
            KEYS[key].check(given[key])
            is_typed = options.is_typed(key)
            yield key, given[key], "option" if is_typed else f"environment {KEYS[key].variable}"
        elif key in stated:
            value, table = stated[key]
            yield key, value, _in_file(table)
        else:
            yield key, KEYS[key].default, "default"
    if file and not command:
        for table in filter(None, file.tables):
            for key, value in file.tables[table].items():
                yield f"{table.replace(' ', '.')}.{key}", value, _in_file(table)


def _in_file(table: str) -> str:
    return f"file [{table.replace(' ', '.')}]" if table else "file"


def _without_secret(key: str, value: Any) -> Any:
    if value is None or key not in ("token", "ledger"):
        return value
    try:
        if key == "ledger" and not is_postgres(value):
            return value
    except LedgerError:
        return _HIDDEN
    url = _PLAIN_URL.fullmatch(value) if key == "ledger" else None
    return f"{url[1]}{url[2] + '@' if url[2] else ''}{url[3]}" if url else _HIDDEN
