"""The library calls behind the routes, under the options that `serve` was given."""

from collections.abc import Iterator, Sequence
from copy import copy
from itertools import groupby
from typing import Any, NamedTuple

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request

from cpml_uti.documents.inputs import Input
from cpml_uti.documents.model import ENVELOPES
from cpml_uti.generating import SCHEMES
from cpml_uti.ledger import Ledger, decide
from cpml_uti.ledger.claims import Policy
from cpml_uti.parties import Parties, PartyLists
from cpml_uti.server.commits import Groups
from cpml_uti.stamping import Desk, Prepared, Stamper, StampRecord, in_step
from cpml_uti.verifying import Verifier

STAMP_SECONDS = 30
HEALTH_SECONDS = 4
# Reading a document up to this size costs less than handing it to a thread of its own.
_SMALL = 32 * 1024


class Order(NamedTuple):
    """One document to stamp."""

    stamper: Stamper
    item: Input
    with_xml: bool
    with_reply: bool

    def prepare(self) -> Prepared:
        return self.stamper.prepare(self.item, self.with_xml, self.with_reply)

    def steps(self) -> Iterator[Prepared | None]:
        return self.stamper.steps(self.item, self.with_xml, self.with_reply)


class _Job(NamedTuple):
    stamper: Stamper
    document: Order | Prepared


class Service:
    """Raises SetupError for a wrong option, and LedgerError if the ledger cannot be opened."""

    def __init__(self, *, ledger: str | None, parties: PartyLists, **options: Any) -> None:
        self._options = options
        self.parties = Parties.of(parties)
        self._by_envelope = {
            envelope: Stamper(parties=self.parties, envelope=envelope, **options)
            for envelope in ENVELOPES
        }
        self._stampers: dict[tuple[str, Policy], Stamper] = {}
        self.reader = self._by_envelope["ECMLEnvelope"].reader
        self.verifier = Verifier(self.reader, trade_id_from=options.get("trade_id_from"))
        self.ledger = None if ledger is None else Ledger(ledger)
        self._commits = Groups(self._commit, STAMP_SECONDS)
        self._probes = Groups(self._probe, HEALTH_SECONDS)

    def close(self) -> None:
        self._commits.close()
        self._probes.close()
        if self.ledger:
            self.ledger.close()

    def stamper(self, envelope: str, policy: Policy) -> Stamper:
        """A copy, so that no request makes the service read its files again."""
        if (envelope, policy) not in self._stampers:
            stamper = copy(self._by_envelope[envelope])
            stamper.policy = policy
            self._stampers[envelope, policy] = stamper
        return self._stampers[envelope, policy]

    def generate_options(self, scheme: str) -> dict[str, Any]:
        """What `generate` takes from the service. Only EFET's scheme has a prefix or a fallback."""
        names = ("strict", "prefix", "fallback") if scheme == "efet" else ("strict",)
        given = {name: self._options[name] for name in names if name in self._options}
        if SCHEMES[scheme].hashing:
            given |= {"parties": self.parties, "ledger": self.ledger}
        return given

    async def stamp(self, order: Order) -> StampRecord:
        """Shares a commit with whatever else is waiting."""
        is_small = order.item.size() <= _SMALL
        document = order if is_small else await run_in_threadpool(order.prepare)
        return await self._commits.submit(_Job(order.stamper, document))

    def stamp_together(self, orders: Sequence[Order], dry_run: bool) -> list[StampRecord]:
        """One commit or one rehearsal of their own, in order. It blocks."""
        return self._decide(orders[0].stamper, [order.prepare() for order in orders], dry_run)

    async def check_health(self) -> None:
        """Raises LedgerError unless a UTI could be issued now."""
        if self.ledger:
            await self._probes.submit(self.ledger)

    def _probe(self, ledgers: Sequence[Ledger]) -> Sequence[Exception | None]:
        try:
            decide(ledgers[0], [], Policy())
        except Exception as problem:
            return [problem] * len(ledgers)
        return [None] * len(ledgers)

    def _commit(self, jobs: Sequence[_Job]) -> Sequence[StampRecord | Exception]:
        results: list[StampRecord | Exception] = []
        for stamper, alike in groupby(jobs, lambda job: job.stamper):
            documents = _all_prepared([job.document for job in alike])
            sound = [document for document in documents if isinstance(document, Prepared)]
            try:
                records = iter(self._decide(stamper, sound, False))
                results += [
                    one if isinstance(one, Exception) else next(records) for one in documents
                ]
            except Exception as problem:
                results += [problem] * len(documents)
        return results

    def _decide(
        self, stamper: Stamper, documents: Sequence[Prepared], dry_run: bool
    ) -> list[StampRecord]:
        with Desk(stamper, self.ledger, dry_run) as desk:
            return desk.stamp(documents)


def _all_prepared(documents: Sequence[Order | Prepared]) -> Sequence[Prepared | Exception]:
    try:
        return in_step([one.steps() if isinstance(one, Order) else [one] for one in documents])
    except Exception as problem:
        if len(documents) == 1:
            return [problem]
    # One document's surprise must not fail the others of its commit.
    return [_all_prepared([one])[0] for one in documents]


def service_of(request: Request) -> Service:
    service: Service = request.app.state.service
    return service
