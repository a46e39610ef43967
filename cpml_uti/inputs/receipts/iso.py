"""A repository's ISO 20022 messages: auth.030, auth.091, auth.092 and auth.107.

They are known by their elements' names, so any version that has those is read.
"""

import re
from collections.abc import Callable, Iterator
from datetime import date
from typing import IO

from lxml import etree

from cpml_uti.inputs.receipts import values
from cpml_uti.inputs.receipts.iso_stream import RecordStream
from cpml_uti.inputs.xml.elements import Element, name_of
from cpml_uti.model.caches import remembered
from cpml_uti.model.findings import Refused, error, quoted, warning
from cpml_uti.model.receipts import EMIR, Progress, Receipt, ReceiptKind
from cpml_uti.model.trade import ERROR, MODIFICATION, TERMINATION

_NEW, _NO_REPORT = "N", ""
# Each action as a code, and as auth.030 names its element.
_ACTIONS = {
    **dict.fromkeys(("NEWT", "New", "POSC", "PosCmpnt", "REVI", "Rvv"), _NEW),
    **dict.fromkeys(("MODI", "Mod", "CORR", "Crrctn"), MODIFICATION),
    **dict.fromkeys(("PRTO", "PortOut", "OTHR", "Othr"), MODIFICATION),
    **dict.fromkeys(("TERM", "Termntn", "COMP", "Cmprssn"), TERMINATION),
    **dict.fromkeys(("EROR", "Err"), ERROR),
    **dict.fromkeys(("VALU", "ValtnUpd", "MARU", "MrgnUpd"), _NO_REPORT),
}
_PAIRINGS = {"PARD": Progress.PAIRED, "UNPR": Progress.UNPAIRED}
_LAST_EXACT_LINE = 65_534  # in libxml2's elements
# A UTI or a party's code is the first text below its element, whichever form it takes.
_CODE = "descendant::*[not(*)][1]"
_GROUP_PARTY = "ancestor::*/CtrPtyId"
_REF_DATE = "ancestor::Rpt/RefDt"


class IsoFile:
    """One message. `time` is the file's, once all `pages` were taken."""

    kind: ReceiptKind
    parents: tuple[tuple[str, str], ...]
    """The name of each kind of record, with its parent's."""

    def __init__(self, file: IO[bytes], namespace: str | None) -> None:
        self._namespace = namespace
        parents = {self._tag(record): self._tag(parent) for record, parent in self.parents}
        self._stream = RecordStream(file, parents, [f"{{*}}{name}" for name in MESSAGES])
        self.time: str | None = None
        self._latest = ""
        self._compile()

    def _compile(self) -> None:
        raise NotImplementedError

    def _receipts(self, record: Element) -> list[Receipt]:
        raise NotImplementedError

    def pages(self) -> Iterator[list[Receipt]]:
        """Raises Refused, perhaps only after the last."""
        is_empty = True
        for records in self._stream:
            page = [receipt for record in records for receipt in self._receipts(record)]
            is_empty = is_empty and not page
            yield page
        self.time = self._file_time()
        if is_empty:
            yield self._without_records()

    def _file_time(self) -> str | None:
        paths = ("RptHdr/RptExctnDt", "ancestor::*/descendant::*[local-name()='CreDt']")
        stated = next(filter(None, self._texts(*paths)(self._stream.message)), None)
        return values.utc_time(stated) if stated else self._latest or None

    def _without_records(self) -> list[Receipt]:
        if self._texts("*/DataSetActn")(self._stream.message) == ["NOTX"]:
            return []
        name, parent = self.parents[0]
        message = (
            f"The message has no {name} in a {parent}, and does not say NOTX for an empty report. "
            "It may be of a version with other elements: ask for the current one."
        )
        raise Refused(error("unknown-document", message))

    def _tag(self, name: str) -> str:
        return f"{{{self._namespace}}}{name}" if self._namespace else name

    def _xpath(self, text: str) -> etree.XPath:
        """Each capitalised name is in the message's namespace."""
        if self._namespace:
            text = re.sub(r"(?<![\w'])(?=[A-Z])", "iso:", text)
        namespaces = {"iso": self._namespace} if self._namespace else None
        return etree.XPath(text, namespaces=namespaces, regexp=False, smart_strings=False)

    def _texts(self, *paths: str) -> Callable[[Element], list[str]]:
        """The first text at each path, or a blank. One call for all is several times faster."""
        select = self._xpath(
            "concat(" + ",'\n',".join(f"normalize-space({p})" for p in paths) + ",'')"
        )
        return lambda context: select(context).split("\n")

    def _own_time(self, text: str) -> str | None:
        """Raises Refused."""
        if not text:
            return None
        if (time := values.utc_time(text)) > self._latest:
            self._latest = time
        return time


