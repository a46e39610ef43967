"""Which of a table's columns holds which field."""

import re
from collections.abc import Collection, Iterator, Mapping
from difflib import SequenceMatcher

from cpml_uti.model.findings import Advice, Finding, Refused, advised, error, quoted
from cpml_uti.schemes.base import Scheme
from cpml_uti.schemes.fields import Field
from cpml_uti.sheets.cells import shown
from cpml_uti.sheets.headers import Header, squeezed

_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_ALIKE = 0.8


def spellings(scheme: Scheme, named: Mapping[str, str]) -> dict[str, tuple[str, ...]]:
    """Each field's headers. Those that the user names come last, and so win."""
    usual = {f.name: (f.name, *f.spellings) for f in scheme.fields if f.name not in named}
    return usual | {name: (header,) for name, header in named.items()}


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
    if missing := [name for name in needed if name not in {*places, *constant, *named}]:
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
    elif not indexes and name in named:
        message = f"The header has no column {quoted(named[name])} for {name}."
        yield advised(error("missing-field", message, header.row, name), which)
    elif not indexes and name not in constant and (title := _lookalike(field, header)):
        message = f"There is no column {name}, but {quoted(title)} may be it."
        blank = Advice(f"If {name} is blank, {{}}.", name, "''")
        yield advised(error("missing-field", message, header.row, name), which, blank)


def _lookalike(field: Field, header: Header) -> str | None:
    """An optional field left blank by a misspelt header would give a wrong UTI that looks right."""
    if field.required or field.kind == "flag" or field.name in ("uti", "trade_id"):
        return None
    known = {index for indexes in header.columns.values() for index in indexes}
    phrases = [f" {text.replace('_', ' ')} " for text in (field.name, *field.hints)]
    for index, cell in enumerate(header.cells):
        title = shown(cell)[:200]
        words = f" {' '.join(_WORD.findall(title)).lower()} "
        if index not in known and (
            any(phrase in words for phrase in phrases)
            or SequenceMatcher(None, squeezed(title), squeezed(field.name)).ratio() >= _ALIKE
        ):
            return title
    return None
