"""Stamping adds bytes and changes none."""

import codecs
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

import cpml_uti
from cpml_uti.inputs.cpml import slots
from cpml_uti.inputs.cpml.document import Document
from cpml_uti.operations.admin.ledger import scratch_ledger
from tests.helpers.builders import Deal, box_result, codes, err_box_result, europe_result

DEAL = Deal()
UTI = DEAL.uti()
ENVELOPE = DEAL.ecm("A").decode()
ADDITIONAL = re.search("<ECMLAdditionalData>.*</ECMLAdditionalData>", ENVELOPE)[0]
IN_ENVELOPE = "ECMLEnvelope/*[2][self::ECMLAdditionalData]/*[last()][self::EUReporting]/*[last()]"
CMS_RESULT = "<CMSResult><Action>A</Action><Result>OK</Result>{}</CMSResult>"
REASON = "<Reason><ReasonCode>efet:NoMatch</ReasonCode></Reason>"
WRAPPER = (
    "<Envelope><UTI>no</UTI><CreationTimestamp xmlns='urn:x' a='>'/><x:Timestamp xmlns:x='urn:x'/>"
    "<EURegulatoryDetails><EURegulatoryDetails/></EURegulatoryDetails>"
    "<Payload><Message>{}</Message></Payload></Envelope>"
)


def with_additional(more):
    return ENVELOPE.replace("</ECMLAdditionalData>", more + "</ECMLAdditionalData>")


# Each document, and where its UTIs must stand afterwards.
SHAPES = [
    (ENVELOPE, IN_ENVELOPE),
    (ENVELOPE.replace("ECML", "ECM"), IN_ENVELOPE.replace("ECML", "ECM")),
    (ENVELOPE.replace(ADDITIONAL, ""), IN_ENVELOPE),
    (ENVELOPE.replace(ADDITIONAL, "").replace("ECML", "ECM"), IN_ENVELOPE.replace("ECML", "ECM")),
    (ENVELOPE.replace(ADDITIONAL, "<ECMLAdditionalData></ECMLAdditionalData>"), IN_ENVELOPE),
    (with_additional("<Other><EUReporting><UTI>no</UTI></EUReporting></Other>"), IN_ENVELOPE),
    (with_additional("<Gr\xfc\xdfe>x</Gr\xfc\xdfe>"), IN_ENVELOPE),
    (with_additional("<n:Other xmlns:n='urn:n'>x</n:Other>"), IN_ENVELOPE),
    (with_additional("<Other><![CDATA[</Other><UTI/>]]></Other>"), IN_ENVELOPE),
    (with_additional("<EUReporting><Other b='/>' a=\"'\">x</Other></EUReporting>"), IN_ENVELOPE),
    (with_additional("<EUReporting></EUReporting>"), IN_ENVELOPE),
    (DEAL.section("A"), IN_ENVELOPE),
    (DEAL.section("A&amp;&#8364;&lt;", broker="OAKBR"), IN_ENVELOPE),
    (DEAL.err("A").decode(), "EURegulatoryDetails/*[1]"),
    (DEAL.err("A").decode().replace("Cpml", "CpML"), "EURegulatoryDetails/*[1]"),
    (box_result("KNOWN").decode(), "BoxResult/*[last()][self::EUReporting]/*"),
    (err_box_result("KNOWN", europe_result()).decode(), "ReportingResult/*[2]"),
    (err_box_result("KNOWN", europe_result(), europe_result()).decode(), "ReportingResult/*[2]"),
    (err_box_result("KNOWN", europe_result(UTI), europe_result()).decode(), "ReportingResult/*[2]"),
    (err_box_result("KNOWN", CMS_RESULT.format(REASON)).decode(), "CMSResult/*[3]"),
    (err_box_result("KNOWN", CMS_RESULT.format("<TradeID>T</TradeID>")).decode(), "CMSResult/*[4]"),
]
ENCODINGS = [
    (None, "utf-8", b""),
    ("UTF-8", "utf-8", b""),
    ("utf-8", "utf-8", codecs.BOM_UTF8),
    ("UTF-16", "utf-16-le", codecs.BOM_UTF16_LE),
    ("UTF-16", "utf-16-be", codecs.BOM_UTF16_BE),
    ("UTF-16LE", "utf-16-le", b""),
    (None, "utf-16-le", codecs.BOM_UTF16_LE),
    ("ISO-8859-1", "latin-1", b""),
    ("windows-1252", "cp1252", b""),
]
DECOYS = [
    "<!-- <EUReporting><UTI/></EUReporting> </ECMLAdditionalData> <EURegulatoryDetails> \xe9 -->",
    "<?note <UTI></UTI> </BoxResult> <TradeID> <CreationTimestamp> ?>",
    " \t",
]


def stamp(document, **options):
    with scratch_ledger() as ledger:
        cpml_uti.stamp(DEAL.ecm("KNOWN", sender=DEAL.buyer), ledger=ledger)
        return cpml_uti.stamp(document, ledger=ledger, **options)


def laid_out(text, newline, step):
    """One element a line, as a pretty printer would."""
    depth, lines = 0, []
    for piece in re.split(r"(?<=>)(?=<[^!])(?<!\]\]>)(?![^[]*\]\]>)", text):
        depth -= piece.startswith("</")
        lines.append(step * depth + piece)
        depth += "</" not in piece and not piece.endswith("/>")
    return newline.join(lines)


def without_additions(before, after):
    """`after`, less the whole tags, texts and white space that `before` does not have there."""
    wanted, kept = re.findall(r"<[^<>]*>|[^<\s]+|\s|<", before), []
    for token in re.findall(r"<[^<>]*>|[^<\s]+|\s|<", after):
        if len(kept) < len(wanted) and token == wanted[len(kept)]:
            kept.append(token)
    return "".join(kept)


