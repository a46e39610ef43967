"""Tables of trades that have their UTIs: one to verify, and the list that two parties exchange."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import IO, NamedTuple

from cpml_uti.inputs.table import columns
from cpml_uti.inputs.table.rows import Row, find_table
from cpml_uti.inputs.table.trades import TradeTable, fields_of
from cpml_uti.model.findings import Refused, error
from cpml_uti.model.trade import Origin, TradeInput
from cpml_uti.options.layouts import TableLayout
from cpml_uti.options.settings import Settings
from cpml_uti.schemes.base import Scheme
from cpml_uti.schemes.fields import Field, free_text
from cpml_uti.schemes.registry import hashed_schemes, scheme_named
from cpml_uti.sheets.cells import is_blank, shown
from cpml_uti.sheets.table import Table

SENDERS = Field("sender_reference", "The writer's trade ID.", required=False, check=free_text)
RECEIVERS = Field("receiver_reference", "The reader's trade ID.", required=False, check=free_text)
WRITER = Field("listed_by", "The party whose list it is.", required=False, check=free_text)
DOCUMENT = Field("document_id", "As in a report of ours.", required=False, check=free_text)
REFERENCES = (SENDERS.name, RECEIVERS.name)
_LIKE_THOUSANDS = re.compile(r"[+-]?[0-9]+\.[0-9]{3}")


class Listed(NamedTuple):
    """One row to write. `terms` are the key fields, as far as they are known."""

    uti: str
    sender_reference: str | None
    receiver_reference: str | None
    terms: Mapping[str, str]
    listed_by: str = ""


def header_of(scheme: Scheme) -> list[str]:
    return ["uti", *REFERENCES, *scheme.key_fields, WRITER.name]


def cells_of(row: Listed, scheme: Scheme) -> list[str]:
    cells = [row.uti, row.sender_reference or "", row.receiver_reference or ""]
    for name, field in scheme.key_fields.items():
        text = row.terms.get(name, "")
        # A reader cannot tell whether 53.125 has three places or is thousands. 53.1250 is plain.
        is_unclear = field.kind == "number" and _LIKE_THOUSANDS.fullmatch(text)
        cells.append(f"{text}0" if is_unclear else text)
    return [*cells, row.listed_by]


def scheme_of(
    file: IO[bytes], layout: TableLayout, suits: Callable[[str], Sequence[str]]
) -> str | None:
    """Of the schemes whose needed columns the table has, the one that `suits` its first UTI."""
    ranks = {}
    for scheme in map(scheme_named, hashed_schemes()):
        with suppress(Refused):
            table = find_table(file, scheme.fields, layout)
            is_suited = scheme.name in suits(_first_uti(table))
            ranks[scheme.name] = _is_whole(table, scheme), is_suited, len(table.header.columns)
    return max(ranks, key=ranks.__getitem__, default=None)


def has_columns_of(file: IO[bytes], scheme: Scheme, layout: TableLayout) -> bool:
    with suppress(Refused):
        return _is_whole(find_table(file, scheme.fields, layout), scheme)
    return False


def _is_whole(table: Table, scheme: Scheme) -> bool:
    return all(field.name in table.header.columns for field in scheme.fields if field.required)


def _first_uti(table: Table) -> str:
    if "uti" not in table.header.columns:
        return ""
    place = table.header.columns["uti"][0]
    texts = (shown(cells[place]).strip() for _, cells in table.filled_rows() if place < len(cells))
    return next(filter(None, texts), "")


class UtiTable(TradeTable):
    """A table with a column of UTIs. Its rows may be anyone's, and need no trade IDs."""

    more_fields: tuple[Field, ...] = ()

    def __init__(self, file: IO[bytes], settings: Settings, layout: TableLayout) -> None:
        scheme = scheme_named(settings.scheme)
        known = {field.name for field in (*fields_of(scheme), *self.more_fields)}
        if unknown := (settings.columns or {}).keys() - known:
            message = f"The scheme {scheme.name} has no field {min(unknown)}."
            raise Refused(error("bad-value", message))
        settings = replace(settings, ledger=None, sender=())
        super().__init__(file, settings, layout, None, self.more_fields)
        if "uti" not in self.places:
            raise Refused(columns.missing(self.header, ["uti"]))
        self.survey_all()

    def trades(self) -> Iterator[TradeInput]:
        return map(self.trade, self.rows())

    def trade(self, row: Row) -> TradeInput:
        trade = super().trade(row)
        if trade.key and trade.uti and (trade.hash or "") not in trade.uti:
            trade.origins = dict(self._origins(row, trade))
        return trade

    def _origins(self, row: Row, trade: TradeInput) -> Iterator[tuple[str, Origin]]:
        """What the search for slips needs: all the digits of an amount, and all delivery points."""
        for name, field in self.scheme.key_fields.items():
            if trade.fields[name] and not is_blank(cell := row.stated.get(name, "")):
                is_read = field.kind in ("number", "party")
                text = self.text(name, cell) if is_read else shown(cell).strip()
                yield name, Origin(text=text)


class TheirTable(UtiTable):
    """Each trade's `trade_id` is the writer's, and its `references` hold the reader's, if any."""

    more_fields = (SENDERS, RECEIVERS, WRITER, DOCUMENT)

    def trade(self, row: Row) -> TradeInput:
        trade = super().trade(row)
        # Without that column, their own `trade_id` stands in for it.
        trade.trade_id = trade.fields.get(SENDERS.name, trade.trade_id) or None
        trade.owner = trade.fields.get(WRITER.name) or None
        trade.document_id = trade.fields.get(DOCUMENT.name) or None
        if trade.owner:  # their ledger wrote these dates, and a list shows no load type
            trade.findings = [found for found in trade.findings if found.code != "date-risk"]
        if ours := trade.fields.get(RECEIVERS.name):
            trade.references = frozenset([ours])
        return trade


def fitted(
    layout: TableLayout, file: IO[bytes], fields: Sequence[Field], demanded: Mapping[str, str]
) -> TableLayout:
    """What a party's layout says of this list, and the columns that the user has `demanded`.

    The layout also describes their recaps, so the list need not have each of its columns.
    """
    if layout.columns == demanded and not (layout.words or layout.fixed):
        return layout
    layout = layout.only_for([field.name for field in fields])
    found: Collection[str] = ()
    with suppress(Refused):
        found = find_table(file, fields, layout).header.columns
    kept = {name: title for name, title in layout.columns.items() if name in found or not title}
    return replace(layout, columns=kept | dict(demanded))
