"""The scorer must not be confidently wrong: chance, conflicts, duplicates and seeds."""

from dataclasses import replace

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from datasets.generate import generate
from kgres.reading.load import load_kb
from kgres.rules.checking import fires
from kgres.scoring.conflict_rules import conflict_rules
from kgres.scoring.conflicts import suspects
from kgres.scoring.estimates import estimate, most_links
from kgres.scoring.explain import explain
from kgres.scoring.resolve import resolve
from kgres.scoring.self_training import rank
from kgres.scoring.task import Task
from tests.graphs import first_note, links_of, task_of, words
from tests.people import diagonal, namesakes, people, row_links, table_task

EVERYONE = people(3_000)


def test_two_lists_with_nobody_in_common_get_no_links():
    task = table_task(EVERYONE[:1_500], EVERYONE[1_500:])
    resolution = resolve(task)
    assert not resolution.linked.any() and "share little" in first_note(task, resolution)


def test_a_few_in_common_are_found_and_no_others():
    task = table_task(EVERYONE[:400], EVERYONE[:10] + EVERYONE[400:800])
    resolution = resolve(task)
    assert row_links(task, resolution) == diagonal(10)
    assert "share little" in first_note(task, resolution)


def test_a_small_list_collects_no_look_alikes_from_a_large_one():
    assert row_links(table_task(EVERYONE[:30] + people(10, 5), EVERYONE)) == diagonal(30)


@pytest.fixture(scope="module")
def twins():
    numbers = np.random.default_rng(0).integers(10**9, 9 * 10**9, 200).astype(str)
    left = [row | {"number": numbers[n]} for n, row in enumerate(EVERYONE[:120])]
    right = left[:100] + [
        row | {"first_name": words(20, 3, 5)[n].title(), "number": numbers[150 + n]}
        for n, row in enumerate(left[100:])
    ]
    task = table_task(left, right)
    return task, resolve(task)


def test_twins_are_kept_apart_by_a_conflict_that_is_shown_as_a_rule(twins):
    task, resolution = twins
    assert row_links(task, resolution) == diagonal(100)
    rules = conflict_rules(task, resolution)
    assert rules and {rule.verdict for rule in rules} == {"different"}
    one, other = (
        int(np.flatnonzero(kb.entities["iri"].str.ends_with("-110"))[0])
        for kb in (task.left, task.right)
    )
    assert explain(task, resolution, one, other).conflicts
    assert fires(rules, task.left, task.right, np.array([one]), np.array([other])).any()
    assert not fires(
        rules, task.left, task.right, *resolution.pairs.ends_at(np.flatnonzero(resolution.linked))
    ).any()


def test_people_who_moved_are_still_linked():
    moved = [
        row | {k: new[k] for k in ("street", "city")}
        for row, new in zip(EVERYONE[100:120], people(20, 7), strict=True)
    ]
    assert row_links(table_task(EVERYONE[:150], EVERYONE[:100] + moved)) == diagonal(120)


def test_a_son_of_the_same_name_and_address_is_not_his_father():
    sons = [row | {"dob": f"{int(row['dob'][:4]) + 27}-05-17"} for row in EVERYONE[100:115]]
    assert row_links(table_task(EVERYONE[:150], EVERYONE[:100] + sons)) == diagonal(100)


def test_two_identical_rows_are_both_linked():
    found = row_links(table_task(EVERYONE[:150], EVERYONE[:100] + EVERYONE[:2]))
    assert found == diagonal(100) | {(0, 100), (1, 101)}


def test_seeds_do_not_turn_what_is_only_mentioned_into_matches():
    titles = words(60)

    def side(extra):
        return "".join(f':{n} :name "{titles[n]}"; {extra(n)} .' for n in range(60))

    task = task_of(
        side(lambda n: f":poster :{titles[n]}_poster.jpg; :category :{words(60, 1)[n]}"),
        side(lambda n: f":page :{titles[n]}; :sold_by :{words(60, 2)[n]}"),
        seeds=[(n, n) for n in range(30)],
    )
    assert links_of(task, resolve(task)) == {(str(n), str(n)) for n in range(60)}


def test_the_probabilities_are_the_same_on_any_number_of_threads(tmp_path):
    generate(tmp_path, 2_100, 0)
    task = Task(*(load_kb(tmp_path / f"{side}.nt.gz") for side in ("left", "right")))

    def in_turn(function, shared, parts):
        return [function(*shared, *part) for part in parts]

    with threadpool_limits(1):
        alone = resolve(task, run=in_turn)
    with threadpool_limits(4):
        assert resolve(task).probability.tobytes() == alone.probability.tobytes()


