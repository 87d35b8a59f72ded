from dataclasses import replace

import polars as pl
import pytest
import rdflib
from openpyxl import load_workbook

import kgres
from kgres.errors import InputError
from kgres.formats.links import FORMATS, render_links, write_links
from kgres.formats.pairs import read_pairs
from kgres.formats.predicates import predicate_iri
from kgres.project.linking.advice import predicate_advice

LINKS = pl.DataFrame({"left": ["http://l.example/1"], "right": ["http://r.example/1"]})
REJECTED = pl.DataFrame({"left": ["http://l.example/2"], "right": ["http://r.example/3"]})
OWN = "http://e.example/terms?a=1&b=2#matches"


@pytest.mark.parametrize("predicate", ["skos:exactMatch", "owl:equivalentClass", "schema:sameAs"])
def test_an_equivalence_is_written_in_every_format_and_read_back(tmp_path, predicate):
    for key, form in FORMATS.items():
        path = tmp_path / f"links{form.suffix}"
        write_links(LINKS, path, REJECTED, predicate)
        assert read_pairs(path).equals(LINKS), key
        text = str(list(load_workbook(path).active.values)) if key == "xlsx" else path.read_text()
        assert ("<relation>=" if key == "alignment" else predicate[7:]) in text, key


def test_any_iri_is_a_predicate():
    for key, syntax in {"nt": "nt", "ttl": "turtle", "rdf": "xml", "jsonld": "json-ld"}.items():
        graph = rdflib.Graph().parse(data=render_links(LINKS, key, None, OWN), format=syntax)
        assert [str(predicate) for predicate in graph.predicates()] == [OWN]
    cells = rdflib.Graph().parse(data=render_links(LINKS, "alignment", None, OWN), format="xml")
    assert rdflib.Literal(OWN) in set(cells.objects())
    table = pl.read_csv(render_links(LINKS, "csv", REJECTED, OWN))
    assert table[:, -1].to_list() == [OWN, None]
    sssom = render_links(LINKS, "sssom", None, OWN).decode()
    assert '#  predicate: "http://e.example/terms?a=1&b=2#"' in sssom
    assert "\tpredicate:matches\t" in sssom


@pytest.mark.parametrize("bad", ["exactMatch", "ex:same", "owl:sameas", "http://a b", "<a>", ""])
def test_a_bad_predicate_is_refused_before_the_kbs_are_read(bad):
    with pytest.raises(InputError, match="The predicate"):
        kgres.link("missing.ttl", "missing.ttl", predicate=bad)


def test_rdf_xml_refuses_a_predicate_that_it_cannot_hold():
    with pytest.raises(InputError, match="Write .ttl"):
        render_links(LINKS, "rdf", None, "http://e.example/123")


def test_python_gives_the_predicate(tiny, tmp_path):
    wanted = rdflib.URIRef(predicate_iri("skos:closeMatch"))
    assert set(kgres.link(*tiny, predicate="skos:closeMatch").predicates()) == {wanted}
    with kgres.Project.create(tmp_path / "project", *tiny) as project:
        assert set(project.graph(predicate=wanted).predicates()) == {rdflib.SKOS.closeMatch}
        assert set(project.graph().predicates()) == {rdflib.OWL.sameAs}


def test_commands_suggest_the_predicate_that_fits_until_one_is_given(tiny, tmp_path, cli):
    assert "--predicate" not in cli("link", *tiny).err
    for path in tiny:
        path.write_text(path.read_text().replace(":Person", f"<{rdflib.SKOS.Concept}>"))
    assert "--predicate skos:exactMatch" in cli("link", *tiny).err
    cli("init", tmp_path / "project", *tiny)
    assert "--predicate skos:exactMatch" in cli("export", tmp_path / "project").err
    for command in (("link", *tiny), ("export", tmp_path / "project")):
        done = cli(*command, "--predicate", "skos:exactMatch")
        assert "--predicate" not in done.err and done.out.count("#exactMatch>") == 12


def test_links_between_classes_call_for_equivalent_class(turtle):
    concepts = turtle(f":a a <{rdflib.SKOS.Concept}>; :name 'A' .")
    classes = replace(concepts, classes=(str(rdflib.OWL.Class),))
    links = pl.DataFrame({"left": ["http://e.org/a"], "right": ["http://e.org/a"]})
    for right, fitting in ((classes, "owl:equivalentClass"), (concepts, "skos:exactMatch")):
        assert fitting in predicate_advice(classes, right, links)[0]
    assert predicate_advice(classes, classes, links.clear()) == []
