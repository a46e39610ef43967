"""The one record of what went wrong, and the error types."""

import os
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal, TypeAlias

Severity = Literal["error", "warning", "note"]
PathLike: TypeAlias = str | os.PathLike[str]

FEW_NAMES = 5
_QUOTE_LIMIT = 80
_IF_RIGHT = "If it is right as it stands, {}."


@dataclass(frozen=True, slots=True)
class Advice:
    """One way out, as a sentence. Its `{}` is a step that the shell and the page each word in
    their own way: using a `setting`, perhaps with a `value`, or running a `command`.

    >>> str(Advice("If this is another trade, {}.", "if_unsure", "new"))
    'If this is another trade, give --if-unsure new.'
    """

    text: str
    setting: str | None = None
    value: str | None = None
    command: str | None = None

    def __str__(self) -> str:
        if not (self.setting or self.command):
            return self.text
        # Every shell takes double quotes, and a pattern's brackets need them.
        value = f'"{self.value}"' if re.search(r"[^\w=.-]", self.value or "") else self.value
        option = " ".join(filter(None, ((self.setting or "").replace("_", "-"), value)))
        step = f"run `{self.command}`" if self.command else f"give --{option}"
        sentence = self.text.replace("{}", step, 1)
        return sentence[0].upper() + sentence[1:]


@dataclass(frozen=True, slots=True)
class Finding:
    """What is wrong, where, and what to do.

    In a document, `line` and `path` locate an element. In a table they are the row and the column.
    `message` is the whole text: the `statement`, then the `advice` in the command line's words.
    """

    severity: Severity
    code: str
    message: str
    line: int | None = None
    path: str | None = None
    advice: tuple[Advice, ...] = ()
    is_doubt: bool = field(default=False, repr=False)
    """It says that the UTI may be wrong, so it refuses the input unless its code is allowed."""
    statement: str = field(init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "statement", self.message.removesuffix(_worded(self.advice)))

    def with_severity(self, severity: Severity) -> "Finding":
        return replace(self, severity=severity)

    def to_dict(self) -> dict[str, Any]:
        return {
            "severity": self.severity,
            "code": self.code,
            "message": self.message,
            "line": self.line,
            "path": self.path,
            "statement": self.statement,
            "advice": list(map(asdict, self.advice)),
        }

    def __str__(self) -> str:
        place = f" (line {self.line})" if self.line else ""
        return f"{self.severity} {self.code}{place}: {self.message}"


def _worded(advice: Iterable[Advice]) -> str:
    return "".join([f" {one}" for one in advice])


def advised(finding: Finding, *advice: Advice | str) -> Finding:
    """Advice that holds everywhere may stand in the statement. Any other must come this way."""
    added = tuple(Advice(one) if isinstance(one, str) else one for one in advice)
    return replace(finding, message=finding.message + _worded(added), advice=finding.advice + added)


def prefixed(finding: Finding, text: str) -> Finding:
    return replace(finding, message=text + finding.message)


class CpmlUtiError(Exception):
    """The base of every error that this package raises."""


class SetupError(CpmlUtiError):
    """The call or the set-up is wrong, so no input can be handled.

    As in a finding, the `statement` names no option. It follows the name of the `setting` that is
    wrong, if one is, and the `advice` follows it. Its text is in the command line's words.

    >>> str(SetupError("takes a day, not 'x'.", Advice("Or {}.", "since"), setting="trade_date"))
    "--trade-date takes a day, not 'x'. Or give --since."
    """

    records: Sequence[Any] = ()
    """The records so far, if the call that failed returns all its records at once."""

    def __init__(self, statement: str, *advice: Advice, setting: str | None = None) -> None:
        super().__init__(statement, *advice)
        self.statement, self.advice, self.setting = statement, advice, setting

    def __str__(self) -> str:
        subject = f"--{self.setting.replace('_', '-')} " if self.setting else ""
        return (subject + self.statement + _worded(self.advice)).strip()


class LedgerError(SetupError):
    """The ledger cannot be opened, read or written."""


