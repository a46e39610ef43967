"""The manual's examples run, its generated pages are current, and its lists are complete.

A `pycon` block is a doctest. In a `console` block each `$ ` line runs in bash, and the lines under
it are what it prints, with `...` for anything. Each page has a scratch folder with the fixtures.
"""

import ast
import doctest
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from cpml_uti.model.codes import CODES
from docs import generate
from tests.helpers.support import FIXTURES, ROOT

MANUAL = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PAGES = [*MANUAL, ROOT / "CHANGELOG.md"]
FIRST_MONTH = ("README.md", "going-live.md", "daily-work.md", "month-end.md")

BLOCK = re.compile(r"^```(console|pycon)\n(.*?)^```", re.MULTILINE | re.DOTALL)
CALL = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)


def run_console(block, exports):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for command, expected in CALL.findall(block):
        if command.startswith("export "):
            exports.append(command)
        printed = subprocess.run(
            ["bash", "-c", "\n".join([*exports, command])],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            env=os.environ | {"PATH": path},
            check=False,
        ).stdout
        printed = printed.replace("\r\n", "\n").replace("\ufeff", "")
        is_same = doctest.OutputChecker().check_output(expected, printed, doctest.ELLIPSIS)
        assert is_same, f"$ {command}\n{printed}"


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda p: p.name
)
def test_examples(page, tmp_path, monkeypatch):
    shutil.copytree(FIXTURES, tmp_path / "fixtures")
    monkeypatch.chdir(tmp_path)
    names, exports = {}, []
    for kind, block in BLOCK.findall(page.read_text("utf-8")):
        if kind == "console":
            run_console(block, exports)
            continue
        test = doctest.DocTestParser().get_doctest(block, names, page.name, None, 0)
        result = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test, clear_globs=False)
        assert not result.failed
        names = test.globs


@pytest.mark.parametrize("name", generate.SECTIONS)
def test_generated_sections_are_current(name):
    page = (ROOT / "docs" / name).read_text("utf-8")
    assert page == generate.refreshed(name), "run: python -m docs.generate"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_the_readme_leads_to_every_page(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall("^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
    assert page == PAGES[0] or f"({page.relative_to(ROOT).as_posix()})" in PAGES[0].read_text(
        "utf-8"
    )


def written_words(pages):
    """As `wc -w` counts them, without what is generated."""
    return sum(len(page.read_text("utf-8").partition(generate.MARK)[0].split()) for page in pages)


def test_a_new_user_reads_at_most_5000_words_to_work_a_month():
    pages = [page for page in MANUAL if page.name in FIRST_MONTH]
    assert len(pages) == len(FIRST_MONTH)
    assert written_words(pages) <= 5_000


def test_the_written_manual_has_at_most_26500_words():
    assert written_words(MANUAL) <= 26_500


def finding_codes():
    """Each literal that stands where a finding or a breach takes its code."""
    places = {"error": 0, "warning": 0, "Finding": 1, "finding_at": 1, "_object": 1, "Cause": 0}
    places["refusal"] = 0
    for path in (ROOT / "cpml_uti").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            found = []
            if isinstance(node, ast.Call):
                name = getattr(node.func, "id", getattr(node.func, "attr", None))
                if name in places and not ast.unparse(node.func).startswith("log"):
                    found = node.args[places[name] :][:1]
            elif isinstance(node, ast.Yield) and path.parent.name == "rules":
                found = getattr(node.value, "elts", [])[1:2]
            yield from (one.value for one in found if isinstance(one, ast.Constant))


def test_every_finding_code_is_documented():
    manual = "".join(page.read_text("utf-8").partition(generate.MARK)[0] for page in MANUAL)
    codes = set(finding_codes())
    assert codes > {"doctype", "volume-total", "clone", "look-alike", "not-durable"}
    assert {code for code in codes if f"`{code}`" not in manual} == set()


def test_fail_on_takes_every_code():
    assert set(finding_codes()) - CODES == set()
