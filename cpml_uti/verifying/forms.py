"""A UTI as it was pasted or written, and what its form says."""

import re
from binascii import b2a_base64
from collections.abc import Iterator, Mapping
from hashlib import sha256
from typing import NamedTuple

from cpml_uti.findings import Finding, quoted, warning
from cpml_uti.identifiers import efet
from cpml_uti.verifying import readings
from cpml_uti.verifying.record import Cause

# Mail and PDF add the last few, which nobody can see.
_STRAY = re.compile(r"[\s\u00ad\u200b-\u200f\u2060\ufeff]")
_OLDER_PREFIX = slice(6, 16)
_READING = "upper case and running number"


class Theirs(NamedTuple):
    """`tidy` has no spaces and is in capitals. `parts` is None unless it holds a hash."""

    written: str
    tidy: str
    parts: efet.Parts | None

    @classmethod
    def of(cls, text: str) -> "Theirs":
        tidy = _STRAY.sub("", text)
        tidy = tidy.upper() if tidy.isascii() else tidy
        parts = efet.parse(tidy)
        if parts is None and (numbered := efet.parse(tidy + efet.RUNNING_NUMBERS[0])):
            parts = numbered._replace(running_number="")
        return cls(text.strip(), tidy, parts if parts and parts.form != "fallback" else None)

    @property
    def is_blank(self) -> bool:
        return not self.tidy


def form_causes(theirs: Theirs, parts: efet.Parts, key_data: str) -> Iterator[Cause]:
    """Where a UTI whose hash comes from `key_data` still is not the algorithm's."""
    encoded = b2a_base64(sha256(key_data.encode()).digest()).decode()
    as_encoded = encoded[:30].replace("+", "A").replace("/", "B")
    # The older form's letter case is not published, so any is right.
    if parts.form == "current" and as_encoded != parts.hash and as_encoded in theirs.written:
        instead = f"the hash is not put in upper case. They have {as_encoded}."
        yield Cause(readings.CODE, readings.sentence(_READING, instead))
    if not parts.running_number:
        instead = "no running number follows the hash."
        yield Cause(readings.CODE, readings.sentence(_READING, instead))


def untidiness(theirs: Theirs) -> Iterator[Finding]:
    is_older = theirs.parts and theirs.parts.form == "older"
    if (theirs.written.upper() if is_older else theirs.written) != theirs.tidy:
        yield warning(
            "uti-form",
            f"The UTI is written {quoted(theirs.written)}, and was compared without spaces and in "
            "capitals. Report it only in that form.",
        )


def without_hash(theirs: Theirs, our_hash: str) -> Finding:
    if efet.parse(theirs.tidy):
        said = "is a fallback, made of a time and random characters, so it cannot follow from terms"
    elif our_hash in theirs.tidy:
        return warning(
            "uti-form",
            "The UTI holds this trade's hash, but not between a 20-character LEI and a running "
            "number from 01 to ZZ. Check that it was copied whole.",
        )
    else:
        said = (
            f"has {len(theirs.tidy)} characters and is in neither EFET form (52 or 42 letters and "
            "digits). If it was copied whole, another scheme issued it"
        )
    return warning("uti-form", f"The UTI {said}. Give --ledger to compare it with the trade's own.")


def unexpected_prefix(parts: efet.Parts, key: Mapping[str, str], choice: str) -> Iterator[Finding]:
    cut = _OLDER_PREFIX if parts.form == "older" else slice(None)
    expected = efet.prefix_of(key, choice)[cut]
    if parts.prefix == expected:
        return
    owner = next((party for party in ("buyer", "seller") if key[party][cut] == parts.prefix), None)
    whose = f"the {owner}'s" if owner else "neither party's"
    yield warning(
        "unexpected-prefix",
        f"The prefix is {parts.prefix}, which is {whose}, and {expected} was expected. Both sides "
        "must report the same whole UTI: agree on the prefix, and give it in --prefix.",
    )
