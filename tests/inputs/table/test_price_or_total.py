"""A price per unit is never taken for the total that a forward hashes, nor suggested for it."""

import pytest

from cpml_uti.inputs.table.price_headers import meaning
from tests.helpers.support import FIXTURES
from tests.helpers.table_cases import (
    ACER,
    ACER_UTI,
    EFET,
    UTI,
    as_csv,
    as_xlsx,
    grid,
    only_error,
    run,
    utis,
)


def listed(titles):
    return titles.split("|")


TOTALS = listed(
    "Value|Contract Value|TotalContractValue|TOTALVALUE|deal_value|Notional|Notional amount|Amount"
    "|Total|Total (EUR)|Total Price|Total incl. fees|Amount in trade currency|Total premium|Cost"
    "|Wert|Gesamtwert|Vertragswert|Betrag|Nominalbetrag|Gesamtpreis|Summe|Gesamt €|Prämie"
    "|Valeur|Valeur du contrat|Montant|Montant total HT|Notionnel|Prix total|Coût|Montant en devise"
)
PER_UNIT = listed(
    "Unit Price|UnitPrice|Price per unit|Price per MWh|Rate EUR/MWh|€/MWh|p/therm|Premium rate"
    "|Value per unit|Einzelpreis|Stückpreis|Preis je MWh|Preis pro Einheit|Prix unitaire"
)
PRICES = ["Preis", "Prix", "Fixed Price", "Deal price"]
OTHERS = listed(
    "Total hours|Value Date|Total Quantity|Total MWh|Total (MWh)|Notional Quantity"
    "|Notional Currency"
    "|Gesamtmenge|Date de valeur|Quantité totale|Brokerage amount|Total fees|Cost centre|Unit"
    "|Kostenstelle|Summer|Evaluation|Bewertung|Prime broker|Trader|FX rate|Business unit"
)
TERMS = {name: value for name, value in EFET.items() if name != "price"}


def table(save=as_csv, **columns):
    return save(grid(TERMS | columns))


def refusal(data):
    (record,) = run(data)
    assert record.row is None
    finding = only_error(record)
    assert (finding.path, finding.advice[0].setting) == ("price", "column")
    return finding.statement


def test_the_unit_price_is_not_hashed_until_a_column_is_chosen():
    path, parties = FIXTURES / "faults/single/unit-price.csv", FIXTURES / "faults/parties.csv"
    assert "'Contract Value' may be the total" in refusal(path)
    (record,) = run(path, parties=parties, columns={"price": "Contract Value"})
    assert (record.key["price"], record.findings) == ("596316.0000", [])
    (record,) = run(path, parties=parties, columns={"price": "Price"})
    assert only_error(record).code == "unit-price"


@pytest.mark.parametrize("title", TOTALS)
def test_a_total_beside_a_price_needs_a_choice(title):
    data = table(**{"Price": "80.15", title: "1200000"})
    assert f"{title!r} may be the total" in refusal(data)
    assert utis(data, columns={"price": title}) == [UTI]


@pytest.mark.parametrize("title", [*PER_UNIT, *PRICES])
def test_only_a_total_is_suggested(title):
    assert "may be it" not in refusal(table(**{title: "80.15"}))
    said = refusal(table(**{title: "80.15", "Montant": "1200000"}))
    assert "'Montant' may be it" in said
    assert title not in said


@pytest.mark.parametrize("title", PER_UNIT)
def test_a_bare_price_beside_a_unit_price_needs_a_choice(title):
    assert "does not say" in refusal(table(**{"Price": "1200000", title: "80.15"}))


@pytest.mark.parametrize("save", [as_csv, as_xlsx])
def test_a_remark_in_the_header_counts(save):
    assert "is a price per unit" in refusal(table(save, **{"Price (EUR/MWh)": "80.15"}))
    assert utis(table(save, **{"Price (total)": "1200000", "Unit price": "80.15"})) == [UTI]
    assert "may be in" in refusal(table(save, **{"Price (total)": "1200000", "Amount": "1"}))


@pytest.mark.parametrize("title", OTHERS)
def test_other_columns_raise_no_doubt(title):
    assert meaning(title) is None
    assert utis(table(**{"Price": "1200000", title: "7"})) == [UTI]


def test_a_column_that_is_read_as_another_field_raises_no_doubt():
    fields = {("Notional" if name == "total_volume" else name): v for name, v in EFET.items()}
    assert utis(as_csv(grid(fields)), columns={"total_volume": "Notional"}) == [UTI]


def test_acer_hashes_the_price_per_unit_so_a_total_beside_it_is_no_rival():
    assert utis(as_csv(grid(ACER | {"Notional amount": "99"})), "acer") == [ACER_UTI]
