"""Confirm, split and merge a project's clusters. Each is one action, which one undo takes back.

An action's answers teach the scorer, which may then see the very cluster otherwise. So the outcome
is tried first, and holds keep that cluster as the action leaves it. Other clusters may move.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from kgres.clusters.clustering import Clusters
from kgres.compute.arrays import Ints
from kgres.errors import InputError
from kgres.kb.rows import find_named
from kgres.project.changing.numbering import numbered
from kgres.project.reviewing import cluster_answers as said
from kgres.project.reviewing.clusters import moved_records
from kgres.project.state.snapshot import Snapshot
from kgres.project.workspace import Workspace
from kgres.store.actions import new_screen
from kgres.store.log import OWNER, Entry
from kgres.store.tables import now

# Holding one record out can let another in. Two or three rounds settle that.
MAX_ROUNDS = 10


@dataclass(frozen=True, eq=False)
class Outcome:
    entries: list[Entry]
    """What was added to the log. It is empty if there was nothing to do."""
    moved: pl.DataFrame
    """The records of other clusters that moved, as `moved_records` gives them."""


def confirm(workspace: Workspace, cluster: int) -> Outcome:
    """Say that all the records of the cluster with this number are one thing."""
    snapshot, (members,) = _look_up(workspace, cluster)
    answers = said.confirming(snapshot, members)
    return _act(workspace, snapshot, new_screen("confirm", cluster), answers, [members])


def take_out(workspace: Workspace, cluster: int, records: Sequence[str]) -> Outcome:
    """Make each of these records, given by id or IRI, a cluster of its own."""
    snapshot, (members,) = _look_up(workspace, cluster)
    chosen = _chosen(snapshot, members, records)
    parts = [*chosen[:, None], np.setdiff1d(members, chosen)]
    answers = said.taking_out(snapshot, members, chosen)
    return _act(workspace, snapshot, new_screen("take-out", cluster), answers, parts)


def split_off(workspace: Workspace, cluster: int, records: Sequence[str]) -> Outcome:
    """Make these records, given by id or IRI, one cluster of their own."""
    snapshot, (members,) = _look_up(workspace, cluster)
    chosen = _chosen(snapshot, members, records)
    parts = [chosen, np.setdiff1d(members, chosen)]
    answers = said.splitting(snapshot, members, chosen)
    return _act(workspace, snapshot, new_screen("split", cluster), answers, parts)


def merge(workspace: Workspace, cluster: int, other: int) -> Outcome:
    """Make the clusters with these two numbers one."""
    if cluster == other:
        raise InputError(f"Cluster {cluster} is given twice. Give two clusters.")
    snapshot, both = _look_up(workspace, cluster, other)
    answers = said.merging(snapshot, *both)
    return _act(workspace, snapshot, new_screen("merge", cluster), answers, [np.concatenate(both)])


def _look_up(workspace: Workspace, *numbers: int) -> tuple[Snapshot, list[Ints]]:
    """The project as it is now, and the entities of each of these clusters."""
    snapshot = workspace.refresh(save=False)
    if not isinstance(snapshot.resolution, Clusters):
        raise InputError("This project links two KBs, and has no clusters to change.")
    members = numbered(workspace, snapshot).members
    found = [np.sort(members.filter(cluster=number)["number"].to_numpy()) for number in numbers]
    for number, own in zip(numbers, found, strict=True):
        if not len(own):
            raise InputError(f"There is no cluster {number}.")
    return snapshot, found


def _chosen(snapshot: Snapshot, members: Ints, records: Sequence[str]) -> Ints:
    if not records:
        raise InputError("Nothing is chosen. Choose records by their boxes or their numbers.")
    chosen = [find_named(snapshot.task.left, record) for record in records]
    for record, inside in zip(records, np.isin(chosen, members), strict=True):
        if not inside:
            raise InputError(f"The cluster has no record {record[:300]!r}.")
    return np.unique(chosen)


def _act(
    workspace: Workspace, snapshot: Snapshot, screen: str, answers: said.Said, parts: list[Ints]
) -> Outcome:
    """Store these answers, with the holds that it takes to make each of the `parts` a cluster."""
    iris, time = snapshot.task.left.entities["iri"], now()
    edition = snapshot.records.config.edition

    def entries_of(given: said.Said) -> list[Entry]:
        return [
            Entry(iris[one], iris[other], OWNER, answer, True, time, "", screen, edition)
            for one, other, answer in given
        ]

    entries, tried = entries_of(answers), None
    for _ in range(MAX_ROUNDS if entries else 0):
        tried = workspace.trying(snapshot, entries, tried)
        if not (holds := said.holding(tried, parts)):
            break
        entries += entries_of(holds)
    before = numbered(workspace, snapshot).members
    stored = workspace.append(entries)
    after = numbered(workspace, workspace.refresh(save=False)).members
    return Outcome(stored, moved_records(before, after, iris.gather(np.concatenate(parts))))
