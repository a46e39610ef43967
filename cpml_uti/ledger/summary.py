"""What a trade's events add up to. Each is taken in once, so a long history stays cheap."""

from operator import attrgetter
from typing import TYPE_CHECKING, Literal, get_args

from cpml_uti.ledger.claims import Facts
from cpml_uti.ledger.generator import US
from cpml_uti.ledger.likeness import Version, states_pair, version_of
from cpml_uti.model.trade import (
    ABOUT_A_TRADE,
    ANSWER,
    ERROR,
    MODIFICATION,
    NEW_ACTIONS,
    REMIT,
    REPORTING,
)

if TYPE_CHECKING:
    from cpml_uti.ledger.history import Event

Standing = Literal["awaited", "open", "shared", "agreed", "disputed", "void"]
STANDINGS: tuple[str, ...] = get_args(Standing)
_State = tuple[Standing, bool, str | None, Facts | None]
_MATCHED = "BoxResult MATCHED "
_sighting = attrgetter(
    *("channel", "book", "book_code", "sender", "sender_lei", "trade_id"),
    *("buyer", "buyer_lei", "seller", "seller_lei", "trade_date"),
)
_STATEMENT = slice(Facts._fields.index("sha256"))


class Reports:
    """The UTIs under which a trade stands or stood reported."""

    __slots__ = ("ever", "got_by_error_report", "new_under", "standing", "withdrawn")

    def __init__(self) -> None:
        self.standing: dict[str, list[Facts]] = {}
        """Oldest first, each with its reports."""
        self.ever: set[str] = set()
        self.withdrawn: set[str] = set()
        """By an error report, after which a new report is due."""
        self.new_under: set[str] = set()
        self.got_by_error_report: dict[tuple[str | None, Version], str] = {}

    def add(self, facts: Facts, uti: str) -> None:
        action = facts.action
        self.ever.add(uti)
        if action == ERROR:
            self.got_by_error_report[facts.document_id, version_of(facts)] = uti
            if self._ends_report(facts, uti):
                self.standing.pop(uti, None)
                self.withdrawn.add(uti)
            return
        earlier = []
        if action == MODIFICATION and facts.other_uti:
            earlier = self.standing.pop(facts.other_uti, [])
        self.standing.setdefault(uti, []).extend([*earlier, facts])
        if action in NEW_ACTIONS or earlier:
            self.new_under.add(uti)

    def _ends_report(self, facts: Facts, uti: str) -> bool:
        """REMIT's error record withdraws only the record that has its time."""
        if facts.channel != REMIT or not facts.traded_at:
            return True
        records = [one for one in self.standing.get(uti, ()) if one.channel == REMIT]
        times = {one.traded_at for one in records if one.action in NEW_ACTIONS}
        if times:
            return facts.traded_at in times
        return all(one.traded_at != facts.traded_at for one in records)

    def close(self, uti: str) -> None:
        self.standing.pop(uti, None)
        self.withdrawn.discard(uti)


