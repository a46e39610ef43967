"""A route's query parameters. Those that a command has too come from the table of options.

FastAPI does not read them: it takes the last of two values, and text that is not UTF-8.
"""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from functools import partial
from types import SimpleNamespace
from typing import Any
from urllib.parse import parse_qsl

from pydantic import TypeAdapter, ValidationError

from cpml_uti.delivery.inputs import STANDARD_INPUT
from cpml_uti.ledger.queries.work import KINDS
from cpml_uti.ledger.state import STANDINGS
from cpml_uti.model.findings import quoted
from cpml_uti.options.layouts import layout_of
from cpml_uti.options.option import COLUMNS, NAME, Kind, Option, one_of, repeatable, text
from cpml_uti.options.table import options_of
from cpml_uti.schemes.registry import hashed_schemes
from cpml_uti.server.answers import Problem

_ONE_CHARACTER = r"(?:[^\\\[(){}|*+?]|\\[^0-9]|\[\^?(?:[^\\\[\]^]|\\.)(?:[^\\\[\]]|\\.)*+\])"
_PATTERN_PART = re.compile(rf"[()]|{_ONE_CHARACTER}(?:\{{[0-9]+\}}|([*+?]|\{{[0-9]*,[0-9]*\}}))?")
_MOST_REPEATS, _LONGEST_PATTERN, _MOST_PATTERNS = 2, 200, 5
_ENCODING = re.compile(
    r"utf-(8|16|32)(-?[bl]e)?|(windows-|cp)[0-9]{3,4}|(iso-8859-|latin-?)[0-9]{1,2}"
    r"|mac-roman|koi8-[ru]"
)
_JSON_TYPES = {str: "string", int: "integer", bool: "boolean"}
_READERS: dict[type, TypeAdapter[Any]] = {kind: TypeAdapter(kind) for kind in _JSON_TYPES}


def _check_simple(pattern: str) -> None:
    """While a pattern backtracks, no other thread runs. So a request may send only simple ones."""
    is_plain = len(pattern) <= _LONGEST_PATTERN and not _PATTERN_PART.sub("", pattern)
    if not is_plain or sum(map(bool, _PATTERN_PART.findall(pattern))) > _MOST_REPEATS:
        raise ValueError(
            f"may have {_LONGEST_PATTERN} characters, no |, no (?, and only {_MOST_REPEATS} "
            "repeats, each of one character or class, as in TODO-(.+). The administrator can start "
            "the service with any pattern"
        )


def _check_encoding(name: str) -> None:
    """Python's other codecs include some that take hours over a large body."""
    if not _ENCODING.fullmatch(name):
        raise ValueError(f"takes a name like utf-8 or windows-1250, not {quoted(name)}")


def _pairs(form: str, texts: Sequence[str]) -> dict[str, str]:
    """The text after a field may be blank. As a header, that says to read no column."""
    pairs: dict[str, str] = {}
    for one in texts:
        name, sign, value = (part.strip() for part in one.partition("="))
        if not sign or pairs.setdefault(name.replace("-", "_"), value) != value:
            raise ValueError(f"takes {form}, once for each field, not {quoted(one)}")
    return pairs


def text_up_to(longest: int) -> Kind:
    def check(value: str) -> None:
        if len(value) > longest:
            raise ValueError(f"may have {longest:,} characters")

    return text("TEXT", check)


HASHED_SCHEME = one_of(*hashed_schemes())
FIELD_VALUES = COLUMNS._replace(parse=partial(_pairs, "FIELD=VALUE"))
# Where a request may give other values than the command line.
_KINDS = {
    "scheme": HASHED_SCHEME,
    "slot_id_from": repeatable(text("REGEX", _check_simple)),
    "encoding": text("NAME", _check_encoding),
    "kind": repeatable(one_of(*KINDS)),
    "standing": repeatable(one_of(*STANDINGS)),
} | dict.fromkeys(
    ("column", "our_column", "their_column"),
    COLUMNS._replace(parse=partial(_pairs, "FIELD=HEADER")),
)


