"""The settings file, as the commands and the library read it."""

import re
from pathlib import Path

import pytest

import cpml_uti
from tests.helpers.builders import ALDER, ALDER_EIC, BIRCH, CEDAR, Deal, cli
from tests.helpers.serving import FIELDS, table
from tests.helpers.support import ROOT, json_lines, made

FILE = "cpml-uti.toml"
BY_SELLER, BY_BUYER, BY_CEDAR = (lei + Deal().uti()[20:] for lei in (BIRCH, ALDER, CEDAR))


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.xml").write_bytes(Deal().ecm("A"))
    Path("t.csv").write_bytes(table(("A", 1200)))
    Path("etc").mkdir()


def write(text, path=FILE, encoding="utf-8"):
    Path(path).write_bytes(text.encode(encoding))
    return path


def uti(command, *options, **keywords):
    result = cli(command, "a.xml", "--json", *options, **keywords)
    assert result.exit_code == 0, result.output
    return json_lines(result.stdout)[0]["uti"]


def test_an_option_beats_the_environment_which_beats_the_file():
    for name in ("file", "environment", "option"):
        cpml_uti.Ledger(f"{name}.db", create=True).close()
    write('ledger = "file.db"')
    environment = {"CPML_UTI_LEDGER": "environment.db"}
    for price, options, env in (
        (1, (), {}),
        (2, (), environment),
        (3, ("--ledger=option.db",), environment),
    ):
        Path("a.xml").write_bytes(Deal(price).ecm(f"D{price}"))
        uti("stamp", *options, env=env)
    for price, name in enumerate(("file", "environment", "option"), 1):
        with cpml_uti.Ledger(f"{name}.db", create=True) as ledger:
            assert [trade.uti for trade in ledger.trades()] == [Deal(price).uti()]


def test_an_option_beats_the_file_even_with_the_default_value():
    write('prefix = "buyer"\njson = true')
    assert (uti("explain"), uti("explain", "--prefix=seller")) == (BY_BUYER, BY_SELLER)
    assert cli("validate", "a.xml").stdout.startswith("{")
    assert cli("validate", "a.xml", "--no-json").stdout.startswith("valid")


def test_the_file_is_named_by_the_option_else_the_environment_else_the_folder():
    assert uti("explain") == BY_SELLER
    write('prefix = "buyer"')
    assert uti("explain") == BY_BUYER
    env = {"CPML_UTI_CONFIG": write(f'prefix = "{CEDAR}"', "etc/a.toml")}
    assert uti("explain", env=env) == BY_CEDAR
    assert uti("explain", "--config", write("", "etc/b.toml"), env=env) == BY_SELLER


def test_the_narrowest_table_wins():
    write(
        f'prefix = "buyer"\n[explain]\nprefix = "{CEDAR}"\n'
        '[generate]\nprefix = "seller"\ntable = "t.csv"\n[generate.acer]\ntable = "other.csv"'
    )
    assert (uti("stamp", "--ledger", made("l.db")), uti("explain")) == (BY_BUYER, BY_CEDAR)
    assert BY_SELLER in cli("generate", "efet", "--allow=no-ledger").stdout
    assert "other.csv" in cli("generate", "acer").output


def test_a_schemes_table_gives_a_field_for_every_trade():
    write('[generate.efet]\ncurrency = "EUR"\nprice = 1200')
    fields = {name: value for name, value in FIELDS.items() if name != "currency"}
    options = [f"--{name.replace('_', '-')}={value}" for name, value in fields.items()]
    assert cli("generate", "efet", *options).stdout.strip() == BY_SELLER
    assert cpml_uti.generate("efet", fields, config=FILE).uti == BY_SELLER
    assert cpml_uti.generate("efet", fields | {"price": 24}, config=FILE).uti == Deal(1).uti()


def test_paths_start_at_the_files_folder():
    Path("a.xml").write_bytes(Deal(buyer=ALDER_EIC).ecm("A"))
    write(f"eic,lei\n{ALDER_EIC},{ALDER}\n", "etc/p.csv")
    cpml_uti.Ledger("etc/l.db", create=True).close()
    write('ledger = "l.db"\nparties = "p.csv"\n[stamp]\nout = "../stamped"', "etc/a.toml")
    assert uti("stamp", "--config=etc/a.toml") == BY_SELLER
    assert BY_SELLER in Path("stamped/a.xml").read_text()
    uti("stamp", "--config=etc/a.toml", "--out=here")
    assert Path("here/a.xml").exists()


