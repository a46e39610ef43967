"""A UTI as it was pasted or written, and what its form says."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import datetime

from cpml_uti.model.findings import Advice, Finding, advised, warning
from cpml_uti.model.records import Cause
from cpml_uti.schemes.base import Decoded, Parts, Pasted
from cpml_uti.schemes.efet import algorithm as efet
from cpml_uti.schemes.hashing import hashed

# Mail and PDF add the last few, which nobody can see.
_STRAY = r"[\s\u00ad\u200b-\u200f\u2060\ufeff]"
# Another issuer's date and counter. A hash or random text has this less than once in a million.
_COUNTER = re.compile("[0-9]{13}")
_OLDER_PREFIX = slice(6, 16)
_READING = "upper case and running number"
OTHER_READING = "other-reading"


def read_otherwise(reading: str, instead: str) -> str:
    return f'They read "{reading}" another way: {instead}'


def prefix(key: Mapping[str, str], choice: str) -> str:
    return key[choice] if choice in ("seller", "buyer") else choice


def decode(uti: str, is_iso: bool) -> Decoded | None:
    if (fallback := efet.parse_fallback(uti)) and not _COUNTER.search(fallback[2]):
        start, time, random = fallback
        with suppress(ValueError):
            moment = datetime.fromisoformat(f"{time[:8]}T{time[8:14]}.{time[14:]}")
            rest = {"time": moment.isoformat(timespec="milliseconds") + "Z", "random": random}
            return Decoded(_named(start) | rest, "fallback", start == efet.CMS_NAMESPACE)
    parts = efet.parse(uti)
    # Any 42 letters and digits can pass for the older form; a sound LEI in front is better proof.
    if parts is None or _COUNTER.search(parts.hash) or (parts.form == "older" and is_iso):
        return None
    rest = {"hash": parts.hash, "running_number": parts.running_number}
    return Decoded(_named(parts.prefix) | rest, parts.form)


def _named(start: str) -> dict[str, str]:
    return {"lei" if len(start) == 20 else "namespace": start}


def pasted(text: str) -> Pasted:
    """A UTI as it was pasted. Its tidy form has no spaces and is in capitals."""
    tidy = text if text.isalnum() else re.sub(_STRAY, "", text)
    tidy = tidy.upper() if tidy.isascii() else tidy
    parts = efet.parse(tidy)
    if parts is None and (numbered := efet.parse(tidy + efet.RUNNING_NUMBERS[0])):
        parts = numbered._replace(running_number="")
    return Pasted(text.strip(), tidy, parts)


def form_causes(theirs: Pasted, key_data: str) -> Iterator[Cause]:
    parts = theirs.parts
    assert parts
    as_encoded = parts.hash if theirs.written == theirs.tidy else hashed(key_data, 30)
    # The older form's letter case is not published, so any is right.
    if parts.form == "current" and as_encoded != parts.hash and as_encoded in theirs.written:
        instead = f"the hash is not put in upper case. They have {as_encoded}."
        yield Cause(OTHER_READING, read_otherwise(_READING, instead))
    if not parts.running_number:
        instead = "no running number follows the hash."
        yield Cause(OTHER_READING, read_otherwise(_READING, instead))


def without_hash(theirs: Pasted, our_hash: str) -> Finding:
    if our_hash in theirs.tidy:
        return warning(
            "uti-form",
            "The UTI holds this trade's hash, but not between a 20-character LEI and a running "
            "number from 01 to ZZ. Check that it was copied whole.",
        )
    decoded = decode(theirs.tidy, False)
    if decoded and decoded.is_certain:
        said = "is a fallback in the central service's namespace, so it cannot follow from terms"
    else:
        said = (
            f"has {len(theirs.tidy)} characters and holds no EFET hash, so it cannot be checked "
            "against terms. If it was copied whole, its issuer made it in another way"
        )
    advice = Advice("{} to compare it with the trade's own.", "ledger")
    return advised(warning("uti-form", f"The UTI {said}."), advice)


def fault_in_prefix(parts: Parts, key: Mapping[str, str], expected: str) -> str | None:
    cut = _OLDER_PREFIX if parts.form == "older" else slice(None)
    if parts.prefix == expected[cut]:
        return None
    owner = next((party for party in ("buyer", "seller") if key[party][cut] == parts.prefix), None)
    whose = f"the {owner}'s" if owner else "neither party's"
    return f"The prefix is {parts.prefix}, which is {whose}, and {expected[cut]} was expected"
