"""Mine linking rules, class by class, from labelled pairs."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from kgres.compute.arrays import Bools, Floats, Ints, pair_keys, split_keys
from kgres.errors import InputError
from kgres.kb.model import KnowledgeBase
from kgres.kb.vocabulary import OWL
from kgres.rules.graph import Graph
from kgres.rules.implication import non_redundant
from kgres.rules.lattice import Itemset, cover
from kgres.rules.model import (
    ANY,
    NAME,
    Constraint,
    Distance,
    Identity,
    Path,
    Rule,
    Step,
    link_conclusion,
)
from kgres.rules.values import Values
from kgres.rules.writer import write_rules
from kgres.similarity.dates import day_numbers
from kgres.similarity.quantities import read_numbers

# Every entity may be of these, so they tell no kind of thing from another.
_UNIVERSAL = (OWL + "Thing", OWL + "NamedIndividual")
# Values looked at to tell numbers, dates, short texts and prose apart.
SAMPLE = 200
# Above this mean length a value is prose, whose letters are not worth aligning.
PROSE = 80
# Comparing the closest two values costs the product of their numbers.
MAX_CLOSEST = 8
# Texts that differ by this share have nothing in common, and a rule that allows it reads as noise.
MAX_SHARE = 0.95
# The measure that is 0 where two entities have a neighbour in common, and otherwise 1.
SHARED = "same"


@dataclass(frozen=True)
class Search:
    """The bounds on the search."""

    max_items: int
    """Conditions in a rule."""
    width: int
    """Itemsets kept at each level of the lattice."""
    max_rules: int
    """Rules for a class at each stage."""
    stages: tuple[float, ...]
    """The shares of the tolerance that are allowed in turn."""
    max_classes: int
    max_properties: int
    """The pairs of properties compared: those that most matching pairs have."""
    text_distances: tuple[str, ...]
    always: tuple[str, ...]
    """What is compared beside the aligned properties: names, and perhaps all values pooled."""


QUICK = Search(
    max_items=3,
    width=12,
    max_rules=4,
    stages=(1,),
    max_classes=4,
    max_properties=6,
    text_distances=("words", "spelling"),
    always=(NAME,),
)
"""For the linking loop, where rules are one kind of evidence among several."""
THOROUGH = Search(
    max_items=5,
    width=40,
    max_rules=20,
    stages=(0.05, 0.2, 0.5, 1),
    max_classes=20,
    max_properties=16,
    text_distances=("words", "containment", "trigrams", "tfidf", "spelling"),
    always=(NAME, ANY),
)
"""For rules that are to link by themselves."""


@dataclass(frozen=True)
class Measure:
    """An item-name of the lattice: a distance between a left and a right property."""

    function: str
    """A distance function, or SHARED."""
    left: Step
    right: Step

    def constraint(self, threshold: float) -> Constraint:
        x, y = Path("x", self.left), Path("y", self.right)
        return (
            Identity(x, y) if self.function == SHARED else Distance(self.function, x, y, threshold)
        )


def mine(
    left_kb: KnowledgeBase,
    right_kb: KnowledgeBase,
    left_ids: Ints,
    right_ids: Ints,
    is_match: Bools,
    attribute_pairs: Sequence[tuple[int, int]],
    relationship_pairs: Sequence[tuple[int, int]] = (),
    *,
    min_support: int = 5,
    tolerance: float = 0.05,
    search: Search = QUICK,
) -> list[Rule]:
    """A non-redundant set of linking rules, each with its support and precision on these pairs.

    Names are compared, the aligned attributes, and the names of neighbours over the aligned
    relationships. Both lists hold (left predicate id, right predicate id); `~id` follows a
    relationship backwards. `tolerance` is the share of a rule's pairs that may be labelled as no
    match.
    """
    is_match = np.asarray(is_match, bool)
    if min_support < 1:
        raise InputError(f"The minimum support is {min_support}. Give 1 or more.")
    if not 0 <= tolerance < 1:
        raise InputError(f"The tolerance is {tolerance}. Give a share from 0 to below 1.")
    graph = Graph(left_kb, right_kb)
    a, b = np.asarray(left_ids, np.int64), np.asarray(right_ids, np.int64) + graph.offset
    graph.focus(a, b)
    aligned = _best_filled(
        left_kb, right_kb, a[is_match], b[is_match] - graph.offset,
        [*attribute_pairs, *relationship_pairs], search.max_properties,
    )  # fmt: skip
    steps = [(step_of(left_kb, left), step_of(right_kb, right)) for left, right in aligned]
    steps += [(Step(label), Step(label)) for label in search.always]
    measures = choose_measures(graph, steps, a, b, search)
    matrix = distance_matrix(graph, measures, a, b)
    ceilings = [np.inf if m.function in ("difference", "days") else MAX_SHARE for m in measures]
    tolerances = [tolerance * share for share in search.stages]
    rules = []
    for nodes, rows in _classes(graph, a, b, is_match, min_support, search.max_classes):
        if is_match[rows].all():
            continue  # With no counter-example, any condition at all would pass for a rule.
        itemsets = cover(
            matrix[rows], is_match[rows], ceilings,
            min_support, tolerances, search.max_items, search.width, search.max_rules,
        )  # fmt: skip
        rules += [_as_rule(itemset, nodes, measures) for itemset in itemsets]
    return non_redundant(rules)


def step_of(kb: KnowledgeBase, predicate: int) -> Step:
    return Step(f"<{kb.predicates[max(predicate, ~predicate)]}>", bool(predicate < 0))


def _best_filled(
    left_kb: KnowledgeBase,
    right_kb: KnowledgeBase,
    a: Ints,
    b: Ints,
    aligned: list[tuple[int, int]],
    most: int,
) -> list[tuple[int, int]]:
    if len(aligned) <= most:
        return aligned
    left, right = property_counts(left_kb, a), property_counts(right_kb, b)
    return sorted(aligned, key=lambda pair: -min(left[pair[0]], right[pair[1]]))[:most]


def property_counts(kb: KnowledgeBase, ids: Ints) -> Ints:
    """How many of these entities have each predicate; at `~id`, how many are its object."""
    wanted = np.zeros(len(kb), bool)
    wanted[ids] = True
    counts = np.zeros(2 * len(kb.predicates), int)
    for table, end in (
        (kb.attributes, "entity"),
        (kb.relationships, "subject"),
        (kb.relationships, "object"),
    ):
        held = table.select(end, "predicate").filter(wanted[table[end].to_numpy()]).unique()
        predicates = held["predicate"].to_numpy()
        np.add.at(counts, ~predicates if end == "object" else predicates, 1)
    return counts


def choose_measures(
    graph: Graph, steps: Sequence[tuple[Step, Step]], a: Ints, b: Ints, search: Search
) -> list[Measure]:
    """The distances that suit each pair of properties. One that copies another is left out."""
    measures, seen = [], set()
    for left, right in steps:
        if (
            len(graph.parts) == 1
            and left.label not in (NAME, ANY)
            and graph.neighbours(left).counts(a).any()
        ):
            measures.append(Measure(SHARED, left, right))
        sides = [_of(graph.values(left), a), _of(graph.values(right), b)]
        content = tuple((v.nodes.tobytes(), v.texts.hash().to_numpy().tobytes()) for v in sides)
        if all(len(side.nodes) for side in sides) and content not in seen:
            seen.add(content)
            suited = _suited(sides, search, left.label == ANY)
            measures += [Measure(function, left, right) for function in suited]
    return measures


def _of(values: Values, nodes: Ints) -> Values:
    kept = np.isin(values.nodes, nodes, kind="table")
    return Values(values.nodes[kept], values.texts.filter(kept), values.size)


def _suited(sides: list[Values], search: Search, pooled: bool) -> Sequence[str]:
    texts = pl.concat(side.texts.gather_every(len(side.nodes) // SAMPLE + 1) for side in sides)
    few = not pooled and all(np.bincount(side.nodes).max() <= MAX_CLOSEST for side in sides)
    if few and _mostly(texts.str.contains("[0-9]")):
        if _mostly(day_numbers(texts).is_not_null()):
            return ("days", "spelling")
        # Citations wrap their numbers in punctuation: "(1995)."
        if _mostly(read_numbers(texts.str.strip_chars("()[].,;: "))["number"].is_not_null()):
            measured = _mostly(texts.str.contains(r"[0-9]\.[0-9]|,[0-9]{1,2}\b"), 0.3)
            return ("relative",) if measured else ("difference", "spelling")
    short = few and texts.str.len_bytes().to_numpy().mean() <= PROSE
    return [f for f in search.text_distances if short or f not in ("spelling", "trigrams")]


def _mostly(holds: pl.Series, share: float = 0.8) -> bool:
    return bool(holds.sum() >= share * len(holds))


def distance_matrix(graph: Graph, measures: Sequence[Measure], a: Ints, b: Ints) -> Floats:
    matrix = np.empty((len(a), len(measures)), order="F")
    for at, measure in enumerate(measures):
        if measure.function == SHARED:
            matrix[:, at] = ~graph.meets(measure.constraint(0), {"x": a, "y": b})
        else:
            matrix[:, at] = graph.distances(measure.function, measure.left, measure.right, a, b)
    return matrix


def _as_rule(
    itemset: Itemset, nodes: tuple[tuple[str, str], ...], measures: Sequence[Measure]
) -> Rule:
    conditions = tuple(measures[at].constraint(t) for at, t in itemset.items)
    rule = Rule("", nodes, (), conditions, link_conclusion())
    # Named by content, so that a name still means the same rule after mining again.
    name = f"mined-{hashlib.sha256(write_rules([rule]).encode()).hexdigest()[:6]}"
    return replace(rule, name=name, support=itemset.support, precision=round(itemset.precision, 4))


def telling_types(kb: KnowledgeBase) -> pl.DataFrame:
    universal = [at for at, iri in enumerate(kb.classes) if iri in _UNIVERSAL]
    return kb.types.filter(~pl.col("class").is_in(universal))


def largest_classes(kb: KnowledgeBase) -> Ints:
    """Each entity's most populous stated class, or len(kb.classes) if it has none."""
    entities, classes = (column.to_numpy() for column in telling_types(kb))
    order = np.lexsort((classes, -np.bincount(classes)[classes]))
    typed, first = np.unique(entities[order], return_index=True)
    main = np.full(len(kb), len(kb.classes))
    main[typed] = classes[order][first]
    return main


