"""Titles, codes and formats that could be taken for something else."""

import json

import polars as pl
import pytest

import kgres
from kgres.errors import InputError
from kgres.formats.pairs import read_pairs


@pytest.mark.parametrize(
    "titles",
    [
        "nameFirst,nameLast",
        "NAME_FIRST,NAME_LAST",
        "namefirst,namelast",
        "Name (given),Name (family)",
        "name.first,name.last",
        "given,family_name",
        "forename,last",
        "name.givenName,name.surname",
        "First,Last",
        "given_names,surname",
        "customer_first_name,customer_last_name",
        "Vorname 1,Nachname 1",
        "forename,patient_surname",
    ],
)
def test_the_parts_of_a_name_are_one_name(load, titles):
    kb = load(f"id,{titles},title\n1,Ada,King,Dr\n2,Bo,Lee,Ms\n", "kb.csv")
    assert kb.entities["name"].to_list() == ["Ada King", "Bo Lee"]


@pytest.mark.parametrize(
    "titles", ["first_name,paternal_surname,maternal_surname", "forename,apellido1,apellido2"]
)
def test_two_family_names_are_both_in_the_name(load, titles):
    kb = load(f"id,{titles}\n1,Ana,Ruiz,Gil\n2,Luis,Cano,\n", "kb.csv")
    assert kb.entities["name"].to_list() == ["Ana Ruiz Gil", "Luis Cano"]


def test_given_names_are_known_by_their_values(load):
    rows = ["Anna,Virta,Oulu,1 Katu", "Juha,Aho,Oulu,2 Katu", "Aino,Koski,Pori,3 Katu"]
    text = "id,etunimi,sukunimi,kunta,osoite\n" + "\n".join(f"{n},{r}" for n, r in enumerate(rows))
    assert load(text, "kb.csv").entities["name"].to_list() == [
        "Anna Virta",
        "Juha Aho",
        "Aino Koski",
    ]


@pytest.mark.parametrize("own", ["company_name", "yritys"])
def test_a_contact_does_not_name_the_firm(load, own):
    rows = "1,Acme Tools,Anna,King\n2,Bolt Works,John,King\n3,Cog Supply,Anna,Lee\n"
    kb = load(f"id,{own},contact_first_name,contact_last_name\n{rows}", "kb.csv")
    assert kb.entities["name"].to_list() == ["Acme Tools", "Bolt Works", "Cog Supply"]


def test_a_nested_name_goes_before_anothers(load):
    record = {"id": 1, "boss": {"name": "Cy"}, "name": {"title": "Dr", "first": "A", "last": "K"}}
    assert load(json.dumps([record]), "kb.json").entities["name"].to_list() == ["A K"]


def test_the_first_names_go_before_all_given_names(load):
    text = "id,nameFirst,nameLast,nameGiven\n1,Bob,Lee,Robert John\n2,Bob,Fox,Robert Al\n"
    assert load(text, "kb.csv").entities["name"].to_list() == ["Bob Lee", "Bob Fox"]


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("TY  - JOUR\r\nAU  - Lee, A.\r\nER  - \r\n", "RIS"),
        ("Provider: JSTOR\n\nTY  - BOOK\nTI  - A, B\nER  -\n", "RIS"),
        ('% Made by hand, once, "then"\n@Article{lee99,\n  title = {A},\n}\n', "BibTeX"),
        ('@string{acm = "ACM"}\n', "BibTeX"),
        ("BEGIN:VCARD\nN:Lee;Ann;;;\nEND:VCARD\n", "vCard"),
        ("PMID- 1\nAU  - Lee A\n", "PubMed"),
    ],
)
def test_other_formats_are_refused_by_name(load, text, name):
    with pytest.raises(InputError, match=f"is in {name}.*export it as CSV"):
        load(text, "records.txt")


def test_a_table_may_cite_in_bibtex(load):
    assert len(load('id,cite\n1,"\n@article{a,\n title = {A}}"\n', "kb.csv")) == 1


@pytest.mark.parametrize(("other", "is_linked"), [("ZA", False), ("South Africa", True)])
def test_na_is_a_value_among_codes(other, is_linked):
    names = ["Etosha Lodge", "Karoo Inn", "Table Bay Hotel", "Dune Camp"]
    left = pl.DataFrame({"id": list("abcd"), "name": names, "country": ["NA", other, other, other]})
    right = left.with_columns(country=pl.lit(other))
    links = kgres.link_table(left, right, must_agree="country")
    assert links.height == 3 + is_linked


@pytest.mark.parametrize("side", ["subject", "object"])
def test_a_literal_mapping_is_passed_over(tmp_path, side):
    ends = {"subject": "\tx:2", "object": "x:2\t"}[side]
    (path := tmp_path / "seeds.tsv").write_text(
        f"#curie_map:\n#  x: http://x/\nsubject_id\tobject_id\t{side}_type\n"
        f"x:1\tx:1\t\n{ends}\trdfs literal\n"
    )
    assert read_pairs(path, notes=(notes := [])).height == 1
    assert "row 5" in notes[0]
