"""Reading a document's `Amounts`. Every stamp does, so it looks at few elements."""

from cpml_uti.inputs.cpml.document import Document
from cpml_uti.inputs.xml.conversions import is_in_fractions
from cpml_uti.inputs.xml.elements import child
from cpml_uti.inputs.xml.mapper import MappedFields
from cpml_uti.model import clock
from cpml_uti.model.amounts import Amounts
from cpml_uti.model.caches import remembered
from cpml_uti.model.delivery import Span, as_in_a_recap
from cpml_uti.model.terms import term_of

_SCHEDULES = ("TimeIntervalQuantities", "EUATradeDetails", "DeliveryPeriods")
_START, _END = "DeliveryStartDateAndTime", "DeliveryEndDateAndTime"
_TAGS = ("ContractCapacity", "Price", "FixedPrice", _START, _END)
_ENOUGH_TO_SHOW_A_SHAPE = 4
_LONGEST_DAYS = _ENOUGH_TO_SHOW_A_SHAPE * len("2026-03-02, ") - len(", ")


def amounts_of(document: Document, mapped: MappedFields) -> Amounts:
    text, children = document.text, document.children
    found: dict[object, list[str]] = {}
    for name in _SCHEDULES:
        if (schedule := children.get(name)) is not None:
            for element in schedule.iter(_TAGS):
                found.setdefault(element.tag, []).append((element.text or "").strip())
    prices, price_unit = found.get("Price") or found.get("FixedPrice"), children.get("PriceUnit")
    is_minor = price_unit is not None and is_in_fractions(child(price_unit, "Currency"))
    if (option := children.get("OptionDetails")) is not None:
        prices, is_minor = [(one.text or "").strip() for one in option.iter("PremiumRate")], False
    market = text("Market")
    return Amounts(
        _distinct(found.get("ContractCapacity")),
        text("CapacityUnit"),
        _distinct(prices),
        "yes" if is_minor else "",
        *_delivery(_spans(found), text("LoadType"), text("Commodity") == "Gas", market),
        market,
        text("DeliveryPointArea"),
        text("TradeTime"),
        "yes" if mapped.table.sort_parties else "",
        "" if "total_volume" in mapped.values else text("TotalVolume"),
    )


def _spans(found: dict[object, list[str]]) -> str:
    """The start and the end of each stretch of delivery, as written."""
    bounds: list[str] = []
    starts, ends = found.get(_START, ()), found.get(_END, ())
    for start, end, capacity in zip(starts, ends, found.get("ContractCapacity", ()), strict=False):
        if not capacity.strip("0.+-"):
            continue
        if bounds and bounds[-1] == start:
            bounds[-1] = end
        else:
            bounds += start, end
    return " ".join(bounds)


@remembered(4096)
def _delivery(bounds: str, load_type: str, is_gas: bool, market: str) -> tuple[str, str, str]:
    times = [term_of(text, False, clock.ZONES.get(market)).meaning for text in bounds.split()]
    pairs = zip(times[::2], times[1::2], strict=False)
    spans = [Span(a, b) for a, b in pairs if isinstance(a, int) and isinstance(b, int)]
    found = as_in_a_recap(spans, load_type, is_gas).get
    start, end = (found(name, "")[:_LONGEST_DAYS] for name in ("delivery_start", "delivery_end"))
    return start, end, found("load_type", "")


def _distinct(texts: list[str] | None) -> str:
    if not texts or len(texts) == 1:
        return texts[0] if texts else ""
    return " ".join(sorted(set(texts))[:_ENOUGH_TO_SHOW_A_SHAPE])
