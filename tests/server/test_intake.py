"""Large bodies wait for room, and no upload holds the service for ever."""

import asyncio
import http.client
import json
import re
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import pytest

from cpml_uti.model.terms import term_of
from cpml_uti.server.intake import Intake
from tests.helpers.builders import Deal
from tests.helpers.serving import serving

ROOM = 300_000
SMALL_ROOM = f"""
from cpml_uti.cli import main
from cpml_uti.server import intake
intake.BYTES_IN_WORK, intake.WAIT_SECONDS, intake.STALL_SECONDS = {ROOM}, 0.7, 2
main()
"""
LARGE = Deal().ecm("A") + b" " * 200_000
LENGTH = len(LARGE)


@pytest.fixture(scope="module")
def narrow():
    with serving(launch=("-c", SMALL_ROOM)) as server:
        yield server


@pytest.fixture
def begin():
    """Sends the start of a body, and gives the connection."""
    with ExitStack() as stack:

        def start(server, part, length=LENGTH):
            link = http.client.HTTPConnection("127.0.0.1", server.port, timeout=30)
            stack.enter_context(closing(link))
            link.putrequest("POST", "/v1/validate")
            link.putheader(
                *(("Content-Length", length) if length else ("Transfer-Encoding", "chunked"))
            )
            link.endheaders(part if length else b"%x\r\n%s\r\n" % (len(part), part))
            return link

        yield start


def until(server, **wanted):
    deadline = time.monotonic() + 20
    while True:
        text = server.http.get("/metrics").text
        now = {name: float(re.search(rf"(?m)^cpml_uti_{name} (.*)", text)[1]) for name in wanted}
        if now == wanted:
            return
        assert time.monotonic() < deadline, now
        time.sleep(0.01)


def outcome(link):
    response = link.getresponse()
    codes = [found["code"] for found in json.load(response)["findings"]]
    return response.status, response.getheader("retry-after"), *codes


def test_a_large_body_waits_for_room_and_a_small_one_does_not(narrow, begin):
    first = begin(narrow, LARGE[:100])
    until(narrow, bytes_in_work=len(LARGE))
    second = begin(narrow, LARGE)
    until(narrow, requests_waiting=1)
    assert narrow.http.post("/v1/validate", content=Deal().ecm("B")).is_success
    first.send(LARGE[100:])
    assert [outcome(first), outcome(second)] == [(200, None)] * 2
    until(narrow, bytes_in_work=0, requests_waiting=0)


def test_a_long_wait_is_503_and_a_stalled_upload_is_408(narrow, begin):
    stalled = begin(narrow, LARGE[:100])
    until(narrow, bytes_in_work=len(LARGE))
    huge = LARGE * 100  # far more than a socket holds, so it is still being sent
    assert outcome(begin(narrow, huge, len(huge))) == (503, "5", "busy")
    assert outcome(stalled) == (408, None, "too-slow")
    until(narrow, bytes_in_work=0, requests_waiting=0)


@pytest.mark.parametrize(
    ("part", "length", "room"),
    [(LARGE, 10 * ROOM, ROOM), (LARGE, None, ROOM), (b"PK\x03\x04", 5000, ROOM // 2 + 1)],
    ids=["larger than the room", "of unknown length", "packed"],
)
def test_the_room_that_a_body_takes_is_free_when_its_client_leaves(
    narrow, begin, part, length, room
):
    link = begin(narrow, part, length)
    until(narrow, bytes_in_work=room)
    link.close()
    until(narrow, bytes_in_work=0)


@pytest.mark.parametrize(("size", "count"), [(1 << 20, 1), (1 << 16, 256)])
def test_what_was_learnt_from_bodies_is_let_go(size, count):
    intake, kept = Intake(max_size=size), []

    async def body():
        return {"body": bytes(size)}

    async def send_all():
        term = term_of("a text from a body")
        for _ in range(count):
            with intake.metered({b"content-length": b"%d" % size}, body) as receive:
                await receive()
            kept.append(term_of("a text from a body") is term)

    with ThreadPoolExecutor(1) as pool:  # a browser test may have left a loop in this thread
        pool.submit(asyncio.run, send_all()).result()
    assert kept == [True] * (count - 1) + [False]


def test_sigterm_during_stalled_uploads(begin):
    with serving("--ledger=ledger.db") as server:
        nearly_in = begin(server, Deal().ecm("A")[:100], len(Deal().ecm("A")))
        stalled = begin(server, LARGE[:100], 2**24)
        until(server, bytes_in_work=2**24)
        waiting = begin(server, LARGE[:100])
        until(server, requests_waiting=1)
        server.process.terminate()
        while "Stopping" not in server.log():
            time.sleep(0.01)
        nearly_in.send(Deal().ecm("A")[100:])
        assert outcome(nearly_in) == (200, None)
        assert [outcome(stalled), outcome(waiting)] == [(503, "5", "unavailable")] * 2
        assert (server.process.wait(20), "Traceback" in server.log()) == (0, False)


WITH_AN_ENDLESS_ROUTE = """
import asyncio
from cpml_uti.cli import main
from cpml_uti.server import listener, routing
listener._GRACE_SECONDS = 0.2

@routing.router.get("/endless")
async def endless():
    listener.log.info("Begun")
    await asyncio.Future()

main()
"""


def test_work_that_outlasts_the_stop_gets_a_503():
    with serving(launch=("-c", WITH_AN_ENDLESS_ROUTE)) as server:
        with closing(http.client.HTTPConnection("127.0.0.1", server.port, timeout=30)) as link:
            link.request("GET", "/endless")
            while "Begun" not in server.log():
                time.sleep(0.01)
            server.process.terminate()
            assert outcome(link) == (503, "5", "unavailable")
        assert (server.process.wait(20), "Traceback" in server.log()) == (0, False)
