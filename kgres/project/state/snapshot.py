"""A project at one moment. Nothing in it changes, so any number of threads can read it."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from kgres.clusters.clustering import NO_RULES, Clusters, Ruled, cluster
from kgres.clusters.constraints import Stated
from kgres.clusters.pool import Pool, overturned_in, revise_pool
from kgres.compute.arrays import Bools, Ints, positions
from kgres.crowd.truth import DIFFERENT, SAME, UNSURE
from kgres.errors import InputError
from kgres.kb.iris import SCHEME
from kgres.kb.rows import find_named, is_row, known_as, own_id
from kgres.project.linking.doubtful import with_seed_verdicts
from kgres.project.linking.frames import link_frame
from kgres.project.linking.rulings import apply_rulings, fires_on, rulings_on
from kgres.project.state.model_votes import ModelVotes, count_model_votes, counting_names
from kgres.project.state.other_names import Names, resolved_with_names, with_names, without_names
from kgres.project.state.records import Records
from kgres.project.state.restart import answers_as_seeds, restarted
from kgres.project.state.unmatched import Unmatched, find_unmatched
from kgres.project.state.votes import Votes, count_votes
from kgres.scoring.conflicts import overturned, without_conflicts
from kgres.scoring.resolution import Resolution
from kgres.scoring.resolve import apply_cut
from kgres.scoring.revise import Verdicts, revise
from kgres.scoring.task import Task
from kgres.settings import SETTLED

if TYPE_CHECKING:
    from kgres.rules.model import Rule

# Given a name, what the resolution depends on and how to compute it, it may load it instead.
Cache = Callable[[str, tuple[object, ...], Callable[[], Any]], Any]


@dataclass(frozen=True, eq=False)
class Basis:
    """The task and its resolution before any answer."""

    key: str
    task: Task
    base: Resolution | Pool
    names: Names = ()
    """The other names from language models that `base` has as evidence. The task lacks them."""
    unaided: "Basis | None" = None
    """The basis without these names, if there are any."""
    _named: dict[Names, "Basis"] = field(default_factory=dict)
    _rulings: dict[tuple["Rule", ...], Ints] = field(default_factory=dict)
    _starts: dict[object, Resolution] = field(default_factory=dict)
    _ruled: dict[tuple["Rule", ...], Ruled] = field(default_factory=dict)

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

    def start(self, seeds: Ints, dropped: tuple[str, ...], cached: Cache) -> Resolution:
        """The resolution that answers revise: the base, less the `dropped` conflicts.

        If some answers have become `seeds`, the task is first resolved again with them.
        """
        assert isinstance(self.base, Resolution)
        if (found := self._starts.get((seeds.tobytes(), dropped))) is None:
            found = self.base
            if len(seeds):
                found = cached(
                    "restarted",
                    (seeds.tobytes(), self.names),
                    lambda: without_names(restarted(with_names(self.task, self.names), seeds)),
                )
            if any(conflict.name in dropped for conflict in found.summary.conflicts):
                found = apply_cut(self.task, without_conflicts(found, dropped))
            self._starts.clear()
            self._starts[seeds.tobytes(), dropped] = found
        return found

    def ruled(self, rules: list["Rule"]) -> Ruled:
        """What the rules say of the pool. It is worked out once."""
        assert isinstance(self.base, Pool)
        if (known := self._ruled.get(tuple(rules))) is None:
            from kgres.clusters.ruled import apply_rules

            self._ruled.clear()
            known = self._ruled[tuple(rules)] = apply_rules(self.task, self.base, rules)
        return known

    def fires(self, rules: list["Rule"], keys: Ints) -> Bools:
        """A matrix of pairs by rules: which fire, given the links from before any answer."""
        return fires_on(self.task, self.base, rules, keys)

    def rulings(self, rules: list["Rule"], keys: Ints) -> Ints:
        """What the rules say of each pair. For the retained pairs it is worked out once."""
        retained = self.base.pairs.keys
        if (known := self._rulings.get(tuple(rules))) is None:
            self._rulings.clear()
            known = self._rulings[tuple(rules)] = rulings_on(self.task, self.base, rules, retained)
        at = positions(retained, keys)
        ruling: Ints = np.append(known, 0)[at]
        ruling[at < 0] = rulings_on(self.task, self.base, rules, keys[at < 0])
        return ruling


@dataclass(frozen=True, eq=False)
class Snapshot:
    basis: Basis
    records: Records
    votes: Votes
    resolution: Resolution | Clusters
    ruled: Ints
    """The sorted keys that the owner's rules link or reject."""
    revised: Resolution | Pool
    """After the answers, and before the owner's rules and any clusters."""
    unmatched: Unmatched
    dropped: tuple[str, ...]
    """The rules that the owner has dropped, and the conflicts that answers have overturned."""
    models: ModelVotes

    @property
    def task(self) -> Task:
        return self.basis.task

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
        keys: Ints = self.ruled[positions(self.link_keys, self.ruled) < 0]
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
        return link_frame(self.task, self.resolution, keys, answered, self.ruled, by_model)

    def verdicts(self, keys: Ints) -> Ints:
        """What people have said of each pair, or what follows from that for duplicates."""
        said: Ints = np.append(self.votes.truth.verdict, UNSURE)[positions(self.votes.keys, keys)]
        if isinstance(self.resolution, Clusters):
            implied = self.resolution.implied(keys)
            follows = np.select([implied == 1, implied == 0], [SAME, DIFFERENT], UNSURE)
            return np.where(said == UNSURE, follows, said)
        return said

    @cached_property
    def for_new_records(self) -> Resolution | Pool:
        """`revised`, less any other names from models. New records come without such names."""
        if not self.basis.names:
            return self.revised
        records = replace(self.records, models=replace(self.records.models, names=[]))
        return take_snapshot(self.basis, records).revised

    def under(self, rules: list["Rule"]) -> "Snapshot":
        """The snapshot as it would be with these rules in force, in place of the owner's."""
        resolution, ruled = _ruled(self.basis, self.votes, self.unmatched, self.revised, rules)
        return replace(self, resolution=resolution, ruled=ruled)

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
    start: Resolution | Pool
    if isinstance(base, Pool):
        dropped = tuple(sorted({*by_owner, *overturned_in(base, *answered)}))
        seeds, start = votes.keys[:0], base
    else:
        dropped = tuple(sorted({*by_owner, *overturned(base, *answered)}))
        start = basis.start(seeds := answers_as_seeds(base, votes), dropped, cached)
    unmatched = find_unmatched(task, start, votes)
    unaided = (basis.unaided or basis).base
    models = count_model_votes(task, unaided, base, records, votes, unmatched)
    by_people = with_seed_verdicts(task, unmatched.added_to(votes.verdicts))
    verdicts = models.added_to(by_people)
    arrays = seeds, *vars(verdicts).values(), models.keys, models.probability, models.stands
    sources = dropped, basis.names, *(array.tobytes() for array in arrays)

    def revision() -> Resolution | Pool:
        if isinstance(start, Pool):
            return models.tempered(revise_pool(task, start, verdicts, dropped), votes, by_people)
        return models.tempered(revise(task, start, verdicts), votes, by_people)

    changed = len(verdicts.keys) or len(models.keys) or (dropped and task.within)
    revised = cached("revised", sources, revision) if changed else start
    resolution, ruled = _ruled(basis, votes, unmatched, revised, owners_rules(records))
    return Snapshot(basis, records, votes, resolution, ruled, revised, unmatched, dropped, models)


