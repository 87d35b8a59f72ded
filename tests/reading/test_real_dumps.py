"""The flaws that real dumps have."""

import random

import polars as pl
import pyoxigraph as ox
import pytest

from kgres.errors import InputError
from kgres.formats.links import base_notes
from kgres.kb.iris import repair_iri, repair_iris
from kgres.reading.files import zstd
from kgres.reading.load import load_kb

GOOD = '<http://x/a> <http://x/name> "A" .\n'
XSD = "http://www.w3.org/2001/XMLSchema#"
RDF = '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns="http://x/">{}</rdf:RDF>'


def test_bad_lines_are_skipped_counted_and_numbered(load):
    text = (
        GOOD + "# fine\n\n<http://x/b> oops\n" + GOOD.replace("a>", "c>") + '<http://x/d> <p> "cut'
    )
    kb = load(text, "kb.nt")
    assert kb.entities["iri"].to_list() == ["http://x/a", "http://x/c"]
    assert "skipped 2 lines" in kb.notes[0]
    assert "line 4, line 6" in kb.notes[0]
    with pytest.raises(InputError, match="line 4"):
        load(text, "kb.nt", strict=True)


def test_a_bad_first_line_does_not_hide_the_syntax(load):
    assert "line 1" in load("Warning: a, b\n" + GOOD * 3, "kb.nt").notes[0]


def test_untidy_lines(load, values):
    kb = load(
        '<http://x/a>\t<http://x/p>\t"tab"@en\t.\n'
        '  <http://x/a><http://x/p>"tight"@en.# note\n'
        '\ufeff_:b.1 <http://x/p> "a \\"b\\" . \\u00e9\\uD83D\\uDE00 C:\\dir" <http://x/g> .\n',
        "kb.nt",
    )
    assert values(kb) == {"p": ['a "b" . é😀 C:\\dir', "tab", "tight"]}
    assert kb.notes == ()


def test_a_cut_statement_does_not_merge_with_the_next(load):
    kb = load(GOOD * 9 + "<http://x/a> <http://x/p> " + GOOD, "kb.nt")
    assert "line 10" in kb.notes[0]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("kb.nt", '<http://x/a "b"|é\\c> <http://x/p> "v"@en_US .'),
        ("kb.ttl", '@prefix : <http://x/> . <a "b"|é\\c> :p "v"@en_US .'),
        ("kb.rdf", RDF.format("<T rdf:about='a \"b\"|é\\c'><p xml:lang='en_US'>v</p></T>")),
        (
            "kb.jsonld",
            '{"@id": "a \\"b\\"|é\\\\c", "http://x/p": {"@value": "v", "@language": "en_US"}}',
        ),
    ],
)
def test_illegal_iris_and_language_tags_are_repaired(load, name, text):
    kb = load(text, name)
    assert kb.entities["iri"].to_list() == ["http://x/a%20%22b%22%7Cé%5Cc"]
    assert kb.attributes.select("value", "language").rows() == [("v", "en-us")]
    assert "percent-encoded in 1 IRI" in kb.notes[0]
    with pytest.raises(InputError, match="not (a )?valid"):
        load(text, name, strict=True)


def test_any_repaired_iri_is_valid_and_no_valid_one_changes():
    rng = random.Random(0)
    pieces = [*'ab1/:#?%[]@ <>"{}|\\^`é中\x01\x85\ufffd\n.', "%C3", "[::1]", "//"]
    starts = ["http://", "http://x/", "urn:"]
    iris = [
        rng.choice(starts) + "".join(rng.choices(pieces, k=rng.randrange(7))) for _ in range(5000)
    ]
    repaired = repair_iris(pl.Series(iris)).to_list()
    assert repaired == [repair_iri(iri) for iri in iris]
    for old, new in zip(iris, repaired, strict=True):
        ox.NamedNode(new)
        if new != old:
            with pytest.raises(ValueError):
                ox.NamedNode(old)


