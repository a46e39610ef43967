"""A trade's timestamp as the ledger compares it.

>>> in_utc("2026-03-02T00:30:00.500+01:00"), in_utc("2026-03-02T10:00:00"), in_utc("soon")
('2026-03-01T23:30:00.5Z', '2026-03-02T10:00:00', None)
"""

import re
from datetime import UTC, datetime, timedelta

_FRACTION = re.compile(r"(?<=:[0-9]{2})\.[0-9]+")


def whole_seconds(text: str) -> str:
    return _FRACTION.sub("", text, 1) if "." in text else text


def in_utc(text: str) -> str | None:
    """Equal moments give equal text. A time with no offset stays as it is, without a Z."""
    if text[10:11] != "T":
        return None
    is_day_end = text[11:13] == "24"
    if text[19:] == "Z" and not is_day_end:  # most are in this form already
        return text
    try:
        moment = datetime.fromisoformat(text.replace("T24", "T00"))
        moment = moment + timedelta(1) if is_day_end else moment
        written = (moment.astimezone(UTC) if moment.tzinfo else moment).isoformat()
    except (ValueError, OverflowError):
        return None
    fraction = written[19:26].rstrip("0") if moment.microsecond else ""
    return f"{written[:19]}{fraction}{'Z' if moment.tzinfo else ''}"
