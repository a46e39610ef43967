"""Small documents with chosen terms, and their UTIs computed straight from the algorithm's text."""

import base64
import hashlib
from dataclasses import dataclass

from click.testing import CliRunner

from cpml_uti.cli import main

ALDER, BIRCH, CEDAR = "ZZZ900ALDER000000015", "ZZZ700BIRCH000000063", "ZZZ500CEDAR000000090"
ALDER_EIC, BIRCH_EIC, CEDAR_EIC = "11XALDER-------3", "15XBIRCH-------X", "17XCEDAR-------B"
LEIS = {ALDER_EIC: ALDER, BIRCH_EIC: BIRCH, CEDAR_EIC: CEDAR}


def cli(*arguments, **options):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False, **options)


def codes(record):
    return [finding.code for finding in record.findings]


def hashed(key_data):
    encoded = base64.b64encode(hashlib.sha256(key_data.encode()).digest()).decode()
    return encoded.replace("+", "A").replace("/", "B")[:30].upper()


def _tag(name, text):
    return "" if text is None else f"<{name}>{text}</{name}>"


@dataclass(frozen=True)
class Deal:
    """One MW of power for 2 June 2026."""

    price: int = 50
    buyer: str = ALDER
    seller: str = BIRCH
    date: str = "2026-03-02"
    kind: str = "FOR"

    def uti(self, number="01"):
        buyer, seller = (LEIS.get(code, code) for code in (self.buyer, self.seller))
        terms = f"{self.date}PowerFOR2026-06-022026-06-0324.0000{24 * self.price}.0000EUR"
        return seller + hashed(buyer + seller + terms) + number

    def section(self, id, sender=None, receiver=None, version=1, usage="Live", broker=None):
        sender = broker or sender or self.seller
        receiver = receiver or (self.seller if sender == self.buyer else self.buyer)
        root = "BrokerConfirmation" if broker else "TradeConfirmation"
        return (
            f'<{root} SchemaVersion="4" SchemaRelease="2"><DocumentID>{id}</DocumentID>'
            f"<DocumentUsage>{usage}</DocumentUsage><SenderID>{sender}</SenderID>"
            f"<ReceiverID>{receiver}</ReceiverID><ReceiverRole>Trader</ReceiverRole>"
            f"<DocumentVersion>{version}</DocumentVersion><Market>DE</Market>"
            f"<Commodity>Power</Commodity><TransactionType>{self.kind}</TransactionType>"
            f"<BuyerParty>{self.buyer}</BuyerParty><SellerParty>{self.seller}</SellerParty>"
            "<Agreement>EFET</Agreement><Currency>EUR</Currency><TotalVolume>24</TotalVolume>"
            f"<TotalVolumeUnit>MWh</TotalVolumeUnit><TradeDate>{self.date}</TradeDate>"
            "<CapacityUnit>MW</CapacityUnit><TimeIntervalQuantities><TimeIntervalQuantity>"
            "<DeliveryStartDateAndTime>2026-06-02T00:00:00</DeliveryStartDateAndTime>"
            "<DeliveryEndDateAndTime>2026-06-03T00:00:00</DeliveryEndDateAndTime>"
            f"<ContractCapacity>1</ContractCapacity><Price>{self.price}</Price>"
            "</TimeIntervalQuantity></TimeIntervalQuantities>"
            f"<TotalContractValue>{24 * self.price}</TotalContractValue></{root}>"
        )

    def ecm(self, id, uti=None, **header):
        reporting = _tag("EUReporting", uti and _tag("UTI", uti))
        return (
            f"<ECMLEnvelope>{self.section(id, **header)}<ECMLAdditionalData>"
            f"<ReferencedDocumentID>{id}</ReferencedDocumentID>"
            f"<CreationTimestamp>2026-03-02T10:00:00</CreationTimestamp>{reporting}"
            "</ECMLAdditionalData></ECMLEnvelope>"
        ).encode()

    def err(self, id, trade_id="T1", uti=None, action="N", on_behalf_of=None, **header):
        agency = on_behalf_of and _tag("ActingOnBehalfOf", on_behalf_of) + _tag("AgentID", CEDAR)
        return (
            "<CpmlDocument><Reporting><Europe><ProcessInformation>"
            "<ReportingRole>Trader</ReportingRole><EMIRReportMode>Report</EMIRReportMode>"
            "<REMITReportMode>Report</REMITReportMode><Backload>false</Backload>"
            f"</ProcessInformation><Action><ActionType>{action}</ActionType></Action>"
            f"<EURegulatoryDetails>{_tag('UTI', uti)}{_tag('ReportingOnBehalfOf', agency)}"
            f"<TradeID>{trade_id}</TradeID><VenueOfExecution>XXXX</VenueOfExecution>"
            "<Intragroup>false</Intragroup><ConfirmationMeans>E</ConfirmationMeans>"
            f"</EURegulatoryDetails></Europe></Reporting>{self.section(id, **header)}"
            "</CpmlDocument>"
        ).encode()


