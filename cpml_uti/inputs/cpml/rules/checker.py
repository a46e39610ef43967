"""Running the business rules.

A rule is a generator of breaches. It may meet a trade that failed the schema: where a value that
it needs is missing or malformed it raises Unknown, and so stays silent.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress

from cpml_uti.inputs.cpml.document import CONFIRMATIONS, Document
from cpml_uti.inputs.cpml.rules import dates, fractions, parties, sections, totals
from cpml_uti.inputs.cpml.rules.doubts import Doubts
from cpml_uti.inputs.xml.elements import Breach, finding_at
from cpml_uti.model.decimals import Unknown
from cpml_uti.model.findings import Finding, as_doubt

MOST_PER_RULE = 10

_Rule = Callable[[Document], Iterator[Breach]]

_RULES: dict[str, tuple[_Rule, ...]] = {
    **dict.fromkeys(CONFIRMATIONS, (parties.sides, parties.roles, sections.use)),
    "FXTradeDetails": (parties.sides, dates.without_market, dates.value_dates),
    "IRSTradeDetails": (parties.sides, dates.without_market),
    "ETDTradeDetails": (parties.sides, dates.without_market),
}
_BY_CONFIRMATION_CHILD: tuple[tuple[str, _Rule], ...] = (
    ("TradeExecutionTimestamp", dates.trade_date),
    ("FloatPriceInformation", sections.leg_order),
    ("PriceUnit", totals.price_currency),
    ("OptionDetails", parties.option_roles),
    ("OptionDetails", totals.premium),
    ("DeliveryPeriods", totals.notional),
    ("DeliveryPeriods", dates.periods),
)
_FOR_INTERVALS = (totals.volume, dates.interval_order, dates.delivery_dates)


def check(document: Document, hashing: fractions.Hashing) -> list[Finding]:
    """A trade's doubts and warnings in the order of their lines, and then its note."""
    children, value, note = document.children, None, None
    rules = [rule(document) for rule in _RULES.get(document.section, (parties.sides,))]
    if document.section in CONFIRMATIONS:
        rules += [rule(document) for tag, rule in _BY_CONFIRMATION_CHILD if tag in children]
        if delivery := document.delivery:
            rules += [rule(document, delivery) for rule in _FOR_INTERVALS]
        rules.append(totals.signs(document))
        with suppress(Unknown):
            value = totals.value_of(document)
            rules.append(totals.contract_value(document, value))
        note = fractions.note(document, value, hashing)
    breaches: list[Breach] = []
    for found in rules:
        with suppress(Unknown):
            breaches += found
    findings = _findings(breaches, Doubts(hashing.mapped(), value)) if breaches else []
    return [*findings, note] if note else findings


def _findings(breaches: list[Breach], doubts: Doubts) -> list[Finding]:
    # Counted apart, so that ten warnings cannot crowd out a doubt with their code.
    kinds = [(breach[1], breach in doubts) for breach in breaches]
    left = Counter(kinds)
    shown: Counter[tuple[str, bool]] = Counter()
    findings = []
    for (element, code, message), kind in zip(breaches, kinds, strict=True):
        if shown[kind] < MOST_PER_RULE:
            shown[kind] += 1
            left[kind] -= 1
            if left[kind] and shown[kind] == MOST_PER_RULE:
                message += f" {left[kind]:,} more of this kind are not listed."
            finding = finding_at(element, code, message, "warning")
            findings.append(as_doubt(finding) if kind[1] else finding)
    return sorted(findings, key=lambda finding: finding.line or 0)
