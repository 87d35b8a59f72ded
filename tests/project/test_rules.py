import re
from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from kgres import Project
from kgres.project.changing import lifecycle, rulebook
from kgres.project.deciding.rulings import RULE_CONFIDENCE, apply_rulings
from kgres.rules.parser import parse_rules
from tests.graphs import words
from tests.people import people

TEXT = "rule loose if words(x.@name, y.@name) <= 1 then same"
ALWAYS = parse_rules(TEXT, "test")


@pytest.fixture
def project(demo_folder):
    with Project(demo_folder) as project:
        yield project


def pairs(frame):
    return set(frame.select("left", "right").rows())


def surplus(frame):
    return [frame.height - frame[side].n_unique() for side in ("left", "right")]


def test_a_loose_rule_does_what_its_preview_says_and_claims_nothing(project):
    before, claimed = project.links(), project.status()["estimated_precision"]
    added, removed = rulebook.preview(project._now(), ALWAYS)
    assert project.links().equals(before)
    rulebook.add_rules(project._workspace, ALWAYS)
    after = project.links()
    assert pairs(added) == pairs(after) - pairs(before) != set()
    assert pairs(removed) == pairs(before) - pairs(after)
    assert all(new <= old for new, old in zip(surplus(after), surplus(before), strict=True))
    assert added["confidence"].max() < 0.6 and set(added["origin"]) == {"rule"}
    kept = after.join(before, on=["left", "right"])
    assert kept["confidence"].equals(kept["confidence_right"], check_names=False)
    assert project.status()["estimated_precision"] < claimed


def test_the_owners_cardinality_lets_a_rule_add_second_links(project):
    lifecycle.set_cardinality(project._workspace, "1:n")
    before = surplus(project.links())
    rulebook.add_rules(project._workspace, ALWAYS)
    after = surplus(project.links())
    assert after[0] > before[0] and after[1] <= before[1]


def test_a_linking_rule_does_not_overrule_settled_votes(project):
    pair = rulebook.preview(project._now(), ALWAYS).added.row(0)[:2]
    rulebook.add_rules(project._workspace, ALWAYS)
    project._workspace.append([project._workspace.entry(*pair, "ann", "different")])
    assert pair not in pairs(project.links())


def test_a_mined_rules_precision_is_that_of_the_links_it_adds(project, monkeypatch):
    idle = parse_rules('rule idle if x.@name = "nobody" then same', "test")
    found = [replace(rule, support=200, precision=0.96) for rule in (*ALWAYS, *idle)]
    monkeypatch.setattr("kgres.scoring.mined.mine_linking_rules", lambda *_, **__: found)
    snapshot = project._now()
    added = pairs(rulebook.preview(snapshot, ALWAYS).added)
    rows = snapshot.resolution.find(*np.array([snapshot.ids(*pair) for pair in added]).T)
    expected = pytest.approx(snapshot.resolution.probability[rows].mean(), abs=1e-4)
    mined = rulebook.mine_rules(project._workspace)
    assert [one.rule.precision for one in mined] == [expected, None]
    assert [one.effect.added for one in mined] == [len(added), 0]
    listed = {rule.name: rule.precision for rule, *_ in rulebook.rules_of(project._now())}
    assert (listed["loose"], listed["idle"]) == (expected, None)


def two_rivals(project, probabilities, rulings, evidence=20):
    """Their probabilities under the rules, where no other pair has any. Each has this evidence."""
    snapshot = project._now()
    base = snapshot.resolution
    rows = np.flatnonzero(np.diff(base.pairs.ends[0]) == 0)[0] + np.arange(2)
    probability, ruling = np.zeros_like(base.probability), np.zeros(len(base.probability), int)
    probability[rows], ruling[rows] = probabilities, rulings
    log_odds = np.where(probability > 0, evidence, -20).astype(base.log_odds.dtype)
    values = base.pairs.evidence.copy()
    values[rows] = values[base.probability.argmax()]
    pairs = replace(base.pairs, evidence=values, probability=probability)
    given = replace(base, pairs=pairs, score=log_odds, log_odds=log_odds)
    said = snapshot.decision.answers
    ruled, _ = apply_rulings(snapshot.task, given, ruling, said.trusted, said.settled)
    return ruled.probability[rows]


