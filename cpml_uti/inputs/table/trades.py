"""A table whose rows are trades, with a scheme's fields for its columns."""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache, partial
from typing import IO

from cpml_uti.inputs.table import columns, values
from cpml_uti.inputs.table.rows import TOO_MANY_CELLS, Row, RowReader
from cpml_uti.inputs.table.senders import Senders
from cpml_uti.model.findings import Advice, BadValue, Finding, advised, doubt, quoted
from cpml_uti.model.trade import TradeInput
from cpml_uti.options.layouts import TableLayout
from cpml_uti.options.settings import Settings
from cpml_uti.schemes.fields import Field
from cpml_uti.schemes.registry import scheme_named
from cpml_uti.sheets.cells import shown
from cpml_uti.sheets.numbers import sizes_of

_REMEMBERED = 4096  # values of each column: a table repeats most of them
_HIGHEST_UNIT_PRICE = 100_000  # forints for a MWh


class TradeTable(RowReader):
    """`given` are the fields that have one value for every row; None if the caller takes none."""

    def __init__(
        self,
        file: IO[bytes],
        settings: Settings,
        layout: TableLayout,
        given: Mapping[str, object] | None,
        more_fields: Sequence[Field] = (),
    ) -> None:
        scheme = self.scheme = scheme_named(settings.scheme)
        fields = (*scheme.fields, *more_fields)
        self._senders = Senders(values.senders_for(scheme, settings), settings.parties)
        self._needs_ids = values.uses_ledger(scheme, settings)
        self._more_names = [field.name for field in more_fields]
        self._given_names = None if given is None else set(given)
        super().__init__(file, fields, layout)
        others = [field for field in scheme.fields if field.name not in self.names]
        self._given = values.as_cells(others, given or {})
        self._given_values, self._given_findings = values.read_given(self._given, scheme, settings)
        self._others = self.unread()
        is_assumed = self.table.is_encoding_assumed
        self._readers = {
            # typed: TRUE and 1.0 are equal as keys.
            field.name: lru_cache(_REMEMBERED, typed=True)(
                partial(
                    values.read_field,
                    field,
                    scheme,
                    settings.parties,
                    partial(
                        self._sure_text if field.is_key and is_assumed else self.text, field.name
                    ),
                )
            )
            for field in fields
            if field.name in self.names
        }

    def _other_faults(self) -> Iterator[Finding]:
        # Rows that have a UTI need no terms, so there each row speaks for itself.
        needed = [] if "uti" in self.names else [f.name for f in self.scheme.fields if f.required]
        if self._needs_ids:
            needed.append("trade_id")
        named = [name for name, title in self.layout.columns.items() if title]
        stated = {*self.names, *named, *(self._given_names or ())}
        if missing := [name for name in needed if name not in stated]:
            yield columns.missing(self.header, missing)
        seen_to = {*self.layout.columns, *(self.names - self.places.keys())}
        given, needs_load = self._given_names, self.layout.end_is_last_day
        yield from columns.key_faults(self.scheme, self.header, seen_to, given, needs_load)

    def _sure_text(self, name: str, cell: object) -> str:
        if not (text := self.text(name, cell)).isascii():
            raise BadValue(
                f"{quoted(text)} would be hashed, but the file does not show its encoding, so "
                "these may be other letters",
                Advice("Save it as UTF-8, or {}, such as windows-1252.", "encoding"),
            )
        return text

    def trade(self, row: Row) -> TradeInput:
        stated, read, findings = row.stated, dict(self._given_values), list(self._given_findings)
        for name, reader in self._readers.items():
            read[name], finding = reader(stated.get(name, ""))
            if finding is None:
                continue
            if name in self._more_names:
                findings.append(finding.with_severity("warning"))  # it is not hashed
            elif name != "trade_id" or self._needs_ids:
                findings.append(finding)
        if row.findings:
            findings = row.findings if TOO_MANY_CELLS in row.findings else findings + row.findings
        cells = {**self._given, **stated}
        trade = values.trade_of(cells, read, findings, self.scheme, self.layout)
        if self._senders:
            self._senders.assign(trade)
        if self._needs_ids:
            values.require_trade_id(trade)
        trade.record = str(row.number)
        if self._others and trade.key and (found := self._total_elsewhere(row, trade)):
            trade.findings = [one for one in trade.findings if one.code != found.code] + [found]
        return trade

    def _total_elsewhere(self, row: Row, trade: TradeInput) -> Finding | None:
        """A doubt, if volume times the supposed total stands in a column that is not read."""
        scheme, read = self.scheme, trade.fields
        price = float(read.get(scheme.price) or 0)
        if not (0 < price < _HIGHEST_UNIT_PRICE and scheme.hashes_total(read)):
            return None
        volume = float(read[scheme.volume])
        total, margin = volume * price, 0.01 + volume / 10_000  # the price is cut to four places
        if abs(total - price) <= margin or not volume:
            return None
        for place, title in self._others.items():
            sizes = sizes_of(row.cells[place]) if place < len(row.cells) else ()
            if any(abs(size - total) <= margin for size in sizes):
                message = (
                    f"{scheme.price}: {read[scheme.price]} times the volume gives the value under "
                    f"{quoted(title)}, so it is a price per unit. The total is what is hashed."
                )
                advice = Advice("To read the total, {}.", "column", f"{scheme.price}=HEADER")
                return advised(doubt("unit-price", message, path=scheme.price), advice)
        return None

    def placed(self, finding: Finding, trade: TradeInput) -> Finding:
        return super().placed(values.with_sender_advice(finding), trade)

    def as_given(self, row: Row) -> dict[str, str]:
        cells = self._given | dict.fromkeys(self._readers, "") | dict(row.stated)
        return {name: shown(cell) for name, cell in cells.items()}
