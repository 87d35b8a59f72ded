"""A simulated crowd that answers the questions of kgres's selector, or of a rival one."""

import numpy as np

from benchmarks.sets import links
from kgres.arrays import positions
from kgres.crowd.selection import MAX_DOUBTFUL, select_questions
from kgres.crowd.simulated import SimulatedCrowd
from kgres.crowd.truth import SAME, UNSURE, infer_truth
from kgres.propagation.conditional import conditional_probabilities
from kgres.propagation.paths import inferred_sets
from kgres.scoring.revise import Verdicts, revise

BATCH = 10
WORKERS = 5
# The rival selectors choose among the pairs between this probability and 1 less it.
UNRESOLVED = 0.01


def kgres(task, resolution, count, asked, unsure):
    return select_questions(task, resolution, count, asked, unsure).keys


def _by(score):
    def select(task, resolution, count, asked, unsure):
        keys, doubt = resolution.pairs.keys, 0.5 - np.abs(resolution.probability - 0.5)
        rows = np.flatnonzero(resolution.in_scope & (doubt > UNRESOLVED) & ~np.isin(keys, asked))
        return keys[rows[np.argsort(-score(task, resolution, rows), kind="stable")[:count]]]

    return select


def _inference_power(task, resolution, rows):
    """How many pairs a match implies, counted among the most doubtful pairs."""
    some = np.argsort(np.abs(resolution.probability[rows] - 0.5), kind="stable")[:MAX_DOUBTFUL]
    pairs = *resolution.pairs.ends_at(rows[some]), resolution.probability[rows[some]]
    conditional = conditional_probabilities(task.graphs, resolution.consistency, *pairs)
    power = np.random.default_rng(0).random(len(rows))
    power[some] += np.diff(inferred_sets(conditional, task.settings.tau).indptr)
    return power


SELECTORS = {
    "kgres": kgres,
    "uncertainty": _by(lambda _, now, rows: -np.abs(now.probability[rows] - 0.5)),
    "MaxInf": _by(_inference_power),
    "MaxPr": _by(lambda _, now, rows: now.probability[rows]),
    "random": _by(lambda _, now, rows: np.random.default_rng(0).random(len(rows))),
}


def ask(data, select=kgres, error=0.0, seed=0):
    """F1 before any question and after each batch, as (questions, F1), and the last resolution.

    A question that the gold cannot judge is answered "unsure" and is not charged, up to four
    times the budget in all. Without errors one trusted person answers.
    """
    now, crowd = data.base, SimulatedCrowd(WORKERS, error, seed)
    asked, truth = np.zeros((2, 0), np.int64)
    votes, curve = np.zeros((0, WORKERS), np.int64), [(0, data.f1(links(now)))]
    while curve[-1][0] < data.budget and len(asked) < 4 * data.budget:
        count = min(BATCH, data.budget - curve[-1][0])
        keys = select(data.task, now, count, asked, asked[truth == UNSURE])
        if not len(keys):
            break
        asked, truth = np.r_[asked, keys], np.r_[truth, data.verdicts(keys)]
        votes, judged = np.r_[votes, crowd.answer(truth[-len(keys) :])], truth != UNSURE
        verdicts = Verdicts.sure(asked[judged], truth[judged] == SAME)
        if error:
            prior = np.append(data.base.probability, 0)[positions(data.base.pairs.keys, asked)]
            question, worker = np.indices(votes.shape).reshape(2, -1)
            found = infer_truth(question, worker, votes.ravel(), prior, truth * 0)
            verdicts = Verdicts(asked[judged], found.probability[judged], found.evidence[judged])
        now = revise(data.task, data.base, verdicts)
        curve.append((int(judged.sum()), data.f1(links(now))))
    return np.array(curve), now