def of_command(command: str, *only: str) -> list[Option]:
    """The command's options that a request may give, or only some of them."""
    options = options_of(command)
    names = only or [name for name in options if options[name].http]
    return [replace(options[name], kind=_KINDS.get(name, options[name].kind)) for name in names]


def parameter(name: str, kind: Kind, help: str, default: Any = None) -> Option:
    """One that no command has in this form. It is no setting, so its route reads it."""
    return Option(name, kind, (), help=help, default=default, in_settings=False)


CHOICE = parameter("choice", repeatable(NAME), "INPUT:NAME=VALUE, a setting for one input alone.")
FILE_NAME = parameter("name", text_up_to(255), "The file's, for the records.", STANDARD_INPUT)
(_SLOT_ID_FROM,) = of_command("stamp", "slot_id_from")


def check_patterns(patterns: Iterable[str], usual: Collection[str]) -> None:
    """Refuses a request's slot patterns if they could stall the service. Its own are trusted."""
    added = [pattern for pattern in patterns if pattern not in usual]
    _SLOT_ID_FROM.check(added)
    if len(added) > _MOST_PATTERNS:
        raise Problem(422, f"takes at most {_MOST_PATTERNS} patterns.", parameter="slot_id_from")


def check_layout(name: str, entries: Any, parameter: str) -> Any:
    """Gives back one that a request has sent, if it is sound."""
    try:
        if encoding := layout_of(name, entries).encoding:
            _check_encoding(encoding)
    except ValueError as problem:
        raise Problem(422, f"cannot be used: {problem}.", parameter=parameter) from None
    return entries


class Given(SimpleNamespace):
    """A request's query. Each parameter is an attribute, with its default if it is left out."""

    stated: dict[str, Any]
    """Only those that the request gives, by the library's keywords."""
    settings: dict[str, Any]
    """Those of them that are settings, and the user's account."""


class Query:
    def __init__(self, options: Sequence[Option]) -> None:
        self._options = {option.name: option for option in options}
        self._defaults = {option.keyword: option.default for option in options}

    def read(self, query: bytes) -> Given:
        """Raises Problem or SetupError for a wrong query."""
        stated, settings = {}, {}
        for name, texts in self._texts(query).items():
            option = self._options[name]
            stated[option.keyword] = _value(option, texts)
            if option.in_settings:
                settings[option.keyword] = stated[option.keyword]
        return Given(**self._defaults | stated, stated=stated, settings=settings)

    def _texts(self, query: bytes) -> dict[str, list[str]]:
        try:
            pairs = parse_qsl(query.decode(), keep_blank_values=True, errors="strict")
        except UnicodeError:
            raise Problem(422, "The query is not UTF-8. Percent-encode it from UTF-8.") from None
        texts: dict[str, list[str]] = {}
        for name, value in pairs:
            if name not in self._options:  # a misspelt dry_run must not take a number
                known = ", ".join(self._options) or "none"
                message = f"There is no query parameter {quoted(name)}. This route takes {known}."
                raise Problem(422, message)
            texts.setdefault(name, []).append(value)
        return texts

    def described(self) -> list[dict[str, Any]]:
        return [
            {"name": name, "in": "query", "description": one.help, "schema": _schema(one.kind)}
            for name, one in self._options.items()
        ]


def _value(option: Option, texts: Sequence[str]) -> Any:
    kind = option.kind
    try:
        if kind.is_repeatable:
            value = tuple(filter(None, texts))
        elif len(set(texts)) > 1:
            raise ValueError("has two values. Keep the right one")
        else:
            value = _READERS[kind.type].validate_python(texts[0])
        option.check(value)
        return kind.parse(value) if kind.parse else value
    except ValidationError:
        wrong = "takes true or false" if kind.type is bool else "takes a whole number"
    except ValueError as problem:
        wrong = str(problem)
    raise Problem(422, f"{wrong}.", parameter=option.name)


def _schema(kind: Kind) -> dict[str, Any]:
    schema: dict[str, Any] = {"type": _JSON_TYPES[kind.type]}
    if kind.choices:
        schema["enum"] = kind.choices
    if kind.type is int:
        schema |= {"minimum": kind.least, "maximum": kind.most}
    return {"type": "array", "items": schema} if kind.is_repeatable else schema
