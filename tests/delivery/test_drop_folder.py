"""A drop folder with a producer, a collector, odd entries, and runs that are killed."""

import errno
import json
import os
import random
import re
import signal
import sys
from collections import Counter
from pathlib import Path

import pytest

import cpml_uti
from cpml_uti.delivery import chunks, handover, removal, system
from cpml_uti.delivery.journal import Journal
from cpml_uti.model.findings import Finding
from cpml_uti.operations.issue import issuer as issue
from cpml_uti.operations.issue import stamp_outputs
from tests.helpers.builders import Deal, codes
from tests.helpers.support import made

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs fork and links")

DEAL = Deal()
A, B, STAMPED_A = DEAL.ecm("A"), Deal(2).ecm("B"), DEAL.ecm("A", DEAL.uti())
TO_OUT = {"out": "out", "done": "done", "failed": "failed"}
TO_DONE = {"in_place": True, "done": "done", "failed": "failed"}


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    os.mkdir("in")
    made("ledger.db")


@pytest.fixture(params=["Linux", "elsewhere"])
def any_system(request, monkeypatch):
    if request.param != "Linux":
        monkeypatch.setattr(system, "_c_function", lambda name: None)


def drop(name, content):
    """As a producer should: under another name, then renamed."""
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path("part").write_bytes(content)
    os.replace("part", name)


def tree(folder):
    paths = (path for path in Path(folder).rglob("*") if not path.is_dir())
    return {str(path.relative_to(folder)): path.read_bytes() for path in paths}


def run(sources="in", **options):
    return list(cpml_uti.stamp_all(sources, ledger="ledger.db", **options))


def while_the_ledger_decides(monkeypatch, action):
    decide, actions = issue.Issuer.issue, [action]

    def overtaken(*arguments, **options):
        while actions:
            actions.pop()()
        return decide(*arguments, **options)

    monkeypatch.setattr(issue.Issuer, "issue", overtaken)


def failing(monkeypatch, owner, name, code, when):
    real = getattr(owner, name)

    def call(*arguments):
        if when(*arguments):
            raise OSError(code, os.strerror(code))
        return real(*arguments)

    monkeypatch.setattr(owner, name, call)


@pytest.mark.usefixtures("any_system")
class TestAProducerReplacesAFile:
    @pytest.mark.parametrize("first", [A, STAMPED_A])
    @pytest.mark.parametrize(("options", "outbox"), [(TO_OUT, "out"), (TO_DONE, "done")])
    def test_what_was_read_is_sent_and_the_new_file_waits(
        self, first, options, outbox, monkeypatch
    ):
        drop("in/a.xml", first)
        while_the_ledger_decides(monkeypatch, lambda: drop("in/a.xml", B))
        (record,) = run(**options)
        assert (record.ok, record.uti, codes(record)) == (True, DEAL.uti(), ["unwritable"])
        assert (tree("in"), tree(outbox)) == ({"a.xml": B}, {"a.xml": STAMPED_A})
        assert B not in tree("done").values()

    @pytest.mark.parametrize("first", [b"<cut", b" " * 9999])
    def test_a_mended_file_does_not_go_to_failed(self, first, monkeypatch):
        drop("in/a.xml", first)
        while_the_ledger_decides(monkeypatch, lambda: drop("in/a.xml", A))
        assert run(**TO_OUT, max_size=9000)[0].status == "failed"
        assert (tree("in"), tree("failed")) == ({"a.xml": A}, {})

    @pytest.mark.parametrize("options", [{"in_place": True}, {"out": "in"}])
    def test_it_is_not_overwritten_in_place(self, options, monkeypatch):
        drop("in/a.xml", A)
        while_the_ledger_decides(monkeypatch, lambda: drop("in/a.xml", B))
        assert codes(run(**options)[0]) == ["unwritable"]
        assert tree("in") == {"a.xml": B}

    def test_a_file_that_another_run_took_is_not_sent(self, monkeypatch):
        drop("in/a.xml", A)
        while_the_ledger_decides(monkeypatch, lambda: os.unlink("in/a.xml"))
        assert (codes(run(**TO_OUT)[0]), tree("out")) == (["unwritable"], {})


