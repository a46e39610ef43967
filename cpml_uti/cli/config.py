import re
import sys
from collections.abc import Iterator
from typing import Any

import click
from click.core import ParameterSource

from cpml_uti.cli import options
from cpml_uti.cli.headings import HeadedCommand
from cpml_uti.cli.output import say, show, to_json
from cpml_uti.ledger.stores.location import is_postgres
from cpml_uti.model.findings import LedgerError
from cpml_uti.options.file import SettingsFile
from cpml_uti.options.keys import KEYS, KEYWORDS, keys_of
from cpml_uti.options.settings import Settings

_HIDDEN = "(hidden)"
# The file takes any text for these, and a command that uses a wrong one stops.
_JUDGED_ON_USE = ("scheme", "prefix", "fallback", "trade_id_from", "slot_id_from")
_PLAIN_URL = re.compile(
    r"(\w+://)(?:([\w.-]*)(?::[^@/]*)?@)?([\w.,%-]*(?::[0-9]+)?/[\w.-]*)(\?[^@]*)?"
)


@click.command("config", cls=HeadedCommand)
@click.argument("words", metavar="[COMMAND]", nargs=-1)
@options.config
@options.ledger
@options.reading
@options.token
@options.account
@options.jobs
@options.as_json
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
            sys.stdout.write(to_json({"name": key, "value": shown, "source": source}) + "\n")
        else:
            show(f"{key:<14} {'-' if shown in (None, ()) else to_json(shown):<40} {source}")
        if value is not None and (own := key.rpartition(".")[2]) in _JUDGED_ON_USE:
            Settings(**{own: value})


def _settings(
    name: str, file: SettingsFile | None, given: dict[str, Any]
) -> Iterator[tuple[str, Any, str]]:
    context, tables = click.get_current_context(), file.tables if file else {}
    stated = {key: (value, "") for key, value in tables.get("", {}).items()}
    if file and name:
        stated = file.values_for(name)
    for key in sorted(keys_of(name) | stated.keys()) if name else KEYS:
        source = context.get_parameter_source(key)
        if source == ParameterSource.COMMANDLINE:
            yield key, given[key], "option"
        elif source == ParameterSource.ENVIRONMENT:
            yield key, given[key], f"environment CPML_UTI_{key.upper()}"
        elif key in stated:
            yield key, stated[key][0], _in_file(stated[key][1])
        else:
            yield key, given.get(key, getattr(Settings, KEYWORDS.get(key, key), None)), "default"
    for table in () if name else filter(None, tables):
        for key, value in tables[table].items():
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
