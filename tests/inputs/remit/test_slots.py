import json
import re

import pytest
from lxml import etree

import cpml_uti
from tests.helpers.builders import cli
from tests.helpers.remit_records import (
    PARTIES,
    UTI,
    Report,
    assert_officially_valid,
    outcomes,
    table1,
    table2,
    tag,
)
from tests.helpers.serving import serving
from tests.helpers.support import REFERENCE, json_lines, made

DEAL = Report()
DEALS = [DEAL.but(price=f"{50 + n}", time=f"2026-03-0{n + 1}T10:00:00Z") for n in range(5)]
VENUE = DEAL.but(venue="<mic>XMIC</mic>", slot="VENUE-1")


def indented(data):
    return etree.tostring(etree.fromstring(data.replace(b"\n", b"")), pretty_print=True).decode()


def prefixed(data):
    return re.sub("<(/?)", r"<\1é:", indented(data)).replace("xmlns=", "xmlns:é=")


WAYS_OF_SAVING = {
    "compact": lambda data: data,
    "windows": lambda data: b"\xef\xbb\xbf" + indented(data).replace("\n", "\r\n").encode(),
    "tabs": lambda data: indented(data).replace("  ", "\t").encode(),
    "prefix": lambda data: prefixed(data).encode(),
    "utf-16": lambda data: ('<?xml version="1.0" encoding="UTF-16"?>' + prefixed(data)).encode(
        "utf-16"
    ),
    "latin": lambda data: b'<?xml version="1.0" encoding="ISO-8859-1"?><!-- \xfc <a> -->' + data,
    "decoys": lambda data: data.replace(
        b"<tradingCapacity>",
        f"<!-- <{UTI}/><contractId/> --><?x <{UTI}>?><tradingCapacity>".encode(),
    ),
}


@pytest.mark.parametrize("saved", WAYS_OF_SAVING.values(), ids=WAYS_OF_SAVING)
@pytest.mark.parametrize(("file", "uti"), [(table1, Report.uti), (table2, Report.contract_uti)])
def test_every_kind_of_slot_is_filled_in_the_files_own_layout(stamp, saved, file, uti):
    slots = ("", None, "REF-7", "AGREED-1", "\t")
    waiting = [one.but(slot=slot) for one, slot in zip(DEALS, slots, strict=True)]
    filled = [one if one.slot == "AGREED-1" else one.but(slot=uti(one)) for one in waiting]
    record = stamp(saved(file(*waiting)), allow="uti-form")
    assert record.xml == saved(file(*filled))
    assert [one.trade_id for one in record.records] == [None, None, "7", None, None]
    if REFERENCE.is_dir():
        assert_officially_valid(record.xml)


def test_an_absent_slot_goes_where_the_schema_wants_it(stamp):
    executed = b"</transactionTime><executionTime>2026-03-02T10:16:00Z</executionTime>"

    def file(*slots):
        reports = DEALS[0].but(slot=slots[0]), DEALS[1].but(slot=slots[1], additional="OLD-1")
        return table1(*reports).replace(b"</transactionTime>", executed)

    assert stamp(file(None, None)).xml == file(DEALS[0].uti(), DEALS[1].uti())
    timeless = re.sub(b"<transactionTime>.*</transactionTime>", b"", table1(DEAL.but(slot=None)))
    assert "no-slot" in outcomes(stamp(timeless, lenient=True))[0]


def test_namesakes_of_the_slot_elsewhere_are_left_alone(stamp):
    order = tag("OrderReport", tag("transactionTime", "x"), tag(UTI, ""))
    before = tag("other", tag(UTI, ""), order) + tag("OrderList", order * 3)

    def file(*reports):
        return table1(*reports, before=before).replace(
            b"<actionType>", f'<{UTI} xmlns="urn:a"/><actionType>'.encode()
        )

    filled = [one.but(slot=one.uti()) for one in DEALS]
    assert stamp(file(VENUE, *DEALS)).xml == file(VENUE, *filled)


