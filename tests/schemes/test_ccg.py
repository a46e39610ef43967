"""The example rows of section 12 of CC&G's description, with blanks between their columns."""

import pytest

from cpml_uti import generate, generate_event, scheme_fields
from cpml_uti.model.findings import SetupError
from tests.helpers.table_cases import as_csv, codes, csv_rows, grid, only_error, run, written

ISIN = "IT0123456789"
TRADE = {
    "participant": "12345",
    "trade_date": "2014-01-06",
    "isin": ISIN,
    "trade_number": "ABCDEF123456",
    "side": "B",
}
TRADE_UTI = "000CGIT0001234520140106IT0123456789ABCDEF123456BC"
NEXT_DAY = {"participant": "12345", "trade_date": "2014-01-07", "isin": ISIN}
GIVE_UP = TRADE | {"event": "give-up", "receiver": "13579"}
SPLIT = TRADE | {
    "event": "split",
    "participant": "54321",
    "side": "S",
    "new_trade_number": "CCG800020, CCG800021, CCG800022",
}
CASCADE = {
    "event": "cascade",
    "participant": "67890",
    "trade_date": "2013-12-27",
    "position": "short",
    "new_isin": [f"ITED{kind}201400{n}" for kind in "MQ" for n in (1, 2, 3)],
    "new_trade_number": [f"CCG850000{n}" for n in range(1, 7)],
}
TRANSFER = NEXT_DAY | {
    "event": "transfer",
    "position": "S",
    "account": "House",
    "receiver": "13579",
    "receiver_account": "C",
    "request_key": "x" * 18 + "173027001" + "yz",
}
CORPORATE = NEXT_DAY | {
    "event": "corporate",
    "position": "short",
    "account": "C",
    "subaccount": "SUBA",
    "isin": "ITC123456789",
    "new_isin": "ITE123456789",
}


def uti(columns):
    return "000CGIT000" + columns.replace(" ", "")


def test_trades_positions_and_references():
    assert generate("ccg-trade", TRADE).uti == TRADE_UTI
    sold = generate("ccg-trade", TRADE | {"participant": 54321, "side": "sell"})
    assert sold.uti == uti("54321 20140106 IT0123456789 ABCDEF123456 S C")
    assert generate("ccg-trade", TRADE | {"chain": "T"}).uti == TRADE_UTI[:-1] + "T"
    house = {"participant": "12345", "account": "H", "subaccount": "*OMN", "isin": ISIN}
    client = {"participant": "54321", "account": "C", "subaccount": "SUB1", "isin": ISIN}
    assert generate("ccg-position", house).uti == "000CGIT000 12345H*OMNIT0123456789"
    assert generate("ccg-position", house | {"indicator": "L"}).uti == uti("L12345H*OMN" + ISIN)
    assert generate("ccg-position", client | {"indicator": "S"}).uti == uti("S54321CSUB1" + ISIN)
    reference = {name: TRADE[name] for name in ("trade_date", "isin", "trade_number")}
    assert generate("ccg-trn", reference).uti == "20140106IT0123456789ABCDEF123456"


@pytest.mark.parametrize(
    ("fields", "rows"),
    [
        (
            GIVE_UP,
            """cancel 12345 20140106 IT0123456789 ABCDEF123456 B C
            new 13579 20140106 IT0123456789 ABCDEF123456 B C""",
        ),
        (GIVE_UP | {"same_day": True}, "new 13579 20140106 IT0123456789 ABCDEF123456 B C"),
        (
            SPLIT,
            """cancel 54321 20140106 IT0123456789 ABCDEF123456 S C
            new 54321 20140106 IT0123456789 CCG800020 S C
            new 54321 20140106 IT0123456789 CCG800021 S C
            new 54321 20140106 IT0123456789 CCG800022 S C""",
        ),
        (
            CASCADE,
            """new 67890 20131227 ITEDM2014001 CCG8500001 S C
            new 67890 20131227 ITEDM2014002 CCG8500002 S C
            new 67890 20131227 ITEDM2014003 CCG8500003 S C
            new 67890 20131227 ITEDQ2014001 CCG8500004 S C
            new 67890 20131227 ITEDQ2014002 CCG8500005 S C
            new 67890 20131227 ITEDQ2014003 CCG8500006 S C""",
        ),
        (
            TRANSFER,
            """new 12345 20140107 IT0123456789 H00173027001 B C
            new 13579 20140107 IT0123456789 C00173027001 S C""",
        ),
        (
            NEXT_DAY | {"event": "early-exercise", "account": "H", "subaccount": "*OMN"},
            "new 12345 20140107 IT0123456789 H*OMN0000000 S C",
        ),
        (
            NEXT_DAY
            | {"event": "expiry-exercise", "participant": "13579"}
            | {"account": "C", "subaccount": "SUB1"},
            "new 13579 20140107 IT0123456789 CSUB10000000 S C",
        ),
        (
            NEXT_DAY | {"event": "assignment", "account": "C", "subaccount": "SUB2"},
            "new 12345 20140107 IT0123456789 CSUB20000000 B C",
        ),
        (
            CORPORATE,
            """new 12345 20140107 ITC123456789 CSUBA2359591 B C
            new 12345 20140107 ITE123456789 CSUBA2359592 S C""",
        ),
    ],
)
def test_events(fields, rows):
    expected = [(row.split()[0], uti(row.split(None, 1)[1])) for row in rows.splitlines()]
    records = generate_event(fields, allow="check-digit")  # some published ISINs are made up
    assert [(record.action, record.uti) for record in records] == expected


