"""What language models' answers say about each pair: one vote, which any person's outranks."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from kgres.compute.arrays import Bools, Floats, Ints, is_best, logit, positions, split_keys
from kgres.crowd.models import Kind, fails, weigh_opinions
from kgres.crowd.truth import SAME
from kgres.project.linking.tasks import listed_keys
from kgres.project.state.other_names import Names, Resolved
from kgres.project.state.records import Records
from kgres.project.state.unmatched import Unmatched
from kgres.project.state.votes import Votes
from kgres.scoring.ranking import Scored
from kgres.scoring.revise import Verdicts
from kgres.scoring.task import Task
from kgres.settings import SETTLED
from kgres.store.model_work import Opinion

# A model repeats its errors, so its answers teach the scorer only this share of what they seem to.
TEACHING = 0.5
_FIRM = SETTLED + 0.01


@dataclass(frozen=True, eq=False)
class ModelVotes:
    keys: Ints
    """The pairs that models have answered, or that their names have linked; sorted."""
    kind: Ints
    worker: list[str]
    """The model whose record weighs the vote."""
    probability: Floats
    cautious: Floats
    """See `Worth`."""
    stands: Bools
    """No person and no seed has a say on the pair."""
    overrules: Bools
    """The vote goes against what the scorer had found without any model."""
    by_key: dict[int, list[Opinion]]

    @property
    def says_same(self) -> Bools:
        same: Bools = self.kind <= Kind.NAMED
        return same

    def decided(self, result: Scored) -> Ints:
        """The keys on which the vote stands, and has had its way in this result."""
        if not len(self.keys):
            return self.keys
        linked = result.probability_of(self.keys) > 0.5
        keys: Ints = self.keys[self.stands & (self.says_same == linked)]
        return keys

    @property
    def verdicts(self) -> Verdicts:
        """An answer that has its way counts as settled, so that rivals and neighbours feel it."""
        own = self.stands & (self.kind != Kind.NAMED)
        same, probability = self.says_same[own], self.probability[own]
        has_its_way = same == (probability > 0.5)
        bound = np.where(same, np.maximum(probability, _FIRM), np.minimum(probability, 1 - _FIRM))
        evidence = TEACHING * logit(probability) * has_its_way
        return Verdicts(self.keys[own], np.where(has_its_way, bound, probability), evidence)

    def tempered(self, revised: Resolved, votes: Votes, by_people: Verdicts) -> Resolved:
        """The revision, with these pairs as sure as the models' records allow, and no surer.

        Those that this leaves in doubt are open to questions again.
        """
        if not len(self.keys):
            return revised
        at = positions(revised.pairs.keys, self.keys)
        probability, fixed = revised.probability.copy(), revised.fixed.copy()
        answered = (at >= 0) & self.stands & (self.kind != Kind.NAMED)
        own = self.probability[answered]
        probability[at[answered]] = own
        fixed[at[answered]] = np.where(abs(own - 0.5) >= SETTLED - 0.5, own, np.nan)
        named = (at >= 0) & self.stands & (self.kind == Kind.NAMED)
        probability[at[named]] = np.minimum(probability[at[named]], self.probability[named])
        # A lone vote that does not settle its pair still outranks the model.
        voted = np.isin(votes.keys, self.keys[at >= 0]) & votes.judged & ~votes.settled
        rows = positions(revised.pairs.keys, votes.keys[voted])
        free = np.isnan(fixed[rows])
        probability[rows[free]] = votes.truth.probability[voted][free]
        pairs = replace(revised.pairs, probability=probability)
        return replace(revised, pairs=pairs, fixed=fixed, checked=len(by_people.keys))


def checks_of(records: Records, worker: str) -> list[tuple[str, bool, int]]:
    """Each kind of check and outcome, with how often the model had it."""
    own = (tally for tally in records.models.tallies if tally.worker == worker and tally.check)
    return [(t.check, t.passed, t.requests) for t in own if t.passed is not None]


def counting_models(records: Records) -> set[str]:
    """Those that are not blocked, and have not failed their checks."""
    models = {tally.worker for tally in records.models.tallies}
    return {m for m in models if not records.workers.get(m) and not fails(checks_of(records, m))}


def counting_names(records: Records) -> Names:
    models = counting_models(records)
    given = (own for own in records.models.names if own.name and own.worker in models)
    return tuple(sorted({(own.side, own.iri, own.name) for own in given}))


def opinions_by_key(task: Task, opinions: Iterable[Opinion]) -> dict[int, list[Opinion]]:
    """Each model's latest answer on each pair that the KBs have."""
    latest = list({own[:3]: own for own in opinions}.values())
    keys = listed_keys(task, latest)
    by_key: dict[int, list[Opinion]] = {}
    for key, own in zip(keys.tolist(), latest, strict=True):
        if key >= 0:
            by_key.setdefault(key, []).append(own)
    return by_key


