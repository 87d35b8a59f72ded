"""Each stage's share of the processor time, and how much of it runs in partitions.

usage: python -m benchmarks.stages SET_FOLDER
"""

import argparse
import time
from collections import Counter
from pathlib import Path
from threading import Lock

from benchmarks.sets import LinkingSet, table
from kgres.compute.partitions import on_threads
from kgres.scoring.resolve import resolve


class Clock:
    def __init__(self):
        self.spent, self.partitioned = Counter(), Counter()
        self.stage, self.since = "Reading", time.process_time()
        self.running, self.lock = 0, Lock()

    def progress(self, stage, _):
        self.spent[self.stage] += time.process_time() - self.since
        self.stage, self.since = stage, time.process_time()

    def run(self, *work):
        """Two runs may overlap, and then count once."""
        self._count(1)
        results = on_threads(*work)
        self._count(-1)
        return results

    def _count(self, change):
        with self.lock:
            if not self.running or not self.running + change:
                self.partitioned[self.stage] -= change * time.process_time()
            self.running += change


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("set", type=Path)
    data, clock = LinkingSet(parser.parse_args().set), Clock()
    resolve(data.load().task, clock.progress, clock.run)
    clock.progress("", 1)
    whole = clock.spent.total()
    rows = [
        [stage, f"{seconds / whole:.0%}", f"{clock.partitioned[stage] / whole:.0%}"]
        for stage, seconds in clock.spent.items()
    ]
    print(table(["stage", "of the processor time", "in partitions"], rows))


if __name__ == "__main__":
    main()
