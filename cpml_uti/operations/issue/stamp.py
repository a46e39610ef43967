"""`stamp` for one file: prepare it, ask the ledger, finish it.

The three steps are apart so that a batch can prepare on many cores and commit many at once.
"""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from functools import partial
from hashlib import sha256
from itertools import chain, count, islice, repeat
from typing import NamedTuple, Unpack

from cpml_uti.delivery.inputs import Input, Source
from cpml_uti.delivery.prefetch import Prefetching
from cpml_uti.inputs.base import Content, Replier
from cpml_uti.inputs.cpml.trades import salvage
from cpml_uti.inputs.xml.splicer import Plan
from cpml_uti.ledger import within_file
from cpml_uti.ledger.claims import WAITS, Claim, Decision, Patience, claim_of
from cpml_uti.ledger.commit import Run
from cpml_uti.ledger.events import Input as Said
from cpml_uti.ledger.events import Statement, version_of
from cpml_uti.model.findings import Finding, Refused, error, graded, has_error
from cpml_uti.model.records import StampRecord, Status, for_file
from cpml_uti.model.trade import ANSWER, CANCELLATION, ECM, NEW_ACTIONS, REMIT, TradeInput, Wanted
from cpml_uti.operations.held_records import HeldRecords
from cpml_uti.operations.issue.attempts import Tried
from cpml_uti.operations.issue.earlier_outputs import check_replaceable
from cpml_uti.operations.issue.issuer import Issuer, record_of
from cpml_uti.operations.issue.recording import PASSED_OVER, judge_alone
from cpml_uti.operations.reader import Reader
from cpml_uti.options import keywords
from cpml_uti.options.settings import Settings
from cpml_uti.sheets.source import OUT_OF_MEMORY

# Each step is done for this many files before the next begins. Its code then stays in the
# processor's cache.
_FILES_PER_STEP = 84
_AFTER_REPORTS = {CANCELLATION: "2", ANSWER: "3"}
_WANTED = Wanted(identity=True)


class Prepared(NamedTuple):
    """All that is left of a file once it is parsed. It has no claims if it is refused whole."""

    item: Input
    document_id: str | None
    sha256: str | None
    findings: list[Finding]
    claims: Sequence[Claim]
    plan: Plan | None
    replier: Replier | None
    heading: TradeInput | Said | None
    """What a file with no claims says of itself, as far as that can be read."""

    @property
    def names(self) -> set[str]:
        """All that the work list may know it by."""
        said = [claim.source for claim in self.claims] or filter(None, [self.heading])
        ids = (name for one in said for name in (one.document_id, one.trade_id))
        return set(filter(None, (self.item.relative, self.document_id, *ids)))

    def refused(self, finding: Finding) -> "Prepared":
        heading = self.claims[0].source if self.claims else self.heading
        findings = [*self.findings, finding]
        return self._replace(claims=(), findings=findings, replier=None, heading=heading)


WhileWaiting = Callable[[], None]
"""Other work, which may be done while the disk is waited for."""
Deliver = Callable[[Sequence[Prepared], Sequence[StampRecord], WhileWaiting], None]
_Decided = tuple[Sequence[Prepared], list[StampRecord | None]]
_Waiting = HeldRecords[tuple[int, Prepared]]
"""Each with its place in the run."""


class Stamper(NamedTuple):
    """Does everything that needs no ledger, so that whatever can refuse does so before it."""

    reader: Reader
    with_xml: bool
    with_reply: bool
    out_in_use: str | None = None
    reply_in_use: str | None = None
    """These two are folders in which a file may stand where an input's output is to go."""

    def prepare(self, items: Sequence[Input]) -> list[Prepared]:
        return prepare([(self, item) for item in items])


def prepare(inputs: Sequence[tuple[Stamper, Input]]) -> list[Prepared]:
    """Read, check and hash each input with its own stamper. The results are in the same order."""
    prepared: list[Prepared] = []
    for start in range(0, len(inputs), _FILES_PER_STEP):
        files = [_File(*pair) for pair in inputs[start : start + _FILES_PER_STEP]]
        for step in (_read, _parse, _check_schema, _check_rules, _find_trades, _claim, _plan):
            for file in files:
                if not file.is_refused:
                    file.take(step)
        for file in files:
            if file.stamper.out_in_use or file.stamper.reply_in_use:
                file.take(_check_outputs)  # a refused file too, since it gets a reply
        prepared += map(_File.prepared, files)
    return prepared


