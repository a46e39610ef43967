import shlex

import pytest
from click.testing import CliRunner

from cpml_uti import scheme_fields
from cpml_uti.cli import main
from cpml_uti.operations.check.decode import decode
from tests.helpers.support import PARTIES, json_lines, made
from tests.helpers.table_cases import (
    ACER,
    ACER_UTI,
    EFET,
    SECOND_UTI,
    TABLES,
    UTI,
    as_csv,
    grid,
)
from tests.schemes.test_ccg import GIVE_UP, TRADE, TRADE_UTI


def call(*arguments, fields=(), **options):
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in dict(fields).items()]
    return CliRunner().invoke(
        main, [*map(str, arguments), *flags], catch_exceptions=False, **options
    )


@pytest.mark.parametrize("scheme", scheme_fields())
def test_each_example_in_the_help_runs(scheme):
    example = call("generate", scheme, "--help").stdout.split("Example:")[1].split("\n\n")[0]
    result = call(*shlex.split(example.replace("\\\n", " "))[1:])
    assert result.exit_code == 0
    assert "IT0123456789" in result.stdout or decode(result.stdout).scheme == scheme[:4]


def test_one_trade_prints_the_identifier_alone():
    result = call("generate", "efet", fields=EFET)
    assert (result.exit_code, result.stdout) == (0, UTI + "\n")
    assert "earlier clones are unknown" in result.stderr


def test_a_failure_prints_nothing_for_a_script():
    result = call("generate", "efet", fields=EFET | {"price": "\x1b[2J"})
    assert (result.exit_code, result.stdout) == (1, "")
    assert "bad-value: price: '\\x1b[2J' is not a number" in result.stderr


def test_json_and_the_ledger(tmp_path):
    ledger = {"CPML_UTI_LEDGER": str(made(tmp_path / "l.db"))}
    fields = EFET | {"trade_id": "1", "sender": EFET["seller"]}
    dry = call("generate", "efet", "--dry-run", fields=fields, env=ledger)
    first, second = (call("generate", "efet", "--json", fields=fields, env=ledger) for _ in "12")
    assert [json_lines(r.stdout)[0]["status"] for r in (first, second)] == ["issued", "reused"]
    assert "Dry run" in dry.stderr
    assert call("generate", "ccg-trade", fields=TRADE, env=ledger).stdout == TRADE_UTI + "\n"


def test_explain_shows_each_change_and_the_joined_string():
    lines = call(
        "generate", "acer", "--explain", "--allow=check-digit", fields=ACER
    ).stdout.splitlines()
    assert lines[4] == "settlement      P  <- 'O': O becomes P"
    assert lines[-3].endswith(
        "FWELP2014-11-210.00223EUR1.0000000000MW10YCB-EUROPEU--82015-01-012015-01-31"
    )
    assert lines[-1] == ACER_UTI
    rows = ("--table", TABLES / "acer.csv", "--allow=no-ledger")
    table = call("generate", "acer", "--explain", *rows).stdout
    assert "  price           17.45000  <- '87,25'" in table
    assert (
        "13579  <- '12345': set by the event"
        in call("generate", "ccg-event", "--explain", fields=GIVE_UP).stdout
    )


def test_an_event_prints_its_reports():
    lines = call("generate", "ccg-event", fields=GIVE_UP).stdout.splitlines()
    assert [line.split()[0] for line in lines] == ["cancel", "new"]
    nothing = call("generate", "ccg-event", "--event", "client-code-change")
    assert (nothing.exit_code, nothing.stdout) == (0, "")
    assert "nothing to report" in nothing.stderr


def test_a_table(tmp_path):
    table = ("generate", "efet", "--table", TABLES / "efet.csv", "--allow=no-ledger")
    result = call(*table, "--parties", PARTIES, "--json")
    records = json_lines(result.stdout)
    assert [(r["row"], r["uti"]) for r in records[:2]] == [(2, UTI), (3, SECOND_UTI)]
    assert (result.exit_code, result.stderr.splitlines()[0]) == (
        0,
        "3 rows: 3 computed; 1 with warnings.",
    )

    result = call(*table, "--out", tmp_path / "out.csv")
    assert result.exit_code == 1
    assert "\nfailed    row 4\n  error unknown-party in column 'buyer'" in result.stdout
    assert SECOND_UTI in (tmp_path / "out.csv").read_text(encoding="utf-8")


def test_a_table_on_standard_input_with_a_named_column():
    table = as_csv(grid(EFET)).replace(b"total_volume", b"MWh")
    piped = ("generate", "efet", "--table", "-", "--allow=no-ledger")
    result = call(*piped, "--column", "total-volume=MWh", input=table)
    assert result.stdout.startswith(f"computed  {UTI}  row 2\n  warning no-ledger")
    assert "having no column" not in result.stderr  # a forward has no index
    table = table.replace(b"MWh", b"total_volume").replace(b"currency", b"note")
    result = call(*piped, input=table)
    assert "having no column: currency." in result.stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("efet", "--table"),
        ("efet --out a.csv --price 1", "--out needs --table"),
        ("efet --table a.csv --column price", "FIELD=HEADER"),
        ("ccg-trn --price 1", "No such option"),
    ],
)
def test_wrong_calls(arguments, cause):
    result = call("generate", *arguments.split())
    assert (result.exit_code, cause in result.stderr) == (2, True)


def test_decode():
    result = call("decode", UTI, "junk")
    assert result.exit_code == 1
    assert "  scheme          possibly efet (current form)\n" in result.stdout
    assert "  ISO 23897       valid\n" in result.stdout
    assert "\njunk\n  error bad-value" in result.stdout
    result = call("decode", "--json", UTI, ACER_UTI)
    assert [(r["scheme"], r["running_number"]) for r in json_lines(result.stdout)] == [
        ("efet", "01"),
        ("acer", "001"),
    ]


def test_a_table_that_cannot_be_read():
    result = call("generate", "efet", "--table", "nowhere.csv")
    assert (result.exit_code, result.stderr) == (1, "1 table: 1 failed.\n")
    assert result.stdout.startswith("failed    nowhere.csv\n  error unreadable")
