"""The ledger's rules for each book, written from their text and apart from the product's code."""

from dataclasses import dataclass, field
from typing import NamedTuple

from tests.helpers import remit_records as remit
from tests.helpers.builders import ALDER, BIRCH, CEDAR, Deal, box_result, cancellation

STAND_INS = ("N/A", "000")
DOUBTS = ("earlier-version-unseen", "trade-cancelled", "uti-replaced")
TURNS = {"confirmation": 0, "report": 1, "cancellation": 2, "answer": 3}


class Book(NamedTuple):
    """All have the same trade IDs, and none may notice another. Two parties' days differ."""

    name: str
    kinds: tuple
    sender: str = BIRCH
    usage: str = "Live"
    date: str = "2026-03-02"

    @property
    def header(self):
        if self.name == "broker":
            return {"broker": CEDAR, "receiver": ALDER}
        return {"sender": self.sender, "usage": self.usage}

    def holds(self, view):
        scheme = "acer" if self.name == "remit" else "efet"
        book = f"brokers to {ALDER}" if self.name == "broker" else self.sender
        return (view.scheme, view.usage, view.book) == (scheme, self.usage, book)

    def uti(self, price, buyer, number):
        if self.name == "remit":
            return remit.Report(price=str(price)).uti(f"{number:03}")
        return Deal(price, buyer, date=self.date).uti(f"{number:02}")


_DOCUMENTS = ("confirmation",) * 4 + ("report",) * 4 + ("answer",) * 2 + ("cancellation",)
SELLERS = Book("seller", _DOCUMENTS)
BOOKS = (
    SELLERS,
    Book("buyer", _DOCUMENTS, ALDER, date="2026-03-05"),
    Book("test", _DOCUMENTS, usage="Test"),
    Book("broker", ("confirmation",), CEDAR),
    Book("remit", ("report",), ALDER),
)


class Input(NamedTuple):
    """`word` is a report's action or an answer's state, and `version` tells inputs apart."""

    kind: str
    id: str
    version: int = 1
    price: int = 1
    uti: str | None = None
    word: str = ""
    buyer: str = ALDER
    book: Book = SELLERS

    @property
    def deal(self):
        return Deal(self.price, self.buyer, date=self.book.date)

    @property
    def document(self):
        book = self.book
        name = f"CNF_{self.id}@{book.name}"
        if book.name == "remit":
            record = remit.Report(slot=f"REF-{self.id}", action=self.word, price=str(self.price))
            if self.word in "MC":  # a change has a time of its own
                record = record.but(time="2026-03-03T09:00:00Z")
            return remit.table1(record.but(linked=f"VERSION-{self.version}"))
        if self.kind == "confirmation":
            return self.deal.ecm(name, self.uti, version=self.version, **book.header)
        if self.kind == "report":
            name = f"R-{self.id}-{self.word}{self.version}@{book.name}"
            return self.deal.err(name, self.id, self.uti, self.word, **book.header)
        if self.kind == "answer":
            return box_result(name, self.uti, self.word, f"10:00:{self.version:02}", version=99)
        notice = cancellation(f"X{self.version}", name, book.sender)
        return notice.replace(b">Live<", f">{book.usage}<".encode())

    @property
    def statement(self):
        """What makes two inputs one: not the UTI, which stamping adds."""
        has_terms = self.kind in ("confirmation", "report", "row")
        return self._replace(uti=None, price=self.price * has_terms, buyer=self.buyer * has_terms)

    @property
    def has_terms(self):
        return self.book.name != "remit" or self.word == "N"

    @property
    def may_wait(self):
        if self.kind == "confirmation":
            return self.version > 1
        return self.kind not in ("row", "history") and self.word != "N"


