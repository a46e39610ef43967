"""`stamp` for one file: prepare it, ask the ledger, finish it.

The three steps are apart so that a batch can prepare on many cores and commit many at once.
"""

from collections.abc import Generator, Iterable, Iterator, Sequence
from hashlib import sha256
from itertools import islice, repeat, zip_longest
from operator import attrgetter
from typing import NamedTuple, Unpack

from cpml_uti.delivery.inputs import Input, Source
from cpml_uti.inputs.base import Content, Plan, Replier
from cpml_uti.ledger import within_file
from cpml_uti.ledger.claims import WAITS, Claim, Decision, claim_of, refusing
from cpml_uti.ledger.likeness import version_of
from cpml_uti.ledger.writing import Run
from cpml_uti.model.findings import Finding, Refused, error, has_error
from cpml_uti.model.records import StampRecord, Status, for_file
from cpml_uti.model.trade import ANSWER, CANCELLATION, ECM, REMIT, TradeInput, Wanted
from cpml_uti.operations.issue.issuer import Issuer, record_of
from cpml_uti.operations.reader import Reader
from cpml_uti.options import keywords
from cpml_uti.options.settings import Settings
from cpml_uti.sheets.source import OUT_OF_MEMORY

__all__ = ["Prepared", "StampRecord", "Stamper", "attempt", "finish", "in_step", "stamp", "turn_of"]

_IN_STEP = 84  # a third of a piece
_TURNS = {CANCELLATION: 2, ANSWER: 3}
_WANTED = Wanted(identity=True)
_outcome, _uti = attrgetter("outcome"), attrgetter("uti")


class Prepared(NamedTuple):
    """All that is left of a file once it is parsed. It has no claims if it is refused whole."""

    item: Input
    document_id: str | None
    sha256: str | None
    findings: list[Finding]
    claims: Sequence[Claim]
    plan: Plan | None
    replier: Replier | None

    def refused(self, finding: Finding) -> "Prepared":
        return self._replace(claims=(), findings=[*self.findings, finding], replier=None)


class Stamper(NamedTuple):
    """Does everything that needs no ledger, so that whatever can refuse does so before it."""

    reader: Reader
    with_xml: bool
    with_reply: bool

    def prepare(self, items: Sequence[Input]) -> list[Prepared]:
        return in_step(list(map(self.steps, items)))

    def steps(self, item: Input) -> Iterator[Prepared | None]:
        """Prepare one file, pausing with None after each step."""
        reader, settings = self.reader, self.reader.settings
        findings: list[Finding] = []
        claims: list[Claim] = []
        document_id = digest = plan = replier = None
        try:
            data = item.read(settings.max_size)
            digest = sha256(data).hexdigest()
            yield None
            content = reader.format_of(data).open(data, settings)
            document_id = content.document_id
            replier = content.replier() if self.with_reply else None
            yield None
            for stage in content.checks():
                findings += refusing(reader.graded(stage), settings) if stage else ()
                yield None
            if findings and has_error(findings):
                raise Refused
            content.begin_trades()
            yield None
            trades = list(content.trades(_WANTED))
            yield None
            if settings.record_only and all(map(_has_nothing_to_record, trades)):
                replier = None
            else:
                claims = [_claim(trade, content, settings, digest) for trade in trades]
                if claims and claims[0].facts.channel == REMIT:
                    claims = within_file.related(claims)
                yield None
                if self.with_xml and Status.FAILED not in map(_outcome, claims):
                    plan = yield from _plan(content, trades, claims)
        except Refused as refusal:
            claims = []
            findings += refusal.findings
        except MemoryError:
            claims, findings = [], [OUT_OF_MEMORY]
        yield Prepared(item, document_id, digest, findings, claims, plan, replier)


def _has_nothing_to_record(trade: TradeInput) -> bool:
    return not (trade.uti or trade.uti_fault or trade.channel == CANCELLATION)


def _claim(trade: TradeInput, content: Content, settings: Settings, digest: str) -> Claim:
    claim = claim_of(trade, settings, digest)
    if claim.outcome != Status.FAILED:
        return claim
    placed = dict.fromkeys(content.placed(found, trade) for found in claim.findings)
    return claim._replace(findings=list(placed))


