"""The folders that a batch writes to, and what may be combined."""

import os
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, suppress
from itertools import combinations
from typing import Any

from cpml_uti.delivery import free_names, system
from cpml_uti.delivery.inputs import Inputs
from cpml_uti.delivery.paths import is_within
from cpml_uti.model.findings import Advice, SetupError, reason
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


class Destinations:
    """A run's folders. Each ends in a separator, ready for an input's relative path."""

    def __init__(self, settings: Settings) -> None:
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
        if self.done and not (self.writes_documents or self.reply):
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

    def check_against(self, inputs: Inputs) -> None:
        """Raises SetupError if these inputs cannot go to these folders."""
        if (self.in_place or self.moves_inputs) and inputs.has_bytes():
            setting = "in_place" if self.in_place else "done" if self.done else "failed"
            raise SetupError("needs files, not standard input.", setting=setting)
        places = set(map(os.path.realpath, inputs.places()))
        for setting in ("reply", "done", "failed"):
            if self.real.get(setting) in places:
                again = "copy them to another folder first"
                if setting == "failed":
                    again = "name only those files, or move them to another folder first"
                message = "names a folder of inputs. Give it one of its own. To stamp files from"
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
