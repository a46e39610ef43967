"""The conditions of a query, and the numbers that meet them, a page at a time."""

from collections.abc import Iterator

from cpml_uti.ledger.stores.base import PAGE, Store


class Selection:
    def __init__(self, table: str, number: str) -> None:
        self._table, self._number = table, number
        self._tests: list[str] = []
        self._values: list[object] = []
        self._is_indexed = False

    def where(self, test: str, *values: object, is_indexed: bool = True) -> None:
        self._tests.append(f" AND ({test})")
        self._values += values
        self._is_indexed |= is_indexed

    def pages(
        self, store: Store, cursor: int | None = None, newest_first: bool = False
    ) -> Iterator[list[int]]:
        """Past the cursor, which is the last number that the reader has had.

        What others add meanwhile is left out, so that a slow reader comes to an end.
        """
        # Adding 0 keeps a planner from walking all numbers in order, past a test's own index.
        number = f"{self._number} + 0" if self._is_indexed else self._number
        query = (
            f"SELECT {self._number} FROM {{{self._table}}} AS one WHERE {number} BETWEEN ? AND ?"
            f"{''.join(self._tests)} ORDER BY {number} {'DESC' if newest_first else 'ASC'} LIMIT ?"
        )
        first, last, most = 1, store.last_seq(), PAGE
        while True:
            if cursor is not None and newest_first:
                last = max(min(last, cursor - 1), 0)
            elif cursor is not None:
                first = min(max(first, cursor + 1), last + 1)
            numbers = [one for (one,) in store.select(query, [first, last, *self._values, most])]
            for start in range(0, len(numbers), PAGE):
                yield numbers[start : start + PAGE]
            if len(numbers) < most:
                return
            # Each query sorts all that is left, so a reader who goes on gets much more at once.
            cursor, most = numbers[-1], 100 * PAGE
