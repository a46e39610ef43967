"""Naming an identifier's scheme from its form, and taking it apart."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any

from cpml_uti.findings import error, quoted, warning
from cpml_uti.identifiers import acer, ccg, efet
from cpml_uti.identifiers.codes import lei_checks
from cpml_uti.records import Record

_ISO_23897 = re.compile("([A-Z0-9]{18}[0-9]{2})([A-Z0-9]{0,32})")


@dataclass(slots=True, kw_only=True)
class DecodeRecord(Record):
    """An identifier taken apart. Its `status` is `decoded` or `failed`."""

    form: str | None = None
    """For EFET: `current`, `older` or `fallback`."""
    parts: dict[str, str] = field(default_factory=dict)
    iso_23897: bool = False
    """It has that standard's form, and starts with an LEI whose check digits are right."""

    def _own_keys(self) -> dict[str, Any]:
        return {"form": self.form, "parts": self.parts, "iso_23897": self.iso_23897}


def decode(uti: str) -> DecodeRecord:
    """Name the scheme whose form an identifier has, and give its parts.

    >>> decoded = decode("000CGIT0001234520140106IT0123456789ABCDEF123456BC")
    >>> decoded.scheme, decoded.parts["trade_date"], decoded.iso_23897
    ('ccg-trade', '2014-01-06', False)
    """
    uti = uti.strip()
    record = DecodeRecord(source=None, status="decoded", uti=uti)
    iso = _ISO_23897.fullmatch(uti)
    if _read_ccg(record, uti):
        return record
    record.iso_23897 = bool(iso and lei_checks(iso[1]))
    if _read_efet(record, uti) or _read_acer(record, uti):
        record.hash = record.parts.get("hash")
        record.running_number = record.parts.get("running_number")
    elif iso:
        record.scheme, record.parts = "iso-23897", {"lei": iso[1], "value": iso[2]}
    else:
        record.status = "failed"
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


def _read_ccg(record: DecodeRecord, uti: str) -> bool:
    if not (parsed := ccg.parse(uti)):
        return False
    scheme, parts = parsed
    if "trade_date" in parts:
        try:
            parts["trade_date"] = date.fromisoformat(parts["trade_date"]).isoformat()
        except ValueError:
            return False
    record.scheme, record.parts = scheme, {"prefix": ccg.PREFIX, **parts}
    return True


def _read_efet(record: DecodeRecord, uti: str) -> bool:
    parsed = efet.parse(uti)
    # Any 42 letters and digits can pass for the older form; a sound LEI in front is better proof.
    if parsed is None or (parsed.form == "older" and record.iso_23897):
        return False
    parts = {"lei" if len(parsed.prefix) == 20 else "namespace": parsed.prefix}
    if parsed.form != "fallback":
        parts |= {"hash": parsed.hash, "running_number": parsed.running_number}
    elif moment := _moment(parsed.hash):
        parts |= {"time": moment, "random": parsed.running_number}
    else:
        return False
    record.scheme, record.form, record.parts = "efet", parsed.form, parts
    return True


def _moment(digits: str) -> str | None:
    with suppress(ValueError):
        moment = datetime.fromisoformat(f"{digits[:8]}T{digits[8:14]}.{digits[14:]}")
        return moment.isoformat(timespec="milliseconds") + "Z"
    return None


def _read_acer(record: DecodeRecord, uti: str) -> bool:
    parsed = acer.split(uti)
    if parsed is None or record.iso_23897:
        return False
    record.scheme, record.parts = "acer", {"hash": parsed[0], "running_number": parsed[1]}
    return True
