"""A party list as a CSV or XLSX table."""

import re
from collections.abc import Iterator, Sequence
from typing import IO

from cpml_uti.model.findings import quoted
from cpml_uti.model.receipts import REGIMES
from cpml_uti.parties.codes import bic_forms, is_acer_code, is_eic, is_gs1, is_lei
from cpml_uti.parties.party import CHOICES, Party
from cpml_uti.sheets.cells import Cell, shown, text_of
from cpml_uti.sheets.source import unreadable
from cpml_uti.sheets.table import read_table

COLUMNS = {
    "eic": ("eic", "EIC code", "X-EIC", "EIC X code"),
    "lei": ("lei", "LEI code"),
    "acer_code": ("acer_code", "ACER"),
    "name": ("name", "party name", "company name", "legal name", "Entity.LegalName"),
    "code": ("code", "party code"),
    "bic": ("bic", "BIC code"),
    "gs1": ("gs1", "GS1 code", "gln", "GLN code"),
    "emir_class": ("emir_class", "EMIR classification"),
    "generates": ("generates",),
    "scheme": ("scheme",),
    "layout": ("layout",),
    "reports_for_us": ("reports_for_us",),
}
"""Each column's headers. GLEIF's files have LEI and Entity.LegalName."""
# Junk in these cannot give a wrong UTI, so it is left out and does not stop the run.
_FORGIVING = ("name", "bic", "gs1")
_SPELT_ALIKE = str.maketrans("\u2010\u2011\u2013\u2014\u2212", "-----", " _")


def read(file: IO[bytes]) -> Iterator[Party]:
    """Raises Refused."""
    table = read_table(file, COLUMNS)
    header = table.header
    if not header.columns.keys() & {"lei", "acer_code"}:
        raise unreadable(
            f"It has no LEI or ACER code column: add lei or acer_code to row {header.row}."
        )
    if len(header.columns) < 2:
        raise unreadable(
            f"Row {header.row} names only the column {min(header.columns)}: add eic, code or name."
        )
    for number, cells in table.filled_rows():
        try:
            if table.overflows(cells):
                raise ValueError("it has more cells than the header: quote text with a comma")
            yield _party({name: _texts(name, cells, at) for name, at in header.columns.items()})
        except ValueError as problem:
            start = quoted(" ".join(map(shown, cells)).strip())
            raise unreadable(f"Row {number} ({start}): {problem}.") from None


def _texts(name: str, cells: Sequence[Cell], places: list[int]) -> list[str]:
    try:
        return [text for i in places if i < len(cells) and (text := text_of(cells[i]))]
    except ValueError:
        if name in _FORGIVING:
            return []
        raise


def _party(found: dict[str, list[str]]) -> Party:
    codes = found.get("eic", []) + found.get("code", [])
    leis = [lei.upper() if lei.isascii() else lei for lei in found.get("lei", [])]
    acer_codes = [
        code if is_acer_code(code) else code.upper() for code in found.get("acer_code", [])
    ]
    for lei in leis:
        if not is_lei(lei):
            raise ValueError(f"{quoted(lei)} is not an LEI: give 20 letters and digits, or nothing")
    for code in acer_codes:
        if not is_acer_code(code):
            raise ValueError(f"{quoted(code)} is not an ACER code: give one like A0001234X.DE")
    capitals = [code.upper() for code in codes if is_eic(code.upper())]
    bics = [form for bic in found.get("bic", []) for form in bic_forms(bic)]
    # A spreadsheet takes it for a number: it drops the zeros in front, and may add marks.
    digits = [re.sub(r"[.,]00?$|[\s.,']", "", code) for code in found.get("gs1", [])]
    gs1 = filter(is_gs1, [code.zfill(13) for code in digits if len(code) > 9])
    return Party(
        list(dict.fromkeys([*capitals, *codes, *bics, *gs1])),
        leis,
        acer_codes,
        " ".join("".join(found.get("name", [])[:1]).split()),
        layout="".join(found.get("layout", [])[:1]),
        reports_for_us=_regimes(" ".join(found.get("reports_for_us", []))),
        **{column: _one_of(choices, column, found) for column, choices in CHOICES.items()},
    )


def _regimes(text: str) -> str:
    named = set(re.findall(r"[^\s,;/+&]+", text.lower())) - {"and"}
    if not named <= set(REGIMES):
        raise ValueError(f"reports_for_us is {quoted(text)}: give emir, remit or both of them")
    return " ".join(sorted(named))


def _one_of(choices: tuple[str, ...], column: str, found: dict[str, list[str]]) -> str:
    spellings = {choice.lower(): choice for choice in choices}
    spellings |= {"thirdcountry": "third-country"} if "third-country" in choices else {}
    texts = found.get(column, [])
    values = {spellings.get(text.lower().translate(_SPELT_ALIKE), "") for text in texts}
    if "" in values or len(values) > 1:
        listed = ", ".join(choices)
        raise ValueError(f"{column} is {quoted(' and '.join(texts))}: give {listed}, or nothing")
    return values.pop() if values else ""
