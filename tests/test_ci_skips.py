"""In CI no test may be left out unnoticed."""

import os
import subprocess
import sys

from tests.helpers.support import ROOT


def test_in_ci_only_skips_for_the_shared_folder_pass(tmp_path):
    (tmp_path / "test_module.py").write_text("import pytest\npytest.importorskip('absent')")
    (tmp_path / "test_some.py").write_text(
        "import pytest\n"
        "def test_server(): pytest.skip('no server')\n"
        "@pytest.mark.skip('not in ../shared')\n"
        "def test_reference(): pass\n"
    )
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-ptests.conftest",
        "--continue-on-collection-errors",
    ]
    command.append("--basetemp=scratch")
    environment = {"CI": "true", "PYTHONPATH": str(ROOT), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    done = subprocess.run(command, cwd=tmp_path, env=os.environ | environment, capture_output=True)
    assert done.returncode == 1
    assert b"1 failed, 1 skipped, 1 error" in done.stdout
