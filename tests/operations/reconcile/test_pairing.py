"""Clones, look-alikes, ties and crowds."""

from pathlib import Path

import pytest

from benchmarks.reconciliation import mistakes, write_day
from cpml_uti import reconcile
from cpml_uti.schemes.efet.algorithm import digest
from tests.helpers.reconciling import (
    ALDER,
    BIRCH,
    CEDAR,
    LARCH,
    breaks,
    brokers,
    codes,
    reported,
    run,
    save,
    statuses,
    trade,
)

HASH = digest(f"{ALDER}{BIRCH}2026-03-02PowerFOR2026-04-012026-05-017200.0000577080.0000EUR")
FIRST, SECOND = f"{BIRCH}{HASH}01", f"{BIRCH}{HASH}02"
NOON = 12 * 3600


@pytest.fixture
def paired(tmp_path):
    """The records by the names of their files: `a b`, `a -` or `- b`."""

    def by_name(ours, theirs):
        sides = (
            save(tmp_path / side, **{name: make(name, **terms) for name, terms in trades.items()})
            for side, make, trades in (("ours", trade, ours), ("theirs", brokers, theirs))
        )
        return {
            " ".join(Path(path or "-").stem for path in (record.ours, record.theirs)): record
            for record in reconcile(*sides)
        }

    return by_name


def test_clones_pair_by_their_terms_and_crossed_numbers_are_pointed_out(paired):
    records = paired(
        {"a": {"area": "P", "uti": FIRST}, "b": {"area": "Q", "uti": SECOND}},
        {"x": {"area": "Q", "uti": FIRST}, "y": {"area": "P", "uti": SECOND}},
    )
    assert list(records) == ["a y", "b x"]
    assert breaks(records["a y"]) == {"uti": (FIRST, SECOND)}
    assert codes(records["b x"]) == ["crossed-running-numbers"]
    assert records["b x"].running_number == "02"


def test_equal_clones_pair_by_their_utis(paired):
    records = paired({"a": {"uti": FIRST}, "b": {"uti": SECOND}}, {"x": {"uti": SECOND}})
    assert list(records) == ["a -", "b x"]
    assert codes(records["a -"]) == ["clone"]


def test_the_clone_left_over_is_the_one_at_another_time(paired):
    records = paired({"a": {"second": 100}, "b": {"second": NOON}}, {"x": {"second": NOON + 5}})
    assert list(records) == ["a -", "b x"]


@pytest.mark.parametrize(("uti", "said"), [(ALDER + FIRST[20:], ["other-prefix"]), ("OWN1", [])])
def test_other_utis_are_a_break(uti, said):
    (record,) = run([trade(uti=FIRST)], [brokers(uti=uti)])
    assert (list(breaks(record)), codes(record)) == (["uti"], said)


def test_one_uti_pairs_whatever_the_terms():
    assert statuses([trade(uti=FIRST)], [brokers(uti=FIRST, price=1, capacity=1)]) == ["differs"]


def test_equal_hashes_pair_even_in_a_tie_but_say_so(paired):
    records = paired({"a": {"area": "P"}}, {"x": {"area": "Q"}, "y": {"area": "R"}})
    assert list(records) == ["a x", "- y"]
    assert codes(records["a x"]) == ["ambiguous-pair"]
    assert "y.xml" in records["a x"].findings[0].message


@pytest.mark.parametrize(
    "terms",
    [
        {"price": 81, "capacity": 20},
        {"price": 81, "area": "P"},
        {"price": 81, "seller": CEDAR},
        {"capacity": 20, "date": "2026-03-03"},
        {"buyer": CEDAR, "seller": ALDER},
        {"buyer": CEDAR, "seller": LARCH},
    ],
)
def test_trades_two_slips_apart_stay_unpaired(terms):
    assert statuses([trade()], [brokers(**terms)]) == ["only-ours", "only-theirs"]


