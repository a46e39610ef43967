"""ACER's REMIT UTI and Contract ID, from Annex IV of the Transaction Reporting User Manual.

42 characters of a hash over the normalised terms, and a three-digit progressive number.

>>> key = trade_key({
...     "buyer": "C0643778W.EU", "seller": "C06AG978W.EU", "contract_type": "SP",
...     "commodity": "EL", "settlement": "O", "trade_date": "2014-11-21", "price": "5.35",
...     "currency": "EUX", "quantity": "24000", "unit": "KWh/d",
...     "delivery_point": "10YCB-EUROPEU--8",
...     "delivery_start": "2015-01-01", "delivery_end": "2015-01-31"})
>>> key["contract_type"], key["price"], key["currency"], key["quantity"], key["unit"]
('FW', '0.00223', 'EUR', '1.0000000000', 'MW')
>>> digest("".join(key.values())) + RUNNING_NUMBERS[0]
'YwBycOVBTzf2d1nWsAF3CSNz1nbeF4TBNOKz0tHM26001'
"""

import re
from collections.abc import Mapping

from cpml_uti.model.caches import remembered
from cpml_uti.model.currencies import MAJOR_CURRENCIES
from cpml_uti.model.findings import Refused, error, quoted
from cpml_uti.parties.codes import is_eic
from cpml_uti.schemes.base import Parts
from cpml_uti.schemes.hashing import hashed

RUNNING_NUMBERS = tuple(f"{number:03}" for number in range(1, 1000))

_TERMS = ("buyer", "seller", "contract_type", "commodity", "settlement")
_DELIVERY = ("delivery_point", "delivery_start", "delivery_end")
TRADE_FIELDS = (*_TERMS, "trade_date", "price", "currency", "quantity", "unit", *_DELIVERY)
CONTRACT_FIELDS = (*_TERMS, "contract_date", *_DELIVERY)

CONTRACT_TYPES = ("FW", "SW", "SP", "SWG", "OP", "OP_FW", "OP_SW", "OP_SP")
COMMODITIES = ("EL", "NG", "LG")
SETTLEMENTS = ("P", "C", "O")

# Each unit's standard unit, and its factor as a power of ten. ACER does not divide days by 24.
UNITS = {
    **dict.fromkeys(("KW", "KWh/h", "KWh/d"), ("MW", -3)),
    **dict.fromkeys(("MW", "MWh/h", "MWh/d"), ("MW", 0)),
    **dict.fromkeys(("GW", "GWh/h", "GWh/d"), ("MW", 3)),
    "Therm/d": ("Therm/d", 0),
    "KTherm/d": ("Therm/d", 3),
    "MTherm/d": ("Therm/d", 6),
    "cm/d": ("cm/d", 0),
    "tcm/d": ("cm/d", 3),
    "mcm/d": ("cm/d", 6),
    "Btu/d": ("Btu/d", 0),
    "MMBtu/d": ("Btu/d", 6),
    "MJ/d": ("MJ/d", 0),
    "100MJ/d": ("MJ/d", 2),
    "GJ/d": ("MJ/d", 3),
    "MMJ/d": ("MJ/d", 6),
}

# By contract type and settlement, once O has become P.
_CONTRACT_RENAMES = {
    ("SW", "P"): "FW",
    ("SP", "P"): "FW",
    ("SP", "C"): "SW",
    **{(option, settlement): "OP" for option in ("OP_FW", "OP_SW") for settlement in "PC"},
}
_TRADE_RENAMES = _CONTRACT_RENAMES | {("SWG", "P"): "FW"} | {("OP_SP", how): "OP" for how in "PC"}
_BARRED_TYPES = ("OT", "AU", "CO", "FU", "OP_FU")
_LATER_TYPE = re.compile("SO|[A-Z]+(?:_[A-Z]+)*_(?:PPA|DES|FOB|EFP|EFS)")
_UNITS_IN_ANY_CASE = {name.lower(): name for name in UNITS}
DECIMAL = re.compile(r"(?:\+|(-))?(?=\.?[0-9])([0-9]{0,1000})(?:\.([0-9]*))?")
_DAY = "[0-9]{4}-[0-9]{2}-[0-9]{2}"
_JOINED = (
    "(?P<buyer>.{12})(?P<seller>.{12})(?P<contract_type>[A-Z_]+)(?P<commodity>EL|NG|LG)"
    rf"(?P<settlement>[PC])(?P<date>{_DAY})(?:(?P<price>-?[0-9]+\.[0-9]{{5}})"
    r"(?P<currency>[A-Z]{3})?(?:(?P<quantity>1\.0{10})(?P<unit>MW|[A-Za-z]+/d))?)?"
    f"(?P<delivery_point>[A-Z0-9-]{{16}})(?P<delivery_start>{_DAY})(?P<delivery_end>{_DAY})"
)
_IDENTIFIER = re.compile("([A-Za-z0-9]{42})((?!000)[0-9]{3})")
_PLACES = 5


def contract_type(text: str) -> str:
    if text in _BARRED_TYPES:
        raise ValueError(
            f"ACER's algorithm does not take the contract type {text}:"
            " use the market place's identifier, or agree on one with the other party"
        )
    if text not in CONTRACT_TYPES and not _LATER_TYPE.fullmatch(text):
        raise ValueError(f"{quoted(text)} is not a contract type: give {', '.join(CONTRACT_TYPES)}")
    return text


def is_contract_type(text: str) -> bool:
    return text in (*CONTRACT_TYPES, *_BARRED_TYPES) or bool(_LATER_TYPE.fullmatch(text))


