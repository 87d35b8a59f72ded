"""Match a rule's pattern by homomorphism, a bounded batch of matches at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from kgres.compute.arrays import Bools, Ints, batches
from kgres.errors import InputError
from kgres.kb.adjacency import Lists
from kgres.rules.distances import CLOSEST, DECIMALS
from kgres.rules.graph import Graph, Matches, intersect
from kgres.rules.model import Constraint, Distance, Edge, Identity, Path, Rule, Step, paths

# Partial matches held at once, for each variable of the pattern.
BATCH = 500_000
# Pairing two variables that no edge or equality joins is quadratic. This many take minutes.
MAX_UNJOINED = 400_000_000
# The pairs with an equal value are held all at once. This many take some gigabytes.
MAX_JOINED = 50_000_000

ROW = ""
"""Not a variable: a column that callers use to trace matches back to where they began."""


class TooBroadError(InputError):
    """A pattern has too many matches to try."""


@dataclass(frozen=True)
class _Open:
    """What is still to be tested."""

    nodes: tuple[tuple[str, str], ...]
    edges: tuple[Edge, ...]
    constraints: tuple[Constraint, ...]
    limit: int


def matches(
    graph: Graph,
    rule: Rule,
    start: Matches | None = None,
    also: Sequence[Constraint] = (),
    limit: int | None = None,
) -> Iterator[Matches]:
    """The matches that meet the rule's conditions and `also`, and that extend those in `start`.

    A step that needs more than `limit` comparisons raises a TooBroadError.
    """
    todo = _Open(rule.nodes, rule.edges, (*also, *rule.conditions), limit or MAX_UNJOINED)
    return _extend(graph, rule, start or {ROW: np.zeros(1, int)}, todo)


def select(found: Matches, rows: Ints | Bools | slice) -> Matches:
    return {variable: nodes[rows] for variable, nodes in found.items()}


def _extend(graph: Graph, rule: Rule, found: Matches, todo: _Open) -> Iterator[Matches]:
    found, todo = _test(graph, found, todo)
    if not len(found[ROW]):
        return
    free = [variable for variable in rule.variables if variable not in found]
    if not free:
        yield found
        return
    variable, options, keys, todo = _next_variable(graph, rule, found, free, todo)
    for part in batches(options.counts(keys), BATCH):
        rows, nodes = options.expand(keys[part])
        longer = select(select(found, part), rows) | {variable: nodes}
        yield from _extend(graph, rule, longer, todo)


def _test(graph: Graph, found: Matches, todo: _Open) -> tuple[Matches, _Open]:
    """Keep the matches that pass each test on the variables bound so far.

    Gives those, and the tests that must wait for more variables.
    """
    nodes, edges, constraints = [], [], []
    for variable, label in todo.nodes:
        if variable in found:
            found = select(found, graph.members(label)[found[variable]])
        else:
            nodes.append((variable, label))
    for edge in todo.edges:
        if edge.subject in found and edge.object in found:
            found = select(found, _joined(graph, edge, found[edge.subject], found[edge.object]))
        else:
            edges.append(edge)
    for constraint in todo.constraints:
        if all(path.variable in found for path in paths(constraint)):
            found = select(found, graph.meets(constraint, found))
        else:
            constraints.append(constraint)
    return found, _Open(tuple(nodes), tuple(edges), tuple(constraints), todo.limit)


def _joined(graph: Graph, edge: Edge, a: Ints, b: Ints) -> Bools:
    itself = Lists(np.arange(graph.size + 1), np.arange(graph.size))
    joined = intersect(graph.neighbours(Step(edge.label)), itself, a, b)
    # No edge runs between two KBs, so there one to an entity known to be the same will do.
    across = np.flatnonzero((a < graph.offset) != (b < graph.offset))
    if len(across):
        a, b, itself = a[across], b[across], graph.reach(None)
        joined[across] = intersect(graph.reach(Step(edge.label)), itself, a, b)
        joined[across] |= intersect(graph.reach(Step(edge.label, True)), itself, b, a)
    return joined


def _next_variable(
    graph: Graph, rule: Rule, found: Matches, free: list[str], todo: _Open
) -> tuple[str, Lists, Ints, _Open]:
    """Choose the variable to bind next: by an edge, else by an equality, else against all nodes.

    Gives it, lists of the nodes that it may stand for, which list each match takes, and the tests
    that are then left.
    """
    # The right entity of a pair goes last, so a variable that both reach lies in the left KB.
    last = rule.pair[1] if rule.pair else None
    for bound in sorted(found, key=lambda variable: variable == last):
        for edge in todo.edges:
            if bound in (edge.subject, edge.object):
                forward = bound == edge.subject
                rest = replace(todo, edges=tuple(e for e in todo.edges if e != edge))
                options = graph.neighbours(Step(edge.label, not forward))
                return edge.object if forward else edge.subject, options, found[bound], rest
    for constraint in todo.constraints:
        if isinstance(constraint.right, Path) and _is_equality(constraint):
            for ours, theirs in (
                (constraint.left, constraint.right),
                (constraint.right, constraint.left),
            ):
                if ours.variable in found:
                    nodes = _alone(graph, theirs.variable, todo)
                    options = _equal(
                        graph, rule, constraint, ours, theirs, found, nodes, todo.limit
                    )
                    return theirs.variable, options, found[ours.variable], todo
    nodes = _alone(graph, free[0], todo)
    _refuse(rule, len(nodes) * len(found[ROW]), todo.limit)
    return free[0], Lists(np.array([0, len(nodes)]), nodes), np.zeros(len(found[ROW]), int), todo


def _refuse(rule: Rule, count: int, limit: int) -> None:
    if count > limit:
        raise TooBroadError(
            f"{rule.place or 'Rules'}: The rule {rule.name} needs {count:,} comparisons. Narrow it "
            "with a class, an edge, or a condition with = or same(...) on a rare value."
        )


def _alone(graph: Graph, variable: str, todo: _Open) -> Ints:
    """The nodes that pass the tests on this variable alone, and have the values that it needs."""
    nodes = _test(graph, {variable: np.arange(graph.size)}, todo)[0][variable]
    for constraint in todo.constraints:
        for path in paths(constraint):
            if isinstance(constraint, Distance) and path.variable == variable and path.step:
                nodes = nodes[np.isin(nodes, graph.values(path.step).nodes)]
    return nodes


def _is_equality(constraint: Constraint) -> bool:
    if constraint.negated:
        return False
    return isinstance(constraint, Identity) or (
        constraint.function in CLOSEST.keys() - {"metres", "meaning"} and constraint.threshold == 0
    )


def _equal(
    graph: Graph,
    rule: Rule,
    constraint: Constraint,
    ours: Path,
    theirs: Path,
    found: Matches,
    nodes: Ints,
    limit: int,
) -> Lists:
    """For each bound node, those of `nodes` that share a value or an entity with it."""

    def keyed(path: Path, owners: Ints, name: str) -> pl.DataFrame:
        if isinstance(constraint, Identity):
            lists = graph.reach(path.step)
        else:
            assert path.step
            lists = getattr(graph.values(path.step), CLOSEST[constraint.function][0])
        rows, keys = lists.expand(owners)
        if keys.dtype.names:  # "500 g" may equal "0.5 kg" or "500"; the test that follows decides
            forms = np.r_[keys["number"], keys["number"] / keys["size"]].round(DECIMALS) + 0.0
            return pl.DataFrame({name: np.tile(owners[rows], 2), "key": forms}).unique()
        column = pl.Series(keys.tolist(), dtype=pl.String) if keys.dtype == object else keys
        return pl.DataFrame({name: owners[rows], "key": column})

    first, second = keyed(ours, np.unique(found[ours.variable]), "a"), keyed(theirs, nodes, "b")
    sizes = first["key"].value_counts().join(second["key"].value_counts(), on="key")
    _refuse(
        rule,
        int((sizes["count"].cast(pl.Int64) * sizes["count_right"]).sum()),
        min(limit, MAX_JOINED),
    )
    pairs = first.join(second, on="key").select("a", "b").unique().sort("a", "b")
    return Lists.of(pairs["a"].to_numpy(), pairs["b"].to_numpy(), graph.size)
