"""One request about a project's entities, and what its reply says about them."""

from collections.abc import Sequence
from dataclasses import dataclass

from kgres.judging.requests import Request, labels, read_choice, read_names
from kgres.store.model_work import Check, Opinion, OtherName

Pair = tuple[str, str]


@dataclass(frozen=True)
class Outcome:
    opinions: Sequence[Opinion] = ()
    names: Sequence[OtherName] = ()
    check: Check = ""
    passed: bool | None = None
    """None if the model could not tell."""


@dataclass(frozen=True)
class Screen:
    """One entity and its candidates."""

    request: Request
    pairs: Sequence[Pair | None]
    """For each candidate, in the order shown. None is a decoy, which is plainly no match."""

    def read(self, worker: str, content: str) -> Outcome | None:
        """None if the reply does not fit the schema."""
        if (choice := read_choice(content, len(self.pairs))) is None:
            return None
        said = dict.fromkeys(labels(len(self.pairs)), "different")
        said |= dict.fromkeys(choice.same, "same") | dict.fromkeys(choice.cannot_tell, "unsure")
        answers = list(zip(self.pairs, said.values(), strict=True))
        decoy = next((answer for pair, answer in answers if pair is None), "unsure")
        # A model that takes the decoy has not read the screen, or obeys a record on it.
        opinions = [
            Opinion(*pair, worker, "unsure" if decoy == "same" else own, choice.sure, choice.reason)
            for pair, own in answers
            if pair
        ]
        passed = None if decoy == "unsure" else decoy == "different"
        return Outcome(opinions, check="decoy", passed=passed)


@dataclass(frozen=True)
class CopyCheck:
    """A screen of known answer: an entity among unrelated ones, and once more itself."""

    request: Request
    candidates: int
    copy: int

    def read(self, worker: str, content: str) -> Outcome | None:
        if (choice := read_choice(content, self.candidates)) is None:
            return None
        right = labels(self.candidates)[self.copy]
        abstains = not choice.same and right in choice.cannot_tell
        return Outcome(check="copy", passed=None if abstains else set(choice.same) == {right})


@dataclass(frozen=True)
class Naming:
    """Some entities of one KB, whose other names are wanted."""

    request: Request
    side: int
    iris: Sequence[str]

    def read(self, worker: str, content: str) -> Outcome | None:
        if (found := read_names(content, len(self.iris))) is None:
            return None
        given = zip(self.iris, found, strict=True)
        return Outcome(
            names=[OtherName(self.side, iri, worker, n) for iri, own in given for n in own or [""]]
        )


Job = Screen | CopyCheck | Naming
