"""Tells the formats apart by their content, so that a pipe or a wrong suffix does no harm."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice

from kstar_stream.sources._files import counted_formats, library_formats, limits, line_formats
from kstar_stream.sources._files.binary_formats import read_parquet, read_xlsx
from kstar_stream.sources._files.decoding import Text
from kstar_stream.sources._files.delimited import read_delimited
from kstar_stream.sources._files.json_formats import read_json
from kstar_stream.sources._files.pajek import read_pajek
from kstar_stream.sources._files.request import Request
from kstar_stream.sources._files.table import Table
from kstar_stream.sources._files.unpacking import Bytes, open_bytes
from kstar_stream.sources._files.xml_formats import read_gexf, read_graphml

_TEXT_READERS = {
    "arrows": line_formats.read_arrows,
    "csv": read_delimited,
    "dimacs": counted_formats.read_dimacs,
    "dot": library_formats.read_dot,
    "gexf": read_gexf,
    "gml": library_formats.read_gml,
    "graphml": read_graphml,
    "json": read_json,
    "jsonl": read_json,
    "matrix": read_delimited,
    "mtx": counted_formats.read_matrix_market,
    "networkx": line_formats.read_networkx_edges,
    "pajek": read_pajek,
    "sif": line_formats.read_sif,
    "streets": read_json,
    "tntp": counted_formats.read_tntp,
}

_XML = re.compile(r"<\?xml|<!|<(?:\w+:)?(?:graphml|gexf|osm|html)\b", re.IGNORECASE)
_XML_ROOT = re.compile(r"(?>\s++|<\?.*?\?>|<!--.*?-->|<![^>]*+>)*+<(?:\w+:)?(\w+)", re.DOTALL)
# These are tried on the first line.
_OPENINGS = {
    "json": r'\{\s*(?:["}]|$)|\[\s*(?:[\[{\]]|$)',
    "mtx": r"%+MatrixMarket",
    "tntp": r"<NUMBER OF |<END OF METADATA|~\s",
}
# These are tried on the first lines that are not comments.
_DOCUMENTS = {
    "gml": r'(?>\w+\s+(?:"[^"]*"|[\d.]+)\s+)*+graph\s*\[',
    "dot": r'(?>/\*.*?\*/\s*)*+(?:strict\s+)?(?:di)?graph(?:\s+[\w.]+|\s*"[^"]*")?\s*\{',
    "json": r'\{\s*"[^"\n]*"\s*:',
    "jsonl": r'\[(?:"[^"\n]*"|\d+)\s*,[^\]\n]*\](?:\n|\Z)',
    "pajek": r"\*(?:network|(?:\w+[^\n]*\n\*)?vertices\s+\d)",
}
# These settle a file whose opening gives nothing away.
_SUFFIXES = {".co": "dimacs", ".gr": "dimacs", ".json": "json", ".mtx": "mtx", ".tntp": "tntp"}

_OSM = (
    "OpenStreetMap data",
    "keep only its roads (osmium tags-filter FILE w/highway -o roads.osm), and convert those with "
    "OSMnx (graph_from_xml, then save_graphml)",
)
_GIS = "convert it with ogr2ogr -f GeoJSON"
_RDF = "RDF", "load it into a store such as Oxigraph, and search that with SPARQLSource"
_SCIPY = "load it with NumPy or SciPy, and use MemorySource.from_scipy"
_NETWORKX = "load it with NetworkX, and use write_graphml or MemorySource.from_networkx"
# Formats that are known but not read: what each is, and the way on. They are told by their
# opening bytes, by their XML root, or by their suffix.
_OTHER_MAGIC = {
    rb"\xd0\xcf\x11\xe0": ("an old or encrypted Excel file", "save it as plain xlsx or CSV"),
    rb"\x28\xb5\x2f\xfd": ("packed with Zstandard", "unpack it, or use gzip"),
    rb"7z\xbc\xaf|Rar!\x1a": ("a 7-Zip or RAR archive", "unpack it, or use zip"),
    rb".{257}ustar[\0 ]": ("a tar archive", "unpack it with tar -xf"),
    rb"\0\0\0.\n\tOSMHeader": _OSM,
    rb"\0\0\x27\x0a": ("a shapefile", _GIS),
    rb"SQLite format 3\0.{52}GP": ("a GeoPackage", _GIS),
    rb"SQLite format 3\0": ("an SQLite database", "search it with SQLSource"),
    rb"ARROW1\0|FEA1\0": ("an Arrow or Feather file", "save it as Parquet"),
    rb"\x93NUMPY": ("a NumPy array", _SCIPY),
    rb"MATLAB \d\.\d MAT-file|\x89HDF": ("a MATLAB or HDF5 file", _SCIPY),
    rb"\x80[\x02-\x05][c(\]}\x95]": ("a Python pickle", "unpickle it, and use MemorySource"),
    rb"RD[XA][23]\n|X\n\0\0\0": ("R data", "save it with write.csv or igraph's write_graph"),
    rb">>(?:graph|sparse)6<<": ("graph6 or sparse6", _NETWORKX),
    rb"@(?:prefix|base) [^\n]*<": _RDF,
}
_OTHER_XML = {
    "osm": _OSM,
    "rdf": _RDF,
    "kml": ("KML", _GIS),
    "gpx": ("GPX", _GIS),
    "featurecollection": ("Geography Markup Language", _GIS),
    "graph": ("XGMML", "export it from Cytoscape as GraphML"),
    "html": ("a web page", "download the raw file instead"),
}
_OTHER_SUFFIXES = {
    **dict.fromkeys([".nt", ".nq", ".ttl", ".n3"], _RDF),
    **dict.fromkeys([".g6", ".s6"], ("graph6 or sparse6", _NETWORKX)),
    **dict.fromkeys([".adjlist", ".adj"], ("an adjacency list", _NETWORKX)),
    ".lgl": ("LGL", "load it with igraph, and use MemorySource.from_igraph"),
    ".dl": ("UCINET DL", "load it with igraph, and use MemorySource.from_igraph"),
    ".gdf": ("GDF", "export it from Gephi as GEXF"),
    ".npz": ("a NumPy archive", _SCIPY),
    ".osm": _OSM,
}


@contextmanager
def open_table(request: Request) -> Iterator[Table]:
    if other := _OTHER_SUFFIXES.get(_suffix(request.name)):
        request.advice = f"Its name says that it is {other[0]}, which is not read; {other[1]}"
    with advising_on_memory(), open_bytes(request) as data:
        yield _read(request, data)


@contextmanager
def advising_on_memory() -> Iterator[None]:
    try:
        yield
    except MemoryError as error:
        raise MemoryError(
            "the file does not fit in memory; keep only the rows and columns that you need, or put "
            "the graph in a database such as SQLite, which is searched without being loaded"
        ) from error


def _read(request: Request, data: Bytes) -> Table:
    if data.head.startswith(b"\x89KSTAR\r\n"):
        raise request.error("is a saved graph, which must be an unpacked file, given by its name")
    for magic, other in _OTHER_MAGIC.items():
        if re.match(magic, data.head, re.DOTALL):
            raise request.error(f"is {other[0]}, which is not read; {other[1]}")
    file_format = request.file_format
    if file_format == "xlsx" or (data.is_workbook and file_format in (None, "matrix")):
        return read_xlsx(request, data.whole() or b"")
    if file_format == "parquet" or (data.head.startswith(b"PAR1\x15") and not file_format):
        return read_parquet(request, data.whole() or b"")
    text = Text(request, data)
    return _TEXT_READERS[file_format or _text_format(request, text, data.name)](request, text)


def _text_format(request: Request, text: Text, name: str) -> str:
    lines = text.peek()
    line = next(lines, "")
    if _XML.match(line):
        return _xml_format(request, text)
    for file_format, opening in _OPENINGS.items():
        if re.match(opening, line, re.IGNORECASE):
            return file_format
    if re.fullmatch(r"(?:[\w.+-]+\s+){3,};", line[:1000]):
        return "tntp"
    while line[:1] in ("c", "C"):
        line = next(lines, "")
    if counted_formats.DIMACS_PROBLEM.fullmatch(line):
        return "dimacs"
    if _suffix(name) in _SUFFIXES:
        return _SUFFIXES[_suffix(name)]
    return "csv" if request.describes_a_table else _table_like_format(request, text, name)


def _xml_format(request: Request, text: Text) -> str:
    root = _XML_ROOT.match("\n".join(islice(text.peek(), limits.HEADER_ROWS))[: 2**16])
    name = root[1].lower() if root else ""
    if other := _OTHER_XML.get(name):
        request.advice = ""
        raise request.error(f"is {other[0]}, which is not read; {other[1]}")
    return "gexf" if name == "gexf" else "graphml"


def _table_like_format(request: Request, text: Text, name: str) -> str:
    """One of the formats that could also be split into rows and columns, or else "csv"."""
    content = (line[:4096] for line in text.peek() if not line.startswith(("#", "%", "//")))
    # A pairs file may be a pipe whose later lines have yet to be written.
    lines = list(islice(content, 1 if request.on_bad_row else limits.HEADER_ROWS))
    for file_format, opening in _DOCUMENTS.items():
        if re.match(opening, "\n".join(lines), re.IGNORECASE | re.DOTALL):
            return file_format
    if not lines or not request.wants_edges or request.comment is not None:
        return "csv"
    if line_formats.NETWORKX_EDGE.fullmatch(lines[0]):
        return "networkx"
    if 2 * sum(map(line_formats.is_arrow_edge, lines)) > len(lines):
        return "arrows"
    return "sif" if line_formats.is_sif(request, lines, _suffix(name) == ".sif") else "csv"


def _suffix(name: str) -> str:
    return os.path.splitext(re.sub(r"\.(?:gz|bz2|xz|zip)$", "", name.lower()))[1]
