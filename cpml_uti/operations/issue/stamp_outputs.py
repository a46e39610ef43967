"""What goes where, once a chunk is in the ledger: outputs, replies, and then the inputs.

Wherever an input is moved or replaced, `delivery.handover` does it safely.
"""

import os
from collections.abc import Sequence
from functools import partial
from hashlib import sha256
from typing import NamedTuple

from cpml_uti.delivery import files, free_names, system
from cpml_uti.delivery.destinations import Destinations, can_be_moved, move_to_failed
from cpml_uti.delivery.handover import ANY_LINK, Move, Output, hand_over
from cpml_uti.delivery.inputs import Input, Inputs
from cpml_uti.delivery.paths import as_stored
from cpml_uti.model.findings import Finding, error, reason, warning
from cpml_uti.model.records import StampRecord, Status
from cpml_uti.operations.issue.stamp import Prepared, WhileWaiting


class _Job(NamedTuple):
    item: Input
    prepared: Prepared
    record: StampRecord

    @property
    def all_records(self) -> list[StampRecord]:
        return [self.record, *(self.record.records or ())]

    @property
    def fingerprint(self) -> str:
        """That of the input when it was read."""
        return self.prepared.sha256 or self.prepared.findings[0].code

    @property
    def is_awaited(self) -> bool:
        """Such a report is tried again by each run, and gets its one reply when it has a UTI."""
        records = () if self.record.ok else self.all_records
        return any(found.code == "uti-awaited" for one in records for found in one.findings)

    def fail(self, what: str, problem: OSError, has_gone: bool = False) -> None:
        record = self.record
        kept = " The ledger keeps the trade's UTI." if record.uti else ""
        if has_gone := has_gone and bool(record.xml):
            kept = " The stamped document has been delivered, and will not be again."
        message = f"{what}: {reason(problem)}. Mend that and run the same command again.{kept}"
        for one in self.all_records:
            one.findings.append(error("unwritable", message))
            one.status = Status.FAILED
            one.uti = one.running_number = one.xml = None
            one.output = one.output if has_gone else None
        if self.prepared.replier:
            record.reply = self.prepared.replier(None, record.findings)


