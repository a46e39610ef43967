"""What is so: the trades, each one's right UTI by the specifications, and whether all is well.

Nothing here imports the product or reads its answers. It sees only what leaves the firm.
"""

from collections import Counter
from dataclasses import dataclass, field

from tests.firm.parties import ACER_CODES, CLASSES, CLEARER, HABITS, OURS, VENUE, VENUES_LEI
from tests.helpers.builders import Deal, hashed

BOTH = "both"
_RANKS = {"FC": 0, "NFC+": 1, "NFC-": 2}


@dataclass(eq=False)
class Trade:
    number: int
    entity: str
    other: str
    terms: Deal
    broker: str | None = None
    uti: str | None = None
    """The right one."""
    slip: str | None = None
    fate: str = "live"
    """Or `cancelled`, or `novated`."""
    is_novation: bool = False
    sides: list = field(default_factory=list)
    booked: Deal | None = None
    """The terms in our trading system."""
    their_terms: Deal | None = None
    their_uti: str | None = None
    is_confirmed: bool = False
    """The last that we heard from the other side was the right UTI, on the right terms."""

    @property
    def habit(self):
        return HABITS.get(self.other)

    @property
    def is_internal(self):
        return self.other in OURS

    @property
    def is_under_acer(self):
        is_their_way = self.habit and self.habit.utis == "acer"
        return bool(is_their_way) and self.terms.regime == "remit" and self.broker != VENUE

    @property
    def must_be_reported(self):
        """By us. Under REMIT a broker reports its trades."""
        if self.habit and self.habit.reports_for_us == self.terms.regime:
            return False
        return not (self.broker and self.terms.regime == "remit")

    @property
    def generator(self):
        if self.other == CLEARER:
            return CLEARER
        if self.broker == VENUE:
            return VENUES_LEI
        if self.habit and self.habit.utis in ("own", "ours"):
            return self.other if self.habit.utis == "own" else self.entity
        pair = self.entity, self.other
        if self.terms.regime == "remit" or not all(CLASSES[party] for party in pair):
            return BOTH
        return min(pair, key=lambda party: (_RANKS[CLASSES[party]], party[::-1]))

    def hash_of(self, terms):
        if self.is_under_acer:
            return terms.remit_record(self.entity).uti("")
        return hashed("".join(terms.key.values()))

    def uti_of(self, terms, running_number=1):
        if self.generator not in (BOTH, *OURS):
            return f"{self.generator}X{self.number}{'N' * self.is_novation}"
        if self.is_under_acer:
            return f"{self.hash_of(terms)}{running_number:03}"
        prefix = terms.seller if self.generator == BOTH else self.generator
        return f"{prefix}{self.hash_of(terms)}{running_number:02}"


@dataclass(eq=False)
class Side:
    """A trade in the book of one of our entities, or of our client."""

    trade: Trade
    owner: str
    sender: str
    trade_id: str
    confirmation_id: str | None
    version: int = 0
    confirmation: bytes | None = None
    report: bytes | None = None
    """These two are the latest, as they were written."""
    in_the_house: set = field(default_factory=set)
    """The names of its files that have not left the firm yet."""
    utis_sent: set = field(default_factory=set)
    reports: list = field(default_factory=list)
    """Those that reached the repository."""
    lost: object = None
    """One that never did."""

    @property
    def other(self):
        return self.trade.other if self.owner == self.trade.entity else self.trade.entity

    @property
    def reporting_code(self):
        return ACER_CODES[self.owner] if self.trade.is_under_acer else self.owner

    def __repr__(self):
        trade = self.trade
        return (
            f"<{self.trade_id} {trade.terms.kind} with {trade.habit or self.other}, {trade.fate}, "
            f"broker {trade.broker}, slip {trade.slip}, {trade.uti}>"
        )


class Truth:
    def __init__(self, repository):
        self.repository, self.trades = repository, []
        self.stirred = {}
        """The trades to which something has happened since they were last well."""
        self._by_id, self._hashes = {}, Counter()

    def add(self, trade):
        """Clones are numbered in the order of trading."""
        trade.booked = trade.their_terms = trade.terms
        number = 1 if trade.other == CLEARER else self.count(trade.hash_of(trade.terms))
        trade.uti = trade.uti_of(trade.terms, number)
        self.trades.append(trade)
        self.stir(trade)
        for side in trade.sides:
            for name in filter(None, (side.trade_id, side.confirmation_id)):
                self._by_id.setdefault(name, []).append(side)

    def count(self, hash):
        self._hashes[hash] += 1
        return self._hashes[hash]

    def times_seen(self, hash):
        return self._hashes[hash]

    def stir(self, trade):
        self.stirred[trade] = None

    def side_of(self, record):
        """Of a work item or a ledger's trade. After a novation two have the same IDs."""
        sides = self._by_id.get(record.trade_id) or self._by_id.get(record.document_id)
        if not sides:
            return None
        return next((side for side in sides if side.other == record.counterparty), sides[-1])

    def standing(self, side):
        """The UTIs under which the repository holds it."""
        held = self.repository.held
        return {one.uti for one in side.reports if held.get((one.party, one.uti)) is one}

    def progress(self, side):
        """Of a live trade's report under the right UTI."""
        trade, code = side.trade, side.reporting_code
        stands = trade.uti in self.standing(side)
        reports = [one for one in side.reports if one.uti == trade.uti]
        reports = [one for one in reports if not (stands and one.is_repeat)]
        if not reports:
            return "sent" if side.lost else "due" if trade.must_be_reported else None
        if reports[-1].fault:
            return "rejected"
        return self.repository.pairing(code, trade.uti) if stands else "ended"

    def ailment(self, side):
        """What is not well with it, or None."""
        trade, standing = side.trade, self.standing(side)
        if side.in_the_house:
            return "a document has not gone out"
        if trade.fate != "live":
            return "it stands reported" if standing else None
        if not (trade.is_confirmed or trade.is_internal):
            return "the other side has not confirmed its UTI"
        if not trade.must_be_reported:
            return None
        if standing != {trade.uti}:
            return "it does not stand reported under the right UTI alone"
        progress = self.progress(side)
        return f"it is {progress}" if progress in ("rejected", "unpaired") else None
