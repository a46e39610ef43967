"""The documents among files that were sent together, with those in the zip files."""

import io
import re
from collections.abc import Iterable, Iterator
from pathlib import PurePosixPath
from zipfile import BadZipFile, ZipFile, ZipInfo

from cpml_uti.delivery.inputs import Input
from cpml_uti.delivery.paths import name_order
from cpml_uti.model.findings import Finding, Refused, error
from cpml_uti.sheets import source

_UNSAFE_IN_NAME = re.compile(r'[\x00-\x1f\x7f\ud800-\udfff/\\:*?"<>|]|^\.')
_LONGEST_NAME = 200
_MADE_BY_SYSTEMS = re.compile(r"(^|/)(\.[^./]|__MACOSX/|Thumbs\.db$|desktop\.ini$)", re.IGNORECASE)
_NOT_XML = Finding("note", "left-out", "Its name does not end in .xml, so it was left out.")
_NOT_ONLY_DOCUMENTS = (".zip", ".7z", ".rar", ".csv", ".tsv", ".xlsx", ".xls")
_ADD_IT_ALONE = error("unreadable", "This file was not read. Unpack the zip, and add it alone.")


def unpacked(
    files: Iterable[Input], max_size: int
) -> tuple[list[Input], list[tuple[str, Finding]]]:
    """The documents in order, and each file that was not read with the reason.

    A document's `relative` is a name that no other has, and that is safe to unpack anywhere.
    `max_size` holds for all documents together, once they are unpacked.
    """
    documents, unread, room = [], [], max_size
    taken: set[str] = set()
    for file in files:
        for name, content in _contents(file.name, file.data or b"", room):
            if isinstance(content, Finding):
                unread.append((name, content))
            else:
                room -= len(content)
                relative = _free_name(name.removeprefix(f"{file.name}/"), taken)
                documents.append(Input(name, relative, content))
    return documents, unread


def _contents(name: str, data: bytes, room: int) -> list[tuple[str, bytes | Finding]]:
    if not source.is_archive(io.BytesIO(data)):
        return [(name, data)]
    try:
        return list(_unzipped(name, data, room))
    except Refused as refusal:
        return [(name, refusal.findings[0])]


def _unzipped(name: str, data: bytes, room: int) -> Iterator[tuple[str, bytes | Finding]]:
    """In order of name, as a folder is read: the order decides the clones' numbers."""
    archive = opened_within(data, room)
    if is_workbook(archive):
        raise source.unreadable(
            "This is an Office file. If it is a workbook, end its name in .xlsx."
        )
    for path, member in members_of(archive):
        suffix = PurePosixPath(path).suffix.lower()
        instead = _ADD_IT_ALONE if suffix in _NOT_ONLY_DOCUMENTS else _NOT_XML
        content = archive.read(member) if suffix == ".xml" else instead
        yield f"{name}/{path}", content


def is_workbook(archive: ZipFile) -> bool:
    return "[Content_Types].xml" in archive.namelist()


def members_of(archive: ZipFile) -> list[tuple[str, ZipInfo]]:
    """Its files with their paths, in order of name. Raises Refused."""
    if len(archive.infolist()) > source.MAX_MEMBERS:
        raise _too_many()
    members = [one for one in archive.infolist() if not _is_ignored(one)]
    members.sort(key=lambda member: name_order(_path_of(member)))
    if not members:
        raise source.unreadable("The zip file has no document in it.")
    return [(_path_of(member)[-_LONGEST_NAME:], member) for member in members]


def opened_within(data: bytes, room: int) -> ZipFile:
    """Raises Refused by the stated sizes, which `open_archive` then holds each member to."""
    # Counted first in the bytes, since listing millions of members would itself take long.
    if data.count(b"PK\x01\x02") > 2 * source.MAX_MEMBERS:
        raise _too_many()
    try:
        members = ZipFile(io.BytesIO(data)).infolist()
    except (BadZipFile, NotImplementedError, ValueError):
        raise source.unreadable("The zip file is damaged or cut short. Make it again.") from None
    if len(members) > source.MAX_MEMBERS:
        raise _too_many()
    size = sum(member.file_size for member in members)
    if size > room:
        raise source.too_large(
            f"The zip file unpacks to {size:,} bytes, and this run has room for {max(room, 0):,}. "
            "Split it, and issue one part at a time."
        )
    if size > source.FREE_UNPACKED + source.MAX_PACKING * len(data):
        raise source.too_large(
            f"The zip file unpacks to over {source.MAX_PACKING} times its size. Unpack it, and add "
            "the documents themselves."
        )
    return source.open_archive(io.BytesIO(data))


def _too_many() -> Refused:
    return source.too_large(f"The zip file has over {source.MAX_MEMBERS:,} entries. Split it.")


def _path_of(member: ZipInfo) -> str:
    return member.filename.replace("\\", "/")


def _is_ignored(member: ZipInfo) -> bool:
    return _path_of(member).endswith("/") or bool(_MADE_BY_SYSTEMS.search(_path_of(member)))


def _free_name(wanted: str, taken: set[str]) -> str:
    parts = [part for part in wanted.split("/") if part.strip(". ")]
    name = "/".join(_UNSAFE_IN_NAME.sub("_", part) for part in parts) or "document.xml"
    while name.lower() in taken:
        folder, slash, file = name.rpartition("/")
        name = f"{folder}{slash}{len(taken) + 1}-{file}"
    taken.add(name.lower())
    return name