class TestOddEntries:
    def test_links_that_lead_nowhere_fail_once_and_alone(self):
        drop("in/a.xml", A)
        for name, target in {"loop": "loop", "loop.xml": "loop.xml", "gone.xml": "x"}.items():
            os.symlink(target, f"in/{name}")
        assert [codes(record) for record in run(**TO_OUT)] == [[], *[["unreadable"]] * 2]
        assert (codes(*run(**TO_OUT)), os.listdir("in")) == (["nothing-read"], ["loop"])
        assert os.readlink("failed/gone.xml") == "x"

    def test_a_second_name_for_an_input_is_not_sent_again(self):
        drop("in/b.xml", A)
        os.symlink("b.xml", "in/a.xml")
        os.symlink("b.xml", "in/c.xml")
        records = run(out="out", done="done")
        assert [record.status for record in records] == ["skipped", "issued", "skipped"]
        assert (tree("out"), os.listdir("in")) == ({"b.xml": STAMPED_A}, [])

    def test_a_linked_file_is_kept_as_a_copy_and_stays_where_it_is(self):
        drop("store/a.xml", A)
        os.symlink("../store/a.xml", "in/a.xml")
        assert run(out="out", done="kept/done")[0].ok
        assert (tree("store"), tree("kept/done"), tree("in")) == ({"a.xml": A}, {"a.xml": A}, {})

    def test_a_linked_folder_outside_is_left_alone(self):
        drop("archive/b.xml", B)
        drop("in/real/a.xml", A)
        os.symlink("../archive", "in/link")
        os.symlink("real", "in/alias")
        assert len(run(out="plain")) == 2
        link, document = run(**TO_OUT)
        assert "link to the folder" in link.findings[0].message
        assert (document.source, tree("archive")) == ("in/real/a.xml", {"b.xml": B})
        assert run(**TO_OUT) == []

    @pytest.mark.parametrize("stem", ["x" * 245, "x" * 251, "€" * 83])
    def test_the_longest_names_reach_failed_with_their_findings(self, stem):
        for content in (b"<one", b"<two"):
            drop(f"in/{stem}.xml", content)
            assert codes(run(**TO_OUT)[0]) == ["not-xml"]
        failed = tree("failed")
        findings = [failed.pop(name) for name in list(failed) if name.endswith(".findings.json")]
        assert (failed[f"{stem}.xml"], sorted(failed.values())) == (b"<one", [b"<one", b"<two"])
        assert [json.loads(text)["status"] for text in findings] == ["failed"] * 2

    def test_two_refused_files_never_share_their_findings(self):
        drop("failed/a.xml", b"earlier")
        drop("in/a.2.xml", b"<one")
        drop("in/a.xml", b"<two")
        run(**TO_OUT)
        failed = tree("failed")
        assert failed["a.3.xml"] == b"<two"
        assert json.loads(failed["a.3.xml.findings.json"])["source"] == "in/a.xml"

    def test_an_awaited_report_stays_and_gets_no_reply(self, monkeypatch):
        drop("in/a.xml", b"<cut")
        deliver = stamp_outputs.Outputs.deliver

        def awaited(self, prepared, records, meanwhile):
            records[0].findings, records[0].reply = [Finding("error", "uti-awaited", "")], b"no"
            return deliver(self, prepared, records, meanwhile)

        monkeypatch.setattr(stamp_outputs.Outputs, "deliver", awaited)
        run(**TO_OUT, reply="replies")
        assert (tree("in"), tree("failed"), tree("replies")) == ({"a.xml": b"<cut"}, {}, {})


