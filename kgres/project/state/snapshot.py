"""A project at one moment. Nothing in it changes, so any number of threads can read it."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from kgres.clusters.clustering import Clusters
from kgres.clusters.constraints import Stated
from kgres.compute.arrays import Ints, positions
from kgres.crowd.truth import DIFFERENT, SAME, UNSURE
from kgres.errors import InputError
from kgres.kb.iris import SCHEME
from kgres.kb.rows import find_named, is_row, known_as, own_id
from kgres.project.deciding.decision import Answers, Decision, Scores
from kgres.project.deciding.forms import deciding, decision_on
from kgres.project.linking.doubtful import seed_verdicts
from kgres.project.linking.frames import link_frame
from kgres.project.state.model_votes import ModelVotes, count_model_votes, counting_names
from kgres.project.state.other_names import Names, resolved_with_names, with_names, without_names
from kgres.project.state.records import Records
from kgres.project.state.restart import answers_as_seeds, restarted
from kgres.project.state.unmatched import Unmatched, find_unmatched
from kgres.project.state.votes import Votes, count_votes
from kgres.rules.model import Rule
from kgres.scoring.resolution import Resolution
from kgres.scoring.revise import Verdicts
from kgres.scoring.task import Task
from kgres.settings import SETTLED

# Given a name, what the resolution depends on and how to compute it, it may load it instead.
Cache = Callable[[str, tuple[object, ...], Callable[[], Any]], Any]


@dataclass(frozen=True, eq=False)
class Basis:
    """The task and its resolution before any answer."""

    key: str
    task: Task
    base: Scores
    names: Names = ()
    """The other names from language models that `base` has as evidence. The task lacks them."""
    unaided: "Basis | None" = None
    """The basis without these names, if there are any."""
    _named: dict[Names, "Basis"] = field(default_factory=dict)
    _starts: dict[object, Decision] = field(default_factory=dict)

    @cached_property
    def decision(self) -> Decision:
        return decision_on(self.task, self.base)

    def named(self, names: Names, cached: Cache) -> "Basis":
        """The basis with these other names, in place of any that it has."""
        if self.unaided:
            return self if names == self.names else self.unaided.named(names, cached)
        if not names:
            return self
        if (found := self._named.get(names)) is None:
            base = cached("named", (names,), lambda: resolved_with_names(self.task, names))
            self._named.clear()
            found = self._named[names] = Basis(self.key, self.task, base, names, self)
        return found

    def start(self, seeds: Ints, dropped: tuple[str, ...], cached: Cache) -> Decision:
        """The decision that answers revise: that of the base, less the `dropped` conflicts.

        If some answers have become `seeds`, the task is first resolved again with them.
        """
        if (found := self._starts.get((seeds.tobytes(), dropped))) is None:
            found = self.decision
            if len(seeds):
                scores = cached(
                    "restarted",
                    (seeds.tobytes(), self.names),
                    lambda: without_names(restarted(with_names(self.task, self.names), seeds)),
                )
                found = replace(found, revised=scores)
            if any(conflict.name in dropped for conflict in found.revised.summary.conflicts):
                found = replace(found, revised=found.without(dropped))
            self._starts.clear()
            self._starts[seeds.tobytes(), dropped] = found
        return found


@dataclass(frozen=True, eq=False)
class Snapshot:
    basis: Basis
    records: Records
    votes: Votes
    decision: Decision
    unmatched: Unmatched
    dropped: tuple[str, ...]
    """The rules that the owner has dropped, and the conflicts that answers have overturned."""
    models: ModelVotes

    @property
    def task(self) -> Task:
        return self.basis.task

    @property
    def resolution(self) -> Resolution | Clusters:
        return self.decision.result

    @cached_property
    def link_keys(self) -> Ints:
        """The keys of the likely matches, outside the chosen classes too."""
        return self.resolution.pairs.keys[self.resolution.probability > 0.5]

    @cached_property
    def disputed(self) -> Ints:
        """The sorted keys on which workers contradict each other, with nothing to settle it."""
        votes = self.votes
        return np.union1d(votes.keys[votes.disputed], self.unmatched.disputed(votes))

    @property
    def rejected(self) -> Ints:
        """The sorted keys that the owner's rules reject."""
        ruled = self.decision.ruled
        keys: Ints = ruled[positions(self.link_keys, ruled) < 0]
        return keys

    @property
    def budget_left(self) -> int | None:
        budget = self.records.config.budget
        return None if budget is None else max(budget - self.votes.questions, 0)

    def frame(self, keys: Ints | None = None) -> pl.DataFrame:
        """The links, or the pairs of these keys."""
        answered = self.votes.keys[self.votes.truth.verdict != UNSURE]
        answered = np.union1d(answered, self.unmatched.keys)
        by_model = self.models.decided(self.resolution)
        return link_frame(self.task, self.resolution, keys, answered, self.decision.ruled, by_model)

    def verdicts(self, keys: Ints) -> Ints:
        """What people have said of each pair, or what follows from that for duplicates."""
        said: Ints = np.append(self.votes.truth.verdict, UNSURE)[positions(self.votes.keys, keys)]
        implied = self.decision.implied(keys)
        follows = np.select([implied == 1, implied == 0], [SAME, DIFFERENT], UNSURE)
        return np.where(said == UNSURE, follows, said)

    @cached_property
    def for_new_records(self) -> Scores:
        """The revised scores, less any other names from models, which new records lack."""
        if not self.basis.names:
            return self.decision.revised
        records = replace(self.records, models=replace(self.records.models, names=[]))
        return take_snapshot(self.basis, records).decision.revised

    def under(self, rules: list[Rule]) -> "Snapshot":
        """The snapshot as it would be with these rules in force, in place of the owner's."""
        return replace(self, decision=replace(self.decision, rules=deciding(rules)))

    def ids(self, left: str, right: str) -> tuple[int, int]:
        return find_pair(self.task, left, right)


