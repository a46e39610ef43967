"""Adding a party to the party lists, or correcting one. Every other row and cell stays as it is."""

import codecs
import csv
import io
import os
import tempfile
from collections.abc import Iterator, Sequence

from cpml_uti.delivery.system import holding
from cpml_uti.model.findings import Finding, Refused, SetupError, error, quoted, warning
from cpml_uti.model.records import Status
from cpml_uti.operations.admin.configuring import SetUpRecord, changes_between, write_with_history
from cpml_uti.operations.admin.ledger import Ledger
from cpml_uti.options.settings import Settings
from cpml_uti.parties import register
from cpml_uti.parties.codes import eic_checks, is_acer_code, is_eic, is_lei, lei_checks
from cpml_uti.parties.entries import PartyEntry, entries_of
from cpml_uti.parties.party import CHOICES
from cpml_uti.parties.party_list import Parties
from cpml_uti.parties.table import COLUMNS
from cpml_uti.sheets.cells import defused
from cpml_uti.sheets.source import is_archive, open_binary
from cpml_uti.sheets.table import read_table

PARTY_CHOICES = CHOICES | {"reports_for_us": ("emir", "remit", "emir remit")}
_CODE_COLUMNS = ("eic", "code", "bic", "gs1")
_LONGEST = 200
_NEW_LEI = warning(
    "lei-changed",
    "Trades that have a UTI keep it. If one was hashed with the old LEI by mistake, void it and "
    "issue it again.",
    path="lei",
)


def set_party(
    ledger: Ledger, settings: Settings, was: PartyEntry | None, wanted: PartyEntry, reason: str = ""
) -> SetUpRecord:
    """`was` is the entry as the person saw it, or None for a new party. Raises Refused."""
    wanted, paths = _tidied(wanted), [path for path, _ in settings.parties.digests]
    path = _last_text_table(paths)
    with holding(os.path.dirname(os.path.realpath(path))):
        others = entries_of(Parties(*paths))
        if was and was not in others:
            message = "Someone has changed this party meanwhile. Look at it again."
            raise Refused(error("list-changed", message))
        others = [one for one in others if one != was]
        was = was or PartyEntry()
        if faults := list(_faults(was, wanted, others, settings)):
            raise Refused(*faults)
        content = _Rows(path).with_party(was, wanted)
        _check_outcome(paths, path, content, wanted, others)
        record = SetUpRecord(
            source=f"Party {wanted.name or wanted.all_codes[0]}",
            status=Status.SAVED,
            changes=changes_between(_texts(was), _texts(wanted)),
            findings=[_NEW_LEI] if was.lei not in ("", wanted.lei) else [],
        )
        write_with_history(record, path, content, ledger, settings, reason)
    return record


def _texts(entry: PartyEntry) -> dict[str, str]:
    return entry._asdict() | {"codes": " ".join(entry.codes)}


def _tidied(entry: PartyEntry) -> PartyEntry:
    codes = (code.strip() for code in entry.codes)
    acer_code = entry.acer_code.strip()
    return entry._replace(
        name=" ".join(entry.name.split()),
        lei=entry.lei.strip().upper(),
        acer_code=acer_code if is_acer_code(acer_code) else acer_code.upper(),
        codes=tuple(sorted({c.upper() if is_eic(c.upper()) else c for c in codes if c})),
    )


def _last_text_table(paths: Sequence[str]) -> str:
    for path in reversed(paths):
        with open_binary(path) as file:
            if not (is_archive(file) or register.recognises(file)):
                return path
    message = (
        "The service changes only a party list that is a CSV file, and it has none. Ask the "
        "administrator to name one as the last of its party lists."
    )
    raise Refused(error("unwritable", message))


def _faults(
    was: PartyEntry, wanted: PartyEntry, others: list[PartyEntry], settings: Settings
) -> Iterator[Finding]:
    """Only of what is new, so that one old slip does not block the mending of another."""
    if not wanted.all_codes:
        yield error("missing-field", "Give its LEI, its ACER code or another code.", path="lei")
    values = [(name, text) for name, text in wanted._asdict().items() if name != "codes"]
    new = [(name, text) for name, text in values if text not in ("", getattr(was, name))]
    new += [("codes", code) for code in wanted.codes if code not in was.codes]
    for name, text in new:
        if fault := _fault_in(name, text, settings) or _taken(name, text, others):
            yield error("bad-value", f"{quoted(text)} {fault}.", path=name)


