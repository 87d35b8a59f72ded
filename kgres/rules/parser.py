"""Read a rule file. docs/rules.md describes the language."""

import json
import math
import re
from dataclasses import dataclass, field, replace
from typing import NoReturn

from kgres.errors import InputError
from kgres.rules.model import (
    ANY,
    DISTANCES,
    IRI,
    OWN,
    UNBOUNDED,
    Constant,
    Constraint,
    Distance,
    Edge,
    Identity,
    Operand,
    Path,
    Rule,
    Step,
)

_TOKEN = re.compile(
    r"""(?P<comment>\#.*)
    |(?P<text>"(?:[^"\\]|\\.)*")
    |(?P<iri><(?!=)[^<>\s]+>)
    |(?P<number>-?(?:\d+\.\d+|\.?\d+)(?:[eE][-+]?\d+)?(?![\w-]))
    |(?P<word>@?\w[\w%-]*(?::[\w%-]*)?)
    |(?P<sign><=|>=|!=|\S)""",
    re.VERBOSE,
)
_ESCAPE = re.compile(r"\\u([0-9A-Fa-f]{4})")
_CONSTRAINT = "a constraint such as edits(x.title, y.title) <= 2, x.zip = y.zip or same(x, y)"


class _Line:
    """The tokens of one line, read from the left."""

    def __init__(self, text: str, place: str, prefixes: dict[str, str]) -> None:
        self.place, self.prefixes = place, prefixes
        found = ((m.lastgroup or "", m.group()) for m in _TOKEN.finditer(text))
        self.tokens = [token for token in found if token[0] != "comment"]

    def fail(self, message: str) -> NoReturn:
        raise InputError(f"{self.place}: {message}")

    def expected(self, what: str) -> NoReturn:
        if self.peek()[1] == '"':
            self.fail('A text has no closing quote. End it with ".')
        found = f"Found {self.peek()[1]!r}" if self.tokens else "The line ends too early"
        self.fail(f"{found}. Write {what}.")

    def peek(self, ahead: int = 0) -> tuple[str, str]:
        return self.tokens[ahead] if ahead < len(self.tokens) else ("", "")

    def accept(self, *texts: str) -> str:
        return self.tokens.pop(0)[1] if self.peek()[1] in texts else ""

    def need(self, text: str) -> None:
        if not self.accept(text):
            self.expected(f"{text!r} here")

    def take(self, kind: str, what: str) -> str:
        if self.peek()[0] != kind:
            self.expected(what)
        return self.tokens.pop(0)[1]

    def number(self, what: str, most: float = math.inf) -> float:
        number = float(self.take("number", what))
        if not 0 <= number <= most or math.isinf(number):
            self.fail(f"{number:g} is out of range. Write {what}.")
        return number

    def variable(self) -> str:
        if not self.peek()[1].isidentifier():
            self.expected("a variable such as x")
        return self.tokens.pop(0)[1]

    def at_iri(self) -> bool:
        kind, text = self.peek()
        return kind == "iri" or (kind == "word" and ":" in text)

    def iri(self) -> str:
        kind, text = self.tokens.pop(0)
        if kind == "iri":
            return _ESCAPE.sub(lambda code: chr(int(code[1], 16)), text[1:-1])
        prefix, local = text.split(":")
        if prefix not in self.prefixes:
            self.fail(
                f"The prefix {prefix}: is unknown. Add a line 'prefix {prefix}: <IRI>' above, "
                "or put a whole IRI in angle brackets."
            )
        return self.prefixes[prefix] + local

    def label(self) -> str:
        if self.at_iri():
            return f"<{self.iri()}>"
        if self.peek()[1].startswith("@"):
            self.expected(f"a name without @; only x.{', x.'.join(OWN)} have one")
        return self.accept(ANY) or self.take("word", "a local name, prefix:name, <IRI> or *")

    def path(self) -> Path:
        variable = self.variable()
        if not self.accept("."):
            return Path(variable)
        if own := self.accept(*OWN):
            return Path(variable, Step(own))
        inverse = bool(self.accept("^"))
        step = Step(self.label(), inverse)
        if self.peek(1)[1] == IRI and self.accept(".") and self.accept(IRI):
            step = replace(step, iris=True)
        if self.peek()[1] == ".":
            self.fail("A path has one step. Name the entity between, as in 'match x author a'.")
        return Path(variable, step)

    def value(self) -> Operand:
        kind, text = self.peek()
        if self.accept(ANY):
            return Constant(None)
        if kind == "number":
            return Constant(self.take(kind, ""))
        if kind == "text":
            try:
                return Constant(json.loads(self.take(kind, ""), strict=False))
            except ValueError:
                self.fail(f"{text} holds an unknown escape. Write a backslash as \\\\.")
        if self.at_iri():
            self.fail(f"{text} is an entity. Compare entities with same(x.property, {text}).")
        if not text.isidentifier():
            self.expected(_CONSTRAINT)
        path = self.path()
        if path.step is None:
            self.fail(
                f"{text} is no value. Write {text}.property, a text in double quotes, or "
                "same(x, y) to compare entities."
            )
        if self.accept("*"):
            return replace(path, step=replace(path.step, factor=self.number("a factor")))
        return path

    def entity(self) -> Operand:
        if self.at_iri():
            return Constant(self.iri())
        path = self.path()
        if path.step and (path.step.label in OWN or path.step.iris):
            own = IRI if path.step.iris else path.step.label
            self.fail(f"{own} gives a value, and is no entity. Write x.{own} = y.{own}.")
        return path

    def sides(self, left: Operand, right: Operand) -> tuple[Path, Operand]:
        if isinstance(left, Path):
            return left, right
        if not isinstance(right, Path):
            self.fail("Both sides are constants. Use a variable, as in x.title, on one side.")
        return right, left

    def constraint(self) -> Constraint:
        if self.peek(1)[1] != "." and (word := self.accept("same", "different")):
            if not self.accept("("):
                return Identity(Path("x"), Path("y"), word == "different")
            left = self.entity()
            self.need(",")
            right = self.entity()
            self.need(")")
            return Identity(*self.sides(left, right), word == "different")
        if self.peek(1)[1] == "(":
            return self.distance()
        left = self.value()
        sign = self.accept("=", "!=") or self.expected(f"= or != here, or {_CONSTRAINT}")
        function = "difference" if self.peek()[0] == "number" else "exact"
        return Distance(function, *self.sides(left, self.value()), 0.0, sign == "!=")

    def distance(self) -> Distance:
        if self.peek()[1] not in DISTANCES:
            self.expected(f"one of the distances {', '.join(DISTANCES)}")
        function = self.tokens.pop(0)[1]
        self.need("(")
        left = self.value()
        self.need(",")
        right = self.value()
        self.need(")")
        sign = self.accept("<=", ">") or self.expected("<= or > and a threshold")
        if function in UNBOUNDED:
            threshold = self.number("a threshold of 0 or more")
        else:
            threshold = self.number(f"a threshold from 0 to 1 for {function}", 1)
        sides = self.sides(left, right)
        if isinstance(sides[1], Constant) and (text := sides[1].text) is not None:
            if function in ("difference", "relative") and not re.search(r"\d", text):
                self.fail(f"{text!r} is no number. Give {function} a number.")
            if function == "days" and not re.match(r"\d{4}-\d\d-\d\d", text):
                self.fail(f'{text!r} is no date. Write it as "1999-12-31".')
        return Distance(function, *sides, threshold, sign == ">")


