"""Why a pair is, or is not, linked: the scorer's evidence, with the votes and the rules."""

from dataclasses import asdict
from typing import Any

import numpy as np

from kgres.compute.arrays import pair_keys
from kgres.kb.rows import own_id
from kgres.project.deciding.rulings import fires_on
from kgres.project.reviewing.models import opinions_on, other_names_of
from kgres.project.state.snapshot import Snapshot
from kgres.project.state.stated_rules import stated_rules
from kgres.rules.writer import sentence


def explain_pair(snapshot: Snapshot, left: str, right: str) -> dict[str, Any]:
    """Why a pair is linked or not, as JSON. Each `left` and `right` has `iri`, `name` and `id`."""
    task, (one, other) = snapshot.task, snapshot.ids(left, right)
    ends = np.array([one]), np.array([other])
    found = asdict(snapshot.decision.explain(one, other))
    found.update(left=one, right=other, through=found.get("through", []))
    others = (pair for part in ("rivals", "neighbours", "chain", "through") for pair in found[part])
    for pair in (found, *others):
        for side, kb in (("left", task.left), ("right", task.right)):
            pair[side] = kb.entities.row(pair[side], named=True) | {"id": own_id(kb, pair[side])}
    keys, rows = pair_keys(*ends), snapshot.resolution.find(*ends)
    in_scope = bool(
        (snapshot.resolution.in_scope[rows] if rows[0] >= 0 else task.in_scope(*ends))[0]
    )
    rules = [(rule, state) for rule, state in stated_rules(snapshot) if state != "dropped"]
    fired = (
        fires_on(task, snapshot.basis.base, [rule for rule, _ in rules], keys)[0] if rules else []
    )
    return found | {
        "linked": in_scope and found["probability"] > 0.5,
        "in_scope": in_scope,
        "origin": snapshot.frame(keys)["origin"][0],
        "votes": [
            {"worker": e.worker, "answer": e.answer, "trusted": e.trusted, "time": e.time}
            for e in snapshot.votes.by_key.get(int(keys[0]), ())
        ],
        "models": opinions_on(snapshot, int(keys[0])),
        "other_names": other_names_of(snapshot, found["left"]["iri"], found["right"]["iri"]),
        "no_match": [
            {"worker": e.worker, "entity": e.left or e.right, "trusted": e.trusted, "time": e.time}
            for e in snapshot.unmatched.against(int(keys[0]))
        ],
        "rules": [
            {"name": rule.name, "state": state, "verdict": rule.verdict, "sentence": sentence(rule)}
            for (rule, state), fires in zip(rules, fired, strict=True)
            if fires
        ],
    }
