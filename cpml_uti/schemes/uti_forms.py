"""What a UTI of any issuer must look like.

>>> fault_in_uti("AGREED-2026-77") is None
True
>>> fault_in_uti("TBC")
"'TBC' is a stand-in, not a UTI"
"""

import re
from collections.abc import Container

from cpml_uti.model.findings import Advice, quoted
from cpml_uti.parties.codes import lei_checks
from cpml_uti.schemes import emir_legacy
from cpml_uti.schemes.base import Decoded, Scheme
from cpml_uti.schemes.regimes import CONTRACT_SCHEME, fits_remit_slot
from cpml_uti.schemes.registry import all_schemes

_ISO_23897 = re.compile("([A-Z0-9]{18}[0-9]{2})([A-Z0-9]{1,32})")
_FOREIGN_CHARACTER = re.compile("[^A-Za-z0-9 :._-]")
_SHORTEST_WITHOUT_DIGIT = 20
_LEI_LENGTH, _FULL_LENGTH = 20, 52
_STAND_IN = re.compile(
    r"(\W*|#?n[/.]?a\.?|none|null|nil|nan|x{2,}|missing|blank|empty|dummy)$"
    r"|(tb[acd]|pending|unknown|awaited|a?waiting|todo|to.follow|to.be|not.yet)(\b|_)",
    re.IGNORECASE,
)
_SENTENCE = re.compile("[A-Z]?[a-z .,?!'-]+")


def is_iso(uti: str, trusted_leis: Container[str | None] = ()) -> bool:
    """An LEI, then up to 32 capitals and digits."""
    return bool(_ISO_23897.fullmatch(uti)) and (uti[:20] in trusted_leis or lei_checks(uti[:20]))


def is_stand_in(text: str) -> bool:
    """Whether it is what people write where they have no UTI or ID yet.

    >>> [is_stand_in(one) for one in ("n/a", "TBC 2", "Ask the desk", "-", "000")]
    [True, True, True, True, True]
    >>> [is_stand_in(one) for one in ("NA-7", "11", "Nordwind PPA")]
    [False, False, False]
    """
    if text.isdigit():
        return not text.strip("0")
    return bool(_STAND_IN.match(text) or (" " in text and _SENTENCE.fullmatch(text)))


def is_counter(uti: str) -> bool:
    """ACER lets the executions of a contract be numbered from 1."""
    return bool(re.fullmatch(r"0*[1-9][0-9]{0,2}|([1-9])\1{3}", uti))  # 1111 is no stand-in here


def fault_in_uti(uti: str, scheme: str = "") -> str | None:
    """Why the text cannot be a UTI, without a full stop. An older contract may have any name."""
    is_wordy = (len(uti) < _SHORTEST_WITHOUT_DIGIT or " " in uti) and not re.search("[0-9]", uti)
    if (is_wordy and scheme != CONTRACT_SCHEME) or not uti.strip(uti[0]) or is_stand_in(uti):
        return f"{quoted(uti)} is a stand-in, not a UTI"
    if len(uti) == _LEI_LENGTH and lei_checks(uti):
        return f"{quoted(uti)} is an LEI alone, not a UTI"
    tidy = "".join(uti.split()).upper()
    if tidy != uti and len(tidy) == _FULL_LENGTH and is_iso(tidy):
        return f"{quoted(uti)} has spaces or small letters, and probably means {tidy}"
    if (foreign := _FOREIGN_CHARACTER.search(uti)) and not _is_ccg(uti):
        return f"{quoted(uti)} holds {foreign[0]!a}, which no UTI has"
    return None


def fault_in_import(uti: str, scheme: Scheme) -> str | None:
    """Why a trade of this scheme cannot have been reported under it, without a full stop.

    EMIR takes 52 capitals and digits, and took `:._-` too. ACER's hash has letters of both cases,
    and its schema allows a marketplace's identifier to have spaces and 100 characters.
    """
    tidy = "".join(uti.split())
    if tidy != uti and (scheme.has_lei_prefix or has_known_form(tidy)):
        return f"{quoted(uti)} has spaces inside"
    if not scheme.has_lei_prefix:
        if scheme.parse(uti) and uti.islower():  # one real hash in a billion has no capital
            return f"{quoted(uti)} has lost its capital letters"
        return None if fits_remit_slot(scheme.name, uti) else f"ACER would not take {quoted(uti)}"
    if len(uti) > _FULL_LENGTH:
        return f"{quoted(uti)} has {len(uti)} characters, and a UTI at most {_FULL_LENGTH}"
    if uti != uti.upper():
        return f"{quoted(uti)} has small letters, which only an identifier for REMIT may have"
    return None


def has_known_form(uti: str) -> bool:
    return recognised(uti) is not None


def recognised(uti: str) -> tuple[str, Decoded] | None:
    """Of the forms that fit, the one with the best proof: a fixed start or a sound LEI."""
    has_lei = is_iso(uti)
    fitting = [(s.name, decoded) for s in all_schemes() if (decoded := s.decode(uti, has_lei))]
    if parts := emir_legacy.parts(uti):
        legacy = Decoded(parts, is_certain="lei" in parts and lei_checks(parts["lei"]))
        # A hash in mixed case may start with E01 by chance, and so may an LEI.
        if legacy.is_certain or not (has_lei or (fitting and not uti.isupper())):
            fitting.insert(0, (emir_legacy.NAME, legacy))
    if not fitting and (iso := _ISO_23897.fullmatch(uti)):
        return "iso-23897", Decoded({"lei": iso[1], "value": iso[2]}, is_certain=has_lei)
    return max(fitting, key=lambda found: found[1].is_certain, default=None)


def _is_ccg(uti: str) -> bool:
    from cpml_uti.schemes.ccg.algorithm import parse

    return any(parse(scheme, uti) for scheme in ("ccg-trade", "ccg-position"))


def if_own_reference(slot: str) -> Advice:
    """For the text in a REMIT slot, with a pattern that fits it and its like.

    >>> [if_own_reference(text).value for text in ("REF.1003", "4711", "OURS")]
    ['REF[.]([0-9]+)', '([0-9]+)', '(OURS)']
    """
    start = slot.rstrip("0123456789")
    escaped = start.replace(".", "[.]")  # no other character of a UTI is special in a pattern
    pattern = f"({escaped})" if start == slot else f"{escaped}([0-9]+)"
    return Advice("If it is your own reference, {} to have it replaced.", "slot_id_from", pattern)