def test_relative_iris_of_two_sides_stay_apart(load):
    text = '<a/b> <name> "A" .'
    assert load(text, "kb.nt").entities["iri"][0] == "http://x/a/b"
    left, right = (load(text, base=None, side=side) for side in ("left", "right"))
    assert left.entities["iri"][0] != right.entities["iri"][0]
    assert "--left-base" in base_notes(left.entities["iri"])[0] and not left.notes


@pytest.mark.parametrize("name", ["kb.nt", "kb.ttl"])
def test_lexical_forms_are_kept(load, name):
    forms = [("-0044", "gYear"), ("007", "integer"), ("1979", "gYear"), ("none", "boolean")]
    text = "".join(f'<http://x/a> <http://x/p> "{v}"^^<{XSD}{t}> .\n' for v, t in forms)
    kb = load(text + f'<http://x/a> <http://x/p> "e\u0301"^^<{XSD}string> .\n', name)
    expected = [(value, XSD + kind) for value, kind in forms] + [("é", "")]
    assert kb.attributes.select("value", "datatype").rows() == expected


def test_rdfxml_with_entities_cdata_and_old_attributes(load, values):
    doctype = "<!DOCTYPE rdf:RDF [<!ENTITY x 'http://x/'> <!-- > --> <!ENTITY y \"&x;y/\">]>"
    body = RDF.format('<T about="&y;1"><p>a<![CDATA[ <b> ]]><!-- c -->&amp; \x80</p></T>')
    kb = load(f'\n<?xml version="1.0" encoding="ISO-8859-1"?>{doctype}{body}'.encode("latin-1"))
    assert kb.entities["iri"].to_list() == ["http://x/y/1"]
    assert values(kb) == {"p": ["a <b> & €"]}
    assert kb.notes == ()


def test_an_rdfxml_error_names_its_line(load):
    good = '<T rdf:about="a"><p>v</p></T>\n'
    with pytest.raises(InputError, match="line 301:"):
        load(RDF.format(good * 300 + "<T><p>text<b/></p></T>\n" + good * 300))


def test_statements_about_statements_and_formulas_are_not_data(load, values):
    assert values(load('<a> <p> "x" {| <source> "y" |} .'))["p"] == ["x"]
    kb = load('@prefix : <http://x/> . :a :p "x" . { :b :p "y" } => { :c :p "z" } .', "kb.n3")
    assert values(kb) == {"p": ["x"]}


@pytest.mark.parametrize(
    ("encoding", "name"),
    [("cp1251", "Москва"), ("gbk", "北京大学"), ("mac-roman", "Zoë Müller"), ("cp1250", "Wrocław")],
)
def test_another_code_page_needs_the_option(load, encoding, name):
    data = (GOOD + GOOD.replace('"A"', f'"{name}"').replace("a>", "b>")).encode(encoding)
    with pytest.raises(InputError, match="line 2 is not UTF-8.*--encoding"):
        load(data)
    assert load(data, encoding=encoding).entities["name"][1] == name
    assert load(data.decode(encoding), encoding=encoding).entities["name"][1] == name


def test_latin1_among_utf8(load):
    data = GOOD.replace("A", "Łódź").encode() + '<b> <name> "Köln" .'.encode("latin-1")
    with pytest.raises(InputError, match="line 2 is not UTF-8.*windows-1252"):
        load(data)
    assert load(data, encoding="windows-1252").entities["name"].to_list() == ["Łódź", "Köln"]


def test_a_remote_context_is_supplied_not_fetched(load, tmp_path, values):
    text = '{"@context": ["https://x.invalid/c", {"n": "http://x/n"}],'
    text += '"@id": "a", "p": "1", "n": 2, "z": 3}'
    with pytest.raises(InputError, match="https://x.invalid/c.*--context"):
        load(text)
    (context := tmp_path / "context.json").write_text('{"@context": {"p": "http://x/p"}}')
    assert values(load(text, context=str(context))) == {"p": ["1"], "n": ["2"]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no data"),
        ("@prefix : <http://x/> .", "no data"),
        ("<A> a <http://www.w3.org/2002/07/owl#ObjectProperty> .", "only a schema"),
        ("this is not\nRDF at all", "line 1"),
        ("@prefix : <http://x/> .\n:a :b .", "line 2"),
        ("<!DOCTYPE html><html><body>Not found</body></html>", "HTML"),
        (bytes(range(256)), "no text|not UTF-8"),
    ],
)
def test_what_is_no_kb_gets_one_message(load, text, message):
    with pytest.raises(InputError, match=f"kb.ttl.*({message})"):
        load(text)