@dataclass
class _Draft:
    rule: Rule
    section: str = ""
    """The keyword that "and" continues."""
    used: dict[str, str] = field(default_factory=dict)
    """Where each variable of a constraint first stands."""

    def read(self, line: _Line) -> None:
        while line.tokens:
            if line.accept("support"):
                support = int(line.number("a count"))
                line.need("precision")
                precision = line.number("a share from 0 to 1", 1)
                self.rule = replace(self.rule, support=support, precision=precision)
                continue
            if line.accept("must-agree"):
                self.rule = replace(self.rule, must_agree=True)
                continue
            if keyword := line.accept("match", "if", "then"):
                self.section = keyword
            elif not (self.section and line.accept("and", ",")):
                hint = " (for 'or', write a second rule)" if line.peek()[1] == "or" else ""
                line.expected(f"match, if, and, then or rule{hint}")
            if self.section == "match":
                self.pattern(line)
                continue
            constraint = line.constraint()
            if self.section == "if":
                self.rule = replace(self.rule, conditions=(*self.rule.conditions, constraint))
            else:
                self.rule = replace(self.rule, conclusions=(*self.rule.conclusions, constraint))
            for side in (constraint.left, constraint.right):
                if isinstance(side, Path):
                    self.used.setdefault(side.variable, line.place)

    def pattern(self, line: _Line) -> None:
        subject = line.variable()
        if line.accept("a"):
            self.rule = replace(self.rule, nodes=(*self.rule.nodes, (subject, line.label())))
        else:
            edge = Edge(subject, line.label(), line.variable())
            self.rule = replace(self.rule, edges=(*self.rule.edges, edge))

    def finish(self) -> Rule:
        rule = self.rule
        if not rule.conclusions:
            raise InputError(
                f"{rule.place}: The rule {rule.name} concludes nothing. "
                "Add a line such as 'then same'."
            )
        known = {"x", "y", *(variable for variable, _ in rule.nodes)}
        known |= {end for edge in rule.edges for end in (edge.subject, edge.object)}
        for variable, place in self.used.items():
            if variable not in known:
                raise InputError(
                    f"{place}: The variable {variable} is not in the pattern. "
                    f"Add 'match {variable} a *', or correct the name."
                )
        if rule.must_agree and rule.verdict != "different":
            raise InputError(
                f"{rule.place}: The rule {rule.name} rejects no pair. Delete its line 'must-agree'."
            )
        if rule.verdict == "same" and not rule.conditions and not rule.edges:
            raise InputError(
                f"{rule.place}: The rule {rule.name} would link every pair. Add an 'if' line."
            )
        return rule


def parse_rules(text: str, source_name: str) -> list[Rule]:
    """The rules in a file's text. A mistake raises an InputError with its line and a remedy."""
    prefixes: dict[str, str] = {}
    drafts: dict[str, _Draft] = {}
    draft = None
    for number, raw in enumerate(re.split(r"\r\n?|\n", text.removeprefix("\ufeff")), 1):
        line = _Line(raw, f"{source_name}, line {number}", prefixes)
        if line.accept("prefix", "PREFIX", "@prefix"):
            if not line.peek()[1].endswith(":") or line.peek(1)[0] != "iri":
                line.expected("prefix ex: <http://example.org/>")
            prefix = line.take("word", "a prefix such as ex:")[:-1]
            prefixes[prefix] = line.iri()
            line.accept(".")
        elif line.accept("rule"):
            kind = "number" if line.peek()[0] == "number" else "word"
            name = line.take(kind, "a name, as in 'rule same-title'").removesuffix(":")
            line.accept(":")
            if name in drafts:
                line.fail(f"The name {name} is taken by an earlier rule. Choose another.")
            draft = drafts[name] = _Draft(Rule(name, (), (), (), (), place=line.place))
        if draft:
            draft.read(line)
        elif line.tokens:
            line.expected("'rule NAME' to begin a rule")
    return [draft.finish() for draft in drafts.values()]
