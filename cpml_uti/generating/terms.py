"""From cells to terms. A table repeats most values, so work goes by column and is remembered."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, time, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple

from cpml_uti.findings import Finding, Refused, SetupError, error, quoted
from cpml_uti.generating.fields import Field
from cpml_uti.generating.scheme import Scheme
from cpml_uti.parties import Parties
from cpml_uti.sheets.cells import text_of
from cpml_uti.sheets.conventions import Column
from cpml_uti.sheets.dates import DATE_ORDERS, DateColumn
from cpml_uti.sheets.numbers import DECIMAL_MARKS, NumberColumn, has_decimal_comma, is_plain

_REMEMBERED = 4096


class Row(NamedTuple):
    """One trade's terms in their normal forms. A term that has an error is blank."""

    terms: dict[str, str]
    findings: list[Finding]


class _Flagged(NamedTuple):
    value: str
    finding: Finding


class Conventions(NamedTuple):
    """What the user has said about how numbers and dates are written."""

    decimal_mark: str | None
    date_order: str | None

    def check(self) -> None:
        for option, given, choices in (
            ("--decimal-mark", self.decimal_mark, DECIMAL_MARKS),
            ("--date-order", self.date_order, DATE_ORDERS),
        ):
            if given is not None and given not in choices:
                raise SetupError(
                    f"{option} takes {' or '.join(choices)}, not {quoted(str(given))}."
                )

    def column(self, field: Field) -> Column | None:
        if field.kind == "number":
            return NumberColumn(self.decimal_mark)
        return DateColumn(self.date_order) if field.kind == "date" else None


def as_written(party: str) -> str:
    """The name of the term that holds a party's code before the party list converts it."""
    return f"{party} as written"


class TermReader:
    """Reads one field's cells."""

    def __init__(
        self, field: Field, scheme: Scheme, parties: Parties, conventions: Conventions
    ) -> None:
        self.field = field
        self.column = conventions.column(field)
        self._text = self.column.read if self.column else _plain_text
        self._party = scheme.hashing.party if scheme.hashing and field.kind == "party" else None
        self._parties = parties
        self._has_flagged = False
        # typed: TRUE and 1.0 are equal as keys. A trade ID never comes twice.
        is_unique = field.name in ("trade_id", "uti")
        self._read = self._term if is_unique else lru_cache(_REMEMBERED, typed=True)(self._term)
        self._code = lru_cache(_REMEMBERED, typed=True)(_code)

    def read(
        self, cells: Sequence[object], findings: Sequence[list[Finding]]
    ) -> dict[str, Sequence[str]]:
        """The terms that these cells give, by name. Adds to each cell's row's findings."""
        values: list[Any] = list(map(self._read, cells))
        if self._has_flagged:
            for index, value in enumerate(values):
                if isinstance(value, _Flagged):
                    values[index] = value.value
                    findings[index].append(value.finding)
        if not self._party:
            return {self.field.name: values}
        return {self.field.name: values, as_written(self.field.name): list(map(self._code, cells))}

    def _term(self, cell: object) -> str | _Flagged:
        field = self.field
        try:
            text = self._text(cell)
            if not text:
                return self._flag("", _missing(field)) if field.required else ""
            value = self._party(self._parties, text) if self._party else field.check(text)
        except ValueError as problem:
            return self._flag("", error("bad-value", f"{field.name}: {problem}."))
        except Refused as refused:
            return self._flag("", _unlisted(field, refused.findings[0]))
        doubt = field.doubt(value) if field.doubt else None
        return self._flag(value, doubt) if doubt else value

    def _flag(self, value: str, finding: Finding) -> _Flagged:
        self._has_flagged = True
        return _Flagged(value, replace(finding, path=self.field.name))


def _missing(field: Field) -> Finding:
    return error("missing-field", f"{field.name} is missing: give it. {field.help}")


def _unlisted(field: Field, finding: Finding) -> Finding:
    form = "" if finding.code != "unknown-party" else f" Or correct it. {field.help}"
    return replace(finding, message=f"{field.name}: {finding.message}{form}")


def _plain_text(cell: object) -> str:
    if not isinstance(cell, str) and isinstance(cell, date | time | timedelta):
        raise ValueError(f"{cell} is a date or a time, which this field is not: give it as text")
    return text_of(cell)


def _code(cell: object) -> str:
    try:
        return text_of(cell)
    except ValueError:
        return ""


def single_cell(field: Field, value: object) -> object:
    """A value from a caller as a cell: nothing is blank, and a list's items share one."""
    if value is None:
        return ""
    if isinstance(value, list | tuple) and field.kind == "list":
        return " ".join(map(str, value))
    if isinstance(value, Decimal):
        # A NaN cannot be a cache's key, and an infinity should be refused in the same words.
        return value if value.is_finite() else str(value)
    if not isinstance(value, str | int | float | date):
        raise SetupError(f"{field.name} takes text, a number or a date, not {quoted(repr(value))}.")
    return value


def read_given(
    fields: Sequence[Field],
    given: Mapping[str, object],
    scheme: Scheme,
    parties: Parties,
    conventions: Conventions,
) -> Row:
    """Terms that come alone, with no column to go by.

    1.234 is then the number that it looks, unless another of them has a decimal comma.
    """
    row = Row({}, [])
    has_comma = any(has_decimal_comma(given.get(f.name)) for f in fields if f.kind == "number")
    for field in fields:
        cell = single_cell(field, given.get(field.name))
        own = conventions
        if isinstance(cell, str) and is_plain(cell.strip()) and not has_comma:
            own = own._replace(decimal_mark=own.decimal_mark or "point")
        values = TermReader(field, scheme, parties, own).read([cell], [row.findings])
        row.terms.update((name, value) for name, (value,) in values.items())
    return row