class _Trades(IsoFile):
    """Its records hold a whole report, for one counterparty or for both."""

    def _compile(self) -> None:
        self._sides = [
            self._texts(
                f"CmonTradData/TxData/TxId/{_CODE}",
                f"CtrPtySpcfcData[{side}]/CtrPty/RptgCtrPty/Id/{_CODE}",
                f"CtrPtySpcfcData[{side}]/CtrPty/OthrCtrPty/*[self::IdTp or self::Id]/{_CODE}",
                f"CtrPtySpcfcData[{side}]/RptgTmStmp",
                "CmonTradData/TxData/ExctnTmStmp",
                "CmonTradData/TxData/FctvDt",
                "CmonTradData/CtrctMod/ActnTp",
                f"local-name(CtrPtySpcfcData[{side + 1}])",
            )
            for side in (1, 2)
        ]

    def _of_each_side(self, report: Element, shows: Progress) -> list[Receipt]:
        receipts, line = [], _line(report)
        for side in self._sides:
            uti, party, other, stamped, executed, effective, action, has_more = side(report)
            try:
                _check_codes(uti, party, other)
                time = self._own_time(stamped)
                is_sent = shows is Progress.SENT
                receipt = Receipt(
                    shows,
                    uti,
                    party or None,
                    other or None,
                    EMIR,
                    time if is_sent else None,
                    _ACTIONS.get(action) if action in ("EROR", "TERM") else None,
                    None if is_sent else time,
                    _day(executed[:10]),
                    _day(effective[:10]),
                    line=line,
                )
            except Refused as refusal:
                receipt = values.failed(_about(report, uti, party), refusal)
            receipts.append(receipt)
            if not has_more:
                break
        return receipts


class _StateReport(_Trades):
    kind, parents = ReceiptKind.STATE_REPORT, (("Stat", "TradData"),)

    def _receipts(self, record: Element) -> list[Receipt]:
        return self._of_each_side(record, Progress.ACCEPTED)


class _TradeReport(_Trades):
    kind, parents = ReceiptKind.TRADE_REPORT, (("Rpt", "TradData"),)

    def _receipts(self, record: Element) -> list[Receipt]:
        return [
            _with_action(receipt, name_of(report))
            for report in record[:] or [record]
            for receipt in self._of_each_side(report, Progress.SENT)
        ]


class _Statistics(IsoFile):
    """Its records stand in groups, which name the day and the parties."""

    def _compile(self) -> None:
        self._about = self._texts(
            f"TxId/UnqIdr/{_CODE}",
            f"{_GROUP_PARTY}/RptgCtrPty/{_CODE}",
            f"TxId/OthrCtrPty/{_CODE}",
            f"{_GROUP_PARTY}/OthrCtrPty/{_CODE}",
        )

    def _receipt(self, record: Element, time: str) -> Receipt:
        uti, party, other, other_of_group = self._about(record)
        receipt, other = _about(record, uti, party), other or other_of_group
        try:
            _check_codes(uti, party, other)
            return receipt._replace(other_party=other or None, time=self._own_time(time))
        except Refused as refusal:
            return values.failed(receipt, refusal)

    def _file_time(self) -> str | None:
        days = self._xpath("*/Rpt/RefDt/text()")(self._stream.message)
        times = [values.utc_time(day.strip()) for day in days]
        return max(*times, self._latest) if times else super()._file_time()

    def _without_records(self) -> list[Receipt]:
        day, count = self._texts("*/Rpt/RefDt", "*/Rpt/TtlNbOfTxsRjctd")(self._stream.message)
        if count.strip("0"):
            message = f"It counts {quoted(count)} rejected reports and names none. Ask for details."
            return [Receipt(None, findings=(warning("no-progress", message),))]
        return [] if day else super()._without_records()


