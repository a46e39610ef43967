"""An iterator whose next item can be worked out early, while the caller waits for the disk."""

from collections.abc import Iterator
from typing import TypeVar

Item = TypeVar("Item")


class Prefetching(Iterator[Item]):
    """An item that was fetched early still comes in its turn, and so does an error."""

    def __init__(self, items: Iterator[Item]) -> None:
        self._items = items
        self._fetched: list[Item | Exception] = []

    def fetch(self) -> None:
        """Work out the next item now. Further calls do nothing until it is taken."""
        if not self._fetched:
            try:
                self._fetched.append(next(self._items))
            except Exception as problem:
                self._fetched.append(problem)

    def __next__(self) -> Item:
        item = self._fetched.pop() if self._fetched else next(self._items)
        if isinstance(item, Exception):
            raise item
        return item
