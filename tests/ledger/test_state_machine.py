"""Seeded days of every kind of input and correction, on both stores, against a small model."""

import random
from collections import Counter
from itertools import count

import pytest

import cpml_uti
from tests.helpers.builders import ALDER, CEDAR, Deal, codes
from tests.helpers.ledger_model import BOOKS, DOUBTS, SELLERS, STAND_INS, Input, Model
from tests.helpers.ledger_tools import faults
from tests.helpers.remit_records import PARTIES

OPTIONS = {
    "parties": cpml_uti.Parties(PARTIES),
    "trade_id_from": "CNF_(.*)@",
    "slot_id_from": "REF-(.*)",
}
WORDS = {"report": "NNMEEC", "answer": ("MATCHED", "MATCHED", "PENDING", "FAILED")}
SEEDS = 8


class Office:
    """Does each step to the ledger and to the models, and compares them."""

    def __init__(self, ledger, seed, folder):
        self.ledger, self.random, self.folder = ledger, random.Random(seed), folder
        self.models = {book: Model() for book in BOOKS}
        self.fresh_ids = (f"T{number}" for number in count(1))
        self.ids = [next(self.fresh_ids) for _ in range(4)]
        self.buyers, self.sent, self.seen = {}, [], Counter()
        for book in BOOKS[:3]:
            self._link_a_first_trade(book)

    def _link_a_first_trade(self, book):
        """By every two channels. From then on, other trade IDs mean other trades."""
        first = Input("confirmation", "T0", price=9, book=book._replace(date="2026-02-02"))
        options = {"ledger": self.ledger, "sender": book.sender}
        if book.usage == "Live":
            table = f"uti,sender,trade_id\n{first.deal.uti()},{book.sender},T0\n"
            assert self.ledger.import_from(table.encode()).ok
            fields = cpml_uti.explain(first.deal.ecm("A")).key | {"trade_id": "T0"}
            assert cpml_uti.generate("efet", fields, **options).ok
        for one in (first, first._replace(kind="report", word="N")):
            assert cpml_uti.stamp(one.document, ledger=self.ledger, **OPTIONS).ok

    def some_book(self):
        return self.random.choice([SELLERS] * 2 + [*BOOKS])

    def some_uti(self, book, id):
        choose, trades = self.random.choice, self.models[book].trades
        own = sorted(uti for trade in trades if trade.id == id for uti in trade.had)
        clone = book.uti(choose((1, 2)), ALDER, choose((1, 2)))
        return choose([clone, f"{CEDAR}X{self.random.randrange(40)}", *own[:2], *own[-2:]])

    def some_input(self, book, kinds):
        choose = self.random.choice
        repeats = [one for one in self.sent if one.id in self.ids and one.book == book]
        repeats = [one for one in repeats if one.kind in kinds]
        if repeats and self.random.random() < 0.25:
            return choose(repeats)
        kind, id = choose(kinds), choose(self.ids)
        uti = choose([None] * 6 + [self.some_uti(book, id)] * 4 + [choose(STAND_INS)])
        one = Input(
            *(kind, id, choose((1, 1, 2, 3)) if kind != "row" else 1, choose((1, 1, 2))),
            uti if kind != "cancellation" else None,
            choose(WORDS.get(kind, [""])),
            self.buyers.get((book, id), ALDER),
            book,
        )
        if one.buyer != ALDER and kind == "confirmation":  # the novation was version 4
            return one._replace(version=one.version + 3)
        if book.name == "remit":  # its slot holds our reference, and only a new record has terms
            return one._replace(uti=None, price=one.price if one.word == "N" else 1)
        return one

    def compare(self, inputs, records, is_novation=False, allow=()):
        expected = {
            book: iter(model.run([one for one in inputs if one.book == book], is_novation, allow))
            for book, model in self.models.items()
        }
        for one, record in zip(inputs, records, strict=True):
            errors = [found.code for found in record.findings if found.severity == "error"]
            outcome = errors[0] if errors else record.uti
            assert outcome == next(expected[one.book]), (one, record.findings)
            assert record.uti not in STAND_INS
            if getattr(record, "xml", None):
                assert not any(f">{text}</UTI>".encode() in record.xml for text in STAND_INS)
            self.seen.update([record.status, (one.book.name, record.status), *codes(record)])
        if not any(record.ok for record in records):
            assert {one.happened for one in self.ledger.events(run=records[0].run)} <= {"refused"}
        self.sent += inputs

    def stamp(self, inputs, **options):
        allow = [code for code in DOUBTS if self.random.random() < 0.7]
        documents = [one.document for one in inputs]
        batch = cpml_uti.stamp_all(
            documents, with_xml=True, ledger=self.ledger, allow=allow, **OPTIONS, **options
        )
        self.compare(inputs, list(batch), bool(options), allow)

    def run(self):
        books = [self.some_book() for _ in range(self.random.randint(1, 12))]
        self.stamp([self.some_input(book, book.kinds) for book in books])

    def answer(self):
        """To a confirmed trade, and with a UTI, which chance alone seldom gives."""
        if confirmed := [one for one in self.models[SELLERS].trades if "confirmation" in one.kinds]:
            id, word = self.random.choice(confirmed).id, self.random.choice(WORDS["answer"])
            uti, version = self.some_uti(SELLERS, id), self.random.randrange(1, 9)
            self.stamp([Input("answer", id, version, uti=uti, word=word)])

    def row(self):
        book = self.random.choice(BOOKS[:2])
        one = self.some_input(book, ("row",))
        fields = cpml_uti.explain(one.deal.ecm("A")).key | {"trade_id": one.id, "uti": one.uti}
        self.compare(
            [one], [cpml_uti.generate("efet", fields, ledger=self.ledger, sender=book.sender)]
        )

    def history(self):
        """Of a trade that no book knows yet, and that later inputs then name."""
        book, id = self.random.choice(BOOKS[:2]), next(self.fresh_ids)
        one = Input("history", id, uti=self.some_uti(book, id), book=book)
        table = f"uti,sender,trade_id\n{one.uti},{book.sender},{id}\n"
        (expected,) = self.models[book].run([one])
        report = self.ledger.import_from(table.encode())
        assert codes(report) == ([] if expected == one.uti else [expected])
        self.ids[self.random.randrange(len(self.ids))] = id
        self.seen["imported"] += report.trades

    def novate(self):
        id = self.random.choice(self.ids)
        known = self.models[SELLERS].named(id)
        if (SELLERS, id) in self.buyers or not known or "confirmation" not in known[0].kinds:
            return
        novation = Input("confirmation", id, version=4, buyer=CEDAR)
        self.stamp([novation])
        self.stamp([novation], if_changed="new")
        self.buyers[SELLERS, id], self.sent = CEDAR, [one for one in self.sent if one.id != id]

    def pairs(self, book):
        views = [view for view in self.ledger.trades() if book.holds(view)]
        views = [view for view in views if view.trade_id != "T0"]
        return list(zip(self.models[book].trades, views, strict=True))

    def some_trade(self, book):
        pairs = [(t, f"#{view.number}") for t, view in self.pairs(book) if t.state == "live"]
        return self.random.choice(pairs) if pairs else (None, None)

    def set(self):
        trade, name = self.some_trade(book := self.some_book())
        if trade:
            uti = self.some_uti(book, trade.id)
            record = self.ledger.set(name, uti, reason="seeded")
            holders = [t for t in self.models[book].trades if t.uti == uti != trade.uti]
            if any(
                one.state == "live" and not one.cancelled and one.prices.isdisjoint(trade.prices)
                for one in holders
            ):
                assert (record.ok, codes(record)) == (False, ["uti-duplicate"])
                return
            trade.take(uti)
            trade.settled = "by hand"
            assert ("uti-duplicate" in codes(record)) == bool(self.models[book].sharing(trade))
            self.seen[record.status] += 1

    def void(self):
        trade, name = self.some_trade(book := self.some_book())
        if trade:
            unused = self.random.random() < 0.5
            (record,) = self.ledger.void(name, unused=unused, reason="seeded")
            assert record.ok == (not unused or not ("answer" in trade.kinds or trade.listed))
            if record.ok:
                trade.state = "freed" if unused else "void"
                trade.reported *= not unused
                if (book, trade.id) in self.buyers and trade.id in self.ids:
                    self.ids[self.ids.index(trade.id)] = next(self.fresh_ids)
            self.seen.update([record.status, *codes(record)])

    def share(self):
        expected = {
            view.number: trade
            for book in BOOKS
            for trade, view in self.pairs(book)
            if book.usage == "Live" and trade.state == "live" and not trade.cancelled
            if trade.is_to_agree
        }
        options = {"ledger": self.ledger, "parties": OPTIONS["parties"], "since": "2026-01-01"}
        records = cpml_uti.share(self.folder, again=True, **options)
        assert {one.trade: one.uti for one in records} == {n: t.uti for n, t in expected.items()}
        for trade in expected.values():
            trade.listed.add(trade.uti)
        self.seen.update(record.status for record in records)

    def check(self):
        for book in BOOKS:
            for trade, view in self.pairs(book):
                assert (view.uti, view.cancelled) == (trade.uti, trade.cancelled)
                assert (view.standing == "void") == (trade.state != "live")
                assert list(view.reported_under) == trade.reported


