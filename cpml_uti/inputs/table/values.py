"""From cells to trades. A table repeats most values, so work goes by column and is remembered."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, time, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple

from cpml_uti.model.findings import (
    Advice,
    Finding,
    Refused,
    SetupError,
    advised,
    bad_value,
    error,
    prefixed,
    quoted,
    warning,
)
from cpml_uti.model.trade import ROW, TradeInput
from cpml_uti.options.settings import Settings
from cpml_uti.schemes.base import Scheme
from cpml_uti.schemes.fields import USUAL_ZONE, Field
from cpml_uti.sheets.cells import text_of
from cpml_uti.sheets.conventions import Column
from cpml_uti.sheets.dates import DateColumn, other_day
from cpml_uti.sheets.numbers import NumberColumn, is_plain, suggests_decimal_comma

_REMEMBERED = 4096


class _Flagged(NamedTuple):
    value: str
    finding: Finding


# Ends the name of the value that holds a party's code before the party list converts it.
_AS_WRITTEN = " as written"


class FieldReader:
    """Reads one field's cells."""

    def __init__(self, field: Field, scheme: Scheme, settings: Settings, mark: str | None) -> None:
        self.field = field
        self.column: Column | None = None
        if field.kind in ("number", "date"):
            is_date = field.kind == "date"
            self.column = DateColumn(settings.date_order) if is_date else NumberColumn(mark)
        self._text = self.column.read if self.column else _plain_text
        self._party = scheme.party if field.kind == "party" else None
        self._parties = settings.parties
        self._has_flagged = False
        # typed: TRUE and 1.0 are equal as keys. A trade ID never comes twice.
        is_unique = field.name in ("trade_id", "uti")
        self._read = self._value if is_unique else lru_cache(_REMEMBERED, typed=True)(self._value)
        self._code = lru_cache(_REMEMBERED, typed=True)(_code)

    def read(
        self, cells: Sequence[object], findings: Sequence[list[Finding]]
    ) -> dict[str, Sequence[str]]:
        """The values that these cells give, by name. Adds to each cell's row's findings."""
        values: list[Any] = list(map(self._read, cells))
        if self._has_flagged:
            for index, value in enumerate(values):
                if isinstance(value, _Flagged):
                    values[index] = value.value
                    findings[index].append(value.finding)
        name = self.field.name
        if not self._party:
            return {name: values}
        return {name: values, name + _AS_WRITTEN: list(map(self._code, cells))}

    def _value(self, cell: object) -> str | _Flagged:
        field = self.field
        try:
            text = self._text(cell)
            if not text:
                return self._flag("", _missing(field)) if field.required else ""
            value = self._party(self._parties, text) if self._party else field.check(text)
        except ValueError as problem:
            return self._flag("", bad_value(field.name, problem))
        except Refused as refused:
            return self._flag("", _unlisted(field, refused.findings[0]))
        finding = field.warn(value) if field.warn else None
        if field.kind == "date" and (local := other_day(cell, value, USUAL_ZONE)):
            finding = _in_utc(field, text_of(cell), value, local)
        return self._flag(value, finding) if finding else value

    def _flag(self, value: str, finding: Finding) -> _Flagged:
        self._has_flagged = True
        return _Flagged(value, replace(finding, path=self.field.name))


def _missing(field: Field) -> Finding:
    return error("missing-field", f"{field.name} is missing: give it. {field.help}")


def _in_utc(field: Field, text: str, day: str, local: str) -> Finding:
    message = (
        f"{field.name}: {quoted(text)} counts as {day}, but in {USUAL_ZONE} it is {local}, which "
        f"a counterparty may use. Give the market's own date, with no time. {field.help}"
    )
    return warning("date-risk", message)


def _unlisted(field: Field, finding: Finding) -> Finding:
    form = [f"Or correct it. {field.help}"] * (finding.code == "unknown-party")
    return advised(prefixed(finding, f"{field.name}: "), *form)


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
    fields: Sequence[Field], given: Mapping[str, object], scheme: Scheme, settings: Settings
) -> tuple[dict[str, str], list[Finding]]:
    """Values that come alone, with no column to go by.

    1.234 is then the number that it looks, unless another of them suggests a decimal comma.
    """
    values: dict[str, str] = {}
    findings: list[Finding] = []
    has_comma = any(suggests_decimal_comma(given.get(f.name)) for f in fields if f.kind == "number")
    for field in fields:
        cell, mark = single_cell(field, given.get(field.name)), settings.decimal_mark
        if isinstance(cell, str) and is_plain(cell.strip()) and not has_comma:
            mark = mark or "point"
        read = FieldReader(field, scheme, settings, mark).read([cell], [findings])
        values.update((name, value) for name, (value,) in read.items())
    return values, findings


_BUYER, _SELLER = "buyer" + _AS_WRITTEN, "seller" + _AS_WRITTEN


def trade_of(
    values: dict[str, str], findings: list[Finding], scheme: Scheme, settings: Settings
) -> TradeInput:
    """A value that has an error is blank."""
    trade = TradeInput(scheme.name, ROW, values, values.get(_BUYER), values.get(_SELLER))
    trade.trade_id, trade.uti = values.get("trade_id") or None, values.get("uti") or None
    for found in findings:
        is_obstacle = found.severity == "error" and found.path in scheme.key_fields
        (trade.obstacles if is_obstacle else trade.findings).append(found)
    if scheme.swaps_parties(values) and not trade.obstacles:
        values["buyer"], values["seller"] = values["seller"], values["buyer"]
        trade.buyer, trade.seller = trade.seller, trade.buyer
    if not (scheme.is_event or trade.is_refused) and scheme.identify(trade).key:
        trade.findings += scheme.warnings(trade.key or {})
    if scheme.is_hashed and settings.ledger is not None:
        trade.sender = trade.owner = (settings.sender or "").strip()
        if not (trade.trade_id or any(found.path == "trade_id" for found in findings)):
            message = (
                "trade_id is missing: give it, since the ledger knows a trade again by its ID."
            )
            trade.findings.append(error("missing-field", message, path="trade_id"))
    return trade


def placed(finding: Finding) -> Finding:
    if finding.path != "sender":
        return finding
    return advised(prefixed(finding, "sender: "), Advice("Or {} your LEI.", "sender"))
