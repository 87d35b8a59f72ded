"""What tells a copy of a record from a look-alike: the values that they share, and that differ.

A copy differs by noise, and a look-alike by a substitution. But another date may be another show,
or only the day on which a row was entered. The table itself says which: two rows that differ by a
slip are copies, as the members of a series never do, and so show which columns copies keep.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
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
# A copy may word a text anew, or give a later amount.
GIVEN_ANEW = ("text", "number")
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
    "same but for a number": names.BUT_FOR_NUMBER,
    "shared code": vectors.SAME_CODE,
}
# The signs that are summed over the columns, and those of which the highest counts.
SUMMED = "given", "share that differs", "agreement", "telling agreement", "cost of differences"
HIGHEST = (
    *("same date", "same identifier", "worst difference", "worst near miss", "other date"),
    *("other identifier", "other shared value", "other shared date", "other place"),
    "surplus of differences",
)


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
    surplus: float
    """How many times as often as proven copies the best pairs differ in it. The surplus are
    look-alikes, such as a chain's branches. It is 0 in a column that tells nothing."""


def habits_of(ranking: Ranking) -> tuple[dict[Difference, Habit], int]:
    """The habit of each column, and how many copies were proven by a slip."""
    (a, b), best = ranking.pairs.ends, np.full(len(ranking.population.classes[0]), -np.inf)
    np.maximum.at(best, np.r_[a, b], np.tile(ranking.score, 2))
    rows = np.flatnonzero(ranking.presumed & (ranking.score >= np.minimum(best[a], best[b])))
    evidence = ranking.pairs.evidence[rows]
    unlike, added, substituted = (
        column(ranking.features, evidence, feature)
        for feature in (names.NAMES_UNLIKE, names.ADDED, names.SUBSTITUTED)
    )
    outcomes, habits = list(_outcomes(ranking, evidence)), {}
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
        surplus = (own.differs & ~own.close).sum() / ((1 - kept) * given.sum() + 0.5)
        surplus *= difference.telling and difference.sorts[0] not in GIVEN_ANEW
        habits[difference] = Habit(kept, np.clip(excess / FAR_BEYOND_CHANCE, 0, 1), surplus)
    return habits, int(copies.sum())


def signs_of_copies(
    ranking: Ranking,
    habits: Mapping[Difference, Habit],
    evidence: Evidence,
    mean: Callable[[Floats | Bools], Floats],
) -> dict[str, Floats]:
    """Named values for some merges, which mean the same in any table.

    `evidence` is that of their pairs, and `mean` takes a value of the pairs to the merges.
    """

    def value(feature: Feature) -> Floats:
        given = feature in ranking.features
        return column(ranking.features, evidence, feature) if given else np.zeros(len(evidence))

    translated = translation(ranking.features, evidence)
    signs = {name: mean(np.maximum(value(f), translated)) for name, f in OF_AGREEMENT.items()}
    signs |= {name: mean(value(f) * (1 - translated)) for name, f in OF_OTHER_WORDS.items()}
    signs |= {name: mean(value(feature)) for name, feature in AS_THEY_ARE.items()}
    signs["name found"] = mean(np.max([translated, *map(value, vectors.NAME_FOUND)], axis=0))
    signs |= dict.fromkeys((*SUMMED, *HIGHEST), 0 * signs["name found"])
    for difference, own in _outcomes(ranking, evidence):
        habit, given = habits[difference], mean(own.agrees | own.differs)
        # A row that lacks its date must not dilute what two dates say, and so join two shows.
        differs, close, unlike = (
            mean(values) / given.clip(1e-6) for values in (own.differs, own.close, own.unlike)
        )
        cost, lost = -np.log1p(-habit.kept), habit.kept * differs
        date, identifier, place = (s in difference.sorts for s in ("date", "identifier", "place"))
        information = mean(own.information)
        for name, found in {
            "given": habit.kept * given,
            "share that differs": lost * given,
            "agreement": information,
            "telling agreement": mean(own.information**4),
            "cost of differences": cost * differs,
            "same date": information * date,
            "same identifier": information * identifier,
            "worst difference": cost * (differs - close),
            "worst near miss": cost * close,
            "other date": lost * date,
            "other identifier": lost * identifier,
            "other shared value": lost * habit.shared,
            "other shared date": lost * habit.shared * date,
            "other place": unlike * place,
            "surplus of differences": np.log(max(habit.surplus, 1)) * (differs - close),
        }.items():
            signs[name] = (np.add if name in SUMMED else np.maximum)(signs[name], found)
    given = np.maximum(signs.pop("given"), KEPT_AT_FIRST)
    return signs | {"share that differs": signs["share that differs"] / given}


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
    """For each column but those of the name."""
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
