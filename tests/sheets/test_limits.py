"""Inputs that are small to send and costly to read are refused, and their neighbours are not."""

import io
import re

import pytest

import cpml_uti
from benchmarks import oversized
from cpml_uti.delivery import chunks
from cpml_uti.delivery.inputs import Inputs
from cpml_uti.inputs.xml import parser
from cpml_uti.sheets import source, workbook_survey
from cpml_uti.sheets.table import read_table
from tests.helpers.table_cases import UTI, codes, only_error, run, unzipped, zipped

SHEET, TEXTS = "xl/worksheets/sheet1.xml", "xl/sharedStrings.xml"


def edited(part, old, new):
    members = unzipped(oversized.workbook(1, "x"))
    assert old in members[part]
    return zipped(members | {part: members[part].replace(old, new, 1)})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_the_limit_on_attributes(encoding):
    def record(count):
        text = re.sub(r"<\?xml.*?>", "", oversized.with_attributes(count).decode())
        return cpml_uti.validate(text.encode(encoding))

    assert set(codes(record(100))) == {"schema"}
    assert "100 attributes" in only_error(record(101)).message


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    ("element", "words"),
    [
        ('<a xmlns="urn:{}"/>', "A namespace"),
        ("<p:a\nxmlns:p = 'urn:{}'/>", "A namespace"),
        ("<name{}/>" + " " * 100_000, "An element's name"),
    ],
    ids=["default", "prefixed", "name"],
)
def test_the_limit_on_names(element, words, encoding):
    def record(length):
        data = oversized.in_europe(element.format("n" * (length - 4)).encode())
        return cpml_uti.validate(re.sub(r"<\?xml.*?>", "", data.decode()).encode(encoding))

    assert record(255).ok
    refusal = only_error(record(256))
    assert (refusal.code, refusal.message.startswith(words)) == ("too-large", True)


def test_very_short_elements_are_limited_by_the_size_of_the_file():
    assert parser.parse(oversized.in_europe(b"<a/>" * 120_000)) is not None
    assert parser.parse(oversized.in_europe(b"<Price>12.50</Price>" * 200_000)) is not None
    refusal = only_error(cpml_uti.validate(oversized.in_europe(b"<a/>" * 130_000)))
    assert (refusal.code, "short ones" in refusal.message) == ("too-large", True)


def test_a_lack_of_memory_is_named(monkeypatch):
    assert source.has_memory(1 << 20)
    assert not source.has_memory(1 << 62)
    monkeypatch.setattr(parser, "_TREE_BYTES", 1 << 52)
    monkeypatch.setattr(workbook_survey, "_PLACE", 1 << 52)
    document = cpml_uti.validate(oversized.in_europe(b" " * (1 << 20)))
    for record in (document, *run(oversized.workbook(1, "x"))):
        assert (codes(record), "memory" in record.findings[0].message) == (["too-large"], True)


def test_the_parser_running_out_of_memory_is_not_bad_xml():
    problem = parser.etree.XMLSyntaxError("unknown error", 2, 1, 1)
    assert parser.explained(problem, b"<a/>").code == "too-large"


def test_a_large_document_has_a_chunk_to_itself():
    inputs = Inputs([b"a", b"b", bytes(9 << 20), b"c"], 1 << 30)
    cut = [(len(chunk.pieces[0]), chunk.weight) for chunk in chunks.chunked(inputs)]
    assert cut == [(2, 1), (1, 3), (1, 1)]


COSTLY = {
    "128 MiB by the cell K13": lambda: oversized.workbook(4_000, "x" * 10**6),
    "row 1,000,000 and column AV": lambda: oversized.workbook(3, "x", "AV1000000"),
    "times its size": lambda: oversized.workbook(1, "x" * (22 << 20)),
    "announces": lambda: edited(TEXTS, b"<sst ", b'<sst uniqueCount="99999999999" '),
    "100 attributes": lambda: edited(
        SHEET, b"<row", b"<row" + b"".join(b' a%d=""' % n for n in range(101))
    ),
    "A tag in": lambda: edited(SHEET, b"<row", b"<row" + b" " * (7 << 20)),
    "10,000 parts": lambda: zipped(
        {"[Content_Types].xml": ""} | {f"{n}": "" for n in range(10**4)}
    ),
    "Row 2 is longer": lambda: oversized.delimited(1, '"' + ("x" * 99_999 + '\n","') * 50 + '"'),
}


@pytest.mark.parametrize("cause", COSTLY)
def test_a_costly_table_is_refused_whole(cause):
    (record,) = run(COSTLY[cause]())
    assert cause in only_error(record).message


def test_a_long_remark_or_a_near_stray_cell_is_read():
    assert run(oversized.workbook(3, "x" * 32_000, "AV2000"))[0].uti == UTI


@pytest.mark.parametrize("save", [oversized.delimited, oversized.workbook])
def test_long_texts_make_short_chunks(save):
    table = read_table(io.BytesIO(save(300, "x" * 32_000)), {"buyer": ["buyer"]})
    assert [(chunk.first, len(chunk.rows)) for chunk in table.chunks()] == [(2, 262), (264, 38)]
