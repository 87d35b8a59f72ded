"""Conflicts: differences that outweigh any agreement, because true matches do not differ so.

Each is a rejecting graph differential dependency (Certus, section 4): if the values of one
attribute lie beyond a distance, the entities are different. The links that it is mined from include
the very mistakes that are sought, so a fitted model judges whether those that differ are wrong.
"""

import hashlib
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np

from kgres.compute.arrays import Bools, Floats, Ints, mass, positions
from kgres.compute.linkage import agglomerate
from kgres.ergraph.features import Evidence, Feature, decode, encode
from kgres.ergraph.name_vectors import has_substitution
from kgres.scoring.differences import BEYOND_TYPO, GROSS, MIN_LINKS, SORTS, Difference
from kgres.scoring.fitted import Fitted
from kgres.scoring.merge_conflicts import LABELS, marked, merge_conflicts
from kgres.scoring.population import prior_log_odds
from kgres.scoring.ranking import HOPELESS, SUREST, Conflict, MergeConflict, Ranking

# But for births, no conflict is mined if more than this share of the links have it.
MAX_SHARE = 0.4
# Unlike names, or a value that is not mentioned, only lack agreement, and contradict nothing. On
# data that it has not seen, the model is too sure of those by about these log-odds.
MERE_LACK = {"names": 1.5, "mention": 0.75}
# The least log-odds that a conflict leaves a pair: not beyond what an answer can overturn.
REJECTED = -3.0
MAX_COST = 64
# Where links differ in a column nearly as often as other candidates do, it says nothing of them.
IDLE, SAMPLE = 0.7, 2_000
# A conflict ends when answers confirm so many more of the links that it rejects than they refuse.
REFUTING = 3
# Who differs only in an address has moved; who also differs in one of these is someone else.
TELLING = ("names", "birth", "identifier")


@dataclass(frozen=True, eq=False)
class Suspect:
    """A possible conflict: the few links whose `difference` is greater than `least`."""

    difference: Difference
    least: float
    links: Ints
    """The rows of the links that have it."""
    signs: dict[str, float]
    """The inputs of the fitted model."""

    def log_odds(self, fitted: Fitted) -> float:
        """That it is a conflict."""
        margin = sum(self.signs[sort] * own for sort, own in MERE_LACK.items())
        return float(fitted.conflict(self.signs)[0]) - margin


def with_conflicts(fitted: Fitted, ranking: Ranking) -> Ranking:
    """Find the ranking's conflicts, and lower the scores of the pairs that have one.

    Each conflict becomes a last feature, whose value is the log-odds that it costs the pair.
    """
    # Per difference: from which degree it is a conflict, and the log-odds that it is one.
    mined = {d: (BEYOND_TYPO, SUREST) for d in ranking.differences if d.decisive}
    rejected = np.zeros(len(ranking.score), bool)
    judged = [(s, s.log_odds(fitted)) for s in suspects(ranking)]
    if ranking.tree is not None:
        judged.sort(key=lambda own: -own[1])
    # One on attributes is a rule, which the owner can drop. Any other must add to those.
    for suspect, log_odds in sorted(judged, key=lambda own: not own[0].difference.paths[0]):
        added = (~rejected[suspect.links]).sum()
        # The model knows tasks of two KBs. Within one, a few links are too little to go by.
        needed = added >= MIN_LINKS / 2 if ranking.tree else suspect.difference.paths[0] or added
        if needed and log_odds > 0:
            mined.setdefault(suspect.difference, (suspect.least, log_odds))
            rejected[suspect.links] = True
    found = {
        (d.label, d.paths): d.values(ranking.features, ranking.pairs.evidence) > least
        for d, (least, _) in mined.items()
    }
    sorts: dict[MergeConflict, Bools] = {}
    if ranking.tree is not None:
        sorts = dict(merge_conflicts(ranking, ranking.tree))
        found |= {(LABELS[sort], ((), ())): own for sort, own in sorts.items()}
    features, conflicts, differing = [], [], list(found.values())
    by_label = {(d.label, d.paths): (d, *own) for d, own in mined.items()}
    for label, paths in found:
        name = f"{label}: a conflict that matches lack"
        digest = hashlib.sha256(repr((name, paths)).encode()).hexdigest()[:6]
        features.append(Feature(name, -1, most=MAX_COST, role="a conflict"))
        sort = next((own for own in sorts if LABELS[own] == label), None)
        difference, least, log_odds = by_label.get((label, paths), (None, 0, SUREST))
        rule, ceiling = f"conflict-{digest}", max(-log_odds, REJECTED)
        conflicts.append(Conflict(name, rule, *paths, difference, least, sort, ceiling))
    ranking = replace(
        ranking,
        pairs=replace(
            ranking.pairs, evidence=np.column_stack([ranking.pairs.evidence, *differing])
        ),
        features=(*ranking.features, *features),
        weights=np.insert(ranking.weights, -1, np.zeros(len(features))),
        summary=replace(ranking.summary, conflicts=tuple(conflicts)),
    )
    return without_conflicts(ranking, ())


