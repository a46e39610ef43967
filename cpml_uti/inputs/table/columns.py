"""Refusing a table of trades whose header leaves a key field in doubt."""

import re
from collections.abc import Collection, Iterator, Sequence
from difflib import SequenceMatcher

from cpml_uti.inputs.table.price_headers import PRICE_UNIT, meaning
from cpml_uti.model.findings import Advice, Finding, advised, error, quoted
from cpml_uti.schemes.base import Scheme
from cpml_uti.schemes.fields import LOAD_TYPE, TRADE_ID, UTI, Field
from cpml_uti.sheets.cells import shown
from cpml_uti.sheets.headers import Header, squeezed

_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_ALIKE = 0.8
_UTI = re.compile(r" (?:emir|remit|acer|efet|trade)?ut ?is? | unique (?:trade|trans\w*) id")
_ABOUT_A_UTI = re.compile(
    r" (?:prior|previous|linked|status|message|generat\w+|issuer|source|date|type|required) "
)
_WHAT_IS_HASHED = (
    "A commodity forward is hashed with its total value, and an option with its total premium. "
    "Only swaps, FX and exchange-traded derivatives take a price per unit."
)


def key_faults(
    scheme: Scheme,
    header: Header,
    named: Collection[str],
    given: Collection[str] | None,
    needs_load: bool = False,
    worked_out: Collection[str] = (),
) -> Iterator[Finding]:
    """`named` are the fields that the user has seen to, by a header or in the layout.

    `given` are those that have one value for every row; None where the caller takes no such value.
    `needs_load` says that the load type decides how an end date is read.
    `worked_out` are the totals that follow from a capacity, where a row does not state them.
    """
    for field in scheme.fields:
        name, places = field.name, header.columns.get(field.name)
        title = shown(header.cells[places[0]]) if places else ""
        which = Advice("To say which it is, {}.", "column", f"{name}=HEADER")
        if given and name in given:
            if places:
                message = (
                    f"{name} is both the column {quoted(title)} and given for every row: leave one"
                    " out."
                )
                yield error("bad-value", message, header.row, name)
        elif name in named or (field is LOAD_TYPE and not needs_load):
            continue
        elif places:
            if field.is_total and len(places) == 1:
                yield from _not_a_total(name, title, header, bool(worked_out), which)
        elif name in worked_out:
            if totals := _meaning(header, "total"):
                message = f"There is no column {name}, but {totals} may be it."
                other = Advice("To work it out instead, {}.", "column", "unit_price=HEADER")
                yield advised(error("missing-field", message, header.row, name), which, other)
        elif name == UTI.name:
            yield from _unread_uti(header)
        elif said := (field.is_total and _offered(name, header)) or _lookalike(field, header):
            blank = Advice(f"If {name} is blank, {{}}.", name, "''")
            if given is None:
                blank = Advice(f"If {name} is blank, add an empty column of that name.")
            yield advised(error("missing-field", said, header.row, name), which, blank)


def _not_a_total(
    name: str, title: str, header: Header, has_capacity: bool, which: Advice
) -> Iterator[Finding]:
    doubt, advice = _doubt(title, header), [which]
    if has_capacity and meaning(title) != "total":
        doubt = doubt or f"Beside a capacity, {quoted(title)} may be a price per unit."
        advice.append(Advice("To work the total out from it, {}.", "column", "unit_price=HEADER"))
    if doubt:
        yield advised(error("bad-value", f"{doubt} {_WHAT_IS_HASHED}", header.row, name), *advice)


def _unread_uti(header: Header) -> Iterator[Finding]:
    """If it went unread, each of these trades would get a second identifier."""
    titles = [one for one in _unread(header) if _UTI.search(_words(one))]
    titles = [one for one in titles if not _ABOUT_A_UTI.search(_words(one))]
    return _may_be(UTI.name, titles, header)


def unread_price_unit(header: Header) -> Iterator[Finding]:
    """If it went unread, a price in cents for a kWh would be taken for one in euros for a MWh."""
    titles = [title for title in _unread(header) if re.search(PRICE_UNIT, title)]
    return _may_be("price_unit", titles, header)


def _may_be(name: str, titles: list[str], header: Header) -> Iterator[Finding]:
    if titles:
        message = f"There is no column {name}, but {quoted(titles[0])} may be it."
        which = Advice("To say which it is, {}.", "column", f"{name}=HEADER")
        other = Advice("If it holds something else, {}.", "column", f"{name}=")
        yield advised(error("missing-field", message, header.row, name), which, other)


def _words(title: str) -> str:
    return f" {' '.join(_WORD.findall(title)).lower()} "


def missing(header: Header, names: Sequence[str]) -> Finding:
    message = f"The header in row {header.row} has no column {', '.join(names)}: add it."
    advice = Advice("If it has another name, {}.", "column", f"{names[0]}=HEADER")
    return advised(error("missing-field", message, header.row, names[0]), advice)


def _unread(header: Header) -> list[str]:
    known = {index for indexes in header.columns.values() for index in indexes}
    return [shown(cell)[:200] for index, cell in enumerate(header.cells) if index not in known]


def _meaning(header: Header, *meanings: str) -> str:
    """The columns that are not read and have one of these meanings, for a message."""
    titles = [title for title in _unread(header) if meaning(title) in meanings]
    return " or ".join(map(quoted, titles[:5]))


def _doubt(title: str, header: Header) -> str | None:
    """Why the column that has a total's field name may not hold the total."""
    own, title = meaning(title), quoted(title)
    if totals := _meaning(header, "total"):
        if own == "total":
            return f"The total may be in {title} or in {totals}."
        return f"{title} may be a price per unit, since {totals} may be the total."
    if own == "unit":
        return f"{title} is a price per unit."
    if own != "total" and (per_unit := _meaning(header, "unit")):
        return (
            f"{title} does not say whether it is the total or, like {per_unit}, a price per unit."
        )
    return None


def _offered(name: str, header: Header) -> str | None:
    """What a table with no column for a total has instead."""
    if totals := _meaning(header, "total"):
        return f"There is no column {name}, but {totals} may be it. {_WHAT_IS_HASHED}"
    if prices := _meaning(header, "unit", "price"):
        return (
            f"There is no column {name}, and no header names a total. {_WHAT_IS_HASHED} Add the "
            f"total if it is needed: a price per unit, which {prices} seems to be, will not do."
        )
    return None


def _lookalike(field: Field, header: Header) -> str | None:
    """An optional field left blank by a misspelt header would give a wrong UTI that looks right."""
    if field.required or field.kind == "flag" or field.name == TRADE_ID.name:
        return None
    phrases = [f" {text.replace('_', ' ')} " for text in (field.name, *field.hints)]
    for title in _unread(header):
        words = _words(title)
        if (
            any(phrase in words for phrase in phrases)
            or SequenceMatcher(None, squeezed(title), squeezed(field.name)).ratio() >= _ALIKE
        ):
            return f"There is no column {field.name}, but {quoted(title)} may be it."
    return None
