import csv
import errno
import gzip
import os

import networkx as nx
import polars as pl
import pytest
import rdflib

from kgres.errors import InputError
from kgres.formats.atomic import replacing, write_atomically
from kgres.formats.graphml import write_er_graph
from kgres.formats.links import FORMATS, format_of, links_graph, render_links, write_links
from kgres.formats.pairs import read_pairs

LINKS = pl.DataFrame(
    [
        (
            "http://a/r/O'Neil_&_Co,_(濱崎)",
            "http://b/x#1",
            0.98765,
            "inferred",
            "=1+1",
            'A "b"\n\tc',
        ),
        ('http://a/r/a b"<c>', "urn:isbn:1", 1.0, "answered", "@x", "-1"),
        ("http://a/s/t/", "http://a/r/same-host", 0.9, "rule", "", "# b"),
        ("_:1f", "http://b/x#2", 1.0, "seed", "", ""),
    ],
    ["left", "right", "confidence", "origin", "left_label", "right_label"],
    orient="row",
)
REJECTED = pl.DataFrame({"left": ["http://a/r/no"], "right": ["http://b/x#9"]})
WRITTEN = {
    ("http://a/r/O'Neil_&_Co,_(濱崎)", "http://b/x#1"),
    ("http://a/r/a%20b%22%3Cc%3E", "urn:isbn:1"),
    ("http://a/s/t/", "http://a/r/same-host"),
}


@pytest.mark.parametrize(
    "suffix", [form.suffix for form in FORMATS.values()] + [".align", ".ttl.gz"]
)
def test_every_format_comes_back_without_its_rejections(tmp_path, suffix):
    path = tmp_path / f"links{suffix}"
    write_links(LINKS, path, REJECTED)
    assert set(read_pairs(path).rows()) == WRITTEN
    before = path.read_bytes()
    write_links(LINKS.reverse(), path, REJECTED)
    assert path.read_bytes() == before
    for rejected in (None, REJECTED):
        write_links(LINKS.clear(), path, rejected)
        assert read_pairs(path).rows() == []


@pytest.mark.parametrize(
    ("key", "syntax"), [("nt", "nt"), ("ttl", "turtle"), ("rdf", "xml"), ("jsonld", "json-ld")]
)
def test_rdflib_reads_the_rdf(key, syntax):
    graph = rdflib.Graph().parse(data=render_links(LINKS, key, REJECTED), format=syntax)
    assert {(str(s), str(o)) for s, o in graph.subject_objects(rdflib.OWL.sameAs)} == WRITTEN
    assert set(graph) == {
        *links_graph(LINKS),
        *links_graph(REJECTED, f"<{rdflib.OWL.differentFrom}>"),
    }
    assert len(list(graph.subject_objects(rdflib.OWL.differentFrom))) == 1


def test_an_alignment_is_rdf():
    graph = rdflib.Graph().parse(data=render_links(LINKS, "alignment"), format="xml")
    entity = rdflib.URIRef("http://knowledgeweb.semanticweb.org/heterogeneity/alignment#entity1")
    assert set(map(str, graph.objects(None, entity))) == {left for left, _ in WRITTEN}


def test_csv_labels_stay_text():
    rows = list(csv.reader(render_links(LINKS, "csv").decode().splitlines(keepends=True)))
    assert rows[0] == [*LINKS.columns, "left_id", "right_id"]
    assert rows[1][2:6] == ["0.9876", "inferred", "'=1+1", 'A "b"\n\tc']
    assert rows[2][4:6] == ["'@x", "'-1"]


@pytest.mark.filterwarnings("ignore")
def test_the_sssom_package_validates_and_expands_it(tmp_path):
    from sssom.constants import SchemaValidationType
    from sssom.parsers import parse_sssom_table
    from sssom.validators import validate

    write_links(LINKS, path := tmp_path / "links.sssom.tsv", REJECTED)
    mappings = parse_sssom_table(path)
    kinds = ["JsonSchema", "PrefixMapCompleteness", "StrictCurieFormat"]
    reports = validate(mappings, [SchemaValidationType[kind] for kind in kinds])
    assert not any(report.results for report in reports.values())
    table, expand = mappings.df, mappings.converter.expand
    same = table[table["predicate_modifier"] != "Not"]
    assert (
        set(zip(map(expand, same["subject_id"]), map(expand, same["object_id"]), strict=True))
        == WRITTEN
    )
    assert len(table) == len(WRITTEN) + 1


def test_the_name_chooses_the_format(tmp_path):
    assert [format_of(name) for name in (None, "/dev/stdout", "A.TTL", "sssom.tsv")] == [
        "nt",
        "nt",
        "ttl",
        "sssom",
    ]
    with pytest.raises(InputError, match=r"\.sssom\.tsv"):
        write_links(LINKS, tmp_path / "links.docx")
    write_links(LINKS, path := tmp_path / "links.nt.gz")
    assert gzip.decompress(path.read_bytes()) == render_links(LINKS, "nt")


def test_the_er_graph(tmp_path):
    pairs = pl.DataFrame({"left": ["a\x01<", "b"], "probability": [0.5, None]})
    edges = pl.DataFrame({"source": [0, 0], "target": [1, 1], "via": ["p", "q"]})
    write_er_graph(pairs, edges, path := tmp_path / "er.graphml")
    graph = nx.read_graphml(path)
    assert dict(graph.nodes(data=True)) == {
        "0": {"left": "a <", "probability": 0.5},
        "1": {"left": "b"},
    }
    assert list(graph.edges(data="via")) == [("0", "1", "p"), ("0", "1", "q")]


def test_a_full_disk_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    (path := tmp_path / "links.nt").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="links.nt cannot be written: No space.*Free"):
        write_atomically(path, b"new")
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_replacing_keeps_links_and_permissions(tmp_path):
    (path := tmp_path / "file").write_text("old")
    path.chmod(0o640)
    (link := tmp_path / "link").symlink_to(path)
    with replacing(link) as file:
        file.write(b"new")
        file.flush()
        assert path.read_text() == "old"
    assert (link.is_symlink(), path.read_text(), path.stat().st_mode & 0o777) == (
        True,
        "new",
        0o640,
    )


def test_paths_that_cannot_be_written(tmp_path):
    with pytest.raises(InputError, match="Make its folder"):
        write_atomically(tmp_path / "no" / "file", b"")
    with pytest.raises(InputError, match="name of a file"):
        write_atomically(tmp_path, b"")


@pytest.mark.parametrize("path", [None, "-", "/dev/stdout"])
def test_standard_output(capsysbinary, path):
    write_atomically(path, b"links")
    assert capsysbinary.readouterr().out == b"links"


@pytest.mark.parametrize("name", ["links.csv", "links.sssom.tsv"])
def test_a_label_with_a_zero_byte_leaves_the_table_readable(tmp_path, name):
    write_links(LINKS.with_columns(left_label=pl.lit("a\0b")), tmp_path / name)
    assert read_pairs(tmp_path / name).height == len(WRITTEN)