def without_conflicts(ranking: Ranking, rules: Collection[str]) -> Ranking:
    """Score the pairs again, with every conflict in force but those whose names are in `rules`."""
    if not (conflicts := ranking.summary.conflicts):
        return ranking
    evidence, weights = ranking.pairs.evidence.copy(), ranking.weights.copy()
    first = _first_column(ranking)
    weights[first:-1] = [-(conflict.name not in rules) for conflict in conflicts]
    costs = decode(ranking.features[first:], evidence[:, first:])
    score = ranking.score - costs @ ranking.weights[first:-1]
    # The links that a conflict rejects no longer show that the KBs overlap.
    ends, sound = ranking.pairs.ends, costs @ weights[first:-1] == 0
    left, right = ranking.population.overlaps(ends, ranking.presumed & sound)
    prior = prior_log_odds(left[ends[0]], right[ends[1]]) * (ranking.tree is None)
    for at, conflict in enumerate(conflicts, first):
        feature = [ranking.features[at]]
        cost = np.where(evidence[:, at] > 0, np.maximum(score + prior - conflict.ceiling, 1), 0)
        evidence[:, [at]] = encode(feature, [cost])
        score += weights[at] * decode(feature, evidence[:, [at]])[:, 0]
    return replace(
        ranking,
        pairs=replace(ranking.pairs, evidence=evidence),
        weights=weights,
        score=score.astype(np.float32),
        log_odds=(score + prior).astype(np.float32),
        tree=ranking.tree and agglomerate(ranking.tree.size, ends, score, HOPELESS),
    )


def overturned(ranking: Ranking, same: Ints, different: Ints) -> list[str]:
    """The names of the conflicts that people have refuted.

    `same` and `different` are the keys of the answered pairs. A conflict is refuted when most links
    that it rejected were confirmed.
    """

    def rejected(keys: Ints) -> Ints:
        rows = positions(ranking.pairs.keys, keys)
        rows = rows[rows >= 0]
        having = ranking.pairs.evidence[rows[ranking.presumed[rows]], _first_column(ranking) :]
        return np.asarray((having > 0).sum(axis=0))

    refuted = np.flatnonzero(rejected(same) - rejected(different) >= REFUTING)
    return [ranking.summary.conflicts[at].name for at in refuted]


def conflicting(ranking: Ranking, rows: Ints) -> Bools:
    """Whether each of these pairs has a conflict that is in force."""
    first = _first_column(ranking)
    found: Bools = ranking.pairs.evidence[rows, first:] @ ranking.weights[first:-1] < 0
    return found


def ceilings(ranking: Ranking, evidence: Evidence) -> Floats:
    """Per pair with this evidence: the most log-odds that the conflicts in force leave it."""
    first, own = _first_column(ranking), [c.ceiling for c in ranking.summary.conflicts]
    held = (evidence[:, first:] > 0) & (ranking.weights[first:-1] < 0)
    lowest: Floats = np.where(held, own, SUREST).min(axis=1, initial=SUREST).astype(np.float32)
    return lowest


def having(conflict: Conflict, ranking: Ranking, evidence: Evidence) -> Bools:
    """Which further pairs, with this evidence, have one of the ranking's conflicts."""
    if conflict.difference is not None:
        return conflict.difference.values(ranking.features, evidence) > conflict.least
    assert conflict.sort is not None
    return marked(conflict.sort, ranking, evidence)


def _first_column(ranking: Ranking) -> int:
    """The conflicts are the last features."""
    return len(ranking.features) - len(ranking.summary.conflicts)


