"""Party lists: which LEI or ACER code stands for a party's other codes."""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import IO, Self

from cpml_uti.model.findings import Advice, Refused, SetupError, advised, error, quoted
from cpml_uti.parties import register
from cpml_uti.parties.codes import is_acer_code, is_eic, is_lei
from cpml_uti.parties.register import Party
from cpml_uti.sheets.cells import is_blank, shown, text_of
from cpml_uti.sheets.source import open_binary, unreadable
from cpml_uti.sheets.table import read_table

_Path = str | os.PathLike[str]
_Targets = dict[str, list[str]]

_COLUMNS = {
    "eic": ("eic", "EIC code", "X-EIC", "EIC X code"),
    "code": ("code", "party code"),
    "lei": ("lei", "LEI code"),
    "acer_code": ("acer_code", "ACER"),
}


class Parties:
    """The parties in some CSV or XLSX tables or copies of ACER's register. Later files win.

    Raises SetupError for a file that cannot be used.
    """

    def __init__(self, *files: _Path) -> None:
        self._files = list(map(os.path.abspath, files))
        self._leis: _Targets = {}
        self._acer_codes: _Targets = {}
        for file in files:
            try:
                self._add(_read(file))
            except Refused as refused:
                raise SetupError(
                    f"The party list {os.fspath(file)!r} (--parties) cannot be used."
                    f" {refused.findings[0].message}"
                ) from None
        self._lei = {code: leis[0] for code, leis in self._leis.items() if len(leis) == 1}

    @classmethod
    def of(cls, value: "Self | _Path | Iterable[_Path] | None") -> Self:
        """What a `parties` argument names: a Parties, a path, several paths, or none."""
        if isinstance(value, Parties):
            return value
        return cls(value) if isinstance(value, str | os.PathLike) else cls(*value or ())

    def _add(self, parties: Iterable[Party]) -> None:
        leis: _Targets = {}
        acer_codes: _Targets = {}
        for party in parties:
            others = [code for code in party.codes if not is_lei(code)]
            _link(leis, (*others, *party.acer_codes), party.leis)
            _link(acer_codes, (*party.codes, *party.leis), party.acer_codes)
        self._leis |= leis
        self._acer_codes |= acer_codes

    def lei(self, code: str) -> str:
        """The LEI for a code. Refused with `unknown-party` or `ambiguous-party` if not one."""
        return self.known_lei(code) or _only(code, self._leis.get(code), "LEI")

    def known_lei(self, code: str) -> str | None:
        return self._lei.get(code) or (code if is_lei(code) else None)

    def lei_or_code(self, code: str) -> str:
        return self._lei.get(code, code)

    def check_output(self, path: _Path) -> None:
        """Raises SetupError if writing there would replace one of the lists."""
        for file in self._files:
            with suppress(OSError):
                if os.path.samefile(path, file):
                    raise SetupError(
                        f"{os.fspath(path)} is the party list, and would be lost. Write to "
                        "another file."
                    )

    def acer_code(self, code: str) -> str:
        """The ACER code for a code, listed beside it or beside its LEI. Refuses as `lei` does."""
        if is_acer_code(code):
            return code
        listed = self._acer_codes.get(code) or self._acer_codes.get(self._lei.get(code, ""))
        return _only(code, listed, "ACER code")

    def codes(self, lei: str) -> list[str]:
        """The EICs and other codes that stand for an LEI, without its ACER code."""
        return [code for code, its in self._lei.items() if its == lei and not is_acer_code(code)]


PartyLists = Parties | _Path | Iterable[_Path] | None


def _link(targets: _Targets, codes: Iterable[str], values: Iterable[str]) -> None:
    for code in codes:
        for value in values:
            if value not in targets.setdefault(code, []):
                targets[code].append(value)


def _only(code: str, listed: list[str] | None, kind: str) -> str:
    if not listed:
        finding = error("unknown-party", f"No {kind} is known for {quoted(code)}.")
        raise Refused(advised(finding, Advice("Put it in a party list, and {}.", "parties")))
    if len(listed) > 1:
        message = f"{quoted(code)} is listed with more than one {kind} ({', '.join(listed[:5])})."
        advice = Advice("Name the right one in a later party list, and {}.", "parties")
        raise Refused(advised(error("ambiguous-party", message), advice))
    return listed[0]


def _read(path: _Path) -> Iterator[Party]:
    with open_binary(path) as file:
        yield from register.read(file) if register.recognises(file) else _read_table(file)


def _read_table(file: IO[bytes]) -> Iterator[Party]:
    table = read_table(file, _COLUMNS)
    header = table.header
    if len(header.columns) < 2 or not header.columns.keys() & {"lei", "acer_code"}:
        raise unreadable(f"Row {header.row} must name the columns eic (or code) and lei.")
    for first, rows in table.chunks():
        for number, cells in enumerate(rows, first):
            if cells == header.cells:
                continue
            try:
                if table.layout and not all(map(is_blank, cells[len(header.cells) :])):
                    raise ValueError("it has more cells than the header: quote text with a comma")
                found = {
                    name: [text for i in places if i < len(cells) and (text := text_of(cells[i]))]
                    for name, places in header.columns.items()
                }
                yield _party(found)
            except ValueError as problem:
                start = quoted(" ".join(map(shown, cells)).strip())
                raise unreadable(f"Row {number} ({start}): {problem}.") from None


def _party(found: dict[str, list[str]]) -> Party:
    codes = found.get("eic", []) + found.get("code", [])
    leis = [lei.upper() if lei.isascii() else lei for lei in found.get("lei", [])]
    acer_codes = [
        code if is_acer_code(code) else code.upper() for code in found.get("acer_code", [])
    ]
    for lei in leis:
        if not is_lei(lei):
            raise ValueError(f"{quoted(lei)} is not an LEI: give 20 letters and digits, or nothing")
    for code in acer_codes:
        if not is_acer_code(code):
            raise ValueError(f"{quoted(code)} is not an ACER code: give one like A0001234X.DE")
    capitals = [code.upper() for code in codes if is_eic(code.upper())]
    return Party(list(dict.fromkeys(capitals + codes)), leis, acer_codes)
