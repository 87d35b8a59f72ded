"""F1 after 100 screens of single pairs, and after 100 screens that show close rivals too.

usage: python -m benchmarks.choices DATA [SET ...]
One simulated person gives final answers by the gold, and is unsure of what it cannot judge.
Every screen is charged. An erring person misjudges either one pair on that share of the screens,
or that share of all pairs, which makes a screen of choices the more harmful.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.asking import WORDS, unanswered
from benchmarks.sets import links, sets_in, table
from kgres.crowd.simulated import SimulatedCrowd
from kgres.project.asking.choices import Rivals
from kgres.project.asking.questions import best_new
from kgres.project.linking.frames import pair_frame
from kgres.project.linking.tasks import keys_of
from kgres.project.state.snapshot import take_snapshot
from kgres.store.log import Entry

SCREENS, BATCH = 100, 10


def answer_screens(data, choices, error=0, per_screen=False):
    """The F1 at the end, and how many pairs were shown."""
    snapshot, person = unanswered(data), SimulatedCrowd(1, error, seed=0)
    log, answered, shown, random = [], set(), 0, np.random.default_rng(0)
    while shown < SCREENS and len(keys := best_new(snapshot, min(BATCH, SCREENS - shown)).keys):
        rivals = Rivals(snapshot)
        for pair in pair_frame(data.task, keys).select("left", "right").rows():
            if pair in answered:  # It was a rival on an earlier screen of this batch.
                continue
            pairs = rivals.screen(pair, answered) if choices else [pair]
            kbs = data.task.left, data.task.right
            votes = data.verdicts(keys_of(kbs, *map(list, zip(*pairs, strict=True))))
            risky = random.integers(len(pairs), size=1) if per_screen else slice(None)
            votes[risky] = person.answer(votes[risky])[:, 0]
            shown += 1
            answered.update(pairs)
            log += [
                Entry(*one, "simulated", WORDS[vote], True, f"{shown:06}", screen=str(shown))
                for one, vote in zip(pairs, votes.tolist(), strict=True)
            ]
        snapshot = take_snapshot(snapshot.basis, replace(snapshot.records, log=list(log)))
    return float(data.f1(links(snapshot.resolution))), len(log)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("sets", nargs="*")
    parser.add_argument("--error", type=float, default=0.1, help="of the erring person")
    given = parser.parse_args()
    ways = {
        "pairs": (False,),
        "choices": (True,),
        "pairs, erring": (False, given.error),
        "choices, erring per screen": (True, given.error, True),
        "choices, erring per pair": (True, given.error),
    }
    print(table(["set", "no questions", *ways, "pairs on the screens of choices"], []), end="")
    rows = []
    for data in (found.load() for found in sets_in(given.data, given.sets)):
        runs = [answer_screens(data, *way) for way in ways.values()]
        rows.append([float(data.f1(links(data.base))), *(f1 for f1, _ in runs), runs[1][1]])
        print(table([data.name, *rows[-1]], []).splitlines()[0], flush=True)
    *means, pairs = np.mean(rows, axis=0).tolist()
    print(table([f"mean of {len(rows)}", *means, round(pairs)], []).splitlines()[0])


if __name__ == "__main__":
    main()