class TestMishaps:
    def test_an_input_that_is_held_open_is_sent_only_when_it_can_be_moved(self, monkeypatch):
        drop("in/a.xml", A)
        drop("in/b.xml", B)
        with monkeypatch.context() as patch:  # Windows renames no file that a program has open
            failing(patch, os, "rename", errno.EACCES, lambda source, _: source == "in/a.xml")
            assert [record.ok for record in run(**TO_OUT, reply="replies")] == [False, True]
        assert list(tree("out")) == list(tree("replies")) == ["b.xml"]
        assert [record.output for record in run(**TO_OUT)] == ["out/a.xml"]

    @pytest.mark.usefixtures("any_system")
    def test_inputs_move_to_another_file_system(self, monkeypatch):
        documents = {f"{n}.xml": DEAL.ecm(f"D{n}") for n in range(10)}
        for name, content in documents.items():
            drop(f"in/{name}", content)
        failing(monkeypatch, system, "rename_new", errno.EXDEV, lambda old, _: old[:3] == "in/")
        assert all(record.ok for record in run(**TO_OUT))
        assert (tree("in"), tree("done")) == ({}, documents)

    @pytest.mark.parametrize("folder", ["done", "replies"])
    def test_a_step_that_fails_after_delivery_is_finished_later(self, folder, monkeypatch):
        drop("in/a.xml", A)
        options = TO_OUT | {"reply": "replies"}
        with monkeypatch.context() as patch:
            failing(patch, system, "rename_new", errno.EIO, lambda _, new: f"{folder}/a" in new)
            assert "has been delivered" in run(**options)[0].findings[0].message
            os.unlink("out/a.xml")
            with pytest.raises(cpml_uti.SetupError, match="input/output error"):
                run(**options)
        with pytest.raises(cpml_uti.SetupError, match="this run does not"):
            run(out="out", done="elsewhere")
        assert run("in/none.xml", **options)[0].status == "failed"
        assert (tree("in"), tree("out"), tree("done")) == ({}, {}, {"a.xml": A})
        assert list(tree("replies")) == ["a.xml"]

    def test_a_disk_that_fails_leaves_the_inbox_as_it_was(self, monkeypatch):
        drop("in/a.xml", A)
        failures = [False, True, False]
        failing(monkeypatch, system, "sync_all", errno.EIO, lambda *_: failures.pop())
        with pytest.raises(cpml_uti.SetupError, match="did not take"):
            run(**TO_OUT)
        assert (tree("in"), tree("out")) == ({"a.xml": A}, {})

    def test_a_folder_that_takes_no_journal_does_not_stop_the_others(self, monkeypatch):
        drop("in/a/a.xml", A)
        drop("in/b/b.xml", B)
        failing(monkeypatch, Journal, "_new", errno.EACCES, lambda folder: folder == "in/a/")
        failing(monkeypatch, os, "rename", errno.EACCES, lambda source, _: "in/a/" in source)
        assert [record.ok for record in run(**TO_OUT)] == [False, True]
        (again,) = run(**TO_OUT)
        assert "permission denied" in again.findings[0].message
        assert (tree("in"), list(tree("out"))) == ({"a/a.xml": A}, ["b/b.xml"])

    def test_a_full_disk_under_the_journal_leaves_nothing_behind(self, monkeypatch):
        drop("in/a.xml", A)
        failing(monkeypatch, Journal, "_add", errno.ENOSPC, lambda *_: True)
        assert codes(run(**TO_OUT)[0]) == ["unwritable"]
        assert (tree("in"), tree("out")) == ({"a.xml": A}, {})

    @pytest.mark.skipif(sys.platform != "linux", reason="only Linux can swap two files")
    def test_a_second_new_file_in_the_moment_of_the_swap_is_kept_too(self, monkeypatch):
        drop("in/a.xml", A)
        exchange, arrivals = system.exchange, [b"<third", B]

        def overtaken(*names):
            drop("in/a.xml", arrivals.pop())
            return exchange(*names)

        monkeypatch.setattr(system, "exchange", overtaken)
        assert codes(run(in_place=True)[0]) == ["unwritable"]
        assert sorted(tree("in").values()) == sorted([B, b"<third"])

    def test_the_journal_of_a_living_run_is_left_alone(self, monkeypatch):
        drop("in/a.xml", A)
        settle, seen = handover._Handover.settle, []

        def with_a_second_run(self):
            seen.append(run(out="other", done="other-done"))
            assert not tree("other") | tree("done")
            return settle(self)

        monkeypatch.setattr(handover._Handover, "settle", with_a_second_run)
        assert (run(**TO_OUT)[0].ok, seen, tree("out")) == (True, [[]], {"a.xml": STAMPED_A})

    def test_a_chunk_waits_for_the_disk_a_few_times(self, monkeypatch):
        for number in range(60):
            drop(f"in/{number}.xml", DEAL.ecm(f"D{number}"))
        waits = []
        monkeypatch.setattr(os, "fsync", waits.append)
        assert len(run(**TO_OUT)) == len(tree("done")) == 60
        assert 0 < len(waits) < (10 if sys.platform == "linux" else 80)


