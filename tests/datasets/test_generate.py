import gzip
import json
from collections import Counter

import numpy as np
import polars as pl
import pytest
from pyoxigraph import Literal, RdfFormat, parse

from datasets import words
from datasets.generate import MIN_ENTITIES, generate
from datasets.vocabularies import LEFT, RDF_TYPE, RIGHT
from kgres.errors import InputError

SIZE = 2000


def read(folder, side):
    text = gzip.decompress((folder / f"{side}.nt.gz").read_bytes())
    rows = [
        (t.subject.value, t.predicate.value, t.object.value, isinstance(t.object, Literal))
        for t in parse(text, RdfFormat.N_TRIPLES)
    ]
    return pl.DataFrame(rows, schema=["subject", "predicate", "object", "literal"], orient="row")


def stated(triples, vocabulary, key):
    iri = vocabulary.namespace + vocabulary.terms[key]
    return triples.filter(predicate=iri).select("subject", "object").rows()


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pair")
    generate(folder, SIZE, seed=3)
    task = json.loads((folder / "task.json").read_text())
    assert (folder / task["left"]).exists() and (folder / task["right"]).exists()
    return (
        read(folder, "left"),
        read(folder, "right"),
        dict(pl.read_csv(folder / "gold.csv").rows()),
    )


def test_each_side_has_the_size_asked_and_some_entities_without_a_match(pair):
    left, right, gold = pair
    for triples, linked in ((left, set(gold)), (right, set(gold.values()))):
        entities = set(triples["subject"])
        assert len(entities) == SIZE
        assert 7 < len(triples) / SIZE < 9
        assert linked < entities and len(linked) == 0.85 * SIZE
        assert (
            set(triples.filter(~pl.col("literal"), pl.col("predicate") != RDF_TYPE)["object"])
            < entities
        )


def test_neither_terms_nor_iris_give_a_match_away(pair):
    left, right, gold = pair
    assert set(left["predicate"]) & set(right["predicate"]) == {RDF_TYPE}
    numbers = np.array([[int(iri[-8:]) for iri in link] for link in gold.items()])
    assert abs(np.corrcoef(numbers.T)[0, 1]) < 0.1
    assert left["subject"].is_sorted() and right["subject"].is_sorted()


def test_linked_entities_mostly_agree_in_names_and_inverted_relationships(pair):
    left, right, gold = pair
    names, others = dict(stated(left, LEFT, "name")), dict(stated(right, RIGHT, "name"))
    assert 0.6 < np.mean([names.get(a) == others.get(b) for a, b in gold.items()]) < 0.85
    assert len(set(names.values())) < 0.97 * len(names), "no homonyms"
    directed = set(stated(right, RIGHT, "director"))
    films = [(f, d) for f, d in stated(left, LEFT, "director") if f in gold and d in gold]
    assert 0.8 < np.mean([(gold[d], gold[f]) in directed for f, d in films]) < 0.97


def test_the_seed_decides_the_bytes(tmp_path):
    def files(name, seed):
        generate(tmp_path / name, MIN_ENTITIES, seed)
        return [path.read_bytes() for path in sorted((tmp_path / name).iterdir())]

    assert files("a", 1) == files("b", 1) != files("c", 2)


def test_stress_adds_a_shared_value_and_a_hub(tmp_path):
    generate(tmp_path, 500, stress=400)
    hubs = []
    for side, vocabulary in (("left", LEFT), ("right", RIGHT)):
        triples = read(tmp_path, side)
        value, hub = (
            Counter(o for _, o in stated(triples, vocabulary, key)).most_common(1)[0]
            for key in ("alias", "location")
        )
        assert value[1] == 400 <= hub[1]
        hubs.append(hub[0])
    assert tuple(hubs) in pl.read_csv(tmp_path / "gold.csv").rows()


def test_the_vocabulary_grows_more_slowly_than_the_text():
    ranks = words.zipf_ranks(np.random.default_rng(0), 100_000, 1.4, 80)
    names = words.words_at(ranks, words.SURNAMES)
    assert 3 < names.n_unique() / names[:10_000].n_unique() < 7


@pytest.mark.parametrize("options", [(5, 0, 0), (100, -1, 0), (100, 0, 100)])
def test_bad_options_are_refused_before_anything_is_written(tmp_path, options):
    with pytest.raises(InputError):
        generate(tmp_path / "pair", *options)
    assert not (tmp_path / "pair").exists()
