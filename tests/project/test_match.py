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
from tests.graphs import words
from tests.people import people, table_task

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


# A cell that lists addresses must be split as the task split it.
WITH_MAILS = (
    LEFT.with_columns(mail=pl.format("{}@a.org; x{}@b.org", *[pl.int_range(100)] * 2)),
    RIGHT.with_columns(mail=pl.format("{}@a.org", pl.int_range(20, 140))),
)


@pytest.mark.parametrize("frames", [(LEFT, RIGHT), WITH_MAILS])
def test_a_pair_gets_the_evidence_that_the_task_gave_it(frames):
    task = Task(*map(load_kb, frames, sided(None, None)))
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
    assert alone["confidence"][0] == pytest.approx(among["confidence"][0], abs=1e-6)
    assert shared.match(NEW[30]).is_empty()


@pytest.mark.parametrize(
    ("record", "others"),
    [
        # A word that is rare in the project, and common in the batch.
        ({"name": "Zenith Works"}, [{"name": f"Zenith {word}"} for word in words(30, 7)]),
        # Two words that only another record's candidate writes as one.
        ({"name": "Quick Books Tax"}, [{"name": "Ledgers"}]),
        ({"name": "PayPal"}, [{"name": f"{word} Limited"} for word in words(9, 7)]),
        # An empty cell, whose value stands in the name.
        ({"name": "Acme Oslo", "city": None}, [{"name": "Other", "city": "Rome"}]),
    ],
)
def test_unrelated_records_do_not_change_a_records_score(firms, record, others):
    def scores(rows):
        new = as_frame([{"name": None, "city": "Bern"} | row for row in rows])
        new = conformed(read_records(new, firms.task.left, "urn:new:"), firms.task.left)
        measured = firms.measure(new, Target(firms.task.right, firms.task.wanted[1]))
        return measured.score[measured.pairs.ends[0] == 0].tolist()

    assert scores([record]) == pytest.approx(scores([record, *others]), abs=1e-5) != []


@pytest.fixture(scope="module")
def firms():
    rows = list(zip(words(40, 1), words(40, 2), words(8, 3) * 5, strict=True))
    left = [{"name": f"{a} {b} {city}", "city": (None, city)[a < "m"]} for a, b, city in rows]
    right = [{"name": f"{a} {b}", "city": city} for a, b, city in rows]
    names = "Zenith Labs", "Quick Books Pro", "Paypal", "Acme"
    right += [{"name": name, "city": "Oslo"} for name in names]
    right.append({"name": "Ledgers", "city": "Quickbooks"})
    task = table_task(left, right)
    return Matcher(task, resolve(task))


def test_of_two_new_records_for_one_entity_the_poorer_yields_and_takes_no_namesake(shared):
    poorer = pl.DataFrame([NEW.row(3, named=True) | {"id": "poorer", "dob": "", "city": ""}])
    assert shared.match(poorer)["right_id"].to_list() == ["n123-b103"]
    both = shared.match(pl.concat([poorer, NEW[3]]))
    assert both.select("left_id", "right_id").rows() == [("n123-c3", "n123-b103")]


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


def test_a_refused_link_stays_away_although_a_column_that_is_not_compared_differs(tmp_path):
    left = LEFT.with_columns(amount=pl.int_range(100) % 7 + 0.5)
    with kgres.Project.create(tmp_path / "p", left, RIGHT) as project:
        again = left[[30, 40]].with_columns(amount=99.5)
        refusal = {"left": ["n30-a30"], "right": ["n30-b10"], "answer": ["different"]}
        project.answer(pl.DataFrame(refusal), trusted=True)
        assert numbers(project.match(again)) == same([40])
        project.undo()
        assert numbers(project.match(again)) == same([30, 40])


@pytest.mark.parametrize("other", [None, RIGHT])
def test_a_column_that_the_project_compares_can_be_ignored(shared, other):
    wrong = NEW.with_columns(dob=pl.col("dob").reverse())
    empty = shared.match(NEW.with_columns(dob=pl.lit("")), other)
    ignored = shared.match(wrong, other, ignore=["dob"])
    assert numbers(ignored) == numbers(empty) != numbers(shared.match(wrong, other))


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
        # The two differ only as a slip would, so the other may be linked too, less surely.
        for n in (150, 151):
            links = project.match(american(source("c", [n], rows)))
            assert numbers(links.filter(pl.col("confidence") > 0.75)) == {(n, n)}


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


def test_a_poor_copy_joins_a_large_cluster_although_most_members_are_far_from_it(tmp_path):
    strangers = people(200, seed=9)

    def copies(tag, count, seed):
        """Of person 0. Some cells are a stranger's, and some are empty."""
        random, rows = np.random.default_rng(seed), source(tag, [0] * count, PEOPLE).to_dicts()
        for title in ("dob", "city", "first_name"):
            for row, stranger in zip(rows, strangers[50 * seed :], strict=False):
                if random.random() < 0.15:
                    row[title] = stranger[title]
                elif random.random() < 0.2:
                    row[title] = ""
        return pl.DataFrame(rows)

    others = source("b", range(2, 80), PEOPLE), source("d", range(2, 30), PEOPLE)
    with kgres.Project.create(tmp_path / "p", pl.concat([copies("a", 30, 0), *others])) as project:
        links = project.match(copies("c", 8, 1))
    assert numbers(links) == {(0, 0)} and links["right_id"].n_unique() > 15
    assert links["left_row"].n_unique() >= 7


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


def test_new_copies_of_one_record_are_no_rivals(tmp_path):
    full = source("c", range(20), PEOPLE)
    scant = source("d", range(20), PEOPLE).with_columns(dob=pl.lit(""), city=pl.lit(""))
    with kgres.Project.create(tmp_path / "p", [LEFT, RIGHT]) as project:
        links = project.match(pl.concat([scant, full]))
    assert numbers(links.filter(pl.col("left_row") < 20)) == same(range(20))
