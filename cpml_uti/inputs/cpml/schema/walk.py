"""Finds every fault of a document that a validator has refused, and words each one plainly.

What the walk does not understand (wildcards, xs:all, assertions) it leaves to the validator.
"""

from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import Any

from cpml_uti.inputs.cpml.schema.grammar import Grammar, Particle, shown
from cpml_uti.inputs.cpml.schema.open_sections import Survey
from cpml_uti.inputs.cpml.schema.values import ValueRule
from cpml_uti.inputs.xml.elements import SPACE, Element
from cpml_uti.inputs.xml.validators import MOST_FAULTS, Fault
from cpml_uti.model.findings import either, quoted

_XSI = "{http://www.w3.org/2001/XMLSchema-instance}"
_LOCATION_HINTS = (f"{_XSI}schemaLocation", f"{_XSI}noNamespaceSchemaLocation")
# A grammar has a place for each allowed repeat.
_MOST_REPEATS = 20


class _NotPlain(Exception):
    """A content model that a Grammar cannot stand for."""


class _Shape:
    """What one of xmlschema's types allows in an element."""

    def __init__(self, kind: Any) -> None:
        self.attributes = {} if kind.is_simple() else dict(kind.attributes)
        self.required = [
            name for name, a in self.attributes.items() if name and a.use == "required"
        ]
        self.value: ValueRule | None = None
        self.allows_text = bool(getattr(kind, "mixed", False))
        self._content = kind if kind.is_simple() else kind.content
        self._kind = kind
        if kind.has_simple_content():
            self.value = ValueRule(self._content)

    @cached_property
    def children(self) -> dict[str, Any]:
        declared: dict[str, Any] = {}
        for particle in self._content.iter_elements():
            if getattr(particle, "process_contents", None) == "lax":
                declared = dict(self._kind.schema.maps.elements) | declared
            elif particle.name:
                declared[particle.name] = particle
        return declared

    @cached_property
    def grammar(self) -> Grammar | None:
        try:
            return None if self._kind.open_content else Grammar(_particle(self._content))
        except _NotPlain:
            return None


_shape = lru_cache(maxsize=2048)(_Shape)


def _particle(source: Any) -> Particle:
    least, most = source.occurs
    model = getattr(source, "model", None)
    if model == "all" or most == 0 or (most or least) > _MOST_REPEATS:
        raise _NotPlain
    if model:
        return Particle(tuple(map(_particle, source)), least, most, model == "choice")
    if not source.name or any(source.iter_substitutes()):
        raise _NotPlain
    return Particle(source.name, least, most)


class Walk:
    def __init__(self, survey: Survey) -> None:
        self._survey = survey
        self._passed = set(survey.passed)
        # Long schedules repeat their prices, and each interval starts where the last one ended.
        self._accepts = lru_cache(maxsize=1024)(ValueRule.accepts)

    def visit(self, element: Element, declaration: Any) -> None:
        if element in self._passed or getattr(declaration, "alternatives", None):
            return
        shape = _shape(declaration.type)
        faults = self._survey.faults
        if shape.required or element.keys():
            if element.get(f"{_XSI}type") or (declaration.nillable and element.get(f"{_XSI}nil")):
                return
            faults.extend(Fault(element, message) for message in _attribute_faults(element, shape))
        if shape.value is None:
            self._visit_children(element, shape)
        elif len(element):
            found = f"{element.tag!s} holds the element {shown(str(element[0].tag))}"
            faults.append(Fault(element, f"{found}: expected {shape.value.expected}."))
            self._survey.disordered.append(element)
        else:
            text = element.text or declaration.value_constraint or ""
            if not self._accepts(shape.value, text):
                faults.append(Fault(element, shape.value.why_not(str(element.tag), text)))

    def _visit_children(self, element: Element, shape: _Shape) -> None:
        children = list(element)
        text = "".join([element.text or "", *[c.tail or "" for c in children]]).strip(SPACE)
        if text and not shape.allows_text:
            message = f"{element.tag!s} holds the text {quoted(text)}: expected only elements."
            self._survey.faults.append(Fault(element, message))
        if shape.grammar and not shape.grammar.accepts([child.tag for child in children]):
            self._survey.add_departures(element, children, shape.grammar)
        for child in children:
            if len(self._survey.faults) > MOST_FAULTS:
                return
            declaration = shape.children.get(str(child.tag))
            if declaration is not None:
                self.visit(child, declaration)


def _attribute_faults(element: Element, shape: _Shape) -> Iterator[str]:
    tag = str(element.tag)
    for name in shape.required:
        if element.get(name) is None:
            yield f"{tag} lacks the attribute {name}: add it."
    for name, text in element.items():
        if name in shape.attributes:
            rule = _shape(shape.attributes[name].type).value
            if rule and not rule.accepts(text):
                yield rule.why_not(f"The attribute {name} of {tag}", text)
        elif None not in shape.attributes and name not in _LOCATION_HINTS:
            allowed = f"only {either(shape.attributes)}" if shape.attributes else "none"
            yield f"{tag} has the attribute {shown(name)}: expected {allowed}."
