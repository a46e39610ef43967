"""However a run is cut up, each input is worked on once and the results keep their order."""

import os
import random
from typing import NamedTuple

import pytest

from cpml_uti.delivery import removal
from cpml_uti.delivery.batch import in_chunks
from cpml_uti.delivery.inputs import Inputs


class Echo(NamedTuple):
    data: bytes
    process: int


def echo(items):
    return [Echo(item.data, os.getpid()) for item in items]


def inputs_of(count):
    chance = random.Random(count)
    sources = [b"%d" % number + b" " * chance.randrange(40) for number in range(count)]
    return sources, Inputs(sources, 100)


@pytest.mark.parametrize("jobs", [1, 2, 3])
@pytest.mark.parametrize("count", [0, 1, 500, 501, 4321])
def test_results_come_in_the_order_of_the_inputs(count, jobs):
    sources, inputs = inputs_of(count)
    results = [one for chunk in in_chunks(echo, inputs, jobs) for one in chunk]
    assert [one.data for one in results] == sources
    # A program that stamps up to 500 documents needs no `__main__` guard on any system.
    is_alone = jobs == 1 or count <= 500
    assert all((one.process == os.getpid()) == is_alone for one in results)


def test_commits_do_not_depend_on_the_workers_and_hold_at_most_1000():
    _, inputs = inputs_of(4321)
    alone, shared = ([len(chunk) for chunk in in_chunks(echo, inputs, jobs)] for jobs in (1, 3))
    assert alone == shared
    assert max(alone) == 1000


@pytest.mark.skipif(not os.path.isdir("/proc/self/fd"), reason="needs Linux")
def test_removing_holds_few_files_open(tmp_path, monkeypatch):
    monkeypatch.setattr(removal, "_MOST_OPEN", 10)
    paths = [tmp_path / str(number) for number in range(35)]
    with removal.removing() as remove:
        before = len(os.listdir("/proc/self/fd"))
        for path in paths:
            path.touch()
            remove(str(path))
            assert len(os.listdir("/proc/self/fd")) <= before + 10
    assert not any(path.exists() for path in paths)
