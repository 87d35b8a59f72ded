"""An action in words: what it did, and to which entities."""

from collections import Counter
from dataclasses import dataclass
from itertools import takewhile
from typing import Literal

from kgres.kb.rows import find_entity, known_as
from kgres.project.asking.choices import MAX_CHOICES
from kgres.project.reviewing.facts import name_of
from kgres.project.reviewing.origins import origin_of
from kgres.scoring.task import Task
from kgres.store.actions import Action
from kgres.store.log import Entry
from kgres.wording import cut

Verb = Literal[
    "same",
    "different",
    "unsure",
    "none",
    "no match",
    "confirmed",
    "taken out",
    "split off",
    "merged",
]
# A sentence names so many entities of each part, each cut to this length.
MAX_NAMED, MAX_LENGTH = 3, 80


@dataclass(frozen=True)
class Named:
    side: int
    iri: str
    name: str
    """Its name or its nearest literals, or else its id."""
    id: str
    """Its table's own id, or else ""."""
    origin: str
    """Its source or its table, if its KB has several."""
    present: bool

    def __str__(self) -> str:
        origin = "" if self.id.startswith(f"{self.origin}/") else self.origin
        marks = ", ".join(mark for mark in (self.id, origin) if mark not in ("", self.name))
        return cut(self.name, MAX_LENGTH) + (f" ({cut(marks, MAX_LENGTH)})" if marks else "")


@dataclass(frozen=True)
class Deed:
    action: Action
    verb: Verb
    subjects: list[Named]
    """The entity that was asked about, or the first few records that were acted on."""
    others: list[Named]
    """What it was compared with, or what was chosen for it."""
    count: int = 1
    """How many subjects there are in all."""

    @property
    def note(self) -> str:
        return next((entry.note for entry in self.action.entries if entry.note), "")

    @property
    def present(self) -> bool:
        return all(one.present for one in (*self.subjects, *self.others))

    @property
    def pair(self) -> tuple[str, str] | None:
        """The pair that tells most of an answer: one that was called the same, or the one asked."""
        if self.action.kind != "answer" or self.verb == "no match" or not self.present:
            return None
        return (
            max(self.action.answers, key=lambda entry: entry.answer == "same")[:2]
            if self.others
            else None
        )

    @property
    def parts(self) -> list[str | Named]:
        """The pieces of its sentence."""
        more = [f"{self.count - len(self.subjects):,} more"] * (self.count > len(self.subjects))
        subjects = _listed([*self.subjects, *more])
        if self.verb == "confirmed":
            return ["The cluster of ", *subjects, " was confirmed"]
        if self.verb == "merged":
            return ["The cluster of ", *subjects, " was merged with that of ", *self.others]
        if self.action.kind != "answer":
            return [*subjects, f" {'were' if self.count > 1 else 'was'} {self.verb}"]
        return [f"Saved “{self.verb}” for ", *_listed([*self.subjects, *self.others])]

    @property
    def sentence(self) -> str:
        return "".join(map(str, self.parts))


def _listed(items: list[str | Named]) -> list[str | Named]:
    return [part for item in items for part in (" and ", item)][1:]


def named(task: Task, side: int, iri: str) -> Named:
    entity = find_entity(kb := (task.left, task.right)[side], iri)
    id = known_as(kb, iri)
    if entity < 0:
        return Named(side, iri, id, "", "", False)
    name = name_of(task, side, entity) or id
    return Named(side, iri, name, "" if id == iri else id, origin_of(kb, entity), True)


def deed_of(task: Task, action: Action) -> Deed:
    if action.kind == "answer":
        return _answered(task, action)
    first, answers = action.first, action.answers
    if action.kind == "merge":
        return Deed(action, "merged", [named(task, 0, first.left)], [named(task, 0, first.right)])
    if action.kind == "confirm":
        return Deed(action, "confirmed", [named(task, 0, first.left)], [])
    apart = [entry for entry in answers if entry.answer == "different"]
    degrees = Counter(end for entry in apart for end in entry[:2])
    if action.kind == "split" and first.answer == "same":
        joined = takewhile(lambda entry: entry.answer == "same", answers)
        iris = list(dict.fromkeys(end for entry in joined for end in entry[:2]))
    else:  # Each record that was chosen differs from all the others.
        iris = [iri for iri, degree in degrees.items() if degree == max(degrees.values())]
    verb: Verb = "split off" if action.kind == "split" else "taken out"
    return Deed(action, verb, [named(task, 0, iri) for iri in iris[:MAX_NAMED]], [], len(iris))


def _answered(task: Task, action: Action) -> Deed:
    answers, shown = action.answers, action.shown
    if alone := next((entry for entry in answers if entry.unmatched), None):
        return Deed(
            action, "no match", [named(task, int(not alone.left), alone.left or alone.right)], []
        )
    same = [entry for entry in answers if entry.answer == "same"]
    asked: list[Entry] = shown or same or answers
    # The entity that was asked about is the one that all these pairs have.
    side = int(any(entry.left != asked[0].left for entry in (*asked, *same)))
    subject = named(task, side, asked[0][:2][side])
    told = same or (asked if len(asked) == 1 else [])
    others = [named(task, 1 - side, entry[:2][1 - side]) for entry in told[:MAX_CHOICES]]
    verb: Verb = "different" if len(asked) == 1 else "none"
    if same or asked[0].answer == "unsure":
        verb = "same" if same else "unsure"
    return Deed(action, verb, [subject], others)
