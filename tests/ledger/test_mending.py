"""`ledger set`, `void`, `withdrawn` and `events`, and the runs behind them."""

import csv
import getpass
import hashlib
from pathlib import Path

import pytest

import cpml_uti
from cpml_uti import SetupError
from tests.helpers.builders import (
    ALDER,
    ALDER_EIC,
    BIRCH,
    BIRCH_EIC,
    CEDAR,
    Deal,
    box_result,
    cancellation,
    cli,
    codes,
)
from tests.helpers.ledger_tools import (
    ACER_TRADE,
    exported,
    faults,
    fill,
    happenings,
    imported,
    outcomes,
    refused,
    stamped,
)
from tests.helpers.support import FIXTURES, PARTIES, json_lines

DEAL, AMENDED, NOVATED = Deal(), Deal(price=51), Deal(buyer=CEDAR)
U1, U2 = DEAL.uti("01"), DEAL.uti("02")
FOREIGN = CEDAR + "VENUE1"
WHY = {"reason": "agreed by phone"}


class TestSet:
    @pytest.mark.parametrize("identifier", [U1, "R", "T1", "#1", " T1 "])
    def test_it_settles_a_trade_by_any_id(self, stamp, ledger, identifier):
        stamp(DEAL.err("R"))
        record = ledger.set(identifier, FOREIGN, account="desk", **WHY)
        assert outcomes([record]) == [("settled", FOREIGN, "uti-replaced", "needs-correction")]
        assert (record.former_uti, record.trade_id) == (U1, "T1")
        assert stamp(DEAL.err("R", uti=U2)) == refused("uti-superseded")
        (trade,) = ledger.show("T1")
        event = trade.history[-1]
        assert (trade.uti, trade.settled, trade.standing) == (FOREIGN, True, "open")
        assert (event.reason, event.actor, event.run) == (WHY["reason"], "desk", record.run)

    def test_an_id_that_fits_several_changes_nothing_until_it_is_narrowed(self, stamp, ledger):
        stamp(DEAL.err("R"))
        stamp(DEAL.err("R", sender=ALDER))
        cpml_uti.generate("acer", ACER_TRADE | {"trade_id": "T1"}, ledger=ledger, sender=BIRCH)
        (finding,) = ledger.set("T1", FOREIGN, **WHY).findings
        assert (finding.code, finding.message.count("#")) == ("ambiguous-trade", 4)
        assert not ledger.set("T1", FOREIGN, sender=BIRCH, **WHY).ok
        assert not any(trade.settled for trade in ledger.trades())
        assert ledger.set("T1", FOREIGN, sender=BIRCH_EIC, parties=PARTIES, scheme="efet", **WHY).ok
        assert [trade.settled for trade in ledger.trades()] == [True, False, False]
        assert codes(ledger.set("T2", FOREIGN, **WHY)) == ["unknown-trade"]

    def test_crossed_clones_are_swapped_one_after_the_other(self, stamp, ledger):
        fill(ledger, DEAL.ecm("A"), DEAL.ecm("B"))
        assert codes(ledger.set("A", U2, **WHY)) == ["uti-replaced", "uti-duplicate"]
        assert stamp(DEAL.ecm("B")) == refused("uti-duplicate")
        assert ledger.set("B", U1, **WHY).ok
        assert (stamp(DEAL.ecm("B")), faults(ledger)) == (("reused", U1), [])
        assert ledger.set("B", U2, **WHY).status == "failed"

    @pytest.mark.parametrize("reason", ["", " ", "x" * 2001, "a\0b"])
    def test_it_needs_a_reason(self, tmp_path, reason):
        with (
            cpml_uti.Ledger(tmp_path / "l.db", create=True) as ledger,
            pytest.raises(SetupError, match="--reason"),
        ):
            ledger.set("A", U1, reason=reason)

    @pytest.mark.parametrize("uti", ["", "1A" * 128])
    def test_it_needs_a_uti_that_can_be_stored(self, tmp_path, uti):
        with cpml_uti.Ledger(tmp_path / "l.db", create=True) as ledger:
            fill(ledger, DEAL.ecm("A"))
            assert codes(ledger.set("A", uti, **WHY)) == ["bad-value"]


