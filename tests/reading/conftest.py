import pytest

from kgres.reading.documents import DocumentReader
from kgres.reading.files import stem_of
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


@pytest.fixture
def grids(tmp_path):
    """The tables of a place by name, and the notes. Text or bytes are first saved under `name`."""

    def grids(place, name=None, **options):
        if name:
            (tmp_path / name).write_bytes(place.encode() if isinstance(place, str) else place)
            place = tmp_path / name
        reader = DocumentReader(ReadOptions(**options), [])
        found = {
            grid.table or stem_of(document): grid
            for document, parts in reader.read(place)
            for part in parts
            for grid in part
        }
        return found, reader.notes

    return grids


@pytest.fixture
def tables(grids):
    """As `grids`, with each table as the texts of its rows that are not empty."""

    def tables(*place, **options):
        found, notes = grids(*place, **options)
        rows = {
            name: grid.cells.sort("row", "column", maintain_order=True)
            .group_by("row", maintain_order=True)
            .agg("text")["text"]
            .to_list()
            for name, grid in found.items()
        }
        return rows, notes

    return tables
