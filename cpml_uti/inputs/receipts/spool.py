"""Pages of named tuples that wait on disk, so that memory stays flat."""

import pickle
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from tempfile import SpooledTemporaryFile
from typing import Any, Generic, TypeVar

from cpml_uti.model.findings import SetupError, reason

Item = TypeVar("Item", bound=tuple[Any, ...])
PAGE = 1000


class Spool(SpooledTemporaryFile[bytes]):
    """One temporary file for all that a run holds. It shows its count after each page."""

    def __init__(self, show_count: Callable[[int], None] = lambda _: None) -> None:
        super().__init__(1 << 20)
        self.count, self._show_count = 0, show_count

    def keep(self, kind: type[Item], parts: Iterable[Sequence[Item]]) -> "Pages[Item]":
        """The parts may have any length. `Pages` gives them back in pages of up to `PAGE`."""
        places, page = [], list[tuple[Any, ...]]()
        for part in parts:
            page += map(tuple, part)  # plain tuples pickle five times faster
            while len(page) >= PAGE:
                places.append(self._written(page[:PAGE]))
                del page[:PAGE]
        if page:
            places.append(self._written(page))
        return Pages(self, kind, places)

    def _written(self, page: list[tuple[Any, ...]]) -> int:
        try:
            place = self.seek(0, 2)
            self.write(pickle.dumps(page))
            self.flush()
        except OSError as problem:
            raise SetupError(f"The temporary folder cannot be used: {reason(problem)}.") from None
        self.count += len(page)
        self._show_count(self.count)
        return place


class Pages(Generic[Item]):
    """They can be taken any number of times, while the spool is open."""

    def __init__(self, spool: Spool, kind: type[Item], places: list[int]) -> None:
        self._spool, self._places = spool, places
        self._named = partial(tuple.__new__, kind)

    def __iter__(self) -> Iterator[list[Item]]:
        for place in self._places:
            self._spool.seek(place)
            yield list(map(self._named, pickle.load(self._spool)))
