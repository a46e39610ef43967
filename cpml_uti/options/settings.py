"""One frozen object of every option. Each default stands here, and nowhere else."""

import os
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date as Day
from functools import cached_property
from hashlib import sha256
from typing import IO, Any, Literal, Self, get_args

from cpml_uti.model.findings import PathLike, SetupError, either, quoted
from cpml_uti.options.toml import TomlFile
from cpml_uti.parties.codes import is_lei
from cpml_uti.parties.party_list import Parties
from cpml_uti.schemes.registry import scheme_named

IfUnsure = Literal["refuse", "new", "same"]
IfChanged = Literal["refuse", "same", "new"]
Generator = Literal["hash", "rules"]
Envelope = Literal["ECMLEnvelope", "ECMEnvelope"]
DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]
CHOICES: dict[str, tuple[str, ...]] = {
    "if_unsure": get_args(IfUnsure),
    "if_changed": get_args(IfChanged),
    "generator": get_args(Generator),
    "envelope": get_args(Envelope),
    "date_order": get_args(DateOrder),
    "decimal_mark": get_args(DecimalMark),
}
_BEARING_ON_UTIS = (
    *("scheme", "prefix", "fallback", "generator", "venue_brokers", "sender", "trade_id_from"),
    *("slot_id_from", "if_unsure", "if_changed", "fail_on", "settle", "record_only", "accept"),
    *("strict", "lenient", "fields", "columns", "sheet", "encoding", "decimal_mark", "date_order"),
)


class OpenLedger:
    """The base of `Ledger`, by which settings hold one without knowing the layers above."""


class ExistingLedger(str):
    """A ledger's location from a settings file. A slip in it must not start a new ledger."""


def size_of(text: str) -> int:
    match = re.fullmatch(r"([1-9][0-9]{0,14}) ?(?:([kmg])i?)?b?", text.lower())
    if not match:
        raise ValueError("bytes, or a size like 500KiB or 128MiB")
    return int(match[1]) << 10 * " kmg".index(match[2] or " ")


def columns_of(texts: Iterable[str]) -> dict[str, str]:
    pairs = [text.partition("=") for text in texts]
    if not all(header.strip() for _, _, header in pairs):
        raise ValueError('FIELD=HEADER, such as price="Contract value"')
    return {name.strip().replace("-", "_"): header.strip() for name, _, header in pairs}


def _check_codes(codes: Collection[str]) -> None:
    from difflib import get_close_matches

    from cpml_uti.model.codes import CODES

    for code in codes:
        if code not in CODES:
            (nearest,) = get_close_matches(code[:80].lower(), CODES, 1, 0)
            raise SetupError(
                f"--fail-on takes a finding's code, not {quoted(code)}. The nearest is {nearest}."
            )


