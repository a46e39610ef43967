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
_ENDINGS = {"EROR": ERROR, "TERM": TERMINATION}
"""The last actions of a state record that say more than that the trade is held."""
_PAIRINGS = {"PARD": Progress.PAIRED, "UNPR": Progress.UNPAIRED}
_LAST_EXACT_LINE = 65_534
# A UTI or a party's code is the first text below its element, whichever form it takes.
_CODE = "descendant::*[not(*)][1]"
_IDENTITY = "*[self::IdTp or self::Id][1]"
_GROUP_PARTY = "ancestor::*/CtrPtyId"
_REF_DATE = "ancestor::Rpt/RefDt"


class IsoFile:
    """One message. `time` is the file's, once all `pages` were taken."""

    kind: ReceiptKind
    parents: tuple[tuple[str, str], ...]
    """The name of each kind of record, with its parent's."""

    def __init__(self, namespace: str | None) -> None:
        self._namespace, self._lines_before = namespace, 0
        self.time: str | None = None
        self._latest = ""
        self._stated_times = self._texts("RptHdr/RptExctnDt", "preceding::*[local-name()='CreDt']")
        self._compile()

    def _compile(self) -> None:
        raise NotImplementedError

    def _page(self, records: list[Element]) -> list[Receipt]:
        raise NotImplementedError

    def pages(self, file: IO[bytes]) -> Iterator[list[Receipt]]:
        """Raises Refused, perhaps only after the last."""
        parents = {self._tag(record): self._tag(parent) for record, parent in self.parents}
        stream, is_empty = RecordStream(file, parents, MESSAGE_TAGS), True
        for records in filter(None, stream):
            page = self._page(records)
            is_empty = is_empty and not page
            yield page
        assert stream.message is not None
        self.time = self._file_time(stream.message)
        if is_empty:
            yield self._without_records(stream.message)

    def _file_time(self, root: Element) -> str | None:
        stated = next(filter(None, self._stated_times(root)), None)
        return values.utc_time(stated) if stated else self._latest or None

    def _without_records(self, root: Element) -> list[Receipt]:
        if self._texts("*/DataSetActn")(root) == ["NOTX"]:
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

    def _line(self, record: Element) -> int:
        """libxml2 keeps a high line number only in a text, so that is one within the record."""
        line = record.sourceline or 0
        if line > _LAST_EXACT_LINE:
            texts = (one.sourceline or 0 for one in record.iter() if one.text and not len(one))
            line = next(texts, line)
        return line + self._lines_before

    def _blank(self, record: Element, uti: str, party: str) -> Receipt:
        """A receipt that shows nothing yet."""
        codes = (values.shortened(code) or None for code in (uti, party))
        return Receipt(None, next(codes), next(codes), regime=EMIR, line=self._line(record))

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
            [
                self._column(f"CmonTradData/TxData/TxId/{_CODE}"),
                self._column(f"CtrPtySpcfcData[{side}]/CtrPty/RptgCtrPty/Id/{_CODE}"),
                self._column(f"CtrPtySpcfcData[{side}]/CtrPty/OthrCtrPty/{_IDENTITY}/{_CODE}"),
                self._column(f"CtrPtySpcfcData[{side}]/RptgTmStmp"),
                self._column("CmonTradData/TxData/ExctnTmStmp"),
                self._column("CmonTradData/TxData/FctvDt"),
                self._column("CmonTradData/CtrctMod/ActnTp"),
            ]
            for side in (1, 2)
        ]
        self._for_both = self._xpath("$records/CtrPtySpcfcData[2]")

    def _column(self, path: str) -> Callable[[list[Element]], list[str]]:
        """The text at the path in each record, or a blank. It is twice as fast as `_texts`."""
        # With only the first of each name, no record has two. So if there are enough, each has one.
        select = self._xpath("$records/" + re.sub(r"(?<=\w)(?=/|$)", "[1]", path) + "/text()[1]")

        def texts(records: list[Element]) -> list[str]:
            found = select(records[0], records=records)
            if 0 < len(found) < len(records):
                found = ["".join(select(one, records=[one])) for one in records]
            return list(map(str.strip, found)) or [""] * len(records)

        return texts

    def _page(self, records: list[Element]) -> list[Receipt]:
        firsts = self._of_side(0, records)
        both = [side.getparent() for side in self._for_both(records[0], records=records)]
        if not both:
            return firsts
        seconds = dict(zip(both, self._of_side(1, both), strict=True))
        pairs = zip(firsts, map(seconds.get, records), strict=True)
        return [receipt for pair in pairs for receipt in pair if receipt]

    def _of_side(self, side: int, records: list[Element]) -> list[Receipt]:
        receipts, columns = [], [column(records) for column in self._sides[side]]
        for record, uti, party, other, stamped, executed, effective, action in zip(
            records, *columns, strict=True
        ):
            try:
                _check_codes(uti, party, other)
                receipt = Receipt(
                    Progress.ACCEPTED,
                    uti,
                    party or None,
                    other or None,
                    EMIR,
                    None,
                    _ENDINGS.get(action),
                    self._own_time(stamped),
                    _day(executed[:10]),
                    _day(effective[:10]),
                    line=self._line(record),
                )
            except Refused as refusal:
                receipt = values.failed(self._blank(record, uti, party), refusal)
            receipts.append(receipt)
        return receipts


