"""Delivering a chunk's outputs and taking its inputs away: each once, wherever a run is killed.

1. The plan goes into a journal, and the outputs into hidden drafts. All reach the disk at once.
2. Each input is renamed to a hidden name, where no producer can replace it, and compared with
   what was read. Any other file goes back.
3. The journal records which moves are committed. Before this a stopped run is undone, and after it
   completed, by the same code that completes a living one.
4. The drafts get their names, and the inputs go where they are kept.
"""

import errno
import os
import stat
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from hashlib import file_digest, sha256
from typing import Any, NamedTuple

from cpml_uti.delivery import files, free_names, system
from cpml_uti.delivery.inputs import Input
from cpml_uti.delivery.journal import Journal
from cpml_uti.delivery.paths import is_within
from cpml_uti.delivery.removal import removing
from cpml_uti.model.findings import Refused, SetupError, reason

CHANGED = "it changed while it was being stamped"
ANY_LINK = "link"
_IN_MEMORY = 64 << 20


class Output(NamedTuple):
    path: str
    content: bytes = b""
    overwrites: bool = False
    original: str | None = None
    """The file whose owner and permissions it gets."""


@dataclass(slots=True)
class Move:
    """One input with its outputs, and afterwards what became of them."""

    source: str
    read: str
    """The `fingerprint` of what was read, or ANY_LINK."""
    outputs: list[Output]
    takes_source: bool = True
    keep_at: str | None = None
    """Where the source goes once it is taken. With None it is removed."""
    needs_source: bool = False
    """The outputs speak of the source, so they are dropped if another file has taken its name."""
    replaced_by: str | None = None
    """The fingerprint of the one output, if that is to take the source's own place."""

    delivered: list[str] = field(default_factory=list)
    was_overtaken: bool = False
    problem: tuple[str, OSError] | None = None


def fingerprint(path: str, max_size: int) -> str:
    """The SHA-256 of a file, or the code of the finding that says why it was not read."""
    try:
        item = Input(path, "")
        if max_size > _IN_MEMORY and _IN_MEMORY < item.size() <= max_size:
            with item.open() as file:
                return str(file_digest(file, "sha256").hexdigest())  # type: ignore[call-overload]
        return sha256(item.read(max_size)).hexdigest()
    except Refused as refusal:
        return refusal.findings[0].code


def hand_over(moves: Sequence[Move], max_size: int, meanwhile: Callable[[], object]) -> None:
    """`meanwhile` may be called while the disk takes the drafts, before any input is touched."""
    plan = [
        (m.source, m.read, [(o.path, o.overwrites) for o in m.outputs], m.keep_at, m.replaced_by)
        for m in moves
    ]
    try:
        folders = (files.split(move.source)[0] for move in moves)
        journal = Journal.begin(folders, [os.getcwd(), plan])
    except OSError as problem:
        for move in moves:
            move.problem = f"The folder of {move.source} cannot be written", problem
        return
    try:
        handover = _Handover(journal, moves, max_size)
        handover.prepare(meanwhile)
        handover.settle()
    except BaseException as problem:
        journal.close()
        with suppress(SetupError):  # the next run tries again
            finish_stopped(journal.path, None, max_size)
        if not isinstance(problem, OSError):
            raise
        raise SetupError(
            f"The disk did not take the files from {journal.folder or os.curdir}: "
            f"{reason(problem)}. Mend that and run the same command again."
        ) from None


def finish_stopped(path: str, keeping: Collection[str] | None, max_size: int) -> None:
    """Undo or complete what a journal lists. `keeping` are the folders that inputs may go to."""
    try:
        with Journal.abandoned(path) as journal:
            if journal is None:
                return
            moves = _moves(journal.plan)
            if keeping is not None:
                _check_places([moves[number] for number in journal.committed], keeping)
            if problem := _Handover(journal, moves, max_size, is_resumed=True).settle():
                raise ValueError(f"{problem[0]}: {reason(problem[1])}")
    except (OSError, ValueError, TypeError, LookupError) as fault:
        why = reason(fault) if isinstance(fault, OSError) else fault
        raise SetupError(
            f"The stopped run that left {path} cannot be finished: {why}. Mend that and run the "
            "same command again. Do not remove its hidden files: they may hold documents."
        ) from None


