"""Receiving request bodies, with limits on their size, their time, and the bytes held at once."""

import asyncio
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager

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
# Memory is given back after a body of the first size, and after smaller ones add up to the second.
_LARGE, _BYTES_BETWEEN_RELEASES = 1024**2, 16 * 1024**2
_ZIP = b"PK\x03\x04"

_TOO_SLOW = "The body stopped arriving, or came too slowly."
_BUSY = "The service is busy with other large files."
_AGAIN = "Nothing was recorded. Send the same request again."


class Intake:
    """Large bodies wait, unread and in order of arrival, until there is room for them."""

    def __init__(self, max_size: int) -> None:
        self._max_size = max_size
        self.in_work = self.waiting = 0
        self._first_in_line, self._room_freed = asyncio.Lock(), asyncio.Event()
        self._timers: set[asyncio.Timeout] = set()
        self._stops_at: float | None = None
        self._bytes_since_release = 0

    def stop(self) -> None:
        """A body that is nearly in may still arrive. The others are refused."""
        self._stops_at = asyncio.get_running_loop().time() + _STOP_SECONDS
        for timer in self._timers:
            if not timer.expired():
                timer.reschedule(self._stops_at)

    @contextmanager
    def metered(self, headers: Headers, receive: Receive) -> Iterator[Receive]:
        """A `receive` that keeps to the limits. The body holds its room until the block ends."""
        stated = int(headers.get(b"content-length", 0))
        self._check_size(stated)
        is_whole = not stated and b"transfer-encoding" not in headers
        size = held = 0
        clock = asyncio.get_running_loop().time
        due = clock() + STALL_SECONDS

        async def limited() -> Message:
            nonlocal is_whole, size, held, due
            if is_whole:
                return await receive()
            async with self._until(due, 408, _TOO_SLOW):
                message = await receive()
            part, is_whole = message.get("body", b""), not message.get("more_body")
            size += len(part)
            self._check_size(size)
            due = min(due + len(part) / _SLOWEST_BYTES_A_SECOND, clock() + STALL_SECONDS)
            if not held and (room := _room_for(part, size, size if is_whole else stated)):
                await self._enter(room)
                held, due = room, clock() + STALL_SECONDS
            return message

        try:
            yield limited
        finally:
            self._release_memory_after(max(held, size))
            if held:
                self.in_work -= held
                self._room_freed.set()

    def _check_size(self, size: int) -> None:
        if size > self._max_size:
            message = f"The body is over the limit of {self._max_size:,} bytes. Send less."
            raise Problem(413, message, Advice("To raise the limit, {}.", "max_size"))

    def _release_memory_after(self, size: int) -> None:
        self._bytes_since_release += size
        if size >= _LARGE or self._bytes_since_release >= _BYTES_BETWEEN_RELEASES:
            self._bytes_since_release = 0
            caches.forget_all()
            heap.give_back()

    @asynccontextmanager
    async def _until(
        self, due: float, status: int, why: str, code: str = ""
    ) -> AsyncIterator[None]:
        """Refuses the request if the block has not ended by then, or by the service's stop."""
        timer = asyncio.timeout_at(self._stops_at or due)
        try:
            async with timer:
                self._timers.add(timer)
                yield
        except TimeoutError:
            if self._stops_at is not None:
                status, why, code = 503, "The service is stopping.", ""
            raise Problem(status, f"{why} {_AGAIN}", code=code) from None
        finally:
            self._timers.discard(timer)

    async def _enter(self, room: int) -> None:
        due = asyncio.get_running_loop().time() + WAIT_SECONDS
        self.waiting += 1
        try:
            async with self._until(due, 503, _BUSY, "busy"), self._first_in_line:
                while self.in_work + room > BYTES_IN_WORK:
                    self._room_freed.clear()
                    await self._room_freed.wait()
                self.in_work += room
        finally:
            self.waiting -= 1


def _room_for(part: bytes, size: int, whole: int) -> int:
    """The room that a body needs, or 0. `whole` is 0 while a chunked body's length is unknown.

    The size of a workbook or a zip says little about what it unpacks to, so it takes half the room.
    """
    if _ZIP in part[:_SMALL]:
        return min(max(whole or BYTES_IN_WORK, BYTES_IN_WORK // 2 + 1), BYTES_IN_WORK)
    return min(whole or BYTES_IN_WORK, BYTES_IN_WORK) if max(size, whole) > _SMALL else 0
