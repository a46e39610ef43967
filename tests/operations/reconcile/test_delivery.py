"""Load types and delivery days. 1 August 2026 is a Saturday, and 31 October too."""

import re
from datetime import datetime, timedelta

import pytest

from cpml_uti import reconcile
from tests.helpers.builders import cli
from tests.helpers.reconciling import ROW, breaks, edited, run, sample, setting, table, trade
from tests.helpers.support import FIXTURES

PEAK_FAULT = FIXTURES / "faults" / "peak"
AUGUST = {"delivery_start": "2026-08-01", "delivery_end": "2026-08-31"}
WEEKDAYS = [day for day in range(1, 32) if day % 7 not in (1, 2)]


def at(day, hour=0):
    return datetime(2026, 8, 1) + timedelta(day - 1, hours=hour)


def delivering(intervals, stated="Custom"):
    """Each interval is a start and an end, and perhaps a capacity."""
    parts = "".join(
        f"<TimeIntervalQuantity><DeliveryStartDateAndTime>{start.isoformat()}"
        f"</DeliveryStartDateAndTime><DeliveryEndDateAndTime>{end.isoformat()}"
        f"</DeliveryEndDateAndTime><ContractCapacity>{[*capacity, 10][0]}</ContractCapacity>"
        "<Price>80.15</Price></TimeIntervalQuantity>"
        for start, end, *capacity in intervals
    )
    return edited(
        trade(),
        ("<TimeIntervalQuantity>.*</TimeIntervalQuantity>", parts),
        setting("LoadType", stated),
    )


def daily(days, start=8, end=20):
    return [(at(day, start), at(day, end)) for day in days]


def between(intervals):
    times = [at(1), *(time for interval in intervals for time in interval), at(32)]
    return list(zip(times[::2], times[1::2], strict=True))


BASE, PEAK = [(at(1), at(32))], daily(WEEKDAYS)
DOCUMENTS = [
    ("Base", delivering(BASE)),
    ("Base", delivering(daily(range(1, 32), 0, 24))),
    ("Base", delivering([(at(0, 23), at(31, 23))], "Base")),
    ("Peak", delivering(PEAK)),
    ("Peak", delivering(PEAK, "Base")),
    ("Peak", delivering(daily(WEEKDAYS, 7, 19), "Peak")),
    ("Peak", delivering(sorted([*PEAK, *((*idle, 0) for idle in between(PEAK))]))),
    ("Peak", delivering(BASE, "Peak")),
    ("OffPeak", delivering(between(PEAK))),
    ("Shaped", delivering(daily(range(1, 32)), "Peak")),
    ("Shaped", delivering(daily(range(1, 32), 0, 6))),
]


@pytest.mark.parametrize("scheme", ["efet", "acer"])
@pytest.mark.parametrize(("load", "document"), DOCUMENTS, ids=[load for load, _ in DOCUMENTS])
def test_the_hours_give_the_load_type_and_a_wrong_one_is_the_only_break(load, document, scheme):
    options = {"scheme": scheme, "parties": PEAK_FAULT / "parties.csv"}
    for theirs in ("Base", "Peak", "OffPeak", "Shaped"):
        (record,) = run([document], [table(ROW | AUGUST | {"load_type": theirs})], **options)
        assert breaks(record) == ({} if theirs == load else {"load_type": (load, theirs)})


@pytest.mark.parametrize("word", ["PEAK", "Peakload", "peak load", "PL", "Spitzenlast"])
def test_the_usual_words_for_a_load_type(word):
    (record,) = run([delivering(PEAK)], [table(ROW | AUGUST | {"Load": word})])
    assert (record.status, "load_type" in record.not_compared) == ("matched", False)


@pytest.mark.parametrize("cells", [{}, {"load_type": "Custom"}])
def test_a_row_without_a_load_type_says_so_and_has_the_peak_months_days(cells):
    (record,) = run([delivering(PEAK)], [table(ROW | AUGUST | cells)])
    assert (record.status, "load_type" in record.not_compared) == ("matched", True)


