"""Which answers and seeds no longer count after an update, and whether that is too many."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from kgres.errors import InputError
from kgres.kb.model import KnowledgeBase
from kgres.kb.rows import find_entity, known_as
from kgres.project.changing.following import Succession
from kgres.store.log import Entry
from kgres.wording import cut

# So many answers are named. The rest are counted.
MAX_NAMED = 20
MAX_LABEL = 60
# Doubt about so few records is no sign of wrong files, even if the only answers are on them.
FEW_RECORDS = 2


@dataclass(frozen=True)
class Losses:
    counting: int
    """How many answers counted before."""
    lost: int
    unsure: int
    """Of the lost ones: those about a record that may still be there."""
    named: tuple[str, ...]
    """The first lost ones, each with its reason."""
    seeds: int
    unrecognised: int
    """How many records may still be there, with or without answers."""
    records: tuple[int, int, int]
    """How many entities there were, how many of those were found again, and how many there are."""

    def notes(self) -> list[str]:
        found = []
        if self.lost:
            found.append(
                f"Answers that no longer count: {self.lost:,} of {self.counting:,}. They stay in "
                "the log, and count again if their records return."
            )
            found += [f"  {line}." for line in self.named]
        if self.lost > len(self.named):
            found.append(f"  And {self.lost - len(self.named):,} more.")
        if self.seeds:
            found.append(f"Seeds left out, since a record of theirs is gone: {self.seeds:,}.")
        return found


def losses_of(
    succession: Succession,
    answers: Sequence[Entry],
    seeds: pl.DataFrame,
    old: Sequence[KnowledgeBase],
    new: Sequence[KnowledgeBase],
) -> Losses:
    schema = dict.fromkeys(Entry._fields[:4], pl.String)
    fates = succession.fate_of(pl.DataFrame([e[:4] for e in answers], schema, orient="row"))
    lost = fates.filter("gone").sort("unsure", descending=True, maintain_order=True)

    def told(answer: dict[str, str]) -> str:
        names, reasons = [], []
        for end, kb in (("left", old[0]), ("right", old[-1])):
            if iri := answer[end]:
                own, at = known_as(kb, iri), find_entity(kb, iri)
                label = cut(" ".join(kb.entities["name"][at].split()), MAX_LABEL)
                names.append(f"{own} ({label})" if label else own)
                if answer[f"{end}_gone"]:
                    unsure = answer[f"{end}_unsure"]
                    reasons.append(f"{own} {'was not recognised' if unsure else 'is gone'}")
        said = answer["answer"] if len(names) == 2 else "no match"
        return f"{' and '.join(names)}, {said}, by {answer['worker']}: {', '.join(reasons)}"

    before = succession.fates.height
    return Losses(
        fates.height,
        lost.height,
        int(lost["unsure"].sum()),
        tuple(map(told, lost.head(MAX_NAMED).iter_rows(named=True))),
        int(succession.fate_of(seeds.select("left", "right"))["gone"].sum()),
        int(succession.fates["unsure"].sum()),
        (before, before - int(succession.fates["gone"].sum()), sum(len(kb.as_read) for kb in new)),
    )


def check_losses(losses: Losses) -> None:
    """Refuse an update that cannot tell what has become of the records of most answers."""
    if 2 * losses.unsure > losses.counting and losses.unrecognised > FEW_RECORDS:
        before, found, now = losses.records
        raise InputError(
            "Nothing was changed, since most answers would no longer count "
            f"({losses.lost:,} of {losses.counting:,}). The project has {before:,} records and "
            f"these files {now:,}; {found:,} are in both. For example, {losses.named[0]}. Check "
            "that these are the right files. If they are, give --force."
        )
