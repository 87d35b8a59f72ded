"""Tell a user why there are few links, or none."""

from kgres.kb.vocabulary import local_name
from kgres.scoring.bootstrapping import FEW_LINKS
from kgres.scoring.estimates import Estimates
from kgres.scoring.resolution import Resolution
from kgres.scoring.task import Task
from kgres.stopping import MIN_CHECKED


def notes_on_overlap(task: Task, resolution: Resolution, estimates: Estimates) -> list[str]:
    for side, wanted in zip(("left", "right"), task.wanted, strict=True):
        if not wanted.any():
            return [f"No links: the {side} KB has no entity with an IRI that could be linked."]
    start = "The" if estimates.links else "No links: the"
    if not estimates.links and (resolution.probability > 0.5).any():
        classes = ", ".join(map(local_name, task.settings.types))
        outside = f"outside the chosen classes ({classes})" if classes else "blank nodes"
        return [f"No links: the only entities that match are {outside}."]
    if estimates.blind:
        little = "seem to share little in their names and values"
        if not resolution.summary.candidates:
            little = "have no name or value in common"
        return [
            f"{start} KBs {little}. They may hold the same things in other words, so kgres cannot "
            "tell how many matches it misses. Answers to some questions would tell, and so would "
            "known links, given with --seeds."
        ]
    if not estimates.links:
        return [
            "No links: the KBs seem to share little. None of the "
            f"{resolution.summary.candidates:,} candidate pairs is more likely the same than not. "
            "Answer some questions, or give known links with --seeds."
        ]
    share = (
        estimates.links
        * (estimates.precision or 0)
        / max(min(resolution.population.wanted_sizes), 1)
    )
    little = (
        f"The KBs seem to share little: about {share:.0%} of the smaller one has a right link. "
        "Look-alikes then pass for matches more often, so answer some questions."
    )
    return [little] * (share < FEW_LINKS and resolution.checked < MIN_CHECKED)
