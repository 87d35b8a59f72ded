"""What tells a copy of a record from a look-alike: the values that they share, and that differ.

A copy differs by noise, and a look-alike by a substitution. But another date may be another show,
or only the day on which a row was entered. The table itself says which: two rows that differ by a
slip are copies, as the members of a series never do, and so show which columns copies keep.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from kgres.compute.arrays import Bools, Floats
from kgres.ergraph import name_vectors as names
from kgres.ergraph import vectors
from kgres.ergraph.features import LEVELS, Evidence, Feature, column
from kgres.ergraph.name_views import TRANSLATED
from kgres.scoring.differences import BEYOND_TYPO, GROSS, Difference
from kgres.scoring.ranking import Ranking

# Until copies show otherwise, a column is taken to be kept by this share of so many of them.
KEPT_AT_FIRST, SUPPOSED_COPIES = 0.75, 2
# A word that is less unexplained than this is a slip.
SLIP = 0.25
# The log of how much more often than chance copies share a value that belongs to the thing.
FAR_BEYOND_CHANCE = 2.0
# Where two records share a value this often by chance, "female" is no slip for "male".
CATEGORIES = 0.1
# In these, one other digit is as likely the next of a series as a slip.
EXACT = ("number", "date", "identifier")
OF_AGREEMENT = {
    "names alike": names.NAMES_ALIKE,
    "shared words": vectors.SHARED_WORDS,
    "shared information": vectors.SHARED_INFORMATION,
}
OF_OTHER_WORDS = {
    "substitution": names.SUBSTITUTED,
    "substitution in place": names.IN_PLACE,
    "addition": names.ADDED,
    "other words": names.EACH_LACKS,
}
AS_THEY_ARE = {
    "same rare name": names.RARE_NAME,
    "same but for a qualifier": names.QUALIFIED,
    "other numbers": names.OTHER_NUMBERS,
    "further numbers": names.FURTHER_NUMBERS,
    "shared code": vectors.SAME_CODE,
}


@dataclass(frozen=True, eq=False)
class Outcome:
    """How each pair compares in one column. A missing value neither agrees nor differs."""

    agrees: Bools
    differs: Bools
    slipped: Bools
    """It agrees but for noise."""
    close: Bools
    """It differs, though only as a slip in a number would."""
    unlike: Floats
    information: Floats
    """From 0 to 1, where the shared value picks out this pair alone."""


@dataclass(frozen=True)
class Habit:
    """How a table's duplicates treat one column."""

    kept: float
    """The share of the proven copies that agree in it."""
    shared: float
    """From 0 if records agree with their best partners only by chance, as in the day of entry,
    to 1 if far more often. Then it says something of the thing, and not just of the row."""


def habits_of(ranking: Ranking) -> tuple[list[Habit], int]:
    """The habit of each column, and how many copies were proven by a slip."""
    (a, b), best = ranking.pairs.ends, np.full(len(ranking.population.classes[0]), -np.inf)
    np.maximum.at(best, np.r_[a, b], np.tile(ranking.score, 2))
    rows = np.flatnonzero(ranking.presumed & (ranking.score >= np.minimum(best[a], best[b])))
    evidence = ranking.pairs.evidence[rows]
    unlike, added, substituted = (
        column(ranking.features, evidence, feature)
        for feature in (names.NAMES_UNLIKE, names.ADDED, names.SUBSTITUTED)
    )
    outcomes, habits = list(_outcomes(ranking, evidence)), []
    named = (unlike > 2 / LEVELS) & (added < SLIP)
    copies = np.any([named, *(own.slipped for _, own in outcomes)], axis=0)
    # Schmidt and Schmitt prove nothing, if all else about them differs.
    unlikely = sum(own.agrees * -np.log(max(d.chance, 1e-9)) for d, own in outcomes)
    copies &= (unlikely > FAR_BEYOND_CHANCE) | (sum(own.differs for _, own in outcomes) == 0)
    # Any other pair may be two things, so it only counts where it shows that a column is kept.
    groups = copies, copies | (added >= SLIP) & (substituted < SLIP), np.ones(len(rows), bool)
    for difference, own in outcomes:
        given = own.agrees | own.differs
        supposed = KEPT_AT_FIRST * SUPPOSED_COPIES * (not difference.own_id)
        kept = max(
            (own.agrees[among].sum() + supposed) / (given[among].sum() + SUPPOSED_COPIES)
            for among in groups
        )
        excess = np.log((own.agrees.sum() + 0.5) / (given.sum() * difference.chance + 0.5))
        habits.append(Habit(kept, np.clip(excess / FAR_BEYOND_CHANCE, 0, 1)))
    return habits, int(copies.sum())


