"""The published examples as fields, and ways to save rows as a table."""

import csv
import io
import zipfile

import openpyxl

from cpml_uti import generate_table
from tests.helpers.support import FIXTURES

TABLES = FIXTURES / "tables"
ALDER, ALDER_EIC = "ZZZ900ALDER000000015", "11XALDER-------3"
BIRCH, BIRCH_EIC = "ZZZ700BIRCH000000063", "15XBIRCH-------X"

EFET = {
    "buyer": "5299002Z3I75TD5QSV03",
    "seller": "SN633FGTWNSOZMOJY680",
    "trade_date": "2013-11-11",
    "product": "Power",
    "transaction_type": "FOR",
    "effective_date": "2014-01-01",
    "maturity_date": "2015-01-01",
    "total_volume": "1000.01",
    "price": "1200000",
    "currency": "EUR",
}
SECOND = EFET | {"price": "1300000"}
STEM = "SN633FGTWNSOZMOJY680DBBXNGOAZT8QSECEJAJ0AROKU18HQR"
UTI = STEM + "01"
SECOND_UTI = "SN633FGTWNSOZMOJY6803DHTZNKUG0ZBYPBYUK4OF5GPNUBC1U01"

AS_PUBLISHED = {"allow": ["check-digit"]}
"""The made-up codes in ACER's and CC&G's examples fail their check digits."""
_ACER_TERMS = {
    "buyer": "C0643778W.EU",
    "seller": "C06AG978W.EU",
    "commodity": "EL",
    "delivery_start": "2015-01-01",
    "delivery_end": "2015-01-31",
}
ACER = _ACER_TERMS | {
    "contract_type": "SP",
    "settlement": "O",
    "trade_date": "2014-11-21",
    "price": "5.35",
    "currency": "EUX",
    "quantity": "24000",
    "unit": "KWh/d",
    "delivery_point": "10YCB-EUROPEU--8",
}
ACER_UTI = "YwBycOVBTzf2d1nWsAF3CSNz1nbeF4TBNOKz0tHM26001"
CONTRACT = _ACER_TERMS | {
    "contract_type": "FW",
    "settlement": "P",
    "contract_date": "2014-11-21",
    "delivery_point": "10YCB-EUROPEU--4",
}
CONTRACT_ID = "qZ9uPVrjPK6Bzl2xNCUNkOn5rUXB9svJdxMjcg3hY9001"


def grid(*trades):
    """A header and a row for each trade."""
    header = list(dict.fromkeys(name for trade in trades for name in trade))
    return [header, *([trade.get(name, "") for name in header] for trade in trades)]


def as_csv(rows, separator=",", encoding="utf-8", newline="\r\n"):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=newline).writerows(rows)
    return text.getvalue().encode(encoding)


def workbook(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append([None if cell == "" else cell for cell in row])
    return book


def saved(book):
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def as_xlsx(rows):
    return saved(workbook(rows))


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def unzipped(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def csv_rows(data):
    return list(csv.reader(io.StringIO(data.decode(), newline="")))


def run(table, scheme="efet", **options):
    """It needs no ledger, and leaves out that warning. ACER's examples may fail check digits."""
    options["allow"] = [*options.get("allow", ()), "no-ledger"]
    if scheme.startswith("acer"):
        options["allow"].append("check-digit")
    records = list(generate_table(scheme, table, **options))
    for record in records:
        record.findings = [found for found in record.findings if found.code != "no-ledger"]
    return records


def written(table, scheme="efet", **options):
    out = io.BytesIO()
    run(table, scheme, out=out, **options)
    return out.getvalue()


def utis(table, scheme="efet", **options):
    return [record.uti for record in run(table, scheme, **options)]


def codes(record):
    return [finding.code for finding in record.findings]


def only_error(record):
    assert (record.status, record.uti) == ("failed", None)
    (found,) = [finding for finding in record.findings if finding.severity == "error"]
    return found
