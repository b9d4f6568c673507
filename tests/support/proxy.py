"""A loopback proxy that can add latency, count round trips and fall silent.

It is a process of its own, so that it does not compete with its client for the GIL.
"""

import asyncio
import subprocess
import sys
from contextlib import contextmanager, suppress


class Proxy:
    def __init__(self, process):
        self._process = process
        self.port = int(process.stdout.readline())

    def round_trips(self):
        """How many times so far a client has spoken in answer to the server, or first."""
        return self._tell("count")

    def fail_over(self):
        """The open connections stay open and pass nothing more. New ones work."""
        self._tell("fail over")

    def fall_silent(self):
        """As `fail_over`, and new connections are accepted but never answered."""
        self._tell("fall silent")

    def _tell(self, command):
        print(command, file=self._process.stdin, flush=True)
        return int(self._process.stdout.readline())


@contextmanager
def running_proxy(port, delay=0):
    """In front of 127.0.0.1:`port`. Each round trip takes `delay` seconds longer."""
    command = [sys.executable, "-I", "-S", __file__, str(port), str(delay)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as process:
        try:
            yield Proxy(process)
        finally:
            process.kill()


async def _serve(port, delay):
    loop = asyncio.get_running_loop()
    round_trips, era, is_silent, writers = 0, 0, False, []

    async def connect(from_client, to_client):
        writers.append(to_client)  # or a silent connection would be collected, and so closed
        if is_silent:
            return
        from_server, to_server = await asyncio.open_connection("127.0.0.1", port)
        born, speaker = era, None

        async def relay(reader, writer, lag):
            nonlocal round_trips, speaker
            with suppress(OSError):
                while (data := await reader.read(1 << 20)) and born == era:
                    round_trips += reader is from_client and speaker is not reader
                    speaker = reader
                    if lag:
                        loop.call_later(lag, writer.write, data)
                    else:
                        writer.write(data)
            if born == era:
                loop.call_later(lag, writer.close)

        await asyncio.gather(relay(from_client, to_server, delay), relay(from_server, to_client, 0))

    server = await asyncio.start_server(connect, "127.0.0.1", 0)
    print(server.sockets[0].getsockname()[1], flush=True)
    while command := (await asyncio.to_thread(sys.stdin.readline)).strip():
        era += command != "count"
        is_silent |= command == "fall silent"
        print(round_trips, flush=True)


if __name__ == "__main__":
    asyncio.run(_serve(int(sys.argv[1]), float(sys.argv[2])))
