"""The built-in schemas: what passes, and what is said of the rest."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy

import pytest
import xmlschema
from lxml import etree

import cpml_uti
from cpml_uti.inputs.cpml.schema.checker import check
from tests.helpers.schema_documents import (
    BARE,
    BOX_RESULT,
    ENVELOPE,
    ERR_BOX_RESULT,
    REPORT,
    edited,
    messages,
    without,
)
from tests.helpers.support import CASES, CONFORMANCE, ROOT, json_lines

SELLER = "<SellerParty>21XLARCH-------6</SellerParty>"
LOAD = "<LoadType>Custom</LoadType>"
HEADING = (
    "<DocumentID>D</DocumentID><DocumentUsage>Test</DocumentUsage><SenderID>A</SenderID>"
    "<ReceiverID>B</ReceiverID><ReceiverRole>Trader</ReceiverRole>"
    "<DocumentVersion>1</DocumentVersion>"
)
# A document, the text to replace, and that text with {} where the UTI goes.
SLOTS = [
    (ENVELOPE, "<UTI/>", "{}"),
    (REPORT, "<TradeID>", "{}<TradeID>"),
    (BOX_RESULT, "</BoxResult>", "<Reason/><EUReporting>{}</EUReporting></BoxResult>"),
    (ERR_BOX_RESULT, "</TradeID>", "</TradeID>{}"),
]


def test_conformance_trades_pass_here_and_under_the_shipped_xsd():
    shipped = etree.XMLSchema(file=str(ROOT / "schemas" / "cpml.xsd"))
    for name in [*(f"trades/{name}" for name in CASES), BOX_RESULT, ERR_BOX_RESULT]:
        assert check(edited(name)) == [], name
        assert shipped(edited(name)), name


def test_the_shipped_xsd_is_strictly_valid_and_takes_new_codes():
    shipped = xmlschema.XMLSchema10(ROOT / "schemas" / "cpml.xsd")
    assert shipped.is_valid(edited(ENVELOPE, ("Power", "Hydrogen")))
    assert not shipped.is_valid(edited(ENVELOPE, ("<UTI/>", f"<UTI>{'A' * 53}</UTI>")))


def test_refused_cases_mention_their_cause():
    cases = json_lines((CONFORMANCE / "refused.jsonl").read_text())
    for case in [case for case in cases if case["code"] == "schema"]:
        [finding] = check(edited(f"refused/{case['file']}"))
        assert (finding.severity, finding.code) == ("error", "schema")
        assert case["mentions"] in finding.message


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        (ENVELOPE, "ECML", "ECM"),
        (ENVELOPE, "ECMLEnvelope", "ECMEnvelope"),
        (ENVELOPE, "<EUReporting>", "<Extra><UTI><x/></UTI></Extra><EUReporting><Other/>"),
        (ENVELOPE, "<TradeConfirmation ", "<Header/><TradeConfirmation "),
        (ENVELOPE, "</PriceUnit>", "</PriceUnit><VariableVolume>true</VariableVolume>"),
        (ENVELOPE, "<TradeDate>2026-09-03", "<TradeDate>\n 2026-09-03 "),
        (ENVELOPE, "2026-09-03T16:02:11", "\n 2026-09-03T16:02:11 "),
        ("trades/flt-swp-formula-spread.xml", "SpreadAmount", "SpreadRate"),
        ("trades/fx-forward.xml", "FXForward", "FXForward_Non_Deliverable"),
        (REPORT, "CpmlDocument", "CpMLDocument"),
        (REPORT, "<Europe>", f"<Swiss><TradeID>{'x' * 99}</TradeID></Swiss><Europe>"),
        (REPORT, "<Action>", "<NewSection a='1'>text</NewSection><Action>"),
        (REPORT, "<Intragroup>", "<Cancellation>true</Cancellation><Intragroup>"),
        (REPORT, "<ActionType>N", "<ActionType>Unheard of"),
        (BOX_RESULT, "State>", "BrokerState>"),
        (BOX_RESULT, "<State>PENDING", "<Extra/><State>SOMETHING_NEW"),
    ],
)
def test_accepted_forms(name, old, new):
    assert check(edited(name, (old, new))) == []


@pytest.mark.parametrize(
    ("name", "path"),
    [
        (ENVELOPE, "ECMLAdditionalData"),
        (ENVELOPE, "*/ReferencedDocumentID"),
        (ENVELOPE, "*/CreationTimestamp"),
        (ENVELOPE, "*/EUReporting"),
        (REPORT, "Reporting/Europe"),
    ],
)
def test_parts_that_may_be_absent(name, path):
    assert check(without(name, path)) == []


@pytest.mark.parametrize(
    ("name", "path"),
    [
        (ENVELOPE, "TradeConfirmation"),
        (REPORT, "Reporting"),
        (REPORT, ".//ProcessInformation"),
        (REPORT, ".//Action"),
        (REPORT, ".//EURegulatoryDetails"),
        (REPORT, ".//TradeID"),
        (BOX_RESULT, "DocumentID"),
        (BOX_RESULT, "State"),
        (ERR_BOX_RESULT, ".//TradeID"),
    ],
)
def test_a_missing_part_is_named_once(name, path):
    [message] = messages(without(name, path))
    assert f"lacks {path.removeprefix('.//')}" in message


def test_generic_confirmations_and_cancellations_pass():
    generic = (
        f"<GenericConfirmation>{HEADING}<ProductName>Weather</ProductName></GenericConfirmation>"
    )
    assert check(etree.XML(generic)) == []
    assert check(etree.XML(f"<CpmlDocument><Reporting/>{generic}</CpmlDocument>")) == []
    withdrawn = "<ReferencedDocumentID>C</ReferencedDocumentID>"
    assert check(etree.XML(f"<Cancellation>{HEADING}{withdrawn}</Cancellation>")) == []
    assert messages(etree.XML(f"<Cancellation>{HEADING}</Cancellation>")) == [
        "Cancellation lacks ReferencedDocumentID: add it at its end."
    ]


@pytest.mark.parametrize(("name", "old", "new"), SLOTS)
def test_a_slot_holds_at_most_one_uti_of_at_most_52_characters(name, old, new):
    def said(content):
        return messages(edited(name, (old, new.format(content))))

    assert said("<UTI/>") == said(f"<UTI>{'A' * 52}</UTI>") == []
    [too_long] = said(f"<UTI>{'A' * 53}</UTI>")
    assert "53 characters long: expected text of at most 52" in too_long
    [twice] = said("<UTI/><UTI>A</UTI>")
    assert "one UTI too many" in twice
    [nested] = said("<UTI><Value>A</Value></UTI>")
    assert "UTI holds the element Value" in nested


@pytest.mark.parametrize(
    ("name", "old", "new", "expected"),
    [
        (ENVELOPE, "55259.139", "55.259,139", "use a point for decimals"),
        (ENVELOPE, "55259.139", "55 259", "'55 259': expected a decimal number"),
        (ENVELOPE, "55259.139", "", "TotalVolume is empty"),
        (ENVELOPE, "<TradeDate>2026-09-03", "<TradeDate>03.09.2026", "a date such as 2026-03-31"),
        (ENVELOPE, ">Test<", ">test<", "expected Live or Test. Did you mean 'Test'?"),
        (ENVELOPE, "Version>1", "Version>0", "expected a whole number, 1 to 999."),
        (ENVELOPE, ">DE<", ">DE\xa0<", r"'DE\xa0': expected a two-letter country code"),
        (ENVELOPE, ">Power<", ">Natural gas<", "expected one word that names a commodity"),
        (ENVELOPE, SELLER, SELLER * 2, "one SellerParty too many: expected at most 1."),
        (ENVELOPE, "SellerParty", "Sellerparty", "did you mean SellerParty?"),
        (ENVELOPE, "SellerParty", "Vendor", "expected SellerParty here."),
        (ENVELOPE, LOAD, "<Note/>", "expected LoadType or Agreement here."),
        (ENVELOPE, "</Price>", "</Price><Note/>", "or the end of TimeIntervalQuantity here."),
        (ENVELOPE, "<LoadType>", "<LoadType xmlns='urn:x'>", "it is in a namespace"),
        (ENVELOPE, "<TradeDate>2026-09-03</TradeDate>", "", "TradeDate or TradeExecutionTimestamp"),
        (ENVELOPE, "<TradeDate>", "<TotalAmountCurrency>EUR</TotalAmountCurrency><TradeDate>",
         "has both TotalVolumeUnit and TotalAmountCurrency"),
        (ENVELOPE, LOAD, "oops", "TradeConfirmation holds the text 'oops'"),
        (ENVELOPE, ' SchemaRelease="2"', "", "lacks the attribute SchemaRelease"),
        (ENVELOPE, "<Market>", "<Market id='1'>", "has the attribute id: expected none."),
        (ENVELOPE, "<Market>", "<Market xsi:type='Nonsense'>", "Nonsense"),
        (ENVELOPE, "</EUReporting>", "</EUReporting><EUReporting/>", "one EUReporting too many"),
        (ENVELOPE, "2026-09-03T16:02:11", "today", "CreationTimestamp is 'today'"),
        (REPORT, "X000044-891092", "x" * 31, "31 characters long: expected text of 1 to 30"),
        (REPORT, "X000044-891092", "<Id/>", "TradeID holds elements"),
        (REPORT, "</TradeID>", "</TradeID><UTI/>", "UTI is out of order in EURegulatoryDetails"),
        (BOX_RESULT, ">CNF<", ">XYZ<", "expected BCN or CNF"),
    ],
)  # fmt: skip
def test_one_slip_gives_one_plain_message(name, old, new, expected):
    [message] = messages(edited(name, (old, new)))
    assert expected in message


def test_a_moved_element_is_told_where_it_belongs():
    root = edited(ENVELOPE, (SELLER, ""), ("<PriceUnit>", f"{SELLER}<PriceUnit>"))
    assert messages(root) == [
        "SellerParty is out of order in TradeConfirmation: expected it before LoadType."
    ]


def test_repeated_elements_are_counted_and_kept_together():
    root = edited("trades/fx-forward.xml")
    leg = root.find(".//FXSingleLeg")
    leg.remove(leg[0])
    leg.insert(0, deepcopy(leg[1]))
    leg.insert(1, deepcopy(leg[1]))
    assert messages(root) == [
        "ExchangedRate is out of order in FXSingleLeg: move it to the other ExchangedRate elements."
    ]
    del leg[:2]
    assert messages(root) == [
        "FXSingleLeg lacks another ExchangedCurrency: add it before ExchangedRate."
    ]


def test_all_errors_come_at_once_with_the_lines_and_paths_of_the_whole_file():
    slips = [(SELLER, ""), ("<Agreement>EFET</Agreement>", ""), ("74.373", "74,373")]
    wrapper = [
        ("<ECMLEnvelope ", "<Envelope>\n<Payload><Message><ECMLEnvelope "),
        ("</ECMLEnvelope>", "</ECMLEnvelope></Message></Payload></Envelope>"),
    ]
    root = edited(ENVELOPE, *slips, *wrapper, ("<UTI/>", "<UTI/><UTI/>"))[0][0][0]
    before = etree.tostring(root.getroottree())
    top = "/Envelope/Payload/Message/ECMLEnvelope/"
    interval = "TradeConfirmation/TimeIntervalQuantities/TimeIntervalQuantity"
    assert [(finding.line, finding.path) for finding in check(root)] == [
        (17, f"{top}TradeConfirmation/LoadType"),
        (19, f"{top}TradeConfirmation/Currency"),
        (32, f"{top}{interval}/ContractCapacity"),
        (42, f"{top}ECMLAdditionalData/EUReporting/UTI[2]"),
    ]
    assert etree.tostring(root.getroottree()) == before


@pytest.mark.parametrize("name", [ENVELOPE, BARE])
def test_new_codes_are_warnings(name):
    commodity, *units = check(edited(name, ("Power", "Hydrogen"), ("MWh", "mwh"), ("MW<", "TW<")))
    assert {(f.severity, f.code) for f in (commodity, *units)} == {("warning", "unknown-code")}
    assert "'Hydrogen'" in commodity.message
    assert ["Did you mean MWh?" in unit.message for unit in units] == [True, False, True]


def test_lenient_turns_errors_into_warnings():
    data = etree.tostring(edited(ENVELOPE, (SELLER, ""), ("Power", "POWER")))
    strict = cpml_uti.validate(data).findings
    assert [finding.severity for finding in strict] == ["error", "error"]
    *lenient, of_key = cpml_uti.validate(data, lenient=True).findings
    assert lenient == [finding.with_severity("warning") for finding in strict]
    assert (of_key.severity, of_key.code) == ("error", "missing-field")


@pytest.mark.parametrize("intervals", [500, 3000])
def test_long_schedules_and_the_cap_on_errors(intervals):
    root = edited(ENVELOPE)
    schedule = root.find(".//TimeIntervalQuantities")
    schedule.extend(deepcopy(schedule[0]) for _ in range(intervals - 1))
    assert check(root) == []
    schedule[-1].tag = "Interval"
    [finding] = check(root)
    assert finding.path.endswith("/TimeIntervalQuantities/Interval")
    prices = list(root.iter("Price"))
    for price in prices[:99]:
        price.text = "1,5"
    assert len(check(root)) == 100
    for price in prices:
        price.text = "1,5"
    findings = check(root)
    assert len(findings) == 101
    assert "Only 100 schema errors are shown" in findings[-1].message


def test_threads_keep_their_errors_apart():
    def said(number):
        return messages(edited(ENVELOPE, ("55259.139", f"{number},5"), ("Power", f"Fuel{number}")))

    with ThreadPoolExecutor(4) as pool:
        for number, (code, volume) in enumerate(pool.map(said, range(60))):
            assert f"'Fuel{number}'" in code
            assert f"'{number},5'" in volume


def test_valid_documents_do_not_load_xmlschema():
    program = """
import sys
from tests.helpers.schema_documents import *
assert messages(edited(REPORT, ("<Action>", "<New/><Action>"))) == []
assert len(messages(edited(ENVELOPE, ("Power", "Hydrogen")))) == 1
assert "xmlschema" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program], cwd=ROOT, check=True)


def test_a_long_document_that_lacks_its_last_element():
    root = without(BARE, "TotalContractValue")
    schedule = root.find("TimeIntervalQuantities")
    schedule.extend(deepcopy(schedule[0]) for _ in range(3000))
    [message] = messages(root)
    assert "lacks TotalContractValue or FloatPriceInformation" in message
