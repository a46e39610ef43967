"""The number in an ID, by which two systems' spellings of one trade's ID are recognised.

>>> [number_in(one) for one in ("1003", "0000001003", "T000001003", "ETRM-1003", "1003.0")]
['1003', '1003', '1003', '1003', '1003']
>>> number_in("1003A"), number_in("2026-1003")
(None, None)
>>> number_in_document_id("CNF_20260302_0001003@11XALDER-------3")
'1003'
"""

import re

from cpml_uti.ledger.events import Statement
from cpml_uti.model.caches import remembered
from cpml_uti.model.trade import ECM

OF_DOCUMENT = "@"
"""Stands before a confirmation's number where that is a key, since it may be a mere counter."""
_NUMBERED = re.compile(r"[^0-9]*+([0-9]++)(?:\.0)?").fullmatch
_LOST_IN_A_SPREADSHEET = re.compile(r"(?<=[0-9])\.0$|(?<![0-9])0+(?=[0-9])")
_ADDED_BY_A_NUMBER_FORMAT = re.compile(r"(?<=[0-9])(?:[.,]00?$|[.,'\u2019\s](?=[0-9]{3}\b))")


def number_in(identifier: str) -> str | None:
    match = _NUMBERED(identifier)
    return (match[1].lstrip("0") or "0") if match else None


@remembered(4096)
def number_in_document_id(document_id: str) -> str | None:
    return number_in(document_id.partition("@")[0].rpartition("_")[2])


def number_key(statement: Statement) -> str | None:
    """What all spellings of its trade ID share, or else the number of a confirmation."""
    if statement.trade_id:
        return key_of(statement.trade_id)
    if statement.channel == ECM and (number := number_in_document_id(statement.document_id or "")):
        return OF_DOCUMENT + number
    return None


@remembered(4096)
def key_of(trade_id: str) -> str:
    return number_in(trade_id) or as_in_a_spreadsheet(trade_id)


def has_number(statement: Statement) -> bool:
    return (number_key(statement) or "").removeprefix(OF_DOCUMENT).isdecimal()


def keys_to_look_up(statement: Statement) -> tuple[str, ...]:
    """Those of the trades with its number. Two confirmations' numbers are never compared."""
    if (key := number_key(statement)) is None:
        return ()
    return (key, OF_DOCUMENT + key) if statement.trade_id else (key.removeprefix(OF_DOCUMENT),)


def are_one_id(one: str, other: str) -> bool:
    """Whether two channels' trade IDs are equal or have the same number."""
    return one == other or key_of(one) == key_of(other)


def may_be_one_id(one: str, other: str) -> bool:
    """Also where one only adds to the other, as for a leg or a version.

    >>> [may_be_one_id("T-1004", other) for other in ("1004-1", "1004A", "1005A", "T-10045")]
    [True, True, False, False]
    """
    numbers = {number_in(one), number_in(other)}
    if None not in numbers:
        return len(numbers) == 1
    if number := next(filter(None, numbers), None):
        return all(number in re.findall("[0-9]+", as_in_a_spreadsheet(t)) for t in (one, other))
    return one.startswith(other) or other.startswith(one) or are_one_id(one, other)


def as_in_a_spreadsheet(trade_id: str) -> str:
    """Without leading zeros and a final `.0`."""
    return _LOST_IN_A_SPREADSHEET.sub("", trade_id)


def may_be_respelt(one: str, other: str) -> bool:
    """Whether a spreadsheet or a person may have made the one from the other.

    >>> [may_be_respelt("1003", other) for other in ("01003", "1,003", "1003,00", "1.003,00")]
    [True, True, True, True]
    >>> may_be_respelt("t-7", "T-7"), may_be_respelt("1003", "100.3"), may_be_respelt("T7", "7")
    (True, False, False)
    >>> [may_be_respelt("2026030200001237", "202603020000123" + last) for last in "08"]
    [True, False]
    """
    ours, theirs = _plain(one), _plain(other)
    return ours == theirs or _rounded(ours) == theirs or _rounded(theirs) == ours


@remembered(4096)
def _plain(trade_id: str) -> str:
    return as_in_a_spreadsheet(_ADDED_BY_A_NUMBER_FORMAT.sub("", trade_id)).casefold()


def _rounded(plain: str) -> str:
    """Excel keeps 15 digits."""
    return plain[:15].ljust(len(plain), "0") if plain.isdecimal() else plain