@pytest.mark.parametrize(
    ("intervals", "days", "expected"),
    [
        (PEAK, ("08-03", "08-31"), {}),
        (PEAK, ("08-04", "08-31"), {"delivery_start": ("2026-08-03", "2026-08-04")}),
        (PEAK, ("07-31", "08-31"), {"delivery_start": ("2026-08-03", "2026-07-31")}),
        (daily(range(3, 8)), ("08-03", "08-09"), {}),
        (daily([1, 2]), ("08-01", "08-02"), {}),
        (daily([1]), ("08-01", "08-02"), {"delivery_end": ("2026-08-01", "2026-08-02")}),
        (
            daily([3, 4, 6, 7]),
            ("08-03", "08-07"),
            {
                "delivery_start": ("2026-08-03, 2026-08-06", "2026-08-03"),
                "delivery_end": ("2026-08-04, 2026-08-07", "2026-08-07"),
            },
        ),
    ],
)
def test_peak_periods_are_equal_if_they_cover_the_same_days(intervals, days, expected):
    cells = {name: f"2026-{day}" for name, day in zip(AUGUST, days, strict=True)}
    (record,) = run([delivering(intervals)], [table(ROW | cells | {"load_type": "Peak"})])
    assert breaks(record) == expected


@pytest.mark.parametrize("intervals", [[(at(3), at(32))], [(at(1), at(9)), (at(10), at(32))]])
def test_base_load_is_delivered_on_weekends_too(intervals):
    (record,) = run([delivering(intervals)], [table(ROW | AUGUST | {"load_type": "Base"})])
    assert "delivery_start" in breaks(record)


@pytest.mark.parametrize(("load", "intervals"), [("Base", BASE), ("peak", PEAK)])
def test_the_load_type_says_what_a_last_day_means_as_a_maturity_date(load, intervals):
    cells = ROW | AUGUST | {"load_type": load, "maturity_date": "2026-08-31"}
    options = {"layouts": {"oak": {"end_is_last_day": True}}, "their_layout": "oak"}
    (record,) = run([delivering(intervals)], [table(cells)], **options)
    assert record.status == "matched"


def test_base_and_peak_with_the_same_other_terms_each_find_their_own_row():
    rows = (ROW | AUGUST | {"load_type": load} for load in ("Peak", "Base"))
    records = run([delivering(BASE), delivering(PEAK).replace(">A<", ">B<")], [table(*rows)])
    assert [(one.status, one.theirs[-1]) for one in records] == [("matched", "3"), ("matched", "2")]


def test_a_remit_records_load_type_and_its_british_day():
    remit = FIXTURES / "conformance" / "remit"
    record = (remit / "reports" / "table1-buy-and-sell.xml").read_text()
    record = edited(record, ("<deliveryProfile>", "<loadType>BL</loadType><deliveryProfile>"))
    british = edited(
        record.replace("2026-04-01", "2026-03-31"), setting("loadDeliveryStartTime", "23:00:00")
    )
    cells = {"trade_date": "2026-02-19", "delivery_start": "2026-04-01", "unit_price": "122.51"}
    for ours in (record, british):
        pair, _ = run([ours], [table(cells | {"load_type": "Peak"})], parties=remit / "parties.csv")
        assert breaks(pair) == {"load_type": ("BL", "Peak")}


def test_gas_has_no_load_type_to_compare():
    cells = {"trade_date": "2026-08-14", "delivery_start": "2027-05-01", "capacity": "51000"}
    (record,) = run([sample("for-gas-pence")], [table(cells | {"load_type": "Day"})])
    assert (record.status, "load_type" in record.not_compared) == ("matched", True)


@pytest.fixture
def peak_settings(tmp_path):
    """The fault's layout, with the load types."""
    text = (PEAK_FAULT / "cpml-uti.toml").read_text()
    (tmp_path / "s.toml").write_text(re.sub(r'(\w+)" = \{', r'\1" = { load_type = "\1",', text))
    return tmp_path / "s.toml"


def test_the_fault_peak(peak_settings):
    options = {"config": peak_settings, "parties": PEAK_FAULT / "parties.csv"}
    found = [
        breaks(record)
        for recap in ("pk.csv", "pk2.csv")
        for record in reconcile(PEAK_FAULT, PEAK_FAULT / recap, their_layout="oak", **options)
    ]
    wrong_load = {"load_type": ("Base", "Peak")}
    assert found == [wrong_load, {}, wrong_load, {"unit_price": ("95.50", "95.05")}]


def test_the_command_shows_a_wrong_load_type(peak_settings):
    options = "--config", peak_settings, "--parties", PEAK_FAULT / "parties.csv"
    result = cli("reconcile", PEAK_FAULT, PEAK_FAULT / "pk.csv", "--their-layout", "oak", *options)
    assert (result.exit_code, "load_type: ours Base, theirs Peak" in result.stdout) == (1, True)
