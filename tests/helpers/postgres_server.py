"""A real PostgreSQL server of the tests' own, on loopback."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager
from itertools import count
from pathlib import Path

USER = "tester"
PASSWORD = "s3cr3t-Pw"

_SCHEMAS_AT_ONCE = 25
_SETTINGS = {
    "listen_addresses": "127.0.0.1",
    "unix_socket_directories": "",
    "fsync": "off",  # the tests kill processes, never the machine
    "shared_buffers": "32MB",
}


def find_binaries():
    """The folder of initdb and postgres, or None."""
    on_path = shutil.which("initdb")
    if on_path:
        return Path(on_path).resolve().parent
    debian = Path("/usr/lib/postgresql").glob("*/bin/initdb")
    return max((path.parent for path in debian), key=lambda b: float(b.parent.name), default=None)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class PostgresServer:
    def __init__(self, binaries):
        self._binaries = binaries
        self._process = None
        self._schemas = count()
        # Not under pytest's own folder, which another user may not enter.
        self._folder = Path(tempfile.mkdtemp(prefix="cpml-uti-postgres-"))
        self._as_user = {"cwd": self._folder}
        if os.name == "posix" and os.geteuid() == 0:  # PostgreSQL refuses to run as root
            import pwd

            nobody = pwd.getpwnam("nobody")
            os.chown(self._folder, nobody.pw_uid, nobody.pw_gid)
            self._as_user |= {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
        self.port = free_port()
        self.url = f"postgresql://{USER}:{PASSWORD}@127.0.0.1:{self.port}/postgres"

    def create(self):
        (self._folder / "password").write_text(PASSWORD)
        (self._folder / "password").chmod(0o644)
        # SCRAM would hash the password thousands of times for each connection.
        options = f"-D data -U {USER} --pwfile password -A password -E UTF8 --no-locale -N"
        command = [self._binaries / "initdb", *options.split()]
        done = subprocess.run(command, capture_output=True, text=True, **self._as_user)
        assert done.returncode == 0, done.stderr

    def start(self):
        """Return once it answers. Does nothing if it is running."""
        if self._process:
            return
        settings = [f"--{name}={value}" for name, value in _SETTINGS.items()]
        command = [self._binaries / "postgres", "-D", "data", "-p", str(self.port), *settings]
        log = self._folder / "log"
        with log.open("ab") as stream:
            self._process = subprocess.Popen(command, stdout=stream, stderr=stream, **self._as_user)
        ask = [self._binaries / "pg_isready", "-q", "-h", "127.0.0.1", "-p", str(self.port)]
        deadline = time.monotonic() + 60
        while subprocess.run(ask).returncode:
            assert self._process.poll() is None, log.read_text()
            assert time.monotonic() < deadline, log.read_text()
            time.sleep(0.02)

    def stop(self, *, crash=False):
        """A crash writes no checkpoint, so the next start has to recover."""
        if self._process:
            self._process.send_signal(signal.SIGQUIT if crash else signal.SIGINT)
            self._process.wait(60)
            self._process = None

    def restart(self, *, crash=False):
        self.stop(crash=crash)
        self.start()

    @property
    def pid(self):
        return self._process.pid

    @contextmanager
    def as_standby(self):
        request = self._folder / "data" / "standby.signal"
        request.touch()
        request.chmod(0o666)
        try:
            self.restart()
            yield
        finally:
            request.unlink()
            self.restart()

    def remove(self):
        self.stop(crash=True)
        shutil.rmtree(self._folder)

    def new_url(self):
        """The URL of a new, empty schema."""
        number = next(self._schemas)
        if number % _SCHEMAS_AT_ONCE == 0:  # a connection costs more than many schemas
            numbers = range(number, number + _SCHEMAS_AT_ONCE)
            execute(self.url, "; ".join(f"CREATE SCHEMA ledger_{one}" for one in numbers))
        schema = f"ledger_{number}"
        return f"{self.url}?options=-csearch_path%3D{schema}"


def execute(url, statement, values=None):
    import psycopg

    with psycopg.connect(url, autocommit=True) as connection:
        cursor = connection.execute(statement, values)
        return cursor.fetchall() if cursor.description else []