@pytest.mark.parametrize("rival", [{"price": "80.25"}, {"capacity": 20}, {"seller": CEDAR}])
def test_equally_near_trades_stay_unpaired_and_name_each_other(paired, rival):
    records = paired({"a": {}}, {"x": {"price": "80.05"}, "y": rival})
    assert list(records) == ["a -", "- x", "- y"]
    assert all(codes(record) == ["ambiguous-pair"] for record in records.values())
    assert all(name in records["a -"].findings[0].message for name in ("x.xml", "y.xml"))


def test_a_far_nearer_price_pairs_with_a_warning(paired):
    records = paired({"a": {}}, {"x": {"price": 95}, "y": {"price": "80.16"}})
    assert list(records) == ["a y", "- x"]
    assert codes(records["a y"]) == ["ambiguous-pair"]


def test_the_trade_time_settles_a_tie(paired):
    records = paired(
        {"a": {"second": NOON}},
        {"x": {"price": "80.16", "second": 100}, "y": {"price": 95, "second": NOON + 9}},
    )
    assert (list(records), codes(records["a y"])) == (["a y", "- x"], [])


def test_a_shared_trade_id_settles_a_tie():
    theirs = [reported(brokers(id, price=price), "N", id) for id, price in (("T2", 81), ("T1", 82))]
    pair, _ = run([reported(trade(), "N", "T1")], theirs)
    assert breaks(pair)["interval[1].price"] == ("80.15", "82")


def test_clones_with_one_and_the_same_slip_are_no_tie():
    records = run([trade("1"), trade("2")], [brokers(id, seller=CEDAR) for id in "12"])
    assert [(record.status, codes(record)) for record in records] == [("differs", [])] * 2


@pytest.mark.parametrize(
    ("delay", "expected"),
    [
        (5, [("only-ours", ["look-alike"]), ("only-theirs", ["look-alike"])]),
        (3600, [("differs", [])]),
    ],
)
def test_another_time_means_another_trade_only_where_the_clocks_agree(delay, expected):
    ours = [trade(f"{n}", price=n, second=n) for n in range(10)]
    theirs = [brokers(f"{n}", price=n, second=n + delay) for n in range(10)]
    records = run([*ours, trade(second=NOON)], [*theirs, brokers(price=81, second=NOON + 3600)])
    assert [(record.status, codes(record)) for record in records[10:]] == expected


def test_a_pair_among_look_alikes_that_nothing_bears_out_has_a_warning():
    _, guess = run([trade("1", price=1), trade()], [brokers("1", price=1), brokers(price=81)])
    assert (guess.status, codes(guess)) == ("differs", ["ambiguous-pair"])


def test_a_crowd_of_wrong_prices_pairs_by_time(paired):
    records = paired(
        {f"a{n}": {"price": n, "second": 200 * n} for n in range(60)},
        {f"x{n}": {"price": 900 - n, "second": 200 * n + 3} for n in range(60)},
    )
    assert set(records) == {f"a{n} x{n}" for n in range(60)}


def test_a_crowd_of_clones_that_all_differ_pairs_off():
    ours = [trade(f"{n}", area=f"P{n}") for n in range(60)]
    assert statuses(ours, [brokers(f"{n}", area=f"Q{n}") for n in range(60)]) == ["differs"] * 60


def test_a_busy_day_has_every_break_found_on_any_number_of_cores(tmp_path):
    truths = write_day(tmp_path, 600)
    records = reconcile(tmp_path / "ours", tmp_path / "theirs", jobs=2)
    assert sum(not record.ok for record in records) == 24
    assert mistakes(truths, [record.to_dict() for record in records]) == (0, 0)
    assert records == reconcile(tmp_path / "ours", tmp_path / "theirs")
    one, other = [record for record in records if record.status == "differs"][:2]
    one.theirs, other.theirs = other.theirs, one.theirs
    assert mistakes(truths, [record.to_dict() for record in records]) == (2, 2)
