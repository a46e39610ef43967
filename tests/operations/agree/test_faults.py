"""The known faults in which a trade was agreed without evidence, or not in spite of it."""

import pytest

import cpml_uti
from tests.helpers.builders import codes
from tests.helpers.faults import Fault, T
from tests.helpers.firms import statuses
from tests.helpers.remit_records import Report, table1

BANKS = "ZZY100BANK0000000010"


@pytest.fixture
def fault(ledger):
    yield lambda name: Fault(name, ledger)
    assert ledger.check().ok


@pytest.mark.parametrize("accept", [False, True])
def test_bank_wrong_ref(fault, ledger, accept):
    case = fault("bank-wrong-ref")
    assert case.stamp("1", "2", **T).status == "awaited"
    assert statuses(case.agree("l.csv", "Bank", accept=accept)) == ["disputed"] * 2
    assert {(one.uti, one.disputed_terms) for one in ledger.trades()} == {
        (None, ("trade_date", "total_volume"))
    }
    assert case.work() == ["chase", "chase", "resolve", "resolve"]
    right = (case.folder / "l.csv").read_bytes().replace(b"C,1,", b"C,x,").replace(b"C,2,", b"C,1,")
    records = cpml_uti.agree(right.replace(b"C,x,", b"C,2,"), "Bank", **case.options)
    assert [one.uti for one in records] == [f"{BANKS}FOR14DEC", f"{BANKS}FOR16DEC"]
    assert case.work() == []


def test_bank_corrects_uti(fault):
    case = fault("bank-corrects-uti")
    case.stamp("cnf", **T)
    assert statuses(case.agree("mon.csv", "Bank")) == ["adopted"]
    assert case.stamp("rep", **T).uti == f"{BANKS}AAA1"
    assert (statuses(case.agree("tue.csv", "Bank")), case.work()) == (["disputed"], ["resolve"])
    (record,) = case.agree("tue.csv", "Bank", accept=True)
    assert (record.status, record.uti, case.work()) == ("adopted", f"{BANKS}BBB2", ["correct"])
    assert statuses(case.agree("mon.csv", "Bank", accept=True)) == ["unknown"]


@pytest.mark.parametrize("theirs", ["larch.csv", "larch.xml"])
def test_acer_counterparty(fault, theirs):
    case = fault("acer-counterparty")
    case.stamp("cnf", "rep", **T)
    (record,) = case.agree(theirs, "Larch")
    assert (record.status, codes(record)) == ("disputed", ["scheme-differs"])
    (record,) = case.agree(theirs, "Larch", accept=True)
    assert (record.status, record.uti) == ("adopted", record.their_uti)


@pytest.mark.parametrize("theirs", ["larch.csv", "larch.xml"])
def test_acer_counterparty_that_the_list_knows(fault, tmp_path, theirs):
    case, listed = fault("acer-counterparty"), tmp_path / "parties.csv"
    header, *rows = (case.folder / "parties.csv").read_text().splitlines()
    rows = [f"{row},{'acer' * ('Larch' in row)}" for row in rows]
    listed.write_text("\n".join([f"{header},scheme", *rows]))
    case.options["parties"] = listed
    case.stamp("cnf", "rep", **T)
    assert (statuses(case.agree(theirs, "Larch")), case.work()) == (["agreed"], [])


def test_broker_recap(fault):
    case = fault("broker-recap")
    assert case.stamp("cnf", venue_brokers=["OAKBR"]).status == "awaited"
    (record,) = case.agree("recap.csv", "OAKBR")
    assert (record.status, record.uti) == ("adopted", "ZZY900CCP00000000005OTF0001")
    assert statuses(case.agree("recap.csv", "OAKBR")) == ["agreed"]
    assert case.stamp("rep", venue_brokers=["OAKBR"]).uti == record.uti


def test_execution_dispute(fault):
    case = fault("execution-dispute")
    assert case.stamp("ours").uti == "EX-1001"
    (record,) = case.agree("theirs.xml", "Birch")
    assert (record.status, record.ok, case.work()) == ("skipped", True, [])


def test_default_settlement(fault):
    assert (
        fault("default-settlement").stamp("table1-v2", slot_id_from="REF-(.+)").key["settlement"]
        == "P"
    )


def test_only_a_schema_with_a_default_fills_an_empty_element(ledger, fault):
    options, empty = fault("default-settlement").options, table1(Report(settlement=""))
    options["parties"] = Fault("broker-recap", ledger).options["parties"]
    versions = [empty.replace(b"_V3", b"_V2"), empty.replace(b"_V2", b"_V3")]
    second, third = (cpml_uti.stamp(one, **options).records[0] for one in versions)
    assert (second.uti, third.status) == (Report().uti(), "failed")


@pytest.mark.parametrize(
    ("order", "status"), [(("999", "1000"), "agreed"), (("1000", "999"), "disputed")]
)
def test_clones_pair_by_time(fault, tmp_path, order, status):
    case = fault("clones-by-name")
    case.stamp(*(f"ours/{name}" for name in order))
    with cpml_uti.Ledger(tmp_path / "theirs.db", create=True) as their_ledger:
        theirs = Fault("clones-by-name", their_ledger)
        files = [theirs.stamp(f"theirs/{name}").xml for name in (77, 78)]
    records = cpml_uti.agree(files, "Cedar Energy (invented)", **case.options)
    assert [(one.status, one.document_id[13:16]) for one in records] == [
        (status, "999"),
        (status, "100"),
    ]


def test_part_of_a_name_is_not_taken_for_a_code(fault):
    with pytest.raises(cpml_uti.SetupError, match="Cedar Energy"):
        fault("clones-by-name").agree("theirs", "Cedar")
