"""The table in which two parties tell each other their UTIs."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import IO, NamedTuple

from cpml_uti.inputs.table.trades import Numbered, TradeTable
from cpml_uti.inputs.table.values import FieldReader
from cpml_uti.model.findings import Advice, Finding, Refused, advised, error, quoted
from cpml_uti.model.trade import TradeInput
from cpml_uti.options.settings import Settings
from cpml_uti.schemes.base import Scheme
from cpml_uti.schemes.fields import Field, free_text
from cpml_uti.schemes.registry import scheme_named
from cpml_uti.sheets.cells import shown
from cpml_uti.sheets.headers import name_of, squeezed

SENDERS = Field("sender_reference", "The writer's trade ID.", required=False, check=free_text)
RECEIVERS = Field("receiver_reference", "The reader's trade ID.", required=False, check=free_text)
REFERENCES = (SENDERS.name, RECEIVERS.name)
_LIKE_THOUSANDS = re.compile(r"[+-]?[0-9]+\.[0-9]{3}")


class Listed(NamedTuple):
    """One row to write. `terms` are the key fields, as far as they are known."""

    uti: str
    sender_reference: str | None
    receiver_reference: str | None
    terms: Mapping[str, str]


def header_of(scheme: Scheme) -> list[str]:
    return ["uti", *REFERENCES, *scheme.key_fields]


def cells_of(row: Listed, scheme: Scheme) -> list[str]:
    cells = [row.uti, row.sender_reference or "", row.receiver_reference or ""]
    for name, field in scheme.key_fields.items():
        text = row.terms.get(name, "")
        # A reader cannot tell whether 53.125 has three places or is thousands. 53.1250 is plain.
        cells.append(text + "0" * bool(field.kind == "number" and _LIKE_THOUSANDS.fullmatch(text)))
    return cells


class TheirTable(TradeTable):
    """Each trade's `trade_id` is the writer's, and its `references` hold the reader's, if any."""

    def __init__(self, file: IO[bytes], settings: Settings) -> None:
        named, scheme = dict(settings.columns or {}), scheme_named(settings.scheme)
        own = {name: header for name, header in named.items() if name not in REFERENCES}
        super().__init__(file, replace(settings, ledger=None, columns=own), {})
        self._references = {
            field.name: FieldReader(field, scheme, settings, None)
            for field in (SENDERS, RECEIVERS)
            if self._locate(field.name, named.get(field.name))
        }
        # Their own `trade_id` stands in for sender_reference, unless it was named as ours.
        self._has_our_ids = self.places.get("trade_id", -1) == self.places.get(RECEIVERS.name)

    def _locate(self, name: str, title: str | None) -> bool:
        header, names = self.table.header, {squeezed(title or name): name}
        found = [index for index, cell in enumerate(header.cells) if name_of(cell, names)]
        which = Advice("To say which it is, {}.", "column", f"{name}=HEADER")
        if len(found) > 1:
            titles = " and ".join(quoted(shown(header.cells[index])) for index in found[:5])
            message = f"{titles} could each be {name}: rename one."
            raise Refused(advised(error("bad-value", message, header.row, name), which))
        if title and not found:
            message = f"The header has no column {quoted(title)} for {name}."
            raise Refused(advised(error("missing-field", message, header.row, name), which))
        if found:
            self.places[name] = found[0]
        return bool(found)

    def read(self, trades: Numbered) -> list[TradeInput]:
        result, rows = super().read(trades), [cells for _, cells in trades]
        faults: list[list[Finding]] = [[] for _ in rows]
        read: dict[str, Sequence[str]] = {}
        for name, reader in self._references.items():
            read |= reader.read(self._column(rows, name), faults)
        unnamed = [""] * len(rows) * self._has_our_ids
        for trade, text in zip(result, read.get(SENDERS.name, unnamed), strict=False):
            trade.trade_id = text or None
        for trade, text in zip(result, read.get(RECEIVERS.name, ()), strict=False):
            trade.references = frozenset([text] if text else ())
        for trade, found in zip(result, faults, strict=True):
            # The terms can still find the trade.
            trade.findings += [fault.with_severity("warning") for fault in found]
        return result
