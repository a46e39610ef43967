"""The one verdict: `match` for a right hash with no reservation, which the run may add or lift."""

from collections.abc import Generator, Iterable
from contextlib import ExitStack, closing
from itertools import chain
from typing import TypeAlias

from cpml_uti.model.findings import Finding
from cpml_uti.model.records import Status
from cpml_uti.operations.check.verify.clones import DUPLICATE, Sightings
from cpml_uti.operations.check.verify.examined import Examined
from cpml_uti.operations.check.verify.reservations import CARRIED, NUMBER
from cpml_uti.operations.check.verify.verdict import VerifyRecord
from cpml_uti.operations.held_records import HeldRecords
from cpml_uti.schemes.registry import scheme_named

_MOST_IN_MEMORY, _WRITTEN_AT_ONCE = 10_000, 400  # so that a usual day's run needs no disk
# A record, its reservations, and its `uti_in_series` if another trade may have that too.
_Waiting: TypeAlias = tuple[VerifyRecord, list[Finding], int | None]


def concluded(pages: Iterable[list[Examined]]) -> Generator[VerifyRecord]:
    """In order. From the first that a later trade could bear on, they wait for the run's end."""
    waiting: list[_Waiting] = []
    in_own_documents: set[int] = set()
    with ExitStack() as stack:
        sightings = stack.enter_context(closing(Sightings()))
        held: HeldRecords[_Waiting] | None = None
        for page in pages:
            for one in page:
                record, uti_in_series = one.record, None
                uti = record.uti if record.status == Status.MATCH else None
                if one.place:
                    # One that carries another UTI does not compete for this one.
                    claimed = None if _has(one.reservations, CARRIED) else uti
                    uti_in_series = sightings.add(one.place, record.hash, claimed)
                if uti and one.is_in_own_document:
                    in_own_documents.add(hash(uti))
                if waiting or (uti and not one.is_settled):
                    waiting.append(
                        (record, one.reservations, None if one.is_settled else uti_in_series)
                    )
                else:
                    yield _with_verdict(record, one.reservations)
            if len(waiting) > _MOST_IN_MEMORY + _WRITTEN_AT_ONCE:
                held = held or stack.enter_context(closing(HeldRecords()))
                held.add(waiting[_MOST_IN_MEMORY:])
                del waiting[_MOST_IN_MEMORY:]
        clones, duplicates = sightings.census()
        in_order = chain(waiting[:_MOST_IN_MEMORY], held or (), waiting[_MOST_IN_MEMORY:])
        for record, reservations, uti_in_series in in_order:
            left = reservations
            if left and (hash(record.uti) in in_own_documents or _is_among(record, clones)):
                left = [found for found in left if found.code != NUMBER]
            if uti_in_series in duplicates and not _has(left, DUPLICATE.code):
                left = [*left, DUPLICATE]
            yield _with_verdict(record, left)


def _has(reservations: list[Finding], code: str) -> bool:
    return bool(reservations) and any(found.code == code for found in reservations)


def _is_among(record: VerifyRecord, clones: dict[int, int]) -> bool:
    """Whether the run has enough trades with its terms for its running number."""
    numbers = scheme_named(record.scheme or "").running_numbers
    return record.running_number in numbers[: clones.get(hash(record.hash), 0)]


def _with_verdict(record: VerifyRecord, reservations: list[Finding]) -> VerifyRecord:
    if reservations and record.status == Status.MATCH:
        # A UTI that the ledger confirms may hold no hash, and then has no running number.
        record.status = Status.HASH_ONLY if record.running_number else Status.MISMATCH
        record.findings += reservations
    if record.status == Status.MATCH or record.expected_uti == record.uti:
        record.expected_uti = None
    return record
