"""A real `cpml-uti serve` process on loopback, for the tests of the service and the page."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.helpers.forked import Forked
from tests.helpers.support import PARTIES, made

AS_JSON = {"Accept": "application/json"}
TOKEN = "a-t0ken-for-the-tests"
# The terms of `builders.Deal`, as fields.
FIELDS = {
    "buyer": "ZZZ900ALDER000000015",
    "seller": "ZZZ700BIRCH000000063",
    "trade_date": "2026-03-02",
    "product": "Power",
    "transaction_type": "FOR",
    "effective_date": "2026-06-02",
    "maturity_date": "2026-06-03",
    "total_volume": "24",
    "currency": "EUR",
}

prices = count(1000)
"""Tests that share a server each take their own price, and so their own hash."""


class Server:
    def __init__(self, process, log):
        self.process, self._log = process, log
        deadline = time.monotonic() + 60
        while not (found := re.search(r"Serving on (\S+) ", self.log())):
            assert process.poll() is None, self.log()
            assert time.monotonic() < deadline, self.log()
            time.sleep(0.02)
        self.url = found[1]
        self.port = httpx.URL(self.url).port
        self.http = httpx.Client(base_url=self.url, trust_env=False, timeout=60, verify=False)

    def log(self):
        return self._log.read_text()

    def stamp(self, document, **options):
        """Many tests share one server, and the builders' deals are all alike."""
        options = {"if_unsure": "new"} | options
        return self.http.post("/v1/stamp", content=document, params=options, headers=AS_JSON)


@contextmanager
def serving(*options, environment=(), launch=None):
    """The ledger that an option `--ledger=...` names is made first.

    It asks for no token, unless the test gives it one, users, an origin or a place for its own.
    `launch` are Python's arguments for a process that starts from nothing.
    """
    given = [*options, *dict(environment)]
    if not re.search("--(token|users|origin)|CPML_UTI_TOKEN|XDG_STATE_HOME", " ".join(given)):
        options += ("--no-auth",)
    with tempfile.TemporaryDirectory() as folder:
        for name, _, location in (option.partition("=") for option in options):
            if name == "--ledger":
                made(location if "://" in location else Path(folder, location))
        log = Path(folder, "log")
        parties = shutil.copy(PARTIES, folder)  # a request may change it
        inherited = {k: v for k, v in os.environ.items() if not k.startswith(("CPML_UTI_", "PG"))}
        own = {"XDG_DATA_HOME": folder, "WIN_PD_OVERRIDE_LOCAL_APPDATA": folder}
        arguments = ["serve", "--port=0", f"--parties={parties}", *options]
        variables = inherited | own | dict(environment)
        with log.open("ab") as stream:
            if launch:
                command = [sys.executable, *launch, *arguments]
                process = subprocess.Popen(
                    command, stdout=stream, stderr=stream, cwd=folder, env=variables
                )
            else:
                process = Forked(arguments, folder, variables, log)
        try:
            server = Server(process, log)
            with server.http:
                yield server
        finally:
            process.terminate()
            process.wait(60)


@pytest.fixture(scope="module")
def server():
    """With a ledger of its own."""
    with serving("--ledger=ledger.db") as running:
        yield running


@pytest.fixture
def own_server():
    """For a test that mixes channels, in which another test's deal could be its own, amended."""
    with serving("--ledger=ledger.db") as running:
        yield running


@pytest.fixture(scope="module")
def guarded():
    """With a token, a small size limit and no ledger."""
    with serving("--max-size=20KiB", environment={"CPML_UTI_TOKEN": TOKEN}) as running:
        running.http.headers["Authorization"] = f"Bearer {TOKEN}"
        yield running


def samples(server):
    families = text_string_to_metric_families(server.http.get("/metrics").text)
    return {
        (sample.name.removeprefix("cpml_uti_"), *sample.labels.values()): sample.value
        for family in families
        for sample in family.samples
    }


def refusal(response):
    """The status and the codes, once the answer is seen to have the one shape of an error."""
    assert response.headers["content-type"] == "application/json"
    record = response.json()
    assert record["status"] == "failed"
    assert record.keys() >= {"source", "uti", "document_id", "key", "hash", "findings"}
    errors = [found for found in record["findings"] if found["severity"] == "error"]
    keys = {"severity", "code", "message", "line", "path", "statement", "advice"}
    assert all(found.keys() == keys for found in errors)
    return response.status_code, *dict.fromkeys(found["code"] for found in errors)


def table(*rows, separator=","):
    """A CSV table of `FIELDS`, with a trade ID and a contract value for each row."""
    lines = [("trade_id", "price", *FIELDS), *((*row, *FIELDS.values()) for row in rows)]
    return "".join(separator.join(map(str, line)) + "\n" for line in lines).encode()