def test_in_place_as_an_option_replaces_the_files_out():
    write('out = "stamped"')
    uti("stamp", "--ledger", made("l.db"), "--in-place")
    assert BY_SELLER in Path("a.xml").read_text()
    assert not Path("stamped").exists()


@pytest.mark.parametrize(
    "call",
    [
        "stamp a.xml",
        "stamp a.xml --dry-run",
        "verify a.xml",
        f"generate efet --table t.csv --sender {BIRCH}",
        f"generate efet --table t.csv --sender {BIRCH} --dry-run",
        "ledger list",
        "serve --port 0",
    ],
)
def test_a_ledger_that_the_file_names_must_exist(call):
    write('ledger = "ledgre.db"')
    result = cli(*call.split())
    assert (result.exit_code, "ledgre.db" in result.stderr) == (2, True), result.output
    assert not Path("ledgre.db").exists()


def test_a_database_that_the_file_names_must_hold_a_ledger(postgres_url):
    write(f'ledger = "{postgres_url}"')
    assert cli("stamp", "a.xml").exit_code == 2
    assert "Created the new ledger" in cli("init").stderr
    assert uti("stamp") == BY_SELLER


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('legder = "l.db"', "no key 'legder'. The nearest is ledger"),
        ("trade-id-from = '(.)'", "The nearest is trade_id_from"),
        ('[stmap]\nout = "x"', "'stmap' is no command. The nearest is stamp"),
        ('[validate]\nout = "x"', "[validate] takes no key 'out'"),
        ('[generate.efet]\ncurency = "EUR"', "The nearest is currency"),
        ("[generate.efet]\nprice = 0.1", "price takes text in quotes"),
        ('strict = "false"', "strict takes true or false"),
        ("jobs = true", "jobs takes a whole number"),
        ('if_unsure = "maybe"', "if_unsure takes refuse, new or same"),
        ('ledger = ""', "ledger takes a path"),
        ('ledger = "C:\\Users\\uti.db"', "single quotes"),
        ("strict = true\nstrict = false\n", "line 2"),
        pytest.param("a = " + "[" * 5000, "nests too deeply", id="deep"),
        pytest.param("a" + ".a . 'b'" * 1000 + " = 1", "nests too deeply", id="dotted"),
        pytest.param("#" * 2**20 + "\n", "over 1 MiB", id="large"),
    ],
)
def test_a_wrong_file_stops_every_command(text, said):
    write(text)
    result = cli("validate", "a.xml")
    assert (result.exit_code, result.stdout) == (2, "")
    assert FILE in result.stderr
    assert said in result.stderr


def test_a_named_file_must_exist():
    result = cli("validate", "a.xml", "--config=none.toml")
    assert (result.exit_code, "none.toml" in result.stderr) == (2, True)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_file_as_windows_saves_it(encoding):
    write('# Köln\r\nprefix = "buyer"\r\n', encoding=encoding)
    assert uti("explain") == BY_BUYER


def test_the_library_reads_a_file_only_if_it_is_given(monkeypatch):
    monkeypatch.setenv("CPML_UTI_CONFIG", write('prefix = "buyer"\nledger = "l.db"'))
    assert cpml_uti.explain("a.xml").uti == BY_SELLER
    assert cpml_uti.explain("a.xml", config=Path(FILE)).uti == BY_BUYER
    assert cpml_uti.explain("a.xml", config=FILE, prefix=CEDAR).uti == BY_CEDAR
    with pytest.raises(cpml_uti.LedgerError, match=r"l\.db"):
        cpml_uti.stamp("a.xml", config=FILE)
    cpml_uti.Ledger("l.db", create=True).close()
    assert cpml_uti.stamp("a.xml", config=FILE).uti == BY_BUYER


def test_the_manuals_example_is_a_sound_file():
    page = (ROOT / "docs" / "settings.md").read_text("utf-8")
    write(re.search(r"(?s)```toml\n(.*?)```", page)[1])
    result = cli("config", "stamp")
    assert (result.exit_code, "file [stamp]" in result.stdout) == (0, True)