def _moves(plan: Any) -> list[Move]:
    start, steps = plan or ("", ())
    return [
        Move(
            os.path.join(start, source),
            read,
            [Output(os.path.join(start, path), b"", overwrites) for path, overwrites in outputs],
            keep_at=keep_at and os.path.join(start, keep_at),
            replaced_by=replaced_by,
        )
        for source, read, outputs, keep_at, replaced_by in steps
    ]


def _check_places(moves: Iterable[Move], keeping: Collection[str]) -> None:
    """Producers can write in the inbox, so a journal alone must not decide where a file goes."""
    for folder in {files.split(move.keep_at)[0] for move in moves if move.keep_at}:
        if not any(is_within(os.path.realpath(folder), allowed) for allowed in keeping):
            raise ValueError(f"it moves inputs to {folder}, and this run does not")


class _Step(NamedTuple):
    number: int
    move: Move
    taken: str
    drafts: list[str]


class _Handover:
    def __init__(
        self, journal: Journal, moves: Sequence[Move], max_size: int, is_resumed: bool = False
    ) -> None:
        self._journal, self._max_size, self._is_resumed = journal, max_size, is_resumed
        self._folders = {journal.folder or os.curdir}
        self._made: set[str] = set()
        self._remove: Callable[[str], None] = os.unlink
        self._unfinished: tuple[str, OSError] | None = None
        self._steps = [
            _Step(
                number,
                move,
                self._hidden(move.source, f"{number}.cpml-uti-taken"),
                [
                    self._hidden(output.path, f"{number}-{place}{files.DRAFT}")
                    for place, output in enumerate(move.outputs)
                ],
            )
            for number, move in enumerate(moves)
        ]

    def _hidden(self, beside: str, ending: str) -> str:
        folder = files.split(beside)[0]
        self._folders.add(folder or os.curdir)
        return f"{folder}{self._journal.mark}-{ending}"

    def prepare(self, meanwhile: Callable[[], object]) -> None:
        ready = [step for step in self._steps if self._draft(step)]
        drafts = [draft for step in ready for draft in step.drafts]
        syncing = partial(system.sync_all, self._folders, [self._journal.path, *drafts])
        system.alongside(meanwhile, syncing, len(self._folders) + len(drafts) + 1)
        committed = [
            step.number for step in ready if not step.move.takes_source or self._take(step)
        ]
        if any(step.move.takes_source for step in ready):
            system.sync_all(self._folders)
        if committed:
            self._journal.commit(committed)

    def _draft(self, step: _Step) -> bool:
        move = step.move
        what = f"{move.source} cannot be moved away"
        try:
            if move.keep_at:
                self._make_folder(move.keep_at)
            for output, draft in zip(move.outputs, step.drafts, strict=True):
                what = f"{output.path} cannot be written"
                self._make_folder(output.path)
                files.write_draft(draft, output.content, output.original)
        except OSError as problem:
            move.problem = what, problem
        return not move.problem

    def _make_folder(self, path: str) -> None:
        if (folder := files.split(path)[0] or os.curdir) not in self._made:
            os.makedirs(folder, exist_ok=True)
            if not os.access(folder, os.W_OK):
                raise PermissionError(errno.EACCES, f"{folder} takes no new file")
            self._made.add(folder)
            self._folders.add(folder)

    def _take(self, step: _Step) -> bool:
        """Whether the outputs are to go. If the input cannot be taken, they would go every run."""
        move = step.move
        try:
            os.rename(move.source, step.taken)
            found = fingerprint(step.taken, self._max_size)
            is_link = found != move.read and os.path.islink(step.taken)
            # A link that leads nowhere holds no bytes that could be lost.
            if found == move.read or (is_link and _is_spent(step.taken, move.read)):
                return True
            free_names.place(step.taken, move.source)
        except OSError as problem:
            move.problem = f"{move.source} cannot be moved away", problem
            return False
        move.was_overtaken = True
        return not move.needs_source

    def settle(self) -> tuple[str, OSError] | None:
        """Returns what is left for the next run, which then finds the journal."""
        journal = self._journal
        committed = [step for step in self._steps if step.number in journal.committed]
        if refused := {step.number for step in committed if not self._publish(step)}:
            journal.commit(journal.committed - refused)
        elsewhere: list[_Step] = []
        with removing() as self._remove:
            for step in self._steps:
                if step.number not in journal.committed:
                    self._attempt(step, self._undo)
                elif not step.move.problem:
                    self._attempt(step, self._put_away, elsewhere)
            if elsewhere:
                self._copy_away(elsewhere)
        system.sync_all(self._folders)
        journal.close(is_finished=not self._unfinished)
        return self._unfinished

    def _attempt(self, step: _Step, action: Callable[..., object], *arguments: object) -> bool:
        try:
            action(step, *arguments)
        except OSError as problem:
            self._unfinished = f"{step.move.source} cannot be moved", problem
            step.move.problem = step.move.problem or self._unfinished
            return False
        return True

    def _publish(self, step: _Step) -> bool:
        """Name the drafts. False if nothing went out, so that the move can still be undone."""
        move = step.move
        for output, draft in zip(move.outputs, step.drafts, strict=True):
            if self._is_resumed and (move.replaced_by or not os.path.lexists(draft)):
                continue
            try:
                move.delivered.append(self._name(move, output, draft))
            except OSError as problem:
                move.problem = f"{output.path} cannot be written", problem
                if draft == step.drafts[0]:
                    return False
                self._unfinished = move.problem
                break
        return True

    def _name(self, move: Move, output: Output, draft: str) -> str:
        if not output.overwrites:
            return free_names.place(draft, output.path, free_names.is_repeat)
        if move.replaced_by:
            if system.exchange(draft, output.path):
                return output.path
            if fingerprint(output.path, self._max_size) != move.read:
                raise OSError(CHANGED)
        os.replace(draft, output.path)
        return output.path

    def _undo(self, step: _Step) -> None:
        if os.path.lexists(step.taken):
            free_names.place(step.taken, step.move.source)
        for draft in step.drafts:
            files.discard(draft)

    def _put_away(self, step: _Step, elsewhere: list[_Step]) -> None:
        move = step.move
        if move.replaced_by:
            self._check_exchanged(move, step.drafts[0])
        elif (mode := _mode_of(step.taken)) is None:
            return
        elif move.keep_at is None:
            self._remove(step.taken)
        elif stat.S_ISLNK(mode) and os.path.isfile(step.taken):
            elsewhere.append(step)  # from its new place the link might lead nowhere
        else:
            try:
                if self._is_resumed:
                    self._make_folder(move.keep_at)
                free_names.place(step.taken, move.keep_at, free_names.is_copy)
            except OSError as problem:
                if problem.errno != errno.EXDEV:
                    raise
                elsewhere.append(step)

    def _check_exchanged(self, move: Move, hidden: str) -> None:
        """What came out must be what was read. A producer's new file gets its name back."""
        path, ours = move.outputs[0].path, (move.read, move.replaced_by)
        found = self._digest(hidden)
        if found not in ours and os.path.lexists(hidden):
            move.delivered.clear()
            move.problem = f"{path} cannot be written", OSError(CHANGED)
            if self._digest(path) == move.replaced_by:
                system.exchange(hidden, path)
            if self._digest(hidden) != move.replaced_by:
                free_names.place(hidden, path)
        with suppress(FileNotFoundError):
            self._remove(hidden)

    def _digest(self, path: str) -> str:
        # A stamped document is a little longer than the largest that may be read.
        return fingerprint(path, 2 * self._max_size + 4096)

    def _copy_away(self, steps: list[_Step]) -> None:
        """Copy inputs to another file system. Each is removed only when its copy is on the disk."""
        import shutil

        copies = {
            step.number: self._hidden(step.move.keep_at or "", f"{step.number}{files.DRAFT}")
            for step in steps
        }

        def copy(step: _Step) -> None:
            files.discard(copies[step.number])
            shutil.copy2(
                step.taken, copies[step.number], follow_symlinks=os.path.isfile(step.taken)
            )

        def name(step: _Step) -> None:
            free_names.place(copies[step.number], step.move.keep_at or "", free_names.is_copy)

        steps = [step for step in steps if self._attempt(step, copy)]
        system.sync_all(self._folders, list(filter(os.path.isfile, copies.values())))
        steps = [step for step in steps if self._attempt(step, name)]
        system.sync_all(self._folders)
        for step in steps:
            self._attempt(step, lambda copied: self._remove(copied.taken))


def _mode_of(path: str) -> int | None:
    try:
        return os.lstat(path).st_mode
    except FileNotFoundError:
        return None


def _is_spent(link: str, read: str) -> bool:
    return read == ANY_LINK or not os.path.exists(link)
