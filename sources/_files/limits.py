"""What the readers refuse. An error names the limit that was passed."""

FILE_BYTES = 4 * 2**30  # after unpacking
LINE_CHARACTERS = 2**22  # but not in JSON, XML, GML or DOT, where one line may be the file
COLUMNS = 2**14  # as in Excel
SHEET_ROWS = 2**20  # as in Excel
NESTING = 100
PACKINGS = 3  # one inside another
HEADER_ROWS = 100
BAD_PAIRS_IN_A_ROW = 10_000
TOO_BIG = "put a graph so big in a database"

# Real graphs unpack to between 3 and 30 times their size. Small files may unpack to more.
EXPANSION = 200
EXPANSION_FREE_BYTES = 2**23

# In Parquet, a few bytes can stand for any number of rows, or for many copies of a long name.
ROWS = 200_000_000
ROWS_PER_BYTE = 10
FREE_ROWS = 2**22
FREE_CELL_BYTES = 2**28

# In DOT, {a b c} -> {d e f} is nine edges, so a short file can stand for a vast graph.
DOT_FREE_EDGES = 2**18
DOT_ATTRIBUTES = 256  # Graphviz gives every edge a place for each attribute that any edge has


def size_fault(unpacked: int, packed: int, free: int = 0) -> str | None:
    """What is wrong with `packed` bytes that unpack to so many, if anything."""
    if unpacked > FILE_BYTES:
        return f"holds more than the limit of {FILE_BYTES:,} bytes; {TOO_BIG}"
    if unpacked > max(free, EXPANSION_FREE_BYTES, EXPANSION * packed):
        fault = f"unpacks to more than the limit of {EXPANSION} times its size"
        return f"{fault}; if you trust it, save it as plain text"
    return None
