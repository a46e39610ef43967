"""Telling a total from a price per unit by a column's header, in English, German and French.

>>> [meaning(title) for title in ("Gesamtwert", "Price (EUR/MWh)", "Preis", "Value date")]
['total', 'unit', 'price', None]
"""

import re
import unicodedata
from typing import Literal

PRICE_UNIT = r"(?i)(price|preis).?(unit|uom|einheit|currency|ccy|währung)"
"""A header that may say what the price is in."""

_CAMEL_CASE = re.compile("(?<=[a-z])(?=[A-Z][a-z])")
_ENERGY = r"(?:[kmg]wh?|therms?|th|mmbtu|gj|bbl|tonnes?|tons?|mt|t|lots?)\b"
_MONEY = r"(?:\b(?:eur|gbp|gbx|usd|chf|p|ct?)\b|[€£$])"
_TOTAL = re.compile(
    r"total|totaux|gesamt|notional|notionnel|nominal|amount|betrag|montant|valeur|consideration"
    r"|turnover|umsatz|proceeds|kosten|premium|praemie|pramie"
    r"|(?:value|wert|summe|somme)[sn]?\b|\b(?:sum|amt|val|tcv|costs?|couts?|prime)\b"
)
_PRICE = re.compile(r"price|preis|prix|\b(?:px|prc)\b")
_PER_UNIT = re.compile(
    rf"unit|einzel|einheit|stue?ck|arbeitspreis|\brate\b|(?:/ ?|\b(?:per|pro|je|par|du) ){_ENERGY}"
)
_UNIT_PRICE = re.compile(rf"{_MONEY} ?(?:/|per |pro )? ?{_ENERGY}")
# What follows these only says how a sum is counted, as in "Total incl. fees".
_REMARK = re.compile(r"[(\[]|\b(?:in|en|inc|incl|inkl|ex|excl|exkl|including|excluding|hors|of)\b")
_SOMETHING_ELSE = re.compile(
    r"date|datum|volum|quantit|qty|menge|hours|stunden|heures|capacit|leistung|energ"
    r"|currency|ccy|wae?hrung|devise|broker|commission|provision|courtage|gebue?hr"
    r"|\b(?:fees?|frais|days?|type|id|unit|uom|cent(?:er|re))\s*$|kostenstelle"
)
_IN_ENERGY = re.compile(rf"\b{_ENERGY}")


def meaning(title: str) -> Literal["total", "unit", "price"] | None:
    """`price` is a price that does not say which of the two it is."""
    words = unicodedata.normalize("NFKD", _CAMEL_CASE.sub(" ", title[:200])).casefold()
    words = re.sub("[\u0300-\u036f]", "", words).replace("_", " ")
    is_total, is_price = _TOTAL.search(words), _PRICE.search(words)
    subject = re.sub(r"(?:\bper |/ ?)unit", "", _REMARK.split(words)[0])
    if not is_price and _SOMETHING_ELSE.search(subject):
        return None
    if _UNIT_PRICE.search(words) or ((is_total or is_price) and _PER_UNIT.search(words)):
        return "unit"
    if is_total and (is_price or re.search(_MONEY, words) or not _IN_ENERGY.search(words)):
        return "total"
    return "price" if is_price else None
