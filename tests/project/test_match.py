"""New records against a finished project."""

import numpy as np
import polars as pl
import pytest

import kgres
from kgres.errors import InputError
from kgres.kb.rows import row_places
from kgres.project.linking.tasks import sided
from kgres.project.matching.conforming import conformed
from kgres.project.matching.records import as_frame, read_records
from kgres.reading.load import load_kb
from kgres.scoring.matcher import Matcher, Target
from kgres.scoring.resolve import resolve
from kgres.scoring.task import Task
from tests.clusters.test_sources import source
from tests.people import people

# Each two share a name, so only the other columns tell them apart.
PEOPLE = people(160, namesakes=2)
LEFT, RIGHT = source("a", range(100), PEOPLE), source("b", range(20, 140), PEOPLE)
# Of these, 120 to 139 are on the right.
NEW = source("c", range(120, 160), PEOPLE)


def numbers(links):
    ends = links.select(pl.col("left_id", "right_id").str.extract(r"n(\d+)-").cast(int))
    return set(ends.rows())


def same(ns):
    return {(n, n) for n in ns}


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    with kgres.Project.create(tmp_path_factory.mktemp("match") / "p", LEFT, RIGHT) as project:
        yield project


def test_a_pair_gets_the_evidence_that_the_task_gave_it():
    task = Task(*map(load_kb, (LEFT, RIGHT), sided(None, None)))
    resolution = resolve(task)
    target = Target(task.right, task.wanted[1])
    measured = Matcher(task, resolution).measure(task.left, target, resolution.pairs.keys)
    assert np.abs(measured.score - resolution.score).max() < 0.1


def test_new_records_are_linked_in_the_columns_of_any_links(shared):
    before = shared.links()
    links = shared.match(NEW)
    assert numbers(links) == same(range(120, 140))
    assert links.schema == before.schema and shared.links().equals(before)


def test_one_record_is_judged_as_it_is_among_many(shared):
    alone, among = shared.match(NEW[3]), shared.match(NEW).filter(left_row=3)
    assert numbers(alone) == {(123, 123)}
    assert alone["confidence"][0] == pytest.approx(among["confidence"][0], abs=0.02)
    assert shared.match(NEW[30]).is_empty()


def test_a_record_without_a_name_is_found_by_its_other_values(shared):
    nameless = NEW[3].with_columns(first_name=None, last_name=None)
    assert numbers(shared.match(nameless)) == {(123, 123)}


def test_a_record_that_comes_again_is_linked_again(shared):
    assert numbers(shared.match(source("d", [50, 50, 51], PEOPLE))) == same([50, 51])


def test_two_new_kbs(shared):
    others = people(60, seed=5, namesakes=2)
    links = shared.match(source("e", range(40), others), source("f", range(20, 60), others))
    assert numbers(links) == same(range(20, 40))


def test_columns_are_known_in_any_order_and_case_and_others_are_refused(shared):
    turned = NEW.select(reversed(NEW.columns)).rename({"dob": "DOB"})
    assert numbers(shared.match(turned)) == same(range(120, 140))
    with pytest.raises(InputError, match="no column 'born'.*lacks the project's column 'dob'"):
        shared.match(NEW.rename({"dob": "born"}))
    noted = NEW.with_columns(note=pl.lit("x"))
    with pytest.raises(InputError, match="no column 'note'"):
        shared.match(noted)
    assert numbers(shared.match(noted, ignore=["note"])) == same(range(120, 140))


def test_a_record_that_equals_an_answered_one_gets_its_answer(tmp_path):
    with kgres.Project.create(tmp_path / "p", LEFT, RIGHT) as project:
        pairs = {"left": ["n30-a30", "n5-a5"], "right": ["n30-b10", "n130-b110"]}
        project.answer(pl.DataFrame(pairs | {"answer": ["different", "same"]}), trusted=True)
        again = LEFT[[30, 5, 40]].with_columns(id=pl.Series(["x", "y", "z"]))
        links = project.match(again).select("left_id", "right_id", "origin")
    assert links.rows() == [("y", "n130-b110", "answered"), ("z", "n40-b20", "inferred")]


def test_a_column_that_must_agree_holds_for_new_records(tmp_path):
    with kgres.Project.create(tmp_path / "p", LEFT, RIGHT, must_agree="city") as project:
        moved = NEW[:4].with_columns(
            city=pl.when(pl.int_range(4) < 2).then("city").otherwise(pl.lit("Oz"))
        )
        assert numbers(project.match(moved)) == same([120, 121])


