"""A backup of a ledger of either kind."""

import subprocess
from pathlib import Path
from urllib.parse import unquote

from tests.helpers.postgres_server import find_binaries


class Backup:
    """As an administrator makes and restores it: a copy of the file, or a dump."""

    def __init__(self, location):
        self.location = str(location)
        if "://" in self.location:
            schema = unquote(self.location).rpartition("=")[2]
            self.content = self._run("pg_dump", "--clean", "--schema", schema)
        else:
            self.content = Path(location).read_bytes()

    def _run(self, program, *options, **more):
        command = [find_binaries() / program, "--dbname", self.location, *options]
        return subprocess.run(command, check=True, capture_output=True, **more).stdout

    def restore(self):
        if "://" in self.location:
            self._run("psql", "--no-psqlrc", "--set=ON_ERROR_STOP=1", input=self.content)
        else:
            Path(self.location).write_bytes(self.content)
