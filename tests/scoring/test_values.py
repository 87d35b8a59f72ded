"""Namesakes that only one kind of value, or one shape of it, tells apart."""

import numpy as np
import polars as pl
import pytest

import kgres
from kgres.scoring.resolve import resolve
from tests.graphs import LEFT, RIGHT, links_of, task_of, words
from tests.people import diagonal, namesakes, row_links, table_task

COUNT = 90
NAMES = namesakes(COUNT)
RANDOM = np.random.default_rng(0)
DIGITS = [str(n) for n in RANDOM.integers(2 * 10**8, 9 * 10**8, COUNT)]
DAYS = [str(np.datetime64(f"{1900 + n * 37 % 101}-01-01") + n * 3) for n in range(COUNT)]
POINTS = RANDOM.uniform((50, -3), (54, 1), (COUNT, 2))
NEARBY = POINTS + RANDOM.normal(0, 1e-4, POINTS.shape)
WIDTHS = RANDOM.permutation(400)[:COUNT] * 3 + 50
SELF = {(str(n), str(n)) for n in range(COUNT)}


def isbn(body, thirteen):
    if thirteen:
        return f"978{body}{-sum(int(d) * (1, 3)[i % 2] for i, d in enumerate('978' + body)) % 10}"
    check = sum(int(d) * i for i, d in enumerate(body, 1)) % 11
    return f"{body[0]}-{body[1:4]}-{body[4:]}-{'0123456789X'[check]}"


COLUMNS = {
    "isbn": lambda n: ({"a": isbn(DIGITS[n], False)}, {"b": isbn(DIGITS[n], True)}),
    "phone": lambda n: (
        {"a": f"(4{DIGITS[n][:2]}) 5{DIGITS[n][2:4]}-{DIGITS[n][4:8]}"},
        {"b": f"+14{DIGITS[n][:2]}5{DIGITS[n][2:8]}"},
    ),
    "doi": lambda n: (
        {"a": f"10.1000/X{DIGITS[n]}"},
        {"b": f"https://doi.org/10.1000/x{DIGITS[n]}"},
    ),
    "id in an IRI": lambda n: ({"a": DIGITS[n]}, {"b": f"http://viaf.org/viaf/{DIGITS[n]}/"}),
    "compact date": lambda n: ({"a": DAYS[n]}, {"b": DAYS[n].replace("-", "")}),
    "year": lambda n: ({"a": DAYS[n]}, {"b": DAYS[n][:4]}),
    "units": lambda n: ({"a": f"{WIDTHS[n]} cm"}, {"b": f"{WIDTHS[n] / 100} m"}),
    "scale": lambda n: ({"a": str(WIDTHS[n])}, {"b": f"{WIDTHS[n] / 2.54:.1f}"}),
    "coordinates": lambda n: tuple(
        {"lat": f"{p[n, 0]:.5f}", "lng": f"{p[n, 1]:.5f}"} for p in (POINTS, NEARBY)
    ),
    "wkt": lambda n: (
        {"lat": f"{POINTS[n, 0]:.5f}", "lon": f"{POINTS[n, 1]:.5f}"},
        {"b": f"Point({NEARBY[n, 1]:.6f} {NEARBY[n, 0]:.6f})"},
    ),
    "one against several": lambda n: (
        {"a": f"{words(COUNT, 7)[n]}, {words(COUNT, 8)[n]}"},
        {"b": words(COUNT, 7)[n], "c": words(COUNT, 8)[n]},
    ),
}


@pytest.mark.parametrize("kind", COLUMNS)
def test_a_column_tells_namesakes_apart(kind):
    rows = [[{"name": NAMES[n]} | side for side in COLUMNS[kind](n)] for n in range(COUNT)]
    assert row_links(table_task(*zip(*rows, strict=True))) == diagonal(COUNT)


def test_places_without_names_are_found_by_nearness():
    rows = [COLUMNS["coordinates"](n) for n in range(COUNT)]
    assert row_links(table_task(*zip(*rows, strict=True))) == diagonal(COUNT)


def test_an_id_column_of_email_addresses_is_evidence():
    mails = [f"{word}@example.org" for word in words(COUNT, 9)]
    found = kgres.link_table(*(pl.DataFrame({"email": mails, "name": NAMES}) for _ in "lr"))
    assert found.height == COUNT and (found["left_id"] == found["right_id"]).all()


def test_serial_numbers_that_each_side_counts_for_itself_are_no_evidence():
    names = words(COUNT)
    left = [{"name": names[n], "no": str(n)} for n in range(COUNT)]
    right = [
        {"name": (names if n < 20 else words(COUNT, 1))[n], "no": str(n * 7 % COUNT)}
        for n in range(COUNT)
    ]
    assert row_links(table_task(left, right)) == diagonal(20)


