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
_UNLISTED = {"config": "config: PathLike | None", "layouts": "layouts: Mapping[str, Any] | None"}
# Keywords that many calls share, so that each is written once.
GROUPS = {
    "_Documents": "config lenient mappings max_size parties prefix schema slot_id_from strict",
    "_Table": "date_order encoding layouts sheet",
    "_OneTable": "columns layout",
    "_Recording": "account config dry_run ledger parties",
    "_Deciding": "allow fail_on fallback generator if_changed if_unsure record_only same_as sender"
    " settle",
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
    lines = {_UNLISTED["config"], *map(_annotated, options)}
    if call.is_batch and call.command in table.READING_LAYOUTS:
        lines.add(_UNLISTED["layouts"])
    return lines


def _inherited(keywords, written):
    """The classes to extend, the most useful first, and the keywords that they leave."""
    bases, own = [], set(keywords)
    fitting = [name for name in written if written[name] <= keywords]
    while useful := [name for name in fitting if written[name] & own]:
        bases.append(max(useful, key=lambda name: len(written[name] & own)))
        own -= written[bases[-1]]
    return bases, own


def source():
    lines = [_HEAD]
    for option in table.settings_options().values():
        lines.append(f"    {_annotated(option)} = {option.default!r}".replace("'", '"'))
    by_name = table.settings_options()
    classes = {
        name: {_UNLISTED.get(word) or _annotated(by_name[word]) for word in words.split()}
        for name, words in GROUPS.items()
    }
    classes |= {name: _keywords(call) for name, call in CALLS.items()}
    written = {}
    for name, keywords in sorted(classes.items(), key=lambda item: len(item[1])):
        bases, own = _inherited(keywords, written)
        if len(bases) == 1 and not own:
            lines += ["", "", f"{name} = {bases[0]}"]
            continue
        lines += ["", "", f"class {name}({', '.join(bases) or 'TypedDict'}, total=False):"]
        lines += [f"    {line}" for line in sorted(own) or ["pass"]]
        written[name] = keywords
    return "\n".join(lines) + "\n"
