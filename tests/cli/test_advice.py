"""Advice that a command gives can be followed with that command."""

import re
from pathlib import Path

import pytest

import cpml_uti
from cpml_uti.options.table import READING_TABLES, READING_XML
from docs.generate import commands
from tests.helpers.builders import ALDER, ALDER_EIC, BIRCH, Deal, cli
from tests.helpers.serving import FIELDS
from tests.helpers.support import FIXTURES, made
from tests.helpers.table_cases import saved, workbook

FLAGS = {
    context.command_path.removeprefix("cpml-uti "): {
        one.opts[0] for one in context.command.params if not getattr(one, "hidden", False)
    }
    for context in commands()
}
CALLS = {
    "stamp": "FILE --ledger l.db --dry-run",
    "explain": "FILE",
    "validate": "FILE",
    "verify": "FILE",
    "reconcile": "FILE good.xml",
    "agree": f"FILE --from {BIRCH} --ledger l.db",
    "track": "FILE --ledger l.db",
    "generate efet": "--table FILE",
    "ledger import": "FILE --ledger l.db",
}
ROW = {"uti": Deal().uti(), "sender": ALDER, "trade_id": "T1", "price": "1200", **FIELDS}


def csv(row):
    return f"{';'.join(row)}\n{';'.join(row.values())}\n".encode()


def two_sheets():
    book = workbook([list(ROW), list(ROW.values())])
    book.copy_worksheet(book.active).title = "Second"
    book["Second"]["C2"] = "T2"
    return saved(book)


# By the option that some command must advise, a file with that fault.
TABLES = {
    "--sheet": ("t.xlsx", two_sheets()),
    "--encoding": ("t.csv", csv(ROW).replace(b"T1", b"T\x81")),
    "--date-order": ("t.csv", csv(ROW | {"trade_date": "03/04/2026"})),
    "--decimal-mark": ("t.csv", csv(ROW | {"price": "1,200"})),
    "--column": ("t.csv", b"one;two;three\n1;2;3\n"),
    "--price": ("t.csv", csv(ROW).replace(b"price", b"prise")),
    "--sender": ("t.csv", csv(ROW).replace(b"sender", b"note")),
}
DOCUMENTS = {
    "--parties": ("d.xml", Deal(buyer=ALDER_EIC).ecm("A")),
    "--fallback": ("d.xml", Deal().ecm("A").replace(b">FOR<", b">VV_FLT_SWP<")),
}


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("good.xml").write_bytes(Deal().ecm("A"))
    cpml_uti.Ledger("l.db", create=True).close()


def lacking(command, output):
    """A sentence may name the option of another command, if it names that command too."""
    for sentence in re.split(r"(?<=\.)\s", output):
        named = [name for name in FLAGS if re.search(rf"\b{name}\b", sentence)]
        taken = FLAGS[command].union(*(FLAGS[name] for name in named))
        yield from set(re.findall(r"(?<!\S)--[a-z][a-z-]+", sentence)) - taken


def test_an_option_that_the_command_lacks_is_noticed():
    assert list(lacking("explain", "Or give --settle. Or stamp it with --out.")) == ["--settle"]


@pytest.mark.parametrize("option", [*TABLES, *DOCUMENTS])
def test_advice_names_only_options_of_the_command(option):
    name, content = (TABLES | DOCUMENTS)[option]
    Path(name).write_bytes(content)
    is_table = option in TABLES
    readers = READING_TABLES | {"generate efet"} if is_table else READING_XML - {"serve", "config"}
    outputs = {}
    for command in readers:
        call = f"{command} {CALLS[command]}".replace("FILE", name).split()
        if command == "verify" and is_table:
            call.append("--table")
        if not is_table:
            call.append("--lenient")
        outputs[command] = cli(*call).output
    assert any(option in output for output in outputs.values()), outputs
    assert [(c, flag) for c, output in outputs.items() for flag in lacking(c, output)] == []


def test_a_wrong_value_is_named_as_the_command_spells_it():
    result = cli("agree", "good.xml", "--from", " ", "--ledger=l.db")
    assert (result.exit_code, result.stderr.split()[:2]) == (2, ["Error:", "--from"])


def test_history_is_imported_from_the_sheet_that_is_named():
    Path("t.xlsx").write_bytes(two_sheets())
    assert cli("ledger", "import", "t.xlsx", "--ledger=l.db", "--sheet=Second").exit_code == 0
    with cpml_uti.Ledger("l.db", create=True) as ledger:
        assert [trade.trade_id for trade in ledger.trades()] == ["T2"]


def test_history_is_imported_in_the_encoding_that_is_named():
    table = csv(ROW | {"trade_id": "Łódź-1"}).decode().encode("windows-1250")
    Path("s.toml").write_text('encoding = "windows-1250"')
    with cpml_uti.Ledger("l.db", create=True) as ledger:
        assert ledger.import_from(table, config="s.toml").ok
        assert [trade.trade_id for trade in ledger.trades()] == ["Łódź-1"]


@pytest.mark.parametrize(
    ("call", "field", "status"),
    [
        ("ledger import t.csv --ledger l.db", "counterparty", 0),
        ("ledger import t.csv --ledger l.db", "trade_date", 0),
        ("generate efet --table t.csv --allow no-ledger", "price_unit", 0),
        ("generate efet --table t.csv --allow no-ledger", "product", 2),
    ],
)
def test_a_blank_header_reads_no_column(tmp_path, monkeypatch, call, field, status):
    monkeypatch.chdir(tmp_path)
    Path("t.csv").write_bytes(csv(ROW))
    assert cli(*call.split(), "--column", f"{field}=").exit_code == status


def test_numbers_that_are_crossed_with_a_plain_broker_can_be_swapped(tmp_path):
    day = FIXTURES / "broker-morning"
    own = "--ledger", made(tmp_path / "l.db"), "--parties", day / "parties.csv"
    cli("stamp", day / "ours", "--out", tmp_path / "out", *own)
    compare = "reconcile", day / "ours", day / "broker", *own
    assert cli(*compare).stdout.count("run `ledger set`") == 2
    taken = cli("agree", day / "broker" / "7004.xml", "--from", "OAKBR", "--accept", *own).stdout
    assert "run `ledger set`" in taken
    assert "reconcile" not in taken
    for ours, number in (("1004", "02"), ("1005", "01")):
        uti = f"ZZZ300LARCH0000000537M35FXJNI4EOAFC5JO0DLIGU4YZKTP{number}"
        cli("ledger", "set", f"CNF_20260302_{ours}@{ALDER_EIC}", uti, "--reason", "crossed", *own)
    assert cli(*compare).stdout.count("matched  ") == 4


def test_the_proposed_layout_has_the_index_that_the_refusal_asks_for(tmp_path):
    row = {name: cell for name, cell in FIELDS.items() if name != "price_rate_reference_code"}
    (tmp_path / "t.csv").write_bytes(csv(row | {"Deal No": "1", "Index": "", "price": "1200"}))
    options = "--table", tmp_path / "t.csv", "--ledger", made(tmp_path / "l.db"), "--sender", ALDER
    assert 'price_rate_reference_code = "Index"' in cli("generate", "efet", *options).output
