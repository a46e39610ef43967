"""The firm's trading system. It writes documents into the drop folder, and never a new UTI."""

import re
from itertools import count
from typing import NamedTuple

from tests.firm.parties import CLIENT, NAMES
from tests.helpers.builders import cancellation
from tests.helpers.remit_records import table1
from tests.helpers.reporter import with_modes
from tests.helpers.repository import at


class Document(NamedTuple):
    kind: str
    """`confirmation`, `cancellation`, `report` or `answer`."""
    sides: list
    """A REMIT file has one for each record."""
    mended: bytes | None = None
    """What it should have been, if it is faulty."""


class TradingSystem:
    def __init__(self, inbox):
        self.inbox, self.documents, self.today = inbox, {}, None
        self._reports, self._numbers = [], count(1)

    def drop(self, document, data):
        name = f"{next(self._numbers)}-{document.kind}.xml"
        self.documents[name] = document
        (self.inbox / name).write_bytes(data)
        for side in document.sides:
            side.in_the_house.add(name)
            side.report = data if document.kind == "report" else side.report

    def confirm(self, trade, is_faulty=False):
        for side in trade.sides:
            if side.confirmation_id:
                side.version += 1
                header = {"sender": side.sender, "version": side.version}
                data = _with_broker(trade, trade.booked.ecm(side.confirmation_id, **header))
                side.confirmation = data
                if is_faulty:
                    faulty = data.replace(b"<TotalVolume>", b"<TotalVolume>1")
                    self.drop(Document("confirmation", [side], data), faulty)
                else:
                    self.drop(Document("confirmation", [side]), data)

    def cancel(self, trade):
        for side in trade.sides:
            if side.confirmation_id:
                name = f"CAN_{next(self._numbers)}@{NAMES[side.sender]}"
                data = cancellation(name, side.confirmation_id, side.sender)
                self.drop(Document("cancellation", [side]), data)

    def report(self, side, action, uti=None):
        """It goes out with the next `write_reports`."""
        if side.trade.must_be_reported:
            self._reports.append((side, action, uti))

    def write_reports(self):
        """One CpML document each, and one REMIT file for each entity."""
        remit_files = {}
        for side, action, uti in self._reports:
            if side.trade.is_under_acer:
                records = remit_files.setdefault(side.owner, [])
                records.append((side, self._remit_record(side, action, uti)))
            else:
                self._send_cpml(side, action, uti)
        for records in remit_files.values():
            sides, reports = zip(*records, strict=True)
            self.drop(Document("report", list(sides)), table1(*reports))
        self._reports = []

    def _remit_record(self, side, action, uti):
        record = side.trade.booked.remit_record(side.owner)
        time = f"{self.today}T16:00:00Z" if action in "MC" else record.time
        return record.but(slot=uti or f"REF-{side.trade_id}", action=action, time=time)

    def _send_cpml(self, side, action, uti):
        trade, terms = side.trade, side.trade.booked
        name = f"CPML_R{next(self._numbers)}X@{NAMES[side.sender]}"
        client = ("Buyer" if terms.buyer == CLIENT else "Seller") if side.owner == CLIENT else None
        data = terms.err(name, side.trade_id, uti, action, client, sender=side.sender)
        modes = ("Report", "NoReport") if terms.regime == "emir" else ("NoReport", "Report")
        data = with_modes(_with_broker(trade, data), *modes)
        if trade.slip == "faulty report" and action == "N" and not side.reports:
            self.drop(Document("report", [side], data), re.sub(b"<Currency>.*?y>", b"", data))
        else:
            self.drop(Document("report", [side]), data)


def _with_broker(trade, data):
    if not trade.broker:
        return data
    agents = at("Agents/Agent", at("AgentType", "Broker"), at("Broker/BrokerID", trade.broker))
    return data.replace(b"</TradeConfirmation>", f"{agents}</TradeConfirmation>".encode())


def with_uti(report, side):
    """As a person puts it in."""
    uti = side.trade.uti
    if side.trade.is_under_acer:
        return report.replace(f">REF-{side.trade_id}<".encode(), f">{uti}<".encode())
    return report.replace(b"<TradeID>", f"{at('UTI', uti)}<TradeID>".encode())
