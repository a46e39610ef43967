"""The command in a process of its own, with small chunks, so that a short run commits often."""

import json
import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

CHUNK = 20
PIPE_BYTES = 65536


class Run:
    """`stamp --json`. It cannot get further ahead of its reader than the pipe holds."""

    def __init__(self, *arguments, start_method="fork", file_size=None):
        command = [sys.executable, "-u", "-m", __name__, start_method, file_size or 0, *arguments]
        self.process = subprocess.Popen(
            list(map(str, command)),
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            bufsize=0,
            pipesize=PIPE_BYTES,
            cwd=Path(__file__).parent.parent,
            start_new_session=True,
        )
        self.records = []
        self.messages = None

    def read(self, count):
        for _ in range(count):
            line = self.process.stdout.readline()
            assert line, self.process.stderr.read()
            self.records.append(json.loads(line))

    def finish(self):
        """Its exit status. Workers share its pipes, so this times out if one is left behind."""
        rest, messages = self.process.communicate(timeout=60)
        self.records += map(json.loads, (rest or b"").split(b"\n")[:-1])
        self.messages = messages.decode()
        assert "Traceback" not in self.messages, self.messages
        return self.process.returncode

    def workers(self):
        children = subprocess.run(["pgrep", "-P", str(self.process.pid)], capture_output=True)
        return list(map(int, children.stdout.split()))

    def end(self):
        if self.messages is None:
            with suppress(ProcessLookupError):
                os.killpg(self.process.pid, signal.SIGKILL)
            self.process.communicate()


if __name__ == "__main__":
    import multiprocessing
    import resource

    from cpml_uti.cli import main
    from cpml_uti.delivery import chunks

    _, start_method, file_size, *arguments = sys.argv
    multiprocessing.set_start_method(start_method)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    chunks.CHUNK_INPUTS = CHUNK
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(file_size) or usual[0], usual[1]))
    try:
        main(["stamp", "--json", *arguments])
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
