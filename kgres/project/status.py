"""Where a project stands, as JSON holds it."""

from collections import Counter
from typing import Any

from kgres.project.frames import overview
from kgres.project.questions import audit_report, best_new
from kgres.project.snapshot import Snapshot
from kgres.store.log import standing

LOOKAHEAD = 10


def status_of(snapshot: Snapshot) -> dict[str, Any]:
    votes, config = snapshot.votes, snapshot.records.config
    status = overview(snapshot.task, snapshot.resolution)
    placed = (votes.by_key, *snapshot.unmatched.answers)
    vanished = len(votes.answers) - sum(len(given) for by in placed for given in by.values())
    if vanished:
        status["notes"].append(
            f"Answers on entities that the KBs lack: {vanished:,}. They are kept, and count again "
            "if the entities return."
        )
    if not status["links"] and snapshot.basis.base.linked.any():
        status["notes"].append("No links: the answers and rules reject all that were found.")
    return status | {
        "answers": len(votes.answers),
        "questions": votes.questions,
        "disputed": int(votes.disputed.sum()),
        "budget": config.budget,
        "budget_left": snapshot.budget_left,
        "gain_of_10_questions": round(float(best_new(snapshot, LOOKAHEAD).gain.sum()), 3),
        "audit": audit_report(snapshot),
        "corrections": [
            {"left": left, "right": right, "aligned": aligned}
            for left, right, aligned in config.corrections
        ],
        "rules": sum(rule.state == "accepted" for rule in snapshot.records.rules),
        "workers": workers_of(snapshot),
    }


def workers_of(snapshot: Snapshot) -> list[dict[str, Any]]:
    """A quality is None for a worker who has no vote that counts, or only trusted answers."""
    votes, truth = snapshot.votes, snapshot.votes.truth
    given = Counter(entry.worker for entry in standing(snapshot.records.log))
    voters = {e.worker for entries in votes.by_key.values() for e in entries if not e.trusted}
    at = {name: number for number, name in enumerate(votes.workers) if name in voters}
    qualities = {"quality_same": truth.quality_same, "quality_different": truth.quality_different}
    return [
        {"name": name, "answers": given[name], "blocked": blocked}
        | {k: round(float(q[at[name]]), 3) if name in at else None for k, q in qualities.items()}
        for name, blocked in snapshot.records.workers.items()
    ]