class TestVoid:
    def test_the_history_stays_and_the_number_stays_taken(self, stamp, ledger):
        inputs = (DEAL.ecm("A"), box_result("A"), cancellation("X", "A"))
        fill(ledger, *inputs)
        assert outcomes(ledger.void("A", **WHY)) == [("void", U1)]
        assert happenings(ledger, "A") == ["issued", "answered", "cancelled", "voided"]
        for repeat in (*inputs, DEAL.ecm("A", U1)):
            assert stamp(repeat) == refused("trade-void")
        assert codes(ledger.set("A", FOREIGN, **WHY)) == ["trade-void"]
        assert stamp(AMENDED.ecm("B", U1)) == refused("uti-duplicate")
        assert stamp(DEAL.ecm("A"), if_changed="new") == ("issued", U2, "clone")
        assert stamp(DEAL.ecm("A")) == ("reused", U2)
        assert faults(ledger) == []

    def test_other_inputs_with_its_ids_are_new_and_an_id_prefers_them(self, stamp, ledger):
        stamp(DEAL.err("R"))
        ledger.void("T1", **WHY)
        assert stamp(AMENDED.err("R", version=2)) == ("issued", AMENDED.uti())
        assert ledger.set("T1", FOREIGN, **WHY).former_uti == AMENDED.uti()
        assert [trade.standing for trade in ledger.trades(standing="void")] == ["void"]

    @pytest.mark.parametrize("carried", [None, U1])
    def test_an_error_report_prefers_the_void_trade_that_stands_reported(
        self, stamp, ledger, carried
    ):
        stamp(DEAL.err("R"))
        assert codes(*ledger.void("T1", **WHY)) == ["needs-correction"]
        stamp(AMENDED.err("R2"))
        for _ in range(2):
            assert stamp(DEAL.err("E", uti=carried, action="E"))[1:] == (U1,)
        assert [trade.reported_under for trade in ledger.trades()] == [(), (AMENDED.uti(),)]
        assert stamp(DEAL.err("E2", action="E")) == refused("ambiguous-trade")

    def test_unused_frees_the_numbers(self, stamp, ledger):
        fill(ledger, DEAL.err("R"), DEAL.err("S", "T2"))
        ledger.void("R", **WHY)
        for warned in (["report-voided"], []):
            assert outcomes(ledger.void(["R", "S"], unused=True, **WHY)) == [
                ("void", U1, *warned),
                ("void", U2, *warned),
            ]
        assert stamp(DEAL.err("S", "T2")) == ("issued", U1)
        assert [trade.reported_under for trade in ledger.trades()] == [(), (), (U1,)]
        assert (list(ledger.trades(clones=True)), faults(ledger)) == ([], [])

    @pytest.mark.parametrize("answer", [box_result("B"), box_result("B", U2)])
    def test_unused_is_refused_whole_if_one_has_left_the_firm(
        self, ledger, ledger_location, answer
    ):
        fill(ledger, DEAL.ecm("A"), DEAL.ecm("B"), answer)
        before = exported(ledger_location)
        assert outcomes(ledger.void(["A", "B"], unused=True, **WHY)) == [
            ("skipped", U1, "held-back"),
            ("failed", U2, "uti-used"),
        ]
        assert [record.status for record in ledger.void(["A", "C"], **WHY)] == ["failed", "skipped"]
        assert exported(ledger_location) == before

    def test_a_run_takes_only_what_it_began(self, ledger):
        runs = [
            stamped(ledger, *documents)[0].run
            for documents in (
                [DEAL.ecm("A")],
                [DEAL.ecm("B"), AMENDED.ecm("A", version=2)],
                [DEAL.ecm("C")],
                [box_result("A")],
            )
        ]
        assert [one.document_id for one in ledger.void(runs=runs[1:3], **WHY)] == ["B", "C"]
        for run in (runs[3], "none"):
            assert codes(*ledger.void(runs=run, **WHY)) == ["unknown-trade"]
        with pytest.raises(SetupError, match="--run"):
            ledger.void(**WHY)

    def test_a_run_with_the_wrong_party_list_is_mended(self, stamp, ledger, tmp_path):
        document = Deal(buyer=ALDER_EIC).ecm("A")
        (tmp_path / "wrong.csv").write_text(f"eic,lei\n{ALDER_EIC},{CEDAR}\n")
        assert stamp(document, tmp_path / "wrong.csv") == ("issued", NOVATED.uti())
        run = stamp.last.run
        ledger.void(runs=run, **WHY)
        assert stamp(document) == refused("trade-void")
        ledger.void(runs=run, unused=True, **WHY)
        assert (stamp(document), faults(ledger)) == (("issued", U1), [])

    def test_duplicates_of_real_trades_are_mended(self, ledger):
        real = [DEAL.ecm("A"), AMENDED.ecm("B")]
        copies = stamped(ledger, DEAL.ecm("COPY-A"), AMENDED.ecm("COPY-B"))
        clones = stamped(ledger, *real)
        assert [record.running_number for record in clones] == ["02", "02"]
        ledger.void(runs=[copies[0].run, clones[0].run], unused=True, **WHY)
        assert outcomes(stamped(ledger, *real)) == [("issued", U1), ("issued", AMENDED.uti())]
        assert faults(ledger) == []

    @pytest.mark.parametrize("unused", [False, True])
    def test_it_travels_in_an_export(self, new_location, unused):
        first, second = new_location(), new_location()
        fill(first, DEAL.ecm("A"))
        assert imported(second, exported(first)).ok
        fill(second, AMENDED.ecm("B"))
        with cpml_uti.Ledger(first) as ledger:
            ledger.void("A", unused=unused, **WHY)
        (again,) = stamped(first, DEAL.ecm("A"), if_changed="new")
        assert [imported(second, exported(first)).events for _ in range(2)] == [2, 0]
        assert outcomes(stamped(second, DEAL.ecm("A"))) == [("reused", again.uti)]


