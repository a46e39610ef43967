"""The library calls behind the routes, under the options that `serve` was given."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import lru_cache
from itertools import groupby
from typing import Any, NamedTuple, cast

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request

from cpml_uti.operations.issue import Issuer
from cpml_uti.operations.ledger import Ledger, opened, probe
from cpml_uti.operations.reader import Reader
from cpml_uti.operations.stamp import Prepared, Stamper, StampRecord, attempt, finish, in_step
from cpml_uti.runtime.inputs import Input
from cpml_uti.schemes.registry import scheme_named
from cpml_uti.server.commits import Groups
from cpml_uti.settings.options import Settings

STAMP_SECONDS = 30
HEALTH_SECONDS = 4
# Reading a document up to this size costs less than handing it to a thread of its own.
_SMALL = 32 * 1024


class Order(NamedTuple):
    """One document to stamp. It is `prepared` already if it is large."""

    stamper: Stamper
    item: Input
    prepared: Prepared | None = None


class Service:
    """Raises SetupError for a wrong option, and LedgerError if the ledger cannot be opened."""

    def __init__(self, settings: Settings) -> None:
        self._formats = Reader.of(settings).formats
        self._open = ExitStack()
        named = settings.ledger
        self.ledger = None if named is None else self._open.enter_context(opened(named))
        self.settings = replace(settings, ledger=self.ledger)
        self.reader = lru_cache(256)(self._reader)
        self._commits = Groups(self._commit, STAMP_SECONDS)
        self._probes = Groups(self._probe, HEALTH_SECONDS)

    def close(self) -> None:
        self._commits.close()
        self._probes.close()
        self._open.close()

    def _reader(self, **options: Any) -> Reader:
        """With a request's options. No request makes the service read its files again."""
        return Reader(replace(self.settings, **options), self._formats)

    def for_rows(self, scheme: str, **options: Any) -> Settings:
        if not scheme_named(scheme).has_lei_prefix:
            options |= {"prefix": Settings.prefix, "fallback": None}
        return replace(self.settings, scheme=scheme, **options)

    async def stamp(self, stamper: Stamper, item: Input) -> StampRecord:
        """Shares a commit with whatever else is waiting."""
        if stamper.reader.settings.dry_run:
            return (await run_in_threadpool(stamp_together, stamper, [item]))[0]
        prepared = None
        if item.size() > _SMALL:
            (prepared,) = await run_in_threadpool(stamper.prepare, [item])
        return await self._commits.submit(Order(stamper, item, prepared))

    async def check_health(self) -> None:
        """Raises LedgerError unless a UTI could be issued now."""
        if self.ledger:
            await self._probes.submit(self.ledger)

    def _probe(self, ledgers: Sequence[Ledger]) -> Sequence[None]:
        probe(ledgers[0])
        return [None] * len(ledgers)

    def _commit(self, orders: Sequence[Order]) -> Sequence[StampRecord | Exception]:
        results: list[StampRecord | Exception] = []
        for settings, alike in groupby(orders, lambda order: order.stamper.reader.settings):
            documents = _all_prepared(list(alike))
            sound = [document for document in documents if isinstance(document, Prepared)]
            try:
                with Issuer(settings) as issuer:
                    runs = [issuer.run.next() for _ in sound]
                    records = filter(None, attempt(sound, issuer, runs=runs))
                results += [
                    one if isinstance(one, Exception) else next(records) for one in documents
                ]
            except Exception as problem:
                results += [problem] * len(documents)
        return results


def stamp_together(stamper: Stamper, items: Sequence[Input]) -> list[StampRecord]:
    """One commit or one rehearsal of their own, in order. It blocks."""
    with Issuer(stamper.reader.settings) as issuer:
        return finish(stamper.prepare(items), issuer)


def _all_prepared(orders: Sequence[Order]) -> Sequence[Prepared | Exception]:
    try:
        return in_step([[done] if done else stamper.steps(item) for stamper, item, done in orders])
    except Exception as problem:
        if len(orders) == 1:
            return [problem]
    # One document's surprise must not fail the others of its commit.
    return [_all_prepared([one])[0] for one in orders]


def service_of(request: Request) -> Service:
    return cast(Service, request.app.state.service)
