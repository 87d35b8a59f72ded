"""Subjugation, implication and non-redundant sets (Certus, section 4.2)."""

from collections.abc import Iterable, Sequence

from kgres.rules.model import ANY, Constraint, Distance, Identity, Rule


def subjugates(loose: Iterable[Constraint], tight: Sequence[Constraint]) -> bool:
    """Whether every match that meets `tight` meets `loose`: fewer constraints, and wider ones."""
    return all(any(_follows(wanted, given) for given in tight) for wanted in loose)


def _follows(wanted: Constraint, given: Constraint) -> bool:
    # Every distance function is symmetric, so the order of the sides does not matter.
    if {wanted.left, wanted.right} != {given.left, given.right} or wanted.negated != given.negated:
        return False
    if isinstance(wanted, Distance) and isinstance(given, Distance):
        slack = wanted.threshold - given.threshold
        return wanted.function == given.function and (slack <= 0 if wanted.negated else slack >= 0)
    return isinstance(wanted, Identity) and isinstance(given, Identity)


def _applies(general: Rule, special: Rule) -> bool:
    """Whether each match of the special pattern is one of the general, variable for variable."""
    if general.pair and special.pair and general.pair == special.pair[::-1]:
        return False  # Across two KBs these put each variable on the other side.
    return (
        set(general.variables) <= set(special.variables)
        and all(node[1] == ANY or node in special.nodes for node in general.nodes)
        and all(
            any(
                (edge.subject, edge.object) == (other.subject, other.object)
                and edge.label in (ANY, other.label)
                for other in special.edges
            )
            for edge in general.edges
        )
    )


def implies(rules: Sequence[Rule], rule: Rule) -> bool:
    """Whether `rule` follows by reflexivity, augmentation and transitivity (Table 2).

    This is sound. Like the paper's inference rules, it is not complete.
    """
    known = list(rule.conditions)
    waiting = [other for other in rules if _applies(other, rule)]
    while ready := [other for other in waiting if subjugates(other.conditions, known)]:
        known += [conclusion for other in ready for conclusion in other.conclusions]
        waiting = [other for other in waiting if other not in ready]
    return subjugates(rule.conclusions, known)


def non_redundant(rules: Sequence[Rule]) -> list[Rule]:
    """The rules that the others do not imply, in their order. Of equal rules the first stays."""
    kept = list(rules)
    for at in reversed(range(len(kept))):
        others = kept[:at] + kept[at + 1 :]
        # A linking rule acts on pairs by itself, so only its own kind can stand in for it.
        if implies([r for r in others if kept[at].verdict in (None, r.verdict)], kept[at]):
            kept = others
    return kept
