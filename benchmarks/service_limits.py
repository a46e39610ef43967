"""The service's part of `limits`: a capped service gets large bodies while its health is asked."""

import http.client
import json
import re
import subprocess
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import httpx

from benchmarks.corpus import CASES
from benchmarks.measuring import PRODUCT, made, report
from benchmarks.one_document import quarter_hours
from benchmarks.oversized import in_europe

HEALTH_SECONDS = 5


class Capped:
    """`slowest_health` is the longest that /healthz took while a body was in work."""

    def __init__(self, process, port):
        self.process, self.port, self.slowest_health = process, port, 0.0

    def ask(self, path, body=None):
        with closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)) as link:
            with suppress(ConnectionError):  # a refusal may come before the body's end
                link.request("POST" if body else "GET", path, body, {"Accept": "application/json"})
            response = link.getresponse()
            return response.status, json.load(response)

    @contextmanager
    def watched(self):
        is_done = threading.Event()

        def watch():
            while True:
                started = time.perf_counter()
                assert self.ask("/healthz") == (200, {"status": "ok"})
                self.slowest_health = max(self.slowest_health, time.perf_counter() - started)
                if is_done.wait(0.05):
                    return

        with ThreadPoolExecutor(1) as pool:
            watching = pool.submit(watch)
            try:
                yield
            finally:
                is_done.set()
            watching.result()

    def send(self, path):
        """The seconds that it took, and the first record."""
        route = "/v1/stamp" if path.suffix == ".xml" else "/v1/generate/efet/table?allow=no-ledger"
        body = path.read_bytes()
        with self.watched():
            started = time.perf_counter()
            status, answer = self.ask(route, body)
            seconds = time.perf_counter() - started
        assert status in (200, 413, 422), answer
        return seconds, answer["records"][0] if "blank_fields" in answer else answer

    def ten_at_once(self):
        """Each is as costly to parse as a document of 14 MB may be.

        Smaller ones go first and set all threads to work, since each thread may keep memory.
        """
        smaller = in_europe(b"<AnElementWithALongName/>" * 140_000)
        with self.watched(), ThreadPoolExecutor(8) as pool:
            for route in ("/v1/validate", "/v1/verify", "/v1/stamp"):
                list(pool.map(self.ask, [route] * 8, [smaller] * 8))
        body = in_europe(b"<AnElementWithALongName/>" * 560_000)
        with self.watched(), ThreadPoolExecutor(10) as pool:
            answers = list(pool.map(self.ask, ["/v1/validate"] * 10, [body] * 10))
        for status, record in answers:
            errors = [found for found in record["findings"] if found["severity"] == "error"]
            assert status == 200 or [found["code"] for found in errors] == ["busy"], record
            assert "memory" not in str(errors), record
        print(f"ten bodies of 14 MB at once: {sum(s == 200 for s, _ in answers)} done, others 503")

    def again_and_again(self):
        """Nothing of a request should stay behind."""
        year, taken = quarter_hours(), []
        files = {"ours": ("ours.xml", year), "theirs": ("theirs.xml", year + b" ")}
        url = f"http://127.0.0.1:{self.port}/v1/reconcile"
        for _ in range(5):
            httpx.post(url, files=files, timeout=120, trust_env=False).raise_for_status()
            self.ask("/healthz")
            taken.append(self.megabytes("VmRSS"))
        report("memory after five large reconciliations / one", taken[-1] / taken[0], at_most=1.5)

    def megabytes(self, measure):
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(re.search(rf"{measure}:\s*([0-9]+)", status)[1]) * 1024 / 1e6

    def report(self):
        report("the service's peak memory: MB", self.megabytes("VmHWM"), at_most=1000)
        report("the slowest /healthz: seconds", self.slowest_health, at_most=HEALTH_SECONDS)


@contextmanager
def capped_service(cap_memory, with_ledger):
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log")
        command = [PRODUCT, "serve", "--port=0", "--no-auth", f"--parties={CASES / 'parties.csv'}"]
        command += [f"--ledger={made(f'{folder}/ledger.db')}"] * with_ledger
        with (
            log.open("wb") as stream,
            subprocess.Popen(command, stderr=stream, preexec_fn=cap_memory) as process,
        ):
            try:
                while not (found := re.search(r"Serving on \S+:([0-9]+) ", log.read_text())):
                    assert process.poll() is None, log.read_text()
                    time.sleep(0.05)
                yield Capped(process, int(found[1]))
            finally:
                process.terminate()
