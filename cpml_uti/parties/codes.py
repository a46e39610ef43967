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
    from stdnum import lei

    return is_lei(code) and lei.is_valid(code)


@lru_cache(maxsize=4096)
def eic_checks(code: str) -> bool:
    from stdnum.eu import eic

    return is_eic(code) and eic.is_valid(code)
