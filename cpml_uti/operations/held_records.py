"""Records that may be shown only after a commit. They wait on disk, so that memory stays flat."""

import pickle
import tempfile
from collections.abc import Iterator, Sequence
from typing import Generic, TypeVar

from cpml_uti.model.findings import SetupError, reason

_IN_MEMORY = 1024**2
_Record = TypeVar("_Record")


class HeldRecords(Generic[_Record]):
    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
        self._pages = 0

    def add(self, page: Sequence[_Record]) -> None:
        try:
            pickle.dump(page, self._file)
        except OSError as problem:
            raise SetupError(f"The temporary folder cannot be used ({reason(problem)}).") from None
        self._pages += 1

    def pages(self) -> Iterator[Sequence[_Record]]:
        self._file.seek(0)
        return (pickle.load(self._file) for _ in range(self._pages))

    def __iter__(self) -> Iterator[_Record]:
        return (record for page in self.pages() for record in page)

    def close(self) -> None:
        self._file.close()
