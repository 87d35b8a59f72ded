import itertools
import random

import numpy as np
import pytest

from kgres.rules.checking import fires
from kgres.rules.graph import Graph
from kgres.rules.lattice import discover
from kgres.rules.mining import SHARED, THOROUGH, Measure, distance_matrix, mine
from kgres.rules.model import Step
from kgres.rules.parser import parse_rules
from kgres.rules.writer import write_rules

TABLE_3 = """
:v1 :nm "john"; :sex "m"; :ht 1.7; :wt 80 .   :v2 :nm "john"; :sex "m"; :ht 1.7 .
:v3 :nm "peter"; :sex "f"; :ht 1.7 .          :v4 :nm "peter"; :sex "f"; :ht 1.5; :race "asian" .
:v5 :nm "peter"; :sex "f"; :wt 80; :frd :v4 . :v6 :nm "peter"; :wt 75; :frd :v4 .
:v7 :nm "rob"; :bd 1998 .                     :v8 :nm "rob"; :bd 1998 .
"""


def test_example_7(turtle):
    """The paper lists wt[10] too, but v1 and v5 both weigh 80 and are different people."""
    kb = turtle(TABLE_3)
    graph, (a, b) = Graph(kb, kb), np.triu_indices(8, 1)
    levels = {"nm": [0], "sex": [0], "ht": [0, 0.2], "wt": [10], "frd": [0], "bd": [0]}
    functions = {"ht": "difference", "wt": "difference", "frd": SHARED}
    measures = [Measure(functions.get(p, "exact"), Step(p), Step(p)) for p in levels]
    found = discover(
        distance_matrix(graph, measures, a, b), a // 2 == b // 2, list(levels.values())
    )
    names = list(levels)
    assert {"".join(f"{names[c]}[{t:g}]" for c, t in s.items): s.support for s in found} == {
        "frd[0]": 1,
        "bd[0]": 1,
        "nm[0]wt[10]": 1,
        "nm[0]ht[0.2]": 2,
        "sex[0]ht[0.2]": 2,
    }


@pytest.mark.parametrize("tolerance", [0, 0.2])
def test_discovery_agrees_with_brute_force(tolerance):
    total = 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        distances = rng.integers(0, 4, (90, 4)).astype(float)
        is_match = distances.sum(axis=1) + rng.normal(0, 1.5, 90) < 5
        distances[rng.random(distances.shape) < 0.15] = np.nan
        support = 1 + seed % 3
        valid = {}
        for limits in itertools.product([0, 1, 2, np.inf], repeat=4):
            met = ((distances <= limits) | np.isinf(limits)).all(axis=1)
            hits = is_match[met]
            if hits.sum() >= support and (~hits).sum() <= tolerance * len(hits) + 1e-9:
                valid[limits] = hits.sum()
        expected = {
            tuple((c, t) for c, t in enumerate(limits) if t < np.inf): count
            for limits, count in valid.items()
            if not any(o != limits and np.greater_equal(o, limits).all() for o in valid)
        }
        found = discover(distances, is_match, [[0, 1, 2]] * 4, support, tolerance)
        assert {s.items: s.support for s in found} == expected
        total += len(found)
    assert total > 100


@pytest.fixture
def labelled(turtle):
    """Generated books, which need title and year, and people, who need name and employer."""
    rng = random.Random(0)
    words = ["".join(rng.choices("abcdefghijklmnop", k=7)) for _ in range(80)]
    left = right = ""
    for i in range(40):
        title, year, name, firm = words[i // 2], 1990 + i % 2 * 7, words[20 + i // 2], 40 + i % 2
        left += f':b{i} a :Book; :title "{title}"; :year {year} .'
        right += f'r:b{i} a r:Work; r:heading "{title}s"; r:date {year + i % 3 // 2} .'
        left += f':p{i} a :Person; rdfs:label "{name}"; :worksAt :{words[firm]} .'
        right += f'r:p{i} a r:Human; rdfs:label "{name}" . r:{words[firm]} r:employs r:p{i} .'
    left += "".join(f':{firm} rdfs:label "{firm}" .' for firm in words[40:42])
    right += "".join(f'r:{firm} rdfs:label "{firm}" .' for firm in words[40:42])
    left, right = turtle(left), turtle(right)
    pairs = [(k, i, j) for k in "bp" for i in range(40) for j in range(40)]
    a = left.ids([f"http://e.org/{k}{i}" for k, i, _ in pairs])
    b = right.ids([f"http://r.org/{k}{j}" for k, _, j in pairs])

    def aligned(p, q):
        return left.predicates.index(f"http://e.org/{p}"), right.predicates.index(
            f"http://r.org/{q}"
        )

    works, employs = aligned("worksAt", "employs")
    properties = [aligned("title", "heading"), aligned("year", "date")], [(works, ~employs)]
    return (left, right, a, b), np.array([i == j for _, i, j in pairs]), properties


@pytest.mark.parametrize("options", [{}, {"search": THOROUGH}])
def test_mined_rules_find_each_class_and_state_their_true_support(labelled, options):
    pairs, is_match, properties = labelled
    rules = mine(*pairs, is_match, *properties, **options)
    assert {rule.nodes[0][1] for rule in rules} == {"<http://e.org/Book>", "<http://e.org/Person>"}
    assert parse_rules(write_rules(rules), "f") == rules
    hits = fires(rules, *pairs)
    assert (hits.any(axis=1) == is_match).all()
    assert [rule.support for rule in rules] == hits[is_match].sum(axis=0).tolist()


def test_tolerance_forgives_wrong_labels_and_support_bounds_rules(labelled):
    pairs, truth, properties = labelled
    noisy = truth.copy()
    noisy[np.flatnonzero(truth)[::13]] = False
    forgiving = mine(*pairs, noisy, *properties, tolerance=0.15)
    assert (fires(forgiving, *pairs).any(axis=1) == truth).all()
    assert all(0.85 <= rule.precision < 1 for rule in forgiving)
    assert not fires(mine(*pairs, noisy, *properties, tolerance=0), *pairs)[~noisy].any()
    assert mine(*pairs, truth, *properties, min_support=41) == []


def test_labels_of_one_kind_teach_nothing(labelled):
    (left, right, a, b), is_match, properties = labelled
    for rows in (is_match, ~is_match, np.zeros(len(a), bool)):
        assert mine(left, right, a[rows], b[rows], is_match[rows], *properties) == []
