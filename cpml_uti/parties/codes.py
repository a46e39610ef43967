"""The forms and check digits of party codes.

>>> is_lei("5299002Z3I75TD5QSV03"), lei_checks("5299002Z3I75TD5QSV03")
(True, True)
>>> is_lei("LEI45678901234567890"), lei_checks("LEI45678901234567890")
(True, False)
"""

import re
from functools import lru_cache

_LEI = re.compile(r"[A-Z0-9]{18}[0-9]{2}")
_EIC = re.compile(r"[A-Z0-9-]{16}")
_ACER_CODE = re.compile(r"[A-Za-z0-9_]{9}\.[A-Z]{2}")
_BIC = re.compile(r"[A-Z0-9]{4}[A-Z]{2}[A-Z0-9]{2}(?:[A-Z0-9]{3})?")
_GS1 = re.compile(r"[0-9]{13}")


def is_lei(code: str) -> bool:
    return _LEI.fullmatch(code) is not None


def is_acer_code(code: str) -> bool:
    return _ACER_CODE.fullmatch(code) is not None


def is_eic(code: str) -> bool:
    return _EIC.fullmatch(code) is not None


def is_gs1(code: str) -> bool:
    return _GS1.fullmatch(code) is not None


def bic_forms(text: str) -> list[str]:
    """A head office's BIC has 8 characters, or 11 as REMIT writes it. Nothing if it is no BIC.

    >>> bic_forms("zzzzdeff"), bic_forms("ZZZZDEFF500"), bic_forms("n/a")
    (['ZZZZDEFF', 'ZZZZDEFFXXX'], ['ZZZZDEFF500'], [])
    """
    code = text.upper()
    if not (text.isascii() and _BIC.fullmatch(code)):
        return []
    return [code[:8], code[:8] + "XXX"] if code[8:] in ("", "XXX") else [code]


@lru_cache(maxsize=4096)
def lei_checks(code: str) -> bool:
    """Not by python-stdnum, whose import is a tenth of a cold start. A test compares the two."""
    return is_lei(code) and int("".join(str(int(one, 36)) for one in code)) % 97 == 1


@lru_cache(maxsize=4096)
def eic_checks(code: str) -> bool:
    if not is_eic(code) or code.endswith("-"):
        return False
    values = [36 if one == "-" else int(one, 36) for one in code]
    return sum((16 - place) * value for place, value in enumerate(values)) % 37 == 0