@pytest.mark.parametrize(
    ("data", "code"),
    [
        (table1(DEAL.but(slot="A.1")), "bad-value"),
        (table1(DEAL.but(slot="A:1")), "bad-value"),
        (table1(DEAL.but(slot=" A-1")), "bad-value"),
        (table1(DEAL.but(slot="A1" * 51)), "bad-value"),
        (table1(DEAL.but(slot="TBC")), "bad-value"),
        (table2(DEAL.but(slot="A 1")), "bad-value"),
        (table1(DEAL.but(slot="<a/>")), "bad-value"),
        (table1(DEAL).replace(f"<{UTI}></{UTI}>".encode(), b"A-1"), "bad-value"),
        (table1(DEAL).replace(f"<{UTI}></{UTI}>".encode(), f"<{UTI}/>".encode() * 2), "bad-value"),
        (table1(DEAL.but(linked="REF-1")), "bad-value"),
        (table1(DEAL.but(additional="REF-1")), "bad-value"),
        (table1(VENUE.but(slot="A.1")), "bad-value"),
        (table1(VENUE.but(slot="")), "missing-field"),
        (table1(VENUE.but(slot="REF-1")), "missing-field"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_may_not_stand_in_a_slot(stamp, data, code):
    assert outcomes(stamp(data)) == [("failed", None, code)]


def test_what_may(stamp):
    for data, uti in (
        (table1(DEAL.but(slot=" A 1 ", linked="OTHER-1"), version="V2"), "A 1"),
        (table2(DEAL.but(slot="A:1")), "A:1"),
        (table1(DEALS[0].but(slot="MY-REF-1")), "MY-REF-1"),
    ):
        record = stamp(data, allow="uti-form")
        assert (outcomes(record), record.xml) == ([("kept", uti, "uti-form")], data)


def test_acers_form_is_never_replaced(stamp):
    data = table1(DEAL.but(slot=DEAL.uti("007"), linked=DEALS[0].uti()), DEALS[2].but(slot="T2"))
    record = stamp(data, slot_id_from=".+")
    assert outcomes(record) == [("kept", DEAL.uti("007")), ("issued", DEALS[2].uti())]
    assert record.records[1].trade_id == "T2"


def test_the_records_own_marketplace_decides(stamp):
    data = table1(VENUE.but(slot="")).replace(b"<mic>XMIC</mic>", b"<bil>XBIL</bil>", 1)
    assert outcomes(stamp(data)) == [("failed", None, "missing-field")]


@pytest.mark.parametrize("data", [table1(), table1(VENUE)], ids=["no trade", "marketplace"])
def test_a_file_that_needs_nothing_passes_with_no_ledger(data):
    record = cpml_uti.stamp(data, with_reply=True)
    assert (outcomes(record), record.xml, record.reply) == ([("skipped", None)], data, None)


def test_recording_only_empties_no_slot(stamp):
    data = table1(
        DEALS[0].but(slot="REF-1"), DEALS[1].but(slot="AGREED-1"), DEALS[2].but(slot=None)
    )
    record = stamp(data, record_only=True, allow="uti-form")
    assert ([one.status for one in record.records], record.xml) == (
        ["skipped", "kept", "skipped"],
        data,
    )


def test_a_drop_folder_takes_a_file_whole_or_not_at_all(tmp_path):
    (inbox := tmp_path / "in").mkdir()
    (inbox / "a.xml").write_bytes(table1(DEALS[0], DEALS[1].but(side="C"), VENUE))
    (inbox / "b.xml").write_bytes(table1(DEALS[0], VENUE).replace(b"Number>1<", b"Number>017<"))
    folders = [
        part for name in ("out", "done", "failed") for part in (f"--{name}", tmp_path / name)
    ]
    ledger = made(tmp_path / "l.db")
    options = ("--ledger", ledger, "--parties", PARTIES, "--report", tmp_path / "r.csv")
    result = cli("stamp", inbox, *folders, *options, "--json")
    assert [(one["record"], one["status"], one["uti"]) for one in json_lines(result.stdout)] == [
        *[(1, "skipped", None), (2, "failed", None), (3, "skipped", None)],
        *[(17, "issued", DEALS[0].uti()), (2, "skipped", None)],
    ]
    assert result.exit_code == 1
    moved = {str(path.relative_to(tmp_path).as_posix()) for path in tmp_path.glob("*/*.xml")}
    assert moved == {"out/b.xml", "done/b.xml", "failed/a.xml"}
    (reasons,) = (tmp_path / "failed").glob("*.json")
    assert json.loads(reasons.read_text())["records"][1]["findings"][0]["code"] == "bad-value"
    assert DEALS[0].uti() in (tmp_path / "r.csv").read_text("utf-8-sig")


def test_standard_output_gets_the_file_once(tmp_path):
    options = ("--ledger", made(tmp_path / "l.db"), "--parties", PARTIES)
    result = cli("stamp", "-", *options, input=table1(*DEALS))
    assert result.stdout_bytes == table1(*(one.but(slot=one.uti()) for one in DEALS))


def test_over_http():
    data, filled = table1(*DEALS[:2]), table1(*(one.but(slot=one.uti()) for one in DEALS[:2]))
    with serving("--ledger=l.db", f"--parties={PARTIES}") as server:
        client = server.http
        assert client.post("/v1/stamp", content=data).content == filled
        for places, status in (("stamp", "kept"), ("explain", "computed"), ("verify", "match")):
            answer = client.post(
                f"/v1/{places}", content=filled, headers={"Accept": "application/json"}
            )
            records = [(one["record"], one["status"]) for one in answer.json()["records"]]
            assert (answer.status_code, records) == (200, [(1, status), (2, status)])
        assert client.post("/v1/stamp", content=table1(DEAL.but(side="C"))).status_code == 422
