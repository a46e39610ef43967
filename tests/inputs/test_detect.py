"""Telling a table from a document."""

import pytest

from cpml_uti.operations.reader import Reader
from cpml_uti.options.settings import Settings


@pytest.mark.parametrize(
    ("name", "start", "is_table"),
    [
        ("a.csv", b"\xef\xbb\xbf\r\n <CpmlDocument>", False),
        ("a.csv", "<a/>".encode("utf-16"), False),
        ("a", "<a/>".encode("utf-16-be"), False),
        ("a.XML", b"", False),
        ("a.xml", b"not found, sorry\n", False),
        ("a", b"HTTP/1.1 200\n<?xml version='1.0'?><a/>", False),
        ("a.CSV", b"uti,note\nA1,</b>\n", True),
        ("a.txt", b"uti\rA1\r", True),
        ("-", "uti;price".encode("utf-16"), True),
        ("-", b"PK\x03\x04<?xml", True),
    ],
)
def test_a_table_or_a_document(name, start, is_table):
    assert Reader.of(Settings()).is_table(name, start) is is_table
