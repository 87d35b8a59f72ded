"""One graph gives one KB, however it is written, packed or named."""

import bz2
import dataclasses
import gzip
import io
import json
import lzma
import os
import random
import tarfile
import threading
import zipfile

import pyoxigraph as ox
import pytest
import rdflib

from kgres.errors import InputError, ProjectError
from kgres.kb.storage import packed_kb, unpacked_kb
from kgres.reading import limits
from kgres.reading.load import load_kb
from kgres.reading.options import ReadOptions

TURTLE = r'''@prefix : <http://x/> . @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
@prefix xsd: <http://www.w3.org/2001/XMLSchema#> . # A "comment" with [ and <
:Film rdfs:subClassOf :Work .
:alien a :Film ; rdfs:label "Alien"@en, "Le Huitième Passager"@fr ; :year "1979"^^xsd:gYear ;
  :note """Two "quoted"
lines \\ <b> & ]""", 'it\'s' ;
  :cast [ :actor :weaver ; :role [ :name "Ripley" ] ], [ :actor :holm ] ;
  :sequels ( :aliens :alien3 ) .
<http://x/Zoë> :knows _:a . _:a :knows _:b . _:b :knows _:a ; :name "B" .
'''
SYNTAXES = {
    "nt": ox.RdfFormat.N_TRIPLES,
    "nq": ox.RdfFormat.N_QUADS,
    "ttl": ox.RdfFormat.TURTLE,
    "trig": ox.RdfFormat.TRIG,
    "n3": ox.RdfFormat.N3,
    "rdf": ox.RdfFormat.RDF_XML,
    "jsonld": ox.RdfFormat.JSON_LD,
}


def written(suffix, seed=0):
    quads = list(ox.parse(TURTLE, ox.RdfFormat.TURTLE, rename_blank_nodes=True)) * 2
    random.Random(seed).shuffle(quads)
    if SYNTAXES[suffix].supports_datasets:
        quads = [ox.Quad(*quad.triple, ox.NamedNode("http://x/graph")) for quad in quads]
    return ox.serialize(quads, format=SYNTAXES[suffix])


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def tarred(data):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        member = tarfile.TarInfo("dump/data")
        member.size = len(data)
        archive.addfile(member, io.BytesIO(data))
    return buffer.getvalue()


@pytest.mark.parametrize("suffix", SYNTAXES)
@pytest.mark.parametrize("name", ["kb.{}", "kb", "kb.nt", "kb.ttl", "kb.rdf"])
def test_syntax_order_labels_and_file_name_do_not_matter(load, content, suffix, name):
    kb = load(written(suffix, seed=len(name)), name.format(suffix))
    assert content(kb) == content(load(TURTLE))
    assert kb.notes == ()


@pytest.mark.parametrize(
    "pack",
    [gzip.compress, bz2.compress, lzma.compress, lambda d: zipped(a=gzip.compress(d)), tarred],
)
def test_compression_is_known_by_content(load, content, pack):
    assert content(load(pack(written("nt")), "kb.dat")) == content(load(TURTLE))


@pytest.mark.parametrize(
    "pack", [gzip.compress, bz2.compress, lzma.compress, lambda d: zipped(a=d)]
)
def test_a_cut_off_download_is_refused(load, pack):
    with pytest.raises(InputError, match="cut short"):
        load(pack(written("nt"))[:-30])


@pytest.mark.parametrize("suffix", ["ttl", "rdf", "jsonld"])
def test_cut_off_text_is_refused(load, suffix):
    with pytest.raises(InputError, match=r"line \d+"):
        load(written(suffix)[:-12], f"kb.{suffix}")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("suffix", ["nt", "ttl", "rdf"])
def test_encodings_and_line_ends(load, content, encoding, suffix):
    text = written(suffix).decode().replace("\n", "\r\n")
    named = encoding if encoding == "cp1252" else None
    kb = load(text.encode(encoding), f"kb.{suffix}", encoding=named)
    assert content(kb) == content(load(TURTLE))


@pytest.mark.parametrize("size", [41, 64, 101])
def test_chunks_may_end_anywhere(load, content, monkeypatch, size):
    expected = content(load(TURTLE))
    monkeypatch.setattr(limits, "CHUNK_BYTES", size)
    assert content(load(TURTLE.replace("\n", "\r\n"))) == expected
    for suffix in ("nt", "rdf", "jsonld"):
        assert content(load(written(suffix), f"kb.{suffix}")) == expected


def test_rdflib_graphs_and_datasets(load, content):
    assert content(load_kb(rdflib.Graph().parse(data=TURTLE))) == content(load(TURTLE))
    dataset = rdflib.Dataset()
    dataset.parse(data=written("nq"), format="nquads")
    assert content(load_kb(dataset)) == content(load(TURTLE))


def test_a_folder_is_read_without_its_readme(tmp_path, values):
    (tmp_path / "a.nt").write_text('_:n <http://x/name> "A" .\n')
    (tmp_path / "b.zip").write_bytes(
        zipped(**{"b.ttl": '_:n <http://x/name> "B" .', "LICENSE": "a,b"})
    )
    (tmp_path / "README.md").write_text("@prefix : <http://x/> . is how it starts")
    (tmp_path / "package.json").write_text('{"name": "dump"}')
    (tmp_path / "._a.nt").write_bytes(b"\0\5\26\7")
    kb = load_kb(tmp_path)
    assert sorted(kb.entities["name"]) == ["A", "B"]
    assert len(kb.notes) == 3
    assert values(load_kb([tmp_path / "a.nt", str(tmp_path / "b.zip")])) == values(kb)


def test_a_pipe(tmp_path, load, content):
    os.mkfifo(pipe := tmp_path / "pipe")
    writer = threading.Thread(target=pipe.write_bytes, args=[zipped(a=TURTLE)])
    writer.start()
    assert content(load_kb(pipe)) == content(load(TURTLE))
    writer.join()


def test_a_stored_kb_comes_back(load, content):
    kb = dataclasses.replace(load(TURTLE), notes=("A note.",))
    again = unpacked_kb(packed := packed_kb(kb))
    assert (content(again), again.notes, again.base) == (content(kb), kb.notes, "http://x/")
    with pytest.raises(ProjectError, match="damaged"):
        unpacked_kb(packed.replace(b"PAR1", b"PAR2"))


def test_options_survive_json():
    options = ReadOptions(side="left", id_columns=("id",), encoding="latin-1")
    assert ReadOptions(**json.loads(json.dumps(dataclasses.asdict(options)))) == options
    with pytest.raises(InputError, match="--right-base"):
        ReadOptions(side="right", base="people")
    with pytest.raises(InputError, match="--encoding"):
        ReadOptions(encoding="hex")
