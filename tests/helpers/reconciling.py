"""Documents for the tests of `reconcile`, and short ways to state what came out."""

import csv
import io
import re
from dataclasses import replace
from decimal import Decimal

from benchmarks.reconciliation import COUNTERPARTIES, US, Forward
from cpml_uti import reconcile
from tests.helpers.support import PARTIES, TRADES

ALDER, (BIRCH, CEDAR, LARCH, ROWAN) = US, COUNTERPARTIES
ALDER_EIC = "11XALDER-------3"


def trade(id="A", *, broker=False, second=None, version=1, uti=None, **terms):
    """10 MW for April 2026 at 80.15, which is 7,200 MWh and 577,080 EUR, unless changed."""
    if "price" in terms:
        terms["price"] = Decimal(terms["price"])
    xml = replace(Forward(), **terms).xml(id, broker=broker, second=second, version=version)
    return enveloped(xml, uti) if uti else xml


def brokers(id="B", **terms):
    return trade(id, broker=True, **terms)


def enveloped(xml, uti):
    return (
        f"<ECMLEnvelope>{xml}<ECMLAdditionalData><ReferencedDocumentID>X</ReferencedDocumentID>"
        "<CreationTimestamp>2026-03-02T12:00:00</CreationTimestamp>"
        f"<EUReporting><UTI>{uti}</UTI></EUReporting></ECMLAdditionalData></ECMLEnvelope>"
    )


def reported(xml, action, trade_id="T1", at=None, uti=""):
    stamp = f"<ReportingTimestamp>{at}</ReportingTimestamp>" if at else ""
    return (
        "<CpmlDocument><Reporting><Europe><ProcessInformation/>"
        f"<Action><ActionType>{action}</ActionType></Action><EURegulatoryDetails><UTI>{uti}</UTI>"
        f"<TradeID>{trade_id}</TradeID>{stamp}</EURegulatoryDetails></Europe></Reporting>"
        f"{xml}</CpmlDocument>"
    )


def cancellation(id, sender=ALDER, usage="Test"):
    return (
        f"<Cancellation><DocumentID>CAN</DocumentID><DocumentUsage>{usage}</DocumentUsage>"
        f"<SenderID>{sender}</SenderID><ReceiverID>{BIRCH}</ReceiverID>"
        "<ReceiverRole>Trader</ReceiverRole><DocumentVersion>1</DocumentVersion>"
        f"<ReferencedDocumentID>{id}</ReferencedDocumentID></Cancellation>"
    )


def sample(name):
    text = (TRADES / f"{name}.xml").read_bytes().decode("latin-1")
    return re.sub(r"^.*?<\?xml.*?\?>", "", text)


def edited(xml, *changes):
    """Each change is a pattern and its replacement, and must apply."""
    for pattern, replacement in changes:
        xml, count = re.subn(pattern, replacement, xml, flags=re.DOTALL)
        assert count, pattern
    return xml


def setting(tag, text):
    return f"(<{tag}(?: [^>]*)?>)[^<]+(</{tag}>)", rf"\g<1>{text}\2"


def run(ours, theirs, **options):
    sides = ([xml.encode() for xml in side] for side in (ours, theirs))
    return reconcile(*sides, **{"parties": PARTIES} | options)


def statuses(ours, theirs, **options):
    return [record.status for record in run(ours, theirs, **options)]


def breaks(record):
    return {found.field: (found.ours, found.theirs) for found in record.differences}


def codes(record):
    return [finding.code for finding in record.findings]


def save(folder, **documents):
    folder.mkdir(parents=True, exist_ok=True)
    for name, xml in documents.items():
        (folder / f"{name}.xml").write_text(xml, encoding="utf-8")
    return folder


ROW = {
    "reference": "7001",
    "trade_date": "2026-03-02",
    "buyer": ALDER,
    "seller": BIRCH,
    "product": "Power",
    "delivery_point": "10YDE-RWENET---I",
    "delivery_start": "2026-04-01",
    "delivery_end": "2026-04-30",
    "capacity": "10",
    "capacity_unit": "MW",
    "unit_price": "80.15",
    "currency": "EUR",
}
"""The terms of `trade()`, as a recap has them."""


def table(*rows):
    text = io.StringIO()
    writer = csv.DictWriter(text, {name: 0 for row in rows for name in row}, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()
