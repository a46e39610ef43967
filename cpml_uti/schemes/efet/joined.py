"""Taking the hashed text apart again, into its key fields.

Nothing stands between the product and the index. They are parted where the mapping tables leave
one way to do it.

>>> start = "5299002Z3I75TD5QSV03SN633FGTWNSOZMOJY6802013-11-11"
>>> key = fields_in(start + "GasTTF DAPHYS_INX2014-01-012015-01-011000.0100EUR")
>>> key["product"], key["price_rate_reference_code"], key["total_volume"], key["price"]
('Gas', 'TTF DA', '1000.0100', '')
"""

import re

from cpml_uti.schemes.efet import products
from cpml_uti.schemes.efet.algorithm import FIELDS

_LEI = "[A-Z0-9]{18}[0-9]{2}"
_DATE = "[0-9]{4}-[0-9]{2}-[0-9]{2}"
_AMOUNT = r"[0-9]++\.[0-9]{4}"
# A single date could be either of the two, so it does not match.
_JOINED = (
    f"(?P<buyer>{_LEI})(?P<seller>{_LEI})(?P<trade_date>{_DATE})(?P<names>.*?)"
    f"(?P<transaction_type>{'|'.join(products.TRANSACTION_TYPES)})"
    f"(?:(?P<effective_date>{_DATE})(?P<maturity_date>{_DATE}))?"
    f"(?P<total_volume>{_AMOUNT})(?P<price>{_AMOUNT})?(?P<currency>[A-Z]{{3}})?"
)
_LONGEST_FIRST = sorted(products.SPELLINGS.values(), key=len, reverse=True)


def fields_in(text: str) -> dict[str, str]:
    if not (match := re.fullmatch(_JOINED, text, re.DOTALL)):
        return {}
    found = match.groupdict("")
    names = found["names"]
    product = _product_in(names, found["transaction_type"], bool(found["currency"]))
    if product is None:
        return {}
    found |= {"product": product, "price_rate_reference_code": names.removeprefix(product)}
    return {name: found[name] for name in FIELDS}


def _product_in(names: str, kind: str, has_currency: bool) -> str | None:
    known = next((name for name in _LONGEST_FIRST if names.startswith(name)), "")
    rest = names.removeprefix(known)
    if not names or (known and not rest):
        return names
    if rest[0].isspace():  # no field starts so
        known = ""
    if known in products.ASSET_CLASSES and not has_currency:
        return known
    if kind in products.OUTRIGHT_TYPES:
        return None if known else names
    if kind in products.PHYSICAL_INDEX_TYPES:
        return known if known in products.COMMODITIES else None
    if kind.endswith("FUT"):
        return None
    # A swap of interest rates has a product, and one of commodities has none.
    return known if known in ("", *products.IRS_PRODUCTS) else None
