import pytest

from cpml_uti.model.findings import Refused
from tests.helpers.receipts import acer_item, acer_receipt, prefixed, tag

DAY = acer_receipt(
    acer_item(1, "Accepted"),
    acer_item(2, "Rejected_Content", "R1", "No price."),
    acer_item(2, "Rejected_Content", "R2").replace("</g", tag("errorDetails", "Line 4") + "</g"),
    acer_item(3, "Pending"),
    acer_item(None, "Rejected_Format"),
)


def outcomes(receipts):
    return [
        (one.record_number, one.shows, *one.reasons, *(finding.code for finding in one.findings))
        for one in receipts.pages
    ]


@pytest.mark.parametrize(
    "file", [DAY, prefixed(DAY), tag("Envelope/Payload/Message", DAY.decode()).encode()], ids=len
)
def test_each_item_names_our_file_and_its_record(read, file):
    receipts = read(file)
    assert receipts[:2] == ("acer", "2026-03-03T08:00:00Z")
    assert {(one.reported_file, one.regime) for one in receipts.pages} == {("day.xml", "remit")}
    assert outcomes(receipts) == [
        ("1", "accepted"),
        ("2", "rejected", "R1: No price.", "R2: Line 4"),
        ("3", None, "bad-value"),
        (None, "rejected", "Rejected_Format"),
    ]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (tag("status", "Rejected") + tag("errorCode", "E1"), (None, "rejected", "E1")),
        (tag("errorCode", "E1"), (None, "rejected", "E1")),
        (acer_item(1, "Rejected_Format", "E1"), (None, "rejected", "E1")),
        (tag("status", "Accepted"), (None, None, "no-progress")),
        (acer_item(1, "Accepted"), (None, None, "no-progress")),
        ("", (None, None, "no-progress")),
    ],
)
def test_a_technical_receipt_can_reject_and_never_accepts(read, content, expected):
    assert outcomes(read(acer_receipt(content, part="technicalReceipt"))) == [expected]


def test_an_item_about_an_order_is_not_taken_for_the_trade_of_its_number(read):
    item = acer_item(1, "Accepted").replace("</g", tag("logicalRecordType", "OrderReport") + "</g")
    assert outcomes(read(acer_receipt(item))) == [("1", None, "no-progress")]


def test_a_receipt_without_its_parts_is_refused(read):
    with pytest.raises(Refused, match="no validationReceipt"):
        read(acer_receipt(part="otherReceipt"))
