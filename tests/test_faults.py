"""The inputs that release 1 got wrong, where the ledger decides. fixtures/faults has them."""

import pytest

import cpml_uti
from tests.helpers.builders import Deal, cli, codes
from tests.helpers.ledger_tools import imported, outcomes, refused
from tests.helpers.support import FIXTURES

FAULTS = FIXTURES / "faults"
OPTIONS = {"parties": FAULTS / "parties.csv", "trade_id_from": "_([0-9]+)@"}


@pytest.fixture
def run(ledger_location):
    def one_run(*names, **options):
        paths = [path for name in names for path in sorted(FAULTS.glob(name))]
        with cpml_uti.stamp_all(paths, ledger=ledger_location, **OPTIONS | options) as batch:
            return outcomes(batch)

    return one_run


def hashed(name):
    return cpml_uti.explain(next(FAULTS.glob(name)), parties=OPTIONS["parties"]).uti


def test_a_stand_in(run):
    uti = hashed("stand-in/1*")
    assert [run(f"stand-in/{n}*")[0][:3] for n in "12"] == [("issued", uti), refused("bad-value")]
    assert run("stand-in/3*")[0][:2] == ("reused", uti)
    rows = cpml_uti.generate_table("acer", FAULTS / "stand-in" / "rows.csv")
    assert outcomes(rows) == [refused("bad-value")] * 2


def test_a_novation(run):
    run("novation/1*")
    assert run("novation/2*") == [refused("party-changed")]


def test_a_cancellation_that_sorts_first(run, ledger_location):
    assert [status for status, *_ in run("cancellation-first/*")] == ["skipped", "issued"]
    with cpml_uti.Ledger(ledger_location) as ledger:
        assert [trade.cancelled for trade in ledger.trades()] == [True]


def test_imported_zeros(run, ledger_location):
    history = FAULTS / "imported-zeros" / "history.csv"
    assert imported(ledger_location, history, parties=OPTIONS["parties"]).ok
    assert run("imported-zeros/*.xml") == [refused("ambiguous-trade")]


def test_a_failed_answer(run):
    results = [run(f"failed-answer/{number}*")[0] for number in "123"]
    assert (results[1][2:], results[2]) == (("other-uti",), ("reused", hashed("failed-answer/1*")))


@pytest.mark.parametrize("fourth", ["4-error-no", "4-error-old"])
def test_an_error_report(run, fourth):
    old, new = hashed("error-report/1*"), "ZZZ700BIRCH000000063BIRCH42"
    results = [run(f"error-report/{name}*")[0] for name in (*"123", fourth, "5")]
    assert [result[1] for result in results] == [old, old, new, old, new]
    assert "needs-correction" not in results[-1]


def test_two_regimes(run):
    uti, acers = hashed("two-regimes/1*"), "SizhSnwtPIDgPUXwexMMO43EFqjUspNioVWein2fht001"
    assert [run(f"two-regimes/{number}*")[0] for number in "123"] == [
        ("issued", uti),
        ("kept", acers),
        ("reused", uti),
    ]


def test_another_issuers_utis_are_no_clones(run, ledger_location):
    results = run("other-issuer/o*", "other-issuer/t*", allow="uti-replaced")
    assert {status for status, *_ in results} == {"kept"}
    assert cli("ledger", "list", "--clones", "--ledger", ledger_location).stdout == ""


def test_a_venue(run):
    assert run("single/venue.xml") == [refused("uti-awaited")]


def test_one_uti_twice_without_a_ledger():
    table = (FAULTS / "single" / "one-uti-twice.csv").read_bytes()
    first, second = cpml_uti.generate_table("efet", table, parties=OPTIONS["parties"])
    assert (first.status, second.status, codes(second)) == ("kept", "failed", ["uti-duplicate"])
    one_trade = cpml_uti.generate_table(
        "efet", table.replace(b"D2", b"D1"), parties=OPTIONS["parties"]
    )
    assert [record.status for record in one_trade] == ["kept", "kept"]


def test_a_zero_for_an_o_in_the_sender(ledger_location):
    row = {"trade_id": "T1", "uti": Deal().uti()}  # no party shows the slip
    results = [
        cpml_uti.generate("efet", row, ledger=ledger_location, sender=sender)
        for sender in ("SN633FGTWNSOZMOJY680", "SN633FGTWNSOZM0JY680")
    ]
    assert outcomes(results) == [("kept", Deal().uti()), refused("bad-value")]
