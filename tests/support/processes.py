"""Throw-away servers on loopback."""

import secrets
import socket
import subprocess
import time
from contextlib import suppress


def free_port():
    """A port below those of outgoing connections, which could take it before a server starts."""
    while True:
        port = 15_000 + secrets.randbelow(17_000)  # not `random`, which a test may have seeded
        with socket.socket() as probe, suppress(OSError):
            probe.bind(("127.0.0.1", port))
            return port


class Server:
    """A process that listens on `port`. It can be killed and started again."""

    def __init__(self, command, port, log, **popen_options):
        self.command = [str(word) for word in command]
        self.port = port
        self.log = log
        self.popen_options = popen_options
        self.process = None

    def start(self, timeout=60):
        with open(self.log, "ab") as log:
            self.process = subprocess.Popen(
                self.command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, **self.popen_options
            )
        deadline = time.monotonic() + timeout
        while self.process.poll() is None and time.monotonic() < deadline:
            try:
                socket.create_connection(("127.0.0.1", self.port), timeout=1).close()
                return self
            except OSError:
                time.sleep(0.05)
        self.kill()
        raise RuntimeError(f"{self.command[0]} did not start:\n{self.log.read_text()[-2000:]}")

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self):
        self.process.terminate()
        try:
            self.process.wait(10)
        except subprocess.TimeoutExpired:
            self.kill()

    def __enter__(self):
        return self.start()

    def __exit__(self, *exc_info):
        self.stop()


def wait_until(condition, timeout=60):
    """For a change in another process or thread that sends no signal of its own."""
    deadline = time.monotonic() + timeout
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)
