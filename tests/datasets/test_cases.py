import csv
import json
import sys

import polars as pl
import pytest

from datasets.cases import THEMES, write_case, write_list
from datasets.cases.__main__ import main
from kgres.errors import InputError


def read(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize(("seed", "name"), list(enumerate(THEMES)))
def test_a_theme_writes_well_formed_files_that_the_seed_decides(tmp_path, seed, name):
    folder = tmp_path / "case"
    write_case(name, folder, seed)
    write_case(name, tmp_path / "again", seed)
    assert files(folder) == files(tmp_path / "again")
    assert THEMES[name].make.__doc__

    task = json.loads((folder / "task.json").read_text())
    assert (task["kind"], task["family"]) == ("case", name)
    sides, *gold = read(folder / "gold.csv")
    assert sides == ["left", "right"] and len(set(map(tuple, gold))) == len(gold)
    least, most = THEMES[name].unmatched
    for at, side in enumerate(sides):
        header, *rows = read(folder / task[side])
        assert header[0] == "id" and len(set(header)) == len(header)
        assert all(len(row) == len(header) and any(row[1:]) for row in rows)
        iris = {f"https://{side}.kgres.invalid/{row[0]}" for row in rows}
        linked = {link[at] for link in gold}
        assert 100 <= len(iris) == len(rows) <= 200 and linked <= iris
        assert least <= len(iris - linked) / len(iris) <= most
    numbers = [[iri.rsplit("/")[-1][1:] for iri in link] for link in gold]
    assert sum(a == b for a, b in numbers) < 8, "the ids give matches away"


def test_facing_look_alikes_have_no_match_of_their_own(tmp_path):
    write_case("twins", tmp_path, 0, facing=True)
    left, right = (read(tmp_path / f"{side}.csv")[1:] for side in ("left", "right"))
    matched = {left.rsplit("/")[-1] for left, _ in read(tmp_path / "gold.csv")[1:]}
    homes = [row[4] for row in left]
    assert len(set(homes)) == len(homes)
    assert any(row[0] not in matched for row in left if row[4] in {other[4] for other in right})


def test_the_command_writes_a_different_case_for_each_seed(tmp_path, monkeypatch):
    monkeypatch.setattr("datasets.cases.__main__.THEMES", ["typos"])
    monkeypatch.setattr(sys, "argv", ["cases", str(tmp_path), "--draws", "2"])
    main()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["typos-0", "typos-1"]
    assert files(tmp_path / "typos-0") != files(tmp_path / "typos-1")


def test_an_unknown_theme_is_refused_before_anything_is_written(tmp_path):
    with pytest.raises(InputError):
        write_case("unknown", tmp_path / "case")
    assert not (tmp_path / "case").exists()


@pytest.mark.parametrize(("seed", "name"), list(enumerate(THEMES))[::7])
def test_a_list_has_a_cluster_for_each_row_and_the_seed_decides_it(tmp_path, seed, name):
    for folder in ("list", "again"):
        write_list(name, tmp_path / folder, seed)
    assert files(tmp_path / "list") == files(tmp_path / "again")
    rows = pl.read_csv(tmp_path / "list" / "source1.csv.gz", infer_schema=False)
    assert rows["tid"].to_list() == [tid for tid, _ in read(tmp_path / "list" / "clusters.csv")[1:]]
