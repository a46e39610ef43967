"""What every command and library call answers with: one record for each input."""

from dataclasses import dataclass, field
from typing import Any

from cpml_uti.findings import Finding

_UNSUCCESSFUL = frozenset({"failed", "mismatch", "missing", "differs", "only-ours", "only-theirs"})


@dataclass(slots=True, kw_only=True)
class Record:
    """The outcome for one input. `to_dict()` is the object that `--json` prints."""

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

    @property
    def ok(self) -> bool:
        """False where the command would exit with 1."""
        return self.status not in _UNSUCCESSFUL

    def to_dict(self) -> dict[str, Any]:
        return {
            "source": self.source,
            "status": self.status,
            "scheme": self.scheme,
            "uti": self.uti,
            "document_id": self.document_id,
            "key": self.key,
            "key_data": self.key_data,
            "hash": self.hash,
            "running_number": self.running_number,
            "output": self.output,
            "findings": [finding.to_dict() for finding in self.findings],
            **self._own_keys(),
        }

    def _own_keys(self) -> dict[str, Any]:
        """The JSON keys that one command adds to those above."""
        return {}
