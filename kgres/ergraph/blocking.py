"""Blocking: the pairs worth comparing, across the two KBs or within one."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.sparse import hstack

from kgres.compute import sparse
from kgres.compute.arrays import Bools, Floats, Ints, distinct, pair_keys, ranks, split_keys
from kgres.compute.partitions import Runner, split
from kgres.compute.sparse import Matrix
from kgres.ergraph.anchors import anchors
from kgres.ergraph.describe import Descriptions, view_of
from kgres.ergraph.name_views import NameView
from kgres.search.nearest import NEAREST, SEARCH_BUDGET, Found, nearest, nearest_pairs
from kgres.similarity.compare import Comparison, compare, comparison, on_sphere
from kgres.similarity.meanings import Meanings
from kgres.similarity.names import acronyms

# From so many entities on, those that the words clearly match are spared the further searches.
MANY_ENTITIES = 30_000

Way = tuple[int, int]
"""The side that searches, and the side that is searched."""
Search = Callable[[Bools, int], Found]
"""Finds these entities' nearest in one view, and reads so many entries of its index for each."""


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
        if searching.sum() * self.described.times >= MANY_ENTITIES:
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

    def within(self, among: Bools) -> list[Search]:
        """In a KB that is alone: the ways to find an entity's nearest among these."""
        own = replace(self, described=replace(self.described, linkable=among))
        return list(own.searches(0, 0, NEAREST + 1, self.views))

    def likeness(self, keys: Ints) -> Floats:
        """A first similarity from 0 to 1, before any attribute is aligned."""
        shared = self.described, self.views, self.name_views, self.places
        return np.concatenate(self.run(_likeness, shared, split(*split_keys(keys))))

    def _nearest(
        self, source: int, target: int, searching: Bools, count: int, views: list[Matrix]
    ) -> tuple[Ints, Ints]:
        searches = self.searches(source, target, count, views)
        found = [search(searching, SEARCH_BUDGET)[:2] for search in searches]
        return np.concatenate([f[0] for f in found]), np.concatenate([f[1] for f in found])

    def searches(
        self, source: int, target: int, count: int, views: list[Matrix]
    ) -> Iterator[Search]:
        """One for each of these views, and those by acronyms, names and places."""
        way = source, target
        for view in views:
            yield partial(self._by_view, way, view, self.described.linkable, count)
        if self.acronyms is not None:
            yield partial(self._by_view, way, self.acronyms[1], self.acronyms[0], count)
        yield partial(self._by_names, way, self.described.literals.grams, count)
        # The other views are vaguer than spelling, so they look further.
        for vaguer in (v.how.view for v in self.name_views if v.how.view is not None):
            yield partial(self._by_names, way, vaguer, 3 * count)
        if self.places is not None:
            yield partial(self._by_place, way, self.places.values, count)

    def _by_view(
        self, way: Way, view: Matrix, able: Bools, count: int, searching: Bools, budget: int
    ) -> Found:
        firsts = [side * self.described.boundary for side in way]
        sides = self.described.sides(view)
        queries, targets = sides[way[0]], sides[way[1]]
        own = (searching & able)[firsts[0] : firsts[0] + queries.shape[0]]
        one, other, cosine = nearest(queries, targets, own, self.run, count, budget)
        return one + firsts[0], other + firsts[1], cosine

    def _by_names(
        self, way: Way, view: Matrix | Meanings, count: int, searching: Bools, budget: int
    ) -> Found:
        """Each name searches for itself, so that one label among twenty is not drowned."""
        (source, target), (owners, names) = way, _cells(self.described, self.described.names)
        asking = searching[owners[source]]
        if isinstance(view, Meanings):
            one, other = view.nearest(names[source][asking], names[target], count, self.run)
            one = np.flatnonzero(asking)[one]
            cosine = view.closeness(names[source][one], names[target][other])
        else:
            own = view[names[source]]
            others = own if source == target else view[names[target]]
            one, other, cosine = nearest(own, others, asking, self.run, count, budget)
        one, other = owners[source][one], owners[target][other]
        kept = ranks(one, cosine) < 3 * count
        return one[kept], other[kept], cosine[kept]

    def _by_place(self, way: Way, values: Matrix, count: int, searching: Bools, _: int) -> Found:
        from scipy.spatial import KDTree

        (source, target), (owners, points) = way, _cells(self.described, values)
        asking, count = searching[owners[source]], min(count, len(points[target]))
        if not count:
            return owners[0][:0], owners[0][:0], np.zeros(0)
        tree = KDTree(on_sphere(self.described.literals, points[target]))
        wanted = on_sphere(self.described.literals, points[source][asking])
        metres, near = tree.query(wanted, list(range(1, count + 1)))
        one = np.repeat(owners[source][asking], count)
        return one, owners[target][near.ravel()], -metres.ravel()


def prepare_blocking(described: Descriptions, run: Runner, by_name: Sequence[NameView]) -> Blocking:
    views = [
        described.views[view] for view in ("words", "grams", "whole") if view in described.views
    ]
    literals, places = described.literals, None
    located = np.isfinite(literals.latitude)
    if located.any():
        columns = [c for c in described.columns if located[c.literal].any()]
        if len({column.side for column in columns}) == 2 - described.alone:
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
