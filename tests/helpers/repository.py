"""A trade repository, and ACER beside it, that know nothing of the product.

They read stamped files with the standard library, keep their own truth, and answer in each kind
of file. The ISO 20022 ones are written from the schemas.
"""

from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import count, groupby
from xml.etree import ElementTree
from xml.sax.saxutils import escape

ACTIONS = {"N": ("New", "NEWT"), "M": ("Mod", "MODI"), "E": ("Err", "EROR")}
ACTIONS |= {"C": ("Termntn", "TERM")}
RULES = (
    ("EMIR-VR-2044", "The expiration date lies before the effective date."),
    ("EMIR-VR-2055", "The notional amount of leg 1 is missing."),
    ("EMIR-VR-1009", "The LEI of the other counterparty has lapsed."),
)
SCHEMAS = {
    "DerivsTradRpt": "auth.030.001.03",
    "DerivsTradRcncltnSttstclRpt": "auth.091.001.02",
    "DerivsTradRjctnSttstclRpt": "auth.092.001.04",
    "DerivsTradStatRpt": "auth.107.001.01",
}


def at(path, *content):
    """The content inside each element of the path."""
    text = "".join(map(str, content))
    for name in reversed(path.split("/")):
        text = f"<{name}>{text}</{name}>"
    return text


def stamp_of(moment):
    return f"{moment:%Y-%m-%dT%H:%M:%SZ}"


@dataclass
class Report:
    regime: str
    party: str
    other: str
    uti: str
    action: str
    trade_date: str
    effective_date: str
    document: tuple | None
    """A CpML report's DocumentID and version, or a REMIT file's name and the record's number."""
    time: datetime | None = None
    fault: tuple | None = None
    is_repeat: bool = False
    """A new report of what stands already."""
    is_refused_by_chance: bool = False


def reports_in(name, data):
    root = ElementTree.fromstring(data)

    def text(tag):
        return root.findtext(f".//{tag}")

    if root.tag == "CpmlDocument":
        own, *pair = map(text, ("SenderID", "BuyerParty", "SellerParty"))
        own = dict(zip(("Buyer", "Seller"), pair, strict=True)).get(text("ActingOnBehalfOf"), own)
        regime = "remit" if text("EMIRReportMode") == "NoReport" else "emir"
        traded = text("TradeDate") or text("ExecutionTimestamp")[:10]
        effective = text("EffectiveDate") or text("DeliveryStartDateAndTime")[:10]
        said = text("UTI"), text("ActionType"), traded, effective
        document = text("DocumentID"), text("DocumentVersion")
        return [Report(regime, own, ({*pair} - {own}).pop(), *said, document)]
    paths = ("idOfMarketParticipant/{*}*", "otherMarketParticipant/{*}*")
    paths += ("uniqueTransactionIdentifier/{*}uniqueTransactionIdentifier", "actionType")
    return [
        Report(
            "remit",
            *(record.findtext("{*}" + path) for path in paths),
            record.findtext("{*}transactionTime")[:10],
            record.findtext(".//{*}deliveryStartDate"),
            (name, record.findtext("{*}RecordSeqNumber")),
        )
        for record in root.iterfind(".//{*}TradeReport")
    ]


