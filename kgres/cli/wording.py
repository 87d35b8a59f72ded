"""Statuses and explanations as lines of text."""

import re
from collections.abc import Iterator
from math import ceil, floor
from typing import Any
from urllib.parse import unquote

from kgres import stopping
from kgres.cli.table_wording import linked_line, table_lines
from kgres.wording import counted

MAX_LISTED = 8
_KINDS = ("id", "name", "date", "place", "key", "number", "text", "entities", "ignored", "empty")
_SIZES = {
    "entities": "entity",
    "values": "value",
    "relationships": "relationship",
    "classes": "class",
}
_ORIGINS = {
    "inferred": "inferred",
    "answered": "answered",
    "model": "decided by a language model",
    "seed": "given as a seed",
    "rule": "decided by a rule of the owner's",
}


def summary(status: dict[str, Any]) -> Iterator[str]:
    """What was read, aligned and linked."""
    clusters = status["clusters"]
    for side in ("left",) if clusters else ("left", "right"):
        kb = status[side]
        counts = (f"{kb[key]:,} {one if kb[key] == 1 else key}" for key, one in _SIZES.items())
        yield f"{'' if clusters else side.title() + ' '}KB: {', '.join(counts)}"
        tables = status["tables"][side]
        if len(tables) > 1 and (not clusters or any(table["keys"] for table in tables)):
            yield from table_lines(tables)
        yield f"  {columns(status['columns'][side])}"
    if clusters:
        yield from _duplicates(status)
        return
    for kind in ("attributes", "relationships"):
        aligned = status[f"aligned_{kind}"]
        shown = [f"{_path(a, 'left')} = {'^' * a['inverse']}{_path(a, 'right')}" for a in aligned]
        yield f"Aligned {kind}: {_listed(shown) or 'none'}"
    if status["seeds"]:
        yield f"Seeds: {status['seeds']:,}"
    yield f"Candidate pairs: {status['candidates']:,}, of which {status['retained']:,} retained"
    yield f"Cardinality: {status['cardinality']}{' (estimated)' * status['cardinality_estimated']}"
    yield from linked_line(status["tables"]["linked"])
    yield links_line(status)
    yield from status["notes"]


def _duplicates(status: dict[str, Any]) -> Iterator[str]:
    clusters, aligned = status["clusters"], status["aligned_attributes"]
    for source in clusters["sources"][:MAX_LISTED] if len(clusters["sources"]) > 1 else ():
        records, repeats = counted(source["records"], "record"), source["duplicates"]
        yield f"  {source['name']}: {records}, {counted(repeats, 'duplicate')} within it"
    pairs = (" = ".join(dict.fromkeys((_path(a, "left"), _path(a, "right")))) for a in aligned)
    yield f"Compared column by column: {_listed(list(dict.fromkeys(pairs))) or 'nothing'}"
    if status["seeds"]:
        yield f"Seeds: {status['seeds']:,}"
    yield (
        f"Clusters: {clusters['count']:,} among {counted(clusters['records'], 'record')}; "
        f"{clusters['with_duplicates']:,} with duplicates, the largest of {clusters['largest']:,}"
    )
    yield from linked_line(status["tables"]["linked"])
    yield links_line(status)
    yield from status["notes"]


def _path(aligned: dict[str, Any], side: str) -> str:
    steps = map(_short, (aligned[side], *aligned[f"{side}_rest"]))
    # A key of several columns has commas, and so has the list that it stands in.
    return "/".join(f"({step})" if ", " in step else step for step in steps)


def columns(kinds: dict[str, str]) -> str:
    """How each column was read, as in "name: title | date: born, died"."""
    groups = []
    for kind in sorted(set(kinds.values()), key=lambda kind: _KINDS.index(kind.split(",")[0])):
        titles = [
            _short(title) if "://" in title else title for title in kinds if kinds[title] == kind
        ]
        groups.append(f"{kind.replace(',', ' and')}: {_listed(titles)}")
    return " | ".join(groups) or "no values"


def _listed(names: list[str]) -> str:
    more = [f"and {len(names) - MAX_LISTED} more"] * (len(names) > MAX_LISTED)
    return ", ".join(names[:MAX_LISTED] + more)


def identity(own_id: str | None, iri: str) -> str:
    """A row goes by its table's own id, and any other entity by its IRI."""
    return f"[{own_id}]" if own_id else f"<{iri}>"


def links_line(status: dict[str, Any]) -> str:
    precision, interval = status["estimated_precision"], status["precision_interval"]
    estimate = ""
    if precision is not None:
        # Outwards, so that rounding never narrows the claim.
        low, high = floor(round(100 * interval[0], 6)), ceil(round(100 * interval[1], 6))
        estimate = f"precision {precision:.3f}, likely {low / 100:.2f} to {high / 100:.2f}; "
    fewest, most = status["missed_interval"]
    estimate += f"{status['estimated_missed']:,.0f} missed, likely {fewest:,} to {most:,}"
    return f"Links: {status['links']:,} (estimated: {estimate})"


def advice(status: dict[str, Any]) -> str:
    return ". ".join(stopping.advice(status))


def effect(added: int, removed: int) -> list[str]:
    """What answers did to the links of other pairs."""
    line = f"Links of other pairs: {added:,} added, {removed:,} removed."
    return [line] * bool(added or removed)


