import itertools

import pytest

from kgres.kb.load import load_kb

PREFIXES = """@prefix : <http://e.org/> . @prefix r: <http://r.org/> .
@prefix owl: <http://www.w3.org/2002/07/owl#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
"""


@pytest.fixture
def turtle(tmp_path):
    """Make a KB from Turtle, in which : and r: are declared."""
    numbers = itertools.count()

    def load(text):
        path = tmp_path / f"{next(numbers)}.ttl"
        path.write_text(PREFIXES + text, encoding="utf-8")
        return load_kb(path)

    return load
