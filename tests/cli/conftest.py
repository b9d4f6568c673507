import json
import os
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote

import pytest


@pytest.fixture
def plug_in(tmp_path, monkeypatch):
    """Installs a third party's package, for this process and those that it starts."""
    info = tmp_path / "site" / "toy_graphs-1.0.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: toy-graphs\nVersion: 1.0\n")
    entries = "".join(f"{scheme} = toy_graphs:open_graph\n" for scheme in ("toy", "neo4j"))
    (info / "entry_points.txt").write_text(f"[kstar_stream.sources]\n{entries}")
    (info.parent / "toy_graphs.py").write_text(
        Path(__file__).with_name("toy_graphs.py").read_text()
    )
    monkeypatch.syspath_prepend(info.parent)
    monkeypatch.setenv("PYTHONPATH", str(info.parent), prepend=os.pathsep)


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append((unquote(self.path), self.headers))
        reply = self.server.replies.get(unquote(self.path), 404)
        status, body = (reply, dict(self.headers)) if isinstance(reply, int) else (200, reply)
        content = json.dumps(body).encode()
        self.send_response(status)
        self.send_header("Content-Length", str(len(content)))
        for header in self.server.headers.get(unquote(self.path), {}).items():
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, *_):
        pass


@pytest.fixture
def api():
    """Answers from `replies`: a path's JSON, or a status with the request's headers echoed."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.replies, server.headers, server.requests = {}, {}, []
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()