def box_result(id, uti=None, state="MATCHED", time="10:00:00", tag="State", version=1):
    return (
        f"<BoxResult><DocumentType>CNF</DocumentType><DocumentID>{id}</DocumentID>"
        f"<DocumentVersion>{version}</DocumentVersion><ebXMLMessageId>M</ebXMLMessageId>"
        f"{_tag(tag, state)}<Timestamp>2026-03-03T{time}</Timestamp>"
        f"{_tag('EUReporting', uti and _tag('UTI', uti))}</BoxResult>"
    ).encode()


def err_box_result(id, *results):
    return (
        f"<ERRBoxResult><DocumentID>{id}</DocumentID><Timestamp>2026-03-03T10:00:00Z</Timestamp>"
        f"{''.join(results)}</ERRBoxResult>"
    ).encode()


def europe_result(uti=None, trade_id="T1"):
    reporting = _tag("ReportingResult", trade_id and _tag("TradeID", trade_id) + _tag("UTI", uti))
    return f"<EuropeResult><Action>REPORTING</Action><Result>OK</Result>{reporting}</EuropeResult>"


def cancellation(id, of, sender=BIRCH, version=None):
    return (
        f'<Cancellation SchemaVersion="4" SchemaRelease="2"><DocumentID>{id}</DocumentID>'
        f"<DocumentUsage>Live</DocumentUsage><SenderID>{sender}</SenderID>"
        f"<ReceiverID>{ALDER}</ReceiverID><ReceiverRole>Trader</ReceiverRole>"
        f"<ReferencedDocumentID>{of}</ReferencedDocumentID>"
        f"{_tag('ReferencedDocumentVersion', version)}</Cancellation>"
    ).encode()


def swap(id, trade_id, sender, uti=None, action="N", *, buyer, seller, date, price, month=1):
    """A power swap for the start of a month in 2027: its EMIR report, or its confirmation."""
    start, end = f"2027-{month:02}-01", f"2027-{month:02}-28"
    section = (
        f'<TradeConfirmation SchemaVersion="4" SchemaRelease="2"><DocumentID>{id}</DocumentID>'
        f"<DocumentUsage>Live</DocumentUsage><SenderID>{sender}</SenderID>"
        f"<ReceiverID>{seller if sender == buyer else buyer}</ReceiverID>"
        "<ReceiverRole>Trader</ReceiverRole><DocumentVersion>1</DocumentVersion>"
        f"<TransactionType>FXD_SWP</TransactionType><BuyerParty>{buyer}</BuyerParty>"
        f"<SellerParty>{seller}</SellerParty><Agreement>ISDA</Agreement><Currency>EUR</Currency>"
        "<TotalVolume>672</TotalVolume><TotalVolumeUnit>MWh</TotalVolumeUnit>"
        f"<TradeDate>{date}</TradeDate><FixedPriceInformation>"
        f"<FixedPricePayer>{buyer}</FixedPricePayer></FixedPriceInformation>"
        f"<FloatPriceInformation><FloatPricePayer>{seller}</FloatPricePayer>"
        "<CommodityReferences><CommodityReference>"
        "<CommodityReferencePrice>ELECTRICITY-DE-BASE</CommodityReferencePrice>"
        "<IndexCommodity>Oil</IndexCommodity><IndexCurrencyUnit>EUR</IndexCurrencyUnit>"
        "<IndexCapacityUnit>MWh</IndexCapacityUnit><SpecifiedPrice>Settlement</SpecifiedPrice>"
        "<Factor>1</Factor><DeliveryDate>Calculation_Period</DeliveryDate>"
        "<PricingDate>CBD</PricingDate><CalculationPeriods><CalculationPeriod>"
        f"<StartDate>{start}</StartDate><EndDate>{end}</EndDate></CalculationPeriod>"
        "</CalculationPeriods></CommodityReference></CommodityReferences></FloatPriceInformation>"
        f"<Rounding>3</Rounding><CommonPricing>true</CommonPricing><EffectiveDate>{start}"
        f"</EffectiveDate><TerminationDate>{end}</TerminationDate><DeliveryPeriods><DeliveryPeriod>"
        f"<DeliveryPeriodStartDate>{start}</DeliveryPeriodStartDate>"
        f"<DeliveryPeriodEndDate>{end}</DeliveryPeriodEndDate>"
        "<DeliveryPeriodNotionalQuantity>672</DeliveryPeriodNotionalQuantity>"
        f"<PaymentDate>{end}</PaymentDate><FixedPrice>{price}</FixedPrice>"
        "</DeliveryPeriod></DeliveryPeriods></TradeConfirmation>"
    ).encode()
    deal = Deal()
    wrapper = deal.err(id, trade_id, uti, action) if action else deal.ecm(id, uti)
    wrapper = wrapper.replace(b"<REMITReportMode>Report", b"<REMITReportMode>NoReport")
    return wrapper.replace(deal.section(id).encode(), section)
