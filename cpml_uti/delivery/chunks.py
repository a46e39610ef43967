"""Cutting a run into chunks, one for each commit, and a chunk into pieces for the workers."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import TypeVar

from cpml_uti.delivery.inputs import Input, Inputs

Result = TypeVar("Result")

CHUNK_INPUTS = 1000
_CHUNK_BYTES = 4 * 1024**2
_PIECE_INPUTS = 250
_OUTER_CHUNK_INPUTS = 500


class Chunk:
    """The inputs of one commit, in pieces by size, since like documents run faster together."""

    def __init__(self, inputs: list[Input], sizes: list[int]) -> None:
        self._order = sorted(range(len(inputs)), key=sizes.__getitem__)
        ordered = [inputs[place] for place in self._order]
        self.pieces = [
            ordered[at : at + _PIECE_INPUTS] for at in range(0, len(inputs), _PIECE_INPUTS)
        ]
        self.weight = 1 + sum(sizes) // _CHUNK_BYTES
        """How many usual chunks it stands for."""

    def joined(self, results: Iterable[list[Result]]) -> list[Result]:
        """Put the pieces' results back into the order of the inputs."""
        by_place = dict(zip(self._order, chain.from_iterable(results), strict=True))
        return [by_place[place] for place in range(len(by_place))]


def chunked(inputs: Inputs) -> Iterator[Chunk]:
    """A large input is alone in its chunk, so that no other fails for the memory that it takes."""
    chunk: list[Input] = []
    sizes: list[int] = []
    total, count = 0, len(inputs)
    most = _most_inputs(0, count)
    for place, item in enumerate(inputs):
        size = item.size()
        if chunk and (len(chunk) == most or total + size > _CHUNK_BYTES):
            yield Chunk(chunk, sizes)
            chunk, sizes, total, most = [], [], 0, _most_inputs(place, count)
        chunk.append(item)
        sizes.append(size)
        total += size
    if chunk:
        yield Chunk(chunk, sizes)


def _most_inputs(done: int, count: int) -> int:
    """Large chunks wait less for the disk. At both ends of a run they would leave cores idle."""
    is_near_an_end = min(done, count - done - CHUNK_INPUTS) < CHUNK_INPUTS
    return min(CHUNK_INPUTS, _OUTER_CHUNK_INPUTS) if is_near_an_end else CHUNK_INPUTS
