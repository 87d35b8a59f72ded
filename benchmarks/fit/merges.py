"""The parts of the fit for duplicates: the doubts of the cut on merges, and the pairs missed."""

import numpy as np

from benchmarks.fit import doubts, unseen
from benchmarks.fit.corpus import in_parallel, refitted
from kgres.clusters.estimates import signs_of_missed
from kgres.clusters.pool import Part, pooled
from kgres.compute.arrays import is_best
from kgres.crowd.truth import UNSURE
from kgres.scoring.conflicts import with_conflicts
from kgres.scoring.resolve import apply_cut


def with_doubts(entries, fits):
    examples = in_parallel(_doubt_examples, [(entry, fits[entry.fold]) for entry in entries])
    return refitted(fits, "merge_doubts", doubts.fit, entries, examples)


def with_missed(entries, fits):
    examples = in_parallel(_missed_examples, [(entry, fits[entry.fold]) for entry in entries])
    return refitted(fits, "missed_pairs", unseen.fit, entries, examples)


def resolved(entry, fitted):
    """The run, with the pool that `resolve_pool` would give, from the ranking on disk."""
    run, (ranking, verdicts) = entry.run(fitted), entry.ranking()
    everyone = np.ones(len(run.cluster), bool)
    part = Part((everyone, everyone), apply_cut(run.task, with_conflicts(fitted, ranking)))
    run.base = pooled(run.task, [part], np.zeros(len(everyone), int), everyone)
    return run, verdicts


def _doubt_examples(job):
    """One pair of each merge, as the questions are."""
    entry, fitted = job
    run, verdicts = resolved(entry, fitted)
    found = run.base.parts[0].resolution
    alone = is_best(found.tree.joining(*found.pairs.ends) + 1, run.task.draw(*found.pairs.ends))
    return doubts.examples(entry, found, np.where(alone, verdicts, UNSURE))


def _missed_examples(job):
    entry, fitted = job
    states = unseen.states(resolved(entry, fitted)[0])
    return [(signs_of_missed(now), missed, entry.weight) for now, missed in states]
