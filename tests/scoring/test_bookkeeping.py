"""What a system writes beside each row, and how a value is cased, change no link."""

import uuid

import numpy as np
import polars as pl
import pytest

import kgres
from datasets.cases import write_case
from tests.people import diagonal, namesakes, people, row_links, table_task


def hashes(count, seed):
    random = np.random.default_rng(seed)
    return [str(uuid.UUID(bytes=random.bytes(16))) for _ in range(count)]


def times(count, seed):
    seconds = np.random.default_rng(seed).integers(10**8, size=count)
    return [str(np.datetime64("2020-01-01T00:00:00") + second) for second in seconds]


def tables(theme, folder):
    write_case(theme, folder, 100)
    return [pl.read_csv(folder / f"{side}.csv", infer_schema=False) for side in ("left", "right")]


def links(left, right):
    return kgres.link_table(left, right).select("left_row", "right_row").rows()


@pytest.mark.parametrize("theme", ["copies", "journal-abbreviations"])
def test_hashes_and_times_of_writing_are_no_evidence(theme, tmp_path):
    plain = tables(theme, tmp_path)
    stamped = [
        table.with_columns(
            token=pl.Series(hashes(len(table), side)),
            createdAt=pl.Series(times(len(table), side)),
            last_updated=pl.Series(times(len(table), side + 2)).str.head(10),
        )
        for side, table in enumerate(plain)
    ]
    assert links(*stamped) == links(*plain)


def test_a_hash_that_both_sides_have_tells_namesakes_apart():
    rows = [{"name": n, "token": h} for n, h in zip(namesakes(90), hashes(90, 0), strict=True)]
    assert row_links(table_task(rows, rows)) == diagonal(90)


@pytest.mark.parametrize(("title", "pairs"), [("updated_at", 60), ("created_at", 0)])
def test_within_one_list_only_the_time_of_entry_tells_rows_apart(title, pairs):
    rows = [{"name": f"{row['first_name']} {row['last_name']}"} for row in people(60)]
    table = pl.DataFrame(rows * 2).with_columns(pl.Series(title, times(120, 0)))
    found = kgres.dedupe(table)
    assert (abs(found["right_row"] - found["left_row"]) == 60).sum() == pairs


def test_a_category_is_one_in_any_case(tmp_path):
    plain = tables("town-and-county", tmp_path)
    odd = pl.int_range(pl.len()) % 2 == 1
    cased = [
        table.with_columns(
            pl.when(odd).then(pl.col(c).str.to_uppercase()).otherwise(c) for c in table.columns[1:]
        )
        for table in plain
    ]
    assert links(*cased) == links(*plain)
