"""Firms that each have a ledger and a party list, and tell each other their UTIs."""

import csv
import io
from pathlib import Path

from cpml_uti import Ledger, agree, generate_table, share, stamp_all, todo
from tests.helpers.builders import ALDER, BIRCH, CEDAR, hashed
from tests.helpers.support import made

NAMES = {ALDER: "Alder", BIRCH: "Birch", CEDAR: "Cedar"}
SINCE = "2026-01-01"
# The terms of `builders.Deal`.
TERMS = {
    "buyer": ALDER,
    "seller": BIRCH,
    "trade_date": "2026-03-02",
    "product": "Power",
    "price_rate_reference_code": "",
    "transaction_type": "FOR",
    "effective_date": "2026-06-02",
    "maturity_date": "2026-06-03",
    "total_volume": "24.0000",
    "price": "1200.0000",
    "currency": "EUR",
}
SWAP = {"product": "", "price_rate_reference_code": "TTF", "transaction_type": "FXD_SWP"}


def terms(price=50, **others):
    return TERMS | {"price": f"{24 * price}.0000"} | others


def uti_of(fields, number="01", prefix=None):
    return (prefix or fields["seller"]) + hashed("".join(fields[name] for name in TERMS)) + number


def table(*rows):
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(name for row in rows for name in row)))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()


def rows_in(path):
    return list(csv.DictReader(io.StringIO(Path(path).read_text("utf-8-sig"))))


def statuses(records):
    return [record.status for record in records]


class Firm:
    """`classes` and `generates` fill the party list's columns, by LEI."""

    def __init__(self, folder, lei, ledger=None, classes=(), generates=(), **issuing):
        self.lei, self.folder, self._issuing = lei, folder / lei, issuing
        self.folder.mkdir(parents=True)
        self.ledger = made(ledger or str(self.folder / "l.db"))
        self.parties = self.folder / "parties.csv"
        self.list_parties(classes, generates)
        self.own = {"ledger": self.ledger, "parties": self.parties}
        self.options = ("--ledger", self.ledger, "--parties", self.parties)

    def list_parties(self, classes=(), generates=()):
        classes, generates = dict(classes), dict(generates)
        rows = [
            {
                "lei": lei,
                "name": NAMES.get(lei),
                "emir_class": classes.get(lei),
                "generates": generates.get(lei),
            }
            for lei in NAMES | classes
        ]
        self.parties.write_bytes(table(*rows))

    def book(self, trades, scheme="efet", **options):
        """`trades` has each trade's fields by its ID."""
        rows = table(*({"trade_id": name} | fields for name, fields in trades.items()))
        given = self.own | self._issuing | options
        return list(generate_table(scheme, rows, sender=self.lei, **given))

    def stamp(self, *documents, **options):
        with stamp_all(list(documents), **self.own | self._issuing | options) as batch:
            return list(batch)

    def share(self, **options):
        return share(self.folder / "lists", **self.own | {"since": SINCE} | options)

    def tables(self, **options):
        return list(dict.fromkeys(record.output for record in self.share(**options)))

    def agree(self, sources, party, **options):
        return agree(sources, party, **self.own | options)

    def take(self, party, *rows, **options):
        return self.agree(table(*rows), party, **options)

    def todo(self, **options):
        return todo(**self.own | {"at": "2026-03-09T12:00Z"} | options)

    def work(self, **options):
        return [(item.kind, item.trade_id or item.document_id) for item in self.todo(**options)]

    def mend(self, command, *arguments, **options):
        with Ledger(self.ledger) as ledger:
            return getattr(ledger, command)(*arguments, reason="a test", **options)

    def trades(self):
        """By ID, from a ledger that passes its check."""
        with Ledger(self.ledger, create=False) as ledger:
            assert (report := ledger.check()).ok, report.findings
            return {trade.trade_id or trade.document_id: trade for trade in ledger.trades()}

    def standings(self):
        return {name: trade.standing for name, trade in self.trades().items()}

    def utis(self):
        return {name: trade.uti for name, trade in self.trades().items()}

    def events(self):
        with Ledger(self.ledger, create=False) as ledger:
            return list(ledger.events())
