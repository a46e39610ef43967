"""The folders that a batch writes to, and what may be combined."""

import json
import os
import stat
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, suppress
from itertools import combinations
from typing import Any

from cpml_uti.delivery import files, free_names, system
from cpml_uti.delivery.handover import Move, Output, finish_stopped
from cpml_uti.delivery.inputs import Inputs
from cpml_uti.delivery.paths import is_within
from cpml_uti.model.findings import Advice, SetupError, reason
from cpml_uti.model.records import Record
from cpml_uti.options.settings import Settings


def _prefix(setting: str, folder: Any) -> str | None:
    if folder is None:
        return None
    if not os.fspath(folder):
        raise SetupError("is empty. Give a folder.", setting=setting)
    return os.path.join(folder, "")


def findings_beside(path: str) -> str:
    return free_names.with_ending(path, ".findings.json")


def remove_stale_findings(paths: Iterable[str]) -> None:
    """Remove the findings of the documents that have left the folder `failed`."""
    for path in paths:
        if not os.path.lexists(path):
            with suppress(OSError):
                os.remove(findings_beside(path))


def renew_findings(failures: Iterable[tuple[str, Record]]) -> None:
    """Of the documents that were tried again in the folder `failed`, and have failed again."""
    for path, record in failures:
        if os.path.isfile(beside := findings_beside(path)):
            with suppress(OSError), files.replacing(beside) as file:
                file.write(_as_findings(record))


def _as_findings(record: Record) -> bytes:
    return json.dumps(record.to_dict(), indent=2).encode() + b"\n"


def move_to_failed(move: Move, wanted: str, record: Record, reserved: set[str]) -> None:
    """The findings go first, so that a failed input never lies there without them."""
    move.keep_at = _reserve(move.source, wanted, reserved)
    findings = _as_findings(record)
    move.outputs.append(Output(findings_beside(move.keep_at), findings, overwrites=True))
    move.takes_source = move.needs_source = True


def _reserve(source: str, wanted: str, reserved: set[str]) -> str:
    def is_free(name: str) -> bool:
        is_unused = not os.path.lexists(name) or free_names.is_copy(source, name)
        return is_unused and name not in reserved

    reserved.add(name := free_names.free_name(wanted, is_free))
    return name


def can_be_moved(path: str, was_read: bool) -> bool:
    """False for a pipe, a device or a folder. One that is gone fails later, unsent."""
    try:
        mode = os.stat(path).st_mode
    except (OSError, ValueError):
        return was_read or os.path.islink(path)
    return stat.S_ISREG(mode) or (stat.S_ISDIR(mode) and os.path.islink(path))


class Destinations:
    """A run's folders. Each ends in a separator, ready for an input's relative path."""

    def __init__(self, settings: Settings, has_outputs: bool = True) -> None:
        names = ("out", "reply", "done", "failed")
        folders = {name: _prefix(name, getattr(settings, name)) for name in names}
        self.out, self.reply, self.done, self.failed = folders.values()
        self.in_place = settings.in_place
        self.writes_documents = self.in_place or self.out is not None
        self.moves_inputs = bool(self.done or self.failed)
        self.real = {name: os.path.realpath(path) for name, path in folders.items() if path}
        """By setting, each folder's real path."""
        if self.in_place and self.out:
            advice = Advice("Keep it or {}, not both.", "out")
            raise SetupError("takes no folder for the outputs.", advice, setting="in_place")
        if self.done and has_outputs and not (self.writes_documents or self.reply):
            ways = Advice("{} for the documents.", "out"), Advice("Or {} for answers.", "reply")
            raise SetupError("needs an output to wait for.", *ways, setting="done")
        for one, other in combinations(self.real, 2):
            if self.real[one] == self.real[other]:
                advice = Advice("{} another.", other)
                raise SetupError(
                    "needs its own folder, but one folder is named twice.", advice, setting=one
                )

    def leave_in_failed(self, sources: Sequence[object]) -> bool:
        """Whether the sources are all files of the folder `failed`. Those that fail again stay."""
        is_retry = bool(self.failed and sources) and all(
            isinstance(path, str | os.PathLike)
            and os.path.isfile(path)
            and os.path.realpath(os.path.dirname(path)) == self.real["failed"]
            for path in sources
        )
        if is_retry:
            del self.real["failed"]
            self.failed, self.moves_inputs = None, bool(self.done)
        return is_retry

    def finish_stopped_runs(self, inputs: Inputs, dry_run: bool) -> None:
        """`inputs` may then list other files. Raises SetupError if they cannot go here."""
        self._check_against(inputs)
        if self.moves_inputs or self.in_place or self.inputs_in_the_way(inputs):
            journals = [] if dry_run else inputs.journals()
            keeping = [self.real[name] for name in ("done", "failed") if name in self.real]
            for journal in journals:
                finish_stopped(journal, keeping, inputs.max_size)
            if journals or (self.moves_inputs and inputs.has_links):
                inputs.list_again(stay_inside=self.moves_inputs)

    def _check_against(self, inputs: Inputs) -> None:
        if (self.in_place or self.moves_inputs) and inputs.has_bytes():
            setting = "in_place" if self.in_place else "done" if self.done else "failed"
            raise SetupError("needs files, not standard input.", setting=setting)
        places = set(map(os.path.realpath, inputs.places()))
        for setting in ("reply", "done", "failed"):
            if self.real.get(setting) in places:
                again = "copy them to another folder first"
                if setting == "failed":
                    again = "name only those files, or move them to another folder first"
                message = "names a folder of inputs. Give it one of its own. To read files from"
                raise SetupError(f"{message} there again, {again}.", setting=setting)
        if self.done and self.real.get("out") in places:
            message = "names a folder of inputs, so moving the inputs would take the outputs."
            raise SetupError(message, setting="out")

    def inputs_in_the_way(self, inputs: Inputs) -> set[str]:
        """The real paths of the inputs, if an output could land on one. Otherwise none."""
        places = map(os.path.realpath, inputs.places())
        folders = [self.real[setting] for setting in ("out", "reply") if setting in self.real]
        if not any(is_within(place, folder) for place in places for folder in folders):
            return set()
        return {os.path.realpath(item.name) for item in inputs if item.data is None}

    def wait_for_drop_folder(self, run: ExitStack) -> None:
        """A scheduled run waits for the one before it, or both would send the same inputs."""
        try:
            for needed in filter(None, (self.done, self.failed)):
                os.makedirs(needed, exist_ok=True)
        except OSError as problem:
            raise SetupError(f"{problem.filename} cannot be made: {reason(problem)}.") from None
        if folder := self.done or self.failed:
            run.enter_context(system.holding(folder))
