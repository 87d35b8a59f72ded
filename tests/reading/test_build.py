"""What becomes an entity, and what it is called."""

import random

import pytest

PREFIXES = """@prefix : <http://x/> . @prefix owl: <http://www.w3.org/2002/07/owl#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
@prefix skos: <http://www.w3.org/2004/02/skos/core#> .
"""


def test_the_schema_holds_no_entities(load):
    kb = load(
        PREFIXES
        + """<http://x/o> a owl:Ontology ; rdfs:label "O" ; :creator [ :name "C" ] .
        :Film rdfs:label "Film" ; rdfs:subClassOf :Work, owl:Thing,
            [ a owl:Restriction ; owl:onProperty :by ; owl:allValuesFrom [ owl:unionOf (:A :B) ] ] .
        :by rdfs:label "by" . [] a owl:AllDifferent ; owl:distinctMembers (:alien :scott) .
        :alien a :Film, owl:NamedIndividual, owl:Thing ; :by :scott ;
            owl:sameAs <http://y/1> ; owl:differentFrom <http://y/2> ."""
    )
    assert kb.entities["iri"].to_list() == ["http://x/alien", "http://x/scott"]
    assert (kb.predicates, kb.classes) == (("http://x/by",), ("http://x/Film", "http://x/Work"))
    assert (kb.relationships.rows(), kb.types.rows()) == ([(0, 0, 1)], [(0, 0)])
    assert kb.members(["http://x/Work"]).tolist() == [True, False]
    assert kb.same_as.rows() == [("http://x/alien", "http://y/1")]


def test_wikidata_states_classes_its_own_way(load):
    kb = load("<a> <http://www.wikidata.org/prop/direct/P31> <Q5> .")
    assert kb.members(["http://x/Q5"]).tolist() == [False, True]


@pytest.mark.parametrize("seed", range(10))
def test_blank_nodes_do_not_depend_on_labels_or_order(load, content, seed):
    rng = random.Random(seed)
    edges = [(rng.randrange(30), rng.choice("pq"), rng.randrange(30)) for _ in range(35)]

    def version():
        label = rng.sample(range(100), 30)
        lines = [f"_:b{label[s]} <{p}> _:b{label[o]} ." for s, p, o in edges]
        lines += [f'_:b{label[0]} <p> "v" .', f"<a> <p> _:b{label[1]} ."]
        return content(load("\n".join(rng.sample(lines, len(lines)))))

    assert version() == version()


def test_blank_nodes_differ_by_what_is_far_away_and_keep_their_ids(load):
    chain = "<{}> <p> [ <p> [ <p> [ <p> [ <p> [ <p> 1 ] ] ] ] ] .\n"
    assert load(chain.format("a") + chain.format("b")).blank.sum() == 10
    one = '<a> <p> [ <q> "1" ] .\n'
    before, after = load(one), load(one + chain.format("b"))
    assert set(before.entities["iri"]) < set(after.entities["iri"])


@pytest.mark.parametrize(
    ("statements", "name"),
    [
        ('rdfs:label "Zug"@de, "Train"@en ; :name "N" ; skos:altLabel "A"', "Train"),
        (':type.object.name "  Two\\n words "', "Two words"),
        (':hasTitle "T" ; skos:altLabel "A"', "T"),
        (':titre "T" ; :year "1999"', "T"),
        (':firstName "Ada" ; :last_name "King" ; :title "Countess"', "Ada King"),
        (':productName "P" ; :colour "red"', "P"),
    ],
)
def test_the_best_label(load, statements, name):
    assert load(f"{PREFIXES} :e1 {statements} .").entities["name"].to_list() == [name]


def test_aliases_are_label_like_and_other_things_names_are_not(load):
    kb = load(
        PREFIXES + ':e1 rdfs:label "Alien" ; skos:altLabel "Star Beast" ; :directorName "R" .'
    )
    assert [kb.predicates[at].partition("#")[2] for at in kb.name_predicates] == [
        "label",
        "altLabel",
    ]


def test_an_attribute_that_behaves_like_a_name(load):
    names = ["Red Fox", "Grey Wolf", "Brown Bear", "Wild Boar"]
    rows = (f'<e{n}> <P1> "{name}" ; <P2> "forest" ; <P3> "{n}7" .' for n, name in enumerate(names))
    assert load("\n".join(rows)).entities["name"].to_list() == names


def test_names_from_iris(load):
    titles = [
        "Albion_(community),_Wisconsin",
        "AC/DC",
        "Caf%C3%A9",
        "U2",
        "Apollo_13",
        "Rome",
        "Oslo",
    ]
    titles += ["Lima", "Bern", "Riga"]
    opaque = [
        "q/Q42",
        "f/m.0124d8",
        "i#item123",
        "n/17",
        "h/0a9f33bc01de",
        "p/Person_1",
        "p/Person_2",
    ]
    opaque += ["p/Person_3", "r/5a249996-dcf6-3eff-9f0e-a91fd1503ae4"]
    kb = load("".join(f"<{iri}> a <T> ." for iri in [*(f"r/{t}" for t in titles), *opaque]))
    names = kb.entities["name"].gather(kb.ids([f"http://x/r/{title}" for title in titles[:5]]))
    assert names.to_list() == ["Albion (community), Wisconsin", "AC/DC", "Café", "U2", "Apollo 13"]
    assert set(kb.entities["name"].gather(kb.ids([f"http://x/{iri}" for iri in opaque]))) == {""}


def test_the_label_for_all_languages_comes_after_english(load):
    kb = load('<a> <name> "A"@la, "B"@mul . <b> <name> "A"@mul, "B"@en .')
    assert kb.entities["name"].to_list() == ["B", "B"]


def test_skos_xl_labels_name_their_concept(load):
    kb = load(
        """@prefix xl: <http://www.w3.org/2008/05/skos-xl#> .
        <c1> xl:prefLabel <l1>, <l2> ; xl:altLabel <l3> .
        <l1> xl:literalForm "maize"@en . <l2> xl:literalForm "Mais"@de .
        <l3> xl:literalForm "corn"@en .
        <c2> xl:altLabel [ xl:literalForm "paddy" ] ."""
    )
    names = kb.entities["name"].gather(kb.ids(["http://x/c1", "http://x/c2"]))
    assert names.to_list() == ["maize", "paddy"]
