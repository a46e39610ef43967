"""The library calls behind the routes, under the options that `serve` was given."""

import asyncio
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack
from dataclasses import replace
from functools import lru_cache
from itertools import groupby, product
from typing import Any, NamedTuple, TypeVar

from starlette.requests import ClientDisconnect, Request

from cpml_uti.delivery.inputs import Input
from cpml_uti.ledger.commit import Run
from cpml_uti.ledger.queries.work import KINDS
from cpml_uti.ledger.queries.working_days import WorkingDays
from cpml_uti.model.findings import LedgerError
from cpml_uti.model.receipts import REGIMES, Progress
from cpml_uti.model.records import StampRecord
from cpml_uti.operations.admin import ledger as ledgers
from cpml_uti.operations.admin.ledger import Ledger, opened
from cpml_uti.operations.exchange.todo import work_list
from cpml_uti.operations.issue.issuer import Issuer
from cpml_uti.operations.issue.stamp import Prepared, Stamper, attempt, prepare
from cpml_uti.operations.reader import Reader
from cpml_uti.options.settings import Settings
from cpml_uti.server.answers import Problem
from cpml_uti.server.commits import Groups
from cpml_uti.server.metrics import LedgerCounts, Metrics
from cpml_uti.server.own_files import OwnFiles

STAMP_SECONDS = 30
HEALTH_SECONDS = 4
# A document up to this size is read in the commits' thread, which saves a third of its time.
_SMALL = 32 * 1024
# Only one thread at a time runs Python or writes the ledger, so more would only cost memory.
_THREADS = 4

_Result = TypeVar("_Result")
_Documents = Sequence[Prepared | Exception]


class Order(NamedTuple):
    """One document to stamp. It is `prepared` already if it is large."""

    stamper: Stamper
    item: Input
    prepared: Prepared | None = None


