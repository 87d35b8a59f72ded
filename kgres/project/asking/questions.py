"""What to ask next: open questions, then new ones, within the budget; and audits."""

import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from kgres.compute.arrays import Bools, Ints, positions
from kgres.crowd.audit import precision_interval
from kgres.crowd.selection import AFTER_UNSURE, Questions
from kgres.crowd.truth import UNSURE
from kgres.errors import InputError
from kgres.project.asking.checks import Checks, second_opinions
from kgres.project.asking.choices import Pair
from kgres.project.asking.closed import is_final
from kgres.project.asking.model_checks import model_questions
from kgres.project.linking.frames import pair_frame
from kgres.project.linking.tasks import listed_keys
from kgres.project.state.snapshot import Snapshot

Kind = Literal["open", "audit", "new", "second", "check"]
Waits = Callable[[Pair], bool]
# So many more questions are chosen, to take the places of those that wait.
MAX_WAITING = 300


@dataclass(frozen=True)
class Question:
    left: str
    right: str
    kind: Kind
    wanted: int
    """How many workers it should be out to at once."""
    answered_by: tuple[str, ...]


def next_questions(
    snapshot: Snapshot, count: int, worker: str | None = None, waits: Waits | None = None
) -> list[Question]:
    """Up to `count` questions for one worker, or for a batch that the owner hands out.

    In a batch, an open question returns if its votes conflict or a known worker has not seen it.
    A worker's questions include checks and second opinions. A new pair that `waits` comes later.
    """
    check_count(count)
    votes = snapshot.votes
    team = {e.worker for e in votes.answers if not e.trusted and votes.counts(e)}
    keys = _open_keys(snapshot)
    void = (votes.truth.votes + votes.truth.unsure) == 0  # Only flagged workers have answered.
    urgent = (votes.split | void)[positions(votes.keys, keys)] | np.isin(keys, snapshot.disputed)
    again = [
        question
        for question, conflict in zip(as_questions(snapshot, keys, "open"), urgent, strict=True)
        if (conflict and worker is None) or ({worker} if worker else team) - {*question.answered_by}
    ]
    # Until someone has voted, whoever asks may well be about to answer as the owner.
    if not (worker and votes.records and (checks := Checks(snapshot)).applies_to(worker)):
        return _then_new(snapshot, again, count, waits)
    again += [q for q in _second_opinions(snapshot) if worker not in q.answered_by]
    return _with_checks(snapshot, again, checks.plan(worker, count), waits)


def _then_new(
    snapshot: Snapshot, again: list[Question], count: int, waits: Waits | None, spent: int = 0
) -> list[Question]:
    """`spent` is what the budget has to keep for other questions."""
    again = again[:count]
    room = afford(snapshot, count - len(again) + spent) - spent
    further = MAX_WAITING if waits and room > 0 else 0
    chosen = best_new(snapshot, room + further)
    first: dict[Question, float] = {}
    last: dict[Question, float] = {}
    for question, gain in zip(as_questions(snapshot, chosen.keys, "new"), chosen.gain, strict=True):
        if len(first) < room:
            (last if waits and waits((question.left, question.right)) else first)[question] = gain
    # The owner may know more than is shown, so one that waits still beats those worth far less.
    best = max(first.values(), default=0)
    ahead = {question: gain for question, gain in last.items() if AFTER_UNSURE * gain > best}
    return again + list(ahead | first | last)[:room]


def _with_checks(
    snapshot: Snapshot, again: list[Question], plan: list[Pair | None], waits: Waits | None
) -> list[Question]:
    """Fill a plan with ordinary questions. It ends where they or the budget do."""
    answered = {entry[:2] for entry in snapshot.votes.answers}
    budget, spent, waiting = afford(snapshot, len(plan)), 0, len(again)
    for at, pair in enumerate(plan):
        waiting -= pair is None
        costs = waiting < 0 if pair is None else pair not in answered
        if costs and not budget:
            plan = plan[:at]
            break
        budget, spent = budget - costs, spent + (costs and pair is not None)
    ordinary = _then_new(snapshot, again, plan.count(None), waits, spent)
    questions = []
    for pair in plan:
        if pair is None and not ordinary:
            break
        # Who else answered a check is not told: that would give it away.
        questions.append(Question(*pair, "check", 1, ()) if pair else ordinary.pop(0))
    return questions


def _second_opinions(snapshot: Snapshot) -> list[Question]:
    keys = np.setdiff1d(second_opinions(snapshot), np.r_[snapshot.rejected, snapshot.disputed])
    keys = keys[~is_final(snapshot, keys)] if len(keys) else keys
    return [replace(question, wanted=1) for question in as_questions(snapshot, keys, "second")]


