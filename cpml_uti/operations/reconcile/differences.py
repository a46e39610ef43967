"""The terms in which two trades differ."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal

from cpml_uti.inputs.cpml.terms import DocumentTerms
from cpml_uti.model.main_terms import STANDS_FOR, TradeTerms, disagreements, part_of
from cpml_uti.model.terms import Term
from cpml_uti.model.trade import ROW, TradeInput

_INTERVALS = "interval.count"
_PARTS = ("start", "end", "contract_capacity", "price", "payment_event", "payment_event_offset")

# A document states its delivery in two ways, and a table needs only one.
_SAYS_THE_SAME = {"effective_date": "delivery_start", "maturity_date": "delivery_end"}
_SAYS_THE_SAME |= {other: one for one, other in _SAYS_THE_SAME.items()}
# Where both sides state the one, it matters little that a side leaves out the other.
_SERVES_FOR = {"unit_price": "price", "capacity": "total_volume", **_SAYS_THE_SAME}
_SERVES_FOR |= {"price": "unit_price", "total_volume": "capacity", "capacity_unit": "total_volume"}

_Interval = dict[str, Term]


@dataclass(frozen=True, slots=True)
class Difference:
    """A term that both sides state, and each side's value."""

    field: str
    ours: str
    theirs: str


def terms_of(trade: TradeInput) -> TradeTerms:
    assert isinstance(trade.terms, TradeTerms)
    return trade.terms


def _are_alike(ours: TradeInput, theirs: TradeInput) -> bool:
    """Whether they call their terms by the same names, so that all can be compared."""
    is_one_kind = type(ours.terms) is type(theirs.terms) and ours.scheme == theirs.scheme
    return is_one_kind and ROW not in (ours.channel, theirs.channel)


def not_compared(ours: TradeInput, theirs: TradeInput) -> list[str]:
    """What only one side states. For two whole documents, only the key fields are listed."""
    if _are_alike(ours, theirs):
        if not isinstance(ours.terms, DocumentTerms):
            one, other = (
                [name for name, term in t.terms.items() if term.text] for t in (ours, theirs)
            )
        elif ours.hash and theirs.hash:
            return []
        else:
            one, other = ([name for name, text in t.fields.items() if text] for t in (ours, theirs))
        compared = {*one} & {*other} | {found.field for found in differences(ours, theirs)}
        return [name for name in one + other if name not in compared]
    sides = terms_of(ours), terms_of(theirs)
    both = sides[0].main.keys() & sides[1].main.keys() | STANDS_FOR.keys()
    alone = [
        name
        for side in sides
        for name, term in side.main.items()
        if term.text and name not in both and _SAYS_THE_SAME.get(name) not in both
    ]
    others = [*sides[0].others, *sides[1].others]
    return [name for name in dict.fromkeys(alone + others) if name not in _in_both(*sides)]


def _states(trade: TradeInput, name: str) -> bool:
    terms = terms_of(trade)
    return bool(trade.uti) if name == "uti" else name in terms.main or name in terms


def is_one_sided(name: str, ours: TradeInput, theirs: TradeInput) -> bool:
    """Whether only one side states a term, and no other term is compared in its place."""
    other = _SERVES_FOR.get(name, "")
    is_made_up_for = _states(ours, other) and _states(theirs, other)
    return _states(ours, name) != _states(theirs, name) and not is_made_up_for


def empty_cells(ours: TradeInput, theirs: TradeInput) -> list[Difference]:
    """The terms that one side states, where the other side's row has an empty cell."""
    one, other = terms_of(ours), terms_of(theirs)
    found = []
    for name in (*one.empty, *other.empty):
        mine, yours = (terms.main.get(name, Term("", "")) for terms in (one, other))
        # A swap with no spread has the key field `price` as zero.
        is_stated = (mine.meaning or yours.meaning) if name == "price" else mine.text + yours.text
        if is_stated and is_one_sided(name, ours, theirs):
            found.append(Difference(name, mine.text, yours.text))
    return found


