"""Rows that stand among a table's records and are none: totals, and units under the header."""

import re
from collections.abc import Collection, Sequence

from cpml_uti.sheets.cells import Cell, is_blank, shown

_LONGEST = 100
# These are compiled on use.
_TOTAL = (
    r"(?i)(?:^|\s)(?:(?:sub-?)?total(?:es?|s)?|totaal|totaux|sum|somme"
    r"|(?:gesamt|zwischen)?(?:summe|ergebnis)|gesamt)(?:[\s:]|$)"
)
_MONEY = r"eur|gb[px]|usd|chf|pln|czk|huf|[dns][keo]k|ron|p|pence|ct?|cents?|[€£$]"
_MEASURE = r"[kmg]wh?|therms?|th|mmbtu|gj|bbl|t|tonnes?|lots?|h|hours|d|days?|%"
_DATE_FORM = r"[dtmyj]{2,4}[-./][dtmyj]{2,3}[-./][dtmyj]{2,4}|hh:mm(?::ss)?|ces?t|utc"
_UNIT = (
    rf"(?i)[(\[]?(?:in )?(?:(?:{_MONEY}|{_MEASURE})(?: ?(?:/|per ) ?(?:{_MEASURE}))?"
    rf"|{_DATE_FORM}|-+)[)\]]?"
)
_IN_A_TITLE = (
    r"(?i)[(\[](?:in )?([^()\[\]]+)[)\]]|([^\s_]*/\S+|(?<![a-z])(?:[kmg]wh?|pence|cents?|ct)\b)"
)


def is_unit(cell: Cell) -> bool:
    """
    >>> [is_unit(one) for one in ("EUR/MWh", "[MW]", "TT.MM.JJJJ", "Power", 10)]
    [True, True, True, False, False]
    """
    return isinstance(cell, str) and bool(re.fullmatch(_UNIT, cell.strip()))


def is_units(cells: Sequence[Cell]) -> bool:
    return all(is_blank(cell) or is_unit(cell) for cell in cells)


def is_total(cells: Sequence[Cell], never_summed: Collection[int]) -> bool:
    """Whether a row has only a label such as Total, and amounts.

    The label is not enough, since a firm may be named Total. So a row with anything else in a place
    that is `never_summed`, such as a date's, is a record.
    """
    (_, label), *others = [(at, cell) for at, cell in enumerate(cells) if not is_blank(cell)]
    if not (isinstance(label, str) and re.search(_TOTAL, label[:_LONGEST])):
        return False
    return all(
        at not in never_summed and (is_unit(cell) or any(map(str.isdigit, shown(cell))))
        for at, cell in others
    )


def unit_in(title: str) -> str:
    """What a column's title gives as its unit, whether or not that is a known one.

    >>> [unit_in(one) for one in ("Price (Rp./kWh)", "Preis ct/kWh", "Capacity_MW", "Price")]
    ['Rp./kWh', 'ct/kWh', 'MW', '']
    """
    found = re.search(_IN_A_TITLE, title[:_LONGEST])
    return (found[1] or found[2]).strip() if found else ""