@pytest.mark.parametrize(
    "pair",
    [("3M", "3Com"), ("Dosin 500 mg", "Dosin 500 g"), ("Flat 14A", "Flat 14C"), ("C", "C++")],
)
def test_names_that_only_look_like_one_value_are_not_linked_surely(pair):
    task = table_task(
        *(
            [{"name": name} for name in (*words(60), own, *words(15, s))]
            for s, own in enumerate(pair, 1)
        )
    )
    resolution = resolve(task)
    assert (resolution.probability > 0.9).sum() == 60


def turtle(statement):
    return "".join(f':{n} :name "{NAMES[n]}" . {statement(n)}' for n in range(COUNT))


ORCID = "0000-0002-{}-{}".format
SAME_AS, XL = "<http://www.w3.org/2002/07/owl#sameAs>", "http://www.w3.org/2008/05/skos-xl#"
A, B = words(COUNT, 5), words(COUNT, 6)
SHAPES = {
    "literal and IRI": (
        lambda n: f':{n} :orcid "{ORCID(DIGITS[n][:4], DIGITS[n][4:8])}" .',
        lambda n: f":{n} :is <https://orcid.org/{ORCID(DIGITS[n][:4], DIGITS[n][4:8])}> .",
    ),
    "sameAs to a third": (lambda n: f":{n} {SAME_AS} <http://w.example/Q{DIGITS[n]}> .",) * 2,
    "the other's IRI as text": (lambda n: f':{n} :see "{RIGHT}{n}" .', lambda n: ""),
    "the other's IRI": (lambda n: f":{n} :exactMatch <{RIGHT}{n}> .", lambda n: ""),
    "list": (
        lambda n: f':{n} :by ("{A[n]}" "{B[n]}") .',
        lambda n: f':{n} :author "{B[n]}", "{A[n]}" .',
    ),
    "text and IRI": (
        lambda n: f':{n} :topic "{A[n]}" .',
        lambda n: f":{n} :on <http://t.example/{A[n]}> .",
    ),
    "behind a node": (
        lambda n: f':{n} :born "{DAYS[n]}" .',
        lambda n: f':{n} :birth [ :on "{DAYS[n]}"; :in :earth ] .',
    ),
    "label resources": (
        lambda n: f':{n} :altLabel "{A[n]}" .',
        lambda n: f':{n} <{XL}altLabel> :l{n} . :l{n} <{XL}literalForm> "{A[n]}" .',
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_one_shape_meets_another(shape):
    task = task_of(*map(turtle, SHAPES[shape]))
    assert links_of(task, resolve(task)) == SELF


def test_one_label_among_many_languages_is_enough():
    labels = [words(25, 1000 + n) for n in range(COUNT)]
    left = "".join(
        f':{n} :label "{w}"@x-l{at} .' for n in range(COUNT) for at, w in enumerate(labels[n])
    )
    task = task_of(left, "".join(f':{n} :label "{labels[n][n % 25]}" .' for n in range(COUNT)))
    assert links_of(task, resolve(task)) == SELF


def test_pages_about_an_entity_are_not_linked_in_its_place():
    def side(pages):
        return "".join(
            f':{n} :name "{A[n]}" .'
            + f'<http://en.w.example/wiki/{A[n]}> :about :{n}; :name "{A[n]}" .' * pages
            for n in range(COUNT)
        )

    task = task_of(side(False), side(True))
    assert links_of(task, resolve(task)) == SELF


OWL = "@prefix owl: <http://www.w3.org/2002/07/owl#> . @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> ."  # fmt: skip # noqa: E501


def ontology(synonyms):
    """Twenty organs, each with a part called "wall" that only a restriction places."""
    text = OWL
    for n in range(20):
        label = B[n] if synonyms and n < 5 else A[n]
        text += f':o{n} a owl:Class; rdfs:label "{label}" . :w{n} a owl:Class; rdfs:label "wall";'
        text += f"rdfs:subClassOf [ owl:onProperty :partOf; owl:someValuesFrom :o{n} ] ."
        text += f':o{n} :hasSynonym :s{n} . :s{n} rdfs:label "{A[n]}" .' * synonyms
    return text


def test_classes_of_ontologies_are_linked_by_synonyms_and_restrictions():
    task = task_of(ontology(True), ontology(False))
    assert links_of(task, resolve(task)) == {(f"{k}{n}",) * 2 for k in "ow" for n in range(20)}


def test_classes_among_data_are_linked_only_when_asked_for(tmp_path):
    data = "".join(f':{n} a :o{n % 20}; :name "{B[n + 20]}" .' for n in range(30))
    for name, space in (("l", LEFT), ("r", RIGHT)):
        (tmp_path / f"{name}.ttl").write_text(f"@prefix : <{space}> . {ontology(False)} {data}")
    files = tmp_path / "l.ttl", tmp_path / "r.ttl"
    assert len(kgres.link(*files)) == 30
    assert len(kgres.link(*files, settings=kgres.Settings(types=("owl:Class",)))) == 40
