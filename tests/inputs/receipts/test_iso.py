import re

import pytest
from lxml import etree

from cpml_uti.inputs.receipts import iso_parts, iso_stream
from cpml_uti.model.findings import Refused
from cpml_uti.model.receipts import Receipt
from tests.helpers.builders import ALDER, BIRCH, CEDAR
from tests.helpers.receipts import (
    STAMPED,
    enveloped,
    pairing,
    prefixed,
    reconciliation,
    rejection,
    rejections,
    side,
    state_report,
    tag,
    trade,
    trade_report,
)
from tests.helpers.support import REFERENCE, needs_reference

U1, U2, U3 = (f"{ALDER}T{number}" for number in (1, 2, 3))
LATER = "2026-03-03T11:00:00Z"
AMOUNT = '<Amt Ccy="EUR">{}</Amt>'.format
CRITERIA = tag(
    "ValtnMtchgCrit",
    tag("CtrctVal", tag("Val1", AMOUNT(5) + tag("Sgn", "false")) + tag("Val2", AMOUNT(7)))
    + tag("Tp", tag("Val1", "MTMA") + tag("Val2", "MTMA")),
) + tag("TxMtchgCrit/FctvDt/Val2", "2026-04-01")


def of(shows, uti, party=ALDER, other=BIRCH, **more):
    return Receipt(shows, uti, party, other, "emir", **more)


# Each file, with its kind, its time and its receipts.
FILES = {
    "state": (
        state_report(
            trade(U1, executed="2026-03-02T10:00:00Z", effective="2026-04-01", action="MODI"),
            trade("old-1", side(other=None, stamped=None)),
            trade(U2, side() + side(BIRCH, ALDER, "2026-03-03T12:00:00.25+01:00"), action="TERM"),
            day="2026-03-04",
        ),
        ("state-report", "2026-03-04T23:59:59Z"),
        [
            of(
                "accepted",
                U1,
                reported_at=STAMPED,
                trade_date="2026-03-02",
                effective_date="2026-04-01",
            ),
            of("accepted", "old-1", other=None),
            of("accepted", U2, reported_at=STAMPED, action="C"),
            of("accepted", U2, BIRCH, ALDER, reported_at=LATER, action="C"),
        ],
    ),
    "reports": (
        trade_report(
            *((name, trade(U1)) for name in ("New", "PosCmpnt", "Mod", "Crrctn", "Termntn", "Err")),
            ("Rvv", trade(U2, side(stamped=None))),
            day="2026-03-04",
        ),
        ("trade-report", "2026-03-04T23:59:59Z"),
        [
            *(of("sent", U1, time=STAMPED, action=one) for one in "NNMMCE"),
            of("sent", U2, action="N"),
        ],
    ),
    "rejections": (
        rejections(
            rejection(U1, ("R1", "No\n amount."), ("R2", None)),
            rejection(U2, status="ACPT", action="EROR"),
            rejection("old-1", status="NAUT", action=None, stamped=None, other=None),
            file_status="ACPT",
        ),
        ("rejections", "2026-03-04T23:59:59Z"),
        [
            of("rejected", U1, time=STAMPED, action="N", reasons=("R1: No amount.", "R2")),
            of("accepted", U2, time=STAMPED, action="E"),
            of("rejected", "old-1", other=None, time="2026-03-04T23:59:59Z", reasons=("NAUT",)),
        ],
    ),
    "reconciliation": (
        reconciliation(
            pairing("PARD", U1, criteria=CRITERIA),
            pairing("UNPR", U2, party=None, other=None, day="2026-03-06"),
            pairing(None, U3, other=CEDAR),
        ),
        ("reconciliation", "2026-03-06T23:59:59Z"),
        [
            of(
                "paired",
                U1,
                time="2026-03-05T23:59:59Z",
                differences=(("CtrctVal", "5 EUR false", "7 EUR"), ("FctvDt", "", "2026-04-01")),
            ),
            of("unpaired", U2, None, None, time="2026-03-06T23:59:59Z"),
            of("accepted", U3, other=CEDAR, time="2026-03-05T23:59:59Z", needs_no_report=True),
        ],
    ),
}
FORMS = {
    "bare": bytes,
    "envelope": enveloped,
    "prefixes": lambda file: enveloped(prefixed(file)),
    "another version": lambda file: re.sub(rb"(auth\.\d+\.001)\.\d+", rb"\1.09", file),
    "no namespace": lambda file: re.sub(rb' xmlns="[^"]*"', b"", file),
    "utf-16": lambda file: file.decode().encode("utf-16"),
    "spaced": lambda file: file.replace(b"><", b">\r\n <!-- <Stat> --> <").replace(b"T1<", b"T1 <"),
}
EMPTY = [
    state_report(),
    trade_report(),
    rejections(),
    reconciliation(),
    reconciliation(pairing("PARD")),
]