class Summary:
    def __init__(self) -> None:
        self.count = 0
        self.uti = ""
        self.utis: dict[str, None] = {}
        self.hashes: dict[str, None] = {}
        self.happenings: set[str] = set()
        self.channels: set[str] = set()
        self.sightings: dict[tuple[object, ...], Facts] = {}
        """One input for each way in which its IDs, book and parties were stated."""
        self.versions: dict[str | None, set[Version]] = {}
        self.highest: dict[str | None, Facts] = {}
        """By DocumentID, its highest version."""
        self.latest: Facts | None = None
        """The input with its latest terms."""
        self.latest_pair: Facts | None = None
        self.uti_given_by: Facts | None = None
        self.generator: Facts | None = None
        """The input at which it was decided who generates."""
        self.reports = Reports()
        self.standing: Standing = "awaited"
        self.is_listed = False
        """`share` has listed its current UTI."""
        self.has_left_the_firm = False
        self.their_uti: str | None = None
        self.their_trade_id: str | None = None
        self._left: dict[str, _State] = {}
        """What held for each former UTI when the trade left it."""
        self._settlements: set[tuple[str, str, Facts]] = set()
        self._said: dict[tuple[object, ...], set[str]] = {}

    def add(self, event: "Event") -> None:
        facts = event.facts
        if facts.generates and not self.uti:
            self.generator = facts
        self._add_standing(event)
        self.count += 1
        self.happenings.add(event.happened)
        self.channels.add(facts.channel)
        self.their_trade_id = facts.their_trade_id or self.their_trade_id
        uti = event.uti_of_input
        self._said.setdefault((facts[_STATEMENT], facts.terms), set()).add(uti)
        if facts.channel not in ABOUT_A_TRADE:
            self._add_input(facts)
            if facts.channel in REPORTING and uti:
                self.reports.add(facts, uti)
        elif event.happened == "withdrawn":
            self.reports.close(uti)
        elif event.happened == "freed":
            self.reports = Reports()

    def _add_input(self, facts: Facts) -> None:
        self.sightings.setdefault(_sighting(facts), facts)
        self.versions.setdefault(facts.document_id, set()).add(version_of(facts))
        if facts.hash:
            self.hashes[facts.hash] = None
        if not self.is_overtaken(facts):
            self.highest[facts.document_id] = facts
            self.latest = facts if facts.hash else self.latest
            self.latest_pair = facts if states_pair(facts) else self.latest_pair

    def _add_standing(self, event: "Event") -> None:
        facts, happened = event.facts, event.happened
        has_come = self.count and event.uti and not self.utis
        if event.uti != self.uti:
            self._move(event)
        if happened == "settled":
            self._settlements.add((event.time, event.uti, facts))
        is_matched = happened == "settled" and (facts.detail or "").startswith(_MATCHED)
        # A known answer settles again only by a person's order, which shows no agreement.
        if is_matched and event.run and self.has_said(facts, event.uti):
            is_matched = False
        if is_matched or happened == "agreed" or (has_come and happened == "recorded"):
            self.standing, self.their_uti = "agreed", None
        elif happened == "disputed":
            self.standing, self.their_uti = "disputed", facts.other_uti
        elif happened == "shared":
            self.is_listed = True
            self.standing = "shared" if self.standing == "open" else self.standing
        if self.is_listed or self.standing == "agreed" or facts.channel == ANSWER:
            self.has_left_the_firm = True

    def _move(self, event: "Event") -> None:
        """Only a new settlement goes back to a former UTI. Anything else that seems to is a
        merge, which puts another ledger's events after this one's, and must change nothing."""
        uti, facts = event.uti, event.facts
        if self.count:
            self._left[self.uti] = self.standing, self.is_listed, self.their_uti, self.uti_given_by
        is_new = event.happened == "settled" and (event.time, uti, facts) not in self._settlements
        fresh: _State = ("open", False, None, facts)
        state = fresh if is_new else self._left.get(uti, fresh)
        self.uti = uti
        self.standing, self.is_listed, self.their_uti, self.uti_given_by = state
        if uti:
            self.utis[uti] = None

    def is_overtaken(self, facts: Facts) -> bool:
        """Whether a higher version of its document is known."""
        highest = self.highest.get(facts.document_id)
        return highest is not None and version_of(facts) < version_of(highest)

    def has_said(self, facts: Facts, uti: str | None = None) -> bool:
        """Whether it holds this input. Its bytes may differ: stamping changes them."""
        for terms in {facts.terms, None}:  # format 1 kept none
            utis = self._said.get((facts[_STATEMENT], terms))
            if utis and (uti is None or uti in utis):
                return True
        return False

    @property
    def is_void(self) -> bool:
        return "voided" in self.happenings or "freed" in self.happenings

    @property
    def to_correct(self) -> list[str]:
        """The UTIs whose report is yet to be withdrawn, or to be followed by a new one."""
        reports = self.reports
        wrong = [uti for uti in reports.standing if uti != self.uti or self.is_void]
        if wrong or self.is_void or "cancelled" in self.happenings or self.uti in reports.new_under:
            return wrong
        return sorted(reports.withdrawn - {self.uti})

    @property
    def work(self) -> list[str]:
        """The kinds of work that it needs however old it is."""
        kinds = ["correct"] if self.to_correct else []
        if self.is_void or "cancelled" in self.happenings:
            return kinds
        if self.standing == "open" and self.generator and self.generator.generates == US:
            kinds.append("send")
        return kinds + {"awaited": ["chase"], "disputed": ["resolve"]}.get(self.standing, [])
