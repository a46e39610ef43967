"""Taking in one file's receipts: look up, decide and append. The rules are in `receipt_rules`."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache, cached_property, partial
from itertools import islice
from typing import Any, NamedTuple

from cpml_uti.ledger import receipt_rules as rules
from cpml_uti.ledger.claims import WAITS, Decision
from cpml_uti.ledger.commit import Draft, Request, Run, commit_claims
from cpml_uti.ledger.events import (
    LONGEST_ID,
    Book,
    Event,
    Happened,
    Party,
    Received,
    is_storable,
    receipts_named,
)
from cpml_uti.ledger.known import KnownTrades
from cpml_uti.ledger.loading import select_all
from cpml_uti.ledger.progress_table import file_named
from cpml_uti.ledger.receipt_rules import Match
from cpml_uti.ledger.reported import report_in
from cpml_uti.ledger.state import Change, fold
from cpml_uti.ledger.stores.base import PAGE, Keys, Store
from cpml_uti.model.findings import (
    Advice,
    Finding,
    Refused,
    advised,
    error,
    has_error,
    note,
    quoted,
    warning,
)
from cpml_uti.model.receipts import EMIR, REGIMES, REMIT, Progress, Receipt, ReceiptKind, Receipts
from cpml_uti.model.records import Status
from cpml_uti.parties.party_list import Parties
from cpml_uti.schemes.registry import hashed_schemes, split

_DAILY = (ReceiptKind.STATE_REPORT, ReceiptKind.RECONCILIATION)
_REGIMES = {ReceiptKind.ACER: REMIT, ReceiptKind.TABLE: None, ReceiptKind.BOX_RESULT: None}
_TODO = Advice("{} to see what to do.", command="todo")
_NAMELESS = Advice("If it was stamped with no name, give its results in a table of uti and status.")
_NO_REPORT = note("no-progress", "The reporting service says that it needs no report.")
_NOT_OURS = note("no-progress", "The ledger keeps no trade for it, as for one done on a venue.")
_TOO_OLD = note("no-progress", "It was traded before the ledger's first trade.")
_UNFIT = error("bad-value", f"An ID is over {LONGEST_ID} characters, or is not text. Correct it.")


class Tracked(NamedTuple):
    """What one record gave. `status` is a progress, `unknown`, `skipped` or `failed`."""

    status: str
    uti: str | None = None
    trade_id: str | None = None
    regime: str | None = None
    sender: str | None = None
    trade: int | None = None
    findings: tuple[Finding, ...] = ()
    line: int | None = None
    """The record's, in its file. One record may be about several trades."""


def take_in(
    store: Store, receipts: Receipts, run: Run, parties: Parties
) -> Iterator[list[Tracked]]:
    """A page at a time. The caller holds the store exclusively, and takes every page."""
    store.refuse_if_gone_back()
    return _Intake(store, receipts, run, parties).pages()


def commit_with_receipts(store: Store, requests: Sequence[Request]) -> list[Decision]:
    """As `commit_claims`, and the receipts in the answers that pass are taken in too."""
    decisions = commit_claims(store, requests)
    asked = ((claim, policy, run) for claims, policy, run in requests for claim in claims)
    for place, (claim, policy, run) in enumerate(asked):
        decision = decisions[place]
        if claim.receipts and decision is not WAITS and decision.status != Status.FAILED:
            pages = _Intake(store, claim.receipts, run, policy.parties).pages()
            # The answer itself has passed, whatever is wrong with the receipt in it.
            findings = dict.fromkeys(
                found.with_severity("warning")
                for page in pages
                for tracked in page
                for found in tracked.findings
                if found.severity != "note"
            )
            decision = decision._replace(findings=(*decision.findings, *findings))
            decisions[place] = decision.graded(policy) if findings else decision
    return decisions


