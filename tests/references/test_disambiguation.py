import random

import pytest

from datasets import publications
from kgres.errors import InputError
from kgres.reading.load import load_kb
from kgres.references.disambiguation import disambiguate

EX = "http://example.org/"
PREFIXES = f"@prefix : <{EX}> . @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .\n"
# The toy database of the RelDC journal article, with the links that its text describes.
TOY = """
:dave a :Author; rdfs:label "Dave White"; :at :Intel .
:don a :Author; rdfs:label "Don White"; :at :CMU .
:susan a :Author; rdfs:label "Susan Grey"; :at :MIT .
:john a :Author; rdfs:label "John Black"; :at :MIT .
:joe a :Author; rdfs:label "Joe Brown" .
:liz a :Author; rdfs:label "Liz Pink" .
:P1 rdfs:label "P1"; :by "John Black", "Don White" .
:P2 rdfs:label "P2"; :by "Sue Grey", "D. White" .
:P3 rdfs:label "P3"; :by "Dave White" .
:P4 rdfs:label "P4"; :by "Don White", "Joe Brown" .
:P5 rdfs:label "P5"; :by "Joe Brown", "Liz Pink" .
:P6 rdfs:label "P6"; :by "Liz Pink", "D. White" .
"""
TWINS = ':a a :Author; rdfs:label "Ann Lee" . :b a :Author; rdfs:label "Amy Lee" .\n'


@pytest.fixture
def read(tmp_path):
    def read(turtle):
        path = tmp_path / "kb.ttl"
        path.write_text(PREFIXES + turtle, encoding="utf-8")
        return load_kb(path)

    return read


def resolve(kb, **options):
    found = disambiguate(kb, EX + "by", EX + "Author", **options)
    return {
        (subject.removeprefix(EX), text): (entity and entity.removeprefix(EX), *rest)
        for subject, text, entity, *rest in found.iter_rows()
    }


@pytest.mark.parametrize("model", ["weight", "probabilistic"])
@pytest.mark.parametrize("mit", [":MIT", '"MIT"'])
def test_d_white_is_don_white_twice(read, model, mit):
    found = resolve(read(TOY.replace(":MIT", mit)), model=model)
    for paper in ("P2", "P6"):
        assert found[paper, "D. White"] == ("don", pytest.approx(1, abs=0.05))
    assert found["P2", "Sue Grey"][0] == "susan"
    assert found["P3", "Dave White"] == ("dave", 1)


def test_paths_read_as_the_chain_of_relationships(read):
    found = resolve(read(TOY), paths=True)
    assert found["P6", "D. White"][2] == (
        "P6 -by-> Liz Pink <-by- P5 -by-> Joe Brown <-by- P4 -by-> Don White (1)"
    )
    assert found["P3", "Dave White"][2] is None


def test_connections_outweigh_a_typo(read):
    kb = read("""
        :right a :Author; rdfs:label "Ann Smith"; :at :lab .
        :other a :Author; rdfs:label "Ann Smyth"; :at :elsewhere .
        :near :from :lab; :by "A. Smyth" . :far :by "A. Smyth" .""")
    found = resolve(kb)
    assert (found["near", "A. Smyth"][0], found["far", "A. Smyth"][0]) == ("right", "other")


@pytest.mark.parametrize("model", ["weight", "probabilistic"])
@pytest.mark.parametrize("text", ["Zoe Nobody", "Annie Lee Green Park", "Ame Leeds", "?"])
def test_a_reference_that_nothing_fits_stays_open(read, text, model):
    found = resolve(read(f'{TWINS} :p :by "{text}" .'), paths=True, model=model)
    assert found == {("p", text): (None, 0, None)}


def test_a_weak_name_needs_a_connection(read):
    kb = read("""
        :s a :Author; rdfs:label "Susan Grey"; :at :lab .
        :near :from :lab; :by "Sue Grey" . :far :by "Sue Grey" .""")
    found = resolve(kb)
    assert (found["near", "Sue Grey"][0], found["far", "Sue Grey"][0]) == ("s", None)


def test_a_tie_shows_in_the_weight_and_can_be_left_open(read):
    kb = read(TWINS + ':p :by "A. Lee", "A. Lee"@en .')
    assert resolve(kb) == {("p", "A. Lee"): ("a", 0.5)}
    assert resolve(kb, min_weight=0.6) == {("p", "A. Lee"): (None, 0)}


def test_an_isolated_entity_takes_the_reference_that_its_rival_can_spare(read):
    others = "".join(f':x{n} a :Author; rdfs:label "X{n}" . :q{n} :by "X{n}" .' for n in range(30))
    kb = read(f"""{TWINS} {others} :a :at :lab .
        :p1 :from :lab; :by "A. Lee" . :p2 :by "A. Lee" . :p3 :by "Ann Lee" .""")
    found = resolve(kb)
    assert (found["p1", "A. Lee"][0], found["p2", "A. Lee"][0]) == ("a", "b")


def test_a_region_decides_where_paths_are_too_long(read):
    chain = "".join(f":n{n} :next :n{n + 1} ." for n in range(60))
    kb = read(f'{TWINS} {chain} :a :at :n60 . :b :at :n0 . :n6 :by "A. Lee" .')
    entity, weight, paths = resolve(kb, paths=True)["n6", "A. Lee"]
    assert (entity, paths) == ("b", None)
    assert weight > 0.6


def test_subclasses_and_aliases_count_but_not_the_subject_itself(read):
    kb = read("""
        :Poet rdfs:subClassOf :Author .
        :m a :Poet; rdfs:label "Mark Twain", "Samuel Clemens"; :by "M. Twain" .
        :ship rdfs:label "Samuel Clemens" . :p :by "S. Clemens" .""")
    assert resolve(kb) == {("m", "M. Twain"): (None, 0), ("p", "S. Clemens"): ("m", 1)}


def test_generated_namesakes_are_told_apart_whatever_the_order_of_the_triples(tmp_path):
    data = publications.generate(papers=500, authors=120, universities=4)

    def run():
        kb = load_kb(data.write(tmp_path / "kb.nt"))
        return disambiguate(kb, publications.AUTHOR_NAME, publications.AUTHOR)

    found = run()
    right = [data.gold[subject, text] == entity for subject, text, entity, _ in found.iter_rows()]
    assert len(right) == len(data.gold)
    assert sum(right) / len(right) > 0.75
    random.Random(0).shuffle(data.triples)
    assert run().equals(found)


def test_the_last_part_of_an_iri_will_do(read):
    assert disambiguate(read(TOY), "by", f"<{EX}Author>").height == 11


@pytest.mark.parametrize(
    ("property_iri", "among", "options", "message"),
    [
        (EX + "bye", "Author", {}, f"no property {EX}bye.*Nearest: {EX}by,"),
        (EX + "at", "Author", {}, "no text values"),
        ("by", "ex:author", {}, f"no class ex:author.*Nearest: {EX}Author"),
        ("by", "Empty", {}, "has no members"),
        ("by", "Nameless", {}, "has a name"),
        ("by", "Twice", {}, "Give the full IRI"),
        ("by", "Author", {"model": "best"}, "weight or probabilistic"),
        ("by", "Author", {"min_weight": float("nan")}, "from 0 to 1"),
    ],
)
def test_a_mistake_gets_a_remedy(read, property_iri, among, options, message):
    twice = ":dave a :Twice, <http://example.com/Twice> ."
    kb = read(TOY + twice + ":Empty rdfs:subClassOf :Author . [] a :Nameless; :at :MIT .")
    with pytest.raises(InputError, match=message):
        disambiguate(kb, property_iri, among, **options)
