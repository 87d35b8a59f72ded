"""Related tables and their keys, as lines of the summary."""

from collections.abc import Iterator
from typing import Any

from kgres.wording import counted

MAX_TABLES = 30


def table_lines(tables: list[dict[str, Any]]) -> Iterator[str]:
    """A line for each table, and under it one for each key, as `--foreign-key` takes it."""
    for table in tables[:MAX_TABLES]:
        ids = f"ids in {table['id_columns'][0]}" if table["id_columns"] else "numbered from 0"
        rows = counted(table["rows"], "row")
        yield f"  Table {table['name']}: {rows}, {'edges' if table['edges'] else ids}"
        yield from (f"    key {key['key']} ({key['origin']})" for key in table["keys"])
    if len(tables) > MAX_TABLES:
        yield f"  and {counted(len(tables) - MAX_TABLES, 'more table')}"


def linked_line(linked: list[dict[str, Any]]) -> Iterator[str]:
    pairs = [
        " = ".join(dict.fromkeys(pair[side] or "RDF" for side in ("left", "right")))
        + f" ({pair['links']:,})"
        for pair in linked
        if pair["links"]
    ]
    if pairs:
        yield f"Linked tables: {', '.join(pairs[:MAX_TABLES])}"