def count_model_votes(
    task: Task, unaided: Scored, base: Scored, records: Records, votes: Votes, unmatched: Unmatched
) -> ModelVotes:
    """`base` is the resolution before any answer, and `unaided` the same without models' names."""
    models = counting_models(records)
    said = (o for o in records.models.opinions if o.worker in models and o.answer != "unsure")
    by_key = opinions_by_key(task, said)
    cast = _named_links(task, unaided, base, records) if base is not unaided else {}
    cast |= {key: vote for key, own in by_key.items() if (vote := _as_one_vote(own))}
    keys = np.array(sorted(cast), np.int64)
    kind = np.array([cast[key][0] for key in keys.tolist()], np.int64)
    worker = [cast[key][1] for key in keys.tolist()]

    prior, leaning = base.probability_of(keys), people_say(votes, unmatched, keys)
    probability, cautious = np.zeros((2, len(keys)))
    for model in models:
        own = np.array([name == model for name in worker], bool)
        worth = weigh_opinions(kind[own], prior[own], leaning[own])
        probability[own], cautious[own] = worth.probability, worth.cautious
    same = kind <= Kind.NAMED
    stands = ~np.isin(keys, np.r_[votes.keys[votes.judged], task.known, task.apart])
    stands &= leaning == 0
    if not task.within:
        stands &= ~_crowded_out(task, votes, keys, same, probability * stands)
    overrules = same != (unaided.probability_of(keys) > 0.5)
    return ModelVotes(keys, kind, worker, probability, cautious, stands, overrules, by_key)


def people_say(votes: Votes, unmatched: Unmatched, keys: Ints) -> Ints:
    """Per pair: SAME or DIFFERENT as people's answers lean, and UNSURE without any."""
    leaning = np.append(np.sign(votes.truth.evidence), 0)[positions(votes.keys, keys)].astype(int)
    for ends, denied in zip(split_keys(keys), unmatched.answers, strict=True):
        leaning[np.isin(ends, list(denied)) & (leaning == 0)] = -1
    leaning[np.isin(keys, unmatched.keys)] = -1
    return leaning


def _as_one_vote(opinions: Sequence[Opinion]) -> tuple[Kind, str] | None:
    """Models err together, so agreement adds nothing. Disagreement makes the vote unsure."""
    lead = sum((1 + own.sure) * (1 if own.answer == "same" else -1) for own in opinions)
    if not lead:
        return None
    agreeing = [own for own in opinions if (own.answer == "same") == (lead > 0)]
    surest = max(agreeing, key=lambda own: own.sure)
    if surest.sure and len(agreeing) == len(opinions):
        return Kind.SURE_SAME if lead > 0 else Kind.SURE_DIFFERENT, surest.worker
    return Kind.UNSURE_SAME if lead > 0 else Kind.UNSURE_DIFFERENT, surest.worker


def _named_links(
    task: Task, unaided: Scored, base: Scored, records: Records
) -> dict[int, tuple[Kind, str]]:
    """The new links of entities that got other names."""
    keys = base.pairs.keys[base.linked]
    keys, models = keys[unaided.probability_of(keys) <= 0.5], counting_models(records)
    namers = {n[:2]: n.worker for n in records.models.names if n.name and n.worker in models}
    found = {}
    for side, (kb, ends) in enumerate(zip((task.left, task.right), split_keys(keys), strict=True)):
        for key, iri in zip(keys.tolist(), kb.entities["iri"].gather(ends), strict=True):
            if model := namers.get((0 if task.within else side, iri)):
                found[key] = Kind.NAMED, model
    return found


def _crowded_out(task: Task, votes: Votes, keys: Ints, same: Bools, probability: Floats) -> Bools:
    """The models' matches that give way to another match of one of their entities.

    That is one which people or seeds gave and the models did not; or, where the owner allows only
    one match, any likelier one.
    """
    given = np.r_[votes.keys[votes.truth.verdict == SAME], task.known]
    unseen = np.setdiff1d(given, keys[same])
    crowded = np.zeros(len(keys), bool)
    for side, ends in enumerate(split_keys(keys)):
        chosen = task.settings.cardinality
        if chosen in (("1:1", "n:1"), ("1:1", "1:n"))[side]:
            crowded |= np.isin(ends, split_keys(given)[side])
            crowded |= ~is_best(ends, np.where(same & ~crowded, probability, -1))
        elif chosen == "auto":
            crowded |= np.isin(ends, split_keys(unseen)[side]) & (probability > 0)
    return crowded & same
