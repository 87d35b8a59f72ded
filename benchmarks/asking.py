"""A simulated crowd that answers the questions of kgres's selector, or of a rival one."""

from dataclasses import replace

import numpy as np

from kgres.crowd.selection import MAX_DOUBTFUL
from kgres.crowd.simulated import SimulatedCrowd
from kgres.crowd.truth import UNSURE, VOTE_CODES
from kgres.project.asking.questions import best_new
from kgres.project.linking.frames import pair_frame
from kgres.project.state.records import Config, Records
from kgres.project.state.snapshot import Basis, take_snapshot
from kgres.propagation.conditional import conditional_probabilities
from kgres.propagation.paths import inferred_sets
from kgres.reading.options import ReadOptions
from kgres.store.log import Entry

BUDGET, BATCH = 100, 20
# The first questions are asked a few at a time.
EARLY, EARLY_BATCH = 20, 5
WORKERS = 5
WORDS = {code: word for word, code in VOTE_CODES.items()}
# The rival selectors choose among the pairs between this probability and 1 less it.
UNRESOLVED = 0.01


def kgres(snapshot, count):
    return best_new(snapshot, count).keys


def _by(score):
    def select(snapshot, count):
        now = snapshot.resolution
        doubt, fresh = (
            0.5 - np.abs(now.probability - 0.5),
            ~np.isin(now.pairs.keys, snapshot.votes.keys),
        )
        rows = np.flatnonzero(now.in_scope & (doubt > UNRESOLVED) & fresh)
        order = np.argsort(-score(snapshot.task, now, rows), kind="stable")
        return now.pairs.keys[rows[order[:count]]]

    return select


def _at_random(task, resolution, rows):
    return np.random.default_rng(len(rows)).random(len(rows))


def _inference_power(task, resolution, rows):
    """How many pairs a match implies, counted among the most doubtful pairs."""
    some = np.argsort(np.abs(resolution.probability[rows] - 0.5), kind="stable")[:MAX_DOUBTFUL]
    pairs = *resolution.pairs.ends_at(rows[some]), resolution.probability[rows[some]]
    conditional = conditional_probabilities(task.graphs, resolution.consistency, *pairs)
    power = _at_random(task, resolution, rows)
    power[some] += np.diff(inferred_sets(conditional, task.settings.tau).indptr)
    return power


SELECTORS = {
    "kgres": kgres,
    "uncertainty": _by(lambda _, now, rows: -np.abs(now.probability[rows] - 0.5)),
    "MaxInf": _by(_inference_power),
    "MaxPr": _by(lambda _, now, rows: now.probability[rows]),
    "random": _by(_at_random),
}


def unanswered(data):
    """The set as a project in memory."""
    config = Config("", "", "", data.task.settings, (ReadOptions(), ReadOptions()))
    return take_snapshot(Basis("", data.task, data.base), Records("", config, [], {}, [], None))


def ask(data, select=kgres, error=0.0, budget=BUDGET, early=EARLY, batches=(EARLY_BATCH, BATCH)):
    """The number of questions charged and the snapshot, at the start and after each batch.

    A question that the gold cannot judge is answered "unsure" and is not charged, up to four
    times the budget in all. Without errors one trusted person answers.
    """
    snapshot, crowd = unanswered(data), SimulatedCrowd(WORKERS if error else 1, error, seed=0)
    yield 0, snapshot
    for start, end, batch in ((0, min(early, budget), batches[0]), (early, budget, batches[1])):
        asked, charged = 0, start
        while charged < end and asked < 4 * (end - start):
            if not len(keys := select(snapshot, min(batch, end - charged))):
                break
            truth, pairs = data.verdicts(keys), pair_frame(data.task, keys).select("left", "right")
            log = snapshot.records.log
            entries = [
                Entry(*pair, worker, WORDS[vote], not error, f"{len(log):06}")
                for pair, votes in zip(pairs.rows(), crowd.answer(truth).tolist(), strict=True)
                for worker, vote in zip(crowd.names, votes, strict=True)
            ]
            snapshot = take_snapshot(snapshot.basis, replace(snapshot.records, log=log + entries))
            asked, charged = asked + len(keys), charged + int((truth != UNSURE).sum())
            yield charged, snapshot