def _in_both(ours: TradeTerms, theirs: TradeTerms) -> set[str]:
    """Two documents under different schemes still have one name for each of their other parts."""
    are_documents = isinstance(ours, DocumentTerms) and isinstance(theirs, DocumentTerms)
    return {*ours.others} & {*theirs.others} if are_documents else set()


def differences(ours: TradeInput, theirs: TradeInput) -> list[Difference]:
    """Key fields first, then the other terms in our document's order. The UTI is no term."""
    one, other = terms_of(ours), terms_of(theirs)
    if not _are_alike(ours, theirs):
        found = [Difference(n, *texts) for n, texts in disagreements(one.main, other.main).items()]
        if parts := _in_both(one, other):
            names = (n for n in _differing(one.by_name, other.by_name) if part_of(n) in parts)
            found += [Difference(name, one[name].text, other[name].text) for name in names]
        return found
    if (
        isinstance(one, DocumentTerms)
        and isinstance(other, DocumentTerms)
        and one.reads_like(other)
    ):
        return []
    found = [
        Difference(name, *_shown(name, ours, theirs))
        for name in _differing(one.by_name, other.by_name)
    ]
    if any(difference.field == _INTERVALS for difference in found):
        found = [each for each in found if not each.field.startswith(("interval[", _INTERVALS))]
        found += _in_delivery(one.by_name, other.by_name)
    return found


def _differing(ours: Mapping[str, Term], theirs: Mapping[str, Term]) -> Iterator[str]:
    for name, value in ours.items():
        other = theirs.get(name, value)
        if other is not value and not value.agrees_with(other):
            yield name


def _shown(name: str, ours: TradeInput, theirs: TradeInput) -> tuple[str, str]:
    """A key field as it is hashed, unless that form would hide the difference or a sign."""
    one, other = ours.terms[name], theirs.terms[name]
    is_signed = any(isinstance(v.meaning, Decimal) and v.meaning < 0 for v in (one, other))
    hashed, their_hashed = ours.fields.get(name), theirs.fields.get(name)
    if hashed is None or their_hashed is None or hashed == their_hashed or is_signed:
        return one.text, other.text
    return hashed, their_hashed


def _in_delivery(ours: Mapping[str, Term], theirs: Mapping[str, Term]) -> Iterator[Difference]:
    """One side may write a quarter as one interval, and the other as three months."""
    parts = [part for part in _PARTS if all(f"interval[1].{part}" in s for s in (ours, theirs))]
    our_runs, their_runs = _runs(ours, parts), _runs(theirs, parts)
    are_aligned = len(our_runs) == len(their_runs)
    if not are_aligned:
        yield Difference(_INTERVALS, ours[_INTERVALS].text, theirs[_INTERVALS].text)
    for (number, one), other in zip(our_runs.items(), their_runs.values(), strict=False):
        names = list(_differing(one, other))
        for name in names:
            yield Difference(f"interval[{number}].{name}", one[name].text, other[name].text)
        if names and not are_aligned:
            return  # an interval is missing, so all later ones would seem to differ


def _runs(terms: Mapping[str, Term], parts: list[str]) -> dict[int, _Interval]:
    """Intervals that follow on with the same terms as one, by the number of the first."""
    runs: dict[int, _Interval] = {}
    last: _Interval = {}
    for number in range(1, int(terms[_INTERVALS].text) + 1):
        stated = {part: terms.get(f"interval[{number}].{part}") for part in parts}
        interval = {part: value for part, value in stated.items() if value}
        if _follows_on(last, interval):
            last["end"] = interval["end"]
        else:
            last = runs[number] = interval
    return runs


def _follows_on(last: _Interval, interval: _Interval) -> bool:
    return (
        last.keys() == interval.keys() >= {"start", "end"}
        and last["end"].agrees_with(interval["start"])
        and set(_differing(last, interval)) <= {"start", "end"}
    )
