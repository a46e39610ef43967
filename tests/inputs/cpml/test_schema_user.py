"""--schema: the user's own set."""

import shutil

import pytest
from lxml import etree

from cpml_uti.model.findings import SetupError
from tests.helpers.schema_documents import (
    BOX_RESULT,
    ENVELOPE,
    REPORT,
    checker_for,
    edited,
    messages,
)
from tests.helpers.support import ROOT

ANYTHING = '<any processContents="skip" minOccurs="0" maxOccurs="unbounded"/>'


def write(path, body, attributes=""):
    path.parent.mkdir(parents=True, exist_ok=True)
    for name in (
        "element",
        "complexType",
        "simpleType",
        "sequence",
        "all",
        "any",
        "include",
        "assert",
    ):
        body = body.replace(f"<{name}", f"<xs:{name}").replace(f"</{name}", f"</xs:{name}")
    namespace = 'xmlns:xs="http://www.w3.org/2001/XMLSchema"'
    path.write_text(f"<xs:schema {namespace} {attributes}>{body}</xs:schema>")
    return path


def root_of(name, children, after=""):
    content = f"<sequence>{children}</sequence>{after}"
    return f'<element name="{name}"><complexType>{content}</complexType></element>'


def restricted(name, base, facets):
    restriction = f'<xs:restriction base="xs:{base}">{facets}</xs:restriction>'
    return f'<element name="{name}"><simpleType>{restriction}</simpleType></element>'


@pytest.fixture
def trade_only(tmp_path):
    """A set with no envelope that wants a DocumentID of at most five characters."""
    short_id = restricted("DocumentID", "string", '<xs:maxLength value="5"/>')
    body = root_of(
        "TradeConfirmation", short_id + ANYTHING, '<anyAttribute processContents="skip"/>'
    )
    folder = tmp_path / "schémas 100% #1"
    write(folder / "parts" / "CNF.XSD", body)
    write(folder / "parts" / "all.xsd", '<include schemaLocation="CNF.XSD"/>' * 2)
    (folder / "._CNF.xsd").write_bytes(b"\0")
    return folder


@pytest.mark.parametrize("entry", ["", "parts/CNF.XSD", "parts/all.xsd"])
def test_the_trade_in_an_envelope_is_checked_by_the_set_and_the_rest_by_us(trade_only, entry):
    root = edited(ENVELOPE, ("<UTI/>", "<UTI/><UTI/>"), ("74.373", "the set allows this"))
    document_id, uti = checker_for(trade_only / entry)(root)
    assert (document_id.line, document_id.path) == (4, "/ECMLEnvelope/TradeConfirmation/DocumentID")
    assert "expected text of at most 5 characters" in document_id.message
    assert "one UTI too many" in uti.message


def test_roots_that_the_set_lacks_get_the_built_in_schema(trade_only):
    checker = checker_for(trade_only)
    assert checker(edited(BOX_RESULT)) == []
    assert len(checker(edited(BOX_RESULT, (">CNF<", ">X<")))) == 1
    [note] = checker(edited(REPORT))
    assert note.severity == "note"
    assert "has no CpmlDocument" in note.message


def test_a_copy_of_the_shipped_set_works(tmp_path):
    checker = checker_for(shutil.copytree(ROOT / "schemas", tmp_path / "copy"))
    assert checker(edited(ENVELOPE)) == checker(edited(REPORT)) == []


def test_an_empty_uti_and_the_other_spelling_pass_and_stay_as_they_are(tmp_path):
    uti = restricted("UTI", "string", '<xs:minLength value="1"/>')
    count = '<element name="Count" type="xs:integer"/>'
    checker = checker_for(write(tmp_path / "a.xsd", root_of("CpmlDocument", uti + count)))
    text = b"<CpMLDocument><UTI/><Count>1</Count></CpMLDocument>"
    root = etree.XML(text)
    assert checker(root) == []
    assert etree.tostring(root) == text
    root[1].text = "one"
    assert messages(root, checker) == ["Count is 'one': expected a whole number."]


