import os
import pty
import sys

from cpml_uti.cli import output


def test_long_work_shows_its_time_in_a_terminal_and_then_clears_it(monkeypatch):
    reader, terminal = pty.openpty()
    with open(reader, "rb", 0) as screen, open(terminal, "w") as stderr:
        monkeypatch.setattr(sys, "stderr", stderr)
        monkeypatch.setattr(output, "_TICK_SECONDS", 0.01)
        with output.working():
            shown = screen.read(1)  # waits for the first tick
        os.write(terminal, b".")
        while not shown.endswith(b"."):
            shown += screen.read(1000)
    assert shown.startswith(b"Working, 0:")
    assert shown.endswith(b"     \r.")
