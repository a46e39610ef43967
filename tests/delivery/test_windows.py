"""Windows, as far as its paths and errors can be simulated."""

import errno
import ntpath
import os
from types import SimpleNamespace

import pytest

from cpml_uti.cli import main
from cpml_uti.cli.windows import expanded
from cpml_uti.delivery import files, free_names


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("path", "folder"),
    [
        ("outbox/a.xml", "outbox/"),
        ("outbox/x\\a.xml", "outbox/x\\"),
        ("C:\\trades/outbox/a.xml", "C:\\trades/outbox/"),
        ("C:a.xml", "C:"),
        ("\\\\server\\share\\a.xml", "\\\\server\\share\\"),
        ("a.xml", ""),
    ],
)
def test_a_path_is_split_at_either_separator(path, folder, monkeypatch):
    monkeypatch.setattr(files, "os", SimpleNamespace(path=ntpath, sep="\\"))
    assert files.split(path) == (folder, "a.xml")
    assert free_names.with_ending(path, ".findings.json") == folder + "a.xml.findings.json"


def test_an_output_folder_may_end_in_a_forward_slash(monkeypatch):
    windows = SimpleNamespace(**vars(os) | {"path": ntpath, "sep": "\\"})
    monkeypatch.setattr(files, "os", windows)
    assert files.write_all([(ntpath.join("outbox/", "") + "a.xml", b"stamped")]) == {}
    assert os.listdir("outbox") == ["a.xml"]


def test_a_report_that_is_held_open_leaves_no_draft(monkeypatch):
    def replace(draft, target):
        raise PermissionError(errno.EACCES, "Access is denied", draft, None, target)

    monkeypatch.setattr(os, "replace", replace)
    with pytest.raises(PermissionError) as raised, files.replacing("report.csv") as stream:
        stream.write(b"new")
    assert (raised.value.filename, os.listdir()) == ("report.csv", [])


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("stamp *.xml --strict ?.xml", "stamp a.xml b.xml --strict a.xml b.xml"),
        ("stamp none*.xml - [a].csv", None),
        ("stamp a.xml --parties p*.csv", "stamp a.xml --parties parties.csv"),
        ("stamp --trade-id-from * -- -*.txt", "stamp --trade-id-from * -- -x.txt"),
        ("stamp a.xml --ledger postgresql://me:pa$$word$HOME@db/uti?a=%HOME%", None),
        ("serve --token *", None),
        ("ledger show *", None),
        ("ledger import p*.csv", "ledger import parties.csv"),
        ("reconcile a.* b.*", "reconcile a.xml b.xml"),
        ("stamp ~/a.xml", "stamp ./a.xml"),
        ("nothing *", None),
    ],
)
def test_wildcards_expand_in_paths_and_nothing_else_changes(given, expected, monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", ".")
    for name in ("a.xml", "b.xml", "parties.csv", "[a].csv", "-x.txt"):
        (tmp_path / name).touch()
    assert list(expanded(main, given.split())) == (expected or given).split()
