from datetime import datetime

import pytest

from cpml_uti import Parties, SetupError
from cpml_uti.model.findings import Refused
from cpml_uti.model.receipts import Receipt
from tests.helpers.builders import ALDER
from tests.helpers.table_cases import saved, workbook


def test_a_row_gives_the_progress_that_it_names(read, tmp_path):
    (tmp_path / "parties.csv").write_text(f"name,lei\nAlder,{ALDER}\n")
    table = "UTI;Status;Regime;Reason;Time;Reporting party\n"
    table += 'U1;Rejected;EMIR;"No\namount";13.03.2026 10:00;Alder\nU2;paired;;ignored;;\n'
    receipts = read(table.encode(), parties=Parties.of(tmp_path / "parties.csv"))
    time = "2026-03-13T10:00:00Z"
    assert receipts[:2] == ("table", time)
    assert receipts.pages == [
        Receipt("rejected", "U1", ALDER, None, "emir", time, reasons=("No amount",), line=2),
        Receipt("paired", "U2", line=3),
    ]


@pytest.mark.parametrize(
    ("cell", "time"),
    [
        ("2026-03-13", "2026-03-13T23:59:59Z"),
        ("2026-03-13+01:00", "2026-03-13T23:59:59Z"),
        ("2026-03-13T00:30:05.25+01:00", "2026-03-12T23:30:05Z"),
        ("2026-03-13 10:30-05:00", "2026-03-13T15:30:00Z"),
        ("2026-03-13 10:30:00 +0100", "2026-03-13T09:30:00Z"),
        ("3/13/2026 12:05 AM UTC", "2026-03-13T00:05:00Z"),
        ("13 Mar 2026 24:00", "2026-03-14T00:00:00Z"),
        (datetime(2026, 3, 13, 9, 5), "2026-03-13T09:05:00Z"),
    ],
)
def test_a_time_as_people_write_it(read, cell, time):
    (receipt,) = read(saved(workbook([["uti", "status", "time"], ["U1", "accepted", cell]]))).pages
    assert receipt.time == time


def test_a_layout_translates_a_portals_words(read):
    layout = {
        "columns": {"uti": "Reference", "status": "State"},
        "fixed": {"regime": "emir"},
        "words": {"status": {"ACK": "accepted", "NACK": "rejected"}},
    }
    table = b"Reference,State\nU1,ack\nU2,NACK\nU3,HELD\n"
    *known, unknown = read(table, layout="portal", layouts={"portal": layout}).pages
    assert [(one.shows, one.regime) for one in known] == [
        ("accepted", "emir"),
        ("rejected", "emir"),
    ]
    assert (unknown.uti, unknown.findings[0].advice[0].setting) == ("U3", "layout")


@pytest.mark.parametrize(
    ("row", "code"),
    [
        (",accepted,emir,", "missing-field"),
        ("U1,,emir,", "bad-value"),
        ("U1,accepted,mifir,", "bad-value"),
        ("U1,accepted,emir,03/04/2026", "bad-value"),
        ("U1,accepted,emir,,more", "bad-value"),
    ],
)
def test_a_faulty_row_shows_nothing(read, row, code):
    faulty, sound = read(f"uti,status,regime,time\n{row}\nU2,sent,,\n".encode()).pages
    assert (faulty.shows, faulty.findings[0].code, faulty.findings[0].line) == (None, code, 2)
    assert sound.shows == "sent"


def test_a_table_needs_uti_and_status(read):
    with pytest.raises(Refused, match="status"):
        read(b"uti,regime,time\nU1,emir,\n")
    with pytest.raises(SetupError, match="no field 'price'"):
        read(b"uti,status\nU1,sent\n", columns={"price": "P"})
