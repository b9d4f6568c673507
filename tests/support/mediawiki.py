"""A real MediaWiki on loopback."""

import os
import secrets
import shutil
import sqlite3
import subprocess
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from xml.sax.saxutils import escape

import pytest

from kstar_stream.sources import MediaWikiSource
from tests.support.processes import Server, free_port

HOME = Path(os.environ.get("KSTAR_MEDIAWIKI", "/usr/share/mediawiki"))
USER_AGENT = "kstar-stream-tests/1 (tests@example.org)"
UNTHROTTLED = {"user_agent": USER_AGENT, "rate": None, "cooldown": 0}


class Wiki(Server):
    def __init__(self, folder):
        port = free_port()
        self.folder = folder
        self.api_url = f"http://127.0.0.1:{port}/api.php"
        self.environment = {**os.environ, "MW_CONFIG_FILE": str(folder / "LocalSettings.php")}
        self.environment.pop("PHP_CLI_SERVER_WORKERS", None)  # they would outlive a kill
        command = ["php", "-d", "opcache.enable_cli=1", "-S", f"127.0.0.1:{port}", "-t", HOME]
        super().__init__(command, port, folder / "php.log", env=self.environment)

    def install(self):
        self._maintain(
            "install.php",
            *("--dbtype", "sqlite", "--dbpath", self.folder / "data", "--confpath", self.folder),
            *("--server", f"http://127.0.0.1:{self.port}", "--scriptpath", ""),
            *("--pass", secrets.token_hex(12), "TestWiki", "Admin"),
        )
        with open(self.folder / "LocalSettings.php", "a") as settings:
            settings.write(f"$wgCacheDirectory = '{self.folder}/cache';\n$wgJobRunRate = 0;\n")

    def source(self, **options):
        """A source without the pauses that a public wiki is owed."""
        return MediaWikiSource(self.api_url, **UNTHROTTLED | options)

    def import_pages(self, pages):
        """Have MediaWiki parse `{title: wikitext}`."""
        revisions = "".join(
            f"<page><title>{escape(title)}</title><revision><model>wikitext</model>"
            f"<format>text/x-wiki</format><text>{escape(text)}</text></revision></page>"
            for title, text in pages.items()
        )
        dump = self.folder / "pages.xml"
        dump.write_text(f'<mediawiki version="0.11">{revisions}</mediawiki>', encoding="utf-8")
        self._maintain("importDump.php", dump)

    def load_links(self, edges, *, pages=(), redirects=None):
        """Replace every page with these articles, links and `{redirect: target}`.

        This writes MediaWiki's own tables, since parsing thousands of pages takes minutes.
        """
        redirects = redirects or {}
        links = [edge[:2] for edge in edges] + list(redirects.items())
        titles = dict.fromkeys([*pages, *(title for link in links for title in link)])
        ids = {title: number for number, title in enumerate(titles, 1)}
        with closing(sqlite3.connect(self.folder / "data/my_wiki.sqlite", 60)) as db, db:
            for table in ("page", "pagelinks", "redirect"):
                db.execute(f"delete from {table}")
            db.executemany(
                "insert into page (page_id, page_namespace, page_title, page_is_redirect,"
                " page_random, page_touched, page_latest, page_len, page_content_model)"
                " values (?, 0, ?, ?, 0, '20200101000000', 1, 1, 'wikitext')",
                [(ids[title], _stored(title), title in redirects) for title in titles],
            )
            db.executemany(
                "insert or ignore into pagelinks"
                " (pl_from, pl_from_namespace, pl_namespace, pl_title) values (?, 0, 0, ?)",
                [(ids[u], _stored(v)) for u, v in links],
            )
            db.executemany(
                "insert into redirect (rd_from, rd_namespace, rd_title, rd_interwiki, rd_fragment)"
                " values (?, 0, ?, '', '')",
                [(ids[u], _stored(v)) for u, v in redirects.items()],
            )
            db.execute("analyze")

    def requests_served(self):
        return self.log.read_text(errors="replace").count(" Accepted\n")

    def _maintain(self, script, *arguments):
        command = ["php", HOME / "maintenance" / script, *arguments]
        done = subprocess.run(command, env=self.environment, capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(f"{script} failed:\n{done.stdout}{done.stderr}")


@contextmanager
def running_mediawiki(edges=None):
    """A new wiki, holding `(title, title, ...)` links if given. It can be killed and restarted."""
    if shutil.which("php") is None or not (HOME / "api.php").exists():
        pytest.skip("needs MediaWiki: apt-get install mediawiki php-cli php-sqlite3")
    with TemporaryDirectory() as folder:
        wiki = Wiki(Path(folder))
        wiki.install()
        if edges is not None:
            wiki.load_links(edges)
        with wiki:
            yield wiki


def as_titles(edges):
    """Wikispeedia's names as MediaWiki spells them."""
    return [(u.replace("_", " "), v.replace("_", " "), weight) for u, v, weight in edges]


def _stored(title):
    return title.replace(" ", "_")
