"""The one record of what went wrong, and the error types."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal

Severity = Literal["error", "warning", "note"]

_QUOTE_LIMIT = 80


@dataclass(frozen=True, slots=True)
class Finding:
    """What is wrong, where, and what to do.

    In a document, `line` and `path` locate an element. In a table they are the row and the column.
    """

    severity: Severity
    code: str
    message: str
    line: int | None = None
    path: str | None = None

    def with_severity(self, severity: Severity) -> "Finding":
        return replace(self, severity=severity)

    def to_dict(self) -> dict[str, Any]:
        return {
            "severity": self.severity,
            "code": self.code,
            "message": self.message,
            "line": self.line,
            "path": self.path,
        }

    def __str__(self) -> str:
        place = f" (line {self.line})" if self.line else ""
        return f"{self.severity} {self.code}{place}: {self.message}"


class CpmlUtiError(Exception):
    """The base of every error that this package raises."""


class SetupError(CpmlUtiError):
    """The call or the set-up is wrong, so no input can be handled."""


class LedgerError(SetupError):
    """The ledger cannot be opened, read or written."""


class Refused(CpmlUtiError):
    """One input cannot go on. It becomes a `failed` record, so callers never see it raised."""

    def __init__(self, *findings: Finding) -> None:
        super().__init__(*findings)
        self.findings = findings


def error(code: str, message: str, line: int | None = None, path: str | None = None) -> Finding:
    return Finding("error", code, message, line, path)


def warning(code: str, message: str, line: int | None = None, path: str | None = None) -> Finding:
    return Finding("warning", code, message, line, path)


def has_error(findings: Iterable[Finding]) -> bool:
    return any(finding.severity == "error" for finding in findings)


def whereabouts(fault: BaseException) -> str:
    """A fault of the product's, by its place alone: its text may quote a trade or a password."""
    import traceback

    frames = traceback.extract_tb(fault.__traceback__)[-6:]
    places = " < ".join(f"{frame.name}:{frame.lineno}" for frame in reversed(frames))
    return f"{type(fault).__name__} in {places}"


def quoted(text: str) -> str:
    """A user's text for a message: short, on one line, with invisible characters spelt out."""
    return repr(text if len(text) <= _QUOTE_LIMIT else text[:_QUOTE_LIMIT] + "...")
