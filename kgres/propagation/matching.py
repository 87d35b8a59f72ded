"""Competition: from each pair's own odds to its probability among its rivals."""

import numpy as np

from kgres.compute.arrays import Floats, Ints, sigmoid, unsigned
from kgres.compute.kernels import kernel

MAX_LOG_ODDS = 60.0
SWEEPS = 8

# Per side: the factor on each match beyond an entity's first, for all entities or for each.
Extra = tuple[Floats | float, Floats | float]


def settle(ends: tuple[Ints, Ints], log_odds: Floats, fixed: Floats, extra: Extra) -> Floats:
    """Each pair's probability, where those that are `fixed` keep theirs and bind their rivals."""
    marginal = compete(*ends, with_fixed(log_odds, fixed), extra)
    return np.where(np.isnan(fixed), sigmoid(marginal), fixed).astype(np.float32)


def with_fixed(log_odds: Floats, fixed: Floats) -> Floats:
    own = np.minimum(log_odds, MAX_LOG_ODDS - 20)
    return np.where(np.isnan(fixed), own, np.sign(fixed - 0.5) * MAX_LOG_ODDS)


def compete(
    left: Ints,
    right: Ints,
    log_odds: Floats,
    extra: Extra = (0, 0),
    sweeps: int = SWEEPS,
) -> Floats:
    """Marginal log-odds by belief propagation, for a matching in which an entity may stay single.

    A matching weighs the product of its pairs' odds, times `extra[side]` for each match beyond an
    entity's first: 0 forbids a second match, 1 leaves it free. Exact where the pairs form a forest.
    """
    odds = np.exp(np.clip(log_odds, -MAX_LOG_ODDS, MAX_LOG_ODDS), dtype=np.float64)
    room = [np.ones(len(odds)), np.ones(len(odds))]
    entities = unsigned(left), unsigned(right)
    scratch = np.empty(max(left.max(initial=0), right.max(initial=0)) + 1)
    factors = [
        np.full(len(odds), e, np.float32)
        if isinstance(e, float | int)
        else e[entity].astype(np.float32)
        for e, entity in zip(extra, (left, right), strict=True)
    ]
    for _ in range(sweeps):
        for side in (0, 1):
            _room(entities[side], odds, room[1 - side], factors[side], scratch, room[side])
    marginal: Floats = np.log(odds * room[0] * room[1])
    return marginal


@kernel
def _room(
    entity: Ints, odds: Floats, other_room: Floats, factor: Floats, rivals: Floats, room: Floats
) -> None:
    """The factor by which an entity's other pairs lower the odds of each of its pairs.

    With P the product of (1 + extra * w) over those rivals, let s = (P - 1) / extra, which is their
    sum where extra is 0. The factor is (1 + extra * s) / (1 + s). Rivals before and after a pair
    are gathered apart, since taking a large w back out of a total would lose the small ones.
    """
    for at in range(len(rivals)):
        rivals[at] = 0
    for pair in range(len(odds)):
        before, own = rivals[entity[pair]], odds[pair] * other_room[pair]
        room[pair], extra = before, factor[pair]
        rivals[entity[pair]] = min(before + own + extra * before * own, 1e100)
    for at in range(len(rivals)):
        rivals[at] = 0
    for pair in range(len(odds) - 1, -1, -1):
        after, own = rivals[entity[pair]], odds[pair] * other_room[pair]
        extra = factor[pair]
        others = room[pair] + after + extra * room[pair] * after
        room[pair] = (1 + extra * others) / (1 + others)
        rivals[entity[pair]] = min(after + own + extra * after * own, 1e100)
