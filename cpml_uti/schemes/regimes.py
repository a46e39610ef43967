"""Which scheme serves a report that goes to ACER alone."""

from cpml_uti.schemes.registry import scheme_named

REMIT_SCHEME = "acer"


def has_remit_form(uti: str) -> bool:
    return scheme_named(REMIT_SCHEME).parse(uti) is not None
