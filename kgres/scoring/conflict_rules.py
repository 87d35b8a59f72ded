"""Word the scorer's conflicts as rejecting rules, which a person can read, accept or drop.

The scorer's similarities follow the data, as TF-IDF and the density of places do, so no one
distance is theirs. Each wording is therefore tried on the pairs: it must fire on no link, and on
nearly the same pairs as the conflict.
"""

from collections import Counter
from collections.abc import Iterator
from decimal import ROUND_CEILING, Context
from itertools import product

import numpy as np

from kgres.compute.arrays import Bools, Floats, Ints
from kgres.ergraph.attributes import OWN_ID
from kgres.kb.model import KnowledgeBase
from kgres.rules.graph import Graph
from kgres.rules.model import IRI, NAME, PLACE, Constant, Distance, Identity, Path, Rule, Step
from kgres.scoring.ranking import Conflict
from kgres.scoring.resolution import Resolution
from kgres.scoring.task import Task
from kgres.similarity.places import coordinate_axis

# The distances that are tried. Of equally good ones, the first is taken.
FUNCTIONS = (
    *("canonical", "metres", "days", "relative", "difference"),
    *("spelling", "words", "trigrams", "tfidf"),
)
# A rule and its conflict may differ on this share of the conflict's pairs.
MAX_MISFIT = 0.2
# Pairs that are no links are sampled down to about this many.
SAMPLE = 20_000
# A value that so many links differ in, and no conflicting pair has, stands for "unknown".
MIN_PLACEHOLDER_LINKS = 3


def conflict_rules(task: Task, resolution: Resolution) -> list[Rule]:
    """A rule for each conflict that one can say faithfully."""
    if not resolution.summary.conflicts:
        return []
    linked, names = resolution.probability > 0.5, [f.name for f in resolution.features]
    rows = np.flatnonzero(linked | (task.draw(*resolution.pairs.ends) < SAMPLE / len(linked)))
    graph, (a, b) = Graph(task.left, task.right), resolution.pairs.ends_at(rows)
    ends = a.astype(np.int64), b.astype(np.int64) + graph.offset
    graph.focus(*ends)
    rules = []
    for conflict in resolution.summary.conflicts:
        fires = resolution.pairs.evidence[rows, names.index(conflict.feature)] > 0
        wordings = _wordings(task, graph, conflict, ends, fires, linked[rows] & ~fires)
        misfit, conditions = min(wordings, key=lambda found: found[0], default=(np.inf, ()))
        if misfit <= MAX_MISFIT * fires.sum():
            different = Identity(Path("x"), Path("y"), negated=True)
            support = int(linked.sum())
            rules.append(Rule(conflict.name, (), (), conditions, (different,), support))
    return rules


def _wordings(
    task: Task,
    graph: Graph,
    conflict: Conflict,
    ends: tuple[Ints, Ints],
    fires: Bools,
    links: Bools,
) -> Iterator[tuple[float, tuple[Distance, ...]]]:
    """The conditions that spare all `links`, each with how often it is not the conflict."""
    for left, right in product(
        _steps(task.left, conflict.left), _steps(task.right, conflict.right)
    ):
        paths = Path("x", left), Path("y", right)
        differing = links & (graph.distances("canonical", left, right, *ends) > 0)
        unknown = [
            Distance("exact", path, Constant(text), 0, negated=True)
            for path, step, nodes in zip(paths, (left, right), ends, strict=True)
            for text in _placeholders(graph, step, nodes, differing, fires)
        ]
        matches = dict(zip("xy", ends, strict=True))
        known = np.all([graph.meets(c, matches) for c in unknown], axis=0)
        for function, step in _measures(graph, left, right, ends, links):
            found = graph.distances(function, left, step, *ends)
            for given, exceptions in ((True, []), (known, unknown)):
                threshold = _rounded_up(float(np.nanmax(found[links & given], initial=0)))
                if np.isfinite(threshold):
                    condition = Distance(function, paths[0], Path("y", step), threshold, True)
                    misfit = ((found > threshold) & given) != fires
                    yield float(misfit.sum()), (condition, *exceptions)


def _rounded_up(distance: float) -> float:
    """To two digits, so that a person can read it."""
    return float(Context(prec=2, rounding=ROUND_CEILING).create_decimal(str(distance)))


def _steps(kb: KnowledgeBase, path: tuple[str, ...]) -> list[Step]:
    """The ways in which a rule may reach an attribute of the scorer."""
    if not path:
        return [Step(NAME), *(Step(f"<{kb.predicates[at]}>") for at in kb.name_predicates[:1])]
    if path == (OWN_ID,):
        return [Step(IRI)]
    if len(path) == 2 and all(map(coordinate_axis, path)):
        return [Step(PLACE)]
    label = f"<{path[0]}>"
    literal = {kb.predicates[at] for at in kb.attributes["predicate"].unique()}
    return [Step(label)] if path[0] in literal else [Step(label), Step(label, iris=True)]


def _measures(
    graph: Graph, left: Step, right: Step, ends: tuple[Ints, Ints], links: Bools
) -> Iterator[tuple[str, Step]]:
    """Each distance; and one with a factor, if the links show the right side's unit to differ."""
    yield from ((function, right) for function in FUNCTIONS)
    one, other = (
        _first_numbers(graph, step, nodes[links])
        for step, nodes in zip((left, right), ends, strict=True)
    )
    given = (one > 0) & (other > 0)
    if given.any():
        factor = float(f"{np.median(one[given] / other[given]):.3g}")
        yield "relative", Step(right.label, factor=factor)


def _first_numbers(graph: Graph, step: Step, nodes: Ints) -> Floats:
    lists, numbers = graph.values(step).numbers, np.full(len(nodes), np.nan)
    rows, items = lists.expand(nodes)
    numbers[rows[::-1]] = items["number"][::-1]
    return numbers


def _placeholders(
    graph: Graph, step: Step, nodes: Ints, differing: Bools, fires: Bools
) -> list[str]:
    raw = graph.values(step).raw
    counts = Counter(raw.expand(nodes[differing])[1].tolist())
    seen = set(raw.expand(nodes[fires])[1].tolist())
    return [t for t, n in counts.most_common(2) if n >= MIN_PLACEHOLDER_LINKS and t not in seen]
