"""A refused sure link teaches little, since it may be a slip. So a link like it is asked about.

If that is confirmed, the matter rests. If it is refused too, each of the two brings a further one.
"""

import numpy as np

from kgres.compute.arrays import Floats
from kgres.scoring.learning import SURE_LINK
from kgres.scoring.resolution import Resolution

# The chance that the link which is most like a refused one is wrong too.
WRONG_TOO = 0.2
MAX_REFUSED = 40


def doubt_by_likeness(resolution: Resolution) -> Floats:
    """Per pair: `WRONG_TOO` for the link whose evidence is nearest to each refused sure link's."""
    doubt, links = np.zeros(len(resolution.score)), np.flatnonzero(resolution.linked)
    refused = np.flatnonzero((resolution.fixed < 0.5) & (resolution.verdict > SURE_LINK))
    if not len(refused) or not len(links):
        return doubt
    refused = refused[np.argsort(-resolution.verdict[refused], kind="stable")[:MAX_REFUSED]]
    ours, theirs = (resolution.pairs.evidence[rows].astype(np.float32) for rows in (refused, links))
    # Of equally near links, a confirmed one counts as the nearest.
    free = np.isnan(resolution.fixed[links])
    for distance in (theirs**2).sum(axis=1) + free - 2 * ours @ theirs.T:
        nearest = np.argmin(np.where(doubt[links] > 0, np.inf, distance))
        doubt[links[nearest]] = WRONG_TOO * free[nearest]
    return doubt