def test_a_date_is_read_in_the_order_of_the_projects_column(tmp_path):
    def american(frame):
        return frame.with_columns(pl.col("dob").str.to_date().dt.strftime("%m/%d/%Y"))

    twins = [PEOPLE[150] | {"dob": day} for day in ("1960-03-04", "1960-04-03")]
    rows = [*PEOPLE[:150], *twins]
    right = source("b", [*range(100), 150, 151], rows)
    with kgres.Project.create(tmp_path / "p", american(LEFT), right) as project:
        assert numbers(project.match(american(source("c", [150], rows)))) == {(150, 150)}


@pytest.mark.parametrize("sources", [[pl.concat([LEFT, RIGHT])], [LEFT, RIGHT]])
def test_a_new_record_joins_the_cluster_of_its_duplicates(tmp_path, sources):
    with kgres.Project.create(tmp_path / "p", sources) as project:
        links = project.match(source("c", [5, 50, 130, 150], PEOPLE))
        clusters = dict(project.clusters().select("id", "cluster").rows())
        with pytest.raises(InputError, match="only one KB"):
            project.match(NEW, NEW)
    assert sorted(links["right_id"]) == ["n130-b110", "n5-a5", "n50-a50", "n50-b30"]
    assert links["cluster"].to_list() == [clusters[own] for own in links["right_id"]]
    assert not set(links["left"]) & set(links["right"])


def test_neighbours_tell_new_namesakes_apart(tmp_path):
    def tables(tag, ns):
        firms = [f"{tag}{n}x" for n in ns]
        staff = source(tag, ns, PEOPLE).select(
            "id", "first_name", "last_name", firm_id=pl.Series(firms)
        )
        names = [f"{PEOPLE[n]['street'].split()[1]} {PEOPLE[n]['city']} {n}" for n in ns]
        return {"staff": staff, "firms": pl.DataFrame({"id": firms, "name": names})}

    with kgres.Project.create(
        tmp_path / "p", tables("a", range(60)), tables("b", range(80))
    ) as project:
        links = project.match(tables("c", range(60, 80)))
    assert numbers(links.filter(left_table="staff")) == same(range(60, 80))
    assert (links["left_table"] == links["right_table"]).all()


def test_the_command_writes_links_and_leaves_the_project_alone(tmp_path, cli):
    kgres.Project.create(tmp_path / "p", pl.concat([LEFT, RIGHT])).close()
    NEW.write_csv(tmp_path / "new.csv")
    stored = {path: path.read_bytes() for path in (tmp_path / "p").rglob("*") if path.is_file()}
    cli("match", tmp_path / "p", tmp_path / "new.csv", "-o", tmp_path / "links.csv")
    links = pl.read_csv(tmp_path / "links.csv")
    assert numbers(links) == same(range(120, 140)) and links.columns[-1] == "cluster"
    assert all(path.read_bytes() == content for path, content in stored.items())


def test_a_request_is_read_as_a_file_of_its_records_is():
    cells = {"born": ["13/04/1950", "02/03/1961"], "fee": ["1.234,5", "NULL"]}
    cells |= {
        "id": ["b/2", "a"],
        "name": [" Ann &amp; Bo", '"Cy"@en'],
        "phone": ["14155550123", ""],
    }
    like = load_kb(pl.DataFrame(cells))
    request = as_frame(pl.DataFrame(cells).to_dicts())
    read = conformed(read_records(request, like, like.base), like)
    assert read.entities.equals(like.entities) and read.attributes.equals(like.attributes)
    assert row_places(read, np.arange(2))["row"].to_list() == [1, 0]


def test_a_file_like_the_right_kb_is_told_so(tmp_path):
    right, new = (own.rename({"city": "town"}) for own in (RIGHT, NEW))
    with (
        kgres.Project.create(tmp_path / "p", LEFT, right) as project,
        pytest.raises(kgres.InputError, match="'town'.*columns of its right KB"),
    ):
        project.match(new)


def test_a_cell_that_lists_addresses_is_split_as_the_task_split_it():
    left = LEFT.with_columns(mail=pl.format("{}@a.org; x{}@b.org", *[pl.int_range(100)] * 2))
    right = RIGHT.with_columns(mail=pl.format("{}@a.org", pl.int_range(20, 140)))
    task = Task(*map(load_kb, (left, right), sided(None, None)))
    resolution = resolve(task)
    target = Target(task.right, task.wanted[1])
    measured = Matcher(task, resolution).measure(task.left, target, resolution.pairs.keys)
    assert np.abs(measured.score - resolution.score).max() < 0.1


def test_new_copies_of_one_record_are_no_rivals(tmp_path):
    full = source("c", range(20), PEOPLE)
    scant = source("d", range(20), PEOPLE).with_columns(dob=pl.lit(""), city=pl.lit(""))
    with kgres.Project.create(tmp_path / "p", [LEFT, RIGHT]) as project:
        links = project.match(pl.concat([scant, full]))
    assert numbers(links.filter(pl.col("left_row") < 20)) == same(range(20))
