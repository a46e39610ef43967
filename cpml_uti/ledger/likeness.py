"""When two statements name the same parties, date or terms."""

from decimal import Decimal

from cpml_uti.ledger.events import Statement
from cpml_uti.model.trade import REMIT
from cpml_uti.schemes.registry import scheme_named

_KIND_OF_TRADE = ("transaction_type", "product", "contract_type", "commodity")


def _same_roles(one: Statement, other: Statement) -> bool:
    return one.buyer.is_same(other.buyer) and one.seller.is_same(other.seller)


def same_pair(one: Statement, other: Statement) -> bool:
    """The same two parties, whichever of them buys."""
    is_swapped = one.buyer.is_same(other.seller) and one.seller.is_same(other.buyer)
    return is_swapped or _same_roles(one, other)


def states_parties_and_date(statement: Statement) -> bool:
    """A REMIT record that is not new needs no date."""
    return statement.names_parties and bool(statement.trade_date or statement.channel == REMIT)


def same_parties_and_date(one: Statement, other: Statement) -> bool:
    if one.trade_date and other.trade_date:
        return one.trade_date == other.trade_date and _same_roles(one, other)
    return same_pair(one, other)


def are_alike(one: Statement, other: Statement) -> bool:
    """Equal in their parties, trade date, transaction type and product."""
    kinds = [list(map(terms_of(statement).get, _KIND_OF_TRADE)) for statement in (one, other)]
    return bool(one.hash and kinds[0] == kinds[1] and same_parties_and_date(one, other))


def terms_of(statement: Statement | None) -> dict[str, str]:
    """The key fields by name, as far as they are known."""
    if statement is None or not statement.key_data:
        return {}
    scheme = scheme_named(statement.book.scheme)
    if statement.values:
        return dict(zip(scheme.key_fields, statement.values, strict=False))
    return scheme.fields_in(statement.key_data)


def exact_terms(statement: Statement) -> tuple[object, ...] | None:
    """What a weak hash may lose. Equal for equal terms, whichever side wrote them and how."""
    if not statement.values:
        return None
    fields = scheme_named(statement.book.scheme).key_fields
    return statement.hash, *(
        Decimal(text) if text and fields[name].kind == "number" else text
        for name, text in terms_of(statement).items()
        if fields[name].kind not in ("party", "flag")
    )