def _pattern(option: str, text: str | None) -> re.Pattern[str] | None:
    try:
        return re.compile(text) if text else None
    except (re.error, OverflowError, RecursionError) as problem:
        raise SetupError(f"{option} is not a regular expression: {problem}.") from None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Settings:
    """docs/commands.md says what each means. Raises SetupError for a wrong value."""

    command: str = ""
    """Which one they are for, as a run records it."""
    scheme: str = "efet"
    parties: Parties = field(default_factory=Parties)
    prefix: str = "seller"
    fallback: str | None = None
    mappings: PathLike | None = None
    schema: PathLike | None = None
    strict: bool = False
    lenient: bool = False
    max_size: int = 64 * 1024**2
    trade_id_from: str | None = None
    slot_id_from: str | None = None
    envelope: str = "ECMLEnvelope"

    ledger: OpenLedger | PathLike | None = None
    sender: str | None = None
    if_unsure: IfUnsure = "refuse"
    if_changed: IfChanged = "refuse"
    fail_on: Collection[str] = ()
    generator: Generator = "hash"
    venue_brokers: Collection[str] = ()
    choices: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """Settings that hold for one input alone, by a document's SHA-256 or a row's number."""
    account: str | None = None
    settle: bool = False
    record_only: bool = False
    dry_run: bool = False

    fields: Mapping[str, object] = field(default_factory=dict)
    """Those that the settings file gives for every trade."""
    columns: Mapping[str, str] | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal_mark: str | None = None
    date_order: str | None = None
    explain: bool = False

    out: PathLike | IO[bytes] | None = None
    in_place: bool = False
    reply: PathLike | None = None
    report: PathLike | None = None
    done: PathLike | None = None
    failed: PathLike | None = None
    jobs: int | None = 1

    uti: str | None = None
    table: bool = False
    broker: str | None = None
    date: Day | str | None = None
    party: str | None = None
    our_columns: Mapping[str, str] | None = None
    their_columns: Mapping[str, str] | None = None
    our_layout: str | None = None
    their_layout: str | None = None
    layouts: Mapping[str, Any] | None = None
    """By name, as the settings file has them."""
    previous: PathLike | None = None
    use_ledger: bool = False

    accept: bool = False
    calendar: str | None = None

    host: str = "127.0.0.1"
    port: int = 8000
    token: str | None = None
    users: PathLike | None = None
    origins: Sequence[str] = ()

    def __post_init__(self) -> None:
        scheme_named(self.scheme)
        for name, choices in CHOICES.items():
            if (given := getattr(self, name)) not in (*choices, getattr(Settings, name)):
                option = name.replace("_", "-")
                raise SetupError(f"--{option} takes {either(choices)}, not {quoted(str(given))}.")
        if self.prefix not in ("seller", "buyer") and not is_lei(self.prefix):
            raise SetupError(f"--prefix takes seller, buyer or an LEI, not {quoted(self.prefix)}.")
        if self.fallback is not None and self.fallback != "cms" and not is_lei(self.fallback):
            raise SetupError(f"--fallback takes cms or an LEI, not {quoted(self.fallback)}.")
        for name in ("fail_on", "venue_brokers"):
            if isinstance(one := getattr(self, name), str):
                object.__setattr__(self, name, (one,))
        if self.mappings is not None:  # a copy made by `replace` must not read it again
            object.__setattr__(self, "mappings", TomlFile.at(self.mappings))
        if self.fail_on:
            _check_codes(self.fail_on)
        self.trade_id_pattern, self.slot_id_pattern  # noqa: B018

    @classmethod
    def of(cls, command: str, keywords: type, given: Mapping[str, Any], **fixed: Any) -> Self:
        """From the keywords of a library call, and the settings file that they name, if any."""
        options = dict(given)
        if unknown := options.keys() - keywords.__annotations__:
            raise TypeError(f"{command} got an unexpected keyword argument {min(unknown)!r}")
        if (config := options.pop("config", None)) is not None:
            from cpml_uti.options.file import SettingsFile

            stated = SettingsFile(os.fspath(config)).under(command, options)
            options |= {
                k: v for k, v in stated.items() if k in (*keywords.__annotations__, "fields")
            }
        options["parties"] = Parties.of(options.get("parties"))
        return cls(command=command, **options | fixed)

    @cached_property
    def trade_id_pattern(self) -> re.Pattern[str] | None:
        return _pattern("--trade-id-from", self.trade_id_from)

    @cached_property
    def slot_id_pattern(self) -> re.Pattern[str] | None:
        return _pattern("--slot-id-from", self.slot_id_from)

    @cached_property
    def provenance(self) -> dict[str, Any]:
        """What a run keeps: its command, the settings that bear on UTIs, and its files' digests."""
        chosen = {name: getattr(self, name) for name in _BEARING_ON_UTIS}
        files = dict(self.parties.digests)
        if self.mappings:
            with suppress(OSError, ValueError):
                data = TomlFile.at(self.mappings).data
                files[os.path.abspath(self.mappings)] = sha256(data).hexdigest()
        stated = {name: value for name, value in chosen.items() if value and value != "refuse"}
        return {"command": self.command, "settings": stated, "files": files}

    def __getstate__(self) -> dict[str, Any]:
        """Workers only read, so they get neither the ledger nor the output."""
        return vars(self) | {"ledger": None, "out": None}
