"""A trade's present state: the fold of its events. Each is taken in once, in constant time."""

from collections.abc import Iterable, Mapping
from operator import attrgetter
from typing import Literal, NamedTuple, get_args

from cpml_uti.ledger import evidence, report_history
from cpml_uti.ledger.cancellations import Cancellations, cancellations_in
from cpml_uti.ledger.events import (
    Book,
    ByHand,
    Dismissal,
    Event,
    Exchange,
    Happened,
    Input,
    Link,
    Notice,
    Party,
    Received,
    Source,
    Statement,
    Version,
    version_of,
)
from cpml_uti.ledger.id_numbers import are_one_id
from cpml_uti.ledger.likeness import (
    exact_terms,
    same_pair,
    same_parties_and_date,
    states_parties_and_date,
    terms_of,
)
from cpml_uti.ledger.report_history import ReportHistory, Subject
from cpml_uti.ledger.reported import STANDING_REPORTED, Reports, sent_reports
from cpml_uti.model.findings import LedgerError
from cpml_uti.model.receipts import Progress
from cpml_uti.model.trade import ANSWER, ECM, IMPORT, REMIT
from cpml_uti.schemes.regimes import regime_of
from cpml_uti.schemes.registry import are_of_clones, scheme_named

Standing = Literal["awaited", "open", "shared", "agreed", "disputed", "void"]
STANDINGS: tuple[str, ...] = get_args(Standing)
RESTORE = "Restore the ledger from a backup or an export."
_NO_REPORTS, _NO_CANCELLATIONS = Reports(), Cancellations()
_NO_DISMISSALS: dict[str, Event] = {}
_identity = attrgetter("channel", "book", "sender", "trade_id", "buyer", "seller", "trade_date")


class DamagedEvent(LedgerError):
    def __init__(self, seq: object, fault: str) -> None:
        super().__init__(f"Event {seq} of the ledger {fault}. {RESTORE}")


class Agreement(NamedTuple):
    """How far one UTI of a trade has come with the other side."""

    standing: Standing
    given_by: Source
    is_listed: bool = False
    """`share` has listed it."""
    their_uti: str | None = None
    """In a dispute."""
    disputed_terms: tuple[str, ...] = ()


