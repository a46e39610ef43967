"""A trade's timestamps: as the ledger compares them, and where they leave the day in doubt.

>>> in_utc("2026-03-02T00:30:00.500+01:00"), in_utc("2026-03-02T10:00:00"), in_utc("soon")
('2026-03-01T23:30:00.5Z', '2026-03-02T10:00:00', None)
"""

import re
from datetime import UTC, datetime, timedelta

from cpml_uti.model import clock

_LOCAL_TIME_LENGTH = len("2026-03-02T00:00:00")
_FRACTION = re.compile(r"(?<=:[0-9]{2})\.[0-9]+")


def whole_seconds(text: str) -> str:
    return _FRACTION.sub("", text, 1) if "." in text else text


def in_utc(text: str) -> str | None:
    """Equal moments give equal text. A time with no offset stays as it is, without a Z."""
    if text[10:11] != "T":
        return None
    at_24 = is_day_end(text)
    if text[19:] == "Z" and not at_24:  # most are in this form already
        return text
    try:
        moment = datetime.fromisoformat(text.replace("T24", "T00"))
        moment = moment + timedelta(1) if at_24 else moment
        written = (moment.astimezone(UTC) if moment.tzinfo else moment).isoformat()
    except (ValueError, OverflowError):
        return None
    fraction = written[19:26].rstrip("0") if moment.microsecond else ""
    return f"{written[:19]}{fraction}{'Z' if moment.tzinfo else ''}"


def date_risk(text: str, zone: str | None, field: str) -> str | None:
    """Why a counterparty in the zone may hash another date for this timestamp. Raises Unknown."""
    at_24 = is_day_end(text)
    if not (at_24 or (zone and len(text) > _LOCAL_TIME_LENGTH)):
        return None
    text = whole_seconds(text)
    time, offset = clock.moment(text)
    hashed = clock.date_of(time)
    if at_24:
        return (
            f"{text} gives the {field} {hashed}, but a counterparty may hash {text[:10]}. "
            f"Write {hashed}T00:00:00{text[19:]}."
        )
    local = hashed
    if zone and offset is not None:
        local = clock.date_of(clock.to_local(zone, time - offset))
    if local == hashed:
        return None
    return (
        f"{text} gives the {field} {hashed}, but in {zone} that is {local}, which a "
        "counterparty may hash. Write the market's own time with its offset, or agree on the date."
    )


def is_day_end(text: str) -> bool:
    return text.startswith("T24", 10)


def is_utc(text: str) -> bool:
    return text.endswith(("Z", "+00:00", "-00:00"))
