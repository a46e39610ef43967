from pathlib import Path

import pytest

from tests.helpers.builders import cli
from tests.helpers.support import json_lines


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def shown(*arguments, **keywords):
    lines = json_lines(cli("config", "--json", *arguments, **keywords).stdout)
    return {line["name"]: (line["value"], line["source"]) for line in lines}


def test_each_value_with_its_source():
    Path("cpml-uti.toml").write_text(
        'ledger = "a.db"\nprefix = "buyer"\nlenient = true\n[stamp]\nout = "outbox"'
    )
    expected = {
        "prefix": ("seller", "option"),
        "ledger": ("b.db", "environment CPML_UTI_LEDGER"),
        "account": ("gateway", "environment CPML_UTI_ACCOUNT"),
        "lenient": (True, "file"),
        "out": ("outbox", "file [stamp]"),
        "if_unsure": ("refuse", "default"),
    }
    environment = {"CPML_UTI_LEDGER": "b.db", "CPML_UTI_ACCOUNT": "gateway"}
    found = shown("stamp", "--prefix=seller", env=environment)
    assert {name: found[name] for name in expected} == expected
    assert "port" not in found
    assert (shown()["out"], shown()["stamp.out"]) == ((None, "default"), expected["out"])


@pytest.mark.parametrize("text", ['prefix = "Buyer"', '[stamp]\ntrade_id_from = "("'])
def test_a_value_that_would_stop_a_command_stops_it_too(text):
    Path("cpml-uti.toml").write_text(text)
    assert cli("config").exit_code == 2


def test_an_unknown_command_is_refused():
    assert cli("config", "stmap").exit_code == 2


@pytest.mark.parametrize(
    ("ledger", "expected"),
    [
        ("postgresql://uti:s3cret@db:5432/uti", "postgresql://uti@db:5432/uti"),
        ("postgresql://db/uti?password=s3cret", "postgresql://db/uti"),
        ("postgresql://uti:s3cret@s3cret@db/uti", "(hidden)"),
        ("postgresql://uti:1/s3cret@db/uti", "(hidden)"),
        ("postgresql://password=s3cret@db/uti", "(hidden)"),
        ("postgresql://uti%3As3cret@db/uti", "(hidden)"),
        ("postgresql:/uti:s3cret@db/uti", "(hidden)"),
        ("uti:s3cret@db/uti", "(hidden)"),
        ("host=db password=s3cret", "(hidden)"),
    ],
)
def test_no_password_or_token_is_shown(ledger, expected):
    secrets = f'ledger = "{ledger}"\ntoken = "s3cret"\n'
    Path("a.toml").write_text(f"{secrets}[serve]\n{secrets}")
    for options, env in (
        (["--config=a.toml"], {}),
        ([f"--ledger={ledger}", "--token=s3cret"], {}),
        ([], {"CPML_UTI_LEDGER": ledger, "CPML_UTI_TOKEN": "s3cret"}),
    ):
        found = shown("serve", *options, env=env)
        assert (found["ledger"][0], found["token"][0]) == (expected, "(hidden)")
        assert "s3cret" not in cli("config", *options, env=env).output