@dataclass(eq=False)
class Trade:
    id: str
    buyer: str
    uti: str = ""
    had: set = field(default_factory=set)
    said: set = field(default_factory=set)
    kinds: set = field(default_factory=set)
    reported: list = field(default_factory=list)
    once_reported: set = field(default_factory=set)
    error_reports: dict = field(default_factory=dict)
    uti_version: int = 0
    settled: str = ""
    cancelled: bool = False
    cancelled_in: int = 0
    version: int = 0
    imported: str | None = None
    prices: set = field(default_factory=set)
    standing_prices: dict = field(default_factory=dict)
    listed: set = field(default_factory=set)
    state: str = "live"

    def take(self, uti, version=0):
        if uti != self.uti:
            self.uti, self.uti_version = uti, version
            self.had.add(uti)

    def note(self, one, uti):
        is_repeat = (one.statement, uti) in self.said
        self.said.add((one.statement, uti))
        self.kinds.add(one.kind)
        if one.kind == "history" or (one.word == "E" and uti == self.imported):
            self.imported = uti if one.kind == "history" else None
        if one.kind in ("confirmation", "report", "row") and one.has_terms:
            self.prices.add((one.price, one.buyer))
        if one.kind in ("report", "history") and not is_repeat:
            self.once_reported.add(uti)
            if one.word == "E":
                self.error_reports[one.version] = uti
                self.reported = [other for other in self.reported if other != uti]
                self.standing_prices.pop(uti, None)
                return
            if uti not in self.reported:
                self.reported.append(uti)
            if one.kind == "report" and one.has_terms:
                self.standing_prices.setdefault(uti, set()).add(one.price)

    @property
    def is_to_agree(self):
        if self.uti not in self.reported and self.uti in self.error_reports.values():
            return "confirmation" in self.kinds
        return self.kinds != {"history"} and self.uti != self.imported

    def shows_id_used_again(self, one):
        if one.kind == "row" or self.has_said(one) or not one.has_terms:
            return False
        document = one.statement._replace(price=0)
        if one.book.name != "remit" and any(s._replace(price=0) == document for s, _ in self.said):
            return True
        return one.word == "N" and one.price not in self.standing_prices.get(self.uti, [one.price])

    def has_said(self, one):
        return any(statement == one.statement for statement, _ in self.said)


class Refusal(Exception):
    pass