def rechecks(status: dict[str, Any]) -> list[str]:
    line = (
        f"Answers that contradict sure links, and may be slips: {status['to_recheck']:,}. "
        "`kgres ask --recheck` asks them again."
    )
    return [line] * bool(status["to_recheck"])


def crowd(status: dict[str, Any]) -> Iterator[str]:
    yield (
        f"Answers: {status['answers']:,} on {counted(status['questions'], 'question')}, "
        f"{status['disputed']:,} disputed"
    )
    for worker in status["workers"]:
        line = f"  {worker['name']}: {counted(worker['answers'], 'answer')}"
        if worker["questions"] != worker["answers"]:
            line += f" on {counted(worker['questions'], 'question')}"
        for kind, pairs in (("same", "matches"), ("different", "non-matches")):
            if checks := worker[f"checks_{kind}"]:
                passed = worker[f"passed_{kind}"]
                line += f", {passed:.0%} right on {pairs} ({counted(checks, 'check')})"
        line += ", flagged: the votes do not count" * worker["flagged"]
        yield line + ", blocked" * worker["blocked"]
    for model in status["models"]:
        yield from _model(model)
    if status["budget"] is not None:
        yield f"Budget: {status['budget_left']:,} of {counted(status['budget'], 'question')} left"
    for audit in status["audits"]:
        line = f"Audit of {counted(audit['links'], 'link')} on {audit['time'][:10]}: "
        line += f"{audit['judged']} of {audit['sample']} judged"
        if audit["judged"]:
            line += (
                f", precision {audit['precision']:.3f} "
                f"(95% interval {audit['low']:.3f} to {audit['high']:.3f})"
            )
        if audit["added"] or audit["removed"]:
            line += f"; since then {audit['added']:,} added and {audit['removed']:,} removed"
        yield line
    yield from rechecks(status)
    yield advice(status)


def _model(model: dict[str, Any]) -> Iterator[str]:
    work = (counted(model[f"{noun}s"], noun) for noun in ("request", "token", "answer", "name"))
    state = ", flagged: its work does not count" * model["flagged"] + ", blocked" * model["blocked"]
    yield f"  {model['name']}: {', '.join(work)}{state}"
    agreement = "no person has checked it yet"
    if model["compared"]:
        agreement = (
            f"agreed with people on {model['agreed']:,} of {counted(model['compared'], 'pair')}"
        )
    checks = f"passed {model['checks_passed']:,} of {counted(model['checks'], 'check')}"
    yield f"    decided {counted(model['links'], 'link')}; {checks}; {agreement}"


def explanation(found: dict[str, Any]) -> Iterator[str]:
    for side in ("left", "right"):
        yield f"{side.title() + ':':6} {found[side]['name']} {_id(found[side])}"
    verdict = "Linked" if found["linked"] else "Not linked"
    yield f"{verdict}: probability {found['probability']:.3f}, {_ORIGINS[found['origin']]}."
    for rule in found["rules"] if found["linked"] else ():
        if (rule["state"], rule["verdict"]) == ("accepted", "different"):
            yield f"That outranks the rule {rule['name']}, which rejects the pair."
    if not found["in_scope"]:
        yield "It is not exported: it has a blank node, a mere id, or a class that was not chosen."
    if found["through"] and not found["candidate"]:
        yield "The two were not compared. They are in one cluster through others."
    elif not found["candidate"]:
        yield "It is no candidate: the two have too little in common, or rivals outdo them."
    evidence = [f"{e['weight']:+6.2f}  {e['name']} ({e['value']:.2f})" for e in found["evidence"]]
    rest = [f"{found['prior']:+6.2f}  prior", f"{found['competition']:+6.2f}  rivals"]
    sections = {
        "Evidence, in log-odds": evidence + rest * found["candidate"],
        "Votes": [
            f"{v['worker']}: {v.get('answer', 'has no match')}{' (trusted)' * v['trusted']}"
            for v in (*found["votes"], *found["no_match"])
        ],
        "Language models": [
            f"{m['worker']}: {m['answer']} ({'sure' if m['sure'] else 'unsure'}): {m['reason']}"
            for m in found["models"]
        ],
        "Other names, from a language model": found["other_names"],
        "Rules that fire": [f"{r['name']} ({r['state']}): {r['sentence']}" for r in found["rules"]],
        "In one cluster through": list(map(_rival, found["through"])),
        "Rivals": list(map(_rival, found["rivals"])),
        "Matched neighbours": [_step(step) for step in found["neighbours"]],
        "Chain to an answered or seeded pair": [_step(step) for step in found["chain"]],
    }
    for title, lines in sections.items():
        if lines:
            yield from ("", f"{title}:", *(f"  {line}" for line in lines))


def _rival(pair: dict[str, Any]) -> str:
    return f"{pair['probability']:.3f}  {_pair(pair)}  {_id(pair['left'])} {_id(pair['right'])}"


def _step(step: dict[str, Any]) -> str:
    by = " / ".join(_short(step[f"{side}_relationship"]) or "related" for side in ("left", "right"))
    return f"{step['probability']:.3f}  {_pair(step)}  by {by}"


def _pair(pair: dict[str, Any]) -> str:
    return " = ".join(pair[side]["name"] or _id(pair[side]) for side in ("left", "right"))


def _id(entity: dict[str, Any]) -> str:
    return identity(entity["id"], entity["iri"])


def _short(iri: str) -> str:
    return "^" * iri.startswith("^") + unquote(re.split("[/#]", iri.rstrip("/#"))[-1])
