"""How many slips lie between two trades.

One slip changes several fields: a wrong capacity changes the total volume and the value too. So
nearness counts aspects of a trade, and a total counts only where no aspect explains it.
"""

from collections.abc import Hashable, Iterator, Mapping
from math import isclose
from typing import NamedTuple

from cpml_uti.inputs.cpml.terms import DocumentTerms
from cpml_uti.model.main_terms import ASPECT_OF, common
from cpml_uti.model.terms import OPTIONAL_ASPECTS, Frame, Outline, Term, as_float
from cpml_uti.model.trade import TradeInput
from cpml_uti.operations.reconcile.differences import terms_of

_TOTALS_CHANGED_BY = dict.fromkeys(("volume", "delivery", "load"), ("total_volume", "price"))

_Main = Mapping[str, Term]


class Slips(NamedTuple):
    """`distance` is that of the prices, or else of the volumes, if that is the one slip."""

    aspects: set[str]
    distance: float | None


def outlined_by(trade: TradeInput) -> str | None:
    """The scheme of a document that states its whole key. Others are judged by main terms."""
    is_whole = trade.hash or all(found.code != "missing-field" for found in trade.obstacles)
    return trade.scheme if is_whole and isinstance(trade.terms, DocumentTerms) else None


def are_outlined(ours: TradeInput, theirs: TradeInput) -> bool:
    return outlined_by(ours) == outlined_by(theirs) is not None


def outline(trade: TradeInput) -> Outline:
    assert isinstance(trade.terms, DocumentTerms)
    return trade.terms.outline


def slips_between(ours: TradeInput, theirs: TradeInput) -> Slips:
    if are_outlined(ours, theirs):
        aspects = differing_aspects(outline(ours), outline(theirs))
        one, other = sizes(ours), sizes(theirs)
    else:
        main, their_main = terms_of(ours).main, terms_of(theirs).main
        aspects = _differing_in_main(main, their_main)
        names = common(main, their_main)
        one, other = _main_sizes(main, names), _main_sizes(their_main, names)
    mine, yours = (each.get(min(aspects)) if len(aspects) == 1 else None for each in (one, other))
    return Slips(aspects, None if mine is None or yours is None else abs(mine - yours))


def sizes(trade: TradeInput, names: list[str] | None = None) -> dict[str, float | None]:
    """A trade's price and volume: from these main terms, or else from its outline."""
    if names is None and outlined_by(trade):
        return {"price": outline(trade).key_price, "volume": outline(trade).total_volume}
    main = terms_of(trade).main
    return _main_sizes(main, names or list(main))


def _main_sizes(main: _Main, names: list[str]) -> dict[str, float | None]:
    numbers = [(name, as_float(main[name].meaning)) for name in reversed(names)]
    return {ASPECT_OF[name]: number for name, number in numbers if number is not None}


def unchanged_by(aspect: str, names: list[str]) -> list[str]:
    """The main terms that stay as they are under a slip in this aspect."""
    totals = _TOTALS_CHANGED_BY.get(aspect, ())
    return [name for name in names if ASPECT_OF[name] != aspect and name not in totals]


def _differing_in_main(ours: _Main, theirs: _Main) -> set[str]:
    names = common(ours, theirs)
    differing = {name for name in names if ours[name].meaning != theirs[name].meaning}
    found = {ASPECT_OF[name] for name in differing - {"total_volume", "price"}}
    if "total_volume" in differing and found.isdisjoint(("delivery", "load")):
        found.add("volume")
    if "price" in differing and not (
        found & _TOTALS_CHANGED_BY.keys() and _keep_a_rate(ours, theirs)
    ):
        found.add("price")
    if differing >= {"buyer", "seller"} and (
        ours["buyer"].meaning != theirs["seller"].meaning
        or ours["seller"].meaning != theirs["buyer"].meaning
    ):
        found.add("both parties")
    return found


def _keep_a_rate(ours: _Main, theirs: _Main) -> bool:
    """Whether two total prices may follow from one unit price."""
    if "unit_price" in ours and "unit_price" in theirs:
        return True  # which is compared by itself
    for name in ("total_volume", "capacity"):
        if name in ours and name in theirs:
            a, b, c, d = (as_float(t[n].meaning) for t in (ours, theirs) for n in ("price", name))
            return bool(
                a and b and c and d and isclose(a / b, c / d, abs_tol=0.01 / min(abs(b), abs(d)))
            )
    return True


def buckets(outline: Outline) -> Iterator[Hashable]:
    """Keys of which two trades that are at most one slip apart share at least one."""
    frame, volume = outline.frame, outline.volume
    prices: list[Hashable] = [outline.price, outline.key_price]
    if outline.rate is not None:
        prices.append(f"{outline.rate:.4g}")
    for place, price in enumerate(prices):
        yield frame, "price", place, price
        for wrong in range(len(frame)):
            yield frame[:wrong] + frame[wrong + 1 :], wrong, volume, place, price
    yield frame, "total volume", outline.total_volume
    amounts = list(volume) if outline.is_exchange else [volume]
    for amount in amounts:
        yield frame, "volume", amount


def differing_aspects(ours: Outline, theirs: Outline) -> set[str]:
    found = {
        aspect
        for aspect, one, other in zip(Frame._fields, ours.frame, theirs.frame, strict=True)
        if one != other
    }
    if "parties" in found and not _is_one_party_slip(ours, theirs):
        found.add("both parties")
    for aspect, one, other in zip(
        OPTIONAL_ASPECTS.values(), ours.optional, theirs.optional, strict=True
    ):
        if one and other and one != other:
            found.add(aspect)
    if ours.price and theirs.price and ours.price != theirs.price and "strike" not in found:
        found.add("price")
    if ours.volume != theirs.volume:
        # A wrong exchange rate changes the amount in one currency and leaves the other.
        keeps_an_amount = ours.is_exchange and ours.volume & theirs.volume
        found.add("price" if keeps_an_amount else "volume")
    return found | _unexplained_totals(ours, theirs, found)


def _is_one_party_slip(ours: Outline, theirs: Outline) -> bool:
    """Swapped, or one wrong. Buying from one firm and selling to another are two trades."""
    (buyer, seller), their_parties = ours.frame.parties, theirs.frame.parties
    if not ours.has_sides:
        return buyer in their_parties or seller in their_parties
    their_buyer, their_seller = their_parties
    return buyer == their_buyer or seller == their_seller or (seller, buyer) == their_parties


def _unexplained_totals(ours: Outline, theirs: Outline, found: set[str]) -> set[str]:
    more = set()
    is_resized = ours.total_volume != theirs.total_volume
    # Which leg of a currency trade or a swap gives the volume depends on who the buyer is.
    is_other_leg = "parties" in found and ours.total_volume in map(as_float, theirs.volume)
    if is_resized and not (is_other_leg or ours.is_exchange or found & {"volume", "delivery"}):
        more.add("volume")
    if ours.rate is not None and theirs.rate is not None and ours.key_price != theirs.key_price:
        # Under a price for each interval, another shape or span gives another average.
        is_reweighted = len(ours.price) > 1 and found & {"volume", "delivery"}
        cent = 0.01 / min(abs(ours.total_volume or 1), abs(theirs.total_volume or 1))
        if not (is_reweighted or isclose(ours.rate, theirs.rate, abs_tol=cent)):
            more.add("price")
    return more