def _classes(
    graph: Graph, a: Ints, b: Ints, is_match: Bools, min_support: int, most: int
) -> Iterator[tuple[tuple[tuple[str, str], ...], Bools]]:
    """Each class pattern to mine rules for, with a flag for each pair that fits it.

    The commonest pairs of classes come first, then a wildcard for the rest.
    """
    left_kb, right_kb = graph.parts[0][0], graph.parts[-1][0]
    keys = pair_keys(largest_classes(left_kb)[a], largest_classes(right_kb)[b - graph.offset])
    kinds, counts = np.unique(keys[is_match], return_counts=True)
    waiting = is_match.copy()
    for left, right in zip(
        *split_keys(kinds[np.argsort(-counts, kind="stable")][: most - 1]), strict=True
    ):
        labels = [
            f"<{kb.classes[at]}>" if at < len(kb.classes) else ANY
            for kb, at in ((left_kb, left), (right_kb, right))
        ]
        rows = graph.members(labels[0])[a] & graph.members(labels[1])[b]
        if labels != [ANY, ANY] and (waiting & rows).sum() >= min_support:
            waiting &= ~rows
            yield tuple(node for node in zip("xy", labels, strict=True) if node[1] != ANY), rows
    if waiting.sum() >= min_support:
        yield (), np.ones(len(a), bool)