class TradeState:
    """Only `add` changes it. The rules read it, and say what should be added."""

    def __init__(self, first: Event) -> None:
        if not isinstance(first.source, Statement):
            raise DamagedEvent(first.seq, "is about a trade whose beginning is lost")
        self.number = first.trade
        self.first = first.source
        self.book = first.source.book
        """Its home. It may be seen in other books too."""
        self.events: list[Event] = []
        self.uti = first.uti
        """Blank while it is awaited."""
        self.utis: dict[str, None] = {first.uti: None} if first.uti else {}
        """All that it has had, oldest first."""
        self.agreement = Agreement("open" if first.uti else "awaited", first.source)
        self.hashes: dict[str, None] = {}
        """Those of its terms, oldest first."""
        self.sightings: dict[object, Statement] = {}
        """One statement for each way in which its channel, book, IDs and parties were given."""
        self.highest: dict[str | None, Statement] = {}
        """By DocumentID, its highest version."""
        self.latest: Statement | None = None
        """The statement with its latest terms."""
        self.latest_pair: Statement | None = None
        """The statement with its latest parties."""
        self.generator = first.source.generator
        self._stamped = _NO_REPORTS
        self.their_trade_id: str | None = None
        self.settled_by: Source | None = None
        self.is_void = self.is_freed = self.has_left_the_firm = False
        self.is_novated = self.has_receipts = False
        self.dismissals = _NO_DISMISSALS
        """By what each item rested on: see `dismissals.py`."""
        self.tokens: tuple[str, ...] = ()
        """Those of its links."""
        self.linked: tuple[TradeState, ...] = ()
        """The trades with one of those tokens, as far as `join` was given them."""
        self.evidence: tuple[tuple[str, str], ...] = ()
        self._cancellations = _NO_CANCELLATIONS
        self._revived_by = 0
        self._is_in_both_books = False
        self._last_date: str | None = None
        self._former: dict[str, Agreement] = {}
        self._said: dict[object, set[str]] = {}
        self._events_in_said = 0
        self.add(first)

    def add(self, event: Event) -> None:
        source = event.source
        self._histories: dict[Subject, ReportHistory] | None = None
        self._with_receipts: Reports | None = None
        if event.happened is Happened.UNSENT:
            self.events.append(event)
            self._stamped = sent_reports(self.events)
            return
        if isinstance(source, Statement):
            self._add_sighting(source, event.seq)
            if event.happened is Happened.PARTY_CHANGED:
                self._name_parties(source)
            else:
                self._add_statement(source, event.other_uti or event.uti)
            self._revived_by = event.seq if "trade-cancelled" in event.allowed else self._revived_by
        elif isinstance(source, Link):
            self.tokens += (source.token,) if event.happened is Happened.LINKED else ()
        elif isinstance(source, Notice):
            self.has_left_the_firm |= source.channel == ANSWER
        elif isinstance(source, Exchange):
            self.their_trade_id = source.their_trade_id or self.their_trade_id
        elif isinstance(source, Received):
            self._add_receipt(source)
        was_awaited = not self.utis
        if event.uti != self.uti:
            self._change_uti(event)
        if event.is_match or (was_awaited and event.happened is Happened.RECORDED):
            self._agree()
        if event.happened is not Happened.ISSUED:
            self._add_happening(event)
        self.events.append(event)
        if event.happened is Happened.CANCELLED or self._cancellations is not _NO_CANCELLATIONS:
            self._review_cancellations()

    def _add_receipt(self, receipt: Received) -> None:
        self.has_receipts = self.has_left_the_firm = True
        is_about_it = receipt.uti == self.uti and not receipt.other_party
        if receipt.shows is Progress.PAIRED and is_about_it and not self.has_other_terms:
            # Crossed clones pair too, each with the other's report.
            theirs = self.agreement.their_uti
            if not (theirs and are_of_clones(self.scheme, self.uti, theirs)):
                self._agree()

    def _add_sighting(self, statement: Statement, seq: int) -> None:
        if self.sightings and not self.came_by(statement.channel):
            for seen in self.sightings.values():
                self.evidence += tuple(evidence.from_link(seen, statement, seq))
        self.sightings.setdefault(_identity(statement), statement)

    def _name_parties(self, statement: Statement) -> None:
        before, self.latest_pair = self.latest_pair, statement
        if before is None and not statement.also_for:
            return
        if before and not same_pair(before, statement):  # the new one has been told nothing
            self.agreement = Agreement("open" if self.uti else "awaited", self.agreement.given_by)
            self.their_trade_id, self._former = None, {}
        seen = *self.sightings.values(), statement
        owners = [one.book.owner for one in seen if not one.book.is_brokers]
        owners += [Party(None, one.also_for) for one in seen if one.also_for]
        self._is_in_both_books = all(
            any(owner.is_same(party) for owner in owners)
            for party in (statement.buyer, statement.seller)
        )

    def _review_cancellations(self) -> None:
        self._cancellations = cancellations_in(self.events)
        if withdrawn := self._cancellations.of_amendments:
            left = [
                one
                for one in self.statements
                if (one.document_id, version_of(one)) not in withdrawn
            ]
            if self.latest not in left:
                self.latest = next((one for one in reversed(left) if one.hash), self.latest)

    def _add_statement(self, statement: Statement, uti: str) -> None:
        self._last_date = statement.trade_date or self._last_date
        if statement.hash:
            self.hashes[statement.hash] = None
        if statement.generator and not self.uti:
            self.generator = statement.generator
        if not self.is_overtaken(statement):
            self.highest[statement.document_id] = statement
            self.latest = statement if statement.hash else self.latest
            if statement.names_parties:
                self._name_parties(statement)
        if statement.channel in STANDING_REPORTED and uti:
            self._stamped = Reports() if self._stamped is _NO_REPORTS else self._stamped
            self._stamped.add(statement, uti)

    def _change_uti(self, event: Event) -> None:
        """Only a new settlement goes back to a former UTI afresh.

        Any other event that goes back came by a merge, which puts another ledger's events after
        this one's. The UTI then has the standing again that it had.
        """
        self._former[self.uti] = self.agreement
        self.uti, self.agreement = event.uti, Agreement("open", event.source)
        if event.uti in self._former and not self._is_new_settlement(event):
            self.agreement = self._former[event.uti]
        if event.uti:
            self.utis[event.uti] = None

    def _is_new_settlement(self, event: Event) -> bool:
        said = attrgetter("happened", "origin.time", "uti", "source")
        return event.happened is Happened.SETTLED and said(event) not in map(said, self.events)

    def _agree(self) -> None:
        self.agreement = self.agreement._replace(
            standing="agreed", their_uti=None, disputed_terms=()
        )
        self.has_left_the_firm = True

    def _add_happening(self, event: Event) -> None:
        agreement = self.agreement
        match event.happened:
            case Happened.SETTLED:
                self.settled_by = event.source
            case Happened.AGREED:
                self._agree()
            case Happened.DISPUTED:
                terms = event.source.terms if isinstance(event.source, Exchange) else ()
                self.agreement = agreement._replace(
                    standing="disputed", their_uti=event.other_uti, disputed_terms=terms
                )
            case Happened.SHARED:
                standing = "shared" if agreement.standing == "open" else agreement.standing
                self.agreement = agreement._replace(standing=standing, is_listed=True)
                self.has_left_the_firm = True
            case Happened.NOVATED:
                self.is_novated = True
            case Happened.DISMISSED if isinstance(event.source, Dismissal):
                self.dismissals = self.dismissals | dict.fromkeys(event.source.items, event)
            case Happened.VOIDED:
                self.is_void = True
            case Happened.FREED:
                self.is_void = self.is_freed = True
                self._stamped = _NO_REPORTS
            case Happened.WITHDRAWN:
                self._stamped.close(event.other_uti or event.uti)

    # What it is

    @property
    def scheme(self) -> str:
        return self.book.scheme

    @property
    def standing(self) -> Standing:
        if self.is_void:
            return "void"
        own = self.agreement.standing
        if self.linked and self.uti and (other := self.other_side) and other.uti:
            return "agreed" if other.uti == self.uti and own != "disputed" else "disputed"
        return "agreed" if self._is_in_both_books and own in ("open", "shared") else own

    @property
    def their_uti(self) -> str | None:
        """In a dispute."""
        other = self.other_side if self.uti else None
        return other.uti if other and other.uti not in ("", self.uti) else self.agreement.their_uti

    @property
    def has_other_terms(self) -> bool:
        """Whether a dispute is about terms."""
        return bool(self.agreement.disputed_terms) or self.agreement.their_uti == self.uti

    @property
    def other_side(self) -> "TradeState | None":
        """This trade in the counterparty's book."""
        for other in self.linked:
            if other.scheme == self.scheme and other.is_alive:
                ours, theirs = self.latest_pair, other.latest_pair
                if ours and theirs and same_pair(ours, theirs):
                    return other
        return None

    @property
    def has_lost_other_side(self) -> bool:
        """Whether that is cancelled, and no other has taken its place."""
        sides = (other for other in self.linked if other.scheme == self.scheme)
        return any(one.is_cancelled and not one.is_void for one in sides) and not self.other_side

    @property
    def under_other_scheme(self) -> "TradeState | None":
        """This trade with its ACER identifier if this is its EFET one, and the other way round."""
        return next((t for t in self.linked if t.scheme != self.scheme and not t.is_void), None)

    @property
    def is_cancelled(self) -> bool:
        cancelled_by, revived_by = self._cancellations.latest, self._revived_by
        if self.linked and (other := self.under_other_scheme):
            cancelled_by = max(cancelled_by, other._cancellations.latest)
            revived_by = max(revived_by, other._revived_by)
        return cancelled_by > revived_by

    @property
    def is_in_use(self) -> bool:
        """Whether a report or the counterparty has this identifier."""
        return bool(self.reports.ever) or self.standing in ("agreed", "disputed")

    @property
    def needs_agreeing(self) -> bool:
        """False where nobody is going to use its UTI, or where that is past history."""
        if not self.is_alive or self.first.is_execution:
            return False
        other = self.under_other_scheme if self.linked else None
        if other and other.is_in_use and not self.is_in_use:
            return False
        if self.reports is _NO_REPORTS:
            return True
        standing = self.reports.standing.get(self.uti, ())
        if not standing and self.uti in self.reports.withdrawn:
            return self.came_by(ECM)
        return self.standing == "disputed" or all(one.channel != IMPORT for one in standing)

    @property
    def has_both_sides_here(self) -> bool:
        return self._is_in_both_books or bool(self.linked and self.other_side)

    @property
    def last_seq(self) -> int:
        """Of all that its state depends on."""
        return max(trade.events[-1].seq for trade in (self, *self.linked))

    @property
    def has_issued_uti(self) -> bool:
        """Its present UTI was computed here, and did not come with an input."""
        return any(one.happened is Happened.ISSUED and one.uti == self.uti for one in self.events)

    @property
    def is_settled(self) -> bool:
        return self.settled_by is not None

    @property
    def is_alive(self) -> bool:
        return not (self.is_void or self.is_cancelled)

    @property
    def statements(self) -> list[Statement]:
        return [event.source for event in self.events if isinstance(event.source, Statement)]

    @property
    def trade_id(self) -> str | None:
        return next(filter(None, (seen.trade_id for seen in self.sightings.values())), None)

    @property
    def document_id(self) -> str | None:
        """A REMIT record has none: what stands in its place only finds its file again."""
        named = (one.document_id for one in self.highest.values() if one.channel != REMIT)
        return next(filter(None, named), None)

    @property
    def trade_date(self) -> str | None:
        return (self.latest_pair and self.latest_pair.trade_date) or self._last_date

    @property
    def label(self) -> str:
        first = self.first
        name = first.document_id if first.channel != REMIT else None
        name = name or (f"trade ID {first.trade_id}" if first.trade_id else f"trade #{self.number}")
        return name + (" (void)" if self.is_void else " (cancelled)" if self.is_cancelled else "")

    # How it is reported

    @property
    def regime(self) -> str | None:
        """Its own. A report may be for another."""
        return regime_of(self.scheme, terms_of(self.latest))

    @property
    def reporting_parties(self) -> list[Party]:
        return report_history.reporting_parties(self.events)

    @property
    def histories(self) -> dict[Subject, ReportHistory]:
        if self._histories is None:
            self._histories = self.histories_with()
        return self._histories

    def histories_under(self, uti: str | None) -> list[ReportHistory]:
        return [one for subject, one in self.histories.items() if subject.uti == uti]

    def histories_with(self, *further: Event) -> dict[Subject, ReportHistory]:
        if self._stamped is _NO_REPORTS and not (self.has_receipts or further):
            return {}
        return report_history.histories([*self.events, *further], self.regime, self.latest_pair)

    @property
    def reports(self) -> Reports:
        """As they were stamped, and as receipts have corrected that."""
        if not self.has_receipts:
            return self._stamped
        if self._with_receipts is None:
            self._with_receipts = report_history.correct(sent_reports(self.events), self.histories)
        return self._with_receipts

    @property
    def wrongly_reported(self) -> list[str]:
        """The UTIs under which it stands reported and should not."""
        return self.reports.standing_but(None if self.is_void else self.uti)

    @property
    def to_correct(self) -> list[str]:
        """The UTIs whose report is yet to be withdrawn, or to be followed by a new one."""
        wrong = self.wrongly_reported
        if (self.is_cancelled or self.is_novated) and not self.is_void:
            is_ended = self.uti not in self.reports.standing or self.uti in self.reports.terminated
            return wrong if is_ended else [*wrong, self.uti]
        if wrong or not self.is_alive or self.uti in self.reports.new_under:
            return wrong
        return sorted(self.reports.withdrawn - {self.uti})

    def by_hand(self) -> ByHand:
        return ByHand(self.book, self.first.document_id, self.first.trade_id)

    def exchange(
        self, sha256: str | None, file_name: str | None = None, their_id: str | None = None
    ) -> Exchange:
        return Exchange(*self.by_hand(), sha256, file_name, their_id)

    # How an input relates to it

    def has_said(self, source: Input, uti: str | None = None) -> bool:
        """Whether it holds this input, and if a UTI is given, with that UTI."""
        # Most trades are never asked, so what they have said is gathered only now.
        for event in self.events[self._events_in_said :]:
            if isinstance(said := event.source, Statement | Notice):
                key = said.gist, said.values
                utis = self._said.setdefault(key, set())
                note = utis.discard if event.happened is Happened.UNSENT else utis.add
                note(event.other_uti or event.uti)
        self._events_in_said = len(self.events)
        found = [self._said.get((source.gist, kept), ()) for kept in (source.values, None)]
        return any(found) if uti is None else any(uti in utis for utis in found)

    def has_had_terms(self, statement: Statement) -> bool:
        """Of one found by the hash, which is not enough where it is weak. History has no terms."""
        if statement.values and self.latest and self.latest.values == statement.values:
            return True
        terms = [exact_terms(seen) for seen in self.statements if seen.hash == statement.hash]
        if not terms or None in terms or not statement.values:
            return not scheme_named(self.scheme).clone_remark(statement.key_data or "")
        return exact_terms(statement) in terms

    def ever_had(self, uti: str) -> bool:
        return uti in self.utis

    def is_overtaken(self, statement: Statement) -> bool:
        """Whether a higher version of its document is known."""
        highest = self.highest.get(statement.document_id)
        return highest is not None and version_of(statement) < version_of(highest)

    def versions_of(self, document_id: str | None) -> set[Version]:
        return {version_of(one) for one in self.statements if one.document_id == document_id}

    def has_version_of(self, source: Input) -> bool:
        return version_of(source) in self.versions_of(source.document_id)

    def came_by(self, channel: str) -> bool:
        return any(seen.channel == channel for seen in self.sightings.values())

    def is_in_book(self, book: Book) -> bool:
        """A trade holds its numbers in every book that it was seen in."""
        return any(seen.book.is_same(book) for seen in self.sightings.values())

    def is_in_book_by_channel(self, source: Input) -> bool:
        """Whether it came the input's way, so that the input would be a second trade there."""
        return any(
            seen.channel == source.channel and seen.book.is_same(source.book)
            for seen in self.sightings.values()
        )

    def shares_book_with(self, other: "TradeState") -> bool:
        """In a book that one of them only visits, another channel may be the same trade."""
        return self.book.is_same(other.book) or any(
            map(self.is_in_book_by_channel, other.sightings.values())
        )

    def is_visible_to(self, source: Input) -> bool:
        """An input sees its own book, and its sender's trades of that scheme and usage."""
        book = source.book
        return (self.book.scheme, self.book.usage) == (book.scheme, book.usage) and any(
            seen.book.is_same(book) or seen.sender.is_same(source.sender)
            for seen in self.sightings.values()
        )

    def trade_ids_of_sender(self, source: Input) -> set[str]:
        """A trade ID is its sender's own, so another sender's says nothing."""
        return {
            seen.trade_id
            for seen in self.sightings.values()
            if seen.trade_id and seen.sender.is_same(source.sender)
        }

    def is_told_apart_from(self, statement: Statement) -> bool:
        known = self.trade_ids_of_sender(statement)
        own = statement.trade_id
        return bool(known and own and not any(are_one_id(own, other) for other in known))

    def has_parties_and_date_of(self, source: Input) -> bool:
        """What states neither, as imported history may, contradicts nothing."""
        if not (isinstance(source, Statement) and states_parties_and_date(source)):
            return True
        stated = list(filter(states_parties_and_date, self.sightings.values()))
        return not stated or any(same_parties_and_date(seen, source) for seen in stated)

    def has_latest_pair_of(self, statement: Statement) -> bool:
        return self.latest_pair is None or same_pair(self.latest_pair, statement)

    def has_pair_of(self, source: Input) -> bool:
        """A new version must have the latest parties. An old one may have any that it had."""
        if not (self.latest_pair and isinstance(source, Statement) and source.names_parties):
            return True
        highest = self.highest.get(source.document_id)
        if highest and version_of(source) > version_of(highest):
            return same_pair(self.latest_pair, source) or same_pair(highest, source)
        return any(same_pair(seen, source) for seen in self.sightings.values())


