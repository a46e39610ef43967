"""`section-use` and `leg-order`: a confirmation has its type's sections, in the agreed order."""

from collections.abc import Iterator
from itertools import pairwise

from cpml_uti.inputs.cpml.document import Document
from cpml_uti.inputs.xml.elements import Breach, Element, selector, text_of
from cpml_uti.model.findings import quoted

_PHYSICAL = frozenset({"FOR", "OPT", "PHYS_INX", "OPT_PHYS_INX"})
_FLOAT_FLOAT = frozenset({"FLT_SWP", "OPT_FLT_SWP", "VV_FLT_SWP", "OPT_VV_FLT_SWP"})
FINANCIAL = _FLOAT_FLOAT | {"FXD_SWP", "OPT_FXD_SWP", "OPT_FIN_INX"}

# A commodity that is neither one of these nor a known allowance is new, and may be either.
_GOODS = frozenset(
    {"Agriculturals", "Bullion", "Coal", "Gas", "Metal", "Oil", "Paper", "Power", "ReactivePower"}
)
_INTERVALS = "TimeIntervalQuantities"
_EMISSION_DETAILS = "EUATradeDetails"
_LEG = "FloatPriceInformation"
_PAYERS = selector(f"{_LEG}/FloatPricePayer")
_BASKETS = selector(f"{_LEG}/CommodityReferences[CommodityReference[2]]")
_NAMES = selector("CommodityReference/CommodityReferencePrice")


def use(document: Document) -> Iterator[Breach]:
    children, kind = document.children, document.transaction_type
    if kind in _PHYSICAL:
        yield from _physical(document, kind)
    elif kind not in FINANCIAL:
        return
    elif "DeliveryPeriods" not in children:
        yield _lacks(document, kind, "DeliveryPeriods")
    is_option = kind.startswith("OPT")
    if is_option and "OptionDetails" not in children:
        yield _lacks(document, kind, "OptionDetails")
    elif not is_option and "OptionDetails" in children:
        message = f"A {kind} is no option, but has OptionDetails. Remove them or correct the type."
        yield children["OptionDetails"], "section-use", message
    legs = len(list(document.body.iterchildren(_LEG))) if _LEG in children else 0
    if legs != 2 and kind in _FLOAT_FLOAT:
        message = f"A {kind} has two {_LEG} legs, but this has {legs}. Correct them or the type."
        yield children["TransactionType"], "section-use", message
    elif legs > 1 and kind not in _FLOAT_FLOAT:
        message = (
            f"A {kind} has at most one {_LEG} leg, but this has {legs}. Correct them or the type."
        )
        yield children[_LEG], "section-use", message


def _physical(document: Document, kind: str) -> Iterator[Breach]:
    children, commodity = document.children, document.text("Commodity")
    if commodity == "CER" or commodity.startswith("EUAPhase_"):
        if _INTERVALS in children:
            message = (
                f"An emissions trade has {_EMISSION_DETAILS} instead of {_INTERVALS}, which would "
                "give its key dates. Remove the intervals."
            )
            yield children[_INTERVALS], "section-use", message
        elif _EMISSION_DETAILS not in children:
            yield _lacks(document, f"{kind} in emissions", _EMISSION_DETAILS)
    elif _INTERVALS not in children and (commodity in _GOODS or _EMISSION_DETAILS not in children):
        yield _lacks(document, kind, _INTERVALS)


def _lacks(document: Document, kind: str, section: str) -> Breach:
    message = f"The type {kind} needs {section}, but there is none. Add it or correct the type."
    return document.children["TransactionType"], "section-use", message


def leg_order(document: Document) -> Iterator[Breach]:
    yield from _ascending(_PAYERS(document.body), "float legs by their payer's code")
    for basket in _BASKETS(document.body):
        yield from _ascending(_NAMES(basket), "commodity references by name")


def _ascending(elements: list[Element], what: str) -> Iterator[Breach]:
    for above, element in pairwise(elements):
        if "" < text_of(element) < text_of(above):
            message = (
                f"{quoted(text_of(element))} comes after {quoted(text_of(above))}, but sorts "
                f"before it. Order the {what}."
            )
            yield element, "leg-order", message
