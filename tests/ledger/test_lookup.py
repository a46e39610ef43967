"""`ledger show` and `ledger list`."""

import getpass
import hashlib
from datetime import date, datetime

import pytest

import cpml_uti
from cpml_uti import Ledger, SetupError, __version__
from cpml_uti.ledger.stores.base import PAGE
from cpml_uti.operations.admin.ledger import default_location
from tests.helpers.builders import ALDER, ALDER_EIC, BIRCH, CEDAR, CEDAR_EIC, Deal, cli
from tests.helpers.ledger_tools import FOREIGN, fill, fill_with_everything, imported
from tests.helpers.support import PARTIES, json_lines


@pytest.fixture
def ledger(ledger_location):
    fill_with_everything(ledger_location)
    with Ledger(ledger_location) as ledger:
        yield ledger


def ids(trades):
    return " ".join(trade.document_id or trade.trade_id for trade in trades)


def test_show_finds_a_trade_by_each_of_its_names(ledger):
    for identifier, found in {
        "CNF-1": "CNF-1",
        " RPT-1\n": "CNF-1",
        "T-1": "CNF-1",
        Deal().uti("02"): "CNF-2",
        Deal().uti("01"): "CNF-1 CNF-5 BCN-6",
        Deal(60, date="2026-03-03").uti(): "CNF-3",
        FOREIGN: "CNF-3",
        ledger.show("acer")[0].uti: "acer",
        ledger.show("CNF-7")[0].uti: "CNF-7",
        Deal().uti("03"): "",
        Deal(51).uti(): "",
        "CNF-%": "",
        "": "",
        "\0\udcff": "",
    }.items():
        assert ids(ledger.show(identifier)) == found, identifier
    assert ids(ledger.show(Deal().uti(), limit=2)) == "CNF-1 CNF-5"


def test_show_as_json(ledger, ledger_location):
    result = cli("ledger", "show", "T-1", "CNF-3", "CNF-4", "--json", "--ledger", ledger_location)
    settled, replaced, cancelled = json_lines(result.stdout)
    assert settled == ledger.show("T-1")[0].to_dict()
    history, (progress,) = settled.pop("history"), settled.pop("progress")
    assert progress["progress"] == "sent"
    terms = f"{ALDER}{BIRCH}2026-03-02PowerFOR2026-06-022026-06-0324.0000{{}}.0000EUR"
    assert settled == {
        **{"disputed_terms": [], "other_scheme": None, "other_side": None},
        "uti": Deal().uti(),
        "former_utis": [],
        "running_number": "01",
        "scheme": "efet",
        "usage": "Live",
        "book": BIRCH,
        "sender": BIRCH,
        "document_id": "CNF-1",
        "trade_id": "T-1",
        "buyer": ALDER,
        "seller": BIRCH,
        "trade_date": "2026-03-02",
        "hash": Deal(51).uti()[20:50],
        "key_data": terms.format(24 * 51),
        "settled": True,
        "cancelled": False,
        "first_seen": history[0]["time"],
        "number": 1,
        "standing": "agreed",
        "counterparty": ALDER,
        "generator": {"party": "both", "why": "not-emir"},
        "prior_uti": None,
        "their_uti": None,
        "reported_under": [Deal().uti()],
        "terms": cpml_uti.explain(Deal(51).ecm("X")).key,
        "hashed_from": terms.format(24 * 50),
        "hashed_terms": cpml_uti.explain(Deal().ecm("X")).key,
        "run": history[0]["run"],
    }
    assert [event["happened"] for event in history] == ["issued", "seen", "amended", "settled"]
    assert datetime.fromisoformat(history[0].pop("time")).tzinfo
    assert history[0].pop("run")
    assert history[0].pop("run_details")["command"] == "stamp"
    assert history[0] == {
        **dict.fromkeys(("former_uti", "other_uti", "actor", "reason", "receipt")),
        "trade": 1,
        "changes": [],
        "allowed": [],
        "happened": "issued",
        "uti": Deal().uti(),
        "channel": "eCM",
        "sender": BIRCH,
        "document_id": "CNF-1",
        "version": "1",
        "trade_id": None,
        "hash": Deal().uti()[20:50],
        "key_data": terms.format(24 * 50),
        "detail": None,
        "sha256": hashlib.sha256(Deal().ecm("CNF-1")).hexdigest(),
        "account": getpass.getuser(),
        "product_version": __version__,
    }
    assert replaced["former_utis"] == [Deal(60, date="2026-03-03").uti()]
    assert (replaced["uti"], replaced["running_number"]) == (FOREIGN, None)
    assert cancelled["cancelled"]


def test_show_for_a_person(ledger, ledger_location):
    result = cli("ledger", "show", "nothing", "CNF-3", "--ledger", ledger_location)
    assert result.exit_code == 1
    assert result.stderr == "The ledger has no UTI, DocumentID or TradeID 'nothing'.\n"
    lines = result.stdout.splitlines()
    assert lines[0] == FOREIGN
    assert "  trade_date   2026-03-03" in lines
    assert "replaced   eCM, CNF-3, version 2, by " in lines[-3]
    assert "    allowed   uti-replaced" in lines[-2:]
    assert [line.split()[1] for line in lines if line.startswith("    uti")] == [
        Deal(60, date="2026-03-03").uti(),
        FOREIGN,
    ]


