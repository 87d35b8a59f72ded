"""What a language model is shown of a project. Nothing else of the data leaves the machine."""

from itertools import zip_longest

import numpy as np

from kgres.compute.arrays import split_keys
from kgres.crowd.models import Kind
from kgres.judging.requests import Record
from kgres.kb.rows import ROW_CLASS
from kgres.project.reviewing.facts import describe, name_of, words
from kgres.project.state.model_votes import people_say
from kgres.project.state.snapshot import Snapshot
from kgres.scoring.task import Task

# In bytes, which tokens follow better than characters. A request then stays under 3,500 tokens,
# and Ollama cuts in silence at about 4,000.
ON_SCREEN, IN_LIST, VALUE, NAME, INSTRUCTIONS = 900, 240, 300, 80, 2_000
MAX_CORRECTIONS = 6


def record_of(task: Task, side: int, entity: int, room: int = ON_SCREEN) -> Record:
    """An entity's name, classes, values and related entities, within so many bytes.

    Ignored columns are not in the task, and IRIs are left out.
    """
    found = describe(task, side, entity)
    facts = {"name": [found.name] if found.named else []}
    facts["type"] = [name for name in found.classes if name != words(ROW_CLASS)]
    # Short facts first, so that a long description does not crowd out a date or a size.
    for fact in sorted(
        found.facts, key=lambda f: (len(f.path), sum(len(v.text) for v in f.values))
    ):
        values = (value.text for value in fact.values if value.text not in facts["name"][:1])
        facts.setdefault(fact.label, []).extend(values)
    record = {}
    for label, texts in facts.items():
        room -= (len(label.encode()) + 8) * bool(texts)
        if texts and room > 0:
            record[label] = shortened("; ".join(dict.fromkeys(texts)), min(VALUE, room))
            room -= len(record[label].encode())
    return record


def corrections(snapshot: Snapshot) -> list[Record]:
    """The latest pairs on which people overruled a model, of both kinds in turn.

    They go into every request, so they show names alone, cut too short to give orders at length.
    """
    models, votes = snapshot.models, snapshot.votes
    leaning = people_say(votes, snapshot.unmatched, models.keys)
    wrong = (leaning != 0) & ((leaning > 0) != models.says_same) & (models.kind != Kind.NAMED)
    wrong &= np.isin(models.keys, votes.keys)

    def examples(answer: str, sign: int) -> list[Record]:
        keys = models.keys[wrong & (leaning == sign)].tolist()
        keys.sort(key=lambda key: votes.by_key[key][-1].time, reverse=True)
        ends = zip(*split_keys(np.array(keys[:MAX_CORRECTIONS], np.int64)), strict=True)
        return [
            {
                "record": shortened(name_of(snapshot.task, 0, int(left)), NAME),
                "candidate": shortened(name_of(snapshot.task, 1, int(right)), NAME),
                "answer": answer,
            }
            for left, right in ends
        ]

    both = zip_longest(examples("different", -1), examples("same", 1))
    return [example for two in both for example in two if example][:MAX_CORRECTIONS]


def shortened(text: str, size: int) -> str:
    raw = text.encode(errors="replace")
    return raw.decode() if len(raw) <= size else raw[:size].decode(errors="ignore") + "…"
