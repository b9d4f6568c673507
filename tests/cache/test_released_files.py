"""Cache files that releases wrote still answer their programs, with no source to ask.

Each dump in released/ opens with a comment that holds the graph's location and the right costs.
Those named KIND.9fcb73c.sql are from that release, which also recorded settings. The others are
from 8302c58.
"""

import json
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

FOLDER = Path(__file__).with_name("released")
# These keys hold compiled code, so they last only as long as the version of Python.
NEED_PYTHON_3_11 = {"function-lambda", "http-parser", "http-method", "command-http"}
KINDS = sorted(
    dump.stem
    for dump in FOLDER.glob("*.sql")
    if sys.version_info[:2] == (3, 11) or dump.stem.partition(".")[0] not in NEED_PYTHON_3_11
)
COMMANDS = [kind for kind in KINDS if kind.startswith("command")]
PROGRAMS = [kind for kind in KINDS if kind not in COMMANDS]


def restore(kind, folder):
    script = (FOLDER / f"{kind}.sql").read_text()
    with closing(sqlite3.connect(folder / kind)) as db:
        db.executescript(script)
    return json.loads(script.splitlines()[0].removeprefix("--"))


def run_offline(*arguments):
    command = [sys.executable, "program.py", "--offline", *arguments]
    done = subprocess.run(command, cwd=FOLDER, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    """For each kind, the right costs and the results of opening its file twice."""
    folder = tmp_path_factory.mktemp("released")
    notes = {kind: restore(kind, folder) for kind in PROGRAMS}
    words = [word for kind in PROGRAMS for word in (kind, notes[kind]["location"], folder / kind)]
    runs = [json.loads(run_offline("library", *words)) for _ in range(2)]
    return {kind: (notes[kind]["costs"], [run[kind] for run in runs]) for kind in PROGRAMS}


@pytest.mark.parametrize("kind", PROGRAMS)
def test_a_program_gets_only_hits(outcomes, kind):
    costs, results = outcomes[kind]
    assert costs and results == [{"costs": costs, "misses": 0}] * 2


@pytest.mark.parametrize("kind", COMMANDS)
def test_a_command_gets_only_hits(tmp_path, kind):
    note = restore(kind, tmp_path)
    output = run_offline("command", *note["arguments"], "--cache", tmp_path / kind)
    assert [json.loads(line)["cost"] for line in output.splitlines()] == note["costs"]


def test_the_settings_that_a_release_recorded_still_tell_two_graphs_apart(tmp_path):
    note = restore(kind := "busy.9fcb73c", tmp_path)
    result = json.loads(run_offline("library", kind, "2", tmp_path / kind))[kind]
    assert (note["costs"], result["costs"]) == ([5.5, 7, 8], [7.5, 9, 11]) and result["misses"]