@st.composite
def saved_documents(draw):
    text, slots = draw(st.sampled_from(SHAPES))
    if draw(st.booleans()):
        text = WRAPPER.format(text)
    newline = draw(st.sampled_from(["", "\n", "\r\n", "\r"]))
    if newline:
        text = laid_out(text, newline, draw(st.sampled_from(["", "\t", "  ", "    "])))
    gaps = [gap.end() for gap in re.finditer(r"</\w+>(?![^[]*\]\]>)", text)]
    for gap in sorted(draw(st.lists(st.sampled_from(gaps), max_size=6)), reverse=True):
        text = text[:gap] + draw(st.sampled_from(DECOYS)) + text[gap:]
    text = draw(st.sampled_from(["", *DECOYS])) + text + draw(st.sampled_from(["", newline]))
    declared, codec, mark = draw(st.sampled_from(ENCODINGS))
    if declared:
        text = f"<?xml version='1.0' encoding='{declared}'?>{newline}{text}"
    return text, codec, mark, slots, newline


@settings(max_examples=200, derandomize=True, deadline=None)
@given(saved_documents())
def test_removing_the_added_bytes_gives_back_the_input(saved):
    text, codec, mark, slots, newline = saved
    record = stamp(mark + text.encode(codec))
    assert record.uti == UTI, record.findings
    assert record.xml.startswith(mark)
    stamped = record.xml[len(mark) :].decode(codec)
    assert without_additions(text, stamped) == text
    assert set(re.findall("\r\n|\r|\n", stamped)) <= {newline}
    found = etree.fromstring(record.xml).xpath("//" + slots)
    assert {(slot.tag, slot.text) for slot in found} - {("EURegulatoryDetails", None)} == {
        ("UTI", UTI)
    }
    assert stamped.count(UTI) == max(1, text.count("<ReportingResult>"))
    again = stamp(record.xml)
    assert (again.status, again.xml) == ("kept", record.xml)


@pytest.mark.parametrize(("newline", "step"), [("\n", "  "), ("\r\n", "\t"), ("\n", ""), ("", "")])
@pytest.mark.parametrize(
    "make",
    [
        lambda uti: DEAL.ecm("A", uti),
        lambda uti: DEAL.err("A", uti=uti),
        lambda uti: box_result("KNOWN", uti),
        lambda uti: err_box_result("KNOWN", europe_result(uti), europe_result(uti)),
    ],
)
def test_the_addition_follows_the_files_indentation(make, newline, step):
    record = stamp(laid_out(make(None).decode(), newline, step).encode())
    assert record.xml.decode() == laid_out(make(UTI).decode(), newline, step)


@pytest.mark.parametrize(
    ("empty", "filled"),
    [
        ("<UTI/>", "<UTI>{}</UTI>"),
        ("<UTI />", "<UTI >{}</UTI>"),
        ("<UTI></UTI >", "<UTI>{}</UTI >"),
        ("<UTI>\n  </UTI>", "<UTI>{}</UTI>"),
        ("<UTI> <!-- ours --><![CDATA[]]></UTI>", "<UTI><!-- ours -->{}</UTI>"),
    ],
)
def test_only_an_empty_element_is_rewritten(empty, filled):
    for document in (DEAL.ecm("A", "?"), DEAL.err("A", uti="?"), box_result("KNOWN", "?")):
        record = stamp(document.replace(b"<UTI>?</UTI>", empty.encode()))
        assert record.xml == document.replace(b"<UTI>?</UTI>", filled.format(UTI).encode())


def test_an_empty_section_is_opened():
    record = stamp(with_additional("<EUReporting/>").encode())
    assert record.xml == DEAL.ecm("A", UTI)


@pytest.mark.parametrize("envelope", ["ECMLEnvelope", "ECMEnvelope"])
def test_a_bare_confirmation_is_wrapped(envelope):
    bare = DEAL.section("A&amp;B")
    record = stamp(bare.encode(), envelope=envelope)
    assert bare.encode() in record.xml
    root = etree.fromstring(record.xml)
    assert (root.tag, root[1].tag) == (envelope, envelope.replace("Envelope", "AdditionalData"))
    assert [part.tag for part in root[1]] == [
        "ReferencedDocumentID",
        "CreationTimestamp",
        "EUReporting",
    ]
    assert root[1][0].text == "A&B"


def test_a_foreign_uti_stays_text():
    odd = "A<B&C \xe9"
    plan = slots.additions(Document(box_result("A")), "ECMLEnvelope").plan()
    assert etree.fromstring(plan.filled([odd])).findtext("EUReporting/UTI") == odd
    with scratch_ledger() as ledger:
        assert not cpml_uti.stamp(DEAL.ecm("A", "A&lt;B&amp;C \xe9"), ledger=ledger).ok
        cpml_uti.stamp(DEAL.ecm("A", "A:B C1"), ledger=ledger)
        record = cpml_uti.stamp(box_result("A"), ledger=ledger)
    assert etree.fromstring(record.xml).findtext("EUReporting/UTI") == "A:B C1"


def test_an_answer_without_a_slot_passes_unchanged():
    answer = err_box_result("KNOWN", europe_result(trade_id=None))
    record = stamp(answer)
    assert (record.status, record.xml) == ("skipped", answer)


def test_two_different_utis_are_refused():
    record = stamp(err_box_result("KNOWN", europe_result(UTI), europe_result(DEAL.uti("02"))))
    assert codes(record) == ["bad-value"]


def test_a_uti_that_holds_elements_is_refused_even_when_lenient():
    assert codes(stamp(DEAL.ecm("A", "<b>X</b>"), lenient=True))[-1] == "bad-value"
