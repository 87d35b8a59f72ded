"""The web app under a simulated team on loopback, and the cost of taking in a batch of answers.

usage: python -m benchmarks.web SET_FOLDER [--database URL]
The folder holds left.*, right.* and gold.csv. The server is a process of its own; this one plays
the workers, who answer by the gold.
"""

import argparse
import html
import json
import os
import random
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from urllib.parse import urlencode, urlsplit

import numpy as np
import polars as pl

from kgres import Project, Settings
from kgres.project.asking.questions import queue
from kgres.project.workspace import Workspace
from kgres.store.log import Entry

BATCH, BATCHES = 10, 5
OWNER_TOKEN = os.urandom(16).hex()


class Client:
    """http.client costs a fraction of httpx, and the clients share the machine with the server."""

    def __init__(self, port, token):
        self.connection, self.token = HTTPConnection("127.0.0.1", port, timeout=60), token

    def call(self, method, path, body=None, form=None):
        kind = "application/x-www-form-urlencoded" if form else "application/json"
        content = urlencode(form, doseq=True) if form else body and json.dumps(body)
        headers = {"Authorization": f"Bearer {self.token}", "Content-Type": kind}
        self.connection.request(method, path, content and content.encode(), headers)
        response = self.connection.getresponse()
        text = response.read().decode()
        if response.status >= 400:
            raise HTTPException(f"{path}: {response.status} {text[:200]}")
        return text


class ApiWorker(Client):
    def next(self):
        if text := self.call("POST", "/api/v1/questions/next"):
            question = json.loads(text)
            return [(question["left"]["iri"], question["right"]["iri"])]
        return []

    def answer(self, pairs, gold):
        self.call("POST", "/api/v1/answers", pair_fields(*pairs, gold))


class PageWorker(Client):
    def next(self):
        form = self.call("GET", "/questions").partition('id="answer"')[2]
        iris = [html.unescape(v) for v in re.findall('name="(?:left|right)" value="([^"]*)"', form)]
        return list(zip(iris[::2], iris[1::2], strict=True))

    def answer(self, pairs, gold):
        if len(pairs) == 1:
            self.call("POST", "/answers", form=pair_fields(*pairs, gold) | {"was": "nothing"})
            return
        lefts, rights = zip(*pairs, strict=True)
        chosen = [pair[len(set(lefts)) == 1] for pair in pairs if pair in gold]
        form = {"left": lefts, "right": rights, "chosen": chosen}
        self.call(
            "POST", "/answers/choice", form=form | {"answer": "chosen" if chosen else "different"}
        )


def pair_fields(pair, gold):
    return {"left": pair[0], "right": pair[1], "answer": "same" if pair in gold else "different"}


def work(worker, number, gold, think, rounds):
    """Seconds per question and per answer, how many pairs were answered, and how it ended."""
    asked, answered, stored, chance = [], [], 0, random.Random(number)
    time.sleep(chance.uniform(0, think))
    try:
        for _ in range(rounds):
            start = time.perf_counter()
            pairs = worker.next()
            asked.append(time.perf_counter() - start)
            if not pairs:
                return asked, answered, stored, "ran out"
            time.sleep(chance.uniform(think / 2, 3 * think / 2))
            start = time.perf_counter()
            worker.answer(pairs, gold)
            answered.append(time.perf_counter() - start)
            stored += len(pairs)
    except (OSError, HTTPException) as error:
        print(error, file=sys.stderr)
        return asked, answered, stored, "failed"
    return asked, answered, stored, "done"


def settled_status(owner):
    while (status := json.loads(owner.call("GET", "/api/v1/status")))["resolving"]:
        time.sleep(0.2)
    return status


