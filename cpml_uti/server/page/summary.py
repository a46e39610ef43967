"""What the page shows of a run, and the files that it offers."""

import io
import zipfile
from base64 import b64encode
from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any

from cpml_uti.ledger.claims import Facts
from cpml_uti.model.records import GenerateRecord, StampRecord
from cpml_uti.options.settings import Settings
from cpml_uti.reports.tables import report_cell, table_writer
from cpml_uti.sheets.delimited import Layout

MOST_SHOWN = 1000
"""Of each status, with and without warnings."""
REPLACED = "uti-replaced"
_COLUMNS = ("source", "record", "status", "uti", "document_id", "trade_id", "findings")


class RunSummary:
    """It counts every record, and keeps the first of each kind."""

    def __init__(
        self, settings: Settings, chosen: Collection[str], lists_all: bool = False
    ) -> None:
        """An input that is `chosen` for is always kept, so that no choice is out of sight."""
        self._parties, self._chosen = settings.parties, chosen
        is_preview = self._is_preview = settings.dry_run
        self._lists_all = lists_all and not is_preview
        self._kinds: Counter[tuple[str, bool]] = Counter()
        self._shown: list[dict[str, Any]] = []
        self._listed: list[list[object]] = []
        self._tests = self._replaced = 0
        self._run: str | None = None
        self._files: list[dict[str, str]] = []

    def add(
        self, record: StampRecord | GenerateRecord, key: str, facts: Facts | None = None
    ) -> None:
        """`key` is what a choice for its input is given under."""
        usage, channel = (facts.usage, facts.channel) if facts else (None, None)
        is_warned = record.ok and any(found.severity == "warning" for found in record.findings)
        is_replaced = record.ok and any(found.code == REPLACED for found in record.findings)
        kind = str(record.status), is_warned
        self._kinds[kind] += 1
        self._tests += record.ok and usage == "Test"
        self._replaced += is_replaced
        self._run = self._run or (record.run if record.ok else None)
        if self._kinds[kind] <= MOST_SHOWN or key in self._chosen:
            more = {"input": key, "usage": usage, "channel": channel, "is_warned": is_warned}
            self._shown.append(record.to_dict() | more | {"is_replaced": is_replaced})
        if record.findings or self._lists_all:
            self._listed.append(self._row(record))

    def _row(self, record: StampRecord | GenerateRecord) -> list[object]:
        values = {name: getattr(record, name) for name in _COLUMNS}
        values["record"] = str(record.record or getattr(record, "row", None) or "")
        values["findings"] = " | ".join(
            f"{found.severity}: {found.statement}" for found in record.findings
        )
        if self._is_preview:  # its UTIs are not reserved
            values["uti"], values["status"] = None, "preview" if record.ok else record.status
        return [report_cell(value) for value in values.values()]

    def offer(self, label: str, name: str, content: bytes) -> None:
        self._files.append({"label": label, "name": name, "base64": b64encode(content).decode()})

    def offer_documents(self, by_name: Mapping[str, bytes]) -> None:
        if len(by_name) == 1:
            ((name, xml),) = by_name.items()
            self.offer("Download the document", name.rpartition("/")[2], xml)
        elif by_name:
            content = io.BytesIO()
            with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
                for name, xml in by_name.items():
                    archive.writestr(name, xml)
            self.offer(f"Download {len(by_name):,} documents", "stamped.zip", content.getvalue())

    def offer_list(self) -> None:
        if not self._listed:
            return
        content = io.BytesIO()
        with table_writer(content, Layout()) as write:
            write([_COLUMNS, *self._listed])
        if self._lists_all:
            self.offer("Download the list", "utis.csv", content.getvalue())
        else:
            self.offer("Download the messages", "messages.csv", content.getvalue())

    def to_dict(self) -> dict[str, Any]:
        counts: Counter[str] = Counter()
        for (status, _), count in self._kinds.items():
            counts[status] += count
        keys = [record["key"] or {} for record in self._shown]
        codes = {key[role] for key in keys for role in ("buyer", "seller") if role in key}
        return {
            "counts": counts,
            "warned": sum(count for (_, is_warned), count in self._kinds.items() if is_warned),
            "tests": self._tests,
            "replaced": self._replaced,
            "run": self._run,
            "records": self._shown,
            "names": {code: name for code in codes if (name := self._parties.name(code))},
            "files": self._files,
        }
