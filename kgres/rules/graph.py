"""One or two KBs as the graph in which patterns are matched and constraints are tested."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from urllib.parse import unquote

import numpy as np
import polars as pl

from kgres.compute.arrays import Bools, Floats, Ints, batches, components, pair_keys, positions
from kgres.kb.adjacency import Lists, following
from kgres.kb.model import KnowledgeBase
from kgres.kb.vocabulary import SAME_AS
from kgres.rules.distances import BATCH, distances
from kgres.rules.model import (
    ANY,
    IRI,
    NAME,
    PLACE,
    Constant,
    Constraint,
    Distance,
    Path,
    Step,
    local_name,
)
from kgres.rules.values import Values
from kgres.similarity.places import coordinate_axis, read_coordinates
from kgres.similarity.quantities import read_numbers

Matches = dict[str, Ints]
"""The node that each variable stands for, one position a match."""


def labelled(label: str, iris: Sequence[str]) -> list[int]:
    """Which of these predicates or classes a label means."""
    if label == ANY:
        return list(range(len(iris)))
    if label.startswith("<"):
        return [iris.index(label[1:-1])] if label[1:-1] in iris else []
    wanted = _loosely(label)
    return [at for at, iri in enumerate(iris) if _loosely(local_name(iri)) == wanted]


def _loosely(name: str) -> str:
    return unquote(name).replace(" ", "_")  # So that a column "First name" is x.First_name.


class Graph:
    """The nodes, edges and values of one or two KBs, each prepared when a rule first needs it.

    Nodes are the left KB's entities, then the right one's, unless the two are one KB.
    """

    def __init__(
        self, left: KnowledgeBase, right: KnowledgeBase, links: tuple[Ints, Ints] | None = None
    ) -> None:
        self.offset = 0 if right is left else len(left)
        self.parts = [(left, 0)] if right is left else [(left, 0), (right, self.offset)]
        self.size = self.offset + len(right)
        self._links = links
        self._focus = np.ones(self.size, bool)
        self._values: dict[tuple[Step, bool], Values] = {}
        self._neighbours: dict[Step, Lists] = {}
        self._members: dict[str, Bools] = {}

    def focus(self, *nodes: Ints) -> None:
        """Prepare only these nodes' values. No other node may be compared afterwards."""
        self._focus[:] = False
        self._focus[np.concatenate(nodes)] = True

    @cached_property
    def eid(self) -> Ints:
        """An entity id for each node, equal for nodes known to be one entity.

        That is known by an equal IRI, by owl:sameAs, or by the links given.
        """
        iris = pl.concat(
            kb.entities.select(
                pl.when(pl.col("iri").str.starts_with("_:"))
                .then(pl.col("iri") + f" {offset}")  # Blank node labels are local to their KB.
                .otherwise("iri")
            )["iri"]
            for kb, offset in self.parts
        )
        stated = pl.concat(kb.same_as for kb, _ in self.parts)
        codes = pl.concat([iris, stated["subject"], stated["object"]]).rank("dense").to_numpy()
        nodes, a, b = np.split(codes.astype(np.int64), [self.size, self.size + stated.height])
        if self._links is not None:
            a, b = np.r_[a, nodes[self._links[0]]], np.r_[b, nodes[self._links[1] + self.offset]]
        return np.take(components(len(codes) + 1, a, b), nodes)

    def entity(self, iri: str) -> Bools:
        """Which nodes are known to be the entity with this IRI."""
        found = np.zeros(self.size, bool)
        for kb, offset in self.parts:
            stated = kb.same_as.filter((pl.col("subject") == iri) | (pl.col("object") == iri))
            ids = kb.ids([iri, *stated["subject"], *stated["object"]])
            found[ids[ids >= 0] + offset] = True
        return np.isin(self.eid, self.eid[found])

    def members(self, label: str) -> Bools:
        if label == ANY:
            return np.ones(self.size, bool)
        if label not in self._members:
            self._members[label] = np.concatenate(
                [
                    kb.members([kb.classes[at] for at in labelled(label, kb.classes)])
                    for kb, _ in self.parts
                ]
            )
        return self._members[label]

    def neighbours(self, step: Step) -> Lists:
        if step not in self._neighbours:
            self._neighbours[step] = Lists.joined(
                [
                    following(kb, labelled(step.label, kb.predicates), step.inverse)
                    for kb, _ in self.parts
                ]
            )
        return self._neighbours[step]

    def values(self, step: Step, everywhere: bool = False) -> Values:
        """A property's literals, and the names of the entities that it leads to.

        An entity without a name, such as a blank node for an address, stands for its literals.
        """
        everywhere = everywhere or bool(self._focus.all())
        if (step, everywhere) not in self._values:
            found = list(self._texts(step, np.flatnonzero(self._focus | everywhere)))
            owners = np.concatenate([owners for owners, _ in found])
            texts = pl.concat(texts for _, texts in found)
            if step.factor != 1:
                numbers = (read_numbers(texts)["number"] * step.factor).round_sig_figs(12)
                texts = numbers.cast(pl.String).fill_null("")
            order = np.argsort(owners, kind="stable")
            order = order[(texts != "").to_numpy()[order]]
            self._values[step, everywhere] = Values(owners[order], texts.gather(order), self.size)
        return self._values[step, everywhere]

    def _texts(self, step: Step, nodes: Ints) -> Iterator[tuple[Ints, pl.Series]]:
        column = "iri" if step.iris or step.label == IRI else "name"
        names = pl.concat(kb.entities[column] for kb, _ in self.parts)
        if step.label in (NAME, IRI):
            yield nodes, names.gather(nodes)
        elif step.label == PLACE:
            for kb, at in self.parts:
                entities, points = _places(kb)
                yield entities + at, points
        else:
            if not step.inverse:
                yield self._literals(step.label, nodes)
            rows, reached = self.neighbours(step).expand(nodes)
            yield nodes[rows], names.gather(reached)
            nameless = (names.gather(reached) == "").to_numpy()
            yield self._literals(ANY, reached[nameless], nodes[rows[nameless]])
            if step.iris and not step.inverse and labelled(step.label, [SAME_AS]):
                for kb, at in self.parts:
                    subjects = kb.ids(kb.same_as["subject"])
                    yield subjects[subjects >= 0] + at, kb.same_as["object"].filter(subjects >= 0)

    def _literals(
        self, label: str, nodes: Ints, owners: Ints | None = None
    ) -> tuple[Ints, pl.Series]:
        """The nodes' literals, each with its node, or with the owner given for that node."""
        if not len(nodes):
            return nodes, pl.Series(dtype=pl.String)
        entities = np.concatenate(
            [kb.attributes["entity"].to_numpy() + at for kb, at in self.parts]
        )
        kept = np.concatenate(
            [
                np.isin(kb.attributes["predicate"], labelled(label, kb.predicates))
                for kb, _ in self.parts
            ]
        )
        rows, at = Lists.of(entities[kept], np.flatnonzero(kept), self.size).expand(nodes)
        texts = pl.concat(kb.attributes["value"] for kb, _ in self.parts).gather(at)
        return (nodes if owners is None else owners)[rows], texts

    def distances(self, function: str, left: Step, right: Step, a: Ints, b: Ints) -> Floats:
        # A word's rarity must not depend on which pairs are asked about.
        whole = function == "tfidf"
        return distances(function, self.values(left, whole), self.values(right, whole), a, b)

    def measure(self, constraint: Distance, matches: Matches) -> Floats:
        """The constraint's distance in each match; NaN where a value is missing."""
        left, right, function = constraint.left, constraint.right, constraint.function
        assert left.step
        a = matches[left.variable]
        if isinstance(right, Path):
            assert right.step
            return self.distances(function, left.step, right.step, a, matches[right.variable])
        values = self.values(left.step, function == "tfidf")
        if right.text is None:
            return np.where(np.isin(a, values.nodes), 0.0, np.nan)
        constant = Values(np.zeros(1, int), pl.Series([right.text]), 1)
        nodes, rows = np.unique(a, return_inverse=True)
        return distances(function, values, constant, nodes, np.zeros_like(nodes))[rows]

    def reach(self, step: Step | None) -> Lists:
        """For each node, the `eid`s of the nodes that the step leads to; with no step, its own."""
        if step is None:
            return Lists(np.arange(self.size + 1), self.eid)
        found = self.neighbours(step)
        return Lists(found.starts, self.eid[found.items])

    def meets(self, constraint: Constraint, matches: Matches) -> Bools:
        if isinstance(constraint, Distance):
            return within(constraint, self.measure(constraint, matches))
        a, right = matches[constraint.left.variable], constraint.right
        if isinstance(right, Constant):
            eids = self.eid[self.entity(right.text or "")]
            # An IRI that no KB has is an entity all the same, which no node equals.
            theirs, b = Lists(np.arange(2), np.r_[eids, self.eid.max(initial=0) + 1][:1]), a * 0
        else:
            theirs, b = self.reach(right.step), matches[right.variable]
        ours = self.reach(constraint.left.step)
        shared = intersect(ours, theirs, a, b)
        if constraint.negated:
            return ~shared & (ours.counts(a) > 0) & (theirs.counts(b) > 0)
        return shared