def signs_of_copies(
    ranking: Ranking, habits: Sequence[Habit], evidence: Evidence
) -> Iterator[tuple[str, Floats]]:
    """Named values for the pairs with this evidence, which mean the same in any table."""

    def value(feature: Feature) -> Floats:
        given = feature in ranking.features
        return column(ranking.features, evidence, feature) if given else np.zeros(len(evidence))

    translated = translation(ranking.features, evidence)
    for name, feature in OF_AGREEMENT.items():
        yield name, np.maximum(value(feature), translated)
    for name, feature in OF_OTHER_WORDS.items():
        yield name, value(feature) * (1 - translated)
    yield from ((name, value(feature)) for name, feature in AS_THEY_ARE.items())
    yield "name found", np.max([translated, *map(value, vectors.NAME_FOUND)], axis=0)
    sums, highest = dict[str, Floats](), dict[str, Floats]()
    none = np.zeros(len(evidence), np.float32)
    for habit, (difference, own) in zip(habits, _outcomes(ranking, evidence), strict=True):
        cost, lost = -np.log1p(-habit.kept), habit.kept * own.differs
        shared = lost * habit.shared
        for name, added in {
            "given": habit.kept * (own.agrees | own.differs),
            "differing": lost,
            "agreement": own.information,
            "telling agreement": own.information**4,
            "cost of differences": cost * own.differs,
        }.items():
            sums[name] = sums.get(name, none) + added
        for name, found in {
            "same date": own.information * ("date" in difference.sorts),
            "same identifier": own.information * ("identifier" in difference.sorts),
            "worst difference": cost * (own.differs & ~own.close),
            "worst near miss": cost * own.close,
            "other date": lost * ("date" in difference.sorts),
            "other identifier": lost * ("identifier" in difference.sorts),
            "other shared value": shared,
            "other shared date": shared * ("date" in difference.sorts),
            "other place": own.unlike * ("place" in difference.sorts),
        }.items():
            highest[name] = np.maximum(highest.get(name, none), found)
    yield "share that differs", sums.pop("differing") / np.maximum(sums.pop("given"), KEPT_AT_FIRST)
    yield from (sums | highest).items()


def differ_anywhere(ranking: Ranking, evidence: Evidence) -> Bools:
    """Per pair: whether more than noise parts its names, or its values in some column."""
    found = names.has_substitution(ranking.features, evidence)
    for _, own in _outcomes(ranking, evidence):
        found |= own.differs
    return found


def translation(features: Sequence[Feature], evidence: Evidence) -> Floats:
    """How far a model takes the names for the same in other words.

    The fit sees no model, so a translation counts as the same words would.
    """
    found = [column(features, evidence, f) for f in features if f.name == TRANSLATED.name]
    return np.minimum(found[0], 1) if found else np.zeros(len(evidence), np.float32)


def _information(ranking: Ranking, difference: Difference) -> float:
    size = max(len(ranking.population.classes[0]), 2)
    return float(np.log(max(difference.chance, 1 / size)) / -np.log(size))


def _outcomes(ranking: Ranking, evidence: Evidence) -> Iterator[tuple[Difference, Outcome]]:
    """For each column but those of the name. The first stands for none, as a list may have."""
    no = np.zeros(len(evidence), bool)
    yield ranking.differences[0], Outcome(no, no, no, no, 0.0 * no, 0.0 * no)
    for difference in ranking.differences:
        if difference.rare is None:
            continue
        unlike = difference.values(ranking.features, evidence)
        rarity = column(ranking.features, evidence, difference.rare)
        equal, exact = (unlike <= 2 / LEVELS) | (rarity > 0), difference.sorts[0] in EXACT
        near = np.isfinite(unlike) & ~equal
        if difference.substituted:
            near &= column(ranking.features, evidence, difference.substituted) <= GROSS
        else:
            near &= unlike <= (BEYOND_TYPO if exact else GROSS)
        near &= difference.chance < CATEGORIES
        agrees = equal | near & (not exact)
        roughly = np.where(near, 1 - unlike, 0) * _information(ranking, difference) / (1 + exact)
        slipped = near & (difference.sorts[0] in ("text", "word"))
        yield (
            difference,
            Outcome(
                agrees,
                np.isfinite(unlike) & ~agrees,
                slipped,
                near & exact,
                np.nan_to_num(unlike),
                rarity + roughly,
            ),
        )