def find_pair(task: Task, left: str, right: str) -> tuple[int, int]:
    """The ids of a left and a right entity, from their IRIs or their tables' own ids."""
    found = []
    for side, name, kb, other in (
        ("left", left, task.left, task.right),
        ("right", right, task.right, task.left),
    ):
        found.append(find_named(kb, name))
        if found[-1] < 0:
            name, rows = (
                known_as(kb, name.encode(errors="replace").decode()),
                np.flatnonzero(is_row(kb)),
            )
            remedy = f"Give a whole IRI, such as <{kb.entities['iri'][-1]}>."
            if find_named(other, name) >= 0:
                word = "IRI" if re.match(SCHEME, name.removeprefix("<")) else "id"
                remedy = f"It is in the other KB: give the left {word} first."
            elif len(rows):
                remedy = f"Give a row's id, such as {own_id(kb, int(rows[0]))!r}."
            elif re.match(SCHEME, name.removeprefix("<")):
                remedy = "Check it."
            where = "KB" if task.within else f"{side} KB"
            raise InputError(f"The {where} has no entity {name[:300]!r}. {remedy}")
    if not task.within:
        return found[0], found[1]
    if found[0] == found[1]:
        raise InputError(f"{known_as(task.left, left)[:300]!r} is given twice. Give two entities.")
    return min(found), max(found)


def _afresh(name: str, sources: tuple[object, ...], compute: Callable[[], Any]) -> Any:
    return compute()


def take_snapshot(basis: Basis, records: Records, cached: Cache = _afresh) -> Snapshot:
    """Work out a project's state: count the votes, revise the basis by them, apply the rules."""
    basis = basis.named(counting_names(records), cached)
    task, base, votes = basis.task, basis.base, count_votes(basis.task, basis.base, records)
    answered = [votes.keys[votes.truth.verdict == verdict] for verdict in (SAME, DIFFERENT)]
    by_owner = [stored.name for stored in records.rules if stored.state == "dropped"]
    dropped = tuple(sorted({*by_owner, *basis.decision.overturned(*answered)}))
    start = basis.start(seeds := answers_as_seeds(base, votes), dropped, cached)
    unmatched = find_unmatched(task, start.revised, votes)
    unaided = (basis.unaided or basis).base
    models = count_model_votes(task, unaided, base, records, votes, unmatched)
    in_log = unmatched.verdicts.before(votes.verdicts)
    by_people = in_log.before(seed_verdicts(task))
    verdicts = by_people.before(models.verdicts)
    arrays = seeds, *vars(verdicts).values(), models.keys, models.probability, models.stands
    sources = dropped, basis.names, *(array.tobytes() for array in arrays)

    def revision() -> Scores:
        return models.tempered(start.revise(verdicts), votes, by_people)

    changed = len(verdicts.keys) or len(models.keys)
    revised = cached("revised", sources, revision) if changed else start.revised
    settled = votes.keys[votes.trusted], votes.keys[votes.settled]
    answers = Answers(*settled, _stated(votes, in_log), votes.holds)
    rules = deciding(owners_rules(records))
    decision = replace(start, revised=revised, rules=rules, answers=answers).worked_out()
    return Snapshot(basis, records, votes, decision, unmatched, dropped, models)


def _stated(votes: Votes, verdicts: Verdicts) -> Stated:
    """The settled pairs: the surest first, and of equally sure ones the latest."""
    given = (votes.by_key.get(key, ()) for key in verdicts.keys.tolist())
    times = np.array([max((entry.time for entry in own), default="") for own in given], str)
    certainty = np.abs(verdicts.probability - 0.5)
    order = np.lexsort((times, certainty))[::-1]
    order = order[certainty[order] >= SETTLED - 0.5]
    return Stated(verdicts.keys[order], verdicts.probability[order])


def owners_rules(records: Records) -> list[Rule]:
    texts = [stored.text for stored in records.rules if stored.state == "accepted"]
    if not texts:
        return []
    from kgres.rules.parser import parse_rules

    return parse_rules("\n".join(texts), "The project's rules")
