"""The code lists that grow over the years: commodities and units of measure."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path

from lxml import etree

from cpml_uti.inputs.cpml.document import CONFIRMATIONS
from cpml_uti.inputs.cpml.schema.engine import XS, Fault, own_schema, parse_schema
from cpml_uti.inputs.xml.elements import SPACE, Element
from cpml_uti.model.findings import quoted

_FILE = "commodity-codes.xsd"
_CAPACITY_UNITS = ("CapacityUnit", "FPCapacityUnit", "IndexCapacityUnit", "Capacity")
_UNITS = ("TotalVolumeUnit", "ToleranceUoM", *_CAPACITY_UNITS)


def with_known_codes_only(entry: Path) -> Element:
    """The project's schemas as one, with the lists closed: what passes has no code to warn of."""
    whole = parse_schema(entry)
    for part in sorted(entry.parent.glob("*.xsd")):
        if part != entry:
            whole.extend(parse_schema(part))
    etree.strip_elements(whole, f"{XS}include")
    for union in whole.iter(f"{XS}union"):
        union.set("memberTypes", union.get("memberTypes", "").removeprefix("xs:NMTOKEN "))
    return whole


@cache
def _known(list_name: str) -> tuple[str, ...]:
    path = f"{XS}simpleType[@name='{list_name}']//{XS}enumeration"
    return tuple(entry.get("value", "") for entry in parse_schema(own_schema(_FILE)).iterfind(path))


def _unlisted(root: Element, list_name: str, *tags: str) -> Iterator[tuple[Element, str, str]]:
    """Each element whose code is not in the list, its code, and the listed spelling if any."""
    known = _known(list_name)
    spellings = {code.casefold(): code for code in known}
    trades = [root] if root.tag in CONFIRMATIONS else root.iterchildren(*CONFIRMATIONS)
    for trade in trades:
        for element in trade.iter(*tags):
            code = (element.text or "").strip(SPACE)
            if code not in known:
                yield element, code, spellings.get(code.casefold(), "")


def miscased_commodities(root: Element) -> Iterator[Fault]:
    for element, code, right in _unlisted(root, "KnownCommodity", "Commodity"):
        if right:
            yield Fault(
                element,
                f"Commodity is {quoted(code)}: expected {right}. "
                "Letter case changes the UTI, so spell it exactly so.",
            )


def unknown_codes(root: Element) -> Iterator[Fault]:
    for element, code, right in _unlisted(root, "KnownCommodity", "Commodity"):
        if not right:
            yield Fault(
                element,
                f"Commodity {quoted(code)} is not in CpML 5.3 or 6.4. It is hashed as written, "
                "so check that the counterparty spells it alike.",
            )
    for element, code, right in _unlisted(root, "KnownUnit", *_UNITS):
        advice = f"Did you mean {right}?" if right else "Check its spelling."
        yield Fault(
            element, f"{element.tag!s} {quoted(code)} is not a unit in CpML 5.3 or 6.4. {advice}"
        )
