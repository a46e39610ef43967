"""Naming an identifier's scheme from its form, and taking it apart."""

from dataclasses import dataclass, field

from cpml_uti.model.findings import error, quoted, warning
from cpml_uti.model.records import Record, Status
from cpml_uti.parties.codes import lei_checks
from cpml_uti.schemes.uti_forms import is_iso, recognised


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
    record.iso_23897 = is_iso(uti)
    if not (found := recognised(uti)):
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
