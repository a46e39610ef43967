import pytest

import cpml_uti
from cpml_uti.inputs.cpml.document import Document
from cpml_uti.inputs.cpml.replies import Addressee
from cpml_uti.inputs.receipts.box_result import box_result
from cpml_uti.model.findings import error

REASON = "<Reason><ReasonCode>R1</ReasonCode><ReasonText>No\n amount.</ReasonText></Reason>"
DETAILS = f"<ReportingResult><TradeID>9</TradeID><UTI>U1</UTI>{REASON}</ReportingResult>"
REPOSITORY = "<Repository>REGISTR</Repository>"


def europe(result, more=""):
    return f"<EuropeResult><Action>REPORTING</Action><Result>{result}</Result>{more}</EuropeResult>"


def read(results, time="2026-12-16T00:37:07.868+01:00", document_id="D1"):
    head = f"<DocumentID>{document_id}</DocumentID><DocumentVersion>2</DocumentVersion>"
    text = f"<ERRBoxResult>{head}<Timestamp>{time}</Timestamp>{results}</ERRBoxResult>"
    (page,) = box_result(Document(text.encode())).pages
    return page


def test_each_result_is_a_receipt_for_its_party_and_regime():
    first = europe("ERROR", f"<CounterpartyID>P1</CounterpartyID><Regime>Emir</Regime>{DETAILS}")
    refused, accepted = read(first + europe("OK", f"<Regime>Remit</Regime>{REPOSITORY}"))
    assert refused[:6] == ("rejected", "U1", "P1", None, "emir", "2026-12-15T23:37:07Z")
    assert (refused.reasons, refused.document_id, refused.version) == (
        ("R1: No amount.",),
        "D1",
        "2",
    )
    assert accepted[:6] == ("accepted", None, None, None, "remit", "2026-12-15T23:37:07Z")


def test_an_error_in_a_cms_result_rejects():
    (receipt,) = read(f"<CMSResult><Action>X</Action><Result>ERROR</Result>{REASON}</CMSResult>")
    assert (receipt.shows, receipt.regime, receipt.reasons) == (
        "rejected",
        None,
        ("R1: No amount.",),
    )


def test_no_report_means_that_none_is_due():
    (receipt,) = read(europe("NO_REPORT"))
    assert (receipt.shows, receipt.needs_no_report, receipt.findings) == (None, True, ())


@pytest.mark.parametrize(
    ("results", "changes", "code"),
    [
        (europe("OK"), {}, "no-progress"),
        (europe("PENDING", REPOSITORY), {}, "no-progress"),
        (europe("ERROR", "<ValuationResult/>"), {}, "no-progress"),
        ("<CMSResult><Result>OK</Result></CMSResult>", {}, "no-progress"),
        ("<DoddFrankResult><ErrResult>ERROR</ErrResult></DoddFrankResult>", {}, "no-progress"),
        (europe("ERROR", "<Regime>Mifir</Regime>"), {}, "bad-value"),
        (europe("ERROR"), {"time": "2026-13-01T10:00:00Z"}, "bad-value"),
        (europe("ERROR"), {"time": "today"}, "bad-value"),
        (europe("ERROR"), {"time": ""}, "missing-field"),
        (europe("ERROR"), {"document_id": ""}, "missing-field"),
    ],
)
def test_any_other_shows_nothing(results, changes, code):
    (receipt,) = read(results, **changes)
    assert (receipt.shows, [one.code for one in receipt.findings]) == (None, [code])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_our_own_reply_is_no_receipt(encoding):
    reply = Addressee(None, "D1", "1", "9").reply(None, [error("schema", "It is wrong.")])
    assert cpml_uti.validate(reply).ok
    reply = reply.decode().replace("UTF-8", encoding).encode(encoding)
    ((receipt,),) = box_result(Document(reply)).pages
    assert (receipt.shows, "cpml-uti's own" in receipt.findings[0].message) == (None, True)