class Repository:
    """`obliged` are the parties that must report. `strictness` is the share that it rejects.

    Only the `served` parties get its files, if some are named.
    """

    def __init__(self, random, obliged, strictness=0, start="2026-03-02", served=()):
        self.random, self.obliged, self.strictness = random, obliged, strictness
        self.now = datetime.fromisoformat(start) + timedelta(hours=8)
        self.log, self.today, self.held = [], [], {}
        """`held` has, by party and UTI, the latest accepted report of each trade that stands."""
        self.has_accepted = set()
        """Each party and regime for which it has."""
        self._served, self._numbers, self._changed = set(served), count(1), set()

    def take(self, report):
        self.now += timedelta(seconds=20)
        report.time, key = self.now, (report.party, report.uti)
        if (key in self.held) == (report.action == "N"):
            report.fault = "EMIR-VR-2001", "The action does not fit the state of this UTI."
            report.is_repeat = report.action == "N"
        elif self.random.random() < self.strictness:
            report.fault, report.is_refused_by_chance = self.random.choice(RULES), True
            if report.regime == "remit":
                report.fault = "R2DPDPOZC", "The delivery point is not on ACER's list."
        elif report.action in "EC":
            self.release(report)
        else:
            self.hold(report)
        self.log.append(report)
        self.today.append(report)

    def hold(self, report):
        self.held[report.party, report.uti] = report
        self.has_accepted.add((report.party, report.regime))
        self._changed.add(report.uti)

    def release(self, report):
        del self.held[report.party, report.uti]
        self._changed.add(report.uti)

    def pairing(self, party, uti):
        """Of a report that stands."""
        report = self.held[party, uti]
        if report.regime == "remit" or report.other not in self.obliged:
            return "accepted"
        theirs = self.held.get((report.other, uti))
        return "paired" if theirs and theirs.other == party else "unpaired"

    def close_day(self, in_full=True):
        """Each party's files, as (party, name, content). The next working day then begins.

        Unless `in_full`, there is no state report, and only what has changed is reconciled.
        """
        self.now, files = self.now.replace(hour=22, minute=0, second=0), []
        for party in sorted(self._served or {one.party for one in self.log}):
            own = [one for one in self.today if one.party == party]
            answers = self._acer(own) if len(party) == 12 else self._emir(party, own, in_full)
            for kind, text in answers:
                name = f"{self.now:%Y%m%d}-{next(self._numbers)}-{kind}"
                files.append((party, name, text.encode()))
        self.today, self._changed = [], set()
        self.now += timedelta(hours=10 + 48 * (self.now.weekday() == 4))
        return files

    def _emir(self, party, reports, in_full):
        """Each report is answered in one way or more, as by a reporting service and a portal."""
        listed, rows = [], []
        yield from (("box-result.xml", box_result(one)) for one in reports if one.regime == "remit")
        reports = [one for one in reports if one.regime == "emir"]
        for one in reports:
            ways = ["listed", "box"] if one.document else ["listed"]
            if one.action == "N" and not one.is_repeat:  # the portal has a row for each trade
                ways.append("portal")
            ways = self.random.sample(ways, self.random.randint(1, min(2, len(ways))))
            if one.action in "ME" and self.random.random() < 0.5:  # a row names no action
                ways.append("portal")
            listed += [one] * ("listed" in ways)
            rows += [one] * ("portal" in ways)
            if "box" in ways:
                yield "box-result.xml", box_result(one)
        if listed:
            yield "auth092.xml", self._wrapped(rejections(party, listed, self.now))
        if rows:
            yield "portal.csv", portal_export(rows)
        if accepted := [one for one in reports if not one.fault]:
            yield "auth030.xml", self._wrapped(trade_report(accepted))
        held = [one for (own, _), one in self.held.items() if own == party]
        held = [one for one in held if one.regime == "emir"]
        if in_full:
            yield "auth107.xml", self._wrapped(self._state_report(held))
        if held := [one for one in held if in_full or one.uti in self._changed]:
            yield "auth091.xml", self._wrapped(self._reconciliation(held))

    def _acer(self, reports):
        for name, records in groupby(reports, lambda one: one.document[0]):
            records = list(records)
            items = "".join(
                at(
                    "globalReceiptItem",
                    at("logicalRecordIdentifier", one.document[1]),
                    at("status", "Rejected_Content" if one.fault else "Accepted"),
                    *map(at, ("errorCode", "errorDescription"), one.fault or ()),
                )
                for one in records
            )
            yield (
                "acer.xml",
                '<REMITReceipt xmlns="http://www.acer.europa.eu/REMIT/REMITReceiptSchema_V1.xsd">'
                + at("receiptTimestamp", stamp_of(records[-1].time + timedelta(seconds=5)))
                + at("receiptType", "validation")
                + at("validationReceipt", at("reportedFilename", name), items)
                + "</REMITReceipt>",
            )

    def _wrapped(self, document):
        if self.random.random() < 0.5:
            return document
        heading = at("CreDt", stamp_of(self.now))
        return (
            '<BizData xmlns="urn:iso:std:iso:20022:tech:xsd:head.003.001.01"><Hdr>'
            f'<AppHdr xmlns="urn:iso:std:iso:20022:tech:xsd:head.001.001.01">{heading}</AppHdr>'
            f"</Hdr><Pyld>{document}</Pyld></BizData>"
        )

    def _state_report(self, held):
        records = "".join(at("Stat", _trade(one)) for one in held) or at("DataSetActn", "NOTX")
        heading = at("RptHdr", at("RptExctnDt", self.now.date()), at("NbRcrds", len(held)))
        return _document("DerivsTradStatRpt", heading, at("TradData", records))

    def _reconciliation(self, held):
        flags, groups = at("Rvvd", "false") + at("FrthrMod", "false"), []
        for one in held:
            pairing = self.pairing(one.party, one.uti)
            said = ("TWOS", "PARD", "RECO") if pairing == "paired" else ("SWOS", "UNPR", "NREC")
            said = map(at, ("RptgTp", "Pairg", "Rcncltn", "ValtnRcncltn"), (*said, "NOAP"))
            needed = at("RptgRqrmnt", *said, flags)
            parties = at("RptgCtrPty/LEI", one.party) + at("OthrCtrPty/Lgl/LEI", one.other)
            groups.append(
                at(
                    "Rpt",
                    at("RefDt", self.now.date()),
                    at(
                        "RcncltnCtgrs",
                        at("NoRptgRqrmnt", flags) if pairing == "accepted" else needed,
                    ),
                    at("TtlNbOfTxs", 1),
                    at(
                        "TxDtls",
                        at("CtrPtyId", parties) + at("TtlNbOfTxs", 1),
                        at("RcncltnRpt", at("TxId/UnqIdr/UnqTxIdr", one.uti), "<MtchgCrit/>"),
                    ),
                )
            )
        return _document("DerivsTradRcncltnSttstclRpt", at("RcncltnSttstcs", *groups))


