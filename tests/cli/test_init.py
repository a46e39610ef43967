import re
from pathlib import Path

import pytest

from cpml_uti import Parties
from tests.helpers.builders import ALDER, ALDER_EIC, Deal, cli
from tests.helpers.serving import table


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.xml").write_bytes(Deal().ecm("A"))


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_a_new_folder_is_ready_to_stamp():
    assert cli("init", "new/uti").exit_code == 0
    assert contents("new/uti").keys() == {"cpml-uti.toml", "parties.csv", "ledger.db"}
    assert Deal().uti() in cli("stamp", "a.xml", "--config=new/uti/cpml-uti.toml").stdout


def test_it_overwrites_nothing():
    cli("init")
    assert cli("stamp", "a.xml").exit_code == 0
    for name, line in (("cpml-uti.toml", "# ours\n"), ("parties.csv", ",,,\n")):
        Path(name).write_text(Path(name).read_text() + line)
    before = contents(".")
    result = cli("init")
    assert (result.exit_code, result.stderr.count("Kept"), contents(".")) == (0, 3, before)


def test_a_file_that_is_no_ledger_is_left_alone():
    Path("ledger.db").write_text("notes")
    assert (cli("init").exit_code, Path("ledger.db").read_text()) == (2, "notes")


def test_it_makes_what_an_existing_settings_file_names():
    Path("cpml-uti.toml").write_text('ledger = "data/ours.db"\nparties = ["lists/ours.csv"]')
    assert cli("init").exit_code == 0
    assert (list(contents("data")), list(contents("lists"))) == (["ours.db"], ["ours.csv"])


def test_it_makes_no_text_file_under_a_workbooks_name():
    Path("cpml-uti.toml").write_text('parties = "ours.xlsx"')
    assert (cli("init").exit_code, Path("ours.xlsx").exists()) == (0, False)


@pytest.mark.parametrize(("folder", "made"), [((), "etc/a.toml"), (("uti",), "uti/cpml-uti.toml")])
def test_the_variable_may_name_a_file_that_is_not_there_yet(folder, made):
    assert cli("init", *folder, env={"CPML_UTI_CONFIG": "etc/a.toml"}).exit_code == 0
    assert list(Path().rglob("*.toml")) == [Path(made)]
    assert Path(made).with_name("ledger.db").exists()


def test_every_commented_line_of_the_file_works():
    cli("init")
    path = Path("cpml-uti.toml")
    text, count = re.subn(r"(?m)^# (?=\w+ = |\[)", "", path.read_text())
    path.write_text(text)
    assert (count > 5, cli("config").exit_code) == (True, 0)


def test_the_party_list_has_every_column():
    cli("init")
    assert Path("parties.csv").read_text() == (
        "eic,lei,acer_code,name,code,bic,gs1,emir_class,generates,scheme,layout,reports_for_us\n"
    )


@pytest.mark.parametrize("name", ["Alder", 'Älder, "the" Łódź firm'])
def test_our_firm_is_the_first_row_and_the_sender(name):
    codes = ("--lei", ALDER.lower(), "--eic", ALDER_EIC, "--acer-code", "A0001234X.DE")
    assert cli("init", "--name", name, "--emir-class", "FC", *codes).exit_code == 0
    parties = Parties("parties.csv")
    assert (parties.lei(ALDER_EIC), parties.acer_code(ALDER)) == (ALDER, "A0001234X.DE")
    assert (parties.name(ALDER), parties.emir_class(ALDER)) == (name, "FC")
    Path("t.csv").write_bytes(table(("T1", 1200)))
    assert f"issued    {Deal().uti()}" in cli("generate", "efet", "--table=t.csv").stdout


def test_a_firm_without_an_lei_sends_under_its_acer_code():
    cli("init", "--acer-code=A0001234X.DE", "--name==1+1")
    assert '\nsender = "A0001234X.DE"\n' in Path("cpml-uti.toml").read_text()
    assert ",'=1+1," in Path("parties.csv").read_text()


@pytest.mark.parametrize(
    ("option", "said"),
    [
        (f"--lei={ALDER[:-1]}6", "--lei takes an LEI"),
        ("--eic=11XALDER-------4", "--eic takes an EIC"),
        ('--acer-code=A"', "--acer-code takes an ACER code"),
        ("--name=Alder", "needs --lei or --acer-code"),
    ],
)
def test_a_slip_in_our_codes_makes_nothing(option, said):
    result = cli("init", "uti", option)
    assert (result.exit_code, said in result.stderr, Path("uti").exists()) == (2, True, False)


def test_it_says_where_our_firm_was_not_written():
    cli("init")
    before, said = contents("."), cli("init", "--lei", ALDER).stderr
    assert f"sender names {ALDER}" in said
    assert "parties.csv has a row for your firm" in said
    assert contents(".") == before
