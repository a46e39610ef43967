"""When two statements name the same parties, date or terms."""

from decimal import Decimal
from typing import NamedTuple

from cpml_uti.ledger.events import Statement
from cpml_uti.model.caches import remembered
from cpml_uti.model.trade import REMIT
from cpml_uti.schemes.registry import scheme_named


def same_roles(one: Statement, other: Statement) -> bool:
    return one.buyer.is_same(other.buyer) and one.seller.is_same(other.seller)


def same_pair(one: Statement, other: Statement) -> bool:
    """The same two parties, whichever of them buys."""
    is_swapped = one.buyer.is_same(other.seller) and one.seller.is_same(other.buyer)
    return is_swapped or same_roles(one, other)


def states_parties_and_date(statement: Statement) -> bool:
    """A REMIT record that is not new needs no date."""
    return statement.names_parties and bool(statement.trade_date or statement.channel == REMIT)


def same_parties_and_date(one: Statement, other: Statement) -> bool:
    if one.trade_date and other.trade_date:
        return one.trade_date == other.trade_date and same_roles(one, other)
    return same_pair(one, other)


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


def have_same_terms(one: Statement, other: Statement) -> bool:
    """Also where the party list gave a party another LEI in between. Both must state terms."""
    if one.hash == other.hash:
        is_plain = one.values == other.values or not (one.values and other.values)
        return is_plain or exact_terms(one) == exact_terms(other)
    ours, theirs = exact_terms(one), exact_terms(other)
    return bool(ours and theirs and ours[1:] == theirs[1:]) and same_roles(one, other)


class Profile(NamedTuple):
    """What is traded. An amendment may move its delivery, but hardly changes its `kind`."""

    kind: tuple[str, str]
    """The product and the transaction type."""
    start: str
    end: str


def profile_of(statement: Statement | None) -> Profile | None:
    if statement is None or not statement.key_data:
        return None
    return _profile(statement.book.scheme, statement.key_data, statement.values)


@remembered(4096)
def _profile(scheme_name: str, key_data: str, values: tuple[str, ...] | None) -> Profile | None:
    scheme = scheme_named(scheme_name)
    # As they are hashed, since ACER has several spellings of one type of contract.
    key = scheme.fields_in(key_data) or dict(zip(scheme.key_fields, values or (), strict=False))
    if not key:
        return None
    kind = key.get(scheme.product, ""), key.get(scheme.transaction_type, "")
    return Profile(kind, key.get(scheme.start, ""), key.get(scheme.end, ""))


def are_of_one_kind(one: Statement | None, other: Statement | None) -> bool:
    """What states no product contradicts nothing. Release 2 kept a row's `power` as it came."""
    ours, theirs = profile_of(one), profile_of(other)
    if not (ours and theirs) or ours.kind == theirs.kind:
        return True
    return [*map(str.casefold, ours.kind)] == [*map(str.casefold, theirs.kind)]


def may_overlap(one: Profile, other: Profile, scheme: str) -> bool:
    """Whether their deliveries do. One that is not stated may."""
    if not (one.start and one.end and other.start and other.end) or one.start == other.start:
        return True
    earlier, later = sorted([one, other], key=lambda profile: profile.start)
    # Where a period ends on the day on which the next begins, that day is not shared.
    return later.start < earlier.end or (
        later.start == earlier.end and scheme_named(scheme).ends_on_last_day(*one.kind)
    )
