"""Writers that might meet in a folder never share a hidden name."""

import errno
import os
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from cpml_uti.delivery import files

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only there is a name shared")


def write(folder, mark, count=30):
    planned = {f"{mark}-{number}.xml": f"{mark} {number}".encode() for number in range(count)}
    assert files.write_all((str(folder / name), data) for name, data in planned.items()) == {}
    return planned


@pytest.fixture
def drafts_of(tmp_path, monkeypatch):
    def drafts_of(mark):
        used, replace = set(), os.replace
        with monkeypatch.context() as watching:
            watching.setattr(os, "replace", lambda old, new: (used.add(old), replace(old, new)))
            write(tmp_path, mark)
        return used

    return drafts_of


def test_writers_at_once_each_get_their_own_bytes(tmp_path):
    with ThreadPoolExecutor(4) as threads:
        planned = list(threads.map(lambda mark: write(tmp_path, mark, 300), "abcd"))
    found = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    assert found == {name: data for one in planned for name, data in one.items()}


def test_a_later_run_clears_the_drafts_of_one_that_was_killed(drafts_of):
    drafts = drafts_of("a")
    for draft in drafts:
        with open(draft, "wb") as left:
            left.write(b"half of a document")
    assert drafts_of("a") == drafts
    assert not any(map(os.path.exists, drafts))


def test_files_are_written_where_a_folder_cannot_be_locked(drafts_of, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, os.strerror(errno.ENOLCK))

    monkeypatch.setattr("fcntl.flock", refuse)
    assert len(drafts_of("a") | drafts_of("b")) == 60
