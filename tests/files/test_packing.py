"""Packed files, formats that are known but not read, and files that are too big."""

import bz2
import gzip
import io
import lzma
import pickle
import tarfile
import zipfile

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from kstar_stream.sources._files import graph, limits

TEXT = b"from,to,km\na,b,2\n"


def zipped(**members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def tarred(content):
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w:gz") as archive:
        member = tarfile.TarInfo("edges.csv")
        member.size = len(content)
        archive.addfile(member, io.BytesIO(content))
    return file.getvalue()


def parquet(**columns):
    pq.write_table(pa.table(columns), file := io.BytesIO(), store_schema=False)
    return file.getvalue()


def test_the_one_data_file_in_a_zip_archive(read):
    members = {
        "readme.html": "",
        "__MACOSX/._e": "",
        "net/": "",
        "net/e.sif.gz": gzip.compress(b"a x b"),
    }
    assert read(zipped(**members)).edges == [("a", "b", 1)]


def test_choosing_a_member(read, refusal):
    feed = zipped(**{"feed/stops.txt": "id,x,y\n", "feed/pathways.txt": TEXT})
    assert "'feed/stops.txt', 'feed/pathways.txt'; choose one with member=" in str(refusal(feed))
    assert read(feed, member="pathways.txt").edges == [("a", "b", 2)]


@pytest.mark.parametrize(
    "pack",
    [bz2.compress, lzma.compress, lambda content: zipped(edges=content)],
    ids=["bz2", "xz", "zip"],
)
def test_every_packing_is_held_to_the_limits(refusal, monkeypatch, pack):
    monkeypatch.setattr(limits, "EXPANSION_FREE_BYTES", 2**16)
    assert "200 times" in str(refusal(pack(b"{" + b" " * 2**19)))
    assert "cut short" in str(refusal(pack(TEXT)[:-9]))
    assert "limit of 3 times" in str(refusal(pack(pack(pack(pack(TEXT))))))


@pytest.mark.parametrize(
    ("content", "name", "way_on"),
    [
        ('<?xml version="1.0"?>\n<!-- map -->\n<osm version="0.6"/>', "graph.txt", "OSMnx"),
        (b"\0\0\0\x0e\n\tOSMHeader\x18", "graph.txt", "osmium"),
        (zipped(**{"roads.dbf": "", "roads.shp": b"\0\0\x27\x0a"}), "graph.txt", "ogr2ogr"),
        (zipped(**{"mimetype": "", "content.xml": ""}), "graph.txt", "xlsx or CSV"),
        (tarred(TEXT), "graph.txt", "tar -xf"),
        (pickle.dumps({"a": ["b"]}), "graph.txt", "unpickle"),
        ("<!DOCTYPE html>\n<html>", "graph.txt", "web page"),
        ("@prefix ex: <http://example.org/> .\n", "graph.txt", "SPARQLSource"),
        ("<a> <knows> <b> .\n", "graph.nt", "SPARQLSource"),
        ("a b c\nb c\nc\n", "graph.adjlist", "NetworkX"),
    ],
    ids=range(10),
)
def test_a_format_that_is_not_read_is_named(refusal, content, name, way_on):
    message = str(refusal(content, name=name))
    assert "not read" in message and way_on in message


def test_a_header_under_too_many_titles(read, refusal):
    book = openpyxl.Workbook()
    for row in [["a title"]] * 120 + [["from", "to", "km"], ["a", "b", 2]]:
        book.active.append(row)
    book.save(sheet := io.BytesIO())
    for content in (b"a title line\n" * 120 + TEXT, b"title\n" * 120 + TEXT, sheet.getvalue()):
        assert "limit of 100 rows; give skip_lines=120" in str(refusal(content))
        assert read(content, skip_lines=120).edges == [("a", "b", 2)]


@pytest.mark.parametrize("digits", [301, 5000])
def test_a_long_number_in_json(refusal, digits):
    assert "limit of 300" in str(refusal(f'[{{"from": 1, "to": 2, "cost": {"9" * digits}}}]'))


def test_parquet_that_stands_for_far_more_than_its_size(refusal, monkeypatch):
    ends = np.zeros(limits.FREE_ROWS + 1, np.int8)
    assert "limit of 10 rows a byte" in str(refusal(parquet(source=ends, target=ends)))
    monkeypatch.setattr(limits, "FREE_CELL_BYTES", 0)
    names = pa.DictionaryArray.from_arrays(ends[:1000], ["x" * 10_000])
    assert "200 times" in str(refusal(parquet(source=names, target=names)))


def test_running_out_of_memory_says_what_to_do(read, monkeypatch):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr(graph, "Columns", exhausted)
    with pytest.raises(MemoryError, match=r"does not fit in memory.*database"):
        read(TEXT, data="km")