def queue(snapshot: Snapshot, count: int) -> list[Question]:
    """For a server: open questions, second opinions, then up to `count` of the audit's and new."""
    room = afford(snapshot, count)
    audited = unanswered_sample(snapshot)[:room]
    new = best_new(snapshot, room - len(audited), audited).keys
    return [
        *as_questions(snapshot, _open_keys(snapshot), "open"),
        *_second_opinions(snapshot),
        *as_questions(snapshot, audited, "audit"),
        *as_questions(snapshot, new, "new"),
    ]


def best_new(snapshot: Snapshot, count: int, taken: Ints | None = None) -> Questions:
    """The best new questions but those `taken`, whether or not the budget allows them.

    Those that check a language model come first.
    """
    taken = snapshot.votes.keys[:0] if taken is None else taken
    first = model_questions(snapshot)
    first = first[~np.isin(first, taken)][:count]
    rest = selected(snapshot, count - len(first), np.r_[taken, first])
    likely = snapshot.resolution.probability_of(first)
    return Questions(np.r_[first, rest.keys], np.r_[np.minimum(likely, 1 - likely), rest.gain])


def selected(snapshot: Snapshot, count: int, taken: Ints) -> Questions:
    """The selector's choice among the pairs that people have not answered, but those `taken`."""
    votes = snapshot.votes
    if not count:
        return Questions(votes.keys[:0], np.zeros(0))
    asked = np.r_[votes.keys, taken]
    unjudged = votes.keys[~votes.judged]
    return snapshot.decision.questions(count, asked, unjudged)


def audit_report(snapshot: Snapshot) -> dict[str, Any] | None:
    audit = snapshot.records.audit
    return judged_sample(snapshot, _sample(snapshot), audit.links) if audit else None


def judged_sample(snapshot: Snapshot, keys: Ints, links: int) -> dict[str, Any]:
    """What a sample of so many links says. They count whether or not they are still links."""
    found = precision_interval(np.where(keys < 0, UNSURE, snapshot.verdicts(keys)), links)
    return {
        "links": links,
        "sample": len(keys),
        "judged": found.judged if found else 0,
        "precision": round(found.estimate, 4) if found else None,
        "low": round(found.low, 4) if found else None,
        "high": round(found.high, 4) if found else None,
    }


def _sample(snapshot: Snapshot) -> Ints:
    pairs = json.loads(snapshot.records.audit.sample) if snapshot.records.audit else []
    return listed_keys(snapshot.task, pairs)


def unanswered_sample(snapshot: Snapshot) -> Ints:
    keys = _sample(snapshot)
    unanswered: Ints = keys[(keys >= 0) & is_unanswered(snapshot, keys)]
    return unanswered


def is_unanswered(snapshot: Snapshot, keys: Ints) -> Bools:
    """Nobody has been asked, and it does not follow from other answers."""
    unanswered: Bools = positions(snapshot.votes.keys, keys) < 0
    unanswered &= snapshot.verdicts(keys) == UNSURE
    return unanswered


def _open_keys(snapshot: Snapshot) -> Ints:
    """Those with real votes first."""
    votes = snapshot.votes
    decided = np.isin(votes.keys, np.r_[snapshot.rejected, snapshot.unmatched.keys])
    decided |= ~votes.settled & (snapshot.verdicts(votes.keys) != UNSURE)
    decided |= is_final(snapshot, votes.keys)
    waiting = np.flatnonzero((_wanted(snapshot) > 0) & ~decided)
    return votes.keys[waiting[np.argsort(-votes.truth.votes[waiting], kind="stable")]]


def _wanted(snapshot: Snapshot) -> Ints:
    """Per answered pair: how many more answers it wants. "Has no match" reopens a "same"."""
    votes = snapshot.votes
    reopened = votes.settled & np.isin(votes.keys, snapshot.disputed)
    return np.maximum(votes.wanted, reopened)


def as_questions(snapshot: Snapshot, keys: Ints, kind: Kind) -> list[Question]:
    votes, pairs = snapshot.votes, pair_frame(snapshot.task, keys).select("left", "right").rows()
    wanted = np.append(_wanted(snapshot), 1)[positions(votes.keys, keys)]
    return [
        Question(left, right, kind, more, tuple(e.worker for e in votes.by_key.get(key, ())))
        for (left, right), key, more in zip(pairs, keys.tolist(), wanted.tolist(), strict=True)
    ]


def afford(snapshot: Snapshot, count: int) -> int:
    left = snapshot.budget_left
    return count if left is None else min(count, left)


def check_count(count: int) -> None:
    if count < 1:
        raise InputError(f"The number of questions is {count}. Give 1 or more.")
