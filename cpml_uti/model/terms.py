"""A trade's terms as `reconcile` compares them, and its outline as a trader would name it."""

from collections.abc import Hashable, Mapping
from contextlib import suppress
from decimal import Decimal
from hashlib import sha256
from typing import NamedTuple, TypeVar, cast

from cpml_uti.model import clock
from cpml_uti.model.caches import remembered
from cpml_uti.model.decimals import Unknown, is_decimal

_LONGEST_PREFIX = 200
# Each counts only where both sides state it, as the aspect beside it.
OPTIONAL_ASPECTS = {"premium": "price", "place": "place", "strike": "strike", "right": "right"}


class Term(NamedTuple):
    """`meaning` is a number, a time on the market's clock in seconds, or text.

    A timestamp with an offset also has its `instant`.
    """

    meaning: Decimal | int | str
    text: str
    instant: int | None = None

    def agrees_with(self, other: "Term") -> bool:
        if self.instant is not None and other.instant is not None:
            return self.instant == other.instant
        return self.meaning == other.meaning


@remembered(16384)
def term_of(text: str, is_number: bool = False, zone: str | None = None) -> Term:
    if is_number and is_decimal(text):
        return Term(Decimal(text), text)
    with suppress(Unknown):
        time, offset = clock.moment(text)
        if offset is None:
            return Term(time, text)
        return Term(clock.to_local(zone, time - offset) if zone else time, text, time - offset)
    return Term(text, text)


def prefix_of(name: str) -> str:
    """The start of the names within a part. A very long one is cut, since each repeats it."""
    if len(name) > _LONGEST_PREFIX:
        name = f"{name[: _LONGEST_PREFIX // 2]}~{sha256(name.encode()).hexdigest()[:16]}"
    return name + "."


Values = frozenset[Hashable]
Shared = TypeVar("Shared", bound=Hashable)


@remembered(16384, typed=True)
def _first_seen(value: Hashable) -> Hashable:
    return value


def shared(value: Shared) -> Shared:
    """One object for equal values. Trades repeat most of theirs, and all are held at once."""
    return cast(Shared, _first_seen(value))


class Frame(NamedTuple):
    """The aspects that every document states, which many trades of one day share."""

    parties: tuple[Hashable, Hashable]
    trade_date: Hashable
    transaction_type: Hashable
    product: Values
    reference: Values
    currency: Values
    delivery: Hashable


class Outline(NamedTuple):
    """`rate` is the key field `price` for one unit, where that field is a sum of money."""

    frame: Frame
    volume: Values
    price: Values
    optional: tuple[Values, ...]
    total_volume: float | None
    key_price: float | None
    rate: float | None
    is_exchange: bool = False
    has_sides: bool = True


def outline_of(
    terms: Mapping[str, Term],
    aspects: Mapping[str, set[Hashable]],
    names: tuple[str, str, str, str, str],
    is_total: bool = False,
) -> Outline:
    """`aspects` has the values that stand for the price, the volume and so on, wherever they are.

    `names` are the scheme's for the trade date, the start, the end, the volume and the price.
    """

    def stated(*names: str) -> Hashable:
        return next((terms[name].meaning for name in names if name in terms), None)

    def found(aspect: str, *otherwise: str) -> Values:
        return shared(frozenset(aspects.get(aspect) or {stated(*otherwise)} - {None, ""}))

    day, start, end, volume_name, price_name = names
    bounds = sorted(aspects.get("delivery", ()), key=str)
    frame = Frame(
        (stated("buyer", "buyer_party"), stated("seller", "seller_party")),
        stated(day),
        stated("transaction_type"),
        found("product", "product"),
        found("index", "price_rate_reference_code"),
        found("currency", "currency"),
        (bounds[0], bounds[-1]) if bounds else (stated(start), stated(end)),
    )
    volume, price = as_float(stated(volume_name)), as_float(stated(price_name))
    return Outline(
        shared(frame),
        found("volume", volume_name),
        found("price") if is_total else found("price", price_name),
        shared(tuple(map(found, OPTIONAL_ASPECTS))),
        volume,
        price,
        price / volume if is_total and price is not None and volume else None,
    )


def as_float(meaning: Hashable) -> float | None:
    return float(meaning) if isinstance(meaning, Decimal) else None
