"""Running one function over many inputs, on several cores, with the results in input order.

Workers only read and compute. The ledger and every file are written by the calling process, so
the number of workers cannot change a result, and a worker's death loses nothing.
"""

import os
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from itertools import chain, islice
from typing import Self, TypeVar

from cpml_uti.delivery.chunks import chunked
from cpml_uti.delivery.inputs import Input, Inputs
from cpml_uti.model.findings import SetupError

Result = TypeVar("Result")


@contextmanager
def kept_on_error(records: list[Result]) -> Iterator[list[Result]]:
    """An error in the block takes the records with it, since they may have been committed."""
    try:
        yield records
    except SetupError as problem:
        problem.records = records
        raise


class Results(Iterator[Result]):
    """The work is done as it is iterated. To stop early, call `close()` or use a `with` block."""

    def __init__(self, results: Generator[Result], held: ExitStack | None = None) -> None:
        self._results, self._held = results, held or ExitStack()

    def __next__(self) -> Result:
        try:
            return next(self._results)
        except BaseException:
            self.close()
            raise

    def _at_once(self) -> Self:
        """Do all the work now, and keep the records for whoever iterates."""
        with kept_on_error(list[Result]()) as records:
            records += self
        self._results = (record for record in records)
        return self

    def close(self) -> None:
        with self._held:
            self._results.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class Batch(Results[Result]):
    """The records of `total` inputs, in order."""

    def __init__(
        self, results: Generator[Result], total: int, held: ExitStack | None = None
    ) -> None:
        super().__init__(results, held)
        self.total = total


def in_chunks(
    work: Callable[[list[Input]], list[Result]], inputs: Inputs, jobs: int | None
) -> Generator[list[Result]]:
    """`work` gives one result for each input, and both must pickle.

    `jobs` of None means one for each core.
    """
    if jobs is None:
        jobs = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    elif jobs < 1:
        raise SetupError("must be 1 or more.", setting="jobs")
    chunks = chunked(inputs)
    first = list(islice(chunks, jobs or 1))
    if len(first) < 2:
        for chunk in chain(first, chunks):
            yield chunk.joined(map(work, chunk.pieces))
        return
    from cpml_uti.delivery.pool import run

    yield from run(work, chain(first, chunks), len(first))


def each(work: Callable[[Input], list[Result]], inputs: Inputs, jobs: int | None) -> Batch[Result]:
    def results() -> Generator[Result]:
        with closing(in_chunks(partial(_for_each, work), inputs, jobs)) as chunks:
            yield from chain.from_iterable(chain.from_iterable(chunks))

    return Batch(results(), len(inputs))


def _for_each(work: Callable[[Input], list[Result]], chunk: list[Input]) -> list[list[Result]]:
    return list(map(work, chunk))
