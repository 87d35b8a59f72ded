"""Projects that a release stored must open whole. Never rewrite these archives; add new ones."""

import json
import zipfile
from pathlib import Path

import polars as pl

import kgres
from kgres.store.folder import FORMAT


def test_format_1_opens_whole(tmp_path, cli):
    folder = tmp_path / "project"
    with zipfile.ZipFile(Path(__file__).with_name("format-1.zip")) as archive:
        archive.extractall(folder)
    with kgres.Project(folder) as project:
        status = project.status()
        origins = dict(project.links().select("left_label", "origin").rows())
    assert origins == {
        "Ada Lovelace": "inferred",
        "Charles Babbage": "answered",
        "Mary Somerville": "seed",
        "Michael Faraday": "inferred",
    }
    kept = ("answers", "budget", "rules", "seeds", "cardinality_estimated")
    assert [status[key] for key in kept] == [3, 30, 1, 1, False]
    assert status["audit"]["links"] == 4
    assert [correction["aligned"] for correction in status["corrections"]] == [False]
    cli("export", folder, "--answers", "-o", tmp_path / "log.csv")
    log = pl.read_csv(tmp_path / "log.csv")
    assert log["answer"].to_list() == ["same", "same", "different", "undo", "different"]
    assert log["worker"].to_list() == ["w1", "w2", "w2", "w2", "owner"]
    assert json.loads((folder / "project.json").read_text())["format"] == FORMAT
    with kgres.Project(folder) as project:
        assert project.answer(log.tail(1).with_columns(note=pl.lit("a twin"), time=None)) == 1
