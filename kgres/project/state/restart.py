"""When answers show matches that the scorer had no idea of, it starts again with them as seeds.

Only a full resolve brings new candidates, alignments and glossary entries. It is due each time
that the number of such answers has doubled, which depends on the log alone.
"""

from dataclasses import replace

import numpy as np

from kgres.compute.arrays import Ints, distinct, positions
from kgres.crowd.truth import SAME
from kgres.project.deciding.decision import Scores
from kgres.project.state.votes import Votes
from kgres.scoring.resolution import Resolution
from kgres.scoring.resolve import apply_cut, resolve
from kgres.scoring.task import Task

# A match is a surprise if the scorer gave it less than this.
SURPRISING = 0.02
# The first restart takes so many surprises, and this share of the links.
MIN_SURPRISES, MIN_SHARE = 3, 0.05


def answers_as_seeds(base: Scores, votes: Votes) -> Ints:
    """The keys of the matches that had been answered when the last restart was due, or none."""
    if not isinstance(base, Resolution):  # A search for duplicates never starts again.
        return np.zeros(0, np.int64)
    matches = votes.keys[votes.truth.verdict == SAME]
    times = [min(entry.time for entry in votes.by_key[key]) for key in matches.tolist()]
    matches = matches[np.argsort(np.array(times, str), kind="stable")]
    expected = np.append(base.probability, 0)[positions(base.pairs.keys, matches)]
    surprises = np.flatnonzero(expected < SURPRISING)
    first = max(MIN_SURPRISES, int(MIN_SHARE * (base.probability > 0.5).sum()))
    if len(surprises) < first:
        return np.zeros(0, np.int64)
    due = first << int(np.log2(len(surprises) // first))
    return distinct(matches[: surprises[due - 1] + 1])


def restarted(task: Task, seeds: Ints) -> Resolution:
    """Resolve the task again with more seeds, whose pairs are left open for answers to fix."""
    found = resolve(replace(task, seeds=np.union1d(task.seeds, seeds)))
    fixed = found.fixed.copy()
    fixed[positions(found.pairs.keys, np.setdiff1d(seeds, task.seeds))] = np.nan
    return apply_cut(task, replace(found, fixed=fixed))
