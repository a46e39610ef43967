"""Everything that a record says about its trade, by name, for `reconcile`.

The key fields come first, as they are before ACER normalises them. Any other term is named by
its element's path in snake case, from the record or its contract.
"""

import re
import sys
from collections import Counter
from collections.abc import Iterator

from cpml_uti.inputs.remit.trades import RecordReader
from cpml_uti.inputs.xml.elements import Element, name_of, text_of
from cpml_uti.inputs.xml.times import whole_seconds
from cpml_uti.model import clock
from cpml_uti.model.caches import remembered
from cpml_uti.model.terms import Term, prefix_of, shared, term_of

# Two right records of one trade agree in these. Each side writes the rest for itself.
_COMPARED = frozenset(
    """
    deliveryPointOrZone loadType deliveryProfile optionDetails fixingIndex fixingIndexDetails
    indexName notionalAmountDetails totalNotionalContractQuantity priceIntervalQuantityDetails
    priceOrPriceFormula estimatedNotionalAmount volumeOptionality volumeOptionalityFrequency
    volumeOptionalityIntervals typeOfIndexPrice terminationDate
    """.split()  # noqa: SIM905
)
_NAMES = {"priceIntervalQuantityDetails": "interval", "totalNotionalContractQuantity": "total"}
_NUMBERS = frozenset({"value", "price", "quantity", "notionalAmount", "indexValue"})


def add_terms(reader: RecordReader) -> None:
    mapped, tree = reader.mapped(), reader.tree
    trade, fields = reader.trade, mapped.scheme.key_fields
    terms = {name: term_of(v, fields[name].kind == "number") for name, v in mapped.values.items()}
    # Both sides may write SP or FW, and O or P, for one trade.
    terms |= {n: term_of(trade.key[n]) for n in ("contract_type", "settlement") if trade.key}
    points: set[str] = set()
    for place in dict.fromkeys((reader.contract or 0, 0)):
        element = tree.elements[place]
        if listed := reader.listed.get(element):
            its_points, its_terms = listed.compared = listed.compared or _compared(element)
        else:
            its_points, its_terms = _compared(element)
        points |= its_points
        terms |= its_terms
    if points:
        terms["delivery_points"] = term_of(", ".join(sorted(points)))
    trade.terms = terms
    trade.references = shared(frozenset(filter(None, [trade.trade_id])))
    struck = term_of(whole_seconds(tree.text("transactionTime")), False, clock.USUAL_ZONE)
    if isinstance(struck.meaning, int):
        trade.time, trade.reported_at = struck.meaning % clock.DAY, struck.instant or struck.meaning


def _compared(section: Element) -> tuple[set[str], dict[str, Term]]:
    """The delivery points of a record or a contract, and its other terms."""
    parts = [one for one in section if name_of(one) in _COMPARED]
    points = {text_of(one) for one in parts if name_of(one) == "deliveryPointOrZone"}
    return points, dict(_terms([one for one in parts if name_of(one) != "deliveryPointOrZone"], ""))


def _terms(elements: list[Element], prefix: str) -> Iterator[tuple[str, Term]]:
    seen: Counter[str] = Counter()
    for element in elements:
        tag = name_of(element)
        seen[tag] += 1
        name = prefix + _name(tag)
        if seen[tag] > 1 or _name(tag) == "interval":
            name += f"[{seen[tag]}]"
        if len(element):
            yield from _terms(list(element), prefix_of(name))
        elif text := text_of(element):
            yield sys.intern(name), term_of(text, tag in _NUMBERS)
    if count := seen["priceIntervalQuantityDetails"]:
        yield "interval.count", term_of(str(count))


@remembered(1024)
def _name(tag: str) -> str:
    return _NAMES.get(tag) or re.sub("(?<=[a-z])(?=[A-Z])", "_", tag).lower()
