"""From a scheme's fields, as they were typed or stand in a row, to a trade."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from datetime import date, time, timedelta
from decimal import Decimal
from functools import partial

from cpml_uti.inputs.table import end_dates
from cpml_uti.model.clock import USUAL_ZONE
from cpml_uti.model.decimals import is_decimal
from cpml_uti.model.findings import (
    Advice,
    Finding,
    Refused,
    SetupError,
    advised,
    bad_value,
    doubt,
    error,
    prefixed,
    quoted,
)
from cpml_uti.model.trade import ROW, TradeInput
from cpml_uti.options.layouts import TableLayout
from cpml_uti.options.settings import Settings
from cpml_uti.parties.party_list import Parties
from cpml_uti.schemes.base import Scheme
from cpml_uti.schemes.fields import Field
from cpml_uti.sheets.cells import text_of
from cpml_uti.sheets.dates import DateColumn, other_day
from cpml_uti.sheets.numbers import NumberColumn, suggests_decimal_comma

_DATES_AND_TIMES = (date, time, timedelta)
_FLOAT_DIGITS = 15
_MIDNIGHT = re.compile("[Tt ]24:00")


def read_field(
    field: Field, scheme: Scheme, parties: Parties, read: Callable[[object], str], cell: object
) -> tuple[str, Finding | None]:
    """A cell's value in its normal form, which is blank after an error. `read` gives its text."""
    value, finding = "", None
    try:
        if isinstance(cell, _DATES_AND_TIMES) and field.kind not in ("date", "number"):
            raise ValueError(
                f"{cell} is a date or a time, which this field is not: give it as text"
            )
        if text := read(cell):
            value = scheme.party(parties, text) if field.kind == "party" else field.check(text)
            finding = field.warn(value) if field.warn else None
            if field.kind == "date" and (local := other_day(cell, value, USUAL_ZONE)):
                finding = _in_utc(field, text_of(cell), value, local)
            elif len(text) > _FLOAT_DIGITS and field.name in scheme.cut_amounts:
                finding = _binary_noise(field, text, value)
        elif field.required:
            finding = error("missing-field", f"{field.name} is missing: give it. {field.help}")
    except ValueError as problem:
        finding = bad_value(field.name, problem)
    except Refused as refusal:
        finding = prefixed(refusal.findings[0], f"{field.name}: ")
        if finding.code == "unknown-party":
            finding = advised(finding, f"Or correct it. {field.help}")
    return value, finding and replace(finding, path=field.name)


def _in_utc(field: Field, text: str, day: str, local: str) -> Finding:
    message = (
        f"{field.name}: {quoted(text)} counts as {day}, but in {USUAL_ZONE} it is {local}, which "
        f"a counterparty may use. Give the market's own date, with no time. {field.help}"
    )
    return doubt("date-risk", message)


def _binary_noise(field: Field, text: str, cut: str) -> Finding | None:
    if not re.search(r"\.[0-9]{0,4}?9{6,}[0-9]{0,2}$", text):
        return None
    message = (
        f"{field.name}: {quoted(text)} looks like a rounding error, and is cut to {cut}. Give the "
        "amount as it was confirmed."
    )
    return doubt("contract-value" if field.is_total else "volume-total", message)


def as_cells(fields: Iterable[Field], given: Mapping[str, object]) -> dict[str, object]:
    """A caller's values as cells: nothing is blank, and a list's items share one."""
    return {field.name: _as_cell(field, given.get(field.name)) for field in fields}


def _as_cell(field: Field, value: object) -> object:
    if value is None:
        return ""
    if isinstance(value, list | tuple) and field.kind == "list":
        return " ".join(map(str, value))
    if not isinstance(value, str | int | float | Decimal | date):
        raise SetupError(f"{field.name} takes text, a number or a date, not {quoted(repr(value))}.")
    # So that NaN and infinity are refused in the same words as any other text.
    return str(value) if isinstance(value, Decimal) and not value.is_finite() else value


