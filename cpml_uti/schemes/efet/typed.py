"""What may be wrong with a row's fields, which no schema and no business rule has seen.

The measure is the CpML document of the same trade, since that is what a counterparty hashes.
"""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

from cpml_uti.model.caches import remembered
from cpml_uti.model.currencies import MAJOR_CURRENCIES
from cpml_uti.model.delivery import on_weekdays
from cpml_uti.model.findings import Finding, doubt, note, quoted
from cpml_uti.schemes.efet import products
from cpml_uti.schemes.fields import PEAK_LOAD

_INDEX = "price_rate_reference_code"
_DATES = products.DATES
_ZERO = "0.0000"
_NO_VOLUME = doubt("missing-field", "total_volume is zero. Give the volume.", path="total_volume")

# A volume has no unit here, and a real total may be 0.01 for each kWh. So a total is doubted only
# if it is also small enough to be a price per MWh: in any currency, or else in euros or pounds.
_HIGHEST_PRICE, _LEAST_FOR_A_KWH = 5000, 0.005
_HIGHEST_USUAL_PRICE, _LEAST_FOR_A_DAY = 250, 10


class _Kind(NamedTuple):
    """The optional fields that every document of such a trade fills, and those that none does."""

    filled: tuple[str, ...]
    blank: tuple[str, ...] = ()
    has_total: bool = False


@remembered(1024)
def _kind_of(product: str, transaction_type: str) -> _Kind:
    values = {"product": product, "transaction_type": transaction_type}
    if products.is_cleared(values):
        return _Kind(("product", _INDEX, "price"), ("currency",))
    if product in products.FX_PRODUCTS:
        return _Kind((*_DATES, "price", "currency"), (_INDEX,))
    if transaction_type.endswith("FXD_FXD_SWP"):
        return _Kind(("product", *_DATES, "price", "currency"))
    if product in products.IRS_PRODUCTS:  # it has no price if the buyer pays the floating rate
        return _Kind((_INDEX, *_DATES, "currency"))
    if transaction_type in products.OUTRIGHT_TYPES:
        return _Kind(("product", *_DATES, "price", "currency"), (_INDEX,), has_total=True)
    if transaction_type in products.PHYSICAL_INDEX_TYPES:
        return _Kind(("product", _INDEX, *_DATES, "currency"), ("price",))
    return _Kind((_INDEX, *_DATES, "price", "currency"), ("product",))


def hashes_total(values: Mapping[str, str]) -> bool:
    return _kind_of(values["product"], values["transaction_type"]).has_total


def findings(key: Mapping[str, str]) -> list[Finding]:
    found, product = [], key["product"]
    filled, blank, has_total = _kind_of(product, key["transaction_type"])
    if product and product.lower() not in products.SPELLINGS:
        found.append(_unknown_product(product))
    if not all(map(key.__getitem__, filled)):
        found.append(_lacking([name for name in filled if not key[name]], key))
    for name in blank:
        if key[name]:
            found.append(_not_hashed_by_others(name, key))
    if key["total_volume"] == _ZERO:
        found.append(_NO_VOLUME)
    if has_total and 0 < float(key["price"] or 0) < _HIGHEST_PRICE and _is_too_small(key):
        found.append(_unit_price(key))
    if key.get("load_type") == PEAK_LOAD and product == "Power" and products.is_power_or_gas(key):
        found += _peak_at_a_weekend(key)
    if key["currency"] in MAJOR_CURRENCIES:
        found.append(_minor_currency(key["currency"]))
    return found


def _unknown_product(product: str) -> Finding:
    message = (
        f"product: CpML has no {quoted(product)}, so a counterparty hashes another word. Give "
        "CpML's name for it, such as Power or Gas."
    )
    return doubt("unknown-code", message, path="product")


def _lacking(names: list[str], key: Mapping[str, str]) -> Finding:
    message = (
        f"Nothing is given for {', '.join(names)}, so a counterparty with the whole "
        f"{key['transaction_type']} trade gets another hash. Fill that in."
    )
    if "price" in names and key["transaction_type"].endswith("FLT_SWP"):
        message += " With no spread, the price is 0."
    return doubt("missing-field", message, path=names[0])


def _not_hashed_by_others(name: str, key: Mapping[str, str]) -> Finding:
    message = (
        f"{name}: {quoted(key[name])} is hashed, but a counterparty leaves that field blank for "
        f"this {key['transaction_type']} trade. Clear it, or correct the type."
    )
    return doubt("section-use", message, path=name)


def _peak_at_a_weekend(key: Mapping[str, str]) -> list[Finding]:
    dates = tuple(map(key.__getitem__, _DATES))
    if not all(dates) or (usual := on_weekdays(*dates)) == dates:
        return []
    message = (
        f"Peak load is delivered on weekdays, so a counterparty hashes {' and '.join(usual)}, and "
        f"not {' and '.join(dates)}. Give those dates."
    )
    return [doubt("date-risk", message, path=_DATES[usual[0] == dates[0]])]


def _is_too_small(key: Mapping[str, str]) -> bool:
    total, volume = float(key["price"]), float(key["total_volume"])
    if total < volume * _LEAST_FOR_A_KWH:
        return True
    if total >= min(volume, _HIGHEST_USUAL_PRICE):
        return False
    start, end = map(key.__getitem__, _DATES)
    if key["product"] not in products.POWER_AND_GAS or not (start and end):
        return True
    return total < _LEAST_FOR_A_DAY * (date.fromisoformat(end) - date.fromisoformat(start)).days


def _unit_price(key: Mapping[str, str]) -> Finding:
    total = "premium" if key["transaction_type"] == "OPT" else "contract value"
    message = (
        f"price: {key['price']} is far too small for a volume of {key['total_volume']}, and looks "
        f"like a price per unit. Give the total {total}, which is what is hashed."
    )
    return doubt("unit-price", message, path="price")


def _minor_currency(currency: str) -> Finding:
    message = (
        f"currency: {currency} is hashed as written, but a counterparty that follows CpML hashes "
        f"{MAJOR_CURRENCIES[currency]}, and so gets another UTI. Agree on one way."
    )
    return note("fraction-unit", message, path="currency")
