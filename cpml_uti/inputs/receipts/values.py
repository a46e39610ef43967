"""What every kind of receipt has: a time, texts of any length, and records that show nothing."""

import re
from collections.abc import Iterable
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from cpml_uti.model.findings import Finding, Refused, error, note, quoted
from cpml_uti.model.receipts import TIME_OF_PLAIN_DATE, Receipt

LONGEST_TEXT, MOST_TEXTS = 1000, 50
"""The ledger keeps a receipt's texts for ever, so longer ones and further ones are left off."""
LONGEST_CODE = 255
_USUAL_TIME = re.compile(r"....-..-..T(?!24)..:..:..Z")
_NO_CHARACTER = re.compile("[\0\ud800-\udfff]")
_TIME = re.compile(
    r"([0-9]{4}-[0-9]{2}-[0-9]{2})(?:[T ]([0-9]{2}:[0-9]{2}[0-9:.]*))? ?(Z|[+-][0-9:]{2,5})?"
)


def utc_time(text: str) -> str:
    """A plain date is that day's end, and a time with no offset is in UTC. Raises Refused.

    >>> utc_time("2026-03-02T00:30:00.5+01:00"), utc_time("2026-03-02")
    ('2026-03-01T23:30:00Z', '2026-03-02T23:59:59Z')
    """
    try:
        if _USUAL_TIME.fullmatch(text):
            datetime.fromisoformat(text)
            return text
        if not (parts := _TIME.fullmatch(text)):
            raise ValueError
        day, time, offset = parts.groups()
        if time is None:
            time, offset = TIME_OF_PLAIN_DATE, None
        moment = datetime.fromisoformat(f"{day}T{re.sub('^24', '00', time)}{offset or 'Z'}")
        moment += timedelta(days=time.startswith("24"))
        return moment.astimezone(UTC).isoformat()[:19] + "Z"
    except (ValueError, OverflowError):
        message = f"{quoted(text)} is no time like 2026-03-02T09:30:00Z. Ask for the file again."
        raise Refused(error("bad-value", message)) from None


def shortened(text: str) -> str:
    """On one line, and with nothing that a database cannot store."""
    text = _NO_CHARACTER.sub("\ufffd", " ".join(text.split()))
    return text if len(text) <= LONGEST_TEXT else text[: LONGEST_TEXT - 3] + "..."


def reasons_of(reasons: Iterable[Iterable[str]]) -> tuple[str, ...]:
    """Each from its parts, such as a rule's code and its text."""
    joined = (shortened(": ".join(filter(None, parts))) for parts in reasons)
    return tuple(filter(None, joined))[:MOST_TEXTS]


def skipped(receipt: Receipt, why: str) -> Receipt:
    return receipt._replace(shows=None, findings=(note("no-progress", why, receipt.line),))


def failed(receipt: Receipt, refusal: Refused) -> Receipt:
    return receipt._replace(shows=None, findings=on_line(receipt.line, refusal.findings))


def on_line(line: int | None, findings: Iterable[Finding]) -> tuple[Finding, ...]:
    return tuple(replace(finding, line=line) for finding in findings)


def check_length(*codes: str) -> None:
    """Raises Refused."""
    for code in codes:
        if len(code) > LONGEST_CODE:
            message = (
                f"{quoted(code)} is over {LONGEST_CODE} characters, as no UTI or party's code is."
            )
            raise Refused(error("bad-value", f"{message} Ask for the file again."))


def lacking(what: str) -> Refused:
    return Refused(error("missing-field", f"The record has no {what}. Ask for the file again."))


def not_one_of(name: str, text: str, known: str) -> Refused:
    return Refused(error("bad-value", f"{name} is {quoted(text)}, and only {known} is known."))
