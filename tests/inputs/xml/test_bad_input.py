"""Each bad input gets a finding of its own, and the rest of the batch goes on."""

import os

import pytest

import cpml_uti
from tests.helpers.builders import Deal, box_result, cli, codes
from tests.helpers.support import json_lines

GOOD = Deal().ecm("A", usage="Test")
LAUGHS = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(20))
BOMB = f'<?xml version="1.0"?>\n<!-- x --><!DOCTYPE a [<!ENTITY e0 "x">{LAUGHS}]><a>&e20;</a>'


def declared(encoding):
    return f'<?xml version="1.0" encoding="{encoding}"?>'.encode() + GOOD


def nested(depth):
    return GOOD.replace(b"</ECMLA", b"<a>" * (depth - 2) + b"</a>" * (depth - 2) + b"</ECMLA")


@pytest.mark.parametrize(
    ("document", "code", "says"),
    [
        (b"", "not-xml", "empty"),
        (b"\xef\xbb\xbf\r\n", "not-xml", "empty"),
        (b"buyer,seller", "not-xml", "not well-formed"),
        (GOOD[:-9], "not-xml", "cut short"),
        (b"\n" + declared("UTF-8"), "not-xml", "before <?xml"),
        (GOOD.replace(b"EFET", b"\xe9"), "not-xml", "encoding"),
        (declared("utf-16"), "not-xml", "was not saved so"),
        (declared("Shift_JIS"), "not-xml", "Shift_JIS"),
        (declared("UTF-7"), "not-xml", "UTF-7"),
        (declared("nope"), "not-xml", "nope"),
        (b"<?xml" + b" " * 400 + declared("UTF-7")[5:], "not-xml", "UTF-7"),
        (GOOD.decode().encode("utf-32"), "not-xml", "UTF-32"),
        (GOOD.decode().encode("utf-16")[:-1], "not-xml", "not well-formed"),
        (GOOD.decode().encode("utf-16") + b"\n", "not-xml", "not well-formed"),
        (GOOD + b"\0\0\0", "not-xml", "not well-formed"),
        (BOMB.encode(), "doctype", "DOCTYPE"),
        (BOMB.encode("utf-16"), "doctype", "DOCTYPE"),
        (b'<!DOCTYPE a SYSTEM "a.dtd">' + GOOD, "doctype", "DOCTYPE"),
        (GOOD.replace(b"pe>", b'pe xmlns="urn:x">', 1), "unknown-document", "urn:x"),
        (b"<Envelope><Payload><Message/></Payload></Envelope>", "unknown-document", "exactly one"),
        (nested(257), "too-large", "256"),
        (GOOD.replace(b"EFET", b"x" * 10_000_001), "too-large", "10 MB"),
    ],
    ids=lambda value: str(value[:20]),
)
def test_it_is_refused_and_the_batch_goes_on(tmp_path, document, code, says):
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "a.xml").write_bytes(document)
    (tmp_path / "in" / "b.XML").write_bytes(GOOD)
    result = cli("stamp", tmp_path / "in", "--out", tmp_path / "out", "--json")
    bad, good = json_lines(result.stdout)
    assert (result.exit_code, bad["status"], good["uti"]) == (1, "failed", Deal().uti())
    assert [finding["code"] for finding in bad["findings"]] == [code]
    assert says in bad["findings"][0]["message"]
    assert os.listdir(tmp_path / "out") == ["b.XML"]


@pytest.mark.parametrize("digits", [20, 5000])
def test_a_year_of_many_digits(digits):
    record = cpml_uti.validate(GOOD.replace(b">2026-03-02<", b">" + b"9" * digits + b"-03-02<"))
    assert (codes(record), "expected a date" in record.findings[0].message) == (["schema"], True)


def test_just_within_the_limits():
    long_value = GOOD.replace(b"</ECMLA", b"<a>" + b"x" * 10_000_000 + b"</a></ECMLA")
    assert cpml_uti.validate(long_value).status == "valid"
    assert cpml_uti.stamp(nested(256)).status == "issued"
    assert cpml_uti.validate(b"<!-- <!DOCTYPE a> -->" + GOOD).status == "valid"
    assert cpml_uti.validate(GOOD, max_size=len(GOOD)).status == "valid"
    assert codes(cpml_uti.validate(GOOD, max_size=len(GOOD) - 1)) == ["too-large"]


def test_the_default_size_limit_is_64_mib(tmp_path):
    path = tmp_path / "big.xml"
    filler = (b"<!--" + b" " * 1017 + b"-->") * (64 * 1024 - 2)
    path.write_bytes(GOOD.ljust(2048) + filler)
    assert cli("validate", path).exit_code == 0
    with path.open("ab") as stream:
        stream.write(b" ")
    assert "too-large" in cli("validate", path).stdout
    assert cli("validate", path, "--max-size", "65MiB").exit_code == 0
    assert cli("validate", path, "--max-size", "lots").exit_code == 2


def test_an_endless_stream_is_cut_off():
    assert codes(cpml_uti.validate("/dev/zero", max_size=5000)) == ["too-large"]


def test_unreadable_inputs(tmp_path):
    (tmp_path / "gone.xml").symlink_to(tmp_path / "nowhere")
    os.mkfifo(tmp_path / "pipe.xml")
    (tmp_path / "loop").symlink_to(tmp_path)
    records = list(cpml_uti.validate_all([tmp_path, tmp_path / "none.xml", "a\0b", GOOD.decode()]))
    assert [codes(record) for record in records] == [["unreadable"]] * 4
    assert "as bytes" in records[-1].findings[0].message


@pytest.mark.parametrize(
    ("old", "new", "code"),
    [
        (b"<DocumentID>A</DocumentID>", b"", "missing-field"),
        (b"<DocumentID>A</DocumentID>", b"<DocumentID>A</DocumentID>" * 2, "bad-value"),
        (b">Test<", b">test<", "bad-value"),
        (b">24<", b">24,5<", "bad-value"),
        (b">2026-03-02<", b">02/03/2026<", "bad-value"),
        (b"<ECMLAdd", Deal().section("B").encode() + b"<ECMLAdd", "schema"),
    ],
)
def test_lenient_still_needs_what_the_uti_and_the_ledger_need(old, new, code):
    record = cpml_uti.stamp(GOOD.replace(old, new), lenient=True)
    assert [found.code for found in record.findings if found.severity == "error"] == [code]


@pytest.mark.parametrize(
    ("document", "code"),
    [
        (Deal().err("A", usage="Test", on_behalf_of="Someone"), "bad-value"),
        (Deal(buyer="").err("A", usage="Test", on_behalf_of="Buyer"), "missing-field"),
    ],
)
def test_a_delegated_report_must_name_its_party(document, code):
    assert codes(cpml_uti.stamp(document, lenient=True))[-1] == code


def test_lenient_lets_other_schema_errors_through_even_with_strict():
    odd = GOOD.replace(b"<Agreement>", b"<Odd/><Agreement>")
    assert cpml_uti.stamp(odd).status == "failed"
    record = cpml_uti.stamp(odd, lenient=True, strict=True)
    assert (record.uti, record.findings[0].severity) == (Deal().uti(), "warning")


def test_an_answer_has_no_terms_to_explain():
    assert codes(cpml_uti.explain(box_result("A"))) == ["no-mapping"]
