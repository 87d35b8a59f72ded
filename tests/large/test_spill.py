"""Partitions on disk, and the sizes that go with them."""

import shutil
from types import SimpleNamespace

import polars as pl
import pytest

from kgres.errors import InputError, KgresError
from kgres.large.memory import cost_of, parse_memory
from kgres.large.spill import check_disk, cut_to_size, joined, packed, spill
from kgres.reading.triples import COLUMNS


def literals(subjects):
    rows = [(f"s:{subject}", "p:", str(n), "", "") for n, subject in enumerate(subjects)]
    return pl.DataFrame(rows, COLUMNS, orient="row")


def test_a_subject_is_whole_in_one_partition_and_only_a_giant_outgrows_the_size(tmp_path):
    triples = literals([*range(300)] * 3 + ["giant"] * 40).sample(fraction=1, shuffle=True, seed=0)
    size = cost_of(triples) // 40
    spilled = [spill(half.iter_slices(200), tmp_path, size) for half in triples.iter_slices(500)]
    cut = [part for bucket in joined(spilled) for part in cut_to_size(size, bucket)]
    parts = [partition.triples().select(*COLUMNS) for partition in packed(cut, size)]
    assert sorted(pl.concat(parts).rows()) == sorted(triples.rows())
    assert sum(part["subject"].n_unique() for part in parts) == 301
    assert [set(part["subject"]) for part in parts if cost_of(part) > size] == [{"s:giant"}]


def test_a_full_disk_is_foreseen_from_what_is_written(tmp_path, monkeypatch):
    (tmp_path / "part").write_bytes(bytes(1_000_000))
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=20_000_000))
    check_disk(tmp_path, 0.5)
    with pytest.raises(KgresError, match="about 100 MB, .* has 21 MB free.*TMPDIR"):
        check_disk(tmp_path, 0.02)


def test_a_worker_that_does_not_see_the_files_is_told_what_to_do(tmp_path):
    (partition,) = spill([literals([1])], tmp_path, 10_000).values()
    partition.files[0].unlink()
    with pytest.raises(KgresError, match="every worker sees"):
        partition.triples()


@pytest.mark.parametrize(
    "text, size",
    [("2GB", 2e9), ("2g", 2e9), (" 1.5 GiB", 1.5 * 2**30), ("800MB", 8e8), (10**9, 1e9)],
)
def test_sizes_are_read(text, size):
    assert parse_memory(text) == size


@pytest.mark.parametrize(
    "text, message", [("2", "unclear"), ("-1GB", "unclear"), ("", "unclear"), ("50MB", "little")]
)
def test_other_sizes_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse_memory(text)