def without_lines(receipts):
    return [receipt._replace(line=None) for receipt in receipts.pages]


def outcomes(receipts):
    return [(one.shows, *(finding.code for finding in one.findings)) for one in receipts.pages]


def refusal(read, data):
    with pytest.raises(Refused) as raised:
        read(data, "a.xml")
    return raised.value.findings[0]


@needs_reference
@pytest.mark.parametrize("file", [*(file for file, _, _ in FILES.values()), *EMPTY], ids=len)
def test_these_files_are_valid_under_isos_schemas(file):
    version = re.search(rb"auth[.0-9]+", file)[0].decode()
    schema = etree.XMLSchema(file=str(REFERENCE / "iso20022" / f"{version}.xsd"))
    schema.assertValid(etree.fromstring(file))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", FILES)
def test_each_message_in_each_form(read, name, form):
    file, kind_and_time, expected = FILES[name]
    receipts = read(FORMS[form](file))
    assert (receipts[:2], without_lines(receipts)) == (kind_and_time, expected)


@pytest.mark.parametrize("name", FILES)
def test_a_piece_may_end_anywhere(read, name, monkeypatch):
    file, _, expected = FILES[name]
    for size in (1, 7, 100):
        monkeypatch.setattr(iso_stream, "PIECE", size)
        assert without_lines(read(enveloped(file))) == expected


@pytest.fixture
def in_parts(monkeypatch):
    """Sixty records are then a large file. Gives the count of each that was read as one stream."""
    monkeypatch.setattr(iso_parts, "PART", 2000)
    counts, pages = [], iso_parts.StateReport.pages

    def counting(report, file):
        found = list(pages(report, file))
        counts.append(sum(map(len, found)))
        return iter(found)

    monkeypatch.setattr(iso_parts.StateReport, "pages", counting)
    return counts


MANY = [f"{ALDER}N{number}" for number in range(60)]
LARGE = state_report(
    *(trade(uti, side(stamped=LATER if uti == MANY[9] else STAMPED)) for uti in MANY)
)


@pytest.mark.parametrize("form", FORMS)
def test_a_large_state_report_is_read_in_parts_where_it_can_be_cut(read, in_parts, form):
    receipts = read(FORMS[form](LARGE))
    assert [one.uti for one in receipts.pages] == MANY
    assert receipts.time == ("2026-03-06T05:00:00Z" if form in ("envelope", "prefixes") else LATER)
    if form != "spaced":
        assert [one.line for one in receipts.pages] == list(range(3, 63))
    assert in_parts == ([60] if form in ("utf-16", "spaced") else [])


def test_records_in_a_comment_stay_there_wherever_the_parts_end(read, in_parts):
    lines = LARGE.splitlines()
    for first in range(2, 40, 3):
        file = b"\n".join(
            [*lines[:first], b"<!--", *lines[first : first + 9], b"-->", *lines[first + 9 :]]
        )
        assert [one.uti for one in read(file).pages] == MANY[: first - 2] + MANY[first + 7 :]


@pytest.mark.parametrize(
    "file",
    [b"<!-- <Stat> -->" + LARGE, LARGE.replace(b"<Stat>", b"<Stat >", 1)],
    ids=["comment", "space"],
)
def test_the_heading_of_each_part_holds_no_record(read, in_parts, file):
    assert [one.uti for one in read(file).pages] == MANY


def test_a_fault_in_one_part_is_named_by_its_line_in_the_file(read, in_parts):
    assert refusal(read, LARGE.replace(b"N40<", b"N40&<")).line == 43
    assert refusal(read, LARGE[:-30]).code == "not-xml"


def test_a_record_far_down_a_file_has_its_line(read):
    file = rejections("\n" * 70_000 + rejection(None))
    assert read(file).pages[0].findings[0].line == 70_002


