"""What language models have done in a project, and how far their links can be trusted."""

from math import hypot
from typing import Any

import numpy as np

from kgres.compute.arrays import Floats, Ints, positions
from kgres.crowd.models import fails
from kgres.project.asking.model_checks import unchecked_sample
from kgres.project.state.model_votes import checks_of, opinions_by_key, people_say
from kgres.project.state.snapshot import Snapshot


def models_of(snapshot: Snapshot) -> list[dict[str, Any]]:
    """For each model: its costs, its checks, and how often people agreed with it."""
    records, work, reports = snapshot.records, snapshot.records.models, []
    votes, waiting = snapshot.models, unchecked_sample(snapshot)
    linked = np.isin(votes.keys, votes.decided(snapshot.resolution)) & votes.says_same
    for name in sorted({tally.worker for tally in work.tallies}):
        given = (own for own in work.opinions if own.worker == name and own.answer != "unsure")
        said = {key: own[0].answer for key, own in opinions_by_key(snapshot.task, given).items()}
        answers, own = len(said), np.array([worker == name for worker in votes.worker], bool)
        said = dict.fromkeys(votes.keys[own & votes.says_same].tolist(), "same") | said
        leaning = people_say(snapshot.votes, snapshot.unmatched, np.array(list(said), np.int64))
        same = np.array([answer == "same" for answer in said.values()], bool)
        checks = checks_of(records, name)
        reports.append(
            {
                "name": name,
                "requests": sum(t.requests for t in work.tallies if t.worker == name),
                "tokens": sum(t.tokens for t in work.tallies if t.worker == name),
                "answers": answers,
                "names": sum(n.worker == name and bool(n.name) for n in work.names),
                "links": int((own & linked).sum()),
                "checks": sum(count for _, _, count in checks),
                "checks_passed": sum(count for _, passed, count in checks if passed),
                "compared": int((leaning != 0).sum()),
                "agreed": int(((leaning != 0) & (same == (leaning > 0))).sum()),
                "to_check": int(np.isin(waiting, votes.keys[own]).sum()),
                "flagged": fails(checks),
                "blocked": bool(records.workers.get(name)),
            }
        )
    return reports


def shared_doubt(snapshot: Snapshot, keys: Ints) -> Floats:
    """Per link: how much less likely it is if its model is as poor as its record still allows.

    A model's errors come together, so these add up over the links and do not average out.
    """
    models = snapshot.models
    doubt = (models.probability - models.cautious) * (models.stands & models.says_same)
    found: Floats = np.append(doubt, 0)[positions(models.keys, keys)]
    return found


def widened(
    snapshot: Snapshot, precision: float, interval: list[float] | None
) -> list[float] | None:
    """An interval of the links' precision that also allows for `shared_doubt`."""
    if interval is None or not len(snapshot.models.keys):
        return interval
    doubt = float(shared_doubt(snapshot, snapshot.resolution.links()).mean())
    low = precision - hypot(precision - interval[0], doubt)
    high = precision + hypot(interval[1] - precision, doubt / 2)
    return [round(max(low, 0), 4), round(min(high, 1), 4)]


def opinions_on(snapshot: Snapshot, key: int) -> list[dict[str, Any]]:
    """What the models that count have answered on a pair, and why."""
    return [
        {"worker": own.worker, "answer": own.answer, "sure": own.sure, "reason": own.reason}
        for own in snapshot.models.by_key.get(key, ())
    ]


def other_names_of(snapshot: Snapshot, left: str, right: str) -> list[str]:
    """The names from models that counted as evidence for two entities, given by their IRIs."""
    ends = (0, left), (0 if snapshot.task.within else 1, right)
    return [name for side, iri, name in snapshot.basis.names if (side, iri) in ends]
