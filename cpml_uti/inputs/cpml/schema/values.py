"""Whether a text fits a simple type, and if not, why, in plain words."""

import re
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from cpml_uti.inputs.cpml.schema.grammar import nearest
from cpml_uti.inputs.xml.elements import SPACE
from cpml_uti.inputs.xml.validators import XS
from cpml_uti.model.findings import either, quoted

_LONGEST_LIST = 25
_NUMBER = re.compile(r"[+-]?[0-9]*\.?[0-9]*")
_WITH_COMMA = re.compile(r"[+-]?[0-9. ']*,[0-9.,]*")
_BUILT_IN = {
    "boolean": "true, false, 1 or 0",
    "date": "a date such as 2026-03-31",
    "dateTime": "a date and time such as 2026-03-31T14:30:00",
    "decimal": "a decimal number such as 1234.5",
    "integer": "a whole number",
    "NMTOKEN": "one word",
    "string": "text",
    "time": "a time such as 14:30:00",
}


class ValueRule:
    """Wraps one of xmlschema's simple types."""

    def __init__(self, simple_type: Any) -> None:
        self._type = simple_type
        self._lineage = list(_lineage(simple_type))
        names = [kind.local_name for kind in self._lineage if (kind.name or "").startswith(XS)]
        self._built_in = names[0] if names else "string"
        self._is_number = "decimal" in names
        self._keeps_space = simple_type.white_space == "preserve" and bool(names)
        self._facets: dict[str, Any] = {}
        for kind in self._lineage:
            if not (kind.name or "").startswith(XS):
                for tag, facet in kind.facets.items():
                    self._facets.setdefault(str(tag).removeprefix(XS), facet)

    def accepts(self, text: str) -> bool:
        # xmlschema lets through what Python does: 1_000, other scripts' digits, no-break spaces.
        bare = text.strip(SPACE)
        if self._is_number and not _NUMBER.fullmatch(bare):
            return False
        if not self._keeps_space and bare != bare.strip():
            return False
        try:
            return bool(self._type.text_is_valid(text))
        except OverflowError:  # a year of many digits
            return False

    def why_not(self, name: str, text: str) -> str:
        value = text if self._keeps_space else text.strip(SPACE)
        found = quoted(value) if value else "empty"
        longest = self._facets.get("maxLength")
        if longest is not None and len(value) > longest.value:
            found += f", {len(value)} characters long"
        return f"{name} is {found}: expected {self.expected}.{self._advice(value)}"

    @cached_property
    def expected(self) -> str:
        for kind in self._lineage:
            if words := _documented(kind):
                return words
        if codes := self._codes():
            if len(codes) > _LONGEST_LIST:
                return f"one of {len(codes)} codes, such as {either(codes[:5])}"
            return either(codes)
        words = _BUILT_IN.get(self._built_in, f"a value of type {self._built_in}")
        if length := self._range("minLength", "maxLength") or self._range("length", "length"):
            words += f" of {length} characters"
        if size := self._range("minInclusive", "maxInclusive"):
            words += f", {size}"
        if "pattern" in self._facets:
            words += f" that matches {either(self._facets['pattern'].regexps)}"
        return words

    def _codes(self) -> list[str]:
        return [entry.get("value") for entry in self._facets.get("enumeration", ())]

    def _range(self, low_facet: str, high_facet: str) -> str:
        low, high = (getattr(self._facets.get(f), "value", None) for f in (low_facet, high_facet))
        if low is None:
            return "" if high is None else f"at most {high}"
        if high is None:
            return f"at least {low}"
        return str(low) if low == high else f"{low} to {high}"

    def _advice(self, value: str) -> str:
        if self._is_number and _WITH_COMMA.fullmatch(value):
            return " A number has no comma: use a point for decimals, and no thousands separator."
        alike = nearest(value.strip()[:80], self._codes())
        return f" Did you mean {quoted(alike)}?" if alike else ""


def _lineage(kind: Any) -> Iterator[Any]:
    while kind is not None:
        if kind.is_simple():
            yield kind
        kind = kind.base_type


def _documented(kind: Any) -> str | None:
    path = f"{XS}simpleType[@name='{kind.name}']/{XS}annotation/*[@source='expected']"
    words: str | None = kind.schema.root.findtext(path)
    return words
