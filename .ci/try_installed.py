"""Runs a base install's command, in the current folder, over the fixtures named as the argument."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

CASES = Path(sys.argv[1]) / "conformance"
COMMAND = Path(sys.executable).with_name("cpml-uti")
PARTIES = ("--parties", CASES / "parties.csv")
LEDGER = ("--ledger", "first-book/ledger.db")


def run(*arguments, status=0):
    result = subprocess.run([COMMAND, *arguments], capture_output=True, text=True, check=False)
    assert result.returncode == status, (arguments, result.stdout, result.stderr)
    return result


def stamped(folder, out, status=0):
    lines = run("stamp", folder, *PARTIES, *LEDGER, "--out", out, "--json", status=status).stdout
    return {Path(one["source"]).name: one for one in map(json.loads, lines.splitlines())}


def cases(name):
    return {one["file"]: one for one in map(json.loads, (CASES / name).read_text().splitlines())}


run("init", "first-book")
trades = cases("trades.jsonl")
for folder, out, status in (
    (CASES / "trades", "first", "issued"),
    (CASES / "trades", "second", "reused"),
    ("first", "third", "kept"),
):
    records = stamped(folder, out)
    for name, case in trades.items():
        record = records[name]
        assert (record["status"], record["uti"], record["key"]) == (
            status,
            case["uti"],
            case["key"],
        )
        assert case["uti"].encode() in Path(out, name).read_bytes()

records = stamped(CASES / "refused", "refused", status=1)
for name, case in cases("refused.jsonl").items():
    assert case["code"] in [finding["code"] for finding in records[name]["findings"]], name

answers = stamped(CASES / "answers", "answers")
assert len(answers) == 3
for name, record in answers.items():
    assert record["uti"] == trades[name.split("box-result-")[1]]["uti"]

example = trades["published-example-1.xml"]
options = [f"--{field.replace('_', '-')}={text}" for field, text in example["key"].items() if text]
assert run("generate", "efet", *options).stdout.strip() == example["uti"]
run("decode", example["uti"])
run("validate", "first")
run("explain", "first", *PARTIES)
run("verify", "first", *PARTIES, *LEDGER)
for report in ("report.html", "report.xlsx"):
    run("reconcile", "first", "second", *PARTIES, "--report", report)
Path("nothing").mkdir()
run("reconcile", "first", "nothing", *PARTIES, "--report", "breaks.html", status=1)
page = Path("breaks.html").read_text("utf-8")
assert example["file"] in page
assert "font" in page  # the style sheet was installed too
run("ledger", "check", *LEDGER)

run("init", "uti")
shutil.copy(CASES / "parties.csv", "uti")
settings = ("--config", "uti/cpml-uti.toml")
shown = map(json.loads, run("config", "stamp", *settings, "--json").stdout.splitlines())
assert {"name": "ledger", "value": "uti/ledger.db", "source": "file"} in shown
run("stamp", CASES / "trades" / example["file"], *settings)
assert example["uti"] in run("ledger", "list", *settings).stdout

assert "cpml-uti[server]" in run("serve", status=2).stderr
postgres = ("--ledger", "postgresql://127.0.0.1:1/none")
assert "cpml-uti[postgres]" in run("stamp", "first", *postgres, status=2).stderr
