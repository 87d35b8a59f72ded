import csv
from collections import Counter

import pytest
from rdflib import RDF, Graph, Namespace, URIRef

from datasets.demo import FOLDER, write_demo
from datasets.vocabularies import LEFT, RIGHT


@pytest.fixture(scope="module")
def demo():
    with (FOLDER / "gold.csv").open() as file:
        gold = {URIRef(row["left"]): URIRef(row["right"]) for row in csv.DictReader(file)}
    return Graph().parse(FOLDER / "left.ttl"), Graph().parse(FOLDER / "right.ttl"), gold


def test_the_shipped_files_are_what_the_generator_writes(tmp_path):
    write_demo(tmp_path)
    for name in ("left.ttl", "right.ttl", "gold.csv"):
        assert (tmp_path / name).read_bytes() == (FOLDER / name).read_bytes(), name


def test_the_gold_links_a_part_of_each_side(demo):
    left, right, gold = demo
    for graph, linked in ((left, set(gold)), (right, set(gold.values()))):
        entities = set(graph.subjects(RDF.type))
        assert 200 <= len(entities) <= 300
        assert linked < entities
        assert len(linked) == len(gold)


def test_an_equal_name_does_not_decide_a_pair(demo):
    left, right, gold = demo
    names = {
        name: entity for entity, name in right.subject_objects(Namespace(RIGHT.namespace)["title"])
    }
    outcomes = Counter(
        (name in names, entity in gold and gold[entity] == names.get(name, gold[entity]))
        for entity, name in left.subject_objects(Namespace(LEFT.namespace)["name"])
    )
    assert outcomes[True, False] >= 8
    assert outcomes[False, True] >= 36
