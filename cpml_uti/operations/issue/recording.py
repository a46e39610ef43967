"""With `record_only`, a run that passes over all its inputs must not look like a recovery."""

from collections.abc import Sequence

from cpml_uti.model.findings import FEW_NAMES, Finding, error, note, some_of
from cpml_uti.model.records import Record, Status

PASSED_OVER = note("not-recorded", "It carries no UTI, so it was passed over.")


class Recording:
    """It sees a run's records, and says at the end whether the run fails."""

    def __init__(self) -> None:
        self._has_uti, self._count = False, 0
        self._names: list[str] = []

    def see(self, records: Sequence[Record]) -> None:
        for record in records:
            self._has_uti |= bool(record.uti) and record.status != Status.SKIPPED
            if any(found.code == PASSED_OVER.code for found in record.findings):
                self._count += 1
                if len(self._names) < FEW_NAMES:
                    self._names.append(_name_of(record))

    def failure(self) -> Finding | None:
        if self._has_uti or not self._count:
            return None
        return error(
            "not-recorded",
            f"No UTI was recorded. Passed over, with none: {some_of(self._names, self._count)}. "
            "Give what was written with the UTIs in it, and not the originals.",
        )


def _name_of(record: Record) -> str:
    if row := getattr(record, "row", None):
        return f"row {row}"
    name = record.source or "the trade"
    return f"{name} record {record.record}" if record.record else name


def failure_of(wholes: Sequence[Record]) -> Finding | None:
    recording = Recording()
    for whole in wholes:
        recording.see(whole.records or [whole])
    return recording.failure()


def judge_alone(record: Record) -> None:
    """Where one input is the whole run, it is the input that fails."""
    if record.status == Status.SKIPPED and (failure := failure_of([record])):
        record.status = Status.FAILED
        others = [found for found in record.findings if found.code != failure.code]
        record.findings = [*others, failure]
