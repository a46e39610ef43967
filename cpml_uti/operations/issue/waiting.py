"""Inputs that wait for the end of their run, and the records that must wait behind them."""

import sqlite3
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from itertools import chain

from cpml_uti.delivery.ahead import Ahead
from cpml_uti.model.findings import SetupError
from cpml_uti.model.records import StampRecord
from cpml_uti.operations.issue.issuer import Issuer
from cpml_uti.operations.issue.stamp import Prepared, attempt
from cpml_uti.operations.issue.stamp_job import Meanwhile

Deliver = Callable[[Sequence[Prepared], Sequence[StampRecord], Meanwhile], None]
_Decided = tuple[Sequence[Prepared], list[StampRecord | None]]


def in_input_order(
    chunks: Iterable[Sequence[Prepared]], issuer: Issuer, deliver: Deliver
) -> Iterator[list[StampRecord]]:
    """Each file's record, once `deliver` has had it. What waits is kept on disk."""
    decided = Ahead((files, attempt(files, issuer, True)) for files in chunks)

    def delivered(chunk: _Decided) -> _Decided:
        files, records = chunk
        done = [one for one, record in zip(files, records, strict=True) if record]
        deliver(done, list(filter(None, records)), decided.fetch)
        return chunk

    remaining = map(delivered, decided)
    while (chunk := next(remaining, None)) and all(chunk[1]):
        yield list(filter(None, chunk[1]))
    if chunk is None:
        return
    from cpml_uti.operations.issue.spool import Spool

    try:
        with closing(Spool()) as spool:
            for more in chain([chunk], remaining):
                spool.add(*more)
            for places, waiting in spool.waiting():
                _, records = delivered((waiting, attempt(waiting, issuer)))
                spool.put(zip(places, records, strict=True))
            yield from spool.records()
    except sqlite3.Error as problem:
        raise SetupError(f"The temporary folder cannot be used ({problem}).") from problem
