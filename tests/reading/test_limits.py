"""Hostile files are refused, and nothing outside them is read."""

import bz2
import gzip
import io
import zipfile

import pytest

from kgres.errors import InputError
from kgres.reading import limits

RDF = '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns="http://x/">{}</rdf:RDF>'
LAUGHS = '<!ENTITY e0 "ha">' + "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))


def xml(declarations, value):
    return f"<!DOCTYPE r [{declarations}]>" + RDF.format(f'<T rdf:about="a"><p>{value}</p></T>')


def test_a_compression_bomb(load, monkeypatch):
    monkeypatch.setattr(limits, "RATIO_FREE_BYTES", limits.MIB)
    with pytest.raises(InputError, match="unpacks to more than"):
        load(bz2.compress(b"#\n" * limits.MIB))


def test_a_large_bomb_is_refused_at_its_start(load, monkeypatch):
    monkeypatch.setattr(limits, "RATIO_FREE_BYTES", limits.MIB)
    data = gzip.compress(b"#\n" * 16 * limits.MIB) + b"not reached" * limits.MIB
    with pytest.raises(InputError, match="unpacks to more than"):
        load(data)


def test_endless_layers(load):
    data = b"<a> <b> <c> ."
    for _ in range(limits.MAX_ARCHIVE_LAYERS + 1):
        data = gzip.compress(data)
    with pytest.raises(InputError, match="layers"):
        load(data)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("kb.nt", '<a> <p> "v" .\n<a> <p> "{}" .'),
        ("kb.ttl", '@prefix : <x:> .\n:a :p """{}""" .'),
        ("kb.rdf", RDF.format("\n<T><p>{}</p></T>")),
        ("kb.rdf", RDF.format('\n<T rdf:value="{}"/>')),
        ("kb.jsonld", '{"@id": "a",\n"x:p": "{}"}'),
        ("kb.csv", "id,name\n1,{}"),
    ],
)
def test_a_long_literal(load, name, text):
    assert (
        load(text.replace("{}", "x" * limits.MIB), name).attributes["value"].str.len_bytes().max()
        == limits.MIB
    )
    with pytest.raises(InputError, match="line 2.*longer than the limit"):
        load(text.replace("{}", "x" * (limits.MAX_LITERAL_BYTES + 1)), name)


@pytest.mark.parametrize(
    "nested",
    [
        lambda n: "<a> <p> " + "[ <p> " * n + "1" + " ]" * n + " .",
        lambda n: "<a> <p> " + "( " * n + "1" + " )" * n + " .",
        lambda n: "<a> <q> 1; <p> " + "<<( <a> <p> " * (n // 2) + "1" + " )>>" * (n // 2) + " .",
        lambda n: '{"@id": "a", "x:p": ' + '{"x:p": ' * n + "1" + "}" * (n + 1),
        lambda n: RDF.format("<T><p>" * (n // 2) + "v" + "</p></T>" * (n // 2)),
    ],
)
def test_deep_nesting(load, nested):
    assert len(load(nested(limits.MAX_NESTING - 2)))
    with pytest.raises(InputError, match="nesting"):
        load(nested(100_000))


@pytest.mark.parametrize(
    "text",
    [
        xml(LAUGHS, "&e9;"),
        xml(f'<!ENTITY e "{"x" * 2000}">', "&e;" * 100_000),
        xml('<!ENTITY a "&b;"><!ENTITY b "&a;">', "&a;"),
        xml(f'<!ATTLIST T p CDATA "{"x" * 2000}">', "v"),
    ],
    ids=["exponential", "quadratic", "circular", "defaults"],
)
def test_entity_expansion(load, text):
    with pytest.raises(InputError, match="entit|default"):
        load(text)


def test_nothing_external_is_read(load, tmp_path):
    (secret := tmp_path / "secret").write_text('<!ENTITY e "secret">')
    for text in (
        xml(f'<!ENTITY e SYSTEM "{secret.as_uri()}">', "&e;"),
        xml(f'<!ENTITY % p SYSTEM "{secret.as_uri()}"> %p;', "&e;"),
        f'<!DOCTYPE r SYSTEM "{secret.as_uri()}">' + RDF.format("<T><p>&e;</p></T>"),
        f'<!DOCTYPE r SYSTEM "{secret.as_uri()}">'
        + RDF.format('<T rdf:about="&e;1" rdf:value="v"/>'),
    ):
        with pytest.raises(InputError, match="entity"):
            load(text)


def test_entities_in_a_workbook(load):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as book:
        book.writestr("[Content_Types].xml", f"<!DOCTYPE r [{LAUGHS}]><r>&e9;</r>")
    with pytest.raises(InputError, match="XML entities"):
        load(data.getvalue(), "kb.xlsx")
