"""The answer about a whole run: its counts, its first records of each kind, and its files."""

import io
import zipfile
from collections import Counter
from collections.abc import Mapping
from typing import Any, Literal

from pydantic import BaseModel, Field

from cpml_uti.ledger.events import Input
from cpml_uti.model.records import GenerateRecord, StampRecord, Status
from cpml_uti.model.trade import ABOUT_A_TRADE
from cpml_uti.options.settings import Settings
from cpml_uti.reports.tables import report_cell, table_writer
from cpml_uti.server import shapes
from cpml_uti.server.answers import attachment, names_of
from cpml_uti.sheets.delimited import CsvStyle

MOST_GIVEN = 1000
"""Of each status, with and without warnings."""
_NOT_TAKEN = ("held-back", "not-recorded")
_COLUMNS = ("source", "record", "status", "uti", "document_id", "trade_id", "findings")

_ADDED: dict[str, Any] = {
    "input": (str | None, Field(description="What a `choice` calls its input.")),
    "usage": (str | None, Field(description="Of a document: Live or Test.")),
    "channel": (str | None, Field(description="Of a document: its kind, such as eCM.")),
}
_Document = shapes.shape("RunDocument", StampRecord, **_ADDED)
_Row = shapes.shape("RunRow", GenerateRecord, **_ADDED)


class RunFile(shapes.ReportFile):
    kind: Literal["document", "zip", "table", "list", "messages"]
    count: int = Field(description="The documents or records in it.")


class RunSummary(BaseModel):
    counts: dict[str, int] = Field(description="By status, how many records have it.")
    usable: int = Field(description="How many are ok, and not left out or held back.")
    warned: int = Field(description="How many are ok and have a warning.")
    tests: int = Field(description="How many are ok and of a Test document.")
    replaced: int = Field(description="How many replace their trade's UTI.")
    run: str | None
    records: list[_Document | _Row] = Field(  # type: ignore[valid-type]
        description=f"The first {MOST_GIVEN:,} of each status, as many again with warnings, and "
        "each that has a choice."
    )
    names: dict[str, str] = shapes.NAMES
    files: list[RunFile]
    blank_fields: list[str] = Field([], description="Of a table: key fields that had no column.")
    from_settings: list[str] = Field([], description="Of a table: what the settings file added.")


class Summary:
    """It gathers a `RunSummary`. With `lists_all`, its list also has records with no finding."""

    def __init__(self, settings: Settings, lists_all: bool = False) -> None:
        self._settings, self._lists_all = settings, lists_all
        self._counts: Counter[str] = Counter()
        self._warned: Counter[str] = Counter()
        self._usable = self._tests = self._replaced = 0
        self._run: str | None = None
        self._records: list[dict[str, Any]] = []
        self._rows: list[list[object]] = []
        self._files: list[dict[str, Any]] = []

    def add(
        self, record: StampRecord | GenerateRecord, key: str | None, facts: Input | None = None
    ) -> None:
        """`key` is what a choice calls the record's input."""
        usage, channel = (facts.book.usage, facts.channel) if facts else (None, None)
        status = str(record.status)
        is_warned = record.ok and any(found.severity == "warning" for found in record.findings)
        self._counts[status] += 1
        self._warned[status] += is_warned
        # An answer or a cancellation is skipped too, but the ledger takes it in.
        is_idle = status == Status.SKIPPED and (
            channel not in ABOUT_A_TRADE or any(f.code in _NOT_TAKEN for f in record.findings)
        )
        if record.ok and not is_idle:
            self._usable += 1
            self._tests += usage == "Test"
            self._replaced += any(found.code == "uti-replaced" for found in record.findings)
            self._run = self._run or record.run
        alike = self._warned[status] if is_warned else self._counts[status] - self._warned[status]
        if alike <= MOST_GIVEN or key in self._settings.choices:
            added = {"input": key, "usage": usage, "channel": channel}
            self._records.append(record.to_dict() | added)
        if record.findings or self._lists_all:
            self._rows.append(self._row(record))

    def _row(self, record: StampRecord | GenerateRecord) -> list[object]:
        values = {name: getattr(record, name) for name in _COLUMNS}
        values["record"] = str(record.record or getattr(record, "row", None) or "")
        values["findings"] = " | ".join(f"{f.severity}: {f.statement}" for f in record.findings)
        if self._settings.dry_run:  # its UTIs are not reserved
            values["uti"], values["status"] = None, "preview" if record.ok else record.status
        return [report_cell(value) for value in values.values()]

    def _attach(self, kind: str, name: str, content: bytes, count: int) -> None:
        self._files.append(attachment(name, content) | {"kind": kind, "count": count})

    def attach_table(self, suffix: str | None, content: bytes) -> None:
        self._attach("table", f"with-utis.{suffix}", content, self._counts.total())

    def attach_documents(self, by_name: Mapping[str, bytes]) -> None:
        if len(by_name) == 1:
            ((name, xml),) = by_name.items()
            self._attach("document", name.rpartition("/")[2], xml, 1)
        elif by_name:
            content = io.BytesIO()
            with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
                for name, xml in by_name.items():
                    archive.writestr(name, xml)
            self._attach("zip", "stamped.zip", content.getvalue(), len(by_name))

    def attach_list(self) -> None:
        if self._rows:
            content = io.BytesIO()
            with table_writer(content, CsvStyle()) as write:
                write([_COLUMNS, *self._rows])
            kind, name = ("list", "utis.csv") if self._lists_all else ("messages", "messages.csv")
            self._attach(kind, name, content.getvalue(), len(self._rows))

    def to_dict(self) -> dict[str, Any]:
        keys = [record["key"] or {} for record in self._records]
        codes = [key.get(role) for key in keys for role in ("buyer", "seller")]
        return {
            "counts": self._counts,
            "usable": self._usable,
            "warned": self._warned.total(),
            "tests": self._tests,
            "replaced": self._replaced,
            "run": self._run,
            "records": self._records,
            "names": names_of(codes, self._settings.parties),
            "files": self._files,
        }
