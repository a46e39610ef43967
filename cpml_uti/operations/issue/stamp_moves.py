"""What goes where, when a run moves or replaces its inputs. `delivery.handover` does it safely."""

import json
import os
import stat
from hashlib import sha256

from cpml_uti.delivery import free_names
from cpml_uti.delivery.destinations import Destinations, findings_beside
from cpml_uti.delivery.handover import ANY_LINK, Move, Output, finish_stopped, hand_over
from cpml_uti.delivery.inputs import Inputs
from cpml_uti.model.findings import Finding, warning
from cpml_uti.model.records import StampRecord
from cpml_uti.operations.issue.stamp_job import Job, WhileWaiting


class InputMover:
    """Making one finishes what a stopped run has left, so `inputs` may then list other files."""

    def __init__(self, to: Destinations, inputs: Inputs, dry_run: bool) -> None:
        self._to, self._inputs, self._dry_run = to, inputs, dry_run
        journals = [] if dry_run else inputs.journals()
        keeping = [to.real[setting] for setting in ("done", "failed") if setting in to.real]
        for journal in journals:
            finish_stopped(journal, keeping, inputs.max_size)
        if journals or (to.moves_inputs and inputs.has_links):
            inputs.list_again(stay_inside=to.moves_inputs)

    def move_away(self, jobs: list[Job], meanwhile: WhileWaiting) -> list[Job]:
        """Deal with the inputs that a drop folder has a place for, and return the others."""
        jobs = [job for job in jobs if not _is_awaited(job.record)]
        leaving = [job for job in jobs if self._to.done or not job.record.ok]
        others = [job for job in jobs if not self._to.done and job.record.ok]
        reserved: set[str] = set()
        self._hand_over([(job, self._move(job, reserved)) for job in leaving], meanwhile)
        return others

    def replace(self, jobs: list[Job], meanwhile: WhileWaiting) -> None:
        """Put each stamped document in the place of its input, unless the two are the same."""
        planned = []
        for job in jobs:
            name, xml = job.item.name, job.record.xml or b""
            if (digest := sha256(xml).hexdigest()) != job.prepared.sha256:
                path = os.path.realpath(name) if os.path.islink(name) else name
                outputs = [Output(path, xml, overwrites=True, original=path)]
                planned.append((job, Move(name, _read(job), outputs, False, replaced_by=digest)))
        self._hand_over(planned, meanwhile)

    def _move(self, job: Job, reserved: set[str]) -> Move:
        """What goes where, for an input of a drop folder."""
        (name, relative, *_), prepared, record = job
        to, is_set_aside = self._to, name in self._inputs.set_aside
        move = Move(name, ANY_LINK if is_set_aside else _read(job), [], takes_source=False)
        if record.xml is not None and to.out:
            move.outputs.append(Output(to.out + relative, record.xml))
        elif record.xml is not None and to.in_place and to.done:
            move.outputs.append(Output(to.done + relative, record.xml, original=name))
        if record.reply and to.reply:
            move.outputs.append(Output(to.reply + relative, record.reply, not to.done))
        if not _can_be_moved(name, prepared.sha256 is not None):
            return move
        if not record.ok and to.failed:
            # The findings go first, so that a failed input never lies there without them.
            move.keep_at = _reserve(name, to.failed + relative, reserved)
            findings = json.dumps(record.to_dict(), indent=2).encode() + b"\n"
            path = findings_beside(move.keep_at)
            move.outputs.append(Output(path, findings, overwrites=True))
            move.takes_source = move.needs_source = True
        elif record.ok and to.done and (move.outputs or prepared.claims or is_set_aside):
            move.takes_source = True
            move.keep_at = None if to.in_place and record.xml else to.done + relative
        return move

    def _hand_over(self, planned: list[tuple[Job, Move]], meanwhile: WhileWaiting) -> None:
        planned = [pair for pair in planned if pair[1].outputs or pair[1].takes_source]
        if planned and not self._dry_run:
            hand_over([move for _, move in planned], self._inputs.max_size, meanwhile)
        for job, move in planned:
            record = job.record
            if record.xml is not None and self._to.in_place:
                record.output = job.item.name
            elif record.xml is not None and self._to.out and not move.replaced_by:
                record.output = (
                    _foreseen(move) if self._dry_run else next(iter(move.delivered), None)
                )
            if move.problem:
                job.fail(*move.problem, has_gone=bool(move.delivered))
            elif move.was_overtaken:
                job.add(_overtaken(job, move))


def _foreseen(move: Move) -> str:
    path, content, overwrites, _ = move.outputs[0]

    def is_free(name: str) -> bool:
        return overwrites or not os.path.lexists(name) or free_names.is_repeat(content, name)

    return free_names.free_name(path, is_free)


def _reserve(source: str, wanted: str, reserved: set[str]) -> str:
    def is_free(name: str) -> bool:
        is_unused = not os.path.lexists(name) or free_names.is_copy(source, name)
        return is_unused and name not in reserved

    reserved.add(name := free_names.free_name(wanted, is_free))
    return name


def _read(job: Job) -> str:
    """The fingerprint that the input had when it was read."""
    return job.prepared.sha256 or job.prepared.findings[0].code


def _is_awaited(record: StampRecord) -> bool:
    """Such a report is tried again by each run, and gets its one reply when it has a UTI."""
    parts = () if record.ok else (record, *(record.records or ()))
    return any(found.code == "uti-awaited" for part in parts for found in part.findings)


def _can_be_moved(path: str, was_read: bool) -> bool:
    """False for a pipe, a device or a folder. One that is gone fails later, unsent."""
    try:
        mode = os.stat(path).st_mode
    except (OSError, ValueError):
        return was_read or os.path.islink(path)
    return stat.S_ISREG(mode) or (stat.S_ISDIR(mode) and os.path.islink(path))


def _overtaken(job: Job, move: Move) -> Finding:
    what = "was not moved" if move.needs_source else "is delivered, but was not kept"
    return warning(
        "unwritable",
        f"Another file took the name {job.item.name} while it was being stamped. The document "
        f"that was read {what}. The new file stays for the next run.",
    )
