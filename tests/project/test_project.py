import errno
import shutil
from pathlib import Path

import polars as pl
import pytest
import rdflib
import sqlalchemy as sa

import kgres
from kgres import InputError, KgresError, Project, ProjectError, Settings
from kgres.project import workspace


def pair(left, right=None):
    return f"http://l.example/{left}", f"http://r.example/{left if right is None else right}"


def rows(*answers):
    return pl.DataFrame(list(answers), ["left", "right", "worker", "answer"], orient="row")


def linked(project):
    return set(project.links().select("left", "right").rows())


def files(folder):
    return sorted(path.name for path in folder.rglob("*") if "project.db" not in path.name)


@pytest.fixture
def project(tmp_path, tiny, database_url):
    with Project.create(tmp_path / "p", *tiny, database=database_url) as project:
        yield project


def test_link_takes_graphs_and_gives_one(tiny):
    graph = kgres.link(rdflib.Graph().parse(tiny[0]), tiny[1])
    found = {(str(s), str(o)) for s, o in graph.subject_objects(rdflib.OWL.sameAs)}
    assert found == {pair(n) for n in range(12)}
    assert all(getattr(kgres, name) for name in kgres.__all__)


def test_two_openings_see_each_other(project, tmp_path, database_url):
    with Project(tmp_path / "p", database=database_url) as other:
        assert other.status()["links"] == 12
        project.answer(rows((*pair(1), "ann", "no")), trusted=True)
        assert pair(1) not in linked(other) and other.status()["answers"] == 1
        other.undo()
        assert len(project.graph()) == 12
    assert all(b"test-secret" not in p.read_bytes() for p in tmp_path.rglob("*") if p.is_file())


def test_a_trusted_answer_outweighs_a_crowd(project):
    project.answer(rows((*pair(1), "boss", "no")), trusted=True)
    project.answer(rows(*((*pair(1), name, "yes") for name in "abcde")))
    assert pair(1) not in linked(project)


def test_blocking_withdraws_votes(project):
    project.answer(rows(*((*pair(1), name, "no") for name in "abc")))
    assert pair(1) not in linked(project)
    for name in "abc":
        project._workspace.block(name)
    assert pair(1) in linked(project) and project.status()["answers"] == 0


def test_an_update_keeps_answers_even_on_entities_that_leave(project, tiny, tmp_path):
    project.answer(rows((*pair(1), "ann", "no")), trusted=True)
    shorter = tmp_path / "shorter.ttl"
    lines = tiny[0].read_text().splitlines()
    shorter.write_text("\n".join(line for line in lines if not line.startswith((":1 ", ":2 "))))
    changes = project.update(shorter, tiny[1])
    assert changes.select("change", "left", "right").rows() == [("removed", *pair(2))]
    assert project.status()["answers"] == 1 and "KBs lack" in project.status()["notes"][-1]
    assert project.update(*tiny)["left"].to_list() == [pair(2)[0]]
    assert len(list((tmp_path / "p/inputs").iterdir())) == 3


def full_disk(*_, **__):
    raise OSError(errno.ENOSPC, "No space left on device")


def test_a_failed_update_changes_nothing(project, tiny, tmp_path, monkeypatch):
    before = linked(project), files(tmp_path / "p")
    tiny[0].write_text(tiny[0].read_text().replace("Ada", "Eve"))
    monkeypatch.setattr(Path, "replace", failing_after(2, Path.replace))
    with pytest.raises(KgresError, match="No space"):
        project.update(*tiny)
    assert (linked(project), files(tmp_path / "p")) == before


def failing_after(calls, function):
    steps = iter([function] * calls)
    return lambda *arguments: next(steps, full_disk)(*arguments)


def test_a_failed_init_leaves_nothing(tmp_path, tiny, database_url, monkeypatch):
    def schemas():
        if not database_url:
            return None
        engine = sa.create_engine(database_url.replace(":", "+psycopg:", 1), poolclass=sa.NullPool)
        return sa.inspect(engine).get_schema_names()

    before = files(tmp_path), schemas()
    monkeypatch.setattr("pathlib.Path.rename", full_disk)
    with pytest.raises(ProjectError, match="No space"):
        Project.create(tmp_path / "p", *tiny, database=database_url)
    assert (files(tmp_path), schemas()) == before


