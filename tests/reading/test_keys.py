"""Related tables: their keys are found, corrected, and become relationships."""

import json

import numpy as np
import polars as pl
import pytest

from kgres.errors import InputError
from kgres.kb.rows import known_as, own_ids, row_places
from kgres.reading.load import load_kb, load_sources
from kgres.reading.options import ReadOptions
from tests.graphs import words

RANDOM = np.random.default_rng(0)


def table(rows, key="id", name="name", **columns):
    """It counts its rows from 1. A number among the columns stands for draws from 1 up to it."""
    drawn = {
        title: RANDOM.integers(1, values + 1, rows) if isinstance(values, int) else values
        for title, values in columns.items()
    }
    names = {name: words(rows, int(RANDOM.integers(1000)))} if name else {}
    return pl.DataFrame(({key: range(1, rows + 1)} if key else {}) | names | drawn)


def keys(tables, **options):
    return set(map(str, load_kb(tables, ReadOptions(**options)).foreign_keys))


def edges(kb):
    iris = [known_as(kb, iri) for iri in kb.entities["iri"]]
    titles = [iri.rpartition("/")[2] for iri in kb.predicates]
    return {(iris[s], titles[p], iris[o]) for s, p, o in kb.relationships.rows()}


def codes(prefix, numbers):
    return [f"{prefix}{n}" for n in numbers]


SCHEMAS = {
    "titles in camel case, beside counts in the same ranges": (
        {
            "Artist": table(40, "ArtistId"),
            "Album": table(60, "AlbumId", "Title", ArtistId=40),
            "Genre": table(8, "GenreId"),
            "Track": table(200, "TrackId", AlbumId=60, GenreId=8, Rating=8, TrackCount=40),
        },
        {
            "Album.ArtistId=Artist.ArtistId",
            "Track.AlbumId=Album.AlbumId",
            "Track.GenreId=Genre.GenreId",
        },
    ),
    "titles that name no table": (
        {
            "people": table(150),
            "outlets": table(6),
            "papers": table(90, "no", "heading", appears_in=6, pages=30),
            "wrote": table(300, None, None, who=150, what=90),
        },
        {"papers.appears_in=outlets.id", "wrote.who=people.id", "wrote.what=papers.no"},
    ),
    "abbreviated titles": (
        {
            "customer": table(50, "c_custkey", "c_name", c_nationkey=10),
            "nation": table(10, "n_nationkey", "n_name"),
            "orders": table(200, "o_orderkey", None, o_custkey=50, o_quantity=50),
        },
        {"customer.c_nationkey=nation.n_nationkey", "orders.o_custkey=customer.c_custkey"},
    ),
    "two keys to one table, and a flag with its name": (
        {
            "teams": table(20),
            "games": table(80, name=None, home_team_id=20, away_team_id=20, team=[0, 1] * 40),
        },
        {"games.home_team_id=teams.id", "games.away_team_id=teams.id"},
    ),
    "a key within a table, gaps, and numbers that pandas has made floats": (
        {
            "departments": table(5),
            "staff": table(60, department_id=5, manager=[None, 1.0, 2.0] * 20),
        },
        {"staff.department_id=departments.id", "staff.manager=staff.id"},
    ),
    "codes for keys, with a copy of the name": (
        {
            "lands": pl.DataFrame({"iso": ["DE", "FR", "IT"], "land_name": ["Ger", "Fra", "Ita"]}),
            "towns": table(
                30, located=["DE", "FR", "IT"] * 10, land_name=["Ger", "Fra", "Ita"] * 10
            ),
        },
        {"towns.located=lands.iso"},
    ),
    "a key of several columns with other titles": (
        {
            "races": pl.DataFrame(
                {"year": np.repeat(range(2001, 2007), 5), "round": [*range(1, 6)] * 6}
            ).with_columns(winner=pl.Series(words(30, 1))),
            "laps": pl.DataFrame(
                {"season": np.repeat(range(2001, 2007), 15), "rnd": [*range(1, 6)] * 18}
            ).with_columns(time=pl.Series(RANDOM.random(90))),
        },
        {"laps.season,rnd=races.year,round"},
    ),
    "a key to the parts of one table": (
        {
            "north": table(20, None).with_columns(id=pl.Series(codes("n", range(20)))),
            "south": table(20, None).with_columns(id=pl.Series(codes("s", range(20)))),
            "sales": table(40, name=None, shop=codes("n", range(20)) + codes("s", range(20))),
        },
        {"sales.shop=north.id", "sales.shop=south.id"},
    ),
    "a pair of tables for each year": (
        {
            "members_2023": table(30),
            "members_2024": table(30),
            "loans_2023": table(70, name=None, member_id=30, days=9),
            "loans_2024": table(70, name=None, member_id=30, days=9),
        },
        {"loans_2023.member_id=members_2023.id", "loans_2024.member_id=members_2024.id"},
    ),
}


