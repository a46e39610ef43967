"""REMIT records with chosen terms, and their identifiers straight from the algorithm's text."""

import base64
import hashlib
from dataclasses import dataclass, replace
from datetime import date, timedelta
from decimal import ROUND_HALF_UP, Decimal

from lxml import etree

from tests.helpers.support import CONFORMANCE, REFERENCE

CASES = CONFORMANCE / "remit"
PARTIES = CASES / "parties.csv"
OFFICIAL = REFERENCE / "remit"
ALDER, BIRCH, CEDAR = "C0000ALDR.DE", "A0000BIRC.NL", "E0000CEDR.FR"
EICS = {ALDER: "11XALDER-------3", BIRCH: "15XBIRCH-------X", CEDAR: "17XCEDAR-------B"}
GERMANY, NETHERLANDS = "10YDE-RWENET---I", "10YNL----------L"
NAMESPACE = "http://www.acer.europa.eu/REMIT/{}.xsd"
UTI = "uniqueTransactionIdentifier"
_CODE_TAGS = {12: "ace", 20: "lei", 16: "eic", 11: "bic", 13: "gln"}


def acer_hash(key_data):
    encoded = base64.b64encode(hashlib.sha256(key_data.encode()).digest()).decode()
    return encoded.replace("+", "A").replace("/", "B")[:42]


def five_places(number):
    return f"{Decimal(number).quantize(Decimal('0.00001'), ROUND_HALF_UP):f}"


def tag(name, *content):
    return "" if None in content else f"<{name}>{''.join(content)}</{name}>"


def party(name, code):
    return tag(name, code and tag(_CODE_TAGS[len(code)], code))


