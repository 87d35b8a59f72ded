import numpy as np
import pytest

from datasets.generate import generate
from kgres.formats.pairs import read_pairs
from kgres.reading.load import load_kb
from kgres.scoring.resolve import resolve
from kgres.scoring.task import Task
from tests.graphs import LEFT, RIGHT, f1, first_note, links_of, task_of, words


def linked(left, right, **options):
    task = task_of(left, right, **options)
    return links_of(task, resolve(task))


def itself(*names):
    return {(str(name), str(name)) for name in names}


def named(names, first=0):
    return "".join(f':{n} :name "{name}" .' for n, name in enumerate(names, first))


@pytest.mark.parametrize("count", [1, 2, 3, 10])
def test_the_smallest_kbs_are_linked(count):
    assert linked(named(words(count)), named(words(count))) == itself(*range(count))


def test_kbs_that_share_only_letters_get_no_links_and_a_reason():
    task = task_of(named(words(200)), named(words(200, 1)))
    resolution = resolve(task)
    assert not resolution.linked.any() and "share little" in first_note(task, resolution)


@pytest.mark.parametrize(
    ("left", "right", "reason"),
    [
        (named(["abc"]), named(["xyz"]), "in common"),
        (":1 :r :2 .", ":1 :s :2 .", "in common"),
        (':1 :name "..." .', ':1 :name "!" .', "in common"),
        ('[] :name "Ada Byron" .', named(["Ada Byron"]), "no entity with an IRI"),
    ],
)
def test_it_says_why_there_are_no_links(left, right, reason):
    task = task_of(left, right)
    assert reason in first_note(task, resolve(task))


def test_homonyms_are_told_apart_by_an_inverse_relationship():
    towns, lands = [*words(30), *["Springfield"] * 5], named(words(35, 1), 100)
    task = task_of(
        named(towns) + lands + "".join(f":{n} :in :{100 + n} ." for n in range(35)),
        named(towns) + lands + "".join(f":{100 + n} :holds :{n} ." for n in range(35)),
    )
    resolution = resolve(task)
    assert links_of(task, resolution) == itself(*range(35), *range(100, 135))
    (found,) = resolution.summary.relationships
    assert (found.left, found.right, found.inverse) == (LEFT + "in", RIGHT + "holds", True)
    corrected = Task(task.left, task.right, corrections={(found.left, "^" + found.right): False})
    assert not resolve(corrected).summary.relationships


def test_seeds_spread_through_a_graph_without_any_text():
    random = np.random.default_rng(0)
    edges = [(n, r, m) for r in "abc" for n, m in enumerate(random.permutation(120))]
    found = linked(
        "".join(f":{n} :{r} :{m} ." for n, r, m in edges),
        "".join(f":{500 - n} :to_{r} :{500 - m} ." for n, r, m in edges),
        seeds=[(n, 500 - n) for n in range(25)],
    )
    assert found == {(str(n), str(500 - n)) for n in range(120)}


def test_values_moved_onto_leaves_are_copied_up():
    rows = list(enumerate(words(20)))
    right = "".join(f':{n} :called [ :value "{name}" ] .' for n, name in rows)
    assert linked(named(words(20)), right) == itself(*range(20))


def test_initials_decide_between_a_films_actors():
    def cast(names):
        credits = "".join(f":{100 + n // 3} :stars :{n} ." for n in range(len(names)))
        return named(words(20, 2), 100) + named(names) + credits

    full = [f"{a} {b}" for a, b in zip(words(60), words(60, 1), strict=True)]
    short = [*full[:45], *(f"{name[0]}. {name[8]}." for name in full[45:])]
    assert linked(cast(full), cast(short)) >= itself(*range(60))


def test_a_glossary_is_learned_for_names_in_another_script():
    random = np.random.default_rng(0)
    vocabulary = words(40)
    titles = [random.permutation(40)[:3] for _ in range(330)]
    codes = "".join(f':{n} :code "{code}" .' for n, code in enumerate(words(300, 1, 12)))
    task = task_of(
        named("".join(chr(0x4E00 + 97 * w) for w in title) for title in titles) + codes,
        named(" ".join(vocabulary[w] for w in title) for title in titles) + codes,
    )
    uncoded = itself(*range(300, 330))
    assert len(links_of(task, resolve(task)) & uncoded) >= 25
    assert len(links_of(task, resolve(task, without=["glossary"])) & uncoded) <= 5


