"""Numbers as they are written in a column, with either decimal mark."""

import re
from collections.abc import Collection, Iterable
from decimal import Decimal
from itertools import filterfalse

from cpml_uti.model.caches import remembered
from cpml_uti.model.decimals import is_decimal
from cpml_uti.model.findings import Advice, quoted
from cpml_uti.sheets.cells import MAX_FIELD_LENGTH, shown, text_of
from cpml_uti.sheets.conventions import Column

DECIMAL_MARKS = ("point", "comma")

_POINT = {"point"}
_LONGEST_AMOUNT = 50
_SPACERS = "'\u2019 \xa0\u2009\u202f"
_NEGATIVE = re.compile(r"\u2212(.*)|\((.*)\)|(.*)-")
_SCIENTIFIC = re.compile(r"[+-]?[0-9](?:([.,])([0-9]+))?[eE]([+-]?[0-9]{1,3})")


def _form(mark: str, other: str) -> re.Pattern[str]:
    grouped = f"[1-9][0-9]{{0,2}}([{other}{_SPACERS}])[0-9]{{3}}(?:\\3[0-9]{{3}})*"
    return re.compile(f"([+-]?)(?=[{mark}]?[0-9])([0-9]*|{grouped})(?:[{mark}]([0-9]*))?")


_FORMS = {"point": _form(".", ","), "comma": _form(",", ".")}


def suggests_decimal_comma(cell: object) -> bool:
    """Whether the cell is a number in the continental way, such as 80,15 or 1.200.000."""
    readings = _readings(cell.strip()) if isinstance(cell, str) else {}
    return "comma" in readings and ("point" not in readings or "," in str(cell))


def sizes_of(cell: object) -> tuple[float, ...]:
    """Each number that a cell may be, without its sign.

    >>> sizes_of("-1.234"), sizes_of("Power")
    ((1.234, 1234.0), ())
    """
    text = shown(cell)
    return _sizes(text) if len(text) <= _LONGEST_AMOUNT else ()


@remembered(4096)
def _sizes(text: str) -> tuple[float, ...]:
    return tuple(abs(float(one)) for one in _readings(text.strip()).values())


class NumberColumn(Column):
    """Reads each cell as digits with a decimal point."""

    CONVENTIONS = DECIMAL_MARKS
    SETTING = "decimal_mark"

    def observe(self, cells: Collection[object]) -> None:
        texts = [cell for cell in cells if isinstance(cell, str)]
        self._narrow(filterfalse(str.isdigit, texts) if len(self._possible) > 1 else [])
        if len(self._possible) == 1:
            (mark,) = self._possible
            self._narrow(filterfalse(_FORMS[mark].fullmatch, texts))

    def _narrow(self, texts: Iterable[str]) -> None:
        """Stop at the first cell that changes anything: the rest can then be sifted faster."""
        before = len(self._possible)
        for text in texts:
            super().observe([text])
            if len(self._possible) != before:
                return

    def read(self, cell: object) -> str:
        if not isinstance(cell, str):
            text = text_of(cell)
            if is_decimal(text):
                return text
        elif (
            is_decimal(cell)
            and len(cell) <= MAX_FIELD_LENGTH
            and ("." not in cell or self._possible == _POINT)
        ):
            return cell
        return super().read(cell)

    def _readings(self, text: str) -> dict[str, str]:
        return _readings(text)

    def _complaint(self, text: str, values: list[str]) -> ValueError:
        if values:
            rewrite = Advice(
                "Or write it with no thousands separator and not three decimal places."
            )
            return self._unclear(text, values, rewrite)
        said = "is not a number: write digits, like 1234.5, with no unit or symbol"
        if _SCIENTIFIC.fullmatch(text):
            said = "may have lost digits to its exponent: write it in full"
        return ValueError(f"{quoted(text)} {said}")


def _readings(text: str) -> dict[str, str]:
    if negative := _NEGATIVE.fullmatch(text):
        text = "-" + "".join(negative.groups(""))
    if scientific := _SCIENTIFIC.fullmatch(text):
        return _in_full(scientific)
    readings = {}
    for mark, form in _FORMS.items():
        if match := form.fullmatch(text):
            sign, whole, spacer, fraction = match.groups("")
            readings[mark] = sign + whole.replace(spacer, "") + (fraction and "." + fraction)
    return readings


def _in_full(scientific: re.Match[str]) -> dict[str, str]:
    """A spreadsheet shortens 1234567 to 1.23E+06, so the digits must reach the decimal mark."""
    mark, fraction, exponent = scientific.groups("")
    if int(exponent) > len(fraction):
        return {}
    marks = {".": ["point"], ",": ["comma"], "": list(DECIMAL_MARKS)}[mark]
    return dict.fromkeys(marks, f"{Decimal(scientific[0].replace(',', '.')):f}")
