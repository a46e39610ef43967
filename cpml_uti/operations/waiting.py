"""Inputs that wait for the end of their run, and the records that must wait behind them."""

import sqlite3
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from itertools import chain

from cpml_uti.model.findings import SetupError
from cpml_uti.model.records import StampRecord
from cpml_uti.operations.issue import Issuer
from cpml_uti.operations.stamp import Prepared, attempt

Deliver = Callable[[Sequence[Prepared], Sequence[StampRecord]], None]


def in_input_order(
    chunks: Iterable[Sequence[Prepared]], issuer: Issuer, deliver: Deliver
) -> Iterator[list[StampRecord]]:
    """Each file's record, once `deliver` has had it. What waits is kept on disk."""

    def decided(files: Sequence[Prepared], may_wait: bool) -> list[StampRecord | None]:
        records = attempt(files, issuer, may_wait)
        done = [one for one, record in zip(files, records, strict=True) if record]
        deliver(done, list(filter(None, records)))
        return records

    remaining = ((files, decided(files, True)) for files in chunks)
    while (chunk := next(remaining, None)) and all(chunk[1]):
        yield list(filter(None, chunk[1]))
    if chunk is None:
        return
    from cpml_uti.operations.spool import Spool

    try:
        with closing(Spool()) as spool:
            for more in chain([chunk], remaining):
                spool.add(*more)
            for places, waiting in spool.waiting():
                spool.put(zip(places, decided(waiting, False), strict=True))
            yield from spool.records()
    except sqlite3.Error as problem:
        raise SetupError(f"The temporary folder cannot be used ({problem}).") from problem