class Refused(CpmlUtiError):
    """One input cannot go on. It becomes a `failed` record, so callers never see it raised."""

    def __init__(self, *findings: Finding) -> None:
        super().__init__(*findings)
        self.findings = findings


class BadValue(ValueError):
    """A value that a setting could make readable. Its text has no full stop."""

    def __init__(self, text: str, *advice: Advice) -> None:
        super().__init__(text)
        self.advice = advice


def bad_value(name: str, problem: ValueError) -> Finding:
    finding = error("bad-value", f"{name}: {problem}.", path=name)
    return advised(finding, *problem.advice) if isinstance(problem, BadValue) else finding


def some_of(names: Sequence[str], count: int) -> str:
    """The first few of `count` names."""
    more = f" and {count - FEW_NAMES:,} more" if count > FEW_NAMES else ""
    return ", ".join(names[:FEW_NAMES]) + more


def error(code: str, message: str, line: int | None = None, path: str | None = None) -> Finding:
    return Finding("error", code, message, line, path)


def warning(code: str, message: str, line: int | None = None, path: str | None = None) -> Finding:
    return Finding("warning", code, message, line, path)


def note(code: str, message: str, line: int | None = None, path: str | None = None) -> Finding:
    return Finding("note", code, message, line, path)


def graded(
    findings: Iterable[Finding], *, strict: bool = False, fail_on: Collection[str] = ()
) -> list[Finding]:
    """The findings, with those that the settings refuse turned into errors.

    `strict` refuses every warning but the schema's: those are warnings only under `lenient`, and
    the two can be combined. `fail_on` refuses a finding of any severity by its code.

    >>> found = [warning("date-risk", ""), warning("schema", ""), Finding("note", "fallback", "")]
    >>> [one.severity for one in graded(found, strict=True)]
    ['error', 'warning', 'note']
    >>> [one.severity for one in graded(found, fail_on=["fallback"])]
    ['warning', 'warning', 'error']
    """
    result = []
    for finding in findings:
        is_too_lax = strict and finding.severity == "warning" and finding.code != "schema"
        is_refused = is_too_lax or finding.code in fail_on
        result.append(finding.with_severity("error") if is_refused else finding)
    return result


def doubt(code: str, message: str, line: int | None = None, path: str | None = None) -> Finding:
    """A warning, until `refusing_doubts` gets it. Commands that only look leave it so."""
    return as_doubt(warning(code, message, line, path))


def as_doubt(finding: Finding) -> Finding:
    return replace(finding, is_doubt=True)


def refusing_doubts(findings: Iterable[Finding], allow: Collection[str]) -> list[Finding]:
    """The findings, with each doubt that is not allowed as an error.

    >>> print(*refusing_doubts([doubt("date-risk", "Check it.")], ()))
    error date-risk: Check it. If it is right as it stands, give --allow date-risk.
    """
    return [
        advised(one.with_severity("error"), Advice(_IF_RIGHT, "allow", one.code))
        if one.is_doubt and one.severity != "error" and one.code not in allow
        else one
        for one in findings
    ]


def has_error(findings: Iterable[Finding]) -> bool:
    return any(finding.severity == "error" for finding in findings)


def reason(problem: OSError) -> str:
    return (problem.strerror or str(problem)).lower()


def whereabouts(fault: BaseException) -> str:
    """A fault of the product's, by its place alone: its text may quote a trade or a password."""
    import traceback

    frames = traceback.extract_tb(fault.__traceback__)[-6:]
    places = " < ".join(f"{frame.name}:{frame.lineno}" for frame in reversed(frames))
    return f"{type(fault).__name__} in {places}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def either(options: Iterable[str]) -> str:
    """For a message: `a, b or c`."""
    *others, last = dict.fromkeys(options)
    return f"{', '.join(others)} or {last}" if others else last


def quoted(text: str) -> str:
    """A user's text for a message: short, on one line, with invisible characters spelt out."""
    return repr(text if len(text) <= _QUOTE_LIMIT else text[:_QUOTE_LIMIT] + "...")