class _File:
    """What the steps of `prepare` have found out about one input so far."""

    data: bytes
    content: Content
    trades: list[TradeInput]

    def __init__(self, stamper: Stamper, item: Input) -> None:
        self.stamper, self.settings, self.item = stamper, stamper.reader.settings, item
        self.is_refused = False
        self.document_id: str | None = None
        self.sha256: str | None = None
        self.findings: list[Finding] = []
        self.claims: list[Claim] = []
        self.plan: Plan | None = None
        self.replier: Replier | None = None

    def prepared(self) -> Prepared:
        found = self.document_id, self.sha256, self.findings, self.claims
        heading = None if self.claims else self._heading()
        return Prepared(self.item, *found, self.plan, self.replier, heading)

    def _heading(self) -> TradeInput | None:
        if hasattr(self, "content"):
            return self.content.heading()
        salvage(getattr(self, "data", b""), heading := TradeInput("", ""))
        return heading

    def take(self, step: Callable[["_File"], None]) -> None:
        try:
            step(self)
        except Refused as refusal:
            self.is_refused, self.claims = True, []
            self.findings += refusal.findings
        except MemoryError:
            self.is_refused, self.claims, self.findings = True, [], [OUT_OF_MEMORY]


def _read(file: _File) -> None:
    file.data = file.item.read(file.settings.max_size)
    file.sha256 = sha256(file.data).hexdigest()


def _parse(file: _File) -> None:
    file.content = file.stamper.reader.formats.open(file.data, file.settings)
    file.document_id = file.content.document_id
    if file.stamper.with_reply:
        file.replier = file.content.replier()


def _check_schema(file: _File) -> None:
    file.findings += file.content.schema_findings()


def _check_rules(file: _File) -> None:
    if found := file.findings + file.content.rule_findings():
        file.findings = graded(found, strict=file.settings.strict, fail_on=file.settings.fail_on)
        file.is_refused = has_error(file.findings)


def _find_trades(file: _File) -> None:
    file.trades = list(file.content.trades(_WANTED))


def _claim(file: _File) -> None:
    if file.settings.record_only and all(map(_has_nothing_to_record, file.trades)):
        file.replier = None
        file.findings.append(PASSED_OVER)
        return
    if doubts := [found for found in file.findings if found.is_doubt]:
        # Only the ledger knows whether a UTI is to be computed from these terms.
        file.findings = [found for found in file.findings if not found.is_doubt]
        for trade in file.trades:
            trade.findings[:0] = doubts
    for trade in file.trades:
        claim = claim_of(trade, file.settings, file.sha256)
        if claim.outcome == Status.FAILED:
            placed = dict.fromkeys(file.content.placed(found, trade) for found in claim.findings)
            claim = claim._replace(findings=list(placed))
        file.claims.append(claim)
    if file.claims and file.claims[0].source.channel == REMIT:
        file.claims = within_file.related(file.claims, os.path.basename(file.item.relative))
    elif file.claims and file.claims[0].source.channel == ANSWER:
        file.claims[0] = file.claims[0]._replace(receipts=file.content.receipts())


def _has_nothing_to_record(trade: TradeInput) -> bool:
    return not (trade.uti or trade.uti_fault or trade.channel == CANCELLATION)


def _plan(file: _File) -> None:
    claims = file.claims
    is_passed_over = file.settings.record_only and not claims
    has_failed = any(claim.outcome == Status.FAILED for claim in claims)
    if is_passed_over or has_failed or not file.stamper.with_xml:
        return
    try:
        file.plan = file.content.plan(file.trades)
    except Refused as refusal:
        obstacles = [found for claim in claims if not claim.fallback for found in claim.obstacles]
        raise Refused(*obstacles, *refusal.findings) from None


def _check_outputs(file: _File) -> None:
    (reader, _, _, out, reply), name, replier = file.stamper, file.item.relative, file.replier
    file.replier = None  # unless it passes, so that nothing at all is written
    if out and file.plan:
        check_replaceable(out + name, lambda: file.content.holdings(file.trades), reader)
    if reply and replier:
        answer = partial(reader.formats.open, replier(None, ()), reader.settings)
        check_replaceable(reply + name, lambda: answer().holdings(), reader)
    file.replier = replier


def finish(files: Sequence[Prepared], issuer: Issuer) -> list[StampRecord]:
    """Decide a whole run that fits in memory. Each file gets one record, in order."""
    return [record for records in in_input_order([files], issuer) for record in records]