def _fault_in(name: str, text: str, settings: Settings) -> str | None:
    if len(text) > _LONGEST or not text.isprintable():
        return f"has an invisible character, or is over {_LONGEST} characters. Type it again"
    if defused(text) != text:
        return "would be a formula in a spreadsheet. Leave out the =, +, - or @ that starts it"
    choices = PARTY_CHOICES.get(name)
    if choices and text not in choices:
        return f"is not known. Give one of {', '.join(choices)}"
    if name == "layout" and text not in (settings.layouts or ()):
        return "is no layout's name. Save that layout first"
    if name == "lei" and not lei_checks(text):
        return "is no LEI with the right check digits. Copy it again"
    if name == "acer_code" and not is_acer_code(text):
        return "is no ACER code. Give one like A0001234X.DE"
    if name == "codes" and (is_lei(text) or is_acer_code(text)):
        return "is an LEI or an ACER code. Give it in the field for that"
    if name == "codes" and is_eic(text) and not eic_checks(text):
        return "is no EIC with the right check character. Copy it again"
    return None


def _taken(name: str, text: str, others: list[PartyEntry]) -> str | None:
    for other in others:
        if name == "name" and other.name.casefold() == text.casefold():
            return f"is the name of {other.all_codes[0]}. Correct that party, or give another name"
        # A code that two rows gave to two parties stands alone, and anyone may claim it.
        is_owned = other.lei or other.acer_code or other.name
        if name in ("lei", "acer_code", "codes") and is_owned and text in other.all_codes:
            return f"belongs to {other.name or other.all_codes[0]}. Correct that party instead"
    return None


class _Rows:
    """A text table's cells, to change and write again in its own style."""

    def __init__(self, path: str) -> None:
        with open_binary(path) as file:
            table = read_table(file, COLUMNS)
            self._rows = [list(map(str, cells)) for cells in table.rows()]
        assert table.style
        self._style, self._columns = table.style, dict(table.header.columns)
        self._header, self._first = self._rows[table.header.row - 1], table.header.row

    def _places(self, row: list[str], *columns: str) -> list[int]:
        return [at for name in columns for at in self._columns.get(name, ()) if at < len(row)]

    def _holding(self, row: list[str], codes: Sequence[str]) -> list[int]:
        places = self._places(row, "lei", "acer_code", *_CODE_COLUMNS)
        return [at for at in places if row[at].strip().upper() in map(str.upper, codes)]

    def _put(self, row: list[str], column: str, text: str) -> None:
        if column not in self._columns:
            if not text:
                return
            self._columns[column] = [len(self._header)]
            self._header.append(column)
        row += [""] * (len(self._header) - len(row))
        for count, at in enumerate(self._columns[column]):
            row[at] = "" if count else text

    def with_party(self, was: PartyEntry, wanted: PartyEntry) -> bytes:
        body = self._rows[self._first :]
        own = [row for row in body if self._holding(row, was.all_codes)]
        moved = [*{*was.codes} ^ {*wanted.codes}]
        for row in body:
            for at in self._holding(row, moved):
                row[at] = ""
        # An earlier list ties the other codes to the old LEI, so this one must name them all.
        is_rekeyed = (was.lei, was.acer_code) != (wanted.lei, wanted.acer_code)
        for code in wanted.codes:
            if (is_rekeyed or code in moved) and not any(self._holding(r, [code]) for r in own):
                column = "eic" if is_eic(code) else "code"
                free = [r for r in own if not any(r[at].strip() for at in self._places(r, column))]
                self._put(free[0] if free else self._added(own), column, code)
        for row in own or [self._added(own)]:
            for column, text in _texts(wanted).items():
                if column != "codes":
                    self._put(row, column, text)
        return self._written()

    def _added(self, own: list[list[str]]) -> list[str]:
        own.append([""] * len(self._header))
        self._rows.append(own[-1])
        return own[-1]

    def _written(self) -> bytes:
        separator, encoding, mark, newline = self._style
        text = io.StringIO()
        rows = (row and row + [""] * (len(self._header) - len(row)) for row in self._rows)
        csv.writer(text, delimiter=separator, lineterminator=newline).writerows(rows)
        if not (mark or text.getvalue().isascii()):  # a spreadsheet then reads every letter right
            encoding, mark = "utf-8", codecs.BOM_UTF8
        return mark + text.getvalue().encode(encoding)


def _check_outcome(
    paths: list[str], path: str, content: bytes, wanted: PartyEntry, others: list[PartyEntry]
) -> None:
    """The lists are read as they would be, since another may overrule this one."""
    with tempfile.TemporaryDirectory() as folder:
        with open(trial := os.path.join(folder, os.path.basename(path)), "wb") as file:
            file.write(content)
        try:
            after = set(entries_of(Parties(*(trial if one == path else one for one in paths))))
        except SetupError:
            after = set()
    if not after >= {wanted, *(one for one in others if one.name or one.lei or one.acer_code)}:
        names = ", ".join(map(os.path.basename, paths))
        message = (
            f"A change to {os.path.basename(path)} alone would not give just this party, since "
            f"other rows speak of it. Ask the administrator to correct it in {names}."
        )
        raise Refused(error("ambiguous-party", message))
