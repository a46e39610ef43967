"""Seeded days of every kind of input and correction, on both stores, against a small model."""

import random
from collections import Counter
from itertools import count

import cpml_uti
from tests.helpers.builders import ALDER, BIRCH, CEDAR, Deal, codes
from tests.helpers.ledger_model import STAND_INS, Input, Model
from tests.helpers.ledger_tools import faults
from tests.helpers.support import PARTIES

OPTIONS = {"parties": cpml_uti.Parties(PARTIES), "trade_id_from": "CNF_(.*)"}
WORDS = {"report": "NNMEEC", "answer": ("MATCHED", "MATCHED", "PENDING", "FAILED")}
SEEDS = 8
KINDS = ("confirmation",) * 4 + ("report",) * 4 + ("answer",) * 2 + ("cancellation",)


class Office:
    """Does each step to the ledger and to the model, and compares them."""

    def __init__(self, ledger, seed):
        self.ledger, self.model, self.random = ledger, Model(), random.Random(seed)
        self.fresh_ids = (f"T{number}" for number in count(1))
        self.ids = [next(self.fresh_ids) for _ in range(4)]
        self.buyers, self.sent, self.seen = {}, [], Counter()

    def some_uti(self, id):
        choose = self.random.choice
        own = sorted(uti for trade in self.model.trades if trade.id == id for uti in trade.had)
        clone = Deal(choose((1, 2))).uti(choose(("01", "02")))
        return choose([clone, f"{CEDAR}X{self.random.randrange(40)}", *own[:2], *own[-2:]])

    def some_input(self, kinds=KINDS):
        choose = self.random.choice
        repeats = [one for one in self.sent if one.id in self.ids and one.kind in kinds]
        if repeats and self.random.random() < 0.25:
            return choose(repeats)
        kind, id = choose(kinds), choose(self.ids)
        uti = choose([None] * 6 + [self.some_uti(id)] * 4 + [choose(STAND_INS)])
        return Input(
            *(kind, id, choose((1, 1, 2, 3)) if kind != "row" else 1, choose((1, 1, 2))),
            uti if kind != "cancellation" else None,
            choose(WORDS.get(kind, [""])),
            self.buyers.get(id, ALDER),
        )

    def compare(self, inputs, records, expected):
        for one, record, wanted in zip(inputs, records, expected, strict=True):
            errors = [found.code for found in record.findings if found.severity == "error"]
            assert (errors[0] if errors else record.uti) == wanted, (one, record.findings)
            assert record.uti not in STAND_INS
            if getattr(record, "xml", None):
                assert not any(f">{text}</UTI>".encode() in record.xml for text in STAND_INS)
            self.seen.update([record.status, *codes(record)])
        if not any(record.ok for record in records):
            assert list(self.ledger.events(run=records[0].run)) == []
        self.sent += inputs

    def stamp(self, inputs, **options):
        documents = [one.document for one in inputs]
        batch = cpml_uti.stamp_all(
            documents, with_xml=True, ledger=self.ledger, **OPTIONS, **options
        )
        self.compare(inputs, list(batch), self.model.run(inputs, bool(options)))

    def run(self):
        self.stamp([self.some_input() for _ in range(self.random.randint(1, 7))])

    def row(self):
        one = self.some_input(("row",))
        fields = cpml_uti.explain(one.deal.ecm("A")).key | {"trade_id": one.id, "uti": one.uti}
        record = cpml_uti.generate("efet", fields, ledger=self.ledger, sender=BIRCH)
        self.compare([one], [record], self.model.run([one]))

    def novate(self):
        id = self.random.choice(self.ids)
        known = self.model.named(id)
        if id in self.buyers or not known or "confirmation" not in known[0].kinds:
            return
        novation = Input("confirmation", id, version=4, buyer=CEDAR)
        self.stamp([novation])
        self.stamp([novation], if_changed="new")
        self.buyers[id], self.sent = CEDAR, [one for one in self.sent if one.id != id]

    def some_trade(self):
        pairs = list(zip(self.model.trades, self.ledger.trades(), strict=True))
        pairs = [(ours, f"#{view.number}") for ours, view in pairs if ours.state == "live"]
        return self.random.choice(pairs) if pairs else (None, None)

    def set(self):
        trade, name = self.some_trade()
        if trade:
            uti = self.some_uti(trade.id)
            record = self.ledger.set(name, uti, reason="seeded")
            trade.take(uti)
            trade.settled = True
            assert ("uti-duplicate" in codes(record)) == bool(self.model.sharing(trade))
            self.seen[record.status] += 1

    def void(self):
        trade, name = self.some_trade()
        if trade:
            unused = self.random.random() < 0.5
            (record,) = self.ledger.void(name, unused=unused, reason="seeded")
            assert record.ok == (not unused or "answer" not in trade.kinds)
            if record.ok:
                trade.state = "freed" if unused else "void"
                trade.reported *= not unused
                if trade.id in self.buyers and trade.id in self.ids:
                    self.ids[self.ids.index(trade.id)] = next(self.fresh_ids)
            self.seen.update([record.status, *codes(record)])

    def check(self):
        assert [
            (view.uti, view.cancelled, view.standing == "void", list(view.reported_under))
            for view in self.ledger.trades()
        ] == [(t.uti, t.cancelled, t.state != "live", t.reported) for t in self.model.trades]


def test_the_ledger_does_what_the_model_does(new_location):
    seen = Counter()
    for seed in range(SEEDS):
        with cpml_uti.Ledger(new_location()) as ledger:
            office = Office(ledger, seed)
            steps = [office.run] * 7 + [office.row, office.novate, office.set, office.void]
            for _ in range(30):
                office.random.choice(steps)()
                office.check()
            live = [trade for trade in office.model.trades if trade.state == "live"]
            is_shared = any(map(office.model.sharing, live))
            assert set(faults(ledger)) == ({"uti-duplicate"} if is_shared else set()), seed
            seen += office.seen
    assert seen.keys() >= {
        *("issued", "reused", "kept", "settled", "void", "bad-value", "party-changed", "clone"),
        *("trade-void", "uti-used", "uti-duplicate", "uti-superseded", "needs-correction"),
        *("unknown-trade", "earlier-version-unseen", "other-uti"),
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
            list(cpml_uti.stamp_all([one.document for one in inputs], ledger=ledger, **OPTIONS))
            (trade,) = ledger.show(id)
            source = {Deal(first).uti(): "hash", in_version: "version", in_answer: "answer"}
            results.add((source[trade.uti], trade.cancelled))
        is_answers = carrier in ("answer", "both") and state != "FAILED"
        expected = "answer" if is_answers else "hash" if carrier in (None, "answer") else "version"
        assert results == {(expected, is_cancelled)}
