"""A seeded, disorderly history of a ledger: every channel, several books, and every correction.

It uses only the library's documented names, and few IDs and terms, so that they collide often.
"""

import io
import random
from pathlib import Path

import cpml_uti
from tests.helpers import remit_records as remit
from tests.helpers.builders import (
    ALDER,
    ALDER_EIC,
    BIRCH,
    BIRCH_EIC,
    CEDAR,
    CEDAR_EIC,
    Deal,
    box_result,
    cancellation,
    err_box_result,
    europe_result,
)

DAYS = ("2026-03-02", "2026-03-02", "2026-03-06")
UNLISTED, ITS_LEI = "21XLARCH-------6", "ZZZ300LARCH000000053"
_PARTIES = f"""name,eic,lei,acer_code,emir_class,generates
Alder,{ALDER_EIC},{ALDER},{remit.ALDER},NFC-,
Birch,{BIRCH_EIC},{BIRCH},{remit.BIRCH},NFC+,seller
Cedar,{CEDAR_EIC},{CEDAR},{remit.CEDAR},FC,them
"""
_OPTIONS = [{}] * 14 + [
    *({"if_unsure": word} for word in ("same", "same", "new")),
    *({"if_changed": word} for word in ("same", "new")),
    *({name: True} for name in ("settle", "settle", "record_only", "dry_run")),
    *[{"generator": "rules"}] * 4,
    {"fail_on": ["clone", "uti-replaced", "terms-changed"]},
]
_DOUBTS = ("earlier-version-unseen", "party-changed", "trade-cancelled", "uti-replaced")


