"""What a rule is: a graph pattern, conditions and conclusions (Certus, section 4.1).

A label is held as a rule file spells it once prefixes are expanded: `<IRI>`, a bare local name, the
wildcard, or one of `OWN`.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

ANY = "*"
# What an entity has without a property of that name.
OWN = NAME, IRI, PLACE = "@name", "@iri", "@place"

# The distance functions, each with the words that a sentence uses for "at most t" and "over t".
DISTANCES = {
    "exact": ("are equal", "differ"),
    "canonical": ("are the same value", "are not the same value"),
    "edits": ("are within {} edits", "are more than {} edits apart"),
    "spelling": ("differ in at most {} of their letters", "differ in over {} of their letters"),
    "jaro_winkler": (
        "are within a Jaro-Winkler distance of {}",
        "are beyond a Jaro-Winkler distance of {}",
    ),
    "words": ("differ in at most {} of their words", "differ in over {} of their words"),
    "containment": (
        "differ in at most {} of the shorter one's words",
        "differ in over {} of the shorter one's words",
    ),
    "trigrams": ("differ in at most {} of their 3-grams", "differ in over {} of their 3-grams"),
    "tfidf": ("are within a TF-IDF distance of {}", "are beyond a TF-IDF distance of {}"),
    "difference": ("differ by at most {}", "differ by more than {}"),
    "relative": ("differ by at most {} of the larger", "differ by over {} of the larger"),
    "days": ("are within {} days", "are more than {} days apart"),
    "metres": ("are within {} metres", "are more than {} metres apart"),
    "meaning": ("agree", "disagree"),
}
UNBOUNDED = ("edits", "difference", "days", "relative", "metres")  # The others lie between 0 and 1.


@dataclass(frozen=True)
class Step:
    """An attribute or a relationship, which `inverse` follows backwards."""

    label: str
    inverse: bool = False
    iris: bool = False
    """Whether the entities that it leads to count by their IRIs, not by their names."""
    factor: float = 1.0
    """On its numbers, where their unit is not written."""


@dataclass(frozen=True)
class Path:
    """A pattern variable, or what one step from it reaches."""

    variable: str
    step: Step | None = None


@dataclass(frozen=True)
class Constant:
    """A value in a distance constraint (None is the wildcard), or an IRI in an identity one."""

    text: str | None


Operand = Path | Constant


@dataclass(frozen=True)
class Distance:
    """Both values exist and lie within the threshold, or beyond it if `negated`."""

    function: str
    left: Path
    right: Operand
    threshold: float
    negated: bool = False


@dataclass(frozen=True)
class Identity:
    """Both sides reach the same real-world entity; if `negated`, only different ones."""

    left: Path
    right: Operand
    negated: bool = False


Constraint = Distance | Identity


@dataclass(frozen=True)
class Edge:
    subject: str
    label: str
    object: str


@dataclass(frozen=True)
class Rule:
    """Every match of the pattern that meets all conditions meets all conclusions."""

    name: str
    nodes: tuple[tuple[str, str], ...]
    """(variable, class). A variable that is not listed matches any entity."""
    edges: tuple[Edge, ...]
    conditions: tuple[Constraint, ...]
    conclusions: tuple[Constraint, ...]
    support: int | None = None
    """Of a mined rule: the matching pairs that it fired on."""
    precision: float | None = None
    must_agree: bool = False
    """Whether it stands for a column that must agree. Votes outrank such a rule."""
    place: str = field(default="", compare=False)
    """File and line, for messages."""

    @property
    def pair(self) -> tuple[str, str] | None:
        """The left and the right variable, if the rule links or rejects pairs."""
        match self.conclusions:
            case [Identity(Path(left, None), Path(right, None))] if left != right:
                return left, right
        return None

    @property
    def verdict(self) -> Literal["same", "different"] | None:
        """What the rule says of a pair, or None if it only constrains data."""
        if self.pair is None:
            return None
        return "different" if self.conclusions[0].negated else "same"

    @property
    def variables(self) -> tuple[str, ...]:
        found = [*(self.pair or ()), *(variable for variable, _ in self.nodes)]
        found += [end for edge in self.edges for end in (edge.subject, edge.object)]
        found += [path.variable for c in self.conditions + self.conclusions for path in paths(c)]
        return tuple(dict.fromkeys(found))


def paths(constraint: Constraint) -> Iterator[Path]:
    return (side for side in (constraint.left, constraint.right) if isinstance(side, Path))


def local_name(iri: str) -> str:
    return re.split(r"[/#:]", iri.rstrip("/#"))[-1]


def link_conclusion() -> tuple[Constraint, ...]:
    return (Identity(Path("x"), Path("y")),)
