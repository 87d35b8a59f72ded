import csv
from collections import Counter

import polars as pl
import pytest
from rdflib import RDF, Graph, Namespace, URIRef

import kgres
from datasets.demo import FOLDER, write_demo
from datasets.vocabularies import LEFT, RIGHT


@pytest.fixture(scope="module")
def graphs():
    with (FOLDER / "gold.csv").open() as file:
        gold = {URIRef(row["left"]): URIRef(row["right"]) for row in csv.DictReader(file)}
    return Graph().parse(FOLDER / "left.ttl"), Graph().parse(FOLDER / "right.ttl"), gold


def test_the_shipped_files_are_what_the_generator_writes(tmp_path):
    write_demo(tmp_path)
    for name in ("left.ttl", "right.ttl", "gold.csv"):
        assert (tmp_path / name).read_bytes() == (FOLDER / name).read_bytes(), name


def test_the_gold_links_a_part_of_each_side(graphs):
    left, right, gold = graphs
    for graph, linked in ((left, set(gold)), (right, set(gold.values()))):
        entities = set(graph.subjects(RDF.type))
        assert 200 <= len(entities) <= 300
        assert linked < entities
        assert len(linked) == len(gold)


def test_an_equal_name_does_not_decide_a_pair(graphs):
    left, right, gold = graphs
    names = {
        name: entity for entity, name in right.subject_objects(Namespace(RIGHT.namespace)["title"])
    }
    outcomes = Counter(
        (name in names, entity in gold and gold[entity] == names.get(name, gold[entity]))
        for entity, name in left.subject_objects(Namespace(LEFT.namespace)["name"])
    )
    assert outcomes[True, False] >= 8
    assert outcomes[False, True] >= 36


def test_the_demo_claims_no_more_than_it_has_and_answers_finish_it(demo, tmp_path, shipped_fit):
    gold = demo.pairs
    with kgres.Project.create(tmp_path / "demo", demo.left, demo.right) as project:
        for _ in range(5):
            links = set(project.links().select("left", "right").rows())
            precision, status = len(links & gold) / len(links), project.status()
            assert status["precision_interval"][0] <= precision
            assert status["estimated_precision"] < precision + 0.02
            pairs = project.ask(10).select("left", "right")
            said = ["same" if pair in gold else "different" for pair in pairs.rows()]
            project.answer(pairs.with_columns(answer=pl.Series(said)), trusted=True)
        # Its 34 hard choices are each a toss-up until one of their pairs is answered.
        assert len(set(project.links().select("left", "right").rows()) ^ gold) <= 4