def suspects(ranking: Ranking) -> Iterator[Suspect]:
    """The differences that few of the links have: for each, any at all, and then a gross one."""
    linked = ranking.presumed
    links, rivals = np.flatnonzero(linked), np.flatnonzero(~linked & (ranking.log_odds > REJECTED))
    unlinked = np.flatnonzero(~linked)
    own, others, anyone = (
        np.array(
            [d.values(ranking.features, ranking.pairs.evidence[rows]) for d in ranking.differences]
        )
        for rows in (links, rivals, unlinked[:: len(unlinked) // SAMPLE + 1])
    )
    substituted = has_substitution(ranking.features, ranking.pairs.evidence[links])
    apart = np.array([bool(difference.alike) for difference in ranking.differences])
    by_sort = {sort: own[[sort in d.sorts for d in ranking.differences]] for sort in TELLING}
    for at, difference in enumerate(ranking.differences):
        unlike, given = own[at], np.isfinite(own[at])
        elsewhere = own[apart & (np.arange(len(apart)) != at)]
        gross, slight = (elsewhere > GROSS).any(axis=0), (elsewhere > 0).any(axis=0)
        usual = MAX_SHARE * given.sum()
        for least in (0, GROSS):
            differs, agrees = unlike > least, unlike <= least
            doubted = links[differs]
            # Where two lists share only namesakes, all their links differ in the date of birth.
            born = least and "birth" in difference.sorts
            suspect = born or len(doubted) <= usual and given.sum() >= MIN_LINKS
            if not born and {"mention", "word"} & {*difference.sorts}:
                chance = _log_share(anyone[at] > least, np.isfinite(anyone[at]))
                suspect &= _log_share(differs, given) < chance + np.log(IDLE)
            if not suspect or not len(doubted) or (ranking.fixed[doubted] == 1).any():
                continue
            near, alike = (unlike > 0) & (unlike <= GROSS), rivals[others[at] > least]
            as_good = ranking.score[alike] > np.median(ranking.score[doubted]) - 1
            sound = ranking.score[links if differs.all() else links[~differs]]
            signs = {sort: float(sort in difference.sorts) for sort in SORTS} | {
                "gross": float(least > 0),
                "share of links": _log_share(differs, given),
                "slight differences": _log_share(near, near | (unlike > GROSS)),
                "share where all else agrees": _log_share(differs, given & ~gross),
                "with other differences": _log_share(gross, differs),
                "other links with differences": _log_share(gross, agrees),
                "other links with typos": _log_share(slight & ~gross, agrees),
                "by chance": _by_chance(ranking, doubted, alike),
                "rivals that differ so": float(np.log((as_good.sum() + 0.5) / len(doubted))),
                "below other links": float(np.median(sound) - np.median(ranking.score[doubted])),
                "spread of other links": float(sound.std()),
                "links": float(np.log(given.sum())),
                "doubted": float(np.log(len(doubted))),
                "overlap": float(len(links) / max(min(ranking.population.sizes), 1)),
                "substitution": float(substituted[differs].mean()),
                "degree": float(np.mean(unlike[differs])),
            }
            for sort, values in by_sort.items():
                signs[f"{sort} agrees"] = float((values[:, differs] == 0).any(axis=0).mean())
                signs[f"{sort} differs"] = float((values[:, differs] > GROSS).any(axis=0).mean())
            # How far all links differ in birth with no key to vouch for them, and the reverse.
            unvouched = signs["birth"] * (1 - signs["identifier agrees"])
            signs["strangers"] = unvouched * len(doubted) / given.sum()
            signs["moved"] = signs["names agrees"] * signs["birth agrees"]
            yield Suspect(difference, least, doubted, signs)


def _log_share(having: Bools, among: Bools) -> float:
    return float(np.log(((having & among).sum() + 0.5) / (among.sum() + 1)))


def _by_chance(ranking: Ranking, doubted: Ints, alike: Ints) -> float:
    """The log of how many look-alikes without a match would be linked, per doubted link.

    A look-alike pair is a rival if one of its entities has a match, and else may get linked. So
    the rivals that differ `alike` and score as well as the doubted links tell how many to expect.
    """
    sound, ends = ranking.presumed.copy(), ranking.pairs.ends
    sound[doubted] = False
    taken = (mass(ends[0], sound)[ends[0][alike]] + mass(ends[1], sound)[ends[1][alike]]) > 0
    rivals = alike[taken & (ranking.score[alike] >= np.median(ranking.score[doubted]))]
    left, right = ranking.population.overlaps(ends, sound)
    free: Floats = (1 - left[ends[0][rivals]]) * (1 - right[ends[1][rivals]])
    # Half of the doubted links score so well.
    return float(np.log(((free / (1 - free)).sum() + 0.5) / (len(doubted) / 2 + 1)))
