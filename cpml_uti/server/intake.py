"""Taking request bodies in: only so many bytes at once, and none for ever."""

import asyncio
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

from starlette.types import Message, Receive

from cpml_uti.model import caches
from cpml_uti.model.findings import Advice
from cpml_uti.server import heap
from cpml_uti.server.answers import Problem
from cpml_uti.server.guards import Headers

# A document takes up to twenty times its size while it is read.
BYTES_IN_WORK = 16 * 1024**2
WAIT_SECONDS = 20
STALL_SECONDS = 30
_SLOWEST_BYTES_A_SECOND = 20_000
_STOP_SECONDS = 2
# Up to this size a body never waits behind large ones.
_SMALL = 64 * 1024
_LEAVES_A_LARGE_HEAP, _BYTES_BETWEEN_TIDYING = 1024**2, 16 * 1024**2
_ZIP = b"PK\x03\x04"

_AGAIN = "Nothing was recorded. Send the same request again."


class Intake:
    """Large bodies wait, unread and in order of arrival, until there is room for them."""

    def __init__(self, max_size: int) -> None:
        self._max_size = max_size
        self.in_work = 0
        self.queue: deque[tuple[int, asyncio.Future[None]]] = deque()
        self._timers: set[asyncio.Timeout] = set()
        self._stops_at: float | None = None
        self._bytes_since_tidied = 0

    def stop(self) -> None:
        """A body that is nearly in may still arrive. The others are refused."""
        self._stops_at = asyncio.get_running_loop().time() + _STOP_SECONDS
        for timer in self._timers:
            if not timer.expired():
                timer.reschedule(self._stops_at)

    @contextmanager
    def metered(self, headers: Headers, receive: Receive) -> Iterator[Receive]:
        """The body's room is held until the block ends."""
        stated = int(headers.get(b"content-length", 0))
        self._check_size(stated)
        is_whole = not stated and b"transfer-encoding" not in headers
        size = held = 0
        clock = asyncio.get_running_loop().time
        due = clock() + STALL_SECONDS

        async def waiting() -> Message:
            nonlocal is_whole, size, held, due
            if is_whole:
                return await receive()
            message = await self._next_part(receive, due)
            part, is_whole = message.get("body", b""), not message.get("more_body")
            size += len(part)
            self._check_size(size)
            due = min(due + len(part) / _SLOWEST_BYTES_A_SECOND, clock() + STALL_SECONDS)
            if not held and (weight := _weight(part, size, stated or size * is_whole)):
                await self._enter(weight)
                held, due = weight, clock() + STALL_SECONDS
            return message

        try:
            yield waiting
        finally:
            self._tidy_after(max(held, size))
            if held:
                self._leave(held)

    def _check_size(self, size: int) -> None:
        if size > self._max_size:
            message = f"The body is over the limit of {self._max_size:,} bytes. Send less."
            raise Problem(413, message, Advice("To raise the limit, {}.", "max_size"))

    def _tidy_after(self, size: int) -> None:
        self._bytes_since_tidied += size
        if size >= _LEAVES_A_LARGE_HEAP or self._bytes_since_tidied >= _BYTES_BETWEEN_TIDYING:
            self._bytes_since_tidied = 0
            caches.forget_all()
            heap.give_back()

    async def _next_part(self, receive: Receive, due: float) -> Message:
        timer = asyncio.timeout_at(self._stops_at or due)
        try:
            async with timer:
                self._timers.add(timer)
                return await receive()
        except TimeoutError:
            message = f"The body stopped arriving, or came too slowly. {_AGAIN}"
            raise self._given_up(Problem(408, message)) from None
        finally:
            self._timers.discard(timer)

    async def _enter(self, weight: int) -> None:
        place = weight, asyncio.get_running_loop().create_future()
        self.queue.append(place)
        self._admit()
        timer = asyncio.timeout_at(self._stops_at or place[1].get_loop().time() + WAIT_SECONDS)
        try:
            async with timer:
                self._timers.add(timer)
                await asyncio.shield(place[1])
        except BaseException as cause:
            if place[1].done():  # admitted at the last moment
                self._leave(weight)
            else:
                self.queue.remove(place)
                self._admit()
            if not isinstance(cause, TimeoutError):
                raise
            message = f"The service is busy with other large files. {_AGAIN}"
            raise self._given_up(Problem(503, message, code="busy")) from None
        finally:
            self._timers.discard(timer)

    def _leave(self, weight: int) -> None:
        self.in_work -= weight
        self._admit()

    def _admit(self) -> None:
        while self.queue and self.in_work + self.queue[0][0] <= BYTES_IN_WORK:
            weight, turn = self.queue.popleft()
            self.in_work += weight
            turn.set_result(None)

    def _given_up(self, problem: Problem) -> Problem:
        if self._stops_at is None:
            return problem
        return Problem(503, f"The service is stopping. {_AGAIN}")


def _weight(part: bytes, size: int, whole: int) -> int:
    """The room that a body needs, or 0. `whole` is 0 while a chunked body's length is unknown.

    The size of a workbook or a zip says little about what it unpacks to, so it takes half the room.
    """
    if _ZIP in part[:_SMALL]:
        return min(max(whole or BYTES_IN_WORK, BYTES_IN_WORK // 2 + 1), BYTES_IN_WORK)
    return min(whole or BYTES_IN_WORK, BYTES_IN_WORK) if max(size, whole) > _SMALL else 0