@pytest.mark.parametrize("options", [TO_OUT, TO_DONE, {"in_place": True}])
class TestWhileTheDiskIsWaitedFor:
    """The ledger then decides the next chunk."""

    @pytest.fixture(autouse=True)
    def _three_chunks(self, monkeypatch):
        monkeypatch.setattr(chunks, "CHUNK_INPUTS", 20)
        for number in range(60):
            drop(f"in/{number:02}.xml", DEAL.ecm(f"D{number}"))

    def stamped(self):
        files = {**tree("in"), **tree("done"), **tree("out")}
        return sorted(name for name, content in files.items() if b"<UTI>" in content)

    def test_clones_are_numbered_in_order(self, options):
        numbers = [record.running_number for record in run(jobs=1, **options)]
        assert numbers == [f"{number:02}" for number in range(1, 61)]

    def test_a_failing_ledger_lets_this_chunk_finish(self, options, monkeypatch):
        decide, calls = issue.Issuer.issue, []

        def fail_second(*arguments):
            calls.append(self.stamped())
            if len(calls) == 2:
                raise cpml_uti.LedgerError("The ledger is gone.")
            return decide(*arguments)

        monkeypatch.setattr(issue.Issuer, "issue", fail_second)
        with pytest.raises(cpml_uti.LedgerError) as raised:
            cpml_uti.stamp_all("in", ledger="ledger.db", jobs=1, **options)
        assert [[name for name in seen if name.endswith(".xml")] for seen in calls] == [[], []]
        assert [record.ok for record in raised.value.records] == [True] * 20
        assert self.stamped() == [f"{number:02}.xml" for number in range(20)]

    def test_a_failing_disk_delivers_nothing_and_loses_no_number(self, options, monkeypatch):
        def fail(folders, files=()):
            if files:
                raise OSError(errno.EIO, os.strerror(errno.EIO))

        with monkeypatch.context() as failing:
            failing.setattr(system, "sync_all", fail)
            with pytest.raises(cpml_uti.SetupError, match="disk"):
                run(jobs=1, **options)
        assert (self.stamped(), len(tree("in"))) == ([], 60)
        numbers = [record.running_number for record in run(jobs=1, **options)]
        assert numbers == [f"{number:02}" for number in range(1, 61)]


@pytest.mark.skipif(sys.platform != "linux", reason="only there are they closed later")
def test_replaced_originals_leave_no_file_open():
    for number in range(20):
        drop(f"in/{number}.xml", DEAL.ecm(f"D{number}"))
    run(in_place=True)
    with removal.removing():  # waits for the closing
        opened = [os.path.realpath(link) for link in Path("/proc/self/fd").iterdir()]
    assert (len(tree("in")), [path for path in opened if "cpml-uti-draft" in path]) == (20, [])


