"""A note of the hidden files that a run is about to make, so that the next can clear up.

Its first line is the plan. Each later line lists the steps that are to be completed, and the last
whole one counts. Every other step is to be undone.
"""

import json
import os
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any

from cpml_uti.delivery import files, system
from cpml_uti.delivery.listing import JOURNAL


class Journal:
    """A run locks its journal, so one that is not locked was left by a dead run."""

    def __init__(self, path: str, stream: IO[bytes]) -> None:
        self.path, self._stream = path, stream
        self.folder, name = files.split(path)
        self.mark = name.removesuffix(JOURNAL)
        """What the names of all its hidden files start with."""
        self.plan: Any = None
        self.committed: set[int] = set()

    @classmethod
    def begin(cls, folders: Iterable[str], plan: Any) -> "Journal":
        """Start a journal in the first of the folders that takes it. Raises OSError."""
        problem = OSError()
        for folder in folders:
            try:
                journal = cls._new(folder)
            except OSError as refusal:
                problem = refusal
                continue
            try:
                journal._add(plan)
            except OSError:
                journal.close(is_finished=True)
                raise
            return journal
        raise problem

    @classmethod
    def _new(cls, folder: str) -> "Journal":
        while True:
            path = f"{folder}.{os.urandom(8).hex()}{JOURNAL}"
            stream = open(path, "xb", buffering=0)  # noqa: SIM115
            # Until it is locked, another run may take it for a dead run's, and remove it.
            if system.try_lock(stream.fileno()) and os.path.exists(path):
                return cls(path, stream)
            stream.close()

    @classmethod
    @contextmanager
    def abandoned(cls, path: str) -> Iterator["Journal | None"]:
        """Open a dead run's journal. None if that run is alive, or has finished meanwhile."""
        try:
            stream = open(path, "r+b", buffering=0)  # noqa: SIM115
        except FileNotFoundError:
            yield None
            return
        with stream:
            if not system.try_lock(stream.fileno()):
                yield None
                return
            journal = cls(path, stream)
            plan, *decisions = stream.read().split(b"\n")
            with suppress(ValueError):  # a line that was cut short was never acted on
                journal.plan = json.loads(plan)
            for line in decisions:
                with suppress(ValueError):
                    journal.committed = set(json.loads(line))
            yield journal

    def commit(self, steps: Collection[int]) -> None:
        """Once this returns, these steps are completed whatever happens, and no others."""
        self._add(sorted(steps), b"\n")
        os.fsync(self._stream.fileno())
        self.committed = set(steps)

    def _add(self, value: Any, before: bytes = b"") -> None:
        line = before + json.dumps(value).encode()
        while line:
            line = line[self._stream.write(line) :]

    def close(self, *, is_finished: bool = False) -> None:
        if is_finished and os.name == "posix":
            files.discard(self.path)
        self._stream.close()
        if is_finished:  # Windows removes only a closed file
            files.discard(self.path)
