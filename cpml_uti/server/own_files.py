"""The party lists and layouts of a running service, which follow their files."""

import logging
import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from cpml_uti.model.findings import SetupError
from cpml_uti.options.file import SettingsFile
from cpml_uti.options.settings import Settings
from cpml_uti.parties.party_list import Parties
from cpml_uti.server.answers import Problem

log = logging.getLogger("cpml_uti.server")
_Mark = tuple[int, ...] | None


class OwnFiles:
    def __init__(self, settings: Settings, settings_file: str | None) -> None:
        self.settings_file = settings_file and os.path.abspath(settings_file)
        self._lists = [path for path, _ in settings.parties.digests]
        # Not yet marked, since a file may have changed while the service started.
        self._marks: list[_Mark] = []
        self._file: SettingsFile | None = None

    def reading_for(self, scheme: str, stated: Mapping[str, Any]) -> dict[str, Any]:
        """What the settings file adds to a request, as it would to `generate`."""
        return self._file.reading_for(scheme, stated) if self._file else {}

    def _marks_now(self) -> list[_Mark]:
        return [_mark_of(path) for path in (self.settings_file, *self._lists)]

    def have_changed(self) -> bool:
        return self._marks != self._marks_now()

    def read_again(self, settings: Settings) -> Settings:
        """Raises Problem while a party list is broken: the old one may be why it was edited."""
        marks = self._marks_now()
        if marks[1:] != self._marks[1:]:
            try:
                settings = replace(settings, parties=Parties(*self._lists))
            except SetupError as problem:
                log.error("%s", problem)
                message = f"{problem.statement} The service goes on once that is mended."
                raise Problem(503, message) from None
        if self.settings_file and marks[:1] != self._marks[:1]:
            try:
                self._file = SettingsFile(self.settings_file)
                settings = replace(settings, layouts=self._file.layouts)
            except SetupError as problem:
                log.error("%s Tables are read as before.", problem)
        self._marks = marks
        return settings


def _mark_of(path: str | None) -> _Mark:
    try:
        status = os.stat(path or "")
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
