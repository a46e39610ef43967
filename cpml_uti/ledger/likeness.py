"""When two inputs name the same party, book, version or terms."""

from decimal import Decimal

from cpml_uti.ledger.claims import TERMS_SEPARATOR, Facts
from cpml_uti.model.trade import ECM, REMIT
from cpml_uti.schemes.registry import scheme_named

Version = tuple[int, str]
_FIRST_VERSION = (1, "1")


def _same_party(code: str | None, lei: str | None, other: str | None, its_lei: str | None) -> bool:
    return (code is not None and code == other) or (lei is not None and lei == its_lei)


def same_sender(one: Facts, other: Facts) -> bool:
    return _same_party(one.sender, one.sender_lei, other.sender, other.sender_lei)


def same_book(one: Facts, other: Facts) -> bool:
    return (
        _same_party(one.book_code, one.book, other.book_code, other.book)
        and one.usage == other.usage
        and one.scheme == other.scheme
    )


def _same_roles(one: Facts, other: Facts) -> bool:
    return _same_party(one.buyer, one.buyer_lei, other.buyer, other.buyer_lei) and _same_party(
        one.seller, one.seller_lei, other.seller, other.seller_lei
    )


def same_pair(one: Facts, other: Facts) -> bool:
    """The same two parties, whichever of them buys."""
    return _same_roles(one, other) or (
        _same_party(one.buyer, one.buyer_lei, other.seller, other.seller_lei)
        and _same_party(one.seller, one.seller_lei, other.buyer, other.buyer_lei)
    )


def states_pair(facts: Facts) -> bool:
    return bool(facts.buyer and facts.seller)


def states_parties_and_date(facts: Facts) -> bool:
    """A REMIT record that is not new needs no date."""
    return states_pair(facts) and bool(facts.trade_date or facts.channel == REMIT)


def same_parties_and_date(one: Facts, other: Facts) -> bool:
    if one.trade_date and other.trade_date:
        return one.trade_date == other.trade_date and _same_roles(one, other)
    return same_pair(one, other)


def version_of(facts: Facts) -> Version:
    """Sorts as the numbers do, however long they are."""
    digits = (facts.version or "").lstrip("+0")
    return len(digits), digits


def is_later_version(facts: Facts) -> bool:
    return facts.channel == ECM and version_of(facts) > _FIRST_VERSION


def terms_of(facts: Facts) -> dict[str, str]:
    """The key fields by name, as far as they are known. Format 1 kept only their joined text."""
    scheme = scheme_named(facts.scheme)
    if facts.terms:
        return dict(zip(scheme.key_fields, facts.terms.split(TERMS_SEPARATOR), strict=False))
    return scheme.fields_in(facts.key_data) if facts.key_data else {}


def exact_terms(facts: Facts) -> tuple[object, ...] | None:
    """What a weak hash may lose. Equal for equal terms, whichever side wrote them and how."""
    if not facts.terms:
        return None
    fields = scheme_named(facts.scheme).key_fields
    return facts.hash, *(
        Decimal(text) if text and fields[name].kind == "number" else text
        for name, text in terms_of(facts).items()
        if fields[name].kind not in ("party", "flag")
    )
