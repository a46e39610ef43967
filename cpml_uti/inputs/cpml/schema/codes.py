"""The code lists that grow over the years: commodities and units of measure."""

from functools import cache

from cpml_uti.inputs.cpml.document import CONFIRMATIONS
from cpml_uti.inputs.xml.elements import SPACE, Element
from cpml_uti.inputs.xml.validators import MOST_FAULTS, XS, Fault, own_schema, parse_schema
from cpml_uti.model.findings import quoted

_FILE = "commodity-codes.xsd"
_CAPACITY_UNITS = ("CapacityUnit", "FPCapacityUnit", "IndexCapacityUnit", "Capacity")
_UNITS = ("TotalVolumeUnit", "ToleranceUoM", *_CAPACITY_UNITS)


@cache
def _known(list_name: str) -> dict[str, str]:
    """A list's codes, by their case-folded forms."""
    path = f"{XS}simpleType[@name='{list_name}']//{XS}enumeration"
    codes = [entry.get("value", "") for entry in parse_schema(own_schema(_FILE)).iterfind(path)]
    return {code.casefold(): code for code in codes}


def check_codes(root: Element) -> tuple[list[Fault], list[Fault]]:
    """The commodities in a wrong letter case, and the codes that are not listed at all."""
    miscased, unknown = [], []
    trades = [root] if root.tag in CONFIRMATIONS else root.iterchildren(*CONFIRMATIONS)
    for element in [one for trade in trades for one in trade.iter("Commodity", *_UNITS)]:
        is_unit, code = element.tag != "Commodity", (element.text or "").strip(SPACE)
        right = _known("KnownUnit" if is_unit else "KnownCommodity").get(code.casefold())
        if code == right:
            continue
        if is_unit:
            advice = f"Did you mean {right}?" if right else "Check its spelling."
            message = f"{element.tag!s} {quoted(code)} is not a unit in CpML 5.3 or 6.4. {advice}"
            unknown.append(Fault(element, message))
        elif right:
            message = (
                f"Commodity is {quoted(code)}: expected {right}. "
                "Letter case changes the UTI, so spell it exactly so."
            )
            miscased.append(Fault(element, message))
        else:
            message = (
                f"Commodity {quoted(code)} is not in CpML 5.3 or 6.4. It is hashed as written, "
                "so check that the counterparty spells it alike."
            )
            unknown.append(Fault(element, message))
    return miscased, unknown[:MOST_FAULTS]