class History:
    """Each step returns the records that it got."""

    def __init__(self, ledger, folder, seed):
        self.ledger, self.folder = ledger, Path(folder)
        self.random = random.Random(seed)
        self.choose = self.random.choice
        self._list("parties.csv", _PARTIES)
        self.sent, self.runs, self.steps_taken = [], [], 0

    def _list(self, name, text):
        (self.folder / name).write_text(text)
        self.parties = cpml_uti.Parties(self.folder / name)

    def step(self):
        self.steps_taken += 1
        steps = [self.documents] * 10 + [self.remit_file] * 5 + [self.row, self.agree] * 2
        steps += [self.history, self.set, self.void, self.withdrawn, self.share, self.merge]
        steps += [self.unwritable, self.resume, self.agreed, self.dismiss]
        if self.steps_taken == 25:
            self._list("later.csv", f"{_PARTIES}Larch,{UNLISTED},{ITS_LEI},,FC,\n")
        records = self.choose(steps)()
        self.runs += [one.run for one in records[:1] if getattr(one, "run", None)]
        return records

    def some_id(self):
        return self.choose(["1", "2", "3", "4", "5", "05", f"N{self.steps_taken}"])

    def some_deal(self):
        buyer, seller = self.choose(
            [(ALDER, BIRCH)] * 6
            + [(ALDER_EIC, BIRCH_EIC), (BIRCH, ALDER), (CEDAR, BIRCH), (UNLISTED, BIRCH)]
        )
        return Deal(self.choose((1, 1, 2, 3)), buyer, seller, self.choose(DAYS))

    def some_report(self):
        time = f"2026-03-02T10:0{self.choose('001')}:00Z"
        amounts = self.choose([("50", "10")] * 3 + [("100", "20"), ("51", "10")])
        report = remit.Report(time=time, price=amounts[0], quantity=amounts[1])
        return self.choose([report] * 3 + [report.mirrored(), report.but(other=remit.CEDAR)])

    def some_trade(self):
        trades = list(self.ledger.trades(parties=self.parties))
        return self.choose(trades) if trades else None

    def some_uti(self, scheme="efet", absent=5):
        known = [t for t in self.ledger.trades() if t.scheme == scheme and t.uti]
        trade = self.choose(known) if known else None
        had = [trade.uti, self.choose([trade.uti, *trade.former_utis])] if trade else []
        hashed = Deal(1).uti("0") if scheme == "efet" else remit.Report().uti("00")
        others = [hashed + self.choose("123"), f"{CEDAR}X{self.random.randrange(9)}"]
        return self.choose([None] * absent + had + others)

    def some_document(self):
        id, deal, version = self.some_id(), self.some_deal(), self.choose((1, 1, 1, 2, 3))
        header = self.choose(
            [{}] * 6
            + [{"sender": deal.buyer}, {"usage": "Test"}, {"broker": CEDAR, "receiver": BIRCH}]
            + [{"broker": CEDAR, "receiver": ALDER}]
        )
        kind = self.choose("cccccrrrrRRaaaex")
        report, action = f"R{id}{self.choose('aab')}", self.choose("NNNNMEEC")
        if kind == "c":
            return deal.ecm(f"CNF_{id}", self.some_uti(absent=9), version=version, **header)
        if kind == "r":
            client = self.choose([None] * 6 + ["Buyer", "Buyer_And_Seller"])
            return deal.err(report, id, self.some_uti(absent=9), action, client, version=version)
        if kind == "R":
            both = deal.err(report, id, self.some_uti("acer"), action, version=version)
            return both.replace(b"<EMIRReportMode>Report", b"<EMIRReportMode>NoReport")
        if kind == "a":
            state = self.choose(("MATCHED", "MATCHED", "PENDING", "FAILED"))
            time = f"10:00:0{self.choose('01')}"
            return box_result(f"CNF_{id}", self.some_uti(absent=2), state, time, version=version)
        if kind == "e":
            return err_box_result(report, europe_result(self.some_uti(), id))
        return cancellation(f"X{version}", f"CNF_{id}", version=self.choose((None, version)))

    def _options(self):
        allow = self.choose([(), _DOUBTS])
        usual = {"parties": self.parties, "ledger": self.ledger, "allow": allow}
        return self.choose(_OPTIONS) | usual

    def _stamp(self, make, **more):
        files = [
            self.choose(self.sent) if self.sent and self.random.random() < 0.2 else make()
            for _ in range(self.random.randint(1, 5))
        ]
        self.sent += files
        options = self._options()
        return list(cpml_uti.stamp_all(files, slot_id_from="REF-(.+)", **options, **more))

    def documents(self):
        pattern = self.choose(["CNF_(.*)"] * 3 + [None])
        return self._stamp(self.some_document, trade_id_from=pattern)

    def remit_file(self):
        def record():
            slot = self.choose(["", f"REF-{self.some_id()}", self.some_uti("acer", 1) or ""])
            action = self.choose("NNNNNMEC")
            temporary = self.some_uti("acer", 2) if action == "M" else None
            return self.some_report().but(slot=slot, action=action, additional=temporary)

        return self._stamp(lambda: remit.table1(*(record() for _ in range(self.choose((1, 1, 3))))))

    def _efet_fields(self):
        deal = self.some_deal()
        return cpml_uti.explain(Deal(deal.price, date=deal.date).ecm("A")).key

    def row(self):
        scheme = self.choose(("efet", "acer"))
        fields = self._efet_fields() if scheme == "efet" else self.some_report().as_row()
        fields |= {"trade_id": self.some_id(), "uti": self.some_uti(scheme)}
        options = self._options()
        return [cpml_uti.generate(scheme, fields, sender=self.choose((ALDER, BIRCH)), **options)]

    def history(self):
        more = self.choose([",,", f"{ALDER},{BIRCH},{DAYS[0]}"])
        row = f"{self.some_uti(absent=0)},{BIRCH},{self.some_id()},{more}"
        table = f"uti,sender,trade_id,buyer,seller,trade_date\n{row}\n"
        return [self.ledger.import_from(table.encode(), parties=self.parties)]

    def _mending(self):
        return {"reason": "seeded", "parties": self.parties, "dry_run": self.random.random() < 0.1}

    def set(self):
        if not (trade := self.some_trade()):
            return []
        uti = self.some_uti(trade.scheme, absent=0)
        return [self.ledger.set(f"#{trade.number}", uti, **self._mending())]

    def void(self):
        options = self._mending() | {"unused": self.random.random() < 0.5}
        if self.runs and self.random.random() < 0.3:
            return self.ledger.void(runs=self.choose(self.runs), **options)
        trade = self.some_trade()
        return self.ledger.void(trade.trade_id or f"#{trade.number}", **options) if trade else []

    def withdrawn(self):
        if not (reported := [trade for trade in self.ledger.trades() if trade.reported_under]):
            return []
        trade = self.choose(reported)
        return [
            self.ledger.withdrawn(f"#{trade.number}", trade.reported_under[0], **self._mending())
        ]

    def agreed(self):
        trade = self.some_trade()
        return self.ledger.agreed(f"#{trade.number}", **self._mending()) if trade else []

    def dismiss(self):
        if not (items := cpml_uti.todo(ledger=self.ledger, parties=self.parties)):
            return []
        item = self.choose(items)
        name = f"#{item.number}" if item.number else item.actions[-1].arguments["ids"][0]
        return self.ledger.dismiss(name, kind=item.kind, **self._mending())

    def share(self):
        options = {"since": self.choose(DAYS), "again": self.random.random() < 0.2}
        party = self.choose([None, "Alder", CEDAR])
        out = self.folder / "lists"
        return cpml_uti.share(out, party=party, ledger=self.ledger, parties=self.parties, **options)

    def agree(self):
        rows = [
            self._efet_fields()
            | {
                "uti": self.some_uti(absent=0),
                "receiver_reference": self.choose(["", self.some_id()]),
                "sender_reference": self.choose(["", "THEIRS-1", "THEIRS-2"]),
            }
            for _ in range(self.random.randint(1, 4))
        ]
        table = "\n".join(",".join(cells) for cells in (rows[0], *(row.values() for row in rows)))
        options = {"accept": self.random.random() < 0.3, "dry_run": self.random.random() < 0.1}
        party = self.choose((ALDER, ALDER, BIRCH))
        return cpml_uti.agree(
            table.encode(), party, ledger=self.ledger, parties=self.parties, **options
        )

    def unwritable(self):
        """A report whose output cannot be written."""
        inbox, out = (self.folder / f"{name}-{self.steps_taken}" for name in ("in", "out"))
        (out / "report.xml").mkdir(parents=True)
        inbox.mkdir()
        (inbox / "report.xml").write_bytes(self.some_deal().err("RU", self.some_id()))
        return list(cpml_uti.stamp_all(inbox, out=out, ledger=self.ledger, parties=self.parties))

    def resume(self):
        """A backup is imported in another place and brought up to date. Then it is merged back."""
        backup, records = export_of(self.ledger), self.row()
        with cpml_uti.Ledger(self.folder / f"restored-{self.steps_taken}.db", create=True) as copy:
            records += [copy.import_from(backup), copy.resume(reason="seeded")]
            return [*records, self.ledger.import_from(export_of(copy))]

    def merge(self):
        """A copy of the ledger goes its own way for a while, and then comes back."""
        own = self.ledger
        with cpml_uti.Ledger(self.folder / f"copy-{self.steps_taken}.db", create=True) as copy:
            records = [copy.import_from(export_of(own))]
            records += self.documents() if self.random.random() < 0.7 else []
            self.ledger = copy
            records += self.documents()
            self.ledger = own
            return [*records, own.import_from(export_of(copy))]


def export_of(ledger):
    stream = io.BytesIO()
    ledger.export_to(stream)
    return stream.getvalue()