def test_an_iri_that_both_kbs_use_is_evidence():
    def side(first):
        ids = "".join(f":{first + n} :id <http://w.example/Q{n}> ." for n in range(30))
        return named([*words(26), *["Smith"] * 4], first) + ids

    assert linked(side(0), side(70)) >= {(str(n), str(70 + n)) for n in range(30)}


@pytest.mark.parametrize("mirrored", [False, True])
def test_duplicates_set_the_cardinality_unless_it_is_given(mirrored):
    titles = [" ".join(row) for row in zip(*(words(60, s) for s in range(4)), strict=True)]
    sides = [named(titles), named(titles + [title[:-2] for title in titles[:40]])]
    task = task_of(*sides[:: -1 if mirrored else 1])
    resolution = resolve(task)
    assert resolution.cardinality == ("n:1" if mirrored else "1:n")
    assert resolution.linked.sum() == 100
    assert len(linked(*sides, cardinality="1:1")) == 60


def test_other_classes_serve_as_evidence_and_are_not_exported():
    text = named(words(8)) + ":0 a :Film . :1 a :Film . :2 a :Person ."
    assert linked(text, text, types=(LEFT + "Film", RIGHT + "Film")) == itself(0, 1)


def test_a_generated_pair_with_a_hub_and_a_common_value(tmp_path):
    generate(tmp_path, 2_500, 0, 2_000)
    task = Task(*(load_kb(tmp_path / f"{side}.nt.gz") for side in ("left", "right")))
    resolution = resolve(task)
    gold = {
        (left.rsplit("/", 1)[1], right.rsplit("/", 1)[1])
        for left, right in read_pairs(tmp_path / "gold.csv").rows()
    }
    assert f1(links_of(task, resolution), gold) > 0.98
    notes = " ".join(resolution.summary.notes)
    assert "values occur over" in notes and "neighbours" in notes
    assert resolve(task).probability.tobytes() == resolution.probability.tobytes()


def test_model_codes_decide_between_products_that_read_alike():
    codes = [(f"{a[:2]}{100 + 7 * n}", a[2:4]) for n, a in enumerate(words(40))]
    left = [f"Acme compact camera with zoom lens {a}-{b}" for a, b in codes]
    right = [
        f"ACME {(a + b).upper()} digital camera, {word}"
        for (a, b), word in zip(codes, words(40, 1), strict=True)
    ]
    assert linked(named(left), named(right)) == itself(*range(40))


def test_hubs_whose_neighbours_all_match_are_linked_whatever_their_names():
    def side(venues, seed):
        papers = "".join(f":{n} :in :{900 + n % 3} ; :by :{300 + n // 4} ." for n in range(240))
        people = named(words(60, 1), 300) + named(words(150, seed), 600)
        return named(words(240)) + people + named(venues, 900) + papers

    assert linked(side(words(3, 2), 3), side(words(3, 4), 5)) >= itself(900, 901, 902)


def partly_agreeing(draw, seeds):
    """The links between two graphs without any text."""
    random = np.random.default_rng(draw)
    edges = [(n, r, m) for r in "abcd" for n, m in enumerate(random.permutation(600))]
    left, right = ([edge for edge in edges if random.random() < 0.6] for _ in range(2))
    return linked(
        "".join(f":{n} :{r} :{m} ." for n, r, m in left),
        "".join(f":{900 - n} :to_{r} :{900 - m} ." for n, r, m in right),
        seeds=[(n, 900 - n) for n in sorted({e[0] for e in left} & {e[0] for e in right})[:seeds]],
    )


@pytest.mark.parametrize("draw", range(3))
def test_a_few_seeds_spread_through_graphs_that_agree_only_in_part(draw):
    assert f1(partly_agreeing(draw, 30), {(str(n), str(900 - n)) for n in range(600)}) > 0.9


@pytest.mark.parametrize("draw", range(5))
def test_seeds_that_may_be_too_few_to_spread_do_not_lead_astray(draw):
    assert np.mean([int(a) + int(b) == 900 for a, b in partly_agreeing(draw, 12)]) > 0.9


def test_a_numbered_property_can_name_its_subject():
    assert task_of(':1 :P102_has_title "Tosca" .', named(["x"])).left.entities["name"][0] == "Tosca"
