"""The documents in a folder and below it, in order of name. One odd entry spoils no other."""

import os
import re
from collections.abc import Collection, Iterable
from enum import Enum

from cpml_uti.delivery.paths import is_within, name_order
from cpml_uti.model.findings import Finding, either, error, some_of

JOURNAL = ".cpml-uti-journal"
DOCUMENTS = (".xml",)

_Kind = Enum("_Kind", "FILE FOLDER LINK")
# Hidden files, the system's, our findings, and what a producer is still writing.
_NO_INPUT = (
    r"(?i)(?:^|[/\\])(?:\.|~\$|thumbs\.db$|desktop\.ini$)"
    r"|\.(?:findings\.json|part|partial|filepart|te?mp|crdownload)$"
)


def nothing_read(names: Iterable[str], wanted: str) -> Finding | None:
    """About a folder that has only these files. None if it is as good as empty."""
    passed = sorted(name for name in names if not re.search(_NO_INPUT, name))
    if not passed:
        return None
    return error(
        "nothing-read",
        f"No file in this folder was read, since none is {wanted}. Passed over: "
        f"{some_of(passed, len(passed))}. Rename or unpack them, or name each file itself.",
    )


class Listing:
    """`prefix` ends in a separator. `skip` are real paths of folders not to descend into.

    A run that moves its inputs must `stay_inside`: it follows no link to a folder.
    """

    def __init__(
        self,
        prefix: str,
        skip: Collection[str],
        suffixes: tuple[str, ...],
        stay_inside: bool = False,
    ) -> None:
        self.prefix, self.skip, self._stay_inside = prefix, skip, stay_inside
        self.suffixes = suffixes
        self.relative_paths: list[str] = []
        self.journals: list[str] = []
        self.set_aside: dict[str, Finding] = {}
        self.has_links = False
        self._passed_over: list[str] = []
        self._real = os.path.realpath(prefix)
        self._visited = {*skip, self._real}
        # A stack, since folders may nest deeper than Python's calls can.
        waiting = [("", _Kind.FOLDER)]
        while waiting:
            relative, kind = waiting.pop()
            if kind is not _Kind.FOLDER:
                self.relative_paths.append(relative)
                if kind is _Kind.LINK:
                    self._note_link(relative)
            elif not relative or self._may_enter(relative):
                waiting += self._entries(relative)
        others = () if self.relative_paths else self._passed_over
        self.refusal = nothing_read(others, f"named {either(f'*{one}' for one in suffixes)}")
        if self.refusal:
            self.relative_paths.append("")  # the folder itself then fails

    def _entries(self, folder: str) -> list[tuple[str, _Kind]]:
        below = os.path.join(folder, "")
        try:
            with os.scandir(self.prefix + below) as entries:
                kinds = {entry.name: kind for entry in entries if (kind := self._kind(entry))}
        except OSError:
            return [(folder, _Kind.FILE)]  # reading it then fails, and says why
        return [(below + name, kinds[name]) for name in sorted(kinds, key=name_order, reverse=True)]

    def _kind(self, entry: os.DirEntry[str]) -> _Kind | None:
        name = entry.name.lower()
        # An open workbook has a ~$ file beside it.
        is_wanted = name.endswith(self.suffixes) and (name.endswith(".xml") or name[0] not in ".~")
        if is_wanted and entry.is_file(follow_symlinks=False):
            return _Kind.FILE
        if entry.name.endswith(JOURNAL) and entry.is_file(follow_symlinks=False):
            self.journals.append(entry.path)
        if not entry.is_symlink():
            if entry.is_dir():
                return _Kind.FOLDER
        elif os.path.isdir(entry):
            return _Kind.FOLDER
        # A broken or looping link is reported; a pipe or device would hang the run.
        elif is_wanted and (os.path.isfile(entry) or not os.path.exists(entry)):
            return _Kind.LINK
        self._passed_over.append(entry.path.removeprefix(self.prefix))
        return None

    def _may_enter(self, relative: str) -> bool:
        path = self.prefix + relative
        real = os.path.realpath(path)
        # Compared by path, since Windows does not call a junction a link.
        is_link = os.path.normcase(real) != os.path.normcase(os.path.join(self._real, relative))
        self.has_links |= is_link
        if is_link and self._stay_inside:
            if not any(is_within(real, folder) for folder in (self._real, *self.skip)):
                self.relative_paths.append(relative)
                self.set_aside[path] = error(
                    "unreadable",
                    f"{path} is a link to the folder {real}, and nothing outside a drop folder is "
                    "moved. Remove the link, and give that folder as an input if it is one.",
                )
            return False
        is_new = real not in self._visited
        self._visited.add(real)
        return is_new

    def _note_link(self, relative: str) -> None:
        self.has_links = True
        if not self._stay_inside:
            return
        real = os.path.realpath(path := self.prefix + relative)
        skipped = [folder for folder in self.skip if not is_within(self._real, folder)]
        is_listed = real.lower().endswith(self.suffixes) and is_within(real, self._real)
        if is_listed and os.path.isfile(real) and not any(is_within(real, f) for f in skipped):
            message = f"This is a link to {real}, which is sent under its own name, and only once."
            self.set_aside[path] = Finding("note", "second-name", message)