def in_input_order(
    chunks: Iterable[Sequence[Prepared]], issuer: Issuer, deliver: Deliver | None = None
) -> Iterator[list[StampRecord]]:
    """Each file's record, once `deliver` has had it.

    A file whose trade may come later in the run waits for the end, and the records behind it too.
    """
    decided = Prefetching((files, attempt(files, issuer, Patience.FOR_ALL)) for files in chunks)

    def delivered(chunk: _Decided) -> _Decided:
        if deliver:
            files, records = chunk
            done = [file for file, record in zip(files, records, strict=True) if record]
            deliver(done, list(filter(None, records)), decided.fetch)
        return chunk

    remaining = map(delivered, decided)
    while (chunk := next(remaining, None)) and all(chunk[1]):
        yield list(filter(None, chunk[1]))
    if chunk is None:
        return
    with closing(HeldRecords[StampRecord]()) as done:
        try:
            _decide_all(chain([chunk], remaining), issuer, delivered, done)
        except Exception:
            yield from done.pages()  # they are committed all the same
            raise
        yield from done.pages()


def _decide_all(
    first_tries: Iterable[_Decided],
    issuer: Issuer,
    delivered: Callable[[_Decided], _Decided],
    done: HeldRecords[StampRecord],
) -> None:
    """Ask again for those that wait, until each has its record in `done`."""

    def sorted_out(tried: Iterable[tuple[Iterable[int], _Decided]]) -> tuple[_Waiting, bool]:
        """Those that still wait, and whether any other was decided."""
        waiting, is_further = stack.enter_context(closing(_Waiting())), False
        for places, (files, records) in tried:
            for file, record, place in zip(files, records, places, strict=False):
                if record:
                    done.add([record], place)
                    is_further = True
                else:
                    waiting.add([(place, file)], _waiting_order(file))
        return waiting, is_further

    def again(waiting: _Waiting, patience: Patience) -> Iterator[tuple[Iterable[int], _Decided]]:
        issuer.memory.ask_again()
        for page in waiting.pages():
            places, files = zip(*page, strict=True)
            yield places, delivered((files, attempt(files, issuer, patience)))
        waiting.close()

    with ExitStack() as stack:
        waiting, _ = sorted_out(zip(repeat(count()), first_tries))
        # One that is decided may claim the trade that made another unsure, or be its beginning.
        is_further = True
        while is_further:
            waiting, is_further = sorted_out(again(waiting, Patience.FOR_THOSE_WAITING))
        sorted_out(again(waiting, Patience.NONE))


def _waiting_order(waiting: Prepared) -> str:
    """Versions in rising order, then new reports, other reports, cancellations and answers."""
    facts = next(claim.source for claim in waiting.claims if not claim.outcome)
    if facts.channel == ECM:
        return "0 {:09} {}".format(*version_of(facts))
    if isinstance(facts, Statement):
        return "1" if facts.action in NEW_ACTIONS else "1 of a change"
    return _AFTER_REPORTS[facts.channel]


def attempt(
    files: Sequence[Prepared],
    issuer: Issuer,
    patience: Patience = Patience.NONE,
    runs: Sequence[Run] = (),
) -> list[StampRecord | None]:
    """Decide all in one commit. With `patience`, a file whose trade is not known yet gets None."""
    decisions = iter(issuer.issue([prepared.claims for prepared in files], patience, runs))
    run_id = issuer.run_id
    runs = runs or [issuer.run] * len(files)
    wholes = [
        _record(prepared, list(islice(decisions, len(prepared.claims))), issuer, run_id and run.id)
        for prepared, run in zip(files, runs, strict=True)
    ]
    # Before the outputs, since a drop folder then moves the input away.
    records = [one for whole in wholes if whole for one in whole.records or [whole]]
    issuer.note(records, chain.from_iterable(map(_tried, files, wholes, runs)))
    return wholes


def _tried(file: Prepared, whole: StampRecord | None, run: Run) -> Iterator[Tried]:
    if whole is None:
        return
    said: list[TradeInput | Said | None] = [claim.source for claim in file.claims]
    for record, source in zip(whole.records or [whole], said or [file.heading], strict=True):
        if record.ok == whole.ok:  # the others of a refused file were only held back
            yield Tried(record, source, file.sha256, run)


def _record(
    prepared: Prepared, decisions: list[Decision], issuer: Issuer, run: str | None
) -> StampRecord | None:
    item, document_id, _, findings, claims, plan, replier, _ = prepared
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
        whole.xml = plan.filled([record.uti for record in records])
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
    return stamp_alone(Stamper(Reader.of(settings), with_xml, with_reply), Input.of(source))


def stamp_alone(stamper: Stamper, item: Input) -> StampRecord:
    with Issuer(stamper.reader.settings) as issuer:
        (record,) = finish(stamper.prepare([item]), issuer)
    if issuer.settings.dry_run:
        record.xml = record.reply = None
    judge_alone(record)
    return record