class Outputs:
    """Making one finishes what a stopped run has left, so `inputs` may then list other files."""

    def __init__(self, to: Destinations, inputs: Inputs, dry_run: bool) -> None:
        self._to, self._inputs, self._dry_run = to, inputs, dry_run
        to.finish_stopped_runs(inputs, dry_run)
        self._in_the_way = to.inputs_in_the_way(inputs)
        self._may_share_output = bool(to.out or to.reply) and len(inputs.groups) > 1
        self._input_by_output: dict[str, str] = {}

    def screened(self, prepared: Sequence[Prepared]) -> list[Prepared]:
        """Refuse the inputs whose outputs would clash, before the ledger gives them a number."""
        screened = []
        for one in prepared:
            if remark := self._inputs.set_aside.get(one.item.name):
                one = one.refused(remark)._replace(findings=[remark], plan=None)
            elif not one.item.refusal and (clash := self._clash(one.item)):
                # What a worker found at that path may depend on how far this run had come.
                others = [found for found in one.findings if found.code != "unwritable"]
                one = one._replace(findings=others).refused(error("unwritable", clash))
            screened.append(one)
        return screened

    def _clash(self, item: Input) -> str | None:
        """No output may take the place of another input's output, or of another input."""
        if self._may_share_output:
            identity = os.path.abspath(item.name) if item.data is None else item.relative
            first = self._input_by_output.setdefault(as_stored(item.relative), identity)
            if first != identity:
                way_out = "Rename one, or give the folder above both."
                return f"{item.relative} is already the output of {first}. {way_out}"
        if self._in_the_way:
            for folder in filter(None, (self._to.out, self._to.reply)):
                target = os.path.realpath(folder + item.relative)
                is_own = folder == self._to.out and target == os.path.realpath(item.name)
                if target in self._in_the_way and not is_own:
                    return f"{target} is an input, and would be lost. Write to another folder."
        return None

    def deliver(
        self, prepared: Sequence[Prepared], records: Sequence[StampRecord], meanwhile: WhileWaiting
    ) -> list[Prepared]:
        """Gives the inputs whose output did not go out. Each fails, and keeps its number."""
        to, jobs = self._to, list(map(_Job, [one.item for one in prepared], prepared, records))
        sound = [job for job in jobs if job.record.ok]
        if to.moves_inputs:
            jobs = [job for job in jobs if not job.is_awaited]
            leaving = [job for job in jobs if to.done or not job.record.ok]
            jobs = [job for job in jobs if not to.done and job.record.ok]
            reserved: set[str] = set()
            self._hand_over([(job, self._move(job, reserved)) for job in leaving], meanwhile)
        if to.writes_documents:
            self._write_documents(jobs, meanwhile)
        written = {id(job) for job in sound if job.record.output}
        if to.reply:
            replies = [(job, to.reply + job.item.relative, job.record.reply) for job in jobs]
            self._write(replies, meanwhile)
        return [job.prepared for job in sound if not (job.record.ok or id(job) in written)]

    def _write_documents(self, jobs: list[_Job], meanwhile: WhileWaiting) -> None:
        plain, replacing, out = [], [], self._to.out
        for job in jobs:
            item, prepared, record = job
            if record.xml is None:
                continue
            path = record.output = out + item.relative if out else item.name
            if out and not (self._in_the_way and _is_own(path, item)):
                plain.append((job, path, record.xml))
            elif (digest := sha256(record.xml).hexdigest()) != prepared.sha256:
                path = os.path.realpath(item.name) if os.path.islink(item.name) else item.name
                outputs = [Output(path, record.xml, overwrites=True, original=path)]
                move = Move(item.name, job.fingerprint, outputs, False, replaced_by=digest)
                replacing.append((job, move))
        self._write(plain, meanwhile)
        self._hand_over(replacing, meanwhile)

    def _write(
        self, planned: Sequence[tuple[_Job, str, bytes | None]], meanwhile: WhileWaiting
    ) -> None:
        contents = [(path, content) for _, path, content in planned if content]
        if self._dry_run or not contents:
            return
        problems = system.alongside(meanwhile, partial(files.write_all, contents), len(contents))
        for job, path, _ in planned:
            if path in problems:
                job.fail(f"{path} cannot be written", problems[path])

    def _move(self, job: _Job, reserved: set[str]) -> Move:
        """What goes where, for an input of a drop folder."""
        (name, relative, *_), prepared, record = job
        to, is_set_aside = self._to, name in self._inputs.set_aside
        move = Move(name, ANY_LINK if is_set_aside else job.fingerprint, [], takes_source=False)
        if record.xml is not None and to.out:
            move.outputs.append(Output(to.out + relative, record.xml))
        elif record.xml is not None and to.in_place and to.done:
            move.outputs.append(Output(to.done + relative, record.xml, original=name))
        if record.reply and to.reply:
            move.outputs.append(Output(to.reply + relative, record.reply, not to.done))
        if not can_be_moved(name, prepared.sha256 is not None):
            return move
        if not record.ok and to.failed:
            move_to_failed(move, to.failed + relative, record, reserved)
        elif record.ok and to.done and (move.outputs or prepared.claims or is_set_aside):
            move.takes_source = True
            move.keep_at = None if to.in_place and record.xml else to.done + relative
        return move

    def _hand_over(self, planned: list[tuple[_Job, Move]], meanwhile: WhileWaiting) -> None:
        planned = [(job, move) for job, move in planned if move.outputs or move.takes_source]
        if planned and not self._dry_run:
            hand_over([move for _, move in planned], self._inputs.max_size, meanwhile)
        for job, move in planned:
            record = job.record
            if record.xml is not None and self._to.in_place:
                record.output = job.item.name
            elif record.xml is not None and self._to.out and not move.replaced_by:
                names = [_foreseen(move.outputs[0])] if self._dry_run else move.delivered
                record.output = next(iter(names), None)
            if move.problem:
                job.fail(*move.problem, has_gone=bool(move.delivered))
            elif move.was_overtaken:
                for one in job.all_records:
                    one.findings.append(_overtaken(move))


def _is_own(output: str, item: Input) -> bool:
    return item.data is None and os.path.realpath(output) == os.path.realpath(item.name)


def _foreseen(output: Output) -> str:
    def is_free(name: str) -> bool:
        return not os.path.lexists(name) or free_names.is_repeat(output.content, name)

    return free_names.free_name(output.path, is_free)


def _overtaken(move: Move) -> Finding:
    what = "was not moved" if move.needs_source else "is delivered, but was not kept"
    return warning(
        "unwritable",
        f"Another file took the name {move.source} while it was being stamped. The document "
        f"that was read {what}. The new file stays for the next run.",
    )
