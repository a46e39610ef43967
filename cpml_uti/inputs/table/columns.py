"""Which of a table's columns holds which field."""

import re
from collections.abc import Collection, Iterator, Mapping
from difflib import SequenceMatcher

from cpml_uti.inputs.table.price_headers import meaning
from cpml_uti.model.findings import Advice, Finding, Refused, advised, error, quoted
from cpml_uti.schemes.base import Scheme
from cpml_uti.schemes.fields import Field
from cpml_uti.sheets.cells import shown
from cpml_uti.sheets.headers import Header, squeezed

_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_ALIKE = 0.8
_WHAT_IS_HASHED = (
    "A commodity forward is hashed with its total value, and an option with its total premium. "
    "Only swaps, FX and exchange-traded derivatives take a price per unit."
)


def spellings(scheme: Scheme, named: Mapping[str, str]) -> dict[str, tuple[str, ...]]:
    """Each field's headers. Those that the user names come last, and so win. A blank reads none."""
    usual = {f.name: (f.name, *f.spellings) for f in scheme.fields if f.name not in named}
    return usual | {name: (header,) for name, header in named.items() if header}


def locate(
    scheme: Scheme,
    header: Header,
    named: Mapping[str, str],
    constant: Collection[str],
    needs_trade_id: bool,
) -> dict[str, int]:
    """The column of each field that has one. Raises Refused rather than read a wrong column."""
    places = {name: _narrowed(header, name, named) for name in header.columns}
    problems = [
        problem
        for field in scheme.fields
        for problem in _problems(field, header, places.get(field.name, []), named, constant)
    ]
    # Rows that have a UTI need no terms, so there each row speaks for itself.
    needed = [] if "uti" in places else [f.name for f in scheme.fields if f.required]
    needed += ["trade_id"] * needs_trade_id
    stated = {*places, *constant, *filter(named.get, named)}
    if missing := [name for name in needed if name not in stated]:
        message = f"The header in row {header.row} has no column {', '.join(missing)}: add it."
        advice = Advice("If it has another name, {}.", "column", f"{missing[0]}=HEADER")
        problems.insert(0, advised(error("missing-field", message, header.row, missing[0]), advice))
    if problems:
        raise Refused(*problems)
    return {name: indexes[0] for name, indexes in places.items()}


def _narrowed(header: Header, name: str, named: Mapping[str, str]) -> list[int]:
    indexes = header.columns[name]
    wanted = named.get(name, "")
    texts = {index: shown(header.cells[index]).strip() for index in indexes}
    return (
        [index for index in indexes if texts[index] == wanted]
        or [index for index in indexes if squeezed(texts[index]) == squeezed(wanted)]
        or indexes
    )


def _problems(
    field: Field,
    header: Header,
    indexes: list[int],
    named: Mapping[str, str],
    constant: Collection[str],
) -> Iterator[Finding]:
    name = field.name
    titles = " and ".join(quoted(shown(header.cells[index])) for index in indexes[:5])
    which = Advice("To say which it is, {}.", "column", f"{name}=HEADER")
    if len(indexes) > 1:
        message = f"{titles} could each be {name}: rename one."
        yield advised(error("bad-value", message, header.row, name), which)
    elif indexes and name in constant:
        message = f"{name} is both the column {titles} and given for every row: leave one out."
        yield error("bad-value", message, header.row, name)
    elif not indexes and named.get(name):
        message = f"The header has no column {quoted(named[name])} for {name}."
        yield advised(error("missing-field", message, header.row, name), which)
    elif name in named or name in constant:
        return
    elif indexes:
        if field.is_total and (doubt := _doubt(shown(header.cells[indexes[0]]), header)):
            message = f"{doubt} {_WHAT_IS_HASHED}"
            yield advised(error("bad-value", message, header.row, name), which)
    elif said := (field.is_total and _offered(name, header)) or _lookalike(field, header):
        blank = Advice(f"If {name} is blank, {{}}.", name, "''")
        yield advised(error("missing-field", said, header.row, name), which, blank)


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
    if field.required or field.kind == "flag" or field.name in ("uti", "trade_id"):
        return None
    phrases = [f" {text.replace('_', ' ')} " for text in (field.name, *field.hints)]
    for title in _unread(header):
        words = f" {' '.join(_WORD.findall(title)).lower()} "
        if (
            any(phrase in words for phrase in phrases)
            or SequenceMatcher(None, squeezed(title), squeezed(field.name)).ratio() >= _ALIKE
        ):
            return f"There is no column {field.name}, but {quoted(title)} may be it."
    return None
