import pytest

from kgres.reading.load import load_kb
from kgres.reading.options import ReadOptions

TABLES = ("entities", "attributes", "relationships", "types", "subclasses", "same_as")


@pytest.fixture
def load(tmp_path):
    """Load text or bytes from a file of the given name."""

    def load(content, name="kb.ttl", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_kb(path, ReadOptions(**{"base": "http://x/"} | options))

    return load


@pytest.fixture
def content():
    """All of a KB that linking sees, in a form that compares with ==."""
    return lambda kb: (
        [getattr(kb, name).rows() for name in TABLES],
        (kb.predicates, kb.classes, kb.name_predicates),
    )


@pytest.fixture
def values():
    """A KB's literals, sorted, under the last part of their predicate."""

    def values(kb):
        found = {}
        for predicate, value in kb.attributes.select("predicate", "value").rows():
            found.setdefault(kb.predicates[predicate].rpartition("/")[2], []).append(value)
        return {name: sorted(texts) for name, texts in found.items()}

    return values
