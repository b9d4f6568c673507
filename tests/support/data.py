"""The public data sets, read without the product's own readers."""

import gzip
import os
from functools import cache
from pathlib import Path
from urllib.parse import unquote

import pytest

ROOT = Path(__file__).parents[2]
DATA = Path(os.environ.get("KSTAR_DATA", ROOT.parent / "shared" / "data"))
_CURE = "set KSTAR_DATA to the folder of public data that docs/data.md describes"


def data_file(name):
    if "/" in name and f"`{name}`" not in (ROOT / "docs" / "data.md").read_text(encoding="utf-8"):
        raise LookupError(f"say in docs/data.md where {name} is published")
    path = DATA / name
    if not path.exists():
        pytest.skip(f"needs {name}: {_CURE}")
    return path


def is_excused(reason):
    """Whether CI allows a skip for this reason: only for data, and only with no data folder."""
    return _CURE in str(reason) and not DATA.is_dir()


def _lines(name):
    with gzip.open(data_file(name), "rt", encoding="utf-8") as file:
        return file.read().splitlines()


@cache
def road_edges(city):
    """(from, to, length) for "Sydney" or "Philadelphia"."""
    rows = (line.split() for line in _lines(f"roads/{city}_net.tntp.gz"))
    return [(int(row[0]), int(row[1]), float(row[3])) for row in rows if row and row[0].isdigit()]


@cache
def wikispeedia_edges():
    """(from, to, 1), with the titles decoded."""
    rows = (line.split("\t") for line in _lines("links/wikispeedia-links.tsv.gz") if line)
    return [(unquote(row[0]), unquote(row[1]), 1) for row in rows if not row[0].startswith("#")]


def public_edges(name):
    return wikispeedia_edges() if name == "Wikispeedia" else road_edges(name)
