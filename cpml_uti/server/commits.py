"""Group commit: requests that arrive while the ledger is busy share its next commit."""

import asyncio
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Generic, TypeVar

from cpml_uti.model.findings import LedgerError

Job = TypeVar("Job")
Result = TypeVar("Result")

_LARGEST_GROUP = 500
_WATCH_SECONDS = 0.25


class Groups(Generic[Job, Result]):
    """Runs `work` in one thread, on the jobs that have gathered, in order of arrival.

    `work` gives a result or an exception for each job, or raises one for all. A job that has
    waited for `seconds` raises LedgerError.
    """

    def __init__(
        self, work: Callable[[Sequence[Job]], Sequence[Result | Exception]], seconds: float
    ) -> None:
        self._work = work
        self._seconds = seconds
        self._thread = ThreadPoolExecutor(1, "commits")
        self._waiting: list[tuple[Job, asyncio.Future[Result], float]] = []
        self._draining: asyncio.Task[None] | None = None

    async def submit(self, job: Job) -> Result:
        future: asyncio.Future[Result] = asyncio.get_running_loop().create_future()
        self._waiting.append((job, future, time.monotonic() + self._seconds))
        if self._draining is None or self._draining.done():
            self._draining = asyncio.create_task(self._drain())
        return await future

    def close(self) -> None:
        self._thread.shutdown()

    async def _drain(self) -> None:
        loop = asyncio.get_running_loop()
        while self._waiting:
            await self._gathered()
            group = [entry for entry in self._waiting[:_LARGEST_GROUP] if not entry[1].done()]
            del self._waiting[:_LARGEST_GROUP]
            working = loop.run_in_executor(self._thread, self._work, [job for job, *_ in group])
            # One timer for all: one for each request slows the service measurably.
            while not (await asyncio.wait([working], timeout=_WATCH_SECONDS))[0]:
                for _, future, deadline in group + self._waiting:
                    if deadline < time.monotonic() and not future.done():
                        late = f"The ledger has not answered in {self._seconds} seconds."
                        future.set_exception(LedgerError(late))
            results = [fault] * len(group) if (fault := working.exception()) else working.result()
            for (_, future, _), result in zip(group, results, strict=True):
                if future.done():  # it has timed out
                    continue
                if isinstance(result, BaseException):
                    future.set_exception(result)
                else:
                    future.set_result(result)

    async def _gathered(self) -> None:
        """Let requests that are already on their way in join. It waits on no clock."""
        count = 0
        while count < len(self._waiting) < _LARGEST_GROUP:
            count = len(self._waiting)
            # The turns that the loop needs to answer a client and take in its next request.
            for _ in range(6):
                await asyncio.sleep(0)
