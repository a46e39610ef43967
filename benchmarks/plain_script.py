"""The script that a user would write: xmlschema, XPath, and a SQLite commit for each document.

It does less than the product: one XPath a field for all types, no rules, and no care for bytes.
"""

import base64
import hashlib
import os
import sqlite3
import sys

import xmlschema
from lxml import etree

XPATHS = (
    "//BuyerParty",
    "//SellerParty",
    "//TradeDate | //TradeExecutionTimestamp | //ExecutionTimestamp",
    "//Commodity | //FXProduct | //IRSProduct | //PrimaryAssetClass",
    "//FormulaID | //CommodityReferencePrice | //FloatingRateIndex",
    "//TransactionType",
    "//DeliveryStartDateAndTime | //EffectiveDate | //ValueDate",
    "//DeliveryEndDateAndTime | //TerminationDate",
    "//TotalVolume | //PaymentAmount | //InitialValue | //Lots",
    "//TotalContractValue | //FixedPrice | //SpotRate | //UnitPrice",
    "//Currency | //PaymentCurrency",
)

if __name__ == "__main__":
    source, out, ledger = sys.argv[1:]
    schema = xmlschema.XMLSchema(os.path.join(os.path.dirname(__file__), "../schemas/cpml.xsd"))
    database = sqlite3.connect(ledger)
    database.execute("CREATE TABLE utis (hash, number, file, PRIMARY KEY (hash, number))")
    os.makedirs(out)
    for name in sorted(os.listdir(source)):
        tree = etree.parse(f"{source}/{name}")
        schema.validate(tree)
        key_data = "".join(tree.xpath(f"string({xpath})") for xpath in XPATHS)
        digest = base64.b64encode(hashlib.sha256(key_data.encode()).digest()).decode()[:30]
        (before,) = database.execute(
            "SELECT count(*) FROM utis WHERE hash = ?", [digest]
        ).fetchone()
        database.execute("INSERT INTO utis VALUES (?, ?, ?)", [digest, before + 1, name])
        database.commit()
        etree.SubElement(tree.getroot(), "UTI").text = f"{digest}{before + 1:02}"
        tree.write(f"{out}/{name}")
