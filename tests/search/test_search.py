import gc
import weakref
from concurrent.futures import ThreadPoolExecutor

import pytest

from kgres.reading.load import load_kb
from kgres.search.index import entity_index
from kgres.search.ranking import search
from tests.graphs import LEFT, kb

TURTLE = """
@prefix skos: <http://www.w3.org/2004/02/skos/core#> .
:twain a :Person; :name "Mark Twain"; skos:altLabel "Samuel Clemens"; :born "1835" .
:smith1 a :Person; :name "John Smith"; :born "1580"; :home "Willoughby" .
:smith2 a :Person; :name "John Smith"; :born "1938"; :home "London" .
:london a :City; :name "London" .
:derry a :City; :name "Londonderry" .
:Q72 a :City; :name "Zürich" .
:tokyo a :City; :name "東京都" .
:phone :name "Panasonic KX-TG100" .
"""


@pytest.fixture(scope="module")
def world():
    return kb(LEFT, TURTLE)


def found(base, query, **options):
    hits = search(base, query, **options)
    return [base.entities["iri"][hit.entity].rsplit("/", 1)[1] for hit in hits]


@pytest.mark.parametrize(
    ("query", "first"),
    [
        ("twain, MARK", "twain"),
        ("tw ma", "twain"),
        ("Twian", "twain"),
        ("marktwain", "twain"),
        ("clemmens", "twain"),
        ("1835", "twain"),
        ("jhon 1938", "smith2"),
        ("smith willoughby", "smith1"),
        ("zurich", "Q72"),
        ("東京", "tokyo"),
        ("kxtg100", "phone"),
        ("Q72", "Q72"),
        (f" <{LEFT}derry> ", "derry"),
    ],
)
def test_the_first_hit(world, query, first):
    assert found(world, query)[0] == first


def test_a_name_comes_before_a_longer_name_and_that_before_another_value(world):
    assert found(world, "London") == ["london", "derry", "smith2"]
    assert found(world, "London", limit=2) == ["london", "derry"]


def test_a_hit_says_which_name_was_found(world):
    [hit] = search(world, "Clemens Samuel")
    assert (hit.name, hit.score, hit.by_id) == ("Samuel Clemens", 1, False)


@pytest.mark.parametrize("query", ["", "  ", "?!", "xylophone", "1836", "\ud800", "(" * 5000, "\0"])
def test_nothing_is_found_by_chance(world, query):
    assert search(world, query) == []


def test_a_mask_holds_for_words_and_iris_before_the_limit(world):
    people = world.members([LEFT + "Person"])
    assert found(world, "London", limit=1, within=people) == ["smith2"]
    assert found(world, LEFT + "london", within=people) == []


def test_a_tables_own_id_comes_first(tmp_path):
    (tmp_path / "t.csv").write_text("id,title\n1984,Emma\n7,1984\na/b é,Ulysses\n")
    table = load_kb(tmp_path / "t.csv")
    assert [(hit.name, hit.by_id) for hit in search(table, "1984")] == [
        ("Emma", True),
        ("1984", False),
    ]
    assert search(table, "a/b é")[0].name == "Ulysses"


def test_a_kb_without_any_text():
    bare = kb(LEFT, "[] :next [] .")
    assert search(bare, "next") == []


def test_threads_share_one_index_which_goes_with_its_kb(world):
    fresh, queries = kb(LEFT, TURTLE), ["smith", "lond", "Q72", "zürich"] * 10
    with ThreadPoolExecutor(8) as pool:
        results = list(pool.map(lambda q, kb=fresh: (entity_index(kb), search(kb, q)), queries))
    assert len({id(index) for index, _ in results}) == 1
    assert [hits for _, hits in results] == [search(world, query) for query in queries]
    index = weakref.ref(results[0][0])
    del fresh, results
    gc.collect()
    assert index() is None