def test_the_interval_holds_the_estimate_and_a_higher_precision_keeps_fewer_links(demo):
    resolution = resolve(task := Task(load_kb(demo.left), load_kb(demo.right)))
    found = estimate(task, resolution)
    assert found.interval[0] < found.precision - 0.02 and found.precision < found.interval[1]
    rows = np.flatnonzero(resolution.linked)
    rows = rows[np.argsort(-resolution.probability[rows])]
    counts = [most_links(resolution, rows, level) for level in (0.5, found.precision, 1)]
    assert len(rows) == counts[0] > counts[1] > counts[2] == 0


def test_a_link_for_want_of_rivals_is_not_sure():
    """Nearly everyone has a match, and the two that are left share only a family name."""
    rows = people(30)
    other = people(30, seed=1)[0] | {key: rows[0][key] for key in ("last_name", "city")}
    task = table_task(rows, [other, *rows[1:]])
    found = resolve(task)
    assert row_links(task, found) >= diagonal(30) - {(0, 0)}
    assert found.probability[(found.left == 0) & (found.right == 0)].max(initial=0) < 0.8


def test_namesakes_far_apart_are_not_linked_for_want_of_rivals():
    """Of some three namesakes one is on both sides, one only left and one only right."""
    points = np.random.default_rng(0).uniform(40, 50, (150, 2)).round(5).tolist()
    rows = [
        {"name": name, "lat": lat, "lon": lon}
        for name, (lat, lon) in zip(namesakes(150), points, strict=True)
    ]
    left, right = (
        [
            row | {"id": f"{word}-{n}", "lat": row["lat"] + side / 10_000}
            for n, (row, word) in enumerate(zip(rows, words(150, side), strict=True))
            if n % 15 != side
        ]
        for side in (1, 2)
    )
    assert row_links(table_task(left, right)) == {
        (n, n) for n in range(150) if n % 15 not in (1, 2)
    }


def test_a_neighbour_that_is_a_mere_id_tells_namesakes_apart_and_is_not_exported():
    names, counties = words(80), words(8, 1)
    left = "".join(f':t{n} :name "{names[n]}" ; :in :c{n % 8} .' for n in range(80))
    right = "".join(f':u{n} :name "{names[n]}" ; :in :d{n % 8} .' for n in range(80))
    right += "".join(f':v{n} :name "{names[n]}" ; :in :d{(n + 1) % 8} .' for n in range(16))
    right += "".join(f':d{n} :name "{county}" .' for n, county in enumerate(counties))
    task = task_of(left.replace(":c", ":90210"), right)
    assert links_of(task, resolve(task)) == {(f"t{n}", f"u{n}") for n in range(80)}


def test_fewer_first_candidates_give_the_same_links(monkeypatch):
    task = table_task(EVERYONE[:300], EVERYONE[100:400])
    whole = resolve(task)
    monkeypatch.setattr("kgres.ergraph.literal_evidence.MANY_CANDIDATES", 0)
    monkeypatch.setattr("kgres.ergraph.literal_evidence.CANDIDATES_EACH", 2)
    capped = resolve(task)
    assert capped.summary.candidates <= 1_210 < whole.summary.candidates
    assert row_links(task, capped) == row_links(task, whole)


def test_a_birth_is_suspected_however_few_the_links():
    rows = people(150)
    left = rows[:10] + [row | {"dob": "1871-05-06"} for row in rows[10:11]]
    found = suspects(rank(table_task(left, rows)))
    assert [s.difference.label for s in found] == ["dob"]


def test_a_column_in_which_links_differ_by_chance_is_not_suspected():
    random, rows = np.random.default_rng(0), people(150)
    left, right = (
        [row | {"status": random.choice(["active", "lapsed"], p=[0.85, 0.15])} for row in rows]
        for _ in range(2)
    )
    task = table_task(left, right)
    status = task.left.predicates[-2], task.right.predicates[-2]
    ranking = rank(replace(task, corrections={status: True}))
    assert "status" in [difference.label for difference in ranking.differences]
    assert not list(suspects(ranking))


def test_a_sequel_of_a_later_year_is_no_leftover_to_pair_off():
    """The list is too short to show a conflict."""
    books = [{"title": " ".join(words(3, n)), "year": str(1900 + 7 * n)} for n in range(12)]
    sequel = {"title": books[-1]["title"] + " II", "year": "1978"}
    assert row_links(table_task(books, [*books[:-1], sequel])) == diagonal(11)


def test_a_namesake_that_differs_in_all_else_is_no_leftover_to_pair_off():
    books = [
        {
            "title": " ".join(words(3, n)),
            "author": " ".join(words(2, 50 + n)),
            "year": str(1900 + 7 * n),
        }
        for n in range(12)
    ]
    namesake = books[-1] | {"author": "Ralph Ellison", "year": "1852"}
    assert row_links(table_task(books, [*books[:-1], namesake])) == diagonal(11)
