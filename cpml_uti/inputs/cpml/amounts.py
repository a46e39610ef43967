"""Reading a document's `Amounts`. Every stamp does, so it looks at few elements."""

from collections.abc import Iterable

from cpml_uti.inputs.cpml.document import Document
from cpml_uti.inputs.cpml.rules.delivery import Delivery
from cpml_uti.inputs.xml.conversions import is_in_fractions
from cpml_uti.inputs.xml.elements import child, selector, text_of
from cpml_uti.inputs.xml.mapper import MappedFields
from cpml_uti.model import clock
from cpml_uti.model.amounts import Amounts
from cpml_uti.model.caches import remembered
from cpml_uti.model.delivery import Span, as_in_a_recap
from cpml_uti.model.terms import term_of

_FIXED_PRICES = selector("DeliveryPeriods/*/FixedPrice")
_OTHER_PRICES = selector("EUATradeDetails/Price", "DeliveryPeriods/*/FixedPrice")


def amounts_of(document: Document, mapped: MappedFields) -> Amounts:
    text, children, delivery = document.text, document.children, document.delivery
    prices = delivery.prices if delivery else map(text_of, _OTHER_PRICES(document.body))
    price_unit = children.get("PriceUnit")
    is_minor = price_unit is not None and is_in_fractions(child(price_unit, "Currency"))
    if (option := children.get("OptionDetails")) is not None:
        # A physical option's own price is its strike, and a recap states the premium.
        prices = map(text_of, [*option.iter("PremiumRate")] or _FIXED_PRICES(document.body))
        is_minor = False
    market, bounds = text("Market"), _bounds(delivery) if delivery else ""
    return Amounts(
        _distinct(delivery.capacities if delivery else ()),
        text("CapacityUnit"),
        _distinct(prices),
        "yes" if is_minor else "",
        *_days_and_load(bounds, text("LoadType"), text("Commodity") == "Gas", market),
        market,
        text("DeliveryPointArea"),
        text("TradeTime"),
        "yes" if mapped.table.sort_parties else "",
        "" if "total_volume" in mapped.values else text("TotalVolume"),
    )


def _bounds(delivery: Delivery) -> str:
    """The start and the end of each stretch in which something is delivered, as written."""
    bounds: list[str] = []
    starts, ends = delivery.bounds[::2], delivery.bounds[1::2]
    for start, end, capacity in zip(starts, ends, delivery.capacities, strict=True):
        if not (start and end and capacity.strip("0.+-")):
            continue
        if bounds and bounds[-1] == start:
            bounds[-1] = end
        else:
            bounds += start, end
    return " ".join(bounds)


@remembered(4096)
def _days_and_load(bounds: str, load_type: str, is_gas: bool, market: str) -> tuple[str, str, str]:
    times = [term_of(text, False, clock.ZONES.get(market)).meaning for text in bounds.split()]
    pairs = zip(times[::2], times[1::2], strict=False)
    spans = [Span(a, b) for a, b in pairs if isinstance(a, int) and isinstance(b, int)]
    return as_in_a_recap(spans, load_type, is_gas)


def _distinct(texts: Iterable[str]) -> str:
    return " ".join(dict.fromkeys(filter(None, texts)))
