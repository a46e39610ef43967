from contextlib import closing

import pytest

from cpml_uti.model.findings import SetupError
from cpml_uti.operations.held_records import HeldRecords


@pytest.fixture
def held():
    with closing(HeldRecords()) as records:
        yield records


def test_they_come_back_by_rank_and_then_as_they_were_added(held):
    for records, rank in ((["d"], 10), (["b", "a"], 9), (["c"], 9)):
        held.add(records, rank)
    assert list(held) == list(held) == ["b", "a", "c", "d"]


@pytest.mark.parametrize(("size", "count", "pages"), [(1, 501, [500, 1]), (5 << 20, 3, [2, 1])])
def test_a_page_ends_at_so_many_records_or_bytes(held, size, count, pages):
    for _ in range(count):
        held.add([bytes(size)])
    assert list(map(len, held.pages())) == pages


def test_a_full_disk_is_a_set_up_error(held):
    held._database.execute("PRAGMA max_page_count = 10")
    with pytest.raises(SetupError, match="The temporary folder cannot be used"):
        held.add([bytes(1 << 20)])
