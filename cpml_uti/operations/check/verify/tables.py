"""A table's rows as `verify` and `agree` take them."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import IO, TypeVar

from cpml_uti.delivery.inputs import Input, Inputs, Sources, each_source
from cpml_uti.inputs.table import columns
from cpml_uti.inputs.table.trades import Cells, TradeTable
from cpml_uti.model.findings import Advice, Finding, Refused, advised, error
from cpml_uti.model.trade import Origin, TradeInput
from cpml_uti.options.settings import CHOICES, Settings
from cpml_uti.schemes.base import Scheme
from cpml_uti.schemes.registry import all_schemes, scheme_named
from cpml_uti.sheets.cells import shown
from cpml_uti.sheets.numbers import NumberColumn
from cpml_uti.sheets.table import Table, read_table

_SUFFIXES = (".csv", ".tsv", ".xlsx")
_Trades = TypeVar("_Trades", bound=TradeTable)


def named_by(sources: Sources, max_size: int) -> list[Input]:
    """A folder stands for the tables directly in it."""
    paths: list[str | os.PathLike[str] | bytes] = []
    for source in each_source(sources):
        if isinstance(source, bytes) or not os.path.isdir(source):
            paths.append(source)
        else:
            names = sorted(name for name in os.listdir(source) if name.lower().endswith(_SUFFIXES))
            paths += [os.path.join(source, name) for name in names]
    return list(Inputs(paths, max_size))


def _table(file: IO[bytes], scheme: Scheme, settings: Settings) -> Table:
    spellings = columns.spellings(scheme, settings.columns or {})
    return read_table(file, spellings, sheet=settings.sheet, encoding=settings.encoding)


def scheme_of(file: IO[bytes], settings: Settings, suits: Callable[[str], list[str]]) -> str:
    """Of the schemes whose needed columns the table has, the one that `suits` its first UTI."""
    ranks = {}
    for scheme in filter(lambda scheme: scheme.is_hashed, all_schemes()):
        with suppress(Refused):
            table = _table(file, scheme, settings)
            found, suited = table.header.columns, suits(_first_uti(table))
            ranks[scheme.name] = _is_whole(table, scheme), scheme.name in suited, len(found)
    return max(ranks, key=ranks.__getitem__, default=settings.scheme)


def _first_uti(table: Table) -> str:
    places = table.header.columns.get("uti", [])[:1]
    rows = (cells for _, chunk in table.chunks() for cells in chunk if places)
    texts = (shown(cells[places[0]]).strip() for cells in rows if places[0] < len(cells))
    return next(filter(None, texts), "")


def has_columns_of(file: IO[bytes], scheme: Scheme, settings: Settings) -> bool:
    with suppress(Refused):
        return _is_whole(_table(file, scheme, settings), scheme)
    return False


def _is_whole(table: Table, scheme: Scheme) -> bool:
    return all(field.name in table.header.columns for field in scheme.fields if field.required)


def opened(file: IO[bytes], settings: Settings) -> tuple[TradeTable, bool]:
    """The table, and whether a ledger can find its trades. Raises Refused."""

    def has_ids(table: TradeTable) -> bool:
        return bool(settings.ledger and settings.sender and "trade_id" in table.places)

    def open_table() -> TradeTable:
        table = TradeTable(file, replace(settings, ledger=None), {})
        return TradeTable(file, settings, {}) if has_ids(table) else table

    table = with_utis(open_table, scheme_named(settings.scheme), settings.columns or ())
    return table, has_ids(table)


def with_utis(open_table: Callable[[], _Trades], scheme: Scheme, named: Iterable[str]) -> _Trades:
    """Raises Refused unless it has a column of UTIs, and the scheme has the `named` fields."""
    if unknown := set(named) - {field.name for field in scheme.fields}:
        raise Refused(error("bad-value", f"The scheme {scheme.name} has no field {min(unknown)}."))
    try:
        table = open_table()
    except Refused as refusal:
        raise Refused(*(_without_constants(one, scheme) for one in refusal.findings)) from None
    if "uti" not in table.places:
        row = table.table.header.row
        finding = error("missing-field", f"The header in row {row} has no column uti.", row, "uti")
        advice = Advice("If it has another name, {}.", "column", "uti=HEADER")
        raise Refused(advised(finding, advice))
    return table


def _without_constants(finding: Finding, scheme: Scheme) -> Finding:
    """`verify` and `agree` take no value for every row."""
    advice = [
        f"If {one.setting} is blank, add an empty column of that name."
        if one.setting in scheme.key_fields
        else one
        for one in finding.advice
    ]
    return advised(replace(finding, message=finding.statement, advice=()), *advice)


def trades_of(table: TradeTable, scheme: Scheme) -> Iterator[TradeInput]:
    """With the origins that slips need: all the digits of an amount, and all delivery points."""
    for _ in table.survey():
        pass
    for first, chunk in table.table.chunks():
        rows = table.numbered(first, chunk)
        for trade, (_, cells) in zip(table.read(rows), rows, strict=True):
            if trade.key and trade.uti and (trade.hash or "") not in trade.uti:
                trade.origins = dict(_origins(table, cells, trade, scheme))
            yield trade


def _origins(
    table: TradeTable, cells: Cells, trade: TradeInput, scheme: Scheme
) -> Iterator[tuple[str, Origin]]:
    for name, field in scheme.key_fields.items():
        if not trade.fields[name]:
            continue
        cell = cells[table.places[name]]
        if field.kind != "number":
            yield name, Origin(text=shown(cell).strip())
        for mark in CHOICES["decimal_mark"] if field.kind == "number" else ():
            with suppress(ValueError):
                if field.check(text := NumberColumn(mark).read(cell)) == trade.fields[name]:
                    yield name, Origin(text=text)
