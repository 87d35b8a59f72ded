"""Fit each part in turn: once for each fold, without that fold's families, and last on all runs."""

from benchmarks.fit import conflicts, cut, doubts, priors, unseen
from benchmarks.fit.corpus import in_parallel, refitted
from kgres.scoring.conflicts import with_conflicts
from kgres.scoring.estimates import is_blind, signs_of_unseen
from kgres.scoring.resolve import apply_cut


def with_priors(entries, fits):
    entries = _decidable(entries)
    examples = in_parallel(priors.examples, entries)
    return refitted(fits, "priors", priors.fit, entries, examples)


def with_conflict_model(entries, fits):
    examples = in_parallel(conflicts.examples, entries)
    return refitted(fits, "conflict", conflicts.fit, entries, examples)


def with_cut(entries, fits):
    entries = _decidable(entries)
    examples = in_parallel(cut.examples, [(entry, fits[entry.fold]) for entry in entries])
    return refitted(fits, "cut", cut.fit, entries, examples)


def with_doubts(entries, fits):
    """These describe the cut's mistakes, so each run is cut by a fit that has not seen it."""
    examples = in_parallel(_doubt_examples, [(entry, fits[entry.fold]) for entry in entries])
    return refitted(fits, "doubts", doubts.fit, entries, examples)


def with_unseen(entries, fits):
    examples = in_parallel(_unseen_examples, [(entry, fits[entry.fold]) for entry in entries])
    return refitted(fits, "unseen", unseen.fit, entries, examples)


def resolved(entry, fitted):
    """The run, with the resolution that `resolve` would give, from the ranking on disk."""
    run, (ranking, verdicts) = entry.run(fitted), entry.ranking()
    run.base = apply_cut(run.task, with_conflicts(fitted, ranking))
    return run, verdicts


def _decidable(entries):
    """Only a conflict can tell facing look-alikes from matches. They would blunt all else."""
    return [entry for entry in entries if entry.kind != "facing"]


def _doubt_examples(job):
    entry, fitted = job
    if entry.generated and not entry.reported:
        return None
    run, verdicts = resolved(entry, fitted)
    return doubts.examples(entry, run.base, verdicts)


def _unseen_examples(job):
    entry, fitted = job
    if not entry.complete or entry.generated and not entry.reported:
        return None
    run = resolved(entry, fitted)[0]
    # A blind run needs no model, and its answers would have it resolved again and again.
    states = () if is_blind(run.base) else unseen.states(run)
    return [(signs_of_unseen(now), missed, entry.weight) for now, missed in states]
