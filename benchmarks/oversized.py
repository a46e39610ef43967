"""Inputs that are small to send and costly to read. Each is made at a `scale` of its size."""

import io
import zipfile
from collections.abc import Callable
from typing import NamedTuple

from benchmarks.corpus import CASES

_HEADER = (
    "buyer,seller,trade_date,product,transaction_type,effective_date,maturity_date,total_volume,"
    "price,currency,remark"
)
_ROW = (
    "5299002Z3I75TD5QSV03,SN633FGTWNSOZMOJY680,2013-11-11,Power,FOR,2014-01-01,2015-01-01,1000.01,"
    "1200000,EUR"
)
_MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
_LINKS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


class Oversized(NamedTuple):
    name: str
    suffix: str
    make: Callable[[int], bytes]


def _report():
    documents = (path.read_bytes() for path in sorted((CASES / "trades").iterdir()))
    return next(document for document in documents if b"</Europe>" in document)


def in_europe(addition):
    return _report().replace(b"</Europe>", addition + b"</Europe>")


def with_attributes(count):
    attributes = b"".join(b' a%d="1"' % number for number in range(count))
    return _report().replace(b"<DocumentID", b"<DocumentID" + attributes, 1)


def in_long_namespace(scale):
    namespace = b"urn:" + b"u" * 900_000 * scale
    report = in_europe(b"<p:a/>" * 90_000 * scale)
    return report.replace(b"<Europe", b'<Europe xmlns:p="%s"' % namespace, 1)


def workbook(rows, remark, stray=""):
    """Every text is shared, as Excel saves it. `stray` is the address of one more cell."""
    texts = [*_HEADER.split(","), *_ROW.split(","), remark]
    header, row = (
        "<row>" + "".join(f'<c t="s"><v>{n}</v></c>' for n in range(first, first + 11)) + "</row>"
        for first in (0, 11)
    )
    last = stray and f'<row r="{stray[2:]}"><c r="{stray}"><v>1</v></c></row>'
    shared = "".join(f"<si><t>{text}</t></si>" for text in texts)
    parts = {
        "[Content_Types].xml": "<Types/>",
        "_rels/.rels": f'<Relationships><Relationship Id="r1" Type="{_LINKS}/officeDocument" '
        'Target="xl/workbook.xml"/></Relationships>',
        "xl/workbook.xml": f'<workbook xmlns="{_MAIN}" xmlns:r="{_LINKS}"><sheets>'
        '<sheet name="Trades" sheetId="1" r:id="r1"/></sheets></workbook>',
        "xl/_rels/workbook.xml.rels": f'<Relationships><Relationship Id="r1" '
        f'Type="{_LINKS}/worksheet" Target="worksheets/sheet1.xml"/></Relationships>',
        "xl/sharedStrings.xml": f'<sst xmlns="{_MAIN}">{shared}</sst>',
    }
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
        # Excel numbers each row, which keeps a sheet from packing much better than this.
        body = "".join(row.replace("<row", f'<row r="{n}"', 1) for n in range(2, rows + 2))
        sheet = (
            f'<worksheet xmlns="{_MAIN}"><sheetData>{header}{body}{last}</sheetData></worksheet>'
        )
        archive.writestr("xl/worksheets/sheet1.xml", sheet, compresslevel=1)
    return file.getvalue()


def delimited(rows, remark):
    return (f"{_HEADER}\n" + f"{_ROW},{remark}\n" * rows).encode()


INPUTS = [
    Oversized("80,000 attributes", ".xml", lambda scale: with_attributes(80_000 * scale)),
    Oversized("20 MB of <a/>", ".xml", lambda scale: in_europe(b"<a/>" * 5_000_000 * scale)),
    Oversized("6 MB of <a/>", ".xml", lambda scale: in_europe(b"<a/>" * 1_500_000 * scale)),
    Oversized(
        "2 MB of long unknown elements",
        ".xml",
        lambda scale: in_europe(b"<AnElementWithALongName/>" * 80_000 * scale),
    ),
    Oversized("90,000 elements in a long namespace", ".xml", in_long_namespace),
    Oversized(
        "1 MB of text in 4,000 rows", ".xlsx", lambda scale: workbook(4_000 * scale, "x" * 10**6)
    ),
    Oversized(
        "a long remark in 20,000 rows",
        ".xlsx",
        lambda scale: workbook(20_000 * scale, "x" * 32_000),
    ),
    Oversized(
        "a stray cell at AV1000000", ".xlsx", lambda scale: workbook(3, "x", f"AV{10**6 * scale}")
    ),
    Oversized(
        "a row of 4 million line breaks",
        ".csv",
        lambda scale: delimited(1, '"\n",' * 4_000_000 * scale),
    ),
]
