"""What each of a person's files is, so that it goes to the right command. A zip file is opened."""

import io
from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

from cpml_uti.delivery.inputs import Input
from cpml_uti.inputs.detect import TABLE_SUFFIXES, TELLING_BYTES, is_table
from cpml_uti.inputs.receipts.reading import is_only_a_receipt
from cpml_uti.model.findings import Finding, Refused, note
from cpml_uti.operations.check.columns import survey
from cpml_uti.operations.issue.archives import is_workbook, members_of, opened_within
from cpml_uti.sheets.source import is_archive

Kind = Literal["document", "table", "receipts", "receipts-table"]
_LEFT_OUT = note("left-out", "It is neither an XML file nor a table, so it was left out.")
_NESTED = note("left-out", "It is a zip file in a zip file, so it was left out. Add it alone.")
# A table of trades with its UTIs has a status too.
_OF_TRADES = ("message", "total_volume", "delivery_start", "effective_date")


class SortedFile(NamedTuple):
    """Either it has a `kind`, or its `findings` say why it cannot be used."""

    given: int
    """The place of the file that it is, or that it was in."""
    member: str | None = None
    """Its path in that zip file."""
    kind: Kind | None = None
    content: bytes | None = None
    """Of a member."""
    findings: tuple[Finding, ...] = ()


def sorted_files(files: Iterable[Input], max_size: int) -> Iterator[SortedFile]:
    """Of an XML file, the start is enough. `max_size` holds for all zip files together."""
    room = max_size
    for place, file in enumerate(files):
        data = file.data or b""
        if not is_archive(io.BytesIO(data)) or file.name.lower().endswith(TABLE_SUFFIXES):
            kind = _kind_of(file.name, data)
            yield SortedFile(place, None, kind, None, () if kind else (_LEFT_OUT,))
            continue
        try:
            members = list(_members(place, data, room))
        except Refused as refusal:
            members = [SortedFile(place, findings=refusal.findings)]
        room -= sum(len(one.content or b"") for one in members)
        yield from members


def _members(place: int, data: bytes, room: int) -> Iterator[SortedFile]:
    archive = opened_within(data, room)
    if is_workbook(archive):
        yield SortedFile(place, None, _kind_of(".xlsx", data))
        return
    for path, member in members_of(archive):
        if path.lower().endswith((".xml", *TABLE_SUFFIXES)):
            content = archive.read(member)
            yield SortedFile(place, path, _kind_of(path, content), content)
        else:
            why = _NESTED if path.lower().endswith(".zip") else _LEFT_OUT
            yield SortedFile(place, path, findings=(why,))


def _kind_of(name: str, data: bytes) -> Kind | None:
    if not is_table(name, data[:TELLING_BYTES]):
        return "receipts" if is_only_a_receipt(data) else "document"
    try:
        found = survey(data, "receipts", _OF_TRADES, None, None).found.keys()
    except Refused:  # of what is named as a table, its reader says what is wrong
        return "table" if name.lower().endswith((*TABLE_SUFFIXES, ".txt", ".ods")) else None
    is_of_receipts = found >= {"uti", "status"} and found.isdisjoint(_OF_TRADES)
    return "receipts-table" if is_of_receipts else "table"
