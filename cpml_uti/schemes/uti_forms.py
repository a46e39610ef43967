"""What a UTI of any issuer must look like.

>>> fault_in_uti("AGREED-2026-77") is None
True
>>> fault_in_uti("TBC")
"'TBC' is a stand-in, not a UTI"
"""

import re
from collections.abc import Container

from cpml_uti.model.findings import quoted
from cpml_uti.parties.codes import lei_checks

_ISO_23897 = re.compile("[A-Z0-9]{18}[0-9]{2}[A-Z0-9]{1,32}")
_FOREIGN_CHARACTER = re.compile("[^A-Za-z0-9 :._-]")
_SHORTEST_WITHOUT_DIGIT = 20
_FULL_LENGTH = 52


def is_iso(uti: str, trusted_leis: Container[str | None] = ()) -> bool:
    """An LEI, then up to 32 capitals and digits."""
    return bool(_ISO_23897.fullmatch(uti)) and (uti[:20] in trusted_leis or lei_checks(uti[:20]))


def fault_in_uti(uti: str) -> str | None:
    """Why the text cannot be a UTI, without a full stop. REMIT allows free forms."""
    is_wordy = len(uti) < _SHORTEST_WITHOUT_DIGIT and not re.search("[0-9]", uti)
    if is_wordy or not uti.strip(uti[0]):
        return f"{quoted(uti)} is a stand-in, not a UTI"
    tidy = "".join(uti.split()).upper()
    if tidy != uti and len(tidy) == _FULL_LENGTH and is_iso(tidy):
        return f"{quoted(uti)} has spaces or small letters, and probably means {tidy}"
    if (foreign := _FOREIGN_CHARACTER.search(uti)) and not _is_ccg(uti):
        return f"{quoted(uti)} holds {foreign[0]!a}, which no UTI has"
    return None


def _is_ccg(uti: str) -> bool:
    from cpml_uti.schemes.ccg.algorithm import parse

    return any(parse(scheme, uti) for scheme in ("ccg-trade", "ccg-position"))
