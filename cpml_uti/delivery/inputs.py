"""From what the user names to a list of documents, and from one of those to its bytes."""

import os
import sys
from collections.abc import Collection, Iterable, Iterator
from contextlib import AbstractContextManager, suppress
from typing import IO, NamedTuple, TypeAlias

from cpml_uti.delivery.listing import DOCUMENTS, JOURNAL, Listing
from cpml_uti.model.findings import (
    Advice,
    Finding,
    PathLike,
    Refused,
    SetupError,
    advised,
    error,
    reason,
)
from cpml_uti.sheets.source import OUT_OF_MEMORY, open_binary

Source: TypeAlias = PathLike | bytes
Sources: TypeAlias = Source | Iterable[Source]

STANDARD_INPUT, BYTES = NAMELESS = "-", "<bytes>"


class Input(NamedTuple):
    """A file to read, or bytes. `relative` is its place in an output folder."""

    name: str
    relative: str
    data: bytes | None = None
    refusal: Finding | None = None
    """Set where this stands for a folder in which nothing could be read."""

    @classmethod
    def of(cls, source: Source, position: int = 1) -> "Input":
        if isinstance(source, bytes | bytearray | memoryview):
            return cls(BYTES, f"document-{position}.xml", bytes(source))
        path = os.fspath(source)
        return cls(path, os.path.basename(path))

    def size(self) -> int:
        try:
            return os.stat(self.name).st_size if self.data is None else len(self.data)
        except (OSError, ValueError):
            return 0

    def open(self) -> AbstractContextManager[IO[bytes]]:
        if self.refusal:
            raise Refused(self.refusal)
        return open_binary(self.name if self.data is None else self.data)

    def read(self, max_size: int) -> bytes:
        if self.refusal:
            raise Refused(self.refusal)
        data = self.data
        if data is None:
            try:
                data = _read_file(self.name, max_size)
            except (OSError, ValueError) as problem:
                raise Refused(error("unreadable", _unreadable(self.name, problem))) from None
            except MemoryError:
                raise Refused(OUT_OF_MEMORY) from None
        if len(data) > max_size:
            raise too_large_document(max_size)
        return data


def _unreadable(name: str, problem: Exception) -> str:
    if name.lstrip("\ufeff \t\r\n").startswith("<"):
        return "A str names a file. Pass the XML itself as bytes."
    why = reason(problem) if isinstance(problem, OSError) else str(problem)
    return f"{name} cannot be read: {why}. Check its name and permissions."


def _read_file(path: str, max_size: int) -> bytes:
    with open(path, "rb") as file:
        size = os.fstat(file.fileno()).st_size
        if size > max_size:
            raise too_large_document(max_size)
        data = file.read(size + 1)
        while size < len(data) <= max_size and (more := file.read(len(data))):  # a pipe has no size
            data += more
        return data


def too_large_document(max_size: int) -> Refused:
    message = f"The document is over the limit of {max_size:,} bytes."
    return Refused(advised(error("too-large", message), Advice("To raise it, {}.", "max_size")))


def each_source(sources: Sources) -> Iterable[Source]:
    return [sources] if isinstance(sources, str | bytes | os.PathLike) else sources


class Inputs:
    """Every document that the sources name, in order. Folders are listed once, at the start."""

    def __init__(
        self,
        sources: Sources,
        max_size: int,
        skip: Collection[str] = (),
        suffixes: tuple[str, ...] = DOCUMENTS,
    ) -> None:
        """`skip` are real paths of folders not to descend into, such as a run's own outputs.

        A folder stands for its files with the `suffixes`.
        """
        self.max_size = max_size
        self.groups: list[Input | Listing] = []
        self.set_aside: dict[str, Finding] = {}
        """Links that are listed but must not be stamped, with the reason."""
        for position, source in enumerate(each_source(sources), 1):
            single = Input.of(source, position)
            if source == STANDARD_INPUT:
                self.groups.append(self._standard_input(max_size))
            elif single.data is None and os.path.isdir(single.name):
                self.groups.append(Listing(os.path.join(single.name, ""), skip, suffixes))
            else:
                self.groups.append(single)

    def _standard_input(self, max_size: int) -> Input:
        if any(isinstance(group, Input) and group.name == STANDARD_INPUT for group in self.groups):
            raise SetupError("Standard input can be read only once. Give - once.")
        return Input(STANDARD_INPUT, "stdin.xml", sys.stdin.buffer.read(max_size + 1))

    def has_bytes(self) -> bool:
        return any(isinstance(group, Input) and group.data is not None for group in self.groups)

    @property
    def has_links(self) -> bool:
        return any(isinstance(group, Listing) and group.has_links for group in self.groups)

    def list_again(self, *, stay_inside: bool) -> None:
        for position, group in enumerate(self.groups):
            if isinstance(group, Listing):
                again = Listing(group.prefix, group.skip, group.suffixes, stay_inside)
                self.groups[position] = again
                self.set_aside |= again.set_aside

    def journals(self) -> list[str]:
        """The journals of other runs, in the named folders and beside the named files."""
        listings = [group for group in self.groups if isinstance(group, Listing)]
        found = [path for listing in listings for path in listing.journals]
        for folder in self.places() - {listing.prefix for listing in listings}:
            with suppress(OSError, ValueError):
                names = os.listdir(folder or os.curdir)
                found += [os.path.join(folder, name) for name in names if name.endswith(JOURNAL)]
        return found

    def places(self) -> set[str]:
        """The folders that were named, and those of the files that were."""
        return {
            group.prefix if isinstance(group, Listing) else os.path.dirname(group.name)
            for group in self.groups
            if isinstance(group, Listing) or group.data is None
        }

    def __len__(self) -> int:
        return sum(1 if isinstance(g, Input) else len(g.relative_paths) for g in self.groups)

    def __iter__(self) -> Iterator[Input]:
        for group in self.groups:
            if isinstance(group, Input):
                yield group
            else:
                for path in group.relative_paths:
                    yield Input(group.prefix + path, path, None, group.refusal)
