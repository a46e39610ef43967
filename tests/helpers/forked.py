"""A command in a process of its own, forked from one that has loaded the service's libraries.

Loading them takes longer than most tests of the service do.
"""

import multiprocessing
import os

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(["__main__", __name__, "cpml_uti.cli", "cpml_uti.server.listener"])


def _run(arguments, folder, environment, log):
    from cpml_uti.cli import main

    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    for stream in (1, 2):
        os.dup2(os.open(log, os.O_WRONLY | os.O_APPEND), stream)
    main(arguments, "cpml-uti")


class Forked:
    """With the methods of `subprocess.Popen` that the tests use."""

    def __init__(self, arguments, folder, environment, log):
        self._process = _CONTEXT.Process(target=_run, args=(arguments, folder, environment, log))
        self._process.start()
        self.pid, self.terminate = self._process.pid, self._process.terminate
        self.kill = self._process.kill

    def poll(self):
        return self._process.exitcode

    def wait(self, seconds):
        self._process.join(seconds)
        assert self.poll() is not None, "the process has not ended"
        return self.poll()

    def send_signal(self, number):
        os.kill(self.pid, number)
