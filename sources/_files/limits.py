"""What the readers refuse. docs/formats.md states each of these."""

FILE_BYTES = 4 * 2**30  # after unpacking
LINE_CHARACTERS = 2**22
COLUMNS = 2**14  # as in Excel
NESTING = 100
ROWS = 200_000_000  # for Parquet, where a few bytes can stand for any number of rows
BAD_PAIRS_IN_A_ROW = 10_000
NUMBER_CHARACTERS = 300

# Real graphs unpack to 3 to 30 times their size. Small files may do as they like.
EXPANSION = 200
EXPANSION_FREE_BYTES = 2**23


def size_fault(unpacked: int, packed: int) -> str | None:
    if unpacked > FILE_BYTES:
        return (
            f"holds more than the limit of {FILE_BYTES:,} bytes; put a graph so big in a database"
        )
    if unpacked > max(EXPANSION_FREE_BYTES, EXPANSION * packed):
        return (
            f"unpacks to more than the limit of {EXPANSION} times its size; "
            "if you trust it, save it as plain text"
        )
    return None
