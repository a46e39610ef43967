"""Writes `cpml_uti/options/keywords.py`, since a type checker cannot read the table of options."""

from pathlib import Path
from typing import NamedTuple

from cpml_uti.options import table

TARGET = Path(table.__file__).with_name("keywords.py")


class Call(NamedTuple):
    """A library call takes the options of its command."""

    command: str
    is_batch: bool = True
    without: tuple[str, ...] = ()
    """Those that are parameters of the function, or that a method has from its object."""
    also: tuple[str, ...] = ()


# A program may give one set of keywords to every call that reads documents.
_FOR_ANY_READER = ("scheme", "parties", "prefix", "mappings")
CALLS = {
    "Validate": Call("validate", is_batch=False, also=_FOR_ANY_READER),
    "ValidateAll": Call("validate", also=_FOR_ANY_READER),
    "Explain": Call("explain", is_batch=False),
    "ExplainAll": Call("explain"),
    "Stamp": Call("stamp", is_batch=False),
    "StampAll": Call("stamp"),
    "Verify": Call("verify", is_batch=False, without=("uti", "date_order", "decimal_mark")),
    "VerifyAll": Call("verify"),
    "Reconcile": Call("reconcile", also=_FOR_ANY_READER),
    "GenerateEvent": Call("generate ccg-event", is_batch=False),
    "Generate": Call("generate", is_batch=False),
    "GenerateTable": Call("generate"),
    "Todo": Call("todo"),
    "Status": Call("status"),
    "Share": Call("share"),
    "Agree": Call("agree", without=("party",)),
    "Track": Call("track"),
    "Resume": Call("ledger resume", without=("ledger",)),
    "Mend": Call("ledger set", without=("ledger",)),
    "Dismiss": Call("ledger dismiss", without=("ledger",)),
    "Import": Call("ledger import", without=("ledger",)),
}

_HEAD = '''\
"""The options as types. Do not edit: `python -m docs.generate` writes this from `table.py`."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date as Day
from typing import IO, Any, Literal, TypedDict

from cpml_uti.model.findings import PathLike
from cpml_uti.options.option import OpenLedger
from cpml_uti.parties.party_list import PartyLists


@dataclass(frozen=True, kw_only=True, init=False, eq=False, repr=False)
class OptionValues:
    """The attributes of `Settings` that are options."""
'''


def _annotated(option):
    or_none = " | None" if option.default is None else ""
    return f"{option.keyword}: {option.kind.annotation}{or_none}"


def _keywords(call):
    options = [
        option
        for option in table.options_of(call.command).values()
        if option.in_settings
        and option.name not in call.without
        and (call.is_batch or not option.batch_only)
    ]
    options += [table.settings_options()[name] for name in call.also]
    lines = {"config: PathLike | None", *map(_annotated, options)}
    if call.is_batch and call.command in table.READING_LAYOUTS:
        lines.add("layouts: Mapping[str, Any] | None")
    return lines


def source():
    lines = [_HEAD]
    for option in table.settings_options().values():
        lines.append(f"    {_annotated(option)} = {option.default!r}".replace("'", '"'))
    written = {"TypedDict": set()}
    for name, call in sorted(CALLS.items(), key=lambda item: len(_keywords(item[1]))):
        keywords = _keywords(call)
        # Each class extends the largest one that it contains.
        base = [other for other in written if written[other] < keywords][-1]
        lines += ["", "", f"class {name}({base}, total=False):"]
        lines += [f"    {line}" for line in sorted(keywords - written[base])]
        written[name] = keywords
    return "\n".join(lines) + "\n"