def _places(kb: KnowledgeBase) -> tuple[Ints, pl.Series]:
    """The entities that have a latitude and a longitude, and the two as one point."""
    axes = [coordinate_axis(iri) for iri in kb.predicates]
    north, east = (
        kb.attributes.filter(
            pl.col("predicate").is_in([p for p, a in enumerate(axes) if a == axis])
        )
        .unique("entity", keep="first", maintain_order=True)
        .select("entity", pl.col("value").map_batches(read_coordinates, pl.Float64).alias(axis))
        for axis in ("latitude", "longitude")
    )
    points = north.join(east, "entity", maintain_order="left").drop_nulls()
    text = pl.format("POINT({} {})", "longitude", "latitude")
    return points["entity"].to_numpy(), points.select(text).to_series()


def within(constraint: Distance, found: Floats) -> Bools:
    return found > constraint.threshold if constraint.negated else found <= constraint.threshold


def intersect(left: Lists, right: Lists, a: Ints, b: Ints) -> Bools:
    """Whether the lists of a[i] and b[i] share an integer. Only the shorter is walked."""
    shared = np.zeros(len(a), bool)
    shorter = left.counts(a) <= right.counts(b)
    for chosen, few, many, ours, theirs in (
        (np.flatnonzero(shorter), left, right, a, b),
        (np.flatnonzero(~shorter), right, left, b, a),
    ):
        owners = np.repeat(np.arange(len(many.starts) - 1), np.diff(many.starts))
        known = np.sort(pair_keys(owners, many.items))
        for part in batches(few.counts(ours[chosen]), BATCH):
            rows, items = few.expand(ours[chosen[part]])
            rows = chosen[part][rows]
            shared[rows[positions(known, pair_keys(theirs[rows], items)) >= 0]] = True
    return shared
