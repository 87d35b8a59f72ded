from itertools import permutations

import numpy as np
import polars as pl
import pytest

from kgres.compute.sparse import incidence
from kgres.ergraph.alignment import align_attributes, best_assignment
from kgres.ergraph.describe import describe
from kgres.similarity.compare import NEAR, compare, comparison
from kgres.similarity.literals import prepare_literals
from tests.graphs import LEFT, RIGHT, task_of, words


def similarities(*pairs):
    """Each pair is two values, or two lists of values, of one attribute."""
    sides = [[[v] if isinstance(v, str) else v for v in side] for side in zip(*pairs, strict=True)]
    values = [value for side in sides for entity in side for value in entity]
    texts = sorted(set(values))
    literals = prepare_literals(pl.Series(texts), np.array([*map(values.count, texts)]), 100)
    cells = np.array([(e, texts.index(v)) for e, vs in enumerate(sides[0] + sides[1]) for v in vs])
    how = comparison(literals, incidence(*cells.T, (2 * len(pairs), len(texts))), len(pairs))
    found = compare(literals, how, np.arange(len(pairs)), len(pairs) + np.arange(len(pairs)))
    return found.similarity, found.rarity


@pytest.mark.parametrize(
    "pair",
    [
        ("1950-03-24", "24 March 1950"),
        ("1950-03-24T00:00:00Z", "Mar. 24th, 1950"),
        ("03/24/1950", "24.3.1950"),
        ("1950年3月24日", "24 mars 1950"),
        ("1er février 1950", "1950/02/01"),
        ("1996", "1996.0"),
        ("1,250,000", "1.25E6"),
        ("$39.90", "39.9"),
        ("KX-TG 100", "kxtg100"),
        ("310/394 -5669", "310-394-5669"),
        ("Müller, Elena", "elena muller"),
        ("Чайковский", "ЧАЙКОВСКИЙ"),
    ],
)
def test_spellings_of_one_value_are_equal(pair):
    assert similarities(pair)[0] == [1]


def test_dates_are_compared_at_the_vaguer_precision():
    found = similarities(
        ("1950-03-24", "1950"), ("1950-03-04", "1950-04-03"), ("2004-10-25", "10/25/04"),
        ("1950-03-24", "1951"), ("1950-03-24", "1950-03-25"),
    )[0]  # fmt: skip
    assert found[:3] == pytest.approx([1, NEAR, NEAR]) and found[3] < 0.5 and found[4] < NEAR


def test_numbers_are_close_by_size_and_not_by_spelling():
    others = [(str(n), str(n)) for n in range(3, 900, 7)]
    near, far = similarities(("99.9", "100.2"), ("100.2", "700.2"), *others)[0][:2]
    assert near > 0.6 and far == 0


def test_a_value_that_is_not_of_its_columns_kind_is_compared_as_text():
    dates = [(f"{1900 + n}-01-02",) * 2 for n in range(9)]
    found = similarities(("springtime", "spring time"), ("springtime", "1900-01-02"), *dates)[0]
    assert found[0] > 0.5 and found[1] == 0


def test_units_convert_and_dimensions_do_not_mix():
    found = similarities(
        ("0.5 kg", "500 g"), ("1 lb", "454 g"), ("500 mg", "500 g"), ("1 kg", "1 km")
    )
    assert found[0][:2].tolist() == [1, 1] and (found[0][2:] < 0.5).all()


def test_an_equal_value_is_found_among_any_number():
    many = words(900)
    assert similarities((many[:450], many[449:]))[1] > 0


def test_homophones_in_an_unspaced_script_are_not_one_value():
    assert similarities(("李力", "李丽"), ("李力", "李力"))[1].astype(bool).tolist() == [0, 1]


def test_several_values_missing_values_and_rare_values():
    similarity, rarity = similarities(
        (["red", "blue"], ["blue", "green", "red"]), (["red", "pink"], ["red", "blue"]),
        ([], "red"), ("mauve", "mauve"), ("red", "red"),
    )  # fmt: skip
    assert similarity[:2].tolist() == [1, 0.75] and np.isnan(similarity[2])
    assert rarity[3] > rarity[4] > rarity[2] == 0


@pytest.mark.parametrize("seed", range(10))
def test_the_assignment_is_the_best_of_all(seed):
    random = np.random.default_rng(seed)
    gain = random.random((4, 5)) * (random.random((4, 5)) < 0.6)
    best = max(gain[range(4), columns].sum() for columns in permutations(range(5), 4))
    assert sum(gain[cell] for cell in best_assignment(gain)) == pytest.approx(best)


def aligned(corrections):
    rows = list(enumerate(zip(words(30), words(30, 1), strict=True)))
    task = task_of(
        "".join(f':{n} :a "{a}"; :b "{b}"; :c "{1900 + n}-01-02" .' for n, (a, b) in rows),
        "".join(f':{n} :z "{a}"; :y "{b}"; :x "2 Jan {1900 + n}"; :w "no" .' for n, (a, b) in rows),
    )
    described = describe(task.left, task.right)
    found = align_attributes(described, np.arange(30), 30 + np.arange(30), corrections)
    return {m.left.path[0][-1] + m.right.path[0][-1] for m in found}


def test_attributes_are_aligned_by_their_values_and_the_owner_overrules():
    assert aligned({}) == {"az", "by", "cx"}
    corrections = {(LEFT + "a", RIGHT + "z"): False, (LEFT + "b", RIGHT + "w"): True}
    assert aligned(corrections) == {"bw", "cx"}
