"""Signals, pipes and terminals."""

import json
import re
import signal

import kstar_stream
from tests.cli.running import HANG_GUARD, TRIP, Terminal, run, started, visible_lines

STALLING = ("paths", "toy:stalling", "a", "b")


def interrupted(process):
    process.send_signal(signal.SIGINT)
    out, err = process.communicate(timeout=HANG_GUARD)
    assert process.returncode == 130
    return out, err


def test_a_path_is_printed_while_the_search_waits_and_ctrl_c_is_quiet(plug_in):
    with started(*STALLING, "--format", "jsonl") as process:
        assert json.loads(process.stdout.readline())["vertices"] == ["a", "b"]
        assert interrupted(process) == ("", "")


def test_ctrl_c_while_computing():
    with started(*TRIP, "-k", "all", "--quiet") as process:
        process.stdout.readline()
        assert interrupted(process)[1] == ""


def test_ctrl_c_while_reading_standard_input():
    with started("paths", "-", "a", "b") as process:
        process.stdin.write("a b 1\n" * 50_000)  # more than a pipe holds, so reading has begun
        process.stdin.flush()
        process.send_signal(signal.SIGINT)
        assert (process.wait(HANG_GUARD), process.stderr.read()) == (130, "")


def test_ctrl_c_that_lands_in_a_finalizer_is_not_lost(plug_in):
    assert run("paths", "toy:finalizer", 1, 0, own_process=True) == (130, "", "")


def test_head():
    with started(*TRIP, "-k", "all", "--quiet") as process:
        assert process.stdout.readline().split() == ["rank", "cost", "edges", "route"]
        process.stdout.close()
        assert (process.wait(HANG_GUARD), process.stderr.read()) == (141, "")


def test_a_full_disk():
    with open("/dev/full", "w") as full:
        result = run(*TRIP, "--quiet", stdout=full)
    assert (result.code, result.err.count("\n")) == (4, 1)
    assert "No space left" in result.err


def test_the_progress_line_is_live_and_leaves_no_trace(plug_in):
    terminal = Terminal()
    with terminal.running(*STALLING) as process:
        assert "1 in flight" in terminal.read(until="1 in flight")
        terminal.read(until="1 path, ")
        process.send_signal(signal.SIGINT)
        lines = visible_lines(terminal.read())
        assert process.wait(HANG_GUARD) == 130
    assert lines == ["rank    cost  edges  route", "   1       1      1  a → b", ""]


def test_help_and_version():
    build = "compiled" if kstar_stream.compiled else "interpreted"
    assert re.fullmatch(rf"kstar-stream 0\.\S+ \({build}\)\n", run("--version").out)
    switched_off = run("--version", env={"KSTAR_NO_EXTENSIONS": "1"}, own_process=True)
    assert switched_off.out.endswith(" (interpreted)\n")
    assert "--weight-column" in run("paths", "-h").out
    assert run().code == 2
