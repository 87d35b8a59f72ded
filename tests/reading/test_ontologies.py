"""Ontologies that are not RDF, and those that import others."""

import pytest

from kgres.errors import InputError
from kgres.reading.load import load_kb
from kgres.reading.options import ReadOptions

OWL = "http://www.w3.org/2002/07/owl#"
OTHERS = [
    ("OBO", "format-version: 1.2\nontology: toy\n\n[Term]\nid: T:1\nname: leaf, green\n"),
    ("OBO", "! a remark\r\n\r\n[Term]\r\nid: T:1\r\nname: leaf\r\n"),
    ("OBO Graphs JSON", '{\n "graphs" : [ {"nodes": [{"id": "T:1", "lbl": "leaf"}]} ] }'),
    (
        "OWL/XML",
        f'<?xml version="1.0"?>\n<!-- c -->\n<owl:Ontology xmlns:owl="{OWL}">\n'
        '<owl:Declaration><owl:Class IRI="#Leaf"/></owl:Declaration></owl:Ontology>',
    ),
    ("functional syntax", "Prefix(:=<http://e.org/>)\nOntology(Declaration(Class(:Leaf)))\n"),
    ("Manchester syntax", "Prefix: : <http://e.org/>\nOntology: <http://e.org/>\nClass: Leaf\n"),
]
GARDEN = f"""@prefix owl: <{OWL}> . <http://e.org/garden> a owl:Ontology ;
owl:imports <http://e.org/toy> . <http://e.org/Hedge> a owl:Class ."""


@pytest.mark.parametrize(("syntax", "text"), OTHERS)
def test_another_syntax_is_named_with_the_way_to_convert_it(load, syntax, text, tmp_path):
    with pytest.raises(InputError, match=f"{syntax}, which kgres does not read. Convert it"):
        load(text, "terms.owl")
    (tmp_path / "kb.csv").write_text("id,name\n1,leaf\n")
    assert syntax in load_kb(tmp_path).notes[0]


def test_an_import_is_named_until_its_file_is_there(load, tmp_path):
    (note,) = load(GARDEN, side="left").notes
    assert "imports http://e.org/toy" in note and "--left-file" in note
    (tmp_path / "toy.nt").write_text(f"<http://e.org/t> <{OWL}versionIRI> <http://e.org/toy/> .\n")
    assert load_kb(tmp_path, ReadOptions(side="left")).notes == ()
