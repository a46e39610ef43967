"""A repository's messages, each valid under ISO's schema, and ACER's receipt."""

import io
import re
import zipfile

from tests.helpers.builders import ALDER, BIRCH

NAMESPACE = "urn:iso:std:iso:20022:tech:xsd:"
STAMPED = "2026-03-03T09:00:00Z"


def tag(path, content):
    """Nothing for a content of None."""
    if content is None:
        return ""
    for name in reversed(path.split("/")):
        content = f"<{name}>{content}</{name}>"
    return content


def _uti(uti):
    """One in small letters stands for a UTI of the old kind."""
    return uti and tag("UnqTxIdr" if uti.isupper() else "Prtry/Id", uti)


def _document(version, name, content):
    return f'<Document xmlns="{NAMESPACE}{version}">\n{tag(name, content)}\n</Document>'.encode()


def side(party=ALDER, other=BIRCH, stamped=STAMPED):
    ours = tag("RptgCtrPty/Id/Lgl/Id/LEI", party)
    theirs = tag("OthrCtrPty", tag("IdTp/Lgl", other and tag("Id/LEI", other) + tag("Ctry", "DE")))
    return tag("CtrPtySpcfcData", tag("CtrPty", ours + theirs) + tag("RptgTmStmp", stamped))


def trade(uti, sides=None, executed=None, effective=None, action=None):
    """The content of a record in auth.030 or auth.107."""
    data = tag("TxId", _uti(uti)) + tag("ExctnTmStmp", executed) + tag("FctvDt", effective)
    return (sides or side()) + tag(
        "CmonTradData", tag("TxData", data) + tag("CtrctMod/ActnTp", action)
    )


def _trades(version, name, records, day):
    header = tag("RptHdr", tag("RptExctnDt", day) + tag("NbRcrds", len(records)))
    data = "\n".join(records) or tag("DataSetActn", "NOTX")
    return _document(version, name, header + tag("TradData", f"\n{data}\n" if records else data))


def state_report(*trades, day=None):
    return _trades("auth.107.001.01", "DerivsTradStatRpt", [tag("Stat", t) for t in trades], day)


def trade_report(*reports, day=None):
    """Each is an action and a trade."""
    records = [tag(f"Rpt/{action}", content) for action, content in reports]
    return _trades("auth.030.001.03", "DerivsTradRpt", records, day)


def _rules(rules):
    return "".join(tag("DtldVldtnRule", tag("Id", id) + tag("Desc", text)) for id, text in rules)


def _counts(noun, rejected=0):
    counts = {"": rejected, "Accptd": 0, "Rjctd": rejected}
    return "".join(tag(f"TtlNbOf{noun}{which}", count) for which, count in counts.items())


def rejection(uti, *rules, status="RJCT", action="NEWT", stamped=STAMPED, other=BIRCH):
    about = tag("ActnTp", action) + tag("RptgTmStmp", stamped) + tag("OthrCtrPty/Lgl/Id/LEI", other)
    about += tag("UnqIdr", _uti(uti))
    return tag("TxsRjctnsRsn", tag("TxId", about) + tag("Sts", status) + _rules(rules))


def rejections(*records, party=ALDER, day="2026-03-04", file_status=None, count=None):
    file = file_status and tag("MsgRptId", "day.xml") + tag("Sts", file_status) + _rules(
        [("X1", None)]
    )
    files = _counts("Rpts") + tag(
        "NbOfRptsRjctdPerErr", file and tag("DtldNb", 1) + tag("RptSts", file)
    )
    trades = _counts("Txs", len(records) if count is None else count)
    group = tag("CtrPtyId", tag("RptgCtrPty/LEI", party)) + tag("RptSttstcs", files)
    group += tag("DerivSttstcs/DtldSttstcs", trades + "\n".join(records))
    report = tag("RefDt", day) + _counts("Rpts") + trades + tag("RjctnSttstcs", group)
    return _document(
        "auth.092.001.04", "DerivsTradRjctnSttstclRpt", tag("RjctnSttstcs/Rpt", report)
    )


def pairing(pairs, *utis, party=ALDER, other=BIRCH, day="2026-03-05", criteria=""):
    """A group for each UTI. `pairs` is PARD, UNPR, or None where the other side need not report."""
    flags = tag("Rvvd", "false") + tag("FrthrMod", "false")
    category = tag("NoRptgRqrmnt", flags)
    if pairs:
        states = tag("Pairg", pairs) + tag("Rcncltn", "NREC") + tag("ValtnRcncltn", "NOAP")
        category = tag("RptgRqrmnt", tag("RptgTp", "TWOS") + states + flags)
    parties = tag("CtrPtyId", tag("RptgCtrPty/LEI", party) + tag("OthrCtrPty/Lgl/LEI", other))
    records = (tag("TxId/UnqIdr", _uti(uti)) + tag("MtchgCrit", criteria) for uti in utis)
    groups = (tag("TxDtls", parties + tag("TtlNbOfTxs", 1) + tag("RcncltnRpt", r)) for r in records)
    return tag("Rpt", tag("RefDt", day) + tag("RcncltnCtgrs", category) + "\n".join(groups))


def reconciliation(*groups):
    content = tag("RcncltnSttstcs", "".join(groups) or tag("DataSetActn", "NOTX"))
    return _document("auth.091.001.02", "DerivsTradRcncltnSttstclRpt", content)


def enveloped(document, created="2026-03-06T05:00:00Z"):
    header = (
        f'<Hdr><AppHdr xmlns="{NAMESPACE}head.001.001.01">{tag("CreDt", created)}</AppHdr></Hdr>'
    )
    start = f'<BizData xmlns="{NAMESPACE}head.003.001.01">{header}<Pyld>'
    return start.encode() + document + b"</Pyld></BizData>"


def prefixed(document):
    return re.sub(rb"<(/?)", rb"<\1a:", document).replace(b"xmlns=", b"xmlns:a=")


def acer_item(number, status, code=None, text=None):
    content = tag("logicalRecordIdentifier", number) + tag("status", status)
    return tag(
        "globalReceiptItem", content + tag("errorCode", code) + tag("errorDescription", text)
    )


def acer_receipt(*items, file="day.xml", part="validationReceipt", time="2026-03-03T08:00:00Z"):
    content = tag("receiptTimestamp", time) + tag(
        part, tag("reportedFilename", file) + "".join(items)
    )
    namespace = "http://www.acer.europa.eu/REMIT/REMITReceiptSchema_V1.xsd"
    return f'<REMITReceipt xmlns="{namespace}">{content}</REMITReceipt>'.encode()


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()
