"""Limits on input. Each lies well above real use, and past it reading stops at once."""

from math import inf

from kgres.errors import InputError

MIB = 1 << 20

# Text is parsed in pieces of this size, which bounds the memory that parsing takes.
CHUNK_BYTES = 2 * MIB
# One line, literal or cell. A whole encyclopedia article has under 1 MiB.
MAX_LITERAL_BYTES = 8 * MIB
# What one file may unpack to: some 500 million triples, more than fits in memory.
MAX_UNPACKED_BYTES = 64 << 30
# Dumps pack 10 to 50 times, and bombs many hundred times. Small files may pack as they like.
MAX_PACKING_RATIO = 200
RATIO_FREE_BYTES = 32 * MIB
# A zip of gzipped files has two layers, and a tar.gz of them three.
MAX_ARCHIVE_LAYERS = 4
# Brackets or elements inside one another. Real files stay under 20.
MAX_NESTING = 200
# An XML entity abbreviates a namespace, so it is about as long as an IRI.
MAX_ENTITY_CHARS = 2048
# Entities may make a document this many times longer. Namespaces make it two or three times.
MAX_ENTITY_GROWTH = 20
# Parquet, a sheet and JSON can describe billions of equal or empty cells in a few bytes.
MAX_TABLE_CELLS = 200_000_000
# A table of up to this many cells may be as empty as it likes.
SPARSE_CELLS = 10_000_000
MAX_CELLS_PER_VALUE = 200
# The memory that reading takes at its peak, for each unpacked byte of a file that is read whole.
WHOLE_COSTS = {
    "JSON": 35,
    "JSON-LD": 35,
    "SPARQL results": 17,
    "SPARQL results as TSV": 60,
    "a workbook": 10,
}
# One file of JSON, or the XML of one workbook. A sheet of a million rows and 50 columns has 2 GiB.
MAX_WHOLE_BYTES = 4 << 30
# The tables of one JSON file or database, and the columns that the keys of JSON make in one table.
MAX_TABLES = 2000
MAX_JSON_COLUMNS = 10_000


def too_long(place: str) -> InputError:
    return InputError(
        f"{place}: a line or value is longer than the limit of {MAX_LITERAL_BYTES // MIB} MiB. "
        "Shorten it, or look for a quote that is not closed."
    )


def too_deep(place: str) -> InputError:
    return InputError(
        f"{place}: nesting is deeper than the limit of {MAX_NESTING} levels. "
        "Write the data in a flat syntax such as N-Triples."
    )


def check_cells(name: str, cells: int, values: float = inf) -> None:
    """Refuse a table of so many cells, of which `values` are not empty."""
    if cells > max(SPARSE_CELLS, MAX_CELLS_PER_VALUE * values):
        raise InputError(
            f"{name} has more than the limit of {MAX_CELLS_PER_VALUE:,} empty cells for each "
            "value. Leave out the columns that are nearly empty."
        )
    if cells > MAX_TABLE_CELLS:
        raise InputError(
            f"{name} has more than the limit of {MAX_TABLE_CELLS:,} cells. "
            "Leave out the columns or rows that linking does not need."
        )


def check_tables(name: str, tables: int) -> None:
    if tables > MAX_TABLES:
        raise InputError(
            f"{name} has more than the limit of {MAX_TABLES:,} tables. "
            "Give a copy without those that linking does not need."
        )


def check_room(name: str, syntax: str, size: int, room: float) -> None:
    """Refuse a file that can only be read whole, once so many bytes of it are too many."""
    streamed = "N-Triples or Turtle" if syntax == "JSON-LD" else "CSV or Parquet"
    if size > MAX_WHOLE_BYTES:
        raise InputError(
            f"{name} is {syntax} of more than the limit of {MAX_WHOLE_BYTES >> 30} GiB. "
            f"Save it as {streamed}, or split it into a folder of files."
        )
    if size * WHOLE_COSTS[syntax] > room:
        raise InputError(
            f"{name} is {syntax}, which can only be read whole, and is too large for the memory. "
            f"Save it as {streamed}, split it into a folder of files, or raise --memory."
        )
