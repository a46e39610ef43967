"""Moving inputs away once the ledger has their receipts. To take one in twice does no harm."""

from cpml_uti.delivery.destinations import Destinations, can_be_moved, move_to_failed
from cpml_uti.delivery.handover import ANY_LINK, Move, hand_over
from cpml_uti.delivery.inputs import Inputs
from cpml_uti.model.findings import error, reason
from cpml_uti.model.records import Status
from cpml_uti.operations.track.reading import ReadInput
from cpml_uti.operations.track.records import TrackRecord


def move_away(
    judged: list[tuple[ReadInput, list[TrackRecord]]], inputs: Inputs, to: Destinations
) -> list[TrackRecord]:
    """Each input comes with its failures. Gives a record for each that could not be moved."""
    moves, reserved = [], set[str]()
    for ((name, relative, *_), fingerprint, _), failures in judged:
        if not can_be_moved(name, was_read=False):
            continue
        move = Move(name, ANY_LINK if name in inputs.set_aside else fingerprint, [])
        if failures and to.failed:
            whole = TrackRecord(source=name, status=Status.FAILED, records=failures)
            move_to_failed(move, to.failed + relative, whole, reserved)
        elif not failures and to.done:
            move.keep_at = to.done + relative
        if move.keep_at:
            moves.append(move)
    if moves:
        hand_over(moves, inputs.max_size, lambda: None)
    return [_unmoved(move.source, *move.problem) for move in moves if move.problem]


def _unmoved(name: str, what: str, problem: OSError) -> TrackRecord:
    message = f"{what}: {reason(problem)}. Mend that and run the same command again."
    return TrackRecord(source=name, status=Status.FAILED, findings=[error("unwritable", message)])
