"""All that determines the links before any question is asked."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import polars as pl

from kgres.compute.arrays import Bools, Floats, Ints, scramble
from kgres.kb.adjacency import Neighbourhoods, neighbourhoods
from kgres.kb.auxiliary import auxiliary
from kgres.kb.model import KnowledgeBase
from kgres.kb.rows import rows_of, tables_named
from kgres.kb.vocabulary import local_name
from kgres.scoring.fitted import Fitted, in_use
from kgres.settings import Settings
from kgres.similarity.embedding import Embedder
from kgres.similarity.literals import Read, read_texts


@dataclass(frozen=True, eq=False)
class Task:
    """Two KBs to link, or one KB twice for its duplicates, with the settings and seeds."""

    left: KnowledgeBase
    right: KnowledgeBase
    settings: Settings = field(default_factory=Settings)
    seeds: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    """Keys of the known links (see `pair_keys`)."""
    corrections: Mapping[tuple[str, str], bool] = field(default_factory=dict)
    """The owner's word on whether a left and a right property correspond."""
    fitted: Fitted = field(default_factory=in_use)
    """Benchmarks give a fit that has not seen the task."""
    embedder: Embedder | None = None
    """Of `settings.model`. A task that is derived from this one shares what it has embedded."""
    apart: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    """Keys of the pairs that the seeds say are different."""
    reviewed: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    """Keys of the pairs that a sheet of questions answers. They were picked for being doubtful,
    so the matches among them are not in `seeds`."""
    read: Read = read_texts
    """The tasks of many sources share one that remembers."""
    among: pl.Series | None = None
    """In a block of larger KBs: the IRIs of its own entities. The others are only evidence."""
    rates: tuple[float, float] | None = None
    """In a block: those of `Multiplicity`, as a sample of the whole has shown them."""

    @property
    def within(self) -> bool:
        """Whether it seeks the duplicates of one KB. Its pairs then have left < right."""
        return self.left is self.right

    @property
    def kbs(self) -> tuple[KnowledgeBase, ...]:
        """Each KB once."""
        return (self.left,) if self.within else (self.left, self.right)

    @cached_property
    def known(self) -> Ints:
        """The sorted keys of all matches that were given: the `seeds`, and those of sheets."""
        return np.union1d(self.seeds, np.setdiff1d(self.reviewed, self.apart))

    @cached_property
    def graphs(self) -> tuple[Neighbourhoods, Neighbourhoods]:
        return neighbourhoods(self.left), neighbourhoods(self.right)

    @cached_property
    def identities(self) -> tuple[Ints, Ints]:
        """Per side and entity: a hash of its IRI and the seed, which no other entity changes."""
        left, right = (
            kb.entities["iri"].hash(self.settings.seed).to_numpy() for kb in (self.left, self.right)
        )
        return left, right

    def draw(self, left: Ints, right: Ints) -> Floats:
        """Per pair: a random number from 0 to 1 that is the same whenever it is drawn."""
        return scramble(self.identities[0][left] + 2 * self.identities[1][right])

    @cached_property
    def wanted(self) -> tuple[Bools, Bools]:
        """Per side: the entities that may be asked about and exported.

        A KB that has none of the chosen classes or tables is not narrowed: the two may share no
        vocabulary.
        """
        return self.wanted_in(self.left), self.wanted_in(self.right)

    def wanted_in(self, kb: KnowledgeBase) -> Bools:
        types = self.settings.types
        found = ~kb.blank & (kb.members(types) if set(types) & set(kb.classes) else ~auxiliary(kb))
        if self.among is not None:
            found &= kb.entities["iri"].is_in(self.among.implode()).to_numpy()
        tables = [table for name in self.settings.tables for table in tables_named(kb, name)]
        return found & rows_of(kb, tables) if tables else found

    @cached_property
    def role_corrections(self) -> dict[tuple[int, int], bool]:
        """The owner's word on whether a left and a right role correspond.

        A role is a relationship in one direction. In `corrections`, "^" before the right IRI is its
        inverse.
        """
        left, right = (
            {self.role_name(side, role): role for role in range(graph.roles - 2)}
            for side, graph in enumerate(self.graphs)
        )
        return {
            (left[one] ^ back, right[other] ^ back): aligned
            for (one, other), aligned in self.corrections.items()
            if one in left and other in right
            for back in (0, 1)
        }

    @cached_property
    def namesakes(self) -> tuple[Ints, Ints]:
        """The left and the right roles whose relationships have the same local name."""
        left, right = (
            {local_name(kb.predicates[p]).lower(): 2 * at for at, p in enumerate(graph.predicates)}
            for kb, graph in zip((self.left, self.right), self.graphs, strict=True)
        )
        shared = [(left[n] + back, right[n] + back) for n in left if n in right for back in (0, 1)]
        roles = np.array(shared, np.int64).reshape(-1, 2)
        return roles[:, 0], roles[:, 1]

    def role_name(self, side: int, role: int) -> str:
        """The relationship's IRI, after "^" for its inverse; empty for the pooled rare ones."""
        predicates = self.graphs[side].predicates
        if role // 2 == len(predicates):
            return ""
        kb = (self.left, self.right)[side]
        return "^" * (role % 2) + kb.predicates[int(predicates[role // 2])]

    def in_scope(self, left: Ints, right: Ints) -> Bools:
        both: Bools = self.wanted[0][left] & self.wanted[1][right]
        return both