def number(text: str) -> str:
    """One spelling for equal numbers, so that equal terms have equal text.

    >>> number("+025.50"), number("-.0")
    ('25.5', '0')
    """
    match = DECIMAL.fullmatch(text)
    if not match:
        raise ValueError(
            f"{quoted(text)} is not a number: write digits and a decimal point, with no separators"
        )
    sign, whole, fraction = match.groups("")
    size = f"{whole.lstrip('0') or '0'}.{fraction}".rstrip("0").rstrip(".")
    return f"-{size}" if sign and size != "0" else size


def unit(text: str) -> str:
    if not text.isascii() or text.lower() not in _UNITS_IN_ANY_CASE:
        raise ValueError(f"{quoted(text)} is not one of ACER's units: give {', '.join(UNITS)}")
    return _UNITS_IN_ANY_CASE[text.lower()]


def delivery_point(text: str) -> str:
    """Of one or more EICs, the one that is hashed."""
    points: list[str] = re.findall(r"[^\s,;|/]+", text) or [text]
    for point in points:
        if not is_eic(point) or point[2] not in "YWZ":
            raise ValueError(
                f"{quoted(point)} is not a delivery point: give an EIC of 16 characters"
                " whose third is Y, W or Z"
            )
    return min(points)


def trade_key(fields: Mapping[str, str]) -> dict[str, str]:
    """Table 1's fields as they are joined, from well-formed terms. Raises Refused."""
    key = _key(fields, TRADE_FIELDS, _TRADE_RENAMES)
    price, currency, quantity = key["price"], key["currency"], key["quantity"]
    if (price and not (currency and quantity)) or (quantity and not key["unit"]):
        needs = (("price", "currency"), ("price", "quantity"), ("quantity", "unit"))
        given, needed = next(pair for pair in needs if key[pair[0]] and not key[pair[1]])
        message = f"{needed} is missing: give it, since there is a {given}."
        raise Refused(error("missing-field", message, path=needed))
    key.update(price="0.00000", currency="", quantity="", unit="")
    if not quantity:
        return key
    amount = _scaled(quantity)
    if amount <= 0:
        message = f"quantity: {quoted(quantity)} is not above zero at five places: correct it."
        raise Refused(error("bad-value", message, path="quantity"))
    key["quantity"] = "1.0000000000"
    key["unit"], power = UNITS[fields["unit"]]
    if price:
        key["currency"] = MAJOR_CURRENCIES.get(currency, currency)
        if currency in MAJOR_CURRENCIES:
            power += 2
        key["price"] = _quotient(_scaled(price), amount, power)
    return key


def contract_key(fields: Mapping[str, str]) -> dict[str, str]:
    """Table 2's fields as they are joined, from well-formed terms."""
    key = _key(fields, CONTRACT_FIELDS, _CONTRACT_RENAMES)
    if fields.get("either_way"):
        key["buyer"], key["seller"] = in_order(key["buyer"], key["seller"])
    return key


def in_order(*parties: str) -> list[str]:
    """Alphabetically, as an either-way contract has them."""
    return sorted(sorted(parties), key=str.upper)


def _key(
    terms: Mapping[str, str], fields: tuple[str, ...], renames: Mapping[tuple[str, str], str]
) -> dict[str, str]:
    key = {field: terms[field] for field in fields}
    if key["settlement"] == "O":
        key["settlement"] = "P"
    kind = key["contract_type"]
    key["contract_type"] = renames.get((kind, key["settlement"]), kind)
    return key


@remembered(4096)
def _scaled(number: str) -> int:
    """A plain decimal in hundred-thousandths, rounded half up (away from zero)."""
    whole, _, fraction = number.lstrip("+-").partition(".")
    fraction = fraction.ljust(_PLACES + 1, "0")
    size = int(whole + fraction[:_PLACES]) + (fraction[_PLACES] >= "5")
    return -size if number.startswith("-") else size


def _quotient(price: int, quantity: int, power: int) -> str:
    """price / (quantity * 10**power) to five places. Integers keep the halves exact."""
    above = abs(price) * 10 ** (_PLACES + max(-power, 0))
    below = quantity * 10 ** max(power, 0)
    size = (2 * above + below) // (2 * below)
    whole, fraction = divmod(size, 10**_PLACES)
    return f"{'-' if price < 0 and size else ''}{whole}.{fraction:0{_PLACES}}"


def key_in(text: str) -> dict[str, str]:
    """The key that this text was joined from, or nothing."""
    match = re.fullmatch(_JOINED, text)
    if not match:
        return {}
    found = match.groupdict("")
    found["trade_date"] = found["contract_date"] = found["date"]
    return {name: found[name] for name in (TRADE_FIELDS if found["price"] else CONTRACT_FIELDS)}


def weakness(key_data: str) -> str:
    """A sentence, where the hashed price has too few digits to tell trades apart."""
    key = key_in(key_data)
    if "price" not in key or abs(_scaled(key["price"])) >= 100:
        return ""
    why = "divides the price by the quantity and keeps five places"
    why = why if key["currency"] else "hashes no quantity for a trade that has no price"
    return (
        f"ACER's hash is weak here, because it {why}. The hashed price, {key['price']}, has fewer "
        "than three significant digits, so different trades can become clones."
    )


def digest(key_data: str) -> str:
    return hashed(key_data, 42)


def parse(uti: str) -> Parts | None:
    match = _IDENTIFIER.fullmatch(uti)
    return Parts(match[1], match[2]) if match else None
