"""A trading system's export, read through one layout, gives the UTIs of the same trades as CpML.

CLEAN_TRADES=3000 makes it a long run, and -s gives counts.
"""

import os
from collections import Counter
from datetime import timedelta
from itertools import islice

import pytest

import cpml_uti
from tests.helpers.builders import ALDER, BIRCH, CEDAR
from tests.helpers.clean_trades import forwards
from tests.helpers.support import PARTIES, made
from tests.helpers.table_cases import as_csv, as_xlsx, codes, grid

COUNT = int(os.environ.get("CLEAN_TRADES", "400"))
NAMES = {BIRCH: "Birch Energy (invented)", CEDAR: "CEDAR ENERGY (INVENTED)"}
SETTINGS = """
[layouts.etrm]
end_is_last_day = true
fixed = { transaction_type = "Forward" }
words.side = { K = "buy", V = "sell" }

[layouts.etrm.columns]
trade_id = "Nr."
trade_date = "Handelstag"
side = "K/V"
counterparty = "Kontrahent"
product = "Produkt"
effective_date = "Von"
maturity_date = "Bis"
capacity = "Leistung"
capacity_unit = "Einheit"
unit_price = "Preis"
price_unit = "Preiseinheit"
currency = "Währung"

[layouts.etrm.words.product]
"DE Power Base" = { product = "Electricity", market = "DE", load_type = "Base" }
"DE Power Peak" = { product = "Electricity", market = "DE", load_type = "Peak" }
"PL Power Base" = { product = "Electricity", market = "PL", load_type = "Base" }
"GB Power Base" = { product = "Electricity", market = "GB", load_type = "Base" }
"DE Gas Base" = { product = "Natural gas", market = "DE" }
"GB Gas Base" = { product = "Natural gas", market = "GB" }
"""
# By the document's unit of capacity: the export's, its price's, and the factor of that price.
UNITS = {"MW": ("MW", "", 1), "KW": ("kW", "EUR/MWh", 1000), "ThermPerDay": ("th/d", "p/th", 100)}


def exported(number, trade, as_text):
    product = trade.product
    unit, price_unit, factor = UNITS[product.units[0]]
    days, price = (trade.traded, trade.first_day, trade.last_day), trade.price * factor
    traded, first, last = (f"{day:%d/%m/%Y}" if as_text else day for day in days)
    return {
        "Nr.": number,
        "Handelstag": traded,
        "K/V": "K" if trade.buyer == ALDER else "V",
        "Kontrahent": NAMES[trade.seller if trade.buyer == ALDER else trade.buyer],
        "Produkt": f"{product.market} {product.commodity} {'Peak' if product.is_peak else 'Base'}",
        "Von": first,
        "Bis": last,
        "Leistung": f"{trade.capacity:,}".replace(",", ".") if as_text else trade.capacity,
        "Einheit": unit,
        "Preis": f"{price:.2f}".replace(".", ",") if as_text else float(price),
        "Preiseinheit": price_unit,
        "Währung": product.currency,
    }


def has_clock_change(trade):
    """Its days hold the last Sunday of March or October, or under gas the day before."""
    shift = timedelta(trade.product.commodity == "Gas")
    days = (trade.first_day + shift + timedelta(n) for n in range(length(trade)))
    return any(day.month in (3, 10) and day.day > 24 and day.weekday() == 6 for day in days)


def length(trade):
    return (trade.last_day - trade.first_day).days + 1


@pytest.mark.parametrize("as_text", [True, False], ids=["csv", "xlsx"])
def test_an_export_gives_the_utis_of_the_documents(as_text, tmp_path):
    trades = list(islice(forwards(seed=3), COUNT))
    documents = [trade.document for trade in trades]
    stamped = list(cpml_uti.stamp_all(documents, ledger=made(tmp_path / "documents.db")))
    rows = grid(*(exported(number, trade, as_text) for number, trade in enumerate(trades, 1)))
    rows = [["Handelsgeschäfte"], [], *rows, ["Summe", *[""] * 6, 12345]]
    (tmp_path / "settings.toml").write_text(SETTINGS, "utf-8")
    *records, total = cpml_uti.generate_table(
        "efet",
        as_csv(rows, ";", "windows-1252") if as_text else as_xlsx(rows),
        config=tmp_path / "settings.toml",
        layout="etrm",
        parties=PARTIES,
        sender=ALDER,
        ledger=made(tmp_path / "rows.db"),
        allow=["contract-value"],
    )
    assert (total.status, codes(total)) == ("skipped", ["not-a-trade"])

    seen = Counter()
    for trade, document, row in zip(trades, stamped, records, strict=True):
        product = trade.product
        is_british = (product.commodity, product.market) == ("Power", "GB")
        is_week = (trade.first_day.weekday(), length(trade)) == (0, 7)
        is_months = trade.first_day.day == (trade.last_day + timedelta(1)).day == 1
        if is_british and not (length(trade) == 1 or is_week or is_months):
            assert (row.status, "date-risk" in codes(row)) == ("failed", True)
            seen["British weekends and rests of a month, refused"] += 1
            continue
        assert (row.status, row.uti) == ("issued", document.uti), trade
        has_fractions = bool(trade.volume * trade.price * 100 % 1)
        assert [code for code in codes(row) if code != "clone"] == [
            "contract-value"
        ] * has_fractions
        is_at_weekend = max(trade.first_day.weekday(), trade.last_day.weekday()) > 4
        seen.update(
            {
                "equal": 1,
                "fractions of a cent": has_fractions,
                "British power": is_british,
                "gas": product.commodity == "Gas",
                "peak": product.is_peak,
                "peak from or to a weekend": product.is_peak and is_at_weekend,
                "clock change": has_clock_change(trade) and not product.is_peak,
                "one day": length(trade) == 1,
            }
        )
    print(dict(seen))
    assert min(seen.values()) > 0
