"""The product as the firm has set it up. Only documented calls and commands are used."""

import csv
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import cpml_uti
from tests.firm.parties import ACER_CODES, ALDER, CLASSES, LAYOUTS, rows_of_party_list
from tests.helpers.builders import cli

LONG_AFTER = "2099-01-01"
_PATIENCE = 60  # seconds


class Installation:
    def __init__(self, folder, database=None):
        self.folder, self.config = folder, folder / "cpml-uti.toml"
        self.location = database or str(folder / "ledger.db")
        self.inbox, self.outbox, self.failed = (folder / n for n in ("inbox", "outbox", "failed"))
        self._folders = {"out": self.outbox, "done": folder / "done", "failed": self.failed}
        self.settings_made = []
        own = "--lei", ALDER, "--acer-code", ACER_CODES[ALDER], "--emir-class", CLASSES[ALDER]
        self._init("--name", "Alder", *own)
        if database:
            self.config.write_text(self.config.read_text().replace("ledger.db", database))
            self._init()
        with (folder / "parties.csv").open("r+", newline="") as file:
            columns = next(csv.reader(file.read().splitlines()))
            csv.DictWriter(file, columns).writerows(rows_of_party_list())
        self.config.write_text(self.config.read_text() + LAYOUTS)
        self.inbox.mkdir()
        self.ledger = cpml_uti.Ledger(self.location)

    def _init(self, *options):
        result = cli("init", self.folder, *options)
        assert result.exit_code == 0, result.output

    def set(self, name, value):
        if name not in self.settings_made:
            self.config.write_text(f"{name} = '{value}'\n{self.config.read_text()}")
            self.settings_made.append(name)

    def stamp(self, source=None, **answer):
        options = self._folders | answer
        return list(cpml_uti.stamp_all(source or self.inbox, **self._usual, **options))

    def stamp_with_trade_id(self, confirmation):
        """Only this one, and it is not sent again."""
        record = cpml_uti.stamp(confirmation, **self._usual, trade_id_from="_0*([0-9]+)@")
        assert record.ok, record.findings

    def stamp_and_be_killed(self, sign):
        """SIGKILL, as soon as the outbox has a file whose name fits."""
        folders = [f"--{name}={path}" for name, path in self._folders.items()]
        command = [sys.executable, "-m", "cpml_uti", "stamp", self.inbox, "--json", *folders]
        reading, writing = _full_pipe()  # so it cannot end before it is killed
        with subprocess.Popen([*command, "--config", self.config], stdout=writing) as process:
            try:
                deadline = time.monotonic() + _PATIENCE
                while not any(map(sign, os.listdir(self.outbox))):
                    assert process.poll() is None, "it ended by itself"
                    assert time.monotonic() < deadline, "it wrote nothing"
                    time.sleep(0.0005)
            finally:
                process.kill()
                os.close(reading)
                os.close(writing)
        assert process.returncode == -signal.SIGKILL

    def todo(self, at=LONG_AFTER, **options):
        return cpml_uti.todo(**self._usual, at=at, **options)

    def share(self, **arguments):
        return cpml_uti.share(self.folder / "lists", **self._usual, **arguments)

    def agree(self, data, party):
        return cpml_uti.agree(data, party, **self._usual)

    def reconcile(self, ours, theirs, party):
        return cpml_uti.reconcile(ours, theirs, party=party, **self._usual)

    def track(self, paths):
        return cpml_uti.track(paths, **self._usual)

    def status(self, since):
        return cpml_uti.status(**self._usual, at=LONG_AFTER, since=since)

    @contextmanager
    def stopped(self):
        self.ledger.close()
        yield
        self.ledger = cpml_uti.Ledger(self.location)

    @property
    def _usual(self):
        return {"config": self.config, "ledger": self.ledger}


def _full_pipe():
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    with suppress(BlockingIOError):
        while True:
            os.write(writing, bytes(4096))
    os.set_blocking(writing, True)
    return reading, writing