def test_withdrawn_closes_a_report_that_was_corrected_elsewhere(stamp, ledger):
    stamp(DEAL.err("R"))
    ledger.set("T1", FOREIGN, **WHY)
    assert codes(ledger.withdrawn("T1", U2, **WHY)) == ["not-reported"]
    for _ in range(2):
        record = ledger.withdrawn("T1", U1, **WHY)
        assert (record.status, record.uti, record.former_uti) == ("withdrawn", FOREIGN, U1)
    assert happenings(ledger, "T1") == ["issued", "settled", "withdrawn"]
    assert stamp(DEAL.err("N")) == ("reused", FOREIGN)


class TestTheCommands:
    @pytest.fixture
    def call(self, ledger_location, tmp_path, monkeypatch):
        monkeypatch.chdir(tmp_path)
        for name, document in (
            ("1", DEAL.err("R")),
            ("2", AMENDED.err("R", uti=FOREIGN, version=2)),
        ):
            Path(f"{name}.xml").write_bytes(document)
        return lambda *arguments, **options: cli(*arguments, "--ledger", ledger_location, **options)

    def test_a_run_keeps_its_id_its_actor_its_settings_and_its_files(self, call):
        mappings = FIXTURES / "variable-volume.toml"
        options = ("--parties", PARTIES, "--mappings", mappings, "--prefix", "buyer", "--json")
        options += ("--allow", "uti-replaced")
        result = call("stamp", "1.xml", "2.xml", *options, env={"CPML_UTI_ACCOUNT": "desk"})
        first, second = json_lines(result.stdout)
        assert f"Run {first['run']}." in result.stderr
        assert (second["run"], second["trade_id"], second["former_uti"]) == (
            first["run"],
            "T1",
            first["uti"],
        )
        event = json_lines(call("ledger", "events", "--json").stdout)[0]
        assert (event["run"], event["actor"], event["account"]) == (
            first["run"],
            "desk",
            getpass.getuser(),
        )
        details = event["run_details"]
        assert (details["command"], details["settings"]["prefix"]) == ("stamp", "buyer")
        assert details["files"] == {
            str(path): hashlib.sha256(path.read_bytes()).hexdigest() for path in (PARTIES, mappings)
        }

    @pytest.mark.parametrize(
        ("arguments", "status"),
        [
            (("set", "T1", U2), "settled"),
            (("void", "T1"), "void"),
            (("withdrawn", "T1", U1), "withdrawn"),
        ],
    )
    def test_each_takes_dry_run_and_json(self, call, ledger_location, arguments, status):
        call("stamp", "1.xml", "--json")
        before = exported(ledger_location)
        assert call("ledger", *arguments).exit_code == 2
        dry = call("ledger", *arguments, "--reason", "why", "--dry-run")
        assert (dry.stdout.split()[0], "nothing was changed" in dry.stderr) == (status, True)
        assert exported(ledger_location) == before
        (record,) = json_lines(call("ledger", *arguments, "--reason", "why", "--json").stdout)
        assert record["status"] == status
        assert "reason    why" in call("ledger", "events", "--run", record["run"]).stdout
        assert call("ledger", arguments[0], "T9", *arguments[2:], "--reason", "why").exit_code == 1

    def test_events_show_old_and_new_values_and_are_filtered(self, call):
        call("stamp", "1.xml", "--json")
        Path("3.xml").write_bytes(AMENDED.err("R", version=2))
        call("stamp", "3.xml", "--json", "--account", "desk")
        first, second = json_lines(call("ledger", "events", "--json").stdout)
        assert second["changes"] == [{"field": "price", "old": "1200.0000", "new": "1224.0000"}]
        assert "changed   price: 1200.0000 -> 1224.0000" in call("ledger", "show", "T1").stdout
        for options, found in {
            ("--account", "desk"): [second],
            ("--account", getpass.getuser()): [first, second],
            ("--run", first["run"]): [first],
            ("--since", second["time"]): [second],
            ("--until", first["time"]): [first],
            ("--since", first["time"][:10], "--until", second["time"][:10]): [first, second],
            ("--until", "2020-01-01"): [],
        }.items():
            assert json_lines(call("ledger", "events", "--json", *options).stdout) == found
        for option in ("--since", "--run"):
            assert call("ledger", "events", option, " ").exit_code == 2

    def test_reports_keep_text_as_text(self, call):
        call("stamp", "1.xml", "--json")
        call("ledger", "set", "T1", FOREIGN, "--reason", "=1+1")
        call("ledger", "events", "--report", "events.csv")
        call("ledger", "list", "--standing", "open", "--report", "list.csv")
        events, trades = (
            list(csv.DictReader(Path(name).read_text("utf-8-sig").splitlines()))
            for name in ("events.csv", "list.csv")
        )
        assert [(row["reason"], row["former_uti"]) for row in events] == [("", ""), ("'=1+1", U1)]
        assert [(row["uti"], row["counterparty"]) for row in trades] == [(FOREIGN, ALDER)]
        assert call("ledger", "list", "--standing", "agreed").stdout == ""

    def test_import_takes_other_headers_one_sender_and_a_dry_run(self, call):
        Path("old.csv").write_text(f"Deal,Kennung\nT7,{FOREIGN}\n")
        command = (
            "ledger",
            "import",
            "old.csv",
            "--column",
            "trade_id=Deal",
            "--column",
            "uti=Kennung",
        )
        assert "--sender" in call(*command).stdout
        assert "would add 1 trade" in call(*command, "--sender", BIRCH, "--dry-run").stderr
        assert call("ledger", "show", "T7").exit_code == 1
        (report,) = json_lines(call(*command, "--sender", BIRCH, "--json").stdout)
        assert FOREIGN in call("ledger", "void", "--run", report["run"], "--reason", "r").stdout
        assert call(*command, "--column", "price=X").exit_code == 2
        assert "no column 'X'" in call(*command, "--column", "buyer=X").stdout


def test_a_trade_id_that_looks_like_another_trades_number_fits_both(stamp, ledger):
    fill(ledger, DEAL.err("R1", "#2"), AMENDED.err("R2", "T2"))
    assert codes(ledger.set("#2", FOREIGN, **WHY)) == ["ambiguous-trade"]
    assert ledger.set("#1", FOREIGN, **WHY).former_uti == U1
