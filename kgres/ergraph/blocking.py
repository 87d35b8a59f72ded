"""Blocking: the pairs worth comparing, across the two KBs or within one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import hstack

from kgres.compute import sparse
from kgres.compute.arrays import Bools, Floats, Ints, distinct, pair_keys, split_keys
from kgres.compute.partitions import Runner, split
from kgres.compute.sparse import Matrix
from kgres.ergraph.anchors import anchors
from kgres.ergraph.describe import Descriptions, view_of
from kgres.ergraph.name_views import NameView
from kgres.search.nearest import NEAREST, nearest, nearest_pairs
from kgres.similarity.compare import Comparison, compare, comparison, on_sphere
from kgres.similarity.meanings import Meanings
from kgres.similarity.names import acronyms

# From so many entities on, those that the words clearly match are spared the further searches.
MANY_ENTITIES = 30_000


@dataclass(frozen=True, eq=False)
class Blocking:
    """Finds each entity's nearest others in every view, numbered as in `Descriptions`."""

    described: Descriptions
    views: list[Matrix]
    name_views: Sequence[NameView]
    acronyms: tuple[Bools, Matrix] | None
    """The entities that an acronym names, and a view of all words together with names' initials."""
    places: Comparison | None
    run: Runner

    def across(self) -> Ints:
        """Keys of the pairs in which a left and a right entity are among each other's nearest."""
        searching, words = self.described.linkable.copy(), self.views[0]
        keys = distinct(nearest_pairs(*self.described.sides(words), self.run))
        keys += self.described.boundary
        if searching.sum() >= MANY_ENTITIES:
            # A wrong one of these is still found by its true partner, which searches on.
            ends = split_keys(keys)
            cosine = np.concatenate(self.run(sparse.row_dots, (words, words), split(*ends)))
            clear = anchors(ends, cosine)[0]
            searching[ends[0][clear]] = searching[ends[1][clear]] = False
        left, right = self._nearest(0, 1, searching, NEAREST, self.views[1:])
        back, forth = self._nearest(1, 0, searching, NEAREST, self.views[1:])
        return distinct(np.r_[keys, pair_keys(left, right), pair_keys(forth, back)])

    def of_side(self, side: int) -> Ints:
        """Keys of each entity of one KB with its nearest in the other, each numbered in its own."""
        found = self._nearest(side, 1 - side, self.described.linkable, NEAREST, self.views)
        left, right = found[::-1] if side else found
        return distinct(pair_keys(left, right - self.described.boundary))

    def within(self, side: int, searching: Bools) -> Ints:
        """Keys of each searching entity with its nearest others of the same KB."""
        one, other = self._nearest(side, side, searching, NEAREST + 1, self.views)
        return distinct(pair_keys(one, other)[one != other])

    def likeness(self, keys: Ints) -> Floats:
        """A first similarity from 0 to 1, before any attribute is aligned."""
        shared = self.described, self.views, self.name_views, self.places
        return np.concatenate(self.run(_likeness, shared, split(*split_keys(keys))))

    def _nearest(
        self, source: int, target: int, searching: Bools, count: int, views: list[Matrix]
    ) -> tuple[Ints, Ints]:
        found = list(self._searches(source, target, searching, count, views))
        return np.concatenate([f[0] for f in found]), np.concatenate([f[1] for f in found])

    def _searches(
        self, source: int, target: int, searching: Bools, count: int, views: list[Matrix]
    ) -> Iterator[tuple[Ints, Ints]]:
        described = self.described
        firsts = 0, described.boundary
        searches = [(searching, view) for view in views]
        if self.acronyms is not None:
            searches.append((searching & self.acronyms[0], self.acronyms[1]))
        for among, view in searches:
            sides, own = described.sides(view), np.split(among, [described.boundary])[source]
            one, other = nearest(sides[source], sides[target], own, self.run, count)
            yield one + firsts[source], other + firsts[target]

        # Each name searches for itself, so that one label among twenty is not drowned.
        owners, names = _cells(described, described.names)
        asking = searching[owners[source]]
        # The other views are vaguer than spelling, so they look further.
        vaguer = [(v.how.view, 3 * count) for v in self.name_views if v.how.view is not None]
        for view, each in [(described.literals.grams, count), *vaguer]:
            one, other, cosine = self._near_names(view, names[source], names[target], asking, each)
            one, other = owners[source][one], owners[target][other]
            order = np.lexsort((-cosine, one))
            one, other = one[order], other[order]
            kept = np.arange(len(one)) - np.searchsorted(one, one) < 3 * each
            yield one[kept], other[kept]

        if self.places is not None:
            from scipy.spatial import KDTree

            owners, points = _cells(described, self.places.values)
            asking, count = searching[owners[source]], min(count, len(points[target]))
            if count:
                tree = KDTree(on_sphere(described.literals, points[target]))
                wanted = on_sphere(described.literals, points[source][asking])
                near = tree.query(wanted, list(range(1, count + 1)))[1]
                yield np.repeat(owners[source][asking], count), owners[target][near.ravel()]

    def _near_names(
        self, view: Matrix | Meanings, queries: Ints, targets: Ints, asking: Bools, count: int
    ) -> tuple[Ints, Ints, Floats]:
        """Pairs of positions in these two lists of literals, and how alike each pair is."""
        if isinstance(view, Meanings):
            one, other = view.nearest(queries[asking], targets, count, self.run)
            one = np.flatnonzero(asking)[one]
            return one, other, view.closeness(queries[one], targets[other])
        own = view[queries]
        others = own if targets is queries else view[targets]
        one, other = nearest(own, others, asking, self.run, count)
        return one, other, sparse.row_dots(own, others, one, other)


