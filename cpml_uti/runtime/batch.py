"""Running one function over many inputs, on several cores, with the results in input order.

Workers only read and compute. The ledger and every file are written by the calling process, so
the number of workers cannot change a result, and a worker's death loses nothing.
"""

import os
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing
from functools import partial
from itertools import chain, islice
from typing import Generic, Self, TypeVar

from cpml_uti.model.findings import SetupError
from cpml_uti.runtime.inputs import Input, Inputs

Result = TypeVar("Result")
# Each input behind its size, as a plain tuple, which pickles several times faster.
_Sized = list[tuple[int, tuple[object, ...]]]

CHUNK_INPUTS = 500
_CHUNK_BYTES = 4 * 1024**2


class Batch(Iterator[Result], Generic[Result]):
    """The records of `total` inputs, in order. The work is done as it is iterated.

    To stop early, call `close()` or use it in a `with` block.
    """

    def __init__(
        self, results: Generator[Result, None, None], total: int, held: ExitStack | None = None
    ) -> None:
        self._results = results
        self._held = held or ExitStack()
        self.total = total

    def __next__(self) -> Result:
        try:
            return next(self._results)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        with self._held:
            self._results.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def in_chunks(
    work: Callable[[list[Input]], list[Result]], inputs: Inputs, jobs: int | None
) -> Generator[list[Result], None, None]:
    """`work` gives one result for each input, and both must pickle.

    `jobs` of None means one for each core.
    """
    if jobs is None:
        jobs = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    elif jobs < 1:
        raise SetupError("--jobs must be 1 or more.")
    chunks = _chunked(inputs)
    by_size = partial(_by_size, work)
    first = list(islice(chunks, jobs or 1))
    if len(first) < 2:
        yield from (by_size(chunk) for chunk, _ in chain(first, chunks))
        return
    from cpml_uti.runtime.pool import run

    yield from run(by_size, chain(first, chunks), len(inputs), len(first))


def each(work: Callable[[Input], list[Result]], inputs: Inputs, jobs: int | None) -> Batch[Result]:
    def results() -> Generator[Result, None, None]:
        with closing(in_chunks(partial(_for_each, work), inputs, jobs)) as chunks:
            yield from chain.from_iterable(chain.from_iterable(chunks))

    return Batch(results(), len(inputs))


def _for_each(work: Callable[[Input], list[Result]], chunk: list[Input]) -> list[list[Result]]:
    return list(map(work, chunk))


def _by_size(work: Callable[[list[Input]], list[Result]], chunk: _Sized) -> list[Result]:
    """Documents of like size tend to be of one kind, and run faster one after another."""
    order = sorted(range(len(chunk)), key=lambda place: chunk[place][0])
    results = dict(zip(order, work([Input._make(chunk[at][1]) for at in order]), strict=True))
    return [results[place] for place in range(len(chunk))]


def _chunked(inputs: Inputs) -> Iterator[tuple[_Sized, int]]:
    """Each chunk with its weight: how many usual ones it stands for.

    A large input is alone in its chunk, so that no other fails for the memory that it takes.
    """
    chunk: _Sized = []
    total = 0
    for item in inputs:
        size = item.size()
        if chunk and (len(chunk) == CHUNK_INPUTS or total + size > _CHUNK_BYTES):
            yield chunk, 1 + total // _CHUNK_BYTES
            chunk, total = [], 0
        chunk.append((size, tuple(item)))
        total += size
    if chunk:
        yield chunk, 1 + total // _CHUNK_BYTES
