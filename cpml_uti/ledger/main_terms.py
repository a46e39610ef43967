"""A statement's terms as a recap states them, in which trades of any scheme can be compared."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from decimal import Decimal

from cpml_uti.ledger.events import Statement
from cpml_uti.ledger.likeness import terms_of
from cpml_uti.model import clock
from cpml_uti.model.amounts import Amounts
from cpml_uti.model.caches import remembered
from cpml_uti.model.main_terms import MAJOR_PRICE, disagreements, main_of, recap_of_fields
from cpml_uti.model.terms import Term, term_of
from cpml_uti.model.totals import can_give_volume, unit_price_in
from cpml_uti.parties.party_list import Parties
from cpml_uti.schemes.registry import scheme_named

MainTerms = Mapping[str, Term]
_ROLES = ("buyer", "seller")


def main_terms(
    scheme_name: str, key: Mapping[str, str], amounts: Sequence[str] | None
) -> MainTerms:
    """By the names of `model/main_terms.py`, as far as they are known. Parties are as hashed."""
    scheme = scheme_named(scheme_name)
    if not scheme.has_lei_prefix:
        key = recap_of_fields(key, scheme.main_fields)
    elif not scheme.is_physical(key):  # which delivers from its first day to its last
        days = {
            "delivery_start": key.get(scheme.start, ""),
            "delivery_end": key.get(scheme.end, ""),
        }
        key = {**days, **key}
    elif _has_only_totals(key, amounts):
        key = {"unit_price": unit_price_in(key), **key}
    stated = {name: text for name, text in key.items() if text}
    return main_of(Amounts.of(amounts).recap(stated) | stated)


def _has_only_totals(key: Mapping[str, str], amounts: Sequence[str] | None) -> bool:
    return not amounts and key.get("transaction_type") == "FOR" and "total_volume" in key


@remembered(4096)
def main_terms_of(statement: Statement) -> MainTerms:
    return main_terms(statement.book.scheme, terms_of(statement), statement.amounts)


def as_kept(theirs: MainTerms, scheme_name: str) -> MainTerms:
    """The ledger has some amounts only as they are hashed, without a sign or further places."""
    scheme, cut = scheme_named(scheme_name), dict(theirs)
    for name in theirs.keys() & scheme.cut_amounts:
        with suppress(ValueError):
            kept = Decimal(scheme.key_fields[name].check(theirs[name].text))
            cut[name] = theirs[name]._replace(meaning=kept)
    return cut


def contradictions(
    theirs: MainTerms, statement: Statement, parties: Parties
) -> dict[str, tuple[str, str]]:
    """By main term, our value and theirs."""
    ours = main_terms_of(statement)
    found = disagreements(ours, as_kept(theirs, statement.book.scheme))
    key = terms_of(statement)
    if _has_only_totals(key, statement.amounts):
        price, capacity = (theirs.get(name, (None,))[0] for name in ("unit_price", "capacity"))
        if isinstance(price, Decimal) and -price == ours.get("unit_price", (None,))[0]:
            found.pop("unit_price", None)  # a total is hashed without its sign
        if isinstance(capacity, Decimal) and not can_give_volume(capacity, key):
            found["capacity"] = f"{key['total_volume']} in all", theirs["capacity"].text
    # Many lists head the price for one unit "Price".
    if "price" in found and theirs["price"].meaning == ours.get("unit_price", (None,))[0]:
        del found["price"]
    if _has_parties(theirs, statement, _ROLES, parties) or (
        _has_parties(theirs, statement, _ROLES[::-1], parties)
        and (Amounts.of(statement.amounts).has_no_sides or _may_swap(statement))
    ):  # under whichever of their codes
        return {name: texts for name, texts in found.items() if name not in _ROLES}
    return found


def _has_parties(
    theirs: MainTerms, statement: Statement, roles: Sequence[str], parties: Parties
) -> bool:
    main_code = parties.main_code
    return all(
        role not in theirs or not code or main_code(code) == main_code(theirs[role].text)
        for role, code in zip(
            roles, (statement.buyer.best_code, statement.seller.best_code), strict=True
        )
    )


def _may_swap(statement: Statement) -> bool:
    key = terms_of(statement)
    swapped = key | {"buyer": key["seller"], "seller": key["buyer"]} if key else {}
    return bool(key) and scheme_named(statement.book.scheme).swaps_parties(swapped)


def second_of_day(
    trade_date: str | None, amounts: Sequence[str] | None, traded_at: str | None
) -> int | None:
    """When a trade was struck, on its market's clock."""
    if traded_at and isinstance(time := term_of(traded_at, False, clock.USUAL_ZONE).meaning, int):
        return time % clock.DAY
    return Amounts.of(amounts).second_of_day(trade_date or "")


def telling_terms(statement: Statement) -> tuple[object, ...] | None:
    """Those that both schemes state of a physical trade. None unless all are known."""
    terms = main_terms_of(statement)
    names = ("delivery_start", "delivery_end", "capacity", "capacity_unit", MAJOR_PRICE, "currency")
    return tuple(terms[name].meaning for name in names) if terms.keys() >= set(names) else None
