import json

import pytest
from fastapi.testclient import TestClient

from kgres.reconcile.app import create_app
from kgres.reconcile.service import Service
from tests.graphs import LEFT, kb

TOKEN = "0123456789abcdef"
TURTLE = """
@prefix skos: <http://www.w3.org/2004/02/skos/core#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
:Writer rdfs:subClassOf :Person .
:P19 rdfs:label "place of birth" .
:twain a :Writer; :name "Mark Twain"; skos:altLabel "Samuel Clemens"; :born "1835-11-30";
    :P19 :florida; :isni "0000 0001 2132 4854"; :address [ :name "Hartford" ] .
:smith1 a :Person; :name "John Smith"; :born "1580-01-06"; :P19 :paris .
:smith2 a :Person; :name "John Smith"; :born "1938-09-13"; :P19 :florida .
:jones1 a :Person; :name "Mary Jones"; :born "1784-12-16" .
:jones2 a :Person; :name "Mary Jones" .
:florida a :Place; :name "Florida"; skos:altLabel "Sunshine State" .
:paris a :Place; :name "Paris"; rdfs:comment "Hauptstadt"@de, "Capital of France"@en .
:prince a :Person; :name "Paris (mythology)" .
:zurich a :Place; :name "Zürich" .
:case :name "Texas v. White" .
:language :name "C++" .
:li :name "李力" .
:markup :name "<script>alert(1)</script>"; :note "<img src=x onerror=alert(2)>" .
"""


class Client(TestClient):
    endpoint = f"http://testserver/{TOKEN}"

    def ask(self, field, value):
        return self.post(self.endpoint, data={field: json.dumps(value)})

    def candidates(self, query=None, /, type=None, **values):
        properties = [{"pid": pid, "v": v} for pid, v in values.items()]
        response = self.ask(
            "queries", {"q": {"query": query, "type": type, "properties": properties}}
        )
        assert response.status_code == 200, response.text
        return response.json()["q"]["result"]

    def match(self, *arguments, **values):
        """The last part of the id that is matched, if one is."""
        found = self.candidates(*arguments, **values)
        assert not any(candidate["match"] for candidate in found[1:])
        return found[0]["id"].removeprefix(LEFT) if found and found[0]["match"] else None


@pytest.fixture(scope="session")
def serve():
    return lambda base: Client(create_app(Service(base, "test"), TOKEN))


@pytest.fixture(scope="session")
def client(serve):
    return serve(kb(LEFT, TURTLE))
