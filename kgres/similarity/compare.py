"""Compare two entities' values of one attribute, in the way that suits the attribute's kind."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from kgres.compute import sparse
from kgres.compute.arrays import Bools, Floats, Ints, distinct, unsigned
from kgres.compute.kernels import kernel
from kgres.compute.sparse import Matrix
from kgres.similarity.dates import DAY, MONTH, YEAR
from kgres.similarity.edits import edits_between
from kgres.similarity.literals import Literals
from kgres.similarity.meanings import Meanings
from kgres.similarity.places import EARTH_RADIUS, haversine

Kind = Literal["text", "word", "identifier", "number", "date", "place"]

# Pairings of values that are compared for one pair of entities. Beyond them only equal ones count.
MAX_FEWER, MAX_PAIRINGS = 20, 400
# An attribute is of a kind when this share of its values read as such. The rest count as text.
TYPED_SHARE = 0.6
# Codes identify when this share of them are distinct; others are categories, such as "A4".
UNIQUE_SHARE = 0.5
# Texts this short are mostly one word, in which a single typo changes most of the 3-grams.
WORD_CHARACTERS = 10
# The most that unequal values can be alike, so that equality always stands out.
NEAR = 0.8
# A unit's conversion, and the rounding that comes with it, leaves this relative difference.
ROUNDING = 0.005
# Surveys of one place differ by this many metres, however close the next place is.
SURVEY_METRES = 20.0
# The density of places around one is taken from the distance to so many others.
NEARBY_PLACES = 8
# So many of a task's numbers or dates tell how they are spread.
QUANTILES = 2_000


@dataclass(frozen=True, eq=False)
class Comparison:
    """The values of one attribute on the entities of both KBs, and how to compare them."""

    values: Matrix
    """Entities by literals."""
    kind: Kind = "text"
    measure: Floats | None = None
    """Per cell of `values`: its number on the left KB's scale, its date, or the metres within
    which a place has one other on average."""
    ordered: Floats | None = None
    """All numbers or dates, sorted: two are close when few others lie between them."""
    factor: float = 1.0
    """What the right KB's numbers were multiplied by."""
    view: Matrix | Meanings | None = None
    """Unit vectors of the literals, to compare texts by in place of their spelling."""


@dataclass(frozen=True, eq=False)
class Scale:
    """What a `Comparison` took from all of a task's values, to compare further ones by."""

    kind: Kind
    factor: float
    values: Floats
    """Quantiles of the numbers or dates; or the places, as `on_sphere` gives them."""

    @cached_property
    def tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self.values)


