"""Several workers read one source."""

import gzip
import os

import polars as pl
import pytest

from kgres.compute.partitions import on_threads
from kgres.large.side import Side, spilled_by_workers
from kgres.large.spill import joined
from kgres.progress import silent
from kgres.reading import limits
from kgres.reading.load import Reader
from kgres.reading.options import ReadOptions
from kgres.reading.triples import COLUMNS

OWL, SIZE = "http://www.w3.org/2002/07/owl#", 10**6
LINES = [f'<s:{n % 70}> <p:name> "name {n}" .\n_:b{n % 9} <p:of> <s:{n}> .\n' for n in range(300)]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "CHUNK_BYTES", 1_000)
    (data := tmp_path / "data").mkdir()
    (data / "a.nt.gz").write_bytes(
        gzip.compress("".join([*LINES, "broken\n", *LINES[:50]]).encode())
    )
    (data / "b.ttl").write_text(f"@prefix o: <{OWL}> . <o:b> o:imports <o:c>, <o:gone> .")
    (data / "c.ttl").write_text(f"@prefix o: <{OWL}> . <o:c> a o:Ontology . _:b1 <p:n> 'x' .")
    (data / "d.csv").write_text("id,name\n1,Ann\n2,Bo\n")
    (data / "README.md").write_text("# About\n")
    return data


def side_of(source):
    return Side(Reader(source, ReadOptions(), silent), link_classes=False)


def rows(spilled):
    triples = pl.concat(bucket.triples() for bucket in joined(spilled))
    return sorted(triples.select(*COLUMNS).rows(), key=str)


@pytest.mark.parametrize("workers", [1, 2, 3, 7])
@pytest.mark.parametrize("name", ["a.nt.gz", "c.ttl", "d.csv", ""])
def test_the_shares_are_the_whole_with_its_notes(folder, tmp_path, name, workers):
    alone, shared = side_of(folder / name), side_of(folder / name)
    whole = [alone.spilled(tmp_path, SIZE)]
    shared.read(0)
    spilled = spilled_by_workers(shared, tmp_path, SIZE, on_threads, workers)
    assert rows(spilled) == rows(whole)
    assert sorted(shared.reader.notes) == sorted(alone.reader.notes)
    assert shared.reader.imports == alone.reader.imports
    assert len(shared.listings) == len(alone.listings)
    assert all(spilled) or name != "a.nt.gz"


def test_what_a_worker_cannot_read_again_is_left_to_the_coordinator(folder, tmp_path):
    def elsewhere(*job):
        (folder / "d.csv").rename(tmp_path / "d.csv")
        return on_threads(*job)

    os.mkfifo(pipe := tmp_path / "pipe")
    for source in (pipe, pl.DataFrame({"name": ["Ann"]}), "http://127.0.0.1:1/sparql"):
        assert spilled_by_workers(side_of(source), tmp_path, SIZE, on_threads, 2) is None
    assert spilled_by_workers(side_of(folder), tmp_path, SIZE, elsewhere, 2) is None
