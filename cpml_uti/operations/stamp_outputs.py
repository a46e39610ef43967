"""Carrying out a chunk in the safe order: ledger, outputs, replies, then the inputs' moves."""

import json
import os
import stat
from collections.abc import Sequence
from hashlib import sha256
from typing import NamedTuple

from cpml_uti.model.findings import Finding, SetupError, error, reason, warning
from cpml_uti.model.records import Status
from cpml_uti.operations.stamp import Prepared, StampRecord
from cpml_uti.runtime import files, free_names
from cpml_uti.runtime.clashes import Clashes
from cpml_uti.runtime.destinations import Destinations
from cpml_uti.runtime.handover import ANY_LINK, Output, Parcel, finish_stopped, hand_over
from cpml_uti.runtime.inputs import Input, Inputs


class _Job(NamedTuple):
    item: Input
    prepared: Prepared
    record: StampRecord


class Outputs:
    """Making one finishes what a stopped run has left, so `inputs` may then list other files."""

    def __init__(self, to: Destinations, inputs: Inputs, dry_run: bool) -> None:
        if (to.in_place or to.moves_inputs) and inputs.has_bytes():
            raise SetupError("--in-place, --done and --failed need files, not standard input.")
        self._to, self._inputs, self._dry_run = to, inputs, dry_run
        self._clashes = Clashes(to, inputs)
        self._replaces_inputs = to.in_place or self._clashes.may_replace_inputs
        journals = []
        if (to.moves_inputs or self._replaces_inputs) and not dry_run:
            journals = inputs.journals()
        keeping = [to.real[option] for option in ("--done", "--failed") if option in to.real]
        for journal in journals:
            finish_stopped(journal, keeping, inputs.max_size)
        if journals or (to.moves_inputs and inputs.has_links):
            inputs.list_again(stay_inside=to.moves_inputs)
            self._clashes = Clashes(to, inputs)

    def screened(self, items: Sequence[Input], prepared: Sequence[Prepared]) -> list[Prepared]:
        """Before the ledger, so that an input whose output cannot be allowed takes no number."""
        screened = []
        for item, one in zip(items, prepared, strict=True):
            if remark := self._inputs.set_aside.get(item.name):
                one = one.refused(remark)._replace(findings=[remark], plan=None)
            elif clash := self._clashes.check(item):
                one = one.refused(clash)
            screened.append(one)
        return screened

    def deliver(
        self, items: Sequence[Input], prepared: Sequence[Prepared], records: Sequence[StampRecord]
    ) -> None:
        """A job that goes wrong is failed, keeps its number, and stays for the next run."""
        jobs = list(map(_Job, items, prepared, records))
        leaving = []
        if self._to.moves_inputs:
            jobs = [job for job in jobs if not _is_awaited(job.record)]
            leaving = [job for job in jobs if self._to.done or not job.record.ok]
            jobs = [job for job in jobs if not self._to.done and job.record.ok]
        reserved: set[str] = set()
        self._hand_over([(job, self._parcel(job, reserved)) for job in leaving])
        if self._to.writes_documents:
            self._write_documents([job for job in jobs if job.record.xml is not None])
        if folder := self._to.reply:
            self._write([(job, folder + job.item.relative, job.record.reply) for job in jobs])

    def _write_documents(self, jobs: list[_Job]) -> None:
        plain, replacing = [], []
        for job in jobs:
            item, prepared, record = job
            xml = record.xml or b""
            path = record.output = self._to.out + item.relative if self._to.out else item.name
            if not (self._replaces_inputs and (self._to.in_place or _is_own(path, item))):
                plain.append((job, path, record.xml))
            elif (digest := sha256(xml).hexdigest()) != prepared.sha256:
                path = os.path.realpath(path) if os.path.islink(path) else path
                outputs = [Output(path, xml, overwrites=True, original=path)]
                parcel = Parcel(item.name, _read(job), outputs, False, replaced_by=digest)
                replacing.append((job, parcel))
        self._write(plain)
        self._hand_over(replacing)

    def _write(self, planned: list[tuple[_Job, str, bytes | None]]) -> None:
        if self._dry_run:
            return
        problems = files.write_all([(path, content) for _, path, content in planned if content])
        for job, path, _ in planned if problems else ():
            if path in problems:
                _fail(job, f"{path} cannot be written", problems[path])

    def _parcel(self, job: _Job, reserved: set[str]) -> Parcel:
        """What goes where, for an input of a drop folder."""
        (name, relative, *_), prepared, record = job
        to, is_set_aside = self._to, name in self._inputs.set_aside
        parcel = Parcel(name, ANY_LINK if is_set_aside else _read(job), [], takes_source=False)
        if record.xml is not None and to.out:
            parcel.outputs.append(Output(to.out + relative, record.xml))
        elif record.xml is not None and to.in_place and to.done:
            parcel.outputs.append(Output(to.done + relative, record.xml, original=name))
        if record.reply and to.reply:
            parcel.outputs.append(Output(to.reply + relative, record.reply, not to.done))
        if not _can_be_moved(name, prepared.sha256 is not None):
            return parcel
        if not record.ok and to.failed:
            # The findings go first, so that a failed input never lies there without them.
            parcel.keep_at = _reserve(name, to.failed + relative, reserved)
            findings = json.dumps(record.to_dict(), indent=2).encode() + b"\n"
            path = free_names.with_ending(parcel.keep_at, ".findings.json")
            parcel.outputs.append(Output(path, findings, overwrites=True))
            parcel.takes_source = parcel.needs_source = True
        elif record.ok and to.done and (parcel.outputs or prepared.claims or is_set_aside):
            parcel.takes_source = True
            parcel.keep_at = None if to.in_place and record.xml else to.done + relative
        return parcel

    def _hand_over(self, planned: list[tuple[_Job, Parcel]]) -> None:
        planned = [pair for pair in planned if pair[1].outputs or pair[1].takes_source]
        if planned and not self._dry_run:
            hand_over([parcel for _, parcel in planned], self._inputs.max_size)
        for job, parcel in planned:
            record = job.record
            if record.xml is not None and self._to.in_place:
                record.output = job.item.name
            elif record.xml is not None and self._to.out:
                record.output = _foreseen(parcel) if self._dry_run else _first(parcel.delivered)
            if parcel.problem:
                _fail(job, *parcel.problem, has_gone=bool(parcel.delivered))
            elif parcel.was_overtaken:
                _add(record, _overtaken(job, parcel))


