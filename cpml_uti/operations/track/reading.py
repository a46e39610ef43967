"""Reading the files that one input stands for: itself, or those in a zip file."""

import zlib
from collections.abc import Iterator
from os import SEEK_END
from typing import IO, NamedTuple
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile

from cpml_uti.delivery.inputs import STANDARD_INPUT, Input
from cpml_uti.inputs.receipts.reading import digest_of, read
from cpml_uti.inputs.receipts.spool import Spool
from cpml_uti.model.findings import Finding, Refused, error, note, reason
from cpml_uti.model.receipts import Receipts
from cpml_uti.operations.issue.archives import is_workbook, members_of
from cpml_uti.options.settings import Settings
from cpml_uti.sheets import source

LARGEST = 4 << 30
SUFFIXES = (".xml", ".zip", ".csv", ".tsv", ".xlsx", ".xlsm", ".xls")
"""Of the files that are read in a folder or a zip file."""
_LEFT_OUT = note("left-out", "Its name is not that of an XML file or a table, so it was left out.")
_DAMAGE = (BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError)
_DAMAGED = error("unreadable", "The zip file is damaged or cut short. Fetch it again.")
_ENCRYPTED = 1  # a bit of a member's flags


class ReceiptFile(NamedTuple):
    """Either it has `receipts`, or its `findings` say why not."""

    name: str
    receipts: Receipts | None = None
    findings: tuple[Finding, ...] = ()


class ReadInput(NamedTuple):
    item: Input
    fingerprint: str
    """By which a drop folder knows that it moves what was read."""
    files: list[ReceiptFile]


def read_input(item: Input, settings: Settings, spool: Spool, largest: int) -> ReadInput:
    """`largest` is the most that a zip file may unpack to."""
    fingerprint = ""
    try:
        if item.name == STANDARD_INPUT:
            item.read(settings.max_size)  # no more was taken from it
        with item.open() as file:
            if (size := file.seek(0, SEEK_END)) > LARGEST:
                raise source.too_large("The file is over 4 GiB. Ask for the report in parts.")
            fingerprint = digest_of(file)
            if source.is_archive(file) and not is_workbook(archive := _opened(file)):
                files = list(_unzipped(item.name, archive, settings, spool, largest))
            else:
                receipts = read(file, item.name, size, fingerprint, settings, spool)
                files = [ReceiptFile(item.name, receipts)]
            return ReadInput(item, fingerprint, files)
    except Refused as refusal:
        findings = refusal.findings
    except MemoryError:
        findings = (source.OUT_OF_MEMORY,)
    except OSError as problem:
        findings = (error("unreadable", f"The file cannot be read: {reason(problem)}."),)
    return ReadInput(
        item, fingerprint or findings[0].code, [ReceiptFile(item.name, None, findings)]
    )


def _opened(file: IO[bytes]) -> ZipFile:
    try:
        return ZipFile(file)
    except _DAMAGE:
        raise Refused(_DAMAGED) from None


def _unzipped(
    name: str, archive: ZipFile, settings: Settings, spool: Spool, largest: int
) -> Iterator[ReceiptFile]:
    """Each is a stream, since a state report may unpack to gigabytes. Raises Refused."""

    members = members_of(archive)
    if sum(member.file_size for _, member in members) > largest:
        raise source.too_large(f"The zip file unpacks to over {largest:,} bytes. Split it.")
    for path, member in members:
        # Python unpacks the other methods without a limit on memory.
        if member.flag_bits & _ENCRYPTED or member.compress_type not in (ZIP_STORED, ZIP_DEFLATED):
            raise source.unreadable("The zip file has a password or an unusual method. Unpack it.")
        try:
            if path.lower().endswith(".zip"):
                raise source.unreadable("This is a zip file in a zip file. Unpack the outer one.")
            if not path.lower().endswith(SUFFIXES):
                raise Refused(_LEFT_OUT)
            with archive.open(member) as file:
                receipts = read(file, path, member.file_size, None, settings, spool)
            yield ReceiptFile(f"{name}/{path}", receipts)
        except Refused as refusal:
            yield ReceiptFile(f"{name}/{path}", None, refusal.findings)
        except _DAMAGE:
            raise Refused(_DAMAGED) from None
