"""What every command and library call answers with: one record for each trade or input."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, fields, is_dataclass
from enum import StrEnum
from functools import cache
from typing import Any, TypeVar

from cpml_uti.model.findings import Finding

NOT_IN_JSON = {"json": False}


class Status(StrEnum):
    ISSUED = "issued"
    REUSED = "reused"
    KEPT = "kept"
    COMPUTED = "computed"
    SKIPPED = "skipped"
    VALID = "valid"
    DECODED = "decoded"
    MATCH = "match"
    MATCHED = "matched"
    AWAITED = "awaited"
    SHARED = "shared"
    AGREED = "agreed"
    ADOPTED = "adopted"
    RESOLVED = "resolved"
    SETTLED = "settled"
    VOID = "void"
    WITHDRAWN = "withdrawn"
    DISMISSED = "dismissed"
    SAVED = "saved"
    # From here on, a record is not ok.
    FAILED = "failed"
    DISPUTED = "disputed"
    UNKNOWN = "unknown"
    MISMATCH = "mismatch"
    HASH_ONLY = "hash-only"
    MISSING = "missing"
    DIFFERS = "differs"
    ONLY_OURS = "only-ours"
    ONLY_THEIRS = "only-theirs"

    __repr__ = str.__repr__


_UNSUCCESSFUL = frozenset(list(Status)[list(Status).index(Status.FAILED) :])


@dataclass(frozen=True, slots=True)
class Cause:
    """Why a UTI differs. It is named only if it gives that UTI's hash exactly."""

    code: str
    message: str


@dataclass(frozen=True, slots=True)
class GeneratedBy:
    """Who generates a trade's UTI. `party` is an LEI, a venue's code, `both` or None."""

    party: str | None
    why: str


@dataclass(slots=True, kw_only=True)
class Record:
    """The outcome for one input. `to_dict()` is the object that is printed as JSON.

    Where a file can hold several trades, `record` names one of them, and the record of the whole
    file has theirs in `records`. JSON has these two keys only there.
    """

    source: str | None
    status: str
    scheme: str | None = None
    uti: str | None = None
    document_id: str | None = None
    key: dict[str, str] | None = None
    key_data: str | None = None
    hash: str | None = None
    running_number: str | None = None
    output: str | None = None
    findings: list[Finding] = field(default_factory=list)
    record: int | None = field(default=None, repr=False)
    records: list[Any] | None = field(default=None, repr=False)

    @property
    def ok(self) -> bool:
        """False where the command would exit with 1."""
        return self.status not in _UNSUCCESSFUL

    def to_dict(self) -> dict[str, Any]:
        stated: dict[str, Any] = {
            "source": self.source,
            "status": str(self.status),
            "scheme": self.scheme,
            "uti": self.uti,
            "document_id": self.document_id,
            "key": self.key,
            "key_data": self.key_data,
            "hash": self.hash,
            "running_number": self.running_number,
            "output": self.output,
            "findings": [finding.to_dict() for finding in self.findings],
        }
        for name in _own_keys(type(self)):  # type: ignore[arg-type]
            value = getattr(self, name)
            stated[name] = value if value is None or type(value) is str else _plain(value)
        if self.record is not None:
            stated["record"] = self.record
        if self.records is not None:
            stated["records"] = [record.to_dict() for record in self.records]
        return stated


@dataclass(slots=True, kw_only=True)
class StampRecord(Record):
    """`xml` is the stamped document and `reply` the answer to it, where they were asked for."""

    xml: bytes | None = field(default=None, repr=False, metadata=NOT_IN_JSON)
    reply: bytes | None = field(default=None, repr=False, metadata=NOT_IN_JSON)
    trade_id: str | None = None
    former_uti: str | None = None
    """The UTI that this input replaced."""
    generator: GeneratedBy | None = None
    run: str | None = None


@dataclass(slots=True, kw_only=True)
class GenerateRecord(Record):
    """The outcome for one trade, row or event report."""

    row: int | None = None
    """The row's number in a spreadsheet. None outside a table, and if the whole table fails."""
    trade_id: str | None = None
    action: str | None = None
    """For an event's report: `new` or `cancel`."""
    given: dict[str, str] | None = None
    """With `explain`: each field as it was given, to lay beside `key`."""
    former_uti: str | None = None
    generator: GeneratedBy | None = None
    run: str | None = None


AnyRecord = TypeVar("AnyRecord", bound=Record)


@cache
def _own_keys(kind: type[Record]) -> list[str]:
    return [f.name for f in fields(kind)[len(fields(Record)) :] if f.metadata != NOT_IN_JSON]


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_plain, value))
    if isinstance(value, dict):
        return {key: _plain(inner) for key, inner in value.items()}
    return asdict(value) if is_dataclass(value) and not isinstance(value, type) else value


def for_file(records: Sequence[AnyRecord]) -> AnyRecord:
    """One record for a whole file. A failure decides its status, else a trade not skipped."""
    if records[0].record is None:
        return records[0]
    top = min(records, key=lambda one: (one.ok, one.status == Status.SKIPPED))
    return type(top)(source=top.source, status=top.status, scheme=top.scheme, records=[*records])