def read_given(
    cells: Mapping[str, object], scheme: Scheme, settings: Settings
) -> tuple[dict[str, str], list[Finding]]:
    """Values that come alone, with no column to go by.

    1.234 is then the number that it looks, unless another of them suggests a decimal comma.
    """
    values, findings = {}, []
    fields = [field for field in scheme.fields if field.name in cells]
    has_comma = any(suggests_decimal_comma(cells[f.name]) for f in fields if f.kind == "number")
    dates = DateColumn(settings.date_order)
    dates.observe(
        [cells[f.name] for f in fields if f.kind == "date" and isinstance(cells[f.name], str)]
    )
    for field in fields:
        cell, mark = cells[field.name], settings.decimal_mark
        if isinstance(cell, str) and is_decimal(cell.strip()) and not has_comma:
            mark = mark or "point"
        read: Callable[[object], str] = partial(_typed, field)
        if field.kind == "number":
            read = NumberColumn(mark).read
        elif field.kind == "date":
            read = (dates if isinstance(cell, str) else DateColumn()).read
        values[field.name], finding = read_field(field, scheme, settings.parties, read, cell)
        if finding:
            findings.append(finding)
    return values, findings


def _typed(field: Field, cell: object) -> str:
    return field.code_for(text_of(cell))


def senders_for(scheme: Scheme, settings: Settings) -> tuple[str, ...]:
    """Our entities, where a ledger or the rules on who generates need to know our side."""
    has_rules = scheme.has_lei_prefix and settings.generator == "rules"
    return settings.senders if has_rules or uses_ledger(scheme, settings) else ()


def uses_ledger(scheme: Scheme, settings: Settings) -> bool:
    return scheme.is_hashed and settings.ledger is not None


def as_written(cell: object) -> str:
    """A code, before the party list or a check converts it. Blank if it cannot be read."""
    try:
        return text_of(cell)
    except ValueError:
        return ""


def trade_of(
    cells: Mapping[str, object],
    values: dict[str, str],
    findings: list[Finding],
    scheme: Scheme,
    layout: TableLayout | None = None,
    code_in: Callable[[object], str] = as_written,
    work_out: Callable[[dict[str, str]], list[Finding]] | None = None,
) -> TradeInput:
    """`values` and `findings` are what reading the `cells` gave. One trade has no `layout`.

    `work_out` fills in the totals, once the end of delivery is settled. It may refuse.
    """
    trade = TradeInput(scheme.name, ROW, values)
    if "buyer" in values:
        trade.buyer, trade.seller = code_in(cells.get("buyer")), code_in(cells.get("seller"))
    trade.trade_id, trade.uti = values.get("trade_id") or None, values.get("uti") or None
    for found in findings:
        is_about_key = found.path in scheme.key_fields or found.path == "side"
        is_obstacle = found.severity == "error" and is_about_key
        (trade.obstacles if is_obstacle else trade.findings).append(found)
    if scheme.swaps_parties(values) and not trade.obstacles:
        values["buyer"], values["seller"] = values["seller"], values["buyer"]
        trade.buyer, trade.seller = trade.seller, trade.buyer
    if scheme.is_event or trade.obstacles or trade.is_refused:
        return trade
    about_end = scheme.end and _settle_end(cells, values, scheme, layout)
    try:
        trade.findings += work_out(values) if work_out else ()
        trade.findings += scheme.row_findings(values)
    except Refused as refusal:
        trade.obstacles += refusal.findings
    if about_end:
        (trade.obstacles if trade.obstacles else trade.findings).append(about_end)
    return scheme.identify(trade)


def _settle_end(
    cells: Mapping[str, object], values: dict[str, str], scheme: Scheme, layout: TableLayout | None
) -> Finding | None:
    # 24:00 is a moment and not a day, and has been read as the next day already.
    if layout and layout.end_is_last_day and not _MIDNIGHT.search(str(cells.get(scheme.end))):
        return end_dates.from_last_day(scheme, values)
    return end_dates.off_by_a_day(scheme, values, is_in_table=layout is not None)


def require_trade_id(trade: TradeInput) -> None:
    if not (trade.trade_id or any(found.path == "trade_id" for found in trade.findings)):
        message = "trade_id is missing: give it, since the ledger knows a trade again by its ID."
        trade.findings.append(error("missing-field", message, path="trade_id"))


def with_sender_advice(finding: Finding) -> Finding:
    if finding.path != "sender":
        return finding
    return advised(
        prefixed(finding, "sender: "),
        Advice("Or {} with the LEI of each of your entities.", "sender"),
    )
