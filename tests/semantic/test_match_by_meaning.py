import polars as pl

import kgres
from tests.semantic.things import MATCHES, MODEL, FakeLibrary, pairs_of, write_sides


def test_new_names_are_matched_by_the_projects_model(tmp_path, monkeypatch):
    FakeLibrary(monkeypatch)
    left, right = map(pl.read_csv, write_sides(tmp_path / "things"))
    settings = kgres.Settings(model=MODEL)
    with kgres.Project.create(tmp_path / "p", left[5:], right, settings=settings) as project:
        for new in (left[:5], left[0]):
            assert pairs_of(project.match(new)) == {p for p in MATCHES if p[0] in new["id"]}
