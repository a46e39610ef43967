"""CC&G's clearing UTIs: joined fields, with no hash and no running number.

>>> "".join(trade_key({"participant": "12345", "trade_date": "2014-01-06", "isin": "IT0123456789",
...     "trade_number": "ABCDEF123456", "side": "B", "chain": ""}).values())
'1234520140106IT0123456789ABCDEF123456BC'
"""

import re
from collections.abc import Callable, Mapping
from datetime import date
from functools import lru_cache

from cpml_uti.model.findings import quoted

PREFIX = "000CGIT000"

_ISIN = "[A-Z]{2}[A-Z0-9]{9}[0-9]"
_CHARACTER = "[A-Za-z0-9*._-]"
_FORMS = {
    "ccg-trade": re.compile(
        f"{PREFIX}(?P<participant>[0-9]{{5}})(?P<trade_date>[0-9]{{8}})(?P<isin>{_ISIN})"
        f"(?P<trade_number>{_CHARACTER}{{1,12}})(?P<side>[BS])(?P<chain>[CT])"
    ),
    "ccg-position": re.compile(
        f"{PREFIX}(?P<indicator>[ LS])(?P<participant>[0-9]{{5}})(?P<account>[HC])"
        f"(?P<subaccount>{_CHARACTER}{{4}})(?P<isin>{_ISIN})"
    ),
}


def _form(pattern: str, complaint: str) -> Callable[[str], str]:
    def check(text: str) -> str:
        if not re.fullmatch(pattern, text):
            raise ValueError(f"{quoted(text)} is not {complaint}")
        return text

    return check


isin = _form(_ISIN, "an ISIN: give two capital letters, nine capitals or digits, and a digit")
subaccount = _form(f"{_CHARACTER}{{4}}", "a subaccount: give its four characters, like *OMN")
trade_number = _form(f"{_CHARACTER}{{1,12}}", "a trade number: give up to 12 letters and digits")
request_key = _form(
    f".{{18}}{_CHARACTER}{{9}}.*",
    "a request key: give it whole, with at least 27 characters, the 19th to 27th without a blank",
)
_participant = _form("[0-9]{1,5}", "a participant code: give its five digits")


def participant(text: str) -> str:
    return _participant(text).zfill(5)


@lru_cache(maxsize=4096)
def isin_checks(code: str) -> bool:
    from stdnum.isin import calc_check_digit

    return calc_check_digit(code[:-1]) == code[-1]


def trade_key(fields: Mapping[str, str]) -> dict[str, str]:
    """A trade UTI's fields as they are joined after PREFIX, from well-formed fields."""
    return {
        "participant": fields["participant"],
        **reference_key(fields),
        "side": fields["side"],
        "chain": fields["chain"] or "C",
    }


def position_key(fields: Mapping[str, str]) -> dict[str, str]:
    """A position UTI's fields as they are joined after PREFIX."""
    rest = {field: fields[field] for field in ("participant", "account", "subaccount", "isin")}
    return {"indicator": fields["indicator"] or " ", **rest}


def reference_key(fields: Mapping[str, str]) -> dict[str, str]:
    """A transaction reference number's fields as they are joined."""
    return {
        "trade_date": fields["trade_date"].replace("-", ""),
        "isin": fields["isin"],
        "trade_number": fields["trade_number"],
    }


def parse(scheme: str, uti: str) -> dict[str, str] | None:
    """The fields of a trade or position UTI, or None."""
    match = _FORMS[scheme].fullmatch(uti) if scheme in _FORMS else None
    parts = match.groupdict() if match else None
    if parts and "trade_date" in parts:
        try:
            parts["trade_date"] = date.fromisoformat(parts["trade_date"]).isoformat()
        except ValueError:
            return None
    return parts