def test_a_long_file_keeps_each_records_group(read):
    utis = [f"{ALDER}N{number}" for number in range(1500)]
    groups = [
        pairing(("PARD", "UNPR")[at % 100 // 50], *utis[at : at + 50], other=f"{at:020}")
        for at in range(0, 1500, 50)
    ]
    found = [(one.uti, one.shows, one.other_party) for one in read(reconciliation(*groups)).pages]
    assert found == [
        (uti, ("paired", "unpaired")[at % 100 // 50], f"{at - at % 50:020}")
        for at, uti in enumerate(utis)
    ]


def test_a_state_reports_time_is_its_day_else_its_envelopes_else_its_latest(read):
    trades = trade(U1, side(stamped=LATER)), trade(U2)
    assert read(enveloped(state_report(*trades, day="2026-03-04"))).time == "2026-03-04T23:59:59Z"
    assert read(enveloped(state_report(*trades))).time == "2026-03-06T05:00:00Z"
    assert read(enveloped(state_report(*trades), None)).time == LATER
    assert read(state_report(trade(U1, side(stamped=None)))).time is None


@pytest.mark.parametrize("file", EMPTY, ids=len)
def test_an_empty_report_has_no_records(read, file):
    assert read(file).pages == []


def test_rejections_that_are_only_counted_are_warned_of(read):
    ((finding,),) = (one.findings for one in read(rejections(count=3)).pages)
    assert (finding.severity, "'3' rejected" in finding.message) == ("warning", True)


def test_a_rejected_file_is_a_failed_record(read):
    (receipt,) = read(rejections(file_status="CRPT")).pages
    assert (receipt.shows, receipt.findings[0].code) == (None, "file-rejected")
    assert "'day.xml' (X1)" in receipt.findings[0].message


def test_valuations_and_margins_are_skipped_even_without_a_uti(read):
    reports = trade_report(("ValtnUpd", trade(U1)))
    refused = rejections(rejection(U1, action="VALU"), rejection(None, action="MARU"))
    assert outcomes(read(reports)) + outcomes(read(refused)) == [(None, "no-progress")] * 3


@pytest.mark.parametrize(
    ("file", "code"),
    [
        (state_report(trade(None), trade(U2)), "missing-field"),
        (state_report(trade("U" * 256), trade(U2)), "bad-value"),
        (state_report(trade(U1, side(stamped="2026-02-30T10:00:00Z")), trade(U2)), "bad-value"),
        (trade_report(("Novel", trade(U1)), ("New", trade(U2))), "bad-value"),
        (rejections(rejection(U1, status=None), rejection(U2)), "missing-field"),
        (rejections(rejection(U1, action="WHAT"), rejection(U2)), "bad-value"),
        (rejections(rejection(None), rejection(U2)), "missing-field"),
        (reconciliation(pairing("MAYB", U1), pairing("PARD", U2)), "bad-value"),
        (reconciliation(pairing("PARD", None), pairing("PARD", U2)), "missing-field"),
    ],
    ids=lambda value: len(value),
)
def test_a_faulty_record_shows_nothing_and_spoils_no_other(read, file, code):
    faulty, sound = outcomes(read(file))
    assert (faulty, bool(sound[0])) == ((None, code), True)


def test_a_date_that_only_helps_to_find_a_trade_fails_no_record(read):
    (receipt,) = read(state_report(trade(U1, executed="soon", effective="2026-13-01"))).pages
    assert (receipt.shows, receipt.trade_date, receipt.effective_date) == ("accepted", None, None)


def test_a_repeated_element_does_not_pass_to_a_record_that_lacks_it(read):
    twice = trade(U1).replace("</TxId>", f"</TxId>{tag('TxId/UnqTxIdr', U2)}")
    assert [one.uti for one in read(state_report(twice, trade(None))).pages] == [U1, None]


def test_only_the_trades_own_uti_counts(read):
    prior = tag("PrrTxId/UnqTxIdr", U2)
    extra = tag("SplmtryData/Envlp/Stat", trade(U3))
    file = state_report(trade(None).replace("<TxData>", f"<TxData>{prior}"), trade(U1) + extra)
    assert [one.uti for one in read(file).pages] == [None, U1]


@pytest.mark.parametrize("name", FILES)
def test_a_file_that_is_cut_off_anywhere_is_refused(read, name):
    file = enveloped(FILES[name][0])
    assert {refusal(read, file[:end]).code for end in range(0, len(file), 37)} == {"not-xml"}


STATE = state_report(trade(U1))


@pytest.mark.parametrize(
    ("file", "code", "words"),
    [
        (b'<!DOCTYPE d [<!ENTITY e "x">]>' + STATE, "doctype", "DOCTYPE"),
        (STATE + STATE, "not-xml", "well-formed"),
        (enveloped(STATE + rejections()), "unknown-document", "several messages"),
        (STATE.replace(b"Stat>", b"State>"), "unknown-document", "no Stat in a TradData"),
        (
            enveloped(STATE.replace(b"TradStat", b"TradMrgnData")),
            "unknown-document",
            "'DerivsTradMrgnDataRpt'",
        ),
        (b"<TradeConfirmation/>", "unknown-document", "run `stamp`"),
        (state_report(trade(U1), day="yesterday"), "bad-value", "'yesterday'"),
        (
            STATE.replace(b"<TxData>", b"<TxData>" + b"<Note>a note</Note>" * 900_000),
            "too-large",
            "16 MiB",
        ),
    ],
    ids=lambda value: len(value),
)
def test_a_file_that_cannot_be_trusted_is_refused(read, file, code, words):
    finding = refusal(read, file)
    assert (finding.code, words in finding.message) == (code, True)


def test_long_and_many_texts_are_cut(read):
    (receipt,) = read(rejections(rejection(U1, *[("R1", "x" * 5000)] * 150))).pages
    assert (len(receipt.reasons), len(receipt.reasons[0])) == (50, 1000)
