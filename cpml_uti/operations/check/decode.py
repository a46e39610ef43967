"""Naming an identifier's scheme from its form, and taking it apart."""

import re
from dataclasses import dataclass, field

from cpml_uti.model.findings import error, quoted, warning
from cpml_uti.model.records import Record, Status
from cpml_uti.parties.codes import lei_checks
from cpml_uti.schemes import emir_legacy
from cpml_uti.schemes.base import Decoded
from cpml_uti.schemes.registry import all_schemes

_ISO_23897 = re.compile("([A-Z0-9]{18}[0-9]{2})([A-Z0-9]{0,32})")


@dataclass(slots=True, kw_only=True)
class DecodeRecord(Record):
    """An identifier taken apart. Its `status` is `decoded` or `failed`."""

    form: str | None = None
    """For EFET: `current`, `older` or `fallback`."""
    certain: bool = False
    """False if only its length and its kinds of character fit, as another issuer's may too."""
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
    record.iso_23897 = _is_iso(uti)
    if not (found := _recognised(uti)):
        record.status = Status.FAILED
        message = (
            f"{quoted(uti)} ({len(uti)} characters) has the form of no EFET, ACER, CC&G or older"
            " EMIR identifier, nor of ISO 23897 (an LEI, then up to 32 capital letters and digits):"
            " check that it was copied whole and in its own letter case."
        )
        record.findings.append(error("bad-value", message))
        return record
    record.scheme, (record.parts, record.form, record.certain) = found
    record.hash = record.parts.get("hash")
    record.running_number = record.parts.get("running_number")
    lei = record.parts.get("lei")
    record.iso_23897 &= lei == uti[:20]
    if lei and not lei_checks(lei):
        record.certain = False
        message = f"{lei} stands where an LEI would, but fails the check digits of one."
        record.findings.append(warning("check-digit", f"{message} Check how it was copied."))
    return record


def _is_iso(uti: str) -> bool:
    return bool(_ISO_23897.fullmatch(uti)) and lei_checks(uti[:20])


def _recognised(uti: str) -> tuple[str, Decoded] | None:
    """Of the forms that fit, the one with the best proof: a fixed start or a sound LEI."""
    is_iso = _is_iso(uti)
    fitting = [(s.name, decoded) for s in all_schemes() if (decoded := s.decode(uti, is_iso))]
    if parts := emir_legacy.parts(uti):
        legacy = Decoded(parts, is_certain="lei" in parts and lei_checks(parts["lei"]))
        # A hash in mixed case may start with E01 by chance, and so may an LEI.
        if legacy.is_certain or not (is_iso or (fitting and not uti.isupper())):
            fitting.insert(0, (emir_legacy.NAME, legacy))
    if not fitting and (iso := _ISO_23897.fullmatch(uti)):
        return "iso-23897", Decoded({"lei": iso[1], "value": iso[2]}, is_certain=is_iso)
    return max(fitting, key=lambda found: found[1].is_certain, default=None)