def test_a_rule_decides_close_calls_only(project):
    for probabilities, rulings, expected in (
        ([0.6, 0.3], [0, 1], [1 - RULE_CONFIDENCE, RULE_CONFIDENCE]),
        ([0.95, 0.04], [0, 1], [0.95, 0.04]),
        ([0.6, 0.3], [1, 1], [0.6, 0.3]),
        ([0.01, 0.02], [1, 1], [0.01, RULE_CONFIDENCE]),
        ([0.6, 0.3], [-1, 0], [0, 0.75]),
        ([0.999, 0.001], [-1, 0], [0, 0.01]),
        ([0.9, 0.4], [-1, 0], [0, 0.4]),  # The entity may have two matches: these are no rivals.
    ):
        assert two_rivals(project, probabilities, rulings) == pytest.approx(expected, abs=1e-5)
    # A pair that is unlikely by itself gains nothing from its rival's end.
    assert two_rivals(project, [0.6, 0.3], [-1, 0], evidence=-5) == pytest.approx([0, 0.3])


def test_the_commands_say_first_what_changes(cli, demo_folder, tmp_path):
    path, before = tmp_path / "r.rules", cli("export", demo_folder).out
    path.write_text(TEXT)
    tried = cli("rules", "add", demo_folder, path, "--dry-run")
    added = sum(line.startswith("+") for line in tried.out.splitlines())
    assert added and cli("export", demo_folder).out == before
    assert cli("rules", "add", demo_folder, path).err.startswith(f"This adds {added} link")
    tried = cli("rules", "drop", demo_folder, "loose", "--dry-run")
    assert sum(line.startswith("-") for line in tried.out.splitlines()) == added
    assert "(accepted)" in cli("rules", "list", demo_folder).out
    cli("rules", "drop", demo_folder, "loose")
    name = cli("rules", "list", demo_folder).out.split()[0]  # On offer without `rules mine`.
    cli("rules", "accept", demo_folder, name, "--dry-run")
    assert "(accepted)" not in cli("rules", "list", demo_folder).out
    assert cli("rules", "accept", demo_folder, name).err.startswith("This adds")


def test_conflicts_are_listed_and_explained_and_each_rejects_by_itself(cli, tmp_path):
    left = [row | {"id": f"p{n}", "sex": "fm"[n % 2]} for n, row in enumerate(people(120))]
    right = [row | {"id": f"q{n}"} for n, row in enumerate(left)]
    for row, name in zip(right[100:], words(20, 3, 5), strict=True):
        row |= {"first_name": name, "sex": "mf"[row["sex"] == "m"]}
    with Project.create(tmp_path / "p", pl.DataFrame(left), pl.DataFrame(right)) as project:
        links, (one, other) = pairs(project.links()), project.links().row(0)[:2]
    listed = [
        line for line in cli("rules", "list", tmp_path / "p").out.splitlines() if "use" in line
    ]
    names = [line.split()[0] for line in listed]
    assert len(links) == 100 and len(names) > 1
    twins = (re.sub(r"\d+$", "110", iri) for iri in (one, other))
    explained = cli("explain", tmp_path / "p", *twins).out
    first, *rest = [name for name in names if name in explained]
    assert rest
    assert "adds 0 links and removes 0" in cli("rules", "accept", tmp_path / "p", *names).err
    assert "adds 0 links" in cli("rules", "drop", tmp_path / "p", first).err
    assert "adds 20 links" in cli("rules", "drop", tmp_path / "p", *rest).err
