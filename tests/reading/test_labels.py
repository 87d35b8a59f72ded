from kgres.kb.storage import packed_kb, unpacked_kb
from kgres.reading.load import load_kb


def test_properties_and_classes_keep_their_labels(tmp_path):
    (tmp_path / "a.ttl").write_text(
        """@prefix : <x:> . @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
        :a a :C1 ; :p1 "1" ; :p2 "2" ; <http://www.wikidata.org/prop/direct/P19> :b .
        :p1 rdfs:label "Gewicht"@de, "weight"@en . :C1 rdfs:label "Teil"@de .
        <http://www.wikidata.org/entity/P19> rdfs:label "place of birth"@en ."""
    )
    assert unpacked_kb(packed_kb(load_kb(tmp_path / "a.ttl"))).labels == {
        "x:p1": "weight",
        "x:C1": "Teil",
        "http://www.wikidata.org/prop/direct/P19": "place of birth",
    }
