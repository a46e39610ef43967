"""Every kind of table takes a layout: its headers, its words and its fixed values."""

import io

from cpml_uti.inputs.table.history import HistoryTable
from cpml_uti.inputs.table.trades import TradeTable
from cpml_uti.inputs.table.uti_list import TheirTable
from cpml_uti.options.layouts import TableLayout
from cpml_uti.options.settings import Settings
from tests.helpers.table_cases import ALDER, EFET, STEM, UTI, as_csv, grid

OWN_WAY = {
    name: EFET[name] for name in EFET if name not in ("product", "transaction_type", "price")
}
OWN_WAY |= {"Art": "strom  TERMIN", "Wert": "1.200.000", "total_volume": "1000,01", "currency": ""}
LAYOUT = TableLayout(
    columns={"product": "Art", "price": "Wert"},
    words={"product": {"strom termin": {"product": "Power", "transaction_type": "FOR"}}},
    fixed={"currency": "EUR"},
    decimal_mark="comma",
)


def file_of(*rows):
    return io.BytesIO(as_csv(grid(*rows), ";"))


def test_trades():
    table = TradeTable(file_of(OWN_WAY, OWN_WAY | {"currency": "GBP"}), Settings(), LAYOUT, {})
    table.survey_all()
    usual, other = map(table.trade, table.rows())
    assert (usual.hash, usual.findings) == (STEM[20:], [])
    assert other.key["currency"] == "GBP"


def test_a_list_of_utis():
    file = file_of(OWN_WAY | {"uti": UTI, "receiver_reference": "T1"})
    (trade,) = TheirTable(file, Settings(), LAYOUT).trades()
    assert (trade.uti, trade.hash, trade.references) == (UTI, STEM[20:], {"T1"})


def test_history():
    layout = {
        "columns": {"trade_id": "Nr.", "usage": "System"},
        "words": {"usage": {"probe": "Test"}},
        "fixed": {"sender": ALDER},
    }
    file = file_of({"uti": UTI, "Nr.": "7", "System": "Probe"})
    (trade,) = HistoryTable(file, Settings(layout="own", layouts={"own": layout})).trades()
    assert (trade.uti, trade.trade_id, trade.usage, trade.sender) == (UTI, "7", "Test", ALDER)
