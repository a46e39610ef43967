"""What the form of a UTI says, where it is not the trade's."""

from cpml_uti.model.findings import Advice, Finding, advised, warning
from cpml_uti.model.records import Cause
from cpml_uti.operations.check.decode import decode
from cpml_uti.schemes.base import Pasted, Scheme
from cpml_uti.schemes.registry import all_schemes

_FEWEST_TELLING = 6


def miscopied(theirs: Pasted, ours: str) -> Cause | None:
    """The cause, if their UTI is only a part of ours, or ours in another letter case."""
    text, whole = theirs.tidy.upper(), ours.upper()
    if text == whole:
        message = "It is this trade's UTI in another letter case, and the case counts."
        return None if theirs.tidy == ours else Cause("letter-case", f"{message} Copy it again.")
    if len(text) < _FEWEST_TELLING or text not in whole:
        return None
    part = "the first" if whole.startswith(text) else "only"
    message = f"It is cut off: it has {part} {len(text)} characters of this trade's UTI."
    return Cause("cut-off", f"{message} Copy it again, whole.")


def are_alike(one: str, other: str) -> bool:
    return len({(len(uti), decode(uti).scheme, decode(uti).form) for uti in (one, other)}) == 1


def named(theirs: Pasted) -> str:
    """A sentence that names the form."""
    decoded = decode(theirs.written)
    start = f"Their UTI has {len(theirs.written)} characters, and"
    if not decoded.scheme:
        return f"{start} no form that is known here."
    fits = "the form" if decoded.certain else "fits the form"
    if decoded.iso_23897 and not decoded.hash:
        return f"{start} the form of ISO 23897, with the LEI {theirs.written[:20]} as its issuer."
    return f"{start} {fits} of the scheme {decoded.scheme}."


def without_hash(scheme: Scheme, theirs: Pasted, our_hash: str, *, may_switch: bool) -> Finding:
    """`may_switch` says that the same input could be checked under another scheme."""
    finding = scheme.without_hash(theirs, our_hash)
    other = hashed_scheme_of(theirs.written)
    if other is None or other.has_lei_prefix == scheme.has_lei_prefix:
        return finding
    finding = warning("uti-form", f"{named(theirs)} It was compared under {scheme.name}.")
    switch = Advice("To check it under its own, {}.", "scheme", other.name)
    return advised(finding, switch) if may_switch else finding


def hashed_scheme_of(uti: str) -> Scheme | None:
    """The first one whose form it has. Too much else would pass for an older form."""
    parsed = ((one, one.pasted(uti).parts) for one in all_schemes() if one.is_hashed)
    return next((one for one, parts in parsed if parts and parts.form == "current"), None)