@pytest.mark.parametrize("schema", SCHEMAS)
def test_keys_are_found(schema):
    tables, expected = SCHEMAS[schema]
    assert keys(tables) == expected


PEOPLE = table(60, email=[f"{word}@x.org" for word in words(60, 3)], age=60)
LISTS = {
    "the same columns": PEOPLE.head(40),
    "other titles": PEOPLE.head(40).rename({"id": "no", "name": "full name", "email": "mail"}),
    "its table in the titles": PEOPLE.head(40).rename(lambda title: f"person_{title}"),
    "other things that count from 1": table(45, name="title", copies=50, year=[1999] * 45),
    "each thing twice": pl.concat([PEOPLE.head(30)] * 2).with_columns(id=pl.int_range(60)),
}


@pytest.mark.parametrize("other", LISTS)
def test_lists_that_share_values_have_no_key_and_stay_sources(other):
    kb = load_sources({"people": PEOPLE, "other": LISTS[other]})
    assert kb.foreign_keys == ()
    assert kb.sources["source"].unique(maintain_order=True).to_list() == ["people", "other"]


@pytest.mark.parametrize("seed", range(6))
def test_random_schemas_give_the_edges_of_a_plain_join(seed):
    random, tables, expected = np.random.default_rng(seed), {}, set()
    for name in random.permutation(["shop", "owner", "brand", "city", "product"]):
        size = int(random.integers(8, 40))
        columns = {"id": random.permutation(size) + 1, "name": words(size, seed)}
        columns["stock_count"] = random.integers(1, 8, size)
        for target in random.permutation(list(tables))[:2]:
            values = columns[f"{target}_id"] = random.choice(tables[target]["id"], size)
            pairs = zip(columns["id"], values, strict=True)
            expected |= {(f"{name}/{a}", f"{target}_id", f"{target}/{b}") for a, b in pairs}
        tables[str(name)] = pl.DataFrame(columns)
    kb = load_kb(tables)
    assert edges(kb) == expected and len(kb) == sum(map(len, tables.values()))


LIBRARY = {
    "authors": pl.DataFrame({"id": [1, 2, 3], "name": ["Ann", "Bo", "Cy"]}),
    "books": pl.DataFrame({"id": [1, 2, 3], "name": ["X", "Y", "Z"], "shelf": [3, 3, 1]}),
    "wrote": pl.DataFrame({"author_id": [1, 1, 3], "book_id": [1, 2, 2]}),
}


def test_tables_are_classes_and_a_table_of_two_keys_is_edges(values):
    kb = load_kb(LIBRARY)
    wrote = ("authors/1", "books/1"), ("authors/1", "books/2"), ("authors/3", "books/2")
    assert edges(kb) == {(author, "wrote", book) for author, book in wrote}
    assert [t.is_edges for t in kb.tables] == [False, False, True]
    books = np.flatnonzero(kb.members([kb.base + "class/books"]))
    assert kb.entities["name"].gather(books).to_list() == ["X", "Y", "Z"]
    assert own_ids(kb, books).to_list() == ["1", "2", "3"]
    assert row_places(kb, books).rows() == [("books", 0), ("books", 1), ("books", 2)]
    assert set(values(kb)) == {"name", "shelf"}  # A key's own value is no evidence.


def test_ids_that_only_one_table_has_keep_their_iris():
    tables = LIBRARY | {"shops": pl.DataFrame({"id": ["s1", "s2"], "town": ["Rome", "Oslo"]})}
    kb = load_kb(tables, ReadOptions(base="http://x/"))
    assert kb.tables[3].iris.to_list() == ["http://x/s1", "http://x/s2"]
    assert "http://x/column/shelf" in kb.predicates


