"""The terms that a broker's recap can state. Trades of different formats are compared in these."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from decimal import Decimal
from functools import cached_property

from cpml_uti.model import clock
from cpml_uti.model.caches import remembered
from cpml_uti.model.currencies import MAJOR_CURRENCIES
from cpml_uti.model.decimals import EXACT, shown
from cpml_uti.model.delivery import PEAK, load_type_named, on_weekdays
from cpml_uti.model.terms import Term, term_of

MAJOR_PRICE = "unit_price in the major currency"
"""Takes the place of `unit_price` where both sides say whether theirs is in pounds or pence."""
FIRST_WEEKDAY, LAST_WEEKDAY = "delivery_start on a weekday", "delivery_end on a weekday"
"""Take the place of the delivery's days where either side is peak power."""
STANDS_FOR = {
    MAJOR_PRICE: "unit_price",
    FIRST_WEEKDAY: "delivery_start",
    LAST_WEEKDAY: "delivery_end",
}

ASPECT_OF = {
    "buyer": "parties",
    "seller": "parties",
    "trade_date": "trade_date",
    "product": "product",
    "price_rate_reference_code": "reference",
    "transaction_type": "transaction_type",
    "delivery_point": "place",
    "load_type": "load",
    **dict.fromkeys(("delivery_start", FIRST_WEEKDAY, "delivery_end", LAST_WEEKDAY), "delivery"),
    **dict.fromkeys(("effective_date", "maturity_date"), "delivery"),
    **dict.fromkeys(("capacity", "capacity_unit", "total_volume"), "volume"),
    **dict.fromkeys(("unit_price", MAJOR_PRICE, "price"), "price"),
    "currency": "currency",
}
"""Every main term, in the order in which differences are shown."""
NUMBERS = ("capacity", "total_volume", "unit_price", "price")

_TELLING = (
    {"buyer", "seller"},
    {"trade_date"},
    {name for name, aspect in ASPECT_OF.items() if aspect == "delivery"},
    {"capacity", "total_volume"},
    {"unit_price", MAJOR_PRICE, "price"},
)
_FEWEST_TELLING = 3
_COMMODITIES = {"EL": "Power", "NG": "Gas"}
_UNIT_SPELLINGS = (
    (r"\s", ""),
    ("(per|/)(day|d)$", "/d"),
    ("wh(per|/)(hour|h)$", "w"),
    ("^(therms|th)/", "therm/"),
    ("^m[3³]/", "cm/"),
)


def can_pair(names: Collection[str]) -> bool:
    """Whether so many terms are stated that two trades which agree in them are likely one."""
    return sum(not group.isdisjoint(names) for group in _TELLING) >= _FEWEST_TELLING


def is_peak(main: Mapping[str, Term]) -> bool:
    return "load_type" in main and main["load_type"].meaning == PEAK.casefold()


def common(ours: Mapping[str, Term], theirs: Mapping[str, Term]) -> list[str]:
    """The keys under which two trades' main terms are compared."""
    both = [name for name in ours if name in theirs]
    left_out = {"unit_price"} if MAJOR_PRICE in both else set()
    if is_peak(ours) or is_peak(theirs):
        left_out |= {"delivery_start", "delivery_end"}
    else:
        left_out |= {FIRST_WEEKDAY, LAST_WEEKDAY}
    return [name for name in both if name not in left_out]


def disagreements(
    ours: Mapping[str, Term], theirs: Mapping[str, Term]
) -> dict[str, tuple[str, str]]:
    """By name, each side's text for the main terms that both state and that disagree.

    >>> ours = main_of({"load_type": "Peak", "delivery_start": "2026-08-03", "capacity": "10"})
    >>> disagreements(ours, main_of({"load_type": "base", "delivery_start": "2026-08-01"}))
    {'load_type': ('Peak', 'base')}
    """
    return {
        STANDS_FOR.get(name, name): (ours[name].text, theirs[name].text)
        for name in common(ours, theirs)
        if ours[name].meaning != theirs[name].meaning
    }