def prepare_blocking(described: Descriptions, run: Runner, by_name: Sequence[NameView]) -> Blocking:
    views = [
        described.views[view] for view in ("words", "grams", "whole") if view in described.views
    ]
    literals, places = described.literals, None
    located = np.isfinite(literals.latitude)
    if located.any():
        columns = [c for c in described.columns if located[c.literal].any()]
        if {column.side for column in columns} == {0, 1}:
            points = sparse.only_columns(described.values(*columns), located)
            places = comparison(literals, points, described.boundary)
    short, initials = acronyms(literals, distinct(described.names.indices))
    by_initials = None
    if short.any():
        both = hstack([described.views["words"], view_of(described.names @ initials)], "csr")
        by_initials = described.names @ short.astype(np.float32) > 0, sparse.unit_rows(both)
    return Blocking(described, views, by_name, by_initials, places, run)


def _cells(described: Descriptions, values: Matrix) -> tuple[list[Ints], list[Ints]]:
    """Per side: the entity and the literal of each value that a linkable entity has."""
    entity = np.repeat(np.arange(values.shape[0], dtype=np.int32), np.diff(values.indptr))
    kept = described.linkable[entity]
    cut = [int(np.searchsorted(entity[kept], described.boundary))]
    return np.split(entity[kept], cut), np.split(values.indices[kept], cut)


def _likeness(
    described: Descriptions,
    views: list[Matrix],
    name_views: Sequence[NameView],
    places: Comparison | None,
    one: Ints,
    other: Ints,
) -> Floats:
    parts = [sparse.row_dots(view, view, one, other) for view in views]
    parts.append(
        np.nan_to_num(compare(described.literals, Comparison(described.names), one, other).best)
    )
    mean: Floats = np.mean(parts, axis=0)
    for view in name_views:
        *_, (feature, values) = view.columns(one, other)
        mean = np.maximum(mean, (mean + values / feature.most) / 2)
    if places is None:
        return mean
    nearness = compare(described.literals, places, one, other).best
    return np.where(np.isnan(nearness), mean, (mean + nearness) / 2)
