"""The ledgers in fixtures/ledgers, each as its release wrote it, on both stores."""

import json
import shutil

from cpml_uti import Ledger
from tests.helpers.ledger_tools import tamper
from tests.helpers.postgres_server import execute
from tests.helpers.support import FIXTURES

LEDGERS = FIXTURES / "ledgers"
FOLDERS = {1: LEDGERS / "release-1", 2: LEDGERS / "release-2", 3: LEDGERS / "format-3"}


def kind_of(location):
    return "postgres" if "://" in location else "sqlite"


def restored(version, location):
    if kind_of(location) == "postgres":
        execute(location, (FOLDERS[version] / "postgres.sql").read_text("utf-8"))
    else:
        shutil.copyfile(FOLDERS[version] / "sqlite.db", location)
    return location


def trades_as_released(version, kind):
    """What `ledger show` gave for each trade. For format 1, it is release 2 that gave it."""
    lines = (FOLDERS[version] / f"{kind}-trades.jsonl").read_text("utf-8").splitlines()
    trades = list(map(json.loads, lines))
    for trade in trades if version < 3 else ():
        first, *later = trade["history"]
        is_withdrawn = any(
            (
                (one["other_uti"] or one["uti"]) == first["uti"]
                and (one["detail"] == "action E" or one["happened"] == "withdrawn")
            )
            or one["happened"] == "freed"
            for one in later
        )
        versions = {
            kind: [one["version"] for one in trade["history"] if one["channel"] == kind]
            for kind in ("eCM", "cancellation")
        }
        if trade["cancelled"] and None not in versions["cancellation"]:  # a higher one revives it
            trade["cancelled"] = max(versions["eCM"]) <= max(versions["cancellation"])
        if first["channel"] == "import" and not is_withdrawn:  # it now stands reported
            trade["reported_under"] = list(dict.fromkeys([first["uti"], *trade["reported_under"]]))
    return trades


def trades_now(location, like):
    """With the keys that `like` has: a later release may add some."""

    def narrowed(value, model):
        if isinstance(value, dict) and isinstance(model, dict) and "happened" not in model:
            return {key: narrowed(value[key], model[key]) for key in model}
        if isinstance(model, dict):
            return {key: value[key] for key in model}
        if isinstance(model, list):
            return [narrowed(*pair) for pair in zip(value, model, strict=True)]
        return value

    with Ledger(location, create=False) as ledger:
        shown = [ledger.show(f"#{trade.number}")[0].to_dict() for trade in ledger.trades()]
    return narrowed(shown, like)


def is_whole(location, version, kind=None):
    expected = trades_as_released(version, kind or kind_of(location))
    assert trades_now(location, expected) == expected
    return True


def format_of(location):
    is_file = kind_of(location) == "sqlite"
    return tamper(location, "PRAGMA user_version" if is_file else "TABLE cpml_uti_format")[0][0]
