"""A layout to paste, for a table whose headers are not known. A person must check the guess."""

import json
import re
from collections.abc import Collection, Sequence

from cpml_uti.inputs.table.price_headers import PRICE_UNIT, meaning
from cpml_uti.model.findings import Advice

_NAME = "mine"
_MOST_TITLES, _LONGEST_TITLE = 40, 80
_CAMEL_CASE = "(?<=[a-z])(?=[A-Z])"
# The fields that a header may mean, in English and German. The first line that fits counts.
_GUESSES = {
    "uti": r"\buti\b",
    "trade_id reference": r"^(deal|trade|ticket|geschäfts?)? ?(id|no|nr|number|nummer|ref\w*)$",
    "trade_date contract_date": r"(trade|deal|contract) (date|day)|handels(tag|datum)|^dat(e|um)$",
    "trade_time": r"^(trade )?time$|uhrzeit",
    "seller": "seller|verkäufer",
    "buyer": "buyer|käufer",
    "side": "^(k v|kauf verkauf|direction|richtung)$",
    "counterparty": "counter ?part|cpty|kontrahent|gegenpartei",
    "load_type": "load|profil|shape|lastart",
    "transaction_type contract_type": "(deal|trade|contract) type|^type$|instrument|geschäftsart",
    "product commodity": "commodity|produ[ck]t|^ware$",
    "effective_date delivery_start": "start|begin|^(delivery )?from$|^(lieferung )?von$",
    "maturity_date delivery_end": r"ende?\b|^(delivery )?(to|until)$|^(lieferung )?bis$",
    "capacity_unit unit": "^(capacity |quantity )?(unit|uom)$|^einheit$",
    "capacity quantity": "capacity|leistung|^[kmg]w$",
    "total_volume": "volume|menge|^mwh$",
    "currency": "currency|währung",
    "market": "market|markt|country|^land$",
    "delivery_point": "delivery (point|area)|lieferort|regelzone",
    "price_rate_reference_code": r"\bindex\b",
}
_PRICES = {"total": "price", "unit": "unit_price", "price": "unit_price"}


def proposed(
    titles: Sequence[str], free: Collection[str], needed: Collection[str], option: str
) -> Advice | None:
    """`titles` are the headers that are not read, and `free` the fields that have no column.

    >>> print(proposed(["Nr.", "Buch"], ["trade_id", "uti"], ["trade_id", "uti"], "layout"))
    ... # doctest: +ELLIPSIS, +NORMALIZE_WHITESPACE
    Or check this guess, ... give --layout mine:
    layouts.mine.columns = { trade_id = "Nr.", uti = "HEADER" }
    """
    titles = [" ".join(title.split()) for title in titles[:_MOST_TITLES]]
    titles = [title for title in titles if title.isprintable() and len(title) <= _LONGEST_TITLE]
    if not titles:
        return None
    guesses = [_field_for(title, free) for title in titles]
    # Where two headers may be one field, the person must choose.
    found = {
        name: title
        for name, title in zip(guesses, titles, strict=True)
        if name and guesses.count(name) == 1
    }
    found |= {name: "HEADER" for name in needed if name not in _served_by(found)}
    pairs = ", ".join(f"{name} = {_quoted(title)}" for name, title in found.items())
    lead = "Or check this guess, paste it as the first line of the settings file, and {}:"
    return (
        Advice(f"{lead} layouts.{_NAME}.columns = {{ {pairs} }}", option, _NAME) if found else None
    )


def _field_for(title: str, free: Collection[str]) -> str | None:
    if re.search(PRICE_UNIT, title) and "price_unit" in free:
        return "price_unit"
    if kind := meaning(title):
        # A scheme that hashes no total has the price per unit as its `price`.
        names = _PRICES[kind] if "unit_price" in free else "" if kind == "total" else "price"
    else:
        words = " ".join(re.findall(r"[^\W_]+", re.sub(_CAMEL_CASE, " ", title))).lower()
        names = next((names for names, form in _GUESSES.items() if re.search(form, words)), "")
    return next((name for name in names.split() if name in free), None)


def _served_by(found: Collection[str]) -> set[str]:
    names = set(found)
    if "counterparty" in names:
        names |= {"buyer", "seller"}
    if "capacity" in names:
        names.add("total_volume")
    return names


def _quoted(title: str) -> str:
    return json.dumps(title, ensure_ascii=False)  # TOML writes printable text as JSON does
