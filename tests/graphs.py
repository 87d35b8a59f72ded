"""Small KBs for tests of the engine, written as Turtle."""

import numpy as np
import rdflib

from kgres.compute.arrays import logit, pair_keys
from kgres.reading.load import load_kb
from kgres.scoring.estimates import estimate
from kgres.scoring.notes import notes_on_overlap
from kgres.scoring.revise import Verdicts
from kgres.scoring.task import Task
from kgres.settings import Settings

LEFT, RIGHT = "http://l.example/", "http://r.example/"


def kb(namespace, turtle):
    return load_kb(rdflib.Graph().parse(data=f"@prefix : <{namespace}> .\n{turtle}", format="ttl"))


def task_of(left, right, seeds=(), corrections=None, **settings):
    left, right = kb(LEFT, left), kb(RIGHT, right)
    keys = np.sort(keys_of(Task(left, right), seeds))
    return Task(left, right, Settings(**settings), keys, corrections or {})


def keys_of(task, pairs):
    """Pairs are given by their local names."""
    left = task.left.ids([LEFT + str(a) for a, _ in pairs])
    return pair_keys(left, task.right.ids([RIGHT + str(b) for _, b in pairs]))


def links_of(task, resolution):
    left, right = (
        [iri.rsplit("/", 1)[1] for iri in kb.entities["iri"].gather(ids[resolution.linked])]
        for kb, ids in zip((task.left, task.right), resolution.pairs.ends, strict=True)
    )
    return set(zip(left, right, strict=True))


def words(count, seed=0, length=7):
    """Distinct made-up words."""
    letters = np.random.default_rng(seed).choice(list("abcdefghiklmnoprstuvz"), (count, length))
    return ["".join(row) for row in letters]


def f1(found, gold):
    return 2 * len(found & gold) / (len(found) + len(gold))


def sure(keys, same):
    """The verdicts of someone who is trusted."""
    return Verdicts(keys, 1.0 * same, logit(1.0 * same))


def first_note(task, resolution):
    overlap = notes_on_overlap(task, resolution, estimate(task, resolution))
    return [*resolution.summary.notes, *overlap][0]