def _document(root, *content):
    namespace = f"urn:iso:std:iso:20022:tech:xsd:{SCHEMAS[root]}"
    return f'<Document xmlns="{namespace}">{at(root, *content)}</Document>'


def _trade(one):
    parties = at("RptgCtrPty/Id/Lgl/Id/LEI", one.party) + at(
        "OthrCtrPty/IdTp/Lgl/Id/LEI", one.other
    )
    dates = at("ExctnTmStmp", f"{one.trade_date}T10:00:00Z") + at("FctvDt", one.effective_date)
    return at("CtrPtySpcfcData", at("CtrPty", parties), at("RptgTmStmp", stamp_of(one.time))) + at(
        "CmonTradData/TxData", at("TxId/UnqTxIdr", one.uti), dates
    )


def trade_report(reports):
    records = (at(f"Rpt/{ACTIONS[one.action][0]}", _trade(one)) for one in reports)
    return _document("DerivsTradRpt", at("RptHdr/NbRcrds", len(reports)), at("TradData", *records))


def rejections(party, reports, day):
    def counts(of, total, rejected):
        names = (f"TtlNbOf{of}{end}" for end in ("", "Accptd", "Rjctd"))
        return "".join(map(at, names, (total, total - rejected, rejected)))

    files = counts("Rpts", 1, 0)
    trades = counts("Txs", len(reports), sum(bool(one.fault) for one in reports))
    records = (
        at(
            "TxsRjctnsRsn",
            at(
                "TxId",
                at("ActnTp", ACTIONS[one.action][1]) + at("RptgTmStmp", stamp_of(one.time)),
                at("OthrCtrPty/Lgl/Id/LEI", one.other) + at("UnqIdr/UnqTxIdr", one.uti),
            ),
            at("Sts", "RJCT" if one.fault else "ACPT"),
            at("DtldVldtnRule", *map(at, ("Id", "Desc"), map(escape, one.fault)))
            if one.fault
            else "",
        )
        for one in reports
    )
    own = at("CtrPtyId/RptgCtrPty/LEI", party) + at("RptSttstcs", files)
    own += at("DerivSttstcs/DtldSttstcs", trades, *records)
    whole = at("RefDt", day.date()), files, trades, at("RjctnSttstcs", own)
    return _document("DerivsTradRjctnSttstclRpt", at("RjctnSttstcs/Rpt", *whole))


def box_result(one):
    reason = map(at, ("ReasonCode", "ReasonText"), map(escape, one.fault or ()))
    return at(
        "ERRBoxResult",
        *map(at, ("DocumentID", "DocumentVersion"), one.document),
        at("Timestamp", stamp_of(one.time + timedelta(seconds=5))),
        at(
            "EuropeResult",
            at("Action", "REPORTING") + at("Result", "ERROR" if one.fault else "OK"),
            at("Regime", one.regime.title()) + at("Repository", "REGISTR"),
            at("ReportingResult", at("TradeID", "-"), at("Reason", *reason) if one.fault else ""),
        ),
    )


def portal_export(reports):
    rows = [("uti", "status", "regime", "reason", "time", "sender")]
    for one in reports:
        passed = "ended" if one.action == "E" else "accepted"
        status, reason = ("rejected", " ".join(one.fault)) if one.fault else (passed, "")
        rows.append((one.uti, status, "emir", reason, stamp_of(one.time), one.party))
    return "".join(",".join(row) + "\n" for row in rows)
