"""One frozen object of every option's value."""

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from hashlib import sha256
from typing import Any, Self

from cpml_uti.model.findings import Refused, SetupError
from cpml_uti.options.keywords import OptionValues
from cpml_uti.options.table import OPTIONS, settings_options
from cpml_uti.options.toml import TomlFile
from cpml_uti.parties.party_list import Parties

_OPTIONS = settings_options()
_LISTS = [name for name, option in _OPTIONS.items() if option.default == () and name != "parties"]
_CHECKED = [option for option in _OPTIONS.values() if option.kind.check or option.kind.choices]
_BEARING_ON_UTIS = [*(option.keyword for option in OPTIONS if option.bears_on_utis), "fields"]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Settings(OptionValues):
    """`table.py` says what each option means. Raises SetupError for a wrong value."""

    parties: Parties = field(default_factory=Parties)
    jobs: int | None = 1
    """A program gets other processes only if it asks, since it must then guard its script."""
    command: str = ""
    """The command that they are for, as a run records it."""
    is_scheme_stated: bool = False
    """`scheme` is the user's choice, and not the default. It then beats the party list."""
    choices: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """Settings that hold for one input alone, by a document's SHA-256 or a row's number."""
    fields: Mapping[str, object] = field(default_factory=dict)
    """The fields that the settings file gives for every trade."""
    layouts: Mapping[str, Any] | None = None
    """By name, as the settings file has them."""

    def __post_init__(self) -> None:
        for name in _LISTS:
            if isinstance(one := getattr(self, name), str):
                object.__setattr__(self, name, (one,))
        for option in _CHECKED:
            if (value := getattr(self, option.keyword)) is not option.default:
                option.check(value)
        if self.mappings is not None:  # a copy made by `replace` must not read the file again
            object.__setattr__(self, "mappings", TomlFile.at(self.mappings))

    @classmethod
    def of(cls, command: str, keywords: type, given: Mapping[str, Any], **fixed: Any) -> Self:
        """From the keywords of a library call, and the settings file that they name, if any."""
        options, taken = dict(given), keywords.__annotations__.keys()
        if unknown := options.keys() - taken:
            raise TypeError(f"{command} got an unexpected keyword argument {min(unknown)!r}")
        if (config := options.pop("config", None)) is not None:
            from cpml_uti.options.file import SettingsFile

            added = SettingsFile(os.fspath(config)).added_to(command, options)
            options |= {name: added[name] for name in added.keys() & {*taken, "fields"}}
        options["parties"] = Parties.of(options.get("parties"))
        options |= fixed
        return cls(command=command, is_scheme_stated="scheme" in options, **options)

    @cached_property
    def senders(self) -> tuple[str, ...]:
        """Their codes. A listed name stands for its party's."""
        return tuple(self._code_of(text.strip()) for text in self.sender or () if text.strip())

    def _code_of(self, text: str) -> str:
        try:
            return text if self.parties.is_listed(text) else self.parties.named(text) or text
        except Refused as refusal:
            raise SetupError(refusal.findings[0].message) from None

    @cached_property
    def venues(self) -> frozenset[str]:
        """The brokers that the settings call venues, each by its LEI if it has one."""
        return frozenset(map(self.parties.lei_or_code, self.venue_brokers or ()))

    @property
    def prefix_choice(self) -> str:
        return self.prefix or "seller"

    @cached_property
    def trade_id_pattern(self) -> re.Pattern[str] | None:
        return re.compile(self.trade_id_from) if self.trade_id_from else None

    @cached_property
    def slot_id_patterns(self) -> tuple[re.Pattern[str], ...]:
        return tuple(re.compile(one) for one in self.slot_id_from or () if one)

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
