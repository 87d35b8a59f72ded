"""From the scorer's log-odds to a confidence that means what it says.

A scorer that learns from its own links is too sure, and most so where look-alikes within one KB
score as well as its links do. The constants were fitted on the benchmark sets, by log loss.
"""

import numpy as np

from kgres.arrays import Floats, sigmoid

# No evidence makes a link surer than these log-odds: one in a thousand is wrong in any data.
SUREST = 7.0
BASE, PER_EXCESS, PER_OVERLAP = -1.0, 0.65, 1.5
MAX_EXCESS = 3
# Where all speaks for the scorer, it is even a little too modest.
STRETCH = 1.2


def reliability(excess_over_decoys: Floats, overlap: Floats) -> Floats:
    """Per pair: the share of its log-odds that can be believed, if they favour a match."""
    excess = np.clip(excess_over_decoys, -MAX_EXCESS, MAX_EXCESS)
    share: Floats = sigmoid(BASE + PER_EXCESS * excess + PER_OVERLAP * overlap).astype(np.float32)
    return share


def tempered(marginal: Floats, reliability: Floats) -> Floats:
    """Log-odds of the same sign, so this changes no link."""
    return np.where(
        marginal > 0, SUREST * np.tanh(STRETCH * reliability * marginal / SUREST), marginal
    )