@pytest.mark.parametrize(
    ("fields", "sides"), [(CASCADE, "B" * 6), (TRANSFER, "SB"), (CORPORATE, "SB")]
)
def test_a_long_position_reverses_the_sides(fields, sides):
    records = generate_event(fields | {"position": "long"}, allow="check-digit")
    assert "".join(record.uti[-2] for record in records) == sides


@pytest.mark.parametrize("event", ["position-rectification", "client-code-change"])
def test_some_events_report_nothing(event):
    (record,) = generate_event({"event": event})
    assert (record.status, record.uti, record.ok) == ("skipped", None, True)


@pytest.mark.parametrize(
    ("fields", "field", "value"),
    [
        (GIVE_UP, "receiver", ""),
        (GIVE_UP, "participant", "123456"),
        (GIVE_UP, "trade_number", "A" * 13),
        (GIVE_UP, "isin", "it0123456789"),
        (GIVE_UP, "uti", TRADE_UTI),
        (SPLIT, "new_trade_number", list("123456789")),
        (SPLIT, "new_trade_number", "1 1"),
        (CASCADE, "new_trade_number", "1"),
        (TRANSFER, "request_key", "1" * 26),
        (CORPORATE, "subaccount", "SUB"),
        (CORPORATE, "new_isin", [ISIN, ISIN]),
    ],
)
def test_refusals(fields, field, value):
    (record,) = generate_event(fields | {field: value})
    assert only_error(record).path == field


def test_a_split_has_up_to_eight_parts():
    assert len(generate_event(SPLIT | {"new_trade_number": list("12345678")})) == 9


def test_an_event_is_not_one_record():
    with pytest.raises(SetupError, match="generate_event"):
        generate("ccg-event", GIVE_UP)


def test_lost_zeros_come_back_and_a_failed_check_digit_only_warns():
    sound = generate("ccg-trade", TRADE | {"participant": 45.0, "isin": "US0378331005"})
    assert (sound.uti[10:15], sound.findings) == ("00045", [])
    slip = TRADE | {"isin": "US0378331006"}
    assert codes(generate("ccg-trade", slip)) == ["check-digit"]
    assert only_error(generate("ccg-trade", slip, strict=True)).code == "check-digit"


def test_a_kept_identifier_is_compared_with_its_fields_if_they_can_be_read():
    trade = TRADE | {"isin": "US0378331005", "uti": TRADE_UTI}
    differing, unreadable = run(as_csv(grid(trade, trade | {"side": "?"})), "ccg-trade")
    assert (differing.status, differing.uti) == (unreadable.status, unreadable.uti)
    assert (differing.status, differing.uti) == ("kept", TRADE_UTI)
    assert codes(differing) == ["terms-changed"]


def test_an_event_table_has_each_rows_reports_in_one_cell():
    table = as_csv(grid(GIVE_UP, SPLIT))
    assert [record.row for record in run(table, "ccg-event")] == [2, 2, 3, 3, 3, 3]
    once = written(table, "ccg-event")
    assert (
        csv_rows(once)[1][-3] == f"cancel {TRADE_UTI}; new {TRADE_UTI.replace('12345', '13579', 1)}"
    )
    assert {record.status for record in run(once, "ccg-event")} == {"kept"}
    assert written(once, "ccg-event") == once


def test_each_event_says_which_fields_it_takes_and_needs():
    fields = [field.to_dict() for field in scheme_fields()["ccg-event"]]

    def listed(event, key):
        return {field["name"] for field in fields if event in field[key]}

    trade = {"participant", "trade_date", "isin", "trade_number", "side"}
    assert listed("give-up", "needed_by") == trade | {"receiver"}
    assert listed("give-up", "events") == trade | {"receiver", "chain", "same_day"}
    assert listed("assignment", "events") - trade == {"account", "subaccount", "chain"}
    assert listed("client-code-change", "events") == set()
    assert [field["name"] for field in fields if not field["events"]] == ["event", "uti"]
