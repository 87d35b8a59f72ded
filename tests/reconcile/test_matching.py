"""Which candidate comes first, and when nobody need look at it."""

import polars as pl
import pytest

from kgres.reading.load import load_kb
from tests.graphs import LEFT, words


@pytest.mark.parametrize(
    ("query", "given", "entity"),
    [
        ("mark  TWAIN", {}, "twain"),
        ("Twain, Mark", {}, "twain"),
        ("Samuel Clemens", {}, "twain"),
        ("Zurich", {}, "zurich"),
        (LEFT + "smith1", {}, "smith1"),
        ("Paris", {"type": LEFT + "Place"}, "paris"),
        ("Mark Twain", {"born": 1835}, "twain"),
        ("Mark Twain", {"born": ""}, "twain"),
        ("John Smith", {"born": "13 September 1938"}, "smith2"),
        ("John Smith", {"born": ["2000-01-01", "1580-01-06"]}, "smith1"),
        ("John Smith", {"P19": "sunshine state"}, "smith2"),
        ("John Smith", {"place of birth": {"id": LEFT + "paris", "name": "Florida"}}, "smith1"),
        ("John Smith", {"P19": {"id": "Q90", "name": "Paris"}}, "smith1"),
        ("Mark Twian", {"born": "1835-11-30"}, "twain"),
        (None, {"isni": "0000000121324854"}, "twain"),
    ],
)
def test_what_is_matched(client, query, given, entity):
    assert client.match(query, **given) == entity


@pytest.mark.parametrize(
    ("query", "given", "first"),
    [
        ("Mark Twian", {}, "twain"),
        ("Mark Twian", {"P19": "Florida"}, "twain"),  # others were born there too
        ("Twain", {}, "twain"),
        ("Mark Twain", {"born": "1962-03-02"}, "twain"),
        ("Jane Doe", {"born": "1835-11-30"}, "twain"),
        ("John Smith", {}, "smith1"),
        ("Mary Jones", {"born": "1784-12-16"}, "jones1"),  # nothing rules out the other
        ("Mary Jones", {"born": "1900-01-01"}, "jones2"),  # nothing speaks for this one
        ("Paris", {}, "paris"),
        ("White v. Texas", {}, "case"),
        ("李丽", {}, "li"),
        ("smith2", {}, "smith2"),
        (None, {"P19": "Paris"}, "smith1"),
        (None, {"P19": {"id": LEFT + "paris"}}, "smith1"),
    ],
)
def test_what_is_offered_but_left_to_a_person(client, query, given, first):
    found = client.candidates(query, **given)
    assert LEFT + first in [c["id"] for c in found if c["score"] == found[0]["score"]]
    assert not any(candidate["match"] for candidate in found)


def test_a_sign_is_part_of_a_name(client):
    assert [client.match(name) for name in ("c++", "C#", "C")] == ["language", None, None]


def test_a_rival_counts_beyond_the_limit(client):
    [only] = client.ask("queries", {"q": {"query": "Paris", "limit": 1}}).json()["q"]["result"]
    assert (only["id"], only["match"]) == (LEFT + "paris", False)


def table(names, **columns):
    return load_kb(pl.DataFrame({"id": range(len(names)), "name": names, **columns}))


def test_where_names_often_repeat_a_name_alone_is_no_match(serve):
    others = words(40)
    assert serve(table(["Ann Lee", *others])).match("Ann Lee") == "0"
    repeating = serve(table(["Ann Lee", *others, *others], town=words(81, seed=1)))
    assert repeating.match("Ann Lee") is None
    assert repeating.match("Ann Lee", town=words(81, seed=1)[0]) == "0"


@pytest.mark.parametrize("titles", [("first_name", "last_name"), ("first", "last")])
def test_a_given_or_family_name_alone_is_no_match(serve, titles):
    halves = dict(zip(titles, (["Ann", "Bo", "Cy"], ["Lee", "Kim", None]), strict=True))
    service = serve(load_kb(pl.DataFrame({"id": ["a", "b", "c"], **halves})))
    assert [service.candidates(name)[0]["id"] for name in ("Ann", "Lee", "Cy")] == ["a", "a", "c"]
    assert [service.match(name) for name in ("Ann", "Lee", "Cy", "Ann Lee")] == [*[None] * 3, "a"]


@pytest.mark.parametrize(("namesakes", "match"), [(60, True), (300, False)])
def test_a_property_finds_one_of_many_namesakes(serve, namesakes, match):
    """It is a match only if every other one was compared."""
    towns = words(namesakes)
    service = serve(table(["John Smith"] * namesakes, town=towns))
    first = service.candidates("John Smith", town=towns[57])[0]
    assert (first["id"], first["match"]) == ("57", match)


def test_a_name_that_is_another_rows_id_comes_first_and_is_no_match(serve):
    found = serve(table(["Emma", "Ulysses", "1"])).candidates("1")
    assert [(c["id"], c["match"]) for c in found] == [("2", False), ("1", False)]
    assert found[0]["score"] == found[1]["score"]


def test_a_value_alone_finds_its_entity_however_it_is_written(serve):
    days = [f"1950-{month:02}-{day:02}" for month in range(1, 13) for day in range(1, 6)]
    assert serve(table(words(60), born=days)).match(born="3 September 1950") == "42"


def test_another_number_counts_for_more_than_missing_words(serve):
    names = ["2004 Kent election", "2008 Kent election", "Kent County Council election, 2004"]
    names += [f"2004 {word} County Council election" for word in words(30)]
    assert serve(table(names)).candidates("2008 Kent County Council election")[0]["id"] == "1"


def test_a_query_gets_the_same_answer_in_any_batch(client):
    batch = {
        "a": {"query": "john", "limit": 50, "type": "Person"},
        "b": {"query": "Mark Twian", "properties": [{"pid": "born", "v": "1835-11-30"}]},
        "c": {"query": "Paris"},
    }
    alone = {key: client.ask("queries", {key: query}).json()[key] for key, query in batch.items()}
    assert client.ask("queries", batch).json() == alone


def test_any_of_many_properties_can_speak_against_a_match(serve):
    columns = {f"p{at}": words(5, seed=at + 1) for at in range(14)}
    service, own = serve(table(words(5), **columns)), {p: v[0] for p, v in columns.items()}
    assert service.match(words(5)[0], **own) == "0"
    assert not any(service.match(words(5)[0], **own | {p: "another"}) for p in columns)


def test_a_query_is_not_judged_on_the_properties_of_another(client):
    born = {"query": "John Smith", "properties": [{"pid": "born", "v": "1580-01-06"}]}
    place = {"query": "John Smith", "properties": [{"pid": "P19", "v": "Florida"}]}
    together = client.ask("queries", {"born": born, "place": place}).json()
    assert [answer["result"][0]["id"][-6:] for answer in together.values()] == ["smith1", "smith2"]
    assert client.ask("queries", {"born": born}).json()["born"] == together["born"]


@pytest.mark.parametrize(
    ("own", "slip", "other"),
    [
        ("North Bay", "Nort Bay", "South Bay"),
        ("12 Long Meadow Street", "12 Long Medow Street", "14 Long Meadow Street"),
        ("10115", "10115.0", "10117"),
    ],
)
def test_a_slip_in_a_value_passes_and_another_value_does_not(serve, own, slip, other):
    service = serve(table(["Ann Lee", "Bo Kim"], place=[own, own[::-1]]))
    assert [service.match("Ann Lee", place=value) for value in (slip, other)] == ["0", None]
