"""Which scheme serves a report that goes to ACER alone."""

from cpml_uti.schemes.registry import scheme_named

REMIT_SCHEME = "acer"
CONTRACT_SCHEME = "acer-contract"


def has_remit_form(uti: str) -> bool:
    return scheme_named(REMIT_SCHEME).parse(uti) is not None
