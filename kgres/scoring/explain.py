"""Why a pair is, or is not, linked."""

from dataclasses import dataclass

import numpy as np

from kgres.compute.arrays import Ints, logit
from kgres.ergraph.features import decode
from kgres.propagation.edges import er_edges, index_pairs
from kgres.scoring.resolution import Resolution
from kgres.scoring.task import Task

MAX_LISTED = 12
# How far, and through how many links a step, the search for a chain goes.
MAX_CHAIN = 5
MAX_FRONTIER = 2_000


@dataclass(frozen=True)
class Weighed:
    name: str
    value: float
    weight: float
    """The log-odds that it adds."""


@dataclass(frozen=True)
class Rival:
    left: int
    right: int
    probability: float


@dataclass(frozen=True)
class Step:
    """From one pair to the neighbouring pair (left, right)."""

    left: int
    right: int
    probability: float
    left_relationship: str
    """An IRI, after "^" if it is followed backwards; empty for a very rare one."""
    right_relationship: str
    consistency: float


@dataclass(frozen=True)
class Explanation:
    probability: float
    candidate: bool
    """If not, the pair was never proposed, or was pruned: it has no evidence of its own."""
    evidence: list[Weighed]
    """Strongest first. With `prior` and `competition`, the weights add up to the log-odds of
    the probability, unless that is 0 or 1."""
    prior: float
    competition: float
    conflicts: list[str]
    """The names of those pieces of evidence that rule the pair out."""
    rivals: list[Rival]
    neighbours: list[Step]
    chain: list[Step]
    """The shortest way over links to an answered or seeded pair, which comes last."""


def explain(task: Task, resolution: Resolution, left: int, right: int) -> Explanation:
    at = int(resolution.find(np.array([left]), np.array([right]))[0])
    candidate = at >= 0 and bool(resolution.pairs.evidence[at].any())
    evidence, prior, competition = [], 0.0, 0.0
    if candidate:
        values = decode(resolution.features, resolution.pairs.evidence[at]).tolist()
        weighed = zip(resolution.features, values, resolution.weights.tolist(), strict=False)
        evidence = [Weighed(f.name, value, value * w) for f, value, w in weighed if value * w]
        prior = float(resolution.log_odds[at]) - sum(piece.weight for piece in evidence)
        competition, adjustments = _beyond_evidence(resolution, at)
        evidence += [piece for piece in adjustments if round(piece.weight, 2)]
    conflicts = {conflict.feature for conflict in resolution.summary.conflicts}
    rivals = np.flatnonzero((resolution.left == left) != (resolution.right == right))
    rivals = rivals[np.argsort(-resolution.probability[rivals], kind="stable")][:MAX_LISTED]
    walk = None if task.within else _Walk(task, resolution)
    return Explanation(
        probability=float(resolution.probability[at]) if at >= 0 else 0.0,
        candidate=candidate,
        evidence=sorted(evidence, key=lambda piece: -abs(piece.weight)),
        prior=prior,
        competition=competition,
        conflicts=[piece.name for piece in evidence if piece.name in conflicts],
        rivals=[
            Rival(
                int(resolution.left[r]), int(resolution.right[r]), float(resolution.probability[r])
            )
            for r in rivals
        ],
        neighbours=walk.neighbours(left, right) if walk else [],
        chain=walk.chain(left, right)
        if walk and (at < 0 or np.isnan(resolution.fixed[at]))
        else [],
    )


def _beyond_evidence(resolution: Resolution, at: int) -> tuple[float, list[Weighed]]:
    """What rivals take from a pair's own log-odds, and what then leads to its probability."""
    own, among_rivals, verdict, probability = (
        float(values[at])
        for values in (
            resolution.log_odds,
            resolution.among_rivals,
            resolution.verdict,
            resolution.probability,
        )
    )
    pieces = [Weighed("caution: how it stands among all pairs", 1.0, verdict - among_rivals)]
    if 0 < probability < 1:
        rest = float(logit(np.array(probability))) - verdict
        pieces.append(Weighed("answers and rules", 1.0, rest))
    return among_rivals - own, pieces


class _Walk:
    """Follows the ER graph's edges over the likely pairs."""

    def __init__(self, task: Task, resolution: Resolution) -> None:
        self.task, self.resolution = task, resolution
        self.likely = np.flatnonzero(resolution.probability > 0.5)
        self.ends = resolution.pairs.ends_at(self.likely)
        self.index = index_pairs(task.graphs, *self.ends)

    def _edges(self, left: Ints, right: Ints) -> Ints:
        """Rows of (source, likely pair, left role, right role), the most consistent first."""
        graphs = self.task.graphs
        edges = er_edges(graphs, self.index, left, right)
        roles = graphs[0].role[edges.left_edge], graphs[1].role[edges.right_edge]
        fan = np.sqrt(graphs[0].fan[edges.left_edge] * graphs[1].fan[edges.right_edge])
        order = np.argsort(-self.resolution.consistency.strength[roles] / fan, kind="stable")
        return np.column_stack([edges.pair, edges.other, *roles])[order]

    def _step(self, edge: Ints) -> Step:
        _, pair, left_role, right_role = edge.tolist()
        return Step(
            int(self.ends[0][pair]),
            int(self.ends[1][pair]),
            float(self.resolution.probability[self.likely[pair]]),
            self.task.role_name(0, left_role),
            self.task.role_name(1, right_role),
            float(self.resolution.consistency.strength[left_role, right_role]),
        )

    def neighbours(self, left: int, right: int) -> list[Step]:
        edges = self._edges(np.array([left]), np.array([right]))
        return [self._step(edge) for edge in edges[:MAX_LISTED]]

    def chain(self, left: int, right: int) -> list[Step]:
        known = self.resolution.fixed[self.likely] > 0.5
        seen = (self.ends[0] == left) & (self.ends[1] == right)
        frontier: tuple[Ints, Ints] = np.array([left]), np.array([right])
        levels: list[Ints] = []
        for _ in range(MAX_CHAIN if known.any() else 0):
            edges = self._edges(*frontier)
            edges = edges[np.sort(np.unique(edges[:, 1], return_index=True)[1])]
            edges = edges[~seen[edges[:, 1]]]
            if known[edges[:, 1]].any():
                path = [edges[known[edges[:, 1]].argmax()]]
                for level in reversed(levels):
                    path.append(level[path[-1][0]])
                return [self._step(edge) for edge in reversed(path)]
            levels.append(edges[:MAX_FRONTIER])
            reached = levels[-1][:, 1]
            seen[reached] = True
            frontier = self.ends[0][reached], self.ends[1][reached]
        return []
