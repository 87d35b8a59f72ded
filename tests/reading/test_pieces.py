"""A long table, read a piece at a time."""

import polars as pl
import pytest

from kgres.progress import silent
from kgres.reading.load import Reader, load_kb
from kgres.reading.options import ReadOptions
from kgres.reading.triples import Collector

ROWS = range(120)
TABLES = {
    "cells of several lines": "A title\n\nid,name,note,late\n"
    + "".join(f'{n},"Lee, {n}","one\ntwo ""{n}""\nthree",{"x" * (n > 99)}\n' for n in ROWS),
    "a late quote that is text": "key\tname\tprice\n"
    + "".join(f"k{n}\t" + '"' * (n == 100) + f"Disk {n}\t{n}.5\n" for n in ROWS),
    "a late row that is too long": "id,name\n"
    + "".join(f"{n},Person number {n}{',x' * (n == 100)}\n" for n in ROWS),
    "triples": "subject,predicate,object\n"
    + "".join(f"http://e.org/{n},http://e.org/name,Lee {n}\n" for n in ROWS),
}


@pytest.mark.parametrize("text", TABLES.values(), ids=TABLES)
def test_pieces_give_the_kb_of_the_whole(text, tmp_path, content, monkeypatch):
    (path := tmp_path / "table.csv").write_text(text)
    whole = load_kb(path)
    counts = []
    monkeypatch.setattr("kgres.reading.limits.CHUNK_BYTES", 300)
    for size in (len(text), 500):
        reader, collector = Reader(path, ReadOptions(), silent, piece_size=size), Collector()
        counts.append(len([collector.add(triples) for triples in reader.triples()]))
        kb = reader.built(collector, False)
        assert content(kb) == content(whole) and kb.notes == whole.notes
        assert [t.cells.rows() for t in kb.tables] == [t.cells.rows() for t in whole.tables]
    assert counts[1] > counts[0]


def test_parquet_is_read_a_few_rows_at_a_time(tmp_path, content):
    extras = [[{"key": "late" if n > 99 else "early", "value": f"v{n}"}] for n in ROWS]
    table = pl.DataFrame({"id": ROWS, "name": [f"Lee {n}" for n in ROWS], "extra": extras})
    table.write_parquet(path := tmp_path / "table.parquet", row_group_size=50)
    reader, collector = Reader(path, ReadOptions(), silent, piece_size=500), Collector()
    longest = max(collector.add(triples) or triples.height for triples in reader.triples())
    kb, whole = reader.built(collector, False), load_kb(path)
    assert (
        longest < 50
        and content(kb) == content(whole)
        and kb.tables[0].cells.equals(whole.tables[0].cells)
    )
