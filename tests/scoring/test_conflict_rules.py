"""A conflict's rule, read back from its text, fires where the conflict does and on no link."""

import numpy as np
import pytest

from kgres.rules.checking import fires
from kgres.rules.parser import parse_rules
from kgres.rules.writer import write_rules
from kgres.scoring.conflict_rules import conflict_rules
from kgres.scoring.resolve import resolve
from tests.people import namesakes, table_task

RANDOM = np.random.default_rng(0)
NORTH, EAST = RANDOM.uniform(40, 50, (2, 150)).round(5).tolist()
WIDTHS = RANDOM.choice(np.arange(40, 900), 150, replace=False).tolist()
PHONES = RANDOM.integers(2_000_000, 9_999_999, 150).tolist()
DAYS = [str(np.datetime64("1930-01-01") + day) for day in RANDOM.integers(27_000, size=150)]
KEPT = RANDOM.random((2, 150)) < 0.75

# By the words that the rule should have: the values of a row on the left, and on the right.
CASES = {
    "metres(x.@place": lambda n: (
        {"lat": NORTH[n], "lon": EAST[n]},
        {"at": f"POINT({EAST[n]} {NORTH[n] + 0.0001:.5f})"},
    ),
    "* 100": lambda n: ({"cm": WIDTHS[n]}, {"m": WIDTHS[n] / 100}),
    "canonical(": lambda n: (
        {"key": f"(415) {PHONES[n] // 10_000}-{PHONES[n] % 10_000:04}"},
        {"key": f"+1415{PHONES[n]}"},
    ),
    '!= "1900-01-01"': lambda n: (
        {"dob": DAYS[n] if n % 6 else "1900-01-01"},
        {"dob": DAYS[n]},
    ),
}


@pytest.mark.parametrize("wording", CASES)
def test_the_rule_is_faithful(wording):
    left, right = zip(
        *(
            [{"name": name} | own for own in CASES[wording](n)]
            for n, name in enumerate(namesakes(150))
        ),
        strict=True,
    )
    task = table_task(
        [row for n, row in enumerate(left) if KEPT[0, n]],
        [row for n, row in enumerate(right) if KEPT[1, n]],
    )
    resolution = resolve(task)
    text = write_rules(conflict_rules(task, resolution))
    assert wording in text
    rules = {rule.name: rule for rule in parse_rules(text, "mined")}
    names = [feature.name for feature in resolution.features]
    for conflict in resolution.summary.conflicts:
        conflicting = resolution.pairs.evidence[:, names.index(conflict.feature)] > 0
        fired = fires([rules[conflict.name]], task.left, task.right, *resolution.pairs.ends)[:, 0]
        assert not fired[resolution.linked].any()
        assert (fired != conflicting).sum() < 0.02 * conflicting.sum()