def test_seeds_and_stated_links_are_kept(tmp_path, tiny):
    with tiny[1].open("a") as file:
        file.write(f"<{pair(3, 4)[1]}> <{rdflib.OWL.sameAs}> <{pair(3)[0]}> .\n")
    (tmp_path / "seeds.csv").write_text(",".join(pair(1, 2)[::-1]) + "\n")
    Project.create(tmp_path / "p", *tiny, seeds=tmp_path / "seeds.csv").close()
    shutil.rmtree(tmp_path / "p/cache")
    with Project(tmp_path / "p") as project:
        project.update(*tiny)
        seeds = project.links().filter(origin="seed").select("left", "right").rows()
    assert seeds == [pair(1, 2), pair(3, 4)]


def test_an_unknown_type_lists_near_ones(tmp_path, tiny):
    with pytest.raises(InputError, match="nearest are http://l.example/Person"):
        Project.create(tmp_path / "p", *tiny, settings=Settings(types=("Persn",)))


def judge(project, demo, count=10):
    asked = project.ask(count).select("left", "right").rows()
    project.answer(rows(*((*p, "ann", str(p in demo.pairs)) for p in asked)), trusted=True)
    return asked


def test_answers_improve_the_links_and_undo_restores_them(demo_folder, demo):
    with Project(demo_folder) as project:
        before, wrong = project.links(), len(linked(project) ^ demo.pairs)
        asked = judge(project, demo) + judge(project, demo)
        assert len(set(asked)) == 20 and len(linked(project) ^ demo.pairs) < wrong
        assert [point["questions"] for point in project._workspace.history()] == [0, 10, 20]
        project.answer(rows(*((*p, "ann", "undo") for p in asked)))
        assert project.links().equals(before)


@pytest.mark.parametrize("damage", [b"", b"PK\3\4 junk", None])
def test_a_moved_project_rebuilds_its_caches(demo_folder, demo, tmp_path, damage):
    with Project(demo_folder) as project:
        judge(project, demo)
        links, status = project.links(), project.status()
    moved = demo_folder.rename(tmp_path / "mo ved?#%")
    for path in (moved / "cache").iterdir():
        path.unlink() if damage is None else path.write_bytes(damage)
    with Project(moved) as project:
        assert project.status() == status and project.links().equals(links)


def test_a_reopened_project_computes_nothing_again(demo_folder, demo, monkeypatch):
    with Project(demo_folder) as project:
        judge(project, demo)
        links = project.links()
    monkeypatch.setattr(workspace, "resolve_on", None)
    monkeypatch.setattr("kgres.project.deciding.matching.revise", None)
    with Project(demo_folder) as project:
        assert project.links().equals(links)


def test_an_update_mends_a_project_that_lost_its_kbs(demo_folder, demo):
    with Project(demo_folder) as project:
        judge(project, demo)
        links = project.links()
    for place in ("inputs", "cache"):
        shutil.rmtree(demo_folder / place)
    with Project(demo_folder) as project:
        with pytest.raises(ProjectError, match="kgres update"):
            project.links()
        project.update(demo.left, demo.right)
        assert project.links().equals(links)


def test_read_options_take_one_name_and_a_path(tmp_path, tiny):
    context = tmp_path / "context.jsonld"
    options = kgres.ReadOptions(id_columns="id", entity_columns="authors", context=context)
    assert (options.id_columns, options.entity_columns) == (("id",), ("authors",))
    context.write_text('{"@context": {}}')
    with Project.create(
        tmp_path / "p", *tiny, left_options=kgres.ReadOptions(context=context)
    ) as made:
        assert made.status()["links"] == 12


def test_a_bare_id_is_shown_what_an_iri_looks_like(demo_folder):
    with (
        Project(demo_folder) as opened,
        pytest.raises(InputError, match="whole IRI, such as <http"),
    ):
        opened.explain("001", "003")


def test_status_promises_a_gain_while_there_are_questions(demo, tmp_path):
    with kgres.Project.create(tmp_path / "p", demo.left, demo.right, seeds=demo.gold) as project:
        assert project.ask().height and project.status()["gain_of_10_questions"] > 0.1
