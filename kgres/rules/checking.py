"""Apply rules: to candidate pairs, or to a whole KB to find what breaks them."""

import difflib
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from kgres.compute.arrays import Bools, Floats, Ints
from kgres.errors import InputError
from kgres.kb.model import KnowledgeBase
from kgres.kb.vocabulary import SAME_AS
from kgres.rules.graph import Graph, Matches, labelled, within
from kgres.rules.matching import ROW, matches, select
from kgres.rules.model import ANY, OWN, Constraint, Distance, Rule, local_name, paths
from kgres.rules.writer import write_constraint


def fires(
    rules: Sequence[Rule],
    left_kb: KnowledgeBase,
    right_kb: KnowledgeBase,
    left_ids: Ints,
    right_ids: Ints,
    links: tuple[Ints, Ints] | None = None,
) -> Bools:
    """A matrix of pairs by rules: whether some match with the pair meets the rule's conditions.

    `rule.verdict` says what follows; a rule without one never fires. `links` are the (left ids,
    right ids) known to be the same, for conditions on shared neighbours. Given one KB twice, a pair
    is tried both ways round.
    """
    graph = Graph(left_kb, right_kb, links)
    a, b = np.asarray(left_ids, np.int64), np.asarray(right_ids, np.int64) + graph.offset
    if all(len(rule.variables) == 2 for rule in rules):
        graph.focus(a, b)
    return fired(graph, rules, a, b)


def fired(graph: Graph, rules: Sequence[Rule], a: Ints, b: Ints) -> Bools:
    """As `fires`, for nodes of a graph whose prepared values the caller wants to keep."""
    result = _one_way(graph, rules, a, b)
    if len(graph.parts) == 1:
        lopsided = [at for at, rule in enumerate(rules) if not _symmetric(rule)]
        result[:, lopsided] |= _one_way(graph, [rules[at] for at in lopsided], b, a)
    return result


def _symmetric(rule: Rule) -> bool:
    """Whether the rule plainly says the same with its two variables exchanged."""
    if len(rule.variables) != 2 or rule.edges:
        return False
    classes = [{label for v, label in rule.nodes if v == side} for side in rule.variables]
    sides = [list(paths(constraint)) for constraint in rule.conditions + rule.conclusions]
    return classes[0] == classes[1] and all(
        len({path.variable for path in both}) == 2 and both[0].step == both[1].step
        for both in sides
    )


def _one_way(graph: Graph, rules: Sequence[Rule], a: Ints, b: Ints) -> Bools:
    result = np.zeros((len(a), len(rules)), bool)
    # Mined rules share their comparisons, so each is made once a pair (Certus's table T).
    table: dict[tuple[tuple[str, str], Distance], Floats] = {}
    for column, rule in enumerate(rules):
        if rule.pair is None:
            continue
        found = {ROW: np.arange(len(a)), rule.pair[0]: a, rule.pair[1]: b}
        for variable, label in rule.nodes:
            if variable in rule.pair:
                found = select(found, graph.members(label)[found[variable]])
        rest: list[Constraint] = []
        for condition in rule.conditions:
            if isinstance(condition, Distance) and all(
                p.variable in found for p in paths(condition)
            ):
                key = rule.pair, replace(condition, threshold=0, negated=False)
                known = table.setdefault(key, np.full(len(a), -1.0))
                new = select(found, known[found[ROW]] < 0)
                if len(new[ROW]):
                    known[new[ROW]] = graph.measure(condition, new)
                found = select(found, within(condition, known[found[ROW]]))
            else:
                rest.append(condition)
        for batch in matches(graph, replace(rule, conditions=tuple(rest)), found):
            result[batch[ROW], column] = True
    return result


def violations(rule: Rule, kb: KnowledgeBase) -> pl.DataFrame:
    """The matches that meet a rule's conditions and break a conclusion.

    There is a column of IRIs for each variable, and `broken conclusion`. For a linking rule these
    are the duplicates that no owl:sameAs joins yet. A pair that breaks a symmetric rule comes once.
    """
    check_vocabulary([rule], kb, kb)
    graph = Graph(kb, kb)
    schema = dict.fromkeys([*rule.variables, "broken conclusion"], pl.String)
    frames = [pl.DataFrame(schema=schema)]
    for conclusion, found in _broken(graph, rule):
        columns = {v: kb.entities["iri"].gather(found[v]) for v in rule.variables}
        reason = pl.lit(write_constraint(conclusion)).alias("broken conclusion")
        frames.append(pl.DataFrame(columns).with_columns(reason))
    return pl.concat(frames).unique().sort(list(schema))


def _broken(graph: Graph, rule: Rule) -> Iterator[tuple[Constraint, Matches]]:
    # Only entities known to be the same can break a rejecting rule, and they are quick to list.
    also = [replace(rule.conclusions[0], negated=False)] if rule.verdict == "different" else []
    mirrored = _symmetric(rule)
    for found in matches(graph, rule, also=also):
        if mirrored:
            found = select(found, found[rule.variables[0]] <= found[rule.variables[1]])
        for conclusion in rule.conclusions:
            broken = select(found, ~graph.meets(conclusion, found))
            if len(broken[ROW]):
                yield conclusion, broken


def check_vocabulary(
    rules: Sequence[Rule], left_kb: KnowledgeBase, right_kb: KnowledgeBase
) -> None:
    """Refuse a rule that names a class or property that its KB lacks: it would never fire."""
    for rule in rules:
        sides = dict(zip(rule.pair or (), ([left_kb], [right_kb]), strict=False))
        used = [(variable, label, "class") for variable, label in rule.nodes]
        used += [("", edge.label, "property") for edge in rule.edges]
        used += [
            (path.variable, path.step.label, "property")
            for constraint in rule.conditions + rule.conclusions
            for path in paths(constraint)
            if path.step
        ]
        for variable, label, kind in used:
            kbs = sides.get(variable, [left_kb, right_kb])
            iris = [iri for kb in kbs for iri in (kb.classes if kind == "class" else kb.predicates)]
            iris += [SAME_AS] * any(kb.same_as.height for kb in kbs if kind == "property")
            if label in (ANY, *OWN) or labelled(label, iris):
                continue
            names = {f"<{iri}>" if label.startswith("<") else local_name(iri) for iri in iris}
            close = difflib.get_close_matches(label, sorted(names), 3, 0)
            where = "the data"
            if left_kb is not right_kb and len(kbs) == 1:
                where = "the left KB" if kbs[0] is left_kb else "the right KB"
            remedy = f"The closest are {', '.join(close)}." if close else "Write * in its place."
            raise InputError(
                f"{rule.place or 'Rules'}: The rule {rule.name} names the {kind} {label}, "
                f"which {where} does not have. {remedy}"
            )


def violation_table(rules: Sequence[Rule], kb: KnowledgeBase) -> pl.DataFrame:
    """A row for each violation: `rule name`, `broken conclusion`, and each variable's IRI."""
    named = (violations(r, kb).with_columns(pl.lit(r.name).alias("rule name")) for r in rules)
    first = "rule name", "broken conclusion"
    return pl.concat(named, how="diagonal").select(*first, pl.exclude(*first))
