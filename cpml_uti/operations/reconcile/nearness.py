"""How many slips lie between two trades.

One slip changes several fields: a wrong capacity changes the total volume and the value too. So
nearness counts aspects of a trade, and a total counts only where no aspect explains it.
"""

from collections.abc import Hashable, Iterator
from math import isclose

from cpml_uti.model.terms import OPTIONAL_ASPECTS, Frame, Outline, as_float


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
    for amount in volume if outline.is_exchange else [volume]:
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


def distance(ours: Outline, theirs: Outline, aspects: set[str]) -> float | None:
    """How far apart the prices are, or else the volumes, if that is the one slip."""
    if aspects == {"price"}:
        one, other = ours.key_price, theirs.key_price
    elif aspects == {"volume"}:
        one, other = ours.total_volume, theirs.total_volume
    else:
        return None
    return None if one is None or other is None else abs(one - other)
