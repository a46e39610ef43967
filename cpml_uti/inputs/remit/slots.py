"""The place of a record's identifier: what stands there, and how one is written in."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from lxml import etree

from cpml_uti.inputs.remit.versions import UTI, Version
from cpml_uti.inputs.xml.elements import Element, finding_at, name_of, text_of
from cpml_uti.inputs.xml.shapes import IndexedTree
from cpml_uti.inputs.xml.splicer import Lines, Splicer, slot
from cpml_uti.model.findings import Advice, Finding, Refused, advised, quoted
from cpml_uti.schemes.regimes import has_remit_form

ADDITIONAL = f"{UTI}/additionalUtiInfo"
_Patterns = Sequence[re.Pattern[str]]
_LONGEST_REFERENCE = 255
_STAND_IN = "0" * 45


class Slot(NamedTuple):
    """`element` is the slot, or the nearest element above it, from which `absent` leads down."""

    element: Element
    absent: tuple[str, ...] = ()
    uti: str | None = None
    trade_id: str | None = None


def read(record: Element, version: Version, patterns: _Patterns) -> Slot:
    """Find the record's slot, and what stands in it. Raises Refused."""
    element = record
    for depth, name in enumerate(version.slot):
        if depth and (text_of(element) or any((one.tail or "").strip() for one in element)):
            raise _refusal(element, f"{name} holds text itself. Put that in an inner {name}.")
        found = list(element.iterchildren(version.tag(name)))
        if not found:
            return Slot(element, version.slot[depth:])
        if len(found) > 1:
            raise _refusal(found[1], f"{name} stands {len(found)} times. Keep the right one.")
        (element,) = found
    if len(element):
        raise _refusal(element, f"{name} holds elements. Remove them.")
    if not (text := text_of(element)):
        return Slot(element)
    if match := _reference(text, patterns):
        return Slot(element, trade_id=(match[1 if match.re.groups else 0] or "").strip() or None)
    if not version.slot_form.fullmatch(element.text or ""):
        message = (
            f"{name} is {quoted(element.text or '')}, and ACER's schema allows "
            f"{version.slot_rule}. Correct it, or leave it empty to have it filled."
        )
        advice = Advice("If it is your own reference, {}.", "slot_id_from")
        raise Refused(advised(finding_at(element, "bad-value", message), advice))
    return Slot(element, uti=text)


def _refusal(element: Element, message: str) -> Refused:
    return Refused(finding_at(element, "bad-value", message))


def _reference(text: str, patterns: _Patterns) -> re.Match[str] | None:
    """The match of the first pattern that fits."""
    if 0 < len(text) <= _LONGEST_REFERENCE:
        for pattern in patterns:
            if match := pattern.fullmatch(text):
                return None if has_remit_form(text) else match
    return None


def left_references(tree: IndexedTree, patterns: _Patterns) -> list[Finding]:
    """Only the slot is filled, so a reference anywhere else would reach ACER."""
    return [
        finding_at(
            element,
            "bad-value",
            f"{name_of(element)} is {quoted(text_of(element))}, which is a reference of your own "
            "and would reach ACER. Write that trade's UTI there.",
        )
        for element in (*tree.find(ADDITIONAL), *tree.find("linkedTransactionId"))
        if _reference(text_of(element), patterns)
    ]


def plan(splicer: Splicer, found: Slot, version: Version, trade: int) -> None:
    """Have the splicer put the UTI of trade number `trade` in its slot. Raises Refused."""
    if not found.absent:
        splicer.fill(found.element, slot(trade))
        return
    *outer, name = found.absent
    lines: Lines = [(len(outer), f"<{name}>{slot(trade)}</{name}>")]
    lines = [*((0, f"<{tag}>") for tag in outer), *lines, *((0, f"</{tag}>") for tag in outer)]
    if found.absent != version.slot:
        splicer.add_first(found.element, lines)
    elif (before := _before(found.element, version)) is not None:
        splicer.add_after(before, lines)
    else:
        message = f"The record has no {name}, and no {version.slot_follows[-1]} that it can follow."
        raise Refused(finding_at(found.element, "no-slot", f"{message} Add an empty one."))


def _before(record: Element, version: Version) -> Element | None:
    found = (record.find(version.tag(name)) for name in version.slot_follows)
    return next((element for element in found if element is not None), None)


def fill_with_stand_in(record: Element, version: Version, patterns: _Patterns) -> None:
    """Give an empty slot a UTI of the right form, in the tree only, to pass ACER's schema."""
    try:
        element, absent, uti, _ = read(record, version, patterns)
    except Refused:
        return
    for name in absent:
        before = _before(element, version) if element is record else None
        new = etree.SubElement(element, version.tag(name))
        element.insert(0 if before is None else element.index(before) + 1, new)
        element = new
    element.text = element.text if uti else _STAND_IN
