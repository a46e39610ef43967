"""The EFET hash UTI, algorithm version 1.5.

An LEI, 30 characters of a hash over eleven key fields, and a two-character running number.

>>> terms = dict.fromkeys(FIELDS, "") | {
...     "buyer": "5299002Z3I75TD5QSV03", "seller": "SN633FGTWNSOZMOJY680",
...     "trade_date": "2013-11-11", "product": "Power", "transaction_type": "FOR",
...     "effective_date": "2014-01-01T00:00:00", "maturity_date": "2014-12-31T24:00:00",
...     "total_volume": "1000.01", "price": "1200000", "currency": "EUR"}
>>> digest("".join(normalise(field, text) for field, text in terms.items()))
'DBBXNGOAZT8QSECEJAJ0AROKU18HQR'
"""

import re
from collections.abc import Callable, Mapping
from datetime import UTC, date, datetime, timedelta
from itertools import product

from cpml_uti.model.caches import remembered
from cpml_uti.model.findings import quoted
from cpml_uti.parties.codes import is_lei
from cpml_uti.schemes.base import Parts
from cpml_uti.schemes.hashing import hashed

FIELDS = (
    "buyer",
    "seller",
    "trade_date",
    "product",
    "price_rate_reference_code",
    "transaction_type",
    "effective_date",
    "maturity_date",
    "total_volume",
    "price",
    "currency",
)

_LETTERS = "ABCDEFGHIJKLMNOPQRSTUVWXYZ"
RUNNING_NUMBERS = (
    *(f"{number:02}" for number in range(1, 100)),
    *map("".join, product(_LETTERS, repeat=2)),
)

CMS_NAMESPACE = "6WMSOHHJW5"
_FALLBACK_ALPHABET = "0123456789ABCDEFGHJKLMNPQRSTUVWXYZ"

_NUMBER = "(0[1-9]|[1-9][0-9]|[A-Z]{2})"
_CURRENT_FORM = re.compile(f"([A-Z0-9]{{18}}[0-9]{{2}})([A-Z0-9]{{30}}){_NUMBER}")
_OLDER_FORM = re.compile(f"([A-Z0-9]{{10}})([A-Z0-9]{{30}}){_NUMBER}")
_FALLBACK_FORM = re.compile(
    f"({CMS_NAMESPACE}|[A-Z0-9]{{18}}[0-9]{{2}})([0-9]{{17}})([{_FALLBACK_ALPHABET}]{{15}})"
)
_DECIMAL = re.compile(r"[+-]?(?=\.?[0-9])([0-9]*)(?:\.([0-9]*))?")
_DATE = re.compile(
    r"([0-9]{4}-[0-9]{2}-[0-9]{2})"
    r"(?:T(?:(24:00:00(?:\.0+)?)|(?:[01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9](?:\.[0-9]+)?))?"
    r"(?:Z|[+-][01][0-9]:[0-5][0-9])?"
)
_CURRENCY = re.compile("[A-Z]{3}")


def _lei(text: str) -> str:
    if not is_lei(text):
        raise ValueError(
            f"{quoted(text)} is not an LEI: give 20 capital letters and digits, the last two digits"
        )
    return text


@remembered(8192)
def _date(text: str) -> str:
    match = _DATE.fullmatch(text)
    if not match:
        raise ValueError(f"{quoted(text)} is not a date: write it as YYYY-MM-DD")
    try:
        return (date.fromisoformat(match[1]) + timedelta(1 if match[2] else 0)).isoformat()
    except (ValueError, OverflowError):
        raise ValueError(f"{quoted(text)} is not a day of the calendar: correct it") from None


def _amount(text: str) -> str:
    # Cut as text: a float or a decimal context would round long numbers.
    match = _DECIMAL.fullmatch(text)
    if not match:
        raise ValueError(
            f"{quoted(text)} is not a number: write digits and a decimal point, with no separators"
        )
    whole, fraction = match.groups("")
    return f"{whole.lstrip('0') or '0'}.{(fraction + '0000')[:4]}"


def _currency(text: str) -> str:
    if not _CURRENCY.fullmatch(text):
        raise ValueError(f"{quoted(text)} is not a currency: give three capital letters, like EUR")
    return text


_CHECKS = (_lei, _lei, _date, str, str, str, _date, _date, _amount, _amount, _currency)
FORMS: Mapping[str, Callable[[str], str]] = dict(zip(FIELDS, _CHECKS, strict=True))


def normalise(field: str, text: str) -> str:
    """A key field as it is hashed; blank stays blank. ValueError says what is wrong with it."""
    text = text.strip()
    return FORMS[field](text) if text else ""


def digest(key_data: str) -> str:
    return hashed(key_data, 30).upper()


def fallback(choice: str) -> str:
    """A new UTI for a trade that cannot be hashed."""
    import secrets

    moment = datetime.now(UTC).strftime("%Y%m%d%H%M%S%f")[:17]
    namespace = CMS_NAMESPACE if choice == "cms" else choice
    return namespace + moment + "".join(secrets.choice(_FALLBACK_ALPHABET) for _ in range(15))


def parse_fallback(uti: str) -> tuple[str, ...] | None:
    """A fallback UTI's namespace, time and random characters."""
    # 17 digits in a row are a time: a hash has them once in 10^13 trades.
    match = _FALLBACK_FORM.fullmatch(uti)
    return match.groups() if match else None


def parse(uti: str) -> Parts | None:
    """The parts of a UTI in the current or the older form, which is upper-cased."""
    if _FALLBACK_FORM.fullmatch(uti):
        return None
    if match := _CURRENT_FORM.fullmatch(uti):
        return Parts(match[2], match[3], match[1])
    match = _OLDER_FORM.fullmatch(uti.upper()) if uti.isascii() else None
    return Parts(match[2], match[3], match[1], "older") if match else None