class Change(NamedTuple):
    """An event that is decided, and has no number or origin yet. With no `trade` it begins one."""

    trade: TradeState | None
    happened: Happened
    uti: str
    source: Source
    other_uti: str | None = None
    prior_uti: str | None = None
    is_match: bool = False
    allowed: tuple[str, ...] = ()


def fold(events: Iterable[Event]) -> dict[int, TradeState]:
    """The trades that the events tell of, by their numbers."""
    trades: dict[int, TradeState] = {}
    for event in events:
        if trade := trades.get(event.trade):
            trade.add(event)
        elif event.trade > 0:
            trades[event.trade] = TradeState(event)
    join(trades.values())
    return trades


def join(trades: Iterable[TradeState]) -> None:
    """Let each know those among them that it is linked to."""
    linked = [trade for trade in trades if trade.tokens]
    holders: dict[str, list[TradeState]] = {}
    for trade in linked:
        for token in trade.tokens:
            holders.setdefault(token, []).append(trade)
    link(linked, holders)


def link(trades: Iterable[TradeState], holders: Mapping[str, list[TradeState]]) -> None:
    """`holders` are the trades that have each token."""
    for trade in trades:
        others = (other for token in trade.tokens for other in holders[token] if other is not trade)
        trade.linked = tuple(dict.fromkeys(others))
