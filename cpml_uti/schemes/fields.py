"""A scheme's input fields, and the checks that several of them share."""

import re
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, Literal

from cpml_uti.model.clock import END_OF_DAY
from cpml_uti.model.delivery import BASE, OFF_PEAK, PEAK, load_type_named
from cpml_uti.model.findings import Advice, BadValue, Finding, doubt, quoted, warning
from cpml_uti.parties.codes import is_lei, lei_checks

Kind = Literal["text", "party", "date", "number", "flag", "list"]
BASE_LOAD, PEAK_LOAD, OFF_PEAK_LOAD = "Base", "Peak", "Off-peak"
POWER_WORDS = "el, electricity, elec, electric power, strom, électricité"
GAS_WORDS = "ng, natural gas, natgas, nat gas, erdgas, gaz"

_PLACEHOLDERS = frozenset(
    {"-", "--", "\u2013", "\u2014", "?", "n/a", "n.a.", "na", "nan", "none", "null", "(null)"}
    | {"(blank)", "tbd", "tba", "pending", "\\n"}
)
_SHORTENED_NUMBER = re.compile(r"[0-9](?:[.,][0-9]+)?E\+[0-9]+")
_YES = frozenset({"true", "yes", "y", "1", "x", "wahr", "ja"})
_NO = frozenset({"false", "no", "n", "0", "falsch", "nein"})


@dataclass(frozen=True, slots=True)
class Field:
    """One option, column or key of `fields`. `to_dict()` has all that a form needs."""

    name: str
    help: str
    _: KW_ONLY
    required: bool = True
    kind: Kind = "text"
    choices: tuple[str, ...] = ()
    spellings: tuple[str, ...] = field(default=(), repr=False)
    """Other headers that mean this field."""
    hints: tuple[str, ...] = field(default=(), repr=False)
    """Words of headers that may mean it, which the user is then asked about."""
    words: Mapping[str, str] = field(default_factory=dict, repr=False, compare=False)
    """In small letters, what people write for its codes. A document must have the code itself."""
    is_key: bool = field(default=True, repr=False)
    """False if it is no part of what the identifier is made from."""
    is_total: bool = field(default=False, repr=False)
    """Most trades have a total here, which a table's price per unit must not be taken for."""
    is_usual: bool = field(default=True, repr=False)
    """False if most trades leave it blank, so that a table may well have no column for it."""
    events: tuple[str, ...] = field(default=(), repr=False)
    """The only values of the field `event` that take it. Empty if that makes no difference."""
    needed_by: tuple[str, ...] = field(default=(), repr=False)
    """The `events` that cannot do without this field."""
    rule: str = field(default="", repr=False)
    """Why its value may differ in the key."""
    check: Callable[[str], str] = field(default=str, repr=False)
    """Text that is not blank, to its normal form. Raises ValueError."""
    form: Callable[[str], str] | None = field(default=None, repr=False)
    """Takes the place of `check` for a document's text."""
    warn: Callable[[str], Finding | None] | None = field(default=None, repr=False)
    """A doubt or a warning about a normal form."""

    def code_for(self, text: str) -> str:
        """The code that a typed word stands for, or else the text as it is."""
        return self.words.get(" ".join(text.lower().split()), text) if self.words else text

    def to_dict(self) -> dict[str, Any]:
        plain = {name: getattr(self, name) for name in ("name", "help", "required", "kind")}
        return plain | {n: list(getattr(self, n)) for n in ("choices", "events", "needed_by")}


def words_for(*codes: str, **words: str) -> dict[str, str]:
    """Each code in any letter case, and the words that have no other meaning.

    >>> words_for("LG", EL="power, electricity")
    {'lg': 'LG', 'el': 'EL', 'power': 'EL', 'electricity': 'EL'}
    """
    meant = {word: code for code, texts in words.items() for word in texts.split(", ")}
    return {code.lower(): code for code in (*codes, *words)} | meant


