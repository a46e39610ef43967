"""Opening a user's file or archive, within the limits."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, TYPE_CHECKING

from cpml_uti.model.findings import Advice, Refused, advised, error

if TYPE_CHECKING:
    from zipfile import ZipFile

Source = str | os.PathLike[str] | bytes

MAX_ROWS = 2_000_000
MAX_COLUMNS = 1_000
MAX_UNPACKED = 1 << 30
FREE_UNPACKED, MAX_PACKING = 16 << 20, 100
MAX_MEMBERS = 10_000
BLOCK = 1 << 20

OUT_OF_MEMORY = error(
    "too-large",
    "The file needs more memory than this process may use. Split it, or allow more memory.",
)


def unreadable(message: str, row: int | None = None, *advice: Advice) -> Refused:
    return Refused(advised(error("unreadable", message, row), *advice))


def too_large(message: str, row: int | None = None) -> Refused:
    return Refused(error("too-large", message, row))


def has_memory(needed: int) -> bool:
    """Ask the system for it, untouched: a library that runs out may end the whole process."""
    import mmap

    try:
        if sys.platform == "win32":  # pragma: no cover
            mmap.mmap(-1, needed).close()
        else:
            mmap.mmap(-1, needed, mmap.MAP_PRIVATE).close()
    except (OSError, OverflowError):
        return False
    return True


def too_many_rows() -> Refused:
    return too_large(f"The table has more than {MAX_ROWS:,} rows: split it.")


def too_many_columns(row: int) -> Refused:
    return too_large(
        f"Row {row} has more than {MAX_COLUMNS:,} columns: delete those that are not needed.", row
    )


@contextmanager
def open_binary(source: Source) -> Iterator[IO[bytes]]:
    """A file that can be read more than once, even where the path names a pipe."""
    with ExitStack() as stack:
        try:
            file: IO[bytes] = (
                io.BytesIO(source)
                if isinstance(source, bytes)
                else stack.enter_context(open(source, "rb"))
            )
            if not file.seekable():
                import shutil
                import tempfile

                pipe, file = file, stack.enter_context(tempfile.TemporaryFile())
                shutil.copyfileobj(pipe, file)
        except (OSError, ValueError) as problem:
            cause = getattr(problem, "strerror", problem)
            raise unreadable(f"The file cannot be read ({cause}): check its path.") from None
        yield file


def head(file: IO[bytes], size: int) -> bytes:
    """The first bytes of a file, which is left at its start."""
    file.seek(0)
    start = file.read(size)
    file.seek(0)
    return start


def is_archive(file: IO[bytes]) -> bool:
    return head(file, 4) in (b"PK\x03\x04", b"PK\x05\x06")


def starts_as_xml(start: bytes) -> bool:
    """Whether the first character is `<`, past any byte-order mark and white space."""
    return start.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<")


def open_archive(file: IO[bytes]) -> "ZipFile":
    """A zip file whose members are all sound, and together within the limit."""
    import copy
    import zipfile

    try:
        archive = zipfile.ZipFile(file)
        _check_size(archive, file.seek(0, os.SEEK_END))
        for member in archive.infolist():
            # zipfile stops at the stated size and other readers do not, so try for one byte more.
            probe = copy.copy(member)
            probe.file_size += 1
            with archive.open(probe) as stream:
                if sum(map(len, iter(lambda: stream.read(BLOCK), b""))) != member.file_size:
                    raise zipfile.BadZipFile("a size is misstated")
    except Refused:
        raise
    except Exception as problem:  # Each compression method has error types of its own.
        raise unreadable(
            f"The file is damaged or has a password ({problem}): save it again."
        ) from None
    return archive


def _check_size(archive: "ZipFile", packed: int) -> None:
    unpacked = sum(member.file_size for member in archive.infolist())
    if len(archive.infolist()) > MAX_MEMBERS:
        raise too_large(f"The file has more than {MAX_MEMBERS:,} parts: save the table alone.")
    if unpacked > MAX_UNPACKED:
        raise too_large("The file unpacks to more than 1 GiB: split it.")
    if unpacked > FREE_UNPACKED + MAX_PACKING * packed:
        raise too_large(
            f"The file unpacks to {unpacked // packed:,} times its size, and the limit is"
            f" {MAX_PACKING}: delete any long text that it repeats, or save the table as CSV."
        )
