"""Carrying out a chunk in the safe order: ledger, outputs, replies, then the inputs' moves."""

import os
from collections.abc import Sequence

from cpml_uti.delivery import files
from cpml_uti.delivery.clashes import Clashes
from cpml_uti.delivery.destinations import Destinations
from cpml_uti.delivery.inputs import Input, Inputs
from cpml_uti.model.findings import SetupError
from cpml_uti.model.records import StampRecord
from cpml_uti.operations.issue.stamp import Prepared
from cpml_uti.operations.issue.stamp_job import Job, WhileWaiting


class Outputs:
    """Making one finishes what a stopped run has left, so `inputs` may then list other files."""

    def __init__(self, to: Destinations, inputs: Inputs, dry_run: bool) -> None:
        if (to.in_place or to.moves_inputs) and inputs.has_bytes():
            setting = "in_place" if to.in_place else "done" if to.done else "failed"
            raise SetupError("needs files, not standard input.", setting=setting)
        self._to, self._inputs, self._dry_run = to, inputs, dry_run
        self._clashes = Clashes(to, inputs)
        self._mover = None
        if to.moves_inputs or to.in_place or self._clashes.may_replace_inputs:
            from cpml_uti.operations.issue.stamp_moves import InputMover

            self._mover = InputMover(to, inputs, dry_run)
            self._clashes = Clashes(to, inputs)  # of the inputs as they are now

    def screened(self, prepared: Sequence[Prepared]) -> list[Prepared]:
        """Refuse the inputs whose outputs would clash, before the ledger gives them a number."""
        screened = []
        for one in prepared:
            item = one.item
            if remark := self._inputs.set_aside.get(item.name):
                one = one.refused(remark)._replace(findings=[remark], plan=None)
            elif clash := self._clashes.check(item):
                one = one.refused(clash)
            screened.append(one)
        return screened

    def deliver(
        self, prepared: Sequence[Prepared], records: Sequence[StampRecord], meanwhile: WhileWaiting
    ) -> None:
        """A job that goes wrong is failed, keeps its number, and stays for the next run."""
        jobs = list(map(Job, [one.item for one in prepared], prepared, records))
        if self._mover and self._to.moves_inputs:
            jobs = self._mover.move_away(jobs, meanwhile)
        if self._to.writes_documents:
            self._write_documents([job for job in jobs if job.record.xml is not None], meanwhile)
        if folder := self._to.reply:
            self._write([(job, folder + job.item.relative, job.record.reply) for job in jobs])

    def _write_documents(self, jobs: list[Job], meanwhile: WhileWaiting) -> None:
        plain, replacing, out = [], [], self._to.out
        for job in jobs:
            item, _, record = job
            path = record.output = out + item.relative if out else item.name
            if not out or (self._clashes.may_replace_inputs and _is_own(path, item)):
                replacing.append(job)
            else:
                plain.append((job, path, record.xml))
        self._write(plain)
        if self._mover:
            self._mover.replace(replacing, meanwhile)

    def _write(self, planned: list[tuple[Job, str, bytes | None]]) -> None:
        if self._dry_run:
            return
        problems = files.write_all([(path, content) for _, path, content in planned if content])
        for job, path, _ in planned:
            if path in problems:
                job.fail(f"{path} cannot be written", problems[path])


def _is_own(output: str, item: Input) -> bool:
    return item.data is None and os.path.realpath(output) == os.path.realpath(item.name)
