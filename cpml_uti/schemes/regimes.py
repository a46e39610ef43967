"""Which scheme serves a report that goes to ACER alone."""

import re

from cpml_uti.schemes.registry import scheme_named

REMIT_SCHEME = "acer"
CONTRACT_SCHEME = "acer-contract"


def serves_remit(scheme: str) -> bool:
    return scheme == REMIT_SCHEME


def has_remit_form(uti: str) -> bool:
    return scheme_named(REMIT_SCHEME).parse(uti) is not None


def fits_remit_slot(scheme: str, uti: str) -> bool:
    """Whether ACER's schemas allow it as a trade's, or a contract's, identifier."""
    extra = ":" if scheme == CONTRACT_SCHEME else " "
    return re.fullmatch(f"[A-Za-z0-9_{extra}-]{{1,100}}", uti) is not None