def _ruled(
    basis: Basis,
    votes: Votes,
    unmatched: Unmatched,
    revised: Resolution | Pool,
    rules: list["Rule"],
) -> tuple[Resolution | Clusters, Ints]:
    """Apply the rules, and for duplicates form the clusters.

    Gives the final resolution, and the keys that the rules decided.
    """
    rules = [rule for rule in rules if rule.verdict]
    if isinstance(revised, Pool):
        ruled = basis.ruled(rules) if rules else NO_RULES
        stated = _stated(votes, unmatched.added_to(votes.verdicts))
        clusters = cluster(revised, stated.before(Stated.of_seeds(basis.task)), ruled, votes.holds)
        return clusters, clusters.decided_by(ruled)
    if not rules:
        return revised, votes.keys[:0]
    ruling = basis.rulings(rules, revised.pairs.keys)
    return apply_rulings(basis.task, revised, ruling, *votes.decided)


def _stated(votes: Votes, verdicts: Verdicts) -> Stated:
    """The settled pairs: the surest first, and of equally sure ones the latest."""
    given = (votes.by_key.get(key, ()) for key in verdicts.keys.tolist())
    times = np.array([max((entry.time for entry in own), default="") for own in given], str)
    certainty = np.abs(verdicts.probability - 0.5)
    order = np.lexsort((times, certainty))[::-1]
    order = order[certainty[order] >= SETTLED - 0.5]
    return Stated(verdicts.keys[order], verdicts.probability[order])


def owners_rules(records: Records) -> list["Rule"]:
    texts = [stored.text for stored in records.rules if stored.state == "accepted"]
    if not texts:
        return []
    from kgres.rules.parser import parse_rules

    return parse_rules("\n".join(texts), "The project's rules")
