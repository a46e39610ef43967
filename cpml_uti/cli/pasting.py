"""An action of the work list as a command line that can be pasted."""

import shlex
import subprocess
import sys
from collections.abc import Iterator, Sequence

from cpml_uti.ledger.queries.actions import Action, Arguments

_POSITIONAL = ("trade", "trades", "ids", "file", "uti")
_TO_FILL_IN = {"file": "FILE", "table": "FILE", "uti": "UTI", "reason": "REASON"}
_OUT = {"share": ("--out", "lists"), "stamp": ("--out", "outbox")}


def command_line(action: Action, common: Sequence[str]) -> str:
    """Words in capitals are for the person to replace. `common` names the ledger and the like."""
    has_folders = not action.arguments.keys().isdisjoint(("out", "in_place", "reply"))
    arguments, options = [], [] if has_folders else [*_OUT.get(action.command, ())]
    for name, value in _one_by_one(action.arguments):
        mark = "#" if name in ("trade", "trades") else ""
        text = _TO_FILL_IN.get(name) if value is None else f"{mark}{value}"
        option = "--from" if (action.command, name) == ("agree", "party") else f"--{name}"
        option = option.replace("_", "-")
        if value is False or text is None:
            continue
        if name in _POSITIONAL:
            arguments.append(text)
        elif value is True:
            options.append(option)
        else:
            options += [option, text]
    words = [*arguments, *options, *common]
    if any(text.startswith("-") for text in arguments):
        words = [*options, *common, "--", *arguments]
    return " ".join(["cpml-uti", action.command, *map(_quoted, words)])


def _one_by_one(arguments: Arguments) -> Iterator[tuple[str, object]]:
    for name, value in arguments.items():
        for one in value if isinstance(value, list) else [value]:
            field, _, text = str(one).partition("=")
            yield (field, text) if name == "field" else (name, one)  # each field has an option


def _quoted(word: str) -> str:
    if sys.platform == "win32" and shlex.quote(word) != word:
        # With a space in it, it gets the double quotes that cmd and PowerShell both take.
        return '"' + subprocess.list2cmdline([" " + word])[2:]
    return shlex.quote(word)
