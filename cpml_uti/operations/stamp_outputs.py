"""Carrying out a chunk in the safe order: ledger, outputs, replies, then the inputs' moves."""

import os
from collections.abc import Sequence
from hashlib import sha256
from typing import NamedTuple

from cpml_uti.model.findings import SetupError, error, reason
from cpml_uti.model.records import Status
from cpml_uti.operations.issue import Issuer
from cpml_uti.operations.stamp import Prepared, StampRecord, finish
from cpml_uti.runtime import drop_folder, files
from cpml_uti.runtime.clashes import Clashes
from cpml_uti.runtime.destinations import Destinations
from cpml_uti.runtime.inputs import Input, Inputs


class _Job(NamedTuple):
    item: Input
    prepared: Prepared
    record: StampRecord


_File = tuple[_Job, str, bytes | None]


class Outputs:
    def __init__(self, to: Destinations, inputs: Inputs, dry_run: bool) -> None:
        if (to.in_place or to.moves_inputs) and inputs.has_bytes():
            raise SetupError("--in-place, --done and --failed need files, not standard input.")
        self._to = to
        self._dry_run = dry_run
        self._clashes = Clashes(to, inputs)
        # An output that a second run can make again need not wait for the disk.
        self._durably = to.in_place or to.done is not None or self._clashes.may_replace_inputs

    def carry_out(
        self, items: Sequence[Input], prepared: list[Prepared], issuer: Issuer
    ) -> list[StampRecord]:
        prepared = self.screened(items, prepared)
        records = finish(prepared, issuer)
        self.deliver(items, prepared, records)
        return records

    def screened(self, items: Sequence[Input], prepared: Sequence[Prepared]) -> list[Prepared]:
        pairs = zip(map(self._clashes.check, items), prepared, strict=True)
        return [one.refused(clash) if clash else one for clash, one in pairs]

    def deliver(
        self, items: Sequence[Input], prepared: Sequence[Prepared], records: Sequence[StampRecord]
    ) -> None:
        jobs = list(map(_Job, items, prepared, records))
        if not self._to.moves_inputs or self._dry_run:
            self._write(jobs)
            return
        # One at a time: a crash can then leave only one input both sent and still waiting.
        for job in jobs:
            if self._write([job]):
                self._move(job)

    def _write(self, jobs: list[_Job]) -> bool:
        """Whether all went well. A job that did not is failed, and keeps its number."""
        documents = self._documents(jobs) if self._to.writes_documents else []
        all_written = self._write_files(documents)
        if folder := self._to.reply:
            answers = [
                (job, self._path(folder, job.item, job.record.reply), job.record.reply)
                for job in jobs
            ]
            all_written &= self._write_files(answers)
        return all_written

    def _path(self, folder: str, item: Input, content: bytes | None) -> str:
        wanted = folder + item.relative
        return drop_folder.output_name(wanted, content) if self._to.done and content else wanted

    def _documents(self, jobs: list[_Job]) -> list[_File]:
        documents: list[_File] = []
        for job in jobs:
            item, prepared, record = job
            if record.xml is None:
                continue
            if self._to.out:
                record.output = self._path(self._to.out, item, record.xml)
                documents.append((job, record.output, record.xml))
                continue
            record.output = item.name
            if sha256(record.xml).hexdigest() != prepared.sha256:
                documents.append((job, os.path.realpath(item.name), record.xml))
        return documents

    def _write_files(self, planned: list[_File]) -> bool:
        if self._dry_run:
            return True
        contents = [(path, content) for _, path, content in planned if content is not None]
        expected = {
            path: job.prepared.sha256
            for job, path, content in planned
            if self._to.in_place and content is job.record.xml
        }
        problems = files.write_all(
            contents,
            durably=self._durably,
            check=(lambda path: _check_unchanged(path, expected.get(path))) if expected else None,
        )
        for job, path, _ in planned if problems else ():
            if path in problems:
                _fail(job, f"{path} cannot be written", problems[path])
        return not problems

    def _move(self, job: _Job) -> None:
        item, prepared, record = job
        try:
            if not record.ok:
                if self._to.failed and os.path.isfile(item.name):
                    drop_folder.move(item.name, self._to.failed + item.relative, record)
            elif self._to.done and (record.xml or record.reply or prepared.claims):
                if not self._to.in_place:
                    _check_unchanged(item.name, prepared.sha256)
                drop_folder.move(item.name, self._to.done + item.relative)
        except OSError as problem:
            _fail(job, f"{item.name} cannot be moved away", problem)


def _check_unchanged(path: str, digest: str | None) -> None:
    """An amendment that arrives under the same name in mid-run must not be lost."""
    with open(path, "rb") as stream:
        if sha256(stream.read()).hexdigest() != digest:
            raise OSError("it changed while it was being stamped")


def _fail(job: _Job, what: str, problem: OSError) -> None:
    record = job.record
    kept = " The ledger keeps the trade's UTI." if record.uti else ""
    message = f"{what}: {reason(problem)}. Mend that and run the same command again.{kept}"
    for one in (record, *(record.records or ())):
        one.findings.append(error("unwritable", message))
        one.status = Status.FAILED
        one.uti = one.running_number = one.output = one.xml = None
    if job.prepared.replier:
        record.reply = job.prepared.replier(None, record.findings)
