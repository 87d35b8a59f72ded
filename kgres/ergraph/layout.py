"""How a task compares its entities, as data, so that other entities can be compared alike."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from kgres.compute.arrays import Floats
from kgres.compute.partitions import on_threads
from kgres.ergraph.alignment import AttributeMatch
from kgres.ergraph.describe import Column, Descriptions, Schema, Slot
from kgres.ergraph.mentions import Mentioned, Mentions, in_order
from kgres.ergraph.name_vectors import NameMeasures
from kgres.ergraph.name_views import NameView, meaning_views, sound_view
from kgres.ergraph.vectors import Measures, prepare_measures
from kgres.progress import silent
from kgres.similarity.compare import Scale, scale_of, scaled
from kgres.similarity.embedding import Embedder


@dataclass(frozen=True, eq=False)
class Compared:
    """Two aligned attributes, and the scale on which their values are compared."""

    left: Slot
    right: Slot
    scale: Scale
    reliability: float


@dataclass(frozen=True, eq=False)
class Layout:
    """All that a task found out about its KBs on the way to its similarity vectors."""

    schema: Schema
    compared: tuple[Compared, ...]
    mentioned: tuple[Slot, ...]
    orders: tuple[tuple[Slot, Slot], ...]
    """See `Mentions.orders`."""
    by_sound: bool
    letters: Floats | None
    """See `NameView.letters`."""

    @staticmethod
    def of(
        described: Descriptions, aligned: Sequence[AttributeMatch], measures: Measures
    ) -> "Layout":
        sounds = [view for view in measures.name_views if view.spellings is not None]
        compared = (
            Compared(m.left.slot, m.right.slot, scale_of(described.literals, m.how), m.reliability)
            for m in aligned
        )
        return Layout(
            replace(described.schema, counts=replace(described.schema.counts, frozen=True)),
            tuple(compared),
            tuple(mentioned.column.slot for mentioned in measures.mentions.attributes),
            tuple((order.one.slot, order.other.slot) for order in measures.mentions.orders),
            bool(sounds),
            sounds[0].letters if sounds else None,
        )

    def name_views(self, described: Descriptions, embedder: Embedder | None) -> list[NameView]:
        sounds = [replace(sound_view(described), letters=self.letters)] if self.by_sound else []
        return [*sounds, *meaning_views(described, embedder, silent, on_threads)]

    def measures(self, described: Descriptions, views: Sequence[NameView]) -> Measures:
        """For KBs that were described by `schema`. An attribute that they lack is empty."""
        nothing = np.zeros(0, np.int32)
        columns = {slot: Column(*slot, nothing, nothing) for slot in self.schema.placeholders}
        columns |= {column.slot: column for column in described.columns}
        aligned = []
        for own in self.compared:
            left, right = columns[own.left], columns[own.right]
            values = described.values(left, right)
            how = scaled(described.literals, values, described.boundary, own.scale)
            aligned.append(AttributeMatch(left, right, how, 0, own.reliability))
        found = (columns[slot] for slot in self.mentioned)
        mentions = replace(
            Mentions.none(described), attributes=[Mentioned(c, described.values(c)) for c in found]
        )
        couples = [(columns[a], columns[b]) for a, b in self.orders]
        mentions = in_order(described, mentions, couples)
        return prepare_measures(described, NameMeasures.of(described), aligned, mentions, views)