def test_a_column_is_ignored_in_all_tables_or_in_one():
    assert load_kb(LIBRARY, ReadOptions(ignore_columns="name")).attributes.height == 3
    kb = load_kb(LIBRARY, ReadOptions(ignore_columns="books.name"))
    assert set(kb.attributes["value"]) == {"Ann", "Bo", "Cy", "1", "3"}


def test_a_key_is_given_replaced_or_denied():
    found = keys(LIBRARY)
    assert keys(LIBRARY, foreign_keys="Books.csv.Shelf = authors") == found | {
        "books.shelf=authors.id"
    }
    assert keys(LIBRARY, foreign_keys="wrote.book_id=") == {"wrote.author_id=authors.id"}
    assert "wrote.book_id=books.id" not in keys(LIBRARY, foreign_keys="wrote.book_id=authors.id")


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("books.shelf", "unclear"),
        ("boks.shelf=authors.id", "No table.*'books'"),
        ("books.rack=authors.id", "no column 'rack'.*'shelf'"),
        ("books.shelf,name=authors.id", "as many columns"),
        ("books.name=authors.id", "joins no rows"),
    ],
)
def test_a_key_that_cannot_be_is_refused(key, message):
    with pytest.raises(InputError, match=message):
        keys(LIBRARY, foreign_keys=key)


def test_a_key_that_fits_two_tables_alike_is_left_to_the_user():
    tables = {"firms": table(40), "towns": table(40, area=500), "deals": table(200, via_id=40)}
    kb = load_kb(tables)
    assert kb.foreign_keys == () and "deals.via_id may be a key" in kb.notes[0]


def test_no_copy_of_a_denied_key_takes_its_place():
    tables, _ = SCHEMAS["codes for keys, with a copy of the name"]
    assert keys(tables, foreign_keys="towns.located=") == set()


def test_two_folders_keep_their_keys_to_themselves(tmp_path):
    for folder in ("east", "west"):
        (tmp_path / folder).mkdir()
        for name, frame in LIBRARY.items():
            frame.write_csv(tmp_path / folder / f"{name}.csv")
    kb = load_sources([tmp_path / "east", tmp_path / "west"])
    assert len(kb) == 12 and len(kb.foreign_keys) == 4
    assert all(key.table[:5] == key.target[:5] for key in kb.foreign_keys)
    assert set(kb.sources["source"]) == {"east", "west"}


def test_json_files_with_nested_rows_are_joined_to_each_other(tmp_path):
    people = [{"id": f"p{n}", "name": f"Lee {n}", "jobs": [{"at": n % 3}]} for n in range(9)]
    papers = [{"title": f"On {n}", "by": f"p{n % 9}", "pages": [{"n": n}]} for n in range(20)]
    for name, records in (("people", people), ("papers", papers)):
        (tmp_path / f"{name}.json").write_text(json.dumps(records))
    assert "papers.by=people.id" in keys(tmp_path)


def test_a_tables_own_id_is_no_key_to_a_table_with_a_longer_name():
    invoices = table(20, "InvoiceId", None, Total=500)
    lines = table(60, "InvoiceLineId", None, InvoiceId=20, Price=9)
    assert keys({"Invoice": invoices, "InvoiceLine": lines}) == {
        "InvoiceLine.InvoiceId=Invoice.InvoiceId"
    }


def test_small_numbers_are_no_key_to_ids_that_count_and_then_jump():
    people = table(40, None, firm_id=5).with_columns(id=pl.Series([*range(1, 38), 901, 902, 903]))
    phones = pl.DataFrame({"person_id": people["id"], "digits": words(40, 2)})
    assert keys({"people": people, "phones": phones}) == {"phones.person_id=people.id"}


def test_joined_tables_are_a_source_under_the_name_of_their_folder(tmp_path):
    for name, frame in (LIBRARY | {"leads": table(5, town=9, size=99)}).items():
        frame.write_csv(tmp_path / f"{name}.csv")
    assert set(load_sources(tmp_path).sources["source"]) == {tmp_path.name, "leads.csv"}
