"""A table whose rows are trades, with a scheme's fields for its columns."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from typing import IO

from cpml_uti.inputs.table import columns, sides, values
from cpml_uti.inputs.table.rows import TOO_MANY_CELLS, Row, RowReader, with_sides
from cpml_uti.inputs.table.senders import Senders
from cpml_uti.model.findings import Advice, BadValue, Finding, Refused, advised, doubt, quoted
from cpml_uti.model.trade import TradeInput
from cpml_uti.options.layouts import TableLayout
from cpml_uti.options.settings import Settings
from cpml_uti.schemes.base import Scheme
from cpml_uti.schemes.fields import Field
from cpml_uti.schemes.registry import scheme_named
from cpml_uti.sheets.asides import unit_in
from cpml_uti.sheets.cells import Cell, shown
from cpml_uti.sheets.numbers import sizes_of

_REMEMBERED = 4096  # values of each column: a table repeats most of them
_HIGHEST_UNIT_PRICE = 100_000  # forints for a MWh
_UNIT_OF = {"capacity_unit": "capacity", "price_unit": "unit_price"}


def fields_of(scheme: Scheme) -> tuple[Field, ...]:
    """Every field that a table of this scheme's trades may have a column for."""
    return with_sides((*scheme.fields, *scheme.factors))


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
        needed = [field.name for field in scheme.fields if field.required]
        self.needed = [*needed, "trade_id"] if self._needs_ids else needed
        self._more_names = [field.name for field in more_fields]
        self._given_names = None if given is None else set(given)
        if len(settings.senders) == 1:
            layout = replace(layout, party=layout.party or settings.senders[0])
        super().__init__(file, (*fields, *scheme.factors), layout, parties=settings.parties)
        self._code = lru_cache(_REMEMBERED, typed=True)(self._code_in)
        self._factor_text = lru_cache(_REMEMBERED, typed=True)(self.value)
        self._title_units = {
            unit: unit_in(self.title(name))
            for unit, name in _UNIT_OF.items()
            if name in self.places
        }
        others = [field for field in scheme.fields if field.name not in self.names]
        self._given = values.as_cells(others, given or {})
        self._given_values, self._given_findings = values.read_given(self._given, scheme, settings)
        self._others = self.unread()
        self._readers = {
            # typed: TRUE and 1.0 are equal as keys.
            field.name: lru_cache(_REMEMBERED, typed=True)(self._reader(field))
            for field in fields
            if field.name in self.names
        }

    def _reader(self, field: Field) -> Callable[[object], tuple[str, Finding | None]]:
        text = self._sure_text if field.is_key and self.table.is_encoding_assumed else self.text
        if field.name in self._totals:
            field = replace(field, required=False)
        read = partial(text, field.name)
        return partial(values.read_field, field, self.scheme, self.parties, read)

    def _needless(self, given: Collection[str] = ()) -> Collection[str]:
        """The fields to ignore. Also sets `_totals`, which a row may leave to be worked out."""
        scheme, given = self.scheme, self._given_names or ()
        self._totals: list[str] = []
        if scheme.factors and "capacity" in self.names:
            totals = (
                [scheme.volume, scheme.price] if "unit_price" in self.names else [scheme.volume]
            )
            totals = [name for name in totals if name not in given]
            if "capacity" in self.layout.columns or not self.names.issuperset(totals):
                self._totals = totals
        self.names.update(self._totals)
        needless = [*super()._needless(given)]
        if scheme.price not in self._totals:
            needless += ["unit_price", "price_unit"]
        return needless if self._totals else needless + [field.name for field in scheme.factors]

    def _other_faults(self) -> Iterator[Finding]:
        # Rows that have a UTI need no terms, so there each row speaks for itself.
        has_utis = "uti" in self.names
        needed = [name for name in self.needed if name == "trade_id" or not has_utis]
        named = [name for name, title in self.layout.columns.items() if title]
        stated = {*self.names, *named, *(self._given_names or ())}
        if "capacity" in named:  # if its header is not there, that is the fault to tell
            stated.add(self.scheme.volume)
        if missing := [name for name in needed if name not in stated]:
            yield self.with_layout(columns.missing(self.header, missing), missing)
        if self.is_by_side and not (self.layout.party or "sender" in self.names or has_utis):
            yield replace(sides.NO_OWN_PARTY, line=self.header.row)
        price = self.scheme.price
        if price in self._totals and "price_unit" not in {*self.names, *self.layout.columns}:
            yield from columns.unread_price_unit(self.header)
        seen_to = {*self.layout.columns, *(self.names - self.places.keys())}
        if price in self._totals and {price, "unit_price"}.isdisjoint(named):
            seen_to.discard(price)  # a total that stands in the table is surer
        titles = [*self.header.cells]
        for name, place in self.places.items():
            titles[place] = self.title(name)
        yield from columns.key_faults(
            self.scheme,
            self.header._replace(cells=titles),
            seen_to,
            self._given_names,
            needs_load=self.layout.end_is_last_day or bool(self._totals),
            worked_out=self._totals,
        )

    def _code_in(self, cell: object) -> str:
        """The code that a cell has or names. Its field's reader tells any fault."""
        with suppress(Refused):
            return self.party_code(values.as_written(cell))
        return values.as_written(cell)

    def _sure_text(self, name: str, cell: object) -> str:
        if not (text := self.text(name, cell)).isascii():
            raise BadValue(
                f"{quoted(text)} would be hashed, but the file does not show its encoding, so "
                "these may be other letters",
                Advice("Save it as UTF-8, or {}, such as windows-1252.", "encoding"),
            )
        return text

    def trade(self, row: Row) -> TradeInput:
        return self._trade(row, {})

    def _trade(self, row: Row, sums: dict[str, str]) -> TradeInput:
        """`sums` gets how each total was worked out."""
        stated, read, findings = row.stated, dict(self._given_values), list(self._given_findings)
        for name, reader in self._readers.items():
            read[name], finding = reader(stated.get(name, ""))
            if finding is None:
                continue
            if name in self._more_names or (name == "trade_id" and not self._needs_ids):
                finding = finding.with_severity("warning")  # no UTI depends on it
            findings.append(finding)
        if row.findings:
            if any(found.path == "side" for found in row.findings):  # so it gave no parties
                findings = [found for found in findings if found.path not in ("buyer", "seller")]
            findings = row.findings if TOO_MANY_CELLS in row.findings else findings + row.findings
        cells = {**self._given, **stated}
        work_out = None
        if self._totals:
            # The market bears on the dates too.
            read["market"] = values.as_written(stated.get("market", ""))
            work_out = partial(self._work_out, stated, sums)
        trade = values.trade_of(
            cells, read, findings, self.scheme, self.layout, self._code, work_out
        )
        if self._senders:
            self._senders.assign(trade)
        if self._needs_ids:
            values.require_trade_id(trade)
        trade.record = str(row.number)
        may_be_elsewhere = self._others and trade.key and self.scheme.price not in sums
        if may_be_elsewhere and (found := self._total_elsewhere(row, trade)):
            trade.findings = [one for one in trade.findings if one.code != found.code] + [found]
        return trade

    def _work_out(
        self, stated: Mapping[str, Cell], sums: dict[str, str], read: dict[str, str]
    ) -> list[Finding]:
        def factor(name: str) -> str:
            """Read on use, so that a bad capacity cannot fail a row that has its totals."""
            return self._factor_text(name, stated.get(name, "")) or self._title_units.get(name, "")

        wanted = [name for name in self._totals if not read[name]]
        found, doubts = self.scheme.work_out(read, factor, wanted)
        sums |= found
        return doubts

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
        sums: dict[str, str] = {}
        if self._totals:
            self._trade(row, sums)
        return {name: shown(cell) for name, cell in cells.items()} | sums