def _plan(
    content: Content, trades: Sequence[TradeInput], claims: Sequence[Claim]
) -> Generator[None, None, Plan]:
    try:
        content.begin_plan(trades)
        yield None
        return content.plan(trades)
    except Refused as refusal:
        obstacles = [found for claim in claims if not claim.fallback for found in claim.obstacles]
        raise Refused(*obstacles, *refusal.findings) from None


def in_step(files: Sequence[Iterable[Prepared | None]]) -> list[Prepared]:
    """Each step for a few files in turn: its code then stays in the processor's cache."""
    prepared: list[Prepared] = []
    for start in range(0, len(files), _IN_STEP):
        by_step = zip_longest(*files[start : start + _IN_STEP])
        prepared += [next(filter(None, results)) for results in zip(*by_step, strict=True)]
    return prepared


def finish(files: Sequence[Prepared], issuer: Issuer) -> list[StampRecord]:
    """Decide a whole run that fits in memory. Each file gets one record, in order."""
    records = attempt(files, issuer, may_wait=len(files) > 1)
    waiting = [place for place, record in enumerate(records) if record is None]
    waiting.sort(key=lambda place: turn_of(files[place]))
    for place, record in zip(waiting, attempt([files[at] for at in waiting], issuer), strict=True):
        records[place] = record
    return list(filter(None, records))


def turn_of(waiting: Prepared) -> tuple[int, int, str]:
    """Versions in rising order, then reports, cancellations and answers."""
    facts = next(claim.facts for claim in waiting.claims if not claim.outcome)
    return (
        (0, *version_of(facts)) if facts.channel == ECM else (_TURNS.get(facts.channel, 1), 0, "")
    )


def attempt(
    files: Sequence[Prepared], issuer: Issuer, may_wait: bool = False, runs: Sequence[Run] = ()
) -> list[StampRecord | None]:
    """Decide all in one commit. With `may_wait`, a file whose trade is not known yet gets None."""
    decisions = iter(issuer.issue([prepared.claims for prepared in files], may_wait, runs))
    run_id = issuer.run_id
    return [
        _record(prepared, list(islice(decisions, len(prepared.claims))), issuer, run_id and run.id)
        for prepared, run in zip(files, runs or repeat(issuer.run), strict=False)
    ]


def _record(
    prepared: Prepared, decisions: list[Decision], issuer: Issuer, run: str | None
) -> StampRecord | None:
    item, document_id, _, findings, claims, plan, replier = prepared
    records = []
    for claim, decision in zip(claims, decisions, strict=True):
        if decision is WAITS:
            return None
        record = record_of(StampRecord, item.name, claim, decision, run)
        record.document_id = document_id
        record.record = None if claim.record is None else int(claim.record)
        records.append(record)
    if records:
        if findings:
            records[0].findings[:0] = findings
        whole = for_file(records)
        whole.run = run
    else:
        status = Status.FAILED if has_error(findings) else Status.SKIPPED
        whole = StampRecord(source=item.name, status=status, scheme=issuer.scheme.name, run=run)
        whole.document_id, whole.findings = document_id, findings
    if plan and whole.status == Status.AWAITED:
        _pass_unchanged(whole, prepared, issuer.settings)
    elif plan and whole.ok:
        whole.xml = plan.filled(list(map(_uti, records)))
    if replier:
        whole.reply = replier(whole.uti, whole.findings)
    return whole


def _pass_unchanged(record: StampRecord, prepared: Prepared, settings: Settings) -> None:
    """Read again, since keeping every file's bytes for this case would slow each run."""
    try:
        data = prepared.item.read(settings.max_size)
        if sha256(data).hexdigest() != prepared.sha256:
            message = f"{prepared.item.name} changed while it was being stamped. Stamp it again."
            raise Refused(error("unreadable", message))
        record.xml = data
    except Refused as refusal:
        record.status = Status.FAILED
        record.findings += refusal.findings


def stamp(
    source: Source,
    *,
    with_xml: bool = True,
    with_reply: bool = False,
    **options: Unpack[keywords.Stamp],
) -> StampRecord:
    """Issue one document's UTI, given a path or bytes. It writes no file: see the record's `xml`.

    A dry run gives neither `xml` nor `reply`, since its UTI is not reserved.
    """
    settings = Settings.of("stamp", keywords.Stamp, options)
    stamper = Stamper(Reader.of(settings), with_xml, with_reply)
    with Issuer(settings) as issuer:
        (record,) = finish(stamper.prepare([Input.of(source)]), issuer)
    if settings.dry_run:
        record.xml = record.reply = None
    return record
