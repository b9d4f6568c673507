"""Runs the command line as a user does."""

import csv
import fcntl
import json
import os
import pty
import re
import signal
import struct
import subprocess
import sys
import termios
from contextlib import contextmanager, suppress
from typing import NamedTuple

import networkx as nx
from click.testing import CliRunner

from kstar_stream._cli import program
from tests.support.data import ROOT

ROADS = ROOT / "examples/data/roads.csv"
PLACES = ROOT / "examples/data/places.csv"
TRIP = ("paths", ROADS, "Lisbon", "Vienna", "--undirected")
HANG_GUARD = 90


def road_map():
    with ROADS.open(encoding="utf-8") as file:
        return nx.Graph((u, v, {"km": int(km)}) for u, v, km in list(csv.reader(file))[1:])


class Result(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def records(self):
        return [json.loads(line) for line in self.out.splitlines()]

    @property
    def costs(self):
        assert self.code == 0, self.err
        return [record["cost"] for record in self.records]


@contextmanager
def started(*arguments, env=None, **streams):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    environment = {**os.environ, "TERM": "xterm", "NO_COLOR": "", "PYTHONUTF8": "1", **(env or {})}
    command = [sys.executable, "-m", "kstar_stream", *map(str, arguments)]
    # A background job ignores Ctrl-C, and its children would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # A session of its own, so that a signal can be sent to it and its workers, as Ctrl-C is.
    with subprocess.Popen(
        command, env=environment, encoding="utf-8", start_new_session=True, **pipes | streams
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def run(*arguments, stdin="", env=None, own_process=False, **streams):
    """In this process, which is quicker, unless the test needs a new one."""
    if own_process or streams:
        with started(*arguments, env=env, **streams) as process:
            out, err = process.communicate(stdin, timeout=HANG_GUARD)
        result = Result(process.returncode, out, err)
    else:
        result = run_here(*arguments, stdin=stdin, env=env)
    assert "Traceback" not in result.err, result.err
    return result


def run_here(*arguments, stdin="", env=None):
    with CliRunner().isolation(input=stdin, env=env) as (out, err, _):
        code = program.run(list(map(str, arguments)))
        return Result(code, out.getvalue().decode(), err.getvalue().decode())


def jsonl(*arguments, **options):
    return run(*arguments, "--format", "jsonl", **options)


def routes(result):
    assert result.code == 0, result.err
    return [row.split(maxsplit=3)[3] for row in result.out.splitlines()[1:]]


class Terminal:
    def __init__(self, columns=80):
        self._screen, self.device = pty.openpty()
        fcntl.ioctl(self.device, termios.TIOCSWINSZ, struct.pack("4H", 24, columns, 0, 0))
        self._received = b""

    @contextmanager
    def running(self, *arguments, **options):
        with started(*arguments, stdout=self.device, stderr=self.device, **options) as process:
            os.close(self.device)
            try:
                yield process
            finally:
                os.close(self._screen)

    def read(self, until=None):
        """All that has been sent, once it holds `until` or the program has ended."""
        with suppress(OSError):
            while until is None or until.encode() not in self._received:
                if not (chunk := os.read(self._screen, 65536)):
                    break
                self._received += chunk
        return self._received.decode(errors="replace")


def visible_lines(sent):
    """What stays on the screen: each line from its last erasure on, without colours."""
    lines = (line.split("\r\x1b[K")[-1] for line in sent.split("\r\n"))
    return [re.sub(r"\x1b\[[\d;]*m", "", line) for line in lines]


def on_terminal(*arguments, columns=80):
    """The lines that a command leaves on the screen."""
    terminal = Terminal(columns)
    with terminal.running(*arguments):
        return visible_lines(terminal.read())[:-1]
