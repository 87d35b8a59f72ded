"""Columns that the user ignores or names, and what each was taken for."""

import pytest

from kgres.errors import InputError
from kgres.reading.columns import chosen
from kgres.reading.options import ReadOptions
from kgres.similarity.columns import column_kinds

TABLE = [
    ["key", "code", "Full name", "title", "weight", "price", "authors"],
    ["z9", "A-1", "Ann Lee", "Salt Road", "1.234", "12,5", "Bo Roy; Cy Tan"],
    ["q3", "B-7", "Bo Chan", "Paper Bay", "2.375", "7,25", "Bo Roy"],
]
GRAPH = [
    '<a> <name> "Ann" ; a <Person> ; <home> _:x . <b> <name> "Bo" ; <home> _:y .',
    '_:x a <Place> ; <town> "Elmby" . _:y <town> "Farrow" .',
]
EXTRAS = {
    "name": '<a> <http://x/v#name> "Other" .',
    "ex:zip": '_:x <zip> "1010" . _:y <zip> "2020" .',
    "<http://x/knows>": "<a> <knows> <b>, <c> .",
    "Shoe size": '<a> <p7> 38 . <p7> <http://www.w3.org/2000/01/rdf-schema#label> "shoe size" .',
}


@pytest.mark.parametrize("column", ["key", "full_name", "price", "authors"])
def test_an_ignored_column_gives_the_kb_of_its_absence(load, content, column):
    def read(skipped, **options):
        text = "\n".join("|".join(c for at, c in enumerate(r) if at != skipped) for r in TABLE)
        return load(text, "kb.csv", entity_columns=["authors"], **options)

    at = [title.lower().replace(" ", "_") for title in TABLE[0]].index(column)
    assert content(read(None, ignore_columns=[column])) == content(read(at))


@pytest.mark.parametrize("name", list(EXTRAS)[1:])
def test_an_ignored_property_gives_the_kb_of_its_absence(load, content, name):
    ignoring = load("\n".join([*GRAPH, EXTRAS[name]]), ignore_columns=[name])
    assert content(ignoring) == content(load("\n".join(GRAPH)))
    assert content(chosen(ignoring, ReadOptions())) == content(
        load("\n".join([*GRAPH, EXTRAS[name]]))
    )


def test_an_iri_tells_namesakes_apart(load, content):
    ignoring = load("\n".join([*GRAPH, EXTRAS["name"]]), ignore_columns=["http://x/v#name"])
    assert content(ignoring) == content(load("\n".join(GRAPH)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ignore_columns": ["twon"]}, "no column 'twon' for --ignore. The nearest are 'town'"),
        ({"name_columns": ["nmae"]}, "no column 'nmae' for --name-column. The nearest are 'name'"),
        ({"name_columns": ["empty"]}, "cannot be used for --name-column"),
        ({"name_columns": ["town"], "ignore_columns": ["town"]}, "it is ignored"),
    ],
)
def test_a_column_that_is_not_there_is_refused(load, options, message):
    with pytest.raises(InputError, match=message):
        load("id,name,town,empty\n1,Ann,Elmby,\n", "kb.csv", **options)


def test_the_ids_can_be_ignored_or_be_the_names(load):
    text = "id,town,empty\nAnn Lee,Elmby,\nBo Chan,Farrow,\n"
    assert load(text, "kb.csv", ignore_columns=["id", "empty"]).id_columns == ("id",)
    named = load(text, "kb.csv", name_columns=["id"])
    assert named.entities["name"].to_list() == ["Ann Lee", "Bo Chan"]


def test_each_column_is_said_to_be_what_it_holds(load):
    kb = load(
        "mail,name,born,lat,lon,spot,isbn,model,size,town,note,blank,cast\n"
        "a@e.org,Ann,1984-03-27,48.1,2.3,POINT(2 48),0306406152,KX-100,5 kg,Elmby,x,,Bo\n"
        "b@e.org,Bo,1 May 1990,47.5,2.9,POINT(3 47),080442957X,KX-250,7 kg,Elmby,y,,Cy\n",
        "kb.csv",
        ignore_columns=["note"],
        entity_columns=["cast"],
    )
    assert list(column_kinds(kb).items()) == [
        *(("mail", "id, key"), ("name", "name"), ("born", "date"), ("lat", "place")),
        *(("lon", "place"), ("spot", "place"), ("isbn", "key"), ("model", "key")),
        *(("size", "number"), ("town", "text"), ("note", "ignored"), ("blank", "empty")),
        ("cast", "entities"),
    ]
