"""Statuses and explanations as lines of text."""

import re
from collections.abc import Iterator
from typing import Any

from kgres.settings import LITTLE_GAIN, MIN_CHECKED
from kgres.wording import counted

MAX_ALIGNED = 8
_SIZES = {
    "entities": "entity",
    "values": "value",
    "relationships": "relationship",
    "classes": "class",
}
_ORIGINS = {
    "inferred": "inferred",
    "answered": "answered",
    "seed": "given as a seed",
    "rule": "decided by a rule of the owner's",
}


def summary(status: dict[str, Any]) -> Iterator[str]:
    """What was read, aligned and linked."""
    for side in ("left", "right"):
        kb = status[side]
        counts = (f"{kb[key]:,} {one if kb[key] == 1 else key}" for key, one in _SIZES.items())
        yield f"{side.title()} KB: {', '.join(counts)}"
    for kind in ("attributes", "relationships"):
        aligned = status[f"aligned_{kind}"]
        shown = [
            f"{_short(a['left'])} = {'^' * a['inverse']}{_short(a['right'])}"
            for a in aligned[:MAX_ALIGNED]
        ]
        more = [f"and {len(aligned) - MAX_ALIGNED} more"] * (len(aligned) > MAX_ALIGNED)
        yield f"Aligned {kind}: {', '.join(shown + more) or 'none'}"
    if status["seeds"]:
        yield f"Seeds: {status['seeds']:,}"
    yield f"Candidate pairs: {status['candidates']:,}, of which {status['retained']:,} retained"
    yield f"Cardinality: {status['cardinality']}{' (estimated)' * status['cardinality_estimated']}"
    yield links_line(status)
    yield from status["notes"]


def links_line(status: dict[str, Any]) -> str:
    precision, interval = status["estimated_precision"], status["precision_interval"]
    estimate = ""
    if precision is not None:
        estimate = f"precision {precision:.3f}, likely {interval[0]:.2f} to {interval[1]:.2f}; "
    estimate += f"{status['estimated_missed']:,.0f} missed"
    return f"Links: {status['links']:,} (estimated: {estimate})"


def advice(status: dict[str, Any]) -> str:
    gain = status["gain_of_10_questions"]
    if status["budget_left"] == 0:
        return "The budget is spent."
    if not gain:
        return "No new question is worth asking."
    stop = " You can stop here." * (gain < LITTLE_GAIN and status["checked"] >= MIN_CHECKED)
    return f"10 more questions should correct {gain:.1f} wrong or missed links.{stop}"


def crowd(status: dict[str, Any]) -> Iterator[str]:
    yield (
        f"Answers: {status['answers']:,} to {counted(status['questions'], 'question')}, "
        f"{status['disputed']:,} disputed"
    )
    for worker in status["workers"]:
        line = f"  {worker['name']}: {counted(worker['answers'], 'answer')}"
        for kind, pairs in (("same", "matches"), ("different", "others")):
            if checks := worker[f"checks_{kind}"]:
                quality = worker[f"quality_{kind}"]
                line += f", quality {quality:.2f} on {pairs} ({counted(checks, 'check')})"
        line += ", flagged: the votes do not count" * worker["flagged"]
        yield line + ", blocked" * worker["blocked"]
    if status["budget"] is not None:
        yield f"Budget: {status['budget_left']:,} of {counted(status['budget'], 'question')} left"
    if audit := status["audit"]:
        line = f"Audit of {counted(audit['links'], 'link')}: "
        line += f"{audit['judged']} of {audit['sample']} judged"
        if audit["judged"]:
            line += (
                f", precision {audit['precision']:.3f} "
                f"(95% interval {audit['low']:.3f} to {audit['high']:.3f})"
            )
        yield line
    yield advice(status)


def explanation(found: dict[str, Any]) -> Iterator[str]:
    for side in ("left", "right"):
        yield f"{side.title() + ':':6} {found[side]['name']} <{found[side]['iri']}>"
    verdict = "Linked" if found["linked"] else "Not linked"
    yield f"{verdict}: probability {found['probability']:.3f}, {_ORIGINS[found['origin']]}."
    if not found["in_scope"]:
        yield "It is not exported: it has a blank node, a mere id, or a class that was not chosen."
    if not found["candidate"]:
        yield "It is no candidate: the two have too little in common, or rivals outdo them."
    evidence = [f"{e['weight']:+6.2f}  {e['name']} ({e['value']:.2f})" for e in found["evidence"]]
    rest = [f"{found['prior']:+6.2f}  prior", f"{found['competition']:+6.2f}  rivals"]
    sections = {
        "Evidence, in log-odds": evidence + rest * found["candidate"],
        "Votes": [
            f"{v['worker']}: {v['answer']}{' (trusted)' * v['trusted']}" for v in found["votes"]
        ],
        "Rules that fire": [f"{r['name']} ({r['state']}): {r['sentence']}" for r in found["rules"]],
        "Rivals": [
            f"{r['probability']:.3f}  {_pair(r)}  <{r['left']['iri']}> <{r['right']['iri']}>"
            for r in found["rivals"]
        ],
        "Matched neighbours": [_step(step) for step in found["neighbours"]],
        "Chain to an answered or seeded pair": [_step(step) for step in found["chain"]],
    }
    for title, lines in sections.items():
        if lines:
            yield from ("", f"{title}:", *(f"  {line}" for line in lines))


def _step(step: dict[str, Any]) -> str:
    by = " / ".join(_short(step[f"{side}_relationship"]) or "related" for side in ("left", "right"))
    return f"{step['probability']:.3f}  {_pair(step)}  by {by}"


def _pair(pair: dict[str, Any]) -> str:
    return " = ".join(pair[side]["name"] or pair[side]["iri"] for side in ("left", "right"))


def _short(iri: str) -> str:
    return "^" * iri.startswith("^") + re.split("[/#]", iri.rstrip("/#"))[-1]
