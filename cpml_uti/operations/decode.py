"""Naming an identifier's scheme from its form, and taking it apart."""

import re
from dataclasses import dataclass, field

from cpml_uti.model.findings import error, quoted, warning
from cpml_uti.model.records import Record, Status
from cpml_uti.parties.codes import lei_checks
from cpml_uti.schemes.registry import all_schemes

_ISO_23897 = re.compile("([A-Z0-9]{18}[0-9]{2})([A-Z0-9]{0,32})")


@dataclass(slots=True, kw_only=True)
class DecodeRecord(Record):
    """An identifier taken apart. Its `status` is `decoded` or `failed`."""

    form: str | None = None
    """For EFET: `current`, `older` or `fallback`."""
    parts: dict[str, str] = field(default_factory=dict)
    iso_23897: bool = False
    """It has that standard's form, and starts with an LEI whose check digits are right."""


def decode(uti: str) -> DecodeRecord:
    """Name the scheme whose form an identifier has, and give its parts.

    >>> decoded = decode("000CGIT0001234520140106IT0123456789ABCDEF123456BC")
    >>> decoded.scheme, decoded.parts["trade_date"], decoded.iso_23897
    ('ccg-trade', '2014-01-06', False)
    """
    uti = uti.strip()
    record = DecodeRecord(source=None, status=Status.DECODED, uti=uti)
    iso = _ISO_23897.fullmatch(uti)
    record.iso_23897 = bool(iso and lei_checks(iso[1]))
    # Joined identifiers go first: theirs is the narrowest form.
    for scheme in sorted(all_schemes(), key=lambda scheme: scheme.is_hashed):
        if decoded := scheme.decode(uti, record.iso_23897):
            record.scheme, (record.parts, record.form) = scheme.name, decoded
            record.hash = record.parts.get("hash")
            record.running_number = record.parts.get("running_number")
            record.iso_23897 &= scheme.is_hashed
            break
    if iso and not record.scheme:
        record.scheme, record.parts = "iso-23897", {"lei": iso[1], "value": iso[2]}
    elif not record.scheme:
        record.status = Status.FAILED
        message = (
            f"{quoted(uti)} ({len(uti)} characters) has the form of no EFET, ACER or CC&G"
            " identifier, nor of ISO 23897 (an LEI, then up to 32 capital letters and digits):"
            " check that it was copied whole and in its own letter case."
        )
        record.findings.append(error("bad-value", message))
    if "lei" in record.parts and not record.iso_23897:
        message = f"The LEI {record.parts['lei']} fails its check digits: check it for a slip."
        record.findings.append(warning("check-digit", message))
    return record