@dataclass(frozen=True)
class Report:
    """Alder buys 10 MW of power for June 2026 from Birch. None leaves an element out."""

    own: str = ALDER
    other: str | None = BIRCH
    side: str = "B"
    slot: str | None = ""
    action: str = "N"
    time: str = "2026-03-02T10:15:00Z"
    price: str | None = "50"
    currency: str = "EUR"
    quantity: str | None = "10"
    unit: str = "MW"
    kind: str = "FW"
    commodities: tuple = ("EL",)
    settlement: str = "P"
    points: tuple = (GERMANY,)
    start: str = "2026-06-01"
    end: str = "2026-06-30"
    name: str = "BILCONTRACT"
    total: str = "7200"
    venue: str = "<bil>XBIL</bil>"
    additional: str | None = None
    linked: str | None = None
    contract_id: str | None = None
    intervals: str = ""

    def but(self, **changes):
        return replace(self, **changes)

    def mirrored(self, **changes):
        side = {"B": "S", "S": "B"}.get(self.side, self.side)
        return replace(self, own=self.other, other=self.own, side=side, **changes)

    def _parties(self):
        return self.other + self.own if self.side == "S" else self.own + self.other

    def uti(self, number="001"):
        """For ACER codes, a forward, euros and megawatts."""
        price = five_places(Decimal(self.price) / Decimal(self.quantity))
        terms = f"FWELP{self.time[:10]}{price}EUR1.0000000000MW{min(self.points)}"
        return acer_hash(self._parties() + terms + self.start + self.end) + number

    def contract_uti(self, number="001"):
        terms = f"FWELP{self.time[:10]}{min(self.points)}{self.start}{self.end}"
        return acer_hash(self._parties() + terms) + number

    def _kind(self):
        return tag("contractType", self.kind) + _each("energyCommodity", self.commodities)

    def _delivery(self):
        dates = tag("deliveryStartDate", self.start) + tag("deliveryEndDate", self.end)
        return _each("deliveryPointOrZone", self.points) + dates

    def contract(self, contract_id="NA"):
        hours = tag("loadDeliveryStartTime", "00:00:00") + tag("loadDeliveryEndTime", "24:00:00")
        return tag(
            "contract",
            tag("contractId", contract_id) + tag("contractName", self.name) + self._kind(),
            tag("settlementMethod", self.settlement),
            tag("organisedMarketPlaceIdentifier", self.venue),
            self._delivery() + tag("deliveryProfile", hours),
        )

    def _heading(self, number):
        return (
            tag("RecordSeqNumber", str(number))
            + party("idOfMarketParticipant", self.own)
            + party("otherMarketParticipant", self.other)
            + tag("tradingCapacity", "P")
            + tag("buySellIndicator", self.side)
        )

    def in_table1(self, number):
        slot = tag(UTI, self.slot) + tag("additionalUtiInfo", self.additional)
        price = self.price and tag("price", self.price) + tag("priceCurrency", self.currency)
        quantity = self.quantity and tag("value", self.quantity) + tag("unit", self.unit)
        return tag(
            "TradeReport",
            self._heading(number),
            tag("contractInfo", tag("contractId", self.contract_id) or self.contract()),
            tag("organisedMarketPlaceIdentifier", self.venue) + tag("transactionTime", self.time),
            tag(UTI, slot or None) + tag("linkedTransactionId", self.linked),
            tag("priceDetails", price) + tag("quantity", quantity),
            tag("totalNotionalContractQuantity", tag("value", self.total), tag("unit", "MWh")),
            self.intervals + tag("actionType", self.action),
        )

    def in_table2(self, number):
        return tag(
            "nonStandardContractReport",
            self._heading(number) + tag("contractId", self.slot),
            tag("contractDate", self.time[:10]) + self._kind(),
            tag("settlementMethod", self.settlement) + self._delivery(),
            tag("actionType", self.action),
        )

    def as_row(self, **more):
        buyer, seller = (self.other, self.own) if self.side == "S" else (self.own, self.other)
        return {
            **{"buyer": buyer, "seller": seller, "contract_type": self.kind},
            **{"commodity": self.commodities[0], "settlement": self.settlement},
            **{"trade_date": self.time[:10], "price": self.price or "", "currency": self.currency},
            **{
                "quantity": self.quantity,
                "unit": self.unit,
                "delivery_point": " ".join(self.points),
            },
            **{"delivery_start": self.start, "delivery_end": self.end, **more},
        }

    def as_cpml(self, document_id="D1"):
        """A Live forward confirmation. Gas days begin at 06:00."""
        row, is_gas = self.as_row(), self.commodities == ("NG",)
        end = f"{self.end}T06" if is_gas else f"{date.fromisoformat(self.end) + timedelta(1)}T00"
        major = {"GBX": "GBP", "EUX": "EUR"}.get(self.currency, self.currency)
        currency = f'<Currency UseFractionUnit="{int(major != self.currency)}">{major}</Currency>'
        return (
            '<TradeConfirmation SchemaVersion="4" SchemaRelease="2">'
            f"<DocumentID>{document_id}</DocumentID><DocumentUsage>Live</DocumentUsage>"
            f"<SenderID>{EICS[self.own]}</SenderID><ReceiverID>{EICS[self.other]}</ReceiverID>"
            "<ReceiverRole>Trader</ReceiverRole><DocumentVersion>1</DocumentVersion>"
            f"<Market>DE</Market><Commodity>{'Gas' if is_gas else 'Power'}</Commodity>"
            "<TransactionType>FOR</TransactionType>"
            f"<DeliveryPointArea>{min(self.points)}</DeliveryPointArea>"
            f"<BuyerParty>{EICS[row['buyer']]}</BuyerParty>"
            f"<SellerParty>{EICS[row['seller']]}</SellerParty><Agreement>EFET</Agreement>{currency}"
            f"<TotalVolume>{self.total}</TotalVolume><TotalVolumeUnit>MWh</TotalVolumeUnit>"
            f"<TradeDate>{self.time[:10]}</TradeDate>"
            f"<CapacityUnit>{self.unit.replace('/d', 'PerDay')}</CapacityUnit>"
            f"<PriceUnit>{currency}<CapacityUnit>MWh</CapacityUnit></PriceUnit>"
            "<TimeIntervalQuantities><TimeIntervalQuantity>"
            f"<DeliveryStartDateAndTime>{self.start}T0{6 * is_gas}:00:00</DeliveryStartDateAndTime>"
            f"<DeliveryEndDateAndTime>{end}:00:00</DeliveryEndDateAndTime>"
            f"<ContractCapacity>{self.quantity}</ContractCapacity><Price>{self.price}</Price>"
            "</TimeIntervalQuantity></TimeIntervalQuantities>"
            f"<TotalContractValue>{Decimal(self.total) * Decimal(self.price)}</TotalContractValue>"
            "</TradeConfirmation>"
        ).encode()


def _each(name, texts):
    return "".join(tag(name, text) for text in texts)


def _file(schema, content, sender):
    root = schema.partition("_")[0]
    heading = party("reportingEntityID", sender)
    return f'<{root} xmlns="{NAMESPACE.format(schema)}">\n{heading}{content}\n</{root}>'.encode()


def table1(*reports, version="V3", before="", sender="T0000RRM1.EU"):
    records = "\n".join(one.in_table1(number) for number, one in enumerate(reports, 1))
    return _file(f"REMITTable1_{version}", before + tag("TradeList", records or None), sender)


def table2(*reports, sender="T0000RRM1.EU"):
    records = "\n".join(one.in_table2(number) for number, one in enumerate(reports, 1))
    return _file("REMITTable2_V1", tag("TradeList", records), sender)


def assert_officially_valid(data):
    root = etree.fromstring(data)
    name = etree.QName(root).namespace.rpartition("/")[2]
    etree.XMLSchema(file=OFFICIAL / name).assertValid(root)


def outcomes(record):
    """Of each trade of a file: its status, its UTI and its findings' codes."""
    trades = record.records or [record]
    return [(one.status, one.uti, *(found.code for found in one.findings)) for one in trades]
