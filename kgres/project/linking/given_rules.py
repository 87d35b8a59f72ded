"""The rules that a user brings: those in files, and one for each column that must agree."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TypeAlias

from kgres.errors import InputError
from kgres.kb.auxiliary import described
from kgres.kb.model import KnowledgeBase
from kgres.kb.rows import distinct_titles, find_properties, short_title, title_of
from kgres.kb.titles import words_of
from kgres.reading.columns import no_column
from kgres.reading.files import only_document
from kgres.reading.options import ReadOptions
from kgres.reading.text import read_text
from kgres.rules import model
from kgres.rules.model import Constraint, Distance, Identity, Rule, Step

RuleFiles: TypeAlias = "str | PathLike[str] | Sequence[str | PathLike[str]] | None"

_FLAG = "--must-agree"


def rule_paths(files: RuleFiles) -> list[Path]:
    return [Path(file) for file in ([files] if isinstance(files, str | PathLike) else files or ())]


def read_rules(files: RuleFiles) -> list[Rule]:
    rules: dict[str, Rule] = {}
    for path in rule_paths(files):
        from kgres.rules.parser import parse_rules  # Most jobs have no rules.

        with only_document(path) as document:
            found = parse_rules("".join(read_text(document, ReadOptions(), [])), str(path))
        if not found:
            raise InputError(f"{path} holds no rule. Write one, starting with `rule NAME`.")
        for rule in found:
            if (earlier := rules.setdefault(rule.name, rule)) != rule:
                raise InputError(
                    f"{rule.place}: The name {rule.name} is taken in {earlier.place}. Change one."
                )
    return list(rules.values())


def fitted_rules(
    written: list[Rule],
    must_agree: str | Sequence[str],
    left: KnowledgeBase,
    right: KnowledgeBase,
    notes: list[str],
) -> list[Rule]:
    """The written rules, checked against the KBs, and those for the columns that must agree."""
    if written:
        from kgres.rules.checking import check_vocabulary

        check_vocabulary(written, left, right)
    notes += [
        f"{rule.name} neither links nor rejects. Use it with `kgres rules check`."
        for rule in written
        if rule.verdict is None
    ]
    return [*written, *agreement_rules(must_agree, left, right)]


def agreement_rules(
    columns: str | Sequence[str], left: KnowledgeBase, right: KnowledgeBase
) -> list[Rule]:
    """A rejecting rule for each COLUMN or LEFT=RIGHT. Give one KB twice for its duplicates."""
    pairs = []
    for text in filter(None, [columns] if isinstance(columns, str) else columns):
        one, other = _properties(text, left, right)
        # Two rows of one source have the same column.
        pairs += [(one, other), (one, one), (other, other)] if left is right else [(one, other)]
    rules = [_rule(left, one, right, other) for one, other in dict.fromkeys(pairs)]
    names = distinct_titles([rule.name for rule in rules], "-2")
    return [replace(rule, name=name) for rule, name in zip(rules, names, strict=True)]


def agreeing_columns(
    rules: Sequence[Rule], left: KnowledgeBase, right: KnowledgeBase
) -> list[tuple[str, str]]:
    """The way back from `agreement_rules`: the left and right title of each rule that it made."""
    found = []
    for rule in rules:
        if rule.must_agree and rule.conditions:
            steps = [path.step for path in model.paths(rule.conditions[0]) if path.step]
            one, other = (
                title_of(kb.base, step.label.strip("<>"))
                for kb, step in zip((left, right), steps, strict=False)
            )
            found.append((one, other))
    return found


def _properties(text: str, left: KnowledgeBase, right: KnowledgeBase) -> tuple[int, int]:
    """The ids of the left and the right property that COLUMN or LEFT=RIGHT names.

    A title or an IRI may itself hold an =, so each way to cut the text is tried.
    """
    cuts = [(text[:at].strip(), text[at + 1 :].strip()) for at, c in enumerate(text) if c == "="]
    names = next(
        (
            (one, other)
            for one, other in [(text, text), *cuts]
            if find_properties(left, [one]) and find_properties(right, [other])
        ),
        cuts[0] if cuts else (text, text),
    )
    found = []
    for side, name, kb in zip(("left", "right"), names, (left, right), strict=True):
        if not (meant := find_properties(kb, [name])):
            error = no_column(name, [kb], _FLAG, "" if left is right else f" on the {side}")
            remedy = " If the two sides call it differently, write LEFT=RIGHT."
            raise InputError(str(error) + remedy * (left is not right and not cuts))
        if len(meant) > 1:
            either = " or ".join(title_of(kb.base, kb.predicates[at]) for at in meant)
            raise InputError(f"{name} could be {either}. Give {_FLAG} one of those.")
        found.append(meant[0])
    return found[0], found[1]


def _rule(left: KnowledgeBase, one: int, right: KnowledgeBase, other: int) -> Rule:
    sides = (left, one), (right, other)
    titles = [short_title(title_of(kb.base, kb.predicates[at])) for kb, at in sides]
    words = dict.fromkeys("-".join(words_of(title)) for title in titles)
    x, y = (
        model.Path(variable, Step(f"<{kb.predicates[at]}>"))
        for variable, (kb, at) in zip("xy", sides, strict=True)
    )
    different = Identity(model.Path("x"), model.Path("y"), negated=True)
    name, conditions = "-".join(["must-agree", *words]), tuple(_conditions(sides, x, y))
    return Rule(name, (), (), conditions, (different,), must_agree=True)


def _conditions(
    sides: Sequence[tuple[KnowledgeBase, int]], x: model.Path, y: model.Path
) -> Iterator[Constraint]:
    """The conditions under which a pair disagrees on two properties, and so is rejected.

    Values disagree by their meaning. Entities do if they are not known to be the same, and their
    names disagree too.
    """
    if any(at in kb.attributes["predicate"] for kb, at in sides):
        yield Distance("meaning", x, y, 0, negated=True)
        return
    yield Identity(x, y, negated=True)
    telling = (
        ((kb.entities["name"] != "").to_numpy() | described(kb))[
            kb.relationships.filter(predicate=at)["object"].to_numpy()
        ]
        for kb, at in sides
    )
    if all(targets.any() for targets in telling):  # Of mere IRIs there is nothing else to compare.
        yield Distance("meaning", x, y, 0, negated=True)
