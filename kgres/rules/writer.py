"""Rules as a rule file, and as English."""

import json
import re
from collections.abc import Iterable
from urllib.parse import unquote

from kgres.rules.model import (
    ANY,
    DISTANCES,
    IRI,
    NAME,
    PLACE,
    Constant,
    Constraint,
    Distance,
    Identity,
    Operand,
    Path,
    Rule,
    local_name,
)

_SHARES = ("spelling", "words", "containment", "trigrams", "relative")


def write_rules(rules: Iterable[Rule]) -> str:
    """A rule file that parses to the same rules, each with its sentence as a comment."""
    return "\n".join(f"# {' '.join(sentence(rule).split())}\n{_rule(rule)}" for rule in rules)


def _rule(rule: Rule) -> str:
    lines = [f"match {variable} a {_label(label)}" for variable, label in rule.nodes]
    lines += [f"match {edge.subject} {_label(edge.label)} {edge.object}" for edge in rule.edges]
    for keyword, constraints in (("if", rule.conditions), ("then", rule.conclusions)):
        lines += [
            f"{'and' if at else keyword} {write_constraint(constraint)}"
            for at, constraint in enumerate(constraints)
        ]
    if rule.support is not None and rule.precision is not None:
        lines.append(f"support {rule.support} precision {_number(rule.precision)}")
    if rule.must_agree:
        lines.append("must-agree")
    return "\n  ".join([f"rule {rule.name}", *lines]) + "\n"


def write_constraint(constraint: Constraint) -> str:
    entity = isinstance(constraint, Identity)
    left, right = _operand(constraint.left, entity), _operand(constraint.right, entity)
    if isinstance(constraint, Identity):
        return f"{'different' if constraint.negated else 'same'}({left}, {right})"
    if constraint.function == "exact" and constraint.threshold == 0:
        return f"{left} {'!=' if constraint.negated else '='} {right}"
    sign = ">" if constraint.negated else "<="
    return f"{constraint.function}({left}, {right}) {sign} {_number(constraint.threshold)}"


def _number(number: float) -> str:
    return repr(float(number)).removesuffix(".0")


def _label(label: str) -> str:
    if not label.startswith("<"):
        return label
    return "<" + re.sub(r"[<>\s\\]|^=", lambda m: f"\\u{ord(m[0]):04X}", label[1:-1]) + ">"


def _operand(operand: Operand, entity: bool) -> str:
    if isinstance(operand, Constant):
        if operand.text is None:
            return ANY
        return _label(f"<{operand.text}>") if entity else _quoted(operand.text)
    if operand.step is None:
        return operand.variable
    step = operand.step
    path = f"{operand.variable}.{'^' * step.inverse}{_label(step.label)}" + f".{IRI}" * step.iris
    return path + f" * {_number(step.factor)}" * (step.factor != 1)


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def sentence(rule: Rule) -> str:
    """The rule in English."""
    given = [f"{v} is of class {_word(label)}" for v, label in rule.nodes if label != ANY]
    given += [
        f"{edge.subject} {'is related to' if edge.label == ANY else 'has ' + _word(edge.label)} "
        f"{edge.object}"
        for edge in rule.edges
    ]
    given += map(_clause, rule.conditions)
    then = ", and ".join(map(_clause, rule.conclusions))
    return f"If {', and '.join(given)}, then {then}." if given else f"Always, {then}."


def _word(label: str) -> str:
    if label.startswith("<"):
        label = local_name(label[1:-1])
    return {NAME: "name", IRI: "IRI", PLACE: "place", ANY: "values"}.get(label) or unquote(label)


def _phrase(operand: Operand, entity: bool) -> str:
    if isinstance(operand, Constant):
        return _operand(operand, entity)
    if operand.step is None:
        return operand.variable
    if operand.step.inverse:
        return f"what has {operand.variable} as {_word(operand.step.label)}"
    times = f" times {operand.step.factor:g}" * (operand.step.factor != 1)
    return f"{operand.variable}'s {_word(operand.step.label)}{times}"


def _clause(constraint: Constraint) -> str:
    entity = isinstance(constraint, Identity)
    left, right = _phrase(constraint.left, entity), _phrase(constraint.right, entity)
    if isinstance(constraint, Identity):
        return f"{left} and {right} are {'different' if constraint.negated else 'the same'}"
    if not isinstance(constraint.right, Path) and constraint.right.text is None:
        return f"{left} {'differs from every value' if constraint.negated else 'is given'}"
    return f"{left} and {right} {_comparison(constraint)}"


def _comparison(constraint: Distance) -> str:
    function, threshold = constraint.function, constraint.threshold
    if threshold == 0 and not constraint.negated:
        if function in ("edits", "spelling", "jaro_winkler"):
            return "are spelled alike"
        if function in ("words", "tfidf"):
            return "have the same words"
        if function in ("difference", "relative", "days"):
            return "are equal"
    if threshold == 0 and constraint.negated and function in ("difference", "relative", "days"):
        return "are different " + ("days" if function == "days" else "numbers")
    amount = f"{threshold * 100:g}%" if function in _SHARES else f"{threshold:g}"
    text = DISTANCES[function][constraint.negated].format(amount)
    return re.sub(r" 1 (edit|day|metre)s", r" 1 \1", text)