def main_of(recap: Mapping[str, str]) -> dict[str, Term]:
    """The main terms, from their texts. Some stand a second time, under a key of STANDS_FOR."""
    terms = {name: _main_term(name, recap[name]) for name in ASPECT_OF if name in recap}
    if "load_type" in terms and not terms["load_type"].meaning:
        del terms["load_type"]
    currency = recap.get("price_currency") or recap.get("currency")
    if currency and (price := terms.get("unit_price")):
        if currency in MAJOR_CURRENCIES and isinstance(price.meaning, Decimal):
            price = Term(EXACT.scaleb(price.meaning, -2), f"{price.text} {currency}")
        terms[MAJOR_PRICE] = price
    terms |= _weekday_terms(recap.get("delivery_start", ""), recap.get("delivery_end", ""))
    return {name: terms[name] for name in ASPECT_OF if name in terms}


@remembered(4096)
def _weekday_terms(first: str, last: str) -> Mapping[str, Term]:
    days = zip((FIRST_WEEKDAY, LAST_WEEKDAY), on_weekdays(first, last), (first, last), strict=True)
    return {name: Term(weekday, text) for name, weekday, text in days if text}


def part_of(name: str) -> str:
    """`interval` for `interval[2].price`."""
    return name.partition(".")[0].partition("[")[0]


def listed(terms: Iterable[Term]) -> str:
    """A shaped trade has several prices or capacities, and so differs from any single one."""
    distinct = {term.meaning: term for term in terms}
    if len(distinct) == 1:
        return distinct.popitem()[1].text
    return ", ".join(shown(n) if isinstance(n, Decimal) else str(n) for n in distinct)


class TradeTerms(Mapping[str, Term]):
    """A trade's terms under its format's names, and in `main` under a recap's."""

    by_name: Mapping[str, Term]
    recap: Mapping[str, str]
    """The main terms' texts. `price_currency` is the unit price's, if it is not `currency`."""
    others: tuple[str, ...]
    """What it states besides the main terms."""
    empty: tuple[str, ...] = ()
    """The main terms that a row leaves out, though its table has a place for them."""
    is_total = False
    """The key field `price` is a sum of money."""

    @cached_property
    def main(self) -> dict[str, Term]:
        return main_of(self.recap)

    def __getitem__(self, name: str) -> Term:
        return self.by_name[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.by_name)

    def __len__(self) -> int:
        return len(self.by_name)


class FieldTerms(TradeTerms):
    """The terms of a format that has them ready."""

    def __init__(
        self, terms: Mapping[str, Term], recap: Mapping[str, str], others: tuple[str, ...] = ()
    ) -> None:
        self.by_name, self.recap, self.others = terms, recap, others

    def with_date(self, name: str, day: str | None) -> "FieldTerms":
        """A copy with another trade date, or none. `name` is the format's name for that field."""
        terms = {n: term for n, term in self.by_name.items() if n != name}
        recap = {n: text for n, text in self.recap.items() if n != "trade_date"}
        if day:
            terms[name], recap["trade_date"] = term_of(day), day
        return FieldTerms(terms, recap, self.others)


@remembered(16384)
def _main_term(name: str, text: str) -> Term:
    if name in NUMBERS:
        return term_of(text, True)
    meaning = MAJOR_CURRENCIES.get(text, text) if name == "currency" else text.casefold()
    if name == "load_type":
        meaning = load_type_named(text).casefold()
    if name == "capacity_unit":
        for spelling, plain in _UNIT_SPELLINGS:
            meaning = re.sub(spelling, plain, meaning)
    return Term(meaning, text)


def recap_of_fields(fields: Mapping[str, str], names: tuple[str, ...]) -> dict[str, str]:
    """A recap's terms from key fields that are for one unit, as ACER's are."""
    renamed = dict(
        zip(names, ("trade_date", "delivery_start", "delivery_end", *NUMBERS[::2]), strict=True)
    )
    renamed |= {"commodity": "product", "unit": "capacity_unit"}
    values = {renamed.get(name, name): text for name, text in fields.items() if text}
    if fields.get("commodity") in _COMMODITIES:
        values["product"] = _COMMODITIES[fields["commodity"]]
    if fields.get("commodity") == "NG" and "delivery_end" in values:
        # ACER dates the end of the last gas day, and a recap its start.
        last = clock.plus_days(values["delivery_end"], -1)
        values["delivery_end"] = max(last, values.get("delivery_start", ""))
    return values