class _Intake:
    def __init__(self, store: Store, file: Receipts, run: Run, parties: Parties) -> None:
        self._store, self._file, self._run, self._parties = store, file, run, parties
        self._start, self._regime = store.last_seq(), _REGIMES.get(file.kind, EMIR)
        self._select = partial(select_all, store)
        self._times: dict[str, str] = {}
        """By book, the file's time."""
        self._unpaired: dict[str, set[str]] = {}
        self._main_code, self._latest = cache(parties.main_code), cache(self._latest_of)
        self._files, self._records = cache(self._files_of), cache(self._records_of)
        self._unaccepted, self._accepted = cache(self._unaccepted_of), set[int]()
        """The second has the trades that this file has shown accepted since."""

    def pages(self) -> Iterator[list[Tracked]]:
        is_empty = True
        for page in self._file.pages:
            is_empty &= not page
            yield from self._with_named_file(page)
        if is_empty and self._file.time:
            self._times[""] = self._file.time
        self._keep_file()

    def _with_named_file(self, page: list[Receipt]) -> Iterator[list[Tracked]]:
        """What is said of a whole REMIT file is said of each of its records."""
        if self._file.kind is ReceiptKind.ACER:
            page = [each for one in page for each in self._for_each_record(one)]
        for start in range(0, len(page), PAGE):
            yield self._page(page[start : start + PAGE])

    def _for_each_record(self, receipt: Receipt) -> list[Receipt]:
        name = receipt.reported_file
        if receipt.record_number or not (receipt.shows and name and _are_fit(name)):
            return [receipt]
        return [receipt._replace(record_number=one) for one in self._records(name)] or [receipt]

    def _records_of(self, name: str) -> dict[str, dict[int, int]]:
        """For each record number in the files of that name: by trade, its latest event."""
        found: dict[str, dict[int, int]] = {}
        query = "SELECT trade FROM {events} WHERE document_id > ? AND document_id < ?"
        for (start,) in self._select("SELECT value FROM {seen} WHERE name = ?", file_named(name)):
            for events in self._events_of(self._select(query, f"{start}:", f"{start};")):
                for event in events:
                    if (record := report_in(event)) and record.file_name == name:
                        found.setdefault(record.record or "", {})[event.trade] = event.seq
        return found

    def _page(self, page: list[Receipt]) -> list[Tracked]:
        results = self._unchanged(page) if self._file.kind in _DAILY else [None] * len(page)
        if all(results):
            return list(filter(None, results))
        known = self._load([one for one, done in zip(page, results, strict=True) if not done])
        draft, tracked = Draft(known, self._store.last_seq()), []
        for receipt, done in zip(page, results, strict=True):
            tracked.append([done] if done else self._decided(receipt, draft))
        draft.append_to(self._store)
        # Only now, since the page's other records may have ruled trades out.
        if unknown := [(one, its) for one, its in zip(page, tracked, strict=True) if not its]:
            self._add_unknown(unknown)
        return [one for its in tracked for one in its]

    def _unchanged(self, page: list[Receipt]) -> list[Tracked | None]:
        """The result of each record that only repeats what the ledger knows."""
        utis = [one.uti for one in page if one.uti]
        if not _are_fit(*utis):
            utis = list(filter(_are_fit, utis))
        query = (
            "SELECT uti, sender, trade, trade_id, other, stamp, pairing FROM {tracked}"
            " WHERE uti {among}"
        )
        main_code, is_state = self._main_code, self._file.kind is ReceiptKind.STATE_REPORT
        rows = {(r[0], main_code(r[1])): r for r in self._store.of_states.select(query, [utis])}
        results: list[Tracked | None] = []
        for one in page:
            results.append(None)
            if one.shows and (row := rows.get((one.uti, main_code(one.reporting_party or "")))):
                uti, sender, trade, trade_id, other, stamp, pairing = row
                is_known = (
                    (one.reported_at or "0") <= stamp
                    if is_state
                    else rules.pairing_of(one) == pairing
                )
                if (
                    is_known
                    and other
                    and not rules.is_another(one.other_party, other, self._parties)
                ):
                    self._note_book(sender, one)
                    findings = one.findings if is_state else _findings(one)
                    its = uti, trade_id, EMIR, sender, trade, findings, one.line
                    results[-1] = Tracked(one.shows, *its)
        return results

    def _load(self, receipts: Sequence[Receipt]) -> KnownTrades:
        fit = [one for one in receipts if _is_fit(one)]
        utis = {one.uti for one in fit if one.uti}
        keys = Keys(
            document_ids={one.document_id for one in fit if one.document_id},
            hashes={split(scheme, uti)[0] for scheme in hashed_schemes() for uti in utis},
            trades={number for one in fit for number in self._in_file(one)},
        )
        return KnownTrades(self._store.related(keys))

    def _in_file(self, receipt: Receipt) -> dict[int, int]:
        records = self._records(receipt.reported_file) if receipt.reported_file else {}
        return records.get((receipt.record_number or "").lstrip("+0"), {})

    def _decided(self, receipt: Receipt, draft: Draft) -> list[Tracked]:
        """Nothing if no trade is found."""
        receipt = receipt._replace(regime=receipt.regime or self._regime)
        if receipt.shows in (None, Progress.DUE) and not receipt.needs_no_report:
            status = Status.FAILED if has_error(receipt.findings) else Status.SKIPPED
            return [_unplaced(receipt.shows or status, receipt)]
        try:
            return [self._record(receipt, one, draft) for one in self._found(receipt, draft.known)]
        except Refused as refusal:
            return [_unplaced(Status.FAILED, receipt, *refusal.findings)]

    def _found(self, receipt: Receipt, known: KnownTrades) -> list[Match]:
        if not _is_fit(receipt):
            raise Refused(_UNFIT)
        if receipt.document_id:
            trades = known.by_document_id.get(receipt.document_id, ())
            return rules.by_document(receipt, trades, self._parties)
        if numbers := self._in_file(receipt):
            if len(numbers) > 1:
                raise Refused(_name_used_again(receipt))
            ((number, seq),) = numbers.items()
            trade = known.by_number[number]
            (event,) = (one for one in trade.events if one.seq == seq)
            plain = receipt._replace(reporting_party=None)
            return rules.of_report(plain, trade, event, report_in(event), self._parties)
        uti = receipt.uti or ""
        holders = {t: None for one in hashed_schemes() for t in known.that_ever_had(one, uti)}
        return list(filter(None, [rules.by_uti(receipt, holders, self._parties)]))

    def _record(self, receipt: Receipt, match: Match, draft: Draft) -> Tracked:
        file, trade, sender = self._file, match.trade, match.party.best_code or ""
        receipt = receipt._replace(time=receipt.time or file.time)
        kept = rules.as_kept(receipt, match, file.kind, file.sha256, self._parties)
        news = rules.news(trade, kept, self._latest(sender), partial(self._files, sender))
        for one in self._of_named_report(match, kept, news) if match.report else news:
            draft.record(Change(trade, Happened.TRACKED, trade.uti, one), self._run)
        self._note_book(sender, receipt)
        status, findings = receipt.shows or Status.SKIPPED, _findings(receipt)
        if not trade.ever_had(match.uti):
            status, findings = Status.UNKNOWN, (*findings, _another_uti(match))
        elif kept.other_party:
            status, findings = Status.UNKNOWN, (*findings, _another_party(match, kept.other_party))
        elif receipt.shows is None:
            findings += (_NO_REPORT,)
        elif receipt.shows is Progress.ACCEPTED:
            self._accepted.add(trade.number)
        its = match.uti, trade.trade_id, match.regime, sender, trade.number
        return Tracked(status, *its, findings, receipt.line)

    def _of_named_report(
        self, match: Match, kept: Received, news: list[Received]
    ) -> list[Received]:
        """A receipt that comes again must not answer a report that was stamped since.

        Unless the two come together, as when a whole folder is stamped a second time.
        """
        events = match.trade.events
        last = next(event for event in reversed(events) if event.source is match.report)
        earlier = [one.source for one in events if one.seq <= self._start]
        received = (one for one in earlier if isinstance(one, Received))
        if not any(one.sha256 == kept.sha256 for one in received):
            return news
        is_answered = any(one.source == kept for one in events if one.seq > last.seq)
        return [kept] if last.origin.run == self._run.id and not is_answered else []

    def _add_unknown(self, unknown: list[tuple[Receipt, list[Tracked]]]) -> None:
        numbers = [self._only_one_like(receipt) for receipt, _ in unknown]
        known = KnownTrades(self._store.related(Keys(trades=set(filter(None, numbers)))))
        draft = Draft(known, self._store.last_seq())
        for (receipt, tracked), number in zip(unknown, numbers, strict=True):
            receipt = receipt._replace(regime=receipt.regime or self._regime)
            if number:
                party = Party(None, self._main_code(receipt.reporting_party or ""))
                match = Match(
                    known.by_number[number], party, receipt.regime or EMIR, receipt.uti or ""
                )
                tracked.append(self._record(receipt, match, draft))
            else:
                tracked.append(self._unknown(receipt))
        draft.append_to(self._store)

    def _only_one_like(self, receipt: Receipt) -> int | None:
        """The trade with no accepted report that the record of an unknown UTI may be."""
        day, start = receipt.trade_date, receipt.effective_date
        if not (receipt.uti and day and start and receipt.reporting_party and receipt.other_party):
            return None
        of_day = self._unaccepted(self._main_code(receipt.reporting_party), day)
        numbers = of_day.get((self._main_code(receipt.other_party), start), [])
        few = list(islice((one for one in numbers if one not in self._accepted), 2))
        numbers[: numbers.index(few[0]) if few else None] = []
        return few[0] if len(few) == 1 else None

    def _unaccepted_of(self, sender: str, day: str) -> dict[tuple[str, str], list[int]]:
        query = (
            "SELECT trade FROM {progress} WHERE progress IN ('due', 'sent', 'rejected')"
            " AND regime {among} AND sender = ? AND day = ?"
        )
        found: dict[tuple[str, str], list[int]] = {}
        for events in self._events_of(self._select(query, list(REGIMES), sender, day)):
            trades = fold(events).values()
            for key, number in rules.without_acceptance(trades, sender, self._parties):
                found.setdefault(key, []).append(number)
        return found

    def _events_of(self, rows: Iterable[tuple[Any, ...]]) -> Iterator[list[Event]]:
        """Those of the trades with these numbers, a page of trades at a time."""
        numbers = sorted({number for (number,) in rows})
        for start in range(0, len(numbers), PAGE):
            yield self._store.related(Keys(trades=numbers[start : start + PAGE]))

    def _unknown(self, receipt: Receipt) -> Tracked:
        if receipt.trade_date and receipt.trade_date < self._first_trade_date:
            return _unplaced(Status.SKIPPED, receipt, _TOO_OLD)
        name, advice = receipt.reported_file, []
        if receipt.document_id:
            message = f"No report with DocumentID {quoted(receipt.document_id)} was stamped."
        elif not name:
            whose = f" in the book of {quoted(code)}" if (code := receipt.reporting_party) else ""
            message = f"No trade{whose} has or had this UTI. Check which trade it is."
        elif not self._records(name):
            message = f"No REMIT file named {quoted(name)} was stamped."
            advice = [
                Advice("If it was renamed on its way, {} with our name for it.", "for"),
                _NAMELESS,
            ]
        elif receipt.shows is Progress.ACCEPTED:
            return _unplaced(Status.SKIPPED, receipt, _NOT_OURS)
        else:
            number = quoted(receipt.record_number or "")
            message = f"The ledger has no trade for record {number} of {quoted(name)}."
        return _unplaced(
            Status.UNKNOWN, receipt, advised(warning("unknown-trade", message), *advice)
        )

    @cached_property
    def _first_trade_date(self) -> str:
        return self._store.of_states.select("SELECT min(trade_date) FROM {states}")[0][0] or ""

    # The file as a whole

    def _note_book(self, sender: str, receipt: Receipt) -> None:
        time = self._file.time or receipt.time or ""
        if self._file.kind is ReceiptKind.RECONCILIATION:
            time = receipt.time or time
            if receipt.shows is Progress.UNPAIRED:
                self._unpaired.setdefault(sender, set()).add(rules.mark_of(receipt.uti or ""))
        if time > self._times.get(sender, ""):
            self._times[sender] = time

    def _latest_of(self, sender: str) -> str:
        query = "SELECT max(trade_date) FROM {events} WHERE document_id = ? AND sender_lei = ?"
        rows = self._select(query, receipts_named(self._file.kind), sender)
        return max(str(time or "") for (time,) in rows)

    def _files_of(self, sender: str, time: str | None = None) -> list[Event]:
        """The events of the book's files of this kind, of that time or of any."""
        query = (
            "SELECT trade FROM {events} WHERE document_id = ? AND sender_lei = ?"
            " AND trade < 0 AND trade_date BETWEEN ? AND ?"
        )
        named = receipts_named(self._file.kind)
        rows = self._select(query, named, sender, time or "0", time or "9999-13")
        return self._store.related(Keys(trades=[number for (number,) in rows]))

    def _keep_file(self) -> None:
        draft, kind = Draft(KnownTrades(), self._store.last_seq()), self._file.kind
        for sender, time in self._times.items():
            marks = self._unpaired.get(sender, set())
            if kind is ReceiptKind.BOX_RESULT:  # each report has its own, so a day's first will do
                is_known = self._latest(sender)[:10] >= time[:10]
            else:
                kept = [event.source for event in self._files_of(sender, time)]
                known = {mark for one in kept if isinstance(one, Received) for mark in one.unpaired}
                is_known = bool(kept) and marks <= known
            if not is_known:
                book, party = Book("", "", Party("", "")), Party(None, sender)
                whole = Received(book, receipts_named(kind), None, party, kind, time)
                whole = whole._replace(sha256=self._file.sha256, unpaired=tuple(sorted(marks)))
                draft.record(Change(None, Happened.TRACKED, "", whole), self._run)
        draft.append_to(self._store)


