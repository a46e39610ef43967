"""A person's answers to refusals. Each holds for one input of a run, and for no other."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from hashlib import sha256
from typing import Any

from cpml_uti.delivery.inputs import Input
from cpml_uti.model.findings import SetupError, either, quoted
from cpml_uti.operations.issue.stamp import Prepared, Stamper, prepare
from cpml_uti.operations.reader import Reader
from cpml_uti.options.settings import Settings

_SWITCHES = {"settle=true": True, "with_xml=false": False}
_TEXTS = ("if_unsure", "if_changed", "same_as")
_ADDED_TO_USUAL = ("slot_id_from", "allow")


def choices_of(texts: Iterable[str], usual: Settings) -> tuple[dict[str, Any], set[str]]:
    """The value for `Settings.choices`, and the documents that are not to be written back.

    Each text is INPUT:NAME=VALUE. INPUT is a document's SHA-256 or a row's number, and is empty for
    a trade that is given by its fields. Raises SetupError for a wrong text.

    >>> choices_of(["7:if_unsure=new", "7:settle=true", "ab12:with_xml=false"], Settings())
    ({'7': {'if_unsure': 'new', 'settle': True}, 'ab12': {}}, {'ab12'})
    """
    choices: dict[str, dict[str, Any]] = {}
    for text in texts:
        key, _, pair = text.partition(":")
        name, _, stated = pair.partition("=")
        if name in _ADDED_TO_USUAL and stated:
            chosen = choices.setdefault(key, {})
            chosen[name] = (*chosen.get(name, getattr(usual, name)), stated)
            continue
        value = stated if name in _TEXTS else _SWITCHES.get(pair, "")
        if value == "" or choices.setdefault(key, {}).setdefault(name, value) != value:
            forms = either([*(f"{name}=VALUE" for name in _TEXTS + _ADDED_TO_USUAL), *_SWITCHES])
            message = f"takes an input, a colon and {forms}, each once, not {quoted(text)}."
            raise SetupError(message, setting="choice")
    without_xml = {key for key in choices if not choices[key].pop("with_xml", True)}
    for chosen in choices.values():
        replace(usual, **chosen)  # refuses a wrong value before any input is recorded
    return choices, without_xml


def overruling(chosen: Mapping[str, Any], usual: Settings) -> str | None:
    """The first of these settings that sets aside what the ledger holds, or a usual check.

    >>> overruling({"if_unsure": "new", "fail_on": ["clone"]}, Settings())
    >>> overruling({"fail_on": []}, Settings(fail_on=["clone"]))
    'fail_on'
    """
    overrules = {
        "settle": chosen.get("settle"),
        "same_as": chosen.get("same_as"),
        "allow": set(chosen.get("allow", ())).difference(usual.allow),
        "accept": chosen.get("accept"),
        "if_changed": chosen.get("if_changed", "refuse") not in ("refuse", usual.if_changed),
        "fail_on": set(usual.fail_on) - set(chosen.get("fail_on", usual.fail_on)),
        "generator": chosen.get("generator", "rules") not in ("rules", usual.generator),
    }
    return next((name for name in overrules if overrules[name]), None)


def prepare_as_chosen(
    reader: Reader, documents: Sequence[Input], without_xml: Collection[str]
) -> list[Prepared]:
    """Each document is read under its own choices. The `Issuer` then decides it under them."""

    def stamper(document: Input) -> Stamper:
        key, own = sha256(document.data or b"").hexdigest(), reader
        if chosen := reader.settings.choices.get(key):
            own = reader._replace(settings=replace(reader.settings, **chosen))
        return Stamper(own, with_xml=key not in without_xml, with_reply=False)

    return prepare([(stamper(document), document) for document in documents])
