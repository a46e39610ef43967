"""What one cell holds, and the text that stands for it."""

import re
from datetime import date, datetime, time, timedelta
from decimal import Decimal

from cpml_uti.model.findings import quoted

Cell = str | int | float | date | time | timedelta

MAX_FIELD_LENGTH = 1000
NO_VALUE = "#NO_VALUE!"
"""Stands in front of a formula that was saved without its result."""

_FLOAT_DIGITS = 15
_BLANKS = " \t\r\n\xa0\u2007\u2009\u202f\u200b\u200e\u200f\u2060\ufeff"
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]\s*\S")
_MARKED_FORMULA = re.compile(rf"'++(?:{_FORMULA.pattern})")
# Opened with another separator than ours, a cell may start behind any of these.
_OTHER_START = r"""([,;\t\r\n](?:[^\S\t\r\n]|")*+)"""
# These are compiled on use, which few tables need.
_SIGNED_NUMBER = r"\s*[+-][0-9.,'\u2019\s]*(?:(?<=[0-9])[eE][+-]?[0-9]+)?%?"
_ERROR_VALUE = r"#(?:N/?[A-Z]$|[^\W\d][\w/ ]*[!?]|#+$)"
_KEPT_AS_TEXT = r'="([^"]*)"'


def shown(cell: object) -> str:
    """A cell as text, with the 15 digits of a float that a spreadsheet shows."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, bool):
        return "TRUE" if cell else "FALSE"
    if isinstance(cell, float):
        return f"{Decimal(f'{cell:.{_FLOAT_DIGITS}g}'):f}"
    return "" if cell is None else str(cell)


def defused(text: str, is_copy: bool = False) -> str:
    """Text in which a spreadsheet finds no formula, whatever separator it opens a CSV file with.

    A cell that `is_copy` of a table's may have its apostrophes already, and gets no more.

    >>> print(defused("x;=1+1;y"), defused("'=1"), defused("'=1", is_copy=True), defused("-1,5"))
    x;'=1+1;y ''=1 '=1 -1,5
    """
    is_formula = _FORMULA.match(text) and not re.fullmatch(_SIGNED_NUMBER, text)
    if is_formula or (not is_copy and _MARKED_FORMULA.match(text)):
        text = "'" + text
    marks = "" if is_copy else "'*+"
    return re.sub(rf"{_OTHER_START}(?={marks}[=+\-@])", r"\1'", text)


def restored(text: str) -> str:
    """The text that was `defused`."""
    text = re.sub(rf"{_OTHER_START}'(?='*+[=+\-@])", r"\1", text)
    return text[1:] if _MARKED_FORMULA.match(text) else text


def is_blank(cell: object) -> bool:
    return isinstance(cell, str) and not cell.strip(_BLANKS).strip()


def text_of(cell: object) -> str:
    """The value that a cell stands for, as text. ValueError if that cannot be told for sure."""
    if not isinstance(cell, str):
        return _typed(cell)
    text = cell.strip(_BLANKS).strip()
    if len(text) > MAX_FIELD_LENGTH:
        raise ValueError(f"{quoted(text)} is over {MAX_FIELD_LENGTH:,} characters long: correct it")
    if "'" in text:
        text = restored(text).strip(_BLANKS).strip()
    return _unwrapped(text) if text.startswith(("#", "=")) else text


def _unwrapped(text: str) -> str:
    if text.startswith(NO_VALUE):
        raise ValueError("its formula has no result: open the workbook, recalculate and save it")
    if re.match(_ERROR_VALUE, text):
        raise ValueError(
            f"{quoted(text)} is a spreadsheet's error mark, not a value: mend the cell"
        )
    match = re.fullmatch(_KEPT_AS_TEXT, text)
    return match[1].strip() if match else text


def _typed(cell: object) -> str:
    if isinstance(cell, float):
        return _exact(cell)
    if isinstance(cell, int | Decimal) and not isinstance(cell, bool):
        number = Decimal(cell)
        if not number.is_finite() or abs(number.adjusted()) > MAX_FIELD_LENGTH:
            raise ValueError("it is not a number of a usable size: correct it")
        return f"{number:f}"
    if isinstance(cell, datetime):
        return cell.isoformat()
    return shown(cell)


def _exact(number: float) -> str:
    """Digits past the 15th are binary noise, unless they fall among the places that are hashed."""
    text = shown(number)
    size = abs(number)
    plainly_noise = len(text.lstrip("-").replace(".", "")) <= _FLOAT_DIGITS - 2
    if size < 1e9 or (size < 10**_FLOAT_DIGITS and (float(text) == number or plainly_noise)):
        return text
    raise ValueError(
        f"a floating-point number such as {number!r} is only exact to {_FLOAT_DIGITS} digits:"
        " give the value as text"
    )