def _first(paths: list[str]) -> str | None:
    return paths[0] if paths else None


def _foreseen(parcel: Parcel) -> str:
    path, content, overwrites, _ = parcel.outputs[0]

    def is_free(name: str) -> bool:
        return overwrites or not os.path.lexists(name) or free_names.is_repeat(content, name)

    return free_names.free_name(path, is_free)


def _reserve(source: str, wanted: str, reserved: set[str]) -> str:
    def is_free(name: str) -> bool:
        is_unused = not os.path.lexists(name) or free_names.is_copy(source, name)
        return is_unused and name not in reserved

    reserved.add(name := free_names.free_name(wanted, is_free))
    return name


def _read(job: _Job) -> str:
    """As `handover.fingerprint` would have given it when the input was read."""
    return job.prepared.sha256 or job.prepared.findings[0].code


def _is_own(output: str, item: Input) -> bool:
    return item.data is None and os.path.realpath(output) == os.path.realpath(item.name)


def _is_awaited(record: StampRecord) -> bool:
    """Such a report is tried again by each run, and gets its one reply when it has a UTI."""
    parts = () if record.ok else (record, *(record.records or ()))
    return any(found.code == "uti-awaited" for part in parts for found in part.findings)


def _can_be_moved(path: str, was_read: bool) -> bool:
    """Not a pipe, a device or a folder. If it is gone, taking it fails, and nothing is sent."""
    try:
        mode = os.stat(path).st_mode
    except (OSError, ValueError):
        return was_read or os.path.islink(path)
    return stat.S_ISREG(mode) or (stat.S_ISDIR(mode) and os.path.islink(path))


def _overtaken(job: _Job, parcel: Parcel) -> Finding:
    what = "was not moved" if parcel.needs_source else "is delivered, but was not kept"
    return warning(
        "unwritable",
        f"Another file took the name {job.item.name} while it was being stamped. The document "
        f"that was read {what}. The new file stays for the next run.",
    )


def _add(record: StampRecord, finding: Finding) -> None:
    for one in (record, *(record.records or ())):
        one.findings.append(finding)


def _fail(job: _Job, what: str, problem: OSError, has_gone: bool = False) -> None:
    record = job.record
    kept = " The ledger keeps the trade's UTI." if record.uti else ""
    if has_gone and record.xml:
        kept = " The stamped document has been delivered, and will not be again."
    message = f"{what}: {reason(problem)}. Mend that and run the same command again.{kept}"
    _add(record, error("unwritable", message))
    for one in (record, *(record.records or ())):
        one.status = Status.FAILED
        one.uti = one.running_number = one.output = one.xml = None
    if job.prepared.replier:
        record.reply = job.prepared.replier(None, record.findings)
