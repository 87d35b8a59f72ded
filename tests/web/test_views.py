"""The question page says what speaks for a pair whose names look unalike."""

import kgres
from tests.semantic.things import MODEL, FakeLibrary, write_sides


def test_the_question_names_the_view(serve, tmp_path, monkeypatch):
    FakeLibrary(monkeypatch)
    sides = write_sides(tmp_path, ["Hund", "Katze", "Pferd", "Ada"], ["dog", "cat", "horse", "Ada"])
    settings = kgres.Settings(model=MODEL)
    with kgres.Project.create(folder := tmp_path / "project", *sides, settings=settings) as project:
        pairs = [project.explain(f"de{n}", f"en{n}") for n in (0, 3)]
    app = serve(folder)
    for name, pair, said in zip(("ann", "bob"), pairs, (True, False), strict=True):
        worker = app.worker(name)
        app.hand(name, (pair["left"]["iri"], pair["right"]["iri"]))
        page = worker.get("/questions").text
        assert pair["left"]["name"] in page
        assert ("Proposed because the names are alike in meaning." in page) == said