def load(port, gold, kind, think, size, rounds):
    owner = Client(port, OWNER_TOKEN)
    names = [f"{kind.__name__} {think} {number}" for number in range(size)]
    tokens = [json.loads(owner.call("POST", "/api/v1/workers", {"name": n})) for n in names]
    before = settled_status(owner)["answers"]
    start = time.perf_counter()
    with ThreadPoolExecutor(size) as pool:
        runs = [
            pool.submit(work, kind(port, token["token"]), number, gold, think, rounds)
            for number, token in enumerate(tokens)
        ]
        asked, answered, stored, endings = zip(*(run.result() for run in runs), strict=True)
    seconds, ends = time.perf_counter() - start, Counter(endings)
    owner = Client(port, OWNER_TOKEN)
    count = sum(map(len, answered))
    lost = sum(stored) - (settled_status(owner)["answers"] - before)
    cells = [
        " / ".join(f"{1000 * t:.0f}" for t in np.percentile(np.concatenate(times), [50, 95]))
        for times in (asked, answered)
    ]
    print(
        f"| {'API' if kind is ApiWorker else 'pages'} | {think:g} s | {count:,} "
        f"| {count / seconds:.0f} | {' | '.join(cells)} | {ends['failed']} | {lost} "
        f"| {ends['ran out']} | {os.getloadavg()[0]:.1f} |",
        flush=True,
    )
    return names


@contextmanager
def serving(folder, database):
    command = [sys.executable, "-m", "kgres", "serve", folder, "--port", "0"]
    environment = os.environ | {"KGRES_OWNER_TOKEN": OWNER_TOKEN, "KGRES_DATABASE": database or ""}
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield urlsplit(server.stdout.readline()).port
        finally:
            server.terminate()


def batches(folder, database, gold, init_seconds):
    """From ten answers to new links, estimates and questions, as the server does it."""
    with closing(Workspace(folder, database)) as workspace:
        questions, seconds = queue(workspace.snapshot, BATCH), []
        for _ in range(BATCHES):
            pairs = [(q.left, q.right) for q in questions if q.kind == "new"]
            start = time.perf_counter()
            workspace.append(
                [Entry(*pair, "batch", "same" if pair in gold else "different") for pair in pairs]
            )
            snapshot = workspace.refresh(save=False)
            workspace.publish(snapshot)
            questions = queue(snapshot, BATCH)
            seconds.append(time.perf_counter() - start)
    taken, links = np.median(seconds), snapshot.frame()
    del snapshot, workspace
    shutil.rmtree(folder / "cache")
    with closing(Workspace(folder, database)) as anew:
        equal = anew.snapshot.frame().equals(links)
    print(
        f"init: {init_seconds:.1f} s. A batch of {BATCH} answers: {taken:.2f} s (median of "
        f"{BATCHES}), {taken / init_seconds:.3f} of init. Links and confidences equal those of a "
        f"resolve from scratch: {equal}.",
        flush=True,
    )


def withdraw(folder, database, workers):
    """So that each run starts from the same questions."""
    with closing(Workspace(folder, database)) as workspace:
        for worker in workers:
            workspace.block(worker)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--database", help="a PostgreSQL URL; SQLite without it")
    parser.add_argument("--workers", type=int, default=50)
    parser.add_argument("--rounds", type=int, default=20, help="answers per worker and run")
    parser.add_argument("--think", type=float, nargs="+", default=[1, 0], help="mean seconds")
    parser.add_argument("--no-batches", action="store_true", help="spares a second full resolve")
    given = parser.parse_args()
    os.environ.pop("KGRES_DATABASE", None)
    gold = set(pl.read_csv(given.data / "gold.csv", infer_schema=False)["left", "right"].rows())
    task = given.data / "task.json"
    types = json.loads(task.read_text()).get("types", []) if task.exists() else []
    sides = [next(given.data.glob(f"{side}.*")) for side in ("left", "right")]
    with tempfile.TemporaryDirectory() as scratch:
        folder, database, start = Path(scratch, "project"), given.database, time.perf_counter()
        settings = Settings(types=tuple(types))
        Project.create(folder, *sides, settings=settings, database=database).close()
        try:
            if not given.no_batches:
                batches(folder, database, gold, time.perf_counter() - start)
            with serving(folder, database) as port:
                print(
                    "| through | think time | answers | per second | next, p50 / p95 ms "
                    "| answer, p50 / p95 ms | failed | lost | ran out | load average |"
                )
                print("|---" * 10 + "|")
                names = [] if given.no_batches else ["batch"]
                for think in given.think:
                    for kind in (ApiWorker, PageWorker):
                        withdraw(folder, database, names)
                        names = load(port, gold, kind, think, given.workers, given.rounds)
        finally:
            with closing(Workspace(folder, database)) as workspace:
                workspace.database.abandon()


if __name__ == "__main__":
    main()