def one_of(
    name: str, help: str, choices: tuple[str, ...], words: Mapping[str, str] = {}, **rest: Any
) -> Field:
    """A field with a closed list."""

    def check(text: str) -> str:
        if text in choices:
            return text
        raise ValueError(f"{quoted(text)} is not known: give one of {', '.join(choices)}")

    words = words_for(*choices) | dict(words)
    return Field(name, help, choices=choices, words=words, check=check, **rest)


def day(name: str, help: str, **rest: Any) -> Field:
    return Field(name, help, kind="date", **{"check": _whole_day, **rest})


def _whole_day(text: str) -> str:
    if text.endswith(END_OF_DAY):
        raise ValueError(f"{quoted(text)} could be that day or the next: give the date alone")
    return text


def flag(name: str, help: str) -> Field:
    return Field(name, help, required=False, kind="flag", check=_yes_or_no)


def _yes_or_no(text: str) -> str:
    if text.lower() not in _YES | _NO:
        raise ValueError(f"{quoted(text)} is neither yes nor no: give one of them")
    return "yes" if text.lower() in _YES else ""


def items(text: str) -> list[str]:
    return re.findall(r"[^\s,;|]+", text) or [text]


def free_text(text: str) -> str:
    """Any text is a legal value, so refuse the signs that it is not the value that was meant."""
    if text.lower() in _PLACEHOLDERS:
        raise ValueError(f"{quoted(text)} stands for no value: leave it empty or give the value")
    if not text.isprintable():
        raise ValueError(f"{quoted(text)} holds a line break or an invisible character: remove it")
    if "+" in text and _SHORTENED_NUMBER.fullmatch(text):
        raise ValueError(f"{quoted(text)} was shortened by a spreadsheet: export it again as text")
    if not text.isascii() and _is_garbled(text):
        advice = Advice("Correct it, or {}.", "encoding")
        raise BadValue(f"{quoted(text)} has been read in the wrong encoding", advice)
    return text


def _is_garbled(text: str) -> bool:
    try:
        text.encode("windows-1252").decode("utf-8")
    except UnicodeError:
        return "\ufffd" in text
    return True


def failed_check_digit(kind: str, code: str) -> Finding:
    return doubt("check-digit", f"The {kind} {code} fails its check digits: look for a slip.")


def lei_check_digits(lei: str) -> Finding | None:
    return None if lei_checks(lei) else failed_check_digit("LEI", lei)


def prefix_check_digits(prefix: str | None, usage: str | None) -> list[Finding]:
    """About a prefix that the settings give. A test may use the source's example, which fails."""
    if not (prefix and is_lei(prefix)) or lei_checks(prefix):
        return []
    message = f"The prefix {prefix} fails its check digits: look for a slip."
    return [(doubt if usage == "Live" else warning)("check-digit", message)]


def _load_type(text: str) -> str:
    """Any word that is not known stays as it is."""
    loads = {BASE: BASE_LOAD, PEAK: PEAK_LOAD, OFF_PEAK: OFF_PEAK_LOAD}
    return loads.get(load_type_named(text), text)


TRADE_ID = Field(
    "trade_id",
    "Your own ID of the trade. Needed with a ledger.",
    required=False,
    is_key=False,
    check=free_text,
)
UTI = Field(
    "uti",
    "An identifier that it has already, which is kept.",
    required=False,
    is_key=False,
    spellings=("Unique Transaction ID", "Unique Transaction Identifier", "Unique Trade Identifier"),
    check=free_text,
)
LOAD_TYPE = Field(
    "load_type",
    "For power: Base or Peak. It is not hashed, but says on which date delivery ends.",
    required=False,
    is_key=False,
    hints=("load", "profile", "shape", "profil", "lastprofil"),
    check=_load_type,
)


def uti_also_named(*headers: str) -> Field:
    return replace(UTI, spellings=(*UTI.spellings, *headers))