def test_list_filters(ledger):
    everything = "CNF-1 CNF-2 CNF-3 CNF-4 CNF-5 BCN-6 CNF-7 acer acer-contract Alt-Ü1"
    for filters, found in (
        ({}, everything),
        ({"limit": 10**30}, everything),
        ({"limit": 2}, "CNF-1 CNF-2"),
        ({"limit": 0}, ""),
        ({"date": "2026-03-03"}, "CNF-3"),
        ({"since": date(2026, 3, 3)}, "CNF-3 CNF-4"),
        ({"until": "2026-03-01"}, "acer acer-contract"),
        ({"since": "2026-03-03", "until": datetime(2026, 3, 3, 12)}, "CNF-3"),
        ({"party": CEDAR}, "CNF-4 BCN-6"),
        ({"party": ALDER_EIC}, "CNF-3"),
        ({"party": CEDAR_EIC, "parties": PARTIES}, "CNF-4 BCN-6"),
        ({"party": "C0643778W.EU"}, "acer acer-contract"),
        ({"party": CEDAR, "date": "2026-03-02"}, "BCN-6"),
        ({"clones": True}, "CNF-1 CNF-2"),
        ({"clones": True, "party": CEDAR}, ""),
    ):
        assert ids(ledger.trades(**filters)) == found, filters


def test_an_amendment_moves_the_date_and_makes_no_clone(ledger_location):
    later = Deal(date="2026-03-09")
    fill(ledger_location, Deal().ecm("A"), later.ecm("B"), later.ecm("A", version=2))
    fill(ledger_location, Deal(7).ecm("C", Deal(7).uti("02")))
    with Ledger(ledger_location) as ledger:
        assert ids(ledger.trades(date="2026-03-02")) == "C"
        assert ids(ledger.trades(clones=True)) == "C"


@pytest.mark.parametrize(
    ("filters", "message"),
    [
        ({"date": "03/04/2026"}, "--date takes a day"),
        ({"since": ""}, "--since takes a day"),
        ({"since": "2026-03-02", "until": "2026-03-01"}, "is after"),
        ({"date": "2026-03-02", "until": "2026-03-02"}, "not both"),
        ({"party": " "}, "--party takes"),
        ({"limit": -1}, "--limit"),
    ],
)
def test_a_wrong_filter_is_refused_at_once(filters, message, tmp_path):
    with (
        Ledger(tmp_path / "ledger.db", create=True) as ledger,
        pytest.raises(SetupError, match=message),
    ):
        ledger.trades(**filters)


def test_a_list_in_progress_holds_up_no_writer(ledger_location):
    names = [f"T{number}" for number in range(PAGE + 1)]
    rows = "".join(f"{BIRCH}U{name},{BIRCH},{name}\n" for name in names)
    assert imported(ledger_location, f"uti,sender,trade_id\n{rows}".encode()).ok
    with Ledger(ledger_location) as ledger:
        trades = ledger.trades()
        first = next(trades)
        fill(ledger_location, Deal().ecm("late"))
        assert ids([first, *trades]).split() == names


def test_the_list_command(ledger, ledger_location):
    command = ("ledger", "list", "--clones", "--ledger", ledger_location)
    result = cli(*command)
    assert result.stdout.splitlines() == [
        f"{Deal().uti('01')}  2026-03-02  Live  {BIRCH}  CNF-1  T-1  settled  with {ALDER}  agreed",
        f"{Deal().uti('02')}  2026-03-02  Live  {BIRCH}  CNF-2  with {ALDER}  open",
    ]
    assert result.stderr == "2 trades.\n"
    (found,) = json_lines(cli(*command, "--json", "--limit", 1).stdout)
    assert found == ledger.show("CNF-1")[0].to_dict() | {"history": None, "progress": None}


def test_without_a_ledger_the_default_one_is_used_and_named():
    assert cli("ledger", "list").exit_code == 2
    fill(None, Deal().ecm("A", usage="Test"))
    result = cli("ledger", "list")
    assert Deal().uti() in result.stdout
    assert f"default ledger for Test documents, {default_location()}." in result.stderr


def test_an_id_cannot_steer_the_terminal(tmp_path):
    location = tmp_path / "ledger.db"
    assert imported(location, f'uti,sender,trade_id\n{BIRCH}U1,{BIRCH},"a\x1b[2J\nb"\n'.encode()).ok
    assert cli("ledger", "list", "--ledger", location).stdout.endswith("a\\x1b[2J\\nb  open\n")


def test_a_persons_name_is_found_whatever_its_case_and_accents(ledger):
    for price, name in enumerate(("Büro Süd", "ops-a", "ops-ae"), 1):
        cpml_uti.stamp(Deal(price).ecm(f"D{price}"), ledger=ledger, account=name)
    for typed, meant in (("buro sued", ["Büro Süd"]), ("ops-a", ["ops-a"]), ("Büro", [])):
        assert [event.actor for event in ledger.events(account=typed)] == meant