class Service:
    """Raises SetupError for a wrong option, and LedgerError if the ledger cannot be opened."""

    def __init__(self, settings: Settings, settings_file: str | None = None) -> None:
        Run.of(settings), WorkingDays(settings.calendar)  # to refuse a wrong one now
        self.formats = Reader.of(settings).formats
        """All readers share these, so no request makes the service read its schemas again."""
        self._open = ExitStack()
        named = settings.ledger
        self.ledger = None if named is None else self._open.enter_context(opened(named))
        self.senders = settings.senders
        """For rows. They are not in `settings`, where they would narrow the work list."""
        self.settings = replace(settings, command="serve", ledger=self.ledger, sender=())
        self.own_files = OwnFiles(settings, settings_file)
        self._reading_own_files = asyncio.Lock()
        self.metrics = Metrics()
        # Requests with equal options get the same reader, and so can share a commit.
        self.shared_reader = lru_cache(256)(self._reader)
        self._commits = Groups(self._commit, STAMP_SECONDS)
        self._probes = _shared_by_askers(lambda: ledgers.probe(self.named_ledger()))
        self._countings = _shared_by_askers(self._count)
        self._for_ledger = ThreadPoolExecutor(_THREADS, "ledger")
        self._for_others = ThreadPoolExecutor(_THREADS, "reading")
        self._ledger_turns = asyncio.Semaphore(_THREADS)

    def stop_waiting(self) -> None:
        """At shutdown: whatever waits for the ledger, now or later, raises LedgerError."""
        if self.ledger:
            ledgers.interrupt(self.ledger)

    def close(self) -> None:
        self.stop_waiting()
        self._for_ledger.shutdown(cancel_futures=True)
        self._for_others.shutdown(cancel_futures=True)
        self._commits.close()
        self._probes.close()
        self._countings.close()
        self._open.close()

    async def follow_own_files(self) -> None:
        """Before each request, so that it sees a party list as it was last saved."""
        if self.own_files.have_changed() or self._reading_own_files.locked():
            async with self._reading_own_files:
                self.settings = await asyncio.to_thread(self.own_files.read_again, self.settings)
                self.shared_reader.cache_clear()

    def _reader(self, **options: Any) -> Reader:
        return Reader(replace(self.settings, **options), self.formats)

    def named_ledger(self) -> Ledger:
        if self.ledger is None:
            message = "This service has no ledger for Live trades. Ask its administrator for one."
            raise Problem(422, message, code="no-ledger")
        return self.ledger

    def reading(self) -> AbstractContextManager[Ledger]:
        return opened(self.ledger) if self.ledger else ledgers.default_ledger(create=False)

    async def without_ledger(self, work: Callable[..., _Result], *arguments: Any) -> _Result:
        """Slow work, on threads that a stalled ledger cannot hold up."""
        return await asyncio.wrap_future(self._for_others.submit(work, *arguments))

    async def at_ledger(
        self, request: Request, work: Callable[..., _Result], *arguments: Any
    ) -> _Result:
        """Work that may wait for the ledger. It is dropped if its client leaves before its turn.

        Read the request's body first: the check for a client that has left discards the rest.
        """
        with self.metrics.ledger_wait.time():
            try:
                async with asyncio.timeout(STAMP_SECONDS):
                    await self._ledger_turns.acquire()
            except TimeoutError:
                late = f"Earlier requests have held the ledger for {STAMP_SECONDS} seconds."
                raise LedgerError(late) from None
            try:
                if await request.is_disconnected():
                    raise ClientDisconnect
                return await asyncio.wrap_future(self._for_ledger.submit(work, *arguments))
            finally:
                self._ledger_turns.release()

    async def stamp(self, stamper: Stamper, item: Input) -> StampRecord:
        """Shares a commit with whatever else is waiting."""
        prepared = None
        if item.size() > _SMALL:
            (prepared,) = await self.without_ledger(stamper.prepare, [item])
        with self.metrics.ledger_wait.time():
            return await self._commits.submit(Order(stamper, item, prepared))

    async def check_health(self) -> None:
        """Raises LedgerError unless a UTI could be issued now."""
        try:
            await self.follow_own_files()
        except Problem:  # its words are not for a caller with no token
            raise LedgerError("A party list cannot be used.") from None
        if self.ledger:
            await self._probes.submit(None)

    async def ledger_counts(self) -> LedgerCounts:
        """Empty if the ledger does not give them soon: the other metrics must still be given."""
        try:
            return await self._countings.submit(None)
        except LedgerError:
            return LedgerCounts({}, {})

    def _count(self) -> LedgerCounts:
        counts = dict.fromkeys(KINDS, (0, 0))
        with self.reading() as ledger:
            work = work_list(ledger, self.settings)
            for one in work.counts():
                items, overdue = counts[one.kind]
                counts[one.kind] = items + one.items, overdue + one.overdue
            progress = work.reporting.counts()
        labels = product(REGIMES, map(str, Progress))
        return LedgerCounts(counts, {its: progress[its] for its in labels})

    def _commit(self, orders: Sequence[Order]) -> Sequence[StampRecord | Exception]:
        results: list[StampRecord | Exception] = []
        for settings, alike in groupby(orders, lambda order: order.stamper.reader.settings):
            for documents in _apart_by_name(_all_prepared(list(alike))):
                results += _issued(documents, settings)
        return results


def _issued(documents: _Documents, settings: Settings) -> Sequence[StampRecord | Exception]:
    sound = [document for document in documents if isinstance(document, Prepared)]
    try:
        with Issuer(settings) as issuer:
            runs = [issuer.run.next() for _ in sound]
            records = filter(None, attempt(sound, issuer, runs=runs))
        return [one if isinstance(one, Exception) else next(records) for one in documents]
    except Exception as problem:
        return [problem] * len(documents)


def _apart_by_name(documents: _Documents) -> Iterator[_Documents]:
    """A refusal and its correction share no commit, where they would count as two inputs."""
    start, taken = 0, set[str]()
    for place, document in enumerate(documents):
        names = document.names if isinstance(document, Prepared) else set()
        if not taken.isdisjoint(names):
            yield documents[start:place]
            start, taken = place, set()
        taken |= names
    yield documents[start:]


def _shared_by_askers(work: Callable[[], _Result]) -> Groups[None, _Result]:
    """Those who ask while the ledger is slow get one answer between them."""
    return Groups(lambda askers: [work()] * len(askers), HEALTH_SECONDS)


def _all_prepared(orders: Sequence[Order]) -> _Documents:
    try:
        fresh = iter(prepare([(stamper, item) for stamper, item, done in orders if not done]))
        return [done or next(fresh) for _, _, done in orders]
    except Exception as problem:
        if len(orders) == 1:
            return [problem]
    # An unexpected error in one document must not fail the others of its commit.
    return [_all_prepared([one])[0] for one in orders]
