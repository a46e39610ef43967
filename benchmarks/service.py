"""The service: requests a second and p99 for stamping, beside an endpoint that does nothing.

Both are routes of one process, get the same documents, and take turns, so that the machine's load
bears on them alike. Every stamped document is a new trade, committed to a SQLite file.
"""

import re
import selectors
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import count, islice
from pathlib import Path

from benchmarks.measuring import made, report

CLIENTS = 16
ROUNDS = 41
REQUESTS_A_ROUND = 480

_CASES = Path(__file__).resolve().parent.parent / "fixtures" / "conformance"
_LENGTH = re.compile(rb"content-length: ([0-9]+)")
# The real command, with one more route that only this process has.
_SERVE_WITH_IDLE_ROUTE = """
from starlette.responses import Response
from cpml_uti.cli import main
from cpml_uti.server.app import router

@router.post("/nothing")
async def nothing() -> Response:
    return Response(b"")

beside_stamp = [route.path for route in router.routes].index("/v1/stamp")
router.routes.insert(beside_stamp, router.routes.pop())
main()
"""


def run() -> None:
    documents = _new_trades()
    rates: dict[str, list[float]] = {"/nothing": [], "/v1/stamp": []}
    waits: dict[str, list[float]] = {path: [] for path in rates}
    with _serving() as port:
        _load(port, [_request("/v1/stamp", one) for one in islice(documents, 200)])
        for _ in range(ROUNDS):
            bodies = list(islice(documents, REQUESTS_A_ROUND))
            for path in rates:
                seconds, each = _load(port, [_request(path, body) for body in bodies])
                rates[path].append(len(bodies) / seconds)
                waits[path] += each
    print(f"Service: {CLIENTS} clients, median of {ROUNDS} rounds of {REQUESTS_A_ROUND:,} requests")
    for path, label in (("/nothing", "doing nothing"), ("/v1/stamp", "stamping")):
        p99 = statistics.quantiles(waits[path], n=100)[-1] * 1000
        print(f"  {label:<14}{statistics.median(rates[path]):>8,.0f} a second, p99 {p99:.1f} ms")
    ratio = statistics.median(map(float.__truediv__, rates["/v1/stamp"], rates["/nothing"]))
    report("stamping / doing nothing", ratio, at_least=0.25)


def _new_trades() -> Iterator[bytes]:
    document = (_CASES / "trades" / "for-power-base.xml").read_bytes()
    for number in count():
        capacity = 1 + number
        yield (
            document.replace(b"0000000003", b"%010d" % number)
            .replace(b"59.937", b"%d" % capacity)
            .replace(b"44593.128", b"%d" % (capacity * 744))
            .replace(b"21.505", b"20")
            .replace(b"958975.217640", b"%d" % (capacity * 744 * 20))
        )


def _request(path: str, body: bytes) -> bytes:
    head = f"POST {path} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {len(body)}\r\n\r\n"
    return head.encode() + body


@contextmanager
def _serving() -> Iterator[int]:
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log")
        command = [sys.executable, "-c", _SERVE_WITH_IDLE_ROUTE, "serve", "--port=0", "--no-auth"]
        ledger = made(f"{folder}/ledger.db")
        command += ["--parties", str(_CASES / "parties.csv"), "--ledger", ledger]
        with log.open("wb") as stream, subprocess.Popen(command, stderr=stream) as process:
            try:
                while not (found := re.search(r"Serving on \S+:([0-9]+) ", log.read_text())):
                    if process.poll() is not None:
                        raise RuntimeError(log.read_text())
                    time.sleep(0.05)
                yield int(found[1])
            finally:
                process.terminate()


def _load(port: int, requests: list[bytes]) -> tuple[float, list[float]]:
    """Bare sockets: an HTTP library would be slower than the server, and flatter the ratio."""
    pending, waits = iter(requests), []
    with ExitStack() as stack:
        selector = stack.enter_context(selectors.DefaultSelector())
        started = time.perf_counter()
        sent, received = {}, {}

        def send_next(client: socket.socket) -> None:
            if request := next(pending, None):
                sent[client], received[client] = time.perf_counter(), b""
                client.sendall(request)

        for _ in range(CLIENTS):
            client = stack.enter_context(socket.create_connection(("127.0.0.1", port)))
            selector.register(client, selectors.EVENT_READ, client)
            send_next(client)
        while len(waits) < len(requests):
            for key, _ in selector.select():
                received[key.data] += key.data.recv(65536)
                if _is_whole(received[key.data]):
                    waits.append(time.perf_counter() - sent[key.data])
                    send_next(key.data)
        return time.perf_counter() - started, waits


def _is_whole(answer: bytes) -> bool:
    head, is_past_head, body = answer.partition(b"\r\n\r\n")
    if not answer or (is_past_head and not head.startswith(b"HTTP/1.1 200")):
        raise RuntimeError(f"The service answered {answer!r}")
    length = _LENGTH.search(head)
    return bool(is_past_head and length and len(body) == int(length[1]))
