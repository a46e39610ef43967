"""`share`, `agree`, `todo` and `explain` as a person at a terminal meets them."""

import os
import shlex
import subprocess
import sys
from contextlib import suppress

import pytest

from cpml_uti import explain
from cpml_uti.cli.pasting import command_line
from cpml_uti.ledger.queries.actions import Action
from tests.helpers.builders import ALDER, BIRCH, CEDAR, Deal, cli
from tests.helpers.firms import SINCE, Firm, rows_in, table, terms
from tests.helpers.support import FIXTURES, PARTIES, TRADES, json_lines

AT = ("--at", "2026-03-09T12:00Z")


@pytest.fixture
def us(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    firm = Firm(tmp_path / "it's $here", BIRCH, None, (), {ALDER: "us"}, generator="rules")
    firm.book({"SEND": terms(), "PHYSICAL": terms(buyer=CEDAR)})
    return firm


def commands(result):
    lines = (line.strip() for line in result.stdout.splitlines())
    return [shlex.split(line)[1:] for line in lines if line.startswith("cpml-uti ")]


def test_todo_exits_with_1_only_if_something_listed_is_overdue(us):
    assert cli("todo", *us.options, "--at", "2026-03-03T10:00Z").exit_code == 0
    assert cli("todo", *us.options, *AT, "--kind", "agree").exit_code == 0
    result = cli("todo", *us.options, *AT, "--json")
    assert (result.exit_code, result.stderr.splitlines()[-1]) == (1, "2 items, 1 overdue.")
    assert [item["kind"] for item in json_lines(result.stdout)] == ["send", "agree"]


@pytest.mark.skipif(sys.platform == "win32", reason="its shells quote otherwise")
def test_the_printed_commands_deal_with_the_items(us):
    us.take(CEDAR, {"uti": "-THEIRS 1", "receiver_reference": "PHYSICAL"}, allow="uti-form")
    sending, taking, *_ = commands(cli("todo", *us.options, *AT))
    assert [cli(*command).exit_code for command in (sending, taking)] == [0, 0]
    assert us.standings() == {"SEND": "shared", "PHYSICAL": "agreed"}
    assert us.utis()["PHYSICAL"] == "-THEIRS 1"


def test_a_command_never_shows_a_url(postgres_url, tmp_path):
    firm = Firm(tmp_path, BIRCH, postgres_url)
    firm.book({"T1": terms()})
    printed = cli("todo", *firm.options, *AT).stdout
    assert ("--ledger URL" in printed, "postgres" in printed.replace(str(tmp_path), "")) == (
        True,
        False,
    )


def test_windows_gets_double_quotes(monkeypatch):
    action = Action("", "ledger set", {"trade": 7, "uti": "U1", "reason": None})
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        line = command_line(action, ["--ledger", r"C:\My UTIs\l.db"])
    assert line == r'cpml-uti ledger set "#7" U1 --reason REASON --ledger "C:\My UTIs\l.db"'


def test_share_says_what_it_wrote(us):
    given = ("share", *us.options, "--since", SINCE)
    assert cli(*given).exit_code == 2
    rehearsed = cli(*given, "--out", "lists", "--dry-run")
    assert rehearsed.stdout == "1 trade for Cedar  (efet)\n1 trade for Alder  (efet)\n"
    assert "Dry run" in rehearsed.stderr
    records = json_lines(cli(*given, "--out", "lists", "--format", "xlsx", "--json").stdout)
    assert [(one["status"], one["output"][-5:]) for one in records] == [("shared", ".xlsx")] * 2
    nothing = cli(*given, "--out", "lists")
    assert (nothing.exit_code, nothing.stderr[:16]) == (0, "Nothing to share")


def test_agree_exits_with_0_only_if_all_is_agreed_or_adopted(us):
    given = ("agree", "-", *us.options, "--from")
    rows = [terms() | {"uti": Deal().uti()}, terms(51) | {"uti": Deal(51).uti()}]
    assert cli(*given, "Alder", input=table(*rows)).exit_code == 1
    assert cli(*given, "Alder", input=table(rows[0])).exit_code == 0
    assert cli(*given, " ", input=table(rows[0])).exit_code == 2
    assert cli("agree", "-", "--from", ALDER, input=table(rows[0])).exit_code == 2


@pytest.mark.parametrize(("sender", "uti"), [(ALDER, ALDER + Deal().uti()[20:]), (BIRCH, None)])
def test_explain_shows_who_generates_and_why(tmp_path, sender, uti):
    firm = Firm(tmp_path, sender, None, (), {ALDER: "buyer", BIRCH: "buyer"})
    document = Deal().ecm("C1", sender=sender)
    record = explain(document, parties=firm.parties, generator="rules")
    assert (record.uti, record.hash) == (uti, Deal().uti()[20:50])
    assert record.to_dict()["generator"] == {"party": ALDER, "why": "agreement"}
    given = ("explain", "-", "--parties", firm.parties, "--generator", "rules")
    page = cli(*given, input=document).stdout
    assert f"Generator   {ALDER}\n            agreement: the party list says so" in page
    assert f"UTI         {uti or 'awaited'}" in page


def test_explain_needs_no_classes_and_no_hash_for_a_cleared_trade():
    given = ("explain", "-", "--parties", PARTIES)
    spot = (TRADES / "fx-spot.xml").read_bytes()
    assert "no-class: a party has no EMIR class" in cli(*given, input=spot).stdout
    bare = (TRADES.parent / "refused" / "etd-no-parties.xml").read_bytes()
    page = cli(*given, input=bare.replace(b">Test<", b">Live<")).stdout
    assert "cleared: the trade is exchange-traded" in page


def test_a_trade_with_no_counterparty_gets_its_uti_by_hand(us):
    report = (FIXTURES / "faults" / "cleared-invented" / "fut.xml").read_text()
    us.stamp(report.replace(f"<SenderID>{ALDER}", f"<SenderID>{BIRCH}").encode())
    result = cli("todo", *us.options, "--kind", "chase")
    assert "(no counterparty is known)" in result.stdout
    assert "from   a third party (cleared)" in result.stdout
    (command,) = commands(result)
    assert cli(*(f"{CEDAR}CCP77" if word == "UTI" else word for word in command)).exit_code == 0
    assert cli("todo", *us.options, "--kind", "chase").stderr == "Nothing to do.\n"


def test_a_dispute_shows_both_utis_and_the_cause(us):
    theirs = Deal().ecm("C1", Deal().uti("02"), sender=ALDER)
    printed = cli("agree", "-", *us.options, "--from", ALDER, input=theirs).stdout
    assert printed.startswith(f"disputed  {Deal().uti('02')}  SEND  -\n  ours is {Deal().uti()}\n")
    assert "cause running-number" in printed


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_in_a_terminal_todo_gives_the_counts_and_the_first_fifty(tmp_path):
    import pty

    us, printed = Firm(tmp_path, BIRCH), bytearray()
    us.book({f"T{number}": terms(number) for number in range(1, 53)})
    given = ["todo", *map(str, us.options), "--report", str(tmp_path / "all.csv")]
    ours, theirs = pty.openpty()
    with subprocess.Popen([sys.executable, "-m", "cpml_uti", *given], stdout=theirs, stderr=theirs):
        os.close(theirs)
        with suppress(OSError):  # how Linux says that the terminal has closed
            while part := os.read(ours, 65536):
                printed += part
    os.close(ours)
    assert (printed.count(b"\nagree    T"), len(rows_in(tmp_path / "all.csv"))) == (50, 52)
    assert b"For the rest, give --limit 52 or --report FILE.\r\n52 items, 0 overdue." in printed
    assert cli(*given).stdout.count("\nagree    T") == 52
    assert cli(*given, "--limit", 2).stdout.count("\nagree    T") == 2