def scale_of(literals: Literals, how: Comparison) -> Scale:
    if how.kind == "place":
        return _scale_of_places(literals, how.values.indices)
    ordered = np.zeros(0) if how.ordered is None else how.ordered
    return Scale(how.kind, how.factor, ordered[:: len(ordered) // QUANTILES + 1].copy())


def scaled(literals: Literals, values: Matrix, boundary: int, scale: Scale) -> Comparison:
    """As `comparison`, but on the scale of an earlier task."""
    cells = values.indices
    if scale.kind == "place":
        return Comparison(values, "place", _spacing(literals, cells, scale))
    if scale.kind not in ("date", "number"):
        return Comparison(values, scale.kind)
    read = (literals.date if scale.kind == "date" else literals.number)[cells]
    read[values.indptr[boundary] :] *= scale.factor
    return Comparison(values, scale.kind, read, scale.values, scale.factor)


def comparison(literals: Literals, values: Matrix, boundary: int) -> Comparison:
    """Find the kind from the values. `boundary` is the first entity of the right KB."""
    cells, cut = values.indices, int(values.indptr[boundary])
    sides = [side for side in (np.s_[:cut], np.s_[cut:]) if len(cells[side])]

    def mostly(holds: Bools) -> bool:
        return all(np.count_nonzero(holds[s]) > TYPED_SHARE * len(holds[s]) for s in sides)

    def varied() -> bool:
        return all(len(distinct(cells[s])) > UNIQUE_SHARE * len(cells[s]) for s in sides)

    def ordering(kind: Kind, read: Floats) -> Comparison:
        return Comparison(values, kind, read, np.sort(read[np.isfinite(read)]))

    if not sides:
        return Comparison(values)
    if mostly(np.isfinite(literals.latitude.take(cells))):
        return Comparison(
            values, "place", _spacing(literals, cells, _scale_of_places(literals, cells))
        )
    if mostly(np.isfinite(dates := literals.date.take(cells))):
        return ordering("date", dates)
    lengths = literals.letters.starts[1:].take(cells) - literals.letters.starts.take(cells)
    if mostly(np.isfinite(numbers := literals.number.take(cells))):
        # Long whole numbers of one length are ids, of which a near one is no nearer in meaning.
        usual = np.median(lengths)
        if not (usual >= 5 and mostly((lengths == usual) & (numbers % 1 == 0)) and varied()):
            return ordering("number", numbers)
    if mostly(literals.coded.take(cells)) and varied():
        return Comparison(values, "identifier")
    return Comparison(values, "word" if mostly(lengths <= WORD_CHARACTERS) else "text")


def with_conversion(how: Comparison, boundary: int, left: Ints, right: Ints) -> Comparison:
    """Convert the right KB's numbers, if these likely matches mostly differ by one factor."""
    if how.kind != "number" or how.measure is None:
        return how
    starts = how.values.indptr
    both = (starts[left + 1] > starts[left]) & (starts[right + 1] > starts[right])
    with np.errstate(all="ignore"):
        ratios = np.log(how.measure[starts[left[both]]] / how.measure[starts[right[both]]])
    ratios = np.sort(ratios[np.isfinite(ratios)])
    within = np.searchsorted(ratios, ratios + 4 * ROUNDING) - np.arange(len(ratios))
    if within.max(initial=0) < max(3, len(ratios) / 5):
        return how
    factor = np.exp(ratios[within.argmax() + within.max() // 2])
    if abs(factor - 1) < 4 * ROUNDING:
        return how
    measure = how.measure * np.where(np.arange(how.values.nnz) < starts[boundary], 1, factor)
    ordered = np.sort(measure[np.isfinite(measure)])
    return replace(how, measure=measure, ordered=ordered, factor=float(factor))


@dataclass(frozen=True, eq=False)
class Compared:
    similarity: Floats
    """NaN where a value is missing. Halfway between the best pairing and the mean, over the
    values of the side that has fewer, of each one's best."""
    best: Floats
    rarity: Floats
    """Of the best pairing's value, if its two literals are equal."""
    first: Ints
    second: Ints
    """The literals of the best pairing; 0 where a value is missing."""


def compare(literals: Literals, how: Comparison, left: Ints, right: Ints) -> Compared:
    """Compare each value of a `left` entity with each value of its `right` one."""
    starts, values = how.values.indptr, how.values.indices
    counts = starts[left + 1] - starts[left], starts[right + 1] - starts[right]
    fewer = np.minimum(np.minimum(*counts), MAX_FEWER).astype(np.int32)
    more = np.minimum(np.maximum(*counts), MAX_PAIRINGS // np.maximum(fewer, 1)).astype(np.int32)
    cells = np.empty((2, (fewer * more).sum()), np.int32)
    _pair_cells(unsigned(starts), unsigned(left), unsigned(right), fewer, more, cells)
    one, other = (values.take(cell).astype(np.int32, copy=False) for cell in cells)
    each = _similarity(literals, how, cells, one, other).astype(np.float32, copy=False)
    if how.factor == 1:
        each[literals.canonical.take(one) == literals.canonical.take(other)] = 1
    found = np.full((3, len(left)), [[np.nan], [np.nan], [0]], np.float32)
    chosen = np.zeros((2, len(left)), np.int32)
    _best_pairings(fewer, more, one, other, each, literals.rarity, found, chosen)
    (similarity, best, rarity), (first, second) = found, chosen
    for at in np.flatnonzero((fewer * more < counts[0] * counts[1].astype(float)) & (best < 1)):
        one, other = (how.values[[entity[at]]].indices for entity in (left, right))
        forms = literals.canonical[one], literals.canonical[other]
        _, ones, others = np.intersect1d(forms[0], forms[1], return_indices=True)
        if len(ones):
            first[at], second[at] = one[ones[0]], other[others[0]]
            similarity[at] += (1 - best[at]) / 2
            best[at], rarity[at] = 1, literals.rarity[first[at]]
    return Compared(similarity, best, rarity, first, second)


@kernel
def _pair_cells(
    starts: Ints, left: Ints, right: Ints, fewer: Ints, more: Ints, cells: Ints
) -> None:
    """List the pairings, pair by pair and then by the value of the side that has fewer."""
    at = 0
    for pair in range(len(left)):
        one, other = starts[left[pair]], starts[right[pair]]
        turned = starts[left[pair] + 1] - one > starts[right[pair] + 1] - other
        for outer in range(fewer[pair]):
            for inner in range(more[pair]):
                cells[0, at] = one + (inner if turned else outer)
                cells[1, at] = other + (outer if turned else inner)
                at += 1


@kernel
def _best_pairings(
    fewer: Ints,
    more: Ints,
    one: Ints,
    other: Ints,
    each: Floats,
    rarity: Floats,
    found: Floats,
    chosen: Ints,
) -> None:
    """Reduce `each` pairing's similarity to the fields of `Compared`."""
    at = 0
    for pair in range(len(fewer)):
        top, most, total = at, np.float32(-np.inf), np.float32(0)
        for _ in range(fewer[pair]):
            best = each[at]
            for _ in range(more[pair]):
                # Of several equal values, the rarest is the best.
                merit = each[at] + rarity[one[at]] if each[at] == 1 else each[at]
                if merit > most:
                    top, most = at, merit
                best, at = max(best, each[at]), at + 1
            total += best
        if fewer[pair]:
            found[0, pair] = (total / fewer[pair] + each[top]) / 2
            found[1, pair], found[2, pair] = each[top], most - each[top]
            chosen[0, pair], chosen[1, pair] = one[top], other[top]


def _similarity(
    literals: Literals, how: Comparison, cells: Ints, first: Ints, second: Ints
) -> Floats:
    """Per pairing of two `cells`, which hold these literals: how alike they are."""
    if isinstance(how.view, Meanings):
        return how.view.closeness(first, second)
    if how.view is not None:
        return sparse.row_dots(how.view, how.view, first, second)
    if how.kind == "text":
        return literals.spelling(first, second)
    if how.measure is None:
        spelling, starts = literals.spelling(first, second), literals.letters.starts
        edits = edits_between(literals.letters, first, second).astype(np.float32)
        longer = np.maximum(*(starts[ids + 1] - starts[ids] for ids in (first, second))).clip(1)
        typo = np.where(edits <= 2, np.clip(1 - 2 * edits / longer, 0, NEAR), 0)
        typo *= ~literals.ideographic(first, second)
        # Spaces aside, the same letters; but homophones of an unspaced script only sound alike.
        return np.where(
            (edits == 0) & (how.kind == "identifier"), 1, np.maximum(typo, NEAR * spelling)
        )
    one, other = (how.measure[cell] for cell in cells)
    if how.kind == "place":
        metres = haversine(
            *(
                axis[ids]
                for ids in (first, second)
                for axis in (literals.latitude, literals.longitude)
            )
        )
        # The number of places that chance puts as near: a thousandth gives 1, and ten give 0.
        chance = np.maximum(metres - SURVEY_METRES, 1e-3) ** 2 / (one * other)
        closeness = np.clip((1 - np.log10(chance)) / 4, 0, 1)
    else:
        assert how.ordered is not None
        low = np.searchsorted(how.ordered, np.minimum(one, other), "left")
        between = np.searchsorted(how.ordered, np.maximum(one, other), "right") - low
        # 0 for the distance of two random values, nearing 1 as a hundredth of them lie between.
        closeness = np.clip(np.log(0.5 * len(how.ordered) / np.maximum(between, 1)) / 4, 0, 1)
        if how.kind == "date":
            closeness = _dates(literals, first, second, NEAR * closeness / 2)
        else:
            units = literals.dimension[first], literals.dimension[second]
            rounded = how.factor != 1 or (np.minimum(*units) > 0)
            same = np.abs(one - other) <= rounded * ROUNDING * np.abs(one)
            comparable = (units[0] == units[1]) | (np.minimum(*units) == 0)
            closeness = np.where(same, 1, NEAR * closeness) * comparable
    untyped = ~np.isfinite(one + other)
    closeness[untyped] = literals.spelling(first[untyped], second[untyped])
    measured: Floats = closeness
    return measured


def _dates(literals: Literals, first: Ints, second: Ints, otherwise: Floats) -> Floats:
    """Dates agree as far as the vaguer one goes. A swap of day and month, or one typo, is near."""
    one, other = (np.nan_to_num(literals.date[ids]).astype(np.int64) for ids in (first, second))
    unit = np.nan_to_num(np.maximum(literals.precision[first], literals.precision[second]), nan=1)
    swapped = one // YEAR * YEAR + one % MONTH * MONTH + one // MONTH % MONTH
    # Years of two digits are read as 19xx, so a full date may be out by a century.
    near = ((one - other) % (100 * YEAR) == 0) | ((swapped - other) % (100 * YEAR) == 0)
    typo = sum((one // 10**n - other // 10**n) % 10 != 0 for n in range(8)) == 1
    exact = np.where(near, NEAR, np.where(typo, 0.6, otherwise))
    return np.where(unit == DAY, exact, np.where(one // unit == other // unit, 1, otherwise))


def on_sphere(literals: Literals, points: Ints) -> Floats:
    """Coordinates in metres from the earth's centre, in which near points are near anywhere."""
    north, east = np.radians(literals.latitude[points]), np.radians(literals.longitude[points])
    axes = np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)
    position: Floats = EARTH_RADIUS * np.column_stack(axes)
    return position


def _scale_of_places(literals: Literals, cells: Ints) -> Scale:
    points = distinct(cells[np.isfinite(literals.latitude[cells])])
    return Scale("place", 1.0, on_sphere(literals, points))


def _spacing(literals: Literals, cells: Ints, scale: Scale) -> Floats:
    located, tree = np.isfinite(literals.latitude[cells]), scale.tree
    spacing = np.full(len(cells), np.nan)
    reach = tree.query(on_sphere(literals, cells[located]), [min(NEARBY_PLACES + 1, tree.n)])[0]
    spacing[located] = np.maximum(reach[:, 0] / np.sqrt(NEARBY_PLACES / 2), SURVEY_METRES)
    return spacing