def play(seed, location, tmp_path):
    """Returns what happened, by kind."""
    with cpml_uti.Ledger(location, create=True) as ledger:
        office = Office(ledger, seed, tmp_path / str(seed))
        steps = [office.run] * 9 + [office.set, office.void, office.answer] * 2
        steps += [office.row, office.novate, office.history, office.share]
        for _ in range(30):
            office.random.choice(steps)()
            office.check()
        is_shared = any(
            model.sharing(trade)
            for model in office.models.values()
            for trade in model.trades
            if trade.state == "live"
        )
        assert set(faults(ledger)) == ({"uti-duplicate"} if is_shared else set()), seed
        return office.seen


@pytest.mark.parametrize("seed", [SEEDS, SEEDS + 1])
def test_the_ledger_does_what_the_model_does_on_postgres(seed, postgres_url, tmp_path):
    """The rules are the same for both stores, so these days are others."""
    assert play(seed, postgres_url, tmp_path)["issued"]


def test_the_ledger_does_what_the_model_does(tmp_path):
    seen = Counter()
    for seed in range(SEEDS):
        seen += play(seed, tmp_path / f"{seed}.db", tmp_path)
    assert seen.keys() >= {
        *("issued", "reused", "kept", "settled", "void", "bad-value", "party-changed", "clone"),
        *("trade-void", "uti-used", "uti-duplicate", "uti-superseded", "needs-correction"),
        *("unknown-trade", "other-uti", "shared", "imported"),
        *DOUBTS,
        *((book.name, status) for book in BOOKS for status in ("issued", "reused", "failed")),
    }