@pytest.mark.parametrize(
    "marker", ["", 'xmlns:vc="http://www.w3.org/2007/XMLSchema-versioning" vc:minVersion="1.1"']
)
def test_xsd_1_1(tmp_path, marker):
    numbers = '<element name="Low" type="xs:integer"/><element name="High" type="xs:integer"/>'
    body = root_of("BoxResult", root_of("Range", numbers, '<assert test="Low lt High"/>') + numbers)
    checker = checker_for(write(tmp_path / "a.xsd", body, marker))

    def found(high, rest):
        text = f"<BoxResult>\n<Range><Low>2</Low><High>{high}</High></Range>\n{rest}</BoxResult>"
        return checker(etree.XML(f"<Wrapper>{text}</Wrapper>")[0])

    assert found(3, "<Low>1</Low><High>1</High>") == []
    missing, assertion = found(1, "<Low>1</Low>")
    assert "lacks High" in missing.message
    assert (assertion.line, assertion.path) == (2, "/Wrapper/BoxResult/Range")


@pytest.mark.parametrize(
    ("base", "facets", "expected"),
    [
        ("decimal", '<xs:minInclusive value="0"/>', "such as 1234.5, at least 0."),
        ("string", '<xs:pattern value="[A-Z]+"/>', "text that matches [A-Z]+."),
        ("string", '<xs:length value="2"/>', "text of 2 characters."),
        ("duration", "", "a value of type duration."),
        ("token", "".join(f'<xs:enumeration value="c{n}"/>' for n in range(30)), "one of 30 codes"),
    ],
)
def test_expected_values_are_described_from_the_users_types(tmp_path, base, facets, expected):
    checker = checker_for(write(tmp_path / "a.xsd", restricted("BoxResult", base, facets)))
    [message] = messages(etree.XML("<BoxResult>wrong</BoxResult>"), checker)
    assert expected in message


def test_xsd_1_1_and_a_year_of_many_digits(tmp_path):
    body = root_of("BoxResult", '<element name="On" type="xs:date"/>', '<assert test="On"/>')
    root = etree.XML(f"<BoxResult><On>{'9' * 20}-01-01</On></BoxResult>")
    (finding,) = checker_for(write(tmp_path / "a.xsd", body))(root)
    assert "expected a date" in finding.message


def test_unusual_models_are_judged_in_the_validators_words(tmp_path):
    parts = '<element name="A" type="xs:date" nillable="true"/><element name="B" fixed="1"/>'
    body = f'<element name="BoxResult"><complexType><all>{parts}</all></complexType></element>'
    checker = checker_for(write(tmp_path / "a.xsd", body))
    start = '<BoxResult xmlns:i="http://www.w3.org/2001/XMLSchema-instance"><A i:nil="true"/>'
    assert messages(etree.XML(f"{start}<B>1</B></BoxResult>"), checker) == []
    for rest, cause in [("", "Missing child"), ("<B>2</B>", "fixed"), ("<i:C/>", "not expected")]:
        [message] = messages(etree.XML(f"{start}{rest}</BoxResult>"), checker)
        assert cause in message


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ('<element name="Invoice"/>', "declares no CpML document"),
        ('<element name="BoxResult" type="Missing"/>', "not valid XSD 1.0 or 1.1"),
        ('<include schemaLocation="gone.xsd"/>', "cannot read .*gone.xsd"),
        ('<include schemaLocation="urn:elsewhere"/>', "nothing is fetched"),
        ("<unclosed>", "a.xsd is not XML"),
    ],
)
def test_a_bad_schema_is_a_setup_error(tmp_path, body, cause):
    with pytest.raises(SetupError, match=f"^--schema .*{cause}"):
        checker_for(write(tmp_path / "a.xsd", body))


def test_a_bad_location_is_a_setup_error(tmp_path):
    with pytest.raises(SetupError, match="cannot read"):
        checker_for(tmp_path / "nowhere")
    with pytest.raises(SetupError, match="declares no CpML document"):
        checker_for(tmp_path)
    with pytest.raises(SetupError, match="not an XML Schema"):
        checker_for(ROOT / "fixtures" / "conformance" / REPORT)
    for version in ("old", "new"):
        write(tmp_path / version / "a.xsd", '<element name="BoxResult"/>')
    with pytest.raises(SetupError, match=r"both new.a.xsd and old.a.xsd declare BoxResult"):
        checker_for(tmp_path)
