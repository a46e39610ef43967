"""A list of UTIs in a recap's columns, as a broker or a counterparty's own system writes it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import IO

from cpml_uti.inputs.table import columns, sides
from cpml_uti.inputs.table.recap import Recap
from cpml_uti.inputs.table.recap_cells import recap_fields
from cpml_uti.inputs.table.rows import Row, find_table
from cpml_uti.inputs.table.uti_list import (
    DOCUMENT,
    RECEIVERS,
    SENDERS,
    WRITER,
    TheirTable,
    has_columns_of,
)
from cpml_uti.model.findings import Advice, BadValue, Finding, Refused, advised, quoted, warning
from cpml_uti.model.main_terms import NUMBERS
from cpml_uti.model.trade import TradeInput
from cpml_uti.options.layouts import TableLayout
from cpml_uti.options.settings import Settings
from cpml_uti.schemes.base import Scheme
from cpml_uti.schemes.fields import Field
from cpml_uti.sheets.cells import Cell, is_blank, shown
from cpml_uti.sheets.numbers import NumberColumn

_ROLES, _NOT_STATED = ("buyer", "seller"), "\0"
_MOST_NAMED = 8


class TheirRecap(Recap):
    """Each trade's `trade_id` is the writer's, and its `references` hold the reader's, if any.

    A column `side` is the writer's, unless the layout names another party.
    """

    def __init__(self, file: IO[bytes], layout: TableLayout, settings: Settings) -> None:
        self._scheme, self._names_party = settings.scheme, layout.party != settings.party
        file.seek(0)
        super().__init__(file.read(), layout, settings.parties, "")

    @staticmethod
    def fields() -> list[Field]:
        their_id = Field("trade_id", "")  # a layout may name it so
        return [*recap_fields(), their_id, SENDERS, RECEIVERS, WRITER, DOCUMENT]

    def _check_header(self) -> None:
        if "uti" not in self.names:
            raise Refused(columns.missing(self.header, ["uti"]))

    def not_compared(self) -> list[Finding]:
        """If it states no amount, one may stand under a header that is not known."""
        if not self.names.isdisjoint(NUMBERS) or not (titles := [*self.unread().values()]):
            return []
        listed = ", ".join(map(quoted, titles[:_MOST_NAMED]))
        found = warning(
            "not-checked", f"No amount is compared. These columns are unread: {listed}."
        )
        return [
            advised(found, Advice("For one such as a price, {}.", "column", "unit_price=HEADER"))
        ]

    def text(self, name: str, cell: object) -> str:
        """Where commas separate the cells, 75.606 has three places. It is only compared."""
        try:
            return super().text(name, cell)
        except BadValue:
            has_commas = self.table.style and self.table.style.separator == ","
            if name in NUMBERS and has_commas and not self.layout.decimal_mark:
                return NumberColumn("point").read(cell)
            raise

    def _trade(self, row: Row) -> TradeInput:
        trade = super()._trade(row)
        ours, theirs, trade_id, trade.owner = (
            shown(row.stated.get(name, "")).strip() or None
            for name in (RECEIVERS.name, SENDERS.name, "trade_id", WRITER.name)
        )
        trade.scheme, trade.trade_id = self._scheme, theirs or trade_id or trade.document_id
        trade.document_id = shown(row.stated.get(DOCUMENT.name, "")).strip() or None
        trade.references = frozenset(filter(None, [ours]))
        return trade

    def _put_parties(self, stated: dict[str, Cell]) -> Finding | None:
        """A row is found by its UTI or our reference too, so it need not say who buys."""
        if is_blank(stated.get("side", "")):
            stated.pop("counterparty", None)
        if self._names_party or is_blank(stated.get("counterparty", "")):
            return super()._put_parties(stated)
        # Whoever's side that is, the counterparty has the other.
        fault = sides.put_parties(stated, _NOT_STATED, self.text)
        for role in _ROLES:
            if stated.get(role) == _NOT_STATED:
                del stated[role]
        return fault

    def _values(self, stated: Mapping[str, Cell], findings: list[Finding]) -> dict[str, str]:
        values = super()._values(stated, findings)
        # One party alone could pair the row with an unknown party's trade.
        if any(found.code == "unknown-party" for found in findings):
            return {name: value for name, value in values.items() if name not in _ROLES}
        return values


def is_recap(file: IO[bytes], layout: TableLayout, scheme: Scheme) -> bool:
    """Whether more of its columns are a recap's than the scheme's, or as many and no whole key."""

    def known(fields: Sequence[Field]) -> int:
        with suppress(Refused):
            own = layout.only_for([field.name for field in fields])
            places = find_table(file, fields, own).header.columns.values()
            return len({place for its in places for place in its})
        return 0

    lead = known(TheirRecap.fields()) - known((*scheme.fields, *TheirTable.more_fields))
    # A recap's `price` is a total, and ACER's is not.
    return lead > 0 or (
        lead == 0 and scheme.has_lei_prefix and not has_columns_of(file, scheme, layout)
    )
