"""Party lists: which codes stand for one party, and what is known of it."""

import hashlib
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from itertools import product
from typing import Self

from cpml_uti.model.findings import Advice, Refused, SetupError, advised, error, quoted
from cpml_uti.parties import register, table
from cpml_uti.parties.codes import is_acer_code, is_lei
from cpml_uti.parties.party import CHOICES, Party
from cpml_uti.sheets.source import open_binary, unreadable

_Path = str | os.PathLike[str]
_Targets = dict[str, list[str]]
_WITH_STROKES = str.maketrans("øłđæœ", "oldao")
_DETAILS = ("name", "layout", "reports_for_us", *CHOICES)


class Parties:
    """The parties in some CSV or XLSX tables or copies of ACER's register. Later files win.

    Raises SetupError for a file that cannot be used.
    """

    def __init__(self, *files: _Path) -> None:
        self.digests: list[tuple[str, str]] = []
        """Each list's absolute path, and its SHA-256 as it was read."""
        self._leis: _Targets = {}
        self._acer_codes: _Targets = {}
        self._listed: dict[str, None] = {}
        self._details: dict[tuple[str, str], str] = {}
        self._named: _Targets = {}
        lists = [self._read(file) for file in files]
        self._lei = {code: leis[0] for code, leis in self._leis.items() if len(leis) == 1}
        self._lei_or_own = {code: code for code in self._listed if is_lei(code)} | self._lei
        # Only now, since a later list may tie an earlier one's codes together.
        for file, parties in zip(files, lists, strict=True):
            with _blaming(file):
                self._add_details(parties)
        self.filled_columns = {column for _, column in self._details}
        """Those of the details that any row states. A rule can skip the others at no cost."""

    @classmethod
    def of(cls, value: "Self | _Path | Iterable[_Path] | None") -> Self:
        """What a `parties` argument names: a Parties, a path, several paths, or none."""
        if isinstance(value, Parties):
            return value
        return cls(value) if isinstance(value, str | os.PathLike) else cls(*value or ())

    def _read(self, path: _Path) -> list[Party]:
        with _blaming(path), open_binary(path) as file:
            parties = list(register.read(file) if register.recognises(file) else table.read(file))
            file.seek(0)
            self.digests.append((os.path.abspath(path), hashlib.sha256(file.read()).hexdigest()))
        leis: _Targets = {}
        acer_codes: _Targets = {}
        for party in parties:
            others = [code for code in party.codes if not is_lei(code)]
            _link(leis, (*others, *party.acer_codes), party.leis)
            _link(acer_codes, (*party.codes, *party.leis), party.acer_codes)
            self._listed |= dict.fromkeys((*party.leis, *party.codes, *party.acer_codes))
        self._leis |= leis
        self._acer_codes |= acer_codes
        return parties

    def _add_details(self, parties: list[Party]) -> None:
        details: dict[tuple[str, str], str] = {}
        named: _Targets = {}
        for party in parties:
            codes = [*map(self.main_code, party.leis or party.acer_codes or party.codes[:1])]
            _link(named, [_squeezed(party.name)] if party.name else [], codes)
            if not (party.leis or party.acer_codes):  # such as a broker, with its code and its MIC
                codes = [*map(self.main_code, party.codes)]
            for column, code in product(_DETAILS, codes):
                if value := getattr(party, column):
                    first = details.setdefault((code, column), value)
                    if first != value and column != "name":
                        raise unreadable(f"{code} has {first} and {value} as {column}: keep one.")
        self._details |= details
        self._named |= named

    def lei(self, code: str) -> str:
        """The LEI for a code. Refused with `unknown-party` or `ambiguous-party` if not one."""
        return self.known_lei(code) or self._only(code, self._leis.get(code), "LEI")

    def known_lei(self, code: str) -> str | None:
        return self._lei_or_own.get(code) or (code if is_lei(code) else None)

    def lei_or_code(self, code: str) -> str:
        return self._lei.get(code, code)

    def acer_code(self, code: str) -> str:
        """The ACER code for a code, listed beside it or beside its LEI. Refuses as `lei` does."""
        if is_acer_code(code):
            return code
        listed = self._acer_codes.get(code) or self._acer_codes.get(self._lei.get(code, ""))
        return self._only(code, listed, "ACER code")

    def known_acer_code(self, code: str) -> str | None:
        with suppress(Refused):
            return self.acer_code(code)
        return None

    def main_code(self, code: str) -> str:
        """One code for all of a party's: its LEI, else its ACER code, else the code itself."""
        if lei := self.known_lei(code):
            return lei
        listed = self._acer_codes.get(code, ())
        return self.lei_or_code(listed[0]) if len(listed) == 1 else code

    def is_listed(self, code: str) -> bool:
        return code in self._listed

    def codes(self, lei: str) -> list[str]:
        """The EICs and other codes that stand for an LEI, without its ACER code."""
        listed = self._by_main_code.get(lei, ())
        return [code for code in listed if code in self._lei and not is_acer_code(code)]

    def all_codes(self, code: str) -> list[str]:
        """Every listed code of the party that has this one."""
        return self._by_main_code.get(self.main_code(code), [code])

    def main_codes(self) -> list[str]:
        return list(self._by_main_code)

    @cached_property
    def _by_main_code(self) -> _Targets:
        found: _Targets = {}
        for code in self._listed:
            found.setdefault(self.main_code(code), []).append(code)
        return found

    def name(self, code: str) -> str | None:
        return self._details.get((self.main_code(code), "name"))

    def emir_class(self, code: str) -> str | None:
        """`FC`, `NFC+`, `NFC-` or `third-country`."""
        return self._details.get((self.main_code(code), "emir_class"))

    def generates(self, *codes: str | None) -> str | None:
        """`us`, `them`, `seller`, `buyer`, `platform` or `both`, from the first row that says."""
        return self._first("generates", codes)

    def scheme(self, *codes: str | None) -> str | None:
        """The scheme for physical power and gas, from the first row that says."""
        return self._first("scheme", codes)

    def layout(self, *codes: str | None) -> str | None:
        """The name of the layout of a party's tables, from the first row that says."""
        return self._first("layout", codes)

    def reports_for_us(self, code: str | None) -> list[str]:
        """The regimes under which this counterparty reports our side too."""
        return (self._first("reports_for_us", [code]) or "").split()

    def _first(self, column: str, codes: Iterable[str | None]) -> str | None:
        for code in codes:
            if code and (value := self._details.get((self.main_code(code), column))):
                return value
        return None

    def other_than(self, own: str, buyer: str | None, seller: str | None) -> str | None:
        """The counterparty's code. None if `own` is neither side."""
        own = self.main_code(own)
        if buyer and self.main_code(buyer) == own:
            return seller
        return buyer if seller and self.main_code(seller) == own else None

    def named(self, name: str) -> str | None:
        """The main code of the party with this name, case and spacing aside.

        Refused with `ambiguous-party` if several have it.
        """
        codes = self._named.get(_squeezed(name), ())
        if len(codes) > 1:
            message = f"Several parties are named {quoted(name)} ({', '.join(codes[:5])})."
            raise Refused(error("ambiguous-party", f"{message} Give the code of one."))
        return codes[0] if codes else None

    def with_name_part(self, part: str) -> list[str]:
        """The main codes of the parties whose names contain this, as `loosely` compares."""
        exact, loose = _squeezed(part), loosely(part)
        names = [name for name in self._named if exact in name or loose in loosely(name)]
        return list(dict.fromkeys(code for name in names for code in self._named[name]))

    def check_output(self, path: _Path) -> None:
        """Raises SetupError if writing there would replace one of the lists."""
        for file, _ in self.digests:
            with suppress(OSError):
                if os.path.samefile(path, file):
                    raise SetupError(
                        f"{os.fspath(path)} is the party list, and would be lost. Write to "
                        "another file."
                    )

    def _only(self, code: str, listed: list[str] | None, kind: str) -> str:
        if listed and len(listed) == 1:
            return listed[0]
        if listed:
            message = (
                f"{quoted(code)} is listed with more than one {kind} ({', '.join(listed[:5])})."
            )
            advice = Advice("Name the right one in a later party list, and {}.", "parties")
            raise Refused(advised(error("ambiguous-party", message), advice))
        message = f"No {kind} is known for {quoted(code)}."
        advice = Advice("Put it in a party list, and {}.", "parties")
        if self.is_listed(code):
            message = f"{quoted(code)} is in the party list, but has no {kind} there."
            advice = Advice("Add that to its row, or put it in a later list and {}.", "parties")
        elif len(codes := self._named.get(_squeezed(code), [])) == 1:
            message += " That is a party's name, and a code is needed here."
            advice = Advice(f"Write {codes[0]} in its place.")
        elif self.digests:
            names = ", ".join(os.path.basename(path) for path, _ in self.digests)
            message += f" It is not in {names}."
            advice = Advice("Add its row, or put it in another list and {}.", "parties")
        raise Refused(advised(error("unknown-party", message), advice))


PartyLists = Parties | _Path | Iterable[_Path] | None


@contextmanager
def _blaming(file: _Path) -> Iterator[None]:
    try:
        yield
    except Refused as refused:
        found = refused.findings[0]
        message = f"The party list {os.fspath(file)!r} cannot be used. {found.statement}"
        raise SetupError(message, *found.advice) from None


def _link(targets: _Targets, codes: Iterable[str], values: Iterable[str]) -> None:
    for code in codes:
        for value in values:
            if value not in targets.setdefault(code, []):
                targets[code].append(value)


def loosely(name: str) -> str:
    """For a search: without case, spaces and accents, however an umlaut is spelt.

    >>> {loosely(name) for name in ("Müller Ørsted", "MULLER ORSTED", "Mueller Oersted")}
    {'mullerorsted'}
    """
    letters = unicodedata.normalize("NFKD", _squeezed(name).translate(_WITH_STROKES))
    return re.sub("[\u0300-\u036f]|(?<=[aou])e", "", letters)


def _squeezed(name: str) -> str:
    return "".join(name.casefold().split())
