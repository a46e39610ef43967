"""The table of options, and what follows from it."""

import os
import shutil
import subprocess
import sys

import pytest

import cpml_uti
from cpml_uti.options.table import COMMANDS, OPTIONS, options_of
from docs import keywords
from docs.generate import commands
from tests.helpers.builders import Deal
from tests.helpers.serving import serving
from tests.helpers.support import ROOT, made

ROW = """
        Option("colour", one_of("red", "green", "blue", "grey", "pink"), ISSUING, http=True,
               variable="CPML_UTI_COLOUR", bears_on_utis=True, help="Paint the trade."),"""


def test_the_keywords_are_current():
    assert keywords.TARGET.read_text("utf-8") == keywords.source(), "run: python -m docs.generate"


def test_the_table_and_the_command_line_have_the_same_commands():
    leaves = [context for context in commands() if not hasattr(context.command, "commands")]
    names = {context.command_path.removeprefix("cpml-uti ") for context in leaves}
    assert {"generate" if name.startswith("generate") else name for name in names} == COMMANDS


def test_each_row_is_in_force_for_each_of_its_commands():
    """A misspelt command, or a second row of one name for one command, would be passed over."""
    for option in OPTIONS:
        for command in option.commands:
            name = "generate" if command.startswith("generate") else command
            assert name in COMMANDS
            assert options_of(name)[option.name] is option


def test_one_new_row_gives_an_option_in_every_way_in(tmp_path, monkeypatch):
    # Coverage would count the copy as a second package, most of which never runs.
    monkeypatch.delenv("COVERAGE_PROCESS_CONFIG", raising=False)
    for folder in ("cpml_uti", "docs", "schemas"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    table, heading = tmp_path / "cpml_uti/options/table.py", '"Drop folder": ['
    table.write_text(table.read_text().replace(heading, heading + ROW))
    ledger = made(tmp_path / "l.db")

    def python(*arguments, **variables):
        return subprocess.run(
            [sys.executable, *arguments],
            cwd=tmp_path,
            env=os.environ | variables,
            capture_output=True,
            text=True,
        )

    def stamp(price, *options, **variables):
        (tmp_path / "a.xml").write_bytes(Deal(price).ecm(f"D{price}"))
        return python("-m", "cpml_uti", "stamp", "a.xml", "--ledger", ledger, *options, **variables)

    assert python("-m", "docs.generate").returncode == 0
    assert "Drop folder:\n  --colour [red|" in (tmp_path / "docs/commands.md").read_text("utf-8")
    typed = (tmp_path / "cpml_uti/options/keywords.py").read_text()
    assert 'colour: Literal["red", "green", "blue", "grey", "pink"] | None\n' in typed

    (tmp_path / "right.toml").write_text('[stamp]\ncolour = "blue"')
    (tmp_path / "wrong.toml").write_text('colour = "mauve"')
    stamp(1, "--colour=red")
    stamp(2, CPML_UTI_COLOUR="green")
    stamp(3, "--config=right.toml")
    assert "colour takes red, green, blue, grey or pink" in stamp(4, "--config=wrong.toml").stderr
    call = "import cpml_uti; cpml_uti.stamp('a.xml', ledger='l.db', colour='{}')"
    assert "SetupError: --colour takes red," in python("-c", call.format("mauve")).stderr
    python("-c", call.format("grey"))
    the_copy = {"environment": {"PYTHONPATH": str(tmp_path)}, "launch": ("-m", "cpml_uti")}
    with serving(f"--ledger={ledger}", **the_copy) as server:
        assert server.stamp(Deal(5).ecm("D5"), colour="mauve").status_code == 422
        assert server.stamp(Deal(5).ecm("D5"), colour="pink").status_code == 200
        assert "Paint the trade." in server.http.get("/openapi.json").text

    with cpml_uti.Ledger(ledger) as opened:
        colours = [event.run_details["settings"]["colour"] for event in opened.events()]
    assert colours == ["red", "green", "blue", "grey", "pink"]


@pytest.mark.parametrize(
    ("wrong", "said"),
    [
        ({"prefix": "Buyer"}, "takes seller, buyer or an LEI, not 'Buyer'."),
        ({"prefix": ""}, "takes seller, buyer or an LEI, not ''."),
        ({"allow": "clone"}, "takes a doubt's code, not 'clone'."),
        ({"fallback": ""}, "takes cms or an LEI, not ''."),
        ({"if_unsure": None}, "takes refuse, new or same, not 'None'."),
        ({"fail_on": "clon"}, "takes a finding's code, not 'clon'. The nearest is clone."),
        ({"trade_id_from": "("}, "is not a regular expression"),
    ],
)
def test_a_wrong_value_names_its_option_as_data(wrong, said):
    with pytest.raises(cpml_uti.SetupError) as raised:
        cpml_uti.stamp(b"", **wrong)
    assert raised.value.setting in wrong
    assert raised.value.statement.startswith(said)