def test_a_missing_file(tmp_path):
    with pytest.raises(InputError, match="none.ttl does not exist"):
        load_kb(tmp_path / "none.ttl")


def test_a_double_is_the_same_in_every_spelling(load, values):
    forms = ", ".join(f'"{form}"^^<{XSD}double>' for form in ("185", "1.85e+02", "INF", "n/a"))
    assert values(load(f"<a> <p> 1.85E2, {forms} .")) == {"p": ["185.0", "INF", "n/a"]}


def place(number, name):
    return (
        '<?xml version="1.0" encoding="UTF-8" standalone="no"?><rdf:RDF xmlns:x="http://x/" '
        'xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        f'<x:Place rdf:about="http://x/{number}"><x:name>{name}</x:name></x:Place></rdf:RDF>\n'
    )


@pytest.mark.parametrize("before", ["http://x/{}/\n", ""])
@pytest.mark.parametrize("chunk", [600, 4096])
def test_many_xml_documents_in_one_file(load, monkeypatch, before, chunk):
    monkeypatch.setattr("kgres.reading.limits.CHUNK_BYTES", chunk)
    names = ["Bern", "Biel,\nBienne", "a < b", "Thun"]
    text = "".join(before.format(n) + place(n, name) for n, name in enumerate(names))
    kb = load(text, "all.txt")
    assert kb.entities["name"].to_list() == ["Bern", "Biel, Bienne", "Thun"]
    assert f"not valid RDF/XML): line {7 if before else 4}." in kb.notes[0]


@pytest.mark.parametrize("name", ["kb.nt", "kb.ttl", "kb"])
def test_raw_control_characters_in_a_literal(load, values, name):
    text = "a\0b\x0b\x1a\x85\u2028c"
    assert values(load(f'<http://x/a> <http://x/name> "{text}" .\n', name)) == {"name": [text]}


def test_a_zero_byte_in_a_table_is_refused(load):
    with pytest.raises(InputError, match="line 2 holds a zero byte"):
        load("id,name\n1,a\0b\n" + "2,c\n" * 9, "kb.csv")


@pytest.mark.parametrize(
    "context",
    [
        '"https://schema.org"',
        '["http://schema.org/", {"@language": "en"}]',
        '{"@import": "https://schema.org/docs/jsonldcontext.jsonld"}',
    ],
)
def test_the_context_of_schema_org_is_built_in(load, context):
    kb = load(f'{{"@context": {context}, "id": "a", "type": "Movie", "name": "Ran", "url": "b"}}')
    assert kb.entities.row(0) == ("http://x/a", "Ran")
    assert (kb.classes, kb.relationships.height) == (("http://schema.org/Movie",), 1)


def test_json_keys_that_mean_nothing_are_named(load):
    kb = load('{"@context": {"name": "http://x/name"}, "@id": "a", "name": "A", "year": 1}')
    assert "left out: 'year'" in kb.notes[0]


def test_zstd(load, content):
    frames = zstd.compress(GOOD[:9].encode()) + zstd.compress(GOOD[9:].encode())
    skippable = b"\x50\x2a\x4d\x18\x01\0\0\0x"
    for data in (frames, skippable + frames):
        assert content(load(data, "kb.ttl.zst")) == content(load(GOOD))
    with pytest.raises(InputError, match="cut short"):
        load(frames[:-3], "kb.ttl.zst")
    with pytest.raises(InputError, match="unpacks to more"):
        load(zstd.compress(b"# x\n" * 10_000_000), "kb.nt.zst")