def test_no_order_within_a_run_changes_a_trades_uti_or_its_cancellation(ledger):
    chance, prices = random.Random(1), count(1)
    for _ in range(12):
        carrier = chance.choice([None, 1, 2, 3, "answer", "both"])
        state, is_cancelled = chance.choice(WORDS["answer"]), chance.random() < 0.5
        results = set()
        for _ in range(4):
            first, second, third = next(prices), next(prices), next(prices)
            id, in_version, in_answer = f"T{first}", f"{CEDAR}V{first}", f"{CEDAR}A{first}"
            if carrier == "both" and state == "PENDING":
                state = "MATCHED"
            inputs = [
                Input(
                    "confirmation",
                    id,
                    version,
                    price,
                    in_version if carrier in (version, "both") else None,
                )
                for version, price in enumerate((first, second, third), 1)
            ]
            inputs.append(
                Input(
                    "answer",
                    id,
                    uti=in_answer if carrier in ("answer", "both") else None,
                    word=state,
                )
            )
            inputs += [Input("cancellation", id)] * is_cancelled
            chance.shuffle(inputs)
            list(
                cpml_uti.stamp_all(
                    [one.document for one in inputs], ledger=ledger, allow=DOUBTS, **OPTIONS
                )
            )
            (trade,) = ledger.show(id)
            source = {Deal(first).uti(): "hash", in_version: "version", in_answer: "answer"}
            results.add((source[trade.uti], trade.cancelled))
        is_answers = carrier in ("answer", "both") and state != "FAILED"
        expected = "answer" if is_answers else "hash" if carrier in (None, "answer") else "version"
        assert results == {(expected, is_cancelled)}
