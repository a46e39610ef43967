"""Group commit: requests that arrive while the ledger is busy share its next commit."""

import asyncio
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Generic, TypeVar

from cpml_uti.model.findings import LedgerError

Job = TypeVar("Job")
Result = TypeVar("Result")

_LARGEST_GROUP = 500
# The event loop needs this many passes to answer a client and read its next request.
_PASSES_PER_REQUEST = 6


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
        self._waiting: list[tuple[Job, asyncio.Future[Result | Exception]]] = []
        self._draining: asyncio.Task[None] | None = None

    async def submit(self, job: Job) -> Result:
        future: asyncio.Future[Result | Exception] = asyncio.Future()
        self._waiting.append((job, future))
        if self._draining is None or self._draining.done():
            self._draining = asyncio.create_task(self._drain())
        try:
            async with asyncio.timeout(self._seconds):
                result = await future
        except TimeoutError:
            raise LedgerError(f"The ledger has not answered in {self._seconds} seconds.") from None
        if isinstance(result, Exception):
            raise result
        return result

    def close(self) -> None:
        self._thread.shutdown()

    async def _drain(self) -> None:
        while self._waiting:
            await self._let_others_join()
            group = [entry for entry in self._waiting[:_LARGEST_GROUP] if not entry[1].done()]
            del self._waiting[:_LARGEST_GROUP]
            if not (jobs := [job for job, _ in group]):
                continue
            try:
                results = await asyncio.wrap_future(self._thread.submit(self._work, jobs))
            except Exception as problem:
                results = [problem] * len(group)
            for (_, future), result in zip(group, results, strict=True):
                if not future.done():  # otherwise it has timed out
                    future.set_result(result)

    async def _let_others_join(self) -> None:
        """Wait while requests keep arriving. Without this, stamping takes a quarter longer."""
        count = 0
        while count < len(self._waiting) < _LARGEST_GROUP:
            count = len(self._waiting)
            for _ in range(_PASSES_PER_REQUEST):
                await asyncio.sleep(0)
