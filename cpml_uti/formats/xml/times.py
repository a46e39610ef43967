"""A trade's timestamp as the ledger compares it.

>>> in_utc("2026-03-02T00:30:00.500+01:00"), in_utc("2026-03-02T10:00:00"), in_utc("soon")
('2026-03-01T23:30:00.5Z', '2026-03-02T10:00:00', None)
"""

import re

from cpml_uti.model import clock
from cpml_uti.model.decimals import Unknown

_FRACTION = re.compile(r"(?<=:[0-9]{2})\.[0-9]+")


def whole_seconds(text: str) -> str:
    return _FRACTION.sub("", text, 1) if "." in text else text


def in_utc(text: str) -> str | None:
    """Equal moments give equal text. A time with no offset stays as it is, without a Z."""
    fraction = _FRACTION.search(text) if "." in text else None
    try:
        time, offset = clock.moment(whole_seconds(text))
        day = clock.date_of(time := time - (offset or 0))
    except Unknown:
        return None
    digits = fraction[0].rstrip("0").rstrip(".") if fraction else ""
    hours, minutes, seconds = time // clock.HOUR % 24, time // 60 % 60, time % 60
    return f"{day}T{hours:02}:{minutes:02}:{seconds:02}{digits}{'' if offset is None else 'Z'}"