class _Rejections(_Statistics):
    kind = ReceiptKind.REJECTIONS
    parents = (("TxsRjctnsRsn", "DtldSttstcs"), ("RptSts", "NbOfRptsRjctdPerErr"))

    def _compile(self) -> None:
        super()._compile()
        self._outcome = self._texts("Sts", "MsgRptId", "TxId/ActnTp", "TxId/RptgTmStmp", _REF_DATE)
        self._rule = self._texts("Id", "Desc")

    def _receipts(self, record: Element) -> list[Receipt]:
        status, file_id, action, stamped, day = self._outcome(record)
        rules = values.reasons_of(map(self._rule, record.iterchildren(self._tag("DtldVldtnRule"))))
        reasons = rules or (values.shortened(status),)
        if name_of(record) == "RptSts":
            message = (
                f"The repository rejected the whole file {quoted(file_id)} ({'; '.join(reasons)}), "
                "so none of its reports stands. Mend that file, and send it again."
            )
            refused = Receipt(None, findings=(error("file-rejected", message, _any_line(record)),))
            return [] if status == "ACPT" else [refused]
        receipt = self._receipt(record, stamped or day)
        if not status:
            receipt = values.failed(receipt, values.lacking("Sts"))
        elif status == "ACPT" and not receipt.findings:
            receipt = receipt._replace(shows=Progress.ACCEPTED)
        elif not receipt.findings:
            receipt = receipt._replace(shows=Progress.REJECTED, reasons=reasons)
        return [_with_action(receipt, action) if action else receipt]


class _Reconciliation(_Statistics):
    kind, parents = ReceiptKind.RECONCILIATION, (("RcncltnRpt", "TxDtls"),)

    def _compile(self) -> None:
        super()._compile()
        category = "ancestor::Rpt/RcncltnCtgrs"
        self._group = self._texts(
            f"{category}/descendant::Pairg", f"local-name({category}/NoRptgRqrmnt)", _REF_DATE
        )
        self._compared = self._xpath("MtchgCrit/descendant::*[Val1 or Val2]")

    def _receipts(self, record: Element) -> list[Receipt]:
        pairing, is_one_sided, day = self._group(record)
        receipt = self._receipt(record, day)
        shows = Progress.ACCEPTED if is_one_sided else _PAIRINGS.get(pairing)
        if receipt.findings:
            return [receipt]
        if shows is None:
            return [values.failed(receipt, values.not_one_of("Pairg", pairing, "PARD or UNPR"))]
        fields = [
            (name_of(field), self._value(field, "Val1"), self._value(field, "Val2"))
            for field in self._compared(record)[: values.MOST_TEXTS]
        ]
        differences = tuple(field for field in fields if field[1] != field[2])
        return [
            receipt._replace(
                shows=shows, needs_no_report=bool(is_one_sided), differences=differences
            )
        ]

    def _value(self, field: Element, name: str) -> str:
        """All its texts and attributes, such as an amount with its currency and sign."""
        parts = (part for value in field.iterchildren(self._tag(name)) for part in value.iter())
        return values.shortened(" ".join(" ".join([p.text or "", *p.values()]) for p in parts))


MESSAGES: dict[str, type[IsoFile]] = {
    "DerivsTradRpt": _TradeReport,
    "DerivsTradRcncltnSttstclRpt": _Reconciliation,
    "DerivsTradRjctnSttstclRpt": _Rejections,
    "DerivsTradStatRpt": _StateReport,
}


def _about(record: Element, uti: str, party: str) -> Receipt:
    codes = (values.shortened(code) or None for code in (uti, party))
    return Receipt(None, next(codes), next(codes), regime=EMIR, line=_any_line(record))


def _check_codes(uti: str, party: str, other: str) -> None:
    if not uti:
        raise values.lacking("UTI")
    values.check_length(uti, party, other)


def _with_action(receipt: Receipt, name: str) -> Receipt:
    action = _ACTIONS.get(name)
    if action == _NO_REPORT:
        return values.skipped(receipt, "It is about a valuation or a margin.")
    if action is None:
        message = f"The action {quoted(name)} is not known. Ask the repository what it means."
        return values.failed(receipt, Refused(error("bad-value", message)))
    return receipt._replace(action=action)


def _line(record: Element) -> int | None:
    line = record.sourceline
    return line if line and line <= _LAST_EXACT_LINE else None


def _any_line(record: Element) -> int | None:
    """This is slower, and finds one in the record however long the file is."""
    texts = (element.sourceline for element in record.iter() if element.text and not len(element))
    return _line(record) or next(texts, None)


@remembered(4096)
def _day(text: str) -> str | None:
    """These only help to find a trade under another UTI, so a wrong one fails no record."""
    try:
        return date.fromisoformat(text).isoformat()
    except ValueError:
        return None