class Neighbours:
    """A producer and a collector, which act between any two lines of the runtime's code.

    They keep their books in files, since the process that they act in is killed.
    """

    def __init__(self, seed, outbox):
        self.chance, self.outbox = random.Random(seed), outbox

    def produce(self):
        id = f"D{self.chance.getrandbits(48)}"
        name = f"in/{self.chance.randrange(6)}.xml"
        content = Deal(1 + self.chance.randrange(10**6)).ecm(id)
        self.note("replaced", Path(name).read_bytes() if os.path.exists(name) else b"")
        drop(name, content[:-9] if self.chance.random() < 0.2 else content)
        self.note("produced", content)

    def collect(self):
        for path in Path(self.outbox).glob("*.xml") if self.outbox else ():
            self.note("collected", path.read_bytes())
            path.unlink()

    def note(self, book, content):
        with open(book, "ab") as stream:
            stream.write(b"".join(id + b"\n" for id in ids([content])))

    def stamp(self, options, lines_to_live):
        """In a child process. Returns whether it was killed."""
        if child := os.fork():
            status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
            assert status in (0, -signal.SIGKILL)
            return status != 0

        def on_line(frame, event, _):
            nonlocal lines_to_live
            if "/delivery/" not in frame.f_code.co_filename:
                return None
            if frame.f_code.co_filename.endswith(("handover.py", "journal.py")):
                lines_to_live -= 1
                if lines_to_live == 0:
                    os.kill(os.getpid(), signal.SIGKILL)
            if self.chance.random() < 0.004:
                self.chance.choice([self.produce, self.collect])()
            return on_line

        try:
            os.fsync = lambda _: None  # a killed process loses nothing that it has written
            system._sync_file_systems = lambda _: True
            sys.settrace(on_line)
            for record in run(**options):
                if record.uti:
                    self.note("reported", f"<DocumentID>{record.document_id}<".encode())
            os._exit(0)
        finally:
            os._exit(1)


def ids(documents):
    return [id for content in documents for id in re.findall(rb"<DocumentID>(D\d+)<", content)]


def book(name):
    return Path(name).read_bytes().split() if os.path.exists(name) else []


@pytest.mark.parametrize(
    ("options", "outbox"),
    [(TO_OUT | {"reply": "replies"}, "out"), (TO_DONE, "done"), ({"in_place": True}, None)],
)
def test_each_document_is_delivered_once_wherever_a_run_is_killed(options, outbox):
    rounds, kills = int(os.environ.get("KILL_ROUNDS", 25)), 0
    run([Path("in")], **options)
    for seed in range(rounds):
        neighbours = Neighbours(seed, outbox)
        for _ in range(4):
            neighbours.produce()
        kills += neighbours.stamp(options, neighbours.chance.randrange(1, 1100))
        neighbours.collect()
    run(**options)
    neighbours.collect()

    assert rounds > kills > rounds // 4
    assert not list(Path().rglob(".*"))
    left = tree("in").values()
    delivered = Counter(book("collected") or ids(c for c in left if b"<UTI>" in c))
    refused = ids(
        content for content in [*left, *tree("failed").values()] if not content.endswith(A[-9:])
    )
    assert set(delivered.values()) == {1}
    assert not delivered.keys() & refused
    # Only the producer may lose a document, by replacing it before it has been delivered.
    assert set(book("produced")) - {*delivered, *refused} <= set(book("replaced"))
    if outbox:
        assert (set(book("reported")) <= delivered.keys(), list(left)) == (True, [])
    if outbox == "out":
        assert set(ids(tree("done").values())) <= delivered.keys()
        replies = [content for content in tree("replies").values() if b"PENDING" in content]
        assert Counter(ids(replies)) == delivered


def test_a_file_that_fails_again_for_another_reason_has_that_beside_it(tmp_path):
    (inbox := tmp_path / "inbox").mkdir()
    (inbox / "a.xml").write_bytes(b"<junk")
    folders = {name: tmp_path / name for name in ("out", "done", "failed")}
    options = {"ledger": made(tmp_path / "l.db"), **folders}
    cpml_uti.stamp_all(inbox, **options)
    (refused := folders["failed"] / "a.xml").write_bytes(Deal(buyer="10XUNKNOWN-----1").ecm("A"))
    cpml_uti.stamp_all(refused, **options)
    beside = json.loads((folders["failed"] / "a.xml.findings.json").read_text())
    assert "unknown-party" in [found["code"] for found in beside["findings"]]
