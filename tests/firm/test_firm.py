"""A short, turbulent run of the firm, and for each check a fault that it must notice."""

import pytest
from lxml import etree

import cpml_uti
from tests.firm.clerk import Stuck
from tests.firm.desk import EVENTS, FORGOTTEN_WITHDRAWAL, SLIPS
from tests.firm.simulation import Firm
from tests.helpers.firms import table
from tests.helpers.repository import SCHEMAS
from tests.helpers.support import REFERENCE, needs_reference


def test_every_trade_ends_right_and_the_work_list_is_true_each_day(tmp_path, new_location):
    database = location if "://" in (location := new_location()) else None
    with Firm(tmp_path, 1, database, turbulence=10) as firm:
        firm.run(days=7, trades_a_day=20, crashes=2, restores=1)
    assert {*+firm.desk.happened} == {*EVENTS, *SLIPS, FORGOTTEN_WITHDRAWAL}
    assert (firm.counts["crashes"], firm.clerk.questions_on_slips["ledger resume"]) == (2, 1)
    assert {path.stem.split("-", 2)[2] for path in firm.post.iterdir()} == {
        *("auth030", "auth091", "auth092", "auth107", "box-result", "acer", "portal")
    }
    assert firm.product.settings_made == ["slot_id_from"]
    # One question for each novation. The rest are asked before 20 links have shown the numbers.
    questions = firm.clerk.questions
    assert questions.pop("refused party-changed") == firm.desk.happened["novated"]
    assert {*questions} <= {"refused uti-form", "refused ambiguous-trade", "agree unknown"}
    assert questions.total() <= 12


@pytest.fixture
def firm(tmp_path):
    """After one calm day, with nothing left to do."""
    with Firm(tmp_path, 3, turbulence=0) as firm:
        firm.run(days=1, trades_a_day=10)
        yield firm


def kinds(firm):
    return {kind for kind, _ in firm.final_breaches()}


def hashed_side(firm):
    """One that is confirmed, and reported in CpML."""
    sides = (trade.sides[0] for trade in firm.truth.trades if trade.generator == "both")
    return next(s for s in sides if s.confirmation and s.reports and not s.trade.is_under_acer)


def test_a_wrong_a_doubled_and_a_shared_uti_are_noticed(firm):
    side, config = hashed_side(firm), firm.product.config
    ledger = firm.product.ledger
    assert ledger.set(side.trade_id, side.trade.uti[:-1] + "7", reason="a fault").ok
    assert kinds(firm) == {"wrong", "false alarm"}

    again = side.confirmation.replace(b"CNF_", b"COPY_").replace(b"_0000", b"_1000")
    assert cpml_uti.stamp(again, config=config).ok
    assert "doubled" in kinds(firm)

    twin = firm.desk.clone(side.trade)
    firm.system.confirm(twin)
    firm.stamp()
    assert "shared" not in kinds(firm)
    ledger.set(twin.sides[0].confirmation_id, side.trade.uti[:-1] + "7", reason="a fault")
    assert "shared" in kinds(firm)


def test_hidden_work_a_false_alarm_and_a_wrong_progress_are_noticed(firm):
    side = hashed_side(firm)
    firm.repository.release(side.reports[-1])
    assert ("hidden work", f"{side}: it does not stand reported under the right UTI alone") in (
        firm.final_breaches()
    )
    firm.repository.hold(side.reports[-1])
    assert kinds(firm) == set()
    firm.product.track(table({"uti": side.trade.uti, "status": "rejected", "sender": side.owner}))
    assert kinds(firm) == {"false alarm", "progress"}


def test_a_refusal_with_no_advice_that_fits_stops_the_run(firm):
    side = hashed_side(firm)
    side.trade.booked = firm.desk.with_another_party(side.trade, side.trade.terms.date).terms
    firm.system.confirm(side.trade)  # neither a novation nor a correction
    with pytest.raises(Stuck, match="No advice fits"):
        firm.day(0)
    assert firm.clerk.questions["refused party-changed"] == 1


@needs_reference
def test_the_repositorys_files_are_valid_under_the_official_schemas(tmp_path):
    with Firm(tmp_path, 1, turbulence=10) as firm:
        firm.run(days=2, trades_a_day=15)
    for _, name, content in firm.repository.close_day(in_full=True):
        (firm.post / name).write_bytes(content)
    schemas = {
        root: etree.XMLSchema(file=REFERENCE / "iso20022" / f"{name}.xsd")
        for root, name in SCHEMAS.items()
    }
    documents = [next(etree.parse(path).iter("{*}Document")) for path in firm.post.glob("*-auth*")]
    roots = [etree.QName(document[0]).localname for document in documents]
    assert set(roots) == set(schemas)
    for root, document in zip(roots, documents, strict=True):
        schemas[root].assertValid(document)