def _are_fit(*texts: str) -> bool:
    """Whether every store can look them up."""
    return max(map(len, texts), default=0) <= LONGEST_ID and is_storable("".join(texts))


def _is_fit(receipt: Receipt) -> bool:
    ids = receipt.uti, receipt.document_id, receipt.reported_file, receipt.reporting_party
    return _are_fit(*filter(None, (*ids, receipt.trade_date)))


def _unplaced(status: str, receipt: Receipt, *findings: Finding) -> Tracked:
    its = receipt.uti, None, receipt.regime, receipt.reporting_party, None
    return Tracked(status, *its, (*_findings(receipt), *findings), receipt.line)


def _findings(receipt: Receipt) -> tuple[Finding, ...]:
    findings = receipt.findings
    if receipt.shows is Progress.REJECTED:
        message = f"The report was rejected: {'; '.join(receipt.reasons) or 'no reason is given.'}"
        findings += (warning("report-rejected", message),)
    for name, one, other in receipt.differences:
        message = f"The two sides report {name} as {quoted(one)} and {quoted(other)}."
        findings += (note("terms-differ", message),)
    return findings


def _another_uti(match: Match) -> Finding:
    message = (
        f"No trade has this UTI. It may be {match.trade.label}, which may have gone out under it."
    )
    return advised(warning("other-uti", message), _TODO)


def _another_party(match: Match, named: str) -> Finding:
    message = f"The record's counterparty is {quoted(named)}, and {match.trade.label} has another."
    return advised(warning("party-changed", message), _TODO)


def _name_used_again(receipt: Receipt) -> Finding:
    message = (
        f"Several files named {quoted(receipt.reported_file or '')} were stamped, with different "
        "trades as this record. Give its result in a table with uti and status, and give each file "
        "a name of its own."
    )
    return error("ambiguous-trade", message)
