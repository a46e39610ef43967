"""What a row of the table of options says, and the kinds of value that an option can take."""

import re
import sys
from collections.abc import Callable, Collection, Iterable
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any, NamedTuple

from cpml_uti.model.codes import CODES, DOUBTS
from cpml_uti.model.findings import SetupError, either, quoted
from cpml_uti.parties.codes import is_lei
from cpml_uti.schemes.registry import all_schemes, scheme_named


class OpenLedger:
    """The base of `Ledger`, by which settings hold one without knowing the layers above."""


class Kind(NamedTuple):
    """`parse` and the checks raise ValueError, with a text that follows the option's name."""

    metavar: str | None
    """What stands for the value in the command's help."""
    annotation: str = "str"
    """The type of the library's keyword."""
    type: Any = str
    """The type of one value as a user gives it: `str`, `int` or `bool`."""
    choices: tuple[str, ...] = ()
    least: int = 0
    most: int = sys.maxsize
    is_repeatable: bool = False
    is_path: bool = False
    has_opposite: bool = False
    """A flag that the command line can also switch off."""
    may_be_unset: bool = False
    """A flag that is None, and neither on nor off, unless it is given."""
    parse: Callable[[Any], Any] | None = None
    """Turns a user's text, or texts if it is repeatable, into the library's value."""
    check: Callable[[Any], object] | None = None
    """Refuses a wrong text."""

    def check_one(self, value: Any) -> None:
        if self.type is bool and not isinstance(value, bool):
            raise ValueError("takes true or false, without quotes")
        if self.type is int and not (type(value) is int and self.least <= value <= self.most):
            raise ValueError(f"takes a whole number from {self.least} to {self.most}")
        if self.choices and value not in self.choices:
            raise ValueError(f"takes {either(self.choices)}, not {quoted(str(value))}")
        if self.check:
            self.check(value)


@dataclass(eq=False)
class Option:
    """One meaning of an option, and the commands for which it has that meaning."""

    name: str
    """In the settings file, in HTTP and in advice. The command line has `-` for `_`."""
    kind: Kind
    commands: Collection[str]
    _: KW_ONLY
    help: str
    default: Any = None
    """False for a flag and empty for a list, unless it is given."""
    keyword: str = ""
    """The library's keyword and the attribute of `Settings`, where that is not `name`."""
    flag: str = ""
    """How the command line spells it, where that does not follow from `name`."""
    variable: str | None = None
    """The environment variable that the command line reads."""
    required: bool = False
    bears_on_utis: bool = False
    """The ledger keeps its value with each run."""
    http: bool = False
    """A request may give it as a query parameter."""
    in_file: bool = True
    """False if it chooses what one call is about: a value meant for another would hide work."""
    in_settings: bool = True
    """False if `Settings` does not hold it, because the function has a parameter for it."""
    batch_only: bool = False
    """The library's calls for one input, such as `stamp` beside `stamp_all`, do not take it."""

    def __post_init__(self) -> None:
        self.keyword = self.keyword or self.name
        self.flag = self.flag or "--" + self.name.replace("_", "-")
        if self.default is None and self.kind.type is bool and not self.kind.may_be_unset:
            self.default = False
        if self.default is None and self.kind.is_repeatable and not self.kind.parse:
            self.default = ()

    def check(self, value: Any) -> None:
        """Raises SetupError for a wrong value."""
        if value is None and self.default is None:
            return
        for one in (value or ()) if self.kind.is_repeatable else [value]:
            try:
                self.kind.check_one(one)
            except ValueError as problem:
                raise SetupError(f"{problem}.", setting=self.name) from None


def text(metavar: str, check: Callable[[str], object] | None = None) -> Kind:
    return Kind(metavar, check=check)


def path(metavar: str, annotation: str = "PathLike") -> Kind:
    return Kind(metavar, annotation, is_path=True)


def number(least: int, most: int = sys.maxsize) -> Kind:
    return Kind("N", "int", int, least=least, most=most)


def one_of(*choices: str, annotation: str = "") -> Kind:
    literal = "Literal[" + ", ".join(f'"{choice}"' for choice in choices) + "]"
    return Kind(None, annotation or literal, choices=choices)


def repeatable(kind: Kind, annotation: str = "Collection[str]") -> Kind:
    return kind._replace(annotation=annotation, is_repeatable=True)


def lei_or(*words: str) -> Kind:
    def check(value: str) -> None:
        if value not in words and not is_lei(str(value)):
            raise ValueError(f"takes {either([*words, 'an LEI'])}, not {quoted(str(value))}")

    return text("|".join([*words, "LEI"]), check)


def nearest(name: str, known: Collection[str]) -> str:
    from difflib import get_close_matches

    return get_close_matches(name[:80].lower(), list(known), 1, 0)[0]


def size_of(size: str) -> int:
    match = re.fullmatch(r"([1-9][0-9]{0,14}) ?(?:([kmg])i?)?b?", size.lower())
    if not match:
        raise ValueError("takes bytes, or a size like 500KiB or 128MiB")
    return int(match[1]) << 10 * " kmg".index(match[2] or " ")


def columns_of(texts: Iterable[str], may_lack_any: bool = False) -> dict[str, str]:
    pairs = [one.partition("=") for one in texts]
    columns = {name.strip().replace("-", "_"): header.strip() for name, _, header in pairs}
    # Where UTIs are issued, a blank key field has its own option: here it is probably a slip.
    keys = () if may_lack_any else [name for one in all_schemes() for name in one.key_fields]
    if not all(sign for _, sign, _ in pairs) or "" in map(columns.get, keys):
        raise ValueError('takes FIELD=HEADER, such as price="Contract value"')
    return columns


def _check_code(code: str, codes: Collection[str] = CODES, kind: str = "finding") -> None:
    if code not in codes:
        closest = nearest(code, codes)
        raise ValueError(f"takes a {kind}'s code, not {quoted(code)}. The nearest is {closest}")


def _check_pattern(pattern: str) -> None:
    try:
        re.compile(pattern)
    except (re.error, OverflowError, RecursionError) as problem:
        raise ValueError(f"is not a regular expression: {problem}") from None


FLAG = Kind(None, "bool", bool)
SWITCH = FLAG._replace(has_opposite=True)
OPEN_SWITCH = SWITCH._replace(may_be_unset=True)
FILE, FOLDER = path("FILE"), path("DIR")
LEDGER = path("FILE|URL", "OpenLedger | PathLike")
NAME, CODE, PARTY = text("NAME"), text("CODE"), text("CODE|NAME")
DAY, TIME = Kind("YYYY-MM-DD", "Day | str"), text("TIME")
SCHEME = text("efet|acer", scheme_named)
PATTERN = text("REGEX", _check_pattern)
FINDING_CODES = repeatable(text("CODE", _check_code))
DOUBT_CODES = repeatable(text("CODE", lambda code: _check_code(code, DOUBTS, "doubt")))
SIZE = Kind("SIZE", "int", parse=size_of)
COLUMNS = Kind("FIELD=HEADER", "Mapping[str, str]", is_repeatable=True, parse=columns_of)
RECAP_COLUMNS = COLUMNS._replace(parse=partial(columns_of, may_lack_any=True))
