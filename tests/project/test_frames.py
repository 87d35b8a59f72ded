"""Frames and graphs through the Python interface, and the tables' own ids in what comes out."""

import pandas as pd
import polars as pl
import pytest
import rdflib

import kgres
from kgres.formats.pairs import read_pairs

NAMES = ["Ada Lovelace", "Brian Okafor", "Chen Wei", "Dora Marquez", "Emil Zatopek", "Farah Naz"]
LEFT = pd.DataFrame({"id": ["conf/x/1", "=1+1", "c", "d", "e", "f"], "name": NAMES})
RIGHT = pl.DataFrame({"id": range(10, 17), "name": [*NAMES, "Gustav Holm"]})
PAIR = ("https://left.kgres.invalid/conf%2Fx%2F1", "https://right.kgres.invalid/16")
SEEDS = {
    "polars": pl.DataFrame({"right_id": [16], "left_id": ["conf/x/1"]}),
    "unnamed columns": pd.DataFrame([["conf/x/1", 16.0]]),
    "filtered": pd.DataFrame({"a": ["c", "conf/x/1"], "b": [None, 16]}).dropna(),
    "an index": pd.DataFrame({"b": [16]}, index=["conf/x/1"]),
    "graph": rdflib.Graph().add(
        (rdflib.URIRef(PAIR[1]), rdflib.OWL.sameAs, rdflib.URIRef(PAIR[0]))
    ),
}


@pytest.mark.parametrize("kind", SEEDS)
def test_seeds(kind):
    assert PAIR in {(str(s), str(o)) for s, _, o in kgres.link(LEFT, RIGHT, seeds=SEEDS[kind])}


def test_what_holds_no_seeds_is_refused():
    for seeds in (pd.DataFrame(), rdflib.Graph(), {"a": "b"}):
        with pytest.raises(kgres.InputError, match="holds no links"):
            kgres.link(LEFT, RIGHT, seeds=seeds)


def test_a_project_takes_and_gives_the_tables_own_ids(tmp_path):
    with kgres.Project.create(tmp_path / "p", LEFT, RIGHT, seeds=SEEDS["graph"]) as project:
        answers = pd.DataFrame(
            {"left": ["=1+1", "c", "d"], "right": [11, 12, None], "answer": [True, False, None]}
        )
        assert project.answer(answers, trusted=True) == 2
        with pytest.raises(kgres.InputError, match="The frame, row 2"):
            project.answer(answers.assign(left="nobody"))
        project.update(LEFT, RIGHT, seeds=pl.DataFrame({"left": ["f"], "right": [15]}))
        links = project.links()
        project.export(tmp_path / "links.csv", rejected=True)
    assert links.columns[6:8] == ["left_id", "right_id"]
    decided = links.filter(pl.col("origin") != "inferred").select("left_id", "right_id", "origin")
    assert decided.rows() == [("=1+1", "11", "answered"), ("f", "15", "seed")]
    lines = (tmp_path / "links.csv").read_text().splitlines()
    assert ",right_label,relation,left_id,right_id" in lines[0]
    assert lines[1].endswith(",same,'=1+1,11,left,right,1,1") and lines[-1].endswith(
        ",different,c,12,left,right,2,2"
    )
    assert read_pairs(tmp_path / "links.csv").equals(read_pairs(links))
