"""Resolve a task: rank its pairs, find their conflicts, and cut."""

import os
from collections.abc import Collection
from dataclasses import fields, replace

import numpy as np

from kgres.compute.arrays import Floats, Ints, is_best, sigmoid
from kgres.compute.linkage import Tree
from kgres.compute.partitions import Runner, on_threads, split
from kgres.ergraph.surroundings import MAX_HOPS
from kgres.progress import Progress, silent
from kgres.scoring.conflicts import ceilings, with_conflicts
from kgres.scoring.cut_inputs import BY_CHANCE, Standards, cut_inputs, standards_of
from kgres.scoring.fitted import Fitted
from kgres.scoring.learning import untaught
from kgres.scoring.leftovers import DOUBTFUL
from kgres.scoring.merge_inputs import merge_cut
from kgres.scoring.ranking import HOPELESS, SUREST, Ranking
from kgres.scoring.resolution import Resolution
from kgres.scoring.seeds import with_seeds
from kgres.scoring.self_training import Stage, rank
from kgres.scoring.task import Task
from kgres.scoring.within import rank_within

# Pairs that trail their rivals by this much are too many to show the cut, and are no matches.
OUT_OF_REACH = -9.0


def resolve(
    task: Task,
    progress: Progress = silent,
    run: Runner = on_threads,
    without: Collection[Stage] = (),
) -> Resolution:
    """A match probability for every retained pair, with no question asked."""
    ranking = (
        rank_within(task, progress, run) if task.within else rank(task, progress, run, without)
    )
    return apply_cut(
        task, ranking if "conflicts" in without else with_conflicts(task.fitted, ranking)
    )


def apply_cut(task: Task, ranking: Ranking) -> Resolution:
    """Apply the fitted cut to a ranking, which gives probabilities that answers can correct."""
    standards, marginal = standards_of(ranking), ranking.marginal()
    verdict, rows = np.minimum(marginal, OUT_OF_REACH), contenders(ranking, marginal)
    verdict[rows] = cut(task.fitted, ranking, standards, marginal, rows)
    learner = untaught(ranking, verdict, task.fitted)
    if ranking.tree is not None and len(task.seeds):
        verdict = with_seeds(task, ranking, ranking.tree, verdict, learner)
    probability = constrained(task, ranking, sigmoid(verdict))
    parts = {field.name: getattr(ranking, field.name) for field in fields(Ranking)}
    parts["pairs"] = replace(ranking.pairs, probability=probability)
    return Resolution(
        **parts, standards=standards, among_rivals=marginal, verdict=verdict, learner=learner
    )


def contenders(ranking: Ranking, marginal: Floats) -> Ints:
    """The rows worth showing to the cut: all but those far behind their rivals on both sides."""
    if ranking.tree is not None:
        return np.flatnonzero(marginal > HOPELESS)
    score = np.where(ranking.fixed < 0.5, -np.inf, ranking.score)
    best = [is_best(entity, score) for entity in ranking.pairs.ends]
    possible = (marginal > OUT_OF_REACH) | (score > ranking.weights[-1] / 2) & (best[0] | best[1])
    return np.flatnonzero(possible | best[ranking.population.smaller] | (ranking.log_odds > 0))


def cut(
    fitted: Fitted, ranking: Ranking, standards: Standards, marginal: Floats, rows: Ints
) -> Floats:
    """The log-odds that each of these pairs is a match."""

    def part(some: Ints) -> Floats:
        inputs = cut_inputs(ranking, standards, marginal, some)
        leftover = standards.precedents.leftovers(ranking, some, inputs[BY_CHANCE])
        return np.minimum(fitted.cut(inputs), np.where(leftover, DOUBTFUL, SUREST))

    if ranking.tree is not None:
        verdict = merge_cut(fitted, ranking, ranking.tree, rows)
    else:  # Each part reads all pairs once, so there are no more parts than cores.
        parts = split(rows, least=len(marginal) // (os.cpu_count() or 1))
        verdict = np.concatenate(on_threads(part, (), parts))
    bounded: Floats = np.minimum(verdict, ceilings(ranking, ranking.pairs.evidence[rows]))
    return bounded


def constrained(task: Task, ranking: Ranking, probability: Floats) -> Floats:
    """The probabilities, scaled down where they give an entity more matches than it may have.

    The cut judges each pair by itself, so it may give two tied rivals more than a half each. This
    holds only where the owner has chosen a cardinality. Within one KB, details are held to their
    owners. Fixed pairs keep their probability.
    """
    free, chosen = np.isnan(ranking.fixed), task.settings.cardinality
    probability, given = probability * free, np.nan_to_num(ranking.fixed)
    for side, entity in enumerate(ranking.pairs.ends):
        rate = ranking.multiplicity.rate(side)[entity]
        if chosen != "auto":
            room = np.maximum(1 - np.bincount(entity, given), 0)[entity]
            total = np.maximum(np.bincount(entity, probability)[entity], 1e-9)
            probability = probability * np.minimum((1 - 1e-6) * room / total, 1) ** (rate == 0)
    probability = np.where(free, probability, given).astype(np.float32)
    return _below_owners(ranking, ranking.tree, probability) if ranking.tree else probability


def _below_owners(ranking: Ranking, tree: Tree, probability: Floats) -> Floats:
    """Two details are no likelier one thing than any two entities that they are tied to."""
    ties, (a, b) = ranking.population.ties, ranking.pairs.ends
    rows = np.flatnonzero(ranking.population.is_detail[a] & np.isnan(ranking.fixed))
    if not len(rows):
        return probability
    one, other = ties[:, a[rows]], ties[:, b[rows]]
    differing = (np.minimum(one, other) >= 0) & (one != other)
    rows, theirs = rows[differing.nonzero()[1]], tree.joining(one[differing], other[differing]) + 1
    merge = tree.joining(a, b) + 1
    for _ in range(MAX_HOPS):
        mean = np.bincount(merge, probability) / np.bincount(merge).clip(1)
        np.minimum.at(probability, rows, mean[theirs] * (theirs > 0))
    return probability
