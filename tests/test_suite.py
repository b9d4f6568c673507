"""The suite's own rule on skips, which CI leans on."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.support.data import ROOT, data_file

SAMPLE = """
import pytest
from tests.support.data import data_file
def test_data(): data_file("roads/rome99.gr")
def test_server(): pytest.skip("needs a server")
"""


@pytest.mark.parametrize(
    ("has_folder", "summary"), [(False, "1 failed, 1 skipped"), (True, "2 failed")]
)
def test_only_an_absent_data_folder_excuses_a_skip(has_folder, summary, tmp_path):
    shutil.copy(ROOT / "tests" / "conftest.py", tmp_path)
    (tmp_path / "test_sample.py").write_text(SAMPLE)
    environment = os.environ | {
        "KSTAR_DATA": str(tmp_path if has_folder else tmp_path / "absent"),
        "PYTHONPATH": str(ROOT),
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
    }
    command = [sys.executable, "-m", "pytest", "-q", "--no-skips"]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stdout.splitlines()[-1].split(" in ")[0]) == (1, summary)


def test_a_data_file_must_be_in_the_manual():
    with pytest.raises(LookupError, match=r"docs/data\.md"):
        data_file("roads/unlisted.csv")