class Model:
    """Of one book."""

    def __init__(self):
        self.trades, self.allowed, self.runs, self.early = [], (), 0, {}

    def named(self, id, state="live"):
        return [trade for trade in self.trades if (trade.id, trade.state) == (id, state)]

    def run(self, inputs, is_novation=False, allow=()):
        """Each input's UTI, or the code that refuses it."""
        results, waiting, self.allowed = {}, [], allow
        self.runs += 1
        for place, one in enumerate(inputs):
            results[place] = self._outcome(one, True, is_novation)
            if results[place] == "waits":
                turn = TURNS[one.kind], one.version * (one.kind == "confirmation")
                waiting.append((turn, place))
        for _, place in sorted(waiting):
            results[place] = self._outcome(inputs[place], False, is_novation)
        return list(results.values())

    def _outcome(self, one, may_wait, is_novation):
        try:
            return self._decide(one, may_wait and one.may_wait, is_novation)
        except Refusal as refusal:
            return str(refusal)

    def _doubt(self, code):
        if code not in self.allowed:
            raise Refusal(code)

    def _decide(self, one, may_wait, is_novation):
        if one.uti in STAND_INS:
            raise Refusal("bad-value")
        trade = None if is_novation else next(reversed(self.named(one.id)), None)
        if one.word in ("E", "C") and (withdrawn := self._withdrawal(one, trade)):
            return withdrawn
        is_void = any(void.has_said(one) for void in self.named(one.id, "void"))
        if is_void and not is_novation and not (trade and trade.has_said(one)):
            raise Refusal("trade-void")
        if one.kind in ("answer", "cancellation") and trade and "confirmation" not in trade.kinds:
            trade = None
        if trade is None:
            return "waits" if may_wait else self._begin(one, is_novation)
        if one.kind == "cancellation":
            self._cancel(one, trade)
            return None
        if one.kind == "answer":  # it names a version that no confirmation has
            return "waits" if may_wait and one.uti != trade.uti else self._answer(one, trade)
        if one.buyer != trade.buyer:
            if may_wait:
                return "waits"
            raise Refusal("party-changed")
        if trade.shows_id_used_again(one):
            raise Refusal("ambiguous-trade")
        return self._known(one, trade)

    def _cancel(self, one, trade):
        if not trade.has_said(one):
            trade.cancelled, trade.cancelled_in = True, self.runs
            trade.note(one, None)

    def _note(self, one, trade):
        is_first = "confirmation" not in trade.kinds or trade.version == 0
        trade.note(one, trade.uti)
        if one.kind == "confirmation":
            if one.version > trade.version and trade.cancelled_in != self.runs:
                trade.cancelled = False
            trade.version = max(trade.version, one.version)
            for early in self.early.get(one.id, ()) if is_first else ():
                self._cancel(early, trade)

    def _known(self, one, trade):
        replaces = one.uti and self._may_adopt(one, trade)
        sharing = [] if replaces else self.sharing(trade)
        if sharing and (not trade.settled or any(other.settled for other in sharing)):
            raise Refusal("uti-duplicate")
        if trade.cancelled and one.word == "N":
            self._doubt("trade-cancelled")
            trade.cancelled = False
        if replaces:
            trade.take(one.uti, one.version * (one.kind == "confirmation"))
        self._note(one, trade)
        return trade.uti

    def sharing(self, trade):
        live = [other for other in self.trades if other.state == "live"]
        return [other for other in live if other is not trade and other.uti == trade.uti]

    def _taken(self):
        return {uti for trade in self.trades if trade.state != "freed" for uti in trade.had}

    def _begin(self, one, is_novation):
        if one.kind == "cancellation":
            if not any("confirmation" in void.kinds for void in self.named(one.id, "void")):
                self.early.setdefault(one.id, []).append(one)
            return None
        if one.kind == "answer" or (one.kind == "report" and one.word != "N" and not one.uti):
            raise Refusal("unknown-trade")
        if one.uti in self._taken():
            raise Refusal("uti-duplicate")
        if one.kind == "confirmation" and one.version > 1 and not (one.uti or is_novation):
            self._doubt("earlier-version-unseen")
        free = (one.book.uti(one.price, one.buyer, n) for n in range(1, 100))
        trade = Trade(one.id, one.buyer)
        trade.take(one.uti or next(uti for uti in free if uti not in self._taken()))
        self._note(one, trade)
        self.trades.append(trade)
        return trade.uti

    def _may_adopt(self, one, trade):
        version = one.version * (one.kind == "confirmation")
        if one.uti == trade.uti:
            return False
        if trade.settled or one.uti in trade.had or 0 < version < trade.uti_version:
            raise Refusal("uti-superseded")
        if one.uti in self._taken():
            raise Refusal("uti-duplicate")
        if one.word == "E":
            raise Refusal("uti-superseded")
        self._doubt("uti-replaced")
        return True

    def _answer(self, one, trade):
        uti = one.uti or trade.uti
        if one.uti and one.word == "PENDING":
            if self._may_adopt(one, trade):
                trade.take(uti)
        elif one.uti and one.word == "MATCHED" and (one.statement, uti) not in trade.said:
            if uti != trade.uti and trade.settled == "by hand":
                self._doubt("uti-replaced")
            if uti != trade.uti or not trade.settled:
                trade.settled = "by a match"
            trade.take(uti)
        trade.note(one, uti)
        return uti

    def _withdrawal(self, one, live):
        candidates = self.named(one.id, "void") * (one.word == "E") + [live] * bool(live)
        if one.uti:
            found = [(t, one.uti) for t in candidates if (one.statement, one.uti) in t.said]
            found += [(t, one.uti) for t in candidates if one.uti in t.reported]
            found += [(t, one.uti) for t in candidates[::-1] if one.uti in t.once_reported]
        elif one.word == "E":
            before = [t for t in candidates if one.version in t.error_reports]
            found = [(t, t.error_reports[one.version]) for t in before]
            found += [(t, u) for t in candidates for u in t.reported if t is not live or u != t.uti]
            past = [u for t in candidates for u in t.once_reported if t is not live or u != t.uti]
            if past and not found:
                raise Refusal("ambiguous-trade")
        else:
            return None
        if not found or found[0] == (live, live and live.uti):
            return None
        trade, uti = found[0]
        trade.note(one, uti)
        return uti
