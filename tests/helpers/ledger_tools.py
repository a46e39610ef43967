"""Filling, exporting and tampering with a ledger of either kind."""

import io
import shutil
import sqlite3
from contextlib import closing

import platformdirs

from cpml_uti import Ledger, generate, stamp_all
from tests.helpers.builders import (
    ALDER,
    ALDER_EIC,
    BIRCH,
    BIRCH_EIC,
    CEDAR,
    Deal,
    box_result,
    cancellation,
    codes,
)
from tests.helpers.postgres_server import execute
from tests.helpers.support import PARTIES, made

FOREIGN = "AGREEDBYPHONE1"
ACER_TERMS = {
    "buyer": "C0643778W.EU",
    "seller": "C06AG978W.EU",
    "contract_type": "SP",
    "commodity": "EL",
    "settlement": "O",
    "delivery_point": "10YNL----------L",
    "delivery_start": "2015-01-01",
    "delivery_end": "2015-01-31",
}
ACER_TRADE = ACER_TERMS | {
    "trade_date": "2014-11-21",
    "price": "53.5",
    "currency": "EUR",
    "quantity": "1",
    "unit": "MW",
}
ACER_CONTRACT = ACER_TERMS | {"contract_date": "2014-11-21"}


def stamped(location, *documents, **options):
    with stamp_all(list(documents), ledger=made(location), parties=PARTIES, **options) as batch:
        return list(batch)


def fill(location, *documents, **options):
    """The builders' deals are all alike, so nothing but the caller says that they are several."""
    for record in stamped(location, *documents, **{"if_unsure": "new"} | options):
        assert record.ok, record.findings


def exported(location):
    stream = io.BytesIO()
    with Ledger(location) as ledger:
        ledger.export_to(stream)
    return stream.getvalue()


def imported(location, content, **options):
    with Ledger(location, create=True) as ledger:
        return ledger.import_from(content, **options)


def utis(location):
    """Each trade's first ID and its UTI, from a ledger that passes its check."""
    with Ledger(location, create=False) as ledger:
        report = ledger.check()
        assert report.ok, report.findings
        return {trade.document_id or trade.trade_id: trade.uti for trade in ledger.trades()}


def tamper(location, statement):
    tables = ("events", "states", "work", "progress", "tracked", "parties", "seen")
    if location.startswith("postgresql://"):
        return execute(location, statement.format(**{one: f"cpml_uti_{one}" for one in tables}))
    with closing(sqlite3.connect(location)) as connection, connection:
        return connection.execute(statement.format(**{one: one for one in tables})).fetchall()


def forget_marks():
    """As on another host, where nothing is known of the ledger's past."""
    shutil.rmtree(platformdirs.user_state_dir("cpml-uti", False))


def fill_with_everything(location):
    """Every scheme, channel and kind of event: ten trades."""
    by_eic = Deal(60, ALDER_EIC, BIRCH_EIC, "2026-03-03")
    fill(
        location,
        Deal().ecm("CNF-1"),
        Deal().ecm("CNF-2"),
        Deal().err("RPT-1", "T-1", Deal().uti()),
        Deal(51).ecm("CNF-1", version=2),
        box_result("CNF-1", Deal().uti()),
        box_result("CNF-2", state="PENDING"),
        by_eic.ecm("CNF-3"),
        by_eic.ecm("CNF-3", FOREIGN, version=2),
        Deal(70, CEDAR, ALDER, "2026-03-04").ecm("CNF-4"),
        cancellation("CAN-4", "CNF-4", ALDER),
        Deal().ecm("CNF-5", usage="Test"),
        Deal().ecm("BCN-6", broker=CEDAR, receiver=BIRCH),
        allow="uti-replaced",
    )
    fill(location, Deal(80, "11XUNLISTED----4").ecm("CNF-7"), fallback="cms")
    for scheme, terms in (("acer", ACER_TRADE), ("acer-contract", ACER_CONTRACT)):
        assert generate(scheme, terms | {"trade_id": scheme}, ledger=location, sender=BIRCH).ok
    table = f"uti,sender,trade_id\n{Deal(90).uti()},{BIRCH},Alt-Ü1\n"
    assert imported(location, table.encode(), if_unsure="new").ok


def faults(ledger):
    """The tests' own PostgreSQL server runs without fsync."""
    return [code for code in codes(ledger.check()) if code != "not-durable"]


def refused(code):
    return ("failed", None, code)


def outcomes(records):
    return [(record.status, record.uti, *codes(record)) for record in records]


def of_trades(events):
    """Without those of refused inputs."""
    return [event for event in events if event.happened not in ("refused", "mended")]


def happenings(ledger, identifier):
    return [event.happened for event in ledger.show(identifier)[0].history]


def steps(record):
    """The settings and commands that its findings advise, in order."""
    return [one.setting or one.command for found in record.findings for one in found.advice]