class StateReport(_Trades):
    kind, parents = ReceiptKind.STATE_REPORT, (("Stat", "TradData"),)

    def whole(self, root: Element, lines_before: int) -> tuple[list[Receipt], str | None]:
        """The receipts and the time of a message that is in memory. Raises Refused."""
        self._lines_before = lines_before
        records = root.findall(f"{self._tag('TradData')}/{self._tag('Stat')}")
        receipts = self._page(records) if records else self._without_records(root)
        return receipts, self._file_time(root)


class _TradeReport(_Trades):
    kind, parents = ReceiptKind.TRADE_REPORT, (("Rpt", "TradData"),)

    def _page(self, records: list[Element]) -> list[Receipt]:
        return super()._page([report for record in records for report in record[:] or [record]])

    def _of_side(self, side: int, records: list[Element]) -> list[Receipt]:
        """A report reads as a state record does, but shows only that it was sent."""
        sent = (
            one._replace(shows=one.shows and Progress.SENT, time=one.reported_at, reported_at=None)
            for one in super()._of_side(side, records)
        )
        return list(map(_with_action, sent, map(name_of, records)))


class _Statistics(IsoFile):
    """Its records stand in groups, which name the day and the parties."""

    def _compile(self) -> None:
        self._about = self._texts(
            f"TxId/UnqIdr/{_CODE}",
            f"{_GROUP_PARTY}/RptgCtrPty/{_CODE}",
            f"TxId/OthrCtrPty/{_CODE}",
            f"{_GROUP_PARTY}/OthrCtrPty/{_CODE}",
        )

    def _page(self, records: list[Element]) -> list[Receipt]:
        return [receipt for record in records for receipt in self._receipts(record)]

    def _receipts(self, record: Element) -> list[Receipt]:
        raise NotImplementedError

    def _receipt(self, record: Element, time: str) -> Receipt:
        uti, party, other, other_of_group = self._about(record)
        receipt, other = self._blank(record, uti, party), other or other_of_group
        try:
            _check_codes(uti, party, other)
            return receipt._replace(other_party=other or None, time=self._own_time(time))
        except Refused as refusal:
            return values.failed(receipt, refusal)

    def _file_time(self, root: Element) -> str | None:
        days = self._xpath("*/Rpt/RefDt/text()")(root)
        times = [values.utc_time(day.strip()) for day in days]
        return max(*times, self._latest) if times else super()._file_time(root)

    def _without_records(self, root: Element) -> list[Receipt]:
        day, count = self._texts("*/Rpt/RefDt", "*/Rpt/TtlNbOfTxsRjctd")(root)
        if count.strip("0"):
            message = f"It counts {quoted(count)} rejected reports and names none. Ask for details."
            return [Receipt(None, findings=(warning("no-progress", message),))]
        return [] if day else super()._without_records(root)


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
            refused = Receipt(None, findings=(error("file-rejected", message, self._line(record)),))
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
    "DerivsTradStatRpt": StateReport,
}
MESSAGE_TAGS = [f"{{*}}{name}" for name in MESSAGES]


def _check_codes(uti: str, party: str, other: str) -> None:
    if not uti:
        raise values.lacking("UTI")
    if len(uti + party + other) > values.LONGEST_CODE:
        values.check_length(uti, party, other)


def _with_action(receipt: Receipt, name: str) -> Receipt:
    action = _ACTIONS.get(name)
    if action == _NO_REPORT:
        return values.skipped(receipt, "It is about a valuation or a margin.")
    if action is None:
        message = f"The action {quoted(name)} is not known. Ask the repository what it means."
        return values.failed(receipt, Refused(error("bad-value", message)))
    return receipt._replace(action=action)


@remembered(4096)
def _day(text: str) -> str | None:
    """These only help to find a trade under another UTI, so a wrong one fails no record."""
    try:
        return date.fromisoformat(text).isoformat()
    except ValueError:
        return None
